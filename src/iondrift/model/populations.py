"""The populations of conformers that several independent searches found, with energies that are uncertain.

Averaging a Boltzmann factor over an error of the energy widens it, much as a higher temperature would.
"""

import math
from collections.abc import Sequence

import numpy as np

from iondrift.core.units import BOLTZMANN_EV_PER_K, Array
from iondrift.model.ion import Ion
from iondrift.model.protocol import EnergyErrors


def effective_kT_eV(temperature_K: float, error_eV: float) -> float:
    return math.hypot(BOLTZMANN_EV_PER_K * temperature_K, error_eV)


def boltzmann_weights(energies_eV: Array, kT_eV: float) -> Array:
    factors = np.exp((energies_eV.min() - energies_eV) / kT_eV)
    return factors / factors.sum()


def _free_energy_eV(energies_eV: Array, kT_eV: float) -> float:
    return float(energies_eV.min() + kT_eV * np.log(boltzmann_weights(energies_eV, kT_eV).max()))


def averaged_weights(conformers: Sequence[Ion], temperature_K: float, errors: EnergyErrors) -> Array:
    """Each search of a protomer has an equal share of it, and its free energy is the mean of theirs."""
    energies_eV = np.array([ion.energy_eV for ion in conformers], dtype=float)
    protomers: dict[str | None, dict[int | None, list[int]]] = {}
    for index, ion in enumerate(conformers):
        protomers.setdefault(ion.protomer, {}).setdefault(ion.search, []).append(index)
    kT_eV = BOLTZMANN_EV_PER_K * temperature_K
    free_energies_eV = [
        np.mean([_free_energy_eV(energies_eV[found], kT_eV) for found in searches.values()])
        for searches in protomers.values()
    ]
    shares = boltzmann_weights(np.array(free_energies_eV), effective_kT_eV(temperature_K, errors.protomer_eV))
    weights = np.zeros(len(conformers))
    for share, searches in zip(shares, protomers.values(), strict=True):
        for found in searches.values():
            within = boltzmann_weights(energies_eV[found], effective_kT_eV(temperature_K, errors.conformer_eV))
            weights[found] = share / len(searches) * within
    return weights


def searches_of(conformers: Sequence[Ion]) -> list[int]:
    """The labels of the repeats that found these conformers. A minor protomer's one search has a negative label."""
    return sorted({ion.search for ion in conformers if ion.search is not None and ion.search >= 0})


def by_protomer_and_weight(conformers: Sequence[Ion], weights: Array) -> list[Ion]:
    """The most populated protomer's conformers first, though its many repeats leave each with a small weight."""
    protomers = np.array([ion.protomer or "" for ion in conformers])
    shares = (protomers[:, None] == protomers) @ weights
    return [conformers[index] for index in np.lexsort((-weights, -shares.round(12)))]


def jackknife_weights(conformers: Sequence[Ion], temperature_K: float, errors: EnergyErrors) -> Array:
    """(search, conformer): the weights with each of several searches left out."""
    searches = searches_of(conformers)
    weights = np.zeros((len(searches), len(conformers)))
    for row, search in zip(weights, searches, strict=True):
        kept = [index for index, ion in enumerate(conformers) if ion.search != search]
        row[kept] = averaged_weights([conformers[index] for index in kept], temperature_K, errors)
    return weights
