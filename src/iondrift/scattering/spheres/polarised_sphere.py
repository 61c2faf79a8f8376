"""The cross section of a hard sphere with a central charge (the 4-∞ potential), by quadrature."""

import functools
import math
from typing import NamedTuple

import numpy as np

from iondrift.core.units import Array

_ENERGIES = np.geomspace(0.01, 25, 48)  # over kT
_THERMAL = math.log(_ENERGIES[1] / _ENERGIES[0]) * np.exp(-_ENERGIES)


@functools.cache
def _gauss_legendre(count: int) -> tuple[Array, Array]:
    """Gauss-Legendre nodes and weights on [0, 1]."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return (nodes + 1) / 2, weights / 2


def _swept_angle(b: Array, strength: Array, inmost: Array) -> Array:
    """The angle that the gas sweeps from infinity in to 1/r = `inmost`. Lengths are in contact distances."""
    t, weights = _gauss_legendre(32)
    u = inmost[..., None] * (1 - t * t)  # which removes the singularity at a turning point
    radial = 1 - (b[..., None] * u) ** 2 + strength[..., None] * u**4
    return 2 * b * inmost * ((t / np.sqrt(np.maximum(radial, 1e-12))) @ weights)


class _Areas(NamedTuple):
    """Cross sections at each energy, over πd². θ is the angle between the beam and the normal where it hits."""

    hit: Array
    cos_theta: Array  # ∫cos θ over the hits
    cos_2theta: Array  # ∫cos 2θ
    missed: Array  # the momentum transfer of the passes that do not hit


def _areas(depth: float) -> _Areas:
    """The cross sections for a polarisation energy at contact of `depth`·kT."""
    strength = (depth / _ENERGIES)[:, None]
    t, weights = _gauss_legendre(96)
    edge2 = np.where(strength > 1, 2 * np.sqrt(strength), 1 + strength)  # the largest b² that hits

    inner2 = edge2 * (1 - t * t)
    theta = _swept_angle(np.sqrt(inner2), strength, np.ones_like(inner2))
    rings = 2 * edge2 * t * weights
    cos_theta = (rings * np.cos(theta)).sum(axis=1)
    cos_2theta = (rings * np.cos(2 * theta)).sum(axis=1)

    outer2 = edge2 / (1 - t * t)
    turning_point = np.sqrt(2 / (outer2 + np.sqrt(outer2**2 - 4 * strength)))
    versine = 1 + np.cos(2 * _swept_angle(np.sqrt(outer2), strength, turning_point))
    missed = versine * outer2**2 / edge2 * 2 * t @ weights
    return _Areas(edge2[:, 0], cos_theta, cos_2theta, missed)


def enhancement(depth: float, accommodation: float, speed: float) -> float:
    """Ω/πd² = L·ξ, for a polarisation energy at contact of `depth`·kT.

    Diffuse re-emission is the time reverse of arrival from a gas at `speed`² times the temperature.
    A partly diffuse surface is taken as the mean of a specular and a diffuse one.
    """
    hit, cos_theta, cos_2theta, missed = _areas(depth)
    omega = _THERMAL * _ENERGIES**3 / 2
    cooler = _areas(depth / speed**2)
    leaving = speed * (_THERMAL * _ENERGIES**2.5) @ cooler.cos_theta / ((_THERMAL * _ENERGIES**2) @ cooler.hit)
    diffuse = omega @ (hit + leaving * cos_theta / np.sqrt(_ENERGIES))
    return float(omega @ missed + accommodation * diffuse + (1 - accommodation) * omega @ (hit + cos_2theta))
