"""The one- and two-temperature theories: successive approximations to the Burnett moments.

    (l + ½)·Σ_s a_rs(l)·⟨ψ_l^s⟩ = ℰ·[l(l + ½ + r)·⟨ψ_(l−1)^r⟩ − (l + 1)·⟨ψ_(l+1)^(r−1)⟩]

Elements above the diagonal vanish for polarisation scattering, so each approximation takes in one more
of them (Mason & Schamp, Ann. Phys. 1958, 4, 233; Viehland & Mason, Ann. Phys. 1975, 91, 499).
"""

import functools
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from iondrift.core.units import BOLTZMANN_J_PER_K, DRIFT_M_PER_S, Array
from iondrift.transport.theories import newton, wannier
from iondrift.transport.theories.collisions import Collisions
from iondrift.transport.theories.matrix_elements import Index, MatrixElements


def _moments(a: Mapping[Index, Any], strength: Any, order: int, retained: float = 1.0) -> tuple[Any, Any]:
    """⟨ψ_1^0⟩ and ⟨ψ_0^1⟩, the drift and the energy. Only `retained` of the field's work heats the ion."""

    @functools.cache
    def moment(ell: int, r: int, n: int) -> Any:
        if (ell, r) == (0, 0):
            return 1.0
        drive = ell * (ell + 0.5 + r) * moment(ell - 1, r, n) if ell else 0.0
        if r:
            share = retained if (ell, r) == (0, 1) else 1.0
            drive = drive - (ell + 1) * moment(ell + 1, r - 1, n) * share
        others = 0.0
        for s in range(r):
            others = others + a[ell, r, s] * moment(ell, s, n)
        for s in range(r + 1, r + n):  # above the diagonal, the last approximation serves
            others = others + a[ell, r, s] * moment(ell, s, n - 1)
        return (strength * drive / (ell + 0.5) - others) / a[ell, r, r]

    return moment(1, 0, order), moment(0, 1, order)


def _elements(collisions: Collisions, basis_K: Array, order: int) -> dict[Index, Array]:
    """The elements that an order uses, summed over the gases, each as (row, temperature)."""
    used: dict[Index, float] = defaultdict(lambda: 1.0)
    _moments(used, 1.0, order)  # a dry run, which leaves the indices that it asks for as keys
    parts = [MatrixElements(p, collisions.temperature_K, list(used)).at(basis_K) for p in collisions.partners]
    return {index: np.sum([part[index] for part in parts], axis=0) for index in used}


def _speed(collisions: Collisions, basis_K: Any) -> Any:
    return np.sqrt(2 * BOLTZMANN_J_PER_K * basis_K / collisions.ion_mass)


def one_temperature(collisions: Collisions, field_Td: Array, order: int) -> tuple[Array, Array]:
    """Rows of K0 and of the ion's temperature, by Kihara's series about the gas temperature."""
    gas_K = collisions.temperature_K
    speed = _speed(collisions, gas_K)
    elements = _elements(collisions, np.array([gas_K]), order)
    drift, energy = _moments(elements, collisions.acceleration(field_Td) / speed, order)
    return drift * speed / (DRIFT_M_PER_S * field_Td), gas_K * (1 - 2 / 3 * energy)


def two_temperature(
    collisions: Collisions, field_Td: Array, order: int, inelastic_loss: float = 0.0
) -> tuple[Array, Array]:
    """Rows of K0 and of the ion's temperature, which is the basis: ⟨ψ_0^1⟩ = 0 at the same order."""
    gas_mass = sum(partner.fraction * partner.mass for partner in collisions.partners)
    retained = 1 / (1 + inelastic_loss * gas_mass / collisions.ion_mass)
    guess = np.log(wannier.estimate(collisions, field_Td).ion_K)
    # The elements are smooth in ln T, so one polynomial serves every field and every iteration.
    low = np.log(0.9 * collisions.temperature_K)
    high = guess.max() + 1.0
    nodes = chebyshev.chebpts1(12 + int(5 * (high - low)))
    known = _elements(collisions, np.exp(low + (high - low) * (nodes + 1) / 2), order)
    series = np.array(list(known.values())) @ np.linalg.inv(chebyshev.chebvander(nodes, len(nodes) - 1)).T

    def equations(unknowns: Array, points: Array, rows: slice) -> tuple[Array, Array]:
        basis_K = np.exp(unknowns[:, 0])
        scaled_log_K = 2 * (unknowns[:, 0] - low) / (high - low) - 1
        scaled_log_K = np.where(
            np.abs(scaled_log_K) < 1.02, scaled_log_K, np.nan
        )  # the polynomial is never extrapolated
        basis = chebyshev.chebvander(scaled_log_K, len(nodes) - 1)
        elements = dict(zip(known, series[:, rows] @ basis.T, strict=True))
        speed = _speed(collisions, basis_K)
        drift, energy = _moments(elements, collisions.acceleration(field_Td[points]) / speed, order, retained)
        k0 = drift * speed / (DRIFT_M_PER_S * field_Td[points])
        return energy[..., None], np.stack(np.broadcast_arrays(k0, basis_K), axis=-1)

    values = newton.solve(equations, guess[:, None], field_Td)
    return values[..., 0], values[..., 1]
