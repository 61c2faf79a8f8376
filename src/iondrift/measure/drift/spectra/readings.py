"""Turn one name's rows of times and intensities into a reading for each peak. Each peak is an ion of its own."""

from collections import Counter
from dataclasses import replace

import numpy as np

from iondrift.core.errors import InputError
from iondrift.core.units import Array
from iondrift.io.tables.table import Table
from iondrift.measure.drift.identity import DISTINCT_SHARE, rows_by
from iondrift.measure.drift.readings import Readings, known
from iondrift.measure.drift.spectra.peaks import LEAST_POINTS, Spectrum, fit_spectrum


def _stated_field(ion: Readings) -> tuple[Array, str]:
    """As the table has it, with its unit."""
    fields = {"V": ion.voltage_V, "V/cm": ion.field_V_per_cm, "Td": ion.field_Td}
    return next((values, unit) for unit, values in fields.items() if known(values))


def _sweeps(times_ms: Array) -> list[Array]:
    """A spectrum that was repeated starts again in time. Rows in no order are one spectrum."""
    steps = np.diff(times_ms)
    direction = np.sign(np.median(steps)) if len(steps) else 1
    runs = np.split(np.arange(len(times_ms)), np.flatnonzero(steps * direction < 0) + 1)
    return runs if min(map(len, runs)) >= LEAST_POINTS else [np.arange(len(times_ms))]


def _is_sampled(times_ms: Array) -> bool:
    """Whether these are the times of a spectrum, if only of a stump, and not of listed peaks."""
    steps = np.diff(np.unique(times_ms))
    is_even = len(steps) > 2 and np.ptp(steps) < 0.01 * steps.mean()
    return is_even or len(steps) + 1 >= LEAST_POINTS


def _peak_name(ion: Readings, place: int, count: int) -> str:
    return f"{ion.name[0]} peak {place + 1}" if count > 1 else str(ion.name[0])


def _listed_peaks(table: Table, ion: Readings, fields: list[Array], failures: list[InputError]) -> list[Readings]:
    """Rows at one field are replicates, unless their times are far apart."""
    in_order = [rows[np.argsort(ion.time_ms[rows])] for rows in fields]
    gaps = [np.diff(np.log(ion.time_ms[rows])) > DISTINCT_SHARE for rows in in_order]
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
    by_place = [np.concatenate(rows) for rows in zip(*peaks, strict=True)]
    return [ion.take(rows).named(_peak_name(ion, place, count)) for place, rows in enumerate(by_place)]


def _field_label(sweep: Readings) -> str:
    values, unit = _stated_field(sweep)
    return f"{values[0]:g} {unit}"


def _fitted(table: Table, sweep: Readings, count: int | None) -> Spectrum:
    try:
        spectrum = fit_spectrum(sweep.time_ms, sweep.intensity, count, keyword="peaks")
    except InputError as error:
        remedy = " If this is a list of peaks, give `peaks=0`." if len(sweep.row) < 4 * LEAST_POINTS else ""
        raise table.error(sweep.row[0], f"at {_field_label(sweep)}: {error}{remedy}") from None
    return replace(spectrum, label=f"{sweep.name[0]}, {_field_label(sweep)}")


def _with_usual_count(table: Table, fits: list[tuple[Readings, Spectrum]]) -> list[Spectrum]:
    """Peaks are matched across fields by their order, so every spectrum needs as many."""
    ((usual, agreeing),) = Counter(len(spectrum.peaks) for _, spectrum in fits).most_common(1)
    spectra = []
    for sweep, spectrum in fits:
        if len(spectrum.peaks) != usual:
            finding = f"spectrum at {_field_label(sweep)} has {len(spectrum.peaks)} peak(s)"
            if 2 * agreeing <= len(fits):
                raise table.error(sweep.row[0], f"the {finding}, but another has {usual}. Set `peaks=`.")
            warning = f"The {finding}, but most have {usual}, so {usual} are fitted. Look at the plot, or set `peaks=`."
            spectrum = replace(_fitted(table, sweep, usual), warnings=(warning,))
        spectra.append(spectrum)
    return spectra


def peak_readings(table: Table, ion: Readings, count: int | None, failures: list[InputError]) -> list[Readings]:
    """A spectrum that cannot be fitted is added to `failures`, and the others go on."""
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
            fits.append((sweep, _fitted(table, sweep, count)))
        except InputError as error:
            failures.append(error)
    if not fits:
        return []
    spectra = _with_usual_count(table, fits)
    conditions = ion.take(np.searchsorted(ion.row, [sweep.row[0] for sweep, _ in fits]))
    found = []
    for place, peaks in enumerate(zip(*(spectrum.peaks for spectrum in spectra), strict=True)):
        times_ms = np.array([peak.time_ms for peak in peaks])
        errors_ms = np.array([peak.time_error_ms for peak in peaks])
        timed = replace(conditions, time_ms=times_ms, relative_error=errors_ms / times_ms, spectrum=np.array(spectra))
        found.append(timed.named(_peak_name(ion, place, len(spectra[0].peaks))))
    return found
