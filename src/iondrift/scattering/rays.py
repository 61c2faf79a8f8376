"""Incoming gas molecules: where they start, and how their outcomes are added up.

A ray is a beam direction and an impact vector, from a scrambled Sobol point. Impact points are uniform
over the ion's outline in that orientation, widened by the reach of its forces, with a power-law tail
beyond. Each ray carries the area that it stands for.
"""

import math
from typing import Any, NamedTuple

from iondrift.compute.jit import inline, kernel
from iondrift.compute.random import mix, sobol
from iondrift.compute.threads import take
from iondrift.compute.vectors import Vector, dot, perpendiculars, plus, project, row_vector, scaled, set_row_vector

# Columns of the ray array. OUTGOING is the final velocity over the initial speed.
BEAM, IMPACT, OUTGOING, AREA, LEVEL, FATE = 0, 3, 6, 9, 10, 11
RAY_COLUMNS = 12
SCATTERED, TRAPPED, DRIFTED = 0, 1, 2

# Columns of the level array, which has a row for each collision energy.
ENERGY, MARGIN, TAIL, START = range(4)

# The tail's density falls as b² to this power. So does the momentum that polarisation transfers,
# which keeps the weighted estimate bounded however far out a ray lands.
_TAIL_POWER = 4.0


class Outline(NamedTuple):
    """The ion's shape, for aiming rays."""

    extremes: Any  # (3, n): the atoms that bound it
    spread: Any  # (3, 3): the squared semi-axes of an ellipsoid like it


class Draw(NamedTuple):
    """Which rays to make. They are ordered by level, then by replicate."""

    key: Any
    replicates: int
    drawn: int  # Sobol points that each replicate has used already
    ends: Any  # for each level, the running total of rays in one replicate


@inline
def _beam(key: Any, index: int) -> Vector:
    height = 1.0 - 2.0 * sobol(key, index, 1)
    radius = math.sqrt(1.0 - height * height)
    azimuth = 2.0 * math.pi * sobol(key, index, 2)
    return radius * math.cos(azimuth), radius * math.sin(azimuth), height


@inline
def _stretch(outline: Outline, beam: Vector, margin: float) -> tuple[float, float, float]:
    """The 2-D map (xx, xy, yy) that takes a circle to an ellipse like the ion's shadow."""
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
    """A radius from the uniform number `u`, and the area that it stands for.

    Beyond the edge, the density in r² is (1 + (r² − edge²)/scale)^(−p).
    """
    scale = 2.0 * edge * tail
    outer = scale / (_TAIL_POWER - 1.0)
    whole = edge * edge + outer
    if u * whole <= edge * edge:
        return math.sqrt(u * whole), math.pi * whole
    stretch = ((1.0 - u) * whole / outer) ** (-1.0 / (_TAIL_POWER - 1.0))
    return math.sqrt(edge * edge + scale * (stretch - 1.0)), math.pi * whole * stretch**_TAIL_POWER


@inline
def _aim(outline: Outline, key: Any, index: int, margin: float, tail: float) -> tuple[Vector, Vector, float]:
    beam = _beam(key, index)
    first, second = perpendiculars(beam)
    xx, xy, yy = _stretch(outline, beam, margin)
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
def aim_rays(queue: Any, rays: Any, outline: Outline, levels: Any, draw: Draw) -> None:
    """Fill in the beam, impact vector, area and level of every ray."""
    level = 0
    while True:
        start, stop = take(queue, 256)
        if start >= stop:
            return
        for row in range(start, stop):
            while row >= draw.ends[level] * draw.replicates:
                level += 1
            before = draw.ends[level - 1] if level else 0
            replicate, offset = divmod(row - before * draw.replicates, draw.ends[level] - before)
            # Each level takes the next stretch of the replicate's sequence, so that neighbouring
            # energies fill each other's gaps.
            key = mix(draw.key, replicate)
            index = draw.drawn + before + offset
            beam, impact, area = _aim(outline, key, index, levels[level, MARGIN], levels[level, TAIL])
            set_row_vector(rays, row, BEAM, beam)
            set_row_vector(rays, row, IMPACT, impact)
            rays[row, AREA] = area
            rays[row, LEVEL] = level
            rays[row, FATE] = SCATTERED


@kernel
def tally_rays(rays: Any, draw: Draw, transfer: Any, drag: Any) -> None:
    """Add each ray's momentum transfer to `transfer` (by angle) and to the tensor `drag`.

    Sharing a ray linearly between two angles keeps both Q(1) and Q(2) exact.
    """
    row = 0
    last = transfer.shape[2] - 1
    for level in range(len(draw.ends)):
        count = draw.ends[level] - (draw.ends[level - 1] if level else 0)
        for replicate in range(draw.replicates):
            for _ in range(count):
                beam = row_vector(rays, row, BEAM)
                lost = plus(beam, -1.0, row_vector(rays, row, OUTGOING))
                versine = dot(beam, lost)  # 1 − (g′/g)·cos χ
                place = min(max(0.5 * versine, 0.0), 1.0) * last
                below = min(int(place), last - 1)
                transfer[level, replicate, below] += rays[row, AREA] * versine * (below + 1 - place)
                transfer[level, replicate, below + 1] += rays[row, AREA] * versine * (place - below)
                for i in range(3):
                    for j in range(3):
                        drag[level, replicate, i, j] += rays[row, AREA] * beam[i] * lost[j]
                row += 1
