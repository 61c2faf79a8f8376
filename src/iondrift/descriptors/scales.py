"""What is linear in a model: the trend, each laboratory's offset, and the size of the misses."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from iondrift.core.units import Array
from iondrift.descriptors.examples import Example
from iondrift.instruments.kinds import is_primary

_RIDGE = 30.0
_OFFSET_RIDGE = 5.0  # so many rows' worth of belief that a laboratory has no offset
_OUTLIER = 0.02  # in ln CCS
_GREATEST_SHARE = 0.45  # of the weight, for any one of several laboratories
_DOUBT_RIDGE = 1000.0
_HALF_TRUSTED = 30  # a laboratory with so many rows counts as half of one
_FEWEST_LABORATORIES = 3  # to tell a kind of instrument from its owners


class Trend(NamedTuple):
    slopes: Array
    offsets: dict[str, float]  # in ln CCS, from the drift tubes' mean, or without those from the mean of all


def balanced_weights(examples: list[Example]) -> Array:
    """One large collection must not drown the others."""
    names, places, counts = np.unique([one.laboratory for one in examples], return_inverse=True, return_counts=True)
    if len(names) < 3:
        return np.ones(len(examples))
    allowed = (len(examples) - counts) * _GREATEST_SHARE / (1 - _GREATEST_SHARE)
    return np.minimum(allowed / counts, 1)[places]


def _ridge(design: Array, targets: Array, weights: Array, pulls: Array) -> Array:
    weighted = design.T * weights.astype(np.float32)
    return np.linalg.solve((weighted @ design).astype(float) + np.diag(pulls), weighted @ targets)


def fit_trend(scaled: Array, targets: Array, weights: Array, examples: list[Example], ridge: float = _RIDGE) -> Trend:
    """With Huber's loss. It takes the size from the volume, the first feature, before it leans on any other."""
    names, places = np.unique([one.laboratory for one in examples], return_inverse=True)
    design = np.column_stack([scaled, np.eye(len(names), dtype=np.float32)[places]])
    pulls = np.concatenate([[1e-3], np.full(scaled.shape[1] - 2, ridge), [1e-6], np.full(len(names), _OFFSET_RIDGE)])
    level = float(np.median(targets))  # taken out first, since the sums are in single precision
    robust = weights
    for _ in range(3):
        fitted = _ridge(design, targets - level, robust, pulls)
        robust = weights / np.maximum(np.abs(targets - level - design @ fitted) / _OUTLIER, 1)
    slopes, offsets = np.split(fitted, [scaled.shape[1]])
    in_tubes = np.array([is_primary(one.instrument) for one in examples])
    zero = offsets[places[in_tubes] if in_tubes.any() else places].mean()
    slopes[-1] += level + zero
    return Trend(slopes, dict(zip(names.tolist(), (offsets - zero).tolist(), strict=True)))


def instrument_offsets_percent(examples: list[Example], offsets: dict[str, float]) -> dict[str, float]:
    """Of each kind of instrument: the mean of its laboratories' offsets, and of one more that has none."""
    found = {}
    for instrument in sorted({one.instrument for one in examples} - {""}):
        rows = Counter(one.laboratory for one in examples if one.instrument == instrument)
        if len(rows) >= _FEWEST_LABORATORIES:
            trust = np.array([count / (count + _HALF_TRUSTED) for count in rows.values()])
            mean = trust @ [offsets[laboratory] for laboratory in rows] / (trust.sum() + 1)
            found[instrument] = 0.0 if is_primary(instrument) else 100 * float(np.expm1(mean))
    return found


def fit_doubt(scaled: Array, distances: Array, misses: Array, weights: Array) -> Array:
    """The logarithm of the mean absolute miss, by a gamma regression. The last slope is the distance's."""
    design = np.column_stack([scaled, distances]).astype(np.float32)
    pulls = np.append(np.full(scaled.shape[1] - 1, _DOUBT_RIDGE), [1e-6, 3.0])
    sizes = np.abs(misses) + 1e-4
    slopes = np.zeros(design.shape[1])
    slopes[-2] = np.log(np.average(sizes, weights=weights))
    for _ in range(4):
        logarithms = design @ slopes
        slopes = _ridge(design, logarithms + np.minimum(sizes / np.exp(logarithms), 5) - 1, weights, pulls)
    return slopes
