"""The format-1 feature vector of a molecule and its adduct. It takes a millisecond and needs no 3-D structure."""

import functools
from typing import Any

import numpy as np
from rdkit import Chem
from rdkit.Chem import rdMolDescriptors as rd

from iondrift.chemistry.formulas import average_mass_Da
from iondrift.chemistry.species import Species
from iondrift.core.units import Array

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


def _shape(molecule: Any) -> list[float]:
    """Topological shape descriptors, from the matrix of distances in bonds."""
    distances = Chem.GetDistanceMatrix(molecule)
    eccentricity = distances.max(axis=1)
    return [
        eccentricity.max(),
        eccentricity.mean(),
        distances.mean(),
        distances.std(),
        *((distances == n).sum() / len(distances) for n in (2, 3, 5, 8)),
    ]


@functools.lru_cache(64)
def _molecule_features(molecule: Any) -> Array:
    """The molecule's part of the feature vector."""
    numbers = [atom.GetAtomicNum() for atom in molecule.GetAtoms()]
    counts = np.bincount(numbers, minlength=119)
    counts[1] += sum(atom.GetTotalNumHs() for atom in molecule.GetAtoms())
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
    return np.concatenate([np.log1p([*amounts, *shape]), per_atom[[*range(len(_ELEMENTS) + 6), -1]], others])


def features(species: Species) -> Array:
    adduct = species.adduct
    log_mass = np.log(average_mass_Da(species.atoms))  # isotope labels do not change the geometry
    own = [log_mass, np.sign(adduct.charge), np.log(abs(adduct.charge)), np.log(adduct.molecules)]
    added = adduct.atoms
    return np.concatenate([own, [added.get(symbol, 0) for symbol in _ADDED], _molecule_features(species.molecule)])
