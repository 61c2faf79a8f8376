"""A molecule's likely tautomers, whichever of them it was written as.

RDKit's enumerator spends its limit on a peptide's enols, and forgets stereocentres. This is a best-first search.
"""

import itertools
from collections.abc import Iterator
from typing import Any

from rdkit import Chem

from iondrift.chemistry.editing import (
    ProtomerCandidate,
    add_hydrogens,
    canonical,
    editable,
    matches,
    sanitised,
    set_order,
    with_original_indices,
)
from iondrift.chemistry.stereo import is_stated

# The energy penalty of each group, in eV.
_PENALTIES_EV = {
    "[OH,SH][CX3]=[NX2]": 0.6,  # imidic acid
    "[OH,SH]c:[nX2]": 0.15,  # lactim, which in the gas is nearly as good as the lactam
    "[NX2]=[c]": 0.4,  # the imine of an amino heterocycle
    "[NX2;!R]=[C;R]-[NH;R]": 0.1,
    "[OH][CX3]=[CX3;!$(C[#6]=O)]": 0.5,  # enol
    "[OH][CX3]=[CX3][#6]=O": 0.05,  # an enol conjugated with a carbonyl
    "[OH]N=[NX2]": 0.5,
    "[NX2;$(N[#6,#7])]=O": 0.7,  # the nitroso form of an oxime
    "[OH][S,P]=N": 1.0,
    "[NX2]=[NX2]": 0.3,
}
_BENZENE_EV, _HETEROCYCLE_EV = -1.0, -0.4  # for each aromatic ring
_DONOR = "[#7,#8,#16;!H0;+0;!$([OH]C(=O));!$([OH][S,P]=O)]"
_BETWEEN_CARBONYLS = "[CX4;H2,$([H1;!$([C@,C@@])])]([CX3](=O)[#6])[CX3]=O"
_UNUSUAL = "[O,S,N;$([OH,SH][CX3]=[#7,#6]),$([OH,SH]c:[nX2]),$([NX2]=c),$([NX2]=C[NX3;!H0])]"
_LABILE_IMINE = "[#7,#8,#16;!H0][CX3]=[NX2;!$(N[#7,#8])]"
_LONGEST_SHIFT = 8  # bonds
_WINDOW_EV, _MAX_EXPANSIONS = 0.35, 10


def _energy_eV(molecule: Any) -> float:
    """A tautomer's rough energy, from group penalties and the stabilisation of aromatic rings."""
    energy = sum(penalty * len(matches(molecule, group, unique=True)) for group, penalty in _PENALTIES_EV.items())
    for ring in molecule.GetRingInfo().BondRings():
        bonds = [molecule.GetBondWithIdx(index) for index in ring]
        if all(bond.GetIsAromatic() for bond in bonds):
            ends = [end for bond in bonds for end in (bond.GetBeginAtom(), bond.GetEndAtom())]
            energy += _BENZENE_EV if all(end.GetAtomicNum() == 6 for end in ends) else _HETEROCYCLE_EV
    return energy


def _alternating_paths(kekule: Any, path: list[int]) -> Iterator[list[int]]:
    """Yield each extension of `path` by a single and then a double bond, once or several times."""
    for single in kekule.GetAtomWithIdx(path[-1]).GetBonds():
        middle = single.GetOtherAtomIdx(path[-1])
        if single.GetBondType() != Chem.BondType.SINGLE or middle in path:
            continue
        for double in kekule.GetAtomWithIdx(middle).GetBonds():
            end = double.GetOtherAtomIdx(middle)
            if double.GetBondType() == Chem.BondType.DOUBLE and end not in path:
                yield [*path, middle, end]
                if len(path) + 3 <= _LONGEST_SHIFT:
                    yield from _alternating_paths(kekule, [*path, middle, end])


def _fixed_bonds(molecule: Any) -> set[frozenset[int]]:
    """The double bonds whose stated geometry a shift would lose. Imidic acids and amidines swap theirs in solution."""
    labile = {frozenset(match[1:]) for match in matches(molecule, _LABILE_IMINE)}
    stated = filter(is_stated, molecule.GetBonds())
    return {frozenset((bond.GetBeginAtomIdx(), bond.GetEndAtomIdx())) for bond in stated} - labile


def _hydrogen_shifts(molecule: Any, *, keeps_isomer: bool) -> Iterator[Any]:
    """Yield every tautomer that one hydrogen shift gives: H–X–A=B becomes X=A–B–H."""
    kekule = editable(molecule)
    enols = {path[0] for path in matches(molecule, "[OH][CX3]=[CX3]")}
    amides = {(path[0], path[2]) for path in matches(molecule, "[NX3][CX3]=[O,S]")}
    fixed = _fixed_bonds(molecule) if keeps_isomer else set()
    for donor in sorted({match[0] for group in (_DONOR, _BETWEEN_CARBONYLS) for match in matches(molecule, group)}):
        if kekule.GetAtomWithIdx(donor).GetChiralTag() != Chem.ChiralType.CHI_UNSPECIFIED:
            continue
        for path in _alternating_paths(kekule, [donor]):
            acceptor = kekule.GetAtomWithIdx(path[-1])
            to_ketone = donor in enols and len(path) == 3
            if (donor, path[-1]) in amides or any(kekule.GetAtomWithIdx(index).GetFormalCharge() for index in path):
                continue
            if not fixed.isdisjoint(map(frozenset, itertools.pairwise(path))):
                continue
            if acceptor.GetAtomicNum() in (7, 8, 16) or to_ketone:
                edited = Chem.RWMol(kekule)
                add_hydrogens(edited.GetAtomWithIdx(donor), -1)
                add_hydrogens(edited.GetAtomWithIdx(path[-1]), 1)
                for step in range(len(path) - 1):
                    set_order(edited.GetBondBetweenAtoms(path[step], path[step + 1]), 1 if step % 2 else 2)
                if shifted := sanitised(edited):
                    yield shifted


def _best_first_search(molecule: Any, *, keeps_isomer: bool = True) -> list[ProtomerCandidate]:
    """Best-first search of tautomers, which are returned from the lowest energy up.

    A downhill step renews the budget of expansions, so that a chain of imidic acids is converted to its end.
    """
    found = {Chem.MolToSmiles(molecule): ProtomerCandidate(molecule, _energy_eV(molecule))}
    expanded: set[str] = set()
    expansions_left, best_eV = _MAX_EXPANSIONS, float("inf")
    while expansions_left and len(expanded) < len(found):
        name = min(found.keys() - expanded, key=lambda smiles: (round(found[smiles].energy_eV, 6), smiles))
        if found[name].energy_eV > best_eV + _WINDOW_EV:
            break
        expansions_left = _MAX_EXPANSIONS if found[name].energy_eV < best_eV - 1e-6 else expansions_left - 1
        best_eV = min(best_eV, found[name].energy_eV)
        expanded.add(name)
        for shifted in _hydrogen_shifts(found[name].molecule, keeps_isomer=keeps_isomer):
            if (smiles := Chem.MolToSmiles(shifted)) not in found:
                found[smiles] = ProtomerCandidate(shifted, _energy_eV(shifted))
    ordered = sorted(found, key=lambda smiles: (round(found[smiles].energy_eV, 6), smiles))
    return [found[smiles] for smiles in ordered if found[smiles].energy_eV <= best_eV + _WINDOW_EV]


def likeliest_tautomer(molecule: Any) -> Any:
    return tautomers(with_original_indices(molecule))[0].molecule


def usual_tautomer(molecule: Any) -> Any:
    """The likeliest tautomer, found quickly. A hydrogen that can only move round an aromatic ring stays as it is.

    This is for descriptors, which do not depend on the geometry of a double bond.
    """
    if not matches(molecule, _UNUSUAL):
        return molecule
    return _best_first_search(canonical(with_original_indices(molecule)), keeps_isomer=False)[0].molecule


def tautomers(molecule: Any) -> list[ProtomerCandidate]:
    """The likely tautomers, the likeliest first and with energies relative to it.

    The molecule must come from `with_original_indices`.
    """
    start = canonical(_best_first_search(canonical(molecule))[0].molecule)
    candidates = _best_first_search(start)[:_MAX_EXPANSIONS]
    return [
        ProtomerCandidate(canonical(candidate.molecule), candidate.energy_eV - candidates[0].energy_eV)
        for candidate in candidates
    ]
