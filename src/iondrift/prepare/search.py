"""The search for an ion's protomers and conformers."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from rdkit import Chem

from iondrift.chemistry.embedding import embed
from iondrift.chemistry.perception import bonds, quiet_rdkit, typed_values
from iondrift.core.errors import InputError, unknown
from iondrift.core.units import Array
from iondrift.model.elements import AVERAGE_MASS_DA
from iondrift.model.ensemble import Ensemble
from iondrift.model.ion import Conditions, Ion
from iondrift.model.settings import Run
from iondrift.prepare import mechanics
from iondrift.prepare.adducts import candidate_forms
from iondrift.prepare.charges import with_mmff94_charges
from iondrift.prepare.electronic import CalculatorMaker, Engine
from iondrift.prepare.mechanics import Pose
from iondrift.prepare.parallel import in_parallel
from iondrift.prepare.similarity import distinct
from iondrift.prepare.xtb import HOW_TO_INSTALL, NOT_INSTALLED, has_xtb


class Effort(NamedTuple):
    sites: int  # protomers that get a first look
    site_window_eV: float  # by their rough affinities
    protomers: int  # that get a conformer search
    starts_per_bond: int
    most_starts: int
    refined: int  # conformers that GFN2-xTB optimises, for the best protomer
    force_eV_per_A: float


EFFORTS = {"quick": Effort(4, 0.75, 2, 6, 48, 5, 0.03), "thorough": Effort(12, 1.5, 4, 40, 500, 25, 0.01)}
FELL_BACK = (
    "Without GFN2-xTB, the geometries, energies and charges are MMFF94's, and protons are placed by rule. "
    f"The CCS is less reliable. {HOW_TO_INSTALL}"
)

_PROTOMER_WINDOW_EV = 0.2
_SCREEN_WINDOW_EV = 0.5
_FINAL_WINDOW_EV = 0.15
_FIRST_LOOK = 4  # conformers for each protomer
_BATCH = 6  # conformers that one thread makes in one go
_FOLDING_BONDS = 5
_MOST_VALIDATED_DA = 400
_ROUGH_FORCE_EV_PER_A = 0.12


@dataclass(frozen=True, kw_only=True)
class SearchSettings:
    effort: str = "quick"
    name: str | None = None
    calculator: CalculatorMaker | None = None

    def __post_init__(self) -> None:
        if self.effort not in EFFORTS:
            raise unknown("effort", self.effort, EFFORTS)


class _Guest(NamedTuple):
    """An attached ion."""

    molecule: Any
    positions_A: Array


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


@dataclass(frozen=True)
class _Search:
    """Threads share the candidate molecules and the guests. RDKit edits in place, so each thread works on copies."""

    guests: list[_Guest]
    charge: int
    engine: Engine | None  # without one, MMFF94 has the last word
    effort: Effort
    run: Run

    def whole(self, molecule: Any) -> Any:
        """A new molecule, with the attached ions."""
        whole = Chem.Mol(molecule)
        for guest in self.guests:
            whole = Chem.CombineMols(whole, guest.molecule)
        Chem.SanitizeMol(whole)
        return whole

    def poses(self, molecule: Any, count: int, batch: int) -> list[Pose]:
        """Relaxed conformers. Attached ions go to each binding site in turn."""
        random = np.random.default_rng([self.run.seed, batch])
        whole = self.whole(molecule)
        host = Chem.Mol(molecule) if self.guests else whole
        flexibility = mechanics.flexibility(host)
        shapes = embed(host, count if flexibility else 1, int(random.integers(2**30)))
        guest_charges = [Chem.GetFormalCharge(guest.molecule) for guest in self.guests]
        sites = [random.permutation(mechanics.binding_sites(host, charge)) for charge in guest_charges]
        poses = []
        for start in range(count if self.guests else len(shapes)):
            positions = shapes[start % len(shapes)]
            for turn, (guest, anchors) in enumerate(zip(self.guests, sites, strict=True)):
                anchor = anchors[(start + turn) % len(anchors)]
                positions = np.vstack([positions, mechanics.set_beside(positions, guest.positions_A, anchor, random)])
            if start % 2 and flexibility >= _FOLDING_BONDS:
                positions = mechanics.folded(whole, positions, random)
            poses.append(mechanics.relax(whole, positions))
        return [pose for pose in poses if np.isfinite(pose.energy_eV)]

    def refined(self, molecule: Any, pose: Pose, force_eV_per_A: float) -> Ion | None:
        """None if the calculation fails."""
        whole = self.whole(molecule)
        start = ion_of_molecule(whole, pose.positions_A, self.charge)
        if self.engine is None:
            return _as_mmff94_left_it(replace(start, energy_eV=pose.energy_eV), whole)
        ion = self.engine.optimised(start, mechanics.stiffness(whole, pose.positions_A), force_eV_per_A, 100)
        if ion is None:
            return None
        if has_reacted(whole, ion):
            return replace(ion, notes=("Bonds were made or broken in the optimisation, so this ion may be unstable.",))
        if bond_changes(whole, ion):  # a moved proton changes the types
            return ion
        return replace(ion, mmff94=typed_values(whole))

    def first_look(self, molecule: Any) -> Ion | None:
        best = min(self.poses(molecule, _FIRST_LOOK, 0), key=lambda pose: pose.energy_eV)
        return self.refined(molecule, best, _ROUGH_FORCE_EV_PER_A)

    def protomers(self, molecules: list[Any]) -> list[Any]:
        """The forms that are worth a conformer search, the best first."""
        # MMFF94's energies cannot compare forms whose bonds differ, so the rough affinities decide.
        if len(molecules) == 1 or self.engine is None:
            return molecules[:1]
        looks = in_parallel(self.first_look, molecules, self.run.workers.threads)
        converged = {index: ion for index, ion in enumerate(looks) if ion}
        if not converged:
            return molecules[:1]
        intact = {index: ion for index, ion in converged.items() if not ion.notes}
        energies = {index: ion.energy_eV or 0.0 for index, ion in (intact or converged).items()}
        ceiling = min(energies.values()) + _PROTOMER_WINDOW_EV
        ranked = sorted(energies, key=lambda index: energies[index])
        return [molecules[index] for index in ranked[: self.effort.protomers] if energies[index] < ceiling]

    def screened(self, molecule: Any, share: float) -> list[Pose]:
        """The lowest distinct conformers by molecular mechanics."""
        freedom = mechanics.flexibility(molecule) + 2 * len(self.guests)
        starts = share * min(self.effort.starts_per_bond * freedom, self.effort.most_starts)
        batches = range(max(round(starts / _BATCH), 1))
        made = in_parallel(lambda batch: self.poses(molecule, _BATCH, batch), batches, self.run.workers.threads)
        masses = np.array([atom.GetMass() for atom in self.whole(molecule).GetAtoms()])
        most = max(round(share * self.effort.refined), 1)
        return distinct((pose for poses in made for pose in poses), masses, _SCREEN_WINDOW_EV, most)

    def minima(self, molecules: list[Any]) -> list[Ion]:
        """The refined conformers of the best forms. Ones that reacted count only if all did."""
        protomers = self.protomers(molecules)
        self.run.progress(0.25)
        starts = []
        for rank, molecule in enumerate(protomers):
            share = 1 if rank == 0 else 0.5
            starts += [(molecule, pose) for pose in self.screened(molecule, share)]
        self.run.progress(0.5)
        force = self.effort.force_eV_per_A
        found = in_parallel(lambda start: self.refined(start[0], start[1], force), starts, self.run.workers.threads)
        converged = [ion for ion in found if ion]
        intact = [ion for ion in converged if not ion.notes]
        return intact or converged


def _as_mmff94_left_it(ion: Ion, molecule: Any) -> Ion:
    charged = with_mmff94_charges(ion, molecule)
    if charged:
        return replace(charged, mmff94=typed_values(molecule))
    if ion.atoms == 1:
        return ion
    raise InputError(
        f"MMFF94 cannot type {ion.formula}, and {NOT_INSTALLED}. {HOW_TO_INSTALL} Or give a structure file."
    )


def _guest(smiles: str) -> _Guest:
    molecule = Chem.AddHs(Chem.MolFromSmiles(smiles))
    return _Guest(molecule, embed(molecule, 1, 0)[0])


def search_conformers(smiles: str, adduct: str | None, settings: SearchSettings, run: Run) -> Ensemble:
    """An ion's low-energy protomers and conformers."""
    effort = EFFORTS[settings.effort]
    forms = candidate_forms(smiles, adduct, effort.sites, effort.site_window_eV)
    engine = Engine(settings.calculator) if has_xtb() or settings.calculator else None
    with quiet_rdkit():
        guests = [_guest(guest) for guest in forms.attached]
        ions = _Search(guests, forms.charge, engine, effort, run).minima(forms.molecules)
    if not ions:
        raise InputError(f"No calculation converged for {smiles}. Check the SMILES and the adduct.")

    name = settings.name or f"{smiles.strip()} {adduct or ''}".strip()
    by_xtb = engine is not None and engine.calculator is None
    suited = Conditions(forcefield="iondrift" if by_xtb else None)  # it was fitted to ions made that way
    kept = distinct(ions, ions[0].masses_Da, _FINAL_WINDOW_EV, len(ions))
    ensemble = Ensemble.build(replace(ion, name=name, positions_A=ion.centred_A(), conditions=suited) for ion in kept)
    notes = list(forms.notes)
    if engine is None:
        notes.append(FELL_BACK)
    if ensemble.mass_Da > _MOST_VALIDATED_DA:
        notes.append(
            f"Above {_MOST_VALIDATED_DA} Da the best conformer is easily missed, and the CCS can be out by 10% or more."
        )
    return replace(ensemble, notes=tuple(notes))
