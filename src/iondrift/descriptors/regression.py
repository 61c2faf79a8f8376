"""Kernel ridge regression of ln CCS on descriptors, about a linear trend."""

from typing import NamedTuple

import numpy as np

from iondrift.core.units import Array

_LENGTH = 40.0  # the distance over which two ions' likeness falls by e
_NOISE = 0.02
_RIDGE = 3.0
_FARTHEST = 6.0  # standard deviations, at which a descriptor is cut off
_NEIGHBOURS = 3


def _distances(points: Array, centres: Array, squares: Array) -> Array:
    result = points @ centres.T
    result *= -2
    result += squares
    result += np.einsum("ij,ij->i", points, points)[:, None]
    return np.sqrt(np.maximum(result, 0, out=result), out=result)


class Regression(NamedTuple):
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


def regress(descriptors: Array, log_ccs: Array, emphasis: Array) -> Regression:
    from scipy import linalg

    blank = np.zeros(0)
    model = Regression(descriptors.mean(axis=0), np.maximum(descriptors.std(axis=0), 1e-3), emphasis, *[blank] * 4)
    centres, owner, counts = np.unique(model.scaled(descriptors), axis=0, return_inverse=True, return_counts=True)
    means = np.bincount(owner.ravel(), log_ccs) / counts
    design = np.column_stack([centres, np.ones(len(centres))])
    # The trend takes size from the mass, the first descriptor, before it leans on any other.
    pull = np.concatenate([[1e-6], _RIDGE * emphasis[1:] ** 2, [0]])
    trend = np.linalg.solve(design.T @ design + np.diag(pull), design.T @ means)
    squares = np.einsum("ij,ij->i", centres, centres)
    kernel = _distances(centres, centres, squares)
    np.fill_diagonal(kernel, 0)
    np.exp(np.divide(kernel, -_LENGTH, out=kernel), out=kernel)
    kernel[np.diag_indices(len(kernel))] += _NOISE / np.sqrt(counts)
    factor = linalg.cho_factor(kernel.T, overwrite_a=True, check_finite=False)
    weights = linalg.cho_solve(factor, (means - design @ trend).astype(np.float32))
    return model._replace(trend=trend, centres=centres, squares=squares, weights=weights)
