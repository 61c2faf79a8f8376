"""Conformers from RDKit's distance geometry, relaxed with MMFF94 (or UFF, where that has no types)."""

from typing import Any, NamedTuple

import numpy as np
from rdkit import Chem
from rdkit.Chem import rdForceFieldHelpers, rdMolTransforms

from iondrift.chemistry.perception import polarizabilities_A3
from iondrift.core.units import COULOMB_EV_A, KCAL_PER_MOL_EV, Array

_DAMPING_A = 2.8  # within this, a charge's field is softened


class Pose(NamedTuple):
    energy_eV: float
    positions_A: Array


def _with_positions(molecule: Any, positions_A: Array) -> Any:
    working = Chem.Mol(molecule)
    conformer = Chem.Conformer(len(positions_A))
    conformer.SetPositions(np.ascontiguousarray(positions_A, dtype=float))
    working.RemoveAllConformers()
    working.AddConformer(conformer)
    return working


def _force_field(working: Any) -> Any | None:
    """It refers to `working`, which must outlive it."""
    if properties := rdForceFieldHelpers.MMFFGetMoleculeProperties(working):
        return rdForceFieldHelpers.MMFFGetMoleculeForceField(working, properties, ignoreInterfragInteractions=False)
    if rdForceFieldHelpers.UFFHasAllMoleculeParams(working):
        return rdForceFieldHelpers.UFFGetMoleculeForceField(working, ignoreInterfragInteractions=False)
    return None


def relax(molecule: Any, positions_A: Array) -> Pose:
    working = _with_positions(molecule, positions_A)
    if len(positions_A) == 1 or (field := _force_field(working)) is None:
        return Pose(0.0, positions_A)
    field.Minimize(maxIts=600, forceTol=2e-3, energyTol=1e-5)
    relaxed = np.reshape(field.Positions(), (-1, 3))
    return Pose(field.CalcEnergy() * KCAL_PER_MOL_EV + induction_eV(molecule, relaxed), relaxed)


def with_bond_turned(molecule: Any, positions_A: Array, random: np.random.Generator) -> Array | None:
    """The structure with one dihedral angle set at random, or None if it has none to turn."""
    if not (dihedrals := molecule.GetSubstructMatches(Chem.MolFromSmarts("*~[!$(*#*)]-&!@[!$(*#*)]~*"))):
        return None
    working = _with_positions(molecule, positions_A)
    rdMolTransforms.SetDihedralDeg(
        working.GetConformer(), *dihedrals[random.integers(len(dihedrals))], random.uniform(0, 360)
    )
    return np.array(working.GetConformer().GetPositions())


def induction_eV(molecule: Any, positions_A: Array) -> float:
    """The energy of the dipoles that the formal charges induce. MMFF94 lacks it, and it is what folds a chain."""
    atoms = list(molecule.GetAtoms())
    charges = np.array([atom.GetFormalCharge() for atom in atoms])
    polarizabilities = polarizabilities_A3(np.array([atom.GetAtomicNum() for atom in atoms]))
    offsets = positions_A[:, None] - positions_A[charges != 0]
    damped = (np.linalg.norm(offsets, axis=2) ** 6 + _DAMPING_A**6) ** -0.5
    fields = np.einsum("c,ac,ack->ak", charges[charges != 0], damped, offsets)
    return float(-0.5 * COULOMB_EV_A * polarizabilities @ (fields**2).sum(axis=1))


def stiffness(molecule: Any, positions_A: Array) -> Array | None:
    """The force field's Hessian in eV/Å², made positive. It cuts a quantum optimisation's steps threefold."""
    working = _with_positions(molecule, positions_A)
    if len(positions_A) == 1 or (field := _force_field(working)) is None:
        return None

    def gradient(coordinates: Array) -> Array:
        values = coordinates.tolist()
        field.CalcEnergy(values)  # RDKit refreshes its distances only here
        return np.array(field.CalcGrad(values))

    flat = positions_A.ravel()
    step = 1e-3
    hessian = (np.array([gradient(flat + shift) for shift in step * np.eye(flat.size)]) - gradient(flat)) / step
    values, vectors = np.linalg.eigh(np.nan_to_num(hessian + hessian.T) / 2 * KCAL_PER_MOL_EV)
    return (vectors * np.clip(np.abs(values), 0.15, 200)) @ vectors.T
