"""Trapped ion mobility: 1/K0 is linear in the elution voltage, the scan number or the exported 1/K0."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from iondrift.core.errors import InputError
from iondrift.core.units import TIMS_TEMPERATURE_K, Array, mason_schamp
from iondrift.instruments.device import Device, DriftingIon
from iondrift.instruments.instrument import Instrument
from iondrift.instruments.peak import INVERSE_K0, Peak, broadened

_HEADROOM = 1.3  # since the mobility may fall with the field
# Diffusion carries an ion onto the plateau before its time, and the edge keeps it from going back. That is a Brownian
# motion with a parabolic drift, whose greatest value has this mean (Janson, Louchard & Martin-Löf, Electron. J. Probab.
# 2010, 15, 1893). That value is correlated with the later path, which takes a little off the variance.
_HEAD_START, _EDGE_VARIANCE = 0.996, 0.32


class Tims(Instrument):
    name, label = "tims", "TIMS"
    citation = "Michelmann, Silveira, Ridgeway & Park, J. Am. Soc. Mass Spectrom. 2015, 26, 14"
    parameters = ("slope", "intercept_Vs_per_cm2")
    equation = "1/K0 = slope × reading + intercept_Vs_per_cm2"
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


@dataclass(frozen=True, kw_only=True)
class TimsDevice(Device):
    """A gas flow holds each ion against a rising field, and pushes it over a plateau as that field is lowered.

    Its axis is the 1/K0 that an ideal calibration gives. The ramp is linear in that.
    """

    label, citation, axis = Tims.label, Tims.citation, INVERSE_K0
    settling_time = "the time on the plateau"

    ramp_time_ms: float = 100.0
    ramp_range_Vs_per_cm2: tuple[float, float] = (0.6, 1.6)
    gas_speed_m_per_s: float = 130.0
    length_cm: float = 2.3  # of the plateau, and of the rising edge before it
    pressure_Pa: float = 270.0

    def highest_field(self, zero_field_mobility: Callable[[], float]) -> float:
        return _HEADROOM * self.gas_speed_m_per_s / zero_field_mobility()

    def peak(self, ion: DriftingIon) -> Peak:
        (low, high), length = self.ramp_range_Vs_per_cm2, self.length_cm / 100
        field_per_inverse_k0 = 1e4 * self.gas_speed_m_per_s * self.density
        scan_rate = 1e3 * field_per_inverse_k0 * (high - low) / self.ramp_time_ms
        trapping = ion.field_for(self.gas_speed_m_per_s)
        if not trapping <= ion.field_V_per_m[-1]:
            raise InputError("It needs so high a field that its mobility falls away. Lower `gas_speed_m_per_s=`.")
        if not low <= (inverse_k0 := trapping / field_per_inverse_k0) <= high:
            problem = f"Its 1/K0 is {inverse_k0:.3g} Vs/cm², outside the ramp"
            raise InputError(f"{problem} from {low:g} to {high:g}. Widen `ramp_range_Vs_per_cm2=`.")

        slope, diffusion = ion.differential_mobility(trapping), ion.longitudinal_diffusion(trapping)
        acceleration, following_s = slope * scan_rate, length / (slope * trapping)
        edge_s = (2 * diffusion / acceleration**2) ** (1 / 3)  # within which diffusion outruns the acceleration
        transit_s = (2 * length / acceleration - 2 * _HEAD_START * edge_s**2).clip(0) ** 0.5
        if transit_s < 2 * max(edge_s, following_s):
            remedy = "Give a longer `ramp_time_ms=` or `length_cm=`."
            raise InputError(f"It crosses the plateau too soon for the theory of TIMS to hold. {remedy}")
        variance = 2 * diffusion * (transit_s - _EDGE_VARIANCE * edge_s + following_s / 2)
        sigma_s = variance**0.5 / (acceleration * transit_s)

        # The calibration is for ions of constant mobility, whose transit takes longer as their 1/K0 rises.
        per_inverse_k0 = field_per_inverse_k0 * (1 - scan_rate * transit_s / (2 * trapping))
        return Peak(
            place=inverse_k0,
            shape=broadened(scan_rate * sigma_s / per_inverse_k0),
            field_V_per_m=trapping,
            settling_ms=1e3 * transit_s,
            elution_field_V_per_cm=float(trapping - scan_rate * transit_s) / 100,
        )
