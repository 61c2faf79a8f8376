"""Scattering that is known in closed form."""

import math

import numpy as np

from iondrift.compute.threads import Workers
from iondrift.core.units import BOLTZMANN_EV_PER_K, Array
from iondrift.model.gas import Gas
from iondrift.model.ideal import CcsLaw, Sphere
from iondrift.scattering.grid import energies_eV, hard_sphere_shares
from iondrift.scattering.scatterer import Recipe, Request, Scatterer, Tally


def isotropic_tally(cross_sections_A2: Array) -> Tally:
    """A tally of isotropic scattering with these cross sections, as one trajectory at each energy node."""
    tally = Tally.empty(len(cross_sections_A2))
    tally.counts[:] = 1
    tally.transfer[:] = cross_sections_A2[:, None, None] * hard_sphere_shares()
    tally.drag[:] = cross_sections_A2[:, None, None, None] * np.eye(3) / 3
    return tally


class HardSphere(Scatterer):
    """Specular scattering by one hard sphere, whose cross section is πr² at every energy."""

    energy_dependent = False
    exact = True

    def __init__(self, ion: Sphere, gas: Gas, recipe: Recipe) -> None:
        super().__init__(ion, gas, recipe)
        self._area_A2 = math.pi * ion.radius_A**2

    def sample(self, request: Request, workers: Workers) -> Tally:
        return isotropic_tally(np.array([self._area_A2]))


class PowerLaw(Scatterer):
    """Isotropic scattering that reproduces a power law for the CCS.

    Ω = a·T^b + c is the thermal mean of Q1 = 2a·(E/k)^b/Γ(3 + b) + c.
    """

    exact = True
    ion: CcsLaw

    def sample(self, request: Request, workers: Workers) -> Tally:
        kelvins = energies_eV(request.energy_nodes) / BOLTZMANN_EV_PER_K
        return isotropic_tally(2 * self.ion.a * kelvins**self.ion.b / math.gamma(3 + self.ion.b) + self.ion.c)
