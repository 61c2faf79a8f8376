"""The energies and angles that a ScatteringTable is laid out on."""

import math

import numpy as np

from iondrift.core.units import BOLTZMANN_EV_PER_K, Array

# With fewer, a run too often stops because its error happens to look small.
REPLICATES = 32

# Energy node n is the collision energy 2^(n/3) eV. On a grid that is even in ln E the trapezium rule
# integrates Maxwellian weights to machine accuracy, and a table grows by adding nodes.
NODE_SPACING = math.log(2) / 3

# The values of 1 − cos χ that momentum transfer is shared between.
VERSINES: Array = np.linspace(0, 2, 65)

# Less than 2 parts in 10,000 of a cross section come from outside this range of E/kT.
_THERMAL_RANGE = (0.04, 22.0)
COLDEST_K, HOTTEST_K = 1.0, 200_000.0  # the effective temperatures that a table can be made for


def energies_eV(energy_nodes: range) -> Array:
    """The collision energy of each node."""
    return np.exp(NODE_SPACING * np.arange(energy_nodes.start, energy_nodes.stop))


def nodes_between(low_eV: float, high_eV: float) -> range:
    """The energy nodes that span two energies."""
    first = math.floor(math.log(low_eV) / NODE_SPACING)
    last = math.ceil(math.log(high_eV) / NODE_SPACING)
    return range(first, last + 1)


def thermal_nodes(low_K: float, high_K: float) -> range:
    """The energy nodes that contribute to a cross section between two temperatures."""
    low, high = _THERMAL_RANGE
    return nodes_between(low * BOLTZMANN_EV_PER_K * low_K, high * BOLTZMANN_EV_PER_K * high_K)


def thermal_weights(energy_nodes: range, temperatures_K: Array, s: int = 1) -> Array:
    """The weights that turn Q(l) into the collision integral Ω(l,s), as (temperature, energy node)."""
    x = energies_eV(energy_nodes) / (BOLTZMANN_EV_PER_K * np.asarray(temperatures_K, dtype=float)[..., None])
    return NODE_SPACING * np.exp((s + 2) * np.log(x) - x - math.lgamma(s + 2))


def hard_sphere_shares() -> Array:
    """How isotropic scattering shares its momentum transfer between the angles."""
    width = VERSINES[1]
    shares = VERSINES * width / 2
    shares[0] = width**2 / 12
    shares[-1] = (2 - width / 3) * width / 4
    return shares
