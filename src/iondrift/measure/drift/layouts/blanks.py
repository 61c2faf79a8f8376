"""Tables that describe an ion on its first row only, as merged cells do."""

import itertools
import math
from collections import Counter
from dataclasses import replace

import numpy as np

from iondrift.io.tables import quantities as q
from iondrift.io.tables.table import Quantity, Table

_RUN_COLUMNS = {q.SET.title, q.GAS.title, q.LENGTH.title}
_CHARGE_STATE_COLUMNS = {q.ADDUCT.title, q.CHARGE.title}
_MASSES = {q.MZ.title, q.MASS.title}
_DESCRIBING = (q.SET, q.GAS, q.LENGTH, q.ADDUCT, q.CHARGE, q.MZ, q.MASS, q.NEUTRAL_MASS)
_MASS_RELATIVE_TOLERANCE = 5e-5
_NO_NAME = {"-", "--", "–", "—", '"', "''", "〃", "”", "ditto", "n/a", "#n/a", "nan", "none", "null"}  # Na is an ion

Cells = dict[str, list[str]]  # by the quantity's title


def _is_same_mass(cell: str, other: str) -> bool:
    try:
        return math.isclose(
            float(cell.replace(",", ".")), float(other.replace(",", ".")), rel_tol=_MASS_RELATIVE_TOLERANCE
        )
    except ValueError:
        return False


def _differences(described: Cells, row: int) -> set[str]:
    """The quantities in which a row's filled cells differ from the row above."""
    found = set()
    for title, cells in described.items():
        is_repeat = cells[row] in ("", cells[row - 1])
        if not (is_repeat or (title in _MASSES and _is_same_mass(cells[row], cells[row - 1]))):
            found.add(title)
    return found


def _ambiguous_rows(names: list[str]) -> set[int]:
    """The rows whose blank name is ambiguous. Where most rows are named, a blank may be an omission for any ion."""
    uses = Counter(filter(None, names))
    if 2 * uses.total() <= len(names) or len(uses) == 1:
        return set()
    ambiguous: set[int] = set()
    named_rows = [row for row, name in enumerate(names) if name]
    for above, below in itertools.pairwise([*named_rows, len(names)]):
        blanks = range(above + 1, below)
        is_within_one_ion = below < len(names) and names[below] == names[above]
        is_named_once = len(blanks) > 1 and uses[names[above]] == 1
        if not (is_within_one_ion or is_named_once):
            ambiguous.update(blanks)
    return ambiguous


def _is_series(table: Table) -> bool:
    """Whether an ion is expected to have many rows, which it is not in a list of features at one field."""
    fields = [quantity for quantity in (q.VOLTAGE, q.FIELD, q.REDUCED_FIELD) if table.has(quantity)]
    if any(len(set(table.texts(quantity))) > 1 for quantity in fields):
        return True
    return table.has(q.INTENSITY) and not table.is_filled(q.MZ)


def filled_down(table: Table) -> Table:
    """Fill blank cells from the row above.

    A row that contradicts nothing continues the one above. In a series, so does a new adduct of its compound.
    """
    naming: list[Quantity] = [quantity for quantity in (q.NAME, q.ID) if table.is_filled(quantity)][:1]
    quantities = naming + [quantity for quantity in _DESCRIBING if len(table.candidates(quantity)) == 1]
    described = {quantity.title: table.texts(quantity) for quantity in quantities}
    names = [""] * len(table.lines)
    if naming:
        names = ["" if name.lower() in _NO_NAME else name for name in table.texts(naming[0])]
        described[naming[0].title] = names
    is_series = _is_series(table)
    if all(map(all, described.values())) or not (naming or is_series):
        return table
    ambiguous = _ambiguous_rows(names)
    is_complete = np.all([list(map(bool, cells)) for cells in described.values()], axis=0)
    carried = False
    for row in (np.flatnonzero(~is_complete[1:]) + 1).tolist():
        differences = _differences(described, row)
        if differences <= _RUN_COLUMNS:
            columns = list(described.values())
        elif naming and is_series and differences & _CHARGE_STATE_COLUMNS:
            columns = [names]
        else:
            continue
        gaps = [cells for cells in columns if cells[row - 1] and not cells[row]]
        if gaps and not names[row]:
            if row in ambiguous:
                table.fail(row, "the name is missing, and the row may be of another ion than the last. Fill it in.")
            else:
                carried = True
        for cells in gaps:
            cells[row] = cells[row - 1]
    if carried:
        table.warnings.append("A row without a name is taken to continue the one above it, unless its m/z differs.")
    filled = {table.require(quantity)[0]: described[quantity.title] for quantity in quantities}
    return replace(table, columns=[filled.get(index, cells) for index, cells in enumerate(table.columns)])
