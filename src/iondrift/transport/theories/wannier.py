"""The first approximation by table look-up: the starting guess for every theory.

Mason-Schamp at the effective temperature, with Wannier's energy 3/2·kT + ½(M + m)v², is explicit in
the ion's temperature (Viehland & Mason, Ann. Phys. 1975, 91, 499).
"""

from typing import NamedTuple

import numpy as np

from iondrift.core.units import BOLTZMANN_J_PER_K, Array
from iondrift.scattering.grid import HOTTEST_K
from iondrift.transport.theories.collisions import Collisions


class Guess(NamedTuple):
    """The first approximation's steady state at each field."""

    ion_K: Array  # two thirds of the mean energy over k
    friction: Array


def estimate(collisions: Collisions, field_Td: Array) -> Guess:
    """The first approximation at each field. Beyond the limit on the effective temperature, it stays at twice that."""
    gas_K, partners = collisions.temperature_K, collisions.partners
    heating = np.geomspace(1e-7 * gas_K, 2 * HOTTEST_K, 300) / max(partner.recoil for partner in partners)
    rates = [p.friction(p.effective_temperature(gas_K + heating, gas_K)) for p in partners]
    friction = np.sum(rates, axis=0)
    cooling = sum(rate / (p.mass + p.ion_mass) for rate, p in zip(rates, partners, strict=True))
    acceleration = np.sqrt(3 * BOLTZMANN_J_PER_K * heating * cooling * friction)
    # Where a cross section falls steeply there can be several solutions. The coldest is the one reached.
    known = np.log(np.maximum.accumulate(acceleration))
    wanted = np.log(np.maximum(collisions.acceleration(field_Td), 1e-300))
    ion_K = gas_K + np.exp(np.interp(wanted, known, np.log(heating)))
    return Guess(ion_K, np.interp(wanted, known, friction))
