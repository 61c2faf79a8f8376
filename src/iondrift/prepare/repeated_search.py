"""The search `annealing 2`: correct each protomer's energy, and repeat the annealing until the repeats agree."""

import contextlib
import functools
import math
from dataclasses import dataclass, replace
from itertools import chain
from typing import ClassVar, NamedTuple

import numpy as np

from iondrift.chemistry.editing import ProtomerCandidate
from iondrift.model.ion import Ion
from iondrift.model.populations import averaged_weights, by_protomer_and_weight, jackknife_weights, searches_of
from iondrift.model.settings import USUAL_PRECISION_PERCENT
from iondrift.prepare.conformers.annealing import ROOM_K
from iondrift.prepare.conformers.generator import ConformerGenerator
from iondrift.prepare.conformers.populations import size_estimate
from iondrift.prepare.energy.model import CalculationError, attempted
from iondrift.prepare.parallel import in_parallel
from iondrift.prepare.protomer_search import ProtomerSearch
from iondrift.prepare.single_search import LISTED_EV, MINOR_CONFORMERS, SearchOutcome, SingleSearch

_POPULATED_EV = 0.3  # above the lowest protomer
_FEWEST_REPEATS, _USUAL_MOST_BATCHES, _MOST_REPEATS = 4, 8, 64
_MOST_FOR_HALF_A_BATCH = 12  # the flexibility up to which eight replicas make a quick search
_SAME_MINIMUM_EV = 0.003
_CCS_PER_SIZE = 1.0  # the relative change of the CCS, over that of the size estimate


class _Repeat(NamedTuple):
    number: int
    screened: ProtomerSearch
    found: ProtomerSearch  # with the minima of this repeat


def _share_a_minimum(first: ProtomerSearch, second: ProtomerSearch) -> bool:
    """Whether two searches are of one protomer, and have the same lowest minimum."""
    gap_eV = abs(first.minima.energies_eV.min() - second.minima.energies_eV.min())
    return first.candidate is second.candidate and bool(gap_eV <= _SAME_MINIMUM_EV)


@dataclass(frozen=True)
class RepeatedSearch(SingleSearch):
    """Each repeat starts afresh, so their scatter shows the error of the search."""

    tries_further_protomers: ClassVar[bool] = True
    accuracy: ClassVar[float] = 100.0  # it leaves 0.003 e in a charge, and saves a quarter of the time

    @property
    def _first_label(self) -> int:
        """Labels differ between seeds, so that their ensembles can be joined."""
        return self.run.seed % 2**32 * _MOST_REPEATS

    def _listed_protomers(self, candidates: list[ProtomerCandidate]) -> list[ProtomerSearch]:
        """The screened protomers that are worth listing, by their corrected energies. The form in water always is."""
        screened = self._for_each(self._screen, candidates, candidates)
        corrected = [replace(one, correction_eV=self.model.site_correction_eV(one.candidate.sites)) for one in screened]
        intact = [one for one in corrected if one.keeps_its_bonds] or corrected
        lowest = min(intact, key=lambda one: one.energy_eV)
        listed = [one for one in intact if one.energy_eV < lowest.energy_eV + LISTED_EV]
        for one in corrected:
            if one.candidate.in_water and not any(other.candidate.in_water for other in listed):
                listed.append(one if one.keeps_its_bonds else one.with_energy(among_several=False))
        return sorted(listed, key=lambda one: one.energy_eV)

    def _annealed(self, screened: ProtomerSearch, repeats: range) -> list[_Repeat]:
        """More searches of a protomer, in one batch of replicas. The parts of a complex are put together anew."""
        random, generator = self._random_stream(3, repeats.start), screened.generator
        if generator.is_complex:
            generator = ConformerGenerator.of(screened.candidate.molecule, self.effort.embeddings, random)
        searches = generator.annealed_searches(len(repeats), self.effort.length, random)
        found = [replace(screened, generator=generator, minima=minima) for minima in searches]
        return [_Repeat(number, screened, one) for number, one in zip(repeats, found, strict=False)]

    def _with_own_charges(self, repeat: _Repeat, *, competes: bool) -> ProtomerSearch:
        """A repeat with the charges of its lowest minimum, and if protomers compete with its energy too."""
        if _share_a_minimum(repeat.found, repeat.screened):
            return repeat.found
        if not competes:
            return repeat.found.with_new_charges()
        again = repeat.found.with_energy(among_several=True)
        return again if again.keeps_its_bonds else repeat.found

    def _repeats(self, populated: list[ProtomerSearch], numbers: range, per_batch: int) -> list[Ion]:
        """The conformers that these repeats find, of each populated protomer. A repeat that fails finds none."""
        threads = self.run.workers.threads
        batches = [(one, range(first, first + per_batch)) for first in numbers[::per_batch] for one in populated]
        repeats = list(chain.from_iterable(in_parallel(lambda batch: self._annealed(*batch), batches, threads)))
        # The energy model is the slowest step, so repeats that reach one minimum share its calculation.
        firsts = [
            next(i for i, other in enumerate(repeats) if _share_a_minimum(one.found, other.found)) for one in repeats
        ]
        distinct = sorted(set(firsts))
        charged = attempted(functools.partial(self._with_own_charges, competes=len(populated) > 1))
        by_first = dict(zip(distinct, in_parallel(charged, [repeats[i] for i in distinct], threads), strict=True))

        def conformers(place: int) -> list[Ion]:
            """The representative conformers of one repeat."""
            repeat, shared = repeats[place], by_first[firsts[place]]
            if isinstance(shared, CalculationError):
                return []
            found = replace(repeat.found, lowest=shared.lowest).conformers(self.effort.conformers // (1 + per_batch))
            return [replace(ion, search=self._first_label + repeat.number) for ion in found]

        outcomes = in_parallel(attempted(conformers), range(len(repeats)), threads)
        return [ion for ions in outcomes if isinstance(ions, list) for ion in ions]

    def _repeats_needed(self, conformers: list[Ion], per_batch: int) -> int:
        """How many repeats would bring the search's error to the precision, judged by the conformers' sizes."""
        done = len(searches_of(conformers))
        if done < 2:
            return done
        sizes = np.array([size_estimate(ion.positions_A) for ion in conformers])
        means = np.log(jackknife_weights(conformers, ROOM_K, self.energy_errors) @ sizes)
        error_percent = 100 * _CCS_PER_SIZE * math.sqrt((done - 1) * means.var())
        most = per_batch * _USUAL_MOST_BATCHES * (USUAL_PRECISION_PERCENT / self.run.precision_percent) ** 2
        return math.ceil(min(done * (error_percent / self.run.precision_percent) ** 2, most, _MOST_REPEATS))

    def _minor_conformers(self, protomers: list[ProtomerSearch]) -> list[Ion]:
        """A few conformers of each protomer that has no repeats, from its screening."""
        candidates, found = [one.candidate for one in protomers], []
        with contextlib.suppress(CalculationError):  # a warning has named each that failed
            found = self._for_each(lambda one: one.conformers(MINOR_CONFORMERS), protomers, candidates)
        return [replace(ion, search=-1 - self._first_label) for conformers in found for ion in conformers]

    def conformers(self, candidates: list[ProtomerCandidate]) -> SearchOutcome:
        """The representative conformers of all the protomers and repeats, the most populated first."""
        protomers = self._listed_protomers(candidates if self.model.ranks_protomers else candidates[:1])
        populated = [one for one in protomers if one.energy_eV < protomers[0].energy_eV + _POPULATED_EV]
        self.run.progress(0.2)
        flexibility = max(one.generator.flexibility for one in populated)
        first = _FEWEST_REPEATS if flexibility > 1 else 1
        per_batch = 2 if 1 < flexibility <= _MOST_FOR_HALF_A_BATCH and self.effort.length == 1 else 1
        ions = self._repeats(populated, range(first), per_batch)
        self.run.progress(0.55)
        ions += self._repeats(populated, range(first, self._repeats_needed(ions, per_batch)), per_batch)
        self.run.progress(0.9)
        ions += self._minor_conformers([one for one in protomers if one.smiles not in {ion.protomer for ion in ions}])
        if not ions:
            raise CalculationError(self.warnings[-1])
        weights = averaged_weights(ions, ROOM_K, self.energy_errors)
        return SearchOutcome(protomers, by_protomer_and_weight(ions, weights))
