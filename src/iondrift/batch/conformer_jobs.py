"""The files in a folder that belong to one ion: the inputs that `prepare` wrote, and what running them left."""

import re
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

from iondrift.core.decoding import unzipped
from iondrift.io.quantum import writing
from iondrift.io.reading import OUTPUT_SUFFIXES

_INPUT = re.compile(r"(?P<ion>.+)-\d{2,}")  # ion-03
_AFTER_NAME = r"-(?P<number>\d{2,})(?:\D.*)?"  # and ion-03_sp, ion-03_6-311g
_HEAD_BYTES = 1 << 18  # within which an output repeats its input's title


@dataclass(frozen=True)
class ConformerJobs:
    """The quantum-chemistry jobs for one ion's conformers."""

    name: str
    outputs: tuple[Path, ...]
    not_run: tuple[Path, ...]  # inputs that have no output


def _suffix(path: Path) -> str:
    return unzipped(path).suffix.lower()


def _has_our_title(path: Path) -> bool:
    if _suffix(path) not in (*writing.SUFFIXES, *OUTPUT_SUFFIXES):
        return False
    try:
        with path.open("rb") as file:
            return writing.TITLE.encode() in file.read(_HEAD_BYTES)
    except OSError:  # its reader says what is wrong
        return False


def with_jobs_grouped(paths: list[Path]) -> list[Path | ConformerJobs]:
    """The paths, with each ion's jobs as one entry. A job may have run in a folder below its input's."""
    written = (_INPUT.fullmatch(path.stem) for path in paths if _suffix(path) in writing.SUFFIXES)
    names = sorted({found["ion"] for found in written if found}, key=len, reverse=True)
    # The longest name of an input that fits. Without the inputs, the number is the last in the file's name.
    pattern = re.compile(f"(?P<ion>{'|'.join([*map(re.escape, names), '.+'])}){_AFTER_NAME}")
    numbered = {path: found for path in paths if (found := pattern.fullmatch(unzipped(path).stem))}
    ions = {path.parent / found["ion"] for path, found in numbered.items() if _has_our_title(path)}
    inputs = {path.parent / found["ion"] for path, found in numbered.items() if _suffix(path) in writing.SUFFIXES}
    members: dict[Path, list[Path]] = defaultdict(list)
    entries: list[Path] = []  # a file, or the name of an ion
    for path in paths:
        above = [folder / numbered[path]["ion"] for folder in path.parents] if path in numbered else []
        owners = [one for one in above if one in ions & inputs] or [one for one in above if one in ions][-1:]
        if owners:
            members[owners[0]].append(path)
        entries.append(owners[0] if owners else path)

    def jobs_of(ion: Path) -> ConformerJobs:
        outputs = [path for path in members[ion] if _suffix(path) in OUTPUT_SUFFIXES]
        finished = {numbered[path]["number"] for path in outputs}
        inputs = (path for path in members[ion] if _suffix(path) in writing.SUFFIXES)
        return ConformerJobs(
            ion.name, tuple(outputs), tuple(path for path in inputs if numbered[path]["number"] not in finished)
        )

    return [jobs_of(entry) if entry in members else entry for entry in dict.fromkeys(entries)]
