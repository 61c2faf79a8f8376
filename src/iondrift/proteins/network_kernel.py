"""Damped motion of atoms that are joined by springs and kept apart by soft walls. The unit of time is one step."""

import math
from typing import Any, NamedTuple

import numpy as np

from iondrift.compute.jit import inline, kernel

_FASTEST_A = 0.08  # in a step, along each axis
_ONE, _TINY_A2 = np.float32(1), np.float32(1e-12)  # plain numbers would make each pair float64, at twice the cost


class Pairs(NamedTuple):
    atoms: Any  # (pair, 2)
    lengths_A: Any
    stiffnesses: Any


@inline
def _push(pairs: Pairs, positions: Any, forces: Any, only_apart: bool) -> None:
    for pair in range(len(pairs.atoms)):
        i, j = np.uint64(pairs.atoms[pair, 0]), np.uint64(pairs.atoms[pair, 1])  # unsigned, so no test for a negative
        x, y, z = (
            positions[i, 0] - positions[j, 0],
            positions[i, 1] - positions[j, 1],
            positions[i, 2] - positions[j, 2],
        )
        square, length = x * x + y * y + z * z, pairs.lengths_A[pair]
        factor = pairs.stiffnesses[pair] * (length / math.sqrt(square + _TINY_A2) - _ONE)
        if only_apart:
            factor *= square < length * length  # quicker than a branch, which would be a coin toss
        forces[i, 0] += factor * x
        forces[i, 1] += factor * y
        forces[i, 2] += factor * z
        forces[j, 0] -= factor * x
        forces[j, 1] -= factor * y
        forces[j, 2] -= factor * z


@kernel
def settle(springs: Pairs, walls: Pairs, pulls: Any, mobilities: Any, state: Any, steps: int, friction: float) -> None:
    """`state` is the positions, the velocities and room for the forces. `pulls` are steady forces from outside."""
    positions, velocities, forces = state[0], state[1], state[2]
    for _ in range(steps):
        for atom in range(len(positions)):
            for axis in range(3):
                forces[atom, axis] = pulls[atom, axis]
        _push(springs, positions, forces, False)
        _push(walls, positions, forces, True)
        for atom in range(len(positions)):
            for axis in range(3):
                velocity = (1.0 - friction) * velocities[atom, axis] + mobilities[atom] * forces[atom, axis]
                velocities[atom, axis] = min(max(velocity, -_FASTEST_A), _FASTEST_A)
                positions[atom, axis] += velocities[atom, axis]
