"""The populations of an ion's clusters, each of which the field heats to its own effective temperature."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from iondrift.chemistry.perception import polarizabilities_A3
from iondrift.core.units import (
    BOLTZMANN_EV_PER_K,
    CHARGE_C,
    COULOMB_EV_A,
    DALTON_KG,
    Array,
    number_density_per_m3,
    reduced_mass_Da,
)
from iondrift.dms.clusters import Cluster, ClusterSet
from iondrift.model.thermo import ln_internal, ln_translation

_MAX_RATE_PER_STEP = 1e5  # rate times step, beyond which a reaction is at equilibrium
_TINY = 1e-300  # replaces zero under a logarithm
_LARGEST_EXPONENT = 300


def _softmax(logarithms: Array, axis: int) -> Array:
    """Fractions from their logarithms. SciPy's would add a quarter to the start of every command for a mobility."""
    return np.exp(logarithms - np.logaddexp.reduce(logarithms, axis=axis, keepdims=True))


class _Rates(NamedTuple):
    """The rates of solvent association and dissociation. The first axis is the time step."""

    association_per_s: Array  # from each size to the next
    dissociation_per_s: Array  # and back
    isomer_fractions: Array  # each isomer's fraction among those of its size


def _exponential(matrices: Array) -> Array:
    """The matrix exponentials, by scaling and squaring. SciPy's takes the matrices one at a time."""
    squarings = max(int(np.log2(np.abs(matrices).max() + _TINY)) + 8, 0)
    small = matrices / 2**squarings
    identity = np.eye(matrices.shape[1])
    third_order = identity + small @ (identity + small @ (identity + small / 3) / 2)
    return np.linalg.matrix_power(third_order, 2**squarings)


def _half_step_propagators(rates: _Rates, steps_s: Array) -> Array:
    """(step, size after, size before): where the ions of each size are, half a step later."""
    association, dissociation = rates.association_per_s, rates.dissociation_per_s
    slowing = np.maximum((association + dissociation) * steps_s[:, None] / _MAX_RATE_PER_STEP, 1)
    half_step_s = steps_s[:, None] / 2 / slowing
    sizes = association.shape[1] + 1
    smaller = np.arange(sizes - 1)
    gains = np.zeros((len(association), sizes, sizes))
    gains[:, smaller + 1, smaller] = association * half_step_s
    gains[:, smaller, smaller + 1] = dissociation * half_step_s
    losses = gains.sum(axis=1)[:, None] * np.eye(sizes)
    return _exponential(gains - losses)


@dataclass(frozen=True)
class Vapour:
    """Clusters in a gas that holds a mole fraction of their solvent. The cluster is every array's last axis."""

    clusters: ClusterSet
    fraction: float
    temperature_K: float
    pressure_Pa: float
    quasi_harmonic: bool = False

    @property
    def _density(self) -> float:
        return float(number_density_per_m3(self.pressure_Pa, self.temperature_K))

    def _ln_q(self, cluster: Cluster, temperature_K: Array) -> Array:
        """ln of the partition function, in the volume that one molecule of the gas has."""
        internal = ln_internal(cluster.ion, temperature_K, quasi_harmonic=self.quasi_harmonic)
        translation = ln_translation(cluster.ion.mass_Da, temperature_K, self._density)
        return internal + math.log(cluster.copies) + translation

    def superposition(self, temperatures_K: Array) -> Array:
        """Populations by eqs. 13 to 15 of Haack et al., J. Am. Soc. Mass Spectrom. 2019, 30, 2711."""
        # In order of energy, each gap is weighted at the temperature of the cluster below it.
        energies = self.clusters.energies_eV()
        order = np.argsort(energies)
        steps_eV_per_K = np.diff(energies[order]) / temperatures_K[..., order[:-1]]
        cumulative_eV_per_K = np.zeros(temperatures_K.shape)
        cumulative_eV_per_K[..., order[1:]] = np.cumsum(steps_eV_per_K, axis=-1)

        ln_q = [self._ln_q(one, temperatures_K[..., index]) for index, one in enumerate(self.clusters.clusters)]
        ln_q_solvent = self._ln_q(self.clusters.solvent, np.array(self.temperature_K))
        per_solvent = math.log(max(self.fraction, _TINY)) - ln_q_solvent
        ln_weights = (
            np.stack(ln_q, axis=-1) + self.clusters.sizes * per_solvent - cumulative_eV_per_K / BOLTZMANN_EV_PER_K
        )
        return _softmax(ln_weights, axis=-1)

    def at_rest(self) -> Array:
        """The equilibrium populations at zero field."""
        return self.superposition(np.full(len(self.clusters.sizes), self.temperature_K))

    def by_size(self, populations: Array) -> Array:
        """The populations, summed over each size's isomers."""
        sizes = self.clusters.sizes
        has_size = sizes[:, None] == np.arange(sizes.max() + 1)
        return populations @ has_size

    def _ln_isomer_weights(self, size: int, temperature_K: Array) -> Array:
        """ln of the Boltzmann weights of one size's isomers, all at one temperature."""
        thermal_eV = BOLTZMANN_EV_PER_K * temperature_K
        ln_weights = []
        for cluster, energy_eV in zip(self.clusters.clusters, self.clusters.energies_eV(), strict=True):
            if cluster.size == size:
                ln_weights.append(self._ln_q(cluster, temperature_K) - energy_eV / thermal_eV)
        return np.stack(ln_weights, axis=-1)

    def _capture_per_s(self, size: int, temperature_K: Array) -> Array:
        """The capture rate if the gas were all solvent (Su & Chesnavich, J. Chem. Phys. 1982, 76, 5183)."""
        solvent = self.clusters.solvent.ion
        ion = next(cluster.ion for cluster in self.clusters.clusters if cluster.size == size)
        alpha_A3 = polarizabilities_A3(solvent.elements).sum()
        dipole_eA = np.linalg.norm(solvent.partial_charges @ solvent.positions_A)
        reduced_kg = reduced_mass_Da(ion.mass_Da, solvent.mass_Da) * DALTON_KG
        attraction_J_A4 = COULOMB_EV_A * alpha_A3 * CHARGE_C
        langevin_m3_per_s = 2 * math.pi * abs(ion.charge) * math.sqrt(attraction_J_A4 / reduced_kg) * 1e-20
        x = dipole_eA * np.sqrt(COULOMB_EV_A / (2 * alpha_A3 * BOLTZMANN_EV_PER_K * temperature_K))  # the paper's
        dipole_factor = np.where(x < 2, (x + 0.509) ** 2 / 10.526 + 0.9754, 0.4767 * x + 0.62)
        return self._density * langevin_m3_per_s * dipole_factor

    def solvent_collisions_per_s(self) -> float:
        """How often the bare ion meets a molecule of the solvent, at zero field."""
        return self.fraction * float(self._capture_per_s(0, np.array(self.temperature_K)))

    def _loss_per_s(self, size: int, temperature_K: Array) -> Array:
        """The rate of losing one solvent molecule: by detailed balance, at the dissociating cluster's temperature."""
        ln_bound = np.logaddexp.reduce(self._ln_isomer_weights(size, temperature_K), axis=1)
        ln_smaller = np.logaddexp.reduce(self._ln_isomer_weights(size - 1, temperature_K), axis=1)
        ln_dissociated = ln_smaller + self._ln_q(self.clusters.solvent, temperature_K)
        equilibrium = np.exp(np.minimum(ln_dissociated - ln_bound, _LARGEST_EXPONENT))
        return self._capture_per_s(size - 1, temperature_K) * equilibrium

    def _rates(self, temperatures_K: Array) -> _Rates:
        sizes = self.clusters.sizes
        largest = sizes.max()
        association, dissociation = np.zeros((2, len(temperatures_K), largest))
        isomer_fractions = np.zeros(temperatures_K.shape)
        for size in range(largest + 1):
            size_K = temperatures_K[:, sizes == size].mean(axis=1)
            isomer_fractions[:, sizes == size] = _softmax(self._ln_isomer_weights(size, size_K), axis=1)
            if size < largest:
                association[:, size] = self.fraction * self._capture_per_s(size, size_K)
            if size > 0:
                dissociation[:, size - 1] = self._loss_per_s(size, size_K)
        return _Rates(association, dissociation, isomer_fractions)

    def exchange_rates_per_s(self, by_size: Array, temperatures_K: Array) -> Array:
        """(field, size): how often an ion passes from each size to the next, and so back, at these populations."""
        return by_size[:, :-1] * self._rates(temperatures_K).association_per_s

    def steady(self, temperatures_K: Array) -> Array:
        """The kinetic model's populations in a constant field."""
        association, dissociation, isomer_fractions = self._rates(temperatures_K)
        ln_ratios = np.log(np.maximum(association, _TINY)) - np.log(
            np.maximum(dissociation, _TINY)
        )  # of each size to the one below
        ln_over_bare = np.pad(np.cumsum(ln_ratios, axis=1), ((0, 0), (1, 0)))
        by_size = _softmax(ln_over_bare, axis=1)
        return by_size[:, self.clusters.sizes] * isomer_fractions

    def periodic(self, temperatures_K: Array, steps_s: Array) -> Array:
        """The kinetic model's populations in the middle of each step of a cycle that repeats."""
        rates = self._rates(temperatures_K)
        identity = np.eye(self.clusters.sizes.max() + 1)
        propagator = identity  # the propagator from the start of the cycle
        to_middles = []
        for half_step in _half_step_propagators(rates, steps_s):
            to_middles.append(half_step @ propagator)
            propagator = half_step @ to_middles[-1]
        # A whole cycle leaves the populations as they were. One of those equations is redundant, and in its place
        # they add up to 1.
        balance = propagator - identity
        balance[0] = 1
        at_start = np.linalg.solve(balance, identity[0])
        by_size = np.array(to_middles) @ at_start
        return by_size[:, self.clusters.sizes] * rates.isomer_fractions
