"""The spatial index of the hard-sphere methods: a tree of boxes with sixteen children to a node.

One vector instruction tests a ray against all of a node's children. Spheres are sorted along a Morton
curve, so building the tree is one sort and a few reductions.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from iondrift.compute.jit import inline
from iondrift.compute.lanes import WIDTH, Lanes, bits, larger, load, lowest_bit, smaller, splat, sqrt, store
from iondrift.compute.vectors import Vector, dot, minus, plus

RADIUS = 3  # rows of the spheres: x, y, z, radius, then any values that travel with them
LOW, HIGH = 0, 3  # rows of the boxes
NODES, _DISTANCES, _LANE_DISTANCES, SCRATCH_ROWS = range(4)  # a stack of boxes, and room for one vector
_FAR_AWAY = 1e15  # where padding lies


class Tree(NamedTuple):
    """A bounding-volume hierarchy of the spheres."""

    spheres: Any  # (row, sphere), padded to whole leaves
    boxes: Any  # (6, node). The root's children come first, and the leaves last.
    children: Any  # for each node, its first child in `boxes`; for a leaf, minus one minus its first sphere


def _morton_order(positions: Any) -> Any:
    low = positions.min(axis=0)
    extent = max(float((positions.max(axis=0) - low).max()), 1e-9)
    cells = ((positions - low) * (1023 / extent)).astype(np.int64)
    spread = np.zeros(1024, dtype=np.int64)  # each number, with two zeros between its bits
    for bit in range(10):
        spread |= ((np.arange(1024) >> bit) & 1) << (3 * bit)
    codes = spread[cells[:, 0]] | spread[cells[:, 1]] << 1 | spread[cells[:, 2]] << 2
    # With the index in the low bits, a plain sort, which NumPy vectorises, gives the order.
    return np.sort(codes << 32 | np.arange(len(codes))) & 0xFFFFFFFF


def _padded(rows: Any, value: float) -> Any:
    return np.pad(rows, ((0, 0), (0, -rows.shape[1] % WIDTH)), constant_values=value)


def build_tree(positions: Any, radii: Any, *carried: Any) -> Tree:
    """Index spheres by position. Each array in `carried` becomes a further row of `spheres`."""
    order = _morton_order(positions)
    spheres = np.array([column.astype(np.float32)[order] for column in (*positions.T, radii, *carried)])
    low, high = spheres[:RADIUS] - spheres[RADIUS], spheres[:RADIUS] + spheres[RADIUS]
    tiers: list[Any] = []
    while not tiers or low.shape[1] > WIDTH:
        starts = np.arange(0, low.shape[1], WIDTH)
        low = np.minimum.reduceat(low, starts, axis=1)
        high = np.maximum.reduceat(high, starts, axis=1)
        tiers.insert(0, _padded(np.vstack([low, high]), _FAR_AWAY))
    offsets = np.cumsum([tier.shape[1] for tier in tiers])
    children = [offset + WIDTH * np.arange(tier.shape[1]) for offset, tier in zip(offsets, tiers[:-1], strict=False)]
    children.append(-1 - WIDTH * np.arange(tiers[-1].shape[1]))
    padded = _padded(spheres, 0.0)
    padded[:RADIUS, len(order) :] = _FAR_AWAY
    return Tree(padded, np.hstack(tiers), np.concatenate(children))


def scratch_space() -> Any:
    return np.zeros((SCRATCH_ROWS, 10 * WIDTH), dtype=np.float32)  # node numbers below 2²⁴ are exact


@inline
def _slab(
    tree: Tree, axis: int, first: int, start: float, direction: float, near: Lanes, far: Lanes
) -> tuple[Lanes, Lanes]:
    """Narrow the interval in which a ray is inside each box, by the slab test along one axis."""
    inverse = 1.0 / (direction if abs(direction) > 1e-12 else 1e-12)
    low = (load(tree.boxes, LOW + axis, first) - start) * inverse
    high = (load(tree.boxes, HIGH + axis, first) - start) * inverse
    return larger(near, smaller(low, high)), smaller(far, larger(low, high))


@inline
def push_children(
    tree: Tree, first: int, start: Vector, direction: Vector, limit: float, scratch: Any, size: int
) -> int:
    """Stack the boxes that the ray enters before `limit`, the nearest on top. Returns the stack's size."""
    near, far = _slab(tree, 0, first, start[0], direction[0], splat(0.0), splat(limit))
    near, far = _slab(tree, 1, first, start[1], direction[1], near, far)
    near, far = _slab(tree, 2, first, start[2], direction[2], near, far)
    store(scratch, _LANE_DISTANCES, 0, near)
    entered = bits(near < far)
    bottom = size
    while entered:
        lane = lowest_bit(entered)
        entered &= entered - 1
        place = size
        while place > bottom and scratch[_DISTANCES, place - 1] < scratch[_LANE_DISTANCES, lane]:
            scratch[NODES, place] = scratch[NODES, place - 1]
            scratch[_DISTANCES, place] = scratch[_DISTANCES, place - 1]
            place -= 1
        scratch[NODES, place] = first + lane
        scratch[_DISTANCES, place] = scratch[_LANE_DISTANCES, lane]
        size += 1
    return size


@inline
def closest_approach(tree: Tree, first: int, start: Vector, direction: Vector) -> tuple[Lanes, Lanes]:
    """For a leaf's spheres: how far along the ray each centre lies, and its squared distance from the ray."""
    offset = minus((load(tree.spheres, 0, first), load(tree.spheres, 1, first), load(tree.spheres, 2, first)), start)
    along = dot(offset, direction)
    across = plus(offset, 0.0 - along, direction)
    return along, dot(across, across)


@inline
def first_hit(tree: Tree, start: Vector, direction: Vector, limit: float, skip: int, scratch: Any) -> tuple[int, float]:
    """The first sphere but `skip` that a ray meets within `limit`, or −1, and the distance travelled."""
    found = -1
    size = push_children(tree, 0, start, direction, limit, scratch, 0)
    while size:
        size -= 1
        if scratch[_DISTANCES, size] >= limit:
            continue
        child = tree.children[int(scratch[NODES, size])]
        if child >= 0:
            size = push_children(tree, child, start, direction, limit, scratch, size)
            continue
        first = -1 - child
        along, impact2 = closest_approach(tree, first, start, direction)
        radius = load(tree.spheres, RADIUS, first)
        depth2 = radius * radius - impact2
        # Only spheres whose centre lies ahead count, so rounding cannot trap a ray in a crease.
        hits = bits((depth2 > 0.0) & (along > 0.0))
        store(scratch, _LANE_DISTANCES, 0, larger(along - sqrt(larger(depth2, 0.0)), 0.0))
        while hits:
            lane = lowest_bit(hits)
            hits &= hits - 1
            if scratch[_LANE_DISTANCES, lane] < limit and first + lane != skip:
                found = first + lane
                limit = 1.0 * scratch[_LANE_DISTANCES, lane]
    return found, limit


@inline
def normal_at(tree: Tree, sphere: int, point: Vector) -> Vector:
    """A sphere's outward unit normal at a point."""
    offset = minus(point, (tree.spheres[0, sphere], tree.spheres[1, sphere], tree.spheres[2, sphere]))
    length = math.sqrt(dot(offset, offset))
    return offset[0] / length, offset[1] / length, offset[2] / length
