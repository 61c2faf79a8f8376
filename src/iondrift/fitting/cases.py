"""A table of measured CCS, or K0 against field, as ions to be calculated."""

import re
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

import numpy as np

from iondrift.chemistry.molecules import skeleton
from iondrift.core.checks import numbers, whole_number
from iondrift.core.errors import InputError
from iondrift.core.units import Array
from iondrift.fitting.settings import FitSettings
from iondrift.io.reading import ReadSettings, read_one
from iondrift.io.tables import quantities as q
from iondrift.io.tables.gases import gas_and_table
from iondrift.io.tables.table import Table, TableSource, read_table
from iondrift.io.text import LineError
from iondrift.model.elements import atomic_number
from iondrift.model.ensemble import Ensemble, most_populated_first
from iondrift.model.gas import Gas
from iondrift.model.ion import Ion
from iondrift.model.settings import DEFAULT_TEMPERATURE_K, Run
from iondrift.prepare.cache import prepared
from iondrift.transport.curves.prediction import MAX_FIELD_TD

_WANTED = (q.CCS, q.K0, q.SMILES, q.STRUCTURE, q.ADDUCT, q.REDUCED_FIELD)


class Case(NamedTuple):
    """One ion at one temperature: its measured CCS, or its K0 at each field."""

    name: str
    molecule: str  # cases that share this are left out together
    ion: Ion | Ensemble
    temperature_K: float
    field_Td: Array | None
    measured: Array

    @property
    def dominant_conformer(self) -> Ion:
        """The ion's most populated conformer."""
        return most_populated_first(self.ion, self.temperature_K)[0]


class Measurements(NamedTuple):
    """A table's gas and cases, with the rows that gave no ion."""

    gas: Gas
    cases: list[Case]
    failures: list[tuple[str, str]]  # what gave no ion, and why
    warnings: list[str]


class _Row(NamedTuple):
    """A line of the table. An empty cell is "", or a charge of 0."""

    place: int
    file: str
    smiles: str
    adduct: str
    name: str
    skeleton: str
    charge: float
    temperature_K: float
    field_Td: float | None  # None for a CCS
    measured: float

    @property
    def source(self) -> str:
        """The file, SMILES or name that the row's ion is made from."""
        return self.file or self.smiles or self.name

    @property
    def molecule(self) -> str:
        """The label that groups rows which are left out together: the skeleton, or else the source."""
        if self.skeleton:
            return self.skeleton
        return skeleton(self.smiles) if self.smiles else self.source


def _measured_values(table: Table) -> tuple[Array, Array | None]:
    """Read each row's K0 and E/N, or else its CCS and None."""
    if table.has(q.K0) and table.has(q.REDUCED_FIELD):
        return table.numbers(q.K0), table.numbers(q.REDUCED_FIELD)
    if table.has(q.CCS) or not table.has(q.K0):
        return table.numbers(q.CCS), None
    if table.has(q.FIELD) or table.has(q.VOLTAGE):
        raise table.error(None, "a fit needs the field as E/N (Td). `iondrift.drift()` works that out.")
    mobilities = table.numbers(q.K0)
    return mobilities, np.zeros(len(mobilities))


def _table_lines(table: Table, temperature_K: float | None) -> list[_Row]:
    """Read every line of the table. A given temperature overrides the table's own."""
    measured, fields_Td = _measured_values(table)
    if not any(map(table.has, (q.STRUCTURE, q.SMILES, q.NAME))):
        raise table.error(None, "there is no column `structure` or `smiles`. Add one.")
    temperatures_K = np.full(len(measured), temperature_K or DEFAULT_TEMPERATURE_K)
    if temperature_K is None and table.has(q.TEMPERATURE):
        temperatures_K = table.numbers(q.TEMPERATURE)
    elif table.candidates(q.TEMPERATURE):
        table.warnings.append("The value given for the temperature overrides the table's column.")
    charges = np.zeros(len(measured))
    if table.has(q.CHARGE):
        charges = np.nan_to_num(table.numbers(q.CHARGE, gaps=True))
    texts = zip(*map(table.texts_or, (q.STRUCTURE, q.SMILES, q.ADDUCT, q.NAME, q.SKELETON)), strict=True)
    return [
        _Row(
            place=place,
            file=file,
            smiles=smiles,
            adduct=adduct,
            name=name,
            skeleton=group,
            charge=float(charges[place]),
            temperature_K=float(temperatures_K[place]),
            field_Td=None if fields_Td is None else float(fields_Td[place]),
            measured=float(measured[place]),
        )
        for place, (file, smiles, adduct, name, group) in enumerate(texts)
    ]


def _atomic_ion(name: str) -> Ion:
    """The ion of one atom that a name like 39K+ stands for."""
    found = re.fullmatch(r"(\d{0,3})([A-Z][a-z]?)([+-]+)", name)
    if not found or not atomic_number(found[2]):
        raise InputError(f"{name!r} is not an ion of one atom, like 39K+. Add a column `structure` or `smiles`.")
    mass_number, symbol, signs = found.groups()
    ion = Ion.build([symbol], [[0, 0, 0]], charge=signs.count("+") - signs.count("-"), name=name)
    return ion.with_isotopes(f"1:{mass_number}{symbol}") if mass_number else ion


def _ion_of_row(row: _Row, beside_table: Path, settings: FitSettings, run: Run) -> Ion | Ensemble:
    """Read or build a row's ion, from its structure file, its SMILES or its name."""
    if row.file:
        folder = settings.structures or beside_table
        charge = whole_number("charge", row.charge) if row.charge else None
        return read_one(folder / row.file, ReadSettings(charge=charge))
    if row.smiles:
        return prepared(row.smiles, row.adduct or None, settings.prepared, run.threads, settings.energy_model)
    return _atomic_ion(row.name)


def _case_of_rows(rows: list[_Row], ion: Ion | Ensemble) -> Case:
    """Join the rows that share an ion and a temperature into one case."""
    first = rows[0]
    if abs(first.charge) not in (0, abs(ion.charge)):
        raise InputError(f"{ion.name} has charge {ion.charge:+d}, not {first.charge:+g}. Correct one of them.")
    name = f"{first.name} {first.adduct}".strip() if first.name else ion.name
    field_Td = None
    if first.field_Td is not None:
        field_Td = numbers("field", [row.field_Td for row in rows], 0, MAX_FIELD_TD, "Td")
    return Case(name, first.molecule, ion, first.temperature_K, field_Td, np.array([row.measured for row in rows]))


def _ignored_setting_warnings(rows: list[_Row], settings: FitSettings) -> list[str]:
    """A warning for each setting that this table has no use for."""
    warnings = []
    if settings.structures and not any(row.file for row in rows):
        warnings.append("`structures=` has no effect, since the table names no structure file.")
    for name, setting in {"prepared": settings.prepared, "calculator": settings.energy_model}.items():
        if setting and not any(row.smiles and not row.file for row in rows):
            warnings.append(f"`{name}=` has no effect, since no ion of the table is made from a SMILES.")
    return warnings


def read_measurements(source: TableSource, settings: FitSettings, run: Run) -> Measurements:
    """Read a table of measurements, and build the ion of each case."""
    gas, table = gas_and_table(read_table(source, _WANTED), settings.gas)
    rows = _table_lines(table, settings.temperature_K)
    groups: dict[tuple[str, str, float, float], list[_Row]] = defaultdict(list)
    for row in rows:
        groups[row.source, row.adduct, row.charge, row.temperature_K].append(row)

    cases, failures = [], []
    for done, group in enumerate(groups.values()):
        run.progress(done / len(groups))
        first, lines = group[0], table.lines[[row.place for row in group]]
        try:
            cases.append(_case_of_rows(group, _ion_of_row(first, table.path.parent, settings, run)))
            table.account.use(lines)
        except InputError as error:
            names_its_file = isinstance(error, LineError)
            failures.append((first.source, str(error if names_its_file else table.error(first.place, str(error)))))
            table.account.fail(lines)
    if not cases:
        _, reason = failures[0]
        if any(row.file for row in rows):
            reason += " Structure files are looked for beside the table, or in the folder that `structures=` names."
        raise InputError(reason)
    return Measurements(gas, cases, failures, table.warnings + _ignored_setting_warnings(rows, settings))
