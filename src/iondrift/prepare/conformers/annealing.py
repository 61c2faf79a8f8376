"""Simulated annealing of 16 replicas from 1,100 K. The eight lowest are annealed again, twice."""

from typing import NamedTuple

import numpy as np

from iondrift.compute.lanes import WIDTH
from iondrift.core.progress import Progress, silent
from iondrift.core.units import Array
from iondrift.mechanics.field import MolecularMechanics
from iondrift.mechanics.replicas import Replicas

HOT_K, ROOM_K = 1100.0, 298.0
# Each stage: its first and last temperature, and its share of the steps.
_FIRST_COOLING = ((HOT_K, HOT_K, 0.1), (HOT_K, 700.0, 0.05), (700.0, ROOM_K, 0.35))
_LATER_COOLINGS = ((600.0, ROOM_K, 0.3), (450.0, ROOM_K, 0.2))
_CONFINEMENT_MARGIN_A = 1.0


class Minima(NamedTuple):
    """Energy minima of one protomer, under molecular mechanics."""

    positions_A: Array  # (conformer, atom, 3)
    energies_eV: Array


def _confining_radius_A(starts_A: Array) -> float:
    """The radius of the sphere that keeps a complex together while it is hot, wide enough to bend no rigid molecule."""
    radii = np.linalg.norm(starts_A - starts_A.mean(axis=1, keepdims=True), axis=2).max(axis=1)
    return float(np.median(radii)) + _CONFINEMENT_MARGIN_A


def _lower_halves(energies_eV: Array, searches: int) -> Array:
    """The replicas that go on: within each search, the lower half twice over."""
    size = WIDTH // searches
    lower = np.argsort(energies_eV.reshape(searches, size))[:, : size // 2] + size * np.arange(searches)[:, None]
    return np.hstack([lower, lower]).ravel()


def anneal(
    mechanics: MolecularMechanics,
    starts_A: Array,
    steps: int,
    random: np.random.Generator,
    *,
    is_complex: bool,
    searches: int = 1,
    progress: Progress = silent,
) -> Minima:
    """Anneal one batch of replicas, and give the minimum that each reaches when quenched from room temperature.

    With several `searches`, each has an equal run of the replicas, which competes only within itself.
    """
    replicas = Replicas(mechanics, starts_A, random)
    confining_radius_A = _confining_radius_A(starts_A) if is_complex else None
    quench = max(steps // 50, 60)
    replicas.minimise(60, 0.3, softened=True)
    done = 0.0
    for start_K, end_K, share in _FIRST_COOLING:
        replicas.run(start_K, end_K, round(share * steps), confining_radius_A)
        progress(done := done + share)
    for start_K, end_K, share in _LATER_COOLINGS:
        survivors = _lower_halves(replicas.minimise(quench, 0.02, softened=True), searches)
        replicas.positions_A = replicas.positions_A[survivors]
        replicas.run(start_K, end_K, round(share * steps), confining_radius_A)
        progress(done := done + share)
    energies_eV = replicas.minimise(max(2 * quench, 300))
    return Minima(replicas.positions_A, energies_eV)
