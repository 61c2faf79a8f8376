"""Choose a few representative conformers, with weights, from all the minima that annealing found."""

from typing import NamedTuple

import numpy as np

from iondrift.core.units import Array
from iondrift.prepare.conformers.annealing import Minima

# How many replicas reach a minimum already shows how likely it is, entropy included. The energy only has to
# discount those that were trapped, so it counts for much less than in a Boltzmann factor.
_WIDTH_EV = 0.15
_NEGLIGIBLE = 0.02
_SAME_ENERGY_EV, _SAME_SIZE = 0.003, 0.002
_SHADOW_A = 3.5


class Population(NamedTuple):
    positions_A: Array  # (conformer, atom, 3), the most populated first
    weights: Array


def size_estimate(positions_A: Array) -> float:
    """A quick measure that orders conformers much as their CCS does: an atom count in which buried ones weigh less."""
    squares = ((positions_A[:, None] - positions_A) ** 2).sum(axis=2)
    return float((1 / (1 / (1 + squares / _SHADOW_A**2)).sum(axis=1)).sum())


def _merged_weights(energies_eV: Array, sizes: Array, weights: Array) -> Array:
    """The weights, with those of all the replicas that reached one minimum given to the lowest of them."""
    merged = np.zeros(len(weights))
    by_energy = np.argsort(energies_eV, kind="stable")
    for replica in by_energy:
        same_energy = np.abs(energies_eV[by_energy] - energies_eV[replica]) < _SAME_ENERGY_EV
        same_size = np.abs(sizes[by_energy] / sizes[replica] - 1) < _SAME_SIZE
        merged[by_energy[np.argmax(same_energy & same_size)]] += weights[replica]
    return merged


def _clusters_by_size(sizes: Array, weights: Array, most: int) -> list[list[int]]:
    """Cluster the conformers by size into at most `most` groups of indices, by Ward's method."""
    groups = [[int(one)] for one in np.argsort(sizes, kind="stable") if weights[one] > _NEGLIGIBLE * weights.max()]
    while len(groups) > most:
        shares = np.array([weights[group].sum() for group in groups])
        means = np.array([weights[group] @ sizes[group] for group in groups]) / shares
        first = int(np.argmin(np.diff(means) ** 2 / (1 / shares[:-1] + 1 / shares[1:])))
        groups[first : first + 2] = [groups[first] + groups[first + 1]]
    return groups


def representative_conformers(minima: Minima, most: int) -> Population:
    """Up to `most` representative conformers, each with the total weight of the minima that it stands for."""
    energies_eV = minima.energies_eV - minima.energies_eV.min()
    sizes = np.array([size_estimate(positions) for positions in minima.positions_A])
    weights = _merged_weights(energies_eV, sizes, np.exp(-energies_eV / _WIDTH_EV))
    groups = _clusters_by_size(sizes, weights, most)
    chosen = np.array([group[int(weights[group].argmax())] for group in groups])
    shares = np.array([weights[group].sum() for group in groups])
    order = np.argsort(-shares, kind="stable")
    return Population(minima.positions_A[chosen[order]], shares[order] / shares.sum())
