"""Bring the other layouts of a drift table to one complete row for each reading."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from iondrift.io.tables import quantities as q
from iondrift.io.tables.cells import MISSING
from iondrift.io.tables.headings import plain_key
from iondrift.io.tables.table import Quantity, Table
from iondrift.io.text import quoted

_NAMING = (q.NAME, q.ID)
_OF_THE_ION = (q.SET, q.ADDUCT, q.CHARGE, q.MZ, q.MASS, q.GAS, q.LENGTH)
_REPORT_MARKS = {"theory", "field_Td", "k0_cm2_per_Vs"}
_REPORT_KEYS = (
    "name",
    "theory",
    "gas",
    "mass_Da",
    "charge",
    "temperature_K",
    "field_Td",
    "k0_cm2_per_Vs",
    "k0_error_cm2_per_Vs",
)
_FIELD_IN_HEADING = re.compile(r"(?<![\d.,])(-?\d+(?:[.,]\d+)?)[ _]?(k?V(?:/[cm]m)?|Td)(?![a-z/])", re.IGNORECASE)
_BARE_VOLTAGE = re.compile(r"(?:(?:V|voltage)[ _=]*)?(-?\d+(?:[.,]\d+)?)", re.IGNORECASE)


def _with_columns(table: Table, kept: Sequence[int]) -> Table:
    return replace(
        table,
        headings=[table.headings[index] for index in kept],
        meanings=[table.meanings[index] for index in kept],
        columns=[table.columns[index] for index in kept],
        chosen={place for place, index in enumerate(kept) if index in table.chosen},
    )


def _with_column(table: Table, heading: str, cells: list[str]) -> Table:
    headings, meanings = [*table.headings, heading], [*table.meanings, heading]
    return replace(table, headings=headings, meanings=meanings, columns=[*table.columns, cells])


def _from_report(table: Table) -> Table:
    """The CSV or workbook that `drift` or `mobility` wrote. Only its K0 is read: the rest was derived from that."""
    if "error" in table.headings:
        errors = table.columns[table.headings.index("error")]
        if all(errors):
            raise table.error(None, "every row of this report is a failure. Correct the table that it came from.")
        if any(errors):
            table.notes.append("The rows that failed in this report are left out.")
            table = table.only([row for row, error in enumerate(errors) if not error])
    kept = [table.headings.index(key) for key in _REPORT_KEYS if key in table.headings]
    table = _with_columns(table, [index for index in kept if any(table.columns[index])])
    if table.has(q.NAME):  # without the mark that keeps a spreadsheet from running a name
        table.columns[table.require(q.NAME)[0]] = [re.sub(r"^'(?=[=+@-])", "", name) for name in table.texts(q.NAME)]
    return table


def _fields_in_headings(table: Table) -> dict[int, tuple[str, str]]:
    """The number and the unit, for each column that is headed like "1000 V"."""
    free = {index: heading for index, heading in enumerate(table.headings) if index not in table.chosen}
    with_unit = {index: _FIELD_IN_HEADING.search(heading) for index, heading in free.items()}
    if any(with_unit.values()):
        return {index: (found[1], found[2]) for index, found in with_unit.items() if found}
    bare = {index: _BARE_VOLTAGE.fullmatch(heading) for index, heading in free.items()}
    if sum(map(bool, bare.values())) < 2:
        return {}
    table.notes.append("The numbers that head the spectra have no unit, and are taken as drift voltages in V.")
    return {index: (found[1], "V") for index, found in bare.items() if found}


def _field_heading(table: Table, units: set[str]) -> str:
    if len(set(map(plain_key, units))) > 1:
        raise table.error(None, "the fields in these headings have several units. Write them all in one.")
    unit = min(units)
    for quantity in (q.VOLTAGE, q.FIELD, q.REDUCED_FIELD):
        if plain_key(unit) in quantity.units:
            return f"{quantity.names[0]} ({unit})"
    raise table.error(None, f"the unit {quoted(unit)} in these headings is not known. Write V, V/cm or Td.")


def _stacked(table: Table, fields: dict[int, tuple[str, str]]) -> Table:
    """Spectra with a column each, put under one another. A column may be shorter than the others."""
    rows: list[int] = []
    values: list[str] = []
    intensities: list[str] = []
    for index, (value, _) in fields.items():
        cells = table.columns[index]
        filled = [row for row, cell in enumerate(cells) if cell.strip().lower() not in MISSING]
        rows += filled
        values += [repr(float(value.replace(",", "."))) + "e0"] * len(filled)  # so that no mark is in doubt
        intensities += [cells[row] for row in filled]
    if not rows:
        raise table.error(None, "the columns of the spectra are empty. Export them again.")
    others = [index for index in range(len(table.headings)) if index not in fields]
    stacked = _with_columns(table, others).only(rows)
    stacked = _with_column(stacked, _field_heading(table, {unit for _, unit in fields.values()}), values)
    return _with_column(stacked, q.INTENSITY.title, intensities)


def _cells(table: Table, quantities: Sequence[Quantity]) -> dict[int, list[str]]:
    return {table.require(one)[0]: table.texts(one) for one in quantities if table.has(one)}


def _filled_down(table: Table) -> Table:
    """An ion may be described on its first row only. A row that says nothing else continues the one above."""
    naming = _cells(table, [one for one in _NAMING if table.has(one)][:1])
    described = naming | _cells(table, _OF_THE_ION)
    complete = np.all([list(map(bool, cells)) for cells in described.values()], axis=0)
    if complete.all():
        return table
    named_below = False
    for row in np.flatnonzero(~complete[1:]) + 1:
        if all(cells[row] in ("", cells[row - 1]) for cells in described.values()):
            named_below |= any(cells[row - 1] and not cells[row] for cells in naming.values())
            for cells in described.values():
                cells[row] = cells[row - 1]
    if named_below:
        table.notes.append("A row without a name is taken as the ion above it, unless its m/z or charge differs.")
    return replace(table, columns=[described.get(index, cells) for index, cells in enumerate(table.columns)])


def has_field(table: Table) -> bool:
    return any(table.has(quantity) for quantity in (q.VOLTAGE, q.FIELD, q.REDUCED_FIELD))


def one_row_each(table: Table, *, voltage_given: bool) -> Table:
    if _REPORT_MARKS.issubset(table.headings):
        return _from_report(table)
    if table.has(q.TIME) and not has_field(table) and (fields := _fields_in_headings(table)):
        table = _stacked(table, fields)
    if has_field(table) or voltage_given:  # else it is a list of features, whose rows stand alone
        return _filled_down(table)
    return table
