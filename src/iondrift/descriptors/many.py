"""Predictions for a long list, a stretch at a time."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from iondrift.chemistry.species import species_of
from iondrift.compute.processes import in_processes
from iondrift.core.cores import thread_count
from iondrift.core.errors import InputError
from iondrift.core.progress import Progress
from iondrift.descriptors.instrument_scale import InstrumentScale
from iondrift.descriptors.library import Library
from iondrift.descriptors.model import Asked, DescriptorModel
from iondrift.descriptors.prediction import Prediction
from iondrift.io.tables.smiles_lists import MoleculeRow

AT_A_TIME = 500
_FOR_A_PROCESS = 1500  # so many are worth the second that it takes to start


def processes_for(count: int, threads: int | None) -> int:
    return min(thread_count(threads), count // _FOR_A_PROCESS)


class Stretch(NamedTuple):
    predictions: list[Prediction]
    failures: list[tuple[str, str]]  # the place, and the reason


class CcsPredictor(NamedTuple):
    model: DescriptorModel
    scale: Library | InstrumentScale | None = None
    adducts: tuple[str, ...] = ()  # for the entries that have none

    def of_ions(self, asked: list[Asked]) -> list[Prediction]:
        predictions = list(self.model._predictions(asked))
        if self.scale is None:
            return predictions
        return [self.scale.applied(one, ion.species) for one, ion in zip(predictions, asked, strict=True)]

    def of_entries(self, entries: Sequence[MoleculeRow]) -> Stretch:
        asked, failures = [], []
        for entry in entries:
            if entry.problem:
                failures.append((entry.place, entry.problem))
                continue
            for adduct in entry.adducts(self.adducts):
                try:
                    asked.append(
                        Asked(species_of(entry.smiles, adduct), entry.smiles, adduct, entry.name, entry.own_columns)
                    )
                except InputError as error:
                    failures.append((entry.place, str(error)))
        return Stretch(self.of_ions(asked), failures)

    def stretches(self, entries: Sequence[MoleculeRow], threads: int | None, progress: Progress) -> Iterator[Stretch]:
        firsts = range(0, len(entries), AT_A_TIME)
        parts = (entries[first : first + AT_A_TIME] for first in firsts)
        processes = processes_for(len(entries), threads)
        progress(0)
        for done, stretch in enumerate(in_processes(self.of_entries, parts, processes), start=1):
            progress(done / len(firsts))
            yield stretch
