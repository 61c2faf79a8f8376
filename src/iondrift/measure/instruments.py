"""How each instrument's reading depends on an ion's reduced size, CCS·√(M/(M + m))/z, which goes as 1/K0."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from iondrift.core.errors import InputError
from iondrift.core.units import Array


class Instrument(NamedTuple):
    """A law for y, which is the reduced size times `scale`: 1, √m or the factor that makes it 1/K0."""

    parameters: tuple[str, ...]
    law: Callable[[Array, Array], Array]
    start: Callable[[Array, Array], Array]
    citation: str
    in_time: bool = False  # whether the residuals are in time, as is usual for a drift tube


def _power_start(x: Array, y: Array) -> Array:
    exponent, log_factor = np.polyfit(np.log(x), np.log(y), 1)
    return np.array([np.exp(log_factor), 0.0, exponent])


INSTRUMENTS = {
    "drift-tube": Instrument(
        ("beta_ms_per_A2", "t_fix_ms"),
        lambda p, x: (x - p[1]) / p[0],
        lambda x, y: np.polyfit(y, x, 1),
        "Stow et al., Anal. Chem. 2017, 89, 9048",
        in_time=True,
    ),
    "travelling-wave": Instrument(
        ("A", "t0_ms", "B"),
        lambda p, x: p[0] * np.maximum(x + p[1], 0) ** p[2],
        _power_start,
        "Hines et al., Anal. Chem. 2017, 89, 9023",
    ),
    "tims": Instrument(
        ("slope", "intercept_Vs_per_cm2"),
        lambda p, x: p[0] * x + p[1],
        lambda x, y: np.polyfit(x, y, 1),
        "Michelmann, Silveira, Ridgeway & Park, J. Am. Soc. Mass Spectrom. 2015, 26, 14",
    ),
}


class Fit(NamedTuple):
    values: Array
    covariance: Array
    scatter: float  # of one measurement, in y
    freedom: int


def _slopes(instrument: Instrument, values: Array, x: Array) -> Array:
    steps = np.diag(1e-6 * np.abs(values) + 1e-9)
    return np.column_stack(
        [(instrument.law(values + h, x) - instrument.law(values - h, x)) / (2 * h.sum()) for h in steps]
    )


def fit_law(instrument: Instrument, x: Array, y: Array) -> Fit:
    count = len(instrument.parameters)
    if (distinct := min(len(np.unique(x)), len(np.unique(y.round(9))))) <= count:
        raise InputError(
            f"This calibration needs at least {count + 1} different calibrants and readings, not {distinct}. Add some."
        )
    values = instrument.start(x, y)
    if not instrument.in_time:
        values = least_squares(lambda p: instrument.law(p, x) - y, values, x_scale="jac", ftol=1e-12, xtol=1e-12).x
    misfit, freedom, response = (
        instrument.law(values, x) - y,
        len(x) - count,
        np.linalg.pinv(_slopes(instrument, values, x)),
    )
    variance = float(misfit @ misfit) / freedom
    return Fit(values, variance * response @ response.T, variance**0.5, freedom)


def predict(instrument: Instrument, fit: Fit, x: Array) -> tuple[Array, Array]:
    """y, which is NaN where the law gives no positive size, and the standard error of one new measurement."""
    y, slopes = instrument.law(fit.values, x), _slopes(instrument, fit.values, x)
    return np.where(y > 0, y, np.nan), np.sqrt(
        fit.scatter**2 + np.einsum("ni,ij,nj->n", slopes, fit.covariance, slopes)
    )
