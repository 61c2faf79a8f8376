"""The kept runs, each in a numbered folder among the user's data. docs/formats.md describes them."""

import contextlib
import re
import shutil
from dataclasses import asdict, dataclass, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, NamedTuple

import orjson

from iondrift.core.errors import InputError
from iondrift.core.version import VERSION
from iondrift.io.stored.ensemble_file import load_json, save_json
from iondrift.report.document import SCHEMA, Document
from iondrift.web.forms.request import InputFile, Request, as_typed
from iondrift.web.forms.uploads import link_or_copy
from iondrift.web.forms.wording import TITLES, TYPED

KIND, FORMAT = "iondrift run", 1
DONE, FAILED, CANCELLED = "done", "failed", "cancelled"

_LONGEST_SUBJECT = 60
_LOG_LINE = re.compile(r"^(Progress|Note|Warning|Error): ", re.MULTILINE)
_LOG_TAIL_BYTES = 4096


class LogLine(NamedTuple):
    kind: str
    text: str


def _log_lines(text: str) -> list[LogLine]:
    _, *parts = _LOG_LINE.split(text)
    return [LogLine(kind, message.strip()) for kind, message in zip(parts[::2], parts[1::2], strict=True)]


@dataclass(frozen=True)
class KeptRun:
    """A request with its own copy of the files, and whatever has come of it."""

    folder: Path
    name: str
    started: datetime
    version: str  # of iondrift
    request: Request
    words: list[str]  # of the command, as it was run in `files`

    @property
    def number(self) -> int:
        return int(self.folder.name)

    @property
    def files(self) -> Path:
        return self.folder / "files"

    @property
    def report_path(self) -> Path:
        return self.folder / "report.json"

    @property
    def log_path(self) -> Path:
        return self.folder / "log.txt"

    @property
    def view_path(self) -> Path:
        return self.folder / "view.json"

    @property
    def outcome(self) -> str | None:
        """None until it has ended."""
        with contextlib.suppress(OSError):
            return (self.folder / "outcome.txt").read_text(encoding="utf-8", errors="replace").strip() or None
        return None

    def end(self, outcome: str) -> None:
        (self.folder / "outcome.txt").write_text(outcome + "\n", encoding="utf-8")

    @property
    def command(self) -> str:
        """The command, for the folder of the user's files. A pasted or renamed file goes by the path of its copy."""
        own = {file.path.name for file in self.request.all_files if file.is_pasted or file.path.name != file.name}
        return as_typed([str(self.files / word) if word.partition("#")[0] in own else word for word in self.words])

    def outputs(self) -> list[Path]:
        """The files that the command wrote."""
        inputs = {file.path for file in self.request.all_files}
        return sorted(path for path in self.files.glob("[!.]*") if path.is_file() and path not in inputs)

    def report(self) -> Document | None:
        """Its messages name settings as Python does."""
        try:
            document: Document = orjson.loads(self.report_path.read_bytes())
        except FileNotFoundError:
            return None
        except (OSError, orjson.JSONDecodeError):
            raise InputError(f"{self.report_path}: the file is damaged. Calculate the run again.") from None
        if document["schema"] > SCHEMA:
            raise InputError(f"{self.report_path}: a later iondrift wrote this. Upgrade iondrift.")
        return document

    def log(self) -> list[LogLine]:
        with contextlib.suppress(OSError):
            lines = _log_lines(self.log_path.read_text(encoding="utf-8", errors="replace"))
            return [line for line in lines if line.kind != "Progress"]
        return []

    def progress(self) -> tuple[float, str]:
        """The fraction done, and any note that came after it."""
        done, note = 0.0, ""
        with contextlib.suppress(OSError, ValueError), self.log_path.open("rb") as log:
            log.seek(max(self.log_path.stat().st_size - _LOG_TAIL_BYTES, 0))
            for kind, text in _log_lines(log.read().decode(errors="replace")):
                done, note = (float(text), "") if kind == "Progress" else (done, text if kind == "Note" else note)
        return done, note

    def save(self) -> None:
        files = {
            name: [asdict(file) | {"path": file.path.name if file.digest else str(file.path)} for file in own]
            for name, own in self.request.files.items()
        }
        heading = {"name": self.name, "started": self.started.isoformat(), "version": self.version}
        given = {"command": self.request.command, "values": self.request.values, "files": files, "words": self.words}
        save_json(self.folder / "run.json", KIND, FORMAT, heading | given)

    @classmethod
    def load(cls, folder: Path) -> "KeptRun":
        def restored(stored: Any) -> KeptRun:
            files = {
                name: [InputFile(**file | {"path": folder / "files" / file["path"]}) for file in own]
                for name, own in stored["files"].items()
            }
            request = Request(stored["command"], stored["values"], files)
            started = datetime.fromisoformat(stored["started"])
            return cls(folder, stored["name"], started, stored["version"], request, stored["words"])

        return load_json(folder / "run.json", KIND, FORMAT, restored)


def _default_name(request: Request) -> str:
    typed = [str(request.values[name]) for name in TYPED if name in request.values]
    typed = [f"{TYPED[name]} {typed[0]}" for name in ("sphere", "ccs_law") if name in request.values] or typed
    subject = ", ".join(dict.fromkeys([*typed, *(Path(file.name).name for file in request.all_files)]))
    shortened = subject if len(subject) <= _LONGEST_SUBJECT else f"{subject[:_LONGEST_SUBJECT]}…"
    return f"{TITLES[request.command]}: {shortened}" if subject else TITLES[request.command]


def _with_copies(request: Request, folder: Path) -> Request:
    """The request with its files copied into one folder. Where two differ but share a name, the later gets a number."""
    digests: dict[str, str] = {}  # by the name in lower case, as some systems compare them

    def copied(file: InputFile) -> InputFile:
        if not file.digest:
            return file
        name, number = file.name, 1
        while digests.setdefault(name.lower(), file.digest) != file.digest:
            number += 1
            name = f"{number}-{file.name}"
        if not (folder / name).exists():
            link_or_copy(file.path, folder / name)
        return replace(file, path=folder / name)

    return replace(request, files={name: list(map(copied, own)) for name, own in request.files.items()})


class RunStore:
    def __init__(self, folder: Path) -> None:
        self.folder = folder.absolute()

    def _numbers(self) -> list[int]:
        return sorted(int(path.name) for path in self.folder.glob("*") if path.name.isdecimal())

    def _new_folder(self) -> Path:
        self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        while True:
            with contextlib.suppress(FileExistsError):  # another server has taken that number
                folder = self.folder / str(max(self._numbers(), default=0) + 1)
                folder.mkdir()
                return folder

    def add(self, request: Request) -> KeptRun:
        try:
            folder = self._new_folder()
            (folder / "files").mkdir()
            kept = _with_copies(request, folder / "files")
        except OSError as error:
            remedy = "Make room there, or start the page with IONDRIFT_DATA_DIR set to another folder."
            raise InputError(f"{self.folder}: cannot keep the run: {error.strerror}. {remedy}") from None
        words = kept.words(lambda file: file.path.name if file.digest else file.name)
        run = KeptRun(folder, _default_name(request), datetime.now(UTC), VERSION, kept, words)
        run.save()
        return run

    def get(self, number: int) -> KeptRun:
        if not (self.folder / str(number) / "run.json").exists():
            raise InputError(f"There is no run {number}. It may have been deleted.")
        return KeptRun.load(self.folder / str(number))

    def all(self) -> tuple[list[KeptRun], list[str]]:
        """The runs, the latest first, and what is wrong with any that cannot be read."""
        runs, problems = [], []
        for number in reversed(self._numbers()):
            try:
                if (self.folder / str(number) / "run.json").exists():
                    runs.append(self.get(number))
            except InputError as error:
                problems.append(str(error))
        return runs, problems

    def rename(self, number: int, name: str) -> KeptRun:
        run = self.get(number)
        run = replace(run, name=name.strip() or _default_name(run.request))
        run.save()
        return run

    def delete(self, number: int) -> None:
        is_latest = number == max(self._numbers(), default=0)
        shutil.rmtree(self.folder / str(number), ignore_errors=True)
        if is_latest:  # its number is not to be used again, since an open page may still show it
            (self.folder / str(number)).mkdir(exist_ok=True)
