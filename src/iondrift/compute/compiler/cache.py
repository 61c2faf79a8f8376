"""Where compiled code is kept, and the key that stops stale code from running."""

import contextlib
import functools
import hashlib
import importlib.util
import os
import re
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from iondrift.core.cache import code_caches
from iondrift.core.errors import LOG

SOURCE_ROOT = Path(__file__).parents[3]
# Only an import at the top level can give a kernel a global. Parsing the source would slow every start.
_OWN_IMPORT = re.compile(rb"^from (iondrift[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_ONCE = "Compiling for this CPU. This happens once, and takes a few seconds."
_NO_CACHE = "Compiling for this CPU, as every run must until IONDRIFT_CACHE_DIR names a folder that can be written to."


@functools.cache
def numba_version() -> str:
    """The installed Numba's version, found without the slow import of Numba."""
    with contextlib.suppress(AttributeError, TypeError, OSError, IndexError):
        beside = Path(importlib.util.find_spec("numba").origin)  # type: ignore[union-attr,arg-type]
        return str(re.findall(r'"version": "(.+?)"', beside.with_name("_version.py").read_text("utf-8"))[0])
    from importlib.metadata import version

    return version("numba")


def _imported_files(module: str, names: str) -> Iterator[Path]:
    """The files behind `from module import names`. A package's names may be modules too."""
    path = SOURCE_ROOT.joinpath(*module.split("."))
    if not path.is_dir():
        yield path.with_suffix(".py")
        return
    yield path / "__init__.py"
    submodules = (path / f"{name}.py" for name in re.findall(r"\w+", names))
    yield from filter(Path.exists, submodules)


@functools.cache
def _digest_and_imports(path: Path) -> tuple[str, list[Path]]:
    source = path.read_bytes()
    statements = _OWN_IMPORT.findall(source)
    imports = [file for module, names in statements for file in _imported_files(module.decode(), names.decode())]
    return hashlib.sha256(source).hexdigest(), imports


def sources_of(function: Callable[..., Any]) -> list[Path]:
    """The files that a kernel's machine code depends on: its own, the compiler's, and all that those import."""
    found = [Path(function.__code__.co_filename), *sorted(Path(__file__).parent.glob("*.py"))]
    for path in found:
        _, imports = _digest_and_imports(path)
        found += [one for one in dict.fromkeys(imports) if one not in found]
    return found


def cache_name(function: Callable[..., Any], *more: object) -> str:
    """The kernel's name, with a digest of its sources, of Numba's version and settings, and of `more`."""
    digests = [_digest_and_imports(path)[0] for path in sources_of(function)]
    switches = sorted(one for one in os.environ.items() if one[0].startswith("NUMBA_") and one[0] != "NUMBA_CACHE_DIR")
    key = repr((digests, numba_version(), switches, more))
    return f"{function.__name__}-{hashlib.sha256(key.encode()).hexdigest()[:24]}"


def code_folders() -> list[Path]:
    return [root / "code" for root in code_caches()]


def writable_folder() -> Path | None:
    for folder in code_folders():
        with contextlib.suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryFile(dir=folder):
                return folder
    return None


@functools.cache
def announce_compilation(*, is_kept: bool) -> None:
    """Tell the user, once, why the run is slow to start."""
    LOG.info(_ONCE if is_kept else _NO_CACHE)
