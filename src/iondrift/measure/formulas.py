"""The cross section that a measured mobility implies: one-temperature, two-temperature, Siems and Naylor."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr

from iondrift.core.units import BOLTZMANN_J_PER_K, DALTON_KG, DRIFT_M_PER_S, Array, mason_schamp, reduced_mass_Da

LOW_FIELD_SPEED = 0.1  # the drift velocity over the thermal speed, below which the field is low


class DriftState(NamedTuple):
    """The state of ions in a drift tube. Each field is an array or a number."""

    field_Td: Any
    k0: Any
    temperature_K: Any
    mass_Da: Any
    gas_mass_Da: Any
    charge: Any

    @property
    def velocity(self) -> Array:
        """The drift velocity in m/s."""
        return np.asarray(DRIFT_M_PER_S * self.k0 * self.field_Td)

    @property
    def effective_K(self) -> Array:
        """The effective temperature, by Wannier's formula."""
        return self.temperature_K + self.gas_mass_Da * DALTON_KG * self.velocity**2 / (3 * BOLTZMANN_J_PER_K)

    @property
    def _reduced_Da(self) -> Array:
        return reduced_mass_Da(self.mass_Da, self.gas_mass_Da)

    @property
    def speed_ratio(self) -> Array:
        """The drift velocity over the mean thermal speed. An ion of unknown mass is taken as heavy."""
        reduced_kg = np.where(np.isnan(self.mass_Da), self.gas_mass_Da, self._reduced_Da) * DALTON_KG
        return self.velocity / np.sqrt(8 * BOLTZMANN_J_PER_K * self.temperature_K / (math.pi * reduced_kg))

    def one_temperature_A2(self) -> Array:
        """The Mason-Schamp CCS at the gas temperature."""
        return mason_schamp(self.k0, charge=self.charge, reduced_Da=self._reduced_Da, temperature_K=self.temperature_K)

    def two_temperature_A2(self) -> Array:
        """The Mason-Schamp CCS at the effective temperature."""
        return self.one_temperature_A2() * np.sqrt(self.temperature_K / self.effective_K)

    def siems_A2(self) -> Array:
        """The CCS by momentum-transfer theory (Siems, Viehland & Hill, Anal. Chem. 2012, 84, 9782).

        The fraction of cooling collisions is a closed form that is within 0.002 of the published table.
        """
        speed_ratio = self.speed_ratio
        ion_mass_fraction = self.mass_Da / (self.mass_Da + self.gas_mass_Da)
        s = speed_ratio * math.sqrt(8 / math.pi)  # the drift, in standard deviations of the thermal velocity
        pdf = np.exp(-s * s / 2) / math.sqrt(2 * math.pi)
        cdf = ndtr(s)
        cooling = (pdf + s * cdf) / (2 * pdf + s * (2 * cdf - 1))
        alpha = 2 / 3 * (1 + ion_mass_fraction * cooling + (1 - ion_mass_fraction) * (1 - cooling))
        beta_squared = 2 / (ion_mass_fraction * (1 + ion_mass_fraction))
        return self.one_temperature_A2() / np.sqrt(1 + beta_squared * (speed_ratio / alpha) ** 2)

    def naylor_A2(self, alpha_fraction: Array, ligand_Da: float) -> Array:
        """The Siems CCS of an ion that loses a ligand as alpha rises from 0 to its maximum (Naylor et al. 2023)."""
        still_bound = 1 - np.clip(alpha_fraction, 0, 1)
        return self._replace(mass_Da=self.mass_Da + ligand_Da * still_bound).siems_A2()
