"""The three-temperature balance: the ion's velocity is a drifting Gaussian with two temperatures.

The relative velocity g is then Gaussian too, and the exact collision moments give three equations for
the drift v and the temperatures along and across the field. With ε = m/(M + m) and c the ion's
velocity about its mean:

    qE/(MN) = ε⟨g·g_z·Q1⟩
    0 = ⟨g·[−2ε·c_i·g_i·Q1 + ε²(2·Q1·g_i² + (3/2)·Q2·(g²/3 − g_i²))]⟩    for i = z and x
"""

import numpy as np

from iondrift.core.units import BOLTZMANN_J_PER_K, DRIFT_M_PER_S, Array
from iondrift.transport.theories import newton, wannier
from iondrift.transport.theories.collisions import Collisions, Motion, Partner
from iondrift.transport.theories.quadrature import RelativeVelocities


class _Balance:
    """One gas's terms, on a quadrature that is fitted once to each field's guessed distribution."""

    def __init__(self, partner: Partner, gas_K: float, drift: Array, ion_variance: Array) -> None:
        self.recoil = partner.recoil
        self.nodes = RelativeVelocities(partner, gas_K, drift, ion_variance, speeds=56, cosines=20)
        self.cross_sections = [partner.at_speeds(partner.cross_section_A2(n), self.nodes.speed) for n in (1, 2)]

    def terms(self, points: Array, rows: slice, drift: Array, along: Array, across: Array) -> Array:
        """(row, point, 3): the momentum lost, and the growth of the two variances."""
        recoil = self.recoil
        rates = self.nodes.rates(points, drift, along, across)
        g = self.nodes.speed[points]
        cos = self.nodes.cos[points]
        mean_z = g * np.einsum("psc,psc->ps", rates, cos)
        mean_zz = g * g * np.einsum("psc,psc,psc->ps", rates, cos, cos)
        mean_xx = (g * g * rates.sum(axis=-1) - mean_zz) / 2
        drift, along, across = drift[:, None], along[:, None], across[:, None]
        g_along, g_across = self.nodes.gas_variance + along, self.nodes.gas_variance + across
        q1, q2 = (q[rows, points] for q in self.cross_sections)
        # At a given g, the mean of c is (the ion's variance over g's) times g's offset from its mean.
        cooling_z = along / g_along * (mean_zz - drift * mean_z)
        cooling_x = across / g_across * mean_xx
        sideways = recoil**2 * (q2 * (mean_zz - mean_xx)).sum(axis=-1)
        growth_z = 2 * recoil * (q1 * (recoil * mean_zz - cooling_z)).sum(axis=-1) - sideways
        growth_x = 2 * recoil * (q1 * (recoil * mean_xx - cooling_x)).sum(axis=-1) + sideways / 2
        return np.stack([recoil * (q1 * mean_z).sum(axis=-1), growth_z, growth_x], axis=-1)


def three_temperature(collisions: Collisions, field_Td: Array) -> Motion:
    """Fields must be positive."""
    acceleration = collisions.acceleration(field_Td)
    per_kelvin = BOLTZMANN_J_PER_K / collisions.ion_mass
    guess = wannier.estimate(collisions, field_Td)
    drift = acceleration / guess.friction
    variance = np.maximum(per_kelvin * guess.ion_K - drift**2 / 3, per_kelvin * collisions.temperature_K)
    hottest = 2 * variance - per_kelvin * collisions.temperature_K  # the field heats mostly along itself
    balances = [_Balance(partner, collisions.temperature_K, drift, hottest) for partner in collisions.partners]

    def equations(unknowns: Array, points: Array, rows: slice) -> tuple[Array, Array]:
        state = np.exp(unknowns)
        terms = np.sum([balance.terms(points, rows, *state.T) for balance in balances], axis=0)
        relaxation = guess.friction[points, None] * variance[points, None]
        momentum = terms[..., :1] / acceleration[points, None] - 1
        growth = terms[..., 1:] / relaxation
        return np.concatenate([momentum, growth], axis=-1), state[None]

    state = newton.solve(equations, np.log(np.column_stack([drift, variance, variance])), field_Td)
    drift, along, across = np.moveaxis(state, -1, 0)
    temperatures = np.array([(drift**2 + along + 2 * across) / 3, along, across]) / per_kelvin
    return Motion(drift / (DRIFT_M_PER_S * field_Td), *temperatures)
