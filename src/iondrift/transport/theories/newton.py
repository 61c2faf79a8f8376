"""Newton's method for many fields at once, which also carries the error rows to the solution."""

import math
from collections.abc import Callable

import numpy as np

from iondrift.core.errors import InputError
from iondrift.core.units import Array

# (unknowns as (point, k), the points' indices, which rows) -> (residuals, outputs), as (row, point, ...)
Equations = Callable[[Array, Array, slice], tuple[Array, Array]]

_DIFFERENCE_STEP, _TOLERANCE, _MAX_STEP, _MAX_ITERATIONS = 1e-6, 1e-4, 0.3, 60
_CHUNK = 256  # points at a time, which bounds the memory


class NoSteadyStateError(InputError):
    """Newton's method found no solution at some field."""


def _jacobians(equations: Equations, unknowns: Array, points: Array) -> tuple[Array, Array, Array]:
    """Row 0's residuals, and the finite-difference Jacobians of its residuals and of its outputs."""
    count, size = unknowns.shape
    perturbed = unknowns + _DIFFERENCE_STEP * np.vstack([np.zeros(size), np.eye(size)])[:, None]
    evaluated = equations(perturbed.reshape(-1, size), np.tile(points, size + 1), slice(1))
    residuals, outputs = (values.reshape(size + 1, count, -1) for values in evaluated)

    def derivatives(values: Array) -> Array:
        return np.moveaxis(values[1:] - values[0], 0, -1) / _DIFFERENCE_STEP

    return residuals[0], derivatives(residuals), derivatives(outputs)


def _solve_chunk(equations: Equations, unknowns: Array, points: Array, field_Td: Array) -> Array:
    """Solve at some of the points, by damped Newton steps."""
    jacobian, sensitivity = None, None
    active = np.arange(len(points))
    for _ in range(_MAX_ITERATIONS):
        residuals, residual_jacobian, output_jacobian = _jacobians(equations, unknowns[active], points[active])
        if jacobian is None or sensitivity is None:
            jacobian, sensitivity = residual_jacobian, output_jacobian
        jacobian[active] = residual_jacobian
        sensitivity[active] = output_jacobian
        is_valid = np.abs(np.linalg.det(np.nan_to_num(residual_jacobian))) > 0
        if not is_valid.all():
            active = active[~is_valid]
            break
        step = np.linalg.solve(residual_jacobian, -residuals[..., None])[..., 0]
        size = np.abs(step).max(axis=1)
        unknowns[active] += step / np.maximum(size / _MAX_STEP, 1)[:, None]
        converged = size < _TOLERANCE
        active = active[~converged]
        if not len(active):
            # One more step, taken by every row, finishes row 0 and is the others' linear response.
            residuals, outputs = equations(unknowns, points, slice(None))
            return outputs - (sensitivity @ np.linalg.solve(jacobian, residuals[..., None]))[..., 0]
    raise NoSteadyStateError(
        f"This theory finds no steady state at {field_Td[points[active[0]]]:.4g} Td. "
        "Use a lower field, or `theory='monte-carlo'`."
    )


def solve(equations: Equations, guess: Array, field_Td: Array) -> Array:
    """The outputs, as (row, point, output), where the residuals vanish. Unknowns should be logarithms."""
    chunks = np.array_split(np.arange(len(guess)), math.ceil(len(guess) / _CHUNK))
    with np.errstate(all="ignore"):
        return np.concatenate([_solve_chunk(equations, guess[points], points, field_Td) for points in chunks], axis=1)
