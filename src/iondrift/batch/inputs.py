"""The files that folders and patterns stand for."""

import glob
import os
import re
from collections.abc import Iterator
from pathlib import Path

from iondrift.core.decoding import file_and_sheet, unzipped
from iondrift.core.errors import InputError
from iondrift.io.reading import SUFFIXES
from iondrift.io.stored import ensemble_file
from iondrift.io.structures import trajectories
from iondrift.io.tables.roles import ColumnChoices
from iondrift.io.tables.smiles_lists import lists_molecules


def _natural(path: Path) -> list[str]:
    """A sort key that puts ion2 before ion10."""
    return [re.sub(r"\d+", lambda digits: digits[0].zfill(20), part) for part in path.parts]


def _is_structure(path: Path) -> bool:
    if (suffix := unzipped(path).suffix.lower()) != ".json":
        return suffix in SUFFIXES and suffix not in trajectories.SUFFIXES
    try:
        with path.open("rb") as file:  # a report that an earlier run left is not an ion
            return b'"schema"' not in file.read(len(ensemble_file.KIND) + 20)
    except OSError:
        return True  # its reader says what is wrong


def _in_folder(folder: Path) -> Iterator[Path]:
    def refuse(error: OSError) -> None:
        raise InputError(f"{error.filename}: cannot list the folder: {error.strerror}.")

    seen = set()
    for parent, folders, names in os.walk(folder, onerror=refuse, followlinks=True):
        if (real := Path(parent).resolve()) in seen:  # links can go round in a circle
            folders.clear()
            continue
        seen.add(real)
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        yield from (Path(parent, name) for name in names if not name.startswith((".", "~$")))


def _readings(pattern: Path) -> Iterator[str]:
    """The ways to read a pattern. Names like [M+H]+ are common, so brackets are first taken as they stand."""
    yield str(pattern).replace("[", "[[]")
    folder = next((parent for parent in pattern.parents if parent.is_dir()), Path())
    yield str(Path(glob.escape(str(folder)), *pattern.parts[len(folder.parts) :]))


def _matches(pattern: Path) -> list[Path]:
    for reading in _readings(pattern):
        paths = map(Path, glob.iglob(reading, recursive=True))  # noqa: PTH207 (Path.glob takes no absolute pattern)
        if found := [path for path in paths if not path.is_dir()]:
            return sorted(found, key=_natural)
    return []


def files_of(given: Path, columns: ColumnChoices | None = None) -> list[Path]:
    """A file itself, the structures and lists of molecules in and below a folder, or the files that match a pattern."""
    if given.is_dir():
        found = [path for path in _in_folder(given) if _is_structure(path) or lists_molecules(path, columns)]
        if not found:
            wanted = "no structure files, such as .xyz, .pdb or .sdf, and no table of SMILES"
            raise InputError(f"{given}: the folder holds {wanted}.")
        return sorted(found, key=_natural)
    if file_and_sheet(given)[0].exists() or not re.search(r"[*?\[]", str(given)):
        return [given]
    if not (found := _matches(given)):
        raise InputError(f"{given}: no file matches. Check the pattern and the folder.")
    return found
