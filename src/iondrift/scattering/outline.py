"""Aim rays at an ion's outline and add up what they did. Every sampling method shares this."""

import math
from collections.abc import Callable

import numpy as np

from iondrift.compute.threads import Workers
from iondrift.core.units import Array
from iondrift.scattering import rays as kernels
from iondrift.scattering.grid import REPLICATES
from iondrift.scattering.rays import Draw, Outline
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
    winners = []
    for start in range(0, len(positions), _BLOCK):
        along = directions @ positions[start : start + _BLOCK].T
        winners.append(start + along.argmax(axis=1))
    best = np.array(winners)  # (block, direction)
    reach = np.einsum("bdk,dk->bd", positions[best], directions)
    return best[reach.argmax(axis=0), np.arange(len(directions))]


def outline_of(positions: Array) -> Outline:
    """The outline of atoms that are centred on the origin."""
    # A filled ellipsoid's squared semi-axes are five times its variances.
    spread = 5 * positions.T @ positions / len(positions)
    squares, axes = np.linalg.eigh(spread + np.eye(3))
    # Directions are spread evenly over the shape made round, so a rod's sides are probed too.
    directions = even_directions(256) / np.sqrt(squares) @ axes.T
    extremes = positions[np.unique(farthest_atoms(positions, directions))]
    return Outline(np.ascontiguousarray(extremes.T), spread)


def aim(outline: Outline, levels: Array, request: Request, workers: Workers) -> tuple[Array, Draw]:
    draw = Draw(request.key, REPLICATES, request.drawn, np.cumsum(request.counts))
    rays = np.empty((REPLICATES * int(draw.ends[-1]), kernels.RAY_COLUMNS), dtype=np.float32)
    workers.part(0, 0).run(lambda queue: kernels.aim_rays(queue, rays, outline, levels, draw), len(rays))
    return rays, draw


def tally_of(rays: Array, draw: Draw, request: Request) -> Tally:
    tally = Tally.empty(len(request.counts))
    tally.counts[:] = request.counts
    kernels.tally_rays(rays, draw, tally.transfer, tally.drag)
    for fate, sums in ((kernels.TRAPPED, tally.trapped), (kernels.DRIFTED, tally.drifted)):
        levels = rays[rays[:, kernels.FATE] == fate, kernels.LEVEL].astype(int)
        sums += np.bincount(levels, minlength=len(sums))
    return tally


def shoot(
    outline: Outline, levels: Array, request: Request, workers: Workers, fly: Callable[[Array, Array], None]
) -> Tally:
    """Aim the requested rays, let `fly(queue, rays)` find where each goes, and tally them."""
    rays, draw = aim(outline, levels, request, workers)
    part, parts = request.part
    if parts == 1:
        workers.run(lambda queue: fly(queue, rays), len(rays))
    else:
        replicates = np.concatenate([np.arange(REPLICATES).repeat(count) for count in request.counts])
        chosen = replicates % parts == part
        own = rays[chosen]
        workers.run(lambda queue: fly(queue, own), len(own))
        rays[chosen] = own
        rays[~chosen] = 0
    return tally_of(rays, draw, request)
