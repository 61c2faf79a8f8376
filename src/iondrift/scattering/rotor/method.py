"""The dtm method: the gas is a rigid rotor, and it exchanges energy and angular momentum with a turning ion."""

import dataclasses

import numpy as np

from iondrift.compute.lanes import WIDTH
from iondrift.compute.threads import Workers
from iondrift.core.errors import InputError
from iondrift.core.units import BOLTZMANN_EV_PER_K, Array, reduced_mass_Da
from iondrift.model.gas import Gas
from iondrift.model.ion import Ion
from iondrift.model.thermo import inertia_tensor_Da_A2
from iondrift.scattering import rays
from iondrift.scattering.grid import energies_eV
from iondrift.scattering.outline import aim, tally_of
from iondrift.scattering.rays import Outline
from iondrift.scattering.rotor import rotor_kernel as kernels
from iondrift.scattering.scatterer import Recipe, Request, Tally
from iondrift.scattering.trajectory.method import Trajectories

MAX_ATOMS = 5000
START_OVER_CUTOFF = 1.5
TOLERANCE = 8e-4  # of one step, over each variable's thermal size

_TURN2 = 0.2**2  # the size that the orientation's errors are judged by. It is small, since they add up one way.
_LEAST_DEFLECTION = 0.025  # radians; passes that are turned by less hold 0.1% of the momentum transfer


def _as_tuples(matrix: Array) -> tuple:
    return tuple(map(tuple, matrix.tolist()))


def _turning_axes(ion: Ion) -> tuple[Array, Array, Array]:
    """The moments of inertia that are not zero, their axes as columns, and a linear ion's own axis (else zero)."""
    moments, axes = np.linalg.eigh(inertia_tensor_Da_A2(ion))
    turns = moments > max(1e-5 * moments[-1], 1e-6)
    line = axes[:, 0] if turns.sum() == 2 else np.zeros(3)
    return moments[turns], axes[:, turns], line


class RotorTrajectories(Trajectories):
    """The ion and the rotor come with thermal spins, so the result is the first approximation at zero field."""

    zero_field_only = "gives the ion the gas temperature's spin; `iondrift.simulate()` lets a field heat it"

    def __init__(self, ion: Ion, gas: Gas, recipe: Recipe) -> None:
        if ion.atoms > MAX_ATOMS:
            raise InputError(
                f"A turning ion may have {MAX_ATOMS:,} atoms. Larger ones turn too slowly to matter: use tm."
            )
        super().__init__(ion, gas, dataclasses.replace(recipe, forces="direct"))
        self.recipe = recipe
        self.temperature_bound = True
        self.kT = BOLTZMANN_EV_PER_K * recipe.temperature_K
        if gas.sites > 1:
            self.warnings += (
                f"The force field was fitted with {gas.name} fixed to the beam; a true rotor's CCS comes out lower.",
            )
        self.moments, axes, line = _turning_axes(ion)
        self.root_inertia = (axes * np.sqrt(self.moments)) @ axes.T  # the same for two isotopomers, whatever their axes
        self.rotor_inertia = gas.mass_Da * (gas.bond_A / 2) ** 2 * gas.site_mass_fraction
        reduced_mass = reduced_mass_Da(ion.mass_Da, gas.mass_Da)
        self.partners = kernels.Partners(
            atoms=self.potential.model.atoms,
            probe=self.potential.model.probe,
            reduced_mass=reduced_mass,
            inverse_inertia=_as_tuples((axes / self.moments) @ axes.T),
            line=tuple(line.tolist()),
            inverse_rotor_inertia=1 / self.rotor_inertia if self.rotor_inertia else 0.0,
            dipole=tuple((ion.partial_charges @ ion.centred_A()).tolist()),
            tolerances=self._tolerances(reduced_mass),
        )

    def _tolerances(self, reduced_mass: float) -> Array:
        """For each variable, one over the square of the error allowed in a step."""
        unlimited = 1e9  # the inertia of something that cannot turn
        least, most = self.moments[[0, -1]] if len(self.moments) else (unlimited, unlimited)
        sizes2 = np.empty(kernels.VARIABLES)
        sizes2[kernels.PLACE : kernels.VELOCITY] = 3.0**2
        sizes2[kernels.VELOCITY : kernels.TURN] = self.kT / reduced_mass
        # A slender ion has little spin about its long axis, which a small error in its orientation would swamp.
        sizes2[kernels.TURN : kernels.SPIN] = _TURN2 * least / most
        sizes2[kernels.SPIN : kernels.AXIS] = self.kT * least
        sizes2[kernels.AXIS : kernels.ROTOR_SPIN] = 1.0
        sizes2[kernels.ROTOR_SPIN : kernels.OWN] = self.kT * (self.rotor_inertia or unlimited)
        sizes2[kernels.OWN] = self.kT**2 / 4
        return (1 / (TOLERANCE**2 * sizes2)).astype(np.float32)

    @property
    def settings(self) -> dict[str, object]:
        return {"forcefield": self.forcefield.name, "quadrupole": self.recipe.quadrupole}

    def cutoffs_A(self, energies: Array) -> Array:
        """The impact parameter beyond which a pass is left out."""
        return self.reach.cutoffs_A(energies, _LEAST_DEFLECTION)

    def _speeds(self, energies: Array) -> Array:
        return np.sqrt(2 * energies / self.partners.reduced_mass)

    def encounters(self, beams: Array, impacts: Array, energies: Array, normals: Array) -> Array:
        """Starting variables, with thermal spins made from (n, 9) standard normal numbers."""
        start2 = (START_OVER_CUTOFF * self.cutoffs_A(energies)) ** 2
        upstream = np.sqrt(start2 - (impacts**2).sum(axis=1))
        made = np.zeros((len(beams), kernels.ENCOUNTER_COLUMNS), dtype=np.float32)
        axis = normals[:, 3:6] / np.linalg.norm(normals[:, 3:6], axis=1, keepdims=True)
        for column, values in (
            (kernels.PLACE, impacts - beams * upstream[:, None]),
            (kernels.VELOCITY, beams * self._speeds(energies)[:, None]),
            (kernels.SPIN, np.sqrt(self.kT) * normals[:, :3] @ self.root_inertia),
            (kernels.AXIS, axis),
            (kernels.ROTOR_SPIN, np.sqrt(self.kT * self.rotor_inertia) * np.cross(axis, normals[:, 6:])),
        ):
            made[:, column : column + 3] = values
        made[:, kernels.TURN + 3] = 1
        return made

    def collide(self, encounters: Array, workers: Workers) -> None:
        def work(queue: Array) -> None:
            state = np.zeros((kernels.STATE_ROWS, WIDTH), dtype=np.float32)
            rows = np.zeros(WIDTH, dtype=np.int64)
            kernels.run_encounters(queue, encounters, self.partners, state, rows)

        workers.run(work, len(encounters))

    def sample(self, request: Request, workers: Workers) -> Tally:
        # The ion turns while the gas approaches, so the rays are aimed at a ball.
        energies = energies_eV(request.levels)
        levels = self.reach.levels(energies)
        levels[:, rays.MARGIN] += self.reach.mean_radius_A
        levels[:, rays.TAIL] += self.reach.size_A - self.reach.mean_radius_A
        batch, draw = aim(Outline(np.zeros((3, 1)), np.zeros((3, 3))), levels, request, workers)
        beams = batch[:, rays.BEAM : rays.BEAM + 3].astype(float)
        impacts = batch[:, rays.IMPACT : rays.IMPACT + 3].astype(float)
        level = batch[:, rays.LEVEL].astype(int)
        near = np.linalg.norm(impacts, axis=1) < self.cutoffs_A(energies)[level]
        normals = np.random.default_rng([int(request.key), request.drawn]).normal(size=(len(batch), 9))
        near_energies = energies[level[near]]
        encounters = self.encounters(beams[near], impacts[near], near_energies, normals[near])
        self.collide(encounters, workers)
        stuck = encounters[:, kernels.STUCK]  # 1 or 0; a gas that sticks gives up all its momentum
        velocities = encounters[:, kernels.VELOCITY : kernels.VELOCITY + 3]
        outgoing = beams.copy()  # distant passes go straight on
        outgoing[near] = velocities * ((1 - stuck) / self._speeds(near_energies))[:, None]
        batch[:, rays.OUTGOING : rays.OUTGOING + 3] = outgoing
        batch[near, rays.FATE] = np.where(stuck, rays.TRAPPED, rays.SCATTERED)
        return tally_of(batch, draw, request)
