"""The scattering methods by name."""

import importlib

from iondrift.core.errors import InputError, unknown
from iondrift.model.gas import Gas
from iondrift.model.ideal import CcsLaw, IdealIon, Sphere
from iondrift.model.ion import Ion
from iondrift.scattering.exact import HardSphere, PowerLaw
from iondrift.scattering.scatterer import Recipe, Scatterer

# Each method's class, which is imported only when it is used, and the settings that it reads.
_RULE = ("radii", "accommodation", "reemission_speed")
METHODS = {
    "tm": ("trajectory.method.Trajectories", ("forcefield", "quadrupole", "forces")),
    "pa": ("spheres.projection.Projection", ("radii",)),
    "pa-calibrated": ("spheres.projection.CalibratedProjection", ()),
    "psa": ("spheres.projection.SoftProjection", ("forcefield",)),
    "ehss": ("spheres.hard_spheres.Reflections", ("radii",)),
    "dhss": ("spheres.hard_spheres.Reflections", _RULE),
    "tdhss": ("spheres.hard_core.HardCoreTrajectories", (*_RULE, "forces")),
    "dtm": ("rotor.method.RotorTrajectories", ("forcefield", "quadrupole")),
    "lxpa": ("spheres.projection.EnhancedProjection", _RULE),
}


def settings_read(method: str, ion: object) -> tuple[str, ...]:
    wanted = METHODS[method][1]
    if isinstance(ion, IdealIon):
        return tuple(name for name in wanted if isinstance(ion, Sphere) and name in _RULE[1:])
    return wanted


def make_scatterer(ion: Ion | IdealIon, gas: Gas, recipe: Recipe) -> Scatterer:
    if recipe.method not in METHODS:
        raise unknown("method", recipe.method, METHODS)
    home, settings = METHODS[recipe.method]
    if isinstance(ion, CcsLaw):
        return PowerLaw(ion, gas, recipe)
    if isinstance(ion, Sphere) and recipe.method in ("tm", "pa", "psa", "ehss", "dtm"):
        return HardSphere(ion, gas, recipe)
    if isinstance(ion, Ion) and "forcefield" in settings and not ion.elements.all():
        raise InputError(
            f"Beads have no force field, so {recipe.method} cannot be used. Try `method='dhss'`, or ehss or pa."
        )
    module, name = home.rsplit(".", 1)
    scatterer: Scatterer = getattr(importlib.import_module(f"iondrift.scattering.{module}"), name)(ion, gas, recipe)
    return scatterer
