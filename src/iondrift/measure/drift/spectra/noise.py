"""Whether more peaks fit better than noise can explain: an F test on the quasi-Poisson deviance.

The noise is measured from the residuals, since intensities are seldom raw counts. Its variance is a straight line
in the signal, which covers counts that were scaled or lost their baseline, and even noise. Smoothing makes
neighbouring points alike, so they count as fewer.
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import binary_dilation
from scipy.special import fdtrc

from iondrift.core.units import Array
from iondrift.measure.drift.spectra.shapes import EVEN_NOISE, PeakFit, Trace, fitted

_FALSE_PEAK_CHANCE = 0.005
_PEAK_FOOT = 0.02  # of the tallest peak
_LEAST_VARIANCE = 1e-12  # for a spectrum without noise
_MOST_FOLLOWED = 0.8  # the share of the noise at a point
_PEDESTALS = np.append(np.geomspace(1e-6, 10, 29), EVEN_NOISE)


class Noise(NamedTuple):
    scale: float  # the deviance that one needless parameter removes, on average
    freedom: float


def _live(trace: Trace) -> Array:
    """Long stretches without a count say nothing of the noise."""
    return np.asarray(binary_dilation(trace.y != np.median(trace.y[trace.y <= np.median(trace.y)]), iterations=2))


def _leverage(fit: PeakFit) -> Array:
    basis, _ = np.linalg.qr(fit.slopes)
    return np.asarray((basis**2).sum(axis=1))


def likeliest_pedestal(trace: Trace, fit: PeakFit) -> float:
    """The one under which the fit's residuals are likeliest."""
    squares = (trace.y - fit.curve) ** 2 + _LEAST_VARIANCE
    freedom = 1 - _leverage(fit)
    level = np.maximum(fit.curve, 0)

    def cost(pedestal: float) -> float:
        variance = level + pedestal
        return float(freedom @ np.log(variance) + freedom.sum() * np.log((squares / variance).sum()))

    return float(min(_PEDESTALS, key=cost))


def _points_per_sample(fit: PeakFit) -> float:
    """How many neighbouring points make one independent sample: the sum of the residuals' autocorrelation."""
    centred = fit.residuals - fit.residuals.mean()
    power = np.abs(np.fft.rfft(centred, 2 * len(centred))) ** 2
    covariance = np.fft.irfft(power)[: len(centred) // 4]
    correlation = covariance[1:] / (covariance[0] + _LEAST_VARIANCE)
    if not len(correlation) or correlation[0] < 1.5 / np.sqrt(len(centred)):
        return 1.0
    positive = correlation[np.logical_and.accumulate(correlation > 0)]
    return float(1 + 2 * positive.sum())


def smoothing_factors(trace: Trace, fit: PeakFit) -> Array:
    """By how much each squared residual understates the noise, if neighbouring points are alike. Otherwise 1.

    Such points count as fewer, and the fit also follows more of their noise.
    """
    weighted = fitted(trace, fit.parameters, likeliest_pedestal(trace, fit), rough=True)
    points = _points_per_sample(weighted)
    followed = np.minimum(_leverage(fit), _MOST_FOLLOWED)
    followed_if_smoothed = np.minimum(points * followed, _MOST_FOLLOWED)
    return np.asarray(points * (1 - followed) / (1 - followed_if_smoothed))


def noise_of(trace: Trace, fit: PeakFit, where: Array, *, smoothed: bool = True) -> Noise:
    """From the fit's residuals at the points that `where` marks."""
    samples = (where & _live(trace)).sum() / (_points_per_sample(fit) if smoothed else 1)
    freedom = samples - _leverage(fit)[where].sum()
    if freedom < 1:
        return Noise(np.inf, 1)
    return Noise(max((fit.residuals[where] ** 2).sum() / freedom, _LEAST_VARIANCE), freedom)


def under_peaks(fit: PeakFit) -> Array:
    rise = fit.curve - fit.parameters[0]
    return np.asarray(rise > _PEAK_FOOT * rise.max())


def _significant(gain: float, added_peaks: int, noise: Noise, places: int) -> bool:
    """A false peak could have turned up at any of `places`."""
    parameters = 3 * added_peaks
    chance = fdtrc(parameters, noise.freedom, max(gain, 0) / parameters / noise.scale)
    return bool(chance * places < _FALSE_PEAK_CHANCE)


def _wider(noise: Noise, other: Noise) -> Noise:
    return Noise(max(noise.scale, other.scale), noise.freedom) if np.isfinite(other.scale) else noise


def clearly_better(trace: Trace, fewer: PeakFit, more: PeakFit, zero: float | None, *, smoothed: bool = True) -> bool:
    """`zero` is the pedestal of plain counts, where the intensities could be such, to some scale."""
    points = len(trace.x)
    added = len(more.peaks) - len(fewer.peaks)
    fewer = fitted(trace, fewer.parameters, more.pedestal, rough=True)
    gains = fewer.residuals**2 - more.residuals**2
    on_peak = under_peaks(fewer)
    everywhere = np.ones(points, dtype=bool)

    # A peak that stands apart is judged by the baseline's noise, and a shoulder by the noise of the peak.
    overall = noise_of(trace, more, everywhere, smoothed=smoothed)
    baseline = _wider(overall, noise_of(trace, more, ~on_peak, smoothed=smoothed))
    if _significant(min(gains[~on_peak].sum(), gains.sum()), added, baseline, points):
        return True
    peak = _wider(noise_of(trace, more, on_peak, smoothed=smoothed), overall)
    if _significant(gains.sum(), added, peak, points):
        return True
    if zero is None or not _significant(gains.sum(), added, overall, places=1):
        return False

    # A narrow peak has few points to show its noise. But with plain counts, the baseline shows it too.
    fewer = fitted(trace, fewer.parameters, zero, rough=True)
    more = fitted(trace, more.parameters, zero, rough=True)
    overall = noise_of(trace, more, everywhere, smoothed=smoothed)
    peak = noise_of(trace, more, on_peak, smoothed=smoothed)
    if np.isfinite(peak.scale) and fdtrc(peak.freedom, overall.freedom, peak.scale / overall.scale) < 0.05:
        return False
    return _significant(fewer.deviance - more.deviance, added, _wider(overall, peak), points)
