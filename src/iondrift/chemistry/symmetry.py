"""The rotational symmetry number of a structure, and whether it differs from its mirror image."""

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
    points, alike = ion.centred_A(), np.abs(ion.masses_Da[:, None] - ion.masses_Da) < 0.3
    radii = np.linalg.norm(points, axis=1)

    def fits(moved: Array) -> bool:
        return bool(((np.linalg.norm(moved[:, None] - points, axis=2) < _TOLERANCE_A) & alike).any(axis=1).all())

    first = int(radii.argmax())
    off_axis = np.linalg.norm(np.cross(points, points[first]), axis=1)
    if off_axis.max() <= _TOLERANCE_A * radii[first]:  # one atom, or a line
        return 1 + (ion.atoms > 1 and fits(-points)), False
    # An operation is fixed by where it sends two atoms, and by whether it reflects.
    second = int(off_axis.argmax())
    local, apart = points @ _frame(points[first], points[second]).T, np.linalg.norm(points[first] - points[second])
    images = [np.flatnonzero(alike[atom] & (np.abs(radii - radii[atom]) < _TOLERANCE_A)) for atom in (first, second)]
    frames = [
        _frame(points[i], points[j])
        for i in images[0]
        for j in images[1]
        if abs(np.linalg.norm(points[i] - points[j]) - apart) < _TOLERANCE_A and np.cross(points[i], points[j]).any()
    ]
    return sum(fits(local @ frame) for frame in frames), not any(fits(local * [1, 1, -1] @ frame) for frame in frames)
