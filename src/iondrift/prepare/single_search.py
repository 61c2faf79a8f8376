"""The search `annealing 1`: screen the protomers, and anneal the populated ones once."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import ClassVar, NamedTuple

import numpy as np
from rdkit import Chem

from iondrift.chemistry.editing import ProtomerCandidate
from iondrift.core.progress import silent, subprogress
from iondrift.model.ion import Ion
from iondrift.model.protocol import EnergyErrors
from iondrift.model.settings import Run
from iondrift.prepare.conformers.annealing import Minima
from iondrift.prepare.conformers.generator import ConformerGenerator
from iondrift.prepare.energy.model import CalculationError, EnergyModel, Item, Outcome, attempted, successes
from iondrift.prepare.energy.optimisation import USUAL_ACCURACY
from iondrift.prepare.parallel import in_parallel
from iondrift.prepare.protomer_search import ProtomerSearch


class SearchEffort(NamedTuple):
    """How much a search tries."""

    protomers: int  # that are screened
    window_eV: float  # within which the rules propose those
    embeddings: int  # starting geometries that RDKit builds
    batches: int  # of sixteen replicas
    length: float  # of each annealing, over the usual
    conformers: int  # that are kept of each populated protomer


EFFORTS = {"quick": SearchEffort(4, 0.65, 3, 2, 1.0, 6), "thorough": SearchEffort(12, 1.5, 16, 4, 3.0, 16)}
_SCREENING_LENGTH = 0.2  # of an annealing
_POPULATED_EV = 0.08  # above the lowest protomer
LISTED_EV = 1.0  # electrospray traps benzocaine's anilinium protomer, which GFN2-xTB puts 0.85 eV up
MINOR_CONFORMERS = 2  # that are kept of a protomer that is not populated
RIGID_FLEXIBILITY = 3  # up to this, one batch of replicas finds every conformer


class SearchOutcome(NamedTuple):
    protomers: list[ProtomerSearch]  # the lowest first
    conformers: list[Ion]


@dataclass(frozen=True)
class SingleSearch:
    """The steps of the search for one ion."""

    tries_further_protomers: ClassVar[bool] = False
    accuracy: ClassVar[float] = USUAL_ACCURACY  # of the energy model
    charge: int
    model: EnergyModel
    energy_errors: EnergyErrors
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
        is_flexible = generator.flexibility > RIGID_FLEXIBILITY and generator.mechanics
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
        return ProtomerSearch(candidate, generator, self.charge, self.model, minima, self.accuracy).with_energy(
            among_several=True
        )

    def _search_alone(self, candidate: ProtomerCandidate) -> ProtomerSearch:
        """Anneal the only protomer in full, with no screening."""
        generator = ConformerGenerator.of(candidate.molecule, self.effort.embeddings, self._random_stream(0))
        minima = self._annealed_minima(generator, 0.05, 0.9)
        return ProtomerSearch(candidate, generator, self.charge, self.model, minima, self.accuracy).with_energy(
            among_several=False
        )

    def _ranked_protomers(self, candidates: list[ProtomerCandidate]) -> list[ProtomerSearch]:
        """The protomers that are worth listing, the lowest first. The populated ones are annealed in full."""
        if len(candidates) == 1 or not self.model.ranks_protomers:  # the rules then decide
            return [self._search_alone(candidates[0])]
        screened = self._for_each(self._screen, candidates, candidates)
        ranked = sorted([one for one in screened if one.keeps_its_bonds] or screened, key=lambda one: one.energy_eV)
        listed = [one for one in ranked if one.energy_eV < ranked[0].energy_eV + LISTED_EV]
        populated = [one for one in listed if one.energy_eV < ranked[0].energy_eV + _POPULATED_EV]
        marks = np.linspace(0.3, 0.95, len(populated) + 1)
        for place, one in enumerate(populated):
            listed[place] = replace(one, minima=self._annealed_minima(one.generator, marks[place], marks[place + 1]))
        return listed

    def conformers(self, candidates: list[ProtomerCandidate]) -> SearchOutcome:
        """The representative conformers of all the protomers, the lowest in free energy first."""
        protomers = self._ranked_protomers(candidates)

        def conformers_of_protomer(protomer: ProtomerSearch) -> list[Ion]:
            """One protomer's representative conformers: fewer if it is hardly populated."""
            is_minor = protomer.energy_eV >= protomers[0].energy_eV + _POPULATED_EV
            return protomer.conformers(MINOR_CONFORMERS if is_minor else self.effort.conformers)

        found = self._for_each(conformers_of_protomer, protomers, [one.candidate for one in protomers])
        ions = [ion for conformers in found for ion in conformers]
        return SearchOutcome(protomers, sorted(ions, key=lambda ion: ion.energy_eV or 0.0))
