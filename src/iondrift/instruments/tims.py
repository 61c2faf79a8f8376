"""Trapped ion mobility: 1/K0 is linear in the elution voltage, the scan number or the exported 1/K0."""

import numpy as np

from iondrift.core.units import TIMS_TEMPERATURE_K, Array, mason_schamp
from iondrift.instruments.instrument import Instrument


class Tims(Instrument):
    name, label = "tims", "TIMS"
    citation = "Michelmann, Silveira, Ridgeway & Park, J. Am. Soc. Mass Spectrom. 2015, 26, 14"
    parameters = ("slope", "intercept_Vs_per_cm2")
    reading_label = "TIMS reading"
    reads_time = False
    software_temperature_K = TIMS_TEMPERATURE_K

    def law(self, parameters: Array, reading: Array) -> Array:
        slope, intercept = parameters
        return slope * reading + intercept

    def first_guess(self, reading: Array, y: Array) -> Array:
        return np.polyfit(reading, y, 1)

    def y_per_reduced_ccs(self, gas_mass_Da: float, temperature_K: float) -> float:
        return 1 / float(mason_schamp(1.0, charge=1, reduced_Da=gas_mass_Da, temperature_K=temperature_K))
