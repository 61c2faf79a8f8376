"""Averages over the relative velocity, when the ion's velocity is a drifting Gaussian."""

import functools
import math

import numpy as np
from numpy.polynomial import legendre

from iondrift.core.units import A2_M2, BOLTZMANN_J_PER_K, Array
from iondrift.scattering.grid import NODE_SPACING, VERSINES
from iondrift.transport.theories.collisions import Partner

_WIDTHS = 7.0  # standard deviations of the Gaussian that the nodes span
_LOG_SPEED_SPACING = NODE_SPACING / 2  # in the logarithm of speed

_gauss = functools.cache(legendre.leggauss)


@functools.cache
def angle_rule(degree: int) -> tuple[Array, Array]:
    """A few values of 1 − cos χ, and the map from the table's momentum transfer to an area at each.

    The rule is exact for any polynomial in cos χ up to `degree` that vanishes at χ = 0.
    """
    nodes = _gauss(degree)[0]
    shares = legendre.legvander(VERSINES - 1, degree - 1) @ np.linalg.inv(legendre.legvander(nodes, degree - 1))
    return nodes + 1, shares / (nodes + 1)


class RelativeVelocities:
    """Quadrature nodes in the relative speed and in its cosine to the field, for each of several swarms."""

    def __init__(
        self, partner: Partner, gas_K: float, drift: Array, ion_variance: Array, speeds: int, cosines: int
    ) -> None:
        self.gas_variance = BOLTZMANN_J_PER_K * gas_K / partner.mass
        width = np.sqrt(self.gas_variance + ion_variance)[:, None]
        drift = drift[:, None]
        low = np.maximum(drift - _WIDTHS * width, 0.02 * width)
        high = drift + (_WIDTHS + 1) * width
        # Speeds lie on the table's energy nodes, or evenly between. Others would alias its noise as the field changes.
        per_energy_node = np.maximum(np.floor((speeds - 2) * _LOG_SPEED_SPACING / np.log(high / low)), 1)
        step = _LOG_SPEED_SPACING / per_energy_node
        top = np.ceil(np.log(high / partner.speeds[0]) / step)
        self.speed = partner.speeds[0] * np.exp(step * (top - np.arange(speeds)))
        # A fast swarm meets the gas from a narrow cone only.
        cone = np.minimum(2, 0.5 * (_WIDTHS * width) ** 2 / (self.speed * drift))
        nodes, self._weights = _gauss(cosines)
        self.cos = 1 - cone[..., None] * (nodes + 1) / 2
        self._measure = partner.fraction * math.pi * cone * self.speed**4 * step * A2_M2

    def rates(self, points: Array, drift: Array, along: Array, across: Array) -> Array:
        """The collision rate for 1 Å² as (point, speed, cosine), given the ion's drift and two variances."""
        g = self.speed[points, :, None]
        cos = self.cos[points]
        g_along, g_across = (self.gas_variance + variance[:, None, None] for variance in (along, across))
        exponent = (g * cos - drift[:, None, None]) ** 2 / g_along + g * g / g_across * (1 - cos**2)
        scale = self._measure[points, :, None] / ((2 * math.pi) ** 1.5 * np.sqrt(g_along) * g_across)
        return scale * self._weights * np.exp(-0.5 * exponent)
