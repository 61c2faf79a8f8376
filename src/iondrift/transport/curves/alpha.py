"""Mobility curves that are a series, K0 = K0(0)·(1 + α2·(E/N)² + α4·(E/N)⁴ + ...), or a list of points."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from iondrift.core.checks import number, numbers
from iondrift.core.errors import InputError
from iondrift.core.sampled import standard_error
from iondrift.core.units import Array
from iondrift.transport.curves.curve import Coefficient, Evaluator, MobilityCurve, mobility_fields

MAX_TERMS = 6


@dataclass(frozen=True)
class Series:
    """`rows` (see core.sampled) hold K0(0), α2, α4 and so on. They were fitted up to `most_Td`."""

    rows: Array
    most_Td: float = np.inf

    def k0(self, field_Td: Array) -> Array:
        powers = field_Td ** (2 * np.arange(1, self.rows.shape[1]))[:, None]
        return self.rows[:, :1] * (1 + self.rows[:, 1:] @ powers)

    def __call__(self, field_Td: Array) -> tuple[Array, list[str]]:
        k0, top = self.k0(field_Td), field_Td.max()
        if k0[0].min() <= 0:
            raise InputError(
                f"The alpha series gives a negative mobility at {field_Td[k0[0].argmin()]:.0f} Td. Stay below that."
            )
        beyond = f"The alpha series was fitted up to {self.most_Td:.4g} Td, and is extrapolated to {top:.4g} Td."
        return k0, [beyond] if top > 1.05 * self.most_Td else []

    def coefficients(self, freedom: int | None = None) -> tuple[Coefficient, ...]:
        """With 95% intervals, if the errors were estimated with `freedom` degrees of freedom."""
        from scipy.special import stdtrit

        width = 1.96 if freedom is None else float(stdtrit(freedom, 0.975))
        pairs = enumerate(zip(self.rows[0].tolist(), standard_error(self.rows).tolist(), strict=True))
        return tuple(
            Coefficient(
                power=2 * n, value=value, error=error, low_95=value - width * error, high_95=value + width * error
            )
            for n, (value, error) in pairs
        )

    def fields(self, freedom: int | None = None) -> dict[str, Any]:
        """What a MobilityCurve keeps of the series."""
        deviations = self.rows[1:] - self.rows[0]
        return {"evaluator": self, "series": self.coefficients(freedom), "series_covariance": deviations.T @ deviations}


def rows_from_covariance(values: Array, covariance: Array) -> Array:
    scale = np.sqrt(np.diag(covariance)) + 1e-300  # coefficients differ by many powers of ten
    variances, axes = np.linalg.eigh(covariance / scale / scale[:, None])
    return np.vstack([values, values + (axes * np.sqrt(np.maximum(variances, 0))).T * scale])


def tabulated(field_Td: Array, k0_rows: Array) -> Evaluator:
    """A spline through points that start at zero field. It refuses to extrapolate."""

    def evaluate(wanted_Td: Array) -> tuple[Array, list[str]]:
        from scipy.interpolate import CubicSpline

        fields, first = np.unique(field_Td, return_index=True)
        if len(fields) < 4 or fields[0] > 0 or wanted_Td.max() > fields[-1]:
            needed = f"{wanted_Td.max():.4g} Td"
            raise InputError(
                f"The mobility curve needs at least four points from 0 to {needed}. Extend it, or lower the SV."
            )
        level = (1, np.zeros(len(k0_rows)))  # K0 is even in the field
        return CubicSpline(fields, k0_rows[:, first], axis=1, bc_type=(level, "not-a-knot"))(wanted_Td), []

    return evaluate


def alpha_curve(
    coefficients: Sequence[float] | Array,
    *,
    k0_cm2_per_Vs: float = 1.0,
    temperature_K: float = 298.0,
    field_Td: Sequence[float] | Array = (0, 25, 50, 75, 100),
    gas: str = "N2",
    name: str = "alpha series",
) -> MobilityCurve:
    """A MobilityCurve from α2 in Td⁻², α4 in Td⁻⁴ and so on. A dispersion curve does not depend on K0(0).

    >>> alpha_curve([8e-6, -3e-10], field_Td=[100]).alpha.round(3)
    array([0.05])
    """
    values = np.append(number("K0", k0_cm2_per_Vs, 1e-12), numbers("alpha coefficient", coefficients, -1, 1))
    if len(values) > MAX_TERMS + 1:
        raise InputError(f"An alpha series may have at most {MAX_TERMS} coefficients.")
    series, fields = Series(values[None]), numbers("field", field_Td, 0)
    return MobilityCurve(
        name=name,
        gas=gas,
        temperature_K=number("temperature", temperature_K, 1, unit="K"),
        theory="alpha series",
        **mobility_fields(fields, series.k0(np.append(0.0, fields))) | series.fields(),
    )
