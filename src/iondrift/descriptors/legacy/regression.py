"""Kernel ridge regression of ln CCS on descriptors, about a linear trend."""

from typing import NamedTuple

import numpy as np

from iondrift.core.units import Array

_LENGTH_SCALE = 40.0  # the distance over which the exponential kernel falls by e
_MAX_Z_SCORE = 6.0  # standard deviations, at which a descriptor is clipped
_NEIGHBOURS = 3


def _distances(points: Array, centres: Array, squares: Array) -> Array:
    """The Euclidean distance from each point to each centre. `squares` holds the centres' squared norms."""
    result = points @ centres.T
    result *= -2
    result += squares
    result += np.einsum("ij,ij->i", points, points)[:, None]
    return np.sqrt(np.maximum(result, 0, out=result), out=result)


class KernelRegression(NamedTuple):
    """A fitted kernel ridge regression. Its field names are the array names of a format-1 file."""

    mean: Array  # of each descriptor
    spread: Array  # each descriptor's standard deviation
    emphasis: Array  # each descriptor's weight in the distance
    trend: Array  # its last entry is the intercept
    centres: Array  # the training ions' scaled descriptors
    squares: Array  # their squared norms
    weights: Array

    def scaled(self, descriptors: Array) -> Array:
        # Rounded to half precision, which is how the centres are stored.
        scores = ((descriptors - self.mean) / self.spread).clip(-_MAX_Z_SCORE, _MAX_Z_SCORE) * self.emphasis
        return scores.astype(np.float16).astype(np.float32)

    def __call__(self, descriptors: Array) -> tuple[Array, Array]:
        """Predict ln CCS for each row, and return also its mean distance from the nearest training ions."""
        points = self.scaled(descriptors)
        distances = _distances(points, self.centres, self.squares)
        near = min(_NEIGHBOURS, len(self.centres) - 1)
        value = points @ self.trend[:-1] + self.trend[-1] + np.exp(distances / -_LENGTH_SCALE) @ self.weights
        return value, np.partition(distances, near, axis=1)[:, :near].mean(axis=1)
