"""A molecule and its adduct as a row of numbers that take a millisecond and need no 3-D structure."""

import functools
import re
from typing import Any, NamedTuple

import numpy as np
from rdkit import Chem
from rdkit.Chem import rdMolDescriptors as rd

from iondrift.chemistry.molecules import parse_smiles
from iondrift.core.errors import InputError
from iondrift.core.units import Array
from iondrift.model.elements import AVERAGE_MASS_DA, atomic_number

MAX_HEAVY_ATOMS = 500

_ELEMENTS = (1, 6, 7, 8, 9, 15, 16, 17, 35, 53)
_ADDED = ("H", "C", "N", "O", "Na", "K", "Cl")
_GROUPS = [
    Chem.MolFromSmarts(pattern)
    for pattern in (
        "[CH3]", "[CH2;!R]", "[CH2;R]", "[CX4H1]", "[CX4H0]", "[cH]", "[c;H0]", "[a;R2]", "[C;!R]=[C;!R]",
        "[CH2;!R][CH2;!R][CH2;!R][CH2;!R]", "C(=O)[OH,O-]", "C(=O)O[#6]", "C(=O)N", "[#6]C(=O)[#6]", "[OH][CX4]",
        "[OH]c", "[#6][OX2][#6]", "[NH2][CX4]", "[NX3;H1,H0;!$(N[a]);!$(N*=[O,N,S])]", "[NX4+]", "[nX2]", "[nX3]",
        "[NX3]c", "NC(=N)N", "P[OH,O-]", "S(=O)=O", "[CX4](F)F", "[C;R]([OH])[C;R][O;R]", "a-!@a", "*#*",
    )
]  # fmt: skip
_ABBREVIATIONS = {
    "OAc": "C2H3O2", "Ac": "C2H3O2", "HAc": "C2H4O2", "Hac": "C2H4O2", "AcOH": "C2H4O2", "HOAc": "C2H4O2",
    "FA": "CH2O2", "TFA": "C2HF3O2", "ACN": "C2H3N", "MeCN": "C2H3N", "MeOH": "CH4O", "DMSO": "C2H6OS",
}  # fmt: skip
_ADDUCT = re.compile(r"\[?(\d?)M((?:[+-]\d?[A-Z][A-Za-z0-9]*)*)\]?(\d?)(\++|-+)(\d?)[.*•]?")


class Adduct(NamedTuple):
    molecules: int
    charge: int
    atoms: tuple[tuple[str, int], ...]  # added, or if negative lost

    @property
    def key(self) -> str:
        """One text for every spelling."""
        return f"{self.molecules}M{''.join(f'{count:+d}{symbol}' for symbol, count in self.atoms)} {self.charge:+d}"


@functools.lru_cache(1000)
def parse_any_adduct(text: str) -> Adduct:
    """Unlike a structure search, descriptors can take any gain or loss, as in [2M+H-H2O]+."""
    unreadable = InputError(f"Cannot read the adduct {text!r}. Write one like '[M+H]+', '[M-H]-' or '[2M+Na]+'.")
    found = _ADDUCT.fullmatch(text.replace(" ", "").replace("\u2212", "-"))
    if not found:
        raise unreadable
    molecules, changes, digit_before, signs, digit_after = found.groups()
    counts: dict[str, int] = {}
    for sign, times, formula in re.findall(r"([+-])(\d?)([A-Z][A-Za-z0-9]*)", changes):
        for symbol, count in re.findall(r"([A-Z][a-z]*)(\d{0,3})", _ABBREVIATIONS.get(formula, formula)):
            counts[symbol] = counts.get(symbol, 0) + int(sign + (times or "1")) * int(count or 1)
    size = int(digit_before or digit_after or len(signs))
    if not size or molecules == "0" or not all(map(atomic_number, counts)):
        raise unreadable
    atoms = tuple(sorted((symbol, count) for symbol, count in counts.items() if count))
    return Adduct(int(molecules or 1), size if "+" in signs else -size, atoms)


class Molecule(NamedTuple):
    mass_Da: float
    charge: int
    elements: frozenset[int]
    values: Array
    notes: tuple[str, ...]
    labels_Da: float  # what isotopes add, which changes the mass but not the shape


def _shape(molecule: Any) -> list[float]:
    """How far the bonds let the molecule spread."""
    steps = Chem.GetDistanceMatrix(molecule)
    reach = steps.max(axis=1)
    return [
        reach.max(),
        reach.mean(),
        steps.mean(),
        steps.std(),
        *((steps == n).sum() / len(steps) for n in (2, 3, 5, 8)),
    ]


@functools.lru_cache(2000)
def describe(smiles: str) -> Molecule:
    molecule, notes = parse_smiles(smiles)
    if molecule.GetNumAtoms() > MAX_HEAVY_ATOMS:
        raise InputError(f"The molecule has over {MAX_HEAVY_ATOMS} heavy atoms. Use `iondrift.ccs()` on a structure.")
    numbers = [atom.GetAtomicNum() for atom in molecule.GetAtoms()]
    counts = np.bincount(numbers, minlength=119)
    counts[1] += sum(atom.GetTotalNumHs() for atom in molecule.GetAtoms())
    mass_Da = float(counts @ AVERAGE_MASS_DA)
    log_p, refractivity = rd.CalcCrippenDescriptors(molecule)
    amounts = [
        *counts[list(_ELEMENTS)],
        counts.sum(),
        refractivity,
        rd.CalcLabuteASA(molecule),
        rd.CalcTPSA(molecule),
        rd.CalcNumRotatableBonds(molecule),
        rd.CalcNumRings(molecule),
        rd.CalcNumAromaticRings(molecule),
        rd.CalcNumBridgeheadAtoms(molecule),
        rd.CalcNumHBD(molecule),
        rd.CalcNumHBA(molecule),
        *(len(molecule.GetSubstructMatches(group, maxMatches=5000)) for group in _GROUPS),
    ]
    per_atom = np.array([*amounts, log_p]) / len(numbers)
    shape = _shape(molecule)
    others = [Chem.GetFormalCharge(molecule), rd.CalcFractionCSP3(molecule), shape[2] / len(numbers) ** 0.6]
    values = np.concatenate([np.log1p([*amounts, *shape]), per_atom[[*range(len(_ELEMENTS) + 6), -1]], others])
    labels_Da = sum(a.GetMass() - AVERAGE_MASS_DA[a.GetAtomicNum()] for a in molecule.GetAtoms() if a.GetIsotope())
    elements = frozenset(np.flatnonzero(counts).tolist())
    return Molecule(mass_Da, int(others[0]), elements, values, tuple(notes), float(labels_Da))


def ion_mass_Da(molecule: Molecule, adduct: Adduct) -> float:
    added = sum(count * AVERAGE_MASS_DA[atomic_number(symbol)] for symbol, count in adduct.atoms)
    lacking = any(count < 0 and atomic_number(symbol) not in molecule.elements for symbol, count in adduct.atoms)
    mass_Da = float(adduct.molecules * molecule.mass_Da + added)
    if mass_Da < 1 or lacking:
        raise InputError("The adduct takes away more than the molecule has. Check both.")
    return mass_Da


def features(molecule: Molecule, adduct: Adduct) -> Array:
    added = dict(adduct.atoms)
    log_mass = np.log(ion_mass_Da(molecule, adduct))
    own = [log_mass, np.sign(adduct.charge), np.log(abs(adduct.charge)), np.log(adduct.molecules)]
    return np.concatenate([own, [added.get(symbol, 0) for symbol in _ADDED], molecule.values])


def emphasis(count: int) -> Array:
    """How much each of the features counts in the likeness of two ions: most of all the mass, then the adduct."""
    return np.concatenate([[7.0], np.full(3 + len(_ADDED), 3.5), np.ones(count - 4 - len(_ADDED))])
