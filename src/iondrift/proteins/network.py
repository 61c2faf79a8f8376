"""The elastic network that keeps a protein's bonds and its fold, and the soft repulsion that keeps its atoms apart.

Force constants are relative to a bond's, which is 1. See docs/proteins.md.
"""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from iondrift.core.units import Array
from iondrift.proteins.network_kernel import Pairs
from iondrift.proteins.skeleton import NITROGEN, OXYGEN, Skeleton

REPULSION = 0.25
_ANGLE, _PLANE, _HYDROGEN_BOND, _CONTACT = 0.5, 0.25, 0.1, 0.01
_HYDROGEN_BOND_A, _CONTACT_A = 3.4, 4.5
_PACKED_A, _PACKED = 6.0, 26  # an atom with this many neighbours in this radius is in the packed core


def pairs(atoms: Array, lengths_A: Array, force_constants: Array | float) -> Pairs:
    force_constants = np.broadcast_to(force_constants, len(atoms))
    return Pairs(
        np.ascontiguousarray(atoms, np.int32), lengths_A.astype(np.float32), force_constants.astype(np.float32)
    )


def distances_A(positions_A: Array, atoms: Array) -> Array:
    separations = positions_A[atoms[:, 0]] - positions_A[atoms[:, 1]]
    return np.sqrt(np.einsum("ij,ij->i", separations, separations))


def near_pairs(positions_A: Array, cutoff_A: float) -> Array:
    return KDTree(positions_A, balanced_tree=False).query_pairs(cutoff_A, output_type="ndarray")


def _matrix(atoms: Array, count: int) -> Any:
    """The symmetric adjacency matrix, with a 1 for each pair."""
    matrix = sparse.csr_array((np.ones(len(atoms)), tuple(atoms.T)), shape=(count, count))
    return matrix + matrix.T


def _springs(positions_A: Array, kinds: list[tuple[Any, float]]) -> Pairs:
    """Springs at rest at their present lengths. A pair of several kinds takes the largest force constant."""
    largest = sparse.csr_array((len(positions_A),) * 2)
    for matrix, force_constant in kinds:
        largest = largest.maximum((matrix > 0) * force_constant)
    listed = sparse.triu(largest, 1).tocsr().tocoo()
    atoms = np.column_stack([listed.row, listed.col])
    return pairs(atoms, distances_A(positions_A, atoms), listed.data)


def covalent_springs(positions_A: Array, bonds: Array) -> Pairs:
    """Springs for the bonds and, between atoms two bonds apart, for the angles."""
    bonded = _matrix(bonds, len(positions_A))
    return _springs(positions_A, [(bonded, 1.0), (bonded @ bonded, _ANGLE)])


def elastic_network(skeleton: Skeleton) -> tuple[Pairs, Array]:
    """The protein's springs, and whether each atom is in the packed core.

    The springs hold bonds, angles, planar groups, hydrogen bonds and packed contacts. Loose side chains are free.
    """
    positions_A, count = skeleton.positions_A, len(skeleton.elements)
    bonded = _matrix(skeleton.bonds, count)
    rigid = _matrix(skeleton.bonds[skeleton.is_planar[skeleton.bonds].all(axis=1)], count)
    nearby = near_pairs(positions_A, _PACKED_A)
    is_packed = np.bincount(nearby.ravel(), minlength=count) >= _PACKED
    nearby_A = distances_A(positions_A, nearby)
    kinds = np.sort(skeleton.elements[nearby], axis=1)
    hydrogen_bonds = nearby[(kinds == [NITROGEN, OXYGEN]).all(axis=1) & (nearby_A < _HYDROGEN_BOND_A)]
    inside = is_packed[nearby].all(axis=1)
    contacts = nearby[inside & (nearby_A < _CONTACT_A)]
    springs = _springs(
        positions_A,
        [
            (bonded, 1.0),
            (bonded @ bonded, _ANGLE),
            (bonded @ rigid @ bonded, _PLANE),
            (_matrix(hydrogen_bonds, count), _HYDROGEN_BOND),
            (_matrix(contacts, count), _CONTACT),
        ],
    )
    return springs, is_packed
