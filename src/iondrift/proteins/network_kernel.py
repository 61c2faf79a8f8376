"""Damped dynamics of atoms joined by springs and kept apart by soft repulsion. The unit of time is one step."""

import math
from typing import Any, NamedTuple

import numpy as np

from iondrift.compute.jit import inline, kernel

_MAX_STEP_A = 0.08  # in a step, along each axis
_ONE, _TINY_A2 = np.float32(1), np.float32(1e-12)  # plain numbers would make each pair float64, at twice the cost


class Pairs(NamedTuple):
    """Pairs of atoms with a harmonic potential between them."""

    atoms: Any  # (pair, 2)
    lengths_A: Any
    force_constants: Any


@inline
def _add_pair_forces(pairs: Pairs, positions: Any, forces: Any, repulsive_only: bool) -> None:
    """Add each pair's harmonic force. With `repulsive_only`, a pair beyond its length feels none."""
    for pair in range(len(pairs.atoms)):
        i, j = np.uint64(pairs.atoms[pair, 0]), np.uint64(pairs.atoms[pair, 1])  # unsigned, so no test for a negative
        x, y, z = (
            positions[i, 0] - positions[j, 0],
            positions[i, 1] - positions[j, 1],
            positions[i, 2] - positions[j, 2],
        )
        square, length = x * x + y * y + z * z, pairs.lengths_A[pair]
        factor = pairs.force_constants[pair] * (length / math.sqrt(square + _TINY_A2) - _ONE)
        if repulsive_only:
            factor *= square < length * length  # quicker than a branch, which would be unpredictable
        forces[i, 0] += factor * x
        forces[i, 1] += factor * y
        forces[i, 2] += factor * z
        forces[j, 0] -= factor * x
        forces[j, 1] -= factor * y
        forces[j, 2] -= factor * z


@kernel
def damped_dynamics(
    springs: Pairs, repulsions: Pairs, external_forces: Any, mobilities: Any, state: Any, steps: int, friction: float
) -> None:
    """Run `steps` of damped dynamics under the springs, the repulsions and constant external forces.

    `state` holds the positions, the velocities and space for the forces.
    """
    positions, velocities, forces = state[0], state[1], state[2]
    for _ in range(steps):
        for atom in range(len(positions)):
            for axis in range(3):
                forces[atom, axis] = external_forces[atom, axis]
        _add_pair_forces(springs, positions, forces, False)
        _add_pair_forces(repulsions, positions, forces, True)
        for atom in range(len(positions)):
            for axis in range(3):
                velocity = (1.0 - friction) * velocities[atom, axis] + mobilities[atom] * forces[atom, axis]
                velocities[atom, axis] = min(max(velocity, -_MAX_STEP_A), _MAX_STEP_A)
                positions[atom, axis] += velocities[atom, axis]
