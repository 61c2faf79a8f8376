"""The warnings and user's cells that each row of a long table carries into its result."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from iondrift.core.errors import unique
from iondrift.core.units import Array


def warnings_by_row(warnings: Iterable[str], conditional: Mapping[str, Array]) -> list[list[str]]:
    """Each row's warnings: all of `warnings`, and those in `conditional` whose mask is true for the row.

    Rows with the same warnings share a list, since there may be millions.
    """
    lists = [list(unique(warnings))]
    which = np.zeros(len(next(iter(conditional.values()))), dtype=int)
    for warning, applies in conditional.items():
        which[applies] += len(lists)
        lists += [[*others, warning] for others in lists]
    return [lists[index] for index in which.tolist()]


def cells_by_row(columns: Mapping[str, Sequence[str]], rows: Array) -> list[dict[str, str]]:
    """The cells of each of these rows, by heading."""
    if not columns:
        return [{}] * len(rows)
    indices = rows.tolist()
    chosen = [[cells[row] for row in indices] for cells in columns.values()]
    return [dict(zip(columns, cells, strict=True)) for cells in zip(*chosen, strict=True)]
