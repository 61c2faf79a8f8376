"""Reduce one ion's readings to a curve, with its random and systematic errors."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from iondrift.core.errors import InputError, unique
from iondrift.core.sampled import standard_error, value_and_error
from iondrift.core.units import Array
from iondrift.measure.drift.checks import (
    dead_time_warning,
    high_field_warning,
    ignored_ligand_warning,
    reading_warnings,
)
from iondrift.measure.drift.curve import DriftCurve
from iondrift.measure.drift.fits import AlphaFit, fit_alpha, lack_of_fit_warning, linear_fit
from iondrift.measure.drift.points import Points
from iondrift.measure.drift.readings import Readings, is_known
from iondrift.measure.drift.settings import DriftSettings, Uncertainty
from iondrift.measure.drift.table import DriftExperiment, Failed
from iondrift.measure.formulas import LOW_FIELD_SPEED, DriftState
from iondrift.transport.curves.alpha import Series, tabulated

CITATIONS = (
    "Mason & Schamp, Ann. Phys. 1958, 4, 233",
    "Siems, Viehland & Hill, Anal. Chem. 2012, 84, 9782",
    "Naylor et al., Analyst 2023, 148, 3610",
)


class _Derived(NamedTuple):
    """The quantities that are derived from every reading. As an array, these are its rows."""

    k0: Array
    velocity: Array
    effective_K: Array
    one_temperature_A2: Array
    two_temperature_A2: Array
    siems_A2: Array
    naylor_A2: Array
    alpha: Array


@dataclass(frozen=True)
class _ZeroField:
    """The alpha series extrapolated to zero field. The defaults are for readings too few to fit."""

    k0_rows: Array  # one for each of the states
    k0: float = np.nan
    error: float = np.nan
    random_error: float = 0.0  # the random part of the error
    peak_alpha: float = 0.0
    fit: AlphaFit | None = None
    series: Series | None = None


def _regressed_dead_time(readings: Readings) -> tuple[float, float]:
    """Find the dead time and its error by stepped-field regression.

    It is the intercept of the arrival time against the time that a constant K0 would give.
    """
    field_Td = readings.drift_state().field_Td
    if not readings.timed or len(Points(field_Td)) < 3:
        raise InputError(f"{readings.name[0]}: a stepped-field regression needs drift times at three or more voltages.")
    transit = readings.length_cm / field_Td
    ones = np.ones(len(transit))
    coefficients, covariance = linear_fit(np.column_stack([ones, transit]), readings.time_ms, ones)
    return float(coefficients[0]), float(np.sqrt(covariance[0, 0]))


def _perturbed(readings: Readings, uncertainty: Uncertainty) -> Readings | None:
    """The readings with one quantity raised by its uncertainty. None if they lack that quantity."""
    quantity = uncertainty.quantity
    absolute: float | Array = uncertainty.absolute
    if quantity == "voltage_V" and not is_known(readings.voltage_V):
        quantity = "field_V_per_cm"
        if absolute:
            absolute = absolute / readings.length_cm
    values = getattr(readings, quantity)
    if not is_known(values):
        return None
    return replace(readings, **{quantity: values * (1 + uncertainty.relative) + absolute})


def _states(readings: Readings, dead_error_ms: float, settings: DriftSettings, warnings: list[str]) -> list[DriftState]:
    """The state as measured, then one with each source of systematic error perturbed by its uncertainty."""
    measured = readings.drift_state()
    states = [measured]
    for uncertainty in settings.uncertainties:
        perturbed = _perturbed(readings, uncertainty)
        has_no_effect = True
        if perturbed:
            states.append(perturbed.drift_state())
            is_zero = not (uncertainty.absolute or uncertainty.relative)
            has_no_effect = not is_zero and np.array_equal(states[-1], measured, equal_nan=True)
        if has_no_effect:
            quantity = uncertainty.quantity.partition("_")[0]
            warnings.append(f"No {quantity} enters these results, so its uncertainty has no effect.")
    if dead_error_ms > 0:
        states.append(replace(readings, time_ms=readings.time_ms + dead_error_ms).drift_state())
    return states


def _terms(state: DriftState, points: Points, settings: DriftSettings, warnings: list[str]) -> int | None:
    """How many alpha coefficients to fit. None if K0(0) cannot be found."""
    k0_is_constant = settings.stepped_field or (state.speed_ratio < LOW_FIELD_SPEED).all()
    wanted = settings.terms
    if wanted is None:
        wanted = 0 if k0_is_constant else 2
    max_terms = max(len(points) - 2, 0)
    if wanted <= max_terms:
        return wanted
    if max_terms:
        warnings.append("There are too few fields for the alpha series, so it has fewer.")
        return max_terms
    warnings.append("There are too few fields for the alpha series, so none is fitted.")
    return 0 if k0_is_constant else None


def _zero_field(states: list[DriftState], relative_error: Array, field_Td: Array, terms: int | None) -> _ZeroField:
    """Fit the alpha series to every state, for K0(0) and its error."""
    if terms is None:
        return _ZeroField(np.full(len(states), np.nan))
    fits = [fit_alpha(state.field_Td, state.k0, relative_error, terms) for state in states]
    measured, *perturbed = fits
    series = Series(np.vstack([measured.rows, *(fit.rows[:1] for fit in perturbed)]), float(field_Td[-1]))
    k0, error = value_and_error(series.rows[:, 0])
    return _ZeroField(
        k0_rows=np.array([fit.rows[0, 0] for fit in fits]),
        k0=k0,
        error=error,
        random_error=float(standard_error(measured.rows[:, 0])),
        peak_alpha=float(series.k0(field_Td)[0].max() / k0 - 1),
        fit=measured,
        series=series,
    )


def _derived(state: DriftState, zero_k0: float, peak_alpha: float, ligand_Da: float) -> Array:
    """Compute the quantities of `_Derived` for one state, as a (quantity, reading) array."""
    alpha = state.k0 / zero_k0 - 1
    alpha_fraction = alpha / peak_alpha if peak_alpha > 0 else np.nan * alpha
    derived = _Derived(
        k0=state.k0,
        velocity=state.velocity,
        effective_K=state.effective_K,
        one_temperature_A2=state.one_temperature_A2(),
        two_temperature_A2=state.two_temperature_A2(),
        siems_A2=state.siems_A2(),
        naylor_A2=state.naylor_A2(alpha_fraction, ligand_Da),
        alpha=alpha,
    )
    return np.array(derived)


class _Averages(NamedTuple):
    rows: Array  # (state, quantity of _Derived, point)
    errors: Array  # (quantity, point)
    k0_scatter: Array  # the relative standard deviation of each point's replicates


def _averages(
    states: list[DriftState], relative_error: Array, points: Points, zero: _ZeroField, ligand_Da: float
) -> _Averages:
    """Average the derived quantities at each point, with their errors.

    Replicates give a point's random error. A single reading has the error that was stated with it.
    """
    derived = [_derived(state, k0, zero.peak_alpha, ligand_Da) for state, k0 in zip(states, zero.k0_rows, strict=True)]
    rows = np.array([points.mean(one) for one in derived])
    deviations = derived[0] - rows[0][:, points.of_reading]
    replicate_variance = points.mean(deviations**2) / np.maximum(points.replicates - 1, 1)

    raised = states[0]._replace(k0=states[0].k0 * (1 + relative_error))
    stated_errors = _derived(raised, zero.k0, zero.peak_alpha, ligand_Da) - derived[0]
    variance = np.where(points.replicates > 1, replicate_variance, points.mean(stated_errors**2))
    variance[_Derived._fields.index("alpha")] += (zero.random_error / zero.k0) ** 2
    if len(states) > 1:  # the systematic error still applies where the random one is unknown
        variance = np.nan_to_num(variance)

    errors = np.sqrt(variance + standard_error(rows) ** 2)
    k0_deviation = np.sqrt(_Derived(*replicate_variance).k0 * points.replicates)
    return _Averages(rows, errors, k0_deviation / _Derived(*rows[0]).k0)


def _zero_field_ccs(states: list[DriftState], zero: _ZeroField) -> tuple[float, float]:
    """The Mason-Schamp CCS from K0(0), in Å², and its error."""
    zero_field_state = DriftState(
        field_Td=0.0,
        k0=zero.k0_rows,
        temperature_K=np.array([np.mean(state.temperature_K) for state in states]),
        mass_Da=np.mean(states[0].mass_Da),
        gas_mass_Da=np.mean(states[0].gas_mass_Da),
        charge=np.mean(states[0].charge),
    )
    area_A2, instrument_error_A2 = value_and_error(zero_field_state.one_temperature_A2())
    return area_A2, float(np.hypot(instrument_error_A2, area_A2 * zero.random_error / zero.k0))


def _curve(
    readings: Readings, own_cells: dict[str, str], experiment: DriftExperiment, settings: DriftSettings
) -> DriftCurve:
    """Reduce one ion's readings to its `DriftCurve`."""
    warnings = list(experiment.warnings)
    readings = readings.take(np.argsort(readings.drift_state().field_Td, kind="stable"))
    spectra = tuple(filter(None, readings.spectrum))
    warnings += [warning for spectrum in spectra for warning in spectrum.warnings]
    arrival_ms = readings.time_ms
    if experiment.dead_time_ms is None:
        dead_ms, dead_error_ms = _regressed_dead_time(readings)
    else:
        dead_ms, dead_error_ms = experiment.dead_time_ms, 0.0
    if (arrival_ms <= dead_ms).any():
        raise InputError(f"{readings.name[0]}: a drift time is not above the dead time of {dead_ms:g} ms. Check both.")
    readings = replace(readings, time_ms=arrival_ms - dead_ms)

    states = _states(readings, dead_error_ms, settings, warnings)
    measured = states[0]
    points = Points(measured.field_Td)
    field_Td = points.mean(measured.field_Td)
    terms = _terms(measured, points, settings, warnings)
    zero = _zero_field(states, readings.relative_error, field_Td, terms)
    averages = _averages(states, readings.relative_error, points, zero, settings.ligand_mass_Da)
    if len(measured.k0) == 1 and len(states) == 1:  # nothing but the stated error is known
        stated_error = zero.k0 * float(readings.relative_error[0])
        zero = replace(zero, error=stated_error, random_error=stated_error)
    ccs_A2, ccs_error_A2 = _zero_field_ccs(states, zero)

    value = _Derived(*averages.rows[0])
    error = _Derived(*averages.errors)
    curve = DriftCurve(
        name=str(readings.name[0]),
        mass_Da=float(np.mean(readings.mass_Da)),
        mz=float(np.mean(readings.mz)),
        spectra=spectra,
        own_columns=own_cells,
        charge=int(readings.charge[0]),
        gas=str(readings.gas[0]),
        temperature_K=float(np.mean(readings.temperature_K)),
        theory="measured",
        citations=CITATIONS,
        ccs_A2=ccs_A2,
        ccs_error_A2=ccs_error_A2,
        zero_field_k0_cm2_per_Vs=zero.k0,
        zero_field_k0_error_cm2_per_Vs=zero.error,
        dead_time_ms=dead_ms,
        dead_time_error_ms=dead_error_ms or None,
        field_Td=field_Td,
        replicates=points.replicates,
        low_field=points.mean(measured.speed_ratio) < LOW_FIELD_SPEED,
        drift_time_ms=points.mean(arrival_ms),
        k0_cm2_per_Vs=value.k0,
        k0_error_cm2_per_Vs=error.k0,
        drift_velocity_m_per_s=value.velocity,
        drift_velocity_error_m_per_s=error.velocity,
        effective_temperature_K=value.effective_K,
        effective_temperature_error_K=error.effective_K,
        ccs_one_temperature_A2=value.one_temperature_A2,
        ccs_one_temperature_error_A2=error.one_temperature_A2,
        ccs_two_temperature_A2=value.two_temperature_A2,
        ccs_two_temperature_error_A2=error.two_temperature_A2,
        ccs_siems_A2=value.siems_A2,
        ccs_siems_error_A2=error.siems_A2,
        ccs_naylor_A2=value.naylor_A2,
        ccs_naylor_error_A2=error.naylor_A2,
        alpha=value.alpha,
        alpha_error=error.alpha,
        evaluator=tabulated(field_Td, averages.rows[:, _Derived._fields.index("k0")]),
    )
    missed_dead_time = [] if dead_ms else dead_time_warning(readings, measured)
    if zero.series and zero.fit and zero.fit.dof:
        r_squared = zero.fit.r_squared if terms else None
        curve = replace(curve, r_squared=r_squared, **zero.series.fields(zero.fit.dof))
        if not missed_dead_time:
            warnings += lack_of_fit_warning(field_Td, value.k0, zero.series.k0(field_Td)[0], zero.fit.terms)
    warnings += missed_dead_time
    warnings += high_field_warning(field_Td[~curve.low_field], settings)
    warnings += reading_warnings(measured, averages.k0_scatter)
    warnings += ignored_ligand_warning(value.naylor_A2, settings)
    return replace(curve, warnings=unique(warnings))


def drift_curves(experiment: DriftExperiment, settings: DriftSettings) -> tuple[list[DriftCurve], list[Failed]]:
    """Reduce every ion. Return the curves, and the rows, spectra and ions that failed. Raise if all ions fail."""
    curves = []
    failures = []
    for readings, own_cells, lines in experiment.ions:
        try:
            curves.append(_curve(readings, own_cells, experiment, settings))
            experiment.account.use(lines)
        except InputError as error:
            if not settings.lenient:
                raise
            experiment.account.fail(lines)
            failures.append(Failed(readings.name[0], str(error)))
    if not curves:
        raise InputError(" ".join(failure.error for failure in failures[:1] + experiment.failures[:1]))
    return curves, experiment.failures + failures
