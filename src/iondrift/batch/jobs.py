"""One ion's work, and the key under which its results are kept."""

import dataclasses
import functools
import hashlib
from collections.abc import Callable, Sequence
from contextvars import ContextVar
from pathlib import Path
from typing import Any, NamedTuple, NoReturn, TypeAlias

import numpy as np

from iondrift.core.errors import InputError
from iondrift.core.progress import Progress, silent
from iondrift.core.records import Record
from iondrift.io.tables.accounts import Row
from iondrift.model.settings import Run
from iondrift.scattering.table import ScatteringTable

Compute: TypeAlias = Callable[[Any, Progress], Sequence[Record]]  # from an ion to its results

# It is given each ion as that is loaded, so that the web page can show one without building it again.
ION_WATCHER: ContextVar[Callable[[Any], None]] = ContextVar("ion_watcher", default=lambda ion: None)


class Failure(NamedTuple):
    """An ion that gave no result, and why."""

    name: str
    error: str


class Job(NamedTuple):
    """One ion of a batch: its name, and how to load it."""

    name: str
    source: Any  # what the results depend on, besides the settings. None if they are not to be kept.
    load: Callable[[Progress], Any]
    share: float = 1.0  # of the whole batch, for its progress
    atoms: int = 0  # where that is known before loading
    labels: dict[str, object] | None = None  # the user's own labels for it, for the results that have such fields
    row: Row | None = None  # of the table that lists it
    is_light: bool = False  # another process can do it, in little memory and with none of the user's own code

    def loaded(self, progress: Progress) -> Any:
        """The ion. Its row, if it has one, is entered as used."""
        ion = self.load(progress)
        ION_WATCHER.get()(ion)
        if self.row:
            self.row.enter(used=True)
        return ion

    @classmethod
    def of(cls, ready: Any) -> "Job":
        return cls(ready.name, None, lambda progress: ready)

    @classmethod
    def failed(cls, name: str, error: InputError) -> "Job":
        message = str(error)  # the exception would keep the whole file alive

        def load(progress: Progress) -> NoReturn:
            raise InputError(message)

        return cls(name, None, load)


@dataclasses.dataclass(frozen=True)
class Calculation:
    """What is done to each ion."""

    compute: Compute
    settings: object  # all that `compute` depends on, besides the ion and `run`
    run: Run
    by_trajectories: bool = False  # if so, a cluster may divide a large ion's trajectories among its workers

    @property
    def key(self) -> bytes:
        return key_of(program_key(), self.settings, self.run.precision_percent, self.run.seed, self.run.common_numbers)

    def attempt(self, job: Job, progress: Progress = silent) -> Sequence[Record] | Failure:
        """A job's results, or a `Failure` in place of any exception."""
        try:
            results: Sequence[Any] = self.compute(job._replace(row=None).loaded(progress), progress)
        except InputError as error:
            return Failure(job.name, str(error))
        except MemoryError:
            return Failure(job.name, "Out of memory. Try a smaller input.")
        except Exception as error:  # even a fault of ours must not stop the other ions
            return Failure(job.name, f"A fault in iondrift ({type(error).__name__}: {error}). Please report it.")
        return [_labelled(result, job.labels) for result in results] if job.labels else results


def _labelled(result: Any, labels: dict[str, object]) -> Any:
    return dataclasses.replace(result, **{name: label for name, label in labels.items() if hasattr(result, name)})


def _update_digest(digest: Any, value: Any) -> None:
    """Add a value to a hash, recursively."""
    if isinstance(value, ScatteringTable):
        scatterer = value.scatterer
        value = (scatterer.ion, scatterer.gas, scatterer.recipe, value.stream, value.levels, value.tally)
    if dataclasses.is_dataclass(value):
        value = [type(value).__name__, *(getattr(value, item.name) for item in dataclasses.fields(value))]
    if isinstance(value, np.ndarray):
        digest.update(f"{value.dtype}{value.shape}".encode() + value.tobytes())
    elif isinstance(value, list | tuple | dict):
        digest.update(f"[{len(value)}".encode())
        for item in value.items() if isinstance(value, dict) else value:
            _update_digest(digest, item)
    else:
        digest.update(ascii(value).encode() + b",")


def key_of(*values: Any) -> bytes:
    """A SHA-256 digest of the values."""
    digest = hashlib.sha256()
    _update_digest(digest, values)
    return digest.digest()


@functools.cache
def program_key() -> bytes:
    """A digest of all our code and data, so that a result from before a correction is never reused."""
    files = (path for path in Path(__file__).parents[1].rglob("*") if path.suffix in (".py", ".toml", ".npz"))
    digests = sorted(hashlib.sha256(path.read_bytes()).digest() for path in files)
    return key_of(digests)
