"""Drawings of a calibration or a force field against its reference values."""

from typing import Any

import numpy as np

from iondrift.core.columns import label
from iondrift.instruments.kinds import instrument_of
from iondrift.report.characters import without_controls
from iondrift.report.document import Document
from iondrift.report.drawings.parts import MOST_POINTS, add_legend, name_points, values


def draw_calibrate(figure: Any, document: Document) -> None:
    """Plot the calibration curve and its residuals."""
    calibrants = document["calibration"]["residuals"]
    results = document["results"][:MOST_POINTS]
    curve, residual_axes = figure.subplots(1, 2)
    curve.plot(
        values(calibrants, "reading"),
        values(calibrants, "reference_inverse_k0_Vs_per_cm2"),
        "s",
        fillstyle="none",
        label="calibrants",
    )
    fitted = values(calibrants, "reference_inverse_k0_Vs_per_cm2") * (1 + values(calibrants, "deviation_percent") / 100)
    order = np.argsort(values(calibrants, "reading"))
    curve.plot(values(calibrants, "reading")[order], fitted[order], color="0.4", linewidth=0.8, label="fit")
    found, errors = (values(results, key) for key in ("inverse_k0_Vs_per_cm2", "inverse_k0_error_Vs_per_cm2"))
    drawn = curve.errorbar(values(results, "reading"), found, np.nan_to_num(errors), fmt=".", label="calibrated")
    name_points(curve.lines[0], calibrants)
    name_points(drawn.lines[0], results)
    for rows, style in ((calibrants, "s"), (results, ".")):
        residual_axes.plot(
            values(rows, "reading"),
            values(rows, "deviation_percent"),
            style,
            fillstyle="none" if style == "s" else "full",
        )
    residual_axes.axhline(0, color="0.4", linewidth=0.8)
    reading = instrument_of(document["calibration"]["instrument"]).reading_label
    curve.set(xlabel=reading, ylabel=label("inverse_k0_Vs_per_cm2"))
    residual_axes.set(xlabel=reading, ylabel=label("deviation_percent"))
    add_legend(figure, curve)
    figure.suptitle(f"{document['calibration']['instrument']} calibration")


def draw_fit(figure: Any, document: Document) -> None:
    """Plot a fitted force field's values against the measured ones, and its residuals."""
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
    figure.suptitle(without_controls(f"{result['name']} in {result['gas']}"))
