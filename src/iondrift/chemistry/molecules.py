"""Molecules from their SMILES."""

import re
from typing import Any

from rdkit import Chem

from iondrift.chemistry.perception import quiet_rdkit
from iondrift.core.errors import InputError


def parse_smiles(smiles: str, adduct: str | None = None) -> tuple[Any, list[str]]:
    """The molecule. For a salt that is its largest part, of those with the sign of an [M]+ or [M]- adduct."""
    with quiet_rdkit():
        molecule = Chem.MolFromSmiles(smiles.strip()) if len(smiles) < 5000 and len(smiles.split()) == 1 else None
    if molecule is None or not all(atom.GetAtomicNum() for atom in molecule.GetAtoms()):
        raise InputError(
            f"Cannot read the SMILES {smiles[:80]!r}. Check its rings, brackets and valences, and quote it."
        )
    parts = Chem.GetMolFrags(molecule, asMols=True)
    sign = {"M+": 1, "M-": -1}.get(re.sub(r"[][\d\s]", "", adduct or ""), 0)
    largest = max(parts, key=lambda part: (sign * Chem.GetFormalCharge(part) > 0, part.GetNumHeavyAtoms()))
    notes = [f"The SMILES has {len(parts)} parts; only {Chem.MolToSmiles(largest)} is used."] if len(parts) > 1 else []
    return largest, notes


def skeleton(smiles: str) -> str:
    """What stereoisomers and charge states share: the first block of the InChIKey."""
    with quiet_rdkit():
        return str(Chem.MolToInchiKey(parse_smiles(smiles)[0]))[:14] or smiles
