"""Write helix-bundle.pdb: a made-up protein of three ideal helices, stored as one chain and its assembly."""

from pathlib import Path

import numpy as np
from rdkit import Chem
from rdkit.Chem import AllChem, rdMolTransforms
from scipy.spatial.distance import cdist
from scipy.spatial.transform import Rotation

SEQUENCE = "EIAALKQEIAALKKENAALKWEIHALRQG"
# The next N, CA and C: the bond to it in Å, the angle before it, and the torsion before that (ψ, ω, φ).
STEPS = ((1.33, 116.2, -45), (1.46, 121.7, 180), (1.52, 111.2, -60))
TURNS = Rotation.from_euler("z", [[0], [120], [240]], degrees=True)


def next_atom(before, length_A, angle, torsion):
    first, second, third = before
    along = (third - second) / np.linalg.norm(third - second)
    normal = np.cross(second - first, along)
    normal /= np.linalg.norm(normal)
    angle, torsion = np.radians([angle, torsion])
    across = np.cos(torsion) * np.cross(normal, along) + np.sin(torsion) * normal
    return third + length_A * (np.sin(angle) * across - np.cos(angle) * along)


def residue(letter, backbone, is_last, chi1):
    """Each atom's residue, name and place, with the side chain stretched out."""
    molecule = Chem.AddHs(Chem.MolFromSequence(letter))
    AllChem.EmbedMolecule(molecule, randomSeed=1)
    AllChem.MMFFOptimizeMolecule(molecule)
    molecule = Chem.RemoveHs(molecule)
    names = [atom.GetPDBResidueInfo().GetName().strip() for atom in molecule.GetAtoms()]
    spine = ("N", "CA", "CB", "CG", "CG1", "CD", "CD1", "ND1", "CE", "NE", "NZ", "CZ")
    chain = [names.index(name) for name in spine if name in names]
    for first in range(len(chain) - 3):
        torsion = chi1 if first == 0 else 100 if letter in "WH" else 180
        rdMolTransforms.SetDihedralDeg(molecule.GetConformer(), *chain[first : first + 4], torsion)
    own = molecule.GetConformer().GetPositions()
    own -= own[1]
    turn, _ = Rotation.align_vectors(backbone - backbone[1], own[:3])
    places = dict(zip(names, turn.apply(own) + backbone[1], strict=True))
    places |= {"N": backbone[0], "C": backbone[2], "O": next_atom(backbone, 1.23, 120.8, 135)}
    places["OXT"] = next_atom(backbone, 1.33, 116.2, -45)
    kind = molecule.GetAtomWithIdx(0).GetPDBResidueInfo().GetResidueName()
    return [(kind, name, place) for name, place in places.items() if is_last or name != "OXT"]


def helix():
    backbone = [np.array(place) for place in ([0.0, 0, 0], [1.46, 0, 0], [2.01, 1.42, 0])]
    for step in STEPS * (len(SEQUENCE) - 1):
        backbone.append(next_atom(backbone[-3:], *step))
    backbone = np.reshape(backbone, (-1, 3, 3))
    backbone -= backbone.mean(axis=(0, 1))
    axis = np.linalg.svd(backbone[:, 1])[2][0]
    inner = backbone[[letter in "IL" for letter in SEQUENCE], 1].mean(axis=0)
    turn, _ = Rotation.align_vectors([[0, 0, 1], [-1, 0, 0]], [axis, inner], weights=[np.inf, 1])
    backbone = turn.apply(backbone.reshape(-1, 3)).reshape(backbone.shape)
    atoms = []
    for number, (letter, three) in enumerate(zip(SEQUENCE, backbone, strict=True), start=1):
        others = [*(atom[3] for atom in atoms), *backbone[number:].reshape(-1, 3)]
        rotamers = [residue(letter, three, number == len(SEQUENCE), chi1) for chi1 in (-65, 180)]
        gaps_A = [cdist([atom[2] for atom in one[5:] or one], others).min() for one in rotamers]
        atoms += [(number, *atom) for atom in rotamers[np.argmax(gaps_A)]]
    return atoms


atoms = helix()
places = np.array([atom[3] for atom in atoms]) + np.array([5.0, 0, 0])
while cdist(places, TURNS[1].apply(places)).min() < 3.2:
    places[:, 0] += 0.1

kinds = list({number: kind for number, kind, _, _ in atoms}.values())
lines = ["TITLE     A MADE-UP BUNDLE OF THREE HELICES", "EXPDTA    THEORETICAL MODEL"]
lines += ["REMARK 350 BIOMOLECULE: 1", "REMARK 350 APPLY THE FOLLOWING TO CHAINS: A"]
for copy, matrix in enumerate(TURNS.as_matrix(), start=1):
    for row, (x, y, z) in enumerate(matrix, start=1):
        lines.append(f"REMARK 350   BIOMT{row} {copy:3}{x:10.6f}{y:10.6f}{z:10.6f}{0:15.5f}")
for row, first in enumerate(range(0, len(kinds), 13), start=1):
    lines.append(f"SEQRES {row:3} A {len(kinds):4}  {' '.join(kinds[first : first + 13])}")
for serial, ((number, kind, name, _), (x, y, z)) in enumerate(zip(atoms, places, strict=True), start=1):
    lines.append(f"ATOM  {serial:5}  {name:3} {kind} A{number:4}    {x:8.3f}{y:8.3f}{z:8.3f}  1.00  0.00{name[0]:>12}")
Path(__file__).with_name("helix-bundle.pdb").write_text("\n".join([*lines, "END", ""]))
