"""Find the table among a file's rows: its header, below any preamble, and its rows, above any summary."""

import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from iondrift.core.units import Array
from iondrift.io.tables.accounts import line_ranges
from iondrift.io.tables.cells import MISSING
from iondrift.io.tables.headings import Quantity, listed, name_and_unit, plain_key
from iondrift.io.text import LineError

HEADER_SEARCH = 300  # rows
_MAX_HEADINGS = 200  # cells of a row that the header search examines
_MAX_HEADER_ROWS = 3  # under the first
_SUMMARIES = ("total", "totals", "grand total", "sum", "mean", "average")
_RULE = " -–—"  # a row of only these is a line across the table, or has no units to give
_NUMBER = re.compile(r"\s*[+-]?[.,]?\d[\d.,eE+-]*\s*")

COMMENT = "a comment"

Rows = Sequence[list[str]]


@dataclass
class Grid:
    """A table's cells as text under their headings, before the columns are interpreted."""

    path: Path
    header_line: int
    headings: list[str]
    columns: list[Sequence[str]]
    lines: Array  # of each row, from 0
    delimiter: str
    warnings: list[str]
    ragged: dict[int, str] = field(default_factory=dict)  # by line: what is wrong, for a reader that goes on
    skipped: dict[int, str] = field(default_factory=dict)  # by line: why it is not among the rows
    preamble: list[str] = field(default_factory=list)  # the lines above the header
    sheet: str | None = None  # of a workbook


class UnknownHeadingsError(LineError):
    """A table has a header, but none of its headings is known."""

    headings: Sequence[str] = ()


class Header(NamedTuple):
    """A candidate for the header row."""

    score: int  # how many of the wanted quantities it names
    row: int


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def _words(row: list[str]) -> list[str]:
    """The cells that could be headings."""
    return [cell for cell in row[:_MAX_HEADINGS] if 0 < len(cell.strip()) < 80 and not is_number(cell)]


def _score(row: list[str], wanted: Sequence[Quantity]) -> int:
    """The number of wanted quantities that a row names."""
    words = _words(row)
    names = {*words, *(name_and_unit(word)[0] for word in words)}
    return sum(any(quantity.unit_in(name) is not None for name in names) for quantity in wanted)


def find_header(rows: Rows, wanted: Sequence[Quantity]) -> Header:
    """Find the row that names most of the wanted quantities. The longer wins a tie: a preamble's lines are short."""
    best = Header(0, 0)
    for index, row in enumerate(rows[:HEADER_SEARCH]):
        score = _score(row, wanted)
        is_longer = score == best.score > 0 and len(_words(row)) > len(_words(rows[best.row]))
        if score > best.score or is_longer:
            best = Header(score, index)
        if index > best.row + 20 and best.score > 1 and sum(map(is_number, row)) > 1:  # well into the data
            break
    return best


def likely_headings(rows: Rows) -> list[str]:
    """Guess the header from layout alone: the longest row of words that has a row of several cells under it."""
    filled = [row for row in rows[:HEADER_SEARCH] if "".join(row).strip()]
    pairs = itertools.pairwise(filled)
    worded = [row for row, below in pairs if len(below) > 1 and not any(map(is_number, row))]
    return max(worded, key=lambda row: len(_words(row)), default=[])


def no_header(path: Path, found: list[str], wanted: Sequence[Quantity]) -> LineError:
    """The error for a file in which no header was recognised."""
    examples = listed(quantity.title for quantity in wanted[:4])
    if not _words(found):
        return LineError(f"{path}: no header row was found. Name the columns, with headings such as {examples}.")
    remedy = f"Use headings such as {examples}, or say what each is with `columns=`."
    error = UnknownHeadingsError(f"{path}: none of the headings is known. They are {listed(found)}. {remedy}")
    error.headings = _words(found)
    return error


def _normalised_headings(row: list[str]) -> list[str]:
    return [" ".join(cell.lstrip("#").split()) for cell in row]


def _is_known(heading: str, wanted: Sequence[Quantity]) -> bool:
    return any(quantity.unit_in(heading) is not None for quantity in wanted)


def _with_row_above(headings: list[str], above: list[str], wanted: Sequence[Quantity]) -> list[str]:
    """Merge the row above into the headings: one may begin there, or stand there alone, as a merged cell does."""
    if len(_words(above)) < 2 or any(map(is_number, above)):
        return headings
    joined = []
    for upper, heading in itertools.zip_longest(_normalised_headings(above), headings, fillvalue=""):
        both = f"{upper} {heading}".strip()
        joined.append(both if _is_known(both, wanted) else heading)
    while len(joined) > len(headings) and not joined[-1]:
        joined.pop()
    return joined


def _continues_header(headings: list[str], row: list[str], below: Rows, wanted: Sequence[Quantity]) -> bool:
    """Whether a row holds the headings' units or their last words. `below` are the next few rows."""
    if any(map(is_number, row)) or all(cell.strip().lower() in MISSING for cell in row):
        return False
    numeric = {index for other in below for index, cell in enumerate(other) if is_number(cell)}
    filled = {index for index, cell in enumerate(row[: len(headings)]) if cell.strip().lower() not in MISSING}
    if filled <= numeric:
        return bool(filled)
    worded = [index for index in filled & numeric if re.search(r"\w", row[index])]
    return any(_is_known(f"{headings[index]} {row[index]}", wanted) for index in worded)


def _with_row_below(headings: list[str], row: list[str], wanted: Sequence[Quantity]) -> list[str]:
    """Merge a row of units or last words into the headings."""
    joined = []
    for heading, cell in itertools.zip_longest(headings, _normalised_headings(row[: len(headings)]), fillvalue=""):
        has_units = any(quantity.units and quantity.unit_in(heading) is not None for quantity in wanted)
        is_repeat = heading and plain_key(cell) == plain_key(name_and_unit(heading)[1])
        if is_repeat or cell.strip("()[]").lower() in MISSING:
            joined.append(heading)
        elif not heading or (_is_known(cell, wanted) and not _is_known(heading, wanted)):
            joined.append(f"{heading} {cell}".strip() if _is_known(f"{heading} {cell}", wanted) else cell)
        elif _is_known(heading, wanted) and not has_units:  # a remark under a column of text
            joined.append(heading)
        else:
            joined.append(f"{heading} ({cell.strip(' ()[]')})")
    return joined


def _is_footer(row: list[str], first_row: list[str]) -> bool:
    """Whether a row is a summary such as a total, or a lone sentence under rows of numbers."""
    if row[0].strip(" :").lower() in _SUMMARIES:
        return True
    is_sentence = len(row[0].split()) > 2 and not "".join(row[1:]).strip()
    return is_sentence and sum(map(is_number, first_row)) > 1


def _number_columns(row: list[str]) -> list[bool]:
    return [is_number(cell) for cell in row if cell.strip()]


def _is_comment(row: list[str], width: int, delimiter: str) -> bool:
    """Whether a row is a comment. One like "#2,181.07,132.4," is data: only its name starts with the sign."""
    if not row[0].startswith(("#", "```")):
        return False
    others = [cell.strip() for cell in row[1:] if cell.strip()]
    if delimiter == " ":
        return len(row) != max(width, 2) or (row[0] == "#" and not any(map(is_number, others)))
    is_prose = len(row[0].split()) > 3 or all(len(cell.split()) > 1 for cell in others)
    return not others or (is_prose and len(others) + 1 < width)


def _left_out_warnings(path: Path, left_out: dict[int, list[str]], first_row: list[str]) -> list[str]:
    """A warning for the rows, by line, that were left out although they are filled in as data is."""
    pattern = _number_columns(first_row)
    lines = [line for line, row in left_out.items() if len(pattern) > 1 and _number_columns(row) == pattern]
    if not lines:
        return []
    problem = "this looks like data, but stands above the header or is marked as a comment, and is left out"
    return [f"{path}, line {line_ranges(lines)}: {problem}."]


def grid_of_records(path: Path, records: dict[int, dict[str, str]]) -> Grid:
    """Build a grid from each line's cells by heading. Headings that differ only in their case are one column."""
    if not records:
        raise LineError(f"{path}: the file lists nothing. Save or copy it again.")
    headings: dict[str, str] = {}
    columns: dict[str, list[str]] = {}
    for row, record in enumerate(records.values()):
        for heading, cell in record.items():
            if (key := heading.lower()) not in columns:
                headings[key], columns[key] = heading, [""] * len(records)
            columns[key][row] = cell
    return Grid(path, 0, list(headings.values()), list(columns.values()), np.array(list(records)), "", [])


def assemble(
    path: Path, rows: list[list[str]], lines: Sequence[int], start: int, delimiter: str, wanted: Sequence[Quantity]
) -> Grid:
    """Build the grid whose header is row `start`. Comments, repeated headers and footers are listed as skipped."""
    header = rows[start]
    headings = _normalised_headings(header)
    if delimiter == " " and not headings[0]:  # a lone # stood before them
        headings = headings[1:]
    if start and delimiter != " ":
        headings = _with_row_above(headings, rows[start - 1], wanted)
    width = len(headings)

    kept, skipped = [], {}
    for i, row in enumerate(rows):
        if i == start or not "".join(row).strip().strip(_RULE):
            continue
        if i < start or row == header:
            skipped[i] = "above the header" if i < start else "the header again"
        elif _is_comment(row, width, delimiter):
            skipped[i] = COMMENT
        else:
            kept.append(i)
    for _ in range(_MAX_HEADER_ROWS):
        below = [rows[i] for i in kept[1 : _MAX_HEADER_ROWS + 2]]
        if not (below and _continues_header(headings, rows[kept[0]], below, wanted)):
            break
        continued = rows[kept[0]]
        headings = _with_row_below(headings, continued, wanted)
        skipped |= {i: "part of the header" for i in kept if rows[i] == continued}
        kept = [i for i in kept if i not in skipped]
    left_out = {lines[i]: rows[i] for i, reason in skipped.items() if i < start or reason == COMMENT}
    warnings = _left_out_warnings(path, left_out, rows[kept[0]]) if kept else []
    while len(kept) > 1 and _is_footer(rows[kept[-1]], rows[kept[0]]):
        last = kept.pop()
        skipped[last] = "a summary"
        warnings.append(f"Line {lines[last] + 1}, {rows[last][0].strip(' :')!r}, was taken for a summary and left out.")
    if not kept:
        raise LineError(f"{path}, line {lines[start] + 1}: there are no rows under the headings {listed(headings)}.")
    ragged = {}
    for i in kept:
        row = rows[i]
        if len(row) != width:
            if "".join(row[width:]).strip() or (delimiter == " " and len(row) < width):
                remedy = "Quote any text that holds the separator, and use decimal points."
                ragged[lines[i]] = f"{len(row)} cells under {width} headings. {remedy}"
            rows[i] = (row + [""] * width)[:width]
    columns: list[Sequence[str]] = [[rows[i][column] for i in kept] for column in range(width)]
    by_line = {lines[i]: reason for i, reason in skipped.items()}
    preamble = [" ".join(row) for row in rows[:start]]
    return Grid(
        path, lines[start], headings, columns, np.array(lines)[kept], delimiter, warnings, ragged, by_line, preamble
    )
