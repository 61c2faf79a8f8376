"""A folder of prepared ions, so that no SMILES is searched twice."""

import hashlib
from pathlib import Path

from iondrift.core.errors import InputError
from iondrift.io.stored.ensemble_file import read_ensemble, write
from iondrift.model.ensemble import Ensemble
from iondrift.model.forcefield import NEWEST
from iondrift.model.settings import Run
from iondrift.prepare.xtb import has_xtb


def _searched(smiles: str, adduct: str | None, threads: int | None) -> Ensemble:
    from iondrift.prepare.search import SearchSettings, search_conformers  # ASE is slow to import

    return search_conformers(smiles, adduct, SearchSettings(), Run(threads=threads))


def prepared(smiles: str, adduct: str | None, folder: Path | None, threads: int | None = None) -> Ensemble:
    """The quick search's result with seed 0, from the folder if it is there."""
    if folder is None:
        return _searched(smiles, adduct, threads)
    # Each search goes with a force field, so the ions of an older one are passed over.
    stem = hashlib.sha256((smiles + (adduct or "") + NEWEST).encode()).hexdigest()[:20]
    path = folder / f"{stem}.json"
    if not path.exists() and not has_xtb():
        path = folder / f"{stem}-mmff94.json"  # kept apart, so that it is passed over once GFN2-xTB is installed
    if path.exists():
        return read_ensemble(path)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot make the folder: {error.strerror}. Choose another.") from None
    ion = _searched(smiles, adduct, threads)
    write(ion, path)
    return ion
