"""A table of calibrants or unknowns, as ions with their readings."""

from dataclasses import dataclass, fields, replace

import numpy as np

from iondrift.core.errors import InputError, unknown
from iondrift.core.units import Array
from iondrift.instruments.instrument import Instrument
from iondrift.io.tables import quantities as q
from iondrift.io.tables.table import ColumnChoices, Quantity, Table, TableSource, read_table
from iondrift.io.text import quoted
from iondrift.measure.columns import ION_COLUMNS, blank, masses_and_charges, optional_column, row_names

_REFERENCE_INVERSE_K0 = Quantity("ref 1/K0 (Vs/cm2)", ("refinversek0", "referenceinversek0"), q.INVERSE_K0.units, low=0)
_MEASURED_INVERSE_K0 = replace(q.INVERSE_K0, names=("inversek0", "ook0"))
_ALPHAS = [Quantity(f"alpha{power}", (f"alpha{power}", f"a{power}"), {"": 1, f"td{power}": 1}) for power in (2, 4)]
_MAX_READING = 1e12


@dataclass(frozen=True)
class IonReadings:
    """The ions' readings and reference values, with one entry for each row. Unknown values are NaN."""

    name: Array
    line: Array
    reading: Array  # the arrival time in ms, or for TIMS the voltage, scan or 1/K0
    mass_Da: Array
    charge: Array
    ccs_A2: Array
    k0: Array
    alphas: Array  # (row, 2)

    def take(self, rows: Array) -> "IonReadings":
        return IonReadings(**{item.name: getattr(self, item.name)[rows] for item in fields(self)})


def read_ion_table(source: TableSource, columns: ColumnChoices | None) -> Table:
    """Read a table of ions. It is read leniently, since it may hold both calibrants and unknowns."""
    readings = (q.TIME, q.TIMS_READING, q.DMA_VOLTAGE, q.INVERSE_K0, q.MOBILITY)
    wanted = (*readings, q.MZ, q.CCS, q.NAME, q.K0, q.ADDUCT, _REFERENCE_INVERSE_K0)
    table = read_table(source, wanted, columns=columns, lenient=True)
    table.warn_of_ignored_columns([*wanted, *ION_COLUMNS, *_ALPHAS, q.GAS, q.TEMPERATURE, q.SET, q.ROLE])
    return table


def in_set(table: Table, name: str | None) -> Table:
    """Keep the rows of the named set. Without a name, the table may hold only one set."""
    if not table.has(q.SET):
        if name is not None:
            table.warnings.append(f"{table.path.name} has no set column, so `set_name=` has no effect on it.")
        return table
    labels = table.texts(q.SET)
    sets = list(dict.fromkeys(labels))
    if name is None and len(sets) > 1:
        raise table.error(None, f"the table holds several sets ({', '.join(sets[:8])}). Choose one with `set_name=`.")
    if name is not None and name not in sets:
        raise unknown("set", name, sets)
    return table.only(np.flatnonzero(np.array(labels) == (name or sets[0])), "of another set")


def are_calibrants(table: Table) -> Array:
    """Whether each row is a calibrant. Without a role column, all are."""
    if not table.has(q.ROLE):
        return np.ones(len(table.lines), dtype=bool)
    return np.array([role.lower() == "calibrant" for role in table.texts(q.ROLE)])


def has_measured_inverse_k0(table: Table) -> bool:
    """Whether a TIMS table's reading is the 1/K0 that the instrument exported."""
    if table.is_chosen(_MEASURED_INVERSE_K0):
        return True
    if table.candidates(q.TIMS_READING) or table.candidates(q.TIME):  # a retention time, in minutes, is neither
        return False
    return table.has(_MEASURED_INVERSE_K0) or table.has(q.MOBILITY)


def reading_of(table: Table, instrument: Instrument, *, reads_inverse_k0: bool) -> Quantity:
    """The quantity that is the instrument's reading in this table: a time, a TIMS voltage or scan, or 1/K0."""
    if instrument.reads_voltage:
        return q.DMA_VOLTAGE
    if reads_inverse_k0:
        table.take_mobility_as(_MEASURED_INVERSE_K0)
        return _MEASURED_INVERSE_K0
    if not instrument.reads_time:
        return q.TIMS_READING if table.has(q.TIMS_READING) or not table.has(q.TIME) else q.TIME
    if not table.has(q.TIME) and table.has(_MEASURED_INVERSE_K0) and not table.has(q.MOBILITY):
        other_ways = "For a measured 1/K0, use `instrument='tims'` or `iondrift.convert()`."
        raise InputError(f"{table.lacks(q.TIME)} {other_ways}")
    if not (table.has(q.TIME) or table.has(q.MOBILITY)) and table.has(q.TIMS_READING):
        problem = (
            f"there is no drift time, and {quoted(table.heading(q.TIMS_READING))} is the reading of a TIMS or a DMA"
        )
        raise table.error(None, f"{problem}. Choose `instrument='tims'` or `instrument='dma'`.")
    table.take_mobility_as(q.TIME)
    return q.TIME


def ambiguous_reading_warnings(table: Table, reading: Quantity) -> list[str]:
    """Warn if a TIMS export has a voltage or scan number beside its 1/K0, since either could be the reading."""
    if reading is not q.TIMS_READING or not (table.has(_MEASURED_INVERSE_K0) and table.is_filled(q.CCS)):
        return []
    heading = quoted(table.heading(q.TIMS_READING))
    return [f"{heading} is the reading and 1/K0 the reference. If 1/K0 is the reading, choose it with `columns=`."]


def _reference_k0(table: Table, reading: Quantity) -> Array:
    if table.has(_REFERENCE_INVERSE_K0):
        return 1 / optional_column(table, _REFERENCE_INVERSE_K0)
    if reading is not _MEASURED_INVERSE_K0 and table.has(q.INVERSE_K0):
        return 1 / optional_column(table, q.INVERSE_K0)
    return optional_column(table, q.K0)


def ions_of(
    table: Table, reading: Quantity, charge: int | None, *, needs_mass: bool, as_calibrants: bool
) -> IonReadings:
    """Extract the ions' readings, masses, charges and reference values from a table.

    An unknown needs no reference value, so an invalid one does not fail its row.
    """
    readings = table.numbers(reading)
    table.refuse(np.abs(readings) > _MAX_READING, "no instrument gives this reading. Correct it.")
    masses_Da, charges = masses_and_charges(table, None, charge)
    if needs_mass and np.isnan(masses_Da).all() and table.is_valid().any():
        table.require(q.MZ)
    references = table if as_calibrants else table.as_lenient()
    has_ccs = as_calibrants or len(table.candidates(q.CCS)) == 1
    return IonReadings(
        name=np.array(row_names(table, masses_Da / np.abs(charges)), dtype=object),
        line=table.lines + 1,
        reading=readings,
        mass_Da=masses_Da,
        charge=charges,
        ccs_A2=optional_column(references, q.CCS) if has_ccs else blank(table),
        k0=_reference_k0(references, reading),
        alphas=np.column_stack([optional_column(references, alpha) for alpha in _ALPHAS]),
    )
