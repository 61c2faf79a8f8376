"""The m/z that a mass spectrometer reads, as opposed to the average mass that sets an ion's motion."""

import functools
import tomllib
from pathlib import Path

import numpy as np

from iondrift.core.units import Array
from iondrift.model.elements import AVERAGE_MASS_DA, SYMBOLS, isotope_mass_Da

ELECTRON_MASS_DA = 5.48579909e-4

_SAME_WEIGHT_DA = 0.02  # tables of atomic weights differ by less than this
_SAME_ISOTOPE_DA = 0.002


@functools.cache
def monoisotopic_masses_Da() -> Array:
    """The mass of each element's commonest isotope, by atomic number. NaN where there is none in nature."""
    listed = tomllib.loads((Path(__file__).parents[1] / "data" / "isotopes.toml").read_text(encoding="utf-8"))
    return np.array([listed.get(symbol, np.nan) for symbol in SYMBOLS])


def mz_of(mass_Da: float, charge: int) -> float:
    """The m/z of an ion, from the mass of its neutral atoms."""
    return (mass_Da - charge * ELECTRON_MASS_DA) / abs(charge)


def _exact_mass_Da(element: int, mass_Da: float) -> float:
    """The exact mass of the isotope that an atom's given mass stands for. NaN if none does, as for a united CH3."""
    average_Da = AVERAGE_MASS_DA[element]
    commonest_Da = float(monoisotopic_masses_Da()[element])
    is_natural = abs(mass_Da - average_Da) < _SAME_WEIGHT_DA or mass_Da in (round(average_Da), np.round(commonest_Da))
    if is_natural or abs(mass_Da - commonest_Da) < _SAME_ISOTOPE_DA:  # this spares the import of RDKit
        return commonest_Da
    isotope_Da = isotope_mass_Da(element, round(mass_Da))
    if isotope_Da and (mass_Da.is_integer() or abs(mass_Da - isotope_Da) < _SAME_ISOTOPE_DA):
        return isotope_Da
    return np.nan


def monoisotopic_mz(elements: Array, masses_Da: Array, charge: int) -> float | None:
    """The m/z with each atom as its commonest isotope, unless its mass labels it. None for beads and a neutral."""
    if not charge or not elements.all():
        return None
    natural = masses_Da == AVERAGE_MASS_DA[elements]
    total_Da = monoisotopic_masses_Da()[elements[natural]].sum()
    others, counts = np.unique(np.column_stack([elements[~natural], masses_Da[~natural]]), axis=0, return_counts=True)
    for (element, mass_Da), count in zip(others.tolist(), counts, strict=True):
        total_Da += count * _exact_mass_Da(int(element), mass_Da)
        if np.isnan(total_Da):
            break
    return None if np.isnan(total_Da) else mz_of(float(total_Da), charge)
