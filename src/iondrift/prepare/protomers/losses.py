"""What is left of a molecule that loses a small neutral, such as water. One bond is cut."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

from rdkit import Chem

from iondrift.chemistry.editing import (
    ProtomerCandidate,
    add_charge,
    add_hydrogens,
    editable,
    finished,
    lowest,
    matches,
    set_order,
)
from iondrift.core.errors import InputError

# How hard it is to eliminate a group from the atom that bears it, in eV. The first pattern that matches counts.
_BEARERS = {"[CX4;$(C[a,$(C=C)])]": 0.0, "[CX4;H0]": 0.0, "[CX4;H1]": 0.15, "[CX4]": 0.3, "*": 0.6}
_CONJUGATION_EV, _PER_HYDROGEN_EV, _LEFT_CHARGED_EV = -0.15, 0.04, 1.0


def _side(molecule: Any, start: int, barred: int) -> list[int]:
    """The atoms on `start`'s side of its bond to `barred`."""
    found = [start]
    for index in found:
        others = (other.GetIdx() for other in molecule.GetAtomWithIdx(index).GetNeighbors())
        found += [other for other in others if other != barred and other not in found]
    return found


def _composition(molecule: Any, indices: list[int]) -> Counter[str]:
    atoms = [molecule.GetAtomWithIdx(index) for index in indices]
    return Counter(atom.GetSymbol() for atom in atoms) + Counter(H=sum(atom.GetTotalNumHs() for atom in atoms))


def _without(edited: Any, leaving: list[int], bearer: int) -> Any | None:
    edited.GetAtomWithIdx(bearer).SetChiralTag(Chem.ChiralType.CHI_UNSPECIFIED)
    for index in sorted(leaving, reverse=True):
        edited.RemoveAtom(index)
    return finished(edited)


def _eliminations(form: ProtomerCandidate, leaving: list[int], bearer: int) -> Iterator[ProtomerCandidate]:
    """The group leaves with a neighbour's hydrogen, and a double bond forms."""
    molecule = form.molecule
    cost_eV = next(cost for group, cost in _BEARERS.items() if (bearer,) in matches(molecule, group))
    conjugated = {match[0] for match in matches(molecule, "*[a,$(*=*)]")}
    for neighbour in molecule.GetAtomWithIdx(bearer).GetNeighbors():
        index, hydrogens = neighbour.GetIdx(), neighbour.GetTotalNumHs()
        if index in leaving or not hydrogens or neighbour.GetIsAromatic():
            continue
        edited = editable(molecule)
        bond = edited.GetBondBetweenAtoms(bearer, index)
        set_order(bond, bond.GetBondTypeAsDouble() + 1)
        add_hydrogens(edited.GetAtomWithIdx(index), -1)
        edited.GetAtomWithIdx(index).SetChiralTag(Chem.ChiralType.CHI_UNSPECIFIED)
        if rest := _without(edited, leaving, bearer):
            ease_eV = _PER_HYDROGEN_EV * hydrogens + (_CONJUGATION_EV if index in conjugated else 0)
            yield ProtomerCandidate(rest, form.energy_eV + cost_eV + ease_eV)


def _remains(form: ProtomerCandidate, lost: Counter[str]) -> Iterator[ProtomerCandidate]:
    molecule = form.molecule
    heavy = lost.total() - lost["H"]
    for bearer, first in matches(molecule, "*-&!@*"):
        leaving = _side(molecule, first, bearer)
        if len(leaving) != heavy:
            continue
        group = _composition(molecule, leaving)
        edited = editable(molecule)
        atom = edited.GetAtomWithIdx(bearer)
        cost_eV = 0.0
        if group + Counter(H=1) == lost:
            yield from _eliminations(form, leaving, bearer)
            add_charge(atom, 1)  # or it leaves with a proton from outside, as from an acylium ion
            cost_eV = _LEFT_CHARGED_EV
        elif group == lost + Counter(H=1):  # as CO2 and SO3 leave, without their hydrogen
            add_hydrogens(atom, 1)
        elif group == lost:  # as a methyl leaves a choline
            add_charge(atom, -1)
            cost_eV = 0.0 if atom.GetFormalCharge() == 0 else _LEFT_CHARGED_EV
        else:
            continue
        if rest := _without(edited, leaving, bearer):
            yield ProtomerCandidate(rest, form.energy_eV + cost_eV)


def _without_carbonyl_oxygen(form: ProtomerCandidate) -> Iterator[ProtomerCandidate]:
    """It leaves as water, with the added proton and a neighbour's hydrogen."""
    for oxygen, carbon, neighbour in matches(form.molecule, "[OX1]=[CX3]-[CX4,NX3;!H0]"):
        edited = editable(form.molecule)
        set_order(edited.GetBondBetweenAtoms(carbon, neighbour), 2)
        add_hydrogens(edited.GetAtomWithIdx(neighbour), -1)
        edited.GetAtomWithIdx(neighbour).SetChiralTag(Chem.ChiralType.CHI_UNSPECIFIED)
        add_charge(edited.GetAtomWithIdx(carbon), 1)
        if rest := _without(edited, [oxygen], carbon):
            yield ProtomerCandidate(rest, form.energy_eV)


def after_loss(forms: list[ProtomerCandidate], lost: Counter[str], name: str, most: int) -> list[ProtomerCandidate]:
    """The likeliest remains. Their net charge may differ from the molecule's, and protons then make that up."""
    remains = [rest for form in forms for rest in _remains(form, lost)]
    if not remains and name == "H2O":
        remains = [rest for form in forms for rest in _without_carbonyl_oxygen(form)]
    if not remains:
        raise InputError(f"No one bond of this molecule gives off {name}. Give the SMILES of the fragment itself.")
    return lowest(remains, most, 0.2)
