"""Rough 3-D structures to start from. They need only the right stereochemistry, since heat does the rest."""

from typing import Any

import numpy as np
from rdkit import Chem
from rdkit.Chem import rdDistGeom, rdMolDescriptors
from scipy.spatial.transform import Rotation

from iondrift.core.errors import InputError
from iondrift.core.units import Array
from iondrift.prepare.forms.editing import matches

_CONTACT_A = 2.3  # the closest approach at which a partner is set down
_TURNING_BOND = "[!D1;!$(*([#1,F])([#1,F])[#1,F]);!$(*#*)]-&!@[!D1;!$(*([#1,F])([#1,F])[#1,F]);!$(*#*)]"
_FOR_CATIONS = ("[O,$([#7;+0;X1,X2]),$([NX3;+0;!$(NC=O)]),SX1,SX2]", "[a,F,Cl]")
_FOR_ANIONS = ("[#1][#7,O,S]",)


def flexibility(molecule: Any) -> int:
    """Roughly, the bonds and rings that can take several shapes, and two for each partner. It needs the hydrogens."""
    rings = int(rdMolDescriptors.CalcNumAliphaticRings(molecule))
    partners = len(Chem.GetMolFrags(molecule)) - 1
    return len(matches(molecule, _TURNING_BOND, unique=True)) + rings + 2 * partners


def _keeps_stereochemistry(molecule: Any, conformer: int) -> bool:
    built = Chem.Mol(molecule, confId=conformer)
    Chem.AssignStereochemistryFrom3D(built)
    wanted = {atom.GetIdx(): atom.GetChiralTag() for atom in molecule.GetAtoms() if atom.GetChiralTag()}
    return all(built.GetAtomWithIdx(index).GetChiralTag() in (tag, 0) for index, tag in wanted.items())


def embed(molecule: Any, count: int) -> list[Array]:
    """Up to `count` conformers of one connected molecule, with the hydrogens that `Chem.AddHs` gives it.

    The seed is fixed, so that open stereocentres come out the same in every run.
    """
    # Without hydrogens is several times quicker. Strained cages embed only without the rules for torsions.
    for hydrogens, rules in ((False, True), (True, True), (True, False)):
        working = Chem.AddHs(molecule) if hydrogens or molecule.GetNumAtoms() < 5 else Chem.Mol(molecule)
        settings = rdDistGeom.ETKDGv3()
        settings.randomSeed = 1
        settings.maxIterations = 10
        settings.useRandomCoords = True  # long chains need it
        settings.optimizerForceTol = 0.02
        settings.useExpTorsionAnglePrefs = settings.useBasicKnowledge = rules
        made = list(rdDistGeom.EmbedMultipleConfs(working, count, settings))
        working = Chem.AddHs(working, addCoords=True)
        sound = [working.GetConformer(one).GetPositions() for one in made if _keeps_stereochemistry(working, one)]
        if sound := [positions for positions in sound if np.isfinite(positions).all()]:
            return sound
    raise InputError("No 3-D structure fits this SMILES. Check its stereochemistry, which may be impossible.")


def set_beside(host_A: Array, guest_A: Array, anchor: int, random: np.random.Generator) -> Array:
    """The guest, turned at random and brought into contact with the host near the atom `anchor`."""
    guest = Rotation.random(rng=random).apply(guest_A - guest_A.mean(axis=0))
    directions = Rotation.random(8, rng=random).apply([0.0, 0.0, 1.0])
    for distance in np.arange(_CONTACT_A, 90, 0.25 if len(guest) < 12 else 1):
        places = guest + (host_A[anchor] + distance * directions)[:, None]
        clear = np.linalg.norm(places[:, :, None] - host_A, axis=-1).min(axis=(1, 2)) >= _CONTACT_A - 1e-6
        if clear.any():
            break
    return places[clear.argmax()]


def _binding_sites(host: Any, guest_charge: int) -> list[int]:
    """The atoms that a partner would sit by: lone pairs for a cation, acidic hydrogens for an anion."""
    if guest_charge:
        patterns = _FOR_CATIONS if guest_charge > 0 else _FOR_ANIONS
    else:
        patterns = ("[!+0]", *_FOR_CATIONS)
    for pattern in patterns:
        if found := matches(host, pattern):
            return [match[0] for match in found]
    return list(range(host.GetNumAtoms()))


def starts(molecule: Any, shapes: int, count: int, random: np.random.Generator) -> Array:
    """(count, atom, 3), from so many `shapes` of each part. The partners of a complex go to each site in turn."""
    whole = Chem.AddHs(molecule)
    parts = sorted(
        zip(Chem.GetMolFrags(molecule, asMols=True), Chem.GetMolFrags(whole), strict=True), key=lambda part: -len(part[1])
    )
    positions = np.zeros((count, whole.GetNumAtoms(), 3))
    host = Chem.AddHs(parts[0][0])
    placed: list[int] = []
    for turn, (part, atoms) in enumerate(parts):
        conformers = embed(part, shapes)
        sites = random.permutation(_binding_sites(host, Chem.GetFormalCharge(part)))
        for start in range(count):
            own = conformers[start % len(conformers)]
            if placed:
                own = set_beside(positions[start, placed], own, sites[(start + turn) % len(sites)], random)
            positions[start, list(atoms)] = own
        placed += atoms
    return positions
