"""The tdhss method: hard spheres that attract the gas by its induced dipole."""

import dataclasses

import numpy as np

from iondrift.compute.lanes import WIDTH
from iondrift.compute.random import stream_key
from iondrift.compute.threads import Workers
from iondrift.core.units import BOLTZMANN_EV_PER_K, Array
from iondrift.forcefields.pairs import PairParameters
from iondrift.model.gas import Gas
from iondrift.model.ideal import Sphere
from iondrift.model.ion import Ion
from iondrift.scattering.grid import energies_eV
from iondrift.scattering.outline import shoot
from iondrift.scattering.reach import Reach
from iondrift.scattering.scatterer import INELASTIC, Recipe, Request, Scatterer, Tally
from iondrift.scattering.spheres.bouncing import Surface
from iondrift.scattering.spheres.hard_core_kernel import Walls, fly_hard_rays
from iondrift.scattering.spheres.hard_spheres import DIFFUSE_CITATION, Shape, reflection_rule, reflection_warnings
from iondrift.scattering.spheres.sphere_tree import scratch_space
from iondrift.scattering.trajectory.potential import Potential, lane_state


class HardCoreTrajectories(Scatterer):
    def __init__(self, ion: Ion | Sphere, gas: Gas, recipe: Recipe) -> None:
        super().__init__(ion, gas, recipe)
        self.rule = reflection_rule(recipe)
        self.warnings = reflection_warnings(ion, gas, recipe)
        self.shape = Shape(ion, gas, recipe.radii, specular=False)
        if self.rule.accommodation > 0:
            self.temperature_bound = True
            self.zero_field_only = INELASTIC
        self.citations = (DIFFUSE_CITATION, *self.shape.citations)
        atoms = self.shape.atoms
        no_van_der_waals = PairParameters(False, np.zeros(atoms.atoms), np.ones(atoms.atoms))
        point_gas = dataclasses.replace(gas, bond_A=0, site_charge_e=0)
        self._potential = Potential(atoms, point_gas, no_van_der_waals, recipe, recipe.temperature_K)
        self._reach = Reach(self.shape.outline, self._potential.evaluate, core_A=self.shape.margin_A)

    @property
    def settings(self) -> dict[str, object]:
        return {"radii": self.shape.radii_name, **self.rule._asdict(), "forces": self._potential.forces}

    def sample(self, request: Request, workers: Workers) -> Tally:
        levels = self._reach.levels(energies_eV(request.levels))
        kT = BOLTZMANN_EV_PER_K * self.recipe.temperature_K
        surface = Surface(stream_key(int(request.key), request.drawn), *self.rule, absorbing=False)

        def fly(queue: Array, rays: Array) -> None:
            walls = Walls(self.shape.tree, surface, kT, scratch_space())
            marks = np.full((2, WIDTH), -1)
            fly_hard_rays(queue, rays, levels, self._potential.model, walls, lane_state(), marks)

        return shoot(self.shape.outline, levels, request, workers, fly)
