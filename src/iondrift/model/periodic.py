"""Undo the wrapping of a structure into a periodic cell of any shape, where there is evidence of it."""

import itertools
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from iondrift.core.units import Array
from iondrift.model.elements import COVALENT_RADIUS_A
from iondrift.model.geometry import in_pieces

_BOND_A = 1.9
_TOUCHING_A = 3.2  # long bonds, metals and hydrogen bonds
_CONTACT_A = 5.0
_APART_A = 8.0  # even without hydrogens, the chains of a complex come closer
_OVERLAP, _LONGEST_BOND = 0.6, 1.2  # in sums of covalent radii
_NEAR_IN_FILE = 50  # atoms; a residue or two
_LEAST_EDGE_A = 2.0  # a cell of 1 Å, or of zeros, stands for none
_MOST_CELLS = 3  # wrapping never parts atoms by more

MADE_WHOLE = "The periodic cell had split the structure, so its parts were moved together."
LEFT_AS_IT_IS = (
    "The structure touches its own periodic images, as under a placeholder cell, so its coordinates are used as "
    "they are. If the cell did split it, make it whole first."
)


class _ImagePairs(NamedTuple):
    """The pairs of atoms that are close only across the cell's boundary."""

    first: Array
    second: Array
    moves: Array  # the cells by which the second must move to meet the first
    distances_A: Array

    def within(self, reach_A: float) -> "_ImagePairs":
        return _ImagePairs(*(values[self.distances_A <= reach_A] for values in self))

    def in_bond_lengths(self, elements: Array) -> Array:
        radii_A = COVALENT_RADIUS_A[elements]
        return np.asarray(self.distances_A / (radii_A[self.first] + radii_A[self.second]))


def _pieces(positions: Array, reach_A: float) -> Array:
    """A label for each atom, which it shares with those within reach."""
    from scipy.sparse import coo_matrix
    from scipy.sparse.csgraph import connected_components
    from scipy.spatial import KDTree

    first, second = KDTree(positions).query_pairs(reach_A, output_type="ndarray").T
    links = coo_matrix((np.ones(len(first), dtype=bool), (first, second)), shape=(len(positions),) * 2)
    return np.asarray(connected_components(links, directed=False)[1])


def _neighbour_cells(edges: Array) -> Array:
    return np.array(list(itertools.product((0, -1, 1), repeat=len(edges))))


def _image_pairs(positions: Array, edges: Array) -> _ImagePairs:
    """The atoms that touch across the boundary."""
    from scipy.spatial import KDTree

    cells = np.floor(positions @ np.linalg.pinv(edges)).astype(np.int64)
    inside = positions - cells @ edges
    tree = KDTree(inside)
    found = []
    for shift in _neighbour_cells(edges):
        shifted = tree if not shift.any() else KDTree(inside + shift @ edges, balanced_tree=False)
        pairs = tree.sparse_distance_matrix(shifted, _TOUCHING_A, output_type="ndarray")
        first, second = pairs["i"], pairs["j"]
        moves = shift + cells[first] - cells[second]
        found.append([values[moves.any(axis=1)] for values in (first, second, moves, pairs["v"])])
    return _ImagePairs(*map(np.concatenate, zip(*found, strict=True)))


def _joined(positions: Array, pieces: Array, edges: Array, pairs: _ImagePairs) -> Array | None:
    """The pieces moved to where the pairs meet. None if they touch their own images, so that no move is right."""
    links = np.unique(np.column_stack([pieces[pairs.first], pieces[pairs.second], pairs.moves]), axis=0)
    neighbours = defaultdict(list)
    for piece, other, *move in links.tolist():
        neighbours[piece].append((other, move))
    moves = np.zeros((pieces.max() + 1, len(edges)), dtype=np.int64)
    placed = set()
    for start in neighbours:
        waiting = [] if start in placed else [start]
        placed.add(start)
        while waiting:
            piece = waiting.pop()
            for other, move in neighbours[piece]:
                if other not in placed:
                    moves[other] = moves[piece] + move
                    placed.add(other)
                    waiting.append(other)
                elif (moves[other] != moves[piece] + move).any():
                    return None
    return np.asarray(positions + moves[pieces] @ edges)


def _gathered(positions: Array, pieces: Array, edges: Array) -> Array:
    """Each piece at its image that is nearest to the largest piece."""
    sizes = np.bincount(pieces)
    centres = np.column_stack([np.bincount(pieces, weights=axis) / sizes for axis in positions.T])
    offsets = centres - centres[sizes.argmax()]
    # In a skewed cell, rounding can miss the nearest image by one.
    moves = (_neighbour_cells(edges) - np.rint(offsets @ np.linalg.pinv(edges))[:, None]) @ edges
    nearest = np.linalg.norm(offsets[:, None] + moves, axis=2).argmin(axis=1)
    return np.asarray(positions + moves[np.arange(len(sizes)), nearest][pieces])


def _compact_edges(cell_A: Array) -> Array | None:
    """The shortest edges that make the same lattice, or None if there is no lattice."""
    from ase.geometry import minkowski_reduce

    periodic = np.linalg.norm(cell_A, axis=1) > _LEAST_EDGE_A
    if not periodic.any() or np.linalg.matrix_rank(cell_A[periodic], tol=0.01) < periodic.sum():
        return None
    return np.asarray(minkowski_reduce(cell_A, periodic)[0])[periodic]


def _has_cut_bonds(elements: Array, bonded: Array, pairs: _ImagePairs) -> bool:
    """Whether the boundary cuts a bond. The ends of two whole chains may meet by chance, but far apart in the file."""
    is_bond = pairs.in_bond_lengths(elements) < _LONGEST_BOND
    is_near_in_file = np.abs(pairs.first - pairs.second) <= _NEAR_IN_FILE
    is_lone_hydrogen = (np.bincount(bonded)[bonded] == 1) & (elements == 1)
    return bool((is_bond & (is_near_in_file | is_lone_hydrogen[pairs.first])).any())


def _is_apart(positions: Array, pairs: _ImagePairs) -> bool:
    """Whether the structure is in pieces. `in_pieces` is coarse for a large one, and misses the gap of a tight box."""
    from scipy.spatial import KDTree

    if in_pieces(positions):
        return True
    if not len(pairs.first):
        return False
    groups = _pieces(positions, _CONTACT_A)
    is_largest = groups == np.bincount(groups).argmax()
    at_boundary = np.flatnonzero(np.isin(groups, groups[pairs.first]) & ~is_largest)
    distances_A, _ = KDTree(positions[is_largest]).query(positions[at_boundary], distance_upper_bound=_APART_A)
    return bool(np.setdiff1d(groups[at_boundary], groups[at_boundary[distances_A < _APART_A]]).size)


def _brought_together(whole: Array, edges: Array) -> Array:
    """Whole molecules that are out of contact, moved to where they touch or else to their nearest images."""
    pairs = _image_pairs(whole, edges)
    if not _is_apart(whole, pairs):
        return whole
    closer = _joined(whole, _pieces(whole, _CONTACT_A), edges, pairs)
    if closer is None:  # a full box, or a complex as long as its cell
        closer = whole
    return _gathered(closer, _pieces(closer, _CONTACT_A), edges) if in_pieces(closer) else closer


def _unwrapped(elements: Array, positions: Array, bonded: Array, edges: Array) -> Array | None:
    """The unwrapped positions, or None if the atoms touch their images but there is no evidence of wrapping."""
    pairs = _image_pairs(positions, edges)
    if (pairs.in_bond_lengths(elements) < _OVERLAP).any():  # the structure never was in this cell
        return None
    has_cut_bonds = _has_cut_bonds(elements, bonded, pairs)
    if not has_cut_bonds and not _is_apart(positions, pairs):
        return None if len(pairs.first) else positions
    whole = _joined(positions, bonded, edges, pairs.within(_BOND_A)) if has_cut_bonds else positions
    if whole is None:
        return None
    molecules = _pieces(whole, _BOND_A)
    far_flung = np.ptp(positions @ np.linalg.pinv(edges), axis=0).max() > _MOST_CELLS
    if far_flung and molecules.any() and np.bincount(molecules).min() == 1:
        return positions  # it has blown up, and bringing its atoms back would hide that
    return _brought_together(whole, edges) if molecules.any() else whole


def made_whole(
    positions: Array, cell_A: Array, elements: Array | None = None, warnings: list[str] | None = None
) -> Array:
    """Unwrap the positions, if the cell has cut a bond or left the structure in pieces.

    The rows of `cell_A` are the cell's edges, with zeros for one that is not periodic. Without `elements`, every
    atom has the size of a carbon.
    """
    elements = np.full(len(positions), 6) if elements is None else elements
    warnings = [] if warnings is None else warnings
    if not _LEAST_EDGE_A < np.abs(cell_A).max() < 1e9:
        return positions
    bonded = _pieces(positions, _BOND_A)
    edges = _compact_edges(cell_A) if bonded.any() else None
    if edges is None:
        return positions
    whole = _unwrapped(elements, positions, bonded, edges)
    if whole is None:
        warnings.append(LEFT_AS_IT_IS)
        return positions
    if not np.array_equal(whole, positions):
        warnings.append(MADE_WHOLE)
    return whole
