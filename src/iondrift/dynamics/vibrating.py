"""A swarm of flexible ions in one field."""

import math
from collections.abc import Callable

import numpy as np

from iondrift.compute.lanes import WIDTH
from iondrift.compute.random import stream_key
from iondrift.compute.threads import Workers, run_jobs
from iondrift.core.units import BOLTZMANN_EV_PER_K, Array
from iondrift.dynamics import drift_kernel, vibrating_kernel
from iondrift.dynamics.swarm import SNAPSHOTS_PER_RELAXATION, Drive, RotatingSwarm
from iondrift.scattering.flexible.body import FlexibleIon

BATCHES = 2
_INTERNAL_FRACTION = 0.8  # of the heating, as a first guess in a molecular gas
_START_FACTORS = (0.75, 1.25)  # times that guess, for each batch
_EQUILIBRATED_GAP = 0.1  # between the batches, as a fraction of their mean
_SEGMENT_LENGTH = 3  # in vibrational relaxation times, if each collision exchanged kT
_MAX_SEGMENTS = 30


class VibratingSwarm(RotatingSwarm):
    """Two batches of flexible ions that drift in a field.

    Their internal temperature starts at `start_K`. Without it, one batch starts too cold and the other too hot.
    """

    def __init__(
        self, body: FlexibleIon, drive: Drive, k0_guess: float, stream: tuple[int, ...], start_K: float | None = None
    ) -> None:
        super().__init__(body.rotor, drive, k0_guess, stream, cutoffs_A=body.cutoffs_A)
        rotor = body.rotor
        self.body = body
        self.is_unaligned = True
        self.ions = self.ions[: BATCHES * WIDTH].copy()
        self.vibrations = 3 * (body.ion.atoms - 1) - len(rotor.moments)
        heating = rotor.gas.mass_Da * self.drift**2 / 3 * float(np.mean(drive.waveform**2))
        guess_K = (rotor.kT + (_INTERNAL_FRACTION if rotor.rotor_inertia else 1) * heating) / BOLTZMANN_EV_PER_K
        starts_K = [start_K or factor * guess_K for factor in _START_FACTORS]
        self._states = [
            body.state(starts_K[batch], np.random.default_rng([*stream, batch])) for batch in range(BATCHES)
        ]
        self._colliders = body.colliders(start_K or guess_K)
        self._keys = [stream_key(*stream, batch) for batch in range(BATCHES)]

    def run(self, count: int, workers: Workers) -> Array:
        snapshots = np.zeros((len(self.ions), count, drift_kernel.SNAPSHOT_COLUMNS))
        self.ions[:, drift_kernel.RECORDED] = 0

        def job(batch: int) -> Callable[[Array], None]:
            members, settings = slice(batch * WIDTH, (batch + 1) * WIDTH), self.settings._replace(key=self._keys[batch])
            arrays = (self.ions[members], snapshots[members], self._colliders, self._states[batch], settings)
            return lambda queue: vibrating_kernel.drift_batch(queue, *arrays)

        run_jobs([job(batch) for batch in range(BATCHES)], workers)
        for state in self._states:
            self.body.check_finite(state)
        return snapshots

    def equilibrate(self, workers: Workers) -> None:
        """Run to the steady state. The vibrations relax much more slowly, and have done so once the batches agree."""
        super().equilibrate(workers)
        count = math.ceil(_SEGMENT_LENGTH * self.vibrations * self.mass_fraction * SNAPSHOTS_PER_RELAXATION)
        for _ in range(_MAX_SEGMENTS if self.vibrations else 0):
            energies = self.run(count, workers)[..., drift_kernel.VIBRATIONAL]
            cold, hot = energies.reshape(BATCHES, -1).mean(axis=1)
            self.is_equilibrated = hot - cold < _EQUILIBRATED_GAP * (hot + cold) / 2
            if self.is_equilibrated:
                return
