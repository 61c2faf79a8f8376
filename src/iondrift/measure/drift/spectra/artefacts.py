"""Detector artefacts that a fit would mistake for ions: inversion, saturation and spikes."""

import numpy as np

from iondrift.core.units import Array
from iondrift.measure.drift.spectra.shapes import FWHM, PeakFit, Trace

_INVERTED_BASELINE = 0.75  # of the signal's range
_MIN_CLIPPED = 3  # points in a row
_MIN_COUNTS = 50  # with fewer counts than this, equal neighbours are chance
_MIN_FALL = 0.2  # of the signal's range, beside a flat top
_SPIKE_POINTS = 1.3  # across a peak at half height
_RESOLVED_POINTS = 3


def is_inverted(signal: Array) -> bool:
    """Whether the baseline is at the top, as with the current of anions on a Faraday plate."""
    end = max(len(signal) // 20, 2)
    medians = [np.median(part) for part in (signal[:end], signal, signal[-end:])]
    return bool(min(medians) > signal.min() + _INVERTED_BASELINE * np.ptp(signal))


def clipped_points(signal: Array) -> Array:
    """A mask of the saturated points, if a peak has a flat top between steep sides."""
    at_top = signal == signal.max()
    unclipped = np.zeros_like(at_top)
    starts, stops = np.flatnonzero(np.diff(at_top, prepend=False, append=False)).reshape(-1, 2).T
    longest = (stops - starts).argmax()
    length = stops[longest] - starts[longest]
    min_step = np.diff(np.unique(signal)).min()
    if length < _MIN_CLIPPED or np.ptp(signal) < _MIN_COUNTS * min_step:
        return unclipped
    sides = signal[max(starts[longest] - length, 0) : stops[longest] + length]
    return at_top if np.ptp(sides) > _MIN_FALL * np.ptp(signal) else unclipped


def _points_across(trace: Trace, fit: PeakFit) -> Array:
    """The number of points across each peak at half height."""
    _, centre, width = fit.peaks.T
    times = np.unique(trace.x)
    steps = np.interp(centre, times, np.gradient(times))
    return np.asarray(FWHM * width / steps)


def spike_points(trace: Trace, fit: PeakFit) -> Array:
    """A mask of the points that form a peak by themselves."""
    mask = np.zeros(len(trace.x), dtype=bool)
    for centre in fit.peaks[_points_across(trace, fit) < _SPIKE_POINTS, 1]:
        mask[np.abs(trace.x - centre).argmin()] = True
    return mask


def is_finely_sampled(trace: Trace, fit: PeakFit) -> bool:
    """Whether a real peak has so many points that one with a single point cannot be an ion."""
    return bool((_points_across(trace, fit) > _RESOLVED_POINTS).any())
