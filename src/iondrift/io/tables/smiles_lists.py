"""Lists of molecules: a table with a SMILES or InChI column, a .smi file of `SMILES name` lines, or drawings."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from iondrift.chemistry.adducts import parse_adduct, protonation
from iondrift.chemistry.lipids.names import is_lipid_name
from iondrift.chemistry.peptides.spelling import fixed_modifications_of
from iondrift.core.decoding import unzipped
from iondrift.core.errors import InputError
from iondrift.io.structures.drawings import drawings_in, is_molfile
from iondrift.io.tables import quantities as q
from iondrift.io.tables import spectral_libraries
from iondrift.io.tables.accounts import Row, line_ranges, unaccounted
from iondrift.io.tables.cells import MISSING
from iondrift.io.tables.charges import polarities
from iondrift.io.tables.grid import grid_of_records
from iondrift.io.tables.library_values import library_values
from iondrift.io.tables.molecule_lines import lines_table
from iondrift.io.tables.molecule_rows import LazyRows, MoleculeRow
from iondrift.io.tables.peptide_lists import PeptideColumns, peptide_of
from iondrift.io.tables.roles import ColumnChoices
from iondrift.io.tables.table import Table, TableSource, plain_key, read_table, table_of
from iondrift.io.text import quoted

LINE_SUFFIXES = (".smi", ".smiles", ".cxsmiles", ".inchi")
_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")
SUFFIXES = (*_TABLE_SUFFIXES, *LINE_SUFFIXES, *spectral_libraries.SUFFIXES)

_WANTED = (q.SMILES, q.INCHI, q.LIPID, q.SEQUENCE, q.MODIFIED_SEQUENCE, q.ADDUCT, q.NAME)
_CHARGE = re.compile(r"([+-]?)(\d\d?)(?:[.,]0*)?([+-]?)")
_ATOM_CHARGE = re.compile(r"(\++|-+)(\d*)(?::\d+)?\]")


class _Charge(NamedTuple):
    """What a row's charge and polarity say. Either is 0 where they do not."""

    sign: int
    size: int

    def allows(self, adduct: str) -> bool:
        try:
            charge = parse_adduct(adduct).charge
        except InputError:  # which is reported when the ion is made
            return True
        return charge * self.sign >= 0 and self.size in (0, abs(charge))

    def implied_adduct(self, smiles: str) -> str:
        """The protons that make up this charge. Empty if the molecule is drawn with it, or if a sign is lacking."""
        if not self.sign and self.size <= bool(smiles):  # a molecule's 1 may have lost its sign, so the warning is due
            return ""
        charge = (self.sign or 1) * (self.size or 1)
        drawn = sum(int(f"{signs[0]}{size or len(signs)}") for signs, size in _ATOM_CHARGE.findall(smiles))
        return "" if drawn == charge or (drawn * charge > 0 and not self.size) else protonation(charge)


def _blank_if_missing(cell: str) -> str:
    """The cell, or "" if it marks a missing value."""
    return "" if cell.lower() in MISSING else cell


def molecule_texts(table: Table) -> list[str]:
    """Each row's SMILES, or where it has none its InChI, or else its lipid's name."""
    smiles = list(map(_blank_if_missing, table.texts_or(q.SMILES)))
    if all(smiles):
        return smiles
    texts = [one or _blank_if_missing(inchi) for one, inchi in zip(smiles, table.texts_or(q.INCHI), strict=True)]
    has_structures = table.has(q.SMILES) or table.has(q.INCHI)
    names = table.texts(q.LIPID) if table.has(q.LIPID) else table.texts_or(q.NAME)
    texts = [
        text or (name if is_lipid_name(name, of_known_class=has_structures) else "")
        for text, name in zip(texts, names, strict=True)
    ]
    if not (has_structures or any(texts)):
        raise InputError(f"{table.lacks(q.SMILES, q.INCHI)} For peptides, the role is sequence, and for lipids, lipid.")
    return texts


def _charges(table: Table, adducts: list[str]) -> list[_Charge]:
    """Each row's charge and polarity. A row fails if they cannot be read, or if its polarity is contradicted."""
    charges = []
    for row, (cell, polarity) in enumerate(zip(table.texts_or(q.CHARGE), polarities(table).tolist(), strict=True)):
        found = _CHARGE.fullmatch(cell)
        if not (found or adducts[row] or cell.lower() in MISSING):
            table.fail(row, f"Cannot read the charge {quoted(cell)}. Write one like 2, or give an adduct.")
        size = int(found[2]) if found else 0
        sign = bool(size) * (("+" in cell) - ("-" in cell))
        if polarity and (sign * polarity < 0 or (adducts[row] and not _Charge(polarity, 0).allows(adducts[row]))):
            table.fail(row, "The polarity is not that of the charge or the adduct. Correct one of them.")
        charges.append(_Charge(int(sign or polarity), size))
    return charges


def _warn_of_overridden_charges(
    table: Table, charges: list[_Charge], adducts: list[str], given: tuple[str, ...]
) -> None:
    overridden: dict[str, list[int]] = {"the row's adduct": [], "`adduct=`": []}
    for line, charge, own in zip(table.lines.tolist(), charges, adducts, strict=True):
        if any(charge) and not all(map(charge.allows, [own] if own else given)) and line not in table.failed:
            overridden["the row's adduct" if own else "`adduct=`"].append(line)
    for source, lines in overridden.items():
        if lines:
            problem = f"the charge or polarity is not that of {source}, which is used"
            table.warnings.append(f"{table.path}, line {line_ranges(lines)}: {problem}.")


def _table_entries(
    table: Table, molecules: list[str], own: Mapping[str, list[str]], given: tuple[str, ...], gas: str | None
) -> LazyRows:
    """An entry for each row. A peptide's has no molecule yet."""
    adducts, names = list(map(_blank_if_missing, table.texts_or(q.ADDUCT))), table.texts_or(q.NAME)
    charges = _charges(table, adducts)
    _warn_of_overridden_charges(table, charges, adducts, given)
    implied = [charge.implied_adduct(molecule) for charge, molecule in zip(charges, molecules, strict=True)]
    # A peptide's charge stands for its adduct.
    stated = adducts if any(molecules) else [own or other for own, other in zip(adducts, implied, strict=True)]
    measured = library_values(table, stated, gas) if gas else [()] * len(molecules)
    checks_mz = len(table.candidates(q.MZ)) == 1 and len(given) < 2 and not gas
    each_mz = table.as_lenient().numbers(q.MZ, gaps=True).tolist() if checks_mz else [0.0] * len(molecules)

    def entry_of(row: int) -> MoleculeRow:
        line = int(table.lines[row])
        return MoleculeRow(
            place=f"{table.path}, line {line + 1}",
            smiles=molecules[row],
            adduct=adducts[row],
            name=names[row],
            problem=table.failed.get(line, ""),
            own_columns={heading: cells[row] for heading, cells in own.items()},
            implied_adduct=implied[row],
            mz=each_mz[row] if each_mz[row] > 0 else None,
            measured=measured[row],
            row=Row(table.account, line),
        )

    return LazyRows(len(molecules), entry_of)


def lists_peptides(table: Table) -> bool:
    """Whether a table gives sequences, and no structures. FragPipe heads them "Peptide"."""
    if table.has(q.SMILES) or table.has(q.INCHI):
        return False
    if not table.has(q.SEQUENCE) and "peptide" in (keys := list(map(plain_key, table.meanings))):
        table.meanings[keys.index("peptide")] = q.SEQUENCE.title
    return table.has(q.SEQUENCE) or table.has(q.MODIFIED_SEQUENCE)


def peptide_entries(
    table: Table, given: tuple[str, ...] = (), gas: str | None = None, fixed: str | None = None
) -> LazyRows:
    """The entries of a table that `lists_peptides`. They keep all its columns, but for one that is headed "name"."""
    table = table if table.lenient else table.as_lenient()
    named = [index for index, _ in table.candidates(q.NAME) if plain_key(table.meanings[index]) == "name"]
    meanings = [
        "" if q.NAME.match(one) and index not in named and not q.MODIFIED_SEQUENCE.match(one) else one
        for index, one in enumerate(table.meanings)
    ]
    table = replace(table, meanings=meanings)
    own = table.own_columns(q.ADDUCT, *[q.NAME] * bool(named))
    entries = _table_entries(table, [""] * len(table.lines), own, given, gas)
    columns, fixed_tags = PeptideColumns.of(table), fixed_modifications_of(fixed)

    def entry_of(row: int) -> MoleculeRow:
        entry = entries[row]
        entry = entry._replace(name=entry.name or _blank_if_missing(columns.modified[row]) or columns.sequences[row])
        try:
            return entry.with_peptide(peptide_of(columns, row, fixed_tags, entry.adducts(given)))
        except InputError as error:
            return entry._replace(problem=entry.problem or str(error))

    return LazyRows(len(entries), entry_of)


def _molecule_entries(table: Table, given: tuple[str, ...], gas: str | None) -> list[MoleculeRow]:
    texts = molecule_texts(table)
    lacking = "lipid's name that can be read" if table.has(q.LIPID) else "SMILES"
    sequences = table.texts_or(q.SEQUENCE) if _is_our_report(table) else texts
    for row in (row for row, text in enumerate(texts) if not (text or sequences[row])):
        table.fail(row, f"The row has no {lacking}. Add one, or remove the row.")
    entries = list(_table_entries(table, texts, table.own_columns(q.SMILES, q.ADDUCT, q.NAME), given, gas))
    if _is_our_report(table):  # whose peptides have a SMILES too
        for row, sequence in enumerate(table.texts_or(q.SEQUENCE)):
            if peptide := sequence and MoleculeRow.of_sequence(sequence).peptide:
                entries[row] = entries[row].with_peptide(peptide._replace(notes=()))
    return [one for entry in entries for one in entry.with_lipids()]


def _drawings_table(path: Path) -> Table:
    """A MOL or SDF file as a table, whose data items are columns. The drawing and its title come before those."""
    records, problems = {}, {}
    for drawing in drawings_in(path):
        name = drawing.name or next((value for key, value in drawing.properties.items() if q.NAME.match(key)), "")
        records[drawing.line] = {"the drawing": drawing.smiles, "the title": name} | drawing.properties
        if drawing.problem:
            problems[drawing.line] = drawing.problem
    grid = grid_of_records(path, records)
    grid.ragged = problems
    return table_of(grid, {"smiles": "the drawing", "name": "the title"}, lenient=True)


def _list_table(source: TableSource, columns: ColumnChoices | None) -> Table:
    path = Path(source) if isinstance(source, str | Path) else None
    if path is None or not (is_molfile(path) or unzipped(path).suffix.lower() in LINE_SUFFIXES):
        return read_table(source, _WANTED, columns=columns, lenient=True)
    table = _drawings_table(path) if is_molfile(path) else lines_table(path)
    if columns:
        table.warnings.append(f"`columns=` has no effect on {path.name}, which has no headings.")
    return table


def _is_our_report(table: Table) -> bool:
    return {"ccs_A2", "warnings"} <= set(table.headings)


def read_smiles_list(
    source: TableSource,
    columns: ColumnChoices | None = None,
    given: tuple[str, ...] = (),
    gas: str | None = None,
    fixed: str | None = None,
) -> tuple[Sequence[MoleculeRow], list[str]]:
    """Read a list of molecules. Returns its entries, and warnings about how the file was read.

    `given` are the adducts for the rows that have none. With a `gas`, the list's own CCS in that gas are read too.
    `fixed` are the modifications that every peptide has.
    """
    table = _list_table(source, columns)
    if _is_our_report(table):
        table.pass_over(q.CCS)
        for index in range(table.headings.index("warnings"), len(table.headings)):  # the columns of its own input
            if any(one.match(table.meanings[index]) for one in (q.CHARGE, q.MZ, q.SEQUENCE)):
                table.meanings[index] = ""
                table.account.pass_over(table.headings[index])
    entries = (
        peptide_entries(table, given, gas, fixed) if lists_peptides(table) else _molecule_entries(table, given, gas)
    )
    return entries, table.warnings


def lists_molecules(path: Path, columns: ColumnChoices | None = None) -> bool:
    """Whether a file that was found in a folder is a list of molecules. A report or a library of spectra is not."""
    suffix = unzipped(path).suffix.lower()
    if suffix not in _TABLE_SUFFIXES:
        return suffix in LINE_SUFFIXES
    try:
        with unaccounted():
            table = read_table(path, _WANTED, columns=columns, lenient=True)
    except InputError:
        return False
    return bool(table.candidates(q.SMILES) or table.candidates(q.INCHI)) and not _is_our_report(table)
