"""Rough 3-D structures to start annealing from. They need only the right stereochemistry."""

from typing import Any

import numpy as np
from rdkit import Chem
from rdkit.Chem import rdMolDescriptors

from iondrift.chemistry.editing import matches
from iondrift.chemistry.embedding import embed
from iondrift.compute.lanes import WIDTH
from iondrift.core.units import Array

_CONTACT_A = 2.3  # the closest approach at which a partner is set down
_ROTATABLE_BOND = "[!D1;!$(*([#1,F])([#1,F])[#1,F]);!$(*#*)]-&!@[!D1;!$(*([#1,F])([#1,F])[#1,F]);!$(*#*)]"
_FOR_CATIONS = ("[O,$([#7;+0;X1,X2]),$([NX3;+0;!$(NC=O)]),SX1,SX2]", "[a,F,Cl]")
_FOR_ANIONS = ("[#1][#7,O,S]",)


def flexibility(molecule: Any) -> int:
    """Count the rotatable bonds and aliphatic rings, plus two for each part after the first. It needs the hydrogens."""
    rings = int(rdMolDescriptors.CalcNumAliphaticRings(molecule))
    partners = len(Chem.GetMolFrags(molecule)) - 1
    return len(matches(molecule, _ROTATABLE_BOND, unique=True)) + rings + 2 * partners


def placed_in_contact(host_A: Array, guest_A: Array, anchor: int, random: np.random.Generator) -> Array:
    """The guest's positions, rotated at random and brought into contact with the host near the atom `anchor`."""
    turn, _ = np.linalg.qr(random.normal(size=(3, 3)))
    guest = (guest_A - guest_A.mean(axis=0)) @ (turn * np.linalg.det(turn))  # never a reflection
    directions = random.normal(size=(8, 3))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    for distance in np.arange(_CONTACT_A, 90, 0.25 if len(guest) < 12 else 1):
        places = guest + (host_A[anchor] + distance * directions)[:, None]
        clear = np.linalg.norm(places[:, :, None] - host_A, axis=-1).min(axis=(1, 2)) >= _CONTACT_A - 1e-6
        if clear.any():
            break
    return places[clear.argmax()]


def _binding_sites(host: Any, guest_charge: int) -> list[int]:
    """The atoms that a partner would sit by: lone pairs for a cation, acidic hydrogens for an anion."""
    by_sign = {1: _FOR_CATIONS, -1: _FOR_ANIONS, 0: ("[!+0]", *_FOR_CATIONS)}
    for pattern in by_sign[int(np.sign(guest_charge))]:
        if found := matches(host, pattern):
            return [match[0] for match in found]
    return list(range(host.GetNumAtoms()))


def _with_octahedra(molecule: Any, positions_A: Array) -> Array:
    """The positions, with a group such as PF6 or SF5 made octahedral, which distance geometry does not do."""
    positions_A = positions_A.copy()
    for (centre,) in matches(molecule, "[D6]"):
        around = sorted(molecule.GetAtomWithIdx(centre).GetNeighbors(), key=lambda atom: -atom.GetDegree())
        if around[1].GetDegree() == 1:
            ligands = [atom.GetIdx() for atom in around]
            bonds_A = positions_A[ligands] - positions_A[centre]
            axes = np.linalg.svd(bonds_A[:1])[2]
            axes[0] *= np.sign(axes[0] @ bonds_A[0])
            lengths_A = np.linalg.norm(bonds_A, axis=1, keepdims=True)
            positions_A[ligands] = positions_A[centre] + lengths_A * np.vstack([axes, -axes])
    return positions_A


def starting_geometries(molecule: Any, embeddings: int, random: np.random.Generator) -> Array:
    """Embed each part of the molecule, and join a complex's parts at each binding site in turn: (start, atom, 3)."""
    whole = Chem.AddHs(molecule)
    parts = sorted(
        zip(Chem.GetMolFrags(molecule, asMols=True), Chem.GetMolFrags(whole), strict=True),
        key=lambda part: -len(part[1]),
    )
    count = WIDTH if len(parts) > 1 else embeddings
    positions = np.zeros((count, whole.GetNumAtoms(), 3))
    host = Chem.AddHs(parts[0][0])
    placed: list[int] = []
    for turn, (part, atoms) in enumerate(parts):
        conformers = [_with_octahedra(Chem.AddHs(part), one) for one in embed(part, embeddings)]
        sites = random.permutation(_binding_sites(host, Chem.GetFormalCharge(part)))
        for start in range(count):
            own = conformers[start % len(conformers)]
            if placed:
                own = placed_in_contact(positions[start, placed], own, sites[(start + turn) % len(sites)], random)
            positions[start, list(atoms)] = own
        placed += atoms
    return positions
