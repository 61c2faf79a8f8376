"""Tables of measurements, as people, spreadsheets and instruments save them, read by quantity."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from iondrift.core.units import Array
from iondrift.io.tables import quantities as q
from iondrift.io.tables.accounts import Account, open_account
from iondrift.io.tables.cells import MISSING, AmbiguousCellError, AmbiguousCommaError, ambiguous_comma, as_numbers
from iondrift.io.tables.grid import Grid
from iondrift.io.tables.headings import Quantity, listed, name_and_unit, plain_key
from iondrift.io.tables.roles import (
    ColumnChoices,
    add_stated_gas,
    chosen_headings,
    chosen_meanings,
    stated_meanings,
    with_unit_in_heading,
)
from iondrift.io.tables.sources import TableSource, read_grid
from iondrift.io.text import LineError, quoted

__all__ = ["ColumnChoices", "Quantity", "Table", "TableSource", "plain_key", "read_table"]

_CHOSEN_RANK = -1
_FORMULA_GUARD = re.compile(r"^'(?='* *[-+=@\t\r])")
_PLACEHOLDER = re.compile(r"\s*(-1|0)([.,]0*)?\s*")


@dataclass(kw_only=True)
class Table(Grid):
    """A table whose columns are read by quantity.

    If it is `lenient`, a bad cell is NaN and its row is listed in `failed`. Otherwise a bad cell is an error.
    """

    meanings: list[str]  # the headings, except where `columns=` or a unit gives another meaning
    account: Account  # which every copy of the table shares
    chosen: set[int] = field(default_factory=set)  # the columns that the user gave a role
    lenient: bool = False
    failed: dict[int, str] = field(default_factory=dict)  # by line: the first thing wrong with it

    def only(self, rows: Sequence[int] | Array, reason: str) -> "Table":
        """The table with only these rows. The others are skipped, for this reason."""
        if len(rows) == len(self.lines) and (np.diff(rows) == 1).all():
            return self
        self.account.skip(np.delete(self.lines, rows), reason)
        columns: list[Sequence[str]] = [[cells[row] for row in rows] for cells in self.columns]
        return replace(self, columns=columns, lines=self.lines[rows])

    def error(self, row: int | None, message: str) -> LineError:
        """An error that points at a row, or at the header if `row` is None."""
        line = self.header_line if row is None else self.lines[row]
        return LineError(f"{self.path}, line {line + 1}: {message}")

    def fail(self, row: int, message: str) -> None:
        """Mark a row as failed if the table is lenient, and otherwise raise its error."""
        if not self.lenient:
            raise self.error(row, message)
        self.failed.setdefault(int(self.lines[row]), message)

    def refuse(self, bad: Array, message: str) -> None:
        """Fail each row where the mask `bad` is true."""
        for row in np.flatnonzero(bad).tolist():
            self.fail(row, message)

    def is_valid(self) -> Array:
        """For each row, whether it has not failed so far."""
        return ~np.isin(self.lines, list(self.failed))

    def as_lenient(self) -> "Table":
        """A lenient copy of the table, for reading a column whose bad cells become NaN and fail no row of this one."""
        return replace(self, lenient=True, failed={})

    def with_meaning(self, index: int, meaning: str, quantity: Quantity) -> "Table":
        """A copy in which this column alone holds the quantity."""
        meanings = ["" if quantity.match(one) else one for one in self.meanings]
        meanings[index] = meaning
        return replace(self, meanings=meanings)

    def check_all_are_valid(self) -> None:
        for row in np.flatnonzero(~self.is_valid())[:1].tolist():
            raise self.error(row, self.failed[self.lines[row]])

    def check_some_are_valid(self) -> None:
        if not self.is_valid().any():
            self.check_all_are_valid()

    def failures(self, names: Sequence[str] | Array) -> list[tuple[str, str]]:
        """The name and the error of each row that has failed. `names` has an entry for every row."""
        self.account.fail(self.lines[~self.is_valid()])
        rows = np.flatnonzero(~self.is_valid()).tolist()
        return [(names[row], str(self.error(row, self.failed[self.lines[row]]))) for row in rows]

    def candidates(self, quantity: Quantity) -> list[tuple[int, str]]:
        """The index and the unit of the columns that match this quantity best."""
        by_rank: dict[int, list[tuple[int, str]]] = {}
        for index, meaning in enumerate(self.meanings):
            if found := quantity.match(meaning):
                rank = _CHOSEN_RANK if index in self.chosen else found.rank
                by_rank.setdefault(rank, []).append((index, found.unit))
        return by_rank[min(by_rank)] if by_rank else []

    def _find(self, quantity: Quantity) -> tuple[int, str] | None:
        found = self.candidates(quantity)
        if len(found) > 1:
            both = " and ".join(quoted(self.headings[index]) for index, _ in found[:2])
            remedy = f"Rename one, or choose the {quantity.role} with `columns=`."
            raise self.error(None, f"the columns {both} both look like {quantity.title}. {remedy}")
        if found:
            return found[0]
        if quantity.units:
            self._refuse_unknown_units(quantity)
        return None

    def _refuse_unknown_units(self, quantity: Quantity) -> None:
        for heading, meaning in zip(self.headings, self.meanings, strict=True):
            name, unit = name_and_unit(meaning)
            if unit and len(plain_key(name)) > 1 and quantity.unit_in(name) == "":
                raise self.error(None, f"the unit in {quoted(heading)} is not known. Write one like {quantity.title}.")

    def has(self, quantity: Quantity) -> bool:
        return self._find(quantity) is not None

    def is_filled(self, quantity: Quantity) -> bool:
        """Whether the quantity has a column with at least one value."""
        cells = (cell for index, _ in self.candidates(quantity) for cell in self.columns[index])
        return any(cell.strip().lower() not in MISSING for cell in cells)

    def is_chosen(self, quantity: Quantity) -> bool:
        """Whether the user chose the quantity's column with `columns=`."""
        return any(index in self.chosen for index, _ in self.candidates(quantity))

    def warn_of_ignored_columns(self, read: Sequence[Quantity]) -> None:
        """Warn of each column that the user gave a role which is not among those `read`."""
        for index in sorted(self.chosen):
            if self.meanings[index] and not any(quantity.match(self.meanings[index]) for quantity in read):
                heading = quoted(self.headings[index])
                self.warnings.append(f"The role that `columns=` gives {heading} has no effect here.")

    def lacks(self, *quantities: Quantity) -> LineError:
        """The error for a table that has none of these quantities."""
        for index, _ in (found for quantity in quantities for found in self.candidates(quantity)):
            return self.error(None, f"the column {quoted(self.headings[index])} is empty. Export the table again.")
        titles = " or ".join(repr(quantity.title) for quantity in quantities)
        remedy = f"Add one, or give one of those the role {quantities[0].role} with `columns=`."
        return self.error(None, f"there is no column like {titles}. The headings are {listed(self.headings)}. {remedy}")

    def require(self, quantity: Quantity) -> tuple[int, str]:
        """The index and the unit of a column that must be there."""
        found = self._find(quantity)
        if found is None:
            raise self.lacks(quantity)
        return found

    def unit(self, quantity: Quantity) -> str:
        return self.require(quantity)[1]

    def heading(self, quantity: Quantity) -> str:
        return self.headings[self.require(quantity)[0]]

    def take_mobility_as(self, quantity: Quantity) -> None:
        """If the table lacks `quantity`, read it from a column headed only "mobility", as MS-DIAL writes it."""
        if self.has(quantity) or not self.has(q.MOBILITY):
            return
        index, _ = self.require(q.MOBILITY)
        self.meanings[index] = quantity.title
        self.warnings.append(
            f"The column {quoted(self.headings[index])} has no unit, and is taken as {quantity.title}."
        )

    def texts_or(self, quantity: Quantity, default: str = "") -> list[str]:
        """A column as text, with `default` for empty cells, or for every row if the column is missing."""
        if not self.has(quantity):
            return [default] * len(self.lines)
        return [text or default for text in self.texts(quantity)]

    def pass_over(self, quantity: Quantity) -> None:
        """Note that the quantity's columns are unused for a reason that is plain, or that a warning gives."""
        for index, _ in self.candidates(quantity):
            self.account.pass_over(self.headings[index])

    def texts(self, quantity: Quantity) -> list[str]:
        index, _ = self.require(quantity)
        self.account.read_as(self.headings[index], quantity.title)
        return [cell.strip() for cell in self.columns[index]]

    def own_columns(self, *reported: Quantity) -> dict[str, list[str]]:
        """The cells as text, by heading, of every column but those of the quantities that a result reports itself.

        A result keeps its row of these, as a dict, under the key `records.OWN_COLUMNS`. CSV, Excel and DataFrames
        then have them after our own columns.
        """
        excluded = {index for quantity in reported for index, _ in self.candidates(quantity)}
        own: dict[str, list[str]] = {}
        for index, (heading, cells) in enumerate(zip(self.headings, self.columns, strict=True)):
            if index in excluded or not (heading or any(cells)):
                continue
            key = heading or f"column {index + 1}"
            while key in own:
                key += f" ({index + 1})"
            own[key] = [cell.strip() for cell in cells]
        return own

    def numbers(self, quantity: Quantity, *, gaps: bool = False) -> Array:
        """A column in the quantity's base unit. With `gaps`, an empty cell is NaN and not an error."""
        index, unit = self.require(quantity)
        if quantity.sign_last and any(cell.rstrip().endswith(("+", "-")) for cell in set(self.columns[index])):
            self.columns[index] = [re.sub(r"^\s*(\d+)([+-])\s*$", r"\2\1", cell) for cell in self.columns[index]]
        values = self.parsed(index, quantity.title_in(unit), gaps=gaps)
        heading = quoted(self.headings[index])
        if quantity.units and not unit and "" not in quantity.units:
            if quantity.assumed is None:
                raise self.error(None, f"the column {heading} needs its unit, as in {quantity.title!r}.")
            unit = plain_key(quantity.assumed)
            self.warnings.append(f"The column {heading} has no unit, so {quantity.assumed} is assumed.")
        if quantity.units:
            values = quantity.convert(values, unit)
        for row in np.flatnonzero(values <= quantity.low).tolist():
            self.fail(row, f"{quoted(self.columns[index][row])} is too low for {heading}. Correct it.")
            values[row] = np.nan
        return values

    def blank_placeholders(self, quantity: Quantity) -> None:
        """Blank the cells of a column that hold -1 or 0, which programs write where they have no value."""
        for index, _ in self.candidates(quantity):
            self.columns[index] = ["" if _PLACEHOLDER.fullmatch(cell) else cell for cell in self.columns[index]]

    def optional_numbers(self, quantity: Quantity) -> Array:
        """Read an optional column as numbers. Values that are missing, or have no unit, are NaN."""
        if self.has(quantity):
            if self.unit(quantity) or quantity.assumed:
                return self.numbers(quantity, gaps=True)
            self.warnings.append(f"The {quantity.names[0]} column has no unit, so it is not used.")
        return np.full(len(self.lines), np.nan)

    def _as_numbers(self, cells: Sequence[str]) -> Array:
        try:
            return as_numbers(cells, self.columns, self.delimiter)
        except AmbiguousCommaError:
            for row, cell in enumerate(cells):
                if "," in cell:
                    self.fail(row, ambiguous_comma(cell))
            return as_numbers(["" if "," in cell else cell for cell in cells], self.columns, self.delimiter)

    def parsed(self, index: int, role: str, *, gaps: bool = False) -> Array:
        """Parse the column at `index` as numbers, without converting units. A bad cell fails its row."""
        self.account.read_as(self.headings[index], role)
        cells = self.columns[index]
        try:
            values = self._as_numbers(cells)
        except AmbiguousCellError as error:  # which makes the whole column ambiguous
            raise self.error(error.row, str(error)) from None
        for row in np.flatnonzero(~np.isfinite(values)).tolist():
            values[row] = np.nan
            if not (gaps and cells[row].strip().lower() in MISSING):
                what = f"{quoted(cells[row])} is not a finite number" if cells[row].strip() else "the cell is empty"
                self.fail(row, f"{what}, under {quoted(self.headings[index])}. Correct or remove the row.")
        return values


def _without_formula_guards(cells: Sequence[str]) -> Sequence[str]:
    """The cells without the apostrophe that our CSV puts before text that a spreadsheet would run."""
    return (
        [_FORMULA_GUARD.sub("", cell) if cell[:1] == "'" else cell for cell in cells]
        if "'" in "".join(cells)
        else cells
    )


def table_of(
    grid: Grid, choices: ColumnChoices | None = None, wanted: Sequence[Quantity] = (), *, lenient: bool = False
) -> Table:
    """Give a grid's columns their meanings, and open its account."""
    if grid.ragged and not lenient:
        line = min(grid.ragged)
        raise LineError(f"{grid.path}, line {line + 1}: {grid.ragged[line]}")
    if grid.delimiter:  # so it is a CSV file, or a workbook that may have been one
        grid.headings = list(_without_formula_guards(grid.headings))
        grid.columns = list(map(_without_formula_guards, grid.columns))
    add_stated_gas(grid)
    chosen = chosen_meanings(grid, {} if choices is None else choices, [*wanted, *q.ALL])
    meanings = [chosen.get(index, meaning) for index, meaning in enumerate(stated_meanings(grid))]
    for index, meaning in enumerate(meanings):
        meanings[index], grid.columns[index] = with_unit_in_heading(meaning, grid.columns[index], [*wanted, *q.ALL])
    pairs = zip(grid.headings, grid.columns, strict=True)
    filled = [heading for heading, cells in pairs if any(cell.strip().lower() not in MISSING for cell in cells)]
    account = open_account(grid.path, [heading for heading in filled if heading])
    for index in (index for index, meaning in chosen.items() if not meaning):
        account.pass_over(grid.headings[index])
    account.expect([*grid.skipped, *grid.lines] if grid.skipped else grid.lines)
    for reason in dict.fromkeys(grid.skipped.values()):
        account.skip([line for line, why in grid.skipped.items() if why == reason], reason)
    return Table(
        **vars(grid), meanings=meanings, account=account, chosen=set(chosen), lenient=lenient, failed=dict(grid.ragged)
    )


def read_table(
    source: TableSource, wanted: Sequence[Quantity], *, columns: ColumnChoices | None = None, lenient: bool = False
) -> Table:
    """The table whose header names most of the `wanted` quantities. Titles above it are passed over.

    `columns` is the user's keyword, as in {"name": "Sample", "drift-time": "Arrival (us)"}. A role is any heading
    that we know, with or without a unit. A command gets it from `flags.Columns` by `flags.column_choices`.

    With `lenient`, a row with a bad cell or too many cells fails, and the others go on: see `Table.failures`.
    The reader must enter each row that gives a result in the table's `account`.
    """
    grid = read_grid(source, [*wanted, *chosen_headings({} if columns is None else columns)])
    return table_of(grid, columns, wanted, lenient=lenient)
