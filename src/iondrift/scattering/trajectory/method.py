"""The trajectory method (Mesleh et al., J. Phys. Chem. 1996, 100, 16082)."""

from collections.abc import Callable
from contextvars import ContextVar

import numpy as np

from iondrift.compute.lanes import WIDTH
from iondrift.compute.threads import Workers
from iondrift.core.units import Array
from iondrift.forcefields.sources import pair_parameters
from iondrift.model.forcefield import ForceField
from iondrift.model.gas import Gas
from iondrift.model.ion import Ion
from iondrift.scattering.grid import energies_eV
from iondrift.scattering.interaction_range import InteractionRange
from iondrift.scattering.outline import outline_of, run_trajectories
from iondrift.scattering.scatterer import Recipe, Request, Scatterer, Tally
from iondrift.scattering.trajectory import integrator
from iondrift.scattering.trajectory.potential import Potential, lane_state

# While this is set, trajectories are run by calling it, so that a cluster can distribute them.
SHARING: ContextVar[Callable[["Trajectories", Request], Tally] | None] = ContextVar("SHARING", default=None)

_CONTACT_A = 3.0  # between an atom and the gas
_FEW_ATOMS = 5


class Trajectories(Scatterer):
    """Classical trajectories of the gas in the force field of a fixed, rigid ion."""

    rotates = False

    def __init__(self, ion: Ion, gas: Gas, recipe: Recipe) -> None:
        super().__init__(ion, gas, recipe)
        self.forcefield: ForceField = recipe.forcefield_for(ion, gas)
        pairs = pair_parameters(self.forcefield.for_rotation(gas) if self.rotates else self.forcefield, ion, gas)
        fixed_K = self.forcefield.orientation_temperature_K(gas)
        self.temperature_bound = gas.sites > 1 and fixed_K is None and pairs.gas is None
        self.warnings = pairs.warnings + self.forcefield.scope_warnings(ion)
        self.citations = (
            "Mesleh, Hunter, Shvartsburg, Schatz & Jarrold, J. Phys. Chem. 1996, 100, 16082",
            *self.forcefield.citations,
            *gas.citations,
        )
        self._outline = outline_of(ion.centred_A())
        self._radius_A = float(np.linalg.norm(ion.centred_A(), axis=1).max())
        self.potential = Potential(ion, gas, pairs, recipe, fixed_K or recipe.temperature_K)
        self.interaction_range = InteractionRange(self._outline, self.potential.evaluate)
        self._node_parameters: dict[range, Array] = {}  # which take as long as 200 trajectories

    @property
    def settings(self) -> dict[str, object]:
        return {
            "forcefield": self.forcefield.name,
            "quadrupole": self.recipe.quadrupole,
            "forces": self.potential.forces,
        }

    def propagate(self, queue: Array, trajectories: Array, node_parameters: Array, *, is_quick: bool = False) -> None:
        """Integrate the trajectories in the queue, in place."""
        model = self.potential.model._replace(control=integrator.QUICK if is_quick else integrator.PRECISE)
        integrator.integrate(queue, trajectories, node_parameters, model, lane_state(), np.zeros(WIDTH, dtype=np.int64))

    def _needs_short_steps(self, energy_nodes: range) -> bool:
        """Long steps would cost 0.4% of the CCS for an atom, or if the gas spirals in from far beyond the ion."""
        energy_eV = energies_eV(energy_nodes)[len(energy_nodes) // 2]
        capture_radius_A = (4 * self.potential.model.induction / energy_eV) ** 0.25
        return self.ion.atoms <= _FEW_ATOMS or bool(capture_radius_A > 2 * (self._radius_A + _CONTACT_A))

    def sample(self, request: Request, workers: Workers) -> Tally:
        if share := SHARING.get():
            return share(self, request)
        if request.energy_nodes not in self._node_parameters:
            energies = energies_eV(request.energy_nodes)
            self._node_parameters[request.energy_nodes] = self.interaction_range.node_parameters(energies)
        node_parameters = self._node_parameters[request.energy_nodes]
        is_quick = request.is_quick and not self._needs_short_steps(request.energy_nodes)
        return run_trajectories(
            self._outline,
            node_parameters,
            request,
            workers,
            lambda queue, trajectories: self.propagate(queue, trajectories, node_parameters, is_quick=is_quick),
        )
