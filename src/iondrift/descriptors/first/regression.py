"""Kernel ridge regression of ln CCS on descriptors, about a linear trend."""

from typing import NamedTuple

import numpy as np

from iondrift.core.units import Array

_LENGTH = 40.0  # the distance over which two ions' likeness falls by e
_FARTHEST = 6.0  # standard deviations, at which a descriptor is cut off
_NEIGHBOURS = 3


def _distances(points: Array, centres: Array, squares: Array) -> Array:
    result = points @ centres.T
    result *= -2
    result += squares
    result += np.einsum("ij,ij->i", points, points)[:, None]
    return np.sqrt(np.maximum(result, 0, out=result), out=result)


class KernelRegression(NamedTuple):
    mean: Array  # of each descriptor
    spread: Array
    emphasis: Array
    trend: Array  # its last entry is the intercept
    centres: Array  # the training ions' scaled descriptors
    squares: Array  # of their lengths
    weights: Array

    def scaled(self, descriptors: Array) -> Array:
        # Rounded to half precision, which is how the centres are stored.
        scores = ((descriptors - self.mean) / self.spread).clip(-_FARTHEST, _FARTHEST) * self.emphasis
        return scores.astype(np.float16).astype(np.float32)

    def __call__(self, descriptors: Array) -> tuple[Array, Array]:
        """ln CCS for each row, and how far it is from the nearest training ions."""
        points = self.scaled(descriptors)
        distances = _distances(points, self.centres, self.squares)
        near = min(_NEIGHBOURS, len(self.centres) - 1)
        value = points @ self.trend[:-1] + self.trend[-1] + np.exp(distances / -_LENGTH) @ self.weights
        return value, np.partition(distances, near, axis=1)[:, :near].mean(axis=1)
