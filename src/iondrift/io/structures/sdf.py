"""MOL and SDF files, and RDKit molecules."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from iondrift.chemistry.perception import mmff94_values_of_molecule, quiet_rdkit
from iondrift.core.errors import InputError
from iondrift.io.frame import Frame
from iondrift.io.structures.energies import read_comment_energy, read_property_energy
from iondrift.io.text import Text

_COUNTS_LINE = re.compile(r"V[23]000\s*$", re.IGNORECASE)
_SYMBOL = re.compile(r"^((?:\s*-?\d+\.\d{4}){3} |M  V30 +\d+ +)([A-Za-z]{1,2})(?= |$)")  # in V2000 and V3000
_PROPERTY = re.compile(r">[^<]*<(.+)>")


class SdfRecord(NamedTuple):
    """One parsed record: its RDKit molecule, name and data items, and the index of its counts line."""

    molecule: Any
    name: str | None
    properties: dict[str, str]
    counts_line: int


def _is_2d_conformer(molecule: Any, conformer: Any) -> bool:
    """Whether a conformer is a 2-D drawing. Flat coordinates are a geometry only if the molecule is planar.

    Its bonds to hydrogen must then have realistic lengths.
    """
    from rdkit import Chem

    positions = conformer.GetPositions()
    if len(positions) == 1 or np.ptp(positions[:, 2]) > 1e-3:
        return False
    to_hydrogen = []
    for bond in molecule.GetBonds():
        symbols = {bond.GetBeginAtom().GetSymbol(), bond.GetEndAtom().GetSymbol()}
        if symbols in ({"C", "H"}, {"N", "H"}, {"O", "H"}):
            to_hydrogen.append(np.linalg.norm(positions[bond.GetBeginAtomIdx()] - positions[bond.GetEndAtomIdx()]))
    realistic_lengths = all(0.9 < length < 1.2 for length in to_hydrogen)
    tetrahedral = any(atom.GetTotalDegree() > 3 for atom in molecule.GetAtoms())
    implicit = Chem.AddHs(molecule).GetNumAtoms() > molecule.GetNumAtoms()
    return tetrahedral or implicit or not realistic_lengths or not positions.any()


def is_drawing(molecule: Any) -> bool:
    """Whether an RDKit molecule has no conformer, or one that is only a 2-D drawing."""
    conformers = molecule.GetConformers()
    return not molecule.GetNumConformers() or any(_is_2d_conformer(molecule, one) for one in conformers)


def frames_of_molecule(molecule: Any) -> list[Frame]:
    """A frame for each conformer. Implicit hydrogens are added, and formal charges give the net charge."""
    from rdkit import Chem

    smiles = Chem.MolToSmiles(Chem.RemoveHs(molecule, sanitize=False), isomericSmiles=False)
    if is_drawing(molecule):
        raise InputError(f"This is a 2-D drawing, not a geometry. Build one with `smiles='{smiles}'`.")
    with_hydrogens = Chem.AddHs(molecule, addCoords=True)
    added = with_hydrogens.GetNumAtoms() - molecule.GetNumAtoms()
    elements = [atom.GetAtomicNum() for atom in with_hydrogens.GetAtoms()]
    if not all(elements):
        raise InputError("The molecule has a query atom or an R group. Replace it with real atoms.")
    table = Chem.GetPeriodicTable()
    frames = []
    for conformer in with_hydrogens.GetConformers():
        frame = Frame(
            elements=list(elements),
            positions_A=conformer.GetPositions(),
            charge=Chem.GetFormalCharge(with_hydrogens),
            mmff94=mmff94_values_of_molecule(with_hydrogens),
            identity=Chem.MolToSmiles(with_hydrogens),
        )
        for atom in with_hydrogens.GetAtoms():
            if atom.GetIsotope():
                frame.isotope_masses_Da[atom.GetIdx()] = table.GetMassForIsotope(atom.GetAtomicNum(), atom.GetIsotope())
        if added:
            frame.warnings.append(f"{added} implicit hydrogen(s) were added at ideal positions.")
        frame.name = molecule.GetProp("_Name").strip() if molecule.HasProp("_Name") else None
        owners = [conformer] if with_hydrogens.GetNumConformers() > 1 else [molecule, conformer]
        read_property_energy({key: str(value) for one in owners for key, value in one.GetPropsAsDict().items()}, frame)
        frames.append(frame)
    return frames


def records(text: Text) -> Iterator[range]:
    """The lines of each record."""
    start = 0
    for line, content in enumerate([*text.lines, "$$$$"]):
        if content.strip() == "$$$$":
            if text.next_filled(start) < line:
                yield range(start, line)
            start = line + 1


def _with_standard_symbol(content: str) -> str:
    """Normalise the case of an atom line's element symbol, as in CL to Cl."""
    return _SYMBOL.sub(lambda found: found[1] + found[2].title(), content)


def _properties(text: Text, lines: range) -> dict[str, str]:
    """The first line of each data item, by its name."""
    headings = ((line, _PROPERTY.match(text.lines[line].strip())) for line in lines[:-1])
    return {found[1]: text.lines[line + 1] for line, found in headings if found}


def parse_record(text: Text, record: range) -> SdfRecord:
    from rdkit import Chem

    # The counts line is found by its pattern, since blank lines around a header are easily gained or lost.
    counts = next((line for line in record if _COUNTS_LINE.search(text.lines[line])), record.start + 3)
    body = [_with_standard_symbol(one.expandtabs(1)) for one in text.lines[counts : record.stop] if one.strip()]
    with quiet_rdkit():
        molecule = Chem.MolFromMolBlock("\n".join(["", "", "", *body, ""]), sanitize=False, removeHs=False)
        if molecule is None or not molecule.GetNumAtoms():
            remedy = "Check that the counts match the atom and bond lines, and that the file is whole."
            raise text.error(min(counts, record[-1]), f"cannot read this molecule. {remedy}")
        try:
            Chem.SanitizeMol(molecule)
            if molecule.GetConformer().GetPositions()[:, 2].any():
                Chem.AssignStereochemistryFrom3D(molecule)
            else:
                Chem.AssignChiralTypesFromBondDirs(molecule)
                Chem.DetectBondStereochemistry(molecule)
                Chem.AssignStereochemistry(molecule, cleanIt=True, force=True)
        except (ValueError, RuntimeError) as error:
            raise text.error(counts, f"the bonds and formal charges do not agree ({error}). Correct them.") from None
    title = counts - 3
    name = text.lines[title].strip() if title >= record.start else None
    return SdfRecord(molecule, name, _properties(text, range(counts, record.stop)), counts)


def read_record(text: Text, lines: range) -> Frame:
    record = parse_record(text, lines)
    counts = record.counts_line
    try:
        with quiet_rdkit():
            (frame,) = frames_of_molecule(record.molecule)
    except (InputError, ValueError, RuntimeError) as error:
        raise text.error(counts, str(error)) from None
    frame.name = record.name
    if counts > lines.start and "energy" in text.lines[counts - 1].lower():  # xtb writes it in the header
        read_comment_energy(text.lines[counts - 1], frame)
    read_property_energy(record.properties, frame)
    return frame
