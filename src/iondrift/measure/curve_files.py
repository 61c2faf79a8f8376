"""Mobility curves from the files that `mobility` and `drift` write, or from any table of measurements."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from iondrift.core.errors import InputError
from iondrift.io.stored.ensemble_file import load_json
from iondrift.measure.drift import drift
from iondrift.transport.curves.alpha import MAX_TERMS, Series, rows_from_covariance, tabulated
from iondrift.transport.curves.curve import MobilityCurve, mobility_fields


def _curve(result: dict[str, Any]) -> MobilityCurve:
    if "field_Td" not in (result.get("points") or [{}])[0] or result["k0_cm2_per_Vs"] is None:
        raise InputError(f"{result['name']} has no mobility curve. Give the output of `mobility` or `drift`.")
    zero = {"field_Td": 0.0} | {key: result[key] for key in ("k0_cm2_per_Vs", "k0_error_cm2_per_Vs")}
    field_Td, k0, errors = np.array(
        [[point[key] for key in zero] for point in (zero, *result["points"])], dtype=float
    ).T
    if result.get("series"):
        values = np.array([term["value"] for term in result["series"]], dtype=float)
        series = Series(
            rows_from_covariance(values, np.array(result["series_covariance"], dtype=float)), field_Td.max()
        )
        rows, kept = series.k0(field_Td), series.fields()
    else:
        # The points' errors are strongly correlated: a common scale, and a smooth error in alpha.
        alpha_errors = np.array([0, *(point["alpha_error"] for point in result["points"])], dtype=float)
        rows = np.array([k0, k0 * (1 + errors[0] / k0[0]), k0 + k0[0] * alpha_errors])
        kept = {"evaluator": tabulated(field_Td, rows)}
    if not np.isfinite(rows).all():
        raise InputError(f"The curve of {result['name']} has gaps. Compute it again with a theory that holds there.")
    kept |= {key: result[key] for key in ("name", "gas", "mass_Da", "charge", "temperature_K", "theory", "order")}
    return MobilityCurve(warnings=tuple(result["warnings"]), **mobility_fields(field_Td[1:], rows) | kept)


def _fitted(path: Path, temperature_K: float | None, terms: int | None, gas: str | None) -> list[MobilityCurve]:
    """CV is a small difference of mobilities, so terms are added while they cut the misfit to under half."""
    curves = drift(path, gas=gas, temperature_K=temperature_K, terms=terms)
    for count in range(3, MAX_TERMS + 1) if terms is None else ():
        finer = drift(path, gas=gas, temperature_K=temperature_K, terms=count)
        curves = [
            new if len(new.field_Td) > count + 4 and 4 * (1 - (new.r_squared or 0)) < 1 - (old.r_squared or 1) else old
            for old, new in zip(curves, finer, strict=True)
        ]
    return [replace(one, warnings=tuple(note for note in one.warnings if "CCS is" not in note)) for one in curves]


def read_curves(path: Path, temperature_K: float | None, terms: int | None, gas: str | None) -> list[MobilityCurve]:
    if path.suffix.lower() == ".json":
        curves = load_json(path, None, 1, lambda content: [_curve(result) for result in content["results"]])
    else:
        curves = _fitted(path, temperature_K, terms, gas)
    if flat := next((curve for curve in curves if len(curve.series) == 1), None):
        raise InputError(f"{path}: {flat.name} has no alpha terms, so it gives no CV. Measure it at higher fields.")
    return curves
