"""A molecule's force field, with the masses that let it be stepped fastest."""

from typing import Any, NamedTuple

import numpy as np

from iondrift.compute.lanes import WIDTH
from iondrift.core.units import Array
from iondrift.mechanics import motion
from iondrift.mechanics.forces import Terms
from iondrift.mechanics.terms import terms_of

_NUDGE_A = 0.01
_LEAST_CURVATURE = 10.0  # in eV/Å², for an atom that only contacts hold
_GREATEST_CURVATURE = 200.0
_FASTEST_RADIANS = 1.1  # that any vibration turns through in a step. Leapfrog resonates at √2.


def lane_array(rows: int) -> Array:
    """Zeros of (row, lane), with each row on one cache line."""
    spare = np.zeros((rows + 1) * WIDTH, dtype=np.float32)
    start = -spare.ctypes.data % 64 // spare.itemsize
    return spare[start : start + rows * WIDTH].reshape(rows, WIDTH)


def energies_and_forces(terms: Terms, conformers_A: Array) -> tuple[Array, Array]:
    """In eV and eV/Å, for (conformer, atom, 3). One that has blown up has an infinite energy."""
    flat = conformers_A.reshape(len(conformers_A), -1)
    positions, forces, energies = lane_array(flat.shape[1]), lane_array(flat.shape[1]), lane_array(1)
    all_energies, all_forces = np.zeros(len(flat)), np.zeros(flat.shape)
    for first in range(0, len(flat), WIDTH):
        chosen = np.arange(first, first + WIDTH).clip(max=len(flat) - 1)
        positions[:] = flat[chosen].T
        motion.evaluate(terms, positions, forces, energies)
        all_energies[chosen], all_forces[chosen] = energies[0], forces.T
    return np.where(np.isfinite(all_energies), all_energies, np.inf), all_forces.reshape(conformers_A.shape)


def hessian_eV_per_A2(terms: Terms, positions_A: Array) -> Array:
    """By central differences."""
    size = positions_A.size
    nudges = _NUDGE_A * np.eye(size).reshape(size, -1, 3)
    before, after = (energies_and_forces(terms, positions_A + way * nudges)[1] for way in (-1, 1))
    hessian = (before - after).reshape(size, size) / (2 * _NUDGE_A)
    return (hessian + hessian.T) / 2


def _eased(terms: Terms, positions_A: Array) -> Array:
    """With its bonds near their rest lengths, where their stiffness is what dynamics will meet."""
    positions, velocities, forces = (lane_array(positions_A.size) for _ in range(3))
    positions[:] = positions_A.reshape(-1, 1)
    cautious = np.full(positions_A.size, 1 / _GREATEST_CURVATURE, dtype=np.float32)
    motion.descend(terms, positions, velocities, forces, cautious, 80, 0.3)
    return positions[:, 0].reshape(-1, 3).astype(float)


def _inverse_masses(terms: Terms, positions_A: Array) -> Array:
    """Masses do not change which shapes are likely. So each atom is as heavy as it is stiffly held, and no more."""
    bonded = terms._replace(pair_ends=terms.pair_ends[:0])  # a rough start may have clashes
    hessian = hessian_eV_per_A2(bonded, positions_A)
    atoms = np.arange(len(positions_A))
    own_blocks = hessian.reshape(len(atoms), 3, len(atoms), 3)[atoms, :, atoms]
    masses = np.repeat(np.maximum(np.linalg.eigvalsh(own_blocks)[:, -1], _LEAST_CURVATURE), 3)
    weighted = hessian / np.sqrt(masses * masses[:, None])
    mode = np.cos(np.arange(len(masses)) ** 2)
    for _ in range(40):  # the power method, for the fastest vibration
        mode = weighted @ mode / (np.linalg.norm(mode) + 1e-30)
    fastest_squared = max(float(np.linalg.norm(mode)), 2.0)
    return (_FASTEST_RADIANS**2 / fastest_squared / masses).astype(np.float32)


class MolecularMechanics(NamedTuple):
    terms: Terms
    inverse_masses: Array
    soft_terms: Terms  # for dynamics
    soft_inverse_masses: Array

    @classmethod
    def of(cls, molecule: Any, positions_A: Array, cohesion: float) -> "MolecularMechanics | None":
        """None if MMFF94 cannot describe the molecule. A rough geometry will do."""
        both = terms_of(molecule, cohesion=cohesion)
        if both is None:
            return None
        terms, soft = both
        positions_A = _eased(soft, positions_A)
        return cls(terms, _inverse_masses(terms, positions_A), soft, _inverse_masses(soft, positions_A))
