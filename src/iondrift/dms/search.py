"""Find an ion's solvent clusters: annealing under a force field, then an energy model's geometries and frequencies."""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from rdkit import Chem

from iondrift.chemistry.embedding import embed
from iondrift.chemistry.molecules import largest_part
from iondrift.chemistry.perception import mmff94_properties, perceive, quiet_rdkit
from iondrift.compute.lanes import WIDTH
from iondrift.core.errors import InputError, unknown
from iondrift.core.units import Array
from iondrift.dms.clusters import ClusterSet
from iondrift.dms.populations import Vapour
from iondrift.mechanics.field import MolecularMechanics, hessian_eV_per_A2
from iondrift.model.ensemble import Ensemble, most_populated_first
from iondrift.model.ion import Ion
from iondrift.model.settings import Run
from iondrift.prepare.conformers.annealing import Minima, anneal
from iondrift.prepare.conformers.starting_geometries import placed_in_contact
from iondrift.prepare.duplicates import without_duplicates
from iondrift.prepare.energy.model import EnergyModel, attempted, successes
from iondrift.prepare.energy.optimisation import optimised, with_frequencies, with_relaxed_energy
from iondrift.prepare.parallel import in_parallel
from iondrift.prepare.protomer_search import bond_changes, has_reacted, ion_of_molecule

MODIFIERS = {"water": "O", "methanol": "CO", "acetonitrile": "CC#N", "acetone": "CC(C)=O", "isopropanol": "CC(C)O"}
SCARCE = 0.02  # the largest cluster's population at zero field, below which no larger one is sought


class ClusterEffort(NamedTuple):
    """How much work a cluster search does for each size, and the largest size that it tries."""

    steps: int  # of each annealing
    screened: int  # by one single point each
    optimised: int
    largest: int


class _Pose(NamedTuple):
    """One annealed geometry of a cluster, with its molecular-mechanics energy."""

    energy_eV: float
    positions_A: Array


_EFFORTS = {"quick": ClusterEffort(3000, 6, 2, 5), "thorough": ClusterEffort(20_000, 24, 8, 8)}
_BATCHES = 2
_COHESION = 1.0  # dispersion unscaled, since these energies only propose structures
_SCREEN_WINDOW_EV = 0.3
_KEEP_WINDOW_EV = 0.12
_TIGHT_EV_PER_A = 0.004  # soft modes need a well-converged minimum
_MAX_SOLVENT_ATOMS = 30


@dataclass(frozen=True, kw_only=True)
class ClusterConditions:
    """The modifier, the gas conditions at which its largest cluster must be scarce, and the search's effort."""

    modifier: str  # a name or a SMILES
    fraction: float
    temperature_K: float
    pressure_Pa: float
    effort: str

    def __post_init__(self) -> None:
        if self.effort not in _EFFORTS:
            raise unknown("effort", self.effort, _EFFORTS)


def _hessian(field: MolecularMechanics | None, ion: Ion) -> Array | None:
    return None if field is None else hessian_eV_per_A2(field.terms, ion.positions_A)


@dataclass(frozen=True)
class _ClusterSearch:
    """Grows clusters, one solvent molecule at a time.

    Threads share the cluster's RDKit molecule, so nothing here may edit it.
    """

    effort: ClusterEffort
    model: EnergyModel
    run: Run

    def minima(self, molecule: Any, starts: list[Array], template: Ion, masses_Da: Array) -> list[Ion]:
        """The energy model's distinct minima that the best starts lead to, with their frequencies."""
        threads = self.run.workers.threads
        field = MolecularMechanics.of(molecule, starts[0], _COHESION) if len(masses_Da) > 1 else None

        protocol = template.protocol and template.protocol.with_parts(energy_model=self.model.name)

        def screened(positions: Array) -> Ion:
            start = ion_of_molecule(molecule, positions, template.charge)
            start = replace(
                start, name=template.name, masses_Da=masses_Da, conditions=template.conditions, protocol=protocol
            )
            return with_relaxed_energy(self.model, start, _hessian(field, start))

        def at_minimum(start: Ion) -> Ion:
            return optimised(self.model, start, _hessian(field, start), _TIGHT_EV_PER_A, 150)

        ranked = sorted(
            successes(in_parallel(attempted(screened), starts, threads)), key=lambda ion: ion.energy_eV or 0.0
        )
        found = successes(in_parallel(attempted(at_minimum), ranked[: self.effort.optimised], threads))
        stable = [ion for ion in found if not has_reacted(molecule, ion)]
        if not stable:
            raise InputError(
                f"No stable structure of {template.name} with this solvent was found. Supply your own clusters."
            )
        kept = without_duplicates(stable, masses_Da, _KEEP_WINDOW_EV, len(stable))
        return in_parallel(lambda ion: with_frequencies(self.model, ion, _hessian(field, ion)), kept, threads)

    def annealed(self, molecule: Any, starts_A: Array, masses_Da: Array) -> list[Array]:
        """Anneal each batch of replicas, and return the distinct low-energy geometries among their minima."""
        field = MolecularMechanics.of(molecule, starts_A[0], _COHESION)
        if field is None:
            raise InputError("MMFF94 cannot describe this solvent. Supply your own clusters.")

        def anneal_batch(number: int) -> Minima:
            random = np.random.default_rng([self.run.seed, len(masses_Da), number])
            return anneal(field, starts_A, self.effort.steps, random, is_complex=True)

        poses = [
            _Pose(energy_eV, positions_A)
            for found in in_parallel(anneal_batch, range(_BATCHES), self.run.workers.threads)
            for positions_A, energy_eV in zip(*found, strict=True)
            if math.isfinite(energy_eV)
        ]
        return [
            pose.positions_A for pose in without_duplicates(poses, masses_Da, _SCREEN_WINDOW_EV, self.effort.screened)
        ]

    def next_size(self, molecule: Any, smaller: list[Ion], solvent: Ion) -> list[Ion]:
        """The isomers with one more molecule of solvent."""
        random = np.random.default_rng([self.run.seed, smaller[0].atoms])
        hosts = [smaller[lane % len(smaller)].positions_A for lane in range(WIDTH)]
        guests = [
            placed_in_contact(host, solvent.positions_A, int(random.integers(len(host))), random) for host in hosts
        ]
        masses_Da = np.append(smaller[0].masses_Da, solvent.masses_Da)
        starts = self.annealed(molecule, np.concatenate([hosts, guests], axis=1), masses_Da)
        return self.minima(molecule, starts, smaller[0], masses_Da)

    def free_solvent(self, molecule: Any, name: str) -> Ion:
        """The lowest conformer of one free solvent molecule."""
        embeddings_A = np.array(embed(Chem.RemoveHs(molecule), 4))
        template = replace(ion_of_molecule(molecule, embeddings_A[0], 0), name=name)
        return self.minima(
            molecule, self.annealed(molecule, embeddings_A, template.masses_Da), template, template.masses_Da
        )[0]


def _solvent_molecule(modifier: str) -> Any:
    try:
        parsed = largest_part(MODIFIERS.get(modifier.lower(), modifier))
    except InputError:
        raise unknown("modifier", modifier, MODIFIERS, "or give a SMILES") from None
    molecule = Chem.AddHs(parsed)
    if Chem.GetFormalCharge(molecule) or not 1 < molecule.GetNumAtoms() <= _MAX_SOLVENT_ATOMS:
        raise InputError(f"A modifier must be a neutral molecule of 2 to {_MAX_SOLVENT_ATOMS} atoms.")
    return molecule


def _largest_is_scarce(clusters: ClusterSet, solvation: ClusterConditions) -> bool:
    vapour = Vapour(clusters, solvation.fraction, solvation.temperature_K, solvation.pressure_Pa)
    return bool(vapour.by_size(vapour.at_rest())[-1] < SCARCE)


def search_clusters(ion: Ion | Ensemble, solvation: ClusterConditions, model: EnergyModel, run: Run) -> ClusterSet:
    """Add molecules of solvent until the largest cluster is scarce."""
    if not isinstance(ion, Ion | Ensemble):
        raise InputError("Clusters need a structure. Give a file or a SMILES.")
    effort = _EFFORTS[solvation.effort]
    conformers = most_populated_first(ion, solvation.temperature_K)
    dominant = conformers[0]
    warnings = ion.notes
    if dominant.charge_assumed:  # the optimised structures no longer know that
        warnings += (dominant.warnings[len(dominant.notes)],)
    with quiet_rdkit():
        molecule = perceive(dominant)
        if not mmff94_properties(molecule):
            raise InputError(f"MMFF94 cannot type {ion.name}, so its clusters cannot be searched. Supply your own.")
        solvent_molecule = _solvent_molecule(solvation.modifier)
        model.require("to search for clusters", "supply your own, from frequency jobs", forces=True)
        search = _ClusterSearch(effort, model, run)
        solvent = search.free_solvent(solvent_molecule, solvation.modifier)
        starts = [one.positions_A for one in conformers[: effort.screened] if not bond_changes(molecule, one)]
        isomers = search.minima(molecule, starts, dominant, dominant.masses_Da)
        structures = list(isomers)
        for size in range(1, effort.largest + 1):
            molecule = Chem.CombineMols(molecule, solvent_molecule)
            Chem.SanitizeMol(molecule)
            isomers = search.next_size(molecule, isomers, solvent)
            structures += isomers
            clusters = ClusterSet.build(solvent, structures, name=f"{ion.name} + {solvation.modifier}")
            if _largest_is_scarce(clusters, solvation):
                break
            run.progress(size / (size + 1))
    return replace(clusters, notes=warnings)
