"""Mobility curves that are a series, K0 = K0(0)·(1 + α2·(E/N)² + α4·(E/N)⁴ + ...), or a list of points."""

from dataclasses import dataclass

import numpy as np

from iondrift.core.errors import InputError
from iondrift.core.records import JsonObject
from iondrift.core.sampled import standard_error
from iondrift.core.units import Array
from iondrift.transport.curves.curve import Coefficient, MobilityCurve, mobility_fields
from iondrift.transport.curves.curve import tabulated as tabulated

MAX_TERMS = 6


@dataclass(frozen=True)
class Series:
    """An alpha series. `rows` (see core.sampled) hold K0(0), α2, α4 and so on, fitted up to `most_Td`."""

    rows: Array
    most_Td: float = np.inf

    def k0(self, field_Td: Array) -> Array:
        """Rows of K0 at each field."""
        powers = field_Td ** (2 * np.arange(1, self.rows.shape[1]))[:, None]
        return self.rows[:, :1] * (1 + self.rows[:, 1:] @ powers)

    def __call__(self, field_Td: Array) -> tuple[Array, list[str]]:
        k0 = self.k0(field_Td)
        top = field_Td.max()
        if k0[0].min() <= 0:
            raise InputError(
                f"The alpha series gives a negative mobility at {field_Td[k0[0].argmin()]:.0f} Td. Stay below that."
            )
        beyond = f"The alpha series was fitted up to {self.most_Td:.4g} Td, and is extrapolated to {top:.4g} Td."
        return k0, [beyond] if top > 1.05 * self.most_Td else []

    def coefficients(self, freedom: int | None = None) -> tuple[Coefficient, ...]:
        """The terms with their 95% intervals: Student's for `freedom` degrees of freedom, or else normal."""
        from scipy.special import stdtrit

        width = 1.96 if freedom is None else float(stdtrit(freedom, 0.975))
        pairs = enumerate(zip(self.rows[0].tolist(), standard_error(self.rows).tolist(), strict=True))
        return tuple(
            Coefficient(
                power=2 * n, value=value, error=error, low_95=value - width * error, high_95=value + width * error
            )
            for n, (value, error) in pairs
        )

    def fields(self, freedom: int | None = None) -> JsonObject:
        """What a MobilityCurve keeps of the series."""
        deviations = self.rows[1:] - self.rows[0]
        return {"evaluator": self, "series": self.coefficients(freedom), "series_covariance": deviations.T @ deviations}


def rows_from_covariance(values: Array, covariance: Array) -> Array:
    """Rows (see core.sampled) that carry these values and their covariance."""
    scale = np.sqrt(np.diag(covariance)) + 1e-300  # coefficients differ by many powers of ten
    variances, axes = np.linalg.eigh(covariance / scale / scale[:, None])
    return np.vstack([values, values + (axes * np.sqrt(np.maximum(variances, 0))).T * scale])


def series_curve(series: Series, field_Td: Array, *, name: str, gas: str, temperature_K: float) -> MobilityCurve:
    """The MobilityCurve of a series at these fields."""
    points = mobility_fields(field_Td, series.k0(np.append(0.0, field_Td)))
    return MobilityCurve(
        name=name, gas=gas, temperature_K=temperature_K, theory="alpha series", **points, **series.fields()
    )
