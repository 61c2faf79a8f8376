"""One collision in each lane, between a flexible ion and an atom or a rigid rotor. Units are those of `rotor_kernel`.

The ion's centre of mass is the origin. While the gas is far from every atom, the ion stands still and
the gas takes long steps. Nearer, everything moves by velocity Verlet. Both parts conserve energy, so nothing is
corrected.
"""

import math
from typing import Any, NamedTuple

from iondrift.compute.jit import apart, inline
from iondrift.compute.lanes import Lanes, bits, load, rsqrt, smaller, splat, sqrt, store, where
from iondrift.compute.random import gaussians, uniform
from iondrift.compute.vectors import (
    Vector,
    cross,
    dot,
    lane_vector,
    load_vector,
    minus,
    perpendiculars,
    plus,
    scaled,
    set_lane_vector,
    store_vector,
)
from iondrift.mechanics.forces import Terms, energy_and_forces
from iondrift.scattering.trajectory.forces import PairCoefficients, Probe, anisotropic_dipole, pair_of, site_terms

# Rows of the gas's array. ARRIVAL is the beam's direction. The two STARTs are its initial translational
# and rotational energies.
POSITION, VELOCITY, FORCE, AXIS, ANGULAR_MOMENTUM, TORQUE, ARRIVAL = range(0, 21, 3)
POTENTIAL, STRAIN, NEAREST2, EXIT2, STEPS, PER_SPEED, START_TRANSLATIONAL, START_ROTATIONAL = range(21, 29)
FINISHED, DIVERGED, GAS_ROWS = range(29, 32)  # counts of collisions

IDLE = -1e9  # as a lane's STEPS
_NEAR_A = 4.5  # from the nearest atom
_FAR_STEP = 0.075  # of that distance
_LONGEST_STEP = 8.0
_STRONG_FORCE_STEP = 0.2  # at a force of 1 eV/Å. It lets a hydrogen follow a steep repulsion.
_START_OVER_CUTOFF = 1.5
_MOST_GROWTH, _MOST_GAIN_EV = 3.0, 1.0  # of the kinetic energy, as the ion's strain turns into it


class Colliders(NamedTuple):
    """The constant parameters of the ion, the gas and the integrator."""

    terms: Terms
    masses: Any  # of each atom
    atoms: Any  # their pair coefficients with the gas, as in `trajectory.forces`
    probe: Probe
    reduced_mass: Any
    rotor_inertia: Any  # 0 for an atom
    step: Any
    max_steps: Any


class CollisionState(NamedTuple):
    """The variables of sixteen collisions. Each array is (row, lane)."""

    positions: Any
    velocities: Any
    forces: Any
    gas: Any
    initial_positions: Any  # as the collision began
    initial_velocities: Any


class Outcome(NamedTuple):
    """The result of a collision: the final velocity over the initial speed, and the energies that were lost."""

    along: float  # the beam
    across: float
    translational_loss: float
    rotational_loss: float
    is_stuck: bool


@inline
def _site(d: Vector, pair: PairCoefficients, probe: Probe) -> tuple[Lanes, Vector]:
    """The energy of one gas site at offset `d` from an atom, and the force on the site."""
    square = dot(d, d)
    inverse = rsqrt(square)
    energy, force_over_r = site_terms(
        square, inverse, pair, probe.site_charge * pair.charge * inverse, probe.exponential
    )
    return energy, scaled(force_over_r, d)


@inline
def _add_reaction(forces: Any, atom: int, on_gas: Vector) -> None:
    """Add to an atom's force the reaction to the force `on_gas`."""
    store_vector(forces, 3 * atom, minus(load_vector(forces, 3 * atom), on_gas))


@apart
def _interact(colliders: Colliders, state: CollisionState) -> None:
    """Add the gas's forces to the ion's own, and set the gas's force, torque, potential and nearest distance."""
    probe, count, zero = colliders.probe, len(colliders.masses), splat(0.0)
    centre = load_vector(state.gas, POSITION)
    axis = load_vector(state.gas, AXIS)
    arm = scaled(probe.half_bond, axis)
    energy, nearest2 = zero, splat(1e30)
    force = force_difference = field = (zero, zero, zero)
    for atom in range(count):
        pair = pair_of(colliders.atoms, atom)
        d = minus(centre, load_vector(state.positions, 3 * atom))
        inverse = rsqrt(dot(d, d))
        nearest2 = smaller(dot(d, d), nearest2)
        field = plus(field, pair.charge * inverse * inverse * inverse, d)
        front_energy, on_gas = _site(plus(d, 1.0, arm), pair, probe)
        energy += front_energy
        if probe.half_bond > 0:
            back_energy, on_back = _site(minus(d, arm), pair, probe)
            middle = -(probe.site_charge + probe.site_charge) * pair.charge * inverse
            energy += back_energy + middle
            force_difference = plus(force_difference, 1.0, minus(on_gas, on_back))
            on_gas = plus(plus(on_gas, 1.0, on_back), middle * inverse * inverse, d)
        force = plus(force, 1.0, on_gas)
        _add_reaction(state.forces, atom, on_gas)
    anisotropic = anisotropic_dipole(field, axis, probe.anisotropy)
    dipole = plus(anisotropic, probe.polarizability, field)
    for atom in range(count):
        d = minus(centre, load_vector(state.positions, 3 * atom))
        inverse = rsqrt(dot(d, d))
        induction = plus(dipole, -3.0 * dot(dipole, d) * inverse * inverse, d)
        on_gas = scaled(pair_of(colliders.atoms, atom).charge * inverse * inverse * inverse, induction)
        force = plus(force, 1.0, on_gas)
        _add_reaction(state.forces, atom, on_gas)
    store(state.gas, NEAREST2, 0, nearest2)
    store_vector(state.gas, FORCE, force)
    store_vector(state.gas, TORQUE, plus(cross(arm, force_difference), 1.0, cross(anisotropic, field)))
    store(state.gas, POTENTIAL, 0, energy - 0.5 * dot(dipole, field))


@inline
def _kick(colliders: Colliders, state: CollisionState, gas_step: Lanes, ion_step: Lanes, total_mass: Any) -> None:
    """Advance the velocities by half a step of velocity Verlet."""
    gas = state.gas
    force = load_vector(gas, FORCE)
    store_vector(
        gas, VELOCITY, plus(load_vector(gas, VELOCITY), 0.5 * gas_step * (1.0 / colliders.reduced_mass), force)
    )
    store_vector(
        gas, ANGULAR_MOMENTUM, plus(load_vector(gas, ANGULAR_MOMENTUM), 0.5 * gas_step, load_vector(gas, TORQUE))
    )
    recoil = scaled(1.0 / total_mass, force)  # of the centre of mass, which the reduced mass has taken in
    for atom in range(len(colliders.masses)):
        acceleration = plus(recoil, 1.0 / colliders.masses[atom], load_vector(state.forces, 3 * atom))
        store_vector(
            state.velocities, 3 * atom, plus(load_vector(state.velocities, 3 * atom), 0.5 * ion_step, acceleration)
        )


@inline
def _drift(colliders: Colliders, state: CollisionState, gas_step: Lanes, ion_step: Lanes) -> None:
    """Advance the positions and the rotor's axis by a whole step."""
    gas = state.gas
    store_vector(gas, POSITION, plus(load_vector(gas, POSITION), gas_step, load_vector(gas, VELOCITY)))
    if colliders.rotor_inertia > 0:
        axis, rotation = (
            load_vector(gas, AXIS),
            scaled(gas_step * (1.0 / colliders.rotor_inertia), load_vector(gas, ANGULAR_MOMENTUM)),
        )
        rotated = plus(
            axis, 1.0 + dot(rotation, rotation) * (1 / 3), cross(rotation, axis)
        )  # by the series for a tangent
        store_vector(gas, AXIS, scaled(rsqrt(dot(rotated, rotated)), rotated))
    for row in range(len(state.positions)):
        store(state.positions, row, 0, load(state.positions, row, 0) + ion_step * load(state.velocities, row, 0))


@apart
def advance(colliders: Colliders, state: CollisionState) -> int:
    """Step every lane until some have finished, and return those as bits. A first step has no length."""
    gas = state.gas
    total_mass = 0.0
    for mass in colliders.masses:
        total_mass += mass
    finished = 0
    while not finished:
        steps, nearest2 = load(gas, STEPS, 0), load(gas, NEAREST2, 0)
        is_near = nearest2 < _NEAR_A**2
        far_step = smaller(_FAR_STEP * sqrt(nearest2) * load(gas, PER_SPEED, 0), _LONGEST_STEP)
        force = load_vector(gas, FORCE)
        near_step = smaller(_STRONG_FORCE_STEP * sqrt(rsqrt(dot(force, force) + 1e-9)), splat(colliders.step))
        gas_step = where(steps > 0.5, where(is_near, near_step, far_step), 0.0)
        ion_step = where(is_near, gas_step, 0.0)
        _kick(colliders, state, gas_step, ion_step, total_mass)
        _drift(colliders, state, gas_step, ion_step)
        store(gas, STRAIN, 0, energy_and_forces(colliders.terms, state.positions, state.forces))
        _interact(colliders, state)
        _kick(colliders, state, gas_step, ion_step, total_mass)

        position, velocity = load_vector(gas, POSITION), load_vector(gas, VELOCITY)
        translational = 0.5 * splat(colliders.reduced_mass) * dot(velocity, velocity) + load(gas, POTENTIAL, 0)
        store(gas, START_TRANSLATIONAL, 0, where(steps > 0.5, load(gas, START_TRANSLATIONAL, 0), translational))
        store(gas, STEPS, 0, steps + 1.0)
        has_left = (dot(position, position) > load(gas, EXIT2, 0)) & (dot(position, velocity) > 0.0) & (steps > 0.5)
        finished = bits(has_left | (steps > colliders.max_steps))
    return finished


@inline
def subtract_weighted_mean(masses: Any, array: Any, lane: int) -> float:
    """Subtract the mass-weighted mean from a lane's vectors. Returns the greatest squared length that is left."""
    mean, total_mass, greatest = (0.0, 0.0, 0.0), 0.0, 0.0
    for atom in range(len(masses)):
        mean = plus(mean, masses[atom], lane_vector(array, 3 * atom, lane))
        total_mass += masses[atom]
    for atom in range(len(masses)):
        vector = plus(lane_vector(array, 3 * atom, lane), -1.0 / total_mass, mean)
        set_lane_vector(array, 3 * atom, lane, vector)
        greatest = max(greatest, dot(vector, vector))
    return greatest


@inline
def _copy_lane(source: Any, target: Any, lane: int) -> None:
    for row in range(len(source)):
        target[row, lane] = source[row, lane]


@apart
def redraw_velocities(colliders: Colliders, state: CollisionState, lane: int, kT: float, key: Any, count: int) -> int:
    """Draw Maxwell-Boltzmann velocities for the ion's atoms. Returns the next random count."""
    for atom in range(len(colliders.masses)):
        normals, count = gaussians(key, count)
        set_lane_vector(state.velocities, 3 * atom, lane, scaled(math.sqrt(kT / colliders.masses[atom]), normals))
    return count


@apart
def begin(
    colliders: Colliders,
    state: CollisionState,
    lane: int,
    speed: float,
    impact: float,
    cutoff: float,
    kT: float,
    key: Any,
    count: int,
) -> int:
    """Start a collision from a random direction, with thermal rotation of the gas. Returns the next random count."""
    gas = state.gas
    subtract_weighted_mean(colliders.masses, state.velocities, lane)
    near = math.sqrt(subtract_weighted_mean(colliders.masses, state.positions, lane)) + _NEAR_A
    _copy_lane(state.positions, state.initial_positions, lane)
    _copy_lane(state.velocities, state.initial_velocities, lane)
    start = max(_START_OVER_CUTOFF * cutoff, near + 1.0)
    beam, count = gaussians(key, count)
    beam = scaled(1.0 / math.sqrt(dot(beam, beam)), beam)
    first, second = perpendiculars(beam)
    angle = 2 * math.pi * uniform(key, count)
    impact_vector = plus(scaled(impact * math.cos(angle), first), impact * math.sin(angle), second)
    axis, count = gaussians(key, count + 1)
    axis = scaled(1.0 / math.sqrt(dot(axis, axis)), axis)
    normals, count = gaussians(key, count)
    angular_momentum = cross(axis, normals)
    set_lane_vector(gas, POSITION, lane, plus(impact_vector, -math.sqrt(start * start - impact * impact), beam))
    set_lane_vector(gas, VELOCITY, lane, scaled(speed, beam))
    set_lane_vector(gas, ARRIVAL, lane, beam)
    set_lane_vector(gas, AXIS, lane, axis)
    set_lane_vector(gas, ANGULAR_MOMENTUM, lane, scaled(math.sqrt(kT * colliders.rotor_inertia), angular_momentum))
    gas[START_ROTATIONAL, lane] = 0.5 * kT * dot(angular_momentum, angular_momentum) * (colliders.rotor_inertia > 0)
    gas[EXIT2, lane] = start * start
    gas[PER_SPEED, lane] = 1 / speed
    gas[STEPS, lane] = 0
    return count


@inline
def ion_kinetic_energy(masses: Any, velocities: Any, lane: int) -> float:
    energy = 0.0
    for atom in range(len(masses)):
        velocity = lane_vector(velocities, 3 * atom, lane)
        energy += 0.5 * masses[atom] * dot(velocity, velocity)
    return energy


@inline
def scale_to_energy(masses: Any, velocities: Any, lane: int, kinetic: float) -> None:
    """Rescale a lane's atomic velocities to a kinetic energy."""
    factor = math.sqrt(max(kinetic, 1e-6) / (ion_kinetic_energy(masses, velocities, lane) + 1e-30))
    for row in range(len(velocities)):
        velocities[row, lane] *= factor


@inline
def _has_diverged(masses: Any, state: CollisionState, lane: int, gas_before: float, gas_after: float) -> bool:
    """Whether there is far more kinetic energy than there can be, as when a hydrogen steps into a captured molecule."""
    before = gas_before + ion_kinetic_energy(masses, state.initial_velocities, lane)
    after = gas_after + ion_kinetic_energy(masses, state.velocities, lane)
    return not after < _MOST_GROWTH * before + _MOST_GAIN_EV  # which is true of NaN too


@apart
def finish(colliders: Colliders, state: CollisionState, lane: int, key: Any, count: int) -> Outcome:
    """End a lane's collision and return its outcome. It may use one random number."""
    gas = state.gas
    velocity, angular_momentum = lane_vector(gas, VELOCITY, lane), lane_vector(gas, ANGULAR_MOMENTUM, lane)
    collision_energy = 0.5 * colliders.reduced_mass / gas[PER_SPEED, lane] ** 2
    translational = 0.5 * colliders.reduced_mass * dot(velocity, velocity) + gas[POTENTIAL, lane]
    translational += collision_energy - gas[START_TRANSLATIONAL, lane]
    rotational = 0.5 * dot(angular_momentum, angular_momentum) / max(colliders.rotor_inertia, 1e-9)
    cosine = dot(velocity, lane_vector(gas, ARRIVAL, lane)) / math.sqrt(dot(velocity, velocity))
    gas_before = collision_energy + gas[START_ROTATIONAL, lane]
    has_diverged = _has_diverged(colliders.masses, state, lane, gas_before, translational + rotational)
    gas[FINISHED, lane] += 1
    if has_diverged:
        gas[DIVERGED, lane] += 1
        for row in range(len(state.forces)):
            state.forces[row, lane] = 0
        set_lane_vector(gas, FORCE, lane, (0.0, 0.0, 0.0))
        set_lane_vector(gas, TORQUE, lane, (0.0, 0.0, 0.0))
    is_stuck = has_diverged or gas[STEPS, lane] > colliders.max_steps
    if is_stuck:
        # The gas leaves at random with its initial energies, and the ion is restored. Whatever else were kept of
        # an unfinished collision would pump energy from one motion to another, against detailed balance.
        cosine = 2 * uniform(key, count) - 1
        _copy_lane(state.initial_positions, state.positions, lane)
        _copy_lane(state.initial_velocities, state.velocities, lane)
        translational, rotational = collision_energy, 1.0 * gas[START_ROTATIONAL, lane]
    ratio = math.sqrt(max(translational, 0.0) / collision_energy)
    gas[STEPS, lane] = IDLE
    across = ratio * math.sqrt(max(1 - cosine * cosine, 0.0))
    return Outcome(
        ratio * cosine, across, collision_energy - translational, gas[START_ROTATIONAL, lane] - rotational, is_stuck
    )
