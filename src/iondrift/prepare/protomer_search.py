"""The search within one protomer: from its annealed minima to conformers with charges and energies."""

import contextlib
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from rdkit import Chem

from iondrift.chemistry.editing import ProtomerCandidate, original_indices
from iondrift.chemistry.perception import bonds, mmff94_values_of_molecule
from iondrift.core.units import BOLTZMANN_EV_PER_K, Array
from iondrift.model.elements import AVERAGE_MASS_DA
from iondrift.model.ion import Ion
from iondrift.model.stability import UNSTABLE
from iondrift.prepare.conformers.annealing import ROOM_K, Minima
from iondrift.prepare.conformers.generator import ConformerGenerator
from iondrift.prepare.conformers.populations import representative_conformers
from iondrift.prepare.duplicates import without_duplicates
from iondrift.prepare.energy.model import CalculationError, EnergyModel, attempted, successes
from iondrift.prepare.energy.optimisation import USUAL_ACCURACY, optimised, partly_optimised, with_relaxed_energy

_PROTON_MOVED = "A proton moved in the optimisation, so the structure is not quite that of its protomer's SMILES."
_FEW_ATOMS = 40  # up to this, a quantum calculation is quick enough to repeat
_TINY_ATOMS = 8  # MMFF94 was not made for such ions
_ROUGH_STEPS, _ROUGH_FORCE_EV_PER_A = 8, 0.25
_STEPS, _FORCE_EV_PER_A = 100, 0.02
_OPTIMISED_WINDOW_EV = 0.15


def ion_of_molecule(molecule: Any, positions_A: Array, charge: int) -> Ion:
    """An Ion with an RDKit molecule's elements and isotopes, at these positions."""
    atoms = list(molecule.GetAtoms())
    masses = [atom.GetMass() if atom.GetIsotope() else AVERAGE_MASS_DA[atom.GetAtomicNum()] for atom in atoms]
    return Ion.build([atom.GetAtomicNum() for atom in atoms], positions_A, charge=charge, masses_Da=masses)


def bond_changes(molecule: Any, ion: Ion) -> set[tuple[int, ...]]:
    """The bonds that an optimisation made or broke, as pairs of atoms."""
    drawn = {tuple(sorted((bond.GetBeginAtomIdx(), bond.GetEndAtomIdx()))) for bond in molecule.GetBonds()}
    found = {tuple(pair) for pair in bonds(ion.elements, ion.positions_A).tolist()}
    free_ions = {atom.GetIdx() for atom in molecule.GetAtoms() if not atom.GetDegree()}  # whose contacts are no bonds
    return {pair for pair in drawn ^ found if free_ions.isdisjoint(pair) or 1 in ion.elements[list(pair)]}


def has_reacted(molecule: Any, ion: Ion) -> bool:
    """Whether an optimisation did more to the bonds than move a proton."""
    return any(1 not in ion.elements[list(bond)] for bond in bond_changes(molecule, ion))


def _atom_order_as_written(heavy_atoms: Any, with_hydrogens: Any) -> Array:
    """The indices that put the atoms in the order of the user's SMILES, followed by their hydrogens."""
    written = original_indices(heavy_atoms)
    hydrogens = list(with_hydrogens.GetAtoms())[len(written) :]
    parents = [written[hydrogen.GetNeighbors()[0].GetIdx()] for hydrogen in hydrogens]
    return np.append(np.argsort(written), len(written) + np.argsort(parents, kind="stable")).astype(int)


@dataclass(frozen=True)
class ProtomerSearch:
    """One protomer with the minima that annealing has found so far."""

    candidate: ProtomerCandidate
    generator: ConformerGenerator
    charge: int
    model: EnergyModel
    minima: Minima
    accuracy: float = USUAL_ACCURACY  # of the energy model's single points
    lowest: Ion | None = None  # the lowest minimum, with its energy and charges, after `with_energy`
    keeps_its_bonds: bool = True  # in the optimisation
    correction_eV: float = 0.0  # of the energy model's error, which is added to every energy

    @property
    def energy_eV(self) -> float:
        """The energy by which protomers are ranked."""
        assert self.lowest is not None
        return (self.lowest.energy_eV or 0.0) + self.correction_eV

    @property
    def smiles(self) -> str:
        """The protomer's SMILES, with its protons and charges."""
        return str(Chem.MolToSmiles(Chem.Mol(self.candidate.molecule)))

    def _ion_at(self, positions_A: Array) -> Ion:
        """This protomer as an Ion at these positions, with no partial charges yet."""
        return ion_of_molecule(self.generator.molecule, positions_A, self.charge)

    def with_energy(self, *, among_several: bool) -> Self:
        """Calculate the energy and charges of the lowest minimum, after a brief optimisation if protomers compete."""
        ion = self._ion_at(self.minima.positions_A[self.minima.energies_eV.argmin()])
        if not self.model.has_forces:
            ion = self.model.single_point(ion, self.generator.molecule)
            by_rule = replace(ion, energy_eV=self.candidate.energy_eV)
            return replace(self, lowest=ion if self.model.ranks_protomers else by_rule)
        hessian = self.generator.hessian(ion.positions_A)
        if hessian is None:
            ion, _ = partly_optimised(self.model, ion, None, _FORCE_EV_PER_A, _STEPS)
        elif among_several and ion.atoms <= _FEW_ATOMS:
            ion, _ = partly_optimised(self.model, ion, hessian, _ROUGH_FORCE_EV_PER_A, _ROUGH_STEPS)
        keeps_its_bonds = not bond_changes(self.generator.molecule, ion)
        ion = with_relaxed_energy(self.model, ion, hessian, self.accuracy)
        return replace(self, lowest=ion, keeps_its_bonds=keeps_its_bonds)

    def with_new_charges(self) -> Self:
        """Take the charges of a new lowest minimum, and keep the energy. A small ion's conformers get their own."""
        assert self.lowest is not None
        if self.lowest.atoms <= _FEW_ATOMS or not self.model.has_forces:
            return self
        ion = self._ion_at(self.minima.positions_A[self.minima.energies_eV.argmin()])
        ion = with_relaxed_energy(self.model, ion, None, self.accuracy)
        return replace(self, lowest=replace(ion, energy_eV=self.lowest.energy_eV))

    def _optimised_conformers(self, conformers_A: Array) -> list[Ion]:
        """The conformers as the energy model optimises and ranks them. Those that reacted count only if all did."""

        def optimise(positions_A: Array) -> Ion:
            """Optimise one conformer."""
            hessian = self.generator.hessian(positions_A)
            return optimised(self.model, self._ion_at(positions_A), hessian, _FORCE_EV_PER_A, _STEPS)

        found = successes(map(attempted(optimise), conformers_A))
        intact = [ion for ion in found if not has_reacted(self.generator.molecule, ion)]
        ions = intact or [replace(ion, notes=(*ion.notes, UNSTABLE)) for ion in found]
        if intact and bond_changes(self.generator.molecule, min(intact, key=lambda ion: ion.energy_eV or 0.0)):
            ions = [replace(ion, notes=(*ion.notes, _PROTON_MOVED)) for ion in ions]
        return without_duplicates(ions, ions[0].masses_Da, _OPTIMISED_WINDOW_EV, len(ions))

    def _weighted_conformers(self, lowest: Ion, conformers_A: Array, weights: Array) -> list[Ion]:
        """The MMFF94 conformers, each with the free energy that gives it its weight at room temperature."""
        ions = []
        for positions_A, weight in zip(conformers_A, weights, strict=True):
            ion = replace(lowest, positions_A=positions_A)
            if self.model.has_forces and ion.atoms <= _FEW_ATOMS:  # a small ion's charges change with its conformer
                with contextlib.suppress(CalculationError):
                    ion = with_relaxed_energy(self.model, ion, None, self.accuracy)
            free_energy_eV = self.energy_eV - BOLTZMANN_EV_PER_K * ROOM_K * float(np.log(weight))
            ions.append(replace(ion, energy_eV=free_energy_eV))
        return ions

    def conformers(self, most: int) -> list[Ion]:
        """Up to `most` representative conformers, with their atoms in the order of the user's SMILES."""
        assert self.lowest is not None
        molecule = self.generator.molecule
        conformers_A, weights = representative_conformers(self.minima, most)
        suits_mmff94 = self.generator.is_fully_typed and molecule.GetNumAtoms() > _TINY_ATOMS
        if self.model.has_forces and (self.model.ranks_conformers or not suits_mmff94):
            optimised_ions = self._optimised_conformers(conformers_A)
            ions = [replace(ion, energy_eV=(ion.energy_eV or 0.0) + self.correction_eV) for ion in optimised_ions]
        else:
            ions = self._weighted_conformers(self.lowest, conformers_A, weights)
        order = _atom_order_as_written(self.candidate.molecule, molecule)
        types = mmff94_values_of_molecule(molecule)
        return [
            replace(
                ion,
                elements=ion.elements[order],
                positions_A=ion.centred_A()[order],
                masses_Da=ion.masses_Da[order],
                partial_charges=ion.partial_charges[order],
                mmff94=None if types is None or bond_changes(molecule, ion) else types[order],
                protomer=self.smiles,
                in_water=self.candidate.in_water,
            )
            for ion in ions
        ]
