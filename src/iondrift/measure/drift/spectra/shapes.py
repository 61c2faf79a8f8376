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
EVEN_NOISE = 1e6  # a pedestal so high that the fit is plain least squares
_BACKGROUND_WIDTH = 5  # over that of the narrowest peak


class Trace(NamedTuple):
    """A spectrum, in order of time."""

    x: Array
    y: Array
    tallest: float = 3  # that a peak may be


@dataclass(frozen=True)
class PeakFit:
    """The variance of the noise is taken to be proportional to the signal plus `pedestal`."""

    parameters: Array
    pedestal: float
    curve: Array
    residuals: Array  # their squares add up to the deviance
    slopes: Array  # of the residuals, by each parameter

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
    height, centre, width = each_peak(parameters).T
    z = (x[:, None] - centre) / width
    return parameters[0] + np.exp(-z * z / 2) @ height


def _gaussian_slopes(x: Array, parameters: Array) -> Array:
    height, centre, width = each_peak(parameters).T
    z = (x[:, None] - centre) / width
    by_height = np.exp(-z * z / 2)
    by_centre = height * by_height * z / width
    each = np.stack([by_height, by_centre, by_centre * z], axis=2)
    return np.column_stack([np.ones(len(x)), each.reshape(len(x), -1)])


def _deviance_residuals(y: Array, curve: Array, pedestal: float) -> tuple[Array, Array]:
    """Poisson's, which hold down to single counts, and their slopes by the curve."""
    variance = curve + pedestal
    excess = np.maximum((y - curve) / variance, -1)
    tiny = np.abs(excess) < 1e-4  # where the exact form loses its digits
    safe = np.where(tiny, 1, excess)
    skew = np.sqrt(np.where(tiny, 1 - excess / 3, 2 * (xlog1py(1 + safe, safe) - safe) / safe**2))
    deviation = np.sqrt(variance / (1 + pedestal))
    return (curve - y) * skew / deviation, 1 / (skew * deviation)


def _bounds(trace: Trace, count: int, pedestal: float) -> tuple[Array, Array]:
    lowest_baseline = max(-1, 1e-7 - pedestal)
    low = np.append(lowest_baseline, np.tile([0, 0, 0.4 / len(trace.x)], count))
    high = np.append(1, np.tile([trace.tallest, 1, 0.5], count))
    return low, high


def fitted(trace: Trace, start: Array, pedestal: float = EVEN_NOISE, *, rough: bool = False) -> PeakFit:
    """Gaussians. A `rough` fit has its deviance right, but not the last digits of its parameters."""

    def misfit(parameters: Array) -> Array:
        return _deviance_residuals(trace.y, gaussians(trace.x, parameters), pedestal)[0]

    def slopes(parameters: Array) -> Array:
        _, by_curve = _deviance_residuals(trace.y, gaussians(trace.x, parameters), pedestal)
        return by_curve[:, None] * _gaussian_slopes(trace.x, parameters)

    low, high = _bounds(trace, len(each_peak(start)), pedestal)
    inside = np.clip(start, low + 1e-9, high - 1e-9)
    tolerance = 0.02 / len(trace.x) if rough else 1e-8
    found = least_squares(misfit, inside, slopes, (low, high), x_scale="jac", ftol=tolerance, gtol=1e-12, max_nfev=200)
    return PeakFit(found.x, pedestal, gaussians(trace.x, found.x), found.fun, found.jac)


def _new_peak(trace: Trace, fit: PeakFit) -> Array:
    """The height, centre and width of the Gaussian that best matches what the fit leaves over."""
    from scipy.signal import fftconvolve

    candidates = []
    points = len(trace.x)
    for width in np.geomspace(0.7, max(points / 12, 1), 6):
        reach = min(math.ceil(3 * width), (points - 1) // 2)
        shape = np.exp(-((np.arange(-reach, reach + 1) / width) ** 2) / 2)
        match = fftconvolve(-fit.residuals, shape, "same") / np.sqrt(shape @ shape)
        top = int(match.argmax())
        height = fftconvolve(trace.y - fit.curve, shape, "same")[top] / (shape @ shape)
        candidates.append((match[top], height, trace.x[top], width * np.gradient(trace.x)[top]))
    return np.array(max(candidates)[1:])


def _with_split_peak(parameters: Array, near: float) -> Array:
    peaks = each_peak(parameters)
    nearest = np.abs(peaks[:, 1] - near).argmin()
    height, centre, width = peaks[nearest]
    halves = [0.7 * height, centre - width / 2, 0.7 * width, 0.7 * height, centre + width / 2, 0.7 * width]
    return np.concatenate([parameters[:1], np.delete(peaks, nearest, axis=0).ravel(), halves])


def baseline_only(trace: Trace) -> PeakFit:
    level = np.array([np.median(trace.y)])
    curve = gaussians(trace.x, level)
    return PeakFit(level, EVEN_NOISE, curve, curve - trace.y, np.ones((len(curve), 1)))


def with_one_more(trace: Trace, fit: PeakFit, *, rough: bool = False) -> PeakFit:
    """One more peak may lie where the fit falls short, or inside the peak that is nearest to there."""
    new_peak = _new_peak(trace, fit)
    starts = [np.append(fit.parameters, new_peak)]
    if len(fit.peaks):
        starts.append(_with_split_peak(fit.parameters, near=new_peak[1]))
    fits = [fitted(trace, start, fit.pedestal, rough=rough) for start in starts]
    return min(fits, key=lambda one: one.deviance)


def tailing_deviance(trace: Trace, fit: PeakFit) -> float:
    """The deviance if the fit's peaks may share an exponential tail, on either side."""

    def misfit(parameters: Array, side: int) -> Array:
        height, centre, width = each_peak(parameters[:-1]).T
        rate = width / parameters[-1]
        z = side * (trace.x[:, None] - centre) / width
        shapes = math.sqrt(2 * math.pi) * rate * np.exp(rate * (rate / 2 - z) + log_ndtr(z - rate))
        return _deviance_residuals(trace.y, parameters[0] + shapes @ height, fit.pedestal)[0]

    low, high = _bounds(trace, len(fit.peaks), fit.pedestal)
    high[1::3] *= 10  # the height is that of the Gaussian before it is smeared
    tail = 0.7 * fit.peaks[:, 2].min()
    bounds = (np.append(low, tail / 20), np.append(high, 1))
    deviances = []
    for side in (1, -1):
        peaks = fit.peaks * [1.4, 1, 0.7] - [0, side * tail, 0]
        start = np.clip([fit.parameters[0], *peaks.ravel(), tail], bounds[0] + 1e-9, bounds[1] - 1e-9)
        found = least_squares(misfit, start, bounds=bounds, x_scale="jac", ftol=1e-4, max_nfev=40, args=(side,))
        deviances.append(2 * found.cost)
    return float(min(deviances))
