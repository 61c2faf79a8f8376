"""Matrix elements a_rs(l) of the collision operator between Burnett functions.

With x² = Mz²/2kT_b, the basis is ψ_l^r = xˡ·P_l(cos θ)·L_r^(l+½)(x²), and

    a_rs(l) = (ψ_l^s, Jψ_l^r) / (ψ_l^s, ψ_l^s)

over a Maxwellian ion at T_b and gas at T (Larriba-Andaluz & Prell, Int. Rev. Phys. Chem. 2020, 39,
569, eq. B.13). Burnett functions are the spherical parts of the Hermite polynomials, whose generating
function does the integral over the centre of mass exactly. Let γ be the relative velocity in standard
deviations, d its squared correlation with the ion's velocity, and w = γ + (ε/d)(γ′ − γ). Then

    ⟨G(s; z)·G(t; z′)⟩ = exp((1 − d)·s·t) · ⟨G(√d·s; γ)·G(√d·t; w)⟩,    G(t; z) = exp(t·z − t²/2),

and a_rs(l) is the coefficient of s^(l+2s)·t^(l+2r)·P_l. What is left is a sum over the table's
energies and angles. The tests check this against brute-force quadrature of the definition.
"""

import functools
import math

import numpy as np
from numpy.polynomial import legendre

from iondrift.core.units import A2_M2, BOLTZMANN_J_PER_K, Array
from iondrift.scattering.grid import NODE_SPACING
from iondrift.transport.theories.collisions import Partner
from iondrift.transport.theories.quadrature import angle_rule

Index = tuple[int, int, int]  # (l, r, s)
Radial = tuple[int, int]  # (L, p): the Legendre and Laguerre orders


def _double_factorial(n: int) -> int:
    return math.prod(range(n, 0, -2))


def _laguerre(order: int, alpha: float, x: Array) -> Array:
    before, value = np.zeros_like(x), np.ones_like(x)
    for n in range(order):
        before, value = value, ((2 * n + 1 + alpha - x) * value - (n + alpha) * before) / (n + 1)
    return value


def _series_factor(ell: int, p: int) -> float:
    """exp(−t²/2)·i_l(t·y) = Σ_p t^(l+2p)·(this)·yˡ·L_p^(l+½)(y²/2)."""
    return (-1) ** p / _double_factorial(2 * ell + 2 * p + 1)


@functools.cache
def _times_cosine(power: int, order: int) -> Array:
    """The Legendre series of x^power·P_order(x)."""
    return legendre.legmulx(_times_cosine(power - 1, order)) if power else np.eye(order + 1)[order]


@functools.cache
def _couplings(ell: int, r: int, s: int) -> list[tuple[float, int, Radial, Radial]]:
    """The terms (coefficient, j, left, right) whose sum, with (1 − d)ʲ·d^(L+p+q), is a_rs(l)."""
    norm = 2 * math.gamma(ell + s + 1.5) / ((2 * ell + 1) * math.sqrt(math.pi) * math.factorial(s))
    scale = (2 * ell + 1) ** 2 * 2**ell * norm * _series_factor(ell, r) * _series_factor(ell, s)
    degree = ell + 2 * min(r, s)
    terms = []
    for j in range(degree + 1):
        for big in range((degree - j) % 2, degree - j + 1, 2):
            product = _times_cosine(j, big)
            if ell < len(product) and abs(product[ell]) > 1e-12:
                p = (ell + 2 * s - j - big) // 2
                q = (ell + 2 * r - j - big) // 2
                weight = (2 * big + 1) * product[ell] * _series_factor(big, p) * _series_factor(big, q)
                terms.append((weight / (math.factorial(j) * scale), j, (big, p), (big, q)))
    return terms


class MatrixElements:
    """The elements `wanted` for one gas, at any basis temperature."""

    def __init__(self, partner: Partner, gas_K: float, wanted: list[Index]) -> None:
        self.partner, self.gas_K, self.wanted = partner, gas_K, wanted
        self.versines, rule = angle_rule(max(ell + 2 * r for ell, r, _ in wanted))
        self.area = partner.transfer_A2 @ rule * A2_M2

    def _changes(self, gamma2: Array, step: Array, area: Array, rights: set[Radial]) -> dict[Radial, Array]:
        """∫dσ of each function of γ, less its value at w. As (point, energy node, row)."""
        shrink = step[:, None, None] * self.versines
        along = 1 - shrink  # w's part along γ, over γ
        length2 = 1 - 2 * shrink * (1 - step[:, None, None])  # |w|² over γ²
        solid = [np.ones_like(along), along]  # |w|^L·P_L, over γ^L
        for n in range(1, max(big for big, _ in rights)):
            solid.append(((2 * n + 1) * along * solid[n] - n * length2 * solid[n - 1]) / (n + 1))
        changes = {}
        for big, q in rights:
            before = _laguerre(q, big + 0.5, gamma2[..., None] / 2)
            after = solid[big] * _laguerre(q, big + 0.5, gamma2[..., None] * length2 / 2)
            by_node = (before - after).transpose(1, 0, 2) @ area.transpose(1, 2, 0)
            changes[big, q] = by_node.transpose(1, 0, 2)
        return changes

    def at(self, basis_K: Array) -> dict[Index, Array]:
        """The elements at these basis temperatures, each as (row, point), in m³/s and times the mole fraction."""
        partner = self.partner
        ion_variance = BOLTZMANN_J_PER_K * basis_K / partner.ion_mass
        variance = ion_variance + BOLTZMANN_J_PER_K * self.gas_K / partner.mass
        d = ion_variance / variance
        gamma2 = partner.speeds**2 / variance[:, None]
        near = np.flatnonzero(((gamma2 > 2e-3) & (gamma2 < 130)).any(axis=0))
        gamma2 = gamma2[:, near]
        speeds = partner.speeds[near]
        flux = partner.fraction * NODE_SPACING / math.sqrt(2 * math.pi) * gamma2**1.5 * np.exp(-gamma2 / 2) * speeds

        pairs: set[tuple[Radial, Radial]] = set()
        for index in self.wanted:
            pairs.update((left, right) for _, _, left, right in _couplings(*index))
        changes = self._changes(gamma2, partner.recoil / d, self.area[:, near], {right for _, right in pairs})
        lefts = {}
        for big, p in {left for left, _ in pairs}:
            lefts[big, p] = flux * gamma2**big * _laguerre(p, big + 0.5, gamma2 / 2)
        brackets = {}
        for left, right in pairs:
            (big, p), (_, q) = left, right
            over_nodes = (lefts[left][:, None] @ changes[right])[:, 0].T
            brackets[left, right] = d ** (big + p + q) * over_nodes

        rests = [(1 - d) ** j for j in range(len(self.versines) + 1)]
        elements = {}
        for index in self.wanted:
            terms = [weight * rests[j] * brackets[left, right] for weight, j, left, right in _couplings(*index)]
            elements[index] = np.sum(terms, axis=0)
        return elements
