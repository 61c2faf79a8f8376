"""Peak centres in an arrival-time spectrum. All peaks are fitted together, as Gaussians on a flat baseline.

A fit's parameters are the baseline, then each peak's height, centre and width, on axes scaled to 0..1.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import OptimizeResult, least_squares

from iondrift.core.checks import whole_number
from iondrift.core.columns import with_error
from iondrift.core.errors import InputError
from iondrift.core.notebook import html_rows
from iondrift.core.records import Record
from iondrift.core.units import Array

MAX_PEAKS = 12
_FWHM = math.sqrt(8 * math.log(2))
_LEAST_HEIGHT = 0.05  # of the tallest peak, for a peak that was not asked for
_LEAST_GAIN = 0.7  # one more peak must cut the squared misfit to this part


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Peak(Record):
    """A Gaussian peak: its centre, its full width at half height, and its height above the baseline."""

    time_ms: float
    time_error_ms: float
    fwhm_ms: float
    height: float

    def _repr_html_(self) -> str:
        headings = html_rows([["Time (ms)", "FWHM (ms)", "Height"]], "th")
        cells = [with_error(self.time_ms, self.time_error_ms), f"{self.fwhm_ms:.4g}", f"{self.height:.4g}"]
        return f"<table>{headings}\n{html_rows([cells])}</table>"


def _each_peak(parameters: Array) -> Array:
    """A row of height, centre and width for each peak."""
    return parameters[1:].reshape(-1, 3)


def _fitted(x: Array, y: Array, start: Array) -> OptimizeResult:
    def misfit(parameters: Array) -> Array:
        height, centre, width = _each_peak(parameters).T
        z = (x[:, None] - centre) / width
        return parameters[0] + np.exp(-z * z / 2) @ height - y

    def slopes(parameters: Array) -> Array:
        height, centre, width = _each_peak(parameters).T
        z = (x[:, None] - centre) / width
        by_height = np.exp(-z * z / 2)
        by_centre = height * by_height * z / width
        by_width = height * by_height * z * z / width
        each = np.stack([by_height, by_centre, by_width], axis=2)
        return np.column_stack([np.ones(len(x)), each.reshape(len(x), -1)])

    count = len(_each_peak(start))
    low = np.append(-1, np.tile([0, 0, 0.4 / len(x)], count))
    high = np.append(1, np.tile([3, 1, 0.5], count))
    inside = np.clip(start, low + 1e-9, high - 1e-9)
    return least_squares(misfit, inside, slopes, (low, high), x_scale="jac", max_nfev=200)


def _starts(x: Array, rest: Array, found: Array) -> list[Array]:
    """Where one more peak might be: at the largest residual, or inside the nearest peak that is there."""
    smooth = np.convolve(rest, np.ones(3) / 3, "same")
    top = int(smooth.argmax())
    below_half = np.flatnonzero(smooth < smooth[top] / 2)
    right = below_half[below_half > top].min(initial=len(x) - 1)
    left = below_half[below_half < top].max(initial=0)
    added = np.append(found, [smooth[top], x[top], (x[right] - x[left]) / _FWHM])
    peaks = _each_peak(found)
    if not len(peaks):
        return [added]
    nearest = np.abs(peaks[:, 1] - x[top]).argmin()
    height, centre, width = peaks[nearest]
    halves = [0.7 * height, centre - width / 2, 0.7 * width, 0.7 * height, centre + width / 2, 0.7 * width]
    split = np.concatenate([found[:1], np.delete(peaks, nearest, axis=0).ravel(), halves])
    return [added, split]


def _clearly_better(fit: OptimizeResult, cost_before: float) -> bool:
    heights = _each_peak(fit.x)[:, 0]
    log_likelihood_gain = len(fit.fun) * math.log(cost_before / max(fit.cost, 1e-300))
    large = fit.cost < _LEAST_GAIN * cost_before or log_likelihood_gain > 200
    return bool(large and log_likelihood_gain > 25 and heights.min() > _LEAST_HEIGHT * heights.max())


def _best_fit(x: Array, y: Array, count: int | None, keyword: str) -> OptimizeResult:
    """Peaks are added one at a time."""
    best = None
    found = np.array([np.median(y)])
    rest = y - np.median(y)
    cost = np.var(y) * len(y) / 2
    for _ in range(min(count or MAX_PEAKS, (len(x) - 5) // 3)):
        fits = [_fitted(x, y, start) for start in _starts(x, rest, found)]
        fit = min(fits, key=lambda one: one.cost)
        if count is None and not _clearly_better(fit, cost):
            break
        best = fit
        found = fit.x
        rest = -fit.fun
        cost = fit.cost
    if best is None:
        raise InputError(f"No peak stands out from the noise of this spectrum. Leave it out, or give `{keyword}=`.")
    return best


def gaussian_peaks(times_ms: Array, signal: Array, count: int | None, *, keyword: str) -> list[Peak]:
    """The peaks in order of time: `count` of them, or as many as clearly improve the fit.

    `keyword` is the caller's name for `count`, for messages.
    """
    if count is not None:
        count = whole_number("number of peaks", count, 1, MAX_PEAKS)
    if times_ms.ndim != 1 or times_ms.shape != signal.shape or not np.isfinite([times_ms, signal]).all():
        raise InputError("A spectrum needs one finite intensity for each time.")
    least_points = 5 + 3 * (count or 1)
    if len(np.unique(times_ms)) < least_points or not np.ptp(signal):
        raise InputError(f"A spectrum needs at least {least_points} points, and a peak. Is this column an intensity?")
    order = np.argsort(times_ms)
    span_ms = float(np.ptp(times_ms))
    signal_span = float(np.ptp(signal))
    x = (times_ms[order] - times_ms.min()) / span_ms
    y = (signal[order] - signal.min()) / signal_span
    fit = _best_fit(x, y, count, keyword)
    # The sandwich form holds when the noise grows with the signal, as that of counts does.
    response = np.linalg.pinv(fit.jac)
    errors = np.sqrt(response**2 @ fit.fun**2 * len(x) / (len(x) - len(fit.x)))
    peaks = [
        Peak(
            time_ms=float(times_ms.min() + span_ms * centre),
            time_error_ms=span_ms * float(centre_error),
            fwhm_ms=span_ms * _FWHM * float(width),
            height=signal_span * float(height),
        )
        for (height, centre, width), (_, centre_error, _) in zip(_each_peak(fit.x), _each_peak(errors), strict=True)
    ]
    return sorted(peaks, key=lambda peak: peak.time_ms)
