"""A table of calibrants or unknowns, and the calibrants' reference values, built in or from the table."""

from dataclasses import dataclass, fields, replace

import numpy as np

from iondrift.core import documents
from iondrift.core.errors import InputError, unique, unknown
from iondrift.core.units import Array
from iondrift.io.tables import quantities as q
from iondrift.io.tables.table import Quantity, Table, TableSource, plain_key, read_table
from iondrift.measure.columns import blank, masses_and_charges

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


def _rows_of_set(table: Table, name: str | None) -> Array:
    if not table.has(q.SET):
        if name is not None:
            table.notes.append(f"{table.path.name} has no set column, so `set_name=` has no effect on it.")
        return np.arange(len(table.lines))
    labels = table.texts(q.SET)
    sets = list(dict.fromkeys(labels))
    if name is None and len(sets) > 1:
        raise table.error(None, f"the table holds several sets ({', '.join(sets[:8])}). Choose one with `set_name=`.")
    if name is not None and name not in sets:
        raise unknown("set", name, sets)
    return np.flatnonzero(np.array(labels) == (name or sets[0]))


def read_ion_table(source: TableSource) -> Table:
    return read_table(source, (q.TIME, q.MZ, q.CCS, q.NAME, _TIMS, q.INVERSE_K0, q.K0))


def _names(table: Table, mz: Array) -> list[str]:
    if table.has(q.NAME):
        return table.texts(q.NAME)
    if np.isnan(mz[0]):
        return [f"line {line + 1}" for line in table.lines]
    return [f"m/z {one:.4f}" for one in mz.tolist()]


def _optional(table: Table, quantity: Quantity) -> Array:
    return table.numbers(quantity, gaps=True) if table.has(quantity) else blank(table)


def ions_of(table: Table, *, tims: bool, charge: int | None, chosen: str | None) -> Ions:
    reads_voltage = tims and (table.has(_TIMS) or not table.has(q.TIME))
    reading = table.numbers(_TIMS if reads_voltage else q.TIME)
    if not (tims or table.has(q.MASS)):
        table.require(q.MZ)
    masses_Da, charges = masses_and_charges(table, None, charge)
    roles = ["calibrant"] * len(table.lines)
    if table.has(q.ROLE):
        roles = [role.lower() for role in table.texts(q.ROLE)]
    ions = Ions(
        name=np.array(_names(table, masses_Da / np.abs(charges)), dtype=object),
        role=np.array(roles, dtype=object),
        line=table.lines + 1,
        reading=reading,
        mass_Da=masses_Da,
        charge=charges,
        ccs_A2=_optional(table, q.CCS),
        k0=1 / _optional(table, q.INVERSE_K0) if table.has(q.INVERSE_K0) else _optional(table, q.K0),
        alphas=np.column_stack([_optional(table, alpha) for alpha in _ALPHAS]),
    )
    return ions.take(_rows_of_set(table, chosen))


def with_built_in_values(ions: Ions, table: Table, gas: str, field_Td: float) -> tuple[Ions, tuple[str, ...]]:
    """Fill in the reference values that are missing: anilines by name, the tune mix by m/z. Also their citations."""
    library = documents.load(documents.DATA / "calibrants.toml")
    anilines = {plain_key(name): values for name, values in library["anilines"]["ions"].items()}
    tune_mz, tune_ccs_A2 = np.array(library["tunemix"]["ions"]).T
    ions = replace(ions, ccs_A2=ions.ccs_A2.copy(), k0=ions.k0.copy(), alphas=ions.alphas.copy())
    used = []
    for row in np.flatnonzero(np.isnan(ions.ccs_A2) & np.isnan(ions.k0)):
        aniline = anilines.get(plain_key(ions.name[row]))
        near = np.abs(tune_mz - ions.mass_Da[row]) < _SAME_MZ
        if gas == "N2" and aniline:
            _, k0, *alphas = aniline
            ions.k0[row] = k0
            ions.alphas[row] = alphas
            used.append("anilines")
        elif gas == "N2" and near.any() and abs(ions.charge[row]) == 1:
            ions.ccs_A2[row] = tune_ccs_A2[near][0]
            used.append("tunemix")
        else:
            raise InputError(
                f"{table.path}, line {ions.line[row]}: this calibrant has no reference value. Add a CCS, K0 or 1/K0. "
                "Built in, for N2, are the tune mix and names like '4-fluoroaniline peak 2'."
            )
    citations = unique(library[name]["citation"] for name in used)
    table.notes += [f"Reference values are the built-in ones of {citation}." for citation in citations]
    if "anilines" in used and field_Td > _ANILINES_MOST_TD:
        table.notes.append(f"The anilines were measured up to {_ANILINES_MOST_TD} Td, so their alpha is extrapolated.")
    return ions, citations
