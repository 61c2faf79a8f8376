"""Lists of molecules: a table with a SMILES column, or a .smi file of `SMILES name` lines."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from iondrift.io import quantities as q
from iondrift.io.structures import unzipped
from iondrift.io.tables import TableSource, read_table
from iondrift.io.text import Text

SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".smi")


class Entry(NamedTuple):
    place: str  # the file and line, for messages
    smiles: str
    adduct: str
    name: str


def read_smiles_list(source: TableSource) -> tuple[Iterator[Entry], list[str]]:
    """The entries, and notes on how the file was read."""
    if isinstance(source, str | Path) and unzipped(Path(source)).suffix.lower() == ".smi":
        rows = ((line, *content.split(maxsplit=1), "") for line, content in enumerate(Text.read(Path(source)).lines, 1))
        kept = (row for row in rows if row[1] and row[1][0] != "#" and row[1].lower() != "smiles")
        return (Entry(f"{source}, line {row[0]}", row[1], "", " ".join(row[2].split())) for row in kept), []
    table = read_table(source, (q.SMILES, q.ADDUCT, q.NAME))
    columns = zip(table.lines, table.texts(q.SMILES), table.texts_or(q.ADDUCT), table.texts_or(q.NAME), strict=True)
    return (Entry(f"{table.path}, line {line + 1}", *cells) for line, *cells in columns), table.notes
