"""The conformer generator: one protomer with its starting geometries and molecular mechanics, ready to be annealed."""

import functools
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from rdkit import Chem

from iondrift.chemistry.stereo import StatedStereo
from iondrift.core.errors import InputError
from iondrift.core.progress import Progress, silent
from iondrift.core.units import Array
from iondrift.mechanics.field import MolecularMechanics, hessian_eV_per_A2
from iondrift.mechanics.springs import spring_terms
from iondrift.mechanics.surrogates import with_surrogate_elements
from iondrift.mechanics.terms import COHESION
from iondrift.prepare.conformers.annealing import Minima, anneal
from iondrift.prepare.conformers.starting_geometries import flexibility, starting_geometries

_LARGE_ATOMS = 40
_STEPS, _STEPS_PER_BOND, _MOST_STEPS = 600, 600, 16_000


@dataclass(frozen=True)
class ConformerGenerator:
    """Generates the conformers of one protomer. Threads may share one, so nothing here edits the molecule."""

    molecule: Any  # with its hydrogens
    starts_A: Array
    mechanics: MolecularMechanics | None  # None for one atom
    has_mmff94: bool  # perhaps with surrogate elements. Otherwise the mechanics are simple springs.
    is_fully_typed: bool  # no atom needed a surrogate that would spoil its geometry
    flexibility: int
    is_complex: bool

    @classmethod
    def of(cls, heavy_atoms: Any, embeddings: int, random: np.random.Generator) -> Self:
        """Set up a generator for an RDKit molecule with implicit hydrogens, and make its starting embeddings."""
        molecule = Chem.AddHs(heavy_atoms)
        flexible_parts = flexibility(molecule)
        starts_A = starting_geometries(heavy_atoms, embeddings if flexible_parts else 1, random)
        searched = with_surrogate_elements(molecule)
        mechanics = MolecularMechanics.of(searched, starts_A[0], COHESION) if molecule.GetNumAtoms() > 1 else None
        has_mmff94 = mechanics is not None
        if not has_mmff94 and molecule.GetNumAtoms() > 1:
            springs = spring_terms(molecule, starts_A[0])
            mechanics = MolecularMechanics.of_terms(springs, springs, starts_A[0])
        pairs = zip(molecule.GetAtoms(), searched.GetAtoms(), strict=True)
        replaced = {own.GetSymbol() for own, other in pairs if own.GetAtomicNum() != other.GetAtomicNum()}
        if molecule.GetNumAtoms() > _LARGE_ATOMS:  # where boron's bonds, 0.1 Å longer than carbon's, change nothing
            replaced.discard("B")
        return cls(
            molecule,
            starts_A,
            mechanics,
            has_mmff94,
            has_mmff94 and not replaced,
            flexible_parts,
            len(Chem.GetMolFrags(heavy_atoms)) > 1,
        )

    def annealed_minima(self, length: float, random: np.random.Generator, progress: Progress = silent) -> Minima:
        """Anneal one batch for `length` times the usual steps, and give the minima that keep the stereochemistry."""
        return self.annealed_searches(1, length, random, progress)[0]

    def annealed_searches(
        self, searches: int, length: float, random: np.random.Generator, progress: Progress = silent
    ) -> list[Minima]:
        """The same for independent searches that share one batch. One that has no valid minimum is left out."""
        if self.mechanics is None:
            return [Minima(self.starts_A, np.zeros(len(self.starts_A)))]
        steps = round(length * min(_STEPS + _STEPS_PER_BOND * self.flexibility, _MOST_STEPS))
        stereo = StatedStereo.of(self.molecule)
        annealed = functools.partial(
            anneal, starts_A=self.starts_A, steps=steps, random=random, is_complex=self.is_complex, searches=searches
        )
        found = annealed(self.mechanics, progress=progress)
        if not stereo.bonds_kept(found.positions_A).all():  # heat turns a weak double bond, such as N=N
            found = annealed(self.mechanics.with_restraints(stereo.dihedrals, stereo.is_cis))
        kept = self._keeps_stereochemistry(found, stereo)
        parts = [part[kept[part]] for part in np.split(np.arange(len(kept)), searches)]
        return [Minima(found.positions_A[part], found.energies_eV[part]) for part in parts if len(part)]

    def _keeps_stereochemistry(self, found: Minima, stereo: StatedStereo) -> Array:
        centres_kept = stereo.centres_kept(found.positions_A)  # great strain can invert one
        is_carbon = [
            self.molecule.GetAtomWithIdx(centre).GetAtomicNum() == 6 for centre in stereo.centres[:, 0].tolist()
        ]
        is_valid = np.isfinite(found.energies_eV) & centres_kept[:, is_carbon].all(axis=1)
        if not is_valid.any():
            raise InputError("No 3-D structure keeps this stereochemistry. Check it, since it may be impossible.")
        keeps_all = is_valid & centres_kept.all(axis=1) & stereo.bonds_kept(found.positions_A).all(axis=1)
        return keeps_all if keeps_all.any() else is_valid  # the search's last check then warns

    def hessian(self, positions_A: Array) -> Array | None:
        """The molecular-mechanics Hessian at a geometry, in eV/Å². None if MMFF94 cannot describe the molecule."""
        return hessian_eV_per_A2(self.mechanics.terms, positions_A) if self.mechanics and self.has_mmff94 else None
