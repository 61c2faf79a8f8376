"""A few conformers, with weights, that stand for all that annealing found."""

from typing import NamedTuple

import numpy as np

from iondrift.core.units import Array
from iondrift.prepare.conformers.annealing import Minima

# Where the copies came to rest already shows which shapes are likely, entropy included. The energy only has to
# discount those that were trapped, so it counts for much less than in a Boltzmann factor.
_WIDTH_EV = 0.15
_NEGLIGIBLE = 0.02
_SAME_ENERGY_EV, _SAME_SIZE = 0.003, 0.002
_SHADOW_A = 3.5


class Population(NamedTuple):
    positions_A: Array  # (conformer, atom, 3), the most populated first
    weights: Array


def _size(positions_A: Array) -> float:
    """Each atom counts for less the more it is crowded. This orders conformers much as their cross sections do."""
    squares = ((positions_A[:, None] - positions_A) ** 2).sum(axis=2)
    return float((1 / (1 / (1 + squares / _SHADOW_A**2)).sum(axis=1)).sum())


def _merged(energies_eV: Array, sizes: Array, weights: Array) -> Array:
    """The weights, with those of one minimum all given to its lowest copy."""
    merged = np.zeros(len(weights))
    by_energy = np.argsort(energies_eV, kind="stable")
    for copy in by_energy:
        same_energy = np.abs(energies_eV[by_energy] - energies_eV[copy]) < _SAME_ENERGY_EV
        same_size = np.abs(sizes[by_energy] / sizes[copy] - 1) < _SAME_SIZE
        merged[by_energy[np.argmax(same_energy & same_size)]] += weights[copy]
    return merged


def _groups(sizes: Array, weights: Array, most: int) -> list[list[int]]:
    """Neighbours in size are joined, those first whose joining matters least (Ward's rule)."""
    groups = [[int(one)] for one in np.argsort(sizes, kind="stable") if weights[one] > _NEGLIGIBLE * weights.max()]
    while len(groups) > most:
        shares = np.array([weights[group].sum() for group in groups])
        means = np.array([weights[group] @ sizes[group] for group in groups]) / shares
        first = int(np.argmin(np.diff(means) ** 2 / (1 / shares[:-1] + 1 / shares[1:])))
        groups[first : first + 2] = [groups[first] + groups[first + 1]]
    return groups


def representative_conformers(minima: Minima, most: int) -> Population:
    energies_eV = minima.energies_eV - minima.energies_eV.min()
    sizes = np.array([_size(positions) for positions in minima.positions_A])
    weights = _merged(energies_eV, sizes, np.exp(-energies_eV / _WIDTH_EV))
    groups = _groups(sizes, weights, most)
    chosen = np.array([group[int(weights[group].argmax())] for group in groups])
    shares = np.array([weights[group].sum() for group in groups])
    order = np.argsort(-shares, kind="stable")
    return Population(minima.positions_A[chosen[order]], shares[order] / shares.sum())
