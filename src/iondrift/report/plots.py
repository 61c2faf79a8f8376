"""A report as a figure. Bands and bars are one standard error."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from iondrift.io.atomic import writing
from iondrift.model.units import Array
from iondrift.report.columns import COLUMNS, label
from iondrift.report.layout import theory_of

SUFFIXES = (".png", ".svg", ".pdf")

_MOST_SERIES = 40
_STYLE = {
    "text.parse_math": False,  # users' names are text, dollar signs included
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "grid.alpha": 0.25,
    "legend.frameon": False,
    "legend.fontsize": "small",
    "savefig.dpi": 150,
}


def values(rows: list[dict[str, Any]], key: str | None) -> Array:
    return np.array([row.get(key or "") for row in rows], dtype=float)


def draw_curve(axes: Any, rows: list[dict[str, Any]], x: str, y: str, name: str, **style: Any) -> Any:
    order = np.argsort(values(rows, x))
    across, up, error = (values(rows, key)[order] for key in (x, y, COLUMNS[y].error))
    (line,) = axes.plot(
        across, up, label=f" {name}", **{"marker": "o" if len(rows) <= 30 else "", "markersize": 3} | style
    )
    axes.fill_between(across, up - error, up + error, color=line.get_color(), alpha=0.2, linewidth=0)
    axes.set(xlabel=label(x), ylabel=label(y))
    return line


def series_names(results: list[dict[str, Any]], parts: Callable[[dict[str, Any]], list[str]]) -> tuple[str, list[str]]:
    """A title of what the results share, and for each a name of what sets it apart."""
    described = [parts(result) for result in results]
    differs = [len(set(column)) > 1 for column in zip(*described, strict=True)]
    shared = ", ".join(part for part, varies in zip(described[0], differs, strict=True) if not varies)
    return shared, [", ".join(part for part, varies in zip(one, differs, strict=True) if varies) for one in described]


def add_legend(figure: Any, axes: Any) -> None:
    handles, names = axes.get_legend_handles_labels()
    if len(names) > 1:
        figure.legend(handles, names, loc="outside lower center", ncols=min(len(names), 3))


def _ccs(figure: Any, document: dict[str, Any]) -> None:
    results, axes = document["results"], figure.subplots()
    shared, names = series_names(results, lambda result: [result["name"], result["gas"], result["method"]])
    if len(set(values(results, "temperature_K"))) > 1:
        for name in list(dict.fromkeys(names))[:_MOST_SERIES]:
            rows = [result for result, its in zip(results, names, strict=True) if its == name]
            draw_curve(axes, rows, "temperature_K", "ccs_A2", name)
        add_legend(figure, axes)
    else:
        results, shared = results[:_MOST_SERIES], f"{shared}, {results[0]['temperature_K']:g} K".lstrip(", ")
        figure.set_figheight(1.8 + 0.3 * len(results))
        for place, result in enumerate(results):
            if conformers := result["conformers"]:
                sizes = 5 + 200 * values(conformers, "weight")
                axes.scatter(values(conformers, "ccs_A2"), [place] * len(conformers), sizes, "C1", alpha=0.4)
        places = range(len(results))
        axes.errorbar(values(results, "ccs_A2"), places, xerr=values(results, "ccs_error_A2"), fmt="o", capsize=3)
        axes.set(
            xlabel=label("ccs_A2"), yticks=places, yticklabels=names[: len(results)], ylim=(len(results) - 0.5, -0.5)
        )
    figure.suptitle(shared)


def _mobility(figure: Any, document: dict[str, Any]) -> None:
    results = document["results"][:_MOST_SERIES]
    shared, names = series_names(results, lambda r: [r["name"], r["gas"], f"{r['temperature_K']:g} K", theory_of(r)])
    for axes, key in zip(figure.subplots(1, 2), ("k0_cm2_per_Vs", "alpha"), strict=True):
        for result, name in zip(results, names, strict=True):
            draw_curve(axes, result["points"], "field_Td", key, name)
        if best := document.get("separation"):
            axes.axvline(best["field_Td"], color="0.4", linestyle=":", label="best separation")
    add_legend(figure, axes)
    figure.suptitle(shared)


_DRAWINGS = {"ccs": _ccs, "mobility": _mobility}


def save_plot(document: dict[str, Any], path: Path) -> None:
    import matplotlib
    from matplotlib.figure import Figure

    with matplotlib.rc_context(_STYLE), writing(path) as temporary:  # type: ignore[arg-type]
        figure = Figure(figsize=(9, 4), layout="constrained")
        _DRAWINGS[document["settings"]["command"]](figure, document)
        figure.savefig(temporary)
