"""Straight-line and alpha-series fits to one ion's measurements."""

from typing import NamedTuple

import numpy as np
from scipy.special import fdtrc

from iondrift.core.units import Array
from iondrift.transport.curves.alpha import rows_from_covariance

_TOLERABLE_MISFIT = 0.003


def linear_fit(design: Array, values: Array, weights: Array) -> tuple[Array, Array]:
    """The coefficients and their covariance.

    The covariance is the sandwich estimate HC3 (MacKinnon & White, J. Econometrics 1985, 29, 305), which
    stays honest when the scatter changes with the field. With few points it errs on the wide side.
    """
    response = np.linalg.pinv(design * weights[:, None]) * weights  # from values to coefficients
    coefficients = response @ values
    leverage = np.einsum("ij,ji->i", design, response)
    residuals = values - design @ coefficients
    spread = response * residuals / np.maximum(1 - leverage, 1e-6)
    return coefficients, spread @ spread.T


class AlphaFit(NamedTuple):
    rows: Array  # K0(0), α2, α4, ...
    terms: int
    r_squared: float
    freedom: int


def fit_alpha(field_Td: Array, k0: Array, relative_error: Array, terms: int) -> AlphaFit:
    top_Td = field_Td.max() or 1.0
    design = (field_Td[:, None] / top_Td) ** (2 * np.arange(terms + 1))
    weights = 1 / (k0 * relative_error) if (relative_error > 0).all() else 1 / k0
    coefficients, covariance = linear_fit(design, k0, weights)
    # Small steps along the errors keep the division by K0(0) linear.
    rows = rows_from_covariance(coefficients, 1e-8 * covariance)
    rows[:, 1:] /= rows[:, :1] * top_Td ** (2.0 * np.arange(1, terms + 1))
    rows = rows[0] + 1e4 * (rows - rows[0])
    variance = float(np.var(k0))
    unexplained = float(np.mean((k0 - design @ coefficients) ** 2))
    r_squared = 1 - unexplained / variance if variance else 1.0
    return AlphaFit(rows, terms, r_squared, freedom=len(k0) - terms - 1)


def misfit_warning(field_Td: Array, k0: Array, fitted: Array, terms: int) -> list[str]:
    """A warning if the series misses the points, and an F test says that a freer curve would not."""
    misfit = k0 / fitted - 1
    freedom = len(k0) - terms - 1
    extra_terms = min(5, freedom // 2)
    if extra_terms < 1 or np.sqrt(np.mean(misfit**2)) < _TOLERABLE_MISFIT:
        return []
    freer = np.polynomial.Chebyshev.fit(field_Td, k0, terms + extra_terms)(field_Td)
    squares = misfit @ misfit
    freer_squares = ((k0 / freer - 1) ** 2).sum() + 1e-300
    freer_freedom = freedom - extra_terms
    f_statistic = max(squares / freer_squares - 1, 0) * freer_freedom / extra_terms
    if fdtrc(extra_terms, freer_freedom, f_statistic) > 0.01:
        return []
    worst = float(np.abs(misfit).max())
    remedy = "Raise `terms=`, or fit a narrower range."
    return [f"A series of {terms} term(s) cannot follow these data: it misses by up to {worst:.1%}. {remedy}"]
