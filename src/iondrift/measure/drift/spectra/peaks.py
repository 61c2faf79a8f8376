"""The peaks of one arrival-time spectrum, fitted together as Gaussians on a flat baseline."""

from dataclasses import dataclass

import numpy as np

from iondrift.core.checks import whole_number
from iondrift.core.columns import with_error
from iondrift.core.errors import InputError
from iondrift.core.notebook import html_rows
from iondrift.core.records import Record, internal
from iondrift.core.units import Array
from iondrift.measure.drift.spectra import artefacts
from iondrift.measure.drift.spectra.counting import LEAST_HEIGHT, MAX_PEAKS, Counted, counted
from iondrift.measure.drift.spectra.noise import smoothing_factors
from iondrift.measure.drift.spectra.shapes import (
    FWHM,
    PeakFit,
    Trace,
    baseline_only,
    each_peak,
    fitted,
    gaussians,
    with_one_more,
)

LEAST_POINTS = 8
_MOST_KEPT = 400  # points of a spectrum in a result
_MARGIN = 4  # that is kept on each side of the peaks, in their widths at half height
_LEAST_PEDESTAL = 1e-6
_TALLEST_CLIPPED = 100  # over the detector's limit
_INVERTED = "The peaks point down from the baseline, so the spectrum is turned over."
_CLIPPED = "A peak has a flat top, as when the detector saturates, so only its sides are fitted."
_SPIKE = "A spike of a single point is left out, since the peaks are much wider."
_NARROW = "A peak has a single point, so it may be a spike and not an ion. Look at the plot."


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


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Spectrum(Record):
    """A fit, and the part of the spectrum around its peaks. A long one is averaged down."""

    label: str = ""
    baseline: float
    peaks: tuple[Peak, ...]  # in order of time
    time_ms: Array
    intensity: Array
    warnings: tuple[str, ...] = internal(())


def checked_count(count: int | None, least: int = 1) -> int | None:
    return None if count is None else whole_number("number of peaks", count, least, MAX_PEAKS)


def _with_count(trace: Trace, count: int) -> Counted:
    fit = baseline_only(trace)
    for _ in range(count):
        fit = with_one_more(trace, fit)
    return Counted(fit)


def _centre_errors(trace: Trace, fit: PeakFit) -> Array:
    """The sandwich form holds when the noise grows with the signal, as that of counts does."""
    response = np.linalg.pinv(fit.slopes)
    points = len(fit.residuals)
    squares = fit.residuals**2 * smoothing_factors(trace, fit)
    variances = response**2 @ squares * points / (points - len(fit.parameters))
    return np.sqrt(each_peak(variances)[:, 1])


def _warnings(found: Counted, fit: PeakFit, is_ion: Array, keyword: str) -> tuple[str, ...]:
    warnings = []
    remedy = f"Look at the plot, and set `{keyword}=` if that is another ion."
    if found.misshapen:
        warnings.append(f"A peak is not Gaussian: it has a tail, or hides another. Its centre may be shifted. {remedy}")
    if found.minor_peak:
        warnings.append(f"A peak under {LEAST_HEIGHT:.0%} of the tallest is left out. {remedy}")
    if not is_ion.all():
        warnings.append(f"A broad rise that runs off the spectrum is taken as baseline, and subtracted. {remedy}")
    _, centre, width = fit.peaks[is_ion].T
    if (np.minimum(centre, 1 - centre) < width).any():
        warnings.append(
            "A peak is cut off by the end of its spectrum, so its centre is doubtful. Export a wider range."
        )
    return tuple(warnings)


def _around(peaks: list[Peak], times_ms: Array, signal: Array, *, whole: bool) -> tuple[Array, Array]:
    margin_ms = np.inf if whole else _MARGIN * max(peak.fwhm_ms for peak in peaks)
    first, last = np.searchsorted(times_ms, [peaks[0].time_ms - margin_ms, peaks[-1].time_ms + margin_ms])
    near = slice(max(first - 1, 0), last + 1)
    places = np.arange(len(times_ms[near]))
    bins = places // (places[-1] // _MOST_KEPT + 1)
    sizes = np.bincount(bins)
    return np.bincount(bins, times_ms[near]) / sizes, np.bincount(bins, signal[near]) / sizes


def _without(trace: Trace, points: Array) -> Trace:
    return trace._replace(x=trace.x[~points], y=trace.y[~points])


def _counted_without_spikes(trace: Trace, zero: float | None) -> tuple[Trace, Counted, list[str]]:
    found = counted(trace, zero)
    spikes = artefacts.spike_points(trace, found.fit)
    if not spikes.any():
        return trace, found, []
    rest = _without(trace, spikes)
    if len(rest.x) >= LEAST_POINTS and np.ptp(rest.y):
        again = counted(rest, zero)
        if artefacts.is_finely_sampled(rest, again.fit):
            return rest, again, [_SPIKE]
    return trace, found, [_NARROW]


def fit_spectrum(times_ms: Array, signal: Array, count: int | None, *, keyword: str) -> Spectrum:
    """With `count` peaks, or as many as are significant. `keyword` is the caller's name for `count`, for messages."""
    count = checked_count(count)
    if times_ms.ndim != 1 or times_ms.shape != signal.shape or not np.isfinite([times_ms, signal]).all():
        raise InputError("A spectrum needs one finite intensity for each time.")
    least_points = LEAST_POINTS + 3 * ((count or 1) - 1)
    if len(np.unique(times_ms)) < least_points or not np.ptp(signal):
        raise InputError(f"A spectrum needs at least {least_points} points, and a peak. Is this column an intensity?")
    order = np.argsort(times_ms, kind="stable")
    times_ms, signal = times_ms[order], signal[order]
    warnings = []
    if artefacts.points_down(signal):
        signal = -signal
        warnings.append(_INVERTED)
    span_ms = float(np.ptp(times_ms))
    signal_span = float(np.ptp(signal))
    whole = Trace((times_ms - times_ms[0]) / span_ms, (signal - signal.min()) / signal_span)
    trace = whole
    clipped = artefacts.clipped_points(signal)
    if clipped.any() and len(np.unique(times_ms[~clipped])) >= least_points:
        trace = _without(whole, clipped)._replace(tallest=_TALLEST_CLIPPED)
        warnings.append(_CLIPPED)

    zero = signal.min() / signal_span + _LEAST_PEDESTAL if signal.min() >= 0 else None
    if count:
        found = _with_count(trace, count)
    else:
        trace, found, spike_warnings = _counted_without_spikes(trace, zero)
        warnings += spike_warnings
    if not len(found.fit.peaks):
        raise InputError(f"No peak stands out from the noise of this spectrum. Leave it out, or give `{keyword}=`.")
    fit = fitted(trace, found.fit.parameters)  # even weights, so that tails pull least on the centres
    is_ion = np.full(count, True) if count else ~fit.is_background
    background = gaussians(whole.x, np.append(0, fit.peaks[~is_ion]))
    signal_above = signal - signal_span * background
    centre_errors = _centre_errors(trace, fit)
    peaks = [
        Peak(
            time_ms=float(times_ms[0] + span_ms * centre),
            time_error_ms=span_ms * float(centre_error),
            fwhm_ms=span_ms * FWHM * float(width),
            height=signal_span * float(height),
        )
        for (height, centre, width), centre_error in zip(fit.peaks[is_ion], centre_errors[is_ion], strict=True)
    ]
    peaks.sort(key=lambda peak: peak.time_ms)
    shows_all = found.minor_peak or _SPIKE in warnings  # since what was left out may lie far off
    kept_ms, kept_signal = _around(peaks, times_ms, signal_above, whole=shows_all)
    return Spectrum(
        baseline=float(signal.min() + signal_span * fit.parameters[0]),
        peaks=tuple(peaks),
        time_ms=kept_ms,
        intensity=kept_signal,
        warnings=(*warnings, *_warnings(found, fit, is_ion, keyword)),
    )
