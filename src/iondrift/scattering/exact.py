"""Scattering that is known in closed form."""

import math

import numpy as np

from iondrift.compute.threads import Workers
from iondrift.model.gas import Gas
from iondrift.model.ideal import Sphere
from iondrift.model.units import Array
from iondrift.scattering.grid import hard_sphere_shares
from iondrift.scattering.scatterer import Recipe, Request, Scatterer, Tally


def isotropic_tally(cross_sections_A2: Array) -> Tally:
    """One ray's worth of isotropic scattering at each level."""
    tally = Tally.empty(len(cross_sections_A2))
    tally.counts[:] = 1
    tally.transfer[:] = cross_sections_A2[:, None, None] * hard_sphere_shares()
    tally.drag[:] = cross_sections_A2[:, None, None, None] * np.eye(3) / 3
    return tally


class HardSphere(Scatterer):
    energy_dependent = False
    exact = True

    def __init__(self, ion: Sphere, gas: Gas, recipe: Recipe) -> None:
        super().__init__(ion, gas, recipe)
        self._area_A2 = math.pi * ion.radius_A**2

    def sample(self, request: Request, workers: Workers) -> Tally:
        return isotropic_tally(np.array([self._area_A2]))
