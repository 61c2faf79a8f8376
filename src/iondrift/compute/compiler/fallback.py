"""Compile a kernel through Numba's public interface alone, for the releases that the fast loader is not tested on.

The code is the same, but LLVM may fuse other products and sums, so a few kernels round differently. Each run imports
Numba, and the first compilation takes longer.
"""

import functools
from collections.abc import Callable
from types import FunctionType
from typing import Any

import numba

from iondrift.compute.compiler import instructions
from iondrift.compute.compiler.cache import announce_compilation, cache_name, writable_folder
from iondrift.compute.compiler.declarations import OPTIONS, Helper


def _with_compiled_helpers(function: Callable[..., Any]) -> FunctionType:
    """A copy of the function, in whose globals each `Helper` that it names is something that Numba can call."""
    names = dict(function.__globals__)
    for name in function.__code__.co_names:
        if isinstance(names.get(name), Helper):
            names[name] = _compiled_helper(names[name])
    return FunctionType(function.__code__, names, function.__name__, function.__defaults__)


@functools.cache
def _compiled_helper(helper: Helper) -> Any:
    if helper.kind == "instruction":
        return instructions.named(helper.function.__name__)
    return numba.njit(forceinline=helper.kind == "inline", **OPTIONS)(_with_compiled_helpers(helper.function))


@functools.cache
def dispatcher(function: Callable[..., Any]) -> Callable[..., None]:
    """The kernel as a function of `numba.njit`, with Numba's own cache in our folder."""
    copy = _with_compiled_helpers(function)
    # Numba names a cache file after the function, and would not notice a change to a file that the kernel imports.
    copy.__qualname__ = cache_name(function).replace("-", "_")
    folder = writable_folder()
    if folder is None or not any(folder.glob(f"*/*{copy.__qualname__}*")):
        announce_compilation(is_kept=folder is not None)
    usual_folder = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder)
    try:
        compiled: Callable[..., None] = numba.njit(nogil=True, cache=folder is not None, **OPTIONS)(copy)
    finally:
        numba.config.CACHE_DIR = usual_folder
    return compiled
