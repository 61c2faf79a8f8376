"""Peak centres in an arrival-time spectrum. All peaks are fitted together, as Gaussians on a flat baseline."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import least_squares

from iondrift.core.checks import whole_number
from iondrift.core.errors import InputError
from iondrift.core.records import Record
from iondrift.core.units import Array

MAX_PEAKS = 12
_FWHM = math.sqrt(8 * math.log(2))
_LEAST_HEIGHT = 0.05  # of the tallest peak, for a peak that was not asked for
_LEAST_GAIN = 0.7  # one more peak must cut the squared misfit to this part


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Peak(Record):
    time_ms: float
    time_error_ms: float
    fwhm_ms: float
    height: float


def _fitted(x: Array, y: Array, start: Array) -> Any:
    """The parameters are the baseline, then each peak's height, centre and width, on axes scaled to 0..1."""

    def shapes(p: Array) -> tuple[Array, Array, Array, Array]:
        height, centre, width = p[1:].reshape(-1, 3).T
        z = (x[:, None] - centre) / width
        return height, width, z, np.exp(-z * z / 2)

    def misfit(p: Array) -> Array:
        height, _, _, bell = shapes(p)
        return p[0] + bell @ height - y

    def slopes(p: Array) -> Array:
        height, width, z, bell = shapes(p)
        each = np.stack([bell, height * bell * z / width, height * bell * z * z / width], axis=2)
        return np.column_stack([np.ones(len(x)), each.reshape(len(x), -1)])

    low = np.append(-1, np.tile([0, 0, 0.4 / len(x)], len(start) // 3))
    high = np.append(1, np.tile([3, 1, 0.5], len(start) // 3))
    return least_squares(
        misfit, np.clip(start, low + 1e-9, high - 1e-9), slopes, (low, high), x_scale="jac", max_nfev=200
    )


def _starts(x: Array, rest: Array, found: Array) -> list[Array]:
    """Where one more peak might be: at the largest residual, or inside one that is there."""
    smooth = np.convolve(rest, np.ones(3) / 3, "same")
    top = int(smooth.argmax())
    edges = np.flatnonzero(smooth < smooth[top] / 2)
    width = (x[edges[edges > top].min(initial=len(x) - 1)] - x[edges[edges < top].max(initial=0)]) / _FWHM
    starts, peaks = [np.append(found, [smooth[top], x[top], width])], found[1:].reshape(-1, 3)
    for i in np.argsort(np.abs(peaks[:, 1] - x[top]))[:1]:
        height, centre, width = peaks[i]
        halves = [0.7 * height, centre - width / 2, 0.7 * width, 0.7 * height, centre + width / 2, 0.7 * width]
        starts.append(np.concatenate([found[:1], np.delete(peaks, i, axis=0).ravel(), halves]))
    return starts


def fit_peaks(
    time_ms: Sequence[float] | Array, intensity: Sequence[float] | Array, *, count: int | None = None
) -> list[Peak]:
    """The peaks in order of time: `count` of them, or as many as clearly improve the fit."""
    times, signal = np.asarray(time_ms, dtype=float), np.asarray(intensity, dtype=float)
    most = MAX_PEAKS if count is None else whole_number("number of peaks", count, 1, MAX_PEAKS)
    if times.ndim != 1 or times.shape != signal.shape or not np.isfinite([times, signal]).all():
        raise InputError("A spectrum needs one finite intensity for each time.")
    if len(np.unique(times)) < 5 + 3 * (count or 1) or not np.ptp(signal):
        raise InputError(
            f"A spectrum needs at least {5 + 3 * (count or 1)} points, and a peak. Is this column an intensity?"
        )
    order = np.argsort(times)
    x, y = (times[order] - times.min()) / np.ptp(times), (signal[order] - signal.min()) / np.ptp(signal)
    best, found, rest = None, np.array([np.median(y)]), y - np.median(y)
    for _ in range(min(most, (len(x) - 5) // 3)):
        fit = min((_fitted(x, y, start) for start in _starts(x, rest, found)), key=lambda one: one.cost)
        heights, before = fit.x[1::3], best.cost if best else np.var(y) * len(y) / 2
        gain = len(x) * math.log(before / max(fit.cost, 1e-300))
        clear = fit.cost < _LEAST_GAIN * before or gain > 200
        if count is None and not (clear and gain > 25 and heights.min() > _LEAST_HEIGHT * heights.max()):
            break
        best, found, rest = fit, fit.x, -fit.fun
    if best is None:
        raise InputError("No peak stands out from the noise of this spectrum. Leave it out, or give `peaks=`.")
    # The sandwich form holds when the noise grows with the signal, as that of counts does.
    response = np.linalg.pinv(best.jac)
    errors = np.sqrt(response**2 @ best.fun**2 * len(x) / (len(x) - len(found)))
    span, height = float(np.ptp(times)), float(np.ptp(signal))
    return [
        Peak(
            time_ms=float(times.min() + span * c),
            time_error_ms=span * float(e),
            fwhm_ms=span * _FWHM * float(w),
            height=height * float(h),
        )
        for c, e, h, w in sorted(zip(found[2::3], errors[2::3], found[1::3], found[3::3], strict=True))
    ]
