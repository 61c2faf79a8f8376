"""12-6 or exp-6 parameters from a table of elements, with radii that may depend on charge."""

from typing import Any

import numpy as np

from iondrift.core import documents
from iondrift.core.checks import number
from iondrift.core.errors import InputError
from iondrift.core.records import JsonObject
from iondrift.forcefields.pairs import PairParameters, PairSource
from iondrift.model.elements import SYMBOLS, atomic_number
from iondrift.model.forcefield import ForceField
from iondrift.model.forcefield_document import MOST_SHRINKAGE_PER_E, POLAR_FROM_E, STEEPNESS_RANGE, USUAL_STEEPNESS
from iondrift.model.gas import Gas
from iondrift.model.ion import Ion

_MOST_POLAR_E = 0.3
_CORE_PER_RADIUS, _ANION_CORE_PER_RADIUS = 0.65, 0.8  # an anion's extra electrons repel from further out
_CHARGE_DEPENDENCE = ("shrinkage_per_e", "polar_shrinkage_per_e")


class ByElement(PairSource):
    """The 12-6 potential, or exp-6 if `exponential`."""

    def __init__(self, *, exponential: bool) -> None:
        self._exponential = exponential
        self._length_key = "r_star_A" if exponential else "sigma_A"
        self._shape_keys = ("steepness",) if exponential else ()
        self.keys = ("elements", "anion_scale", *(["charge_core_eV"] if exponential else []))
        self.element_terms = ("epsilon_meV", self._length_key, *self._shape_keys)

    def _check_element(self, entry: Any, where: str) -> None:
        optional = ["fitted", *_CHARGE_DEPENDENCE, *self._shape_keys]
        documents.check_keys(entry, where, ["epsilon_meV", self._length_key], optional)
        ranges = {"epsilon_meV": (1e-6, 1e4), self._length_key: (0.1, 20), "steepness": STEEPNESS_RANGE}
        ranges |= dict.fromkeys(_CHARGE_DEPENDENCE, (-MOST_SHRINKAGE_PER_E, MOST_SHRINKAGE_PER_E))
        for key, (low, high) in ranges.items():
            if key in entry:
                entry[key] = number(f"{key} in {where}", entry[key], low, high)

    def check(self, section: JsonObject, where: str) -> None:
        for key, (low, high) in {"anion_scale": (0.5, 2), "charge_core_eV": (0, 1000)}.items():
            if key in section:
                section[key] = number(f"{key} in {where}", section[key], low, high)
        if not isinstance(section.get("elements"), dict):
            raise InputError(f"{where} needs a table of elements.")
        for symbol, entry in section["elements"].items():
            if SYMBOLS[atomic_number(symbol) or 0] != symbol:
                raise InputError(f"{symbol!r} in {where}.elements is not an element. Write symbols like C or Cl.")
            self._check_element(entry, f"{where}.elements.{symbol}")

    def parameters(self, forcefield: ForceField, ion: Ion, gas: Gas) -> PairParameters:
        section = forcefield.section(gas)
        epsilon_eV, length_A, steepness, shrinkage_per_e, polar_shrinkage_per_e = np.zeros((5, len(SYMBOLS)))
        unfitted = []
        for element in np.flatnonzero(np.bincount(ion.elements)):
            entry = forcefield.entry(SYMBOLS[element], gas)
            epsilon_eV[element] = 1e-3 * entry["epsilon_meV"]
            length_A[element] = entry[self._length_key]
            steepness[element] = entry.get("steepness", USUAL_STEEPNESS)
            shrinkage_per_e[element] = entry.get("shrinkage_per_e", 0.0)
            polar_shrinkage_per_e[element] = entry.get("polar_shrinkage_per_e", 0.0)
            if not entry.get("fitted", True):
                unfitted.append(SYMBOLS[element])
        # By the mean charge, so that a file without partial charges gets the same radii.
        length_A *= np.exp(-shrinkage_per_e * np.clip(ion.charge / ion.atoms, -1, 1))
        if ion.charge < 0:
            length_A *= section.get("anion_scale", 1.0)
        polar_charges = (ion.partial_charges - POLAR_FROM_E).clip(0, _MOST_POLAR_E)
        polar_factors = np.exp(-polar_shrinkage_per_e[ion.elements] * polar_charges)
        pairs = PairParameters(self._exponential, epsilon_eV[ion.elements], polar_factors * length_A[ion.elements])
        if self._exponential:
            core_eV = section.get("charge_core_eV", 0.0) * ion.partial_charges**2
            core_A = (_ANION_CORE_PER_RADIUS if ion.charge < 0 else _CORE_PER_RADIUS) * length_A[ion.elements]
            pairs = pairs._replace(steepness=steepness[ion.elements], core_eV_A18=core_eV * core_A**18)
        if unfitted:
            warning = (
                f"The {forcefield.name} parameters for {', '.join(unfitted)} in {gas.name} are unfitted estimates."
            )
            pairs = pairs._replace(warnings=(warning,))
        return pairs
