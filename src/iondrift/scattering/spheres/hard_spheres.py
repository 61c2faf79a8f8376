"""An ion as hard spheres, and the methods that bounce straight rays off it: ehss and dhss."""

import dataclasses
from typing import Any

import numpy as np

from iondrift.compute.random import stream_key
from iondrift.compute.threads import Workers
from iondrift.core import documents
from iondrift.core.checks import number
from iondrift.core.units import Array
from iondrift.model.gas import Gas
from iondrift.model.ideal import Sphere
from iondrift.model.ion import Ion
from iondrift.model.radii import contact_distances_A, default_radii
from iondrift.scattering import rays
from iondrift.scattering.outline import outline_of, shoot
from iondrift.scattering.scatterer import INELASTIC, Recipe, Request, Scatterer, Tally
from iondrift.scattering.spheres import bouncing
from iondrift.scattering.spheres.bouncing import Surface
from iondrift.scattering.spheres.sphere_tree import build_tree, scratch_space

DIFFUSE_CITATION = "Larriba & Hogan, J. Phys. Chem. A 2013, 117, 3887"
_REDUCED_SPEED = 0.92


def reflection_rule(recipe: Recipe) -> tuple[float, float]:
    """The diffuse fraction and the speed of re-emission. By default, all diffuse at 92% of the thermal speed."""
    accommodation = 1.0 if recipe.accommodation is None else number("accommodation", recipe.accommodation, 0, 1)
    usual = _REDUCED_SPEED if recipe.accommodation is None else 1.0
    speed = usual if recipe.reemission_speed is None else number("re-emission speed", recipe.reemission_speed, 0.1, 3)
    return accommodation, speed


def as_atoms(ion: Ion | Sphere) -> Ion:
    """A sphere becomes one bead with the charge at its centre."""
    if isinstance(ion, Ion):
        return ion
    bead = Ion.build([0], [[0, 0, 0]], charge=ion.charge, masses_Da=[ion.mass_Da], name=ion.name)
    return dataclasses.replace(bead, radii_A=np.array([ion.radius_A]))


class Shape:
    """The spheres, indexed, with their outline."""

    def __init__(
        self,
        ion: Ion | Sphere,
        gas: Gas,
        radii: dict[str, Any] | None,
        *,
        specular: bool,
        contacts_A: Array | None = None,
    ) -> None:
        self.atoms = as_atoms(ion)
        if isinstance(ion, Sphere) or contacts_A is not None:
            radii, self.contacts_A = (
                {"name": "file"},
                np.array(self.atoms.radii_A if contacts_A is None else contacts_A),
            )
        else:
            radii = radii or default_radii(ion, gas, specular=specular)
            self.contacts_A = contact_distances_A(ion, gas, radii)
        self.radii_name, self.citations = radii["name"], documents.citations(radii)
        self.positions_A = self.atoms.centred_A()
        self.tree, self.outline = build_tree(self.positions_A, self.contacts_A), outline_of(self.positions_A)
        self.margin_A = float(self.contacts_A.max())
        self.size_A = 1.01 * (
            float(np.sqrt(np.einsum("ij,ij->i", self.positions_A, self.positions_A).max())) + self.margin_A
        )

    def levels(self, extra_A: float = 0.0) -> Array:
        """The thin tail catches the atoms that the outline's few directions miss."""
        levels = np.zeros((1, 4))
        levels[0, rays.MARGIN], levels[0, rays.TAIL] = self.margin_A + extra_A, 0.01 * self.size_A + extra_A
        return levels

    def bounce(self, request: Request, workers: Workers, rule: tuple[float, float] | None) -> Tally:
        """Reflect rays by a `reflection_rule`, or with none, absorb them."""
        surface = Surface(stream_key(int(request.key), request.drawn), *(rule or (0.0, 1.0)), rule is None)

        def fly(queue: Array, batch: Array) -> None:
            bouncing.bounce_rays(queue, batch, self.tree, surface, self.size_A, scratch_space())

        return shoot(self.outline, self.levels(), request, workers, fly)


class Reflections(Scatterer):
    energy_dependent = False

    def __init__(self, ion: Ion | Sphere, gas: Gas, recipe: Recipe) -> None:
        super().__init__(ion, gas, recipe)
        self.rule = (0.0, 1.0) if recipe.method == "ehss" else reflection_rule(recipe)
        self.shape = Shape(ion, gas, recipe.radii, specular=recipe.method == "ehss")
        self.zero_field_only = INELASTIC if self.rule[0] else None
        source = DIFFUSE_CITATION if self.rule[0] else "Shvartsburg & Jarrold, Chem. Phys. Lett. 1996, 261, 86"
        self.citations = (source, *self.shape.citations)

    @property
    def settings(self) -> dict[str, object]:
        return {"radii": self.shape.radii_name, "accommodation": self.rule[0], "reemission_speed": self.rule[1]}

    def sample(self, request: Request, workers: Workers) -> Tally:
        return self.shape.bounce(request, workers, self.rule)
