"""The trajectory method (Mesleh et al., J. Phys. Chem. 1996, 100, 16082)."""

import numpy as np

from iondrift.compute.lanes import WIDTH
from iondrift.compute.threads import Workers
from iondrift.model.forcefield import load_forcefield
from iondrift.model.gas import Gas
from iondrift.model.ion import Ion
from iondrift.model.units import Array
from iondrift.scattering import integrator
from iondrift.scattering.grid import energies_eV
from iondrift.scattering.outline import outline_of, shoot
from iondrift.scattering.potential import atom_array, probe_for
from iondrift.scattering.reach import Reach
from iondrift.scattering.scatterer import Recipe, Request, Scatterer, Tally

DEFAULT_FORCEFIELD = "mobcal-2012"

# The error allowed in one step, relative to the speed. Cross sections move by under 0.02% at 1e-4.
TOLERANCE = 3e-3


class Trajectories(Scatterer):
    def __init__(self, ion: Ion, gas: Gas, recipe: Recipe) -> None:
        super().__init__(ion, gas, recipe)
        self.forcefield = recipe.forcefield or load_forcefield(DEFAULT_FORCEFIELD)
        pairs = self.forcefield.pair_parameters(ion, gas)
        fixed_K = self.forcefield.orientation_temperature_K(gas)
        self.temperature_bound = gas.sites > 1 and fixed_K is None
        self.warnings = pairs.warnings + self.forcefield.scope_warnings(ion)
        self.citations = (
            "Mesleh, Hunter, Shvartsburg, Schatz & Jarrold, J. Phys. Chem. 1996, 100, 16082",
            *self.forcefield.citations,
            *gas.citations,
        )
        orientation_K = fixed_K or recipe.temperature_K
        probe = probe_for(gas, exponential=pairs.exponential, quadrupole=recipe.quadrupole, orientation_K=orientation_K)
        induction = 0.5 * float(probe.polarizability) * float(ion.partial_charges.sum()) ** 2
        self._model = (atom_array(ion, pairs), probe, induction, TOLERANCE)
        self._outline = outline_of(ion.centred_A())
        self._reach: Reach | None = None

    @property
    def settings(self) -> dict[str, object]:
        return {"forcefield": self.forcefield.name, "quadrupole": self.recipe.quadrupole}

    def evaluate(self, points_A: Array, axes: Array | None = None) -> tuple[Array, Array]:
        """The energy in eV and the force in eV/Å at points about the centre of mass.

        The rows of `axes` are the three orientations of a two-site gas.
        """
        padded = np.zeros((3, -(-len(points_A) // WIDTH) * WIDTH), dtype=np.float32)
        padded[:, : len(points_A)] = points_A.T
        state = np.zeros((integrator.STATE_ROWS, WIDTH), dtype=np.float32)
        state[integrator.AXES : integrator.AXES + 9] = (np.eye(3) if axes is None else axes).reshape(9, 1)
        out = np.empty((4, padded.shape[1]), dtype=np.float32)
        integrator.evaluate(padded, self._model, state, out)
        values = out[:, : len(points_A)].astype(float)
        return values[0], values[1:].T

    def levels(self, energies: Array) -> Array:
        self._reach = self._reach or Reach(self._outline, self.evaluate)
        return self._reach.levels(energies)

    def fly(self, queue: Array, rays: Array, levels: Array) -> None:
        state, rows = (np.zeros((integrator.STATE_ROWS, WIDTH), dtype=np.float32), np.zeros(WIDTH, dtype=np.int64))
        integrator.fly_rays(queue, rays, levels, self._model, state, rows)

    def sample(self, request: Request, workers: Workers) -> Tally:
        levels = self.levels(energies_eV(request.levels))
        return shoot(self._outline, levels, request, workers, lambda queue, rays: self.fly(queue, rays, levels))
