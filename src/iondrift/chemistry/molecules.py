"""Molecules from their SMILES."""

import re
from typing import Any

from rdkit import Chem

from iondrift.chemistry.perception import quiet_rdkit
from iondrift.core.errors import InputError


def parse_smiles(smiles: str, adduct: str | None = None) -> tuple[Any, list[str]]:
    """The molecule. For a salt that is its largest part, of those with the sign of an [M]+ or [M]- adduct."""
    molecule = None
    if len(smiles) < 5000 and len(smiles.split()) == 1:
        with quiet_rdkit():
            molecule = Chem.MolFromSmiles(smiles.strip())
    if molecule is None or not all(atom.GetAtomicNum() for atom in molecule.GetAtoms()):
        raise InputError(
            f"Cannot read the SMILES {smiles[:80]!r}. Check its rings, brackets and valences, and quote it."
        )
    parts = Chem.GetMolFrags(molecule, asMols=True)
    bare_adduct = re.sub(r"[][\d\s]", "", adduct or "")
    sign = {"M+": 1, "M-": -1}.get(bare_adduct, 0)

    def merit(part: Any) -> tuple[bool, int]:
        has_the_sign = sign * Chem.GetFormalCharge(part) > 0
        return has_the_sign, part.GetNumHeavyAtoms()

    largest = max(parts, key=merit)
    if len(parts) == 1:
        return largest, []
    return largest, [f"The SMILES has {len(parts)} parts; only {Chem.MolToSmiles(largest)} is used."]


def skeleton(smiles: str) -> str:
    """What stereoisomers and charge states share: the first block of the InChIKey."""
    molecule, _ = parse_smiles(smiles)
    with quiet_rdkit():
        key = str(Chem.MolToInchiKey(molecule))
    return key[:14] or smiles
