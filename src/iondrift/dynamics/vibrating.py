"""A swarm of flexible ions in one field."""

import math
from collections.abc import Callable

import numpy as np

from iondrift.compute.lanes import WIDTH
from iondrift.compute.random import stream_key
from iondrift.compute.threads import Workers, each_item
from iondrift.core.units import BOLTZMANN_EV_PER_K, Array
from iondrift.dynamics import drift_kernel, vibrating_kernel
from iondrift.dynamics.swarm import SHOTS_PER_RELAXATION, Drive, TurningSwarm
from iondrift.scattering.flexible.body import FlexibleIon

TEAMS = 2
_INTERNAL_SHARE = 0.8  # of the heating, as a first guess in a molecular gas
_STARTS = (0.75, 1.25)  # times that guess, for each team
_SETTLED_GAP = 0.1  # between the teams, as a part of their mean
_STRETCH = 3  # in the times that the vibrations would need if each hit exchanged kT
_MOST_STRETCHES = 30


class VibratingSwarm(TurningSwarm):
    """The ions start at `start_K` inside. Otherwise one team starts too cold and the other too hot."""

    def __init__(
        self, body: FlexibleIon, drive: Drive, k0_guess: float, stream: tuple[int, ...], start_K: float | None = None
    ) -> None:
        super().__init__(body.rotor, drive, k0_guess, stream, cutoffs_A=body.cutoffs_A)
        rotor = body.rotor
        self.body = body
        self.is_unaligned = True
        self.ions = self.ions[: TEAMS * WIDTH].copy()
        self.vibrations = 3 * (body.ion.atoms - 1) - len(rotor.moments)
        heating = rotor.gas.mass_Da * self.drift**2 / 3 * float(np.mean(drive.waveform**2))
        guess_K = (rotor.kT + (_INTERNAL_SHARE if rotor.rotor_inertia else 1) * heating) / BOLTZMANN_EV_PER_K
        starts_K = [start_K or share * guess_K for share in _STARTS]
        self._states = [body.state(starts_K[team], np.random.default_rng([*stream, team])) for team in range(TEAMS)]
        self._colliders = body.colliders(start_K or guess_K)
        self._keys = [stream_key(*stream, team) for team in range(TEAMS)]

    def run(self, snapshots: int, workers: Workers) -> Array:
        shots = np.zeros((len(self.ions), snapshots, drift_kernel.SNAPSHOT_COLUMNS))
        self.ions[:, drift_kernel.TAKEN] = 0

        def job(team: int) -> Callable[[Array], None]:
            own, settings = slice(team * WIDTH, (team + 1) * WIDTH), self.settings._replace(key=self._keys[team])
            arrays = (self.ions[own], shots[own], self._colliders, self._states[team], settings)
            return lambda queue: vibrating_kernel.drift_team(queue, *arrays)

        each_item([job(team) for team in range(TEAMS)], workers)
        for state in self._states:
            self.body.check_whole(state)
        return shots

    def settle(self, workers: Workers) -> None:
        """The vibrations take much longer than the motion does. They have settled once the two teams meet."""
        super().settle(workers)
        snapshots = math.ceil(_STRETCH * self.vibrations * self.recoil * SHOTS_PER_RELAXATION)
        for _ in range(_MOST_STRETCHES if self.vibrations else 0):
            energies = self.run(snapshots, workers)[..., drift_kernel.VIBRATIONAL]
            cold, hot = energies.reshape(TEAMS, -1).mean(axis=1)
            self.is_settled = hot - cold < _SETTLED_GAP * (hot + cold) / 2
            if self.is_settled:
                return
