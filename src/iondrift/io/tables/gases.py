"""Which gas a table's rows were measured in."""

from dataclasses import replace
from pathlib import Path

from iondrift.io.tables.headings import plain_key
from iondrift.io.tables.quantities import CCS, GAS
from iondrift.io.tables.table import Table
from iondrift.model.gas import DEFAULT_GAS, Gas, load_gas

_GAS_NAMES = {"nitrogen": "N2", "helium": "He", "argon": "Ar", "oxygen": "O2", "carbondioxide": "CO2", "dryair": "air"}
_GAS_NAMES |= {name.lower(): name for name in _GAS_NAMES.values()}


def gas_names(table: Table) -> list[str]:
    """Each row's gas, from its column or from the heading of the CCS. Empty where neither says."""
    units = [unit for _, unit in table.candidates(CCS)]
    in_heading = _GAS_NAMES.get(units[0][:2], "") if len(units) == 1 else ""
    names = table.texts_or(GAS, in_heading)
    canonical = {name: _GAS_NAMES.get(plain_key(name), name) for name in set(names)}
    return [canonical[name] for name in names]


def only_gas(table: Table) -> str | None:
    """The one gas that the table names, or None. Several gases are an error."""
    names = gas_names(table)
    if len({name.lower() for name in set(names)}) > 1:
        raise table.error(None, "the table has several gases. Choose one with `gas=`.")
    return names[0] or None


def with_ccs_in(table: Table, gas: str) -> Table:
    """Keep only this gas's CCS column, where there are several like "CCS He" and "CCS N2"."""
    gas_of = {index: _GAS_NAMES.get(unit[:2]) for index, unit in table.candidates(CCS)}
    others = [index for index, name in gas_of.items() if name not in (None, gas)]
    if not others or gas not in gas_of.values():
        return table
    table.warnings.append(f"The table has a CCS in several gases, and that in {gas} is read. Choose with `gas=`.")
    table.pass_over(CCS)
    meanings = ["" if index in others else meaning for index, meaning in enumerate(table.meanings)]
    return replace(table, meanings=meanings)


def in_gas(table: Table, gas: str) -> Table:
    """Drop the rows that were measured in another gas. A single label that names no known gas stands for `gas`."""
    table = with_ccs_in(table, gas)
    names = gas_names(table)
    labels = set(names)
    if len(labels) == 1 and labels.isdisjoint(_GAS_NAMES.values()):
        return table
    rows = [row for row, name in enumerate(names) if name.lower() in ("", gas.lower())]
    if not rows:
        raise table.error(None, f"no row is measured in {gas}. Choose another `gas=`.")
    return table.only(rows, f"not in {gas}")


def gas_and_table(table: Table, wanted: str | Path | None) -> tuple[Gas, Table]:
    """Load the wanted gas, or else the table's or the default one, and keep the rows measured in it."""
    gas = load_gas(wanted or only_gas(table) or DEFAULT_GAS)
    return gas, in_gas(table, gas.name)
