"""How many peaks a spectrum has."""

from typing import NamedTuple

import numpy as np

from iondrift.core.units import Array
from iondrift.measure.drift.spectra.noise import clearly_better, likeliest_pedestal, noise_of, under_peaks
from iondrift.measure.drift.spectra.shapes import PeakFit, Trace, baseline_only, fitted, tailing_deviance, with_one_more

MAX_PEAKS = 12
LEAST_HEIGHT = 0.05  # of the tallest peak, for a peak that was not asked for
_LEAST_GAP = 0.8  # in the wider peak's standard deviations. Two Gaussians that are closer are one misshapen peak.
_LOOK_AHEAD = 2


class Counted(NamedTuple):
    fit: PeakFit  # with as many peaks as there are ions, perhaps none
    misshapen: bool = False  # more Gaussians fit better, but only because a peak is not Gaussian
    minor_peak: bool = False  # a clear peak was too low to count


def _relative_height(fit: PeakFit) -> float:
    heights = fit.peaks[:, 0]
    return float(heights.min() / heights.max())


def _gaps(fit: PeakFit) -> Array:
    """Between neighbouring peaks, in the standard deviations of the wider."""
    peaks = fit.peaks[~fit.is_background]
    _, centre, width = peaks[np.argsort(peaks[:, 1])].T
    return np.diff(centre) / np.maximum(width[1:], width[:-1])


def _ladder(trace: Trace, zero: float | None) -> tuple[list[PeakFit], bool]:
    """Fits with 0, 1, 2... peaks up to the last that is clearly better, and whether a minor peak ended them.

    Peaks that are not yet fitted pass for smoothed noise, so the search goes on past a rung that fails.
    """
    fits = [baseline_only(trace)]
    count = 0
    while len(fits) <= min(MAX_PEAKS, (len(trace.x) - 5) // 3):
        fit = with_one_more(trace, fits[-1], rough=True)
        fit = fitted(trace, fit.parameters, likeliest_pedestal(trace, fit), rough=True)
        if not clearly_better(trace, fits[-1], fit, zero, smoothed=False) and len(fits) > 1:
            break
        if _relative_height(fit) < LEAST_HEIGHT:
            return fits[: count + 1], clearly_better(trace, fits[-1], fit, zero)
        fits.append(fit)
        while count < len(fit.peaks) and clearly_better(trace, fits[count], fit, zero):
            count += 1
        if len(fit.peaks) >= count + _LOOK_AHEAD and _relative_height(fit) < 0.25:
            break
    return fits[: count + 1], False


def _tail_explains(trace: Trace, fewer: PeakFit, more: PeakFit) -> bool:
    """Whether fewer peaks with a tail do as well as more without, by Akaike's criterion."""
    fewer = fitted(trace, fewer.parameters, more.pedestal, rough=True)
    scale = noise_of(trace, more, under_peaks(more)).scale
    saved_parameters = len(more.parameters) - len(fewer.parameters) - 1
    allowance = 2 * saved_parameters * scale if np.isfinite(scale) else 0
    return tailing_deviance(trace, fewer) < more.deviance + allowance


def counted(trace: Trace, zero: float | None) -> Counted:
    """`zero` is the pedestal of plain counts, where the intensities could be such."""
    fits, minor_peak = _ladder(trace, zero)
    best = fits[-1]
    if (_gaps(best) < 3).any():
        for fewer in fits[1:-1]:
            if _tail_explains(trace, fewer, best):
                return Counted(fewer, misshapen=True)
    distinct = [fit for fit in fits if (_gaps(fit) > _LEAST_GAP).all()][-1]
    return Counted(distinct, misshapen=distinct is not best, minor_peak=minor_peak)
