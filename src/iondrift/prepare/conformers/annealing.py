"""Find a gas-phase ion's folds: melt sixteen copies, cool them, and warm the better half again."""

from typing import NamedTuple

import numpy as np

from iondrift.compute.lanes import WIDTH
from iondrift.core.progress import Progress, silent
from iondrift.core.units import Array
from iondrift.mechanics.field import MolecularMechanics
from iondrift.mechanics.replicas import Replicas

MELT_K, ROOM_K = 1100.0, 298.0
# Each stretch: its first and last temperature, and its share of the steps.
_FIRST_COOLING = ((MELT_K, MELT_K, 0.1), (MELT_K, 700.0, 0.05), (700.0, ROOM_K, 0.35))
_LATER_COOLINGS = ((600.0, ROOM_K, 0.3), (450.0, ROOM_K, 0.2))
_WALL_MARGIN_A = 1.0


class Minima(NamedTuple):
    positions_A: Array  # (conformer, atom, 3)
    energies_eV: Array


def _wall_A(starts_A: Array) -> float:
    """The radius that the most compact start needs, so that no rigid molecule is bent."""
    radii = np.linalg.norm(starts_A - starts_A.mean(axis=1, keepdims=True), axis=2).max(axis=1)
    return float(np.median(radii)) + _WALL_MARGIN_A


def anneal(
    field: MolecularMechanics,
    starts_A: Array,
    steps: int,
    random: np.random.Generator,
    *,
    is_complex: bool,
    progress: Progress = silent,
) -> Minima:
    """Sixteen minima, each where a copy came to rest from room temperature."""
    replicas = Replicas(field, starts_A, random)
    wall_A = _wall_A(starts_A) if is_complex else None
    quench = max(steps // 50, 60)
    replicas.minimise(60, 0.3, roughly=True)
    done = 0.0
    for start_K, end_K, share in _FIRST_COOLING:
        replicas.run(start_K, end_K, round(share * steps), wall_A)
        progress(done := done + share)
    for start_K, end_K, share in _LATER_COOLINGS:
        better = np.argsort(replicas.minimise(quench, 0.02, roughly=True))[: WIDTH // 2]
        replicas.positions_A = replicas.positions_A[better]
        replicas.run(start_K, end_K, round(share * steps), wall_A)
        progress(done := done + share)
    energies_eV = replicas.minimise(max(2 * quench, 300))
    return Minima(replicas.positions_A, energies_eV)
