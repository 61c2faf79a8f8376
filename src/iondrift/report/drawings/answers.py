"""Drawings of a ranking, and of the peaks that an instrument would show."""

from typing import Any

import numpy as np

from iondrift.core.columns import label
from iondrift.core.records import JsonObject
from iondrift.report.document import Document
from iondrift.report.drawings.parts import MOST_POINTS, MOST_SERIES, values


def _ranking(axes: Any, ranking: JsonObject) -> None:
    """Plot each candidate's CCS and 90% interval against the measured value."""
    candidates = ranking["candidates"][:MOST_SERIES]
    positions, areas_A2 = range(len(candidates)), values(candidates, "ccs_A2")
    error_bars = [areas_A2 - values(candidates, "ccs_low_90_A2"), values(candidates, "ccs_high_90_A2") - areas_A2]
    axes.errorbar(areas_A2, positions, xerr=error_bars, fmt="o", capsize=3, label="calculated, with its 90% interval")
    axes.axvline(ranking["measured_A2"], color="C3", label="measured")
    names = [f"{one['name'][:36]} ({one['probability']:.0%})" for one in candidates]
    axes.set(xlabel=label("ccs_A2"), yticks=positions, yticklabels=names, ylim=(len(names) - 0.5, -1.2))
    axes.legend(loc="upper right", ncols=2, frameon=True, framealpha=1)


def _peaks(axes: Any, resolution: JsonObject) -> None:
    """Plot the Gaussian peaks that the ions would give at the resolving power, and their sum."""
    centres, power = values(resolution["peaks"], "apparent_ccs_A2"), resolution["resolving_power"]
    axis_A2 = np.linspace(centres.min() * (1 - 2.5 / power), centres.max() * (1 + 2.5 / power), 1500)
    each = 0.5 ** ((2 * power * (axis_A2 / centres[:, None] - 1)) ** 2)
    for peak, heights in zip(resolution["peaks"], each, strict=True):
        axes.fill_between(axis_A2, heights, alpha=0.35, label=f" {peak['name'][:36]}")
    axes.plot(axis_A2, each.sum(axis=0), color="0.2", linewidth=1)
    axes.set(
        xlabel=label("apparent_ccs_A2"),
        ylabel="Intensity, for equal amounts",
        title=f"At a resolving power of {power:g}",
    )
    axes.margins(y=0.3)  # room for the legend
    axes.set_ylim(bottom=0)
    axes.legend(loc="upper right")


def draw_answers(figure: Any, document: Document) -> None:
    """Plot the ranking and the predicted peaks, whichever the report has."""
    answers: JsonObject = dict(document)
    parts = [(draw, answers[key]) for key, draw in (("ranking", _ranking), ("resolution", _peaks)) if key in answers]
    figure.set_figheight(3.5 * len(parts))
    for axes, (draw, answer) in zip(figure.subplots(len(parts), squeeze=False).flat, parts, strict=True):
        draw(axes, answer)


def draw_matches(figure: Any, document: Document) -> None:
    """Plot each feature's CCS against m/z, marked by how well its best candidate matches."""
    axes = figure.subplots()
    top_ranked = [row for row in document["results"] if row["rank"] in (1, None)][:MOST_POINTS]
    kinds = {"a candidate fits": True, "matches by mass only": False, "no candidate": None}
    for name, fits in kinds.items():
        rows = [row for row in top_ranked if row["fits"] is fits]
        axes.plot(values(rows, "mz"), values(rows, "ccs_A2"), "o", markersize=4, label=name)
    axes.set(xlabel="m/z", ylabel=label("ccs_A2"))
    axes.legend(frameon=True)
