"""Exp-6 parameters from each atom's MMFF94 type, as in MobCal-MPI."""

import numpy as np

from iondrift.chemistry.perception import mmff94_values
from iondrift.core import documents
from iondrift.core.checks import number
from iondrift.core.records import JsonObject
from iondrift.core.units import KCAL_PER_MOL_EV, Array
from iondrift.forcefields.pairs import PairParameters, PairSource
from iondrift.model.forcefield import ForceField
from iondrift.model.forcefield_document import Mmff94Gas
from iondrift.model.gas import Gas
from iondrift.model.ion import Ion


def _combined(values: Array, gas: dict[str, float], sites: int) -> PairParameters:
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


class ByMmff94Type(PairSource):
    keys = ("mmff94",)
    scales = ("energy_scale", "distance_scale")

    def check(self, section: JsonObject, where: str) -> None:
        keys = list(Mmff94Gas.__annotations__)
        documents.check_keys(section.get("mmff94"), f"{where}.mmff94", keys)
        for key in keys:
            number(f"{key} in {where}.mmff94", section["mmff94"][key], 1e-3, 100)

    def parameters(self, forcefield: ForceField, ion: Ion, gas: Gas) -> PairParameters:
        values, warnings = mmff94_values(ion)
        return _combined(values, forcefield.section(gas)["mmff94"], gas.sites)._replace(warnings=warnings)
