"""Straight-line and alpha-series fits to one ion's measurements."""

from typing import NamedTuple

import numpy as np
from scipy.special import fdtrc

from iondrift.core.units import Array
from iondrift.transport.curves.alpha import rows_from_covariance

_TOLERABLE_RMS_RESIDUAL = 0.003
_ROUNDING = 1e-9


def linear_fit(design: Array, values: Array, weights: Array) -> tuple[Array, Array]:
    """Fit by weighted linear least squares, and return the coefficients and their covariance.

    The covariance is the sandwich estimate HC3 (MacKinnon & White, J. Econometrics 1985, 29, 305), which
    remains valid when the scatter changes with the field. With few points it is conservative.
    """
    projection = np.linalg.pinv(design * weights[:, None]) * weights  # from values to coefficients
    coefficients = projection @ values
    leverage = np.einsum("ij,ji->i", design, projection)
    residuals = values - design @ coefficients
    influence = projection * residuals / np.maximum(1 - leverage, 1e-6)
    return coefficients, influence @ influence.T


class AlphaFit(NamedTuple):
    """A fitted alpha series, with its goodness of fit and residual degrees of freedom."""

    rows: Array  # K0(0), α2, α4, ...
    terms: int
    r_squared: float | None  # None where K0 does not vary
    dof: int


def fit_alpha(field_Td: Array, k0: Array, relative_error: Array, terms: int) -> AlphaFit:
    """Fit K0 = K0(0)·(1 + α2·(E/N)² + α4·(E/N)⁴ + ...) with `terms` alpha coefficients."""
    max_Td = field_Td.max() or 1.0
    design = (field_Td[:, None] / max_Td) ** (2 * np.arange(terms + 1))
    weights = 1 / (k0 * relative_error) if (relative_error > 0).all() else 1 / k0
    coefficients, covariance = linear_fit(design, k0, weights)
    # Small steps along the errors keep the division by K0(0) linear.
    rows = rows_from_covariance(coefficients, 1e-8 * covariance)
    rows[:, 1:] /= rows[:, :1] * max_Td ** (2.0 * np.arange(1, terms + 1))
    rows = rows[0] + 1e4 * (rows - rows[0])
    variance = float(np.var(k0))
    unexplained = float(np.mean((k0 - design @ coefficients) ** 2))
    r_squared = 1 - unexplained / variance if variance > (_ROUNDING * k0.mean()) ** 2 else None
    return AlphaFit(rows, terms, r_squared, dof=len(k0) - terms - 1)


def lack_of_fit_warning(field_Td: Array, k0: Array, fitted: Array, terms: int) -> list[str]:
    """Warn of lack of fit: the series leaves large residuals, and by an F test a higher-order polynomial does not."""
    residuals = k0 / fitted - 1
    dof = len(k0) - terms - 1
    extra_terms = min(5, dof // 2)
    if extra_terms < 1 or np.sqrt(np.mean(residuals**2)) < _TOLERABLE_RMS_RESIDUAL:
        return []
    higher_order = np.polynomial.Chebyshev.fit(field_Td, k0, terms + extra_terms)(field_Td)
    squares = residuals @ residuals
    higher_order_squares = ((k0 / higher_order - 1) ** 2).sum() + 1e-300
    higher_order_dof = dof - extra_terms
    f_statistic = max(squares / higher_order_squares - 1, 0) * higher_order_dof / extra_terms
    if fdtrc(extra_terms, higher_order_dof, f_statistic) > 0.01:
        return []
    worst = float(np.abs(residuals).max())
    remedy = "Raise `terms=`, or fit a narrower range."
    return [f"A series of {terms} term(s) cannot follow these data: its residuals reach {worst:.1%}. {remedy}"]
