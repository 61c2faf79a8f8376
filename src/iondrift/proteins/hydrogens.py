"""Add hydrogens to a structure that has none, in its neutral protonation state."""

import numpy as np

from iondrift.chemistry.perception import is_metal
from iondrift.core.units import Array
from iondrift.proteins.skeleton import CARBON, NITROGEN, OXYGEN, PHOSPHORUS, SULFUR, Skeleton, unit

_LENGTHS_A = {CARBON: 1.09, NITROGEN: 1.01, OXYGEN: 0.97, SULFUR: 1.34}
_TRIPLE_A, _CARBONYL_A, _ALKENE_A, _RING_NITROGEN_A = 1.21, 1.31, 1.38, 1.42
_FIVE_RING_DEG, _PYRIDINE_DEG = 113.0, 121.5  # a six-membered ring's angle is wider at a nitrogen that bears a hydrogen
_TO_METAL_A = 2.5
_TETRAHEDRAL = np.arccos(-1 / 3)


def _ranks_among(skeleton: Skeleton, terminal: Array) -> Array:
    """For each of these terminal atoms: how many others of them on the same neighbour come before it."""
    siblings = skeleton.neighbours[skeleton.neighbours[:, 0]]
    return (terminal[siblings] & (siblings >= 0) & (siblings < np.arange(len(terminal))[:, None])).sum(axis=1)


def _on_carbon(skeleton: Skeleton, lengths_A: Array) -> Array:
    """The number of hydrogens that each atom would have as a carbon."""
    degrees, first_A = skeleton.degrees, lengths_A[:, 0]
    pi_bonds = np.select([degrees == 1, degrees > 1], [first_A < _ALKENE_A, skeleton.is_planar], 0)
    in_triple = ((lengths_A > 0) & (lengths_A < _TRIPLE_A) & (skeleton.elements[skeleton.neighbours] < OXYGEN)).any(
        axis=1
    )
    return 4 - degrees - np.where(in_triple, 2, pi_bonds)


def _on_nitrogen(skeleton: Skeleton, lengths_A: Array) -> Array:
    """The number of hydrogens that each atom would have as a nitrogen."""
    degrees, bond_directions = skeleton.degrees, unit(skeleton.bond_vectors_A)
    nitrogen = skeleton.elements == NITROGEN
    angles = np.degrees(np.arccos((bond_directions[:, 0] * bond_directions[:, 1]).sum(axis=1).clip(-1, 1)))
    in_ring = nitrogen & (degrees == 2) & (lengths_A.max(axis=1) < _RING_NITROGEN_A) & (angles < _PYRIDINE_DEG)
    beyond = skeleton.neighbours[skeleton.neighbours[:, :2]].reshape(len(degrees), -1)
    # An imidazole has one hydrogen between its two nitrogens, and none if one of them bears a chain.
    outranked = nitrogen[beyond] & (beyond >= 0) & ((beyond > np.arange(len(degrees))[:, None]) | (degrees[beyond] > 2))
    lacks_hydrogen = in_ring & ((angles > _FIVE_RING_DEG) | outranked.any(axis=1))
    terminal = nitrogen & (degrees == 1)
    on_guanidine = (skeleton.count_neighbours(nitrogen) == 3) & (skeleton.count_neighbours(terminal) == 2)
    is_imine = terminal & on_guanidine[skeleton.neighbours[:, 0]] & (_ranks_among(skeleton, terminal) == 0)
    return 3 - degrees - lacks_hydrogen - is_imine - 2 * (terminal & (lengths_A[:, 0] < _TRIPLE_A))


def _on_oxygen(skeleton: Skeleton, lengths_A: Array) -> Array:
    """The number of hydrogens that each atom would have as an oxygen.

    An acid is neutral: its first oxygens have the double bonds, and the others a hydrogen.
    """
    terminal = (skeleton.elements == OXYGEN) & (skeleton.degrees == 1)
    parents = skeleton.neighbours[:, 0]
    parent_elements = skeleton.elements[parents]
    on_acid = (skeleton.count_neighbours(terminal)[parents] > 1) | np.isin(parent_elements, (PHOSPHORUS, SULFUR))
    double_bonds = np.where(np.isin(parent_elements, (NITROGEN, SULFUR)), 2, 1)
    is_double = np.where(on_acid, _ranks_among(skeleton, terminal) < double_bonds, lengths_A[:, 0] < _CARBONYL_A)
    return 2 - skeleton.degrees - (terminal & is_double)


def hydrogen_counts(skeleton: Skeleton) -> Array:
    """The number of hydrogens on each heavy atom, inferred from its bond lengths and angles."""
    from scipy.spatial import KDTree

    elements, positions_A = skeleton.elements, skeleton.positions_A
    lengths_A = np.linalg.norm(skeleton.bond_vectors_A, axis=2)
    counts = np.select(
        [elements == CARBON, elements == NITROGEN, elements == OXYGEN, elements == SULFUR],
        [*(on(skeleton, lengths_A) for on in (_on_carbon, _on_nitrogen, _on_oxygen)), 2 - skeleton.degrees],
    )
    if (metals := is_metal(elements)).any():
        binds_metal = KDTree(positions_A[metals]).query(positions_A)[0] < _TO_METAL_A
        counts[binds_metal & (elements != CARBON) & (skeleton.degrees > 0)] = 0
    return counts.clip(0)


def _terminal_directions(skeleton: Skeleton, parents: Array, ranks: Array, is_flat: Array) -> Array:
    """Bond directions for the hydrogens of terminal or lone atoms: staggered against the next bond, or in its plane."""
    positions_A, first = skeleton.positions_A, skeleton.neighbours[parents, 0]
    back = unit(np.where(first[:, None] >= 0, positions_A[first] - positions_A[parents], [0, 0, 1.0]))
    options = skeleton.neighbours[first]
    further = np.where(options[:, 0] == parents, options[:, 1], options[:, 0])
    reference = positions_A[further] - positions_A[first] + [1e-3, 2e-3, 0]
    across = unit(np.cross(back, reference))
    along = np.cross(across, back)
    angles = np.where(is_flat, 2 * np.pi / 3, _TETRAHEDRAL)[:, None]
    dihedrals = (np.pi + ranks * np.where(is_flat, np.pi, 2 * np.pi / 3))[:, None]
    return np.cos(angles) * back + np.sin(angles) * (np.cos(dihedrals) * along + np.sin(dihedrals) * across)


def hydrogen_positions_A(skeleton: Skeleton, counts: Array) -> Array:
    """The hydrogens' positions at ideal angles, in the order of the atoms that bear them."""
    parents = np.repeat(np.arange(len(counts)), counts)
    ranks = np.arange(len(parents)) - np.searchsorted(parents, parents)
    bond_directions, degrees = unit(skeleton.bond_vectors_A[parents]), skeleton.degrees[parents]
    elements = skeleton.elements[parents]
    away = -unit(bond_directions.sum(axis=1))
    sideways = unit(np.cross(bond_directions[:, 0], bond_directions[:, 1])) * (1 - 2 * ranks)[:, None]
    paired = np.cos(_TETRAHEDRAL / 2) * away + np.sin(_TETRAHEDRAL / 2) * sideways
    beside_plane = skeleton.is_planar[skeleton.neighbours[parents, 0]]
    at_terminal = _terminal_directions(skeleton, parents, ranks, beside_plane & (counts[parents] < 3))
    directions = np.where((degrees < 2)[:, None], at_terminal, np.where((counts[parents] == 2)[:, None], paired, away))
    lengths_A = np.array([_LENGTHS_A.get(element, 1.4) for element in range(elements.max(initial=0) + 1)])[elements]
    return skeleton.positions_A[parents] + lengths_A[:, None] * directions
