"""A table of measured CCS, or K0 against field, as ions to be calculated."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from iondrift.chemistry.molecules import skeleton
from iondrift.core.checks import number, numbers
from iondrift.core.errors import InputError
from iondrift.core.units import Array
from iondrift.io.reading import read
from iondrift.io.tables import quantities as q
from iondrift.io.tables.table import TableSource, read_table
from iondrift.io.text import LineError
from iondrift.model.elements import atomic_number
from iondrift.model.ensemble import Ensemble
from iondrift.model.gas import Gas
from iondrift.model.ion import Ion
from iondrift.model.settings import DEFAULT_TEMPERATURE_K
from iondrift.prepare.folder import prepared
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


class Measurements(NamedTuple):
    gas: Gas
    cases: list[Case]
    failures: list[tuple[str, str]]
    notes: list[str]


def _one_atom(name: str) -> Ion:
    found = re.fullmatch(r"(\d{0,3})([A-Z][a-z]?)([+-]+)", name)
    if not found or not atomic_number(found[2]):
        raise InputError(f"{name!r} is not an ion of one atom, like 39K+. Add a column `structure` or `smiles`.")
    ion = Ion.build([found[2]], [[0, 0, 0]], charge=found[3].count("+") - found[3].count("-"), name=name)
    return ion.with_isotopes(f"1:{found[1]}{found[2]}") if found[1] else ion


def read_measurements(
    source: TableSource,
    *,
    gas: str | Path | None,
    temperature_K: float | None,
    structures: Path | None,
    folder: Path | None,
    threads: int,
    progress: Callable[[float], None],
) -> Measurements:
    chosen, table = q.gas_and_table(read_table(source, _WANTED), gas)
    by_field = table.has(q.K0) and (table.has(q.REDUCED_FIELD) or not table.has(q.CCS))
    if by_field and not table.has(q.REDUCED_FIELD) and (table.has(q.FIELD) or table.has(q.VOLTAGE)):
        raise table.error(None, "a fit needs the field as E/N (Td). `iondrift.drift()` works that out.")
    values = table.numbers(q.K0 if by_field else q.CCS)
    fields = table.numbers(q.REDUCED_FIELD) if by_field and table.has(q.REDUCED_FIELD) else np.zeros(len(values))
    if not any(map(table.has, (q.STRUCTURE, q.SMILES, q.NAME))):
        raise table.error(None, "there is no column `structure` or `smiles`. Add one.")
    at_K = np.full(len(values), number("temperature", temperature_K or DEFAULT_TEMPERATURE_K, 1, 2e4, "K"))
    at_K = table.numbers(q.TEMPERATURE) if temperature_K is None and table.has(q.TEMPERATURE) else at_K
    files, smiles, adducts, names, skeletons = map(
        table.texts_or, (q.STRUCTURE, q.SMILES, q.ADDUCT, q.NAME, q.SKELETON)
    )
    charges = np.nan_to_num(table.numbers(q.CHARGE, gaps=True)) if table.has(q.CHARGE) else np.zeros(len(values))
    groups: dict[tuple, list[int]] = {}
    for row in range(len(values)):
        groups.setdefault((files[row] or smiles[row] or names[row], adducts[row], charges[row], at_K[row]), []).append(
            row
        )

    def case(same: list[int]) -> Case:
        row = same[0]
        ion: Ion | Ensemble
        if files[row]:
            ion = read((structures or table.path.parent) / files[row], charge=charges[row] or None)
        else:
            ion = prepared(smiles[row], adducts[row] or None, folder, threads) if smiles[row] else _one_atom(names[row])
        if abs(charges[row]) not in (0, abs(ion.charge)):
            raise InputError(f"{ion.name} has charge {ion.charge:+d}, not {charges[row]:+g}. Correct one of them.")
        molecule = skeletons[row] or (skeleton(smiles[row]) if smiles[row] else files[row] or names[row])
        name = f"{names[row]} {adducts[row]}".strip() if names[row] else ion.name
        field_Td = numbers("field", fields[same], 0, MAX_FIELD_TD, "Td") if by_field else None
        return Case(name, molecule, ion, float(at_K[row]), field_Td, values[same])

    found = Measurements(chosen, [], [], table.notes)
    for done, (key, same) in enumerate(groups.items()):
        progress(done / len(groups))
        try:
            found.cases.append(case(same))
        except InputError as error:
            found.failures.append(
                (key[0], str(error if isinstance(error, LineError) else table.error(same[0], str(error))))
            )
    if not found.cases:
        raise InputError(
            found.failures[0][1] + " Structure files are looked for beside the table, or in `structures=`." * any(files)
        )
    return found
