"""Lists of molecules: a table with a SMILES column, or a .smi file of `SMILES name` lines."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from iondrift.io.reading import unzipped
from iondrift.io.tables import quantities as q
from iondrift.io.tables.table import TableSource, read_table
from iondrift.io.text import Text

SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".smi")


class Entry(NamedTuple):
    place: str  # the file and line, for messages
    smiles: str
    adduct: str
    name: str
    problem: str = ""  # why the row cannot be read


def _smi_entries(path: Path, lines: list[str]) -> Iterator[Entry]:
    for line, words in enumerate(map(str.split, lines), 1):
        if words and words[0][0] != "#" and words[0].lower() != "smiles":
            yield Entry(f"{path}, line {line}", words[0], "", " ".join(words[1:]))


def read_smiles_list(source: TableSource) -> tuple[Iterator[Entry], list[str]]:
    """The entries, and notes on how the file was read."""
    if isinstance(source, str | Path) and unzipped(Path(source)).suffix.lower() == ".smi":
        path = Path(source)
        return _smi_entries(path, Text.read(path).lines), []
    table = read_table(source, (q.SMILES, q.ADDUCT, q.NAME), ragged=True)
    columns = zip(table.lines, table.texts(q.SMILES), table.texts_or(q.ADDUCT), table.texts_or(q.NAME), strict=True)
    entries = (
        Entry(f"{table.path}, line {line + 1}", smiles, adduct, name, table.ragged.get(line, ""))
        for line, smiles, adduct, name in columns
    )
    return entries, table.notes
