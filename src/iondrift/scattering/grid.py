"""The energies and angles that a ScatteringTable is laid out on."""

import math

import numpy as np

from iondrift.core.units import BOLTZMANN_EV_PER_K, Array

# With fewer, a run too often stops because its error happens to look small.
REPLICATES = 32

# Level n is the collision energy 2^(n/3) eV. On a grid that is even in ln E the trapezium rule
# integrates Maxwellian weights to machine accuracy, and a table grows by adding levels.
LEVEL_STEP = math.log(2) / 3

# The values of 1 − cos χ that momentum transfer is shared between.
VERSINES: Array = np.linspace(0, 2, 65)

# Less than 2 parts in 10,000 of a cross section come from outside this range of E/kT.
_THERMAL_RANGE = (0.04, 22.0)
COLDEST_K, HOTTEST_K = 1.0, 200_000.0  # the effective temperatures that a table can be made for


def energies_eV(levels: range) -> Array:
    return np.exp(LEVEL_STEP * np.arange(levels.start, levels.stop))


def levels_between(low_eV: float, high_eV: float) -> range:
    first = math.floor(math.log(low_eV) / LEVEL_STEP)
    last = math.ceil(math.log(high_eV) / LEVEL_STEP)
    return range(first, last + 1)


def thermal_levels(low_K: float, high_K: float) -> range:
    """The levels that matter between two temperatures."""
    low, high = _THERMAL_RANGE
    return levels_between(low * BOLTZMANN_EV_PER_K * low_K, high * BOLTZMANN_EV_PER_K * high_K)


def thermal_weights(levels: range, temperatures_K: Array, s: int = 1) -> Array:
    """(temperatures, levels): the weights that turn Q(l) into the collision integral Ω(l,s)."""
    x = energies_eV(levels) / (BOLTZMANN_EV_PER_K * np.asarray(temperatures_K, dtype=float)[..., None])
    return LEVEL_STEP * np.exp((s + 2) * np.log(x) - x - math.lgamma(s + 2))


def hard_sphere_shares() -> Array:
    """How isotropic scattering shares its momentum transfer between the angles."""
    width = VERSINES[1]
    shares = VERSINES * width / 2
    shares[0] = width**2 / 12
    shares[-1] = (2 - width / 3) * width / 4
    return shares
