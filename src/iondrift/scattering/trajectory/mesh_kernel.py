"""Forces whose cost does not grow with the ion: near atoms one by one, and all the rest from a mesh.

The 1/r and 1/r⁶ of every atom are split into a smooth part, which is exact beyond the cut-off and lives
on the mesh, and a remainder that vanishes there. Nothing is truncated. Here the lanes hold sixteen
atoms of one trajectory's neighbourhood, and the pair terms are those of the direct sum.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from iondrift.compute.jit import apart, inline, kernel
from iondrift.compute.lanes import (
    WIDTH,
    Lanes,
    bits,
    larger,
    least,
    load,
    lowest_bit,
    rsqrt,
    smaller,
    splat,
    store,
    total,
    where,
)
from iondrift.compute.vectors import (
    Vector,
    combine,
    dot,
    lane_vector,
    load_vector,
    minus,
    plus,
    project,
    scaled,
    set_lane_vector,
    store_vector,
)
from iondrift.scattering.trajectory.forces import (
    ATOM_ROWS,
    CHARGE,
    CORE,
    DECAY,
    DISPERSION,
    REPULSION,
    Axes,
    Electric,
    Pair,
    Probe,
    Term,
    X,
    Y,
    Z,
    add_along,
    add_charge,
    add_orientation,
    add_terms,
    free_energy,
    induction,
    no_electric,
    no_term,
    site_terms,
)

SPLINE = 6  # quintic B-splines, whose third derivative the quadrupole's force needs
POTENTIAL, LONDON = 0, 1  # rows of the mesh values: smooth Σq/r, and smooth ΣB/r⁶
ORIGIN, SPACING, MARGIN = 0, 3, 4  # columns of a level's geometry
OFFSET, STRIDE_X, STRIDE_Y = 0, 1, 2  # and of its layout

# Rows of the scratch space, which has a column for each lane.
PLACE, FRAME, WEIGHTS = 0, 3, 12
COMMON, ORIENTED, FIELD, ISOTROPIC, DIAGONAL, OFF_DIAGONAL, NEAREST2, THIRD = 20, 24, 36, 39, 40, 43, 46, 47
SCRATCH_ROWS = THIRD + 10


def _taylor(power: float, order: int) -> np.ndarray:
    """The series of (1 + t)^power, highest term first."""
    terms = [1.0]
    for k in range(order):
        terms.append(terms[-1] * ((power - k) / (k + 1)))
    return np.array(terms[::-1])


# Inside the cut-off, with t = r²/rc² − 1, these stand in for rc/r and (rc/r)⁶.
SMOOTH_COULOMB = _taylor(-0.5, 4)
SMOOTH_LONDON = _taylor(-3.0, 3)
# And these for (rc/r)³, (rc/r)⁵ and (rc/r)⁷.
_FIRST = np.polyder(SMOOTH_COULOMB, 1) * -2
_SECOND = np.polyder(SMOOTH_COULOMB, 2) * (4 / 3)
_THIRD = np.polyder(SMOOTH_COULOMB, 3) * (-8 / 15)
_LONDON_SLOPE = 2 * np.polyder(SMOOTH_LONDON)
_LANE_NUMBERS = np.arange(WIDTH, dtype=np.float32)[None]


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


class Mesh(NamedTuple):
    axes: Any  # (3, 3): the ion's principal axes, which the rest is aligned with
    atoms: Any  # sorted by cell, z fastest, and padded by a vector's width
    starts: Any  # (x, y, z + 1): each cell's first atom
    low: Any  # the corners of the atoms' box
    high: Any
    cell: Any  # its size
    cutoff: float
    charge: float
    values: Any  # every level's nodes
    geometry: Any  # a row for each level, each twice as coarse as the last
    layout: Any


@inline
def _polynomial(coefficients: Any, t: Lanes) -> Lanes:
    value = splat(coefficients[0])
    for k in range(1, len(coefficients)):
        value = value * t + coefficients[k]
    return value


@inline
def _weights(fraction: float, order: int) -> Lanes:
    value = load(_SPLINES, SPLINE * order + order, 0)
    for k in range(order + 1, SPLINE):
        value = value * fraction + load(_SPLINES, SPLINE * order + k, 0)
    return value


@inline
def _locate(point: Vector, geometry: Any, layout: Any) -> tuple[int, Vector]:
    """The first node of a point's stencil, and its place between nodes."""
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
def _read_mesh(mesh: Mesh, level: int, sites: float, point: Vector, scratch: Any, lane: int) -> None:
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
def _read_far(mesh: Mesh, point: Vector, scratch: Any, lane: int) -> None:
    """Beyond the last level the ion is a point charge."""
    first = mesh.charge / dot(point, point) ** 1.5
    x, y, z = scaled(3.0 * first / dot(point, point), point)
    set_lane_vector(scratch, FIELD, lane, scaled(first, point))
    set_lane_vector(scratch, DIAGONAL, lane, (x * point[0] - first, y * point[1] - first, z * point[2] - first))
    set_lane_vector(scratch, OFF_DIAGONAL, lane, (y * point[2], z * point[0], x * point[1]))


@inline
def _smooth_quadrupole(scratch: Any, e: Vector, moment: Any) -> Term:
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
    slope = plus(combine((xx, yy, zz), squares), 1.0, combine((yz, zx, xy), products))
    curvature = dot(squares, load_vector(scratch, DIAGONAL)) + dot(products, load_vector(scratch, OFF_DIAGONAL))
    return Term(moment * curvature, scaled(-moment, slope))


class _Near(NamedTuple):
    common: Term
    a: Term
    b: Term
    c: Term
    electric: Electric
    nearest2: Any


@inline
def _less_smooth(sums: Term, d: Vector, axis: int, second: Lanes, third: Lanes) -> Term:
    """Take off the part of an atom's smooth quadrupole energy that depends on the orientation."""
    force = plus(sums.force, -15.0 * third * d[axis] * d[axis], d)
    extra = 6.0 * second * d[axis]
    force = add_along(force, axis, extra)
    return Term(sums.energy - 0.5 * extra * d[axis], force)


@inline
def _add_block(sums: _Near, mesh: Mesh, probe: Probe, point: Vector, frame: Axes, block: Any, count: int) -> _Near:
    """Add up to sixteen atoms' exact terms, less their smooth ones. A two-site gas's sums are in its own frame."""
    per_cutoff2 = 1.0 / mesh.cutoff**2
    two_sites = probe.half_bond > 0
    used = load(_LANE_NUMBERS, 0, 0) < count
    on = where(used, 1.0, 0.0)
    d = scaled(on, minus(point, load_vector(block, X)))
    if two_sites:
        d = project(frame, d)
    r2 = where(used, dot(d, d), mesh.cutoff**2)
    q = on * load(block, CHARGE, 0)
    london = on * load(block, DISPERSION, 0)
    pair = Pair(q, on * load(block, REPULSION, 0), london, load(block, DECAY, 0), on * load(block, CORE, 0))
    inverse = rsqrt(r2)
    t = smaller(r2 * per_cutoff2 - 1.0, 0.0)
    unit = q * (per_cutoff2 / mesh.cutoff)
    exact = q * inverse * inverse * inverse
    smooth = unit * _polynomial(_FIRST, t)
    second = unit * per_cutoff2 * _polynomial(_SECOND, t)
    electric = add_charge(sums.electric, d, splat(0.0), exact - smooth, exact * inverse * inverse - second)
    london = london * ((2.0 if two_sites else 1.0) * per_cutoff2**3)
    energy = london * _polynomial(SMOOTH_LONDON, t)
    push = london * -per_cutoff2 * _polynomial(_LONDON_SLOPE, t)
    a, b, c = sums.a, sums.b, sums.c
    if two_sites:
        moment = probe.site_charge * probe.half_bond**2
        energy += moment * smooth - 2.0 * probe.site_charge * q * inverse
        push += 3.0 * moment * second - 2.0 * probe.site_charge * exact
        second = moment * second
        third = moment * per_cutoff2**2 * unit * _polynomial(_THIRD, t)
        a = _less_smooth(add_orientation(a, d, r2, 0, pair, probe), d, 0, second, third)
        b = _less_smooth(add_orientation(b, d, r2, 1, pair, probe), d, 1, second, third)
        c = _less_smooth(add_orientation(c, d, r2, 2, pair, probe), d, 2, second, third)
    else:
        site_energy, site_push = site_terms(r2, inverse, pair, splat(0.0), probe.exponential)
        energy += site_energy
        push += site_push
    common = Term(sums.common.energy + energy, plus(sums.common.force, push, d))
    return _Near(common, a, b, c, electric, smaller(r2, sums.nearest2))


@inline
def _cells(mesh: Mesh, axis: int, centre: float, reach: float) -> tuple[int, int]:
    """The range of cells along an axis that lie within `reach` of `centre`."""
    count = mesh.starts.shape[axis] - (axis == 2)  # z has a spare cell, which ends each column
    first = (centre - reach - mesh.low[axis]) / mesh.cell[axis]
    last = (centre + reach - mesh.low[axis]) / mesh.cell[axis]
    return min(max(int(first), 0), count), min(max(int(last + 1.0), 0), count)


@inline
def _gap2(mesh: Mesh, axis: int, centre: float, index: int) -> float:
    """The squared distance along an axis from `centre` to a cell."""
    from_middle = abs(centre - mesh.low[axis] - (index + 0.5) * mesh.cell[axis])
    return float(max(from_middle - 0.5 * mesh.cell[axis], 0.0) ** 2)


@inline
def _put_total(scratch: Any, row: int, lane: int, a: Vector) -> None:
    set_lane_vector(scratch, row, lane, (total(a[0]), total(a[1]), total(a[2])))


@inline
def _put_term(scratch: Any, row: int, lane: int, term: Term) -> None:
    scratch[row, lane] = total(term.energy)
    _put_total(scratch, row + 1, lane, term.force)


@inline
def _sum_near(mesh: Mesh, probe: Probe, point: Vector, scratch: Any, near: Any, lane: int) -> None:
    frame = (
        lane_vector(scratch, FRAME, lane),
        lane_vector(scratch, FRAME + 3, lane),
        lane_vector(scratch, FRAME + 6, lane),
    )
    sums = _Near(no_term(), no_term(), no_term(), no_term(), no_electric(), splat(mesh.cutoff**2))
    atoms = mesh.atoms
    # Atoms in range are packed into the first rows of `near`. Few lanes would be in use otherwise.
    count = 0
    found = False
    for i in range(*_cells(mesh, 0, point[0], mesh.cutoff)):
        for j in range(*_cells(mesh, 1, point[1], mesh.cutoff)):
            left2 = mesh.cutoff**2 - _gap2(mesh, 0, point[0], i) - _gap2(mesh, 1, point[1], j)
            if left2 <= 0:
                continue
            bottom, top = _cells(mesh, 2, point[2], math.sqrt(left2))
            stop = mesh.starts[i, j, top]
            for first in range(mesh.starts[i, j, bottom], stop, WIDTH):
                d = minus(point, (load(atoms, X, first), load(atoms, Y, first), load(atoms, Z, first)))
                inside = bits((dot(d, d) < mesh.cutoff**2) & (load(_LANE_NUMBERS, 0, 0) < stop - first))
                while inside:
                    atom = np.uint64(first + lowest_bit(inside))
                    inside &= inside - 1
                    found = True
                    for row in range(ATOM_ROWS):
                        near[row, np.uint64(count)] = atoms[row, atom]
                    count += 1
                    if count == WIDTH:
                        sums = _add_block(sums, mesh, probe, point, frame, near, WIDTH)
                        count = 0
    if count:
        sums = _add_block(sums, mesh, probe, point, frame, near, count)
    if found:
        _put_term(near, COMMON, lane, sums.common)
        _put_total(near, FIELD, lane, sums.electric.field)
        _put_total(near, DIAGONAL, lane, sums.electric.diagonal)
        _put_total(near, OFF_DIAGONAL, lane, sums.electric.off_diagonal)
        near[ISOTROPIC, lane] = total(sums.electric.isotropic)
        scratch[NEAREST2, lane] = least(sums.nearest2)
        if probe.half_bond > 0:
            _put_term(near, ORIENTED, lane, sums.a)
            _put_term(near, ORIENTED + 4, lane, sums.b)
            _put_term(near, ORIENTED + 8, lane, sums.c)


@inline
def _gather(mesh: Mesh, probe: Probe, scratch: Any, near: Any, lane: int) -> None:
    point = lane_vector(scratch, PLACE, lane)
    outside = 0.0  # how far the point is from the atoms' box
    for axis in range(3):
        outside = max(outside, mesh.low[axis] - point[axis], point[axis] - mesh.high[axis])
    if not dot(point, point) < 1e30:  # a failed step
        scratch[COMMON, lane] = math.nan
        return
    scratch[NEAREST2, lane] = max(outside, mesh.cutoff) ** 2
    if outside < mesh.cutoff:
        _sum_near(mesh, probe, point, scratch, near, lane)
    for level in range(len(mesh.geometry)):
        if outside < mesh.geometry[level, MARGIN]:
            _read_mesh(mesh, level, 2.0 if probe.half_bond > 0 else 1.0, point, scratch, lane)
            return
    _read_far(mesh, point, scratch, lane)


@inline
def _term(scratch: Any, row: int) -> Term:
    return Term(load(scratch, row, 0), load_vector(scratch, row + 1))


@inline
def _turned(term: Term, frame: Axes) -> Term:
    return Term(term.energy, project(frame, term.force))


@apart
def mesh_sum(mesh: Mesh, probe: Probe, position: Vector, axes: Axes, space: Any) -> tuple[Term, Lanes]:
    """Like `forces.direct_sum`. `space` has twice SCRATCH_ROWS rows. The nearest distance is a lower bound."""
    scratch, near = space[:SCRATCH_ROWS], space[SCRATCH_ROWS:]
    m = mesh.axes
    principal = ((m[0, 0], m[0, 1], m[0, 2]), (m[1, 0], m[1, 1], m[1, 2]), (m[2, 0], m[2, 1], m[2, 2]))
    frame = (project(principal, axes[0]), project(principal, axes[1]), project(principal, axes[2]))
    for row in range(len(space)):
        store(space, row, 0, splat(0.0))
    store_vector(scratch, PLACE, project(principal, position))
    for axis in range(3):
        store_vector(scratch, FRAME + 3 * axis, frame[axis])
    for lane in range(WIDTH):
        _gather(mesh, probe, scratch, near, lane)
    zero, one = splat(0.0), splat(1.0)
    if not probe.half_bond > 0:
        frame = ((one, zero, zero), (zero, one, zero), (zero, zero, one))
    # The mesh's terms join the near ones in `frame`. The field's gradient is minus the potential's curvature.
    xx, yy, zz = load_vector(scratch, DIAGONAL)
    yz, zx, xy = load_vector(scratch, OFF_DIAGONAL)
    field = plus(load_vector(near, FIELD), 1.0, project(frame, load_vector(scratch, FIELD)))
    slope = project(frame, project(((xx, xy, zx), (xy, yy, yz), (zx, yz, zz)), combine(frame, field)))
    electric = Electric(
        zero, field, load(near, ISOTROPIC, 0), load_vector(near, DIAGONAL), load_vector(near, OFF_DIAGONAL)
    )
    whole = add_terms(induction(electric, probe.polarizability), Term(zero, scaled(-probe.polarizability, slope)))
    whole = add_terms(add_terms(whole, _term(near, COMMON)), _turned(_term(scratch, COMMON), frame))
    if probe.half_bond > 0:
        moment = probe.site_charge * probe.half_bond**2
        a = add_terms(_term(near, ORIENTED), _turned(_smooth_quadrupole(scratch, frame[0], moment), frame))
        b = add_terms(_term(near, ORIENTED + 4), _turned(_smooth_quadrupole(scratch, frame[1], moment), frame))
        c = add_terms(_term(near, ORIENTED + 8), _turned(_smooth_quadrupole(scratch, frame[2], moment), frame))
        whole = add_terms(whole, free_energy(a, b, c, probe.kT))
    force = combine(principal, combine(frame, whole.force))
    return Term(whole.energy, force), larger(load(scratch, NEAREST2, 0), 1e-6)
