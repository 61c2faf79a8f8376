"""A table of measured features: each has an m/z, and perhaps a CCS or a 1/K0."""

from typing import NamedTuple

import numpy as np

from iondrift.chemistry.adducts import Adduct, charge_text, parse_adduct
from iondrift.core.errors import InputError, unknown
from iondrift.core.units import Array
from iondrift.io.tables import quantities as q
from iondrift.io.tables.table import ColumnChoices, Table, TableSource, read_table
from iondrift.measure.columns import ION_COLUMNS, adducts_in, blank, optional_column, polarities, row_names

_SIGNS = {"positive": 1, "pos": 1, "+": 1, "negative": -1, "neg": -1, "-": -1}
# With how common each is, over the commonest.
_USUAL = {
    1: {"[M+H]+": 1.0, "[M+Na]+": 0.5, "[M+NH4]+": 0.3, "[M+K]+": 0.15, "[M+H-H2O]+": 0.2},
    -1: {"[M-H]-": 1.0, "[M+HCOO]-": 0.3, "[M+Cl]-": 0.15, "[M+CH3COO]-": 0.1, "[M-H-H2O]-": 0.1},
}


class Features(NamedTuple):
    table: Table
    names: list[str]
    mz: Array
    ccs_A2: Array  # NaN where there is none
    inverse_k0_Vs_per_cm2: Array
    adducts: list[dict[Adduct, float]]  # that each may be, with their prior weights. Empty for a row that failed.
    own_columns: dict[str, list[str]]


def _signs(table: Table, polarity: str | None, stated: Array) -> Array:
    if polarity is not None:
        if polarity.lower() not in _SIGNS:
            raise unknown("polarity", polarity, ("positive", "negative"))
        return np.full(len(stated), _SIGNS[polarity.lower()])
    return np.where(stated < 0, -1, polarities(table))


def _usual_adducts(charge: int) -> dict[Adduct, float]:
    sign = "+" if charge > 0 else "-"
    texts = _USUAL.get(charge) or {f"[M{sign}{abs(charge)}H]{charge_text(charge)}": 1.0}
    return {parse_adduct(text): weight for text, weight in texts.items()}


def _adducts(table: Table, given: tuple[str, ...], polarity: str | None) -> list[dict[Adduct, float]]:
    """A row's own, or else those given, or else the usual ones for its polarity and its charge."""
    chosen = [parse_adduct(text) for text in given]
    sizes = np.nan_to_num(optional_column(table, q.CHARGE)).astype(int)
    signs = _signs(table, polarity, sizes)
    found = []
    for row, (cell, sign, size) in enumerate(
        zip(table.texts_or(q.ADDUCT), signs.tolist(), np.abs(sizes).tolist(), strict=True)
    ):
        try:
            own = adducts_in(cell)
        except InputError as error:
            table.fail(row, str(error))
            own = []
        if not own and chosen:
            own = [one for one in chosen if one.charge * sign >= 0 and size in (0, abs(one.charge))]
        elif not own and not sign:
            table.notes.append("No polarity is given, so positive ions are assumed. Set it with `polarity=`.")
        found.append(dict.fromkeys(own, 1.0) if own or chosen else _usual_adducts((sign or 1) * (size or 1)))
    return [adducts if is_sound else {} for adducts, is_sound in zip(found, table.sound(), strict=True)]


def read_features(
    source: TableSource, adducts: tuple[str, ...], polarity: str | None, columns: ColumnChoices | None
) -> Features:
    table = read_table(source, (q.MZ, q.CCS, q.INVERSE_K0, q.MOBILITY, q.NAME, q.CHARGE), columns=columns, lenient=True)
    table.note_idle_choices([q.CCS, q.INVERSE_K0, *ION_COLUMNS])
    mz = table.numbers(q.MZ)
    has_ccs = table.is_filled(q.CCS) and not table.is_chosen(q.INVERSE_K0)
    if not has_ccs:
        table.take_mobility_as(q.INVERSE_K0)
    if not (has_ccs or table.has(q.INVERSE_K0)):
        raise table.lacks(q.CCS, q.INVERSE_K0)
    ccs_A2 = optional_column(table, q.CCS) if has_ccs else blank(table)
    inverse_k0 = blank(table) if has_ccs else optional_column(table, q.INVERSE_K0)
    tried = _adducts(table, adducts, polarity)
    table.check_some_are_sound()
    own = table.own_columns(q.NAME, q.MZ, *([q.CCS] if has_ccs else []))
    return Features(table, row_names(table, mz), mz, ccs_A2, inverse_k0, tried, own)
