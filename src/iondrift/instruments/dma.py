"""A differential mobility analyser (DMA), which passes one mobility at each voltage."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from iondrift.core.errors import InputError
from iondrift.core.units import ATMOSPHERE_PA, Array
from iondrift.instruments.device import Device, DriftingIon
from iondrift.instruments.instrument import Instrument
from iondrift.instruments.peak import VOLTAGE, Peak, Shape, broadened
from iondrift.instruments.tims import Tims

_HEADROOM = 1.3  # since the mobility may fall with the field
_SPEED_OF_SOUND = 340.0  # in m/s
_STEPS = 40  # across the gap
_M3_PER_S = 1e-3 / 60  # one litre a minute


class Dma(Instrument):
    name, label = "dma", "DMA"
    citation = "Knutson & Whitby, J. Aerosol Sci. 1975, 6, 443"
    parameters = ("slope_s_per_cm2",)
    equation = "1/K0 = slope_s_per_cm2 × voltage"
    reading_label = "DMA voltage (V)"
    reads_time, reads_voltage = False, True
    y_per_reduced_ccs = Tims.y_per_reduced_ccs  # which makes y 1/K0

    def law(self, parameters: Array, reading: Array) -> Array:
        return parameters[0] * reading


@dataclass(frozen=True, kw_only=True)
class DmaDevice(Device):
    """A cylindrical or a planar DMA, with plug flow, and as much gas leaving with the sample as came in with it.

    A place across the gap is given by the fraction of the flow that is nearer to the outlet's electrode.
    """

    label, axis = Dma.label, VOLTAGE
    citation = "Stolzenburg & McMurry, Aerosol Sci. Technol. 2008, 42, 421"
    unremarkable = ("inner_radius_mm", "width_mm")

    length_cm: float  # between the slits
    gap_mm: float
    inner_radius_mm: float | None = None
    width_mm: float | None = None
    sheath_flow_L_per_min: float
    aerosol_flow_L_per_min: float
    pressure_Pa: float = ATMOSPHERE_PA

    def __post_init__(self) -> None:
        if (self.inner_radius_mm is None) == (self.width_mm is None):
            raise InputError("A DMA needs either `inner_radius_mm=`, if it is cylindrical, or `width_mm=`, if planar.")
        if self.aerosol_flow_L_per_min >= self.sheath_flow_L_per_min:
            raise InputError("`aerosol_flow_L_per_min=` must be less than `sheath_flow_L_per_min=`. Are they swapped?")
        if self._gas_speed > _SPEED_OF_SOUND:
            raise InputError(
                f"The gas would flow at {self._gas_speed:,.0f} m/s. Check the flows, and the DMA's size in mm."
            )

    @property
    def _gas_speed(self) -> float:
        return _M3_PER_S * (self.aerosol_flow_L_per_min + self.sheath_flow_L_per_min) / self._area

    @property
    def _area(self) -> float:
        """Of the flow's cross section."""
        return 1e-6 * self.gap_mm * (self.width_mm or np.pi * (2 * (self.inner_radius_mm or 0) + self.gap_mm))

    @property
    def _slit(self) -> float:
        """The fraction of the flow that passes each slit."""
        return self.aerosol_flow_L_per_min / (self.aerosol_flow_L_per_min + self.sheath_flow_L_per_min)

    def _across(self, fractions: Array) -> tuple[Array, Array]:
        """At each place, the breadth of the flow and the field of one volt."""
        if self.inner_radius_mm is None:
            return np.full(len(fractions), 1e3 * self._area / self.gap_mm), np.full(len(fractions), 1e3 / self.gap_mm)
        radii = np.sqrt((self.inner_radius_mm / 1e3) ** 2 + fractions * self._area / np.pi)
        return 2 * np.pi * radii, 1 / (radii * np.log1p(self.gap_mm / self.inner_radius_mm))

    def _low_field_voltage(self, mobility: float) -> float:
        breadth, per_volt = self._across(np.zeros(1))
        return 100 * _M3_PER_S * self.sheath_flow_L_per_min / self.length_cm / (mobility * breadth[0] * per_volt[0])

    def highest_field(self, zero_field_mobility: Callable[[], float]) -> float:
        return _HEADROOM * self._low_field_voltage(zero_field_mobility()) * self._across(np.zeros(1))[1][0]

    def peak(self, ion: DriftingIon) -> Peak:
        crossed = 1 - self._slit  # from the middle of one slit's flow to that of the other's
        breadths, per_volt = self._across(self._slit / 2 + crossed * (np.arange(_STEPS) + 0.5) / _STEPS)
        transit_s = self.length_cm / 100 / self._gas_speed
        voltage = self._low_field_voltage(float(ion.mobility(0)))
        for _ in range(6):  # Newton's method, in logarithms
            fields = voltage * per_volt
            if not fields.max() <= ion.field_V_per_m[-1]:
                raise InputError(
                    "It needs so high a field that its mobility falls away. Lower `sheath_flow_L_per_min=`."
                )
            steps_s = crossed / _STEPS * self._area / breadths / ion.velocity(fields)
            exponent = np.average(ion.differential_mobility(fields) / ion.mobility(fields), weights=steps_s)
            voltage *= (steps_s.sum() / transit_s) ** (1 / exponent)

        across = ion.longitudinal_diffusion(fields) / ion.velocity(fields) ** 2
        along = ion.transverse_diffusion(fields) / self._gas_speed**2
        sigma = (2 * (across + along) @ steps_s) ** 0.5 / transit_s * voltage / exponent
        slit_V = self._slit / crossed * voltage / exponent
        offsets, density = broadened(sigma, slit_V, slit_V)
        transmitted = Shape(offsets, slit_V * density)
        return Peak(voltage, transmitted, fields.max(), 1e3 * transit_s, transmission=transmitted.heights.max())
