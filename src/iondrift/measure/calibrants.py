"""A table of calibrants or unknowns, and the calibrants' reference values, built in or from the table."""

from dataclasses import dataclass, fields, replace

import numpy as np

from iondrift.core import documents
from iondrift.core.errors import InputError, unknown
from iondrift.core.units import Array
from iondrift.io.tables import quantities as q
from iondrift.io.tables.table import Quantity, Table, TableSource, plain_key, read_table
from iondrift.measure.readings import masses_and_charges, setting

_TIMS = Quantity(
    "TIMS voltage (V)", ("timsvoltage", "elutionvoltage", "voltage", "scan", "scannumber"), {"": 1, "v": 1}
)
_ALPHAS = [Quantity(f"alpha{power}", (f"alpha{power}", f"a{power}"), {"": 1, f"td{power}": 1}) for power in (2, 4)]
_SAME_MZ = 0.05
_ANILINES_MOST_TD = 120


@dataclass(frozen=True)
class Ions:
    """One entry for each row. What is not known is NaN."""

    name: Array
    role: Array
    line: Array
    reading: Array  # the arrival time in ms, or for TIMS the voltage or scan
    mass_Da: Array
    charge: Array
    ccs_A2: Array
    k0: Array
    alphas: Array  # (row, 2)

    def take(self, rows: Array) -> "Ions":
        return Ions(**{item.name: getattr(self, item.name)[rows] for item in fields(self)})


def _chosen_set(table: Table, name: str | None) -> Array:
    labels = table.texts(q.SET) if table.has(q.SET) else [name or ""] * len(table.lines)
    sets = list(dict.fromkeys(labels))
    if name is None and len(sets) > 1:
        raise table.error(None, f"the table holds several sets ({', '.join(sets[:8])}). Choose one with `set_name=`.")
    if name is not None and name not in sets:
        raise unknown("set", name, sets)
    return np.flatnonzero(np.array(labels) == (name or sets[0]))


def read_ion_table(source: TableSource) -> Table:
    return read_table(source, (q.TIME, q.MZ, q.CCS, q.NAME, _TIMS, q.INVERSE_K0, q.K0))


def ions_of(table: Table, *, tims: bool, charge: int | None, chosen: str | None) -> Ions:
    reading = table.numbers(_TIMS if tims and (table.has(_TIMS) or not table.has(q.TIME)) else q.TIME)
    if not (tims or table.has(q.MZ) or table.has(q.MASS)):
        table.numbers(q.MZ)  # which names the missing column
    mass, charges = masses_and_charges(table, None, charge)

    def optional(quantity: Quantity) -> Array:
        return table.numbers(quantity, gaps=True) if table.has(quantity) else setting(table, quantity, None)

    names = table.texts(q.NAME) if table.has(q.NAME) else [f"m/z {mz:.4f}" for mz in (mass / np.abs(charges)).tolist()]
    if not table.has(q.NAME) and np.isnan(mass[0]):
        names = [f"line {line + 1}" for line in table.lines]
    roles = [role.lower() for role in table.texts(q.ROLE)] if table.has(q.ROLE) else ["calibrant"] * len(names)
    ions = Ions(
        np.array(names, dtype=object),
        np.array(roles, dtype=object),
        table.lines + 1,
        reading,
        mass,
        charges,
        optional(q.CCS),
        1 / optional(q.INVERSE_K0) if table.has(q.INVERSE_K0) else optional(q.K0),
        np.column_stack([optional(column) for column in _ALPHAS]),
    )
    return ions.take(_chosen_set(table, chosen))


def with_built_in_values(ions: Ions, table: Table, gas: str, field_Td: float) -> tuple[Ions, tuple[str, ...]]:
    """Fill in the reference values that are missing: anilines by name, the tune mix by m/z. Also their citations."""
    library, used = documents.load(documents.DATA / "calibrants.toml"), {}
    anilines = {plain_key(name): values for name, values in library["anilines"]["ions"].items()}
    tunemix = np.array(library["tunemix"]["ions"])
    ions = replace(ions, ccs_A2=ions.ccs_A2.copy(), k0=ions.k0.copy(), alphas=ions.alphas.copy())
    for row in np.flatnonzero(np.isnan(ions.ccs_A2) & np.isnan(ions.k0)):
        near = np.abs(tunemix[:, 0] - ions.mass_Da[row]) < _SAME_MZ
        if gas == "N2" and (values := anilines.get(plain_key(ions.name[row]))):
            ions.k0[row], ions.alphas[row], used["anilines"] = values[1], values[2:], True
        elif gas == "N2" and near.any() and abs(ions.charge[row]) == 1:
            ions.ccs_A2[row], used["tunemix"] = tunemix[near, 1][0], True
        else:
            remedy = (
                "Add a CCS, K0 or 1/K0. Built in, for N2, are the tune mix and names like '4-fluoroaniline peak 2'."
            )
            raise InputError(f"{table.path}, line {ions.line[row]}: this calibrant has no reference value. {remedy}")
    table.notes += [f"Reference values are the built-in ones of {library[name]['citation']}." for name in used]
    if "anilines" in used and field_Td > _ANILINES_MOST_TD:
        table.notes.append(f"The anilines were measured up to {_ANILINES_MOST_TD} Td, so their alpha is extrapolated.")
    return ions, tuple(library[name]["citation"] for name in used)
