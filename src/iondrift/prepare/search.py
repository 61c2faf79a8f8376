"""The search for an ion's protomers and conformers."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from rdkit import Chem

from iondrift.chemistry.perception import bonds, quiet_rdkit, typed_values
from iondrift.compute.threads import thread_count
from iondrift.core.checks import whole_number
from iondrift.core.errors import InputError, unknown
from iondrift.core.units import Array
from iondrift.model.elements import AVERAGE_MASS_DA
from iondrift.model.ensemble import Ensemble
from iondrift.model.ion import Conditions, Ion
from iondrift.prepare import mechanics
from iondrift.prepare.adducts import candidate_forms
from iondrift.prepare.electronic import Engine, in_parallel
from iondrift.prepare.mechanics import Pose
from iondrift.prepare.similarity import distinct


class Effort(NamedTuple):
    sites: int  # protomers that get a first look
    site_window_eV: float  # by their rough affinities
    protomers: int  # that get a conformer search
    starts_per_bond: int
    most_starts: int
    refined: int  # conformers that GFN2-xTB optimises, for the best protomer
    force_eV_per_A: float


EFFORTS = {"quick": Effort(4, 0.75, 2, 6, 48, 5, 0.03), "thorough": Effort(12, 1.5, 4, 40, 500, 25, 0.01)}

_PROTOMER_WINDOW_EV, _SCREEN_WINDOW_EV, _FINAL_WINDOW_EV = 0.2, 0.5, 0.15
_FIRST_LOOK = 4  # conformers for each protomer
_FOLDING_BONDS = 5
_MOST_VALIDATED_DA = 400
_ROUGH_FORCE_EV_PER_A = 0.12


def ion_of_molecule(molecule: Any, positions_A: Array, charge: int) -> Ion:
    atoms = list(molecule.GetAtoms())
    masses = [atom.GetMass() if atom.GetIsotope() else AVERAGE_MASS_DA[atom.GetAtomicNum()] for atom in atoms]
    return Ion.build([atom.GetAtomicNum() for atom in atoms], positions_A, charge=charge, masses_Da=masses)


def bond_changes(molecule: Any, ion: Ion) -> set[tuple[int, ...]]:
    """The bonds that an optimisation made or broke."""
    drawn = {tuple(sorted((bond.GetBeginAtomIdx(), bond.GetEndAtomIdx()))) for bond in molecule.GetBonds()}
    return drawn ^ set(map(tuple, bonds(ion.elements, ion.positions_A).tolist()))


@dataclass
class _Search:
    attached: list[tuple[Any, Array]]  # each attached ion's molecule and coordinates
    charge: int
    engine: Engine
    effort: Effort
    seed: int
    threads: int

    def whole(self, molecule: Any) -> Any:
        for guest, _ in self.attached:
            molecule = Chem.CombineMols(molecule, guest)
        Chem.SanitizeMol(molecule)
        return molecule

    def poses(self, molecule: Any, count: int, seed: int) -> list[Pose]:
        """Relaxed conformers. Attached ions go to each binding site in turn."""
        whole, random, poses = self.whole(molecule), np.random.default_rng([self.seed, seed]), []
        shapes = mechanics.embed(molecule, count if mechanics.flexibility(molecule) else 1, int(random.integers(2**30)))
        sites = [
            random.permutation(mechanics.binding_sites(molecule, Chem.GetFormalCharge(g))) for g, _ in self.attached
        ]
        for start in range(count if self.attached else len(shapes)):
            positions = shapes[start % len(shapes)]
            for turn, ((_, guest_A), anchors) in enumerate(zip(self.attached, sites, strict=True)):
                anchor = anchors[(start + turn) % len(anchors)]
                positions = np.vstack([positions, mechanics.set_beside(positions, guest_A, anchor, random)])
            if start % 2 and mechanics.flexibility(molecule) >= _FOLDING_BONDS:
                positions = mechanics.folded(whole, positions, random)
            poses.append(mechanics.relax(whole, positions))
        return [pose for pose in poses if np.isfinite(pose.energy_eV)]

    def refined(self, molecule: Any, positions_A: Array, force_eV_per_A: float) -> Ion | None:
        """None if the calculation fails."""
        whole = self.whole(molecule)
        start, stiffness = ion_of_molecule(whole, positions_A, self.charge), mechanics.stiffness(whole, positions_A)
        if (ion := self.engine.optimised(start, stiffness, force_eV_per_A, 100)) is None:
            return None
        changes = bond_changes(whole, ion)
        if any(1 not in ion.elements[list(bond)] for bond in changes):
            return replace(ion, notes=("Bonds were made or broken in the optimisation, so this ion may be unstable.",))
        return ion if changes else replace(ion, mmff94=typed_values(whole))  # a moved proton changes the types

    def first_look(self, molecule: Any) -> tuple[Any, Ion | None]:
        best = min(self.poses(molecule, _FIRST_LOOK, 0), key=lambda pose: pose.energy_eV)
        return molecule, self.refined(molecule, best.positions_A, _ROUGH_FORCE_EV_PER_A)

    def protomers(self, molecules: list[Any]) -> list[Any]:
        """The forms that are worth a conformer search, the best first."""
        if len(molecules) == 1:
            return molecules
        looks = in_parallel(self.first_look, molecules, self.threads)
        ranked = sorted(((bool(ion.notes), ion.energy_eV or 0.0, i) for i, (_, ion) in enumerate(looks) if ion))
        close = [
            i for broken, energy, i in ranked if broken == ranked[0][0] and energy < ranked[0][1] + _PROTOMER_WINDOW_EV
        ]
        return [molecules[i] for i in close[: self.effort.protomers] or [0]]

    def screened(self, molecule: Any, share: float) -> list[Pose]:
        """The lowest distinct conformers by molecular mechanics."""
        freedom = mechanics.flexibility(molecule) + 2 * len(self.attached)
        starts = share * min(self.effort.starts_per_bond * freedom, self.effort.most_starts)
        batches = in_parallel(
            lambda seed: self.poses(molecule, 6, seed), range(max(round(starts / 6), 1)), self.threads
        )
        masses = np.array([atom.GetMass() for atom in self.whole(molecule).GetAtoms()])
        most = max(round(share * self.effort.refined), 1)
        return distinct((pose for batch in batches for pose in batch), masses, _SCREEN_WINDOW_EV, most)


def from_smiles(
    smiles: str,
    adduct: str | None = None,
    *,
    effort: str = "quick",
    name: str | None = None,
    seed: int = 0,
    threads: int | None = None,
    calculator: Callable[[int, int], Any] | None = None,
    progress: Callable[[float], None] | None = None,
) -> Ensemble:
    """An ion's low-energy protomers and conformers, with GFN2-xTB geometries, charges and energies.

    `effort` is "quick" or "thorough". `calculator(charge, multiplicity)` may return any ASE calculator
    to use instead of GFN2-xTB. A charged SMILES needs no adduct.

    >>> from_smiles("N", "[M+H]+")
    Ensemble('N [M+H]+', 1 × H4N, charge +1)
    """
    if effort not in EFFORTS:
        raise unknown("effort", effort, EFFORTS)
    level, seed, report = EFFORTS[effort], whole_number("seed", seed, 0, 2**63), progress or (lambda done: None)
    forms = candidate_forms(smiles, adduct, level.sites, level.site_window_eV)
    with quiet_rdkit():
        guests = [Chem.AddHs(Chem.MolFromSmiles(guest)) for guest in forms.attached]
        attached = [(guest, mechanics.embed(guest, 1, 0)[0]) for guest in guests]
        search = _Search(attached, forms.charge, Engine(calculator), level, seed, thread_count(threads))
        protomers = search.protomers(forms.molecules)
        report(0.25)
        starts = [
            (one, pose) for rank, one in enumerate(protomers) for pose in search.screened(one, 0.5 if rank else 1)
        ]
        report(0.5)
        found = in_parallel(
            lambda s: search.refined(s[0], s[1].positions_A, level.force_eV_per_A), starts, search.threads
        )
    if not (ions := [ion for ion in found if ion and not ion.notes] or [ion for ion in found if ion]):
        raise InputError(f"No calculation converged for {smiles}. Check the SMILES and the adduct.")
    label = name or f"{smiles.strip()} {adduct or ''}".strip()
    suited = Conditions(forcefield=None if calculator else "iondrift")  # it was fitted to ions made this way
    kept = distinct(ions, ions[0].masses_Da, _FINAL_WINDOW_EV, len(ions))
    ensemble = Ensemble.build(
        [replace(ion, name=label, positions_A=ion.centred_A(), conditions=suited) for ion in kept]
    )
    heavy = f"Above {_MOST_VALIDATED_DA} Da the best conformer is easily missed, and the CCS can be out by 10% or more."
    return replace(ensemble, notes=(*forms.notes, *[heavy] * (ensemble.mass_Da > _MOST_VALIDATED_DA)))
