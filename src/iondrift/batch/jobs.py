"""One ion's work, and the key under which its results are kept."""

import dataclasses
import functools
import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple, NoReturn, TypeAlias

import numpy as np

from iondrift.core.decoding import read_bytes
from iondrift.core.errors import InputError
from iondrift.model.forcefield import load_forcefield
from iondrift.model.gas import load_mixture
from iondrift.scattering.table import ScatteringTable

Progress: TypeAlias = Callable[[float], None] | None
Compute: TypeAlias = Callable[[Any, Progress], list[Any]]

_SETTINGS_THAT_NAME_FILES = ("radii", "waveform", "measured")


class Failure(NamedTuple):
    name: str
    error: str


class Job(NamedTuple):
    name: str
    source: Any  # what the results depend on, besides the settings. None if they are not to be kept.
    load: Callable[[Progress], Any]

    @classmethod
    def of(cls, ready: Any) -> "Job":
        return cls(ready.name, None, lambda progress: ready)

    @classmethod
    def failed(cls, name: str, error: InputError) -> "Job":
        message = str(error)  # the exception would keep the whole file alive

        def load(progress: Progress) -> NoReturn:
            raise InputError(message)

        return cls(name, None, load)


def attempt(job: Job, compute: Compute, progress: Progress) -> list[Any] | Failure:
    try:
        return compute(job.load(progress), progress)
    except InputError as error:
        return Failure(job.name, str(error))
    except MemoryError:
        return Failure(job.name, "Out of memory. Try a smaller input.")
    except Exception as error:  # even a fault of ours must not stop the other ions
        return Failure(job.name, f"A fault in iondrift ({type(error).__name__}: {error}). Please report it.")


def _feed(digest: Any, value: Any) -> None:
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
            _feed(digest, item)
    else:
        digest.update(ascii(value).encode() + b",")


def key_of(*values: Any) -> bytes:
    _feed(digest := hashlib.sha256(), values)
    return digest.digest()


@functools.cache
def _program_key() -> bytes:
    """Of all our code and data, so that a result from before a correction is never reused."""
    files = (path for path in Path(__file__).parents[1].rglob("*") if path.suffix in (".py", ".toml"))
    return key_of(sorted(hashlib.sha256(path.read_bytes()).digest() for path in files))


def settings_key(settings: dict[str, Any]) -> bytes:
    """A setting that names a file counts by what the file holds."""
    keyed = {name: value for name, value in settings.items() if name != "threads" and value is not None}
    if "forcefield" in keyed:
        keyed["forcefield"] = load_forcefield(keyed["forcefield"])
    if "gas" in keyed:
        keyed["gas"] = load_mixture(keyed["gas"])
    for name in _SETTINGS_THAT_NAME_FILES:
        if name in keyed and Path(keyed[name]).is_file():
            keyed[name] = read_bytes(Path(keyed[name]))
    return key_of(_program_key(), keyed)
