"""The cross section of a hard sphere with a central charge (the 4-∞ potential), by quadrature."""

import functools
import math

import numpy as np

from iondrift.core.units import Array

_ENERGIES = np.geomspace(0.01, 25, 48)  # over kT
_THERMAL = math.log(_ENERGIES[1] / _ENERGIES[0]) * np.exp(-_ENERGIES)


@functools.cache
def _unit_rule(count: int) -> tuple[Array, Array]:
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return (nodes + 1) / 2, weights / 2


def _swept(b: Array, strength: Array, inmost: Array) -> Array:
    """The angle that the gas sweeps from infinity in to 1/r = `inmost`. Lengths are in contact distances."""
    t, weights = _unit_rule(32)
    u = inmost[..., None] * (1 - t * t)  # which removes the singularity at a turning point
    radial = 1 - (b[..., None] * u) ** 2 + strength[..., None] * u**4
    return 2 * b * inmost * ((t / np.sqrt(np.maximum(radial, 1e-12))) @ weights)


def _areas(depth: float) -> tuple[Array, Array, Array, Array]:
    """At each energy: the area that hits, its ∫cos θ and ∫cos 2θ, and the momentum transfer of the misses."""
    strength, (t, weights) = (depth / _ENERGIES)[:, None], _unit_rule(96)
    edge2 = np.where(strength > 1, 2 * np.sqrt(strength), 1 + strength)
    inner2 = edge2 * (1 - t * t)
    theta, inner = _swept(np.sqrt(inner2), strength, np.ones_like(inner2)), 2 * edge2 * t * weights
    outer2 = edge2 / (1 - t * t)
    turning = np.sqrt(2 / (outer2 + np.sqrt(outer2**2 - 4 * strength)))
    missed = (1 + np.cos(2 * _swept(np.sqrt(outer2), strength, turning))) * outer2**2 / edge2 * 2 * t @ weights
    return edge2[:, 0], (inner * np.cos(theta)).sum(axis=1), (inner * np.cos(2 * theta)).sum(axis=1), missed


def enhancement(depth: float, accommodation: float, speed: float) -> float:
    """Ω/πd² = L·ξ, for a polarisation energy at contact of `depth`·kT.

    Diffuse re-emission is the time reverse of arrival from a gas at `speed`² times the temperature.
    A partly diffuse surface is taken as the mean of a specular and a diffuse one.
    """
    hit, along, twice, missed = _areas(depth)
    omega = _THERMAL * _ENERGIES**3 / 2
    cooler_hit, cooler_along, _, _ = _areas(depth / speed**2)
    leaving = speed * (_THERMAL * _ENERGIES**2.5) @ cooler_along / ((_THERMAL * _ENERGIES**2) @ cooler_hit)
    diffuse = omega @ (hit + leaving * along / np.sqrt(_ENERGIES))
    return float(omega @ missed + accommodation * diffuse + (1 - accommodation) * omega @ (hit + twice))
