"""Which rows of a drift table are one ion, and what it is called. In doubt, rows are kept apart."""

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
from iondrift.measure.drift.points import point_of_each
from iondrift.measure.drift.readings import Readings

_SAME_MZ, _SAME_MZ_SHARE = 0.02, 5e-5
_MOST_JOINED = 20  # of the different cells that one ion has in a column of the user's own
# Headings of columns that tell readings apart but not ions, and of columns whose numbers do tell ions apart.
_BOOKKEEPING = re.compile(
    r"(?<![a-z])(rep(licate|eat)?|run|trial|injection|scan|file(name)?|date|day|time(stamp)?|operator"
    r"|comment|note|remark|flag|source|reference|unit)s?(?![a-z])",
    re.IGNORECASE,
)
_NUMBERED = re.compile(r"isomer|conformer|protomer|sample|compound|species|^peak( ?(no\.?|number|#))?$", re.IGNORECASE)


class _Ion(NamedTuple):
    name: str
    rows: Array


def rows_by(keys: Iterable[Hashable]) -> list[Array]:
    """The places of each distinct key, in the order in which they first appear."""
    places: dict[Hashable, list[int]] = {}
    for place, key in enumerate(keys):
        places.setdefault(key, []).append(place)
    return [np.array(found) for found in places.values()]


def row_names(table: Table) -> Array:
    """Like "name adduct (set)". The set, or else the file, stands in for a missing name."""
    names = table.texts_or(q.NAME)
    sets = table.texts_or(q.SET)
    stand_in = "" if table.has(q.MZ) and table.has(q.NAME) else table.path.stem
    full: dict[tuple[str, str, str], str] = {}
    keys = list(zip(names, table.texts_or(q.ADDUCT), sets, strict=True))
    for name, adduct, label in set(keys):
        suffix = f" ({label})" if name and label else ""
        full[name, adduct, label] = f"{name or label or stand_in} {adduct}".strip() + suffix
    return np.array([full[key] for key in keys], dtype=object)


def _unknown_columns(table: Table) -> list[int]:
    known = {index for quantity in q.ALL if quantity is not q.ID for index, _ in _read_as(table, quantity)}
    return [index for index in range(len(table.headings)) if index not in known]


def _read_as(table: Table, quantity: q.Quantity) -> list[tuple[int, str]]:
    """The columns of a quantity that `drift` reads."""
    is_unread = quantity in (q.SMILES, q.INCHI, q.STRUCTURE, q.SKELETON, q.ROLE, q.CCS, q.K, q.DIAMETER)
    return [] if is_unread else table.candidates(quantity)


def _label_columns(table: Table) -> dict[str, Array]:
    """By heading, the columns that may name ions under a heading that we do not know. A blank repeats the last."""
    labels = {}
    for index in _unknown_columns(table):
        heading, cells = table.headings[index], table.columns[index]
        if cells[0].strip().lower() in MISSING or _BOOKKEEPING.search(heading):
            continue
        is_id = q.ID.match(table.meanings[index]) and not table.has(q.NAME)
        if is_id or _NUMBERED.search(heading) or not is_number(cells[0]):
            texts = np.array([cell.strip() for cell in cells], dtype=object)
            last_filled = np.maximum.accumulate(np.where(texts != "", np.arange(len(texts)), 0))
            labels[heading] = texts[last_filled]
    return labels


def _by_label(ion: _Ion, heading: str, labels: Array, field_Td: Array, table: Table) -> list[_Ion]:
    parts = rows_by(labels[ion.rows])
    if len(parts) == 1:
        return [ion]
    points = point_of_each(field_Td[ion.rows])
    if points.any() and not any(np.ptp(points[part]) for part in parts):  # as when each field has its own file
        if len(parts) > points.max() + 1:
            remedy = "If it tells ions apart, give each ion one name."
            table.notes.append(f"Rows at one field are taken as replicates, though {quoted(heading)} differs. {remedy}")
        return [ion]
    remedy = "If they are replicates, head it 'replicate'."
    table.notes.append(f"Rows that differ under {quoted(heading)} are taken as different ions. {remedy}")
    stem = ion.name.removeprefix(table.path.stem).strip()
    named = []
    for part in parts:
        label = labels[ion.rows[part[0]]]
        label = f"{heading} {label}" if is_number(label) else label
        named.append(_Ion(f"{stem} {label}".strip(), ion.rows[part]))
    return named


def _by_mz(ion: _Ion, mz: Array, table: Table) -> list[_Ion]:
    distinct, which = np.unique(np.nan_to_num(mz[ion.rows]), return_inverse=True)
    is_new = np.diff(distinct, prepend=distinct[0]) > _SAME_MZ + _SAME_MZ_SHARE * distinct
    if not is_new.any() and ion.name:
        return [ion]
    stem = "" if ion.name == table.path.stem and not table.has(q.NAME) else ion.name
    parts = [ion.rows[part] for part in rows_by(np.cumsum(is_new)[which].tolist())]
    return [_Ion(f"{stem} m/z {mz[rows].mean():.2f}".strip(), rows) for rows in parts]


def _by_charge(ions: list[_Ion], readings: Readings) -> list[_Ion]:
    """Ions that differ only in their charge have it in their names."""
    parts = [_Ion(ion.name, ion.rows[part]) for ion in ions for part in rows_by(readings.charge[ion.rows].tolist())]
    states = Counter((ion.name, readings.gas[ion.rows[0]]) for ion in parts)
    named = []
    for name, rows in parts:
        charge = readings.charge[rows[0]]
        state = f" {abs(charge):g}{'+' if charge > 0 else '-'}" if states[name, readings.gas[rows[0]]] > 1 else ""
        named.append(_Ion(name + state, rows))
    return named


def by_ion(table: Table, readings: Readings) -> list[Readings]:
    """Rows of one name, adduct, gas, charge and m/z, which no other column of labels tells apart."""
    ions = [_Ion(readings.name[rows[0]], rows) for rows in rows_by(zip(readings.name, readings.gas, strict=True))]
    with np.errstate(all="ignore"):
        field_Td = readings.drifting().field_Td
    for heading, labels in _label_columns(table).items():
        ions = [part for ion in ions for part in _by_label(ion, heading, labels, field_Td, table)]
    if table.has(q.NAME):
        ions = [part for ion in _by_charge(ions, readings) for part in _by_mz(ion, readings.mz, table)]
    else:
        ions = _by_charge([part for ion in ions for part in _by_mz(ion, readings.mz, table)], readings)
    return [readings.take(ion.rows).named(ion.name) for ion in ions]


def row_by_row(table: Table, readings: Readings) -> list[Readings]:
    """Each row as an ion of its own."""
    names = readings.name.copy()
    for row, (name, label) in enumerate(zip(table.texts_or(q.NAME), table.texts_or(q.ID), strict=True)):
        if not name and (label or readings.mz[row] > 0):
            names[row] = label or f"m/z {readings.mz[row]:.4f}"
    named = replace(readings, name=names)
    return [named.take(np.array([row])) for row in range(len(names))]


def own_cells(table: Table, ions: list[Readings]) -> list[dict[str, str]]:
    """For each ion, what the user's own columns hold. Cells that differ are joined."""
    read = [quantity for quantity in q.ALL if _read_as(table, quantity)]
    own = table.own_columns(*(quantity for quantity in read if quantity not in (q.ID, q.ADDUCT)))

    def joined(cells: list[str], rows: Array) -> str:
        distinct = list(dict.fromkeys(cells[row] for row in rows.tolist() if cells[row]))
        return "; ".join(distinct[:_MOST_JOINED]) + ("; …" if len(distinct) > _MOST_JOINED else "")

    return [{heading: joined(cells, ion.row) for heading, cells in own.items()} for ion in ions]
