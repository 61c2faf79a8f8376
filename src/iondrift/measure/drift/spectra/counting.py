"""Model selection: how many peaks a spectrum has."""

from typing import NamedTuple

import numpy as np

from iondrift.core.units import Array
from iondrift.measure.drift.spectra.noise import (
    estimate_noise,
    is_significantly_better,
    likeliest_variance_offset,
    under_peaks,
)
from iondrift.measure.drift.spectra.shapes import (
    PeakFit,
    Trace,
    baseline_only,
    fit_gaussians,
    tailing_deviance,
    with_extra_peak,
)

MAX_PEAKS = 12
MIN_HEIGHT = 0.05  # of the tallest peak, for a peak that was not asked for
_MIN_SEPARATION = 0.8  # in the wider peak's standard deviations. Closer Gaussians are one non-Gaussian peak.
_LOOK_AHEAD = 2


class PeakSelection(NamedTuple):
    """The selected fit, and what was left out of it."""

    fit: PeakFit  # with as many peaks as there are ions, perhaps none
    non_gaussian: bool = False  # more Gaussians fit better, but only because a peak is not Gaussian
    minor_peak: bool = False  # a clear peak was too low to count


def _relative_height(fit: PeakFit) -> float:
    """The lowest peak's height over the tallest's."""
    heights = fit.peaks[:, 0]
    return float(heights.min() / heights.max())


def _separations(fit: PeakFit) -> Array:
    """The separations of neighbouring peaks, in standard deviations of the wider."""
    peaks = fit.peaks[~fit.is_background]
    _, centre, width = peaks[np.argsort(peaks[:, 1])].T
    return np.diff(centre) / np.maximum(width[1:], width[:-1])


def _forward_selection(trace: Trace, count_offset: float | None) -> tuple[list[PeakFit], bool]:
    """Forward selection: fit 0, 1, 2... peaks, up to the last fit that is significantly better.

    Also return whether a minor peak ended the search. Peaks that are not yet fitted look like smoothed noise, so the
    search continues past a fit that is not significant.
    """
    fits = [baseline_only(trace)]
    count = 0
    while len(fits) <= min(MAX_PEAKS, (len(trace.x) - 5) // 3):
        fit = with_extra_peak(trace, fits[-1], rough=True)
        fit = fit_gaussians(trace, fit.parameters, likeliest_variance_offset(trace, fit), rough=True)
        if not is_significantly_better(trace, fits[-1], fit, count_offset, smoothed=False) and len(fits) > 1:
            break
        if _relative_height(fit) < MIN_HEIGHT:
            return fits[: count + 1], is_significantly_better(trace, fits[-1], fit, count_offset)
        fits.append(fit)
        while count < len(fit.peaks) and is_significantly_better(trace, fits[count], fit, count_offset):
            count += 1
        if len(fit.peaks) >= count + _LOOK_AHEAD and _relative_height(fit) < 0.25:
            break
    return fits[: count + 1], False


def _tail_explains(trace: Trace, fewer: PeakFit, more: PeakFit) -> bool:
    """Whether fewer peaks with a tail do as well as more without, by Akaike's criterion."""
    fewer = fit_gaussians(trace, fewer.parameters, more.variance_offset, rough=True)
    dispersion = estimate_noise(trace, more, under_peaks(more)).dispersion
    saved_parameters = len(more.parameters) - len(fewer.parameters) - 1
    aic_penalty = 2 * saved_parameters * dispersion if np.isfinite(dispersion) else 0
    return tailing_deviance(trace, fewer) < more.deviance + aic_penalty


def select_peak_count(trace: Trace, count_offset: float | None) -> PeakSelection:
    """Select the number of peaks.

    `count_offset` is the variance offset of raw counts, or None if the intensities cannot be counts.
    """
    fits, minor_peak = _forward_selection(trace, count_offset)
    best = fits[-1]
    if (_separations(best) < 3).any():
        for fewer in fits[1:-1]:
            if _tail_explains(trace, fewer, best):
                return PeakSelection(fewer, non_gaussian=True)
    distinct = [fit for fit in fits if (_separations(fit) > _MIN_SEPARATION).all()][-1]
    return PeakSelection(distinct, non_gaussian=distinct is not best, minor_peak=minor_peak)
