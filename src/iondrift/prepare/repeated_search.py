"""The search `annealing 2`: correct each protomer's energy, and repeat the annealing until the repeats agree."""

import contextlib
import math
from dataclasses import dataclass, replace
from typing import ClassVar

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
_FEWEST_REPEATS, _USUAL_MOST_REPEATS, _MOST_REPEATS = 4, 8, 64
_SAME_MINIMUM_EV = 0.003
_CCS_PER_SIZE = 1.0  # the relative change of the CCS, over that of the size estimate


@dataclass(frozen=True)
class RepeatedSearch(SingleSearch):
    """Each repeat starts afresh, so their scatter shows the error of the search."""

    tries_further_protomers: ClassVar[bool] = True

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

    def _repeat(self, screened: ProtomerSearch, repeat: int, *, competes: bool) -> list[Ion]:
        """One more search of a protomer. The parts of a complex are put together anew."""
        random, generator = self._random_stream(3, repeat), screened.generator
        if generator.is_complex:
            generator = ConformerGenerator.of(screened.candidate.molecule, self.effort.embeddings, random)
        found = replace(screened, generator=generator, minima=generator.annealed_minima(self.effort.length, random))
        is_new_minimum = abs(found.minima.energies_eV.min() - screened.minima.energies_eV.min()) > _SAME_MINIMUM_EV
        if is_new_minimum and competes:
            again = found.with_energy(among_several=True)
            found = again if again.keeps_its_bonds else found
        elif is_new_minimum:
            found = found.with_new_charges()
        return [
            replace(ion, search=self._first_label + repeat) for ion in found.conformers(self.effort.conformers // 2)
        ]

    def _repeats(self, populated: list[ProtomerSearch], repeats: range) -> list[Ion]:
        """The conformers that these repeats find, of each populated protomer. A repeat that fails finds none."""
        tasks = [(one, repeat) for repeat in repeats for one in populated]

        def search(task: tuple[ProtomerSearch, int]) -> list[Ion]:
            """One repeat of one protomer."""
            return self._repeat(*task, competes=len(populated) > 1)

        found = in_parallel(attempted(search), tasks, self.run.workers.threads)
        return [ion for conformers in found if isinstance(conformers, list) for ion in conformers]

    def _repeats_needed(self, conformers: list[Ion]) -> int:
        """How many repeats would bring the search's error to the precision, judged by the conformers' sizes."""
        done = len(searches_of(conformers))
        if done < 2:
            return done
        sizes = np.array([size_estimate(ion.positions_A) for ion in conformers])
        means = np.log(jackknife_weights(conformers, ROOM_K, self.energy_errors) @ sizes)
        error_percent = 100 * _CCS_PER_SIZE * math.sqrt((done - 1) * means.var())
        most = _USUAL_MOST_REPEATS * (USUAL_PRECISION_PERCENT / self.run.precision_percent) ** 2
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
        first = _FEWEST_REPEATS if any(one.generator.flexibility > 1 for one in populated) else 1
        ions = self._repeats(populated, range(first))
        self.run.progress(0.55)
        ions += self._repeats(populated, range(first, self._repeats_needed(ions)))
        self.run.progress(0.9)
        ions += self._minor_conformers([one for one in protomers if one.smiles not in {ion.protomer for ion in ions}])
        if not ions:
            raise CalculationError(self.warnings[-1])
        weights = averaged_weights(ions, ROOM_K, self.energy_errors)
        return SearchOutcome(protomers, by_protomer_and_weight(ions, weights))
