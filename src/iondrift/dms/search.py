"""Find an ion's solvent clusters: basin hopping with MMFF94, then GFN2-xTB geometries and frequencies."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from rdkit import Chem
from scipy.spatial.transform import Rotation

from iondrift.chemistry.molecules import parse_smiles
from iondrift.chemistry.perception import mmff94_properties, perceive, quiet_rdkit
from iondrift.compute.threads import thread_count
from iondrift.core.checks import number, whole_number
from iondrift.core.errors import InputError, unknown
from iondrift.core.units import ATMOSPHERE_PA, Array
from iondrift.dms.clusters import ClusterSet
from iondrift.dms.populations import Vapour
from iondrift.model.ensemble import Ensemble, conformers_of
from iondrift.model.ion import Ion
from iondrift.prepare import mechanics
from iondrift.prepare.electronic import Engine, in_parallel
from iondrift.prepare.mechanics import Pose
from iondrift.prepare.search import bond_changes, ion_of_molecule
from iondrift.prepare.similarity import distinct

MODIFIERS = {"water": "O", "methanol": "CO", "acetonitrile": "CC#N", "acetone": "CC(C)=O", "isopropanol": "CC(C)O"}
SCARCE = 0.02  # the largest cluster's population at zero field, below which no larger one is sought


class Effort(NamedTuple):
    hops: int  # in each of two walks
    optimised: int
    kept: int  # isomers of each size that get frequencies
    largest: int


_EFFORTS = {"quick": Effort(40, 4, 2, 5), "thorough": Effort(400, 16, 6, 8)}
_HOP_EV, _SCREEN_EV, _KEEP_EV = 0.05, 0.3, 0.12
_TIGHT_EV_PER_A = 0.004  # soft modes need a well-converged minimum


def _hopped(molecule: Any, positions: Array, guests: list[list[int]], random: np.random.Generator) -> Array:
    """One move: set a solvent molecule down elsewhere, turn and shift it, or turn a bond."""
    moved, guest, choice = positions.copy(), guests[random.integers(len(guests))], random.random()
    if choice < 0.2 and (turned := mechanics.with_bond_turned(molecule, positions, random)) is not None:
        return turned
    if choice < 0.6:
        host = np.delete(positions, guest, axis=0)
        moved[guest] = mechanics.set_beside(host, positions[guest], int(random.integers(len(host))), random)
    else:
        centre = positions[guest].mean(axis=0)
        moved[guest] = (
            Rotation.from_rotvec(random.normal(0, 1, 3)).apply(positions[guest] - centre)
            + centre
            + random.uniform(-0.5, 0.5, 3)
        )
    return moved


@dataclass
class _Growth:
    solvent: Ion
    solvent_molecule: Any
    effort: Effort
    seed: int
    threads: int
    engine: Engine

    def walk(self, molecule: Any, smaller: Ion, size: int, walker: int) -> list[Pose]:
        random, unit = np.random.default_rng([self.seed, size, walker]), self.solvent.atoms
        total = smaller.atoms + unit
        guests = [list(range(start, start + unit)) for start in range(total - size * unit, total, unit)]
        added = mechanics.set_beside(
            smaller.positions_A, self.solvent.positions_A, int(smaller.partial_charges.argmax()), random
        )
        visited = [current := mechanics.relax(molecule, np.vstack([smaller.positions_A, added]))]
        for _ in range(self.effort.hops):
            trial = mechanics.relax(molecule, _hopped(molecule, current.positions_A, guests, random))
            if math.isfinite(trial.energy_eV):
                visited.append(trial)
                if trial.energy_eV < current.energy_eV - _HOP_EV * math.log(random.random()):
                    current = trial
        return visited

    def minima(self, molecule: Any, starts: list[Array], like: Ion, masses_Da: Array) -> list[Ion]:
        """The distinct GFN2-xTB minima that the starts lead to, with their frequencies."""

        def optimised(positions: Array) -> Ion | None:
            start = ion_of_molecule(molecule, positions, like.charge)
            start = replace(start, name=like.name, masses_Da=masses_Da, conditions=like.conditions)
            ion = self.engine.optimised(start, mechanics.stiffness(molecule, positions), _TIGHT_EV_PER_A, 150)
            return (
                None
                if ion is None or any(1 not in ion.elements[list(bond)] for bond in bond_changes(molecule, ion))
                else ion
            )

        found = [ion for ion in in_parallel(optimised, starts, self.threads) if ion]
        if not found:
            raise InputError(
                f"No stable structure of {like.name} with this solvent was found. Supply your own clusters."
            )
        return in_parallel(
            self.engine.with_frequencies, distinct(found, masses_Da, _KEEP_EV, self.effort.kept), self.threads
        )

    def larger(self, molecule: Any, smaller: list[Ion], size: int) -> list[Ion]:
        walks = in_parallel(lambda n: self.walk(molecule, smaller[n % len(smaller)], size, n), range(2), self.threads)
        masses = np.append(smaller[0].masses_Da, self.solvent.masses_Da)
        poses = distinct((pose for walk in walks for pose in walk), masses, _SCREEN_EV, self.effort.optimised)
        return self.minima(molecule, [pose.positions_A for pose in poses], smaller[0], masses)


def _solvent(modifier: str, engine: Engine) -> tuple[Any, Ion]:
    try:
        molecule = Chem.AddHs(parse_smiles(MODIFIERS.get(modifier.lower(), modifier))[0])
    except InputError:
        raise unknown("modifier", modifier, MODIFIERS, "or give a SMILES") from None
    if Chem.GetFormalCharge(molecule) or not 1 < molecule.GetNumAtoms() <= 30:
        raise InputError("A modifier must be a neutral molecule of 2 to 30 atoms.")
    pose = min(
        (mechanics.relax(molecule, shape) for shape in mechanics.embed(molecule, 8, 0)), key=lambda pose: pose.energy_eV
    )
    start = replace(ion_of_molecule(molecule, pose.positions_A, 0), name=modifier)
    if (ion := engine.optimised(start, mechanics.stiffness(molecule, pose.positions_A), 1e-3, 200)) is None:
        raise InputError(f"The calculation for {modifier} did not converge. Check the SMILES.")
    return molecule, engine.with_frequencies(ion)


def find_clusters(
    ion: Ion | Ensemble,
    modifier: str,
    *,
    modifier_percent: float = 1.5,
    temperature_K: float = 298.0,
    pressure_Pa: float = ATMOSPHERE_PA,
    effort: str = "quick",
    seed: int = 0,
    threads: int | None = None,
    progress: Callable[[float], None] | None = None,
) -> ClusterSet:
    """Add molecules of `modifier`, a name or a SMILES, until the largest cluster is scarce at these conditions."""
    if effort not in _EFFORTS:
        raise unknown("effort", effort, _EFFORTS)
    if not isinstance(ion, Ion | Ensemble):
        raise InputError("Clusters need a structure. Give a file or a SMILES with `modifier=`.")
    fraction = number("modifier's concentration", modifier_percent, 0, 100, "percent") / 100
    state = number("temperature", temperature_K, 1, unit="K"), number("pressure", pressure_Pa, 1e-3, unit="Pa")
    weights = ion.weights(state[0]) if isinstance(ion, Ensemble) else np.ones(1)
    ranked, engine = [conformers_of(ion)[i] for i in np.argsort(-weights)], Engine()
    with quiet_rdkit():
        if not mmff94_properties(molecule := perceive(ranked[0])):
            raise InputError(f"MMFF94 cannot type {ion.name}, so its clusters cannot be searched. Supply your own.")
        solvent_molecule, solvent = _solvent(modifier, engine)
        level = _EFFORTS[effort]
        growth = _Growth(solvent, solvent_molecule, level, whole_number("seed", seed, 0), thread_count(threads), engine)
        starts = [one.positions_A for one in ranked[: level.optimised] if not bond_changes(molecule, one)]
        every = latest = growth.minima(molecule, starts, ranked[0], ranked[0].masses_Da)
        for size in range(1, level.largest + 1):
            molecule = Chem.CombineMols(molecule, solvent_molecule)
            Chem.SanitizeMol(molecule)
            every = every + (latest := growth.larger(molecule, latest, size))
            notes = ion.notes + (ranked[0].warnings[:1] if ranked[0].charge_assumed else ())
            found = replace(ClusterSet.build(solvent, every, name=f"{ion.name} + {modifier}"), notes=notes)
            vapour = Vapour(found, fraction, *state)
            if vapour.by_size(vapour.at_rest())[-1] < SCARCE:
                break
            if progress:
                progress(size / (size + 1))
    return found
