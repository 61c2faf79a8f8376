"""How far beyond its atoms an ion deflects the gas, at each collision energy.

This steers the sampling only. A poor estimate costs time, never accuracy, since no impact point is cut off.
"""

import math
from collections.abc import Callable

import numpy as np

from iondrift.core.units import Array
from iondrift.scattering.outline import even_directions
from iondrift.scattering.sampling import ENERGY, MARGIN, START, TAIL, Outline

_LINES = 32
_HEIGHTS_A = np.geomspace(1e4, 0.5, 80)  # above the outermost atom, going inwards
_STRONG, _WEAK = 0.8, 0.1  # deflections in radians: the edge of the core, and a point in the tail
_NEGLIGIBLE = 1e-3  # the potential, over the collision energy, where a trajectory starts


class InteractionRange:
    """The range of the ion-gas interaction, estimated from the potential along 32 lines that leave the ion."""

    def __init__(self, outline: Outline, evaluate: Callable[[Array], tuple[Array, Array]], core_A: float = 0.0) -> None:
        self._core_A = core_A  # the contact distance, if the atoms are hard
        directions = even_directions(_LINES)
        extremes = outline.extremes.T
        origins = extremes[(directions @ extremes.T).argmax(axis=1)]
        points = origins[:, None] + _HEIGHTS_A[:, None] * directions[:, None]
        energy, force = evaluate(points.reshape(-1, 3))
        self._energy = np.nan_to_num(energy.reshape(_LINES, -1), nan=1e6, posinf=1e6, neginf=-1e6)
        self._support = np.einsum("dk,dk->d", origins, directions)
        self.size_A = float(np.linalg.norm(extremes, axis=1).max())
        self.mean_radius_A = float(self._support.mean())
        # A pass at distance r through a potential that decays over V/F is deflected by √(π·r·F·V/2)/E.
        force_magnitude = np.nan_to_num(np.linalg.norm(force, axis=1).reshape(_LINES, -1), nan=1e6, posinf=1e6)
        distance = self._support[:, None] + _HEIGHTS_A
        self._deflection_eV = np.sqrt(math.pi / 2 * distance * force_magnitude * np.abs(self._energy))

    def _margins(self, energies_eV: Array, deflection: float) -> Array:
        """The impact distance beyond the atoms that gives a deflection, as (direction, energy)."""
        margins = []
        for support, deflection_eV, energy in zip(self._support, self._deflection_eV, self._energy, strict=True):
            height = np.maximum(_first_crossing(deflection_eV, deflection * energies_eV), self._core_A)
            potential = np.interp(-height, -_HEIGHTS_A, energy)
            attraction = np.clip(-potential / energies_eV, 0, 1)
            margins.append((support + height) * np.sqrt(1 + attraction) - support)
        return np.array(margins)

    def cutoffs_A(self, energies_eV: Array, deflection: float) -> Array:
        """The impact parameter beyond which no orientation deflects the gas by as much as `deflection`."""
        known = np.geomspace(1e-7, 1e3, 120)
        impacts = self._margins(known, deflection) + self._support[:, None]
        cutoffs = np.maximum(impacts.max(axis=0), self.size_A + 4)
        return np.exp(np.interp(np.log(energies_eV), np.log(known), np.log(cutoffs)))

    def node_parameters(self, energies_eV: Array) -> Array:
        """The node parameters that the kernels read: each energy, its margin, its tail and its starting distance."""
        core = self._margins(energies_eV, _STRONG)
        weak = self._margins(energies_eV, _WEAK)
        parameters = np.empty((len(energies_eV), 4))
        parameters[:, ENERGY] = energies_eV
        parameters[:, MARGIN] = core.mean(axis=0)
        parameters[:, TAIL] = 0.6 * np.maximum(weak.mean(axis=0) - core.mean(axis=0), 1.0) + core.std(axis=0)
        negligible_height = _first_crossing(np.abs(self._energy).max(axis=0), _NEGLIGIBLE * energies_eV)
        parameters[:, START] = np.maximum(self.size_A + negligible_height, 2.5 * (self.size_A + max(self._core_A, 3)))
        return parameters


def _first_crossing(strength: Array, thresholds: Array) -> Array:
    """The height at which `strength` first reaches each threshold, coming from outside."""
    rising = np.log(np.maximum.accumulate(strength) + 1e-300)
    return np.exp(np.interp(np.log(thresholds), rising, np.log(_HEIGHTS_A)))
