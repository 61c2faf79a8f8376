"""The conformer generator: one protomer with its starting geometries and molecular mechanics, ready to be annealed."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from rdkit import Chem

from iondrift.core.errors import InputError
from iondrift.core.progress import Progress, silent
from iondrift.core.units import Array
from iondrift.mechanics.field import MolecularMechanics, hessian_eV_per_A2
from iondrift.mechanics.terms import COHESION
from iondrift.prepare.conformers.annealing import Minima, anneal
from iondrift.prepare.conformers.starting_geometries import flexibility, starting_geometries

# Atoms that MMFF94 lacks are searched as these, which have the same bonds.
_SURROGATES = {"Se": 16, "Te": 16, "As": 15, "Sb": 15, "Ge": 14, "Sn": 14, "Rb": 19, "Cs": 19, "Ag": 11}
_STEPS, _STEPS_PER_BOND, _MOST_STEPS = 600, 600, 16_000


def _with_surrogate_elements(molecule: Any) -> Any:
    """The molecule with each element that MMFF94 lacks replaced by one that bonds alike."""
    edited = Chem.RWMol(molecule)
    for atom in edited.GetAtoms():
        if atom.GetSymbol() == "B":  # carbon has its geometries, with one more proton
            atom.SetAtomicNum(6)
            atom.SetFormalCharge(atom.GetFormalCharge() + 1)
        elif atom.GetSymbol() in _SURROGATES:
            atom.SetAtomicNum(_SURROGATES[atom.GetSymbol()])
    return molecule if Chem.SanitizeMol(edited, catchErrors=True) else edited.GetMol()


@dataclass(frozen=True)
class ConformerGenerator:
    """Generates the conformers of one protomer. Threads may share one, so nothing here edits the molecule."""

    molecule: Any  # with its hydrogens
    starts_A: Array
    mechanics: MolecularMechanics | None  # None if MMFF94 cannot describe it, even with surrogate elements
    is_fully_typed: bool  # no atom needed a surrogate
    flexibility: int
    is_complex: bool

    @classmethod
    def of(cls, heavy_atoms: Any, embeddings: int, random: np.random.Generator) -> Self:
        """Set up a generator for an RDKit molecule with implicit hydrogens, and make its starting embeddings."""
        molecule = Chem.AddHs(heavy_atoms)
        flexible_parts = flexibility(molecule)
        starts_A = starting_geometries(heavy_atoms, embeddings if flexible_parts else 1, random)
        searched = _with_surrogate_elements(molecule)
        mechanics = MolecularMechanics.of(searched, starts_A[0], COHESION) if molecule.GetNumAtoms() > 1 else None
        is_same = all(
            a.GetAtomicNum() == b.GetAtomicNum() for a, b in zip(molecule.GetAtoms(), searched.GetAtoms(), strict=True)
        )
        return cls(
            molecule,
            starts_A,
            mechanics,
            mechanics is not None and is_same,
            flexible_parts,
            len(Chem.GetMolFrags(heavy_atoms)) > 1,
        )

    def annealed_minima(self, length: float, random: np.random.Generator, progress: Progress = silent) -> Minima:
        """Anneal one batch for `length` times the usual steps, and give the minima that keep the stereochemistry."""
        if self.mechanics is None:
            return Minima(self.starts_A, np.zeros(len(self.starts_A)))
        steps = round(length * min(_STEPS + _STEPS_PER_BOND * self.flexibility, _MOST_STEPS))
        found = anneal(self.mechanics, self.starts_A, steps, random, is_complex=self.is_complex, progress=progress)
        is_valid = np.isfinite(found.energies_eV) & (
            self._chiralities(found.positions_A) == self._chiralities(self.starts_A[:1])
        ).all(axis=1)
        if not is_valid.any():
            raise InputError("No 3-D structure keeps this stereochemistry. Check it, since it may be impossible.")
        return Minima(found.positions_A[is_valid], found.energies_eV[is_valid])

    def _chiralities(self, conformers_A: Array) -> Array:
        """The chirality of each stated carbon stereocentre, as (conformer, centre). Great strain can invert one."""
        stated = [atom for atom in self.molecule.GetAtoms() if atom.GetChiralTag() and atom.GetAtomicNum() == 6]
        corners = np.array([[other.GetIdx() for other in atom.GetNeighbors()] for atom in stated], dtype=int).reshape(
            -1, 4
        )
        return np.linalg.det(np.nan_to_num(conformers_A[:, corners[:, 1:]] - conformers_A[:, corners[:, :1]])) > 0

    def hessian(self, positions_A: Array) -> Array | None:
        """The molecular-mechanics Hessian at a geometry, in eV/Å². None if MMFF94 cannot describe the molecule."""
        return None if self.mechanics is None else hessian_eV_per_A2(self.mechanics.terms, positions_A)
