"""Predictions for a long list of molecules, in chunks and in parallel."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from iondrift.chemistry.species import other_mz_warnings, species_of
from iondrift.compute.processes import in_processes
from iondrift.core.cores import thread_count
from iondrift.core.errors import InputError
from iondrift.core.progress import Progress
from iondrift.descriptors.instrument_scale import InstrumentScale
from iondrift.descriptors.library import Library
from iondrift.descriptors.model import DescriptorModel, IonQuery
from iondrift.descriptors.prediction import Prediction
from iondrift.io.tables.smiles_lists import MoleculeRow

CHUNK_SIZE = 500
_MIN_PER_PROCESS = 1500  # enough to repay the second that a process takes to start


def processes_for(count: int, threads: int | None) -> int:
    """How many worker processes are worth starting for `count` molecules."""
    return min(thread_count(threads), count // _MIN_PER_PROCESS)


class PredictionChunk(NamedTuple):
    """The results for one chunk of the list."""

    predictions: list[Prediction]
    failures: list[tuple[str, str]]  # the place, and the reason
    has_result: list[bool]  # for each entry


class CcsPredictor(NamedTuple):
    """A descriptor model, with the scale to which its predictions are shifted."""

    model: DescriptorModel
    scale: Library | InstrumentScale | None = None
    adducts: tuple[str, ...] = ()  # for the entries that have none

    def of_ions(self, queries: list[IonQuery]) -> list[Prediction]:
        predictions = list(self.model._predictions(queries))
        if self.scale is None:
            return predictions
        return [self.scale.applied(one, ion.species) for one, ion in zip(predictions, queries, strict=True)]

    def of_entries(self, entries: Sequence[MoleculeRow]) -> PredictionChunk:
        """Predict each adduct of each row, and collect the failures."""
        queries: list[IonQuery] = []
        failures, has_result = [], []
        for entry in entries:
            earlier = len(queries)
            if entry.problem:
                failures.append((entry.place, entry.problem))
            for adduct in () if entry.problem else entry.adducts(self.adducts):
                try:
                    species = species_of(entry.smiles, adduct)
                    if other_mz := other_mz_warnings(species, entry.mz):
                        species = replace(species, warnings=species.warnings + other_mz)
                    queries.append(IonQuery(species, entry.smiles, adduct, entry.name, entry.own_columns))
                except InputError as error:
                    failures.append((entry.place, str(error)))
            has_result.append(len(queries) > earlier)
        return PredictionChunk(self.of_ions(queries), failures, has_result)

    def chunks(
        self, entries: Sequence[MoleculeRow], threads: int | None, progress: Progress
    ) -> Iterator[PredictionChunk]:
        """Yield the predictions chunk by chunk, in the order of the entries."""
        starts = range(0, len(entries), CHUNK_SIZE)
        parts = ([entry._replace(row=None) for entry in entries[start : start + CHUNK_SIZE]] for start in starts)
        processes = processes_for(len(entries), threads)
        progress(0)
        for start, chunk in zip(starts, in_processes(self.of_entries, parts, processes), strict=True):
            for entry, has_result in zip(entries[start : start + CHUNK_SIZE], chunk.has_result, strict=True):
                if entry.row:
                    entry.row.enter(used=has_result)
            progress(min((start + CHUNK_SIZE) / len(entries), 1))
            yield chunk
