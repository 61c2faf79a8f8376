"""Whether more peaks fit better than noise can explain: an F test on the quasi-Poisson deviance.

The noise is estimated from the residuals, since intensities are seldom raw counts. Its variance is linear in the
signal, which covers counts that were scaled or baseline-subtracted, and constant noise. Smoothing correlates
neighbouring points, which reduces the effective sample size.
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import binary_dilation
from scipy.special import fdtrc

from iondrift.core.units import Array
from iondrift.measure.drift.spectra.shapes import CONSTANT_NOISE, PeakFit, Trace, fit_gaussians

_SIGNIFICANCE_LEVEL = 0.005
_PEAK_FOOT = 0.02  # of the tallest peak
_MIN_VARIANCE = 1e-12  # for a spectrum without noise
_MAX_LEVERAGE = 0.8  # the fraction of a point's noise that the fit follows
_VARIANCE_OFFSETS = np.append(np.geomspace(1e-6, 10, 29), CONSTANT_NOISE)


class Noise(NamedTuple):
    """An estimate of the noise: the quasi-Poisson dispersion and its degrees of freedom."""

    dispersion: float  # the deviance that one needless parameter removes, on average
    dof: float


def _informative(trace: Trace) -> Array:
    """A mask of the points outside long runs without a count, which say nothing of the noise."""
    return np.asarray(binary_dilation(trace.y != np.median(trace.y[trace.y <= np.median(trace.y)]), iterations=2))


def _leverage(fit: PeakFit) -> Array:
    """The diagonal of the hat matrix."""
    basis, _ = np.linalg.qr(fit.jacobian)
    return np.asarray((basis**2).sum(axis=1))


def likeliest_variance_offset(trace: Trace, fit: PeakFit) -> float:
    """The variance offset that maximises the likelihood of the fit's residuals, from a grid."""
    squares = (trace.y - fit.curve) ** 2 + _MIN_VARIANCE
    dof = 1 - _leverage(fit)
    signal = np.maximum(fit.curve, 0)

    def negative_log_likelihood(variance_offset: float) -> float:
        variance = signal + variance_offset
        return float(dof @ np.log(variance) + dof.sum() * np.log((squares / variance).sum()))

    return float(min(_VARIANCE_OFFSETS, key=negative_log_likelihood))


def _autocorrelation_time(fit: PeakFit) -> float:
    """The integrated autocorrelation time of the residuals: how many points make one independent sample."""
    centred = fit.residuals - fit.residuals.mean()
    power = np.abs(np.fft.rfft(centred, 2 * len(centred))) ** 2
    covariance = np.fft.irfft(power)[: len(centred) // 4]
    correlation = covariance[1:] / (covariance[0] + _MIN_VARIANCE)
    if not len(correlation) or correlation[0] < 1.5 / np.sqrt(len(centred)):
        return 1.0
    positive = correlation[np.logical_and.accumulate(correlation > 0)]
    return float(1 + 2 * positive.sum())


def smoothing_factors(trace: Trace, fit: PeakFit) -> Array:
    """The factor by which each squared residual understates the noise if points are correlated. Otherwise 1.

    Correlation reduces the effective sample size, and the fit also follows more of the noise.
    """
    weighted = fit_gaussians(trace, fit.parameters, likeliest_variance_offset(trace, fit), rough=True)
    points = _autocorrelation_time(weighted)
    leverage = np.minimum(_leverage(fit), _MAX_LEVERAGE)
    leverage_if_smoothed = np.minimum(points * leverage, _MAX_LEVERAGE)
    return np.asarray(points * (1 - leverage) / (1 - leverage_if_smoothed))


def estimate_noise(trace: Trace, fit: PeakFit, where: Array, *, smoothed: bool = True) -> Noise:
    """Estimate the noise from the fit's residuals at the points that `where` marks."""
    samples = (where & _informative(trace)).sum() / (_autocorrelation_time(fit) if smoothed else 1)
    dof = samples - _leverage(fit)[where].sum()
    if dof < 1:
        return Noise(np.inf, 1)
    return Noise(max((fit.residuals[where] ** 2).sum() / dof, _MIN_VARIANCE), dof)


def under_peaks(fit: PeakFit) -> Array:
    """A mask of the points at which the fitted curve is clear of the baseline."""
    rise = fit.curve - fit.parameters[0]
    return np.asarray(rise > _PEAK_FOOT * rise.max())


def _significant(deviance_drop: float, added_peaks: int, noise: Noise, positions: int) -> bool:
    """F test of a drop in deviance, with a Bonferroni correction for the `positions` that a false peak could take."""
    parameters = 3 * added_peaks
    p_value = fdtrc(parameters, noise.dof, max(deviance_drop, 0) / parameters / noise.dispersion)
    return bool(p_value * positions < _SIGNIFICANCE_LEVEL)


def _with_larger_dispersion(noise: Noise, other: Noise) -> Noise:
    """`noise`, with the larger of the two dispersions."""
    return Noise(max(noise.dispersion, other.dispersion), noise.dof) if np.isfinite(other.dispersion) else noise


def is_significantly_better(
    trace: Trace, fewer: PeakFit, more: PeakFit, count_offset: float | None, *, smoothed: bool = True
) -> bool:
    """Whether the fit with more peaks is significantly better.

    `count_offset` is the variance offset of raw counts, or None if the intensities cannot be counts, even scaled.
    """
    points = len(trace.x)
    added = len(more.peaks) - len(fewer.peaks)
    fewer = fit_gaussians(trace, fewer.parameters, more.variance_offset, rough=True)
    deviance_drops = fewer.residuals**2 - more.residuals**2
    on_peak = under_peaks(fewer)
    everywhere = np.ones(points, dtype=bool)

    # A peak that stands apart is judged by the baseline's noise, and a shoulder by the noise of the peak.
    overall = estimate_noise(trace, more, everywhere, smoothed=smoothed)
    baseline = _with_larger_dispersion(overall, estimate_noise(trace, more, ~on_peak, smoothed=smoothed))
    if _significant(min(deviance_drops[~on_peak].sum(), deviance_drops.sum()), added, baseline, points):
        return True
    peak = _with_larger_dispersion(estimate_noise(trace, more, on_peak, smoothed=smoothed), overall)
    if _significant(deviance_drops.sum(), added, peak, points):
        return True
    if count_offset is None or not _significant(deviance_drops.sum(), added, overall, positions=1):
        return False

    # A narrow peak has few points to show its noise. But with raw counts, the baseline shows it too.
    fewer = fit_gaussians(trace, fewer.parameters, count_offset, rough=True)
    more = fit_gaussians(trace, more.parameters, count_offset, rough=True)
    overall = estimate_noise(trace, more, everywhere, smoothed=smoothed)
    peak = estimate_noise(trace, more, on_peak, smoothed=smoothed)
    if np.isfinite(peak.dispersion) and fdtrc(peak.dof, overall.dof, peak.dispersion / overall.dispersion) < 0.05:
        return False
    return _significant(fewer.deviance - more.deviance, added, _with_larger_dispersion(overall, peak), points)
