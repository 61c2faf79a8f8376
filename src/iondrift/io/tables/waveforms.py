"""DMS and FAIMS waveforms: the separation field over one cycle."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from iondrift.core.checks import number
from iondrift.core.errors import unknown
from iondrift.core.units import Array
from iondrift.io.tables.table import Quantity, read_table

_STEPS = 360
_TIME = Quantity("time", ("time", "t", "phase"), dict.fromkeys(("", "s", "ms", "us", "ns", "rad", "deg"), 1))
_VOLTAGE = Quantity("voltage", ("voltage", "v", "field", "amplitude"), dict.fromkeys(("", "v", "kv", "vcm", "td"), 1))


class Waveform(NamedTuple):
    """One cycle of a waveform, as steps in order. The mean is 0 and the high-field peak is +1."""

    values: Array
    durations: Array  # as fractions of the cycle
    warnings: tuple[str, ...] = ()

    @property
    def span(self) -> float:
        """The peak-to-peak amplitude."""
        return 1 - float(self.values.min())


def _from_table(path: Path) -> Waveform:
    """Read one cycle from a table of time and voltage, resample it evenly and normalise it."""
    table = read_table(path, [_TIME, _VOLTAGE])
    times = table.numbers(_TIME)
    volts = table.numbers(_VOLTAGE)
    backwards = np.diff(times, prepend=-np.inf) <= 0
    table.refuse(backwards, "the times must rise from row to row. Sort them, and give one cycle.")
    if len(times) < 8 or not np.ptp(volts):
        raise table.error(None, "a waveform needs at least 8 rows that differ. Give one whole cycle.")
    table.account.use(table.lines)
    # The table closes on its first value one step after its end, unless its last row repeats the first.
    closed = abs(volts[-1] - volts[0]) < 1e-9 * np.ptp(volts) and volts[-2] != volts[-1]
    period = np.ptp(times) + (0 if closed else np.median(np.diff(times)))
    even_times = times[0] + period * np.arange(2 * _STEPS) / (2 * _STEPS)
    values = np.interp(even_times, times, volts, period=period)
    offset = values.mean()
    warnings = []
    if abs(offset) > 0.01 * np.ptp(values):
        warnings.append(
            f"The waveform's mean, {abs(offset) / np.ptp(values):.0%} of its span, was removed. Is it one whole cycle?"
        )
    values = values - offset
    if -values.min() > values.max():
        values = -values
        warnings.append("The waveform's high-field peak is negative, so it was inverted. Negative SV inverts it again.")
    return Waveform(values / values.max(), np.full(len(values), 1 / len(values)), tuple(warnings))


def load_waveform(name: str | Path) -> Waveform:
    """Load a waveform by name, as in rectangular:0.25 with a duty cycle, or from a table of time and voltage."""
    kind, _, duty = str(name).lower().partition(":")
    if kind == "double-sine" and not duty:
        phase = 2 * np.pi * np.arange(_STEPS) / _STEPS
        return Waveform(2 / 3 * np.sin(phase) - np.cos(2 * phase) / 3, np.full(_STEPS, 1 / _STEPS))
    if kind == "rectangular":
        high = number("duty cycle", duty, 0.01, 0.5) if duty else 1 / 3
        return Waveform(np.repeat([1, -high / (1 - high)], 100), np.repeat([high, 1 - high], 100) / 100)
    if not Path(name).suffix:
        raise unknown("waveform", str(name), ["double-sine", "rectangular"], "or give a table of time and voltage")
    return _from_table(Path(name))
