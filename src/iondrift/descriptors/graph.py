"""A molecule's heavy atoms and bonds as arrays. Each call into RDKit is slow, so there are few."""

from typing import Any, NamedTuple

import numpy as np
from rdkit import Chem
from rdkit.Chem import rdFingerprintGenerator

from iondrift.chemistry.molecules import atom_kinds
from iondrift.chemistry.tautomers import usual_tautomer
from iondrift.core.units import Array

FINGERPRINT_BITS = 1024
_MORGAN = rdFingerprintGenerator.GetMorganGenerator(radius=2, fpSize=FINGERPRINT_BITS)


class Graph(NamedTuple):
    """A molecular graph of heavy atoms, with its Morgan fingerprint."""

    atoms: Array  # (atom, 4): the element, its hydrogens, its charge, and whether it is in a ring
    orders: Array  # (atom, atom): 1.5 if aromatic
    distances: Array  # (atom, atom): topological, in bonds
    bits: Array  # those that are on in its fingerprint


def _unlabelled(molecule: Any) -> Any:
    """The molecule without isotope labels or explicit hydrogens. Isotopes change the mass, but not the geometry."""
    plain = Chem.Mol(molecule)
    for atom in plain.GetAtoms():
        atom.SetIsotope(0)
    return Chem.RemoveHs(plain) if plain.GetNumHeavyAtoms() else plain


def graph_of(molecule: Any) -> Graph:
    if any(kind.isotope or kind.element == 1 for kind in atom_kinds(molecule)):
        molecule = _unlabelled(molecule)
    molecule = usual_tautomer(molecule)
    return Graph(
        atoms=np.array([kind[:4] for kind in atom_kinds(molecule)], dtype=np.int8),
        orders=Chem.GetAdjacencyMatrix(molecule, useBO=True).astype(np.float16),
        distances=Chem.GetDistanceMatrix(molecule).astype(np.uint16),
        bits=np.flatnonzero(_MORGAN.GetFingerprintAsNumPy(molecule)).astype(np.int16),
    )
