"""The Numba decorators that all kernels use, and their on-disk cache."""

import contextlib
import functools
import hashlib
import re
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from iondrift.core.cache import code_caches
from iondrift.core.errors import LOG, InputError

Function = TypeVar("Function", bound=Callable[..., Any])

_SOURCE_ROOT = Path(__file__).parents[2]
_CHOOSING_FOLDER = threading.Lock()  # Numba has one setting for it, and threads may import kernels
_OWN_IMPORT = re.compile(rb"^from (iondrift\.(?!model|core)[\w.]+) import", re.MULTILINE)  # kernels use neither
_NO_CACHE = "Compiling for this CPU, as every run must until IONDRIFT_CACHE_DIR names a folder that can be written to."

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


def _with_tuned_cache(dispatcher: Any) -> Any:
    """Load code without first loading the whole compiler, which is half of a short run's time. Survive a full disk."""
    cache = getattr(dispatcher, "_cache", None)
    if cache is not None and hasattr(cache, "_load_overload") and hasattr(cache, "_guard_against_spurious_io_errors"):

        def load(signature: Any, context: Any) -> Any:
            with cache._guard_against_spurious_io_errors():
                return cache._load_overload(signature, context)

        def save(signature: Any, compiled: Any) -> None:
            with contextlib.suppress(OSError):
                type(cache).save_overload(cache, signature, compiled)

        cache.load_overload = load
        cache.save_overload = save
    return dispatcher


def _cached_in(folder: Path, function: Function) -> Any | None:
    """None if the folder cannot be written to. Numba would then use one of its own, where code goes stale."""
    with _CHOOSING_FOLDER:
        usual = numba.config.CACHE_DIR
        numba.config.CACHE_DIR = str(folder)
        try:
            dispatcher = numba.njit(nogil=True, cache=True, **_OPTIONS)(function)
        except RuntimeError:  # its own cannot be written to either
            return None
        finally:
            numba.config.CACHE_DIR = usual
    return dispatcher if Path(dispatcher.stats.cache_path).is_relative_to(folder) else None


def _refusal(*arguments: object) -> None:
    raise InputError("NUMBA_DISABLE_JIT is set, but iondrift's calculations run only when compiled. Unset it.")


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL and is cached on disk, if there is a place."""
    if numba.config.DISABLE_JIT:
        return cast(Function, _refusal)
    # Numba notices edits to a kernel's own file only. A folder for each state of everything the
    # kernel imports means that stale machine code can never run after an upgrade.
    for root in code_caches():
        if dispatcher := _cached_in(root / _fingerprint(function.__module__), function):
            return cast(Function, _with_tuned_cache(dispatcher))
    _NOTICE.message = _NO_CACHE
    return cast(Function, numba.njit(nogil=True, **_OPTIONS)(function))


@functools.cache
def _fingerprint(module: str) -> str:
    source = _SOURCE_ROOT.joinpath(*module.split(".")).with_suffix(".py").read_bytes()
    imported = "".join(_fingerprint(name.decode()) for name in _OWN_IMPORT.findall(source))
    return hashlib.sha256(source + imported.encode()).hexdigest()[:16]


class _CompilationNotice(event.Listener):
    """Logs once if a kernel has to be compiled rather than read from the cache."""

    given = False
    message = "Compiling for this CPU. This happens once, and takes a few seconds."

    def on_start(self, started: Any) -> None:
        module = started.data["dispatcher"].py_func.__module__ or ""
        if module.startswith("iondrift.") and not self.given:
            self.given = True
            LOG.info(self.message)

    def on_end(self, ended: Any) -> None:
        pass


_NOTICE = _CompilationNotice()
event.register("numba:compile", _NOTICE)
