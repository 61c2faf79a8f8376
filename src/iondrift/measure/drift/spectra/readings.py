"""Turn a table of arrival-time spectra into one reading for each peak."""

from dataclasses import replace

import numpy as np

from iondrift.core.errors import InputError
from iondrift.core.units import Array
from iondrift.io.tables import quantities as q
from iondrift.io.tables.table import Table
from iondrift.measure.drift.readings import Readings
from iondrift.measure.drift.spectra.peaks import Spectrum, fit_spectrum


def _rows_of_each(spectra: Readings) -> list[Array]:
    """A spectrum is a run of rows with one name and one set of conditions, in which the time keeps rising."""
    conditions = np.nan_to_num([spectra.voltage_V, spectra.field_V_per_cm, spectra.field_Td, spectra.charge])
    new_conditions = (np.diff(conditions) != 0).any(axis=0)
    new_name = spectra.name[1:] != spectra.name[:-1]
    time_restarts = np.diff(spectra.time_ms) < 0
    starts = np.flatnonzero(new_conditions | new_name | time_restarts) + 1
    return np.split(np.arange(len(spectra.name)), starts)


def _peaks_by_first_row(table: Table, spectra: Readings, count: int | None) -> dict[int, Spectrum]:
    signal = table.numbers(q.INTENSITY)
    found = {}
    for rows in _rows_of_each(spectra):
        try:
            found[int(rows[0])] = fit_spectrum(spectra.time_ms[rows], signal[rows], count, keyword="peaks")
        except InputError as error:
            raise table.error(rows[0], str(error)) from None
    return found


def peak_readings(table: Table, spectra: Readings, count: int | None) -> Readings:
    """Where a spectrum has several peaks, each is an ion of its own."""
    first_counts: dict[str, int] = {}
    rows = []
    names = []
    every_peak = []
    for row, spectrum in _peaks_by_first_row(table, spectra, count).items():
        peaks = spectrum.peaks
        name = spectra.name[row]
        expected = first_counts.setdefault(name, len(peaks))
        if len(peaks) != expected:
            raise table.error(
                row, f"this spectrum has {len(peaks)} peak(s), but the first has {expected}. Set `peaks=`."
            )
        for place, peak in enumerate(peaks, 1):
            rows.append(row)
            names.append(f"{name} peak {place}" if len(peaks) > 1 else name)
            every_peak.append(peak)
    times_ms = np.array([peak.time_ms for peak in every_peak])
    errors_ms = np.array([peak.time_error_ms for peak in every_peak])
    picked = spectra.take(np.array(rows))
    return replace(picked, name=np.array(names, dtype=object), time_ms=times_ms, relative_error=errors_ms / times_ms)
