"""Coordinates for a molecule, from RDKit's distance geometry."""

import threading
from typing import Any, NamedTuple

import numpy as np
from rdkit import Chem
from rdkit.Chem import rdDistGeom

from iondrift.core.errors import InputError
from iondrift.core.units import Array

_FEWEST_WITHOUT_HYDROGENS = 5  # atoms
# While it embeds, RDKit swaps the process's Ctrl-C handler for its own. Two threads at once would leave it there.
_ONE_AT_A_TIME = threading.Lock()


class _Way(NamedTuple):
    with_hydrogens: bool
    from_random: bool
    with_rules: bool  # for torsions
    attempts: int


# The quickest first. Long chains embed only from random coordinates, steroids seldom do, and cages need no rules.
_WAYS = (
    _Way(False, True, True, 10),
    _Way(True, False, True, 30),
    _Way(True, True, True, 60),
    _Way(True, True, False, 60),
)


def _embedded(molecule: Any, count: int, way: _Way) -> list[int]:
    """The conformers that were added to the molecule."""
    settings = rdDistGeom.ETKDGv3()
    settings.randomSeed = 1
    settings.maxIterations = way.attempts
    settings.trackFailures = True
    settings.useRandomCoords = way.from_random
    settings.optimizerForceTol = 0.02
    settings.useExpTorsionAnglePrefs = way.with_rules
    settings.useBasicKnowledge = way.with_rules
    with _ONE_AT_A_TIME:
        made = list(rdDistGeom.EmbedMultipleConfs(molecule, count, settings))
    missing = count - len(made)
    if sum(settings.GetFailureCounts()) < missing * way.attempts:  # so it did not give up, but took a Ctrl-C
        raise KeyboardInterrupt
    return made


def _keeps_stereochemistry(molecule: Any, conformer: int) -> bool:
    built = Chem.Mol(molecule, confId=conformer)
    Chem.AssignStereochemistryFrom3D(built)
    wanted = {atom.GetIdx(): atom.GetChiralTag() for atom in molecule.GetAtoms() if atom.GetChiralTag()}
    return all(built.GetAtomWithIdx(index).GetChiralTag() in (tag, 0) for index, tag in wanted.items())


def embed(molecule: Any, count: int) -> list[Array]:
    """Up to `count` rough conformers of one connected molecule, with the hydrogens that `Chem.AddHs` gives it.

    The seed is fixed, so that open stereocentres come out the same in every run.
    """
    is_small = molecule.GetNumAtoms() < _FEWEST_WITHOUT_HYDROGENS
    for way in _WAYS:
        working = Chem.AddHs(molecule) if way.with_hydrogens or is_small else Chem.Mol(molecule)
        made = _embedded(working, count, way)
        working = Chem.AddHs(working, addCoords=True)
        found = [working.GetConformer(one).GetPositions() for one in made if _keeps_stereochemistry(working, one)]
        if sound := [positions for positions in found if np.isfinite(positions).all()]:
            return sound
    raise InputError("No 3-D structure fits this SMILES. Check its stereochemistry, which may be impossible.")
