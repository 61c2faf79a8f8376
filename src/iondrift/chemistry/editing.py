"""Small edits of RDKit molecules whose hydrogens are implicit."""

import functools
from typing import Any, NamedTuple

from rdkit import Chem

_PLACE = "place"  # an atom's property: its index in the molecule as the user wrote it


class ProtomerCandidate(NamedTuple):
    """A way to draw the ion, with a rough energy from rules. That only chooses which are worth calculating."""

    molecule: Any
    energy_eV: float


@functools.cache
def _pattern(smarts: str) -> Any:
    return Chem.MolFromSmarts(smarts)


def matches(molecule: Any, smarts: str, *, unique: bool = False) -> tuple[tuple[int, ...], ...]:
    return tuple(molecule.GetSubstructMatches(_pattern(smarts), uniquify=unique, maxMatches=10_000))


def editable(molecule: Any) -> Any:
    """A copy with alternating single and double bonds, in which no atom gains or loses a hydrogen by itself."""
    edited = Chem.RWMol(molecule)
    Chem.Kekulize(edited, clearAromaticFlags=True)
    for atom in edited.GetAtoms():
        atom.SetNumExplicitHs(atom.GetTotalNumHs())
        atom.SetNoImplicit(True)
    return edited


def add_hydrogens(atom: Any, count: int) -> None:
    atom.SetNumExplicitHs(atom.GetNumExplicitHs() + count)


def add_charge(atom: Any, charge: int) -> None:
    atom.SetFormalCharge(atom.GetFormalCharge() + charge)


def set_order(bond: Any, order: float) -> None:
    bond.SetBondType(Chem.BondType.values[int(order)])
    bond.SetStereo(Chem.BondStereo.STEREONONE)


def finished(edited: Any) -> Any | None:
    """None if the edit left an impossible valence."""
    return None if Chem.SanitizeMol(edited, catchErrors=True) else edited.GetMol()


def identity(molecule: Any) -> str:
    """What the resonance forms of one ion share: the skeleton, and the hydrogens on each atom."""
    bare = Chem.RWMol(molecule)
    for atom in bare.GetAtoms():
        atom.SetNumExplicitHs(atom.GetTotalNumHs())
        atom.SetAtomMapNum(1 + atom.GetNumExplicitHs())
        atom.SetNoImplicit(True)
        atom.SetFormalCharge(0)
        atom.SetIsAromatic(False)
    for bond in bare.GetBonds():
        set_order(bond, 1)
        bond.SetIsAromatic(False)
    return str(Chem.MolToSmiles(bare, isomericSmiles=False))


def numbered(molecule: Any) -> Any:
    """A copy whose atoms remember their places, through any edit or reordering."""
    copy = Chem.Mol(molecule)
    for atom in copy.GetAtoms():
        atom.SetIntProp(_PLACE, atom.GetIdx())
    return copy


def places(molecule: Any) -> list[int]:
    return [atom.GetIntProp(_PLACE) for atom in molecule.GetAtoms()]


def canonical(molecule: Any) -> Any:
    """With atoms and bonds in an order that does not depend on how the molecule was written."""
    smiles = Chem.MolToSmiles(molecule)
    order = molecule.GetPropsAsDict(True, True)["_smilesAtomOutputOrder"]
    settings = Chem.SmilesParserParams()
    settings.removeHs = False
    ordered = Chem.MolFromSmiles(smiles, settings)
    if ordered is None:
        return molecule
    for atom, index in zip(ordered.GetAtoms(), order, strict=True):
        atom.SetIntProp(_PLACE, molecule.GetAtomWithIdx(index).GetIntProp(_PLACE))
    return ordered


def joined(molecule: Any, partner: Any) -> Any:
    """The two as one complex, with the partner's atoms placed last."""
    added = Chem.Mol(partner)
    first = max(places(molecule)) + 1
    for atom in added.GetAtoms():
        own = atom.GetIntProp(_PLACE) if atom.HasProp(_PLACE) else atom.GetIdx()
        atom.SetIntProp(_PLACE, first + own)
    whole = Chem.CombineMols(molecule, added)
    Chem.SanitizeMol(whole)
    return whole


def lowest(forms: list[ProtomerCandidate], most: int, window_eV: float) -> list[ProtomerCandidate]:
    """The best forms that differ by more than resonance."""
    kept: dict[str, ProtomerCandidate] = {}
    ordered = sorted(forms, key=lambda form: round(form.energy_eV, 6))
    for form in ordered:
        if len(kept) == most or form.energy_eV > ordered[0].energy_eV + window_eV:
            break
        kept.setdefault(identity(form.molecule), form)
    return list(kept.values())
