"""Straight rays among hard spheres: shadows, soft-edged shadows, and specular or diffuse reflections."""

import math
from typing import Any, NamedTuple

from iondrift.compute.jit import inline, kernel
from iondrift.compute.lanes import larger, load, splat, total, where
from iondrift.compute.random import mix, uniform
from iondrift.compute.threads import take
from iondrift.compute.vectors import Vector, dot, minus, perpendiculars, plus, row_vector, scaled, set_row_vector
from iondrift.scattering.rays import BEAM, FATE, IMPACT, OUTGOING, SCATTERED, TRAPPED
from iondrift.scattering.spheres.sphere_tree import NODES, RADIUS, Tree, first_hit, normal_at, passing, push_children

MAX_REFLECTIONS = 10_000

# The mean of (speed of re-emission)/(speed of arrival), each over its own distribution. A rigid
# shape's paths do not depend on the speeds, so the mean serves for every ray and adds no noise.
MEAN_SPEED_RATIO = 9 * math.pi / 32

CONTACT, STRENGTH = RADIUS + 1, RADIUS + 2  # rows that a soft-edged tree carries


class Surface(NamedTuple):
    key: Any
    accommodation: float  # the chance that a reflection is diffuse
    speed: float  # of diffuse re-emission, as a part of the thermal speed
    absorbing: bool


@inline
def reflect(heading: Vector, normal: Vector, surface: Surface, key: Any, count: int) -> tuple[Vector, bool]:
    """The new direction, and whether it is diffuse. Uses three random numbers from `count` on."""
    if uniform(key, count) >= surface.accommodation:
        return plus(heading, -2.0 * dot(heading, normal), normal), False
    first, second = perpendiculars(normal)
    sine2 = uniform(key, count + 1)  # the cosine law
    angle = 2.0 * math.pi * uniform(key, count + 2)
    sideways = plus(scaled(math.cos(angle), first), math.sin(angle), second)
    return plus(scaled(math.sqrt(1.0 - sine2), normal), math.sqrt(sine2), sideways), True


@inline
def _bounce(tree: Tree, surface: Surface, rays: Any, row: int, size: float, scratch: Any) -> None:
    heading = row_vector(rays, row, BEAM)
    speed = 1.0
    sphere = -1
    key = mix(surface.key, row)
    point = plus(row_vector(rays, row, IMPACT), -size, heading)
    for reflection in range(MAX_REFLECTIONS + 1):
        sphere, distance = first_hit(tree, point, heading, 4.0 * size, sphere, scratch)
        if sphere < 0:
            break
        if surface.absorbing or reflection == MAX_REFLECTIONS:
            speed = 0.0
            rays[row, FATE] = SCATTERED if surface.absorbing else TRAPPED
            break
        point = plus(point, distance, heading)
        heading, diffuse = reflect(heading, normal_at(tree, sphere, point), surface, key, 3 * reflection)
        if diffuse:
            speed = surface.speed * MEAN_SPEED_RATIO
    set_row_vector(rays, row, OUTGOING, scaled(speed, heading))


@kernel
def bounce_rays(queue: Any, rays: Any, tree: Tree, surface: Surface, size: float, scratch: Any) -> None:
    """Follow rays from the queue through a shape that lies within `size` of the origin."""
    while True:
        start, stop = take(queue, 64)
        if start >= stop:
            return
        for row in range(start, stop):
            _bounce(tree, surface, rays, row, size, scratch)


@inline
def _summed_pull(tree: Tree, point: Vector, heading: Vector, size: float, scratch: Any) -> float:
    """Σ strength/b⁶ over the atoms near the ray; infinite if it passes within contact of one."""
    pull = 0.0
    stacked = push_children(tree, 0, point, heading, 4.0 * size, scratch, 0)
    while stacked and pull < 1e3:
        stacked -= 1
        child = tree.children[int(scratch[NODES, stacked])]
        if child >= 0:
            stacked = push_children(tree, child, point, heading, 4.0 * size, scratch, stacked)
            continue
        first = -1 - child
        _, miss2 = passing(tree, first, point, heading)
        contact = load(tree.spheres, CONTACT, first)
        reach = load(tree.spheres, RADIUS, first)
        strength = load(tree.spheres, STRENGTH, first)
        inverse2 = splat(1.0) / larger(miss2, 1e-3)
        each = where(miss2 < reach * reach, strength * inverse2 * inverse2 * inverse2, 0.0)
        pull += total(where(miss2 < contact * contact, 1e6, each))
    return pull


@kernel
def shade_rays(queue: Any, rays: Any, tree: Tree, charge: Vector, induction: float, size: float, scratch: Any) -> None:
    """Absorb the part χ²/(2 + χ²) of each ray, where χ sums the small-angle deflections by every atom.

    The induced dipole adds `induction`/b⁴ about the point `charge`.
    """
    while True:
        start, stop = take(queue, 64)
        if start >= stop:
            return
        for row in range(start, stop):
            heading = row_vector(rays, row, BEAM)
            impact = row_vector(rays, row, IMPACT)
            offset = minus(charge, impact)
            miss2 = max(dot(offset, offset) - dot(offset, heading) ** 2, 1e-3)
            angle = _summed_pull(tree, plus(impact, -size, heading), heading, size, scratch) + induction / miss2**2
            set_row_vector(rays, row, OUTGOING, scaled(2.0 / (2.0 + angle * angle), heading))
