"""Trajectories in the induced-dipole potential about hard spheres, one to a lane.

The lanes share each force evaluation. Each then takes its own leapfrog step, whose straight drift is
traced through the spheres.
"""

import math
from typing import Any, NamedTuple

from iondrift.compute.jit import inline, kernel
from iondrift.compute.lanes import WIDTH, store
from iondrift.compute.random import mix, uniform
from iondrift.compute.threads import cancelled, take
from iondrift.compute.vectors import (
    Vector,
    dot,
    lane_vector,
    load_vector,
    plus,
    scaled,
    set_lane_vector,
    set_row_vector,
    store_vector,
)
from iondrift.scattering.sampling import ENERGY, ENERGY_NODE, OUTGOING, SCATTERED, STATUS, TRAPPED
from iondrift.scattering.spheres.ray_tracing import Surface, reflect
from iondrift.scattering.spheres.sphere_tree import Tree, first_hit, normal_at
from iondrift.scattering.trajectory.integrator import (
    EXIT2,
    FORCES,
    MISMATCH,
    PEAK,
    POSITION,
    STEP,
    STEPS,
    TOTAL,
    VELOCITY,
    ForceModel,
    field_at,
    launch,
    load_axes,
)

POTENTIAL, NEAREST2 = MISMATCH, PEAK  # rows of the state that this integrator has no other use for
ROW, HIT_SPHERE = 0, 1  # rows of the integer state: the trajectory, and the sphere that it has just reached

_STEP_FRACTION = 0.08  # of the distance to the nearest charge
_MAX_STEPS = 5000


class HardCores(NamedTuple):
    """The hard spheres, how they reflect the gas, and one thread's scratch space."""

    tree: Tree
    surface: Surface
    kT: float
    scratch: Any


@inline
def _reflected_velocity(state: Any, lane: int, velocity: Vector, cores: HardCores, row: int, sphere: int) -> Vector:
    """The velocity after a reflection from a sphere."""
    speed = math.sqrt(dot(velocity, velocity))
    key = mix(cores.surface.key, row)
    count = 5 * int(state[STEPS, lane])  # a step may use five random numbers
    normal = normal_at(cores.tree, sphere, lane_vector(state, POSITION, lane))
    direction = scaled(1.0 / speed, velocity)
    if dot(direction, normal) > 0:  # the path has curved away already
        direction = plus(direction, -2.0 * dot(direction, normal), normal)
    direction, diffuse = reflect(direction, normal, cores.surface, key, count)
    if diffuse:  # from the flux-weighted Maxwell distribution
        kinetic = -cores.kT * cores.surface.speed**2 * math.log(uniform(key, count + 3) * uniform(key, count + 4))
        speed = math.sqrt(2.0 * kinetic)
        state[TOTAL, lane] = kinetic + state[POTENTIAL, lane]
    return scaled(speed, direction)


@inline
def _step(state: Any, lane: int, indices: Any, cores: HardCores) -> bool:
    """Finish the last step with the new force, and drift on. Returns whether the gas has left."""
    position = lane_vector(state, POSITION, lane)
    force = lane_vector(state, FORCES, lane)
    velocity = plus(lane_vector(state, VELOCITY, lane), 0.5 * state[STEP, lane], force)
    kinetic = 0.5 * dot(velocity, velocity)
    conserving = state[TOTAL, lane] - state[POTENTIAL, lane]  # the kinetic energy that would conserve the total
    if abs(conserving - kinetic) < 0.2 * kinetic:
        velocity = scaled(math.sqrt(conserving / kinetic), velocity)
    if indices[HIT_SPHERE, lane] >= 0:
        velocity = _reflected_velocity(state, lane, velocity, cores, indices[ROW, lane], indices[HIT_SPHERE, lane])
    if dot(position, position) > state[EXIT2, lane] and dot(position, velocity) > 0 and state[TOTAL, lane] > 0:
        set_lane_vector(state, VELOCITY, lane, velocity)
        return True
    nearest = math.sqrt(state[NEAREST2, lane])
    step = _STEP_FRACTION * nearest / math.sqrt(dot(velocity, velocity) + nearest * math.sqrt(dot(force, force)))
    middle = plus(velocity, 0.5 * step, force)
    speed = math.sqrt(dot(middle, middle))
    direction = scaled(1.0 / speed, middle)
    indices[HIT_SPHERE, lane], distance = first_hit(cores.tree, position, direction, speed * step, -1, cores.scratch)
    state[STEP, lane] = distance / speed
    state[STEPS, lane] += 1
    set_lane_vector(state, POSITION, lane, plus(position, distance, direction))
    set_lane_vector(state, VELOCITY, lane, plus(velocity, 0.5 * distance / speed, force))
    return bool(state[STEPS, lane] >= _MAX_STEPS)


@inline
def _record_outcome(state: Any, lane: int, trajectories: Any, row: int, node_parameters: Any) -> None:
    """Write a finished trajectory's outgoing velocity and status."""
    velocity = lane_vector(state, VELOCITY, lane)
    if state[STEPS, lane] >= _MAX_STEPS:
        gain = 0.0
        trajectories[row, STATUS] = TRAPPED
    else:
        energy_ratio = state[TOTAL, lane] / node_parameters[int(trajectories[row, ENERGY_NODE]), ENERGY]
        gain = math.sqrt(energy_ratio / dot(velocity, velocity))
        trajectories[row, STATUS] = SCATTERED
    set_row_vector(trajectories, row, OUTGOING, scaled(gain, velocity))


@kernel
def integrate_hard_core(
    queue: Any, trajectories: Any, node_parameters: Any, model: ForceModel, cores: HardCores, state: Any, indices: Any
) -> None:
    """Integrate trajectories from the queue, like `integrator.integrate`. `indices` (2, lane) starts as −1."""
    rounds = 0
    busy = WIDTH
    while busy and not (rounds % 64 == 63 and cancelled(queue)):
        (potential, force), nearest2 = field_at(model, load_vector(state, POSITION), load_axes(state), state)
        store_vector(state, FORCES, force)
        store(state, POTENTIAL, 0, potential)
        store(state, NEAREST2, 0, nearest2)
        busy = 0
        for lane in range(WIDTH):
            finished = indices[ROW, lane] >= 0 and _step(state, lane, indices, cores)
            if finished:
                _record_outcome(state, lane, trajectories, indices[ROW, lane], node_parameters)
            if finished or not rounds:
                row, stop = take(queue, 1)
                indices[ROW, lane] = row if row < stop else -1
                indices[HIT_SPHERE, lane] = -1
                if row < stop:
                    launch(state, lane, trajectories, row, node_parameters, model.induction)
                    state[STEP, lane] = 0.0
            busy += indices[ROW, lane] >= 0
        rounds += 1
