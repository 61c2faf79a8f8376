"""A travelling wave: CCS·√μ/z = A·(t′ + t0)^B, where t′ is the arrival time less the transfer delay."""

import numpy as np

from iondrift.core.units import Array
from iondrift.instruments.instrument import Instrument


class TravellingWave(Instrument):
    name, label = "travelling-wave", "Travelling wave"
    aliases = ("tw", "twims", "traveling-wave")
    citation = "Hines et al., Anal. Chem. 2017, 89, 9023"
    parameters = ("A", "t0_ms", "B")
    usual_edc = 1.35
    depends_on_charge = True

    def law(self, parameters: Array, reading: Array) -> Array:
        factor, offset_ms, exponent = parameters
        return factor * np.maximum(reading + offset_ms, 0) ** exponent

    def first_guess(self, reading: Array, y: Array) -> Array:
        exponent, log_factor = np.polyfit(np.log(reading), np.log(y), 1)
        return np.array([np.exp(log_factor), 0.0, exponent])

    def slopes(self, parameters: Array) -> Array:
        factor, _, exponent = parameters
        return np.array([factor, exponent])

    def y_per_reduced_ccs(self, gas_mass_Da: float, temperature_K: float) -> float:
        return float(gas_mass_Da**0.5)
