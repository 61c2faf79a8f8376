"""Ray tracing among hard spheres: projections, soft-edged projections, and specular or diffuse reflections."""

import math
from typing import Any, NamedTuple

from iondrift.compute.jit import inline, kernel
from iondrift.compute.lanes import larger, load, splat, total, where
from iondrift.compute.random import mix, uniform
from iondrift.compute.threads import take
from iondrift.compute.vectors import Vector, dot, minus, perpendiculars, plus, row_vector, scaled, set_row_vector
from iondrift.scattering.sampling import BEAM, IMPACT, OUTGOING, SCATTERED, STATUS, TRAPPED
from iondrift.scattering.spheres.sphere_tree import (
    NODES,
    RADIUS,
    Tree,
    closest_approach,
    first_hit,
    normal_at,
    push_children,
)

MAX_REFLECTIONS = 10_000

# The mean of (speed of re-emission)/(speed of arrival), each over its own distribution. A rigid
# body's paths do not depend on the speeds, so the mean serves for every trajectory and adds no noise.
MEAN_SPEED_RATIO = 9 * math.pi / 32

CONTACT, STRENGTH = RADIUS + 1, RADIUS + 2  # rows that a soft-edged tree carries


class Surface(NamedTuple):
    """How the spheres reflect or absorb the gas, and the random stream for it."""

    key: Any
    accommodation: float  # the probability that a reflection is diffuse
    speed: float  # of diffuse re-emission, as a fraction of the thermal speed
    absorbing: bool


@inline
def reflect(direction: Vector, normal: Vector, surface: Surface, key: Any, count: int) -> tuple[Vector, bool]:
    """The direction after a reflection, and whether it is diffuse. Uses three random numbers from `count` on."""
    if uniform(key, count) >= surface.accommodation:
        return plus(direction, -2.0 * dot(direction, normal), normal), False
    first, second = perpendiculars(normal)
    sine2 = uniform(key, count + 1)  # the cosine law
    angle = 2.0 * math.pi * uniform(key, count + 2)
    sideways = plus(scaled(math.cos(angle), first), math.sin(angle), second)
    return plus(scaled(math.sqrt(1.0 - sine2), normal), math.sqrt(sine2), sideways), True


@inline
def _trace(tree: Tree, surface: Surface, trajectories: Any, row: int, size: float, scratch: Any) -> None:
    """Trace one trajectory through its reflections, and write its outgoing velocity."""
    direction = row_vector(trajectories, row, BEAM)
    speed = 1.0
    sphere = -1
    key = mix(surface.key, row)
    point = plus(row_vector(trajectories, row, IMPACT), -size, direction)
    for reflection in range(MAX_REFLECTIONS + 1):
        sphere, distance = first_hit(tree, point, direction, 4.0 * size, sphere, scratch)
        if sphere < 0:
            break
        if surface.absorbing or reflection == MAX_REFLECTIONS:
            speed = 0.0
            trajectories[row, STATUS] = SCATTERED if surface.absorbing else TRAPPED
            break
        point = plus(point, distance, direction)
        direction, diffuse = reflect(direction, normal_at(tree, sphere, point), surface, key, 3 * reflection)
        if diffuse:
            speed = surface.speed * MEAN_SPEED_RATIO
    set_row_vector(trajectories, row, OUTGOING, scaled(speed, direction))


@kernel
def trace_reflections(queue: Any, trajectories: Any, tree: Tree, surface: Surface, size: float, scratch: Any) -> None:
    """Trace trajectories from the queue through spheres that lie within `size` of the origin."""
    while True:
        start, stop = take(queue, 64)
        if start >= stop:
            return
        for row in range(start, stop):
            _trace(tree, surface, trajectories, row, size, scratch)


@inline
def _summed_deflection(tree: Tree, point: Vector, direction: Vector, size: float, scratch: Any) -> float:
    """The small-angle deflection Σ strength/b⁶ by the atoms near a ray; very large if it passes within contact."""
    deflection = 0.0
    stacked = push_children(tree, 0, point, direction, 4.0 * size, scratch, 0)
    while stacked and deflection < 1e3:
        stacked -= 1
        child = tree.children[int(scratch[NODES, stacked])]
        if child >= 0:
            stacked = push_children(tree, child, point, direction, 4.0 * size, scratch, stacked)
            continue
        first = -1 - child
        _, impact2 = closest_approach(tree, first, point, direction)
        contact = load(tree.spheres, CONTACT, first)
        cutoff = load(tree.spheres, RADIUS, first)
        strength = load(tree.spheres, STRENGTH, first)
        inverse2 = splat(1.0) / larger(impact2, 1e-3)
        each = where(impact2 < cutoff * cutoff, strength * inverse2 * inverse2 * inverse2, 0.0)
        deflection += total(where(impact2 < contact * contact, 1e6, each))
    return deflection


@kernel
def trace_soft_projection(
    queue: Any, trajectories: Any, tree: Tree, charge: Vector, induction: float, size: float, scratch: Any
) -> None:
    """Absorb the fraction χ²/(2 + χ²) of each ray, where χ sums the small-angle deflections by every atom.

    The induced dipole adds `induction`/b⁴ about the point `charge`.
    """
    while True:
        start, stop = take(queue, 64)
        if start >= stop:
            return
        for row in range(start, stop):
            direction = row_vector(trajectories, row, BEAM)
            impact = row_vector(trajectories, row, IMPACT)
            offset = minus(charge, impact)
            impact2 = max(dot(offset, offset) - dot(offset, direction) ** 2, 1e-3)
            angle = (
                _summed_deflection(tree, plus(impact, -size, direction), direction, size, scratch)
                + induction / impact2**2
            )
            set_row_vector(trajectories, row, OUTGOING, scaled(2.0 / (2.0 + angle * angle), direction))
