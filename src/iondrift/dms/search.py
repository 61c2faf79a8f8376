"""Find an ion's solvent clusters: basin hopping with MMFF94, then GFN2-xTB geometries and frequencies."""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from rdkit import Chem
from scipy.spatial.transform import Rotation

from iondrift.chemistry.embedding import embed
from iondrift.chemistry.molecules import largest_part
from iondrift.chemistry.perception import mmff94_properties, perceive, quiet_rdkit
from iondrift.core.errors import InputError, unknown
from iondrift.core.units import Array
from iondrift.dms.clusters import ClusterSet
from iondrift.dms.populations import Vapour
from iondrift.model.ensemble import Ensemble
from iondrift.model.ion import Ion
from iondrift.model.settings import Run
from iondrift.prepare import mechanics
from iondrift.prepare.conformers.starts import set_beside
from iondrift.prepare.electronic import Engine
from iondrift.prepare.mechanics import Pose
from iondrift.prepare.parallel import in_parallel
from iondrift.prepare.protomers import bond_changes, has_reacted, ion_of_molecule
from iondrift.prepare.similarity import distinct
from iondrift.prepare.xtb import require_xtb

MODIFIERS = {"water": "O", "methanol": "CO", "acetonitrile": "CC#N", "acetone": "CC(C)=O", "isopropanol": "CC(C)O"}
SCARCE = 0.02  # the largest cluster's population at zero field, below which no larger one is sought


class Effort(NamedTuple):
    hops: int  # in each walk
    optimised: int
    kept: int  # isomers of each size that get frequencies
    largest: int


_EFFORTS = {"quick": Effort(40, 4, 2, 5), "thorough": Effort(400, 16, 6, 8)}
_WALKS = 2
_HOP_EV = 0.05  # the kT of the Metropolis rule
_SCREEN_WINDOW_EV = 0.3
_KEEP_WINDOW_EV = 0.12
_TIGHT_EV_PER_A = 0.004  # soft modes need a well-converged minimum
_MOST_SOLVENT_ATOMS = 30


@dataclass(frozen=True, kw_only=True)
class Solvation:
    """The solvent, and the gas in which its largest cluster is to be scarce."""

    modifier: str  # a name or a SMILES
    fraction: float
    temperature_K: float
    pressure_Pa: float
    effort: str

    def __post_init__(self) -> None:
        if self.effort not in _EFFORTS:
            raise unknown("effort", self.effort, _EFFORTS)


def _hopped(molecule: Any, positions: Array, guests: list[list[int]], random: np.random.Generator) -> Array:
    """One move: turn a bond, set a solvent molecule down elsewhere, or turn and shift it."""
    guest = guests[random.integers(len(guests))]
    choice = random.random()
    if choice < 0.2:
        twisted = mechanics.with_bond_turned(molecule, positions, random)
        if twisted is not None:
            return twisted
    moved = positions.copy()
    if choice < 0.6:
        host = np.delete(positions, guest, axis=0)
        anchor = int(random.integers(len(host)))
        moved[guest] = set_beside(host, positions[guest], anchor, random)
    else:
        centre = positions[guest].mean(axis=0)
        turn = Rotation.from_rotvec(random.normal(0, 1, 3))
        shift = random.uniform(-0.5, 0.5, 3)
        moved[guest] = turn.apply(positions[guest] - centre) + centre + shift
    return moved


@dataclass(frozen=True)
class _Growth:
    """Threads share the cluster's RDKit molecule, so nothing here may edit it. `mechanics` works on copies."""

    solvent: Ion
    effort: Effort
    run: Run

    def walk(self, molecule: Any, smaller: Ion, size: int, walker: int) -> list[Pose]:
        """The minima that one walk visits, from `smaller` with a molecule of solvent added."""
        random = np.random.default_rng([self.run.seed, size, walker])
        unit = self.solvent.atoms
        total = smaller.atoms + unit
        guests = [list(range(first, first + unit)) for first in range(total - size * unit, total, unit)]
        most_positive = int(smaller.partial_charges.argmax())
        added = set_beside(smaller.positions_A, self.solvent.positions_A, most_positive, random)
        current = mechanics.relax(molecule, np.vstack([smaller.positions_A, added]))
        visited = [current]
        for _ in range(self.effort.hops):
            trial = mechanics.relax(molecule, _hopped(molecule, current.positions_A, guests, random))
            if not math.isfinite(trial.energy_eV):
                continue
            visited.append(trial)
            allowed_rise_eV = -_HOP_EV * math.log(random.random())
            if trial.energy_eV < current.energy_eV + allowed_rise_eV:
                current = trial
        return visited

    def minima(self, molecule: Any, starts: list[Array], like: Ion, masses_Da: Array) -> list[Ion]:
        """The distinct GFN2-xTB minima that the starts lead to, with their frequencies."""
        engine = Engine()

        def optimised(positions: Array) -> Ion | None:
            start = ion_of_molecule(molecule, positions, like.charge)
            start = replace(start, name=like.name, masses_Da=masses_Da, conditions=like.conditions)
            return engine.optimised(start, mechanics.stiffness(molecule, positions), _TIGHT_EV_PER_A, 150)

        found = in_parallel(optimised, starts, self.run.workers.threads)
        stable = [ion for ion in found if ion and not has_reacted(molecule, ion)]
        if not stable:
            raise InputError(
                f"No stable structure of {like.name} with this solvent was found. Supply your own clusters."
            )
        kept = distinct(stable, masses_Da, _KEEP_WINDOW_EV, self.effort.kept)
        return in_parallel(engine.with_frequencies, kept, self.run.workers.threads)

    def larger(self, molecule: Any, smaller: list[Ion], size: int) -> list[Ion]:
        """The isomers with `size` molecules of solvent, from those with one fewer."""

        def walk(walker: int) -> list[Pose]:
            return self.walk(molecule, smaller[walker % len(smaller)], size, walker)

        walks = in_parallel(walk, range(_WALKS), self.run.workers.threads)
        visited = [pose for poses in walks for pose in poses]
        masses = np.append(smaller[0].masses_Da, self.solvent.masses_Da)
        lowest = distinct(visited, masses, _SCREEN_WINDOW_EV, self.effort.optimised)
        return self.minima(molecule, [pose.positions_A for pose in lowest], smaller[0], masses)


def _solvent_molecule(modifier: str) -> Any:
    try:
        parsed = largest_part(MODIFIERS.get(modifier.lower(), modifier))
    except InputError:
        raise unknown("modifier", modifier, MODIFIERS, "or give a SMILES") from None
    molecule = Chem.AddHs(parsed)
    if Chem.GetFormalCharge(molecule) or not 1 < molecule.GetNumAtoms() <= _MOST_SOLVENT_ATOMS:
        raise InputError(f"A modifier must be a neutral molecule of 2 to {_MOST_SOLVENT_ATOMS} atoms.")
    return molecule


def _free_solvent(molecule: Any, name: str) -> Ion:
    """Its lowest conformer, with the energy and frequencies."""
    poses = [mechanics.relax(molecule, shape) for shape in embed(molecule, 8)]
    positions = min(poses, key=lambda pose: pose.energy_eV).positions_A
    start = replace(ion_of_molecule(molecule, positions, 0), name=name)
    engine = Engine()
    solvent = engine.optimised(start, mechanics.stiffness(molecule, positions), 1e-3, 200)
    if solvent is None:
        raise InputError(f"The calculation for {name} did not converge. Check the SMILES.")
    return engine.with_frequencies(solvent)


def _most_populated_first(ion: Ion | Ensemble, temperature_K: float) -> list[Ion]:
    if isinstance(ion, Ion):
        return [ion]
    return [ion.conformers[index] for index in np.argsort(-ion.weights(temperature_K))]


def _largest_is_scarce(clusters: ClusterSet, solvation: Solvation) -> bool:
    vapour = Vapour(clusters, solvation.fraction, solvation.temperature_K, solvation.pressure_Pa)
    return bool(vapour.by_size(vapour.at_rest())[-1] < SCARCE)


def search_clusters(ion: Ion | Ensemble, solvation: Solvation, run: Run) -> ClusterSet:
    """Add molecules of solvent until the largest cluster is scarce."""
    if not isinstance(ion, Ion | Ensemble):
        raise InputError("Clusters need a structure. Give a file or a SMILES.")
    effort = _EFFORTS[solvation.effort]
    conformers = _most_populated_first(ion, solvation.temperature_K)
    chief = conformers[0]
    notes = ion.notes
    if chief.charge_assumed:  # the optimised structures no longer know that
        notes += (chief.warnings[len(chief.notes)],)
    with quiet_rdkit():
        molecule = perceive(chief)
        if not mmff94_properties(molecule):
            raise InputError(f"MMFF94 cannot type {ion.name}, so its clusters cannot be searched. Supply your own.")
        solvent_molecule = _solvent_molecule(solvation.modifier)
        require_xtb("to search for clusters", "supply your own, from frequency jobs")
        solvent = _free_solvent(solvent_molecule, solvation.modifier)
        growth = _Growth(solvent, effort, run)
        starts = [one.positions_A for one in conformers[: effort.optimised] if not bond_changes(molecule, one)]
        isomers = growth.minima(molecule, starts, chief, chief.masses_Da)
        structures = list(isomers)
        for size in range(1, effort.largest + 1):
            molecule = Chem.CombineMols(molecule, solvent_molecule)
            Chem.SanitizeMol(molecule)
            isomers = growth.larger(molecule, isomers, size)
            structures += isomers
            clusters = ClusterSet.build(solvent, structures, name=f"{ion.name} + {solvation.modifier}")
            if _largest_is_scarce(clusters, solvation):
                break
            run.progress(size / (size + 1))
    return replace(clusters, notes=notes)
