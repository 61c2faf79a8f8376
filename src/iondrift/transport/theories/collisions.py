"""What a kinetic theory is given, and what it returns. Units are SI unless a name says otherwise."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from iondrift.core.units import A2_M2, BOLTZMANN_J_PER_K, CHARGE_C, TOWNSEND_V_M2, Array
from iondrift.scattering.grid import NODE_SPACING, VERSINES, energies_eV, thermal_weights

if TYPE_CHECKING:
    from iondrift.transport.theories.inelastic import Inelastic


@dataclass(frozen=True)
class Partner:
    """One gas of the mixture, and how it scatters off the ion."""

    fraction: float
    mass: float
    ion_mass: float
    energy_nodes: range
    transfer_A2: Array  # (row, energy node, angle)
    inelastic: "Inelastic | None" = None

    @property
    def reduced_mass(self) -> float:
        return self.mass * self.ion_mass / (self.mass + self.ion_mass)

    @property
    def recoil(self) -> float:
        """The fraction of a change in relative velocity that the ion takes."""
        return self.mass / (self.mass + self.ion_mass)

    @property
    def speeds(self) -> Array:
        """The relative speed at each energy node."""
        return self.speeds_at(energies_eV(self.energy_nodes))

    def speeds_at(self, energy_eV: Array) -> Array:
        return np.sqrt(2 * CHARGE_C * energy_eV / self.reduced_mass)

    def cross_section_A2(self, moment: int) -> Array:
        """The transport cross section ∫(1 − cosˡχ) dσ, as (row, energy node), not normalised to hard spheres."""
        return self.transfer_A2 @ np.polynomial.polynomial.polyval(1 - VERSINES, np.ones(moment))

    def fractional_node(self, speed: Array) -> Array:
        """The fractional index of the energy node for a relative speed."""
        return np.clip(2 * np.log(speed / self.speeds[0]) / NODE_SPACING, 0, len(self.energy_nodes) - 1)

    def at_speeds(self, values: Array, speed: Array) -> Array:
        """Cubic interpolation of (row, energy node, ...) values at relative speeds."""
        fractional_node = self.fractional_node(speed)
        below = np.clip(fractional_node.astype(int), 1, len(self.energy_nodes) - 3)
        t = fractional_node - below
        t = t.reshape(t.shape + (1,) * (values.ndim - 2))  # to broadcast over the further axes
        weights = (-t * (t - 1) * (t - 2) / 3, (t * t - 1) * (t - 2), -t * (t + 1) * (t - 2), t * (t * t - 1) / 3)
        terms = [weight / 2 * values[:, below + k - 1] for k, weight in enumerate(weights)]
        return np.sum(terms, axis=0)

    def effective_temperature(self, ion_K: Array, gas_K: float) -> Array:
        """The temperature of the relative motion, for an ion whose mean energy is 3/2·k·`ion_K`."""
        return gas_K + self.recoil * (ion_K - gas_K)

    def friction(self, effective_K: Array) -> Array:
        """The rate of momentum loss over the gas density, in the first approximation, for row 0."""
        omega = thermal_weights(self.energy_nodes, effective_K) @ self.transfer_A2[0].sum(axis=1) * A2_M2
        speed = np.sqrt(2 * BOLTZMANN_J_PER_K * effective_K / (math.pi * self.reduced_mass))
        return self.fraction * 8 / 3 * self.recoil * speed * omega


@dataclass(frozen=True)
class Collisions:
    """One rigid ion in a gas mixture."""

    ion_mass: float
    charge: int
    temperature_K: float
    partners: tuple[Partner, ...]

    def acceleration(self, field_Td: Array) -> Array:
        """qE/M over the gas density."""
        return abs(self.charge) * CHARGE_C * TOWNSEND_V_M2 * field_Td / self.ion_mass

    def effective_temperature(self, ion_K: Array) -> Array:
        """The mean over the gases, by mole fraction."""
        return np.sum([p.fraction * p.effective_temperature(ion_K, self.temperature_K) for p in self.partners], axis=0)


class Motion(NamedTuple):
    """A swarm's steady state, each as (row, field)."""

    k0: Array  # cm²/Vs
    ion_K: Array  # two thirds of the mean energy over k, drift included
    longitudinal_K: Array
    transverse_K: Array
