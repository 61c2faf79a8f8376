"""Rows of cells from CSV, TSV, plain columns, .xlsx, MSP, MGF, a DataFrame or a dict."""

import contextlib
import csv
import gzip
import io
import itertools
import re
import zipfile
import zlib
from collections.abc import Iterable, Iterator, Sequence, Sized
from pathlib import Path
from typing import Any

import numpy as np

from iondrift.core.decoding import MAX_FILE_BYTES, decode, file_and_sheet, read_bytes, unzipped, unzipped_size
from iondrift.core.errors import InputError, unknown
from iondrift.io.runs.run import is_run
from iondrift.io.tables import spectral_libraries
from iondrift.io.tables.accounts import IN_PYTHON
from iondrift.io.tables.cells import StoredNumber
from iondrift.io.tables.grid import HEADER_SEARCH, Grid, Header, assemble, find_header, likely_headings, no_header
from iondrift.io.tables.headings import Quantity, listed
from iondrift.io.text import LineError

MAX_ROWS = 5_000_000
_DELIMITERS = ",;\t|"
_WORKBOOK = b"PK\x03\x04"

TableSource = Any  # a path, a pandas DataFrame, or a dict of columns


def _too_long(path: Path) -> LineError:
    return LineError(f"{path}: the table has more than the limit of {MAX_ROWS:,} rows. Split it.")


def _check_length(path: Path) -> None:
    """Refuse a file with too many lines. They are counted in chunks, so that it is never held in memory."""
    line_feeds = carriage_returns = size = 0
    with contextlib.suppress(OSError, EOFError, zlib.error):  # these are reported when the file is read
        if not path.is_file():  # a pipe can be read only once
            return
        with path.open("rb") as file:
            start = file.peek(4)[:4]
            stream = gzip.GzipFile(fileobj=file) if start.startswith(b"\x1f\x8b") else file
            while start != _WORKBOOK and size <= MAX_FILE_BYTES and (chunk := stream.read(1 << 22)):
                size += len(chunk)
                line_feeds += chunk.count(b"\n")
                if not line_feeds:
                    carriage_returns += chunk.count(b"\r")
                if max(line_feeds, carriage_returns) > MAX_ROWS + 1:
                    raise _too_long(path)


def _workbook_cell(value: object) -> str:
    if value is None:
        return ""
    return StoredNumber(value) if isinstance(value, float) else str(value)


def _workbook_rows(path: Path, data: bytes, most: int = MAX_ROWS + 2) -> Iterator[tuple[str, list[list[str]]]]:
    """Yield the title and the rows of each sheet of an .xlsx workbook."""
    from openpyxl import load_workbook

    try:
        if unzipped_size(data) > MAX_FILE_BYTES:
            raise LineError(f"{path}: the workbook unpacks to more than the limit of 2 GB. Split it.")
        for sheet in load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets:
            sheet.reset_dimensions()
            rows = itertools.islice(sheet.iter_rows(values_only=True), most)
            yield sheet.title, [list(map(_workbook_cell, row)) for row in rows]
    except LineError:
        raise
    except (zipfile.BadZipFile, zlib.error, KeyError, ValueError, OSError, SyntaxError, EOFError, TypeError):
        raise LineError(f"{path}: this is not a whole .xlsx workbook. Save it again, or as CSV.") from None


def sheets_of(path: Path) -> list[str]:
    """The titles of a workbook's sheets that hold something. None for another kind of file."""
    data = read_bytes(path)
    if not data.startswith(_WORKBOOK):
        return []
    return [title for title, rows in _workbook_rows(path, data, HEADER_SEARCH) if any(map(any, rows))]


def _workbook_grid(path: Path, data: bytes, wanted: Sequence[Quantity]) -> Grid:
    sheets = dict(_workbook_rows(path, data))
    file, chosen = file_and_sheet(path)
    if chosen is not None:
        titles = {title.lower(): title for title in sheets}  # Excel ignores their case too
        if chosen.lower() not in titles:
            raise LineError(f"{file}: {unknown('sheet', chosen, sheets)}")
        sheets = {chosen: sheets[titles[chosen.lower()]]}
    elif list(sheets)[:1] == ["results"] and "settings" in sheets:  # our own, whose other sheets describe the first
        sheets = {"results": sheets["results"]}
    usable = {title: header for title, rows in sheets.items() if (header := find_header(rows, wanted)).score}
    if not usable:
        raise no_header(path, max(map(likely_headings, sheets.values()), key=len, default=[]), wanted)
    best = max(usable, key=lambda title: usable[title].score)
    grid = assemble(path, sheets[best], range(len(sheets[best])), usable[best].row, "xlsx", wanted)
    if len(usable) > 1:
        others = [title for title in usable if title != best]
        remedy = f"For {listed(others)}, name the sheet, as in {path.name}#{others[0]}."
        grid.warnings.append(f"{len(usable)} sheets hold a table, and only {best!r} was read. {remedy}")
    grid.sheet = best
    return grid


def _split(lines: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    if delimiter == " ":  # a bracketed unit stays with its heading
        return (re.findall(r'(?:"[^"]*"|\S)+(?:\s+[(\[][^)\]]*[)\]])?', line) for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=delimiter != "\t")


def _delimiter_and_header(path: Path, lines: list[str], wanted: Sequence[Quantity]) -> tuple[str, Header]:
    """Detect the delimiter, as the one that gives the best header."""
    top = {delimiter: list(_split(lines[:HEADER_SEARCH], delimiter)) for delimiter in _DELIMITERS + " "}
    headers = {delimiter: find_header(rows, wanted) for delimiter, rows in top.items()}
    by_layout = max((likely_headings(top[delimiter]) for delimiter in _DELIMITERS), key=len)

    def width(delimiter: str) -> int:
        header = headers[delimiter]
        return len(top[delimiter][header.row]) if header.score else 0

    def spaces_separate() -> bool:
        """Whether spaces are the delimiter. If they only lie within headings, those have more words than rows do."""
        below = [row for row in top[" "][headers[" "].row + 1 :] if row]
        return len(by_layout) < 2 or any(0 <= width(" ") - len(row) <= 1 < len(row) for row in below[:3])

    candidates = [delimiter for delimiter in _DELIMITERS if width(delimiter) > 2]
    if not candidates:
        candidates = [*_DELIMITERS, " "] if spaces_separate() else [*_DELIMITERS]
    best = max(candidates, key=lambda delimiter: (headers[delimiter].score, delimiter != " " and width(delimiter)))
    if not headers[best].score:
        raise no_header(path, by_layout or likely_headings(top[" "]), wanted)
    return best, headers[best]


def _first_lines(lines: list[str], delimiter: str) -> list[int]:
    """The line on which each row starts, where some quoted cell spans lines."""
    reader = _split(lines, delimiter)
    lines_read = [getattr(reader, "line_num", 0) for _ in reader]
    return [0, *lines_read]


def _check_quotes(path: Path, rows: list[list[str]], lines: Sequence[int], header: int, delimiter: str) -> None:
    """Refuse a cell that holds whole rows, as a quote that is not closed makes one do."""
    separators = len(rows[header]) - 1
    for row, line in zip(rows[header:], lines[header:], strict=False):
        for first, *later in (cell.split("\n") for cell in row if "\n" in cell):
            is_last_cut = len(later) == 1 and delimiter in first and len(row) != separators + 1
            if is_last_cut or any(
                part.count(delimiter) == separators and ", " not in part for part in later if separators
            ):
                raise LineError(
                    f"{path}, line {line + 1}: a quote opens here, and takes in the rows below. Close or remove it."
                )


def _text_grid(path: Path, data: bytes, wanted: Sequence[Quantity]) -> Grid:
    text, guessed = decode(data, path)
    lines = io.StringIO(text).readlines()
    try:
        delimiter, header = _delimiter_and_header(path, lines, wanted)
        rows = list(_split(lines, delimiter))
    except csv.Error as error:
        raise LineError(f"{path}: cannot read the table ({error}). Check for a quote that is not closed.") from None
    first_lines = range(len(rows)) if len(rows) == len(lines) else _first_lines(lines, delimiter)
    if len(rows) != len(lines):
        _check_quotes(path, rows, first_lines, header.row, delimiter)
    grid = assemble(path, rows, first_lines, header.row, delimiter, wanted)
    if guessed and not all(cell.isascii() for column in grid.columns for cell in column):
        grid.warnings.append(f"{path.name} is not UTF-8, and was read as {guessed}. Check any accented names.")
    return grid


def _file_grid(path: Path, wanted: Sequence[Quantity]) -> Grid:
    if is_run(path) and (path.is_dir() or unzipped(path).suffix.lower() == ".mzml"):
        raise LineError(f"{path}: this is a run, and not a table. Pick its peaks first, with `iondrift.extract()`.")
    _check_length(path)
    if (suffix := unzipped(path).suffix.lower()) in spectral_libraries.SUFFIXES:
        return spectral_libraries.spectra_grid(path, suffix)
    data = read_bytes(file_and_sheet(path)[0])
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: this is an old Excel file. Save it as .xlsx or CSV.")
    read = _workbook_grid if data.startswith(_WORKBOOK) else _text_grid
    grid = read(path, data, wanted)
    if len(grid.lines) > MAX_ROWS:
        raise _too_long(path)
    return grid


def _python_grid(source: TableSource) -> Grid:
    """Build a grid from a DataFrame, or a dict of columns."""
    path = IN_PYTHON
    for _, column in source.items():
        if isinstance(column, str) or not isinstance(column, Iterable):
            raise InputError("Each of a table's columns must be a list of values.")
        if isinstance(column, Sized) and len(column) > MAX_ROWS:
            raise _too_long(path)
    columns: list[Sequence[str]] = [[str(cell) for cell in column] for _, column in source.items()]
    if len({len(column) for column in columns}) != 1 or not columns[0]:
        raise InputError("A table's columns must have one length, and at least one row.")
    headings = [str(heading) for heading in source]
    lines = np.arange(len(columns[0])) + 1
    return Grid(path, header_line=0, headings=headings, columns=columns, lines=lines, delimiter="", warnings=[])


def read_grid(source: TableSource, wanted: Sequence[Quantity]) -> Grid:
    if isinstance(source, Grid):  # one that was made from a run
        return source
    return _python_grid(source) if hasattr(source, "items") else _file_grid(Path(source), wanted)
