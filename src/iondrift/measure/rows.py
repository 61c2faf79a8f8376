"""What each row of a long table takes into its result, besides its numbers."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from iondrift.core.errors import unique
from iondrift.core.units import Array


def warnings_by_row(warnings: Iterable[str], doubts: Mapping[str, Array]) -> list[list[str]]:
    """All the notes, and the doubts that are true of the row. Like rows share a list, since there may be millions."""
    lists = [list(unique(warnings))]
    which = np.zeros(len(next(iter(doubts.values()))), dtype=int)
    for doubt, applies in doubts.items():
        which[applies] += len(lists)
        lists += [[*others, doubt] for others in lists]
    return [lists[index] for index in which.tolist()]


def cells_by_row(columns: Mapping[str, Sequence[str]], rows: Array) -> list[dict[str, str]]:
    """The cells of each of these rows, by heading."""
    if not columns:
        return [{}] * len(rows)
    indices = rows.tolist()
    chosen = [[cells[row] for row in indices] for cells in columns.values()]
    return [dict(zip(columns, cells, strict=True)) for cells in zip(*chosen, strict=True)]
