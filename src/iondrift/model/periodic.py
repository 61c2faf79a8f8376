"""Undo the wrapping of a structure into a periodic cell of any shape."""

import itertools
from collections import defaultdict

import numpy as np

from iondrift.core.units import Array
from iondrift.model.geometry import in_pieces

_BOND_A = 1.9
_TOUCHING_A = 3.2  # long bonds, metals and hydrogen bonds
_LEAST_EDGE_A = 2.0  # a cell of 1 Å, or of zeros, stands for none
_MOST_CELLS = 3  # wrapping never parts atoms by more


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


def _links(positions: Array, pieces: Array, edges: Array, reach_A: float) -> Array:
    """Rows of two pieces, and the cells by which the second must move to touch the first."""
    from scipy.spatial import KDTree

    cells = np.floor(positions @ np.linalg.pinv(edges)).astype(np.int64)
    inside = positions - cells @ edges
    tree = KDTree(inside)
    links = []
    for shift in _neighbour_cells(edges):
        shifted = tree if not shift.any() else KDTree(inside + shift @ edges, balanced_tree=False)
        pairs = tree.sparse_distance_matrix(shifted, reach_A, output_type="ndarray")
        first, second = pairs["i"], pairs["j"]
        moves = shift + cells[first] - cells[second]
        links.append(np.column_stack([pieces[first], pieces[second], moves])[moves.any(axis=1)])
    return np.unique(np.concatenate(links), axis=0)


def _joined(positions: Array, pieces: Array, edges: Array, reach_A: float) -> Array | None:
    """The pieces moved to where they touch. None if they touch their own images, so that no move is right."""
    neighbours = defaultdict(list)
    for piece, other, *move in _links(positions, pieces, edges, reach_A).tolist():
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


def made_whole(positions: Array, cell_A: Array) -> Array:
    """Unwrap the positions. The rows of `cell_A` are the cell's edges, with zeros for one that is not periodic."""
    if not _LEAST_EDGE_A < np.abs(cell_A).max() < 1e9:
        return positions
    bonded = _pieces(positions, _BOND_A)
    edges = _compact_edges(cell_A) if bonded.any() else None
    if edges is None:
        return positions
    whole = _joined(positions, bonded, edges, _BOND_A)
    if whole is None:
        return positions
    molecules = _pieces(whole, _BOND_A)
    far_flung = np.ptp(positions @ np.linalg.pinv(edges), axis=0).max() > _MOST_CELLS
    if far_flung and molecules.any() and np.bincount(molecules).min() == 1:
        return positions  # it has blown up, and bringing its atoms back would hide that
    if not molecules.any():
        return whole
    touching = _pieces(whole, _TOUCHING_A)
    closer = _joined(whole, touching, edges, _TOUCHING_A)
    if closer is None:  # a full box
        return _gathered(whole, molecules, edges) if in_pieces(whole) else whole
    return _gathered(closer, _pieces(closer, _TOUCHING_A), edges) if in_pieces(closer) else closer
