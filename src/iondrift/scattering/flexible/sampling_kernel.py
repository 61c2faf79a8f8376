"""Many collisions of ions that are held at one internal temperature."""

from typing import Any, NamedTuple

from iondrift.compute.jit import inline, kernel
from iondrift.compute.lanes import WIDTH
from iondrift.compute.random import mix, sobol
from iondrift.compute.threads import cancelled
from iondrift.scattering.flexible.collision_kernel import (
    Colliders,
    CollisionState,
    advance,
    begin,
    finish,
    redraw_velocities,
)

# Columns of a sample. NODE is the index of its energy in the beam's arrays.
NODE, ALONG, ACROSS, TRANSLATIONAL_LOSS, ROTATIONAL_LOSS, STUCK, SAMPLE_COLUMNS = range(7)
_FINISH_COUNT = 2**40  # `finish` uses the random numbers from this count on


class Beam(NamedTuple):
    """The distribution of incoming gas molecules, and its random stream."""

    key: Any
    drawn: int  # the samples that each lane has had already
    speeds: Any  # equally likely
    cutoffs: Any
    ion_kT: float
    gas_kT: float


@inline
def _start_collision(
    colliders: Colliders, state: CollisionState, beam: Beam, lane: int, sample: int, samples: Any
) -> None:
    """Start a lane's next collision. Energies and impact parameters are spread evenly by Sobol points."""
    key, index = mix(beam.key, lane), beam.drawn + sample
    node = int(sobol(key, index, 1) * len(beam.speeds))
    samples[lane, sample, NODE] = node
    sample_key, cutoff = mix(key, index + 4), beam.cutoffs[node]
    count = redraw_velocities(colliders, state, lane, beam.ion_kT, sample_key, 0)
    impact = cutoff * sobol(key, index, 0) ** 0.5
    begin(colliders, state, lane, beam.speeds[node], impact, cutoff, beam.gas_kT, sample_key, count)


@kernel
def sample_collisions(
    queue: Any, colliders: Colliders, state: CollisionState, beam: Beam, samples: Any, done: Any
) -> None:
    """Fill `samples`, which is (lane, sample, column). `done` counts each lane's, from zero."""
    for lane in range(WIDTH):
        _start_collision(colliders, state, beam, lane, 0, samples)
    busy = WIDTH
    while busy and not cancelled(queue):
        finished = advance(colliders, state)
        for lane in range(WIDTH):
            if not finished >> lane & 1:
                continue
            sample = done[lane]
            outcome = finish(colliders, state, lane, mix(mix(beam.key, lane), beam.drawn + sample + 4), _FINISH_COUNT)
            row = samples[lane, sample]
            row[ALONG], row[ACROSS], row[STUCK] = outcome.along, outcome.across, outcome.is_stuck
            row[TRANSLATIONAL_LOSS], row[ROTATIONAL_LOSS] = outcome.translational_loss, outcome.rotational_loss
            done[lane] += 1
            if done[lane] < samples.shape[1]:
                _start_collision(colliders, state, beam, lane, sample + 1, samples)
            else:
                busy -= 1
