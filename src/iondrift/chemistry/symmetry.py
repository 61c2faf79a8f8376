"""The rotational symmetry number of a structure, and whether it differs from its mirror image."""

import itertools

import numpy as np

from iondrift.core.units import Array
from iondrift.model.ion import Ion

_TOLERANCE_A = 0.15


def _frame(first: Array, second: Array) -> Array:
    """An orthonormal basis, in rows, from two vectors that are not parallel."""
    normal = np.cross(first, second)
    axes = np.array([first, np.cross(normal, first), normal])
    return axes / np.linalg.norm(axes, axis=1, keepdims=True)


def symmetry(ion: Ion) -> tuple[int, bool]:
    """The rotational symmetry number of an ion's geometry, and whether it is chiral."""
    points = ion.centred_A()
    radii = np.linalg.norm(points, axis=1)
    same_mass = np.abs(ion.masses_Da[:, None] - ion.masses_Da) < 0.3

    def is_symmetry_operation(transformed: Array) -> bool:
        """Whether every transformed atom coincides with an atom of the same mass."""
        close = np.linalg.norm(transformed[:, None] - points, axis=2) < _TOLERANCE_A
        return bool((close & same_mass).any(axis=1).all())

    def images(atom: int) -> Array:
        """The atoms that a symmetry operation could map this one to: those of equal mass and radius."""
        return np.flatnonzero(same_mass[atom] & (np.abs(radii - radii[atom]) < _TOLERANCE_A))

    first = int(radii.argmax())
    off_axis = np.linalg.norm(np.cross(points, points[first]), axis=1)
    if off_axis.max() <= _TOLERANCE_A * radii[first]:  # one atom, or a linear molecule
        is_centrosymmetric = ion.atoms > 1 and is_symmetry_operation(-points)
        return (2 if is_centrosymmetric else 1), False
    # An operation is fixed by where it sends two atoms, and by whether it reflects.
    second = int(off_axis.argmax())
    separation = np.linalg.norm(points[first] - points[second])
    frames = []
    for i, j in itertools.product(images(first), images(second)):
        same_separation = abs(np.linalg.norm(points[i] - points[j]) - separation) < _TOLERANCE_A
        if same_separation and np.cross(points[i], points[j]).any():
            frames.append(_frame(points[i], points[j]))
    local = points @ _frame(points[first], points[second]).T
    mirrored = local * [1, 1, -1]
    rotations = sum(is_symmetry_operation(local @ frame) for frame in frames)
    chiral = not any(is_symmetry_operation(mirrored @ frame) for frame in frames)
    return rotations, chiral
