"""A table of measured features: each has an m/z, and perhaps a CCS or a 1/K0."""

from typing import NamedTuple

import numpy as np

from iondrift.chemistry.adducts import Adduct, parse_adduct, protonation
from iondrift.core.errors import InputError, unknown
from iondrift.core.units import Array
from iondrift.io.tables import quantities as q
from iondrift.io.tables.accounts import line_ranges
from iondrift.io.tables.charges import adducts_in, polarities
from iondrift.io.tables.table import ColumnChoices, Table, TableSource, read_table
from iondrift.measure.columns import ION_COLUMNS, blank, optional_column, row_names
from iondrift.measure.plausibility import is_implausible_ccs

_SIGNS = {"positive": 1, "pos": 1, "+": 1, "negative": -1, "neg": -1, "-": -1}
# The default adducts for each polarity, with prior weights relative to the commonest.
_DEFAULT_ADDUCTS = {
    1: {"[M+H]+": 1.0, "[M+Na]+": 0.5, "[M+NH4]+": 0.3, "[M+K]+": 0.15, "[M+H-H2O]+": 0.2},
    -1: {"[M-H]-": 1.0, "[M+HCOO]-": 0.3, "[M+Cl]-": 0.15, "[M+CH3COO]-": 0.1, "[M-H-H2O]-": 0.1},
}
_UNSTATED_WEIGHT = 0.1  # scales those weights, where a feature states another adduct
_MAX_CHARGE, _MAX_INVERSE_K0 = 30, 4.0


class Features(NamedTuple):
    table: Table
    names: list[str]
    mz: Array
    ccs_A2: Array  # NaN where there is none
    inverse_k0_Vs_per_cm2: Array
    adducts: list[dict[Adduct, float]]  # that each may be, with their prior weights. Empty for a row that failed.
    charge_sizes: Array  # 0 where the table gives none
    own_columns: dict[str, list[str]]


def _own_adducts(table: Table) -> list[list[Adduct]]:
    found = []
    for row, cell in enumerate(table.texts_or(q.ADDUCT)):
        try:
            found.append(adducts_in(cell))
        except InputError as error:
            table.fail(row, str(error))
            found.append([])
    return found


def _stated_signs(table: Table, charges: Array, own: list[list[Adduct]]) -> Array:
    """Each feature's polarity, from its adduct, its charge or its column: +1, -1, or 0 where none says."""
    has_plus = np.array(["+" in cell for cell in table.texts_or(q.CHARGE)])
    of_column = polarities(table)
    signs = np.where(charges < 0, -1, np.where(of_column, of_column, has_plus))
    of_adducts = np.sign([adducts[0].charge if adducts else 0 for adducts in own])
    table.refuse(signs * of_adducts < 0, "the polarity is not that of the adduct. Correct one of them.")
    return np.where(of_adducts, of_adducts, signs).astype(int)


def _sign_of_the_rest(table: Table, stated: Array, polarity: str | None, chosen: list[Adduct]) -> int:
    """The polarity of the features that state none: the one given, or else the one that the others share."""
    if polarity is not None:
        if polarity.lower() not in _SIGNS:
            raise unknown("polarity", polarity, ("positive", "negative"))
        if (is_opposite := stated == -_SIGNS[polarity.lower()]).any():
            problem = "the table's own polarity is not that of `polarity=`, and the table's is used"
            table.warnings.append(f"{table.path}, line {line_ranges(table.lines[is_opposite])}: {problem}.")
        return _SIGNS[polarity.lower()]
    if chosen or stated[table.is_valid()].all():
        return 0
    if stated.any() and (stated <= 0).all():
        table.warnings.append("Every feature that has a polarity is negative, so the others are taken to be too.")
        return -1
    table.warnings.append("No polarity is given, so positive ions are assumed. Set it with `polarity=`.")
    return 1


def _default_adducts(charge: int) -> dict[Adduct, float]:
    """The default adducts of this charge, with their prior weights."""
    texts = _DEFAULT_ADDUCTS.get(charge) or {protonation(charge): 1.0}
    return {parse_adduct(text): weight for text, weight in texts.items()}


def _row_adducts(own: list[Adduct], chosen: list[Adduct], sign: int, charge_magnitude: int) -> dict[Adduct, float]:
    """The adducts to try for one feature, with their prior weights.

    Peak pickers default to [M+H]+, so the feature's stated adduct is only the likeliest.
    """
    others = _default_adducts((-1 if sign < 0 else 1) * (charge_magnitude or 1))
    if chosen:
        others = {one: 1.0 for one in chosen if one.charge * sign >= 0 and charge_magnitude in (0, abs(one.charge))}
    if not own:
        return others
    stated = {one.key for one in own}
    unstated = {one: _UNSTATED_WEIGHT * weight for one, weight in others.items() if one.key not in stated}
    return dict.fromkeys(own, 1.0) | unstated


def _adducts(table: Table, given: tuple[str, ...], polarity: str | None) -> tuple[list[dict[Adduct, float]], Array]:
    """The adducts to try for each feature, with their prior weights, and the size of its charge, or 0."""
    chosen, own = [parse_adduct(text) for text in given], _own_adducts(table)
    charges = np.nan_to_num(optional_column(table, q.CHARGE)).astype(int)
    stated = _stated_signs(table, charges, own)
    signs = np.where(stated, stated, _sign_of_the_rest(table, stated, polarity, chosen)).tolist()
    sizes = [
        abs(adducts[0].charge if adducts else charge) for adducts, charge in zip(own, charges.tolist(), strict=True)
    ]
    found = [
        _row_adducts(own[row], chosen, signs[row], sizes[row]) if is_valid else {}
        for row, is_valid in enumerate(table.is_valid())
    ]
    return found, np.array(sizes)


def _ccs_and_inverse_k0(table: Table, mz: Array) -> tuple[Array, Array]:
    """Each row's CCS, and its 1/K0 where it has none."""
    has_ccs = table.is_filled(q.OBSERVED_CCS) and not table.is_chosen(q.INVERSE_K0)
    if not has_ccs:
        table.take_mobility_as(q.INVERSE_K0)
    if not (has_ccs or table.has(q.INVERSE_K0)):
        raise table.lacks(q.CCS, q.INVERSE_K0)
    table.blank_placeholders(q.OBSERVED_CCS)
    table.blank_placeholders(q.INVERSE_K0)
    ccs_A2 = optional_column(table, q.OBSERVED_CCS) if has_ccs else blank(table)
    inverse_k0 = optional_column(table, q.INVERSE_K0) if np.isnan(ccs_A2).any() else blank(table)
    inverse_k0[ccs_A2 > 0] = np.nan
    is_implausible = is_implausible_ccs(ccs_A2, mz) & is_implausible_ccs(ccs_A2, _MAX_CHARGE * mz)
    table.refuse(is_implausible, "no ion of this m/z has such a CCS. Check the column and its unit.")
    table.refuse(inverse_k0 > _MAX_INVERSE_K0, "this is too high for a 1/K0. Calibrate drift times first.")
    return ccs_A2, inverse_k0


def read_features(
    source: TableSource, adducts: tuple[str, ...], polarity: str | None, columns: ColumnChoices | None
) -> Features:
    """Read a feature table. An invalid row is marked as failed, and the others are kept."""
    table = read_table(source, (q.MZ, q.CCS, q.INVERSE_K0, q.MOBILITY, q.NAME, q.CHARGE), columns=columns, lenient=True)
    table.warn_of_ignored_columns([q.CCS, q.INVERSE_K0, *ION_COLUMNS])
    mz = table.numbers(q.MZ)
    ccs_A2, inverse_k0 = _ccs_and_inverse_k0(table, mz)
    tried, charge_sizes = _adducts(table, adducts, polarity)
    table.check_some_are_valid()
    own = table.own_columns(q.NAME, q.MZ, *([q.OBSERVED_CCS] if (ccs_A2 > 0).any() else []))
    return Features(table, row_names(table, mz), mz, ccs_A2, inverse_k0, tried, charge_sizes, own)
