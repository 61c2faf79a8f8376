"""The decorators that all kernels use. Nothing is compiled, and Numba is not imported, until a kernel is called."""

import functools
import os
import threading
from collections.abc import Callable
from typing import Any, TypeVar, cast

from iondrift.compute.compiler import fast_loader, machine_code
from iondrift.compute.compiler.cache import numba_version
from iondrift.compute.compiler.declarations import Helper
from iondrift.core.errors import LOG, InputError

Function = TypeVar("Function", bound=Callable[..., Any])

_ONE_AT_A_TIME = threading.RLock()
_LOADER_FAILED = threading.Event()


def inline(function: Function) -> Function:
    """Compile a helper that is folded into the kernels that call it."""
    return cast(Function, Helper(function, "inline"))


def apart(function: Function) -> Function:
    """Compile a large helper once, rather than into each of its callers."""
    return cast(Function, Helper(function, "apart"))


def instruction(function: Function) -> Function:
    """Declare the machine instruction of this name in `compiler.instructions`."""
    return cast(Function, Helper(function, "instruction"))


def _from_fast_loader(
    function: Callable[..., Any], arguments: tuple[Any, ...], kinds: str
) -> machine_code.Entry | None:
    """The kernel's machine code, or None if the fallback must run it."""
    if os.environ.get("NUMBA_DISABLE_JIT", "0") not in ("", "0"):
        raise InputError("NUMBA_DISABLE_JIT is set, but iondrift's calculations run only when compiled. Unset it.")
    if _LOADER_FAILED.is_set() or not fast_loader.is_usable():
        return None
    try:
        return fast_loader.load(function, arguments, kinds)
    except Exception as error:  # a fault in the kernel itself is raised again by the fallback
        _LOADER_FAILED.set()
        reason = f"{type(error).__name__}: {error}".partition("\n")[0]
        LOG.info(f"The fast loader does not work with Numba {numba_version()} ({reason}), so runs start more slowly.")
        return None


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL, and gives its results by filling arrays."""
    entries: dict[str, machine_code.Entry | None] = {}

    @functools.wraps(function)
    def call(*arguments: Any) -> None:
        kinds, values = machine_code.flattened(arguments)
        if kinds not in entries:
            with _ONE_AT_A_TIME:
                entries[kinds] = entries.get(kinds) or _from_fast_loader(function, arguments, kinds)
        if entry := entries[kinds]:
            entry(values)
            return
        with _ONE_AT_A_TIME:
            from iondrift.compute.compiler.fallback import dispatcher

            compiled = dispatcher(function)
        compiled(*arguments)

    return cast(Function, call)
