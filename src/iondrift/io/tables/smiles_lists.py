"""Lists of molecules: a table with a SMILES or InChI column, a .smi file of `SMILES name` lines, or drawings."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

from iondrift.core.decoding import unzipped
from iondrift.core.errors import InputError
from iondrift.io.structures.drawings import Drawing, drawings_in, is_molfile
from iondrift.io.tables import quantities as q
from iondrift.io.tables.cells import MISSING
from iondrift.io.tables.gases import gas_names
from iondrift.io.tables.roles import ColumnChoices
from iondrift.io.tables.table import Table, TableSource, read_table
from iondrift.io.text import Text

LINE_SUFFIXES = (".smi", ".smiles", ".cxsmiles", ".inchi")
SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", *LINE_SUFFIXES)

_WANTED = (q.SMILES, q.INCHI, q.SEQUENCE, q.ADDUCT, q.NAME)
_LINE = re.compile(r"\s*(?P<molecule>\S+(?:\s+\|[^|]*\|)?)(?P<name>.*)")
_CHARGE = re.compile(r"([+-]?)([1-9]\d?)(?:\.0*)?([+-]?)")


class MoleculeRow(NamedTuple):
    """One entry of a list of molecules."""

    place: str  # the file and line, for messages
    smiles: str
    adduct: str
    name: str
    problem: str = ""  # why the row cannot be read
    own_columns: Mapping[str, str] | None = None
    charge: int = 0  # where the row states one
    ccs_A2: float | None = None  # likewise

    @classmethod
    def of_sequence(cls, sequence: str) -> "MoleculeRow":
        from iondrift.chemistry.peptides import peptide_smiles  # RDKit is slow to import

        try:
            return cls("", peptide_smiles(sequence), "", sequence.strip())
        except InputError as error:
            return cls("", "", "", sequence.strip(), str(error))

    def adducts(self, given: tuple[str, ...]) -> tuple[str, ...]:
        """The row's own adduct, or else those given for all rows, or else the protons that make up its charge."""
        if self.adduct or given:
            return (self.adduct,) if self.adduct else given
        if self.charge in (0, 1):  # a 1 may have lost its sign, so the usual warning is due
            return ("",)
        sign = "+" if self.charge > 0 else "-"
        count = abs(self.charge) if abs(self.charge) > 1 else ""
        return (f"[M{sign}{count}H]{count}{sign}",)


def _line_entries(path: Path, lines: list[str]) -> Iterator[MoleculeRow]:
    for line, content in enumerate(lines, 1):
        found = _LINE.match(content)
        if found and found["molecule"][0] != "#" and found["molecule"].lower() not in ("smiles", "inchi"):
            yield MoleculeRow(
                f"{path}, line {line}", " ".join(found["molecule"].split()), "", " ".join(found["name"].split())
            )


def _blank_if_missing(cell: str) -> str:
    """The cell, or "" if it marks a missing value."""
    return "" if cell.lower() in MISSING else cell


def _drawn_entry(drawing: Drawing) -> MoleculeRow:
    """Convert a MOL or SDF record to an entry. A data item may name the molecule or its adduct."""
    properties = dict(drawing.properties)
    adduct = next((properties.pop(key) for key in list(properties) if q.ADDUCT.match(key)), "")
    name = drawing.name or next((value for key, value in properties.items() if q.NAME.match(key)), "")
    return MoleculeRow(
        drawing.place, drawing.smiles, _blank_if_missing(adduct.strip()), name.strip(), drawing.problem, properties
    )


def molecule_texts(table: Table) -> list[str]:
    """Each row's SMILES, or its InChI where it has none."""
    if not (table.has(q.SMILES) or table.has(q.INCHI)):
        raise table.lacks(q.SMILES, q.INCHI)
    pairs = zip(table.texts_or(q.SMILES), table.texts_or(q.INCHI), strict=True)
    return [_blank_if_missing(smiles) or _blank_if_missing(inchi) for smiles, inchi in pairs]


def _charge(cell: str) -> int:
    found = _CHARGE.fullmatch(cell)
    if not found:
        return 0
    return -int(found[2]) if "-" in cell else int(found[2])


def _cross_sections_A2(table: Table) -> list[float | None]:
    """Each row's CCS, if measured in N2. Most commands only pass it through, so an unreadable cell is not an error."""
    if len(table.candidates(q.CCS)) != 1:
        return [None] * len(table.lines)
    cross_sections_A2 = table.as_lenient().numbers(q.CCS, gaps=True).tolist()
    return [
        area if area > 0 and gas in ("", "N2") else None
        for area, gas in zip(cross_sections_A2, gas_names(table), strict=True)
    ]


def _table_entries(table: Table, molecules: list[str]) -> Iterator[MoleculeRow]:
    adducts, names, charges = (table.texts_or(quantity) for quantity in (q.ADDUCT, q.NAME, q.CHARGE))
    own = table.own_columns(q.SMILES, q.ADDUCT, q.NAME)
    cross_sections_A2 = _cross_sections_A2(table)
    for row, line in enumerate(table.lines):
        empty = "" if molecules[row] else "The row has no SMILES. Add one, or remove the row."
        yield MoleculeRow(
            place=f"{table.path}, line {line + 1}",
            smiles=molecules[row],
            adduct=_blank_if_missing(adducts[row]),
            name=names[row],
            problem=table.ragged.get(line, empty),
            own_columns={heading: cells[row] for heading, cells in own.items()},
            charge=_charge(charges[row]),
            ccs_A2=cross_sections_A2[row],
        )


def _peptide_entries(table: Table) -> Iterator[MoleculeRow]:
    sequences = table.texts_or(q.SEQUENCE)
    for entry in _table_entries(table, sequences):
        peptide = MoleculeRow.of_sequence(entry.smiles)
        problem = entry.problem or peptide.problem
        if re.search(r"\[[^]]+\]|\(UniMod", entry.name):  # as Skyline marks a modified residue
            problem = f"The peptide {entry.name[:60]} is modified, which its sequence does not say. Give its SMILES."
        yield entry._replace(smiles=peptide.smiles, name=entry.name or peptide.name, problem=problem)


def read_smiles_list(
    source: TableSource, columns: ColumnChoices | None = None
) -> tuple[Iterator[MoleculeRow], list[str]]:
    """Read a list of molecules. Returns its entries, and warnings about how the file was read."""
    if isinstance(source, str | Path):
        path = Path(source)
        warnings = [f"`columns=` has no effect on {path.name}, which has no headings."] if columns else []
        if is_molfile(path):
            return map(_drawn_entry, drawings_in(path)), warnings
        if unzipped(path).suffix.lower() in LINE_SUFFIXES:
            return _line_entries(path, Text.read(path).lines), warnings
    table = read_table(source, _WANTED, columns=columns, ragged=True)
    if table.has(q.SEQUENCE) and not (table.has(q.SMILES) or table.has(q.INCHI)):
        return _peptide_entries(table), table.warnings
    return _table_entries(table, molecule_texts(table)), table.warnings


def lists_molecules(path: Path, columns: ColumnChoices | None = None) -> bool:
    """Whether a file that was found in a folder is a list of molecules. A report from an earlier run is not."""
    suffix = unzipped(path).suffix.lower()
    if suffix not in SUFFIXES or suffix in LINE_SUFFIXES:
        return suffix in LINE_SUFFIXES
    try:
        table = read_table(path, _WANTED, columns=columns, ragged=True)
    except InputError:
        return False
    is_report = {"ccs_A2", "warnings"} <= set(table.headings)
    return bool(table.candidates(q.SMILES) or table.candidates(q.INCHI)) and not is_report
