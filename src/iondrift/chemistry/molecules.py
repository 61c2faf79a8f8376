"""Molecules from a SMILES, a CXSMILES or an InChI."""

import functools
import re
from collections import Counter
from typing import Any, NamedTuple

from rdkit import Chem
from rdkit.Chem import rdMolDescriptors
from rdkit.Chem.MolStandardize import rdMolStandardize

from iondrift.chemistry.perception import quiet_rdkit
from iondrift.chemistry.tautomers import likeliest_tautomer
from iondrift.core.errors import InputError

MAX_ATOMS, MAX_CHAIN_ATOMS = 300, 3000

_MAX_CHARACTERS = 20_000
_SMILES = re.compile(r"\S+(?:\s+\|[^|]*\|)?")  # with a CXSMILES extension, if any
_INCHIKEY = re.compile(r"(?:InChIKey=)?[A-Z]{14}-[A-Z]{10}-[A-Z]")
_LABEL_OR_HYDROGEN = Chem.MolFromSmarts("[#1,!0*]")
_CHARGED = Chem.MolFromSmarts("[!+0]")
_R_GROUP = Chem.MolFromSmarts("[#0]")
_BOUND_ALKALI = Chem.MolFromSmarts("[Li,Na,K,Rb,Cs;+0;D1]-[#7,O,S,F,Cl,Br,I;+0]")


def _with_free_alkalis(molecule: Any) -> Any:
    """Turn covalent bonds to alkali metals into ion pairs. A salt is sometimes drawn with such a bond."""
    bound = molecule.GetSubstructMatches(_BOUND_ALKALI)
    if not bound:
        return molecule
    edited = Chem.RWMol(molecule)
    for metal, partner in bound:
        edited.RemoveBond(metal, partner)
        edited.GetAtomWithIdx(metal).SetFormalCharge(1)
        edited.GetAtomWithIdx(partner).SetFormalCharge(-1)
    return molecule if Chem.SanitizeMol(edited, catchErrors=True) else edited.GetMol()


def _from_text(text: str) -> Any:
    """Parse a SMILES, a CXSMILES or an InChI."""
    shown = repr(text[:80])
    if len(text) > _MAX_CHARACTERS:
        raise InputError(
            f"The molecule {shown} is too long: it may have {MAX_CHAIN_ATOMS:,} atoms. Give a structure file."
        )
    if _INCHIKEY.fullmatch(text):
        raise InputError(f"{shown} is an InChIKey, which holds no structure. Give the SMILES or the InChI.")
    if text.lower().startswith("inchi="):
        molecule = Chem.MolFromInchi("InChI=" + text[6:], logLevel=None) if text.isascii() else None
        if molecule is None:
            raise InputError(f"Cannot read the InChI {shown}. Check that it is whole, and quote it.")
        return likeliest_tautomer(molecule)  # an InChI does not say where a mobile hydrogen sits
    molecule = Chem.MolFromSmiles(text) if text.isascii() and _SMILES.fullmatch(text) else None
    if molecule is None:
        raise InputError(f"Cannot read the SMILES {shown}. Check its rings, brackets and valences, and quote it.")
    if molecule.HasSubstructMatch(_R_GROUP):
        raise InputError(f"Cannot read the SMILES {shown}, which has an R group. Put real atoms in its place.")
    if Chem.GetMolSubstanceGroups(molecule) and re.search(r"[|,]Sg:", text):
        raise InputError(f"The SMILES {shown} has a repeating unit. Write the chain out at its true length.")
    return molecule


class AtomKind(NamedTuple):
    """The invariants of an atom, which do not depend on its index."""

    element: int
    hydrogens: int
    charge: int
    in_ring: bool
    isotope: int
    symbol: str


_KINDS: dict[int, AtomKind] = {}


@functools.lru_cache(1024)  # as many as are predicted at a time
def atom_kinds(molecule: Any) -> list[AtomKind]:
    """Each atom's invariants, looked up by RDKit's hashes. That one call is ten times quicker than asking each atom."""
    # The hash counts a hydrogen atom as its neighbour's, and cannot tell an isotope label from the natural mass.
    if molecule.HasSubstructMatch(_LABEL_OR_HYDROGEN):
        return [_kind(atom) for atom in molecule.GetAtoms()]
    hashes = rdMolDescriptors.GetConnectivityInvariants(molecule)
    for index, key in enumerate(hashes):
        if key not in _KINDS:
            _KINDS[key] = _kind(molecule.GetAtomWithIdx(index))
    return [_KINDS[key] for key in hashes]


def _kind(atom: Any) -> AtomKind:
    invariants = atom.GetAtomicNum(), atom.GetTotalNumHs(), atom.GetFormalCharge(), atom.IsInRing()
    return AtomKind(*invariants, atom.GetIsotope(), atom.GetSymbol())


def composition(molecule: Any) -> Counter[str]:
    """The number of atoms of each element, with implicit hydrogens."""
    kinds = atom_kinds(molecule)
    counts = Counter(kind.symbol for kind in kinds)
    if hydrogens := sum(kind.hydrogens for kind in kinds):
        counts["H"] += hydrogens
    return counts


@functools.lru_cache(64)
def parts_of(text: str, most_atoms: int = MAX_ATOMS) -> tuple[Any, ...]:
    """Parse a molecule into its fragments, of which a salt has several. They are cached and shared, so edit a copy."""
    with quiet_rdkit():
        whole = _with_free_alkalis(_from_text(text.strip()))
        parts = Chem.GetMolFrags(whole, asMols=True) if len(Chem.GetMolFrags(whole)) > 1 else (whole,)
    atoms = max(part.GetNumAtoms(onlyExplicit=False) for part in parts)
    if atoms > most_atoms:
        remedy = "Give a structure file." if atoms > MAX_CHAIN_ATOMS else "`iondrift.ccs()` builds such a chain."
        raise InputError(f"The molecule has {atoms:,} atoms, and here a SMILES may have {most_atoms:,}. {remedy}")
    return tuple(parts)


def largest_part(text: str) -> Any:
    """A copy of the fragment with the most heavy atoms."""
    return Chem.Mol(max(parts_of(text), key=lambda part: part.GetNumHeavyAtoms()))


@functools.lru_cache(64)
def neutralised(molecule: Any) -> Any:
    """The molecule made as nearly neutral as adding or removing protons can make it."""
    if not molecule.HasSubstructMatch(_CHARGED):
        return molecule
    with quiet_rdkit():
        # Otherwise RDKit gives a carbocation a hydride, which changes the molecule.
        return rdMolStandardize.Uncharger(protonationOnly=True).uncharge(molecule)


def skeleton(text: str) -> str:
    """The first block of the InChIKey, which stereoisomers and charge states share."""
    with quiet_rdkit():
        key = str(Chem.MolToInchiKey(largest_part(text)))
    return key[:14] or text
