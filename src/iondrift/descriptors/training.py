"""Train the descriptor model on a table, and size its intervals on molecules left out."""

from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import nnls

from iondrift.chemistry.molecules import skeleton
from iondrift.core.checks import whole_number
from iondrift.core.errors import InputError, emit
from iondrift.core.units import Array
from iondrift.core.version import VERSION
from iondrift.descriptors.features import describe, emphasis, features, ion_mass_Da, parse_any_adduct
from iondrift.descriptors.model import DescriptorModel
from iondrift.descriptors.regression import regress
from iondrift.io.tables import quantities as q
from iondrift.io.tables.table import TableSource, read_table
from iondrift.model.elements import SYMBOLS

LEAST_MOLECULES, MAX_ROWS = 20, 30_000

_FOLDS, _FAMILIAR = 5, 5  # an element or an adduct is known once this many molecules have it


def _familiar(pairs: set[tuple[str, str]]) -> list[str]:
    return sorted(name for name, count in Counter(name for name, _ in pairs).items() if count >= _FAMILIAR)


def _left_out(
    descriptors: Array, log_ccs: Array, folds: Array, report: Callable[[float], None]
) -> tuple[dict[str, Any], Array]:
    """The errors, a conformal interval that widens with the distance from the training ions, and each row's miss."""
    misses, distances = np.zeros((2, len(log_ccs)))
    for fold in range(_FOLDS):
        report(fold / (_FOLDS + 1))
        out = folds == fold
        values, distances[out] = regress(descriptors[~out], log_ccs[~out], emphasis(descriptors.shape[1]))(
            descriptors[out]
        )
        misses[out] = values - log_ccs[out]
    sizes, percent = np.abs(misses), 100 * np.abs(np.expm1(misses))
    scale = nnls(np.column_stack([np.ones(len(sizes)), distances]), sizes)[0]
    scale[0] = max(scale[0], 0.3 * sizes.mean(), 1e-9)  # even a known ion's next measurement will differ
    levels = np.minimum(np.array([0.6827, 0.9]) * (1 + 1 / len(sizes)), 1)
    return {
        "median_error_percent": float(np.median(percent)),
        "mean_error_percent": float(percent.mean()),
        "scale": scale.tolist(),
        "factors_68_90": np.quantile(sizes / (scale[0] + scale[1] * distances), levels).tolist(),
        "farthest": float(np.quantile(distances, 0.99)),
    }, sizes


def train(
    table: TableSource,
    *,
    gas: str | None = None,
    citations: Sequence[str] = (),
    seed: int = 0,
    progress: Callable[[float], None] | None = None,
) -> DescriptorModel:
    """A model for `predict`, from a table of SMILES, adduct and CCS. Its errors are cross-validated by skeleton."""
    chosen, source = q.gas_and_table(read_table(table, (q.SMILES, q.ADDUCT, q.CCS)), gas)
    rows, measured = list(range(len(source.lines))), source.numbers(q.CCS)
    if len(rows) > MAX_ROWS:
        raise source.error(None, f"the model takes at most {MAX_ROWS:,} rows. Give a part of the table.")
    smiles, adducts, groups, ions = source.texts(q.SMILES), source.texts(q.ADDUCT), source.texts_or(q.SKELETON), []
    unusable: dict[int, str] = {}
    for row in rows:
        try:
            molecule, adduct = describe(smiles[row]), parse_any_adduct(adducts[row])
            ions.append((molecule, adduct, groups[row] or skeleton(smiles[row]), ion_mass_Da(molecule, adduct)))
        except InputError as error:
            unusable[row] = str(source.error(row, str(error)))
    rows = [row for row in rows if row not in unusable]
    notes = source.notes + [f"Left out {problem}" for problem in unusable.values()]
    names, owners = np.unique([ion[2] for ion in ions], return_inverse=True)
    if len(names) < LEAST_MOLECULES:
        raise source.error(None, f"{len(names)} molecules are usable, and a model needs {LEAST_MOLECULES}. Add more.")
    descriptors, log_ccs = np.array([features(*ion[:2]) for ion in ions]), np.log(measured[rows])
    folds = np.random.default_rng(whole_number("seed", seed, 0, 2**63)).permutation(len(names))[owners] % _FOLDS
    errors, misses = _left_out(descriptors, log_ccs, folds, progress or (lambda done: None))
    if misses.max() > np.log(2):
        notes.append(
            str(source.error(rows[misses.argmax()], "this CCS is far from what the others suggest. Check it."))
        )
    facts = {
        "name": Path(table).name if isinstance(table, str | Path) else "table",
        "program": f"iondrift {VERSION}",
        "gas": chosen.name,
        "rows": len(rows),
        "molecules": len(names),
        **errors,
        "elements": _familiar({(SYMBOLS[number], ion[2]) for ion in ions for number in ion[0].elements}),
        "adducts": _familiar({(ion[1].key, ion[2]) for ion in ions}),
        "mass_range_Da": [min(ion[3] for ion in ions), max(ion[3] for ion in ions)],
        "citations": list(citations),
        "warnings": [note.replace(str(source.path), source.path.name) for note in notes],
    }
    emit(notes)
    return DescriptorModel(regress(descriptors, log_ccs, emphasis(descriptors.shape[1])), facts)
