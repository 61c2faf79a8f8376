"""One form of an ion with its shapes, its charges and its energy."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from rdkit import Chem

from iondrift.chemistry.editing import ProtomerCandidate, places
from iondrift.chemistry.perception import bonds, typed_values
from iondrift.core.errors import InputError
from iondrift.core.units import BOLTZMANN_EV_PER_K, Array
from iondrift.model.elements import AVERAGE_MASS_DA
from iondrift.model.ion import Ion
from iondrift.prepare.charges import with_mmff94_charges
from iondrift.prepare.conformers.annealing import ROOM_K, Minima
from iondrift.prepare.conformers.generator import ConformerGenerator
from iondrift.prepare.conformers.populations import population
from iondrift.prepare.duplicates import distinct
from iondrift.prepare.electronic import Engine
from iondrift.prepare.xtb import HOW_TO_INSTALL, NOT_INSTALLED

UNSTABLE = "Bonds were made or broken in the optimisation, so this ion may be unstable."

_FEW_ATOMS = 40  # up to this, a quantum calculation is quick enough to repeat
_TINY_ATOMS = 8  # MMFF94 was not made for such ions
_ROUGH_STEPS, _ROUGH_FORCE_EV_PER_A = 8, 0.25
_STEPS, _FORCE_EV_PER_A = 100, 0.02
_OPTIMISED_WINDOW_EV = 0.15


def ion_of_molecule(molecule: Any, positions_A: Array, charge: int) -> Ion:
    atoms = list(molecule.GetAtoms())
    masses = [atom.GetMass() if atom.GetIsotope() else AVERAGE_MASS_DA[atom.GetAtomicNum()] for atom in atoms]
    return Ion.build([atom.GetAtomicNum() for atom in atoms], positions_A, charge=charge, masses_Da=masses)


def bond_changes(molecule: Any, ion: Ion) -> set[tuple[int, ...]]:
    """The bonds that an optimisation made or broke."""
    drawn = {tuple(sorted((bond.GetBeginAtomIdx(), bond.GetEndAtomIdx()))) for bond in molecule.GetBonds()}
    found = {tuple(pair) for pair in bonds(ion.elements, ion.positions_A).tolist()}
    return drawn ^ found


def has_reacted(molecule: Any, ion: Ion) -> bool:
    """Whether an optimisation did more to the bonds than move a proton."""
    return any(1 not in ion.elements[list(bond)] for bond in bond_changes(molecule, ion))


def _order_as_written(form: Any, whole: Any) -> Array:
    """The atoms of the SMILES in its order, and then their hydrogens."""
    own = places(form)
    bearers = [own[atom.GetNeighbors()[0].GetIdx()] for atom in list(whole.GetAtoms())[len(own) :]]
    return np.append(np.argsort(own), len(own) + np.argsort(bearers, kind="stable")).astype(int)


@dataclass(frozen=True)
class ProtomerSearch:
    """Without an engine, the charges are MMFF94's and the energy is by rule."""

    form: ProtomerCandidate
    generator: ConformerGenerator
    charge: int
    engine: Engine | None
    minima: Minima
    lowest: Ion | None = None  # with the form's energy and charges, once it is `ranked`
    holds: bool = True  # its bonds stayed as they are drawn

    @property
    def _atoms(self) -> int:
        return int(self.generator.molecule.GetNumAtoms())

    def _ion(self, positions_A: Array) -> Ion:
        return ion_of_molecule(self.generator.molecule, positions_A, self.charge)

    def _by_rule(self, ion: Ion) -> Ion:
        charged = with_mmff94_charges(ion, self.generator.molecule)
        if charged is None and ion.atoms > 1:
            raise InputError(
                f"MMFF94 cannot type {ion.formula}, and {NOT_INSTALLED}. {HOW_TO_INSTALL} Or give a structure file."
            )
        return replace(charged or ion, energy_eV=self.form.energy_eV)

    def ranked(self, *, has_rivals: bool) -> Self:
        """With its energy and charges. `lowest` stays None if the calculation fails."""
        ion: Ion | None = self._ion(self.minima.positions_A[self.minima.energies_eV.argmin()])
        assert ion is not None
        if self.engine is None:
            return replace(self, lowest=self._by_rule(ion))
        hessian = self.generator.hessian(ion.positions_A)
        if hessian is None:
            ion = self.engine.optimised(ion, None, _FORCE_EV_PER_A, _STEPS)
        elif has_rivals and ion.atoms <= _FEW_ATOMS:
            ion = self.engine.optimised(ion, hessian, _ROUGH_FORCE_EV_PER_A, _ROUGH_STEPS)
        if ion is None:
            return self
        holds = not bond_changes(self.generator.molecule, ion)
        return replace(self, lowest=self.engine.nearly_relaxed(ion, hessian), holds=holds)

    def _optimised(self, engine: Engine, shapes_A: Array) -> list[Ion]:
        """The engine has the last word on shapes and energies. Structures that reacted count only if all did."""
        found = [
            engine.optimised(self._ion(one), self.generator.hessian(one), _FORCE_EV_PER_A, _STEPS) for one in shapes_A
        ]
        converged = [ion for ion in found if ion]
        intact = [ion for ion in converged if not has_reacted(self.generator.molecule, ion)]
        ions = intact or [replace(ion, notes=(UNSTABLE,)) for ion in converged]
        return distinct(ions, self._ion(shapes_A[0]).masses_Da, _OPTIMISED_WINDOW_EV, len(ions))

    def _weighted(self, lowest: Ion, shapes_A: Array, weights: Array) -> list[Ion]:
        """Each conformer's energy is a free energy: the one that gives it its weight at room temperature."""
        ions = []
        for positions_A, weight in zip(shapes_A, weights, strict=True):
            ion = replace(lowest, positions_A=positions_A)
            if self.engine and ion.atoms <= _FEW_ATOMS:  # in a small ion, the charges change with the shape
                ion = self.engine.nearly_relaxed(ion, None) or ion
            free_eV = (lowest.energy_eV or 0.0) - BOLTZMANN_EV_PER_K * ROOM_K * float(np.log(weight))
            ions.append(replace(ion, energy_eV=free_eV))
        return ions

    def conformers(self, most: int) -> list[Ion]:
        """With their atoms in the order of the user's SMILES."""
        assert self.lowest is not None
        shapes_A, weights = population(self.minima, most)
        trusts_mmff94 = self.generator.is_exact and self._atoms > _TINY_ATOMS
        if self.engine and (self.engine.calculator or not trusts_mmff94):
            ions = self._optimised(self.engine, shapes_A)
        else:
            ions = self._weighted(self.lowest, shapes_A, weights)
        whole = self.generator.molecule
        order = _order_as_written(self.form.molecule, whole)
        types = typed_values(whole)
        smiles = Chem.MolToSmiles(Chem.Mol(self.form.molecule))
        return [
            replace(
                ion,
                elements=ion.elements[order],
                positions_A=ion.centred_A()[order],
                masses_Da=ion.masses_Da[order],
                partial_charges=ion.partial_charges[order],
                mmff94=None if types is None or bond_changes(whole, ion) else types[order],
                protomer=smiles,
            )
            for ion in ions
        ]
