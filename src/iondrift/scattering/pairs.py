"""A force field's van der Waals parameters, atom by atom, for one ion in one gas."""

from typing import Any, NamedTuple

import numpy as np

from iondrift.chemistry.perception import mmff94_values
from iondrift.core.units import KCAL_PER_MOL_EV, Array
from iondrift.model.elements import SYMBOLS
from iondrift.model.forcefield import LENGTH_KEYS, USUAL_STEEPNESS, ForceField
from iondrift.model.forcefield_document import POLAR_FROM_E
from iondrift.model.gas import Gas
from iondrift.model.ion import Ion

_MOST_POLAR_E = 0.3
_CORE_PER_SIZE, _ANION_CORE_PER_SIZE = 0.65, 0.8  # spare electrons repel from further out


class PairParameters(NamedTuple):
    """For each atom and one gas site: ε and σ of 12-6, or ε and r* of exp-6."""

    exponential: bool
    epsilon_eV: Array
    length_A: Array
    warnings: tuple[str, ...] = ()
    steepness: Array | float = USUAL_STEEPNESS
    core_eV_A18: Array | float = 0.0  # over r¹⁸. Without it, a charged atom pulls the gas through a soft exp-6 wall.

    def exp6_shape(self) -> tuple[Any, Any]:
        """A and B of V = ε[A·exp(−s·r/r*) − B(r*/r)⁶]. They are 1.84e5 and 2.25 at s = 12, and keep the depth."""
        usual = 1.84e5 * np.exp(-USUAL_STEEPNESS)  # the repulsion at r*
        wall = usual * (USUAL_STEEPNESS - 6) / (self.steepness - 6)
        return wall * np.exp(self.steepness), 2.25 + wall - usual


def _from_mmff94(values: Array, gas: dict[str, float], sites: int) -> PairParameters:
    """Halgren's combining rules (J. Comput. Chem. 1996, 17, 520), shared out between the gas's sites."""
    alpha, electrons, a, g = values.T
    radius = a * alpha**0.25
    gas_radius = gas["A"] * gas["alpha_A3"] ** 0.25
    gamma = (radius - gas_radius) / (radius + gas_radius)
    minimum = 0.5 * (radius + gas_radius) * (1 + 0.2 * (1 - np.exp(-12 * gamma**2)))
    softness = np.sqrt(alpha / electrons) + np.sqrt(gas["alpha_A3"] / gas["N_eff"])
    depth = 181.16 * g * gas["G"] * alpha * gas["alpha_A3"] / (softness * minimum**6) * KCAL_PER_MOL_EV
    epsilon = gas["energy_scale"] * depth / 1.1195 / sites  # the exp-6 well is 1.1195·ε deep
    return PairParameters(True, epsilon, gas["distance_scale"] * minimum)


def pair_parameters(forcefield: ForceField, ion: Ion, gas: Gas) -> PairParameters:
    section = forcefield.section(gas)
    if section["form"] == "mmff94":
        values, warnings = mmff94_values(ion)
        return _from_mmff94(values, section["mmff94"], gas.sites)._replace(warnings=warnings)
    epsilon, length, steepness, shrinkage, polar_shrinkage = np.zeros((5, len(SYMBOLS)))
    unfitted = []
    for element in np.flatnonzero(np.bincount(ion.elements)):
        entry = forcefield.entry(SYMBOLS[element], gas)
        epsilon[element] = 1e-3 * entry["epsilon_meV"]
        length[element] = entry[str(LENGTH_KEYS[section["form"]])]
        steepness[element] = entry.get("steepness", USUAL_STEEPNESS)
        shrinkage[element] = entry.get("shrinkage_per_e", 0.0)
        polar_shrinkage[element] = entry.get("polar_shrinkage_per_e", 0.0)
        if not entry.get("fitted", True):
            unfitted.append(SYMBOLS[element])
    # By the mean charge, so that a file without partial charges gets the same sizes.
    length *= np.exp(-shrinkage * np.clip(ion.charge / ion.atoms, -1, 1))
    if ion.charge < 0:
        length *= section.get("anion_scale", 1.0)
    bared = np.exp(-polar_shrinkage[ion.elements] * (ion.partial_charges - POLAR_FROM_E).clip(0, _MOST_POLAR_E))
    pairs = PairParameters(False, epsilon[ion.elements], bared * length[ion.elements])
    if section["form"] == "exp-6":
        core_eV = section.get("charge_core_eV", 0.0) * ion.partial_charges**2
        core_A = (_ANION_CORE_PER_SIZE if ion.charge < 0 else _CORE_PER_SIZE) * length[ion.elements]
        pairs = pairs._replace(exponential=True, steepness=steepness[ion.elements], core_eV_A18=core_eV * core_A**18)
    if unfitted:
        warning = f"The {forcefield.name} parameters for {', '.join(unfitted)} in {gas.name} are unfitted estimates."
        pairs = pairs._replace(warnings=(warning,))
    return pairs
