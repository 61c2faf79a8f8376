"""What the drawings share."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from iondrift.core.columns import COLUMNS, label
from iondrift.core.records import JsonObject
from iondrift.core.units import Array
from iondrift.report.characters import without_controls

MOST_SERIES, MOST_POINTS = 40, 2000
COLOURS = 10  # Matplotlib has this many, and then they repeat
_LINE_STYLES, _MARKERS = ("-", "--", ":", "-."), "os^D"
_LEGEND_ROW_INCHES = 0.18
_LONGEST_NAME = 36


def short_name(name: str) -> str:
    """A name that fits beside an axis. A long one loses its middle, since isomers' names often differ at the end."""
    name = without_controls(name)
    half = _LONGEST_NAME // 2
    return name if len(name) <= _LONGEST_NAME else f"{name[:half]}…{name[1 - half :]}"


def marker_of(index: int) -> str:
    """The marker of a series, which changes when the colours repeat."""
    return _MARKERS[index // COLOURS]


def values(rows: Sequence[JsonObject], key: str | None) -> Array:
    """One key's value in each row, with NaN where it is missing."""
    return np.array([row.get(key or "") for row in rows], dtype=float)


def name_points(line: Any, rows: Sequence[JsonObject]) -> None:
    """Note which ion each of a line's points is, for a display that tells it on hovering."""
    line.point_names = [without_controls(row["name"]) for row in rows]


def of_how_many(results: Sequence[JsonObject]) -> str:
    """What a title of curves says where there are more than a plot can show."""
    return f" (the first {MOST_SERIES} of {len(results):,})" if len(results) > MOST_SERIES else ""


def first_points(figure: Any, rows: Sequence[JsonObject]) -> Sequence[JsonObject]:
    """As many rows as a plot can show. If there are more, its title says so."""
    if len(rows) > MOST_POINTS:
        figure.suptitle(f"The first {MOST_POINTS:,} of {len(rows):,}")
    return rows[:MOST_POINTS]


def draw_curve(axes: Any, rows: list[JsonObject], x: str, y: str, name: str, **style: Any) -> Any:
    """Plot the key `y` against `x`, with a band of one standard error. Returns the line."""
    order = np.argsort(values(rows, x))
    xs, ys, error = (values(rows, key)[order] for key in (x, y, COLUMNS[y].error))
    index = len(axes.collections)  # each earlier curve has left its band
    marker = marker_of(index) if len(rows) <= 30 else ""
    usual = {"linestyle": _LINE_STYLES[index // COLOURS], "marker": marker, "markersize": 3}
    (line,) = axes.plot(xs, ys, label=f" {name}", **usual | style)
    axes.fill_between(xs, ys - error, ys + error, color=line.get_color(), alpha=0.2, linewidth=0)
    axes.set(xlabel=label(x), ylabel=label(y))
    return line


def draw_fitted_peaks(
    axes: Any, readings: list[float], intensity: list[float], baseline: float, peaks: list[tuple[float, float, float]]
) -> None:
    """Plot a measured spectrum with its Gaussians, each given by its centre, its FWHM and its height."""
    smooth = np.linspace(readings[0], readings[-1], 400)
    total = np.full(len(smooth), baseline)
    for place, (centre, fwhm, height) in enumerate(peaks):
        rise = height * 0.5 ** ((2 * (smooth - centre) / fwhm) ** 2)
        axes.fill_between(smooth, baseline, baseline + rise, color=f"C{place}", alpha=0.3, linewidth=0)
        total += rise
    axes.plot(readings, intensity, ".", markersize=3 if peaks else 10, color="0.35", label="measured")
    if peaks:
        axes.plot(smooth, total, color="C3", linewidth=1, label="fit")


def series_names(results: Sequence[JsonObject], parts: Callable[[JsonObject], list[str]]) -> tuple[str, list[str]]:
    """A title of what the results share, and for each a name of what sets it apart."""
    described = [list(map(without_controls, parts(result))) for result in results]
    differs = [len(set(column)) > 1 for column in zip(*described, strict=True)]
    shared = ", ".join(part for part, varies in zip(described[0], differs, strict=True) if part and not varies)
    return shared, [
        ", ".join(part for part, varies in zip(one, differs, strict=True) if part and varies) for one in described
    ]


def add_legend(figure: Any, axes: Any, columns: int = 3) -> None:
    handles, names = axes.get_legend_handles_labels()
    if len(names) < 2:
        return
    figure.legend(handles, names, loc="outside lower center", ncols=min(len(names), columns))
    further_rows = math.ceil(len(names) / columns) - 1
    page = figure.figure  # the whole, if this is a part of a figure
    page.set_figheight(page.get_figheight() + further_rows * _LEGEND_ROW_INCHES)
