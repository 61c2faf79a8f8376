"""Wide tables, with a column for each field, headed like "1000 V". It holds a spectrum, or each ion's drift time."""

import re
from typing import NamedTuple

from iondrift.io.tables import quantities as q
from iondrift.io.tables.cells import MISSING, StoredNumber
from iondrift.io.tables.headings import plain_key
from iondrift.io.tables.table import Table
from iondrift.io.text import quoted
from iondrift.measure.drift.identity import REPLICATE
from iondrift.measure.drift.layouts.editing import with_column, with_columns

_NUMBER = r"\d+(?:[.,]\d+)?"
_WITH_UNIT = re.compile(rf"(?<![\d.,])({_NUMBER})[ _]?(k?V(?:/[cm]m)?|Td)(?![a-z/])", re.IGNORECASE)
_BARE_VOLTAGE = re.compile(rf"(?:(?:V|voltage)[ _=]*)?-?({_NUMBER})", re.IGNORECASE)
# No tube is run at 1.200 V, so such a mark is a thousands separator.
_GROUPED_VOLTS = re.compile(r"(?:(?<![\d.,])([1-9]\d?)[.,']|^([1-9]\d?) )(\d{3})(?=[ _]?V(?![a-z/])|$)", re.IGNORECASE)
_FILLER = re.compile(r"\b(at|V|voltage) ?=|\bat\b|@|\(\s*\)|\[\s*\]|\.\d+$", re.IGNORECASE)  # pandas numbers repeats


class _Heading(NamedTuple):
    field: float
    unit: str
    rest: str  # its other words


def _split(heading: str, found: re.Match[str], unit: str) -> _Heading:
    rest = _FILLER.sub(" ", f"{heading[: found.start()]} {heading[found.end() :]}")
    return _Heading(float(found[1].replace(",", ".")), unit, " ".join(rest.split()).strip(" _,:-"))


def _headings(table: Table) -> dict[int, _Heading]:
    """Parse the headings that state a field, by column index."""
    free = {
        index: _GROUPED_VOLTS.sub(r"\1\2\3", heading)
        for index, heading in enumerate(table.headings)
        if index not in table.chosen
    }
    with_unit = {index: found for index, heading in free.items() if (found := _WITH_UNIT.search(heading))}
    if with_unit:
        return {index: _split(free[index], found, found[2]) for index, found in with_unit.items()}
    bare = {index: found for index, heading in free.items() if (found := _BARE_VOLTAGE.fullmatch(heading))}
    if len(bare) < 2 or not table.has(q.TIME):
        return {}
    table.warnings.append("The numbers that head the spectra have no unit, and are taken as drift voltages in V.")
    return {index: _split(free[index], found, "V") for index, found in bare.items()}


def _field_heading(table: Table, units: set[str]) -> str:
    """The heading for the long table's column of fields."""
    if len(set(map(plain_key, units))) > 1:
        raise table.error(None, "the fields in these headings have several units. Write them all in one.")
    unit = min(units)
    for quantity in (q.VOLTAGE, q.FIELD, q.REDUCED_FIELD):
        if plain_key(unit) in quantity.units:
            return f"{quantity.names[0]} ({unit})"
    raise table.error(None, f"the unit {quoted(unit)} in these headings is not known. Write V, V/cm or Td.")


def _cell_heading(table: Table, words: set[str]) -> str | None:
    """What the cells hold: intensities beside a column of times, and otherwise what their headings all say."""
    if table.has(q.TIME):
        return q.INTENSITY.title
    if len(words) > 1:
        return None
    (said,) = words
    if not said:
        names_ions = any(table.has(quantity) for quantity in (q.NAME, q.ID, q.MZ, q.MASS))
        if table.headings and not names_ions:  # then these may be spectra, with times under an unknown heading
            raise table.lacks(q.TIME, q.NAME)
        table.warnings.append("The cells under each field are taken as drift times in ms.")
        return q.TIME.title
    return said if any(quantity.match(said) for quantity in (q.TIME, q.K0, q.INVERSE_K0)) else None


def _ion_label(heading: _Heading) -> str:
    """The ion's name in a heading: "isomer A" in "isomer A 1000 V rep 2"."""
    return re.sub(rf"({REPLICATE.pattern})[ _#]*\d*", "", heading.rest, flags=re.IGNORECASE).strip(" _,:-()")


def stacked(table: Table) -> Table:
    """Reshape a wide table to long format, by stacking its field columns. These may differ in length."""
    headings = _headings(table)
    if not headings:
        return table
    others = with_columns(table, [index for index in range(len(table.headings)) if index not in headings])
    cell_heading = _cell_heading(others, {heading.rest for heading in headings.values()})
    if cell_heading is None:
        return table
    rows: list[int] = []
    fields: list[str] = []
    labels: list[str] = []
    cells: list[str] = []
    for index, heading in headings.items():
        column = table.columns[index]
        filled = [row for row, cell in enumerate(column) if cell.strip().lower() not in MISSING]
        if not filled:
            table.warnings.append(f"The column {quoted(table.headings[index])} is empty, and is left out.")
        table.account.read_as(table.headings[index], cell_heading)
        rows += filled
        fields += [StoredNumber(heading.field)] * len(filled)  # whatever decimal mark the cells have
        labels += [_ion_label(heading) or "unnamed"] * len(filled)
        cells += [column[row] for row in filled]
    if not rows:
        raise table.error(None, "the columns under the fields are empty. Export them again.")
    long = with_column(
        others.only(rows, "empty under every field"),
        _field_heading(table, {heading.unit for heading in headings.values()}),
        fields,
    )
    if len(set(labels)) > 1:
        long = with_column(long, "column", labels)
    return with_column(long, cell_heading, cells)
