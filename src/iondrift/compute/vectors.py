"""Three-component vectors as tuples, for kernels. The components may be numbers or Lanes."""

from typing import Any, TypeAlias

from iondrift.compute.jit import inline
from iondrift.compute.lanes import Mask, load, store, where

Vector: TypeAlias = tuple[Any, Any, Any]


@inline
def dot(a: Vector, b: Vector) -> Any:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inline
def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@inline
def scaled(factor: Any, a: Vector) -> Vector:
    return factor * a[0], factor * a[1], factor * a[2]


@inline
def plus(a: Vector, factor: Any, b: Vector) -> Vector:
    """a + factor·b."""
    return a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2]


@inline
def minus(a: Vector, b: Vector) -> Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@inline
def project(axes: tuple[Vector, Vector, Vector], a: Vector) -> Vector:
    """The components of `a` along three axes: a matrix times a vector."""
    return dot(axes[0], a), dot(axes[1], a), dot(axes[2], a)


@inline
def combine(axes: tuple[Vector, Vector, Vector], a: Vector) -> Vector:
    """The vector with components `a` along three axes: the inverse of `project` for a rotation."""
    return plus(plus(scaled(a[0], axes[0]), a[1], axes[1]), a[2], axes[2])


@inline
def perpendiculars(n: Vector) -> tuple[Vector, Vector]:
    """Two unit vectors that complete the unit vector `n` to a right-handed frame. Numbers only."""
    sign = 1.0 if n[2] >= 0 else -1.0
    scale = -1.0 / (sign + n[2])
    skew = n[0] * n[1] * scale
    first = (1.0 + sign * n[0] * n[0] * scale, sign * skew, -sign * n[0])
    second = (skew, sign + n[1] * n[1] * scale, -1.0 * n[1])
    return first, second


@inline
def row_vector(array: Any, row: int, column: int) -> Vector:
    """array[row, column : column + 3] in float64."""
    return 1.0 * array[row, column], 1.0 * array[row, column + 1], 1.0 * array[row, column + 2]


@inline
def set_row_vector(array: Any, row: int, column: int, a: Vector) -> None:
    array[row, column], array[row, column + 1], array[row, column + 2] = a


@inline
def lane_vector(state: Any, row: int, lane: int) -> Vector:
    """One lane's vector from three rows of a state array, in float64."""
    return 1.0 * state[row, lane], 1.0 * state[row + 1, lane], 1.0 * state[row + 2, lane]


@inline
def set_lane_vector(state: Any, row: int, lane: int, a: Vector) -> None:
    state[row, lane], state[row + 1, lane], state[row + 2, lane] = a


@inline
def load_vector(state: Any, row: int) -> Vector:
    """Every lane's vector from three rows of a state array."""
    return load(state, row, 0), load(state, row + 1, 0), load(state, row + 2, 0)


@inline
def store_vector(state: Any, row: int, a: Vector) -> None:
    store(state, row, 0, a[0])
    store(state, row + 1, 0, a[1])
    store(state, row + 2, 0, a[2])


@inline
def choose(mask: Mask, a: Vector, b: Vector) -> Vector:
    """`a` in the lanes where `mask` holds, and `b` in the rest."""
    return where(mask, a[0], b[0]), where(mask, a[1], b[1]), where(mask, a[2], b[2])
