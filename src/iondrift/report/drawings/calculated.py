"""Drawings of what was calculated for an ion."""

from collections.abc import Sequence
from typing import Any

from iondrift.core.columns import COLUMNS, label
from iondrift.core.records import JsonObject
from iondrift.report.characters import without_controls
from iondrift.report.document import Document
from iondrift.report.drawings.parts import (
    MOST_POINTS,
    MOST_SERIES,
    add_legend,
    draw_curve,
    first_points,
    name_points,
    of_how_many,
    series_names,
    short_name,
    values,
)
from iondrift.report.layouts.comparisons import modifier_text
from iondrift.report.layouts.parts import theory_of


def _draw_polymers(figure: Any, results: Sequence[JsonObject]) -> None:
    """Plot CCS against mass for each polymer and adduct. Filled points are globules."""
    axes = figure.subplots()
    shared, names = series_names(
        results,
        lambda one: [one["polymer"], one["adduct"] or "", one["gas"], f"{one['temperature_K']:g} K", one["method"]],
    )
    for name in list(dict.fromkeys(names))[:MOST_SERIES]:
        rows = [result for result, series in zip(results, names, strict=True) if series == name]
        line = draw_curve(axes, rows, "mass_Da", "ccs_A2", name, markersize=6, markerfacecolor="white")
        globules = [row for row in rows if (row["globule_fraction"] or 0) > 0.5]
        axes.plot(values(globules, "mass_Da"), values(globules, "ccs_A2"), line.get_marker(), color=line.get_color())
    if any(result["globule_fraction"] is not None for result in results):
        axes.set_title("Filled points are globules. Open ones are strings of beads, or stretched.", fontsize="small")
    add_legend(figure, axes)
    figure.suptitle(shared)


def _draw_measured(axes: Any, measured: Sequence[JsonObject]) -> None:
    for protein, marker in zip(dict.fromkeys(row["protein"] for row in measured), "sD^vx+", strict=False):
        rows = [row for row in measured if row["protein"] == protein]
        name = f" {without_controls(protein or '')} measured".replace("  ", " ")
        points = values(rows, "charge"), values(rows, "measured_ccs_A2")
        axes.plot(*points, marker, color="0.2", fillstyle="none", label=name)


def draw_ccs(figure: Any, document: Document) -> None:
    """Plot CCS against a polymer's mass, the temperature or the charge if one varies, or else a point for each."""
    results = document["results"][:MOST_POINTS]
    if all(result.get("polymer") for result in results) and len(set(values(results, "repeat_units"))) > 1:
        _draw_polymers(figure, results)
        return
    axes, measured = figure.subplots(), document.get("measured", [])
    shared, names = series_names(results, lambda result: [result["name"], result["gas"], result["method"]])
    x_key = "temperature_K" if len(set(values(results, "temperature_K"))) > 1 else None
    if measured or (not x_key and len(set(names)) < len(set(zip(names, values(results, "charge"), strict=True)))):
        x_key = "charge"
        axes.xaxis.get_major_locator().set_params(integer=True)
    if x_key:
        for name in list(dict.fromkeys(names))[:MOST_SERIES]:
            rows = [result for result, series in zip(results, names, strict=True) if series == name]
            draw_curve(axes, rows, x_key, "ccs_A2", name or "calculated")
        _draw_measured(axes, measured)
        add_legend(figure, axes)
    else:
        results = results[:MOST_SERIES]
        shared = f"{shared}, {results[0]['temperature_K']:g} K".lstrip(", ")
        if len(names) > len(results):
            shared += f" (the first {len(results)} results)"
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


def _conditions(result: JsonObject) -> list[str]:
    percent = result.get("modifier_percent")
    modifier = "" if percent is None else modifier_text(percent)
    return [result["name"], modifier, result["gas"], f"{result['temperature_K']:g} K", theory_of(result)]


def _draw_populations(axes: Any, points: Sequence[JsonObject], name: str) -> None:
    axes.figure.set_figwidth(12)
    points = sorted(points, key=lambda point: point["field_Td"])
    for size, populations in enumerate(values(points, "populations").T):
        axes.plot(values(points, "field_Td"), populations, label=f"{size} solvent")
    axes.set(xlabel=label("field_Td"), ylabel="Population")
    axes.set_title(short_name(name), fontsize="small")
    axes.legend()


def _draw_differences(axes: Any, results: Sequence[JsonObject], lines: Sequence[Any]) -> None:
    """Each curve against the first ion's under the same conditions, in the style of its own line."""
    axes.figure.set_figwidth(12)
    references: dict[tuple[str, ...], Any] = {}
    for result, line in zip(results, lines, strict=False):
        reference = references.setdefault(tuple(_conditions(result)[1:]), line)
        if reference is not line:
            own, first = line.get_ydata(), reference.get_ydata()
            (drawn,) = axes.plot(line.get_xdata(), 200 * (own - first) / (own + first))
            drawn.set(color=line.get_color(), linestyle=line.get_linestyle(), marker=line.get_marker(), markersize=3)
    axes.set(xlabel=label("field_Td"), ylabel=f"K0 against {short_name(results[0]['name'])} (%)")


def draw_mobility(figure: Any, document: Document) -> None:
    """Plot K0 and alpha against E/N."""
    results = document["results"][:MOST_SERIES]
    shared, names = series_names(results, _conditions)
    solvated = next((index for index, result in enumerate(results) if result.get("clusters")), None)
    is_scan = "separation" in document and len({tuple(_conditions(result)[1:4]) for result in results}) > 1
    first, second, *third = figure.subplots(1, 3 if is_scan or solvated is not None else 2)
    for axes, key in ((first, "k0_cm2_per_Vs"), (second, "alpha")):
        for result, name in zip(results, names, strict=True):
            draw_curve(axes, result["points"], "field_Td", key, name)
        if (best := document.get("separation")) and best["resolved"]:
            axes.axvline(best["field_Td"], color="0.4", linestyle=":", label="best separation")
    if is_scan:
        _draw_differences(third[0], results, first.lines)
    elif solvated is not None:
        _draw_populations(third[0], results[solvated]["points"], names[solvated])
    add_legend(figure, axes)
    figure.suptitle(shared + of_how_many(document["results"]))


def draw_dms(figure: Any, document: Document) -> None:
    """Plot the alpha and dispersion curves, and any cluster populations."""
    results = document["results"][:MOST_SERIES]
    shared, names = series_names(results, _conditions)
    solvated = next((index for index, result in enumerate(results) if result["clusters"]), None)
    first, *middle, last = figure.subplots(1, 2 if solvated is None else 3)
    for result, name in zip(results, names, strict=True):
        draw_curve(first, list(result["alpha_curve"]), "field_Td", "alpha", name, marker="")
        colour = draw_curve(last, result["points"], "sv_V", "cv_V", name or "calculated").get_color()
        if points := result["measured"]:
            last.plot(
                values(points, "sv_V"),
                values(points, "cv_V"),
                "s",
                color=colour,
                fillstyle="none",
                label=f" {name} measured",
            )
    if solvated is not None:
        _draw_populations(middle[0], results[solvated]["alpha_curve"], names[solvated])
    add_legend(figure, last)
    figure.suptitle(shared + of_how_many(document["results"]))


def draw_simulate(figure: Any, document: Document) -> None:
    """Plot one simulated ion's velocity and dipole angle against time."""
    speed, angle = figure.subplots(2, 1, sharex=True)
    figure.set_figheight(5)
    for result in document["results"][:MOST_SERIES]:
        trace, last = result["trace"], result["points"][-1]
        times, name = values(trace, "time_ns"), f" {without_controls(result['name'])} at {last['field_Td']:g} Td"
        (line,) = speed.plot(times, values(trace, "velocity_m_per_s"), linewidth=0.8, label=name)
        speed.axhline(last["drift_velocity_m_per_s"], color=line.get_color(), linestyle="--")
        angle.plot(times, values(trace, "angle_deg"), linewidth=0.8)
    speed.set(ylabel="Velocity along the drift (m/s)")
    if len(document["results"]) == 1:
        speed.set(title=f"One ion of the swarm:{name}")
    angle.set(xlabel="Time (ns)", ylabel="Dipole to field (°)", ylim=(0, 180), yticks=range(0, 181, 45))
    if not any(result["dipole_D"] for result in document["results"]):
        angle.text(0.5, 0.5, "The ion has no dipole.", ha="center", transform=angle.transAxes)
    add_legend(figure, speed)


def draw_shift(figure: Any, document: Document) -> None:
    """Plot a mobility shift and its two parts as bars."""
    (result,) = document["results"]
    keys = ("reduced_mass_shift_percent", "distribution_shift_percent", "shift_percent")
    errors = [result.get(COLUMNS[key].error or "", 0) for key in keys]
    axes = figure.subplots()
    axes.barh([COLUMNS[key].heading for key in keys], [result[key] for key in keys], xerr=errors, capsize=4)
    axes.set(xlabel="Change in K0 (%)", title=without_controls(result["name"]))


def draw_ccs_against_mass(figure: Any, document: Document) -> None:
    """Plot CCS against mass."""
    results = first_points(figure, document["results"])
    axes = figure.subplots()
    drawn = axes.errorbar(*(values(results, key) for key in ("mass_Da", "ccs_A2", "ccs_error_A2")), fmt=".")
    name_points(drawn.lines[0], results)
    axes.set(xlabel=label("mass_Da"), ylabel=label("ccs_A2"))
