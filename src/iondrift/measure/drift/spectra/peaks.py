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
from iondrift.measure.drift.spectra.counting import MAX_PEAKS, MIN_HEIGHT, PeakSelection, select_peak_count
from iondrift.measure.drift.spectra.noise import smoothing_factors
from iondrift.measure.drift.spectra.shapes import (
    FWHM,
    PeakFit,
    Trace,
    baseline_only,
    each_peak,
    fit_gaussians,
    gaussians,
    with_extra_peak,
)

MIN_POINTS = 8
_MAX_KEPT = 400  # points of a spectrum in a result
_MARGIN = 4  # that is kept on each side of the peaks, in their widths at half height
_MIN_VARIANCE_OFFSET = 1e-6
_MAX_CLIPPED_HEIGHT = 100  # over the detector's limit
_INVERTED = "The peaks point down from the baseline, so the spectrum is inverted."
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
    """A fitted spectrum: its peaks, and the data around them. Long data are downsampled by averaging."""

    label: str = ""
    baseline: float
    peaks: tuple[Peak, ...]  # in order of time
    time_ms: Array
    intensity: Array
    warnings: tuple[str, ...] = internal(())


def checked_count(count: int | None, least: int = 1) -> int | None:
    return None if count is None else whole_number("number of peaks", count, least, MAX_PEAKS)


def _with_count(trace: Trace, count: int) -> PeakSelection:
    """Fit exactly `count` peaks."""
    fit = baseline_only(trace)
    for _ in range(count):
        fit = with_extra_peak(trace, fit)
    return PeakSelection(fit)


def _centre_errors(trace: Trace, fit: PeakFit) -> Array:
    """The standard errors of the peaks' centres.

    The sandwich estimator remains valid when the noise grows with the signal, as that of counts does.
    """
    pseudoinverse = np.linalg.pinv(fit.jacobian)
    points = len(fit.residuals)
    squares = fit.residuals**2 * smoothing_factors(trace, fit)
    variances = pseudoinverse**2 @ squares * points / (points - len(fit.parameters))
    return np.sqrt(each_peak(variances)[:, 1])


def _warnings(selection: PeakSelection, fit: PeakFit, is_ion: Array, keyword: str) -> tuple[str, ...]:
    warnings = []
    remedy = f"Look at the plot, and set `{keyword}=` if that is another ion."
    if selection.non_gaussian:
        warnings.append(f"A peak is not Gaussian: it has a tail, or hides another. Its centre may be shifted. {remedy}")
    if selection.minor_peak:
        warnings.append(f"A peak under {MIN_HEIGHT:.0%} of the tallest is left out. {remedy}")
    if not is_ion.all():
        warnings.append(f"A broad rise that runs off the spectrum is taken as baseline, and subtracted. {remedy}")
    _, centre, width = fit.peaks[is_ion].T
    if (np.minimum(centre, 1 - centre) < width).any():
        warnings.append(
            "A peak is cut off by the end of its spectrum, so its centre is uncertain. Export a wider range."
        )
    return tuple(warnings)


def _cropped(peaks: list[Peak], times_ms: Array, signal: Array, *, whole: bool) -> tuple[Array, Array]:
    """The times and signal around the peaks, or all of them if `whole`, downsampled by averaging."""
    margin_ms = np.inf if whole else _MARGIN * max(peak.fwhm_ms for peak in peaks)
    first, last = np.searchsorted(times_ms, [peaks[0].time_ms - margin_ms, peaks[-1].time_ms + margin_ms])
    near = slice(max(first - 1, 0), last + 1)
    indices = np.arange(len(times_ms[near]))
    bins = indices // (indices[-1] // _MAX_KEPT + 1)
    sizes = np.bincount(bins)
    return np.bincount(bins, times_ms[near]) / sizes, np.bincount(bins, signal[near]) / sizes


def _without(trace: Trace, points: Array) -> Trace:
    return trace._replace(x=trace.x[~points], y=trace.y[~points])


def _select_without_spikes(trace: Trace, count_offset: float | None) -> tuple[Trace, PeakSelection, list[str]]:
    """Select the number of peaks, and again without single-point spikes if the real peaks are much wider."""
    selection = select_peak_count(trace, count_offset)
    spikes = artefacts.spike_points(trace, selection.fit)
    if not spikes.any():
        return trace, selection, []
    rest = _without(trace, spikes)
    if len(rest.x) >= MIN_POINTS and np.ptp(rest.y):
        again = select_peak_count(rest, count_offset)
        if artefacts.is_finely_sampled(rest, again.fit):
            return rest, again, [_SPIKE]
    return trace, selection, [_NARROW]


def fit_spectrum(times_ms: Array, signal: Array, count: int | None, *, keyword: str) -> Spectrum:
    """Fit `count` peaks, or as many as are significant. `keyword` is the caller's name for `count`, for messages."""
    count = checked_count(count)
    if times_ms.ndim != 1 or times_ms.shape != signal.shape or not np.isfinite([times_ms, signal]).all():
        raise InputError("A spectrum needs one finite intensity for each time.")
    min_points = MIN_POINTS + 3 * ((count or 1) - 1)
    if len(np.unique(times_ms)) < min_points or not np.ptp(signal):
        raise InputError(f"A spectrum needs at least {min_points} points, and a peak. Is this column an intensity?")
    order = np.argsort(times_ms, kind="stable")
    times_ms, signal = times_ms[order], signal[order]
    warnings = []
    if artefacts.is_inverted(signal):
        signal = -signal
        warnings.append(_INVERTED)
    span_ms = float(np.ptp(times_ms))
    signal_span = float(np.ptp(signal))
    whole = Trace((times_ms - times_ms[0]) / span_ms, (signal - signal.min()) / signal_span)
    trace = whole
    clipped = artefacts.clipped_points(signal)
    if clipped.any() and len(np.unique(times_ms[~clipped])) >= min_points:
        trace = _without(whole, clipped)._replace(max_height=_MAX_CLIPPED_HEIGHT)
        warnings.append(_CLIPPED)

    count_offset = signal.min() / signal_span + _MIN_VARIANCE_OFFSET if signal.min() >= 0 else None
    if count:
        selection = _with_count(trace, count)
    else:
        trace, selection, spike_warnings = _select_without_spikes(trace, count_offset)
        warnings += spike_warnings
    if not len(selection.fit.peaks):
        raise InputError(f"No peak stands out from the noise of this spectrum. Leave it out, or give `{keyword}=`.")
    fit = fit_gaussians(trace, selection.fit.parameters)  # unweighted, so that tails bias the centres least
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
    shows_all = selection.minor_peak or _SPIKE in warnings  # since what was left out may lie far off
    kept_ms, kept_signal = _cropped(peaks, times_ms, signal_above, whole=shows_all)
    return Spectrum(
        baseline=float(signal.min() + signal_span * fit.parameters[0]),
        peaks=tuple(peaks),
        time_ms=kept_ms,
        intensity=kept_signal,
        warnings=(*warnings, *_warnings(selection, fit, is_ion, keyword)),
    )
