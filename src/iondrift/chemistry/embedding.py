"""Coordinates for a molecule, from RDKit's distance geometry."""

import threading
from typing import Any, NamedTuple

import numpy as np
from rdkit import Chem
from rdkit.Chem import rdDistGeom

from iondrift.core.errors import InputError
from iondrift.core.units import Array

_FEWEST_WITHOUT_HYDROGENS = 5  # atoms
_TOLERANCE, _LONG_TOLERANCE, _LONG_ATOMS = 0.02, 0.002, 80  # a long chain's minimising would stop while it is tangled
# While it embeds, RDKit swaps the process's Ctrl-C handler for its own. Two threads at once would leave it there.
_ONE_AT_A_TIME = threading.Lock()


class _Way(NamedTuple):
    with_hydrogens: bool
    from_random: bool
    with_rules: bool  # for torsions
    attempts: int
    mends_centres: bool = False  # after embedding, rather than start again when one comes out wrong


# The quickest first. Long chains embed only from random coordinates, steroids seldom do, and cages need no rules.
_WAYS = (
    _Way(False, True, True, 10),
    _Way(True, False, True, 30),
    _Way(True, True, True, 60),
    _Way(True, True, False, 60),
)
# With many stereocentres, as in a peptide, hardly any attempt has them all right.
_MENDING, _MANY_CENTRES = _Way(False, True, True, 10, mends_centres=True), 4
_PYRAMID_A = 0.5  # the height of a tetrahedral atom above three of its neighbours


def _embedded(molecule: Any, count: int, way: _Way) -> list[int]:
    """The conformers that were added to the molecule."""
    settings = rdDistGeom.ETKDGv3()
    settings.randomSeed = 1
    settings.maxIterations = way.attempts
    settings.enforceChirality = not way.mends_centres
    settings.trackFailures = True
    settings.useRandomCoords = way.from_random
    settings.optimizerForceTol = _LONG_TOLERANCE if molecule.GetNumHeavyAtoms() >= _LONG_ATOMS else _TOLERANCE
    settings.useExpTorsionAnglePrefs = way.with_rules
    settings.useBasicKnowledge = way.with_rules
    with _ONE_AT_A_TIME:
        made = list(rdDistGeom.EmbedMultipleConfs(molecule, count, settings))
    missing = count - len(made)
    if sum(settings.GetFailureCounts()) < missing * way.attempts:  # so it did not give up, but took a Ctrl-C
        raise KeyboardInterrupt
    return made


def _inverted_centres(molecule: Any, conformer: int) -> list[Any]:
    built = Chem.Mol(molecule, confId=conformer)
    Chem.AssignAtomChiralTagsFromStructure(built)
    stated = (atom for atom in molecule.GetAtoms() if atom.GetChiralTag())
    return [
        atom for atom in stated if built.GetAtomWithIdx(atom.GetIdx()).GetChiralTag() not in (atom.GetChiralTag(), 0)
    ]


def _mend_centres(molecule: Any, conformer: int) -> None:
    """Each CH is set on the proper side of the plane of its three neighbours."""
    centres = [atom for atom in molecule.GetAtoms() if atom.GetChiralTag() and atom.GetDegree() == 3]
    for _ in range(3):  # since that may invert a neighbour
        positions = molecule.GetConformer(conformer).GetPositions()
        for atom in centres:
            first, second, third = positions[[other.GetIdx() for other in atom.GetNeighbors()]]
            normal = np.cross(second - first, third - first)
            normal /= np.linalg.norm(normal) + 1e-9
            height_A = _PYRAMID_A if atom.GetChiralTag() == Chem.ChiralType.CHI_TETRAHEDRAL_CW else -_PYRAMID_A
            positions[atom.GetIdx()] += (height_A - (positions[atom.GetIdx()] - first) @ normal) * normal
        molecule.GetConformer(conformer).SetPositions(positions)


def embed(molecule: Any, count: int) -> list[Array]:
    """Up to `count` rough conformers of one connected molecule, with the hydrogens that `Chem.AddHs` gives it.

    The seed is fixed, so that open stereocentres come out the same in every run.
    """
    is_small = molecule.GetNumAtoms() < _FEWEST_WITHOUT_HYDROGENS
    centres = sum(bool(atom.GetChiralTag()) and not atom.IsInRing() for atom in molecule.GetAtoms())
    for way in (_MENDING, *_WAYS) if centres >= _MANY_CENTRES else (*_WAYS, _MENDING):
        working = Chem.AddHs(molecule) if way.with_hydrogens or is_small else Chem.Mol(molecule)
        made = _embedded(working, count, way)
        for one in made if way.mends_centres else ():
            _mend_centres(working, one)
        working = Chem.AddHs(working, addCoords=True)
        found = [working.GetConformer(one).GetPositions() for one in made if not _inverted_centres(working, one)]
        if is_valid := [positions for positions in found if np.isfinite(positions).all()]:
            return is_valid
    raise InputError("No 3-D structure fits this SMILES. Check its stereochemistry, which may be impossible.")
