"""A report as a figure. Bands and bars are one standard error."""

import contextlib
import io
import math
import warnings
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from iondrift.core.columns import COLUMNS, label
from iondrift.core.errors import InputError
from iondrift.core.records import JsonObject
from iondrift.core.units import Array
from iondrift.io.atomic import writing
from iondrift.report.document import Document
from iondrift.report.layout import theory_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SUFFIXES = (".png", ".svg", ".pdf")

_MOST_SERIES, _MOST_POINTS, _MOST_SPECTRA = 40, 2000, 12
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


def values(rows: Sequence[JsonObject], key: str | None) -> Array:
    return np.array([row.get(key or "") for row in rows], dtype=float)


def draw_curve(axes: Any, rows: list[JsonObject], x: str, y: str, name: str, **style: Any) -> Any:
    order = np.argsort(values(rows, x))
    across, up, error = (values(rows, key)[order] for key in (x, y, COLUMNS[y].error))
    (line,) = axes.plot(
        across, up, label=f" {name}", **{"marker": "o" if len(rows) <= 30 else "", "markersize": 3} | style
    )
    axes.fill_between(across, up - error, up + error, color=line.get_color(), alpha=0.2, linewidth=0)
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


def _ccs(figure: Any, document: Document) -> None:
    results = document["results"][:_MOST_POINTS]
    axes = figure.subplots()
    shared, names = series_names(results, lambda result: [result["name"], result["gas"], result["method"]])
    if len(set(values(results, "temperature_K"))) > 1:
        for name in list(dict.fromkeys(names))[:_MOST_SERIES]:
            rows = [result for result, its in zip(results, names, strict=True) if its == name]
            draw_curve(axes, rows, "temperature_K", "ccs_A2", name)
        add_legend(figure, axes)
    else:
        results = results[:_MOST_SERIES]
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


def _mobility(figure: Any, document: Document) -> None:
    results = document["results"][:_MOST_SERIES]
    shared, names = series_names(results, lambda r: [r["name"], r["gas"], f"{r['temperature_K']:g} K", theory_of(r)])
    for axes, key in zip(figure.subplots(1, 2), ("k0_cm2_per_Vs", "alpha"), strict=True):
        for result, name in zip(results, names, strict=True):
            draw_curve(axes, result["points"], "field_Td", key, name)
        if best := document.get("separation"):
            axes.axvline(best["field_Td"], color="0.4", linestyle=":", label="best separation")
    add_legend(figure, axes)
    figure.suptitle(shared)


def _dms(figure: Any, document: Document) -> None:
    results = document["results"][:_MOST_SERIES]
    shared, names = series_names(results, lambda r: [r["name"], f"{r['temperature_K']:g} K", theory_of(r)])
    solvated = next((result for result in results if result["clusters"]), None)
    first, *middle, last = figure.subplots(1, 3 if solvated else 2)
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
    if solvated:
        figure.set_figwidth(12)
        curve = solvated["alpha_curve"]
        for size, shares in enumerate(values(curve, "populations").T):
            middle[0].plot(values(curve, "field_Td"), shares, label=f"{size} solvent")
        middle[0].set(xlabel=label("field_Td"), ylabel="Population")
        middle[0].legend()
    add_legend(figure, last)
    figure.suptitle(shared)


def _stepped_field(axes: Any, result: JsonObject, colour: str) -> None:
    across, times = 1 / values(result["points"], "field_Td"), values(result["points"], "drift_time_ms")
    axes.plot(across, times, "o", markersize=3, color=colour)
    line = np.polyfit(across, times, 1)
    axes.plot([0, across.max()], np.polyval(line, [0, across.max()]), color=colour, linewidth=0.8)
    axes.set(xlabel="N/E (1/Td)", ylabel="Arrival time (ms)")


def _four_cross_sections(areas: Any, excess: Any, points: list[JsonObject], colour: str) -> None:
    fields, siems = values(points, "field_Td"), values(points, "ccs_siems_A2")
    first = not areas.lines  # only the first ion's lines go in the legend
    for way, style in {"one_temperature": ":", "two_temperature": "--", "naylor": "-.", "siems": "-"}.items():
        key = f"ccs_{way}_A2"
        found = values(points, key)
        areas.plot(fields, found, style, marker=".", color=colour, label=COLUMNS[key].heading if first else None)
        excess.plot(fields, 100 * (found / siems - 1), style, marker=".", color=colour)
    areas.set(xlabel=label("field_Td"), ylabel=label("ccs_A2"))
    excess.set(xlabel=label("field_Td"), ylabel="Difference from Siems (%)")
    areas.legend()


def _spectrum(axes: Any, spectrum: JsonObject) -> None:
    times_ms = np.linspace(spectrum["time_ms"][0], spectrum["time_ms"][-1], 400)
    baseline = spectrum["baseline"]
    total = np.full(len(times_ms), baseline)
    for place, peak in enumerate(spectrum["peaks"]):
        rise = peak["height"] * 0.5 ** ((2 * (times_ms - peak["time_ms"]) / peak["fwhm_ms"]) ** 2)
        axes.fill_between(times_ms, baseline, baseline + rise, color=f"C{place}", alpha=0.3, linewidth=0)
        total += rise
    axes.plot(spectrum["time_ms"], spectrum["intensity"], ".", markersize=3, color="0.35", label="measured")
    axes.plot(times_ms, total, color="C3", linewidth=1, label="fit")
    axes.set_title(spectrum["label"], fontsize="small")
    axes.set(xlabel="Arrival time (ms)")


def _spectra(figure: Any, spectra: list[JsonObject], across: int) -> None:
    shown = spectra[:_MOST_SPECTRA]
    for place, spectrum in enumerate(shown):
        axes = figure.add_subplot(math.ceil(len(shown) / across), across, place + 1)
        _spectrum(axes, spectrum)
        if place % across == 0:
            axes.set(ylabel="Intensity")
    figure.axes[0].legend()
    if len(spectra) > len(shown):
        figure.suptitle(f"The first {len(shown)} spectra")


def _drift(figure: Any, document: Document) -> None:
    results = document["results"][:_MOST_SERIES]
    if not any(point["field_Td"] for result in results for point in result["points"]):
        _sizes(figure, document)
        return
    every = (spectrum for result in results for spectrum in result.get("spectra", ()))
    spectra = list({(one["label"], one["baseline"]): one for one in every}.values())  # an ion for each peak has it
    curves_inches = 7 if any(result["mass_Da"] for result in results) else 4
    if not spectra:
        figure.set_size_inches(9, curves_inches)
        _drift_curves(figure, results)
        return
    across = min(len(spectra), 3)
    spectra_inches = 1 + 2.2 * math.ceil(min(len(spectra), _MOST_SPECTRA) / across)
    if all(len(result["points"]) == 1 for result in results):
        figure.set_size_inches(9, spectra_inches + 1)
        _spectra(figure, spectra, across)
        return
    figure.set_size_inches(9, spectra_inches + curves_inches)
    upper, lower = figure.subfigures(2, 1, height_ratios=[spectra_inches, curves_inches])
    _spectra(upper, spectra, across)
    _drift_curves(lower, results)


def _drift_curves(figure: Any, results: Sequence[JsonObject]) -> None:
    shared, names = series_names(results, lambda r: [r["name"], r["gas"]])
    sized, stepped = (any(result[key] for result in results) for key in ("mass_Da", "dead_time_error_ms"))
    mobility, alpha, *lower = figure.subplots(1 + sized, 2).ravel()
    for index, (result, name) in enumerate(zip(results, names, strict=True)):
        points, colour = result["points"], f"C{index}"
        fields = values(points, "field_Td")
        for axes, key in ((mobility, "k0_cm2_per_Vs"), (alpha, "alpha"))[: 1 if stepped else 2]:
            errors = np.nan_to_num(values(points, COLUMNS[key].error))
            axes.errorbar(fields, values(points, key), errors, fmt="o", markersize=3, color=colour, label=f" {name}")
            axes.set(xlabel=label("field_Td"), ylabel=label(key))
        if stepped:
            _stepped_field(alpha, result, colour)
        else:
            smooth = np.linspace(0, fields.max(), 100)
            series = sum((term["value"] * smooth ** term["power"] for term in result["series"][1:]), 0 * smooth)
            alpha.plot(smooth, series, color=colour)
        if sized:
            _four_cross_sections(lower[0], lower[1], points, colour)
    add_legend(figure, mobility)
    figure.suptitle(shared)


def _calibrate(figure: Any, document: Document) -> None:
    known = document["calibration"]["residuals"]
    results = document["results"][:_MOST_POINTS]
    curve, misses = figure.subplots(1, 2)
    curve.plot(
        values(known, "reading"),
        values(known, "reference_inverse_k0_Vs_per_cm2"),
        "s",
        fillstyle="none",
        label="calibrants",
    )
    fitted = values(known, "reference_inverse_k0_Vs_per_cm2") * (1 + values(known, "deviation_percent") / 100)
    order = np.argsort(values(known, "reading"))
    curve.plot(values(known, "reading")[order], fitted[order], color="0.4", linewidth=0.8, label="fit")
    found, errors = (values(results, key) for key in ("inverse_k0_Vs_per_cm2", "inverse_k0_error_Vs_per_cm2"))
    curve.errorbar(values(results, "reading"), found, np.nan_to_num(errors), fmt=".", label="calibrated")
    for rows, style in ((known, "s"), (results, ".")):
        misses.plot(
            values(rows, "reading"),
            values(rows, "deviation_percent"),
            style,
            fillstyle="none" if style == "s" else "full",
        )
    misses.axhline(0, color="0.4", linewidth=0.8)
    reading = "TIMS reading" if document["calibration"]["instrument"] == "tims" else "Arrival time (ms)"
    curve.set(xlabel=reading, ylabel=label("inverse_k0_Vs_per_cm2"))
    misses.set(xlabel=reading, ylabel=label("deviation_percent"))
    add_legend(figure, curve)
    figure.suptitle(f"{document['calibration']['instrument']} calibration")


def _simulate(figure: Any, document: Document) -> None:
    speed, angle = figure.subplots(2, 1, sharex=True)
    figure.set_figheight(5)
    for result in document["results"][:_MOST_SERIES]:
        trace, last = result["trace"], result["points"][-1]
        times, name = values(trace, "time_ns"), f" {result['name']} at {last['field_Td']:g} Td"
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


def _shift(figure: Any, document: Document) -> None:
    (result,) = document["results"]
    keys = ("reduced_mass_shift_percent", "distribution_shift_percent", "shift_percent")
    errors = [result.get(COLUMNS[key].error or "", 0) for key in keys]
    axes = figure.subplots()
    axes.barh([COLUMNS[key].heading for key in keys], [result[key] for key in keys], xerr=errors, capsize=4)
    axes.set(xlabel="Change in K0 (%)", title=result["name"])


def _fit(figure: Any, document: Document) -> None:
    (result,) = document["results"]
    left, right = figure.subplots(1, 2)
    points = result["points"]
    by_field = "field_Td" in points[0]
    x, y = ("field_Td", "k0_cm2_per_Vs") if by_field else ("measured_ccs_A2", "ccs_A2")
    left.plot(values(points, x), values(points, y), ".", label="fitted")
    if by_field:
        left.plot(values(points, x), values(points, f"measured_{y}"), "ks", fillstyle="none", label="measured")
    else:
        left.axline((points[0][x],) * 2, slope=1, color="0.4", linewidth=0.8)
    right.plot(values(points, x), values(points, "deviation_percent"), ".", label="fitted")
    if result["left_out_error_percent"] is not None:
        right.plot(values(points, x), values(points, "left_out_percent"), "o", fillstyle="none", label="left out")
    right.axhline(0, color="0.4", linewidth=0.8)
    left.set(xlabel=label(x), ylabel=label(y))
    right.set(xlabel=label(x), ylabel=label("deviation_percent"))
    add_legend(figure, left if by_field else right)
    figure.suptitle(f"{result['name']} in {result['gas']}")


def _sizes(figure: Any, document: Document) -> None:
    results = document["results"][:_MOST_POINTS]
    axes = figure.subplots()
    axes.errorbar(*(values(results, key) for key in ("mass_Da", "ccs_A2", "ccs_error_A2")), fmt=".")
    axes.set(xlabel=label("mass_Da"), ylabel=label("ccs_A2"))


_DRAWINGS = {
    "fit": _fit,
    "predict": _sizes,
    "simulate": _simulate,
    "shift": _shift,
    "dms": _dms,
    "drift": _drift,
    "calibrate": _calibrate,
    "ccs": _ccs,
    "mobility": _mobility,
}


def can_draw(document: Document) -> bool:
    has_content = bool(document["results"]) or "calibration" in document
    return has_content and document["settings"]["command"] in _DRAWINGS


@contextlib.contextmanager
def _styled() -> Iterator[None]:
    import matplotlib

    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph|constrained_layout")  # of names that the font or the page cannot hold
        yield


def figure_of(document: Document) -> "Figure":
    from iondrift.report.figure import ShownFigure

    if not can_draw(document):
        raise InputError(f"There is nothing to plot in the results of {document['settings']['command']}.")
    with _styled():
        figure = ShownFigure(figsize=(9, 4), layout="constrained")
        _DRAWINGS[document["settings"]["command"]](figure, document)
    return figure


def _draw(document: Document, target: Path | io.BytesIO) -> None:
    with _styled():
        figure_of(document).savefig(target)


def png_of(document: Document) -> bytes:
    _draw(document, buffer := io.BytesIO())
    return buffer.getvalue()


def save_plot(document: Document, path: Path) -> None:
    with writing(path) as temporary:
        _draw(document, temporary)
