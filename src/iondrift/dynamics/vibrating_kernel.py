"""Flexible ions drifting through a Maxwellian gas, one to a lane. Only the gas heats and cools them.

An ion keeps its geometry, energy and angular momentum from one collision to the next, and meets each molecule from a
random direction. So it cannot align with the field. Rows and snapshots have the columns of `drift_kernel`.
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
    BODY,
    CLOCK,
    COLLISIONS,
    DIPOLE_Z,
    DRAWS,
    INCOMING,
    ION_VELOCITY,
    LAST_SNAPSHOT,
    NOISE,
    OVERFLOWS,
    RECORDED,
    RELATIVE_FIELD,
    ROTATIONAL,
    SUMMED_NOISE,
    TRAPPED,
    VIBRATIONAL,
    Swarm,
    apply_impulse,
    free_flight,
    relative_field,
)
from iondrift.scattering.flexible.collision_kernel import (
    Colliders,
    CollisionState,
    advance,
    begin,
    finish,
    ion_kinetic_energy,
    redraw_velocities,
    scale_to_energy,
    subtract_weighted_mean,
)


@inline
def _rotation(masses: Any, state: CollisionState, lane: int) -> tuple[Vector, float]:
    """The ion's angular velocity and rotational energy."""
    angular_momentum = first = second = third = (
        0.0,
        0.0,
        0.0,
    )  # the angular momentum, and the rows of the inertia tensor
    for atom in range(len(masses)):
        position, mass = lane_vector(state.positions, 3 * atom, lane), 1.0 * masses[atom]
        angular_momentum = plus(angular_momentum, mass, cross(position, lane_vector(state.velocities, 3 * atom, lane)))
        square = 1.00001 * dot(position, position) + 1e-9  # regularised, so that a linear ion's tensor is invertible
        first = plus(first, mass, plus((square, 0.0, 0.0), -position[0], position))
        second = plus(second, mass, plus((0.0, square, 0.0), -position[1], position))
        third = plus(third, mass, plus((0.0, 0.0, square), -position[2], position))
    numerators = (
        dot(angular_momentum, cross(second, third)),
        dot(angular_momentum, cross(third, first)),
        dot(angular_momentum, cross(first, second)),
    )
    angular_velocity = scaled(1.0 / dot(first, cross(second, third)), numerators)
    return angular_velocity, 0.5 * dot(angular_momentum, angular_velocity)


@inline
def _add_rotation(state: CollisionState, lane: int, angular_velocity: Vector) -> None:
    """Add a rigid rotation to the atoms' velocities."""
    for row in range(0, len(state.positions), 3):
        added = cross(angular_velocity, lane_vector(state.positions, row, lane))
        set_lane_vector(state.velocities, row, lane, plus(lane_vector(state.velocities, row, lane), 1.0, added))


@apart
def redistribute_vibrations(colliders: Colliders, state: CollisionState, lane: int, key: Any, count: int) -> int:
    """Redistribute the vibrational kinetic energy at random, as the long flight between two collisions would.

    The energy and the angular momentum stay as they are. Returns the next random count.
    """
    masses, velocities = colliders.masses, state.velocities
    if len(masses) < 3:
        return count
    subtract_weighted_mean(masses, state.positions, lane)
    kinetic = ion_kinetic_energy(masses, velocities, lane)
    angular_velocity, rotational = _rotation(masses, state, lane)
    count = redraw_velocities(colliders, state, lane, kinetic, key, count)
    subtract_weighted_mean(masses, velocities, lane)
    _add_rotation(state, lane, scaled(-1.0, _rotation(masses, state, lane)[0]))
    scale_to_energy(masses, velocities, lane, kinetic - rotational)
    _add_rotation(state, lane, angular_velocity)
    scale_to_energy(masses, velocities, lane, kinetic)  # removes the rounding error
    return count


@apart
def _record_snapshot(
    snapshot: Any, ions: Any, lane: int, colliders: Colliders, state: CollisionState, swarm: Swarm
) -> None:
    for column in range(BODY):
        snapshot[column] = ions[lane, column]
    kinetic = ion_kinetic_energy(colliders.masses, state.velocities, lane)
    snapshot[ROTATIONAL] = _rotation(colliders.masses, state, lane)[1]
    snapshot[VIBRATIONAL] = kinetic - snapshot[ROTATIONAL]
    snapshot[DIPOLE_Z], snapshot[RELATIVE_FIELD] = math.nan, relative_field(swarm, ions[lane, CLOCK])
    snapshot[SUMMED_NOISE] = ions[lane, NOISE]


@apart
def _to_next_collision(
    ions: Any, lane: int, snapshots: Any, colliders: Colliders, state: CollisionState, swarm: Swarm
) -> bool:
    """Advance through null collisions and set up the next real one. False once the ion has all its snapshots."""
    key, count = mix(swarm.key, lane), int(ions[lane, DRAWS])
    gas_kT = swarm.thermal_speed**2 * colliders.reduced_mass / (1 - swarm.mass_fraction)
    while ions[lane, RECORDED] < snapshots.shape[1]:
        flight = -math.log(uniform(key, count)) / swarm.max_collision_rate
        to_snapshot = swarm.interval - (ions[lane, CLOCK] - ions[lane, LAST_SNAPSHOT])
        free_flight(ions, lane, swarm, min(flight, to_snapshot))
        gas, count = gaussians(key, count + 1)
        if flight >= to_snapshot:
            _record_snapshot(snapshots[lane, int(ions[lane, RECORDED])], ions, lane, colliders, state, swarm)
            ions[lane, RECORDED] += 1
            ions[lane, LAST_SNAPSHOT] = ions[lane, CLOCK]
            continue
        relative = minus(scaled(swarm.thermal_speed, gas), row_vector(ions, lane, ION_VELOCITY))
        speed = math.sqrt(dot(relative, relative))
        cutoff = swarm.cutoffs[min(int(speed * swarm.bins_per_speed), len(swarm.cutoffs) - 1)]
        acceptance = swarm.density * speed * math.pi * cutoff * cutoff / swarm.max_collision_rate
        ions[lane, OVERFLOWS] += acceptance > 1.0
        count += 2
        if uniform(key, count - 2) < acceptance:
            set_row_vector(ions, lane, INCOMING, relative)
            impact = cutoff * math.sqrt(uniform(key, count - 1))
            count = redistribute_vibrations(colliders, state, lane, key, count)
            ions[lane, DRAWS] = begin(colliders, state, lane, speed, impact, cutoff, gas_kT, key, count)
            return True
    ions[lane, DRAWS] = count
    return False


@inline
def _after_collision(ions: Any, lane: int, colliders: Colliders, state: CollisionState, swarm: Swarm) -> None:
    """Apply a finished collision's impulse to the ion, at a random azimuth, and count it."""
    key, count = mix(swarm.key, lane), int(ions[lane, DRAWS])
    outcome = finish(colliders, state, lane, key, count)
    incoming = row_vector(ions, lane, INCOMING)
    speed = math.sqrt(dot(incoming, incoming))
    first, second = perpendiculars(scaled(1.0 / speed, incoming))
    angle = 2 * math.pi * uniform(key, count + 1)
    transverse = plus(scaled(math.cos(angle), first), math.sin(angle), second)
    change = plus(scaled(1.0 - outcome.along, incoming), speed * outcome.across, transverse)
    apply_impulse(ions, lane, swarm, change)
    ions[lane, DRAWS] = count + 2
    ions[lane, COLLISIONS] += 1
    ions[lane, TRAPPED] += outcome.is_stuck


@kernel
def drift_batch(
    queue: Any, ions: Any, snapshots: Any, colliders: Colliders, state: CollisionState, swarm: Swarm
) -> None:
    """Simulate a batch of sixteen ions until each has filled its row of `snapshots` (ion, snapshot, column)."""
    busy = 0
    for lane in range(WIDTH):
        busy += _to_next_collision(ions, lane, snapshots, colliders, state, swarm)
    while busy and not cancelled(queue):
        finished = advance(colliders, state)
        for lane in range(WIDTH):
            if finished >> lane & 1:
                _after_collision(ions, lane, colliders, state, swarm)
                busy -= not _to_next_collision(ions, lane, snapshots, colliders, state, swarm)
