"""MOL and SDF records read as SMILES, since a 2-D drawing gives connectivity but no geometry."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from iondrift.core.decoding import unzipped
from iondrift.core.errors import InputError
from iondrift.io.structures import sdf
from iondrift.io.text import Text

_SUFFIXES = (".mol", ".sdf", ".sd")


class Drawing(NamedTuple):
    """One MOL or SDF record, as a SMILES with its name and data items."""

    line: int  # its first, from 0
    smiles: str
    name: str
    properties: dict[str, str]
    problem: str = ""  # why it cannot be read


def is_molfile(source: object) -> bool:
    return isinstance(source, str | Path) and unzipped(Path(source)).suffix.lower() in _SUFFIXES


def holds_drawings(path: Path) -> bool:
    """Whether a file's first molecule is a 2-D drawing. False for a broken file, whose reader reports the error."""
    if not is_molfile(path):
        return False
    try:
        text = Text.read(path)
        first = next(sdf.records(text), None)
        return first is not None and sdf.is_drawing(sdf.parse_record(text, first).molecule)
    except InputError:
        return False


def drawings_in(path: Path) -> Iterator[Drawing]:
    from rdkit import Chem

    text = Text.read(path)
    for lines in sdf.records(text):
        try:
            record = sdf.parse_record(text, lines)
        except InputError as error:
            yield Drawing(lines.start, "", "", {}, str(error))
            continue
        smiles = Chem.MolToSmiles(Chem.RemoveHs(record.molecule))
        name = record.name or (unzipped(path).stem if unzipped(path).suffix.lower() == ".mol" else "")
        yield Drawing(lines.start, smiles, name, record.properties)
