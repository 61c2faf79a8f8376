"""An ion as hard spheres, and the methods that bounce straight rays off it: ehss and dhss."""

import dataclasses
from typing import NamedTuple

import numpy as np

from iondrift.compute.random import stream_key
from iondrift.compute.threads import Workers
from iondrift.core import documents
from iondrift.core.checks import number
from iondrift.core.units import Array
from iondrift.model.gas import Gas
from iondrift.model.ideal import Sphere
from iondrift.model.ion import Ion
from iondrift.model.radii import Radii, contact_distances_A, default_radii
from iondrift.scattering import rays
from iondrift.scattering.outline import outline_of, shoot
from iondrift.scattering.scatterer import INELASTIC, Recipe, Request, Scatterer, Tally
from iondrift.scattering.spheres import bouncing
from iondrift.scattering.spheres.bouncing import Surface
from iondrift.scattering.spheres.sphere_tree import build_tree, scratch_space

DIFFUSE_CITATION = "Larriba & Hogan, J. Phys. Chem. A 2013, 117, 3887"
_SPECULAR_CITATION = "Shvartsburg & Jarrold, Chem. Phys. Lett. 1996, 261, 86"
_REDUCED_SPEED = 0.92
_LIGHT_GAS_DA = 10


class ReflectionRule(NamedTuple):
    accommodation: float  # the part of the reflections that are diffuse
    reemission_speed: float  # as a part of the thermal speed


SPECULAR = ReflectionRule(0.0, 1.0)


def reflection_rule(recipe: Recipe) -> ReflectionRule:
    """By default, all diffuse at 92% of the thermal speed. With an accommodation, at the full speed."""
    if recipe.accommodation is None:
        rule = ReflectionRule(1.0, _REDUCED_SPEED)
    else:
        rule = ReflectionRule(number("accommodation", recipe.accommodation, 0, 1), 1.0)
    if recipe.reemission_speed is None:
        return rule
    return rule._replace(reemission_speed=number("re-emission speed", recipe.reemission_speed, 0.1, 3))


def reflection_warnings(ion: Ion | Sphere, gas: Gas, recipe: Recipe) -> tuple[str, ...]:
    """The default rule was found for air, and a light atom bounces off an ion almost as off a mirror."""
    is_chosen = recipe.accommodation is not None or recipe.reemission_speed is not None
    if is_chosen or recipe.method == "ehss" or gas.mass_Da > _LIGHT_GAS_DA or isinstance(ion, Sphere):
        return ()
    return (
        f"{gas.name} scatters almost specularly, but {recipe.method} assumes diffuse scattering, as in air. In He it "
        "reads 42 to 46% high for small ions, and about 20% for ubiquitin. Use `method='tm'`, or set `accommodation=`.",
    )


def as_atoms(ion: Ion | Sphere) -> Ion:
    """A sphere becomes one bead with the charge at its centre."""
    if isinstance(ion, Ion):
        return ion
    bead = Ion.build([0], [[0, 0, 0]], charge=ion.charge, masses_Da=[ion.mass_Da], name=ion.name)
    return dataclasses.replace(bead, radii_A=np.array([ion.radius_A]))


class Shape:
    """The spheres, indexed, with their outline."""

    def __init__(
        self, ion: Ion | Sphere, gas: Gas, radii: Radii | None, *, specular: bool, contacts_A: Array | None = None
    ) -> None:
        self.atoms = as_atoms(ion)
        if isinstance(ion, Sphere) or contacts_A is not None:
            self.contacts_A = np.array(self.atoms.radii_A if contacts_A is None else contacts_A)
            self.radii_name = "file"
            self.citations: tuple[str, ...] = ()
        else:
            radii = radii or default_radii(ion, gas, specular=specular)
            self.contacts_A = contact_distances_A(ion, gas, radii)
            self.radii_name = radii["name"]
            self.citations = documents.citations(radii)
        self.positions_A = self.atoms.centred_A()
        self.tree = build_tree(self.positions_A, self.contacts_A)
        self.outline = outline_of(self.positions_A)
        self.margin_A = float(self.contacts_A.max())
        farthest2 = np.einsum("ij,ij->i", self.positions_A, self.positions_A).max()
        self.size_A = 1.01 * (float(np.sqrt(farthest2)) + self.margin_A)

    def levels(self, extra_A: float = 0.0) -> Array:
        """The thin tail catches the atoms that the outline's few directions miss."""
        levels = np.zeros((1, 4))
        levels[0, rays.MARGIN] = self.margin_A + extra_A
        levels[0, rays.TAIL] = 0.01 * self.size_A + extra_A
        return levels

    def bounce(self, request: Request, workers: Workers, rule: ReflectionRule | None) -> Tally:
        """Reflect rays by a rule, or with none, absorb them."""
        key = stream_key(int(request.key), request.drawn)
        surface = Surface(key, *(rule or SPECULAR), absorbing=rule is None)

        def fly(queue: Array, batch: Array) -> None:
            bouncing.bounce_rays(queue, batch, self.tree, surface, self.size_A, scratch_space())

        return shoot(self.outline, self.levels(), request, workers, fly)


class Reflections(Scatterer):
    energy_dependent = False

    def __init__(self, ion: Ion | Sphere, gas: Gas, recipe: Recipe) -> None:
        super().__init__(ion, gas, recipe)
        specular = recipe.method == "ehss"
        self.rule = SPECULAR if specular else reflection_rule(recipe)
        self.warnings = reflection_warnings(ion, gas, recipe)
        self.shape = Shape(ion, gas, recipe.radii, specular=specular)
        if self.rule.accommodation > 0:
            self.zero_field_only = INELASTIC
            self.citations = (DIFFUSE_CITATION, *self.shape.citations)
        else:
            self.citations = (_SPECULAR_CITATION, *self.shape.citations)

    @property
    def settings(self) -> dict[str, object]:
        return {"radii": self.shape.radii_name, **self.rule._asdict()}

    def sample(self, request: Request, workers: Workers) -> Tally:
        return self.shape.bounce(request, workers, self.rule)
