"""A travelling wave. Its usual law is CCS·√μ/z = A·(t′ + t0)^B, where t′ is the time less the transfer delay."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from iondrift.core.errors import InputError
from iondrift.core.units import Array
from iondrift.instruments import wave_motion
from iondrift.instruments.device import Device, DriftingIon
from iondrift.instruments.instrument import Instrument
from iondrift.instruments.peak import ARRIVAL_TIME, Peak, broadened


class TravellingWave(Instrument):
    name, label = "travelling-wave", "Travelling wave"
    aliases: tuple[str, ...] = ("tw", "twims", "traveling-wave")
    citation = "Hines et al., Anal. Chem. 2017, 89, 9023"
    parameters: tuple[str, ...] = ("A", "t0_ms", "B")
    equation = "CCS × √μ/z = A × (t + t0_ms)^B, with the reduced mass μ and t = arrival time − EDC × √(m/z)/1000"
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


@dataclass(frozen=True, kw_only=True)
class TravellingWaveDevice(Device):
    """A sine wave on the axis of a cell, which a cyclic or SLIM device has the ions pass several times."""

    label, axis = TravellingWave.label, ARRIVAL_TIME
    citation = "Richardson, Langridge & Giles, Int. J. Mass Spectrom. 2018, 428, 71"
    unremarkable = ("passes", "dead_time_ms")
    sweeps_field = True
    settling_time = "the wave's period"

    wave_height_V: float  # from trough to crest, on the electrodes
    wave_speed_m_per_s: float
    wavelength_mm: float = 12.0
    wave_fraction: float = 0.4  # of that height which reaches the axis
    length_cm: float = 25.0
    passes: int = 1
    pressure_Pa: float = 300.0
    gate_ms: float = 0.0
    dead_time_ms: float = 0.0

    @property
    def _wavenumber(self) -> float:
        return 2e3 * np.pi / self.wavelength_mm

    @property
    def _amplitude(self) -> float:
        """Of the field."""
        return self._wavenumber * self.wave_fraction * self.wave_height_V / 2

    def highest_field(self, zero_field_mobility: Callable[[], float]) -> float:
        return self._amplitude

    def peak(self, ion: DriftingIon) -> Peak:
        speed, fields = self.wave_speed_m_per_s, self._amplitude * np.sin(wave_motion.PHASES)
        if (greatest := ion.velocity(self._amplitude)) > wave_motion.NEARLY_RIDING * speed:
            problem = f"It drifts at up to {greatest:.0f} m/s, so it rides the wave, or nearly, and is not separated"
            raise InputError(f"{problem}. Lower `wave_height_V=`, or raise `wave_speed_m_per_s=`.")
        lag = self._wavenumber * speed * ion.relaxation_time(self._amplitude / 2**0.5)
        passing = wave_motion.passing_speeds(ion.velocity(fields) / speed, lag)
        velocity = speed * float(wave_motion.mean_speed(passing))
        time_s = self.passes * self.length_cm / 100 / velocity
        diffusion = wave_motion.effective_diffusion(passing, lag, ion.longitudinal_diffusion(fields))
        ends_s = wave_motion.end_spread(passing, lag) / (self._wavenumber * speed)
        shape = broadened(1e3 * np.hypot((2 * diffusion * time_s) ** 0.5 / velocity, ends_s), self.gate_ms)
        return Peak(1e3 * time_s + self.dead_time_ms, shape, self._amplitude, self.wavelength_mm / speed)
