"""A drift tube, in a single field: t = β·CCS·√(M/(M + m))/z + t_fix."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from iondrift.core.errors import InputError
from iondrift.core.units import ATMOSPHERE_PA, Array
from iondrift.instruments.device import Device, DriftingIon
from iondrift.instruments.instrument import Instrument
from iondrift.instruments.peak import ARRIVAL_TIME, Peak, broadened


class DriftTube(Instrument):
    name, label = "drift-tube", "Drift tube"
    aliases = ("dt", "dtims")
    citation = "Stow et al., Anal. Chem. 2017, 89, 9048"
    parameters = ("beta_ms_per_A2", "t_fix_ms")
    equation = (
        "arrival time = beta_ms_per_A2 × CCS × √(M/(M + m))/z + t_fix_ms, for an ion of mass M in a gas of mass m"
    )
    is_primary = True

    def law(self, parameters: Array, reading: Array) -> Array:
        beta, fixed_ms = parameters
        return (reading - fixed_ms) / beta

    def fitted_parameters(self, reading: Array, y: Array) -> Array:
        """By least squares in time, as is usual for a drift tube."""
        return np.polyfit(y, reading, 1)


@dataclass(frozen=True, kw_only=True)
class DriftTubeDevice(Device):
    """A uniform field. Times are from the middle of the gate's pulse."""

    label, axis = DriftTube.label, ARRIVAL_TIME
    citation = "Revercomb & Mason, Anal. Chem. 1975, 47, 970"
    unremarkable = ("voltage_V", "field_Td", "dead_time_ms")
    settling_time = "the drift time"

    length_cm: float
    voltage_V: float | None = None
    field_Td: float | None = None
    pressure_Pa: float = ATMOSPHERE_PA
    gate_ms: float = 0.0
    dead_time_ms: float = 0.0

    def __post_init__(self) -> None:
        if (self.voltage_V is None) == (self.field_Td is None):
            raise InputError(
                "A drift tube needs either `voltage_V=`, across its drift length, or `field_Td=`. Give one."
            )

    @property
    def _field(self) -> float:
        return (self.field_Td or 0) * self.V_per_m_per_Td + 100 * (self.voltage_V or 0) / self.length_cm

    def highest_field(self, zero_field_mobility: Callable[[], float]) -> float:
        return self._field

    def peak(self, ion: DriftingIon) -> Peak:
        velocity = float(ion.velocity(self._field))
        time_s = self.length_cm / 100 / velocity
        sigma_s = (2 * ion.longitudinal_diffusion(self._field) * time_s) ** 0.5 / velocity
        return Peak(1e3 * time_s + self.dead_time_ms, broadened(1e3 * sigma_s, self.gate_ms), self._field, 1e3 * time_s)
