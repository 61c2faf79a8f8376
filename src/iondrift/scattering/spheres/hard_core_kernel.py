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
from iondrift.scattering.rays import ENERGY, FATE, LEVEL, OUTGOING, SCATTERED, TRAPPED
from iondrift.scattering.spheres.bouncing import Surface, reflect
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
ROW, TOUCHED = 0, 1  # rows of the integer state: the ray, and the sphere that it has just reached

_STRIDE = 0.08  # of the distance to the nearest charge
_MAX_STEPS = 5000


class Walls(NamedTuple):
    tree: Tree
    surface: Surface
    kT: float
    scratch: Any


@inline
def _rebound(state: Any, lane: int, velocity: Vector, walls: Walls, row: int, sphere: int) -> Vector:
    speed = math.sqrt(dot(velocity, velocity))
    key = mix(walls.surface.key, row)
    count = 5 * int(state[STEPS, lane])  # a step may use five random numbers
    normal = normal_at(walls.tree, sphere, lane_vector(state, POSITION, lane))
    heading = scaled(1.0 / speed, velocity)
    if dot(heading, normal) > 0:  # the path has curved away already
        heading = plus(heading, -2.0 * dot(heading, normal), normal)
    heading, diffuse = reflect(heading, normal, walls.surface, key, count)
    if diffuse:  # from the flux-weighted Maxwell distribution
        kinetic = -walls.kT * walls.surface.speed**2 * math.log(uniform(key, count + 3) * uniform(key, count + 4))
        speed = math.sqrt(2.0 * kinetic)
        state[TOTAL, lane] = kinetic + state[POTENTIAL, lane]
    return scaled(speed, heading)


@inline
def _step(state: Any, lane: int, marks: Any, walls: Walls) -> bool:
    """Finish the last step with the new force, and drift on. Returns whether the gas has left."""
    position = lane_vector(state, POSITION, lane)
    force = lane_vector(state, FORCES, lane)
    velocity = plus(lane_vector(state, VELOCITY, lane), 0.5 * state[STEP, lane], force)
    kinetic = 0.5 * dot(velocity, velocity)
    held = state[TOTAL, lane] - state[POTENTIAL, lane]  # the kinetic energy that would conserve the total
    if abs(held - kinetic) < 0.2 * kinetic:
        velocity = scaled(math.sqrt(held / kinetic), velocity)
    if marks[TOUCHED, lane] >= 0:
        velocity = _rebound(state, lane, velocity, walls, marks[ROW, lane], marks[TOUCHED, lane])
    if dot(position, position) > state[EXIT2, lane] and dot(position, velocity) > 0 and state[TOTAL, lane] > 0:
        set_lane_vector(state, VELOCITY, lane, velocity)
        return True
    nearest = math.sqrt(state[NEAREST2, lane])
    step = _STRIDE * nearest / math.sqrt(dot(velocity, velocity) + nearest * math.sqrt(dot(force, force)))
    middle = plus(velocity, 0.5 * step, force)
    speed = math.sqrt(dot(middle, middle))
    heading = scaled(1.0 / speed, middle)
    marks[TOUCHED, lane], distance = first_hit(walls.tree, position, heading, speed * step, -1, walls.scratch)
    state[STEP, lane] = distance / speed
    state[STEPS, lane] += 1
    set_lane_vector(state, POSITION, lane, plus(position, distance, heading))
    set_lane_vector(state, VELOCITY, lane, plus(velocity, 0.5 * distance / speed, force))
    return bool(state[STEPS, lane] >= _MAX_STEPS)


@inline
def _land(state: Any, lane: int, rays: Any, row: int, levels: Any) -> None:
    velocity = lane_vector(state, VELOCITY, lane)
    if state[STEPS, lane] >= _MAX_STEPS:
        gain = 0.0
        rays[row, FATE] = TRAPPED
    else:
        energy_ratio = state[TOTAL, lane] / levels[int(rays[row, LEVEL]), ENERGY]
        gain = math.sqrt(energy_ratio / dot(velocity, velocity))
        rays[row, FATE] = SCATTERED
    set_row_vector(rays, row, OUTGOING, scaled(gain, velocity))


@kernel
def fly_hard_rays(queue: Any, rays: Any, levels: Any, model: ForceModel, walls: Walls, state: Any, marks: Any) -> None:
    """Like `integrator.fly_rays`. `marks` (2, lane) starts as −1."""
    rounds = 0
    busy = WIDTH
    while busy and not (rounds % 64 == 63 and cancelled(queue)):
        (potential, force), nearest2 = field_at(model, load_vector(state, POSITION), load_axes(state), state)
        store_vector(state, FORCES, force)
        store(state, POTENTIAL, 0, potential)
        store(state, NEAREST2, 0, nearest2)
        busy = 0
        for lane in range(WIDTH):
            finished = marks[ROW, lane] >= 0 and _step(state, lane, marks, walls)
            if finished:
                _land(state, lane, rays, marks[ROW, lane], levels)
            if finished or not rounds:
                row, stop = take(queue, 1)
                marks[ROW, lane] = row if row < stop else -1
                marks[TOUCHED, lane] = -1
                if row < stop:
                    launch(state, lane, rays, row, levels, model.induction)
                    state[STEP, lane] = 0.0
            busy += marks[ROW, lane] >= 0
        rounds += 1
