"""The decorators that all kernels use, and their cache on disk.

Importing Numba takes longer than a small ion's cross section, so it is imported only to compile.
"""

import contextlib
import functools
import gc
import hashlib
import os
import re
import tempfile
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

from iondrift.compute import machine_code
from iondrift.compute.ahead import compile_ahead
from iondrift.core.cache import code_caches
from iondrift.core.errors import LOG, InputError

Function = TypeVar("Function", bound=Callable[..., Any])

_SOURCE_ROOT = Path(__file__).parents[2]
_OWN_IMPORT = re.compile(rb"^from (iondrift\.(?!model|core)[\w.]+) import", re.MULTILINE)  # kernels use neither
_COMPILER = ("iondrift.compute.compiler", "iondrift.compute.instructions", "iondrift.compute.machine_code")
_ONE_AT_A_TIME = threading.RLock()
_ONCE = "Compiling for this CPU. This happens once, and takes a few seconds."
_NO_CACHE = "Compiling for this CPU, as every run must until IONDRIFT_CACHE_DIR names a folder that can be written to."


class _Helper:
    """Stands for a function that only compiled code calls, until Numba asks for its type."""

    def __init__(self, function: Callable[..., Any], kind: str) -> None:
        self._function, self._kind = function, kind

    @functools.cached_property
    def _numba_type_(self) -> Any:
        from iondrift.compute.compiler import type_of_helper

        return type_of_helper(self._function, self._kind)


def inline(function: Function) -> Function:
    """Compile a helper that is folded into the kernels that call it."""
    return cast(Function, _Helper(function, "inline"))


def apart(function: Function) -> Function:
    """Compile a large helper once, rather than into each of its callers."""
    return cast(Function, _Helper(function, "apart"))


def instruction(function: Function) -> Function:
    """Declare the machine instruction of this name in `instructions`."""
    return cast(Function, _Helper(function, "instruction"))


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL, and gives its results by filling arrays."""
    entries: dict[str, machine_code.Entry] = {}

    @functools.wraps(function)
    def call(*arguments: Any) -> None:
        kinds, values = machine_code.flattened(arguments)
        if kinds not in entries:
            with _ONE_AT_A_TIME:
                entries[kinds] = entries.get(kinds) or _entry(function, arguments, kinds)
        entries[kinds](values)

    return cast(Function, call)


@functools.cache
def _fingerprint(path: Path) -> str:
    """Of a file and of all that it imports, so that stale code can never run after an upgrade."""
    source = path.read_bytes()
    imported = [_fingerprint(_file_of(name.decode())) for name in _OWN_IMPORT.findall(source)]
    return hashlib.sha256(source + "".join(imported).encode()).hexdigest()


def _file_of(module: str) -> Path:
    path = _SOURCE_ROOT.joinpath(*module.split("."))
    return path / "__init__.py" if path.is_dir() else path.with_suffix(".py")


def _file_name(function: Callable[..., Any], kinds: str) -> str:
    sources = [_fingerprint(path) for path in (Path(function.__code__.co_filename), *map(_file_of, _COMPILER))]
    switches = sorted(one for one in os.environ.items() if one[0].startswith("NUMBA_") and one[0] != "NUMBA_CACHE_DIR")
    key = repr((sources, switches, machine_code.host(), kinds))
    return f"{function.__name__}-{hashlib.sha256(key.encode()).hexdigest()[:24]}.code"


def _writable_cache() -> Path | None:
    for root in code_caches():
        with contextlib.suppress(OSError):
            (folder := root / "code").mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryFile(dir=folder):
                return folder
    return None


@functools.cache
def _say_once(message: str) -> None:
    LOG.info(message)


def _compiled(function: Callable[..., Any], arguments: tuple[Any, ...]) -> machine_code.Code:
    was_collecting = gc.isenabled()
    gc.disable()  # the compiler makes millions of objects, and keeps most of them
    try:
        from iondrift.compute.compiler import compiled

        return compiled(function, arguments)
    finally:
        if was_collecting:
            gc.freeze()  # with the next line, this ages them all, which spares the collection that is now overdue
            gc.unfreeze()
            gc.enable()


def _entry(function: Callable[..., Any], arguments: tuple[Any, ...], kinds: str) -> machine_code.Entry:
    if os.environ.get("NUMBA_DISABLE_JIT", "0") not in ("", "0"):
        raise InputError("NUMBA_DISABLE_JIT is set, but iondrift's calculations run only when compiled. Unset it.")
    name = _file_name(function, kinds)
    for root in code_caches():
        if code := machine_code.read(root / "code" / name):
            return machine_code.loaded(code)
    folder = _writable_cache()
    _say_once(_ONCE if folder else _NO_CACHE)
    if folder:
        compile_ahead()
    code = _compiled(function, arguments)
    if folder:
        machine_code.write(code, folder / name)
    return machine_code.loaded(code)
