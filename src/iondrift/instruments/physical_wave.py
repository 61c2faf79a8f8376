"""A travelling wave calibrated by the ion's equation of motion, which holds across charges and masses."""

import copy

import numpy as np

from iondrift.core.units import Array
from iondrift.instruments import wave_motion
from iondrift.instruments.instrument import Instrument
from iondrift.instruments.travelling_wave import TravellingWave, TravellingWaveDevice

_NEWTON_STEPS, _STEP = 30, 1e-6
_FIRST_GAMMA, _GREATEST_GAMMA = 0.4, 0.92  # of the most mobile calibrant
_FIRST_LAG = 0.2
_PRIOR_WEIGHT = 1e-3  # in ln time, for a factor of e. It holds what ions of one kind cannot fix.


class PhysicalTravellingWave(TravellingWave):
    """t′ = t_fix + t_wave/f(γ, lag), where f is the mean speed of `wave_motion`, γ = y_ride/y and lag = c·(m/z)/y."""

    name, label = "travelling-wave-physical", "Travelling wave, by its physics"
    aliases = ("traveling-wave-physical",)
    citation = TravellingWaveDevice.citation
    parameters = ("wave_time_ms", "riding_y", "lag_y_per_mz", "t_fix_ms")
    equation = (
        "t = wave_time_ms/f(riding_y/y, lag_y_per_mz × (m/z)/y) + t_fix_ms, where f is the ion's mean speed over the "
        "wave's, y = CCS × √μ/z with the reduced mass μ, and t = arrival time − EDC × √(m/z)/1000"
    )
    depends_on_charge = False
    mz: Array

    def for_ions(self, mz: Array) -> Instrument:
        bound = copy.copy(self)
        bound.mz = mz
        return bound

    def _time_in_cell_ms(self, parameters: Array, y: Array) -> Array:
        wave_time_ms, riding_y, lag_y_per_mz = parameters[:3]
        return wave_time_ms / wave_motion.tabulated_mean_speed(riding_y / y, lag_y_per_mz * self.mz / y)

    def law(self, parameters: Array, reading: Array) -> Array:
        """By Newton's method in logarithms, from above. It is NaN for a time that no overtaken ion has."""
        wave_time_ms, riding_y, _, fixed_ms = parameters
        least_y, wanted = riding_y / wave_motion.NEARLY_RIDING, np.log(np.maximum(reading - fixed_ms, 1e-9))
        y = riding_y * np.sqrt(np.exp(wanted) / wave_time_ms + 1)
        for _ in range(_NEWTON_STEPS):
            here, beyond = (np.log(self._time_in_cell_ms(parameters, y * factor)) for factor in (1, 1 + _STEP))
            if not (np.abs(wanted - here) > 1e-13)[y > least_y].any():
                break
            y = np.maximum(y * np.exp(np.clip((wanted - here) * _STEP / (beyond - here), -1, 1)), least_y)
        return np.where(np.abs(wanted - here) < 1e-6, y, np.nan)

    def fitted_parameters(self, reading: Array, y: Array) -> Array:
        """By least squares in ln time."""
        from scipy.optimize import least_squares

        riding_y = _FIRST_GAMMA * y.min()
        start = np.array([1, riding_y, _FIRST_LAG * np.median(y / self.mz)])
        start[0] = np.median(reading / self._time_in_cell_ms(start, y))

        def parameters_of(changes: Array) -> Array:
            return np.append(start * np.exp(changes[:3]), changes[3] * reading.min())

        def residuals(changes: Array) -> Array:
            parameters = parameters_of(changes)
            deviations = np.log((parameters[3] + self._time_in_cell_ms(parameters, y)).clip(1e-9) / reading)
            return np.append(deviations, _PRIOR_WEIGHT * changes)

        highest = [np.inf, np.log(_GREATEST_GAMMA / _FIRST_GAMMA), np.inf, 1]
        return parameters_of(least_squares(residuals, np.zeros(4), bounds=(-np.inf, highest)).x)

    def slopes(self, parameters: Array) -> Array:
        return parameters[:2]
