"""The search for an ion's protomers and conformers."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from rdkit import Chem

from iondrift.chemistry.editing import ProtomerCandidate
from iondrift.chemistry.perception import quiet_rdkit
from iondrift.chemistry.species import species_of
from iondrift.core.errors import unknown
from iondrift.core.progress import silent, subprogress
from iondrift.model.ensemble import Ensemble
from iondrift.model.ion import Conditions, Ion
from iondrift.model.protocol import protocol_for, protocol_of_forcefield
from iondrift.model.settings import Run
from iondrift.prepare.conformers.annealing import Minima
from iondrift.prepare.conformers.generator import ConformerGenerator
from iondrift.prepare.energy.model import CalculationError, EnergyModel, Item, Outcome, attempted, successes
from iondrift.prepare.energy.models import default_energy_model
from iondrift.prepare.energy.xtb import XTB
from iondrift.prepare.identity import identity_warnings
from iondrift.prepare.parallel import in_parallel
from iondrift.prepare.protomer_search import ProtomerSearch
from iondrift.prepare.protomers.candidates import candidate_protomers


class SearchEffort(NamedTuple):
    """How much a search tries."""

    protomers: int  # that are screened
    window_eV: float  # within which the rules propose those
    embeddings: int  # starting geometries that RDKit builds
    batches: int  # of sixteen replicas
    length: float  # of each annealing, over the usual
    conformers: int  # that are kept of each populated protomer


EFFORTS = {"quick": SearchEffort(4, 0.65, 3, 2, 1.0, 6), "thorough": SearchEffort(12, 1.5, 16, 4, 3.0, 16)}
ROUGHLY_SEARCHED = "MMFF94 cannot describe this ion, so a simpler model proposed its conformers, and may miss the best."
_SCREENING_LENGTH = 0.2  # of an annealing
_POPULATED_EV = 0.08  # above the lowest protomer
_LISTED_EV = 1.0  # electrospray traps benzocaine's anilinium protomer, which GFN2-xTB puts 0.85 eV up
_MINOR_CONFORMERS = 2  # that are kept of a protomer that is not populated
_RIGID_FLEXIBILITY = 3  # up to this, one batch of replicas finds every conformer
_MOST_VALIDATED_MZ = 900


@dataclass(frozen=True, kw_only=True)
class SearchSettings:
    effort: str = "quick"
    name: str | None = None
    all_parts: bool = False
    energy_model: EnergyModel | None = None  # None for the default

    def __post_init__(self) -> None:
        """Refuse an unknown effort."""
        if self.effort not in EFFORTS:
            raise unknown("effort", self.effort, EFFORTS)


@dataclass(frozen=True)
class _Search:
    """The steps of the search for one ion."""

    charge: int
    model: EnergyModel
    effort: SearchEffort
    run: Run
    warnings: list[str] = field(default_factory=list)

    def _for_each(
        self, work: Callable[[Item], Outcome], items: list[Item], protomers: list[ProtomerCandidate]
    ) -> list[Outcome]:
        """Call `work` on the item of each protomer. One whose calculation fails is named in a warning."""
        outcomes = in_parallel(attempted(work), items, self.run.workers.threads)
        for protomer, outcome in zip(protomers, outcomes, strict=True):
            if isinstance(outcome, CalculationError):
                smiles = Chem.MolToSmiles(Chem.Mol(protomer.molecule))
                self.warnings.append(f"The protomer {smiles} is left out, though it may be the lowest. {outcome}")
        return successes(outcomes)

    def _random_stream(self, *labels: int) -> np.random.Generator:
        """An independent random generator for one step of the search, which `labels` numbers, from the run's seed."""
        return np.random.default_rng([self.run.seed, *labels])

    def _annealed_minima(self, generator: ConformerGenerator, start: float, stop: float) -> Minima:
        """Anneal each batch of replicas, and pool their minima. The progress goes from `start` to `stop`."""
        is_flexible = generator.flexibility > _RIGID_FLEXIBILITY and generator.mechanics
        batches = self.effort.batches if is_flexible else 1

        def anneal_batch(batch: int) -> Minima:
            """Anneal one batch. Only the last reports its progress."""
            progress = subprogress(self.run.progress, start, stop) if batch == batches - 1 else silent
            return generator.annealed_minima(self.effort.length, self._random_stream(1, batch), progress)

        found = in_parallel(anneal_batch, range(batches), self.run.workers.threads)
        return Minima(*map(np.concatenate, zip(*found, strict=True)))

    def _screen(self, candidate: ProtomerCandidate) -> ProtomerSearch:
        """Anneal one of several protomers briefly, for an energy that ranks it."""
        generator = ConformerGenerator.of(candidate.molecule, self.effort.embeddings, self._random_stream(0))
        minima = generator.annealed_minima(_SCREENING_LENGTH * self.effort.length, self._random_stream(2))
        return ProtomerSearch(candidate, generator, self.charge, self.model, minima).with_energy(among_several=True)

    def _search_alone(self, candidate: ProtomerCandidate) -> ProtomerSearch:
        """Anneal the only protomer in full, with no screening."""
        generator = ConformerGenerator.of(candidate.molecule, self.effort.embeddings, self._random_stream(0))
        minima = self._annealed_minima(generator, 0.05, 0.9)
        return ProtomerSearch(candidate, generator, self.charge, self.model, minima).with_energy(among_several=False)

    def ranked_protomers(self, candidates: list[ProtomerCandidate]) -> list[ProtomerSearch]:
        """The protomers that are worth listing, the lowest first. The populated ones are annealed in full."""
        if len(candidates) == 1 or not self.model.ranks_protomers:  # the rules then decide
            return [self._search_alone(candidates[0])]
        screened = self._for_each(self._screen, candidates, candidates)
        ranked = sorted([one for one in screened if one.keeps_its_bonds] or screened, key=lambda one: one.energy_eV)
        listed = [one for one in ranked if one.energy_eV < ranked[0].energy_eV + _LISTED_EV]
        populated = [one for one in listed if one.energy_eV < ranked[0].energy_eV + _POPULATED_EV]
        marks = np.linspace(0.3, 0.95, len(populated) + 1)
        for place, one in enumerate(populated):
            listed[place] = replace(one, minima=self._annealed_minima(one.generator, marks[place], marks[place + 1]))
        return listed

    def all_conformers(self, protomers: list[ProtomerSearch]) -> list[Ion]:
        """The representative conformers of all the protomers, the lowest in free energy first."""

        def conformers_of_protomer(protomer: ProtomerSearch) -> list[Ion]:
            """One protomer's representative conformers: fewer if it is hardly populated."""
            is_minor = protomer.energy_eV >= protomers[0].energy_eV + _POPULATED_EV
            return protomer.conformers(_MINOR_CONFORMERS if is_minor else self.effort.conformers)

        found = self._for_each(conformers_of_protomer, protomers, [one.candidate for one in protomers])
        return sorted((ion for conformers in found for ion in conformers), key=lambda ion: ion.energy_eV or 0.0)


def _with_protocol(ion: Ion, model: EnergyModel, effort: str) -> Ion:
    """The ion labelled with the protocol that made it, and with that protocol's force field as its default."""
    protocol = replace(protocol_for(model.name), effort=effort).with_parts(charges=ion.charge_source)
    fitted = protocol.forcefield if protocol_of_forcefield(protocol.forcefield) else None
    return replace(ion, protocol=protocol, conditions=Conditions(forcefield=fitted))


def fallback_warnings(model: EnergyModel) -> list[str]:
    """The warning for a search whose energy model cannot rank protomers."""
    if model.ranks_protomers:
        return []
    problem = (
        f"Without GFN2-xTB, the geometries, energies and charges are {model.name}'s, and protons are placed by rule."
    )
    return [f"{problem} The CCS is less reliable, and has no 90% interval. {XTB.why_missing() or ''}".strip()]


def search_conformers(smiles: str, adduct: str | None, settings: SearchSettings, run: Run) -> Ensemble:
    """Find an ion's likely protomers and their conformers, with charges and energies."""
    effort = EFFORTS[settings.effort]
    model = settings.energy_model or default_energy_model()
    model.require("for this search", "leave out `calculator=`")
    run.progress(0)
    with quiet_rdkit():
        species = species_of(smiles, adduct, all_parts=settings.all_parts)
        candidates = candidate_protomers(species, effort.protomers, effort.window_eV)
        search = _Search(species.adduct.charge, model, effort, run)
        protomers = search.ranked_protomers(candidates.protomers)
        conformers = search.all_conformers(protomers)
    warnings = [*candidates.warnings, *search.warnings, *fallback_warnings(model)]
    generator = protomers[0].generator
    if not generator.has_mmff94 and generator.flexibility > _RIGID_FLEXIBILITY:
        warnings.append(ROUGHLY_SEARCHED)
    if species.mz > _MOST_VALIDATED_MZ:
        warnings.append(f"The search and its interval are tested only up to m/z {_MOST_VALIDATED_MZ}.")
    name = settings.name or f"{smiles.strip()} {adduct or ''}".strip()
    ensemble = Ensemble.build(replace(_with_protocol(ion, model, settings.effort), name=name) for ion in conformers)
    warnings += identity_warnings(species, ensemble, {one.smiles: one.candidate.molecule for one in protomers})
    return replace(ensemble, notes=tuple(warnings))
