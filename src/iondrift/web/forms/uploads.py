"""One visitor's files, until a run takes its own copy of them."""

import hashlib
import os
import re
import shutil
import tempfile
from dataclasses import replace
from pathlib import Path

from iondrift.core.errors import InputError
from iondrift.io.runs.run import is_run
from iondrift.web.forms.request import InputFile

_MOST_NAME_BYTES = 240  # systems allow 255
_NOT_IN_A_NAME = r'[\x00-\x1f:*?"<>|]' if os.name == "nt" else r"[\x00-\x1f]"


def safe_name(name: str) -> str:
    """An upload's own name, unless that would leave the folder or cannot be a file's."""
    name = re.sub(_NOT_IN_A_NAME, "_", re.split(r"[/\\]", name)[-1])
    name = name.encode(errors="replace")[-_MOST_NAME_BYTES:].decode(errors="ignore")
    return name if name.strip(". ") else "upload"


def link_or_copy(source: Path, target: Path) -> None:
    """Neither file is ever changed in place, so they may share their contents."""
    try:
        os.link(source, target)
    except OSError:
        shutil.copyfile(source, target)


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def run_in_place(text: str) -> InputFile:
    """A raw run that is read where it lies, since it may be a folder, or too large to upload."""
    path = Path(text.strip().strip("\"'")).expanduser()
    if not (path.is_absolute() and is_run(path) and os.access(path, os.R_OK)):
        raise InputError("Give the whole path of an .mzML file or a .d folder on this computer.")
    return InputFile(path, str(path))


class Uploads:
    """A temporary folder, in which each file has a folder of its own, and so keeps its name."""

    def __init__(self) -> None:
        self._temporary = tempfile.TemporaryDirectory(prefix="iondrift-", ignore_cleanup_errors=True)

    def place_for(self, name: str) -> Path:
        return Path(tempfile.mkdtemp(dir=self._temporary.name), safe_name(name))

    def received(self, path: Path) -> InputFile:
        """The file that was saved at a path from `place_for`."""
        return InputFile(path, path.name, _digest(path))

    def pasted(self, text: str) -> InputFile:
        """Pasted text as a file: .csv if it has headings, or else .smi."""
        cells = re.split(r"[\t,;]", text.partition("\n")[0].lower())
        has_headings = any(word in cell for cell in cells for word in ("smiles", "sequence"))
        path = self.place_for("pasted.csv" if has_headings else "pasted.smi")
        path.write_text(text + "\n", encoding="utf-8", errors="replace")
        return replace(self.received(path), is_pasted=True)

    def borrowed(self, file: InputFile) -> InputFile:
        """A kept run's file, which must outlast that run's deletion."""
        if not file.digest:
            return replace(file)
        path = self.place_for(file.name)
        link_or_copy(file.path, path)
        return replace(file, path=path, roles=dict(file.roles))

    def close(self) -> None:
        self._temporary.cleanup()
