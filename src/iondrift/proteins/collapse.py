"""The gas-phase collapse of a desolvated protein: its surface is drawn inward until its atoms are close-packed."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from iondrift.core.progress import Progress
from iondrift.core.units import Array
from iondrift.proteins import network
from iondrift.proteins.network_kernel import Pairs, damped_dynamics
from iondrift.proteins.skeleton import NITROGEN, OXYGEN, Skeleton


class Cohesion(NamedTuple):
    """The strength of the inward force at short range, which draws side chains in, and long, which closes clefts."""

    near: float
    far: float


COHESION = Cohesion(0.021, 0.014)  # fitted by benchmarks/proteins.py
_RANGES_A = (4.0, 14.0)
_CELLS_PER_RANGE = 1.5
_PACKED_PER_A3 = 0.057  # heavy atoms, inside a protein
_ROUNDS, _STEPS, _FRICTION, _MOBILITY = 80, 30, 0.02, 0.4
_SKIN_A = 1.0
# Contact distances of two heavy atoms, allowing for their hydrogens: neither, one or both of them N or O.
_CONTACTS_A = np.array([3.9, 3.5, 2.8])
_PACKED_MARGIN_A = 0.5  # added between packed atoms. Soft spheres would otherwise pack more densely than a protein can.
# Clash distances with explicit hydrogens, by how many of the two atoms are hydrogens. A hydrogen bond is shorter.
_CLASHES_A, _HYDROGEN_BOND_A = np.array([2.7, 2.4, 1.9]), 1.75
_RELAX_ROUNDS, _RELAX_FRICTION, _HEAVY_MOBILITY = 5, 0.1, 0.1


def _density_gradient(positions_A: Array, range_A: float) -> Array:
    """The gradient of the smoothed density, which is zero where the packing is even. It is about 0.4 at a surface."""
    cell_A = range_A / _CELLS_PER_RANGE
    grid_positions = (positions_A - positions_A.min(axis=0)) / cell_A + 2
    shape = grid_positions.max(axis=0).astype(int) + 4
    corners = grid_positions.astype(int)
    weights = np.stack([1 - grid_positions + corners, grid_positions - corners])
    density = np.zeros(shape.prod())
    for x, y, z in np.ndindex(2, 2, 2):
        cells = np.ravel_multi_index(tuple((corners + np.array([x, y, z])).T), shape)
        density += np.bincount(cells, weights[x, :, 0] * weights[y, :, 1] * weights[z, :, 2], len(density))
    density /= _PACKED_PER_A3 * cell_A**3
    smooth = ndimage.gaussian_filter(density.reshape(shape), _CELLS_PER_RANGE, mode="constant", truncate=3)
    gradient = np.gradient(smooth, 1 / _CELLS_PER_RANGE)
    inward = np.column_stack([ndimage.map_coordinates(component, grid_positions.T, order=1) for component in gradient])
    return inward - inward.mean(axis=0)


def _state(positions_A: Array) -> Array:
    """The positions (centred), velocities and forces, as `damped_dynamics` takes them."""
    state = np.zeros((3, *positions_A.shape), dtype=np.float32)
    state[0] = positions_A - positions_A.mean(axis=0)
    return state


def collapsed(skeleton: Skeleton, cohesion: Cohesion, progress: Progress) -> Array:
    """Collapse the protein, and return its heavy atoms' new positions."""
    springs, is_packed = network.elastic_network(skeleton)
    is_polar = np.isin(skeleton.elements, (NITROGEN, OXYGEN)).astype(int)
    state = _state(skeleton.positions_A)
    start_A = state[0].copy()
    mobilities = np.full(len(start_A), _MOBILITY, dtype=np.float32)
    for done in range(_ROUNDS):
        progress(done / _ROUNDS)
        near = network.near_pairs(state[0], _CONTACTS_A.max() + _SKIN_A)
        first, second = near.T
        lengths_A = _CONTACTS_A[is_polar[first] + is_polar[second]] + _PACKED_MARGIN_A * (
            is_packed[first] & is_packed[second]
        )
        # Atoms that start nearer than that, as bonded ones do, may stay so.
        repulsions = network.pairs(near, np.minimum(lengths_A, network.distances_A(start_A, near)), network.REPULSION)
        inward_forces = sum(
            strength * _density_gradient(state[0], range_A)
            for strength, range_A in zip(cohesion, _RANGES_A, strict=True)
        )
        ramped = np.asarray(min((done + 1) / 10, 1) * inward_forces, dtype=np.float32)
        damped_dynamics(springs, repulsions, ramped, mobilities, state, _STEPS, _FRICTION)
    return state[0].astype(float)


def without_clashes(elements: Array, positions_A: Array, springs: Pairs) -> Array:
    """The positions of all atoms, relaxed to remove clashes.

    Mostly the hydrogens move, and the bonds return to the lengths of the `springs`.
    """
    state = _state(positions_A)
    is_hydrogen, is_polar = elements == 1, np.isin(elements, (NITROGEN, OXYGEN))
    mobilities = np.where(is_hydrogen, _MOBILITY, _HEAVY_MOBILITY).astype(np.float32)
    joined = springs.atoms.astype(np.int64) @ [len(elements), 1]
    for _ in range(_RELAX_ROUNDS):
        near = network.near_pairs(state[0], _CLASHES_A.max() + 0.5 * _SKIN_A)
        near = near[~np.isin(near @ [len(elements), 1], joined)]
        hydrogens = is_hydrogen[near].sum(axis=1)
        lengths_A = np.where((hydrogens == 1) & is_polar[near].any(axis=1), _HYDROGEN_BOND_A, _CLASHES_A[hydrogens])
        repulsions = network.pairs(near, lengths_A, network.REPULSION)
        damped_dynamics(springs, repulsions, np.zeros_like(state[0]), mobilities, state, _STEPS, _RELAX_FRICTION)
    return state[0].astype(float)
