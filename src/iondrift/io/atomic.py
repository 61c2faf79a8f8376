"""Atomic file writes, so that a failure or Ctrl-C never leaves a partial file."""

import contextlib
import os
import secrets
from collections.abc import Collection, Iterator
from pathlib import Path

from iondrift.core.errors import InputError


def check_writable(path: Path, suffixes: Collection[str]) -> None:
    """Refuse a bad output name before the work is done, not after."""
    if path.suffix.lower() not in suffixes:
        raise InputError(f"{path}: the name must end in {', '.join(suffixes)}.")
    if path.is_dir():
        raise InputError(f"{path}: this is a folder. Choose another name.")
    if not path.parent.is_dir():
        raise InputError(f"{path}: the folder {path.parent} does not exist. Create it first.")
    if not os.access(path.parent, os.W_OK):
        raise InputError(f"{path}: the folder is not writable. Choose another.")


@contextlib.contextmanager
def writing(path: Path) -> Iterator[Path]:
    """Yield a temporary name with the same suffix, and move it to `path` once it is complete."""
    target = path.resolve()  # write through a link rather than over it
    temporary = target.with_name(f".iondrift-{secrets.token_hex(4)}{path.suffix.lower()}")
    try:
        yield temporary
        with temporary.open("r+b") as file:
            os.fsync(file.fileno())
        temporary.replace(target)
    except OSError as error:
        reason = error.strerror or error
        raise InputError(f"{path}: cannot write the file: {reason}. Any earlier version is untouched.") from None
    finally:
        with contextlib.suppress(OSError):
            temporary.unlink()
