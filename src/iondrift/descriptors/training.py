"""Train the descriptor model on a table, and size its intervals on molecules left out."""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls

from iondrift.chemistry.molecules import composition, skeleton
from iondrift.chemistry.species import Species, species_of
from iondrift.core.errors import InputError
from iondrift.core.progress import Progress
from iondrift.core.units import Array
from iondrift.core.version import VERSION
from iondrift.descriptors.features import emphasis, features
from iondrift.descriptors.model import Accuracy, DescriptorModel, Facts
from iondrift.descriptors.regression import regress
from iondrift.io.tables import quantities as q
from iondrift.io.tables.roles import ColumnChoices
from iondrift.io.tables.smiles_lists import molecule_texts
from iondrift.io.tables.table import Table, TableSource, read_table
from iondrift.model.settings import Run

LEAST_MOLECULES = 20
MAX_ROWS = 30_000

_FOLDS = 5
_FAMILIAR = 5  # an element or an adduct is known once this many molecules have it


@dataclass(frozen=True, kw_only=True)
class TrainingSettings:
    gas: str | None = None
    citations: tuple[str, ...] = ()
    columns: ColumnChoices | None = None


class _Example(NamedTuple):
    row: int
    species: Species
    skeleton: str


def _examples(table: Table) -> tuple[list[_Example], list[str]]:
    """The usable rows, and a note on each of the others."""
    examples, notes = [], []
    columns = zip(molecule_texts(table), table.texts(q.ADDUCT), table.texts_or(q.SKELETON), strict=True)
    for row, (smiles, adduct, group) in enumerate(columns):
        try:
            examples.append(_Example(row, species_of(smiles, adduct), group or skeleton(smiles)))
        except InputError as error:
            notes.append(f"Left out {table.error(row, str(error))}")
    return examples, notes


def _familiar(pairs: set[tuple[str, str]]) -> list[str]:
    """Of pairs of a name and a skeleton, the names that come with enough skeletons."""
    counts = Counter(name for name, _ in pairs)
    return sorted(name for name, count in counts.items() if count >= _FAMILIAR)


def _left_out(descriptors: Array, log_ccs: Array, folds: Array, progress: Progress) -> tuple[Array, Array]:
    """With its fold left out: each row's miss in ln CCS, and its distance from the training ions."""
    misses, distances = np.zeros((2, len(log_ccs)))
    for fold in range(_FOLDS):
        progress(fold / (_FOLDS + 1))
        out = folds == fold
        regression = regress(descriptors[~out], log_ccs[~out], emphasis(descriptors.shape[1]))
        values, distances[out] = regression(descriptors[out])
        misses[out] = values - log_ccs[out]
    return misses, distances


def _accuracy(misses: Array, distances: Array) -> Accuracy:
    """The errors, and a conformal interval that widens with the distance from the training ions."""
    sizes = np.abs(misses)
    percent = 100 * np.abs(np.expm1(misses))
    scale, _ = nnls(np.column_stack([np.ones(len(sizes)), distances]), sizes)
    scale[0] = max(scale[0], 0.3 * sizes.mean(), 1e-9)  # even a known ion's next measurement will differ
    levels = np.minimum(np.array([0.6827, 0.9]) * (1 + 1 / len(sizes)), 1)
    return Accuracy(
        median_error_percent=float(np.median(percent)),
        mean_error_percent=float(percent.mean()),
        scale=scale.tolist(),
        factors_68_90=np.quantile(sizes / (scale[0] + scale[1] * distances), levels).tolist(),
        farthest=float(np.quantile(distances, 0.99)),
    )


def train_model(source: TableSource, settings: TrainingSettings, run: Run) -> tuple[DescriptorModel, list[str]]:
    """The model, and notes on the table. The model's own copy of those names no folder, since models are shared."""
    table = read_table(source, (q.SMILES, q.INCHI, q.ADDUCT, q.CCS), columns=settings.columns)
    gas, table = q.gas_and_table(table, settings.gas)
    measured = table.numbers(q.CCS)
    if len(measured) > MAX_ROWS:
        raise table.error(None, f"the model takes at most {MAX_ROWS:,} rows. Give a part of the table.")
    examples, left_out = _examples(table)
    notes = table.notes + left_out
    skeletons, owners = np.unique([one.skeleton for one in examples], return_inverse=True)
    if len(skeletons) < LEAST_MOLECULES:
        shortfall = f"{len(skeletons)} molecules are usable, and a model needs {LEAST_MOLECULES}. Add more."
        raise table.error(None, shortfall)

    descriptors = np.array([features(one.species) for one in examples])
    log_ccs = np.log(measured[[one.row for one in examples]])
    shuffled = np.random.default_rng(run.seed).permutation(len(skeletons))
    misses, distances = _left_out(descriptors, log_ccs, shuffled[owners] % _FOLDS, run.progress)
    worst = np.abs(misses).argmax()
    if abs(misses[worst]) > np.log(2):
        notes.append(str(table.error(examples[worst].row, "this CCS is far from what the others suggest. Check it.")))

    masses_Da = [one.species.mass_Da for one in examples]
    elements = {(symbol, one.skeleton) for one in examples for symbol in composition(one.species.molecule)}
    facts: Facts = {
        "name": Path(source).name if isinstance(source, str | Path) else "table",
        "program": f"iondrift {VERSION}",
        "gas": gas.name,
        "rows": len(examples),
        "molecules": len(skeletons),
        **_accuracy(misses, distances),
        "elements": _familiar(elements),
        "adducts": _familiar({(one.species.adduct.key, one.skeleton) for one in examples}),
        "mass_range_Da": [min(masses_Da), max(masses_Da)],
        "citations": list(settings.citations),
        "warnings": [note.replace(str(table.path), table.path.name) for note in notes],
    }
    return DescriptorModel(regress(descriptors, log_ccs, emphasis(descriptors.shape[1])), facts), notes
