"""What the drawings share."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from iondrift.core.columns import COLUMNS, label
from iondrift.core.records import JsonObject
from iondrift.core.units import Array

MOST_SERIES, MOST_POINTS = 40, 2000


def values(rows: Sequence[JsonObject], key: str | None) -> Array:
    """One key's value in each row, with NaN where it is missing."""
    return np.array([row.get(key or "") for row in rows], dtype=float)


def draw_curve(axes: Any, rows: list[JsonObject], x: str, y: str, name: str, **style: Any) -> Any:
    """Plot the key `y` against `x`, with a band of one standard error. Returns the line."""
    order = np.argsort(values(rows, x))
    xs, ys, error = (values(rows, key)[order] for key in (x, y, COLUMNS[y].error))
    (line,) = axes.plot(xs, ys, label=f" {name}", **{"marker": "o" if len(rows) <= 30 else "", "markersize": 3} | style)
    axes.fill_between(xs, ys - error, ys + error, color=line.get_color(), alpha=0.2, linewidth=0)
    axes.set(xlabel=label(x), ylabel=label(y))
    return line


def series_names(results: Sequence[JsonObject], parts: Callable[[JsonObject], list[str]]) -> tuple[str, list[str]]:
    """A title of what the results share, and for each a name of what sets it apart."""
    described = [parts(result) for result in results]
    differs = [len(set(column)) > 1 for column in zip(*described, strict=True)]
    shared = ", ".join(part for part, varies in zip(described[0], differs, strict=True) if not varies)
    return shared, [", ".join(part for part, varies in zip(one, differs, strict=True) if varies) for one in described]


def add_legend(figure: Any, axes: Any) -> None:
    handles, names = axes.get_legend_handles_labels()
    if len(names) > 1:
        figure.legend(handles, names, loc="outside lower center", ncols=min(len(names), 3))
