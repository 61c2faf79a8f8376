"""How each instrument's reading depends on an ion's reduced size, CCS·√(M/(M + m))/z, which goes as 1/K0."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from iondrift.core.errors import InputError
from iondrift.core.units import Array


class Instrument(NamedTuple):
    """A law for y, which is the reduced size times `scales.y_per_size`."""

    parameters: tuple[str, ...]
    law: Callable[[Array, Array], Array]
    start: Callable[[Array, Array], Array]
    citation: str
    in_time: bool = False  # whether the residuals are in time, as is usual for a drift tube


def _drift_tube(parameters: Array, time_ms: Array) -> Array:
    beta, fixed_ms = parameters
    return (time_ms - fixed_ms) / beta


def _travelling_wave(parameters: Array, time_ms: Array) -> Array:
    factor, offset_ms, exponent = parameters
    return factor * np.maximum(time_ms + offset_ms, 0) ** exponent


def _tims(parameters: Array, reading: Array) -> Array:
    slope, intercept = parameters
    return slope * reading + intercept


def _power_start(x: Array, y: Array) -> Array:
    exponent, log_factor = np.polyfit(np.log(x), np.log(y), 1)
    return np.array([np.exp(log_factor), 0.0, exponent])


INSTRUMENTS = {
    "drift-tube": Instrument(
        parameters=("beta_ms_per_A2", "t_fix_ms"),
        law=_drift_tube,
        start=lambda x, y: np.polyfit(y, x, 1),
        citation="Stow et al., Anal. Chem. 2017, 89, 9048",
        in_time=True,
    ),
    "travelling-wave": Instrument(
        parameters=("A", "t0_ms", "B"),
        law=_travelling_wave,
        start=_power_start,
        citation="Hines et al., Anal. Chem. 2017, 89, 9023",
    ),
    "tims": Instrument(
        parameters=("slope", "intercept_Vs_per_cm2"),
        law=_tims,
        start=lambda x, y: np.polyfit(x, y, 1),
        citation="Michelmann, Silveira, Ridgeway & Park, J. Am. Soc. Mass Spectrom. 2015, 26, 14",
    ),
}


class LawFit(NamedTuple):
    values: Array
    covariance: Array
    scatter: float  # of one measurement, in y
    freedom: int


def _slopes(instrument: Instrument, values: Array, x: Array) -> Array:
    """Of y, with a column for each parameter."""
    slopes = []
    for step in np.diag(1e-6 * np.abs(values) + 1e-9):
        rise = instrument.law(values + step, x) - instrument.law(values - step, x)
        slopes.append(rise / (2 * step.sum()))
    return np.column_stack(slopes)


WRONG_SLOPE = "The readings do not rise with the calibrants' size. Check that each is in its own ion's row."


def check_slope(instrument: str, fit: LawFit, *, reads_inverse_k0: bool) -> None:
    """A larger ion arrives later. Only a TIMS voltage or scan number may run either way."""
    rising = fit.values[[0, 2]] if instrument == "travelling-wave" else fit.values[:1]
    if instrument == "tims" and not reads_inverse_k0:
        rising = np.abs(rising)
    if not (rising > 0).all():
        raise InputError(WRONG_SLOPE)


def fit_law(instrument: Instrument, x: Array, y: Array) -> LawFit:
    count = len(instrument.parameters)
    values = instrument.start(x, y)
    if not instrument.in_time:
        values = least_squares(lambda p: instrument.law(p, x) - y, values, x_scale="jac", ftol=1e-12, xtol=1e-12).x
    misfit = instrument.law(values, x) - y
    freedom = len(x) - count
    variance = float(misfit @ misfit) / freedom
    response = np.linalg.pinv(_slopes(instrument, values, x))
    return LawFit(values, variance * response @ response.T, variance**0.5, freedom)


def predict(instrument: Instrument, fit: LawFit, x: Array) -> tuple[Array, Array]:
    """y, which is NaN where the law gives no positive size, and the standard error of one new measurement."""
    y = instrument.law(fit.values, x)
    slopes = _slopes(instrument, fit.values, x)
    law_variance = np.einsum("ni,ij,nj->n", slopes, fit.covariance, slopes)
    return np.where(y > 0, y, np.nan), np.sqrt(fit.scatter**2 + law_variance)
