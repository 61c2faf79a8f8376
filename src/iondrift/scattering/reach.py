"""How far beyond its atoms an ion deflects the gas, at each collision energy.

This steers the sampling only. A poor estimate costs time, never accuracy, since no impact point is cut off.
"""

import math
from collections.abc import Callable

import numpy as np

from iondrift.core.units import Array
from iondrift.scattering import rays
from iondrift.scattering.outline import even_directions
from iondrift.scattering.rays import Outline

_LINES = 32
_HEIGHTS_A = np.geomspace(1e4, 0.5, 80)  # above the outermost atom, going inwards
_STRONG, _WEAK = 0.8, 0.1  # deflections in radians: the edge of the core, and a point in the tail
_NEGLIGIBLE = 1e-3  # the potential, over the collision energy, where a trajectory starts


class Reach:
    """The potential along lines that leave the ion in 32 directions."""

    def __init__(self, outline: Outline, evaluate: Callable[[Array], tuple[Array, Array]], core_A: float = 0.0) -> None:
        self._core_A = core_A  # the contact distance, if the atoms are hard
        directions = even_directions(_LINES)
        extremes = outline.extremes.T
        feet = extremes[(directions @ extremes.T).argmax(axis=1)]
        points = feet[:, None] + _HEIGHTS_A[:, None] * directions[:, None]
        energy, force = evaluate(points.reshape(-1, 3))
        self._energy = np.nan_to_num(energy.reshape(_LINES, -1), nan=1e6, posinf=1e6, neginf=-1e6)
        self._support = np.einsum("dk,dk->d", feet, directions)
        self.size_A = float(np.linalg.norm(extremes, axis=1).max())
        self.mean_radius_A = float(self._support.mean())
        # A pass at distance r through a potential that decays over V/F is turned by √(π·r·F·V/2)/E.
        pull = np.nan_to_num(np.linalg.norm(force, axis=1).reshape(_LINES, -1), nan=1e6, posinf=1e6)
        distance = self._support[:, None] + _HEIGHTS_A
        self._turning = np.sqrt(math.pi / 2 * distance * pull * np.abs(self._energy))

    def _margins(self, energies_eV: Array, deflection: float) -> Array:
        """(directions, energies): the impact distance beyond the atoms that gives a deflection."""
        margins = []
        for support, turning, energy in zip(self._support, self._turning, self._energy, strict=True):
            height = np.maximum(_first_crossing(turning, deflection * energies_eV), self._core_A)
            potential = np.interp(-height, -_HEIGHTS_A, energy)
            attraction = np.clip(-potential / energies_eV, 0, 1)
            margins.append((support + height) * np.sqrt(1 + attraction) - support)
        return np.array(margins)

    def cutoffs_A(self, energies_eV: Array, deflection: float) -> Array:
        """The impact parameter beyond which no orientation turns the gas by as much as `deflection`."""
        known = np.geomspace(1e-7, 1e3, 120)
        impacts = self._margins(known, deflection) + self._support[:, None]
        reach = np.maximum(impacts.max(axis=0), self.size_A + 4)
        return np.exp(np.interp(np.log(energies_eV), np.log(known), np.log(reach)))

    def levels(self, energies_eV: Array) -> Array:
        """The level array that the ray kernels read."""
        core = self._margins(energies_eV, _STRONG)
        faint = self._margins(energies_eV, _WEAK)
        levels = np.empty((len(energies_eV), 4))
        levels[:, rays.ENERGY] = energies_eV
        levels[:, rays.MARGIN] = core.mean(axis=0)
        levels[:, rays.TAIL] = 0.6 * np.maximum(faint.mean(axis=0) - core.mean(axis=0), 1.0) + core.std(axis=0)
        quiet = _first_crossing(np.abs(self._energy).max(axis=0), _NEGLIGIBLE * energies_eV)
        levels[:, rays.START] = np.maximum(self.size_A + quiet, 2.5 * (self.size_A + max(self._core_A, 3)))
        return levels


def _first_crossing(strength: Array, thresholds: Array) -> Array:
    """The height at which `strength` first reaches each threshold, coming from outside."""
    rising = np.log(np.maximum.accumulate(strength) + 1e-300)
    return np.exp(np.interp(np.log(thresholds), rising, np.log(_HEIGHTS_A)))
