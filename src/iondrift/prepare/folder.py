"""A folder of prepared ions, so that no SMILES is searched twice."""

import hashlib
from pathlib import Path

from iondrift.core.errors import InputError
from iondrift.io.stored.ensemble_file import read_ensemble, write
from iondrift.model.ensemble import Ensemble


def prepared(smiles: str, adduct: str | None, folder: Path | None, threads: int | None = None) -> Ensemble:
    """The quick search's result with seed 0, from the folder if it is there."""
    path = folder and folder / f"{hashlib.sha256((smiles + (adduct or '')).encode()).hexdigest()[:20]}.json"
    if path and path.exists():
        return read_ensemble(path)
    from iondrift.prepare.search import from_smiles

    if folder:
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"{folder}: cannot make the folder: {error.strerror}. Choose another.") from None
    ion = from_smiles(smiles, adduct, threads=threads)
    if path:
        write(ion, path)
    return ion
