"""The least-squares fit of an instrument's law, and the error of what it predicts."""

from typing import NamedTuple

import numpy as np

from iondrift.core.errors import InputError
from iondrift.core.units import Array
from iondrift.instruments.instrument import Instrument


class LawFit(NamedTuple):
    values: Array
    covariance: Array
    scatter: float  # of one measurement, in y
    freedom: int


def _jacobian(instrument: Instrument, values: Array, x: Array) -> Array:
    """The derivatives of y, with a column for each parameter."""
    columns = []
    for step in np.diag(1e-6 * np.abs(values) + 1e-9):
        rise = instrument.law(values + step, x) - instrument.law(values - step, x)
        columns.append(rise / (2 * step.sum()))
    return np.column_stack(columns)


WRONG_SLOPE = "The readings do not rise with the calibrants' size. Check that each is in its own ion's row."


def check_slope(instrument: Instrument, fit: LawFit, *, reads_inverse_k0: bool) -> None:
    """A larger ion arrives later. Only a voltage or a scan number may run either way."""
    rising = instrument.slopes(fit.values)
    if not (instrument.reads_time or reads_inverse_k0):
        rising = np.abs(rising)
    if not (rising > 0).all():
        raise InputError(WRONG_SLOPE)


def fit_law(instrument: Instrument, x: Array, y: Array) -> LawFit:
    count = len(instrument.parameters)
    values = instrument.fitted_parameters(x, y)
    residuals = instrument.law(values, x) - y
    freedom = len(x) - count
    variance = float(residuals @ residuals) / freedom
    response = np.linalg.pinv(_jacobian(instrument, values, x))
    return LawFit(values, variance * response @ response.T, variance**0.5, freedom)


def predict(instrument: Instrument, fit: LawFit, x: Array) -> tuple[Array, Array]:
    """y, which is NaN where the law gives no positive size, and the standard error of one new measurement."""
    y = instrument.law(fit.values, x)
    jacobian = _jacobian(instrument, fit.values, x)
    law_variance = np.einsum("ni,ij,nj->n", jacobian, fit.covariance, jacobian)
    return np.where(y > 0, y, np.nan), np.sqrt(fit.scatter**2 + law_variance)
