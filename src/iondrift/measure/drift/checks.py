"""Warnings about one ion's drift-tube readings."""

import numpy as np

from iondrift.core.checks import cold_gas_warnings
from iondrift.core.units import Array
from iondrift.measure.drift.fits import linear_fit
from iondrift.measure.drift.points import Points
from iondrift.measure.drift.readings import Readings
from iondrift.measure.drift.settings import WATER_DA, DriftSettings
from iondrift.measure.formulas import DriftState
from iondrift.measure.plausibility import is_implausible_ccs

_WIDE_SCATTER = 0.01
_NOTICED_DEAD_TIME = 0.01  # of the shortest drift time
_MOST_ALPHA = 0.5  # over the squared speed ratio: more than a hard sphere's fall in K0


def reading_warnings(state: DriftState, scatter: Array) -> list[str]:
    """Warn of a cold gas, a missing mass, an implausible CCS, wide scatter, and mixed masses or temperatures.

    `scatter` is the relative standard deviation of K0 at each field.
    """
    warnings = cold_gas_warnings(float(np.min(state.temperature_K)))
    mass_Da = state.mass_Da[0]
    if np.isnan(mass_Da):
        warnings.append("No mass is given, so there is no CCS. Add an m/z column, or give `mass_Da=`.")
    elif np.ptp(state.mass_Da) > max(0.3, 2e-4 * mass_Da):
        warnings.append("These rows differ in mass, but share a name and were taken as one ion.")
    area_A2 = float(np.median(state.one_temperature_A2()[:1000]))
    if is_implausible_ccs(area_A2, mass_Da):
        remedy = "Check the charge, and the units of the readings and of any pressure."
        warnings.append(f"A CCS of {area_A2:,.4g} Å² is not plausible for this mass. {remedy}")
    if scatter.max() > _WIDE_SCATTER:
        remedy = "If they are different ions, name each. For a spectrum, head the signal `intensity`."
        percent = np.format_float_positional(100 * scatter.max(), 2, fractional=False, trim="-")
        warnings.append(f"Readings at one field scatter by {percent}%. {remedy}")
    if np.ptp(state.temperature_K) > 0.03 * state.temperature_K[0]:
        warnings.append("These rows span several temperatures, which the alpha series mixes. Give each its own name.")
    return warnings


def dead_time_warning(readings: Readings, state: DriftState) -> list[str]:
    """Warn if the drift times hold a time outside the tube.

    K0 then falls in proportion to the field, even at low field, where a true alpha goes as its square.
    """
    field_Td = state.field_Td
    if not readings.timed or len(Points(field_Td)) < 3:
        return []
    ones, transit = np.ones(len(field_Td)), readings.length_cm / field_Td
    line = np.column_stack([ones, transit])
    (dead_ms, slope), covariance = linear_fit(line, readings.time_ms, 1 / readings.time_ms)
    share = dead_ms / readings.time_ms.min()
    if share < _NOTICED_DEAD_TIME or dead_ms < 3 * np.sqrt(covariance[0, 0]):
        return []
    with_alpha = np.column_stack([transit, transit * field_Td**2])
    coefficients, _ = linear_fit(with_alpha, readings.time_ms, 1 / readings.time_ms)
    line_residual = np.std(line @ [dead_ms, slope] / readings.time_ms)
    alpha_residual = np.std(with_alpha @ coefficients / readings.time_ms)
    is_too_steep = share > _MOST_ALPHA * np.max(state.speed_ratio) ** 2
    if not (is_too_steep or line_residual < alpha_residual / 3):
        return []
    problem = f"These drift times seem to include {dead_ms:.2g} ms outside the tube, which makes the CCS too large."
    return [f"{problem} Find it with `stepped_field=True`, or give `dead_time_ms=`."]


def high_field_warning(high_Td: Array, settings: DriftSettings) -> list[str]:
    """Warn of points beyond the low-field range, if they bias the regression or the CCS."""
    if not len(high_Td):
        return []
    beyond = f"{len(high_Td)} point(s), from {high_Td.min():.3g} Td, are beyond the low-field range"
    if settings.stepped_field:
        return [f"{beyond}, where a stepped-field regression is biased if K0 changes."]
    return [f"{beyond}, where the one-temperature CCS is too large."] if settings.ccs_wanted else []


def ignored_ligand_warning(naylor_A2: Array, settings: DriftSettings) -> list[str]:
    """Warn if a ligand mass was given but is ignored, since there is no Naylor CCS."""
    if settings.ligand_mass_Da == WATER_DA or not np.isnan(naylor_A2).all():
        return []
    return ["`ligand_mass_Da=` has no effect, since Naylor's CCS needs the ion's mass and an alpha that rises."]
