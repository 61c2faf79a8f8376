"""Flexible ions drifting through a Maxwellian gas, one to a lane. Only the gas heats and cools them.

An ion keeps its shape, its energy and its spin from one collision to the next, and meets each molecule from a random
side. So it cannot line up with the field. Rows and snapshots have the columns of `drift_kernel`.
"""

import math
from typing import Any

from iondrift.compute.jit import apart, inline, kernel
from iondrift.compute.lanes import WIDTH
from iondrift.compute.random import gaussians, mix, uniform
from iondrift.compute.threads import cancelled
from iondrift.compute.vectors import (
    Vector,
    cross,
    dot,
    lane_vector,
    minus,
    perpendiculars,
    plus,
    row_vector,
    scaled,
    set_lane_vector,
    set_row_vector,
)
from iondrift.dynamics.drift_kernel import (
    ALONG,
    ARRIVAL,
    BODY,
    BY_CHANCE,
    CHANCE,
    CLOCK,
    COLLISIONS,
    DRAWS,
    LAST_SHOT,
    MOTION,
    OVERFLOWS,
    ROTATIONAL,
    STRENGTH,
    STUCK,
    TAKEN,
    VIBRATIONAL,
    Swarm,
    fly,
    kick,
    strength,
)
from iondrift.scattering.flexible.collision_kernel import (
    Colliders,
    CollisionState,
    advance,
    begin,
    centred,
    finish,
    ion_kinetic_energy,
    redraw_velocities,
    scale_to_energy,
)


@inline
def _rotation(masses: Any, state: CollisionState, lane: int) -> tuple[Vector, float]:
    """The ion's angular velocity, and the energy of it."""
    spin = first = second = third = (0.0, 0.0, 0.0)  # and the rows of the inertia
    for atom in range(len(masses)):
        place, mass = lane_vector(state.positions, 3 * atom, lane), 1.0 * masses[atom]
        spin = plus(spin, mass, cross(place, lane_vector(state.velocities, 3 * atom, lane)))
        square = 1.00001 * dot(place, place) + 1e-9  # a little more, so that a linear ion's has an inverse
        first = plus(first, mass, plus((square, 0.0, 0.0), -place[0], place))
        second = plus(second, mass, plus((0.0, square, 0.0), -place[1], place))
        third = plus(third, mass, plus((0.0, 0.0, square), -place[2], place))
    turning = (dot(spin, cross(second, third)), dot(spin, cross(third, first)), dot(spin, cross(first, second)))
    angular_velocity = scaled(1.0 / dot(first, cross(second, third)), turning)
    return angular_velocity, 0.5 * dot(spin, angular_velocity)


@inline
def _turn_faster(state: CollisionState, lane: int, angular_velocity: Vector) -> None:
    for row in range(0, len(state.positions), 3):
        added = cross(angular_velocity, lane_vector(state.positions, row, lane))
        set_lane_vector(state.velocities, row, lane, plus(lane_vector(state.velocities, row, lane), 1.0, added))


@apart
def share_vibrations(colliders: Colliders, state: CollisionState, lane: int, key: Any, count: int) -> int:
    """Deal the vibrations' kinetic energy out afresh, as the long flight between two collisions would.

    The energy and the angular momentum stay as they are. Returns the next random count.
    """
    masses, velocities = colliders.masses, state.velocities
    if len(masses) < 3:
        return count
    centred(masses, state.positions, lane)
    kinetic = ion_kinetic_energy(masses, velocities, lane)
    turning, rotational = _rotation(masses, state, lane)
    count = redraw_velocities(colliders, state, lane, kinetic, key, count)
    centred(masses, velocities, lane)
    _turn_faster(state, lane, scaled(-1.0, _rotation(masses, state, lane)[0]))
    scale_to_energy(masses, velocities, lane, kinetic - rotational)
    _turn_faster(state, lane, turning)
    scale_to_energy(masses, velocities, lane, kinetic)  # takes off the rounding
    return count


@apart
def _snapshot(shot: Any, ions: Any, lane: int, colliders: Colliders, state: CollisionState, swarm: Swarm) -> None:
    for column in range(BODY):
        shot[column] = ions[lane, column]
    kinetic = ion_kinetic_energy(colliders.masses, state.velocities, lane)
    shot[ROTATIONAL] = _rotation(colliders.masses, state, lane)[1]
    shot[VIBRATIONAL] = kinetic - shot[ROTATIONAL]
    shot[ALONG], shot[STRENGTH] = math.nan, strength(swarm, ions[lane, CLOCK])
    shot[BY_CHANCE] = ions[lane, CHANCE]


@apart
def _to_next_collision(
    ions: Any, lane: int, shots: Any, colliders: Colliders, state: CollisionState, swarm: Swarm
) -> bool:
    """Fly on by null collisions and set up the next real one. False once the ion has all its snapshots."""
    key, count = mix(swarm.key, lane), int(ions[lane, DRAWS])
    gas_kT = swarm.thermal_speed**2 * colliders.reduced_mass / (1 - swarm.recoil)
    while ions[lane, TAKEN] < shots.shape[1]:
        flight = -math.log(uniform(key, count)) / swarm.bound
        to_snapshot = swarm.interval - (ions[lane, CLOCK] - ions[lane, LAST_SHOT])
        fly(ions, lane, swarm, min(flight, to_snapshot))
        gas, count = gaussians(key, count + 1)
        if flight >= to_snapshot:
            _snapshot(shots[lane, int(ions[lane, TAKEN])], ions, lane, colliders, state, swarm)
            ions[lane, TAKEN] += 1
            ions[lane, LAST_SHOT] = ions[lane, CLOCK]
            continue
        relative = minus(scaled(swarm.thermal_speed, gas), row_vector(ions, lane, MOTION))
        speed = math.sqrt(dot(relative, relative))
        cutoff = swarm.cutoffs[min(int(speed * swarm.per_speed), len(swarm.cutoffs) - 1)]
        chance = swarm.density * speed * math.pi * cutoff * cutoff / swarm.bound
        ions[lane, OVERFLOWS] += chance > 1.0
        count += 2
        if uniform(key, count - 2) < chance:
            set_row_vector(ions, lane, ARRIVAL, relative)
            impact = cutoff * math.sqrt(uniform(key, count - 1))
            count = share_vibrations(colliders, state, lane, key, count)
            ions[lane, DRAWS] = begin(colliders, state, lane, speed, impact, cutoff, gas_kT, key, count)
            return True
    ions[lane, DRAWS] = count
    return False


@inline
def _after_collision(ions: Any, lane: int, colliders: Colliders, state: CollisionState, swarm: Swarm) -> None:
    key, count = mix(swarm.key, lane), int(ions[lane, DRAWS])
    outcome = finish(colliders, state, lane, key, count)
    arrival = row_vector(ions, lane, ARRIVAL)
    speed = math.sqrt(dot(arrival, arrival))
    first, second = perpendiculars(scaled(1.0 / speed, arrival))
    angle = 2 * math.pi * uniform(key, count + 1)
    aside = plus(scaled(math.cos(angle), first), math.sin(angle), second)
    change = plus(scaled(1.0 - outcome.along, arrival), speed * outcome.across, aside)
    kick(ions, lane, swarm, change)
    ions[lane, DRAWS] = count + 2
    ions[lane, COLLISIONS] += 1
    ions[lane, STUCK] += outcome.is_stuck


@kernel
def drift_team(queue: Any, ions: Any, shots: Any, colliders: Colliders, state: CollisionState, swarm: Swarm) -> None:
    """Carry sixteen ions on until each has filled its row of `shots` (ion, snapshot, column)."""
    busy = 0
    for lane in range(WIDTH):
        busy += _to_next_collision(ions, lane, shots, colliders, state, swarm)
    while busy and not cancelled(queue):
        finished = advance(colliders, state)
        for lane in range(WIDTH):
            if finished >> lane & 1:
                _after_collision(ions, lane, colliders, state, swarm)
                busy -= not _to_next_collision(ions, lane, shots, colliders, state, swarm)
