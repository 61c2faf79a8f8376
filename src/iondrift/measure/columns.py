"""Columns of a table of measurements, or the values that were given in their place."""

import numpy as np

from iondrift.core.checks import number
from iondrift.core.units import Array
from iondrift.io.tables import quantities as q
from iondrift.io.tables.table import Quantity, Table


def blank(table: Table) -> Array:
    return np.full(len(table.lines), np.nan)


def column_or_given(table: Table, quantity: Quantity, given: float | None = None) -> Array:
    """A value for each row: the one given, else the column's, else NaN."""
    if given is None:
        return table.numbers(quantity) if table.has(quantity) else blank(table)
    if table.has(quantity):
        table.notes.append(f"The value given for {quantity.title} overrides the table's column.")
    return np.full(len(table.lines), number(quantity.title, given, quantity.low + 1e-12))


def masses_and_charges(table: Table, mass_Da: float | None, charge: int | None) -> tuple[Array, Array]:
    """The mass is NaN where it is not known."""
    charges = column_or_given(table, q.CHARGE, charge)
    masses = column_or_given(table, q.MASS, mass_Da)
    if np.isnan(charges).all():
        charges[:] = 1
        table.notes.append(f"{table.path.name} gives no charge, so 1 is assumed. Add a charge column.")
    table.refuse((charges == 0) | (charges % 1 != 0), "the charge must be a whole number other than 0. Correct it.")
    if not table.has(q.MZ):
        return masses, charges
    has_masses = not np.isnan(masses[0])
    implied = table.numbers(q.MZ, gaps=has_masses) * np.abs(charges)
    if not has_masses:
        return implied, charges
    if (np.abs(masses / implied - 1) > 0.02).any():
        table.notes.append("The mass disagrees with m/z times the charge, and the mass is used.")
    return masses, charges
