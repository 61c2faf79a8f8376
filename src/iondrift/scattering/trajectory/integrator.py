"""Classical trajectories of the gas about a fixed ion, one to a lane.

The reduced mass is 1, since a deflection depends on the energy alone. Each lane keeps its own step,
and takes a new trajectory as soon as the last one ends.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from iondrift.compute.jit import inline, kernel
from iondrift.compute.lanes import WIDTH, Lanes, Mask, absolute, bits, larger, load, smaller, sqrt, store, where
from iondrift.compute.random import gaussians, mix
from iondrift.compute.threads import cancelled, take
from iondrift.compute.vectors import (
    Vector,
    choose,
    cross,
    dot,
    lane_vector,
    load_vector,
    perpendiculars,
    plus,
    row_vector,
    scaled,
    set_lane_vector,
    set_row_vector,
    store_vector,
)
from iondrift.scattering.sampling import BEAM, DRIFTED, ENERGY, ENERGY_NODE, IMPACT, OUTGOING, START, STATUS, TRAPPED
from iondrift.scattering.trajectory.forces import Axes, Probe, Term, direct_sum
from iondrift.scattering.trajectory.mesh_kernel import mesh_sum
from iondrift.scattering.trajectory.mesh_layout import SCRATCH_ROWS

# The Runge-Kutta-Nyström pair RKN6(4)6FM of Dormand, El-Mikkawy & Prince, IMA J. Numer. Anal. 1987,
# 7, 235. Its last stage is the next step's first, so a sixth-order step costs five forces.
_NODES = np.array([0, 1 / 10, 3 / 10, 7 / 10, 17 / 25, 1], dtype=np.float32)
_COUPLING = np.array(
    [
        [0, 0, 0, 0, 0],
        [1 / 200, 0, 0, 0, 0],
        [-1 / 2200, 1 / 22, 0, 0, 0],
        [637 / 6600, -7 / 110, 7 / 33, 0, 0],
        [225437 / 1968750, -30073 / 281250, 65569 / 281250, -9367 / 984375, 0],
        [151 / 2142, 5 / 116, 385 / 1368, 55 / 168, -6250 / 28101],
    ],
    dtype=np.float32,
)
_VELOCITY_WEIGHTS = np.array([151 / 2142, 25 / 522, 275 / 684, 275 / 252, -78125 / 112404, 1 / 12], dtype=np.float32)
_ERROR_WEIGHTS = _VELOCITY_WEIGHTS - np.array(
    [1349 / 157500, 7873 / 45000, 27457 / 90000, 521683 / 630000, -2 / 5, 1 / 12], dtype=np.float32
)
_STAGES = len(_NODES)

# Rows of the state array, which has a column for each lane. FORCES holds a vector for each stage.
POSITION, VELOCITY, AXES, FORCES = 0, 3, 6, 15
TOTAL, STEP, EXIT2, STEPS, DRIFT, PEAK, MISMATCH = range(FORCES + 3 * _STAGES, FORCES + 3 * _STAGES + 7)
SCRATCH = MISMATCH + 1
STATE_ROWS = SCRATCH + 2 * SCRATCH_ROWS

MAX_STEPS = 3000  # beyond this a trajectory counts as trapped, and leaves the way it is heading
MAX_DRIFT = 0.05  # the energy corrected along the way, over the peak kinetic energy, that flags a trajectory


class StepControl(NamedTuple):
    """How long the steps may be, and where a trajectory may end."""

    energy: float  # the relative error that is allowed in one step
    velocity: float  # the same
    safety: float  # the fraction that is taken of the step that would just have those errors
    most_growth: float
    approach: float  # a step covers at most this fraction of the way to the nearest atom's repulsion
    contact_A: float  # where that repulsion begins
    exit_fraction: float  # of the starting distance


# `benchmarks/scaling.py steps` measures how far the first moves a cross section.
QUICK = StepControl(0.01, 0.06, safety=0.85, most_growth=6.0, approach=0.75, contact_A=2.0, exit_fraction=0.7)
PRECISE = StepControl(0.003, 0.003, safety=0.75, most_growth=3.0, approach=0.6, contact_A=0.0, exit_fraction=1.0)


class ForceModel(NamedTuple):
    """What the integrator needs to evaluate the ion-gas potential and to control its error."""

    atoms: Any
    probe: Probe
    induction: float  # the potential far away is minus this over r⁴
    control: StepControl
    mesh: Any  # None for the direct sum


@inline
def _sum_forces(mesh: Any, model: ForceModel, position: Vector, axes: Axes, state: Any) -> tuple[Term, Lanes]:
    """Sum the forces directly, or with the mesh if there is one."""
    if mesh is None:  # decided at compile time, so small ions never wait for the mesh's code
        return direct_sum(model.atoms, model.probe, position, axes)
    return mesh_sum(mesh, model.probe, position, axes, state[SCRATCH:])


@inline
def field_at(model: ForceModel, position: Vector, axes: Axes, state: Any) -> tuple[Term, Lanes]:
    """The energy and force in every lane, and the squared distance to the nearest atom."""
    return _sum_forces(model.mesh, model, position, axes, state)


@inline
def launch(state: Any, lane: int, trajectories: Any, row: int, node_parameters: Any, induction: float) -> None:
    """Start a trajectory far away, with the energy and angular momentum that it had at infinity."""
    beam = row_vector(trajectories, row, BEAM)
    impact = row_vector(trajectories, row, IMPACT)
    node = int(trajectories[row, ENERGY_NODE])
    energy = node_parameters[node, ENERGY]
    b = math.sqrt(dot(impact, impact))
    distance = max(node_parameters[node, START], 3.0 * b)
    side = scaled(1.0 / b, impact) if b > 1e-6 else perpendiculars(beam)[0]
    distance2 = distance * distance
    potential = -induction / (distance2 * distance2)
    speed = math.sqrt(2.0 * (energy - potential))
    offset = b / math.sqrt(1.0 - potential / energy)  # less than b, since the gas has gained speed
    position = plus(scaled(offset, side), -math.sqrt(distance2 - offset * offset), beam)
    set_lane_vector(state, POSITION, lane, position)
    set_lane_vector(state, VELOCITY, lane, scaled(speed, beam))
    set_lane_vector(state, FORCES, lane, scaled(4.0 * potential / distance2, position))
    set_lane_vector(state, AXES, lane, beam)
    set_lane_vector(state, AXES + 3, lane, side)
    set_lane_vector(state, AXES + 6, lane, cross(beam, side))
    state[TOTAL, lane] = energy
    state[PEAK, lane] = energy
    state[EXIT2, lane] = distance2
    state[STEP, lane] = 0.45 * distance / speed  # the ion fills less than half of the starting sphere
    state[STEPS, lane] = 0.0
    state[DRIFT, lane] = 0.0
    state[MISMATCH, lane] = 0.0


@inline
def _orient_at_random(state: Any, lane: int, trajectories: Any, row: int) -> None:
    """Give the gas a random axis. The beam's own digits seed it, so it does not depend on who runs the trajectory."""
    beam = row_vector(trajectories, row, BEAM)
    key = mix(np.uint64((beam[0] + 2.0) * 2.0**40), np.uint64((beam[1] + 2.0) * 2.0**40))
    axis, _ = gaussians(key, 0)
    axis = scaled(1.0 / math.sqrt(dot(axis, axis)), axis)
    second, third = perpendiculars(axis)
    set_lane_vector(state, AXES, lane, axis)
    set_lane_vector(state, AXES + 3, lane, second)
    set_lane_vector(state, AXES + 6, lane, third)


@inline
def _record_outcome(state: Any, lane: int, trajectories: Any, row: int) -> None:
    """Write a finished trajectory's outgoing direction and status."""
    velocity = lane_vector(state, VELOCITY, lane)
    set_row_vector(trajectories, row, OUTGOING, scaled(1.0 / math.sqrt(dot(velocity, velocity)), velocity))
    if state[STEPS, lane] >= MAX_STEPS:
        trajectories[row, STATUS] = TRAPPED
    elif abs(state[DRIFT, lane]) > MAX_DRIFT * state[PEAK, lane]:
        trajectories[row, STATUS] = DRIFTED


@inline
def load_axes(state: Any) -> Axes:
    return load_vector(state, AXES), load_vector(state, AXES + 3), load_vector(state, AXES + 6)


@inline
def _weighted_forces(state: Any, weights: Any, count: int) -> Any:
    """A weighted sum of the forces at the first `count` stages."""
    total = scaled(weights[0], load_vector(state, FORCES))
    for stage in range(1, count):
        total = plus(total, weights[stage], load_vector(state, FORCES + 3 * stage))
    return total


@inline
def _conserve_energy(state: Any, accepted: Mask, kinetic: Lanes, excess: Lanes) -> Lanes:
    """The factor on the velocity that removes `excess` energy.

    Without it a slow molecule that loses a little energy in a deep well could never leave.
    """
    is_corrected = absolute(excess) < 0.2 * kinetic  # at a turning point, wait for the next step
    store(state, DRIFT, 0, load(state, DRIFT, 0) + where(accepted & is_corrected, excess, 0.0))
    store(state, MISMATCH, 0, where(accepted, where(is_corrected, 0.0, excess), load(state, MISMATCH, 0)))
    store(state, PEAK, 0, larger(where(accepted, kinetic, 0.0), load(state, PEAK, 0)))
    return where(is_corrected, sqrt(1.0 - excess / kinetic), 1.0)


@inline
def _clearance_A(control: StepControl, nearest2: Lanes, earlier2: Lanes) -> Lanes:
    """How far the next step may go and jump no atom, from the squared distances to the nearest now and just before."""
    nearest = sqrt(nearest2)
    approach = larger(control.approach * (nearest - control.contact_A), 0.65 * control.contact_A)
    return where(nearest2 > earlier2, control.approach * nearest + control.contact_A, approach)


@inline
def _advance(state: Any, model: ForceModel) -> int:
    """Try one step in every lane. Returns the lanes that have finished, as bits."""
    start = load_vector(state, POSITION)
    velocity = load_vector(state, VELOCITY)
    step = load(state, STEP, 0)
    end = start
    potential = nearest2 = earlier2 = step  # gives them a type; the last stage's values are used
    for stage in range(1, _STAGES):
        mean_force = _weighted_forces(state, _COUPLING[stage], stage)
        end = plus(start, step, plus(scaled(_NODES[stage], velocity), step, mean_force))
        earlier2 = nearest2
        (potential, force), nearest2 = field_at(model, end, load_axes(state), state)
        store_vector(state, FORCES + 3 * stage, force)
    final = plus(velocity, step, _weighted_forces(state, _VELOCITY_WEIGHTS, _STAGES))

    total = load(state, TOTAL, 0)
    kinetic = 0.5 * dot(final, final)
    excess = kinetic + potential - total
    scale = total + 0.5 * dot(velocity, velocity)
    velocity_error = scaled(step * (1.0 / model.control.velocity), _weighted_forces(state, _ERROR_WEIGHTS, _STAGES))
    energy_error = (excess - load(state, MISMATCH, 0)) / (scale * model.control.energy)
    error2 = dot(velocity_error, velocity_error) / scale + energy_error * energy_error
    accepted = error2 < 1.0  # false for NaN, which a step into an atom's core can give

    velocity = choose(accepted, scaled(_conserve_energy(state, accepted, kinetic, excess), final), velocity)
    position = choose(accepted, end, start)
    store_vector(state, POSITION, position)
    store_vector(state, VELOCITY, velocity)
    forces = choose(accepted, load_vector(state, FORCES + 3 * (_STAGES - 1)), load_vector(state, FORCES))
    store_vector(state, FORCES, forces)

    growth = smaller(larger(model.control.safety / sqrt(sqrt(sqrt(error2))), 0.3), model.control.most_growth)
    clearance_step = _clearance_A(model.control, nearest2, earlier2) / sqrt(2.0 * larger(kinetic, total))
    store(state, STEP, 0, where(accepted, smaller(clearance_step, step * growth), step * growth))
    steps = load(state, STEPS, 0) + 1.0
    store(state, STEPS, 0, steps)
    left = (dot(position, position) > model.control.exit_fraction**2 * load(state, EXIT2, 0)) & (
        dot(position, velocity) > 0.0
    )
    return bits(left | (steps > MAX_STEPS - 0.5))


@kernel
def integrate(queue: Any, trajectories: Any, node_parameters: Any, model: ForceModel, state: Any, rows: Any) -> None:
    """Integrate trajectories from the queue, filling in their outgoing direction and status.

    `state` and `rows` are this thread's scratch space.
    """
    vacant = (1 << WIDTH) - 1  # this and `busy` have a bit for each lane
    busy = 0
    rounds = 0
    following, stop = 0, 0  # the trajectories that this thread has claimed
    while True:
        for lane in range(WIDTH if vacant else 0):
            if not vacant >> lane & 1:
                continue
            if busy >> lane & 1:
                _record_outcome(state, lane, trajectories, rows[lane])
            if following >= stop:
                following, stop = take(queue, 4)
            if following < stop:
                rows[lane] = following
                following += 1
                busy |= 1 << lane
                launch(state, lane, trajectories, rows[lane], node_parameters, model.induction)
                if model.probe.has_one_orientation:
                    _orient_at_random(state, lane, trajectories, rows[lane])
            else:
                busy &= ~(1 << lane)
                state[STEP, lane] = 0.0
        rounds += 1
        if not busy or (rounds % 16 == 0 and cancelled(queue)):
            return
        vacant = _advance(state, model) & busy


@kernel
def evaluate(points: Any, model: ForceModel, state: Any, out: Any) -> None:
    """Fill `out` (4, n) with the energy and force at `points` (3, n), for the axes in `state`."""
    for column in range(0, points.shape[1], WIDTH):
        position = load(points, 0, column), load(points, 1, column), load(points, 2, column)
        (energy, force), _ = field_at(model, position, load_axes(state), state)
        store(out, 0, column, energy)
        for axis in range(3):
            store(out, 1 + axis, column, force[axis])
