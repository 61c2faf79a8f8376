"""A swarm of rigid, rotating ions in one field, simulated in segments."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from iondrift.compute.lanes import WIDTH
from iondrift.compute.random import stream_key
from iondrift.compute.threads import Workers
from iondrift.core.units import CHARGE_C, DALTON_KG, DRIFT_M_PER_S, TOWNSEND_V_M2, Array
from iondrift.dynamics import drift_kernel as kernels
from iondrift.scattering.rotor import rotor_kernel
from iondrift.scattering.rotor.method import START_OVER_CUTOFF, RotorTrajectories

SPEED_M_PER_S = math.sqrt(CHARGE_C / DALTON_KG)  # the kernels' unit of speed
TIME_S = 1e-10 / SPEED_M_PER_S

IONS = 128
SNAPSHOTS_PER_RELAXATION = 3
_EQUILIBRATION = 12  # relaxation times
_BINS = 2048
_SLIGHT_HEATING, _SLIGHT_ALIGNMENT = 0.1, 0.05


class Drive(NamedTuple):
    """The field, the gas density and the vibrational accommodation of one swarm simulation."""

    field_Td: float
    density_per_m3: float
    waveform: Array  # over one period, as a fraction of `field_Td`
    period_s: float
    accommodation: float


class RotatingSwarm:
    """Independent rigid ions that drift and rotate in a field. `k0_guess` sets the time scales only."""

    vibrations = 0  # the number of vibrational modes that can take up heat
    is_equilibrated = True

    def __init__(
        self,
        rotor: RotorTrajectories,
        drive: Drive,
        k0_guess: float,
        stream: tuple[int, ...],
        cutoffs_A: Callable[[Array], Array] | None = None,
    ) -> None:
        ion, gas = rotor.ion, rotor.gas
        self.rotor = rotor
        self.mass_fraction = gas.mass_Da / (gas.mass_Da + ion.mass_Da)
        self.field_V_per_A = 1e-10 * drive.field_Td * TOWNSEND_V_M2 * drive.density_per_m3
        self.drift = DRIFT_M_PER_S * k0_guess * drive.field_Td / SPEED_M_PER_S
        effective_kT = rotor.kT + gas.mass_Da * self.drift**2 / 3  # kT at the effective temperature

        drift_per_Td = DRIFT_M_PER_S * k0_guess / SPEED_M_PER_S
        force_per_Td = 1e-10 * TOWNSEND_V_M2 * drive.density_per_m3 * abs(ion.charge)
        self.momentum_time = drift_per_Td * ion.mass_Da / force_per_Td
        # A light ion keeps its energy for longer than its direction.
        relaxation_time = self.momentum_time * max(1, 0.5 / (1 - self.mass_fraction))
        self.interval = relaxation_time / SNAPSHOTS_PER_RELAXATION

        # The ions are unaligned if both collisional alignment and dipole alignment are negligible.
        is_low_field = effective_kT < (1 + _SLIGHT_HEATING) * rotor.kT
        alignment = self.field_V_per_A * float(np.linalg.norm(rotor.partners.dipole)) / rotor.kT
        self.is_unaligned = is_low_field and alignment < _SLIGHT_ALIGNMENT

        top_speed = self.drift + 7.5 * math.sqrt(rotor.kT / gas.mass_Da + 2 * effective_kT / ion.mass_Da)
        speeds = (np.arange(_BINS) + 0.5) * top_speed / _BINS
        cutoffs = (cutoffs_A or rotor.cutoffs_A)(0.5 * rotor.partners.reduced_mass * speeds**2)
        density_per_A3 = drive.density_per_m3 * 1e-30

        rotational_scale = 3 * effective_kT + 2 * self.field_V_per_A * float(np.linalg.norm(rotor.partners.dipole))
        if len(rotor.moments):
            fastest, slowest = np.sqrt(rotational_scale / rotor.moments[[0, -1]]).tolist()  # angular speeds
        else:
            fastest, slowest = 1e-9, 1e9  # an atomic ion does not rotate

        self.settings = kernels.Swarm(
            key=stream_key(*stream),
            interval=self.interval,
            acceleration=abs(ion.charge) * self.field_V_per_A / ion.mass_Da,
            field=math.copysign(self.field_V_per_A, ion.charge),  # z is the way that the ion drifts
            waveform=drive.waveform,
            period=drive.period_s / TIME_S,
            max_collision_rate=1.5 * density_per_A3 * math.pi * float((speeds * cutoffs**2).max()),
            density=density_per_A3,
            thermal_speed=math.sqrt(rotor.kT / gas.mass_Da),
            rotor_spin=math.sqrt(rotor.kT * rotor.rotor_inertia),
            mass_fraction=self.mass_fraction,
            bins_per_speed=_BINS / top_speed,
            cutoffs=cutoffs,
            start_over_cutoff=START_OVER_CUTOFF,
            rotation_step=0.2 / fastest,
            max_rotation_time=min(3 / slowest, 30 / fastest),
            accommodation=drive.accommodation,
        )
        self.ions = self._initial_state(np.random.default_rng(stream), effective_kT)

    def _initial_state(self, random: np.random.Generator, effective_kT: float) -> Array:
        """The ions' initial rows. Orientations are random, so any alignment that is found arose in the simulation."""
        from scipy.spatial.transform import Rotation

        ions = np.zeros((IONS, kernels.ION_COLUMNS))
        orientations = Rotation.random(IONS, rng=random)
        ions[:, : kernels.DISPLACEMENT] = random.normal(size=(IONS, 3)) * math.sqrt(
            effective_kT / self.rotor.ion.mass_Da
        )
        angular_momenta = orientations.apply(
            math.sqrt(effective_kT) * random.normal(size=(IONS, 3)) @ self.rotor.root_inertia
        )
        ions[:, kernels.BODY : kernels.INCOMING] = np.column_stack([orientations.as_quat(), angular_momenta])
        ions[:, kernels.CLOCK] = ions[:, kernels.LAST_SNAPSHOT] = self.settings.period * random.random(IONS)
        return ions

    def run(self, count: int, workers: Workers) -> Array:
        """Simulate the next segment, and return its snapshots as (ion, snapshot, column)."""
        snapshots = np.zeros((IONS, count, kernels.SNAPSHOT_COLUMNS))
        self.ions[:, kernels.RECORDED] = 0

        def work(queue: Array) -> None:
            state = np.zeros((rotor_kernel.STATE_ROWS, WIDTH), dtype=np.float32)
            rows = np.zeros(WIDTH, dtype=np.int64)
            kernels.drift_ions(queue, self.ions, snapshots, self.rotor.partners, self.settings, state, rows)

        workers.run(work, IONS)
        return snapshots

    def equilibrate(self, workers: Workers) -> None:
        """Run until the swarm reaches its steady state, and discard those snapshots."""
        self.run(_EQUILIBRATION * SNAPSHOTS_PER_RELAXATION, workers)

    def count(self, column: int) -> int:
        """The sum of one counter column over all ions."""
        return int(self.ions[:, column].sum())
