"""Tables of measurements, as people and spreadsheets save them: CSV, TSV, plain columns and .xlsx."""

import csv
import io
import itertools
import re
import unicodedata
import zipfile
import zlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from iondrift.core.decoding import MAX_FILE_BYTES, decode, read_bytes
from iondrift.core.errors import InputError
from iondrift.core.units import Array
from iondrift.io.text import LineError, quoted

MAX_ROWS = 5_000_000
_SUMMARIES = ("total", "totals", "grand total", "sum", "mean", "average")

TableSource = Any  # a path, a pandas DataFrame, or a dict of columns

_HEADER_SEARCH = 60  # lines
_MISSING = ("", "na", "n/a", "#n/a", "nan", "none", "null", "-", "--", "–", "—")
_GROUPED = r"[+-]?[1-9]\d{0,2}(?:%s\d{3})+"


def plain_key(text: str) -> str:
    """A heading or a unit with nothing but its letters and digits, in lower case."""
    text = unicodedata.normalize("NFKD", text).lower().replace("μ", "u").replace("1/", "inverse")
    return re.sub(r"[^a-z0-9%]", "", text.replace("α", "alpha").replace("ω", "ccs").replace("Ω", "ccs"))


@dataclass(frozen=True)
class Quantity:
    """A column that is looked for. `units` maps each unit to its factor, or to (factor, offset)."""

    title: str  # as an example heading
    names: tuple[str, ...]  # as `plain_key` gives them
    units: Mapping[str, Any] = field(default_factory=dict)
    assumed: str | None = None  # the unit that a bare heading is taken to have, with a warning
    low: float = -np.inf  # values must lie above this
    sign_last: bool = False  # whether 2+ is a way to write +2

    def unit_in(self, heading: str) -> str | None:
        """The unit that a heading for this quantity names, "" for none, and None for another heading."""
        key = plain_key(heading)
        for name in sorted(self.names, key=len, reverse=True):
            if key.startswith(name) and ((rest := key[len(name) :]) in self.units or not rest):
                return rest
            if key.startswith(name + "in") and key[len(name) + 2 :] in self.units:
                return key[len(name) + 2 :]
        return None

    def convert(self, values: Any, unit: str) -> Any:
        factor, offset = self.units[unit] if isinstance(self.units[unit], tuple) else (self.units[unit], 0)
        return values * factor + offset


@dataclass
class Table:
    path: Path
    header_line: int
    headings: list[str]
    columns: list[Sequence[str]]
    lines: Array  # of each row, from 0
    delimiter: str
    notes: list[str]
    ragged: dict[int, str] = field(default_factory=dict)  # by line: what is wrong, for a reader that goes on

    def only(self, rows: Sequence[int] | Array) -> "Table":
        return replace(self, columns=[[cells[row] for row in rows] for cells in self.columns], lines=self.lines[rows])

    def error(self, row: int | None, message: str) -> LineError:
        return LineError(f"{self.path}, line {(self.header_line if row is None else self.lines[row]) + 1}: {message}")

    def refuse(self, bad: Array, message: str) -> None:
        """Raise an error at the first row that is `bad`, if there is one."""
        if bad.any():
            raise self.error(int(bad.argmax()), message)

    def _find(self, quantity: Quantity) -> tuple[int, str] | None:
        found = [
            (i, unit) for i, heading in enumerate(self.headings) if (unit := quantity.unit_in(heading)) is not None
        ]
        # T is a temperature and t a time.
        found = [(i, u) for i, u in found if self.headings[i] != ("t" if "kelvin" in quantity.units else "T")]
        if len(found) > 1:
            both = " and ".join(quoted(self.headings[i]) for i, _ in found[:2])
            raise self.error(None, f"the columns {both} both look like {quantity.title}. Rename or remove one.")
        for heading in self.headings if quantity.units and not found else ():
            name, unit = [*re.split(r"\s*[(\[]", heading, maxsplit=1), ""][:2]
            if unit and len(plain_key(name)) > 1 and quantity.unit_in(name) == "":
                raise self.error(None, f"the unit in {quoted(heading)} is not known. Write one like {quantity.title}.")
        return found[0] if found else None

    def has(self, quantity: Quantity) -> bool:
        return self._find(quantity) is not None

    def require(self, quantity: Quantity) -> tuple[int, str]:
        """The index and the unit of a column that must be there."""
        found = self._find(quantity)
        if found is None:
            raise self.error(None, f"there is no column like {quantity.title!r}. Add one, or rename it.")
        return found

    def unit(self, quantity: Quantity) -> str:
        return self.require(quantity)[1]

    def texts_or(self, quantity: Quantity, default: str = "") -> list[str]:
        """A column that may be missing, or have gaps."""
        return [text or default for text in self.texts(quantity)] if self.has(quantity) else [default] * len(self.lines)

    def texts(self, quantity: Quantity) -> list[str]:
        return [cell.strip() for cell in self.columns[self.require(quantity)[0]]]

    def numbers(self, quantity: Quantity, *, gaps: bool = False) -> Array:
        """A column in the quantity's base unit. With `gaps`, an empty cell is NaN and not an error."""
        index, unit = self.require(quantity)
        if quantity.sign_last and any(cell.rstrip().endswith(("+", "-")) for cell in set(self.columns[index])):
            self.columns[index] = [re.sub(r"^\s*(\d+)([+-])\s*$", r"\2\1", cell) for cell in self.columns[index]]
        values, heading = self.parsed(index, gaps=gaps), quoted(self.headings[index])
        if quantity.units and not unit and "" not in quantity.units:
            if quantity.assumed is None:
                raise self.error(None, f"the column {heading} needs its unit, as in {quantity.title!r}.")
            unit = plain_key(quantity.assumed)
            self.notes.append(f"The column {heading} has no unit, so {quantity.assumed} is assumed.")
        values = quantity.convert(values, unit) if quantity.units else values
        if len(bad := np.flatnonzero(values <= quantity.low)):
            raise self.error(bad[0], f"{quoted(self.columns[index][bad[0]])} is too low for {heading}. Correct it.")
        return values

    def incidental(self, quantity: Quantity) -> Array:
        """A column that the result can do without. What is missing, or has no unit, is NaN."""
        if self.has(quantity) and (self.unit(quantity) or quantity.assumed):
            return self.numbers(quantity, gaps=True)
        self.notes += [f"The {quantity.names[0]} column has no unit, so it is not used."] * self.has(quantity)
        return np.full(len(self.lines), np.nan)

    def parsed(self, index: int, *, gaps: bool = False) -> Array:
        cells = self.columns[index]
        try:
            values = np.array(cells, dtype=float)
            if self.delimiter == ";":
                self._check_grouping(index, cells)
        except LineError:
            raise
        except ValueError:
            values = self._parsed_slowly(index, cells)
        for row in np.flatnonzero(~np.isfinite(values)).tolist():
            if not (gaps and cells[row].strip().lower() in _MISSING):
                what = f"{quoted(cells[row])} is not a finite number" if cells[row].strip() else "the cell is empty"
                raise self.error(row, f"{what}, under {quoted(self.headings[index])}. Correct or remove the row.")
        return values

    def _marks(self, mark: str, other: str) -> bool:
        """Whether some cell can only be read with `mark` as its decimal point."""
        decimal = re.compile(rf"[+-]?[\d{other}]*{mark}\d+([eE][+-]?\d+)?")
        grouped = re.compile(_GROUPED % mark)
        cells = (cell.strip() for column in self.columns for cell in column[:2000])
        return any(decimal.fullmatch(cell) and not grouped.fullmatch(cell) for cell in cells)

    def _check_grouping(self, index: int, cells: Sequence[str]) -> None:
        dotted = [row for row, cell in enumerate(cells[:2000]) if "." in cell]
        if dotted and self._marks(",", r"\.") and all(re.fullmatch(_GROUPED % r"\.", cells[r].strip()) for r in dotted):
            raise self.error(
                dotted[0], f"{quoted(cells[dotted[0]])} is ambiguous beside decimal commas. Remove the point."
            )

    def _parsed_slowly(self, index: int, cells: Sequence[str]) -> Array:
        import pandas as pd

        text = "\n".join(cell.replace("\n", "?") for cell in cells).replace("\u2212", "-").replace("\u00a0", " ")
        text = re.sub(r"(?<=\d)[ '’](?=\d{3}(?!\d))|^ *'| +$", "", text, flags=re.MULTILINE)
        if "," in text:
            commas, points = self._marks(",", r"\."), self._marks(r"\.", ",")
            loose = next((row for row, cell in enumerate(cells) if "," in cell and "." not in cell), None)
            if commas == points and loose is not None and (commas or self.delimiter != ";"):
                raise self.error(
                    loose, f"the comma in {quoted(cells[loose])} is ambiguous. Use a decimal point throughout."
                )
            if commas or (not points and self.delimiter == ";"):
                text = re.sub(r"(?<=\d)\.(?=\d{3}[.,])", "", text).replace(",", ".")
            else:
                text = re.sub(r"(?<=\d),(?=\d{3}(?!\d))", "", text)
        text = re.sub(r"(?<=[\d.])[dD](?=[+-]?\d)", "e", text)
        return np.array(pd.to_numeric(pd.Series(text.split("\n")).str.strip(), errors="coerce"), dtype=float)


def _workbook_rows(path: Path, data: bytes) -> Iterator[list[list[str]]]:
    from openpyxl import load_workbook

    try:
        if sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(data)).infolist()) > MAX_FILE_BYTES:
            raise LineError(f"{path}: the workbook unpacks to more than the limit of 2 GB. Split it.")
        for sheet in load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets:
            sheet.reset_dimensions()
            yield [["" if cell is None else str(cell) for cell in row] for row in sheet.iter_rows(values_only=True)]
    except LineError:
        raise
    except (zipfile.BadZipFile, zlib.error, KeyError, ValueError, OSError, SyntaxError, EOFError, TypeError):
        raise LineError(f"{path}: this is not a whole .xlsx workbook. Save it again, or as CSV.") from None


def _split(lines: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    if delimiter == " ":  # a bracketed unit stays with its heading
        return (re.findall(r'(?:"[^"]*"|\S)+(?:\s+[(\[][^)\]]*[)\]])?', line) for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=delimiter != "\t")


def _header(rows: Sequence[list[str]], wanted: Sequence[Quantity]) -> tuple[int, int]:
    """How many of the quantities the best row names, and which row that is."""

    def score(row: list[str]) -> int:
        names = [name for cell in row[:200] for name in (cell, re.split(r"\s*[(\[]", cell)[0]) if len(name) < 80]
        return sum(any(quantity.unit_in(name) is not None for name in names) for quantity in wanted)

    scores = [score(row) for row in rows[:_HEADER_SEARCH]] or [0]
    return max(scores), scores.index(max(scores))


def _is_unit_row(row: list[str], following: list[str]) -> bool:
    """Whether a row has units wherever the next has numbers, and nothing where that has text."""
    pairs = [
        (cell.strip(), bool(re.fullmatch(r"[+-]?[\d.,eE+-]+", below.strip())))
        for cell, below in zip(row, following, strict=False)
    ]
    return all(not re.match(r"[+-]?[\d.]", cell) if numeric else cell in ("", "-") for cell, numeric in pairs)


def _assemble(path: Path, rows: list[list[str]], lines: Sequence[int], start: int, delimiter: str) -> Table:
    headings = [" ".join(cell.lstrip("#").split()) for cell in rows[start]]
    headings = headings[1:] if delimiter == " " and not headings[0] else headings
    width = len(headings)

    def is_data(row: list[str]) -> bool:
        return bool("".join(row).strip()) and not (row[0].startswith("#") and sum(map(bool, row)) < max(width, 2))

    kept = [i for i in range(start + 1, len(rows)) if rows[i] != rows[start] and is_data(rows[i])]
    if len(kept) > 1 and _is_unit_row(rows[kept[0]], rows[kept[1]]):
        units = itertools.zip_longest(headings, rows[kept.pop(0)][:width], fillvalue="")
        headings = [f"{name} ({unit.strip(' ()[]')})" if unit.strip(" -") else name for name, unit in units]
    notes = []
    while len(kept) > 1 and (label := rows[kept[-1]][0].strip(" :")).lower() in _SUMMARIES:
        notes.append(f"Line {lines[kept.pop()] + 1}, {label!r}, was taken for a summary and left out.")
    if not 0 < len(kept) <= MAX_ROWS:
        raise LineError(f"{path}, line {lines[start] + 1}: the table must have between 1 and {MAX_ROWS:,} rows.")
    ragged = {}
    for i in kept:
        if len(row := rows[i]) != width:
            if "".join(row[width:]).strip() or (delimiter == " " and len(row) < width):
                remedy = "Quote any text that holds the separator, and use decimal points."
                ragged[lines[i]] = f"{len(row)} cells under {width} headings. {remedy}"
            rows[i] = (row + [""] * width)[:width]
    columns: list[Sequence[str]] = [[rows[i][column] for i in kept] for column in range(width)]
    return Table(path, lines[start], headings, columns, np.array(lines)[kept], delimiter, notes, ragged)


def _text_table(path: Path, data: bytes, wanted: Sequence[Quantity]) -> Table | None:
    text, guessed = decode(data, path)
    lines = io.StringIO(text).readlines()
    try:
        found = {d: _header(list(_split(lines[:_HEADER_SEARCH], d)), wanted) for d in ",;\t| "}
        # Spaces also lie within headings, so they separate only where nothing else gives a row of several.
        marked = [d for d in ",;\t|" if found[d][0] and len(next(_split([lines[found[d][1]]], d), [])) > 2]
        delimiter = max(marked or found, key=lambda d: found[d][0])
        if not found[delimiter][0]:
            return None
        rows = list(_split(lines, delimiter))
    except csv.Error as error:
        raise LineError(f"{path}: cannot read the table ({error}). Check for a quote that is not closed.") from None
    numbers: Sequence[int] = range(len(rows))
    if len(rows) != len(lines):  # some quoted cell spans lines
        numbers = [0, *(getattr(reader, "line_num", 0) for reader in [_split(lines, delimiter)] for _ in reader)]
    table = _assemble(path, rows, numbers, found[delimiter][1], delimiter)
    if guessed and not all(cell.isascii() for column in table.columns for cell in column):
        table.notes.append(f"{path.name} is not UTF-8, and was read as {guessed}. Check any accented names.")
    return table


def _any_table(source: TableSource, wanted: Sequence[Quantity]) -> Table:
    if hasattr(source, "items"):
        if any(isinstance(column, str) or not isinstance(column, Iterable) for _, column in source.items()):
            raise InputError("Each of a table's columns must be a list of values.")
        columns: list[Sequence[str]] = [[str(cell) for cell in column] for _, column in source.items()]
        if len({len(column) for column in columns}) != 1 or not columns[0]:
            raise InputError("A table's columns must have one length, and at least one row.")
        return Table(Path("table"), 0, list(map(str, source)), columns, np.arange(len(columns[0])) + 1, "", [])
    data = read_bytes(path := Path(source))
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: this is an old Excel file. Save it as .xlsx or CSV.")
    if data.startswith(b"PK\x03\x04"):
        sheets = [(rows, *_header(rows, wanted)) for rows in _workbook_rows(path, data)]
        if usable := [sheet for sheet in sheets if sheet[1]]:
            rows, _, start = max(usable, key=lambda sheet: sheet[1])
            table = _assemble(path, rows, range(len(rows)), start, "xlsx")
            table.notes += [f"{len(usable)} sheets hold a table; only the first that fits best was read."] * (
                len(usable) > 1
            )
            return table
    elif found := _text_table(path, data, wanted):
        return found
    examples = ", ".join(repr(quantity.title) for quantity in wanted[:4])
    raise InputError(f"{path}: no header row was found. Name the columns, with headings such as {examples}.")


def read_table(source: TableSource, wanted: Sequence[Quantity], *, ragged: bool = False) -> Table:
    """The table whose header names most of the `wanted` quantities. Titles above it are passed over."""
    table = _any_table(source, wanted)
    if table.ragged and not ragged:
        raise LineError(f"{table.path}, line {min(table.ragged) + 1}: {table.ragged[min(table.ragged)]}")
    return table
