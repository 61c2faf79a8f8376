"""Turn one name's rows of times and intensities into a reading for each peak. Each peak is an ion of its own."""

from collections import Counter
from dataclasses import replace

import numpy as np

from iondrift.core.errors import InputError
from iondrift.core.units import Array
from iondrift.io.tables.table import Table
from iondrift.measure.drift.identity import REPLICATE_TOLERANCE, rows_by
from iondrift.measure.drift.readings import Readings, is_known
from iondrift.measure.drift.spectra.peaks import MIN_POINTS, Spectrum, fit_spectrum


def _stated_field(ion: Readings) -> tuple[Array, str]:
    """The voltage or field as the table states it, with its unit."""
    fields = {"V": ion.voltage_V, "V/cm": ion.field_V_per_cm, "Td": ion.field_Td}
    return next((values, unit) for unit, values in fields.items() if is_known(values))


def _sweeps(times_ms: Array) -> list[Array]:
    """Split rows into repeated spectra, where the time starts again. Rows in no order are one spectrum."""
    steps = np.diff(times_ms)
    direction = np.sign(np.median(steps)) if len(steps) else 1
    runs = np.split(np.arange(len(times_ms)), np.flatnonzero(steps * direction < 0) + 1)
    return runs if min(map(len, runs)) >= MIN_POINTS else [np.arange(len(times_ms))]


def _is_sampled(times_ms: Array) -> bool:
    """Whether these are the times of a spectrum, even a very short one, and not of listed peaks."""
    steps = np.diff(np.unique(times_ms))
    is_even = len(steps) > 2 and np.ptp(steps) < 0.01 * steps.mean()
    return is_even or len(steps) + 1 >= MIN_POINTS


def _peak_name(ion: Readings, index: int, count: int) -> str:
    return f"{ion.name[0]} peak {index + 1}" if count > 1 else str(ion.name[0])


def _listed_peaks(table: Table, ion: Readings, fields: list[Array], failures: list[InputError]) -> list[Readings]:
    """Group a peak list into ions. Rows at one field are replicates, unless their times are far apart."""
    in_order = [rows[np.argsort(ion.time_ms[rows])] for rows in fields]
    gaps = [np.diff(np.log(ion.time_ms[rows])) > REPLICATE_TOLERANCE for rows in in_order]
    peaks = [np.split(rows, np.flatnonzero(apart) + 1) for rows, apart in zip(in_order, gaps, strict=True)]
    ((count, agreeing),) = Counter(map(len, peaks)).most_common(1)
    for found in peaks:
        if len(found) != count:  # peaks are matched across fields by their order, so this field is of no use
            problem = f"{len(found)} peak(s) are listed at this field, but {count} at another."
            remedy = "Name each ion, or give `peaks=0` to take them as replicates."
            error = table.error(ion.row[found[0][0]], f"{problem} {remedy}")
            if 2 * agreeing <= len(peaks):
                raise error
            failures.append(error)
    peaks = [found for found in peaks if len(found) == count]
    if count > 1:
        table.warnings.append(
            "The peaks listed at one field are taken as different ions. For replicates, give `peaks=0`."
        )
    by_peak = [np.concatenate(rows) for rows in zip(*peaks, strict=True)]
    return [ion.take(rows).named(_peak_name(ion, index, count)) for index, rows in enumerate(by_peak)]


def _field_label(sweep: Readings) -> str:
    values, unit = _stated_field(sweep)
    return f"{values[0]:g} {unit}"


def _fit_sweep(table: Table, sweep: Readings, count: int | None) -> Spectrum:
    """Fit and label one spectrum. An error names its row and field."""
    try:
        spectrum = fit_spectrum(sweep.time_ms, sweep.intensity, count, keyword="peaks")
    except InputError as error:
        remedy = " If this is a list of peaks, give `peaks=0`." if len(sweep.row) < 4 * MIN_POINTS else ""
        raise table.error(sweep.row[0], f"at {_field_label(sweep)}: {error}{remedy}") from None
    return replace(spectrum, label=f"{sweep.name[0]}, {_field_label(sweep)}")


def _with_majority_count(table: Table, fits: list[tuple[Readings, Spectrum]]) -> list[Spectrum]:
    """Refit the spectra whose number of peaks is not the majority's.

    Peaks are matched across fields by their order, so every spectrum needs as many.
    """
    ((majority, agreeing),) = Counter(len(spectrum.peaks) for _, spectrum in fits).most_common(1)
    spectra = []
    for sweep, spectrum in fits:
        if len(spectrum.peaks) != majority:
            finding = f"spectrum at {_field_label(sweep)} has {len(spectrum.peaks)} peak(s)"
            if 2 * agreeing <= len(fits):
                raise table.error(sweep.row[0], f"the {finding}, but another has {majority}. Set `peaks=`.")
            warning = (
                f"The {finding}, but most have {majority}, so {majority} are fitted. Look at the plot, or set `peaks=`."
            )
            spectrum = replace(_fit_sweep(table, sweep, majority), warnings=(warning,))
        spectra.append(spectrum)
    return spectra


def peak_readings(table: Table, ion: Readings, count: int | None, failures: list[InputError]) -> list[Readings]:
    """The readings of each peak in one ion's spectra or peak list.

    A spectrum that cannot be fitted is added to `failures`, and the others are still used.
    """
    field_values, _ = _stated_field(ion)
    fields = rows_by(field_values.tolist())
    if not any(_is_sampled(ion.time_ms[rows]) for rows in fields):
        if count:
            table.warnings.append("`peaks=` has no effect, since the table lists peaks and has no spectra.")
        if (ion.time_ms <= 0).any():
            raise table.error(ion.row[ion.time_ms.argmin()], "the drift time must be above zero. Correct the row.")
        return _listed_peaks(table, ion, fields, failures)
    fits = []
    for sweep in (ion.take(rows[run]) for rows in fields for run in _sweeps(ion.time_ms[rows])):
        try:
            fits.append((sweep, _fit_sweep(table, sweep, count)))
        except InputError as error:
            failures.append(error)
    if not fits:
        return []
    spectra = _with_majority_count(table, fits)
    conditions = ion.take(np.searchsorted(ion.row, [sweep.row[0] for sweep, _ in fits]))
    found = []
    for index, peaks in enumerate(zip(*(spectrum.peaks for spectrum in spectra), strict=True)):
        times_ms = np.array([peak.time_ms for peak in peaks])
        errors_ms = np.array([peak.time_error_ms for peak in peaks])
        timed = replace(conditions, time_ms=times_ms, relative_error=errors_ms / times_ms, spectrum=np.array(spectra))
        found.append(timed.named(_peak_name(ion, index, len(spectra[0].peaks))))
    return found
