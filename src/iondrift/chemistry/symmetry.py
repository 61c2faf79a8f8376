"""The rotational symmetry number of a structure, and whether it differs from its mirror image."""

import itertools

import numpy as np

from iondrift.core.units import Array
from iondrift.model.ion import Ion

_TOLERANCE_A = 0.15


def _frame(first: Array, second: Array) -> Array:
    normal = np.cross(first, second)
    axes = np.array([first, np.cross(normal, first), normal])
    return axes / np.linalg.norm(axes, axis=1, keepdims=True)


def symmetry(ion: Ion) -> tuple[int, bool]:
    """The number of rotations that map the structure on itself, and whether it is chiral."""
    points = ion.centred_A()
    radii = np.linalg.norm(points, axis=1)
    alike = np.abs(ion.masses_Da[:, None] - ion.masses_Da) < 0.3

    def fits(moved: Array) -> bool:
        """Whether every moved atom lands on one like itself."""
        close = np.linalg.norm(moved[:, None] - points, axis=2) < _TOLERANCE_A
        return bool((close & alike).any(axis=1).all())

    def images(atom: int) -> Array:
        return np.flatnonzero(alike[atom] & (np.abs(radii - radii[atom]) < _TOLERANCE_A))

    first = int(radii.argmax())
    off_axis = np.linalg.norm(np.cross(points, points[first]), axis=1)
    if off_axis.max() <= _TOLERANCE_A * radii[first]:  # one atom, or a line
        ends_alike = ion.atoms > 1 and fits(-points)
        return (2 if ends_alike else 1), False
    # An operation is fixed by where it sends two atoms, and by whether it reflects.
    second = int(off_axis.argmax())
    apart = np.linalg.norm(points[first] - points[second])
    frames = []
    for i, j in itertools.product(images(first), images(second)):
        as_far_apart = abs(np.linalg.norm(points[i] - points[j]) - apart) < _TOLERANCE_A
        if as_far_apart and np.cross(points[i], points[j]).any():
            frames.append(_frame(points[i], points[j]))
    local = points @ _frame(points[first], points[second]).T
    mirrored = local * [1, 1, -1]
    rotations = sum(fits(local @ frame) for frame in frames)
    chiral = not any(fits(mirrored @ frame) for frame in frames)
    return rotations, chiral
