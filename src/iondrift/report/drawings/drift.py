"""Drawings of drift-tube measurements: the spectra with their fits, and the curves."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from iondrift.core.columns import COLUMNS, label
from iondrift.core.records import JsonObject
from iondrift.report.characters import without_controls
from iondrift.report.document import Document
from iondrift.report.drawings.calculated import draw_ccs_against_mass
from iondrift.report.drawings.parts import (
    MOST_SERIES,
    add_legend,
    draw_fitted_peaks,
    marker_of,
    of_how_many,
    series_names,
    values,
)

_MOST_SPECTRA = 12


def _stepped_field(axes: Any, result: JsonObject, colour: str) -> None:
    """Plot arrival time against N/E, with the line whose intercept is the dead time."""
    inverse_fields, times = 1 / values(result["points"], "field_Td"), values(result["points"], "drift_time_ms")
    axes.plot(inverse_fields, times, "o", markersize=3, color=colour)
    line = np.polyfit(inverse_fields, times, 1)
    axes.plot([0, inverse_fields.max()], np.polyval(line, [0, inverse_fields.max()]), color=colour, linewidth=0.8)
    axes.set(xlabel="N/E (1/Td)", ylabel="Arrival time (ms)")


def _four_cross_sections(ccs_axes: Any, difference_axes: Any, points: list[JsonObject], colour: str) -> None:
    """Plot the CCS by each of four formulas against E/N, and its difference from the Siems value."""
    fields, siems = values(points, "field_Td"), values(points, "ccs_siems_A2")
    first = not ccs_axes.lines  # only the first ion's lines go in the legend
    for formula, style in {"one_temperature": ":", "two_temperature": "--", "naylor": "-.", "siems": "-"}.items():
        key = f"ccs_{formula}_A2"
        found = values(points, key)
        if np.isnan(found).all():
            continue
        ccs_axes.plot(fields, found, style, marker=".", color=colour, label=COLUMNS[key].heading if first else None)
        difference_axes.plot(fields, 100 * (found / siems - 1), style, marker=".", color=colour)
    ccs_axes.set(xlabel=label("field_Td"), ylabel=label("ccs_A2"))
    difference_axes.set(xlabel=label("field_Td"), ylabel="Difference from Siems (%)")
    if ccs_axes.lines:
        ccs_axes.legend()


def _spectrum(axes: Any, spectrum: JsonObject) -> None:
    peaks = [(peak["time_ms"], peak["fwhm_ms"], peak["height"]) for peak in spectrum["peaks"]]
    draw_fitted_peaks(axes, spectrum["time_ms"], spectrum["intensity"], spectrum["baseline"], peaks)
    axes.set_title(without_controls(spectrum["label"]), fontsize="small")
    axes.set(xlabel="Arrival time (ms)")


def _spectra(figure: Any, spectra: list[JsonObject], columns: int) -> None:
    shown = spectra[:_MOST_SPECTRA]
    for place, spectrum in enumerate(shown):
        axes = figure.add_subplot(math.ceil(len(shown) / columns), columns, place + 1)
        _spectrum(axes, spectrum)
        if place % columns == 0:
            axes.set(ylabel="Intensity")
    figure.axes[0].legend()
    if len(spectra) > len(shown):
        figure.suptitle(f"The first {len(shown)} spectra")


def _drift_curves(figure: Any, every: Sequence[JsonObject]) -> None:
    results = every[:MOST_SERIES]
    shared, names = series_names(results, lambda r: [r["name"], r["gas"]])
    has_mass, stepped = (any(result[key] for result in results) for key in ("mass_Da", "dead_time_error_ms"))
    mobility, alpha, *lower = figure.subplots(1 + has_mass, 2).ravel()
    for index, (result, name) in enumerate(zip(results, names, strict=True)):
        points, colour = result["points"], f"C{index}"
        fields = values(points, "field_Td")
        style = {"fmt": marker_of(index), "markersize": 3, "color": colour}
        for axes, key in ((mobility, "k0_cm2_per_Vs"), (alpha, "alpha"))[: 1 if stepped else 2]:
            errors = np.nan_to_num(values(points, COLUMNS[key].error))
            axes.errorbar(fields, values(points, key), errors, label=f" {name}", **style)
            axes.set(xlabel=label("field_Td"), ylabel=label(key))
        if stepped:
            _stepped_field(alpha, result, colour)
        else:
            smooth = np.linspace(0, fields.max(), 100)
            series = sum((term["value"] * smooth ** term["power"] for term in result["series"][1:]), 0 * smooth)
            alpha.plot(smooth, series, color=colour)
        if has_mass:
            _four_cross_sections(lower[0], lower[1], points, colour)
    add_legend(figure, mobility)
    figure.suptitle(shared + of_how_many(every))


def draw_drift(figure: Any, document: Document) -> None:
    """Plot the arrival-time spectra and the mobility curves, whichever the results have."""
    results = document["results"][:MOST_SERIES]
    if not any(point["field_Td"] for result in results for point in result["points"]):
        draw_ccs_against_mass(figure, document)
        return
    every = (spectrum for result in results for spectrum in result.get("spectra", ()))
    spectra = list({(one["label"], one["baseline"]): one for one in every}.values())  # an ion for each peak has it
    curves_inches = 7 if any(result["mass_Da"] for result in results) else 4
    if not spectra:
        figure.set_size_inches(9, curves_inches)
        _drift_curves(figure, document["results"])
        return
    columns = min(len(spectra), 3)
    spectra_inches = 1 + 2.2 * math.ceil(min(len(spectra), _MOST_SPECTRA) / columns)
    if all(len(result["points"]) == 1 for result in results):
        figure.set_size_inches(9, spectra_inches + 1)
        _spectra(figure, spectra, columns)
        return
    figure.set_size_inches(9, spectra_inches + curves_inches)
    upper, lower = figure.subfigures(2, 1, height_ratios=[spectra_inches, curves_inches])
    _spectra(upper, spectra, columns)
    _drift_curves(lower, document["results"])
