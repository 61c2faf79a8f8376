"""A structure's heavy atoms and their bonds, from its geometry alone, so that ligands need no names."""

from typing import NamedTuple, Self

import numpy as np

from iondrift.chemistry.perception import bonds
from iondrift.core.units import Array

CARBON, NITROGEN, OXYGEN, PHOSPHORUS, SULFUR = 6, 7, 8, 15, 16
_FLAT_A = 0.22  # a tetrahedral atom stands 0.5 Å above its three neighbours
_CONJUGATED_A = 1.435  # the mean of two bonds


def unit(vectors: Array) -> Array:
    """The vectors along the last axis, normalised. A zero vector stays zero."""
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-9)


class Skeleton(NamedTuple):
    """The bond graph and positions of a structure's heavy atoms."""

    elements: Array
    positions_A: Array
    bonds: Array  # (bond, 2)
    neighbours: Array  # (atom, 4), padded with −1

    @classmethod
    def of(cls, elements: Array, positions_A: Array) -> Self:
        pairs = bonds(elements, positions_A)
        atoms, others = np.vstack([pairs, pairs[:, ::-1]]).T
        order = np.lexsort([others, atoms])
        atoms, others = atoms[order], others[order]
        slots = np.arange(len(atoms)) - np.searchsorted(atoms, atoms)
        neighbours = np.full((len(elements), 4), -1)
        neighbours[atoms[slots < 4], slots[slots < 4]] = others[slots < 4]
        return cls(elements, positions_A, pairs, neighbours)

    @property
    def degrees(self) -> Array:
        return (self.neighbours >= 0).sum(axis=1)

    @property
    def bond_vectors_A(self) -> Array:
        """The vector to each neighbour as (atom, 4, 3), and zero where there is none."""
        return (self.positions_A[self.neighbours] - self.positions_A[:, None]) * (self.neighbours >= 0)[..., None]

    def count_neighbours(self, marked: Array) -> Array:
        """How many of each atom's neighbours are marked."""
        return (marked[self.neighbours] & (self.neighbours >= 0)).sum(axis=1)

    @property
    def is_planar(self) -> Array:
        """Whether each atom of two or three neighbours is sp2."""
        vectors = self.bond_vectors_A
        normals = unit(np.cross(vectors[:, 1] - vectors[:, 0], vectors[:, 2] - vectors[:, 0]))
        is_flat = np.abs((normals * vectors[:, 0]).sum(axis=1)) < _FLAT_A
        is_conjugated = np.linalg.norm(vectors, axis=2).sum(axis=1) / 2 < _CONJUGATED_A
        return np.select([self.degrees == 3, self.degrees == 2], [is_flat, is_conjugated], False)
