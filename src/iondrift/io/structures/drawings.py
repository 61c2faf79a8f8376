"""MOL and SDF records read as SMILES, since a 2-D drawing gives connectivity but no geometry."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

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


def _first_molecule(path: Path) -> Any:
    """None for another kind of file, or for a broken one, whose reader reports the error."""
    if not is_molfile(path):
        return None
    try:
        text = Text.read(path)
        first = next(sdf.records(text), None)
        return None if first is None else sdf.parse_record(text, first).molecule
    except InputError:
        return None


def holds_drawings(path: Path) -> bool:
    """Whether a file's first molecule is a 2-D drawing."""
    molecule = _first_molecule(path)
    return molecule is not None and sdf.is_drawing(molecule)


def holds_neutral_molecules(path: Path) -> bool:
    """Whether a file's first molecule has bonds and no net charge, so that an adduct can make an ion of it."""
    molecule = _first_molecule(path)
    if molecule is None or not molecule.GetNumBonds():
        return False
    return not sum(atom.GetFormalCharge() for atom in molecule.GetAtoms())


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
