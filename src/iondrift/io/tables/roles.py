"""Columns whose meaning is not in their heading: the user chose it, or a unit beside or in their cells gives it."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import TypeAlias

from iondrift.core.errors import InputError, unknown
from iondrift.io.tables import quantities as q
from iondrift.io.tables.cells import MISSING
from iondrift.io.tables.grid import Grid, is_number
from iondrift.io.tables.headings import Quantity, listed, name_and_unit, plain_key
from iondrift.io.text import LineError, quoted

ColumnChoices: TypeAlias = Mapping[str, str]  # the heading for each role
UNUSED = "unused"  # the role of a column that is not to be read

# The units that Skyline and mzmine write beside a column called "ion mobility", and what it then holds.
_MOBILITY_KINDS = {
    **dict.fromkeys(("ms", "msec", "drifttimems", "drifttimemsec"), q.TIME.title),
    **dict.fromkeys(("vscm2", "inversek0", "inversek0vscm2", "inversek0vsecpercm2", "tims"), q.INVERSE_K0.title),
    **dict.fromkeys(("cm2vs", "cm2v1s1"), q.K.title),
}
_STATED_GAS = re.compile(
    r"(?i:^\W*(?:drift |buffer |carrier )?gas\W+(?P<above>helium|nitrogen|argon|air|He|Ar|N2|O2|CO2)\W*$)"
    r"|^(?:Calculated by )?iondrift (?:\S+ \w+ )?in (?P<ours>[\w:,.]*\w)"
)
_LETTER = re.compile(r"[^\W\d_eE]")
_WITH_UNIT = re.compile(r"\s*(?P<number>[+-]?[\d.,]+(?:[eE][+-]?\d+)?)\s*(?P<unit>°?[^\W\d_].*)")


def chosen_headings(choices: ColumnChoices) -> list[Quantity]:
    """A quantity for each heading in `columns=`, so that the header search recognises it."""
    if not isinstance(choices, Mapping) or not all(isinstance(text, str) for pair in choices.items() for text in pair):
        raise InputError("`columns=` takes a heading for each role, as in {'name': 'Sample'}.")
    keys = [{plain_key(heading), plain_key(name_and_unit(heading)[0])} for heading in choices.values()]
    return [_ChosenHeading(heading, tuple(names)) for heading, names in zip(choices.values(), keys, strict=True)]


class _ChosenHeading(Quantity):
    """A quantity that matches only one heading, which the user chose."""

    def unit_in(self, heading: str) -> str | None:
        is_match = heading.strip() == self.title or plain_key(heading) in filter(None, self.names)
        return "" if is_match else None


def _columns_headed(headings: Sequence[str], heading: str) -> list[int]:
    """The indices of the columns with this heading. The user may add a unit that the file lacks, or omit its own."""
    key = plain_key(heading) or heading
    bare_key = plain_key(name_and_unit(heading)[0]) or heading
    comparisons = (
        [one == heading.strip() for one in headings],
        [plain_key(one) == key for one in headings],
        [plain_key(name_and_unit(one)[0]) == key or plain_key(one) == bare_key for one in headings],
    )
    matches = next(filter(any, comparisons), [])
    return [index for index, is_match in enumerate(matches) if is_match]


def _not_found(heading: str, headings: Iterable[str]) -> str:
    return f"`columns=` names {quoted(heading)}, but the headings are {listed(headings)}. Choose one of those."


def _column_headed(grid: Grid, heading: str) -> int:
    place = f"{grid.path}, line {grid.header_line + 1}"
    found = _columns_headed(grid.headings, heading)
    if not found:
        raise LineError(f"{place}: {_not_found(heading, grid.headings)}")
    if len(found) > 1:
        raise LineError(f"{place}: several columns are headed {quoted(heading)}. Rename one.")
    return found[0]


class SharedChoices(dict[str, str]):
    """The choices of a command that reads several tables. Each holds for the tables that have its heading."""

    def __init__(self, choices: ColumnChoices) -> None:
        super().__init__(choices)
        self._seen: list[str] = []

    def for_table(self, grid: Grid) -> ColumnChoices:
        self._seen += grid.headings
        return {role: heading for role, heading in self.items() if _columns_headed(grid.headings, heading)}

    def without_unused(self) -> "SharedChoices":
        """For another table, where a column of the same heading may well be needed."""
        others = SharedChoices({role: heading for role, heading in self.items() if not role.startswith(UNUSED)})
        others._seen = self._seen
        return others

    def check_all_were_found(self) -> None:
        for heading in self.values():
            if not _columns_headed(self._seen, heading):
                raise InputError(_not_found(heading, dict.fromkeys(self._seen)))


def _with_unit(role: str, quantity: Quantity, headings: Sequence[str]) -> str:
    """The role as a heading, with its own unit, or else the first unit that one of `headings` names."""
    if quantity.unit_in(role) != "" or not quantity.units:
        return role
    for heading in headings:
        bracketed = name_and_unit(heading)[1]
        last_word = re.split(r"[\s_/,]+", heading)[1:][-1:]
        if bracketed:
            return f"{role} ({bracketed})"
        if last_word and plain_key(last_word[0]) in quantity.units:
            return f"{role} ({last_word[0]})"
    return role


def chosen_meanings(grid: Grid, choices: ColumnChoices, known: Sequence[Quantity]) -> dict[int, str]:
    """For each column that the user gave a role, by index, an equivalent heading that iondrift recognises."""
    if isinstance(choices, SharedChoices):
        choices = choices.for_table(grid)
    meanings: dict[int, str] = {}
    for role, heading in choices.items():
        if role.startswith(UNUSED):  # unused-2 and so on, since each role is given once
            meanings[_column_headed(grid, heading)] = ""
            continue
        quantities = [one for one in known if one.match(role) or one.match(name_and_unit(role)[0])]
        if not quantities:
            raise unknown("role", role, dict.fromkeys(quantity.role for quantity in known))
        quantity = quantities[0]
        index = _column_headed(grid, heading)
        if index in meanings:
            raise InputError(f"`columns=` gives {quoted(heading)} two roles. Choose one.")
        meanings[index] = _with_unit(role, quantity, (heading, grid.headings[index]))
        if not quantity.match(meanings[index]):
            unit = quoted(name_and_unit(meanings[index])[1])
            raise InputError(f"{grid.path}: the unit {unit} is not known. In `columns=`, write {quantity.title!r}.")
    return meanings


def _mobility_meaning(grid: Grid, heading: str) -> str:
    """The heading of the quantity that an "ion mobility" column holds, from its unit or from a column of units."""
    units = {name_and_unit(heading)[1]} - {""}
    for other, cells in zip(grid.headings, grid.columns, strict=True):
        if not units and q.MOBILITY_UNIT.match(other):
            units = {cell.strip() for cell in set(cells) if cell.strip().lower() not in MISSING}
    if not units:
        return heading
    kinds = {_MOBILITY_KINDS.get(plain_key(unit), "") for unit in units}
    if len(kinds) > 1:
        raise LineError(
            f"{grid.path}: {quoted(heading)} is in several units, {listed(sorted(units))}. Split the table."
        )
    return kinds.pop()


def add_stated_gas(grid: Grid) -> None:
    """Give a table a column of its gas, if it has none but names one: above its header, or as our libraries do."""
    if any(q.GAS.match(heading) for heading in grid.headings):
        return
    for text in (*grid.preamble, *(cells[0] for cells in grid.columns)):
        if found := _STATED_GAS.search(text):
            grid.headings.append(q.GAS.title)
            grid.columns.append([found["above"] or found["ours"]] * len(grid.lines))
            return


def stated_meanings(grid: Grid) -> list[str]:
    """The headings, but with "ion mobility" as the quantity that its unit shows it to be."""
    meanings = list(grid.headings)
    mobilities = {}
    for index, heading in enumerate(grid.headings):
        if found := q.MOBILITY.match(name_and_unit(heading)[0]):
            mobilities[index] = found.rank
        if plain_key(heading) == "ions" and is_number(grid.columns[index][0]):  # a count, where MetaboScape has adducts
            meanings[index] = ""
        name, unit = name_and_unit(heading)
        if name.lower() == "x" and plain_key(unit) in q.TIME.units:  # MassHunter heads a spectrum by its axes
            meanings[index] = f"time ({unit})"
    if mobilities:
        index = min(mobilities, key=mobilities.__getitem__)
        meaning = _mobility_meaning(grid, grid.headings[index])
        same = [one for one in (q.TIME, q.INVERSE_K0, q.K) if one.match(meaning)]
        is_repeat = any(one.match(heading) for one in same for heading in grid.headings)
        meanings[index] = "" if is_repeat else meaning
    return meanings


def with_unit_in_heading(meaning: str, cells: Sequence[str], known: Sequence[Quantity]) -> tuple[str, Sequence[str]]:
    """A column's meaning and cells, with a unit that the cells carry, as in "14.56 ms", moved to the meaning.

    A cell is left as it is, to be refused, if its unit is not the heading's or the other cells'.
    """
    quantity = next((one for one in known if one.units and one.match(meaning)), None)
    if quantity is None or not _LETTER.search("".join(cells)):
        return meaning, cells
    split = [_WITH_UNIT.fullmatch(cell) for cell in cells]
    unit = quantity.unit_in(meaning) or ""
    if not unit:
        filled = (found for found, cell in zip(split, cells, strict=True) if cell.strip().lower() not in MISSING)
        units = {plain_key(found["unit"]) if found else "" for found in filled}
        if len(units) != 1 or not (unit := units.pop()) or unit not in quantity.units:
            return meaning, cells
        meaning = f"{meaning} ({unit})"
    rule = quantity.units[unit]
    return meaning, [
        found["number"] if found and quantity.units.get(plain_key(found["unit"]) or "?") == rule else cell
        for found, cell in zip(split, cells, strict=True)
    ]
