"""The measured cross sections in a list of molecules, for matching features against."""

import re
from typing import NamedTuple

import numpy as np

from iondrift.io.tables import quantities as q
from iondrift.io.tables.accounts import line_ranges
from iondrift.io.tables.gases import gas_names, with_ccs_in
from iondrift.io.tables.table import Table
from iondrift.model.gas import DEFAULT_GAS

_ADDUCT_IN_HEADING = re.compile(r"\[\d*M[^][]*\]\d*[+-]*\d*|(?<![A-Za-z])\d*M(?:[+-]\d*[A-Z][A-Za-z\d]*)+")


class LibraryValue(NamedTuple):
    adduct: str
    ccs_A2: float


def _adduct_columns(table: Table) -> dict[int, tuple[str, str]]:
    """The adduct and the rest of each heading like "CCS [M+H]+", by the column's index."""
    found = {}
    for index, heading in enumerate(table.headings):
        adduct = _ADDUCT_IN_HEADING.search(heading)
        if adduct and q.CCS.match(rest := heading.replace(adduct[0], "")):
            found[index] = adduct[0], rest
    return found


def _values(table: Table, adducts: list[str], gas: str) -> list[LibraryValue | None]:
    """Each row's value in the table's one CCS column. A warning names those that cannot be used."""
    table = table.as_lenient()
    table.blank_placeholders(q.CCS)
    areas_A2 = table.numbers(q.CCS, gaps=True)
    if table.failed:
        problem = table.failed[first := min(table.failed)].removesuffix(" Correct or remove the row.")
        left_out = f"So the CCS is left out on line {line_ranges(list(table.failed))}. Correct it."
        table.warnings.append(f"{table.path}, line {first + 1}: {problem} {left_out}")
    is_in_gas = np.array([(name or DEFAULT_GAS) == gas for name in gas_names(table)])
    reasons = {
        f"only a CCS in {gas} is used. Convert the rest": ~is_in_gas,
        "a CCS that has no adduct beside it is not used. Add the adducts": np.array([not adduct for adduct in adducts]),
    }
    for reason, applies in reasons.items():
        if (rows := applies & (areas_A2 > 0)).any():
            table.warnings.append(f"{table.path}, line {line_ranges(table.lines[rows])}: {reason}.")
            areas_A2[rows] = np.nan
    pairs = zip(adducts, areas_A2.tolist(), strict=True)
    return [LibraryValue(adduct, area_A2) if area_A2 > 0 else None for adduct, area_A2 in pairs]


def _is_calculated(table: Table) -> bool:
    """Whether the table is a report or a library that iondrift wrote."""
    is_report = {"ccs_A2", "smiles", "warnings"} <= set(table.headings)
    return is_report or any(cells[0].startswith(("Calculated by iondrift", "iondrift in ")) for cells in table.columns)


def library_values(table: Table, adducts: list[str], gas: str) -> list[tuple[LibraryValue, ...]]:
    """Each row's cross sections in this gas: from a CCS column beside its adduct, or from a column for each adduct."""
    columns = []
    if len((in_gas := with_ccs_in(table, gas)).candidates(q.CCS)) == 1:
        columns.append(_values(in_gas, adducts, gas))
    for index, (adduct, rest) in _adduct_columns(table).items():
        columns.append(_values(table.with_meaning(index, rest, q.CCS), [adduct] * len(adducts), gas))
    values = [tuple(filter(None, row)) for row in zip(*columns, [None] * len(adducts), strict=True)]
    if any(values) and _is_calculated(table):
        problem = f"The CCS in {table.path} were calculated by iondrift, but a library's are taken as measurements."
        table.warnings.append(f"{problem} So the probabilities are too sure. Remove them, to have them predicted.")
    if not all(values) and any(map(table.is_filled, (q.K0, q.INVERSE_K0))):
        table.warnings.append(f"The mobilities in {table.path} are not used: only a CCS is. Convert them first.")
    return values
