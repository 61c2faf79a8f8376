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
from typing import Any, NamedTuple

import numpy as np

from iondrift.core.decoding import MAX_FILE_BYTES, decode, read_bytes, unzipped_size
from iondrift.core.errors import InputError
from iondrift.core.units import Array
from iondrift.io.text import LineError, quoted

MAX_ROWS = 5_000_000
_SUMMARIES = ("total", "totals", "grand total", "sum", "mean", "average")

TableSource = Any  # a path, a pandas DataFrame, or a dict of columns

_HEADER_SEARCH = 60  # lines
_MISSING = ("", "na", "n/a", "#n/a", "nan", "none", "null", "-", "--", "–", "—")
_BRACKET = re.compile(r"\s*[(\[]")  # which opens a heading's unit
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
    units: Mapping[str, float | tuple[float, float]] = field(default_factory=dict)
    assumed: str | None = None  # the unit that a bare heading is taken to have, with a warning
    low: float = -np.inf  # values must lie above this
    sign_last: bool = False  # whether 2+ is a way to write +2

    def unit_in(self, heading: str) -> str | None:
        """The unit that a heading for this quantity names, "" for none, and None for another heading."""
        key = plain_key(heading)
        for name in sorted(self.names, key=len, reverse=True):
            if not key.startswith(name):
                continue
            rest = key.removeprefix(name)
            if not rest or rest in self.units:
                return rest
            if rest.startswith("in") and rest[2:] in self.units:  # as in "temperature in K"
                return rest[2:]
        return None

    def convert(self, values: Any, unit: str) -> Any:
        rule = self.units[unit]
        factor, offset = rule if isinstance(rule, tuple) else (rule, 0)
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
        columns: list[Sequence[str]] = [[cells[row] for row in rows] for cells in self.columns]
        return replace(self, columns=columns, lines=self.lines[rows])

    def error(self, row: int | None, message: str) -> LineError:
        line = self.header_line if row is None else self.lines[row]
        return LineError(f"{self.path}, line {line + 1}: {message}")

    def refuse(self, bad: Array, message: str) -> None:
        """Raise an error at the first row that is `bad`, if there is one."""
        if bad.any():
            raise self.error(int(bad.argmax()), message)

    def _find(self, quantity: Quantity) -> tuple[int, str] | None:
        other_meaning = "t" if "kelvin" in quantity.units else "T"  # T is a temperature and t a time
        found = []
        for index, heading in enumerate(self.headings):
            unit = quantity.unit_in(heading)
            if unit is not None and heading != other_meaning:
                found.append((index, unit))
        if len(found) > 1:
            both = " and ".join(quoted(self.headings[index]) for index, _ in found[:2])
            raise self.error(None, f"the columns {both} both look like {quantity.title}. Rename or remove one.")
        if found:
            return found[0]
        if quantity.units:
            self._refuse_unknown_units(quantity)
        return None

    def _refuse_unknown_units(self, quantity: Quantity) -> None:
        for heading in self.headings:
            name, *bracketed = _BRACKET.split(heading, maxsplit=1)
            if any(bracketed) and len(plain_key(name)) > 1 and quantity.unit_in(name) == "":
                raise self.error(None, f"the unit in {quoted(heading)} is not known. Write one like {quantity.title}.")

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
        if not self.has(quantity):
            return [default] * len(self.lines)
        return [text or default for text in self.texts(quantity)]

    def texts(self, quantity: Quantity) -> list[str]:
        index, _ = self.require(quantity)
        return [cell.strip() for cell in self.columns[index]]

    def numbers(self, quantity: Quantity, *, gaps: bool = False) -> Array:
        """A column in the quantity's base unit. With `gaps`, an empty cell is NaN and not an error."""
        index, unit = self.require(quantity)
        if quantity.sign_last and any(cell.rstrip().endswith(("+", "-")) for cell in set(self.columns[index])):
            self.columns[index] = [re.sub(r"^\s*(\d+)([+-])\s*$", r"\2\1", cell) for cell in self.columns[index]]
        values = self.parsed(index, gaps=gaps)
        heading = quoted(self.headings[index])
        if quantity.units and not unit and "" not in quantity.units:
            if quantity.assumed is None:
                raise self.error(None, f"the column {heading} needs its unit, as in {quantity.title!r}.")
            unit = plain_key(quantity.assumed)
            self.notes.append(f"The column {heading} has no unit, so {quantity.assumed} is assumed.")
        if quantity.units:
            values = quantity.convert(values, unit)
        bad = np.flatnonzero(values <= quantity.low)
        if len(bad):
            raise self.error(bad[0], f"{quoted(self.columns[index][bad[0]])} is too low for {heading}. Correct it.")
        return values

    def incidental(self, quantity: Quantity) -> Array:
        """A column that the result can do without. What is missing, or has no unit, is NaN."""
        if self.has(quantity):
            if self.unit(quantity) or quantity.assumed:
                return self.numbers(quantity, gaps=True)
            self.notes.append(f"The {quantity.names[0]} column has no unit, so it is not used.")
        return np.full(len(self.lines), np.nan)

    def parsed(self, index: int, *, gaps: bool = False) -> Array:
        cells = self.columns[index]
        try:
            values = np.array(cells, dtype=float)
            if self.delimiter == ";":
                self._check_grouping(cells)
        except LineError:
            raise
        except ValueError:
            values = self._parsed_slowly(cells)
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

    def _check_grouping(self, cells: Sequence[str]) -> None:
        dotted = [row for row, cell in enumerate(cells[:2000]) if "." in cell]
        if not (dotted and self._marks(",", r"\.")):
            return
        if all(re.fullmatch(_GROUPED % r"\.", cells[row].strip()) for row in dotted):
            first = dotted[0]
            raise self.error(first, f"{quoted(cells[first])} is ambiguous beside decimal commas. Remove the point.")

    def _has_decimal_commas(self, cells: Sequence[str]) -> bool:
        """Else its commas group thousands. Where no cell tells, a table with semicolons has decimal commas."""
        commas = self._marks(",", r"\.")
        points = self._marks(r"\.", ",")
        if not (commas or points) and self.delimiter == ";":
            return True
        if commas == points:
            for row, cell in enumerate(cells):
                if "," in cell and "." not in cell:
                    raise self.error(row, f"the comma in {quoted(cell)} is ambiguous. Use a decimal point throughout.")
        return commas

    def _parsed_slowly(self, cells: Sequence[str]) -> Array:
        """The column is mended as one text, which is far quicker than cell by cell."""
        import pandas as pd

        text = "\n".join(cell.replace("\n", "?") for cell in cells)
        text = text.replace("\u2212", "-").replace("\u00a0", " ")
        # Spaces or apostrophes between thousands, Excel's leading apostrophe, and trailing spaces.
        text = re.sub(r"(?<=\d)[ '’](?=\d{3}(?!\d))|^ *'| +$", "", text, flags=re.MULTILINE)
        if "," in text:
            if self._has_decimal_commas(cells):
                text = re.sub(r"(?<=\d)\.(?=\d{3}[.,])", "", text).replace(",", ".")
            else:
                text = re.sub(r"(?<=\d),(?=\d{3}(?!\d))", "", text)
        text = re.sub(r"(?<=[\d.])[dD](?=[+-]?\d)", "e", text)
        mended = pd.Series(text.split("\n")).str.strip()
        return np.array(pd.to_numeric(mended, errors="coerce"), dtype=float)


def _workbook_rows(path: Path, data: bytes) -> Iterator[list[list[str]]]:
    from openpyxl import load_workbook

    try:
        if unzipped_size(data) > MAX_FILE_BYTES:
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


class _Header(NamedTuple):
    score: int  # how many of the wanted quantities it names
    row: int


def _header(rows: Sequence[list[str]], wanted: Sequence[Quantity]) -> _Header:
    """The row that is most like a header."""

    def score(row: list[str]) -> int:
        cells = row[:200]
        without_units = [_BRACKET.split(cell)[0] for cell in cells]
        names = [name for name in cells + without_units if len(name) < 80]
        return sum(any(quantity.unit_in(name) is not None for name in names) for quantity in wanted)

    scores = [score(row) for row in rows[:_HEADER_SEARCH]] or [0]
    return _Header(max(scores), scores.index(max(scores)))


def _is_unit_row(row: list[str], following: list[str]) -> bool:
    """Whether a row has units wherever the next has numbers, and nothing where that has text."""
    for cell, below in zip(row, following, strict=False):
        if re.fullmatch(r"[+-]?[\d.,eE+-]+", below.strip()):
            if re.match(r"[+-]?[\d.]", cell.strip()):
                return False
        elif cell.strip() not in ("", "-"):
            return False
    return True


def _with_units(headings: list[str], unit_row: list[str]) -> list[str]:
    units = itertools.zip_longest(headings, unit_row[: len(headings)], fillvalue="")
    return [f"{name} ({unit.strip(' ()[]')})" if unit.strip(" -") else name for name, unit in units]


def _assemble(path: Path, rows: list[list[str]], lines: Sequence[int], start: int, delimiter: str) -> Table:
    headings = [" ".join(cell.lstrip("#").split()) for cell in rows[start]]
    if delimiter == " " and not headings[0]:  # a lone # stood before them
        headings = headings[1:]
    width = len(headings)

    def is_data(row: list[str]) -> bool:
        if not "".join(row).strip():
            return False
        is_comment = row[0].startswith("#") and sum(map(bool, row)) < max(width, 2)
        return not is_comment

    kept = [i for i in range(start + 1, len(rows)) if rows[i] != rows[start] and is_data(rows[i])]
    if len(kept) > 1 and _is_unit_row(rows[kept[0]], rows[kept[1]]):
        headings = _with_units(headings, rows[kept.pop(0)])
    notes = []
    while len(kept) > 1:
        label = rows[kept[-1]][0].strip(" :")
        if label.lower() not in _SUMMARIES:
            break
        last = kept.pop()
        notes.append(f"Line {lines[last] + 1}, {label!r}, was taken for a summary and left out.")
    if not 0 < len(kept) <= MAX_ROWS:
        raise LineError(f"{path}, line {lines[start] + 1}: the table must have between 1 and {MAX_ROWS:,} rows.")
    ragged = {}
    for i in kept:
        row = rows[i]
        if len(row) != width:
            if "".join(row[width:]).strip() or (delimiter == " " and len(row) < width):
                remedy = "Quote any text that holds the separator, and use decimal points."
                ragged[lines[i]] = f"{len(row)} cells under {width} headings. {remedy}"
            rows[i] = (row + [""] * width)[:width]
    columns: list[Sequence[str]] = [[rows[i][column] for i in kept] for column in range(width)]
    return Table(path, lines[start], headings, columns, np.array(lines)[kept], delimiter, notes, ragged)


def _delimiter_and_header(lines: list[str], wanted: Sequence[Quantity]) -> tuple[str, _Header]:
    top = lines[:_HEADER_SEARCH]
    headers = {delimiter: _header(list(_split(top, delimiter)), wanted) for delimiter in ",;\t| "}

    def gives_several_columns(delimiter: str) -> bool:
        header = headers[delimiter]
        return header.score > 0 and len(next(_split([lines[header.row]], delimiter), [])) > 2

    # Spaces also lie within headings, so they separate only where nothing else gives a row of several.
    marked = [delimiter for delimiter in ",;\t|" if gives_several_columns(delimiter)]
    best = max(marked or headers, key=lambda delimiter: headers[delimiter].score)
    return best, headers[best]


def _first_lines(lines: list[str], delimiter: str) -> list[int]:
    """The line on which each row starts, where some quoted cell spans lines."""
    reader = _split(lines, delimiter)
    lines_read = [getattr(reader, "line_num", 0) for _ in reader]
    return [0, *lines_read]


def _text_table(path: Path, data: bytes, wanted: Sequence[Quantity]) -> Table | None:
    text, guessed = decode(data, path)
    lines = io.StringIO(text).readlines()
    try:
        delimiter, header = _delimiter_and_header(lines, wanted)
        if not header.score:
            return None
        rows = list(_split(lines, delimiter))
    except csv.Error as error:
        raise LineError(f"{path}: cannot read the table ({error}). Check for a quote that is not closed.") from None
    first_lines = range(len(rows)) if len(rows) == len(lines) else _first_lines(lines, delimiter)
    table = _assemble(path, rows, first_lines, header.row, delimiter)
    if guessed and not all(cell.isascii() for column in table.columns for cell in column):
        table.notes.append(f"{path.name} is not UTF-8, and was read as {guessed}. Check any accented names.")
    return table


def _workbook_table(path: Path, data: bytes, wanted: Sequence[Quantity]) -> Table | None:
    sheets = [(_header(rows, wanted), rows) for rows in _workbook_rows(path, data)]
    usable = [(header, rows) for header, rows in sheets if header.score]
    if not usable:
        return None
    header, rows = max(usable, key=lambda sheet: sheet[0].score)
    table = _assemble(path, rows, range(len(rows)), header.row, "xlsx")
    if len(usable) > 1:
        table.notes.append(f"{len(usable)} sheets hold a table; only the first that fits best was read.")
    return table


def _file_table(path: Path, wanted: Sequence[Quantity]) -> Table:
    data = read_bytes(path)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: this is an old Excel file. Save it as .xlsx or CSV.")
    read = _workbook_table if data.startswith(b"PK\x03\x04") else _text_table
    table = read(path, data, wanted)
    if table is None:
        examples = ", ".join(repr(quantity.title) for quantity in wanted[:4])
        raise InputError(f"{path}: no header row was found. Name the columns, with headings such as {examples}.")
    return table


def _python_table(source: TableSource) -> Table:
    """From a DataFrame, or a dict of columns."""
    if any(isinstance(column, str) or not isinstance(column, Iterable) for _, column in source.items()):
        raise InputError("Each of a table's columns must be a list of values.")
    columns: list[Sequence[str]] = [[str(cell) for cell in column] for _, column in source.items()]
    if len({len(column) for column in columns}) != 1 or not columns[0]:
        raise InputError("A table's columns must have one length, and at least one row.")
    headings = [str(heading) for heading in source]
    lines = np.arange(len(columns[0])) + 1
    return Table(Path("table"), header_line=0, headings=headings, columns=columns, lines=lines, delimiter="", notes=[])


def read_table(source: TableSource, wanted: Sequence[Quantity], *, ragged: bool = False) -> Table:
    """The table whose header names most of the `wanted` quantities. Titles above it are passed over."""
    table = _python_table(source) if hasattr(source, "items") else _file_table(Path(source), wanted)
    if table.ragged and not ragged:
        line = min(table.ragged)
        raise LineError(f"{table.path}, line {line + 1}: {table.ragged[line]}")
    return table
