"""What a dropped file holds: its kind, and for a table its columns and what each would be read as."""

import contextlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

import iondrift
from iondrift.core.decoding import unzipped
from iondrift.core.errors import InputError
from iondrift.io.reading import is_fasta
from iondrift.io.runs.run import is_run
from iondrift.io.structures import trajectories
from iondrift.io.structures.drawings import holds_drawings, holds_neutral_molecules
from iondrift.io.tables import quantities as q
from iondrift.io.tables import smiles_lists
from iondrift.io.tables.accounts import unaccounted
from iondrift.io.tables.grid import Grid, UnknownHeadingsError
from iondrift.io.tables.headings import Quantity
from iondrift.io.tables.roles import chosen_headings
from iondrift.io.tables.sources import read_grid, sheets_of
from iondrift.io.tables.table import Table, table_of
from iondrift.io.tables.traces import is_trace
from iondrift.measure.calibration.calibrants import known_by_mz
from iondrift.measure.calibration.vendors import is_vendors_file
from iondrift.web.forms.request import InputFile

_KEPT_ROWS = 50
_TABLES = (".csv", ".tsv", ".txt", ".dat", ".xlsx")
_ENTRIES = (".pdb", ".ent", ".cif", ".mmcif")
_SAME_MZ = 0.05

_ION = (q.MZ, q.CHARGE, q.ADDUCT, q.POLARITY, q.NAME, q.ID)
_MASSES = (q.MASS, q.NEUTRAL_MASS)
_STRUCTURES = (q.SMILES, q.INCHI, q.LIPID, q.SEQUENCE, q.MODIFIED_SEQUENCE)
_MOBILITIES = (q.CCS, q.INVERSE_K0, q.K0, q.MOBILITY)
_STATE = (q.GAS, q.TEMPERATURE, q.PRESSURE)
_READINGS = (q.TIME, q.TIMS_READING, q.DMA_VOLTAGE, *_MOBILITIES, *_ION, *_MASSES, *_STATE[:2], q.SET, q.ROLE)
_TUBE = (q.TIME, q.VOLTAGE, q.FIELD, q.REDUCED_FIELD, q.LENGTH, q.DEAD_TIME, q.INTENSITY)
# The roles that a column can have, by the control that holds its table.
_ROLES = {
    "features": (*_MOBILITIES[:2], q.MOBILITY, *_ION),
    "library": (*_STRUCTURES, *_MOBILITIES[:2], *_ION),
    "calibrants": _READINGS,
    "unknowns": _READINGS,
    "tables": (*_TUBE, *_MOBILITIES, *_STATE, *_ION, *_MASSES),
    "targets": (*_ION, q.NEUTRAL_MASS),
    "measured": (q.TIME, q.INVERSE_K0, q.CV, q.VOLTAGE, q.INTENSITY, q.CCS, q.CHARGE, q.NAME),
    "curve": (*_TUBE, q.K0, *_STATE, *_ION),
    "convert table": (*_MOBILITIES, q.K, q.DIAMETER, q.DMA_DIAMETER, *_STATE, *_ION, *_MASSES),
    "train table": (*_STRUCTURES, *_MOBILITIES[:2], q.GAS, q.LABORATORY, q.INSTRUMENT, *_ION),
    "fit table": (q.SMILES, q.STRUCTURE, q.CCS, q.K0, q.REDUCED_FIELD, *_STATE[:2], *_ION),
}


def roles_for(command: str, control: str) -> Sequence[Quantity]:
    return _ROLES.get(f"{command} {control}") or _ROLES.get(control) or (*_STRUCTURES, *_ION)


class ColumnRole(NamedTuple):
    quantity: Quantity | None
    unit: str = ""  # as `plain_key` gives it
    has_rival: bool = False  # another column looks like the same quantity


@dataclass(frozen=True)
class Preview:
    """The top of a table."""

    grid: Grid
    rows: int
    wanted: Sequence[Quantity]
    short_columns: dict[str, list[str]]  # by heading: the distinct values of each column that has few

    def table(self, roles: Mapping[str, str]) -> Table:
        """The table as it is read with these roles, by heading."""
        grid = replace(self.grid, headings=list(self.grid.headings), columns=list(self.grid.columns))
        choices = {role: heading for heading, role in roles.items() if heading in grid.headings}
        with unaccounted():
            return table_of(grid, choices, self.wanted, lenient=True)

    def column_roles(self, roles: Mapping[str, str]) -> list[ColumnRole]:
        table = self.table(roles)
        found: dict[int, ColumnRole] = {}
        for quantity in reversed(self.wanted):
            columns = table.candidates(quantity)
            found |= {index: ColumnRole(quantity, unit, len(columns) > 1) for index, unit in columns}
        return [found.get(index, ColumnRole(None)) for index in range(len(self.grid.headings))]

    def sets(self, roles: Mapping[str, str]) -> list[str]:
        with contextlib.suppress(InputError):  # which the run reports
            table = self.table(roles)
            return self.short_columns.get(table.heading(q.SET), [])
        return []


@dataclass(frozen=True)
class Contents:
    kinds: frozenset[str]  # the words that `relevance` knows
    assemblies: tuple[tuple[str, str], ...] = ()  # each one's name, and what it is
    preview: Preview | None = None
    sheets: tuple[str, ...] = ()


def _grid(path: Path, wanted: Sequence[Quantity]) -> Grid:
    try:
        return read_grid(path, wanted)
    except UnknownHeadingsError as error:
        return read_grid(path, chosen_headings({heading: heading for heading in error.headings}))


def _preview(file: InputFile, wanted: Sequence[Quantity]) -> Preview:
    grid = _grid(file.path.with_name(file.path.name + f"#{file.sheet}" * bool(file.sheet)), wanted)
    distinct = (dict.fromkeys(cell.strip() for cell in cells) for cells in grid.columns)
    short = {name: list(own) for name, own in zip(grid.headings, distinct, strict=True) if len(own) <= _KEPT_ROWS}
    columns = [cells[:_KEPT_ROWS] for cells in grid.columns]
    top = replace(grid, columns=columns, lines=grid.lines[:_KEPT_ROWS], warnings=[], ragged={}, skipped={})
    return Preview(top, len(grid.lines), wanted, short)


def _structure_contents(path: Path) -> Contents:
    suffix = unzipped(path).suffix.lower()
    if holds_drawings(path):
        return Contents(frozenset({"drawing"}))
    is_entry = suffix.rstrip("123456789") in _ENTRIES
    assemblies = []
    with contextlib.suppress(InputError):  # which the run reports
        assemblies = iondrift.assemblies(path) if is_entry else []
    facts = {
        "structure": True,
        "neutral molfile": holds_neutral_molecules(path),
        "entry": is_entry,
        "assemblies": bool(assemblies),
        "trajectory": suffix in trajectories.SUFFIXES,
        "residues": is_entry or suffix in (".pqr", *trajectories.SUFFIXES),
    }
    described = tuple((one["assembly"], f"{one['stoichiometry']}, {one['atoms']:,} atoms") for one in assemblies)
    return Contents(frozenset(kind for kind, is_so in facts.items() if is_so), described)


def contents_of(file: InputFile, command: str, control: str) -> Contents:
    """Look into a file. Whatever is wrong with it is left for the run to report."""
    path, suffix = file.path, unzipped(file.path).suffix.lower()
    if is_run(path):
        return Contents(frozenset({"raw run"}))
    if is_fasta(path):
        return Contents(frozenset({"fasta"}))
    if control == "calibrants" and (suffix == ".json" or is_vendors_file(path)):
        return Contents(frozenset({"saved calibration" if suffix == ".json" else "vendor's calibration"}))
    if suffix not in _TABLES or is_trace(path):
        return Contents(frozenset({"table"})) if suffix in smiles_lists.SUFFIXES else _structure_contents(path)
    sheets, preview = [], None
    with contextlib.suppress(InputError):
        sheets = sheets_of(path)
        preview = _preview(file, roles_for(command, control))
    return Contents(frozenset({"table"}), preview=preview, sheets=tuple(sheets))


def _holds_calibrants(table: Table) -> bool:
    if table.is_filled(q.CCS) or table.is_filled(q.K0):
        return True
    known = np.array([mz for ions in known_by_mz().values() for mz, _ in ions])
    is_known = np.abs(table.numbers(q.MZ, gaps=True)[:, None] - known).min(axis=1) < _SAME_MZ
    return bool(len(is_known) > 1 and is_known.mean() > 0.5)


def _belongs_first(command: str, file: InputFile, contents: Contents) -> bool | None:
    """Whether a file is one for the first of a command's two boxes. None if that is not plain."""
    if command == "calibrate" and unzipped(file.path).suffix.lower() in (".json", ".xml"):
        return True
    if contents.preview is None:
        return False if command == "match" and "raw run" not in contents.kinds else None
    try:
        table = contents.preview.table(file.roles)
        if command == "calibrate":
            return _holds_calibrants(table)
        has_structures = any(map(table.is_filled, _STRUCTURES))
        return not has_structures if has_structures or table.is_filled(q.MZ) else None
    except InputError:
        return None


def look_swapped(command: str, first: tuple[InputFile, Contents], second: tuple[InputFile, Contents]) -> bool:
    """Whether the two files of `match` or `calibrate` each belong in the other's box."""
    return _belongs_first(command, *first) is False and _belongs_first(command, *second) is True
