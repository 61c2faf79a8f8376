"""The energy and forces of sixteen conformers at once, in eV and Å.

The terms are MMFF94's (Halgren, J. Comput. Chem. 1996, 17, 490), and the dipoles that the formal charges induce.
Positions and forces are arrays of (3·atoms, lane).
"""

import math
from typing import Any, NamedTuple

from iondrift.compute.jit import apart, inline
from iondrift.compute.lanes import Lanes, absolute, larger, rsqrt, smaller, splat, sqrt, where
from iondrift.compute.vectors import Vector, cross, dot, load_vector, minus, plus, scaled, store_vector

CUBIC_STRETCH = -2.0  # per Å
CUBIC_BEND = -0.4  # per radian
CHARGE_BUFFER_A = 0.05
INDUCTION_DAMPING_A = 2.8
_NEARLY_ONE = 0.999999
_TINY = 1e-8  # keeps a straight angle from dividing by zero


class Terms(NamedTuple):
    """For each kind of term: its atoms, and its float32 constants. Every stiffness k is as in E = ½k·Δ²."""

    bond_atoms: Any
    bonds: Any  # k, rest length
    angle_atoms: Any  # the middle atom is the apex
    angles: Any  # k, rest angle, each arm's stretch-bend constant and rest length, and 1 if it is linear
    plane_atoms: Any  # the second is the centre, and the last leaves the plane
    planes: Any  # k
    torsion_atoms: Any
    torsions: Any  # V1, V2, V3
    pair_ends: Any  # where each atom's run of pairs ends
    partners: Any  # the other atom of each pair
    pairs: Any  # 1/R*, well depth, product of charges with Coulomb's constant
    source_atoms: Any  # those with a formal charge
    sources: Any  # (atom, source): the charge whose field the atom feels
    polarizabilities: Any  # times Coulomb's constant


@inline
def _place(positions: Any, atom: int) -> Vector:
    return load_vector(positions, 3 * atom)


@inline
def _push(forces: Any, atom: int, factor: Any, direction: Vector) -> None:
    store_vector(forces, 3 * atom, plus(load_vector(forces, 3 * atom), factor, direction))


@inline
def _arccos(x: Lanes) -> Lanes:
    """Abramowitz & Stegun 4.4.46, good to float32 accuracy."""
    a = absolute(x)
    series = -0.0170881256 + a * (0.0066700901 - 0.0012624911 * a)
    series = 1.5707963050 + a * (
        -0.2145988016 + a * (0.0889789874 + a * (-0.0501743046 + a * (0.0308918810 + a * series)))
    )
    angle = sqrt(1.0 - a) * series
    return where(x < 0.0, math.pi - angle, angle)


@inline
def _clipped(cosine: Lanes) -> Lanes:
    return larger(smaller(cosine, _NEARLY_ONE), -_NEARLY_ONE)


@apart
def _stretching(terms: Terms, positions: Any, forces: Any) -> Lanes:
    energy = splat(0.0)
    for n in range(len(terms.bonds)):
        i, j = terms.bond_atoms[n, 0], terms.bond_atoms[n, 1]
        stiffness, rest = terms.bonds[n, 0], terms.bonds[n, 1]
        arm = minus(_place(positions, i), _place(positions, j))
        square = dot(arm, arm)
        inverse = rsqrt(square)
        stretch = square * inverse - rest
        cubic = CUBIC_STRETCH * stretch
        energy += 0.5 * stiffness * stretch * stretch * (1.0 + cubic * (1.0 + 7 / 12 * cubic))
        slope = stiffness * stretch * (1.0 + cubic * (1.5 + 7 / 6 * cubic))
        _push(forces, i, -slope * inverse, arm)
        _push(forces, j, slope * inverse, arm)
    return energy


@apart
def _bending(terms: Terms, positions: Any, forces: Any) -> Lanes:
    energy = splat(0.0)
    angles = terms.angles
    for n in range(len(angles)):
        i, apex, k = terms.angle_atoms[n, 0], terms.angle_atoms[n, 1], terms.angle_atoms[n, 2]
        stiffness, first_coupling, second_coupling = angles[n, 0], angles[n, 2], angles[n, 4]
        first = minus(_place(positions, i), _place(positions, apex))
        second = minus(_place(positions, k), _place(positions, apex))
        first_inverse, second_inverse = rsqrt(dot(first, first)), rsqrt(dot(second, second))
        u, v = scaled(first_inverse, first), scaled(second_inverse, second)
        cosine = _clipped(dot(u, v))
        if angles[n, 6]:
            energy += stiffness * (1.0 + cosine)
            by_cosine = splat(stiffness)
            bend = splat(0.0)
        else:
            bend = _arccos(cosine) - angles[n, 1]
            coupled = first_coupling * (dot(u, first) - angles[n, 3]) + second_coupling * (
                dot(v, second) - angles[n, 5]
            )
            energy += bend * (0.5 * stiffness * bend * (1.0 + CUBIC_BEND * bend) + coupled)
            by_angle = stiffness * bend * (1.0 + 1.5 * CUBIC_BEND * bend) + coupled
            by_cosine = -by_angle * rsqrt(1.0 - cosine * cosine)
        on_i = plus(scaled(by_cosine * first_inverse, plus(v, -cosine, u)), first_coupling * bend, u)
        on_k = plus(scaled(by_cosine * second_inverse, plus(u, -cosine, v)), second_coupling * bend, v)
        _push(forces, i, -1.0, on_i)
        _push(forces, k, -1.0, on_k)
        _push(forces, apex, 1.0, plus(on_i, 1.0, on_k))
    return energy


@inline
def _cosine_between(a: Vector, b: Vector) -> tuple[Lanes, Vector, Vector]:
    """With its gradients by `a` and by `b`."""
    a_inverse, b_inverse = rsqrt(dot(a, a) + _TINY), rsqrt(dot(b, b) + _TINY)
    u, v = scaled(a_inverse, a), scaled(b_inverse, b)
    cosine = dot(u, v)
    return cosine, scaled(a_inverse, plus(v, -cosine, u)), scaled(b_inverse, plus(u, -cosine, v))


@apart
def _out_of_plane(terms: Terms, positions: Any, forces: Any) -> Lanes:
    energy = splat(0.0)
    atoms = terms.plane_atoms
    for n in range(len(atoms)):
        centre = _place(positions, atoms[n, 1])
        first = minus(_place(positions, atoms[n, 0]), centre)
        second = minus(_place(positions, atoms[n, 2]), centre)
        leaving = minus(_place(positions, atoms[n, 3]), centre)
        sine, by_normal, by_leaving = _cosine_between(cross(first, second), leaving)
        sine = _clipped(sine)
        angle = 0.5 * math.pi - _arccos(sine)
        energy += 0.5 * terms.planes[n] * angle * angle
        slope = terms.planes[n] * angle * rsqrt(1.0 - sine * sine)
        by_first, by_second = cross(second, by_normal), cross(by_normal, first)
        _push(forces, atoms[n, 0], -slope, by_first)
        _push(forces, atoms[n, 2], -slope, by_second)
        _push(forces, atoms[n, 3], -slope, by_leaving)
        _push(forces, atoms[n, 1], slope, plus(plus(by_first, 1.0, by_second), 1.0, by_leaving))
    return energy


@apart
def _twisting(terms: Terms, positions: Any, forces: Any) -> Lanes:
    energy = splat(0.0)
    atoms = terms.torsion_atoms
    for n in range(len(atoms)):
        v1, v2, v3 = terms.torsions[n, 0], terms.torsions[n, 1], terms.torsions[n, 2]
        first = minus(_place(positions, atoms[n, 1]), _place(positions, atoms[n, 0]))
        axis = minus(_place(positions, atoms[n, 2]), _place(positions, atoms[n, 1]))
        last = minus(_place(positions, atoms[n, 3]), _place(positions, atoms[n, 2]))
        c, by_near, by_far = _cosine_between(cross(first, axis), cross(axis, last))
        square = c * c
        energy += 0.5 * v1 * (1.0 + c) + v2 * (1.0 - square) + 0.5 * v3 * (1.0 + c * (4.0 * square - 3.0))
        slope = 0.5 * v1 - 2.0 * v2 * c + v3 * (6.0 * square - 1.5)
        by_first, by_last = cross(axis, by_near), cross(by_far, axis)
        by_axis = plus(cross(by_near, first), 1.0, cross(last, by_far))
        _push(forces, atoms[n, 0], slope, by_first)
        _push(forces, atoms[n, 1], slope, minus(by_axis, by_first))
        _push(forces, atoms[n, 2], slope, minus(by_last, by_axis))
        _push(forces, atoms[n, 3], -slope, by_last)
    return energy


@apart
def _non_bonded(terms: Terms, positions: Any, forces: Any) -> Lanes:
    """The buffered 14-7 potential and buffered Coulomb's law. Most of the time goes here."""
    energy = splat(0.0)
    first = 0
    for i in range(len(terms.pair_ends)):
        here = _place(positions, i)
        on_here = (splat(0.0), splat(0.0), splat(0.0))
        own_energy = splat(0.0)
        for pair in range(first, terms.pair_ends[i]):
            j = terms.partners[pair]
            per_size, depth, charges = terms.pairs[pair, 0], terms.pairs[pair, 1], terms.pairs[pair, 2]
            arm = minus(here, _place(positions, j))
            square = dot(arm, arm)
            inverse = rsqrt(square)
            distance = square * inverse
            rho = distance * per_size
            rho3 = rho * rho * rho
            rho6 = rho3 * rho3
            near_below, far_below, charge_below = rho + 0.07, rho6 * rho + 0.12, distance + CHARGE_BUFFER_A
            shared = 1.0 / (near_below * charge_below * far_below)  # one division serves for three
            near = 1.07 * charge_below * (far_below * shared)
            far = 1.12 * (near_below * charge_below) * shared
            near3 = near * near * near
            wall = depth * near * near3 * near3
            steric = wall * (far - 2.0)
            buffered = near_below * (far_below * shared)
            coulomb = charges * buffered
            own_energy += steric + coulomb
            repulsion = per_size * (7 / 1.07 * near * steric + 7 / 1.12 * wall * rho6 * far * far) + coulomb * buffered
            on_here = plus(on_here, repulsion * inverse, arm)
            _push(forces, j, -(repulsion * inverse), arm)
        _push(forces, i, 1.0, on_here)
        energy += own_energy
        first = terms.pair_ends[i]
    return energy


@inline
def _damped_inverse_cube(arm: Vector) -> tuple[Lanes, Lanes]:
    """1/√(r⁶ + d⁶), and r²."""
    square = dot(arm, arm)
    return rsqrt(square * square * square + INDUCTION_DAMPING_A**6), square


@apart
def _induction(terms: Terms, positions: Any, forces: Any) -> Lanes:
    """−½α|E|² for each atom. It is what wraps a chain around a charge."""
    energy = splat(0.0)
    sources = terms.source_atoms
    for i in range(len(terms.polarizabilities)):
        here = _place(positions, i)
        field = (splat(0.0), splat(0.0), splat(0.0))
        for n in range(len(sources)):
            arm = minus(here, _place(positions, sources[n]))
            field = plus(field, terms.sources[i, n] * _damped_inverse_cube(arm)[0], arm)
        dipole = scaled(terms.polarizabilities[i], field)
        energy -= 0.5 * dot(dipole, field)
        for n in range(len(sources)):
            arm = minus(here, _place(positions, sources[n]))
            damped, square = _damped_inverse_cube(arm)
            pull = plus(dipole, -3.0 * square * square * damped * damped * dot(dipole, arm), arm)
            _push(forces, i, terms.sources[i, n] * damped, pull)
            _push(forces, sources[n], -terms.sources[i, n] * damped, pull)
    return energy


@apart
def energy_and_forces(terms: Terms, positions: Any, forces: Any) -> Lanes:
    """Fills `forces`, and returns each lane's energy."""
    zero = splat(0.0)
    for atom in range(len(terms.polarizabilities)):
        store_vector(forces, 3 * atom, (zero, zero, zero))
    energy = _stretching(terms, positions, forces) + _bending(terms, positions, forces)
    energy += _out_of_plane(terms, positions, forces) + _twisting(terms, positions, forces)
    return energy + _non_bonded(terms, positions, forces) + _induction(terms, positions, forces)
