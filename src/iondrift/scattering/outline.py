"""Start trajectories over an ion's outline, run them and tally the results. Every sampling method shares this."""

import math
from collections.abc import Callable

import numpy as np

from iondrift.compute.threads import Workers
from iondrift.core.units import Array
from iondrift.scattering.grid import REPLICATES
from iondrift.scattering.sampling import (
    DRIFTED,
    ENERGY_NODE,
    STATUS,
    TRAJECTORY_COLUMNS,
    TRAPPED,
    Outline,
    SamplingPlan,
    fill_initial_conditions,
    tally_trajectories,
)
from iondrift.scattering.scatterer import Request, Tally

_BLOCK = 256  # atoms at a time, so that their products with the directions stay in the cache


def even_directions(count: int) -> Array:
    """Unit vectors spread over the sphere on a Fibonacci spiral."""
    index = np.arange(count)
    height = 1 - (2 * index + 1) / count
    radius = np.sqrt(1 - height**2)
    azimuth = index * math.pi * (3 - math.sqrt(5))
    return np.column_stack([radius * np.cos(azimuth), radius * np.sin(azimuth), height])


def farthest_atoms(positions: Array, directions: Array) -> Array:
    """For each direction, the index of the atom that lies farthest along it."""
    farthest_in_block = []
    for start in range(0, len(positions), _BLOCK):
        along = directions @ positions[start : start + _BLOCK].T
        farthest_in_block.append(start + along.argmax(axis=1))
    best = np.array(farthest_in_block)  # (block, direction)
    extent = np.einsum("bdk,dk->bd", positions[best], directions)
    return best[extent.argmax(axis=0), np.arange(len(directions))]


def outline_of(positions: Array) -> Outline:
    """The outline of atoms that are centred on the origin."""
    # A filled ellipsoid's squared semi-axes are five times its variances.
    spread = 5 * positions.T @ positions / len(positions)
    squares, axes = np.linalg.eigh(spread + np.eye(3))
    # Directions are spread evenly over the ellipsoid scaled to a sphere, so a rod's sides are probed too.
    directions = even_directions(256) / np.sqrt(squares) @ axes.T
    extremes = positions[np.unique(farthest_atoms(positions, directions))]
    return Outline(np.ascontiguousarray(extremes.T), spread)


def sample_initial_conditions(
    outline: Outline, node_parameters: Array, request: Request, workers: Workers
) -> tuple[Array, SamplingPlan]:
    """An array with the initial conditions of the requested trajectories, and the plan that ordered them."""
    plan = SamplingPlan(request.key, REPLICATES, request.drawn, np.cumsum(request.counts))
    trajectories = np.empty((REPLICATES * int(plan.ends[-1]), TRAJECTORY_COLUMNS), dtype=np.float32)
    workers.part(0, 0).run(
        lambda queue: fill_initial_conditions(queue, trajectories, outline, node_parameters, plan), len(trajectories)
    )
    return trajectories, plan


def tally_of(trajectories: Array, plan: SamplingPlan, request: Request) -> Tally:
    """Sum the momentum transfer of finished trajectories, and count the trapped and the drifted."""
    tally = Tally.empty(len(request.counts))
    tally.counts[:] = request.counts
    tally_trajectories(trajectories, plan, tally.transfer, tally.drag)
    for status, sums in ((TRAPPED, tally.trapped), (DRIFTED, tally.drifted)):
        nodes = trajectories[trajectories[:, STATUS] == status, ENERGY_NODE].astype(int)
        sums += np.bincount(nodes, minlength=len(sums))
    return tally


def run_trajectories(
    outline: Outline,
    node_parameters: Array,
    request: Request,
    workers: Workers,
    propagate: Callable[[Array, Array], None],
) -> Tally:
    """Sample, run and tally the requested trajectories. `propagate(queue, trajectories)` finds their outcomes."""
    trajectories, plan = sample_initial_conditions(outline, node_parameters, request, workers)
    part, parts = request.part
    if parts == 1:
        workers.run(lambda queue: propagate(queue, trajectories), len(trajectories))
    else:
        replicates = np.concatenate([np.arange(REPLICATES).repeat(count) for count in request.counts])
        chosen = replicates % parts == part
        selected = trajectories[chosen]
        workers.run(lambda queue: propagate(queue, selected), len(selected))
        trajectories[chosen] = selected
        trajectories[~chosen] = 0
    return tally_of(trajectories, plan, request)
