"""The springs that keep a protein's bonds and its fold, and the walls that keep its atoms apart.

A bond has a stiffness of 1. See docs/proteins.md.
"""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from iondrift.core.units import Array
from iondrift.proteins.network_kernel import Pairs
from iondrift.proteins.skeleton import NITROGEN, OXYGEN, Skeleton

WALL = 0.25
_ANGLE, _PLANE, _HYDROGEN_BOND, _CONTACT = 0.5, 0.25, 0.1, 0.01
_HYDROGEN_BOND_A, _CONTACT_A = 3.4, 4.5
_PACKED_A, _PACKED = 6.0, 26  # an atom with so many others so near is packed into the fold


def pairs(atoms: Array, lengths_A: Array, stiffnesses: Array | float) -> Pairs:
    stiffnesses = np.broadcast_to(stiffnesses, len(atoms))
    return Pairs(np.ascontiguousarray(atoms, np.int32), lengths_A.astype(np.float32), stiffnesses.astype(np.float32))


def distances_A(positions_A: Array, atoms: Array) -> Array:
    arms = positions_A[atoms[:, 0]] - positions_A[atoms[:, 1]]
    return np.sqrt(np.einsum("ij,ij->i", arms, arms))


def near_pairs(positions_A: Array, reach_A: float) -> Array:
    return KDTree(positions_A, balanced_tree=False).query_pairs(reach_A, output_type="ndarray")


def _matrix(atoms: Array, count: int) -> Any:
    """Symmetric, with a 1 for each pair."""
    matrix = sparse.csr_array((np.ones(len(atoms)), tuple(atoms.T)), shape=(count, count))
    return matrix + matrix.T


def _springs(positions_A: Array, kinds: list[tuple[Any, float]]) -> Pairs:
    """At their present lengths. A pair of several kinds takes the stiffest."""
    stiffest = sparse.csr_array((len(positions_A),) * 2)
    for matrix, stiffness in kinds:
        stiffest = stiffest.maximum((matrix > 0) * stiffness)
    listed = sparse.triu(stiffest, 1).tocsr().tocoo()
    atoms = np.column_stack([listed.row, listed.col])
    return pairs(atoms, distances_A(positions_A, atoms), listed.data)


def covalent_springs(positions_A: Array, bonds: Array) -> Pairs:
    bonded = _matrix(bonds, len(positions_A))
    return _springs(positions_A, [(bonded, 1.0), (bonded @ bonded, _ANGLE)])


def fold_network(skeleton: Skeleton) -> tuple[Pairs, Array]:
    """Springs: bonds, angles, planar groups, hydrogen bonds and packed contacts. Loose side chains are free.

    With them, whether each atom is packed.
    """
    positions_A, count = skeleton.positions_A, len(skeleton.elements)
    bonded = _matrix(skeleton.bonds, count)
    rigid = _matrix(skeleton.bonds[skeleton.is_planar[skeleton.bonds].all(axis=1)], count)
    crowd = near_pairs(positions_A, _PACKED_A)
    is_packed = np.bincount(crowd.ravel(), minlength=count) >= _PACKED
    gaps_A = distances_A(positions_A, crowd)
    kinds = np.sort(skeleton.elements[crowd], axis=1)
    hydrogen_bonds = crowd[(kinds == [NITROGEN, OXYGEN]).all(axis=1) & (gaps_A < _HYDROGEN_BOND_A)]
    inside = is_packed[crowd].all(axis=1)
    contacts = crowd[inside & (gaps_A < _CONTACT_A)]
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
