"""A .smi file, or lines pasted from a spreadsheet: a molecule on each line, and no headings."""

import re
from pathlib import Path

from iondrift.chemistry.lipids.names import is_lipid_name
from iondrift.core.errors import InputError
from iondrift.io.tables.grid import COMMENT, grid_of_records
from iondrift.io.tables.table import Table, table_of
from iondrift.io.text import Text

_LINE = re.compile(r"\s*(?P<molecule>\S+(?:\s+\|[^|]*\|)?)(?P<name>.*)")
_ADDUCT = re.compile(r"\[\d*M[^\]]*\]\d*[+-]")
_LINES_TRIED = 20


def _is_molecule(text: str) -> bool:
    from iondrift.chemistry.molecules import MAX_CHAIN_ATOMS, parts_of  # RDKit is slow to import

    try:
        return len(text.split()) == 1 and bool(parts_of(text, MAX_CHAIN_ATOMS))
    except InputError:
        return False


def _cells(line: str) -> list[str]:
    """A spreadsheet's cells, or else all but the last word, and that word."""
    return [cell.strip() for cell in (line.split("\t") if "\t" in line else line.rsplit(maxsplit=1))]


def _later_column_of_molecules(lines: list[str]) -> int | None:
    """The column of SMILES, if it is not the first. More of it than of the first words must read as molecules."""
    rows = [_cells(line) for line in lines]
    most = sum(is_lipid_name(line.strip(), of_known_class=True) or _is_molecule(line.split()[0]) for line in lines)
    found = None
    for column in range(1, max(map(len, rows), default=0) if most < len(lines) else 0):
        count = sum(column < len(row) and _is_molecule(row[column]) for row in rows)
        if count > max(most, len(lines) // 2):
            most, found = count, column
    return found


def _named_first(line: str, column: int) -> dict[str, str]:
    cells = _cells(line)
    smiles = cells.pop(column) if column < len(cells) else ""
    adducts = [cell for cell in cells if _ADDUCT.fullmatch(cell)]
    name = " ".join(cell for cell in cells if cell not in adducts[:1])
    return {"smiles": smiles, "name": name} | ({"adduct": adducts[0]} if adducts else {})


def _molecule_first(line: str) -> dict[str, str]:
    if is_lipid_name(line.strip(), of_known_class=True):  # or PC would be a phosphine, with the name 34:1
        return {"smiles": line.strip(), "name": ""}
    found = _LINE.match(line)
    assert found
    return {"smiles": " ".join(found["molecule"].split()), "name": " ".join(found["name"].split())}


def lines_table(path: Path) -> Table:
    """The file as a table. A line has a SMILES and then a name, or in every line the name comes first."""
    filled = {line: content for line, content in enumerate(Text.read(path).lines) if content.strip()}
    comments = {line: COMMENT for line, content in filled.items() if content.lstrip().startswith("#")}
    listed = {line: content for line, content in filled.items() if line not in comments}
    column = _later_column_of_molecules(list(listed.values())[:_LINES_TRIED])
    records = {
        line: _molecule_first(content) if column is None else _named_first(content, column)
        for line, content in listed.items()
    }
    grid = grid_of_records(
        path, {line: record for line, record in records.items() if record["smiles"].lower() not in ("smiles", "inchi")}
    )
    grid.skipped = comments
    return table_of(grid, lenient=True)
