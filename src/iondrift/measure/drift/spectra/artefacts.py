"""What a detector does to a spectrum, and a fit would take for ions."""

import numpy as np

from iondrift.core.units import Array
from iondrift.measure.drift.spectra.shapes import FWHM, PeakFit, Trace

_HIGH = 0.75  # of the signal's range
_LEAST_CLIPPED = 3  # points in a row
_LEAST_LEVELS = 50  # with fewer counts than this, equal neighbours are chance
_LEAST_FALL = 0.2  # of the signal's range, beside a flat top
_SPIKE_POINTS = 1.3  # across a peak at half height
_RESOLVED_POINTS = 3


def points_down(signal: Array) -> bool:
    """Whether the baseline is at the top, as with the current of anions on a Faraday plate."""
    end = max(len(signal) // 20, 2)
    levels = [np.median(part) for part in (signal[:end], signal, signal[-end:])]
    return bool(min(levels) > signal.min() + _HIGH * np.ptp(signal))


def clipped_points(signal: Array) -> Array:
    """Marks the points at the detector's limit, if a peak has a flat top between steep sides."""
    at_top = signal == signal.max()
    unclipped = np.zeros_like(at_top)
    starts, stops = np.flatnonzero(np.diff(at_top, prepend=False, append=False)).reshape(-1, 2).T
    longest = (stops - starts).argmax()
    length = stops[longest] - starts[longest]
    least_step = np.diff(np.unique(signal)).min()
    if length < _LEAST_CLIPPED or np.ptp(signal) < _LEAST_LEVELS * least_step:
        return unclipped
    sides = signal[max(starts[longest] - length, 0) : stops[longest] + length]
    return at_top if np.ptp(sides) > _LEAST_FALL * np.ptp(signal) else unclipped


def _points_across(trace: Trace, fit: PeakFit) -> Array:
    """For each peak, at half its height."""
    _, centre, width = fit.peaks.T
    times = np.unique(trace.x)
    steps = np.interp(centre, times, np.gradient(times))
    return np.asarray(FWHM * width / steps)


def spike_points(trace: Trace, fit: PeakFit) -> Array:
    """Marks the point under each peak that has only one."""
    marks = np.zeros(len(trace.x), dtype=bool)
    for centre in fit.peaks[_points_across(trace, fit) < _SPIKE_POINTS, 1]:
        marks[np.abs(trace.x - centre).argmin()] = True
    return marks


def is_finely_sampled(trace: Trace, fit: PeakFit) -> bool:
    """Whether a real peak has so many points that one with a single point cannot be an ion."""
    return bool((_points_across(trace, fit) > _RESOLVED_POINTS).any())
