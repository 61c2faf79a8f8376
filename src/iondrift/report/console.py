"""A report in the terminal. No number or heading is broken: a table that is too wide is stacked in parts."""

from typing import NamedTuple

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table
from rich.text import Text

from iondrift.core.columns import COLUMNS, LESSER, DisplayTable, abridged, cell
from iondrift.core.progress import printable, wrapped
from iondrift.report.document import Document
from iondrift.report.layout import blocks_of

_WIDE_GAP, _NARROW_GAP, _EDGES = 3, 2, 2  # characters between columns, and at a table's two sides
_NAMES = ("name", "first", "second", "smiles", "candidate", "nearest_name", "file", "protein")  # which may wrap
_NARROWEST_NAME = 12
_LAST = LESSER - {"mz"}
_KEPT_WITH_THE_LAST = ("to", "and", "Its range")  # headings that mean nothing alone


class _Column(NamedTuple):
    key: str
    cells: list[str]
    width: int


def _column(block: DisplayTable, key: str) -> _Column:
    cells = [printable(cell(row, key)) for row in block.rows]
    return _Column(key, cells, max(map(cell_len, (*cells, COLUMNS[key].heading, COLUMNS[key].unit))))


def _width(columns: list[_Column], gap: int = _NARROW_GAP) -> int:
    return sum(column.width for column in columns) + gap * (len(columns) - 1) + _EDGES


def _narrowed(column: _Column, widest_name: int) -> _Column:
    """The column with its heading wrapped between words, and likewise any names."""
    heading = COLUMNS[column.key]
    least = max(map(cell_len, (*heading.heading.split(), heading.unit)))
    longest_cell = max(map(cell_len, column.cells))
    if column.key in _NAMES:
        longest_word = max((cell_len(word) for text in column.cells for word in text.split()), default=0)
        longest_cell = min(longest_cell, max(longest_word, _NARROWEST_NAME), widest_name)
    return column._replace(width=max(least, longest_cell))


def _widened(part: list[_Column], width: int) -> list[_Column]:
    """The columns, with the room that is left given back to their names."""
    widened = list(part)
    for place, column in enumerate(part):
        wanted = max(map(cell_len, column.cells)) - column.width
        widened[place] = column._replace(width=column.width + max(min(wanted, width - _width(widened)), 0))
    return widened


def _stacked(columns: list[_Column], width: int) -> list[list[_Column]]:
    """Parts that each fit. Each starts with the columns that tell the rows apart, and the lesser columns come last."""
    groups: list[list[_Column]] = []
    for column in columns:
        if groups and COLUMNS[column.key].heading in _KEPT_WITH_THE_LAST:
            groups[-1].append(column)
        else:
            groups.append([column])
    if _width(columns) <= width:
        return [columns]
    first, *others = groups
    parts = [list(first)]
    for group in sorted(others, key=lambda group: group[0].key in _LAST):
        if _width(parts[-1] + group) > width and len(parts[-1]) > len(first):
            parts.append(first + [column for column in parts[0] if column.key == "candidate"])
        parts[-1] += group
    return parts


def _print_columns(console: Console, columns: list[_Column], gap: int) -> None:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, padding=(0, gap - 2, 0, 1), width=_width(columns, gap))
    for column in columns:
        heading = "\n".join(filter(None, (COLUMNS[column.key].heading, COLUMNS[column.key].unit)))
        justify = "left" if column.key == "name" else "right"
        table.add_column(heading, justify=justify, width=column.width, overflow="fold")  # type: ignore[arg-type]
    for row in zip(*(column.cells for column in columns), strict=True):
        table.add_row(*map(Text, row))
    console.print(table, crop=False)


def _print_text(console: Console, text: str) -> None:
    text = printable(text)
    console.print(Text(wrapped(text, console.width) if console.is_terminal else text), soft_wrap=True)


def _print_table(console: Console, block: DisplayTable) -> None:
    if block.title:
        _print_text(console, block.title)
    columns = [_column(block, key) for key in block.filled_keys()]
    if _width(columns, _WIDE_GAP) <= console.width:
        _print_columns(console, columns, _WIDE_GAP)
        return
    columns = [_narrowed(column, console.width // 3) for column in columns]
    shared = []
    if _width(columns) > console.width:  # what every row has in common goes beneath
        shared = [one for one in columns[1:] if one.key in _LAST and len(set(one.cells)) == 1]
    for part in _stacked([column for column in columns if column not in shared], console.width):
        _print_columns(console, _widened(part, console.width), _NARROW_GAP)
    if shared:
        facts = (f"{COLUMNS[one.key].heading} {one.cells[0]} {COLUMNS[one.key].unit}".strip() for one in shared)
        _print_text(console, "; ".join(facts))


def show(document: Document) -> None:
    console = Console(highlight=False, markup=False, emoji=False)
    if not console.is_terminal:
        console.width = 100_000  # a pipe or a log gets each row on one line
    for block in abridged(blocks_of(document)):
        if isinstance(block, str):
            _print_text(console, block)
        else:
            _print_table(console, block)
