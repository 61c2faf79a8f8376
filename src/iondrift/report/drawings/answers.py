"""Drawings of a ranking, and of the peaks that an instrument would show."""

from typing import Any

import numpy as np

from iondrift.core.columns import label
from iondrift.core.records import JsonObject
from iondrift.core.units import Array
from iondrift.report.characters import without_controls
from iondrift.report.document import Document, rankings_of
from iondrift.report.drawings.parts import (
    COLOURS,
    MOST_SERIES,
    add_legend,
    first_points,
    name_points,
    short_name,
    values,
)

_PANEL_INCHES, _ROW_INCHES, _MARGIN_INCHES = 3.5, 0.22, 1.3


def _ranking(axes: Any, ranking: JsonObject) -> None:
    """Plot each candidate's CCS and 90% interval against the measured value."""
    candidates = ranking["candidates"][:MOST_SERIES]
    positions, areas_A2 = range(len(candidates)), values(candidates, "ccs_A2")
    error_bars = [areas_A2 - values(candidates, "ccs_low_90_A2"), values(candidates, "ccs_high_90_A2") - areas_A2]
    axes.errorbar(areas_A2, positions, xerr=error_bars, fmt="o", capsize=3, label="calculated, with its 90% interval")
    axes.axvline(ranking["measured_A2"], color="C3", label="measured")
    names = [f"{short_name(one['name'])} ({one['probability']:.0%})" for one in candidates]
    axes.set(xlabel=label("ccs_A2"), yticks=positions, yticklabels=names, ylim=(len(names) - 0.5, -0.5))
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2)
    if len(candidates) < len(ranking["candidates"]):
        axes.set_title(f"The best {len(candidates)}", loc="left")


def _overlaid_peaks(axes: Any, axis_A2: Array, heights: Array, names: list[str]) -> None:
    """Plot a few peaks on one baseline, each in its own colour."""
    for name, peak in zip(names, heights, strict=True):
        axes.fill_between(axis_A2, peak, alpha=0.35, label=f" {name}")
    axes.plot(axis_A2, heights.sum(axis=0), color="0.2", linewidth=1)
    axes.set(ylabel="Intensity, for equal amounts")
    axes.set_ylim(bottom=0)
    add_legend(axes.figure, axes, columns=2)


def _stacked_peaks(axes: Any, axis_A2: Array, heights: Array, names: list[str]) -> None:
    """Plot more peaks than there are colours: each on a named baseline of its own, below their sum."""
    order = np.argsort(heights.argmax(axis=1), kind="stable")
    baselines = -np.arange(1, len(names) + 1)
    for baseline, peak in zip(baselines, heights[order], strict=True):
        axes.fill_between(axis_A2, baseline, baseline + 0.85 * peak, color="C0", alpha=0.6, linewidth=0)
    total = heights.sum(axis=0)
    axes.plot(axis_A2, len(names) / 5 * total / total.max(), color="0.2", linewidth=1)
    axes.set(yticks=[0, *baselines], yticklabels=["All, in equal amounts", *(names[index] for index in order)])
    axes.margins(y=0.02)


def _peaks(axes: Any, resolution: JsonObject) -> None:
    """Plot the Gaussian peaks that the ions would give at the resolving power, and their sum."""
    centres, power = values(resolution["peaks"], "apparent_ccs_A2"), resolution["resolving_power"]
    axis_A2 = np.linspace(centres.min() * (1 - 2.5 / power), centres.max() * (1 + 2.5 / power), 1500)
    heights = 0.5 ** ((2 * power * (axis_A2 / centres[:, None] - 1)) ** 2)
    names = [short_name(peak["name"]) for peak in resolution["peaks"]]
    (_overlaid_peaks if len(names) <= COLOURS else _stacked_peaks)(axes, axis_A2, heights, names)
    axes.set(xlabel=label("apparent_ccs_A2"), title=f"At a resolving power of {power:g}")


def draw_answers(figure: Any, document: Document) -> None:
    """Plot the ranking and the predicted peaks, whichever the report has."""
    parts: list[tuple[Any, JsonObject]] = [(_ranking, ranking) for ranking in rankings_of(document)]
    if "resolution" in document:
        parts.append((_peaks, document["resolution"]))
    ions = min(len(parts[0][1].get("candidates") or parts[0][1]["peaks"]), MOST_SERIES)
    figure.set_figheight(len(parts) * max(_PANEL_INCHES, _MARGIN_INCHES + ions * _ROW_INCHES))
    for axes, (draw, answer) in zip(figure.subplots(len(parts), squeeze=False).flat, parts, strict=True):
        draw(axes, answer)


def draw_matches(figure: Any, document: Document) -> None:
    """Plot each feature's CCS against m/z, marked by how well its best candidate matches."""
    axes = figure.subplots()
    top_ranked = first_points(figure, [row for row in document["results"] if row["rank"] in (1, None)])
    kinds = {"a candidate fits": True, "matches by mass only": False, "no candidate": None}
    for name, fits in kinds.items():
        rows = [row for row in top_ranked if row["fits"] is fits]
        (line,) = axes.plot(values(rows, "mz"), values(rows, "ccs_A2"), "o", markersize=4, label=name)
        name_points(line, rows)
    axes.set(xlabel="m/z", ylabel=label("ccs_A2"))
    axes.legend(frameon=True)


def draw_spectrum(figure: Any, document: Document) -> None:
    """Plot each peak, their sum and any measured trace."""
    spectrum, axes = document["spectrum"], figure.subplots()
    for peak in spectrum["peaks"]:
        axes.fill_between(peak["readings"], peak["intensity"], alpha=0.35, label=f" {short_name(peak['name'])}")
    axes.plot(spectrum["total"]["readings"], spectrum["total"]["intensity"], color="0.2", linewidth=1)
    if measured := spectrum["measured"]:
        axes.plot(measured["readings"], measured["intensity"], color="k", linestyle=":", label="measured")
    if len(spectrum["peaks"]) > COLOURS:  # which repeat, so each peak is numbered as in the table
        for place, peak in enumerate(spectrum["peaks"], start=1):
            axes.annotate(str(place), (np.mean(peak["readings"]), max(peak["intensity"])), ha="center", va="bottom")
    else:
        add_legend(figure, axes)
    title = "{instrument}, {gas}, {temperature_K:g} K".format(**document["settings"] | document["results"][0])
    axes.set(xlabel=label(spectrum["reading"]), ylabel="Relative intensity", title=without_controls(title))
    axes.set_ylim(bottom=min([0, *(measured["intensity"] if measured else ())]))
