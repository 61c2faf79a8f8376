"""The fragment that is left when a molecule loses a small neutral, such as water. One bond is cut."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

from rdkit import Chem

from iondrift.chemistry.editing import (
    ProtomerCandidate,
    add_charge,
    add_hydrogens,
    editable,
    lowest_candidates,
    matches,
    sanitised,
    set_order,
)
from iondrift.core.errors import InputError

# How hard it is to eliminate a group from its anchor atom, in eV. The first pattern that matches counts.
_ELIMINATION_EV = {"[CX4;$(C[a,$(C=C)])]": 0.0, "[CX4;H0]": 0.0, "[CX4;H1]": 0.15, "[CX4]": 0.3, "*": 0.6}
_CONJUGATION_EV, _PER_HYDROGEN_EV, _LEFT_CHARGED_EV = -0.15, 0.04, 1.0


def _atoms_on_side(molecule: Any, start: int, barred: int) -> list[int]:
    """The atoms that stay joined to `start` when its bond to `barred` is cut."""
    found = [start]
    for index in found:
        others = (other.GetIdx() for other in molecule.GetAtomWithIdx(index).GetNeighbors())
        found += [other for other in others if other != barred and other not in found]
    return found


def _composition(molecule: Any, indices: list[int]) -> Counter[str]:
    """The count of each element among some atoms, with their hydrogens."""
    atoms = [molecule.GetAtomWithIdx(index) for index in indices]
    return Counter(atom.GetSymbol() for atom in atoms) + Counter(H=sum(atom.GetTotalNumHs() for atom in atoms))


def _without_group(edited: Any, leaving: list[int], anchor: int) -> Any | None:
    """The molecule with the leaving group's atoms removed from `anchor`. None if a valence is then impossible."""
    edited.GetAtomWithIdx(anchor).SetChiralTag(Chem.ChiralType.CHI_UNSPECIFIED)
    for index in sorted(leaving, reverse=True):
        edited.RemoveAtom(index)
    return sanitised(edited)


def _eliminations(protomer: ProtomerCandidate, leaving: list[int], anchor: int) -> Iterator[ProtomerCandidate]:
    """Each alkene or other product of eliminating the leaving group with a hydrogen from next to `anchor`."""
    molecule = protomer.molecule
    cost_eV = next(cost for group, cost in _ELIMINATION_EV.items() if (anchor,) in matches(molecule, group))
    conjugated = {match[0] for match in matches(molecule, "*[a,$(*=*)]")}
    for neighbour in molecule.GetAtomWithIdx(anchor).GetNeighbors():
        index, hydrogens = neighbour.GetIdx(), neighbour.GetTotalNumHs()
        if index in leaving or not hydrogens or neighbour.GetIsAromatic():
            continue
        edited = editable(molecule)
        bond = edited.GetBondBetweenAtoms(anchor, index)
        set_order(bond, bond.GetBondTypeAsDouble() + 1)
        add_hydrogens(edited.GetAtomWithIdx(index), -1)
        edited.GetAtomWithIdx(index).SetChiralTag(Chem.ChiralType.CHI_UNSPECIFIED)
        if rest := _without_group(edited, leaving, anchor):
            ease_eV = _PER_HYDROGEN_EV * hydrogens + (_CONJUGATION_EV if index in conjugated else 0)
            yield ProtomerCandidate(rest, protomer.energy_eV + cost_eV + ease_eV)


def _fragments(protomer: ProtomerCandidate, lost: Counter[str]) -> Iterator[ProtomerCandidate]:
    """Each fragment that remains when one cut bond gives off a neutral of the composition `lost`."""
    molecule = protomer.molecule
    heavy = lost.total() - lost["H"]
    for anchor, first in matches(molecule, "*-&!@*"):
        leaving = _atoms_on_side(molecule, first, anchor)
        if len(leaving) != heavy:
            continue
        group = _composition(molecule, leaving)
        edited = editable(molecule)
        atom = edited.GetAtomWithIdx(anchor)
        cost_eV = 0.0
        if group + Counter(H=1) == lost:
            yield from _eliminations(protomer, leaving, anchor)
            add_charge(atom, 1)  # or it leaves with a proton from outside, as from an acylium ion
            cost_eV = _LEFT_CHARGED_EV
        elif group == lost + Counter(H=1):  # as CO2 and SO3 leave, without their hydrogen
            add_hydrogens(atom, 1)
        elif group == lost:  # as a methyl leaves a choline
            add_charge(atom, -1)
            cost_eV = 0.0 if atom.GetFormalCharge() == 0 else _LEFT_CHARGED_EV
        else:
            continue
        if rest := _without_group(edited, leaving, anchor):
            yield ProtomerCandidate(rest, protomer.energy_eV + cost_eV)


def _without_carbonyl_oxygen(protomer: ProtomerCandidate) -> Iterator[ProtomerCandidate]:
    """Each cation that remains when a carbonyl oxygen leaves as water, with the added proton and a nearby hydrogen."""
    for oxygen, carbon, neighbour in matches(protomer.molecule, "[OX1]=[CX3]-[CX4,NX3;!H0]"):
        edited = editable(protomer.molecule)
        set_order(edited.GetBondBetweenAtoms(carbon, neighbour), 2)
        add_hydrogens(edited.GetAtomWithIdx(neighbour), -1)
        edited.GetAtomWithIdx(neighbour).SetChiralTag(Chem.ChiralType.CHI_UNSPECIFIED)
        add_charge(edited.GetAtomWithIdx(carbon), 1)
        if rest := _without_group(edited, [oxygen], carbon):
            yield ProtomerCandidate(rest, protomer.energy_eV)


def after_neutral_loss(
    protomers: list[ProtomerCandidate], lost: Counter[str], name: str, most: int
) -> list[ProtomerCandidate]:
    """The likeliest fragments after a neutral loss. Their charge may change, and protons then make that up."""
    fragments = [rest for protomer in protomers for rest in _fragments(protomer, lost)]
    if not fragments and name == "H2O":
        fragments = [rest for protomer in protomers for rest in _without_carbonyl_oxygen(protomer)]
    if not fragments:
        raise InputError(f"No one bond of this molecule gives off {name}. Give the SMILES of the fragment itself.")
    return lowest_candidates(fragments, most, 0.2)
