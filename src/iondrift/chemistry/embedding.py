"""Coordinates for a molecule, from RDKit's distance geometry."""

import threading
from typing import Any

from rdkit import Chem
from rdkit.Chem import rdDistGeom

from iondrift.core.errors import InputError
from iondrift.core.units import Array

_ATTEMPTS = 30
# While it embeds, RDKit swaps the process's Ctrl-C handler for its own. Two threads at once would leave it there.
_ONE_AT_A_TIME = threading.Lock()


def _conformers(molecule: Any, count: int, settings: Any) -> list[Array]:
    with _ONE_AT_A_TIME:
        made = rdDistGeom.EmbedMultipleConfs(molecule, count, settings)
    missing = count - len(made)
    if sum(settings.GetFailureCounts()) < missing * _ATTEMPTS:  # so it did not give up, but took a Ctrl-C
        raise KeyboardInterrupt
    return [molecule.GetConformer(index).GetPositions() for index in made]


def embed(molecule: Any, count: int, seed: int) -> list[Array]:
    """Coordinates of up to `count` conformers."""
    working = Chem.Mol(molecule)
    settings = rdDistGeom.ETKDGv3()
    settings.randomSeed = seed % 2_000_000_000 + 1
    settings.maxIterations = _ATTEMPTS
    settings.trackFailures = True
    # Long chains embed only from random coordinates, and strained cages only without the torsion rules.
    for from_random, with_rules in ((False, True), (True, True), (True, False)):
        settings.useRandomCoords = from_random
        settings.useExpTorsionAnglePrefs = with_rules
        settings.useBasicKnowledge = with_rules
        if first := _conformers(working, 1, settings):
            return first if count == 1 else _conformers(working, count, settings) or first
    raise InputError("No 3-D structure fits this SMILES. Check its stereochemistry, which may be impossible.")
