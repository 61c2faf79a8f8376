"""Signs that a table's peptide is modified, which its plain sequence does not say."""

import re

from iondrift.io.tables import quantities as q
from iondrift.io.tables.cells import MISSING
from iondrift.io.tables.headings import MODIFICATION, looks_like
from iondrift.io.tables.table import Table
from iondrift.io.text import quoted

MAX_MASS_DIFFERENCE_DA = 3.0  # more than an average mass or another isotope's peak explains
REMEDY = "Modifications cannot be calculated from a sequence. Give the peptide's SMILES."
_UNMODIFIED = (*MISSING, "unmodified", "no", "false", "0", "[]", "()")
_BRACKETED = re.compile(r"\([^()]*\)|\[[^][]*\]|\{[^{}]*\}|<[^<>]*>")
# What search engines put around any peptide: underscores, its neighbours in the protein, and its charge.
_FRAME = re.compile(r"^(?:_|(?:\[?[A-Z-]\]?)\.)|(?:_|\.(?:\[?[A-Z-]\]?))?(?:[/._]?\d|\+*)$")


def _plain(cell: str) -> str:
    return _FRAME.sub("", cell.strip())


def _is_marked(cell: str, sequence: str) -> bool:
    """Whether a cell is the sequence with marks of modifications: AM(ox)DLK, AM[+16]DLK, AM*DLK or AmDLK."""
    cell = bare = _plain(cell)
    while _BRACKETED.search(bare):
        bare = _BRACKETED.sub("", bare)
    letters = re.sub(r"[^A-Za-z]", "", bare)
    is_the_sequence = sequence in (letters.upper(), re.sub("[a-z]", "", letters))
    return is_the_sequence and cell not in (sequence, sequence.lower())


def stated_modifications(table: Table, sequences: list[str]) -> list[str]:
    """For each row, the cell that says that its peptide is modified, with its heading. Empty if none does."""
    found = [""] * len(sequences)
    own_column, _ = table.require(q.SEQUENCE)
    names = {index for index, _ in table.candidates(q.NAME)}
    for index, (heading, cells) in enumerate(zip(table.headings, table.columns, strict=True)):
        lists_them = looks_like(heading) == MODIFICATION
        if lists_them:
            table.account.read_as(heading, "modifications")
        for row, (cell, sequence) in enumerate(zip(cells, sequences, strict=True)):
            if found[row] or index == own_column or cell.strip().lower() in _UNMODIFIED:
                continue
            is_listed = lists_them and _plain(cell) != sequence
            is_in_name = index in names and re.search(r"\[[^]M]+\]|\(UniMod", cell)
            if is_listed or is_in_name or (len(cell) >= len(sequence) > 0 and _is_marked(cell, sequence)):
                found[row] = f"{quoted(cell)}, under {quoted(heading)}"
    return found
