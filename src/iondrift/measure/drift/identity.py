"""Group the rows of a drift table into ions, and name them. Ambiguous rows are kept apart."""

import re
from collections import Counter
from collections.abc import Hashable, Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from iondrift.core.units import Array
from iondrift.io.tables import quantities as q
from iondrift.io.tables.cells import MISSING
from iondrift.io.tables.grid import is_number
from iondrift.io.tables.table import Table
from iondrift.io.text import quoted
from iondrift.measure.columns import optional_column, row_names
from iondrift.measure.drift.own_columns import unread_columns
from iondrift.measure.drift.points import point_of_each
from iondrift.measure.drift.readings import Readings, is_known

REPLICATE_TOLERANCE = 0.015  # mobilities that differ by more are not replicates
_MZ_TOLERANCE, _MZ_RELATIVE_TOLERANCE = 0.003, 2e-5
_NAMED_MZ_TOLERANCE = 0.2
_RETENTION_RELATIVE_TOLERANCE = 0.02
_UNIDENTIFIED = ("", "unknown", "unidentified", "?")


def _words(choices: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![a-z])(?:{choices})s?(?![a-z])", re.IGNORECASE)


REPLICATE = _words("rep|replicate|repeat|run|trial|injection|scan")
_METADATA = _words("file|filename|date|day|time|timestamp|operator|comment|note|remark|flag|source|reference|unit")
_RETENTION = re.compile(r"(?<![a-z])(rt|retention)(?![a-z])", re.IGNORECASE)
_NUMBERED = re.compile(r"isomer|conformer|protomer|sample|compound|species|^peak( ?(no\.?|number|#))?$", re.IGNORECASE)


class _NamedRows(NamedTuple):
    name: str
    rows: Array


def rows_by(keys: Iterable[Hashable]) -> list[Array]:
    """The indices of each distinct key, in the order in which the keys first appear."""
    indices: dict[Hashable, list[int]] = {}
    for index, key in enumerate(keys):
        indices.setdefault(key, []).append(index)
    return [np.array(found) for found in indices.values()]


def _clusters(values: Array, absolute_tolerance: float, relative_tolerance: float) -> list[Array]:
    """Cluster values by single linkage, with an absolute plus a relative tolerance. Return each cluster's indices."""
    distinct, which = np.unique(np.nan_to_num(values), return_inverse=True)
    is_new = np.diff(distinct, prepend=distinct[0]) > absolute_tolerance + relative_tolerance * np.abs(distinct)
    return rows_by(np.cumsum(is_new)[which].tolist())


def full_names(table: Table) -> Array:
    """Each row's name, as "name adduct (set)". A missing name is replaced by the set's, or else the file's."""
    full: dict[tuple[str, str, str], str] = {}
    keys = list(zip(table.texts_or(q.NAME), table.texts_or(q.ADDUCT), table.texts_or(q.SET), strict=True))
    for name, adduct, label in set(keys):
        suffix = f" ({label})" if name and label else ""
        full[name, adduct, label] = f"{name or label or table.path.stem} {adduct}".strip() + suffix
    return np.array([full[key] for key in keys], dtype=object)


def _has_name(table: Table) -> Array:
    return np.array([name.lower() not in _UNIDENTIFIED for name in table.texts_or(q.NAME)])


class _IonSplitter:
    """Splits groups of rows into ions. Each `by_` method applies one criterion, and may leave a group whole."""

    def __init__(self, table: Table, readings: Readings) -> None:
        self.table = table
        self.readings = readings
        with np.errstate(all="ignore"):
            self.state = readings.drift_state()
        self.has_name = _has_name(table)
        names_and_sets = zip(table.texts_or(q.NAME), table.texts_or(q.SET), strict=True)
        self.is_named_after_file = np.array([not (name or label) for name, label in names_and_sets])
        stated_mz = optional_column(table.as_lenient(), q.MZ)  # which tells ions apart even if a mass was given
        self.mz = np.where(np.isnan(stated_mz), readings.mz, stated_mz)

    def _part(self, ion: _NamedRows, indices: Array, label: str) -> _NamedRows:
        """A subset of an ion's rows, with `label` added to its name."""
        stem = ion.name
        if self.is_named_after_file[ion.rows[0]]:
            stem = f"{stem} ".removeprefix(f"{self.table.path.stem} ")
        return _NamedRows(f"{stem.strip()} {label}".strip(), ion.rows[indices])

    def _labelled(self, ion: _NamedRows, parts: list[Array], heading: str, labels: Array) -> list[_NamedRows]:
        """Name each part by its cell in the column `heading`, and warn of the split."""
        self.table.account.read_as(heading, "names of ions")
        remedy = "If they are replicates, head it 'replicate'."
        self.table.warnings.append(f"Rows that differ under {quoted(heading)} are taken as different ions. {remedy}")
        first_labels = [labels[ion.rows[part[0]]] for part in parts]
        names = [f"{heading} {label}" if is_number(label) else label for label in first_labels]
        return [self._part(ion, part, name) for part, name in zip(parts, names, strict=True)]

    def by_label(self, ion: _NamedRows, heading: str, labels: Array) -> list[_NamedRows]:
        """Split by a column that is likely to name ions."""
        parts = rows_by(labels[ion.rows])
        if len(parts) == 1:
            return [ion]
        points = point_of_each(self.state.field_Td[ion.rows])
        if not points.any() or any(np.ptp(points[part]) for part in parts):
            return self._labelled(ion, parts, heading, labels)
        if len(parts) > points.max() + 1:  # else it only labels the fields
            finding = f"Rows at one field are taken as replicates, though {quoted(heading)} differs."
            self.table.warnings.append(f"{finding} If it tells ions apart, give each ion one name.")
        return [ion]

    def by_mobility(self, ion: _NamedRows, heading: str, labels: Array) -> list[_NamedRows]:
        """Split by any other column, if it marks field series whose mobilities disagree."""
        parts = rows_by(labels[ion.rows])
        if not 1 < len(parts) <= len(ion.rows) / 2:
            return [ion]
        points = point_of_each(self.state.field_Td[ion.rows])
        if not all(np.ptp(points[part]) for part in parts):
            return [ion]
        k0 = self.state.k0[ion.rows]
        mean_k0 = np.bincount(points, k0) / np.bincount(points)
        ratios = [np.median(k0[part] / mean_k0[points[part]]) for part in parts]
        return self._labelled(ion, parts, heading, labels) if np.ptp(ratios) > REPLICATE_TOLERANCE else [ion]

    def by_retention(self, ion: _NamedRows, heading: str, labels: Array) -> list[_NamedRows]:
        """Split by chromatographic retention time."""
        times = np.array([_as_number(label) for label in labels[ion.rows]])
        parts = _clusters(times, 0, _RETENTION_RELATIVE_TOLERANCE)
        return self._labelled(ion, parts, heading, labels) if len(parts) > 1 else [ion]

    def by_time(self, ion: _NamedRows) -> list[_NamedRows]:
        """Split by drift time, in a feature list, where nothing else tells isomers apart."""
        parts = _clusters(self.state.k0[ion.rows], 0, REPLICATE_TOLERANCE)
        if len(parts) == 1:
            return [ion]
        finding = (
            f"Rows of one m/z whose mobilities are over {REPLICATE_TOLERANCE:.1%} apart are taken as different ions."
        )
        self.table.warnings.append(f"{finding} If they are replicates, number them in a column headed 'replicate'.")
        in_order = sorted(parts, key=lambda part: -self.state.k0[ion.rows[part[0]]])
        return [_NamedRows(f"{ion.name} peak {index}", ion.rows[part]) for index, part in enumerate(in_order, start=1)]

    def is_feature_list(self) -> bool:
        """Whether the table has several m/z at one field, and no sign of replicates or of spectra."""
        if is_known(self.readings.intensity) or any(map(REPLICATE.search, self.table.headings)):
            return False
        return bool(np.ptp(self.mz) > _NAMED_MZ_TOLERANCE) and not point_of_each(self.state.field_Td).any()

    def by_mz(self, ion: _NamedRows) -> list[_NamedRows]:
        """Split by m/z, with a wider tolerance for rows that are named."""
        mz = self.mz[ion.rows]
        has_name = self.has_name[ion.rows[0]]
        parts = _clusters(mz, _NAMED_MZ_TOLERANCE if has_name else _MZ_TOLERANCE, _MZ_RELATIVE_TOLERANCE)
        is_left_unnamed = self.table.has(q.NAME) and self.is_named_after_file[ion.rows[0]] and is_known(mz)
        if len(parts) == 1 and not is_left_unnamed:
            return [ion]
        return [self._part(ion, part, f"m/z {mz[part].mean():.4f}") for part in parts]

    def by_charge(self, ions: list[_NamedRows]) -> list[_NamedRows]:
        """Split by charge state. Ions that differ only in their charge have it added to their names."""
        charges, gases = self.readings.charge, self.readings.gas
        parts = [_NamedRows(ion.name, ion.rows[part]) for ion in ions for part in rows_by(charges[ion.rows].tolist())]
        states = Counter((name, gases[rows[0]]) for name, rows in parts)
        named = []
        for name, rows in parts:
            charge = charges[rows[0]]
            if states[name, gases[rows[0]]] > 1:
                name = f"{name} {abs(charge):g}{'+' if charge > 0 else '-'}"
            named.append(_NamedRows(name, rows))
        return named


def _as_number(cell: str) -> float:
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return np.nan


def _labels(table: Table, index: int) -> Array:
    """A column's cells, with each blank filled from the cell above."""
    texts = np.array([cell.strip() for cell in table.columns[index]], dtype=object)
    last_filled = np.maximum.accumulate(np.where(texts != "", np.arange(len(texts)), 0))
    return np.asarray(texts[last_filled])


def _may_name_ions(table: Table, index: int) -> bool:
    """Whether a user's column is likely to label ions, judged by its heading and cells."""
    heading, cells = table.headings[index], table.columns[index]
    filled = [cell for cell in cells if cell.strip().lower() not in MISSING]
    is_sparse = cells[0].strip().lower() in MISSING and 2 * len(filled) < len(cells)
    if is_sparse or not filled or _METADATA.search(heading):
        return False
    is_id = q.ID.match(table.meanings[index]) and not _has_name(table).all()
    return bool(is_id or _NUMBERED.search(heading) or not is_number(filled[0]))


def by_ion(table: Table, readings: Readings) -> list[Readings]:
    """Group into ions the rows of one name, adduct, gas, charge and m/z that no other column tells apart."""
    splitter = _IonSplitter(table, readings)
    ions = [_NamedRows(readings.name[rows[0]], rows) for rows in rows_by(zip(readings.name, readings.gas, strict=True))]
    others = [index for index in unread_columns(table) if not REPLICATE.search(table.headings[index])]
    naming = [index for index in others if _may_name_ions(table, index)]
    for index in naming:
        labels = _labels(table, index)
        ions = [part for ion in ions for part in splitter.by_label(ion, table.headings[index], labels)]

    if splitter.has_name.all():  # so that a protein's ions are called by their charge, not their m/z
        ions = splitter.by_charge(ions)
    ions = splitter.by_charge([part for ion in ions for part in splitter.by_mz(ion)])

    for index in others:
        heading = table.headings[index]
        if _RETENTION.search(heading):
            split = splitter.by_retention
        elif index not in naming and not is_known(readings.intensity):
            split = splitter.by_mobility
        else:
            continue
        labels = _labels(table, index)
        ions = [part for ion in ions for part in split(ion, heading, labels)]
    if splitter.is_feature_list():
        ions = [part for ion in ions for part in splitter.by_time(ion)]
    return [readings.take(ion.rows).named(ion.name) for ion in ions]


def row_by_row(table: Table, readings: Readings) -> list[Readings]:
    """Treat each row as an ion of its own."""
    names = readings.name.copy()
    for row, (name, label) in enumerate(zip(table.texts_or(q.NAME), row_names(table, readings.mz), strict=True)):
        if not name:
            names[row] = label
    named = replace(readings, name=names)
    return [named.take(np.array([row])) for row in range(len(names))]
