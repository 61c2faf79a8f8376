"""Columns of a table of measurements, or the values that were given in their place."""

import re

import numpy as np

from iondrift.chemistry.adducts import without_labels
from iondrift.core.checks import number
from iondrift.core.errors import InputError
from iondrift.core.units import Array
from iondrift.io.tables import quantities as q
from iondrift.io.tables.charges import adducts_in, polarities
from iondrift.io.tables.table import Quantity, Table
from iondrift.io.text import quoted

ION_COLUMNS = (q.NAME, q.ID, q.MZ, q.MASS, q.NEUTRAL_MASS, q.CHARGE, q.ADDUCT, q.POLARITY)  # those that are read here
_MAX_CHARGE = 1e6
_MASS_TOLERANCE_DA = 0.5  # less than a proton


def blank(table: Table) -> Array:
    """A column of NaN, one for each row."""
    return np.full(len(table.lines), np.nan)


def optional_column(table: Table, quantity: Quantity) -> Array:
    """A column's numbers, with NaN where the cell or the whole column is missing."""
    return table.numbers(quantity, gaps=True) if table.has(quantity) else blank(table)


def column_or_given(table: Table, quantity: Quantity, given: float | None = None) -> Array:
    """A value for each row: the one given, else the column's, else NaN."""
    if given is None:
        return table.numbers(quantity) if table.has(quantity) else blank(table)
    if table.has(quantity):
        table.pass_over(quantity)
        table.warnings.append(f"The value given for {quantity.title} overrides the table's column.")
    return np.full(len(table.lines), number(quantity.title, given, quantity.low + 1e-12))


def row_names(table: Table, mz: Array) -> list[str]:
    """Each row's name, or else its label such as F17, its m/z or its line."""
    names = table.texts_or(q.NAME)
    if all(names):
        return names
    labels = table.texts(q.ID) if len(table.candidates(q.ID)) == 1 else [""] * len(names)

    def fallback_name(label: str, one_mz: float, line: int) -> str:
        if label and not label.isdigit():
            return label
        return f"m/z {one_mz:.4f}" if one_mz > 0 else f"line {line + 1}"

    rows = zip(names, labels, mz.tolist(), table.lines.tolist(), strict=True)
    return [name or fallback_name(label, one_mz, line) for name, label, one_mz, line in rows]


def _adduct_charges(table: Table, needed: Array) -> Array:
    """Each row's charge from its adduct, or NaN. An unreadable adduct fails its row if the charge is `needed`."""
    if not table.has(q.ADDUCT):
        return blank(table)
    cells = table.texts(q.ADDUCT)
    charge_of: dict[str, int] = {}
    problems: dict[str, str] = {}
    for cell in set(cells):
        try:
            charges = {adduct.charge for adduct in adducts_in(without_labels(cell))}
        except InputError as error:
            problems[cell] = str(error)
            continue
        if len(charges) > 1:
            problems[cell] = f"the adducts {quoted(cell)} differ in charge. Keep one, or add a charge column."
        elif charges:
            charge_of[cell] = charges.pop()
    for row in np.flatnonzero(needed).tolist() if problems else ():
        if cells[row] in problems:
            table.fail(row, problems[cells[row]])
    return np.array([charge_of.get(cell, np.nan) for cell in cells], dtype=float)


def _with_polarity(table: Table, charges: Array, is_signed: Array) -> Array:
    """Give unsigned charges the sign of the polarity column. A signed charge that contradicts it fails its row."""
    is_opposite = polarities(table) * charges < 0
    table.refuse(is_opposite & is_signed, "the polarity is not that of the charge or the adduct. Correct one of them.")
    return np.where(is_opposite, -charges, charges)


def _no_charge_warning(table: Table) -> str:
    warning = f"{table.path.name} gives no charge, so 1 is assumed."
    for heading in table.headings:
        if re.search(r"charge|(?<!m.)(?<!m)\bz\b", heading, re.I) and not (
            q.CHARGE.match(heading) or q.MZ.match(heading)
        ):
            return f"{warning} If {quoted(heading)} holds it, give that the role charge with `columns=`."
    return f"{warning} Add a charge or an adduct column."


def _charges(table: Table, given: int | None) -> Array:
    """Each row's charge: the one given, else the column's, else the adduct's, else 1."""
    stated = optional_column(table, q.CHARGE) if given is None else column_or_given(table, q.CHARGE, given)
    of_adducts = _adduct_charges(table, needed=np.isnan(stated))
    has_adduct = ~np.isnan(of_adducts)
    is_missing = np.isnan(stated) | (has_adduct & (stated == 0))  # some programs write 0 for a charge not found
    agrees = (stated == of_adducts) | (stated == np.abs(of_adducts))  # many programs leave the sign out
    contradicts = has_adduct & ~is_missing & ~agrees
    if given is None:
        table.refuse(contradicts, "the charge is not that of the adduct. Correct one of them.")
    elif contradicts.any():
        table.warnings.append("The value given for charge overrides the charge of the table's adducts.")
    charges = np.where(is_missing | agrees, of_adducts, stated)

    is_unknown = np.isnan(charges)
    if not is_missing.all():
        table.refuse(is_unknown, "the charge is missing. Fill it in, or remove the row.")
    elif not has_adduct.any():
        table.warnings.append(_no_charge_warning(table))
    elif (is_unknown & table.is_valid()).any():
        table.warnings.append(f"Where {table.path.name} has no adduct, the charge is assumed to be 1.")
    charges[is_unknown] = 1
    if given is None:
        charges = _with_polarity(table, charges, is_signed=has_adduct | (charges < 0))
    elif (polarities(table) * given < 0).any():
        table.warnings.append("The value given for charge overrides the table's polarity.")
    is_impossible = (charges == 0) | (charges % 1 != 0) | (np.abs(charges) > _MAX_CHARGE)
    table.refuse(is_impossible, "the charge must be a whole number other than 0. Correct it.")
    return np.where(is_impossible, 1.0, charges)


def _masses_from_mz(table: Table, mz: Array, charges: Array) -> Array:
    """Each ion's mass, as m/z times the charge.

    A mass beside an m/z is often the neutral's, so it fills gaps only where other rows show it to be the ion's.
    """
    masses_Da = mz * np.abs(charges)
    if len(table.candidates(q.MASS)) == 1:
        stated_Da = optional_column(table.as_lenient(), q.MASS)
        differences_Da = np.abs(stated_Da - masses_Da)
        if (differences_Da > _MASS_TOLERANCE_DA).any():
            heading = quoted(table.heading(q.MASS))
            table.warnings.append(f"{heading} is not m/z times the charge, and may be a neutral mass. The m/z is used.")
        else:
            masses_Da = np.where(np.isnan(mz), stated_Da, masses_Da)
    table.refuse(np.isnan(masses_Da), f"the cell is empty, under {quoted(table.heading(q.MZ))}. Fill it in.")
    return masses_Da


def _masses_from_neutrals(table: Table) -> Array:
    """Each ion's mass, from the neutral mass and the adduct."""
    neutrals_Da = table.numbers(q.NEUTRAL_MASS).tolist()
    masses_Da = blank(table)
    for row, cell in enumerate(table.texts(q.ADDUCT)):
        try:
            (adduct,) = adducts_in(cell)
            masses_Da[row] = adduct.mz(neutrals_Da[row]) * abs(adduct.charge)
        except ValueError:
            table.fail(row, f"a neutral mass needs one adduct, such as [M+H]+, and not {quoted(cell)}. Correct it.")
    table.refuse(masses_Da <= 0, "the adduct takes away more than the neutral mass. Correct one of them.")
    return masses_Da


def masses_and_charges(table: Table, mass_Da: float | None, charge: int | None) -> tuple[Array, Array]:
    """Each ion's mass and charge. The mass is the one given, else from m/z, else from a mass column, else NaN."""
    charges = _charges(table, charge)
    if mass_Da is not None:
        masses_Da = column_or_given(table, q.MASS, mass_Da)
        if (np.abs(masses_Da / np.abs(charges) / optional_column(table, q.MZ) - 1) > 0.02).any():
            table.warnings.append("The mass disagrees with m/z times the charge, and the mass is used.")
        return masses_Da, charges
    prefers_mass = table.is_chosen(q.MASS) and not table.is_chosen(q.MZ)
    if not prefers_mass and table.has(q.MZ):
        return _masses_from_mz(table, optional_column(table, q.MZ), charges), charges
    if not prefers_mass and table.has(q.NEUTRAL_MASS) and table.has(q.ADDUCT):
        return _masses_from_neutrals(table), charges
    if not prefers_mass and table.has(q.MASS) and table.has(q.ADDUCT):
        heading = quoted(table.heading(q.MASS))
        table.warnings.append(f"{heading} is taken as the ion's mass. If it is the molecule's, head it 'neutral mass'.")
    return column_or_given(table, q.MASS), charges
