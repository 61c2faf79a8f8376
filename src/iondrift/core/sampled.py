"""How a standard error reaches every derived number.

A sampled quantity is an array of *rows*. Row 0 is the estimate. Each later row is the estimate moved
by one independent part of its error, and their squared moves add up to its variance. Any smooth
formula applied to all rows therefore carries the error along, correlations included.
"""

import math

import numpy as np

from iondrift.core.units import Array


def rows_from_replicates(replicates: Array) -> Array:
    """Rows for the mean of independent replicates, which lie along the first axis."""
    mean, count = replicates.mean(axis=0), len(replicates)
    return np.concatenate([mean[None], mean + (replicates - mean) / math.sqrt(count * (count - 1))])


def standard_error(rows: Array) -> Array:
    error = np.sqrt(((rows[1:] - rows[0]) ** 2).sum(axis=0))
    return np.where(error < 1e-12 * np.abs(rows[0]), 0.0, error)  # rounding is not sampling error


def value_and_error(rows: Array) -> tuple[float, float]:
    """For the rows of one number."""
    return float(rows[0]), float(standard_error(rows))
