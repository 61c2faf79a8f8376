"""The Numba decorators that all kernels use, and their on-disk cache."""

import functools
import hashlib
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from iondrift.core.cache import cache_root
from iondrift.core.errors import LOG

Function = TypeVar("Function", bound=Callable[..., Any])

_SOURCE_ROOT = Path(__file__).parents[2]
_OWN_IMPORT = re.compile(rb"^from (iondrift\.(?!model|core)[\w.]+) import", re.MULTILINE)  # kernels use neither

# Kernels never allocate, so reference counting is off: its atomic updates would make threads
# fight over the cache lines of shared arrays. The fast-math flags keep NaN and infinity.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "fastmath": {"contract", "arcp", "nsz"}}


def inline(function: Function) -> Function:
    """Compile a helper that is folded into the kernels that call it."""
    options = {"forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(Function, numba.njit(**options, **_OPTIONS)(function))


def apart(function: Function) -> Function:
    """Compile a large helper once, rather than into each of its callers."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, **_OPTIONS)(function))


def _without_refresh(dispatcher: Any) -> Any:
    """Load cached code without first loading the whole compiler, which is half of a short run's time."""
    cache = getattr(dispatcher, "_cache", None)
    if cache is not None and hasattr(cache, "_load_overload") and hasattr(cache, "_guard_against_spurious_io_errors"):

        def load(signature: Any, context: Any) -> Any:
            with cache._guard_against_spurious_io_errors():
                return cache._load_overload(signature, context)

        cache.load_overload = load
    return dispatcher


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL and is cached on disk."""
    # Numba notices edits to a kernel's own file only. A folder for each state of everything the
    # kernel imports means that stale machine code can never run after an upgrade.
    usual = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(cache_root() / _fingerprint(function.__module__))
    try:
        return cast(Function, _without_refresh(numba.njit(nogil=True, cache=True, **_OPTIONS)(function)))
    finally:
        numba.config.CACHE_DIR = usual


@functools.cache
def _fingerprint(module: str) -> str:
    source = _SOURCE_ROOT.joinpath(*module.split(".")).with_suffix(".py").read_bytes()
    imported = "".join(_fingerprint(name.decode()) for name in _OWN_IMPORT.findall(source))
    return hashlib.sha256(source + imported.encode()).hexdigest()[:16]


class _CompilationNotice(event.Listener):
    """Logs once if a kernel has to be compiled rather than read from the cache."""

    given = False

    def on_start(self, started: Any) -> None:
        module = started.data["dispatcher"].py_func.__module__ or ""
        if module.startswith("iondrift.") and not self.given:
            self.given = True
            LOG.info("Compiling for this CPU. This happens once, and takes a few seconds.")

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _CompilationNotice())
