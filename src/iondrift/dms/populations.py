"""How an ion is shared among its clusters, each of which the field heats to its own temperature."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp, softmax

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

_FASTEST = 1e5  # rate times step, beyond which a reaction is simply in balance


def _exponential(matrices: Array) -> Array:
    """By scaling and squaring. SciPy's takes the matrices one at a time."""
    squarings, unit = max(int(np.log2(np.abs(matrices).max() + 1e-300)) + 8, 0), np.eye(matrices.shape[1])
    small = matrices / 2**squarings
    return np.linalg.matrix_power(unit + small @ (unit + small @ (unit + small / 3) / 2), 2**squarings)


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
        internal = ln_internal(cluster.ion, temperature_K, quasi_harmonic=self.quasi_harmonic) + math.log(
            cluster.copies
        )
        return internal + ln_translation(cluster.ion.mass_Da, temperature_K, self._density)

    def superposition(self, temperatures_K: Array) -> Array:
        """Populations by eqs. 13 to 15 of Haack et al., J. Am. Soc. Mass Spectrom. 2019, 30, 2711."""
        sizes, energies = self.clusters.sizes, self.clusters.energies_eV()
        # Each step up the ladder of energies is weighted at the temperature of the rung below it.
        order, climbed = np.argsort(energies), np.zeros(temperatures_K.shape)
        climbed[..., order[1:]] = np.cumsum(np.diff(energies[order]) / temperatures_K[..., order[:-1]], axis=-1)
        own = np.stack(
            [self._ln_q(one, temperatures_K[..., i]) for i, one in enumerate(self.clusters.clusters)], axis=-1
        )
        solvent = math.log(max(self.fraction, 1e-300)) - self._ln_q(self.clusters.solvent, np.array(self.temperature_K))
        return softmax(own + sizes * solvent - climbed / BOLTZMANN_EV_PER_K, axis=-1)

    def at_rest(self) -> Array:
        return self.superposition(np.full(len(self.clusters.sizes), self.temperature_K))

    def by_size(self, populations: Array) -> Array:
        return populations @ (self.clusters.sizes[:, None] == np.arange(self.clusters.sizes.max() + 1))

    def _isomers(self, size: int, temperature_K: Array) -> Array:
        """ln of the Boltzmann weights of one size's isomers, all at one temperature."""
        members = zip(self.clusters.clusters, self.clusters.energies_eV(), strict=True)
        weights = [
            self._ln_q(one, temperature_K) - e / (BOLTZMANN_EV_PER_K * temperature_K)
            for one, e in members
            if one.size == size
        ]
        return np.stack(weights, axis=-1)

    def _capture_per_s(self, size: int, temperature_K: Array) -> Array:
        """If the gas were all solvent (Su & Chesnavich, J. Chem. Phys. 1982, 76, 5183)."""
        solvent, ion = self.clusters.solvent.ion, next(one.ion for one in self.clusters.clusters if one.size == size)
        alpha, dipole = (
            polarizabilities_A3(solvent.elements).sum(),
            np.linalg.norm(solvent.partial_charges @ solvent.positions_A),
        )
        reduced = reduced_mass_Da(ion.mass_Da, solvent.mass_Da) * DALTON_KG
        langevin = 2 * math.pi * abs(ion.charge) * math.sqrt(COULOMB_EV_A * alpha * CHARGE_C / reduced) * 1e-20
        x = dipole * np.sqrt(COULOMB_EV_A / (2 * alpha * BOLTZMANN_EV_PER_K * temperature_K))
        return self._density * langevin * np.where(x < 2, (x + 0.509) ** 2 / 10.526 + 0.9754, 0.4767 * x + 0.62)

    def _rates(self, temperatures_K: Array) -> tuple[Array, Array, Array]:
        """At each step: the rates up and down between sizes, and each isomer's share of its size."""
        sizes, shares, ups, downs = self.clusters.sizes, np.zeros(temperatures_K.shape), [], []
        for size in range(sizes.max() + 1):
            own_K = temperatures_K[:, sizes == size].mean(axis=1)
            weights = self._isomers(size, own_K)
            shares[:, sizes == size] = softmax(weights, axis=1)
            ups.append(self.fraction * self._capture_per_s(size, own_K))
            if size:  # detailed balance, at the temperature of the cluster that breaks
                parted = logsumexp(self._isomers(size - 1, own_K), axis=1) + self._ln_q(self.clusters.solvent, own_K)
                downs.append(
                    self._capture_per_s(size - 1, own_K) * np.exp(np.minimum(parted - logsumexp(weights, axis=1), 300))
                )
        return np.reshape(ups[:-1], (-1, len(shares))).T, np.reshape(downs, (-1, len(shares))).T, shares

    def steady(self, temperatures_K: Array) -> Array:
        """The kinetic model's populations in a constant field."""
        up, down, shares = self._rates(temperatures_K)
        ladder = np.cumsum(np.log(np.maximum(up, 1e-300)) - np.log(np.maximum(down, 1e-300)), axis=1)
        return softmax(np.pad(ladder, ((0, 0), (1, 0))), axis=1)[:, self.clusters.sizes] * shares

    def periodic(self, temperatures_K: Array, steps_s: Array) -> Array:
        """The kinetic model's populations in the middle of each step of a cycle that repeats."""
        up, down, shares = self._rates(temperatures_K)
        scale = steps_s[:, None] / 2 / np.maximum((up + down) * steps_s[:, None] / _FASTEST, 1)
        count, lower = up.shape[1] + 1, np.arange(up.shape[1])
        generator = np.zeros((len(up), count, count))
        generator[:, lower + 1, lower], generator[:, lower, lower + 1] = up * scale, down * scale
        halves = _exponential(generator - generator.sum(axis=1)[:, None] * np.eye(count))
        so_far, middles = np.eye(count), []
        for half in halves:
            middles.append(half @ so_far)
            so_far = half @ middles[-1]
        balance = so_far - np.eye(count)
        balance[0] = 1  # in place of one redundant equation, the populations add up to 1
        return (np.array(middles) @ np.linalg.solve(balance, np.eye(count)[0]))[:, self.clusters.sizes] * shares
