"""A source of pair parameters that gives every atom the same ones."""

import numpy as np

from iondrift.core.checks import number
from iondrift.forcefields.pairs import PairParameters, PairSource


class Uniform(PairSource):
    keys = ("uniform",)
    scales = ("sigma_A",)

    def check(self, section, where):
        number(f"sigma_A in {where}", section["uniform"]["sigma_A"], 1, 10)

    def parameters(self, forcefield, ion, gas):
        sigma_A = forcefield.section(gas)["uniform"]["sigma_A"]
        return PairParameters(False, np.full(ion.atoms, 1e-3), np.full(ion.atoms, float(sigma_A)))
