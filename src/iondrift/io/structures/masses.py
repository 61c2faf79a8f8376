"""Identify an element from its mass, for files that give no symbols."""

import functools
from typing import NamedTuple

from iondrift.model.elements import AVERAGE_MASS_DA, SYMBOLS, isotope_mass_Da

_ORGANIC = {1: 1, 12: 6, 14: 7, 16: 8, 19: 9, 31: 15, 32: 16}  # atomic numbers by mass, which avoid loading RDKit
_ISOTOPE_LABELS = {2: 1, 3: 1, 6: 3, 10: 5, 13: 6, 15: 7, 17: 8, 18: 8, 34: 16, 37: 17, 81: 35}  # and by rarer isotope
_NATURAL = (*range(1, 43), *range(44, 61), *range(62, 84), 90, 92)
_PREFERRED = ("Ca", "Co", "Br", "Cu", "Pd", "Cd", "Sn")  # of two that share a mass
_TOLERANCE_DA = 0.03  # between editions of the atomic weights


class MassMatch(NamedTuple):
    """The element that a mass was matched to."""

    element: int
    mass_Da: float  # the mass to use if the file gives an integer
    alternative: int | None = None  # another element that fits equally well


@functools.cache
def _known_masses() -> list[tuple[float, MassMatch]]:
    """The masses to match against: standard atomic weights, most abundant isotopes and common isotope labels."""
    from rdkit import Chem

    table = Chem.GetPeriodicTable()
    known = []
    for element in _NATURAL:
        weight_Da = float(AVERAGE_MASS_DA[element])
        known += [
            (mass, MassMatch(element, weight_Da)) for mass in (weight_Da, table.GetMostCommonIsotopeMass(element))
        ]
    for mass_number, element in _ISOTOPE_LABELS.items():
        mass_Da = isotope_mass_Da(element, mass_number) or 0.0
        known.append((mass_Da, MassMatch(element, mass_Da)))
    return known


@functools.lru_cache(maxsize=1024)
def element_of_mass(mass_Da: float) -> MassMatch | None:
    """Find the element with this mass, to within the precision of its decimals. None if there is none."""
    nominal = round(mass_Da)
    if nominal in _ORGANIC and abs(mass_Da - nominal) < 0.1:
        return MassMatch(_ORGANIC[nominal], float(AVERAGE_MASS_DA[_ORGANIC[nominal]]))
    decimals = next((count for count in range(3) if round(mass_Da, count) == mass_Da), 3)
    rounding_Da = 0.5 * 10.0**-decimals
    deviations = [(abs(known_Da - mass_Da), match) for known_Da, match in _known_masses()]
    min_deviation_Da = min(deviation_Da for deviation_Da, _ in deviations)
    if min_deviation_Da > rounding_Da + _TOLERANCE_DA:
        return None
    matches = [
        match for deviation_Da, match in deviations if deviation_Da <= max(rounding_Da, min_deviation_Da + 0.002)
    ]
    best = min(matches, key=lambda match: SYMBOLS[match.element] not in _PREFERRED)
    return best._replace(alternative=next((match.element for match in matches if match.element != best.element), None))
