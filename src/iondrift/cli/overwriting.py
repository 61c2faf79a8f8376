"""Checks that no output of a command takes the place of another, or of an input."""

import contextlib
import itertools
import os
import sys
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from iondrift.core.decoding import file_and_sheet
from iondrift.core.errors import InputError
from iondrift.io.atomic import target_of
from iondrift.report.spelling import flag_of

_OUTPUT_FLAGS = ("output", "plot", "save", "save_table", "save_clusters", "save_trace", "store")
_STORES_WITHOUT_A_NAME = ("none", "auto")
# Flags that may name a file to be read, besides a command's ions and tables. A model may be trained further in place.
_SETTINGS_FLAGS = ("gas", "forcefield", "radii", "calculator", "waveform", "topology")


def _are_one_file(first: Path, second: Path) -> bool:
    try:
        return first.samefile(second)
    except OSError:  # one is not there yet
        return target_of(first) == target_of(second)


def _is_standard_output(path: Path) -> bool:
    with contextlib.suppress(AttributeError, OSError, ValueError):  # there is no such file, or no such stream
        return os.path.samestat(path.stat(), os.fstat(sys.stdout.fileno()))
    return False


def check_not_an_input(path: Path, sources: Iterable[Path]) -> None:
    if any(_are_one_file(path, file_and_sheet(source)[0]) for source in sources):
        raise InputError(f"{path}: this is also an input, and would be lost. Choose another name.")


def check_names_differ(flags: Mapping[str, Any]) -> None:
    """Refuse one file for two of a command's outputs, or for an output and a settings file."""
    outputs = {
        flag_of(name): Path(flags[name])
        for name in _OUTPUT_FLAGS
        if flags.get(name) and flags[name] not in _STORES_WITHOUT_A_NAME
    }
    for (flag, path), (other_flag, other_path) in itertools.combinations(outputs.items(), 2):
        if _are_one_file(path, other_path):
            raise InputError(f"{path}: {flag} and {other_flag} name the same file. Give each a name of its own.")
    settings = []
    for value in filter(None, map(flags.get, _SETTINGS_FLAGS)):
        settings += value if isinstance(value, list) else [value]
    for flag, path in outputs.items():
        if _is_standard_output(path):
            raise InputError(f"{path}: standard output goes to the file that {flag} names. Give each its own.")
        check_not_an_input(path, map(Path, settings))
