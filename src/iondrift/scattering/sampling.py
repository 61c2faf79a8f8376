"""The initial conditions of trajectories, by importance sampling, and the sums over their outcomes.

A trajectory starts with a beam direction and an impact vector, from a scrambled Sobol point. Impact points are
uniform over the ion's outline in that orientation, widened by the range of its forces, with a power-law tail
beyond. Each trajectory carries its sampling weight, which is an area.
"""

import math
from typing import Any, NamedTuple

from iondrift.compute.jit import inline, kernel
from iondrift.compute.random import mix, sobol
from iondrift.compute.threads import take
from iondrift.compute.vectors import Vector, dot, perpendiculars, plus, project, row_vector, scaled, set_row_vector

# Columns of the trajectory array. OUTGOING is the final velocity over the initial speed.
BEAM, IMPACT, OUTGOING, AREA, ENERGY_NODE, STATUS = 0, 3, 6, 9, 10, 11
TRAJECTORY_COLUMNS = 12
SCATTERED, TRAPPED, DRIFTED = 0, 1, 2

# Columns of the node parameters, which have a row for each energy node.
ENERGY, MARGIN, TAIL, START = range(4)

# The tail's density falls as b² to this power. So does the momentum that polarisation transfers,
# which keeps the weighted estimate bounded however far out an impact point lies.
_TAIL_POWER = 4.0


class Outline(NamedTuple):
    """The ion's outline, over which impact points are sampled."""

    extremes: Any  # (3, n): the atoms that bound it
    spread: Any  # (3, 3): the squared semi-axes of an ellipsoid like it


class SamplingPlan(NamedTuple):
    """Which trajectories to sample. They are ordered by energy node, then by replicate."""

    key: Any
    replicates: int
    drawn: int  # Sobol points that each replicate has used already
    ends: Any  # for each energy node, the running total of trajectories in one replicate


@inline
def _beam(key: Any, index: int) -> Vector:
    """A beam direction, uniform over the sphere."""
    height = 1.0 - 2.0 * sobol(key, index, 1)
    radius = math.sqrt(1.0 - height * height)
    azimuth = 2.0 * math.pi * sobol(key, index, 2)
    return radius * math.cos(azimuth), radius * math.sin(azimuth), height


@inline
def _ellipse_map(outline: Outline, beam: Vector, margin: float) -> tuple[float, float, float]:
    """The 2-D map (xx, xy, yy) that takes a circle to an ellipse like the ion's projection."""
    first, second = perpendiculars(beam)
    spread = (row_vector(outline.spread, 0, 0), row_vector(outline.spread, 1, 0), row_vector(outline.spread, 2, 0))
    image = project(spread, first)
    xx = dot(image, first)
    xy = dot(image, second)
    yy = dot(project(spread, second), second)
    root = math.sqrt(max(xx * yy - xy * xy, 0.0))
    scale = 1.0 / math.sqrt(max(xx + yy + 2.0 * root, 1e-12))
    return (xx + root) * scale + margin, xy * scale, (yy + root) * scale + margin


@inline
def _radius(u: float, edge: float, tail: float) -> tuple[float, float]:
    """A radius from the uniform number `u`, and its sampling weight as an area.

    Beyond the edge, the density in r² is (1 + (r² − edge²)/scale)^(−p).
    """
    scale = 2.0 * edge * tail
    outer = scale / (_TAIL_POWER - 1.0)
    total = edge * edge + outer
    if u * total <= edge * edge:
        return math.sqrt(u * total), math.pi * total
    stretch = ((1.0 - u) * total / outer) ** (-1.0 / (_TAIL_POWER - 1.0))
    return math.sqrt(edge * edge + scale * (stretch - 1.0)), math.pi * total * stretch**_TAIL_POWER


@inline
def _initial_conditions(
    outline: Outline, key: Any, index: int, margin: float, tail: float
) -> tuple[Vector, Vector, float]:
    """One trajectory's beam direction, impact vector and sampling weight."""
    beam = _beam(key, index)
    first, second = perpendiculars(beam)
    xx, xy, yy = _ellipse_map(outline, beam, margin)
    determinant = xx * yy - xy * xy
    angle = 2.0 * math.pi * sobol(key, index, 3)
    cos, sin = math.cos(angle), math.sin(angle)
    outward = plus(scaled(xx * cos + xy * sin, first), xy * cos + yy * sin, second)
    normal = scaled(1.0 / determinant, plus(scaled(yy * cos - xy * sin, first), xx * sin - xy * cos, second))
    support = 0.0  # how far the outline reaches along the normal
    points = outline.extremes
    for i in range(points.shape[1]):
        support = max(support, dot(normal, (points[0, i], points[1, i], points[2, i])))
    per_length = math.sqrt(dot(normal, normal))
    radius, area = _radius(sobol(key, index, 0), support + margin * per_length, tail * per_length)
    return beam, scaled(radius, outward), area * determinant


@kernel
def fill_initial_conditions(
    queue: Any, trajectories: Any, outline: Outline, node_parameters: Any, plan: SamplingPlan
) -> None:
    """Fill in the beam direction, impact vector, area and energy node of every trajectory."""
    node = 0
    while True:
        start, stop = take(queue, 256)
        if start >= stop:
            return
        for row in range(start, stop):
            while row >= plan.ends[node] * plan.replicates:
                node += 1
            before = plan.ends[node - 1] if node else 0
            replicate, offset = divmod(row - before * plan.replicates, plan.ends[node] - before)
            # Each energy node takes the next part of the replicate's sequence, so that neighbouring
            # energies fill each other's gaps.
            key = mix(plan.key, replicate)
            index = plan.drawn + before + offset
            beam, impact, area = _initial_conditions(
                outline, key, index, node_parameters[node, MARGIN], node_parameters[node, TAIL]
            )
            set_row_vector(trajectories, row, BEAM, beam)
            set_row_vector(trajectories, row, IMPACT, impact)
            trajectories[row, AREA] = area
            trajectories[row, ENERGY_NODE] = node
            trajectories[row, STATUS] = SCATTERED


@kernel
def tally_trajectories(trajectories: Any, plan: SamplingPlan, transfer: Any, drag: Any) -> None:
    """Add each trajectory's momentum transfer to `transfer` (by angle) and to the tensor `drag`.

    Sharing a trajectory linearly between two angles keeps both Q(1) and Q(2) exact.
    """
    row = 0
    last = transfer.shape[2] - 1
    for node in range(len(plan.ends)):
        count = plan.ends[node] - (plan.ends[node - 1] if node else 0)
        for replicate in range(plan.replicates):
            for _ in range(count):
                beam = row_vector(trajectories, row, BEAM)
                lost = plus(beam, -1.0, row_vector(trajectories, row, OUTGOING))
                versine = dot(beam, lost)  # 1 − (g′/g)·cos χ
                angle_index = min(max(0.5 * versine, 0.0), 1.0) * last
                below = min(int(angle_index), last - 1)
                transfer[node, replicate, below] += trajectories[row, AREA] * versine * (below + 1 - angle_index)
                transfer[node, replicate, below + 1] += trajectories[row, AREA] * versine * (angle_index - below)
                for i in range(3):
                    for j in range(3):
                        drag[node, replicate, i, j] += trajectories[row, AREA] * beam[i] * lost[j]
                row += 1
