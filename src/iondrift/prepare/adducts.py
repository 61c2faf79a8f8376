"""From a SMILES and an adduct to the candidate forms of the ion: where protons go, and what attaches."""

from typing import Any, NamedTuple

import numpy as np
from rdkit import Chem

from iondrift.chemistry.adducts import Adduct
from iondrift.chemistry.perception import quiet_rdkit
from iondrift.chemistry.species import species_of
from iondrift.core.errors import InputError

_ATTACHED = {
    "Li": "[Li+]", "Na": "[Na+]", "K": "[K+]", "H4N": "[NH4+]",
    "Cl": "[Cl-]", "Br": "[Br-]", "CHO2": "[O-]C=O", "C2H3O2": "[O-]C(C)=O",
}  # fmt: skip
_WITH_PROTON = {"CH2O2": ("CHO2", 1), "C2H4O2": ("C2H3O2", 1), "H3N": ("H4N", -1)}

# Rough gas-phase proton affinities and acidities in eV, by the first pattern that an atom matches.
# They only choose which sites are worth a quantum calculation.
_BASES = {
    "[O-,S-,n-,N-;$(*~*~[+]),$(*~[+]);!$(O[N+]=O)]": 9.6,
    "[O-,S-,n-,N-;!$(O[N+]=O)]": 11.0,
    "[NX2;+0;$(N=C[NX3]);!$(N[C,S]=O);!$(NC#N)]": 10.3,
    "[NX3;+0;!$(N[a]);!$(N[#6,S,P]=,#[O,S,N,C]);!$(N[N,O,S])]": 9.8,
    "[nX2;+0]": 9.7,
    "[NX2;+0;!$(N=O)]": 9.4,
    "[OX1,SX1;+0;$(*=[#6][#7]),$(*=P),$(*=[SX3]),$(*=c),$(*=CC=C[N,O])]": 9.3,
    "[NX3;+0;!$(N[#6,S,P]=[O,S])]": 9.1,
    "[OX1,SX1;+0;$(*=C[#6]=,:[#6])]": 9.0,
    "[OX1,SX1;+0;$(*=C)]": 8.7,
    "[NX3;+0;$(NS),$(NP)]": 8.7,
    "[NX1,OX1,SX2,PX3]": 8.5,
    "[OX2;!$(OC=O)]": 8.3,
    "[cH,CX3H,CX3H2]": 8.0,
    "[cX3,CX3,F,Cl,Br,I]": 7.0,
}
_ACIDS = {
    "[#7+,#8+;!H0]": -10.0,
    "[OH][S,Cl](=O)=O": -13.3,
    "[OH][P,S]": -14.0,
    "[nH]1nnnc1": -14.2,
    "[OH,SH]C=O": -14.6,
    "[NX3;!H0;$(NS(=O)=O),$(N(C=O)C=O),$(N(C=O)a)]": -14.8,
    "[SH,nH]": -14.9,
    "[OH][c,$(C=*)]": -15.0,
    "[NX3;!H0;$(NC=[O,S,N]),$(Na)]": -15.4,
    "[OH]": -15.6,
    "[CX4;!H0;$(C[C,S,N]=O),$(CC#N)]": -15.9,
    "[#7;!H0]": -16.8,
    "[#6;!H0]": -17.5,
}
_REPULSION_EV_BONDS = 8.0  # between like charges, times the bonds between them


class Forms(NamedTuple):
    """Candidate RDKit molecules with explicit hydrogens, the likeliest first. Attached ions are apart."""

    molecules: list[Any]
    attached: tuple[str, ...]
    charge: int
    notes: list[str]


def _protons_and_guests(adduct: Adduct) -> tuple[int, tuple[str, ...]]:
    protons, attached = 0, []
    for formula, times in adduct.changes:
        guest, extra_protons = _WITH_PROTON.get(formula, (formula, 0))
        if formula == "H":
            protons += times
        elif guest in _ATTACHED and times > 0:
            protons += extra_protons * times
            attached += [_ATTACHED[guest]] * times
        else:
            raise InputError(f"The adduct {adduct.text} is not supported: it may add or lose H, and add small ions.")
    if adduct.molecules > 1 or adduct.loses_hydride:
        raise InputError(f"The adduct {adduct.text} is not supported. Give a structure file.")
    return protons, tuple(attached)


def _moved_proton(molecule: Any, index: int, change: int) -> Any | None:
    edited = Chem.RWMol(molecule)
    Chem.Kekulize(edited, clearAromaticFlags=True)
    atom = edited.GetAtomWithIdx(index)
    if change > 0 and atom.GetAtomicNum() == 6:  # the double bond takes the proton, and its other end the charge
        if not (double := [bond for bond in atom.GetBonds() if bond.GetBondType() == Chem.BondType.DOUBLE]):
            return None
        double[0].SetBondType(Chem.BondType.SINGLE)
        charged = double[0].GetOtherAtom(atom)
        charged.SetNumExplicitHs(charged.GetTotalNumHs())
        charged.SetNoImplicit(True)
    else:
        charged = atom
    charged.SetFormalCharge(charged.GetFormalCharge() + change)
    hydrogens = atom.GetTotalNumHs() + change
    atom.SetNumExplicitHs(max(hydrogens, 0))
    atom.SetNoImplicit(True)
    if hydrogens < 0:  # a deuterium is an atom of its own
        edited.RemoveAtom(next(other.GetIdx() for other in atom.GetNeighbors() if other.GetAtomicNum() == 1))
    return None if Chem.SanitizeMol(edited, catchErrors=True) else edited.GetMol()


def _site_merits(molecule: Any, change: int) -> dict[int, float]:
    merits: dict[int, float] = {}
    for pattern, merit in (_BASES if change > 0 else _ACIDS).items():
        for index, *_ in molecule.GetSubstructMatches(Chem.MolFromSmarts(pattern), uniquify=False):
            merits.setdefault(index, merit)
    excess = np.array([atom.GetFormalCharge() * change for atom in molecule.GetAtoms()])
    if excess.sum() > 0:
        repulsion = _REPULSION_EV_BONDS / (1 + Chem.GetDistanceMatrix(molecule)) @ excess
        merits = {index: merit - repulsion[index] for index, merit in merits.items()}
    return merits


def _with_protons(molecule: Any, protons: int, most: int, window_eV: float) -> list[Any]:
    """A beam search, one proton at a time."""
    forms = [(0.0, molecule)]  # each with its merit
    change = int(np.sign(protons))
    for _ in range(abs(protons)):
        following: dict[str, tuple[float, Any]] = {}
        for merit, form in forms:
            for index, gain in _site_merits(form, change).items():
                moved = _moved_proton(form, index, change)
                if moved is None:
                    continue
                key = Chem.MolToSmiles(moved)
                if key not in following or merit + gain > following[key][0]:
                    following[key] = (merit + gain, moved)
        if not following:
            raise InputError(f"The molecule has too few sites that can {'take' if change > 0 else 'lose'} a proton.")
        forms = sorted(following.values(), key=lambda form: -form[0])[:most]
        forms = [form for form in forms if form[0] >= forms[0][0] - window_eV]
    return [form for _, form in forms]


def _has_open_diastereomers(molecule: Any) -> bool:
    found = Chem.FindPotentialStereo(molecule)
    centres = [one for one in found if one.type == Chem.StereoType.Atom_Tetrahedral]
    centres = [one for one in centres if molecule.GetAtomWithIdx(one.centeredOn).GetSymbol() == "C"]
    doubles = [one for one in found if one.type == Chem.StereoType.Bond_Double]
    doubles = [one for one in doubles if molecule.GetBondWithIdx(one.centeredOn).GetEndAtom().GetSymbol() == "C"]
    if len(centres) == 1:  # its two forms are mirror images
        centres = []
    return any(one.specified != Chem.StereoSpecified.Specified for one in doubles + centres)


def candidate_forms(smiles: str, adduct: str | None, most: int, window_eV: float) -> Forms:
    species = species_of(smiles, adduct)
    molecule = Chem.Mol(species.molecule)
    notes = list(species.notes)
    if _has_open_diastereomers(molecule):
        notes.append("The SMILES leaves stereochemistry open, so the ensemble holds the most stable isomers found.")
    protons, attached = _protons_and_guests(species.adduct)
    with quiet_rdkit():
        forms = _with_protons(molecule, protons, most, window_eV)
    return Forms([Chem.AddHs(form) for form in forms], attached, species.adduct.charge, notes)
