"""The linear parts of the model: the trend, each laboratory's offset, and the error model."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from iondrift.core.units import Array
from iondrift.descriptors.examples import Example
from iondrift.instruments.kinds import is_primary

_RIDGE = 30.0
_OFFSET_RIDGE = 5.0  # the weight, in rows, of the prior that a laboratory has no offset
_HUBER_DELTA = 0.02  # in ln CCS
_MAX_WEIGHT_FRACTION = 0.45  # of the weight, for any one of several laboratories
_ERROR_MODEL_RIDGE = 1000.0
_HALF_WEIGHT_ROWS = 30  # a laboratory with so many rows counts as half of one
_MIN_LABORATORIES = 3  # to tell a kind of instrument from its owners


class Trend(NamedTuple):
    """The linear trend's coefficients, the last being the intercept, and each laboratory's offset."""

    coefficients: Array
    offsets: dict[str, float]  # in ln CCS, from the drift tubes' mean, or without those from the mean of all


def balanced_weights(examples: list[Example]) -> Array:
    """Sample weights that keep one large laboratory from dominating the others."""
    names, laboratory_indices, counts = np.unique(
        [one.laboratory for one in examples], return_inverse=True, return_counts=True
    )
    if len(names) < 3:
        return np.ones(len(examples))
    allowed = (len(examples) - counts) * _MAX_WEIGHT_FRACTION / (1 - _MAX_WEIGHT_FRACTION)
    return np.minimum(allowed / counts, 1)[laboratory_indices]


def _ridge(design: Array, targets: Array, weights: Array, penalties: Array) -> Array:
    """Weighted ridge regression, with a penalty for each coefficient."""
    weighted = design.T * weights.astype(np.float32)
    return np.linalg.solve((weighted @ design).astype(float) + np.diag(penalties), weighted @ targets)


def fit_trend(scaled: Array, targets: Array, weights: Array, examples: list[Example], ridge: float = _RIDGE) -> Trend:
    """Fit the linear trend and the laboratories' offsets, by ridge regression with Huber's loss.

    The volume, the first feature, is hardly penalised, so it explains the ion's size before any other does.
    """
    names, laboratory_indices = np.unique([one.laboratory for one in examples], return_inverse=True)
    design = np.column_stack([scaled, np.eye(len(names), dtype=np.float32)[laboratory_indices]])
    penalties = np.concatenate(
        [[1e-3], np.full(scaled.shape[1] - 2, ridge), [1e-6], np.full(len(names), _OFFSET_RIDGE)]
    )
    median_target = float(np.median(targets))  # taken out first, since the sums are in single precision
    robust_weights = weights
    for _ in range(3):
        fitted = _ridge(design, targets - median_target, robust_weights, penalties)
        robust_weights = weights / np.maximum(np.abs(targets - median_target - design @ fitted) / _HUBER_DELTA, 1)
    coefficients, offsets = np.split(fitted, [scaled.shape[1]])
    is_drift_tube = np.array([is_primary(one.instrument) for one in examples])
    reference_offset = offsets[laboratory_indices[is_drift_tube] if is_drift_tube.any() else laboratory_indices].mean()
    coefficients[-1] += median_target + reference_offset
    return Trend(coefficients, dict(zip(names.tolist(), (offsets - reference_offset).tolist(), strict=True)))


def instrument_offsets_percent(examples: list[Example], offsets: dict[str, float]) -> dict[str, float]:
    """The offset of each kind of instrument: the mean of its laboratories', shrunk by one more with no offset."""
    found = {}
    for instrument in sorted({one.instrument for one in examples} - {""}):
        rows = Counter(one.laboratory for one in examples if one.instrument == instrument)
        if len(rows) >= _MIN_LABORATORIES:
            weights = np.array([count / (count + _HALF_WEIGHT_ROWS) for count in rows.values()])
            mean = weights @ [offsets[laboratory] for laboratory in rows] / (weights.sum() + 1)
            found[instrument] = 0.0 if is_primary(instrument) else 100 * float(np.expm1(mean))
    return found


def fit_error_model(scaled: Array, distances: Array, residuals: Array, weights: Array) -> Array:
    """Fit ln of the mean absolute residual, by gamma regression. The last coefficient is the distance's."""
    design = np.column_stack([scaled, distances]).astype(np.float32)
    penalties = np.append(np.full(scaled.shape[1] - 1, _ERROR_MODEL_RIDGE), [1e-6, 3.0])
    absolute_residuals = np.abs(residuals) + 1e-4
    coefficients = np.zeros(design.shape[1])
    coefficients[-2] = np.log(np.average(absolute_residuals, weights=weights))
    for _ in range(4):
        linear_predictor = design @ coefficients
        coefficients = _ridge(
            design,
            linear_predictor + np.minimum(absolute_residuals / np.exp(linear_predictor), 5) - 1,
            weights,
            penalties,
        )
    return coefficients
