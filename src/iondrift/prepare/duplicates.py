"""Remove duplicate structures by their mass-weighted distances to the centre of mass.

After Haack et al., J. Am. Soc. Mass Spectrom. 2019, 30, 2711. The distances are sorted, so that
neither the order of like atoms nor a mirror image makes a new structure.
"""

from collections.abc import Iterable
from typing import Any, Protocol, TypeVar

import numpy as np

from iondrift.core.units import Array
from iondrift.model.ion import Ion

_SAME_ENERGY_EV = 0.01
_SAME_ANGLE = 0.012  # between two structures' vectors, in radians


class HasGeometry(Protocol):
    """Anything with an energy and positions."""

    @property
    def energy_eV(self) -> Any: ...
    @property
    def positions_A(self) -> Array: ...


Structure = TypeVar("Structure", bound=HasGeometry)


def _distance_fingerprint(positions_A: Array, masses_Da: Array) -> Array:
    """The sorted, mass-weighted distances of the atoms from the centre of mass, as a unit vector."""
    distances = np.linalg.norm(positions_A - masses_Da @ positions_A / masses_Da.sum(), axis=1)
    vector = np.sort(masses_Da * distances) + 1e-9
    return vector / np.linalg.norm(vector)


def are_one_minimum(first: Ion, second: Ion) -> bool:
    """Whether two ions of one formula are alike in energy and geometry."""
    if (
        first.energy_eV is None
        or second.energy_eV is None
        or abs(first.energy_eV - second.energy_eV) >= _SAME_ENERGY_EV
    ):
        return False
    one, other = (_distance_fingerprint(ion.positions_A, ion.masses_Da) for ion in (first, second))
    return bool(one @ other > np.cos(_SAME_ANGLE))


def without_duplicates(
    structures: Iterable[Structure], masses_Da: Array, window_eV: float, most: int
) -> list[Structure]:
    """The `most` lowest structures within `window_eV` of the best, with no two alike in energy and geometry."""
    kept: list[tuple[Structure, Array]] = []
    for structure in sorted(structures, key=lambda one: one.energy_eV):
        if len(kept) == most or (kept and structure.energy_eV > kept[0][0].energy_eV + window_eV):
            break
        fingerprint = _distance_fingerprint(structure.positions_A, masses_Da)
        alike = (seen for other, seen in kept if structure.energy_eV - other.energy_eV < _SAME_ENERGY_EV)
        if not any(fingerprint @ seen > np.cos(_SAME_ANGLE) for seen in alike):
            kept.append((structure, fingerprint))
    return [structure for structure, _ in kept]
