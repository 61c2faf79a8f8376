"""Coordinates for a molecule, from RDKit's distance geometry."""

import threading
from typing import Any, NamedTuple

import numpy as np
from rdkit import Chem
from rdkit.Chem import rdDistGeom

from iondrift.core.errors import InputError
from iondrift.core.units import Array

_MIN_HEAVY_ATOMS = 5  # a smaller molecule is always embedded with its hydrogens
# A long chain needs the tighter tolerance, or its minimisation stops while it is still tangled.
_TOLERANCE, _LONG_TOLERANCE, _LONG_ATOMS = 0.02, 0.002, 80
# While it embeds, RDKit swaps the process's Ctrl-C handler for its own. Two threads at once would leave it there.
_EMBEDDING_LOCK = threading.Lock()


class _EmbeddingStrategy(NamedTuple):
    """One set of options for RDKit's ETKDG embedding."""

    with_hydrogens: bool
    random_coordinates: bool
    torsion_rules: bool  # ETKDG's torsion preferences and basic knowledge
    attempts: int
    corrects_chirality: bool = False  # after embedding, rather than start again when one comes out wrong


# The quickest first. Long chains embed only from random coordinates, steroids seldom do, and cages need the
# torsion rules off.
_STRATEGIES = (
    _EmbeddingStrategy(False, True, True, 10),
    _EmbeddingStrategy(True, False, True, 30),
    _EmbeddingStrategy(True, True, True, 60),
    _EmbeddingStrategy(True, True, False, 60),
)
# With many stereocentres, as in a peptide, hardly any attempt has them all right.
_CHIRALITY_CORRECTION, _MANY_STEREOCENTRES = _EmbeddingStrategy(False, True, True, 10, corrects_chirality=True), 4
_KNOTTED_A = 1.7  # between ring atoms that are three or four bonds apart
_PYRAMID_HEIGHT_A = 0.5  # the height of a tetrahedral atom above three of its neighbours


def _embed_conformers(molecule: Any, count: int, strategy: _EmbeddingStrategy) -> list[int]:
    """Embed up to `count` conformers in the molecule, and return their IDs."""
    settings = rdDistGeom.ETKDGv3()
    settings.randomSeed = 1
    settings.maxIterations = strategy.attempts
    settings.enforceChirality = not strategy.corrects_chirality
    settings.trackFailures = True
    settings.useRandomCoords = strategy.random_coordinates
    settings.optimizerForceTol = _LONG_TOLERANCE if molecule.GetNumHeavyAtoms() >= _LONG_ATOMS else _TOLERANCE
    settings.useExpTorsionAnglePrefs = strategy.torsion_rules
    settings.useBasicKnowledge = strategy.torsion_rules
    with _EMBEDDING_LOCK:
        conformer_ids = list(rdDistGeom.EmbedMultipleConfs(molecule, count, settings))
    missing = count - len(conformer_ids)
    if sum(settings.GetFailureCounts()) < missing * strategy.attempts:  # so it did not give up, but caught a Ctrl-C
        raise KeyboardInterrupt
    return conformer_ids


def _inverted_centres(molecule: Any, conformer: int) -> list[Any]:
    """The stereocentres whose chirality in this conformer is opposite to the specified one."""
    built = Chem.Mol(molecule, confId=conformer)
    Chem.AssignAtomChiralTagsFromStructure(built)
    stated = (atom for atom in molecule.GetAtoms() if atom.GetChiralTag())
    return [
        atom for atom in stated if built.GetAtomWithIdx(atom.GetIdx()).GetChiralTag() not in (atom.GetChiralTag(), 0)
    ]


def _correct_chirality(molecule: Any, conformer: int) -> None:
    """Correct the chirality of each CH stereocentre, by moving it to the proper side of its three neighbours' plane."""
    centres = [atom for atom in molecule.GetAtoms() if atom.GetChiralTag() and atom.GetDegree() == 3]
    for _ in range(3):  # since that may invert a neighbour
        positions = molecule.GetConformer(conformer).GetPositions()
        for atom in centres:
            first, second, third = positions[[other.GetIdx() for other in atom.GetNeighbors()]]
            normal = np.cross(second - first, third - first)
            normal /= np.linalg.norm(normal) + 1e-9
            height_A = (
                _PYRAMID_HEIGHT_A if atom.GetChiralTag() == Chem.ChiralType.CHI_TETRAHEDRAL_CW else -_PYRAMID_HEIGHT_A
            )
            positions[atom.GetIdx()] += (height_A - (positions[atom.GetIdx()] - first) @ normal) * normal
        molecule.GetConformer(conformer).SetPositions(positions)


def _is_knotted(molecule: Any, positions_A: Array) -> bool:
    """Whether a cage such as adamantane is folded through itself, which no annealing undoes."""
    rings = [atom.GetIdx() for atom in molecule.GetAtoms() if atom.IsInRing()]
    bonds_apart = Chem.GetDistanceMatrix(molecule)[np.ix_(rings, rings)]
    distances_A = np.linalg.norm(positions_A[rings, None] - positions_A[rings], axis=2)
    return bool((distances_A[(bonds_apart == 3) | (bonds_apart == 4)] < _KNOTTED_A).any())


def embed(molecule: Any, count: int) -> list[Array]:
    """Up to `count` rough conformers of one connected molecule, with the hydrogens that `Chem.AddHs` gives it.

    The seed is fixed, so that unspecified stereocentres come out the same in every run.
    """
    is_small = molecule.GetNumAtoms() < _MIN_HEAVY_ATOMS
    centres = sum(bool(atom.GetChiralTag()) and not atom.IsInRing() for atom in molecule.GetAtoms())
    knotted: list[Array] = []
    for strategy in (
        (_CHIRALITY_CORRECTION, *_STRATEGIES)
        if centres >= _MANY_STEREOCENTRES
        else (*_STRATEGIES, _CHIRALITY_CORRECTION)
    ):
        working = Chem.AddHs(molecule) if strategy.with_hydrogens or is_small else Chem.Mol(molecule)
        conformer_ids = _embed_conformers(working, count, strategy)
        for conformer_id in conformer_ids if strategy.corrects_chirality else ():
            _correct_chirality(working, conformer_id)
        working = Chem.AddHs(working, addCoords=True)
        found = [
            working.GetConformer(conformer_id).GetPositions()
            for conformer_id in conformer_ids
            if not _inverted_centres(working, conformer_id)
        ]
        valid = [positions for positions in found if np.isfinite(positions).all()]
        if not all(_is_knotted(working, positions) for positions in valid):
            return valid
        knotted = knotted or valid
    if knotted:
        return knotted
    raise InputError("No 3-D structure fits this SMILES. Check its stereochemistry, which may be impossible.")
