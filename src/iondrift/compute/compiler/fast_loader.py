"""Load a kernel's machine code from the cache without importing Numba, which takes longer than a small ion's CCS."""

import functools
import os
from collections.abc import Callable
from typing import Any

import numpy as np

from iondrift.compute.compiler import machine_code
from iondrift.compute.compiler.cache import (
    announce_compilation,
    cache_name,
    code_folders,
    numba_version,
    writable_folder,
)
from iondrift.compute.compiler.declarations import Helper
from iondrift.compute.processes import compile_ahead
from iondrift.core.memory import collector_paused

# The loader relies on private parts of Numba. CONTRIBUTING.md says how to test another release.
TESTED_NUMBA = ("0.61", "0.62", "0.63", "0.64", "0.65", "0.66", "0.67", "0.68")


def is_usable() -> bool:
    """Whether the installed Numba is a tested one, and the user has not switched the loader off."""
    release = ".".join(numba_version().split(".")[:2])
    return release in TESTED_NUMBA and os.environ.get("IONDRIFT_FAST_LOADER") != "0"


def _compiled(function: Callable[..., Any], arguments: tuple[Any, ...]) -> machine_code.Code:
    with collector_paused():  # the compiler makes millions of objects, and keeps most of them
        from iondrift.compute.compiler.standalone import compiled

        return compiled(function, arguments)


_product = Helper(lambda pair: pair[0] * pair[1], "inline")


def _check_kernel(pair: tuple[int, float], out: Any) -> None:
    out[1, 2] = _product(pair)  # type: ignore[operator]


@functools.cache
def _self_check() -> None:
    """Compile, load and run a tiny kernel with a helper. Raises an error unless it gives the right answer."""
    out = np.zeros((2, 3))
    arguments = ((3, 0.5), out)
    _, values = machine_code.flattened(arguments)
    machine_code.loaded(_compiled(_check_kernel, arguments))(values)
    if out.tolist() != [[0, 0, 0], [0, 0, 1.5]]:
        raise RuntimeError("the self-check gave a wrong answer")


def load(function: Callable[..., Any], arguments: tuple[Any, ...], kinds: str) -> machine_code.Entry:
    """The kernel for these kinds of argument. Code enters the cache only after the self-check has passed."""
    name = f"{cache_name(function, machine_code.host(), kinds)}.code"
    for folder in code_folders():
        if code := machine_code.read(folder / name):
            return machine_code.loaded(code)
    writable = writable_folder()
    if writable:
        compile_ahead()
    _self_check()
    announce_compilation(is_kept=writable is not None)
    code = _compiled(function, arguments)
    if writable:
        machine_code.write(code, writable / name)
    return machine_code.loaded(code)
