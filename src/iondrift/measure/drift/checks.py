"""Warnings about one ion's drift-tube readings."""

import numpy as np

from iondrift.core.checks import cold_gas_warnings
from iondrift.core.units import Array
from iondrift.measure.drift.settings import WATER_DA, DriftSettings
from iondrift.measure.formulas import DriftState
from iondrift.measure.plausibility import is_implausible_ccs

_WIDE_SCATTER = 0.01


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
