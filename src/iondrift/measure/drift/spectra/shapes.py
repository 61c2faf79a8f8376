"""Fit peaks on a flat baseline to a spectrum whose axes are scaled to 0..1.

A fit's parameters are the baseline, then each peak's height, centre and width.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares
from scipy.special import log_ndtr, xlog1py

from iondrift.core.units import Array

FWHM = math.sqrt(8 * math.log(2))  # in standard deviations
CONSTANT_NOISE = 1e6  # a variance offset so large that the fit is ordinary least squares
_BACKGROUND_WIDTH = 5  # over that of the narrowest peak


class Trace(NamedTuple):
    """A spectrum, in order of time."""

    x: Array
    y: Array
    max_height: float = 3  # the upper bound on a peak's height


@dataclass(frozen=True)
class PeakFit:
    """A fit of Gaussians. The noise variance is taken to be proportional to the signal plus `variance_offset`."""

    parameters: Array
    variance_offset: float
    curve: Array
    residuals: Array  # their squares add up to the deviance
    jacobian: Array  # of the residuals, by each parameter

    @property
    def peaks(self) -> Array:
        return each_peak(self.parameters)

    @property
    def is_background(self) -> Array:
        """For each Gaussian, whether it follows a drifting baseline: it is very wide, and runs off the spectrum."""
        _, centre, width = self.peaks.T
        runs_off = np.minimum(centre, 1 - centre) < 2 * width
        return np.asarray(runs_off & (width > _BACKGROUND_WIDTH * width.min(initial=np.inf)))

    @property
    def deviance(self) -> float:
        return float(self.residuals @ self.residuals)


def each_peak(parameters: Array) -> Array:
    """A row of height, centre and width for each peak."""
    return parameters[1:].reshape(-1, 3)


def gaussians(x: Array, parameters: Array) -> Array:
    """The model curve: the baseline plus the sum of the Gaussians."""
    height, centre, width = each_peak(parameters).T
    z = (x[:, None] - centre) / width
    return parameters[0] + np.exp(-z * z / 2) @ height


def _gaussian_jacobian(x: Array, parameters: Array) -> Array:
    """The derivatives of `gaussians`, with a column for each parameter."""
    height, centre, width = each_peak(parameters).T
    z = (x[:, None] - centre) / width
    by_height = np.exp(-z * z / 2)
    by_centre = height * by_height * z / width
    each = np.stack([by_height, by_centre, by_centre * z], axis=2)
    return np.column_stack([np.ones(len(x)), each.reshape(len(x), -1)])


def _deviance_residuals(y: Array, curve: Array, variance_offset: float) -> tuple[Array, Array]:
    """The Poisson deviance residuals, which hold down to single counts, and their derivatives by the curve."""
    variance = curve + variance_offset
    excess = np.maximum((y - curve) / variance, -1)
    tiny = np.abs(excess) < 1e-4  # where the exact form suffers from cancellation
    safe = np.where(tiny, 1, excess)
    skew = np.sqrt(np.where(tiny, 1 - excess / 3, 2 * (xlog1py(1 + safe, safe) - safe) / safe**2))
    deviation = np.sqrt(variance / (1 + variance_offset))
    return (curve - y) * skew / deviation, 1 / (skew * deviation)


def _bounds(trace: Trace, count: int, variance_offset: float) -> tuple[Array, Array]:
    lowest_baseline = max(-1, 1e-7 - variance_offset)
    low = np.append(lowest_baseline, np.tile([0, 0, 0.4 / len(trace.x)], count))
    high = np.append(1, np.tile([trace.max_height, 1, 0.5], count))
    return low, high


def fit_gaussians(
    trace: Trace, start: Array, variance_offset: float = CONSTANT_NOISE, *, rough: bool = False
) -> PeakFit:
    """Fit Gaussians by minimising the deviance. A `rough` fit converges the deviance, but not the parameters."""

    def residuals(parameters: Array) -> Array:
        return _deviance_residuals(trace.y, gaussians(trace.x, parameters), variance_offset)[0]

    def jacobian(parameters: Array) -> Array:
        _, by_curve = _deviance_residuals(trace.y, gaussians(trace.x, parameters), variance_offset)
        return by_curve[:, None] * _gaussian_jacobian(trace.x, parameters)

    low, high = _bounds(trace, len(each_peak(start)), variance_offset)
    inside = np.clip(start, low + 1e-9, high - 1e-9)
    tolerance = 0.02 / len(trace.x) if rough else 1e-8
    found = least_squares(
        residuals, inside, jacobian, (low, high), x_scale="jac", ftol=tolerance, gtol=1e-12, max_nfev=200
    )
    return PeakFit(found.x, variance_offset, gaussians(trace.x, found.x), found.fun, found.jac)


def _new_peak(trace: Trace, fit: PeakFit) -> Array:
    """The height, centre and width of the Gaussian that best matches the residuals, by a matched filter."""
    from scipy.signal import fftconvolve

    candidates = []
    points = len(trace.x)
    for width in np.geomspace(0.7, max(points / 12, 1), 6):
        half_window = min(math.ceil(3 * width), (points - 1) // 2)
        kernel = np.exp(-((np.arange(-half_window, half_window + 1) / width) ** 2) / 2)
        match = fftconvolve(-fit.residuals, kernel, "same") / np.sqrt(kernel @ kernel)
        top = int(match.argmax())
        height = fftconvolve(trace.y - fit.curve, kernel, "same")[top] / (kernel @ kernel)
        candidates.append((match[top], height, trace.x[top], width * np.gradient(trace.x)[top]))
    return np.array(max(candidates)[1:])


def _with_split_peak(parameters: Array, near: float) -> Array:
    """The parameters with the peak nearest to `near` split in two."""
    peaks = each_peak(parameters)
    nearest = np.abs(peaks[:, 1] - near).argmin()
    height, centre, width = peaks[nearest]
    halves = [0.7 * height, centre - width / 2, 0.7 * width, 0.7 * height, centre + width / 2, 0.7 * width]
    return np.concatenate([parameters[:1], np.delete(peaks, nearest, axis=0).ravel(), halves])


def baseline_only(trace: Trace) -> PeakFit:
    """The null model: a flat baseline at the median, and no peaks."""
    baseline = np.array([np.median(trace.y)])
    curve = gaussians(trace.x, baseline)
    return PeakFit(baseline, CONSTANT_NOISE, curve, curve - trace.y, np.ones((len(curve), 1)))


def with_extra_peak(trace: Trace, fit: PeakFit, *, rough: bool = False) -> PeakFit:
    """Refit with one more peak, started where the fit falls short or by splitting the peak nearest to there."""
    new_peak = _new_peak(trace, fit)
    starts = [np.append(fit.parameters, new_peak)]
    if len(fit.peaks):
        starts.append(_with_split_peak(fit.parameters, near=new_peak[1]))
    fits = [fit_gaussians(trace, start, fit.variance_offset, rough=rough) for start in starts]
    return min(fits, key=lambda one: one.deviance)


def tailing_deviance(trace: Trace, fit: PeakFit) -> float:
    """The deviance if the peaks are exponentially modified Gaussians with one shared tail, on either side."""

    def residuals(parameters: Array, side: int) -> Array:
        height, centre, width = each_peak(parameters[:-1]).T
        rate = width / parameters[-1]
        z = side * (trace.x[:, None] - centre) / width
        shapes = math.sqrt(2 * math.pi) * rate * np.exp(rate * (rate / 2 - z) + log_ndtr(z - rate))
        return _deviance_residuals(trace.y, parameters[0] + shapes @ height, fit.variance_offset)[0]

    low, high = _bounds(trace, len(fit.peaks), fit.variance_offset)
    high[1::3] *= 10  # the height is that of the Gaussian before convolution with the tail
    tail = 0.7 * fit.peaks[:, 2].min()
    bounds = (np.append(low, tail / 20), np.append(high, 1))
    deviances = []
    for side in (1, -1):
        peaks = fit.peaks * [1.4, 1, 0.7] - [0, side * tail, 0]
        start = np.clip([fit.parameters[0], *peaks.ravel(), tail], bounds[0] + 1e-9, bounds[1] - 1e-9)
        found = least_squares(residuals, start, bounds=bounds, x_scale="jac", ftol=1e-4, max_nfev=40, args=(side,))
        deviances.append(2 * found.cost)
    return float(min(deviances))
