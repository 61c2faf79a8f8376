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
_SETTLING = 3.5  # of the times that the vibrations need
_KT_IN_A_HIT, _KT_IN_A_LIGHT_HIT = 1.0, 0.4  # roughly what one collision brings, for each kT that the ion is too cold
_LIGHT_GAS_DA = 10


class VibratingSwarm(TurningSwarm):
    """The ions start at `start_K` inside, or else near where they will settle."""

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
        self._states = [body.state(start_K or guess_K, np.random.default_rng([*stream, team])) for team in range(TEAMS)]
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
        """The vibrations hold much more heat than the motion does, and take longer."""
        super().settle(workers)
        exchanged = _KT_IN_A_LIGHT_HIT if self.rotor.gas.mass_Da < _LIGHT_GAS_DA else _KT_IN_A_HIT
        relaxations = _SETTLING * self.vibrations / exchanged * self.recoil
        self.run(math.ceil(relaxations * SHOTS_PER_RELAXATION) + 1, workers)
