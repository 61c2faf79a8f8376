"""Runs or traces at several fields, as one table of spectra."""

import os
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from iondrift.core.errors import InputError
from iondrift.core.progress import subprogress
from iondrift.core.units import Array
from iondrift.io.runs.points import ARRIVAL_TIME
from iondrift.io.runs.run import is_run
from iondrift.io.tables import quantities as q
from iondrift.io.tables import traces
from iondrift.io.tables.accounts import IN_PYTHON
from iondrift.io.tables.grid import Grid, grid_of_records
from iondrift.io.tables.table import ColumnChoices, Table
from iondrift.io.text import LineError
from iondrift.measure.drift.layouts.editing import with_column, with_columns
from iondrift.measure.runs.peaks import extract_peaks
from iondrift.measure.runs.settings import RunSettings, Target

_LIST = Path("the list of files")


class _Spectrum(NamedTuple):
    row: int  # of the table that lists its file
    target: Target | None  # None for a trace
    time_ms: Array
    intensity: Array


def files_given(source: object, columns: ColumnChoices | None) -> list[Path]:
    """The runs or traces that were given in place of a table, if any."""
    if isinstance(source, list | tuple):
        if not source or not all(isinstance(one, str | os.PathLike) for one in source):
            raise InputError("Give one table, or a list of the files of runs or traces.")
        return list(map(Path, source))
    names_headings = isinstance(columns, dict) and columns.keys() - {q.INTENSITY.role}
    return [Path(str(source))] if is_run(source) or (not names_headings and traces.is_trace(source)) else []


def listing(files: Sequence[Path], voltages_V: Sequence[float]) -> Grid:
    """The table that a user would have written for these files."""
    if len(voltages_V) not in (1, len(files)):
        remedy = "Give `voltage_V=` with one for each, or a table with a row for each file."
        if not any(is_run(file) or traces.is_trace(file) for file in files):
            remedy += " If these are tables of drift times, give one table at a time."
        raise InputError(f"There are {len(files)} file(s) and {len(voltages_V)} voltage(s). {remedy}")
    pairs = zip(files, np.broadcast_to(voltages_V, len(files)).tolist(), strict=True)
    rows = [{"file": str(file.absolute()), q.VOLTAGE.title: repr(voltage)} for file, voltage in pairs]
    return grid_of_records(_LIST, dict(enumerate(rows)))


def listed_files(table: Table) -> list[Path]:
    """The runs or traces that a table lists in place of readings, if it does. They are found beside the table."""
    has_readings = any(table.candidates(quantity) for quantity in (q.TIME, q.K0, q.INVERSE_K0))
    has_field = any(table.candidates(quantity) for quantity in (q.VOLTAGE, q.FIELD, q.REDUCED_FIELD))
    if has_readings or not has_field or len(table.candidates(q.STRUCTURE)) != 1:
        return []
    table.account.read_as(table.heading(q.STRUCTURE), "file")
    names = table.texts(q.STRUCTURE)
    if "" in names:
        raise table.error(names.index(""), "the file is missing. Fill it in, or remove the row.")
    return [(Path() if table.path == IN_PYTHON else table.path.parent) / name for name in names]


def _of_traces(table: Table, files: list[Path], channel: str | None) -> list[_Spectrum]:
    read = [traces.read_trace(file, channel) for file in files]
    table.warnings += [warning for trace in read for warning in trace.warnings]
    return [_Spectrum(row, None, trace.time_ms, trace.signal) for row, trace in enumerate(read)]


def _usual_charge(target: Target, charges: list[tuple[float, int]], polarity: int, warnings: list[str]) -> int:
    """The charge that most of an ion's intensity shows, from each peak's intensity and charge."""
    weights: dict[int, float] = defaultdict(float)
    for intensity, charge in charges:
        weights[charge] += intensity
    if not weights:
        warnings.append(f"The isotopes of {target.name} do not show its charge, so 1 is assumed. Give `charge=`.")
        return polarity
    usual = max(weights, key=weights.__getitem__)
    if len(weights) > 1:
        warnings.append(f"The peaks of {target.name} differ in charge, and all are taken as {usual:+d}. Check each.")
    return usual


def _of_runs(table: Table, files: list[Path], settings: RunSettings) -> tuple[list[_Spectrum], dict[Target, int]]:
    """Each target's spectrum in each run that has a peak of it, and each target's charge."""
    if not settings.targets:
        raise InputError("Name the ions to follow through the runs, with `mz=` or `targets=`.")
    spectra, polarities = [], Counter[int]()
    charges: dict[Target, list[tuple[float, int]]] = defaultdict(list)
    for row, file in enumerate(files):
        progress = subprogress(settings.progress, row / len(files), (row + 1) / len(files))
        found = extract_peaks(file, replace(settings, progress=progress))
        if found.summed.run.axis != ARRIVAL_TIME:
            raise LineError(f"{file}: the run has no drift times. For its peaks, use `iondrift.extract()`.")
        polarities[found.summed.run.polarity] += 1
        if len(polarities) > 1:
            raise LineError(f"{file}: this run's polarity is not that of the others. Leave it out.")
        table.warnings += [
            *found.warnings,
            *(f"{file.name}: {name} is left out. {why}" for name, why in found.failures),
        ]
        for mobilogram in found.summed.mobilograms:
            if peaks := [peak for peak in found.peaks if peak.target_mz == mobilogram.target.mz]:
                charges[mobilogram.target] += [(peak.intensity, peak.charge) for peak in peaks if peak.charge]
                spectra.append(_Spectrum(row, mobilogram.target, found.summed.steps, mobilogram.intensity))
    if not spectra:
        raise InputError(table.warnings[-1])
    (polarity,) = polarities
    return spectra, {target: _usual_charge(target, seen, polarity, table.warnings) for target, seen in charges.items()}


def with_spectra(table: Table, files: list[Path], settings: RunSettings, channel: str | None) -> Table:
    """The table with each file's row repeated for every point of its spectra."""
    kinds = set(map(is_run, files))
    if len(kinds) > 1:
        raise InputError("Some of the files are runs and some are not. Give either runs or traces.")
    are_runs = kinds.pop()
    spectra, charges = _of_runs(table, files, settings) if are_runs else (_of_traces(table, files, channel), {})
    sizes = [len(spectrum.time_ms) for spectrum in spectra]
    added = {
        q.TIME.title: np.concatenate([spectrum.time_ms for spectrum in spectra]),
        q.INTENSITY.title: np.concatenate([spectrum.intensity for spectrum in spectra]),
    }
    replaced = [q.STRUCTURE]
    if targets := [spectrum.target for spectrum in spectra if spectrum.target]:
        replaced += [q.NAME, q.MZ, q.MASS, q.CHARGE, q.ADDUCT]
        added[q.NAME.title] = np.repeat([target.name for target in targets], sizes)
        added[q.MZ.title] = np.repeat([target.mz for target in targets], sizes)
        added[q.CHARGE.title] = np.repeat([charges[target] for target in targets], sizes)
    elif not table.has(q.NAME):
        added[q.NAME.title] = np.full(sum(sizes), files[0].stem if len(files) == 1 else "trace")

    dropped = {index for quantity in replaced for index, _ in table.candidates(quantity)}
    table = with_columns(table, [index for index in range(len(table.headings)) if index not in dropped])
    rows = np.repeat([spectrum.row for spectrum in spectra], sizes)
    table.account.skip(np.delete(table.lines, rows), "no peak of any ion")
    table = replace(table, columns=[[cells[row] for row in rows] for cells in table.columns], lines=table.lines[rows])
    for heading, values in added.items():
        table = with_column(table, heading, list(map(str, values.tolist())))
    return table
