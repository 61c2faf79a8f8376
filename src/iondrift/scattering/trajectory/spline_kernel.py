"""The smooth part of the forces: spread atoms on the mesh, and read it back. The lanes hold nodes along z."""

import math
from typing import Any

import numpy as np

from iondrift.compute.jit import inline, kernel
from iondrift.compute.lanes import WIDTH, Lanes, load, splat, store, total
from iondrift.compute.vectors import Vector, combine, dot, load_vector, minus, plus, scaled, set_lane_vector
from iondrift.scattering.trajectory.forces import CHARGE, DISPERSION, Term, X, Y, Z
from iondrift.scattering.trajectory.mesh_layout import (
    COMMON,
    DIAGONAL,
    FIELD,
    LONDON,
    OFF_DIAGONAL,
    OFFSET,
    ORIGIN,
    POTENTIAL,
    SPACING,
    SPLINE,
    STRIDE_X,
    STRIDE_Y,
    THIRD,
    WEIGHTS,
    Mesh,
)


def _spline_table() -> np.ndarray:
    """Row SPLINE·n + k: the coefficient of the kth highest power in the nth derivative of each node's weight."""
    table = np.zeros((4, SPLINE, WIDTH), dtype=np.float32)
    for node in range(SPLINE):
        pieces = np.poly1d(0)
        for k in range(SPLINE - node):
            pieces += np.poly1d([1, SPLINE - 1 - node - k]) ** 5 * ((-1) ** k * math.comb(SPLINE, k))
        weight = np.polyadd(np.zeros(SPLINE), pieces.coeffs / 120)
        for order in range(4):
            table[order, order:, node] = np.polyder(weight, order)
    return table.reshape(-1, WIDTH)


_SPLINES = _spline_table()


@inline
def _weights(fraction: float, order: int) -> Lanes:
    """The B-spline weights of a stencil's nodes, or their derivative of this order."""
    value = load(_SPLINES, SPLINE * order + order, 0)
    for k in range(order + 1, SPLINE):
        value = value * fraction + load(_SPLINES, SPLINE * order + k, 0)
    return value


@inline
def _locate(point: Vector, geometry: Any, layout: Any) -> tuple[int, Vector]:
    """The first node of a point's stencil, and its fractional position between nodes."""
    origin = (geometry[ORIGIN], geometry[ORIGIN + 1], geometry[ORIGIN + 2])
    x, y, z = scaled(1.0 / geometry[SPACING], minus(point, origin))
    first = layout[OFFSET] + (int(x) - 2) * layout[STRIDE_X] + (int(y) - 2) * layout[STRIDE_Y] + int(z) - 2
    return first, (x - int(x), y - int(y), z - int(z))


@kernel
def spread(atoms: Any, geometry: Any, layout: Any, values: Any, scratch: Any) -> None:
    """Share each atom's charge and dispersion among the nodes of one level."""
    for i in range(atoms.shape[1]):
        first, (x, y, z) = _locate((1.0 * atoms[X, i], 1.0 * atoms[Y, i], 1.0 * atoms[Z, i]), geometry, layout)
        store(scratch, 0, 0, _weights(x, 0))
        store(scratch, 1, 0, _weights(y, 0))
        charge = atoms[CHARGE, i] * _weights(z, 0)
        dispersion = atoms[DISPERSION, i] * _weights(z, 0)
        for a in range(SPLINE):
            for b in range(SPLINE):
                node = first + a * layout[STRIDE_X] + b * layout[STRIDE_Y]
                share = scratch[0, a] * scratch[1, b]
                store(values, POTENTIAL, node, load(values, POTENTIAL, node) + share * charge)
                store(values, LONDON, node, load(values, LONDON, node) + share * dispersion)


@inline
def _along_y(mesh: Mesh, row: int, node: int, stride: int, scratch: Any, order: int) -> Lanes:
    value = splat(0.0)
    for b in range(SPLINE):
        value += scratch[WEIGHTS + 4 + order, b] * load(mesh.values, row, node + b * stride)
    return value


@inline
def read_mesh(mesh: Mesh, level: int, sites: float, point: Vector, scratch: Any, lane: int) -> None:
    """Write the smooth field, its first two derivatives and the smooth dispersion to one lane's scratch."""
    layout = mesh.layout[level]
    per_A = 1.0 / mesh.geometry[level, SPACING]
    first, (x, y, z) = _locate(point, mesh.geometry[level], layout)
    for order in range(4):
        store(scratch, WEIGHTS + order, 0, _weights(x, order) * per_A**order)
        store(scratch, WEIGHTS + 4 + order, 0, _weights(y, order) * per_A**order)
    # Each sum is named for its derivatives in x and y.
    p = px = py = pxx = pxy = pyy = pxxx = pxxy = pxyy = pyyy = u = ux = uy = splat(0.0)
    for a in range(SPLINE):
        node = first + a * layout[STRIDE_X]
        stride = layout[STRIDE_Y]
        w = scratch[WEIGHTS, a]
        wx = scratch[WEIGHTS + 1, a]
        wxx = scratch[WEIGHTS + 2, a]
        wxxx = scratch[WEIGHTS + 3, a]
        row = _along_y(mesh, POTENTIAL, node, stride, scratch, 0)
        row_y = _along_y(mesh, POTENTIAL, node, stride, scratch, 1)
        row_yy = _along_y(mesh, POTENTIAL, node, stride, scratch, 2)
        row_yyy = _along_y(mesh, POTENTIAL, node, stride, scratch, 3)
        p += w * row
        px += wx * row
        pxx += wxx * row
        pxxx += wxxx * row
        py += w * row_y
        pxy += wx * row_y
        pxxy += wxx * row_y
        pyy += w * row_yy
        pxyy += wx * row_yy
        pyyy += w * row_yyy
        london = _along_y(mesh, LONDON, node, stride, scratch, 0)
        london_y = _along_y(mesh, LONDON, node, stride, scratch, 1)
        u += w * london
        ux += wx * london
        uy += w * london_y
    z0 = _weights(z, 0)
    z1 = _weights(z, 1) * per_A
    z2 = _weights(z, 2) * per_A**2
    z3 = _weights(z, 3) * per_A**3
    scratch[COMMON, lane] = -sites * total(u * z0)
    set_lane_vector(scratch, COMMON + 1, lane, scaled(sites, (total(ux * z0), total(uy * z0), total(u * z1))))
    set_lane_vector(scratch, FIELD, lane, (-total(px * z0), -total(py * z0), -total(p * z1)))
    set_lane_vector(scratch, DIAGONAL, lane, (total(pxx * z0), total(pyy * z0), total(p * z2)))
    set_lane_vector(scratch, OFF_DIAGONAL, lane, (total(py * z1), total(px * z1), total(pxy * z0)))
    if sites > 1:  # ∂x, ∂y and ∂z of φxx, φyy and φzz; then φxyz
        set_lane_vector(scratch, THIRD, lane, (total(pxxx * z0), total(pxxy * z0), total(pxx * z1)))
        set_lane_vector(scratch, THIRD + 3, lane, (total(pxyy * z0), total(pyyy * z0), total(pyy * z1)))
        set_lane_vector(scratch, THIRD + 6, lane, (total(px * z2), total(py * z2), total(p * z3)))
        scratch[THIRD + 9, lane] = total(pxy * z1)


@inline
def read_far(mesh: Mesh, point: Vector, scratch: Any, lane: int) -> None:
    """Write the field of a point charge, which the ion is taken as beyond the last mesh level."""
    first = mesh.charge / dot(point, point) ** 1.5
    x, y, z = scaled(3.0 * first / dot(point, point), point)
    set_lane_vector(scratch, FIELD, lane, scaled(first, point))
    set_lane_vector(scratch, DIAGONAL, lane, (x * point[0] - first, y * point[1] - first, z * point[2] - first))
    set_lane_vector(scratch, OFF_DIAGONAL, lane, (y * point[2], z * point[0], x * point[1]))


@inline
def smooth_quadrupole(scratch: Any, e: Vector, moment: Any) -> Term:
    """A point quadrupole along `e` in the mesh's potential, for all lanes."""
    squares = (e[0] * e[0], e[1] * e[1], e[2] * e[2])
    products = scaled(2.0, (e[1] * e[2], e[2] * e[0], e[0] * e[1]))
    # The gradients of the potential's six second derivatives.
    xx = load_vector(scratch, THIRD)
    yy = load_vector(scratch, THIRD + 3)
    zz = load_vector(scratch, THIRD + 6)
    xyz = load(scratch, THIRD + 9, 0)
    yz = (xyz, yy[2], zz[1])
    zx = (xx[2], xyz, zz[0])
    xy = (xx[1], yy[0], xyz)
    gradient = plus(combine((xx, yy, zz), squares), 1.0, combine((yz, zx, xy), products))
    curvature = dot(squares, load_vector(scratch, DIAGONAL)) + dot(products, load_vector(scratch, OFF_DIAGONAL))
    return Term(moment * curvature, scaled(-moment, gradient))
