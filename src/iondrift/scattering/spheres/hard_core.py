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
from iondrift.scattering.interaction_range import InteractionRange
from iondrift.scattering.outline import run_trajectories
from iondrift.scattering.scatterer import INELASTIC, Recipe, Request, Scatterer, Tally
from iondrift.scattering.spheres.hard_core_kernel import HardCores, integrate_hard_core
from iondrift.scattering.spheres.hard_spheres import (
    DIFFUSE_CITATION,
    HardSphereModel,
    reflection_rule,
    reflection_warnings,
)
from iondrift.scattering.spheres.ray_tracing import Surface
from iondrift.scattering.spheres.sphere_tree import scratch_space
from iondrift.scattering.trajectory.potential import Potential, lane_state


class HardCoreTrajectories(Scatterer):
    """Trajectories in the induced-dipole potential, with reflections from the atoms' hard spheres."""

    def __init__(self, ion: Ion | Sphere, gas: Gas, recipe: Recipe) -> None:
        super().__init__(ion, gas, recipe)
        self.rule = reflection_rule(recipe)
        self.warnings = reflection_warnings(ion, gas, recipe)
        self.spheres = HardSphereModel(ion, gas, recipe.radii, specular=False)
        if self.rule.accommodation > 0:
            self.temperature_bound = True
            self.zero_field_only = INELASTIC
        self.citations = (DIFFUSE_CITATION, *self.spheres.citations)
        atoms = self.spheres.atoms
        no_van_der_waals = PairParameters(False, np.zeros(atoms.atoms), np.ones(atoms.atoms))
        point_gas = dataclasses.replace(gas, bond_A=0, site_charge_e=0)
        self._potential = Potential(atoms, point_gas, no_van_der_waals, recipe, recipe.temperature_K)
        self._interaction_range = InteractionRange(
            self.spheres.outline, self._potential.evaluate, core_A=self.spheres.margin_A
        )

    @property
    def settings(self) -> dict[str, object]:
        return {"radii": self.spheres.radii_name, **self.rule._asdict(), "forces": self._potential.forces}

    def sample(self, request: Request, workers: Workers) -> Tally:
        node_parameters = self._interaction_range.node_parameters(energies_eV(request.energy_nodes))
        kT = BOLTZMANN_EV_PER_K * self.recipe.temperature_K
        surface = Surface(stream_key(int(request.key), request.drawn), *self.rule, absorbing=False)

        def propagate(queue: Array, trajectories: Array) -> None:
            cores = HardCores(self.spheres.tree, surface, kT, scratch_space())
            indices = np.full((2, WIDTH), -1)
            integrate_hard_core(
                queue, trajectories, node_parameters, self._potential.model, cores, lane_state(), indices
            )

        return run_trajectories(self.spheres.outline, node_parameters, request, workers, propagate)
