"""Atomic file writes, so that a failure or Ctrl-C never leaves a partial file."""

import contextlib
import os
import secrets
import shutil
import stat
from collections.abc import Collection, Iterator
from pathlib import Path

from iondrift.core.errors import InputError


def target_of(path: Path) -> Path:
    """The file that a name stands for, once links are followed. It need not exist."""
    return Path(os.path.realpath(path))  # Path.resolve raises on a circle of links in some versions of Python


@contextlib.contextmanager
def _explained(path: Path) -> Iterator[None]:
    """Turn the system's errors into an `InputError`."""
    try:
        yield
    except OSError as error:
        reason = error.strerror or error
        raise InputError(f"{path}: cannot write the file: {reason}. Any earlier version is untouched.") from None


def _check_replaceable(path: Path) -> None:
    """Refuse to replace what is not an ordinary, writable file. A rename would do so without asking."""
    try:
        mode = path.stat().st_mode
    except (FileNotFoundError, NotADirectoryError):
        return
    if stat.S_ISDIR(mode):
        raise InputError(f"{path}: this is a folder. Choose another name.")
    if not stat.S_ISREG(mode):
        raise InputError(f"{path}: this is a device or a pipe, not a file. Choose another name.")
    if not (mode & stat.S_IWUSR and os.access(path, os.W_OK)):  # access alone lets an administrator write anything
        raise InputError(f"{path}: the file is write-protected. Choose another name, or make it writable.")


def check_writable(path: Path, suffixes: Collection[str]) -> None:
    """Refuse a bad output name before the work is done, not after."""
    if path.suffix.lower() not in suffixes:
        raise InputError(f"{path}: the name must end in {', '.join(suffixes)}.")
    with _explained(path):
        _check_replaceable(path)
        folder = (target_of(path) if path.is_symlink() else path).parent
        if not folder.is_dir():
            raise InputError(f"{path}: the folder {folder} does not exist. Create it first.")
    if not os.access(folder, os.W_OK):
        raise InputError(f"{path}: the folder is not writable. Choose another.")


def _create_like(earlier: Path, new: Path) -> None:
    """Create an empty file with the permissions, group and owner of another, as far as the system allows."""
    new.touch(mode=0o600)
    if hasattr(os, "chown"):
        status = earlier.stat()
        with contextlib.suppress(OSError):
            os.chown(new, -1, status.st_gid)
            os.chown(new, status.st_uid, -1)  # which only an administrator may change
    with contextlib.suppress(OSError):  # some network disks have no permissions
        shutil.copystat(earlier, new)


@contextlib.contextmanager
def writing(path: Path) -> Iterator[Path]:
    """Yield a temporary name with the same suffix, and move it to `path` once it is complete."""
    target = target_of(path)  # write through a link rather than over it
    temporary = target.with_name(f".iondrift-{secrets.token_hex(4)}{path.suffix.lower()}")
    try:
        with _explained(path):
            _check_replaceable(path)
            if target.exists():
                _create_like(target, temporary)  # first, so that private results are never open to others
            yield temporary
            with temporary.open("r+b") as file:
                os.fsync(file.fileno())
            temporary.replace(target)
    finally:
        with contextlib.suppress(OSError):
            temporary.unlink()
