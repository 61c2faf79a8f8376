"""The three-temperature balance: the ion's velocity is a drifting Gaussian with two temperatures.

The relative velocity g is then Gaussian too, and the exact collision moments give three equations for
the drift v and the temperatures along and across the field. With ε = m/(M + m) and c the ion's
velocity about its mean:

    qE/(MN) = ε⟨g·g_z·Q1⟩
    0 = ⟨g·[−2ε·c_i·g_i·Q1 + ε²(2·Q1·g_i² + (3/2)·Q2·(g²/3 − g_i²))]⟩    for i = z and x
"""

import math

import numpy as np

from iondrift.model.units import A2_M2, BOLTZMANN_J_PER_K, DRIFT_M_PER_S, Array
from iondrift.transport import newton, wannier
from iondrift.transport.collisions import Collisions, Motion, Partner

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(20)
_SPEEDS = 72
_WIDTHS = 7.0  # standard deviations of the Gaussian that the quadrature spans


class _Balance:
    """One gas's terms, on a quadrature that is fitted once to each field's guessed distribution."""

    def __init__(self, partner: Partner, gas_K: float, drift: Array, ion_variance: Array) -> None:
        self.partner, self.gas_variance = partner, BOLTZMANN_J_PER_K * gas_K / partner.mass
        width = np.sqrt(self.gas_variance + ion_variance)[:, None]
        drift = drift[:, None]
        # Speeds are even in the logarithm near zero, as the table is, and even in speed further out.
        bounds = (np.maximum(drift - _WIDTHS * width, 0.02 * width), drift + (_WIDTHS + 1) * width)
        low, high = (np.log(np.expm1(bound / (2 * width))) for bound in bounds)
        mapped = low + (high - low) * np.linspace(0, 1, _SPEEDS)
        self.speed = 2 * width * np.logaddexp(0, mapped)
        step = 2 * width / (1 + np.exp(-mapped)) * (high - low) / (_SPEEDS - 1)
        # A fast swarm meets the gas from a narrow cone only.
        cone = np.minimum(2, 0.5 * (_WIDTHS * width) ** 2 / (self.speed * drift))
        self.cos = 1 - cone[..., None] * (_NODES + 1) / 2
        self.measure = partner.fraction * math.pi * cone * self.speed**3 * step * A2_M2
        self.cross_sections = [partner.at_speeds(partner.cross_section_A2(n), self.speed) for n in (1, 2)]

    def terms(self, points: Array, rows: slice, drift: Array, along: Array, across: Array) -> Array:
        """(row, point, 3): the momentum lost, and the growth of the two variances."""
        g, cos, recoil = self.speed[points], self.cos[points], self.partner.recoil
        drift, along, across = drift[:, None], along[:, None], across[:, None]
        g_along, g_across = self.gas_variance + along, self.gas_variance + across
        parallel, sine2 = g[..., None] * cos, 1 - cos**2
        exponent = (parallel - drift[..., None]) ** 2 / g_along[..., None] + (g * g / g_across)[..., None] * sine2
        density = np.exp(-0.5 * exponent)
        scale = self.measure[points] / ((2 * math.pi) ** 1.5 * np.sqrt(g_along) * g_across)
        mean_z = scale * ((density * parallel) @ _WEIGHTS)
        mean_zz = scale * ((density * parallel**2) @ _WEIGHTS)
        mean_xx = scale * g * g * ((density * sine2) @ _WEIGHTS) / 2
        q1, q2 = (q[rows, points] for q in self.cross_sections)
        # At a given g, the mean of c is (the ion's variance over g's) times g's offset from its mean.
        cooling_z, cooling_x = along / g_along * (mean_zz - drift * mean_z), across / g_across * mean_xx
        sideways = recoil**2 * (q2 * (mean_zz - mean_xx)).sum(axis=-1)
        growth_z = 2 * recoil * (q1 * (recoil * mean_zz - cooling_z)).sum(axis=-1) - sideways
        growth_x = 2 * recoil * (q1 * (recoil * mean_xx - cooling_x)).sum(axis=-1) + sideways / 2
        return np.stack([recoil * (q1 * mean_z).sum(axis=-1), growth_z, growth_x], axis=-1)


def three_temperature(collisions: Collisions, field_Td: Array) -> Motion:
    """Fields must be positive."""
    acceleration, per_kelvin = collisions.acceleration(field_Td), BOLTZMANN_J_PER_K / collisions.ion_mass
    guess = wannier.estimate(collisions, field_Td)
    drift = acceleration / guess.friction
    variance = np.maximum(per_kelvin * guess.ion_K - drift**2 / 3, per_kelvin * collisions.temperature_K)
    hottest = 2 * variance - per_kelvin * collisions.temperature_K  # the field heats mostly along itself
    balances = [_Balance(partner, collisions.temperature_K, drift, hottest) for partner in collisions.partners]

    def equations(unknowns: Array, points: Array, rows: slice) -> tuple[Array, Array]:
        state = np.exp(unknowns)
        terms = np.sum([balance.terms(points, rows, *state.T) for balance in balances], axis=0)
        relaxation = guess.friction[points, None] * variance[points, None]
        residuals = np.concatenate([terms[..., :1] / acceleration[points, None] - 1, terms[..., 1:] / relaxation], -1)
        return residuals, state[None]

    state = newton.solve(equations, np.log(np.column_stack([drift, variance, variance])), field_Td)
    drift, along, across = np.moveaxis(state, -1, 0)
    temperatures = np.array([(drift**2 + along + 2 * across) / 3, along, across]) / per_kelvin
    return Motion(drift / (DRIFT_M_PER_S * field_Td), *temperatures)
