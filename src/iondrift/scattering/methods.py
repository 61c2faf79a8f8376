"""The scattering methods by name."""

from iondrift.model.errors import unknown
from iondrift.model.gas import Gas
from iondrift.model.ideal import IdealIon, Sphere
from iondrift.model.ion import Ion
from iondrift.scattering.exact import HardSphere
from iondrift.scattering.scatterer import Recipe, Scatterer

METHODS = ("tm",)


def make_scatterer(ion: Ion | IdealIon, gas: Gas, recipe: Recipe) -> Scatterer:
    if recipe.method not in METHODS:
        raise unknown("method", recipe.method, METHODS)
    if isinstance(ion, Sphere):
        return HardSphere(ion, gas, recipe)
    assert isinstance(ion, Ion)
    from iondrift.scattering.trajectory import Trajectories

    return Trajectories(ion, gas, recipe)
