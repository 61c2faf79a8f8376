"""The scattering methods by name."""

import importlib
from typing import NamedTuple

from iondrift.core.errors import InputError, unknown
from iondrift.model.gas import Gas
from iondrift.model.ideal import CcsLaw, IdealIon, Sphere
from iondrift.model.ion import Ion
from iondrift.scattering.exact import HardSphere, PowerLaw
from iondrift.scattering.scatterer import Recipe, Scatterer


class Method(NamedTuple):
    """A scattering method's entry in `METHODS`."""

    class_path: str  # its class, which is imported only when it is used
    settings: tuple[str, ...]  # those of a Recipe that it reads


_SURFACE = ("accommodation", "reemission_speed")
METHODS = {
    "tm": Method("trajectory.method.Trajectories", ("forcefield", "quadrupole", "forces")),
    "pa": Method("spheres.projection.Projection", ("radii",)),
    "pa-calibrated": Method("spheres.projection.CalibratedProjection", ()),
    "psa": Method("spheres.projection.SoftProjection", ("forcefield",)),
    "ehss": Method("spheres.hard_spheres.Reflections", ("radii",)),
    "dhss": Method("spheres.hard_spheres.Reflections", ("radii", *_SURFACE)),
    "tdhss": Method("spheres.hard_core.HardCoreTrajectories", ("radii", *_SURFACE, "forces")),
    "dtm": Method("rotor.method.RotorTrajectories", ("forcefield", "quadrupole")),
    "lxpa": Method("spheres.projection.EnhancedProjection", ("radii", *_SURFACE)),
}


def settings_read(method: str, ion: object) -> tuple[str, ...]:
    """The settings that have an effect when this method is used on this ion."""
    settings = METHODS[method].settings
    if isinstance(ion, Sphere):
        return tuple(name for name in settings if name in _SURFACE)
    if isinstance(ion, CcsLaw):
        return ()
    return settings


def make_scatterer(ion: Ion | IdealIon, gas: Gas, recipe: Recipe) -> Scatterer:
    """The Scatterer for the recipe's method, or the closed form for an ideal ion."""
    if recipe.method not in METHODS:
        raise unknown("method", recipe.method, METHODS)
    method = METHODS[recipe.method]
    if isinstance(ion, CcsLaw):
        return PowerLaw(ion, gas, recipe)
    if isinstance(ion, Sphere) and recipe.method in ("tm", "pa", "psa", "ehss", "dtm"):
        return HardSphere(ion, gas, recipe)
    if isinstance(ion, Ion) and "forcefield" in method.settings and not ion.elements.all():
        raise InputError(
            f"Beads have no force field, so {recipe.method} cannot be used. Try `method='dhss'`, or ehss or pa."
        )
    module_name, class_name = method.class_path.rsplit(".", 1)
    module = importlib.import_module(f"iondrift.scattering.{module_name}")
    scatterer: Scatterer = getattr(module, class_name)(ion, gas, recipe)
    return scatterer
