"""The exact mobility for elastic collisions, by simulating the swarm on the ion's own scattering."""

import math
from typing import NamedTuple

import numpy as np

from iondrift.compute.random import stream_key
from iondrift.compute.stopping import Convergence, GrowthRule, until_precise
from iondrift.compute.threads import Workers
from iondrift.core.errors import InputError
from iondrift.core.sampled import rows_from_replicates, standard_error
from iondrift.core.units import A2_M2, BOLTZMANN_J_PER_K, DRIFT_M_PER_S, LOSCHMIDT_PER_M3, Array
from iondrift.scattering.grid import REPLICATES, VERSINES
from iondrift.transport.theories import swarm_kernel as kernels
from iondrift.transport.theories import wannier
from iondrift.transport.theories.collisions import Collisions, Partner

MAX_MASS_RATIO = 20_000  # an ion needs about this many collisions to forget its velocity

_BINS, _LOSS_BINS, _BLOCKS = 8192, 512, 8
_GLANCING = 5  # so many of the smallest angles are merged
_SNAPSHOTS_PER_RELAXATION = 4
_RELAXATIONS = 1e5  # gives diffusion to about 1.5%
_FIRST_TRIALS, _MAX_TRIALS = 1.5e7, 4e9
_MAX_OVERFLOW = 1e-6
_MAX_RUNS = 12
_PACE = GrowthRule(margin=1.5)  # generous, since a longer run starts afresh


def _angles(partner: Partner) -> tuple[Array, Array, Array]:
    """The versines, their cumulative probabilities, and the total cross section over Q1, at each energy node.

    The total diverges at small angles. Merging those at their mean versine keeps Q1 and Q2.
    """
    transfer = partner.transfer_A2[0] + 1e-30
    glancing = transfer[:, :_GLANCING].sum(axis=1)
    merged = np.maximum(transfer[:, :_GLANCING] @ VERSINES[:_GLANCING] / glancing, 0.01)
    versines = np.column_stack([merged, np.tile(VERSINES[_GLANCING:], (len(merged), 1))])
    running = np.cumsum(np.column_stack([glancing, transfer[:, _GLANCING:]]) / versines, axis=1)
    return versines, running / running[:, -1:], running[:, -1] / transfer.sum(axis=1)


def _momentum_rate(partner: Partner, speed: Array) -> Array:
    """The momentum-transfer collision rate at relative speeds, at unit gas density."""
    q1 = partner.at_speeds(partner.cross_section_A2(1)[:1], speed)[0]
    return partner.fraction * speed * np.maximum(q1, 0) * A2_M2


def _losses(partner: Partner, thermal: float, ion_speed: Array) -> Array:
    """The mean rates at which an ion of each speed loses velocity (over the velocity) and speed²."""
    v = ion_speed[:, None]
    steps = np.linspace(0, 1, 160)[1:]
    low = np.maximum(v - 7 * thermal, 0)
    width = v + 7 * thermal - low
    g = low + width * steps
    concentration = g * v / thermal**2
    density = g / v * np.exp(-((g - v) ** 2) / (2 * thermal**2)) * -np.expm1(-2 * concentration)
    mean_cos = np.where(concentration < 1e-3, concentration / 3, 1 / np.tanh(concentration) - 1 / concentration)
    rate = _momentum_rate(partner, g) * density * width * steps[0] / (math.sqrt(2 * math.pi) * thermal)
    friction = partner.recoil * (rate * g * mean_cos).sum(axis=1) / ion_speed
    cooling = 2 * friction * ion_speed**2 - 2 * partner.recoil**2 * (rate * g * g).sum(axis=1)
    return np.array([friction, cooling])


def _tabulate(
    collisions: Collisions, drift: float, variance: float, widths: float
) -> tuple[kernels.Gases, float, Array]:
    """The gases' rates up to `widths` standard deviations, and the ion's losses with their bins in 1 m/s."""
    ion_speeds = np.linspace(1e-6, 1, _LOSS_BINS) * (drift + widths * math.sqrt(variance))
    losses = np.zeros((2, _LOSS_BINS))
    each_gas = []
    for partner in collisions.partners:
        thermal = math.sqrt(BOLTZMANN_J_PER_K * collisions.temperature_K / partner.mass)
        per_speed = _BINS / (drift + widths * math.sqrt(variance + thermal**2))
        speeds = (np.arange(_BINS) + 0.5) / per_speed
        versines, probabilities, total = _angles(partner)
        energy_node = np.rint(partner.fractional_node(speeds)).astype(np.int64)
        rates = _momentum_rate(partner, speeds) * total[energy_node]
        each_gas.append((rates.max(), thermal, partner.recoil, per_speed, rates, energy_node, probabilities, versines))
        losses += _losses(partner, thermal, ion_speeds)
    bounds, *others = (np.array(column) for column in zip(*each_gas, strict=True))
    gases = kernels.Gases(np.cumsum(bounds), *others)
    return gases, (_LOSS_BINS - 1) / ion_speeds[-1], losses


class _Moments(NamedTuple):
    """The swarm's velocity moments and diffusion coefficients, as rows, in SI units at unit gas density."""

    drift: Array
    along: Array  # the velocity's variances
    across: Array
    along_diffusion: Array
    across_diffusion: Array


def _reduce(means: Array, acceleration: float) -> _Moments:
    """The swarm's moments, from block means.

    In a steady state the field's momentum and energy are lost to the gas exactly. Regressing on each
    block's imbalances therefore removes most of the thermal noise, and adds no bias.
    """
    blocks = means.reshape(-1, kernels.SUMS)
    momentum_imbalance = acceleration - blocks[:, kernels.FRICTION]
    energy_imbalance = 2 * acceleration * blocks[:, kernels.DRIFT] - blocks[:, kernels.COOLING]
    imbalances = np.column_stack([momentum_imbalance, energy_imbalance])
    imbalances /= imbalances.std(axis=0)
    moments = blocks[:, : kernels.FRICTION]
    coefficients = np.linalg.lstsq(imbalances - imbalances.mean(axis=0), moments - moments.mean(axis=0))[0]
    corrected = (moments - imbalances @ coefficients).reshape(*means.shape[:2], -1)
    drift, along2, across2 = rows_from_replicates(corrected.mean(axis=1)).T
    raw = rows_from_replicates(means.mean(axis=1)).T
    with_z = raw[kernels.PAST_Z_DRIFT] - raw[kernels.PAST_Z] * raw[kernels.DRIFT]
    with_time = raw[kernels.PAST_T_DRIFT] - raw[kernels.PAST_T] * raw[kernels.DRIFT]
    return _Moments(drift, along2 - drift**2, across2, with_z - drift * with_time, raw[kernels.PAST_ACROSS])


class _Simulation:
    """The swarm at one field. Each run replaces the last."""

    def __init__(self, collisions: Collisions, field_Td: float, stream: tuple[int, ...], workers: Workers) -> None:
        self.collisions = collisions
        self.field_Td = field_Td
        self.per_kelvin = BOLTZMANN_J_PER_K / collisions.ion_mass
        self.acceleration = float(collisions.acceleration(np.array([field_Td]))[0])

        guess = wannier.estimate(collisions, np.array([field_Td]))
        friction = float(guess.friction[0])
        self.drift = self.acceleration / friction
        guessed_variance = self.per_kelvin * float(guess.ion_K[0]) - self.drift**2 / 3
        self.variance = max(guessed_variance, self.per_kelvin * collisions.temperature_K)
        # A light ion keeps its energy for longer than its direction.
        recoil = max(partner.recoil for partner in collisions.partners)
        self.relaxation = max(1, 0.5 / (1 - recoil)) / friction

        self.keys = (stream_key(*stream, attempt) for attempt in range(_MAX_RUNS))
        self.widths = 8.0  # standard deviations of speed that the collision rates are tabulated for
        self.relative_length = 1.0  # this run's length over the first one's
        self.run(1.0, workers)

    def run(self, growth: float, workers: Workers) -> None:
        """Run `growth` times as long as before, and again with wider tables while ions outrun them."""
        self.relative_length *= growth
        for key in self.keys:
            gases, per_ion_speed, losses = _tabulate(self.collisions, self.drift, self.variance, self.widths)
            stride = math.ceil(gases.edges[-1] * self.relaxation / _SNAPSHOTS_PER_RELAXATION)
            self.trials = self.relative_length * min(_RELAXATIONS * _SNAPSHOTS_PER_RELAXATION * stride, _FIRST_TRIALS)
            snapshots = max(int(min(self.trials, _MAX_TRIALS) / (stride * REPLICATES * _BLOCKS)), 8)
            equilibration = 2 * kernels.LAG
            run = kernels.SwarmSettings(
                key, self.acceleration, self.drift, stride, equilibration, snapshots, per_ion_speed, losses
            )
            sums, overflows = _follow(gases, run, workers)
            if overflows <= _MAX_OVERFLOW * self.trials:
                self.moments = _reduce(sums / snapshots, self.acceleration)
                return
            self.widths *= 1.5
        raise InputError(
            f"The swarm reaches no steady state at {self.field_Td:g} Td: the ions run away. Use a lower field."
        )

    def rows(self) -> Array:
        """The transport properties from the last run, in the order of `simulate_swarm`."""
        drift, along, across, along_diffusion, across_diffusion = self.moments
        k0 = drift / (DRIFT_M_PER_S * self.field_Td)
        energy = (drift**2 + along + 2 * across) / 3
        temperatures = np.array([energy, along, across]) / self.per_kelvin
        diffusion = 1e4 * np.array([along_diffusion, across_diffusion]) / LOSCHMIDT_PER_M3
        return np.array([k0, *temperatures, *diffusion])


def simulate_swarm(
    collisions: Collisions, field_Td: float, precision: float, stream: tuple[int, ...], workers: Workers
) -> Array:
    """Simulate the swarm at one field, until it is precise enough.

    Returns (6, row): K0, the ion's temperature, T_L, T_T, and the two diffusion coefficients at standard density.

    `precision` is the relative error wanted in K0 and in the energy. The rows hold the simulation's
    error only, not the table's.
    """
    simulation = _Simulation(collisions, field_Td, stream, workers)

    def check_precision() -> Convergence:
        k0, ion_K, *_ = simulation.rows()
        error = max(float(standard_error(rows) / abs(rows[0])) for rows in (k0, ion_K))
        # A run is cut to the limit, so there is room until one has reached it.
        return Convergence(error / precision, max_growth=math.inf if simulation.trials < _MAX_TRIALS else 1.0)

    until_precise(check_precision, simulation.run, _PACE, workers)
    return simulation.rows()


def _follow(gases: kernels.Gases, run: kernels.SwarmSettings, workers: Workers) -> tuple[Array, int]:
    """Run the ions. Returns the sums as (ion, block, sum), and the count of trials too fast for the tables."""
    sums = np.zeros((REPLICATES, _BLOCKS, kernels.SUMS))
    overflows = np.zeros(REPLICATES, dtype=np.int64)

    def work(queue: Array) -> None:
        kernels.follow_ions(queue, gases, run, sums, overflows, np.zeros((kernels.LAG, 4)))

    workers.run(work, REPLICATES)
    return sums, int(overflows.sum())
