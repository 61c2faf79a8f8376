"""Numba turns a kernel into machine code that stands alone. This is imported only to compile."""

import functools
from collections.abc import Callable
from typing import Any

import numba
from numba.core.registry import cpu_target

from iondrift.compute import instructions
from iondrift.compute.helpers import callable_in_kernels
from iondrift.compute.machine_code import Code, flattened

# Kernels never allocate, so reference counting is off: its atomic updates would make threads
# fight over the cache lines of shared arrays. The fast-math flags keep NaN and infinity.
OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "fastmath": {"contract", "arcp", "nsz"}}
_UNWRAPPED: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
_HIDDEN_PARAMETERS = 2  # where Numba's functions put their result and any error


@functools.cache  # since a type does not keep its function alive
def _helper(function: Callable[..., Any], kind: str) -> Any:
    if kind == "instruction":
        return getattr(instructions, function.__name__.lstrip("_"))
    return callable_in_kernels(function, OPTIONS | _UNWRAPPED | {"forceinline": kind == "inline"})


def type_of_helper(function: Callable[..., Any], kind: str) -> Any:
    helper = _helper(function, kind)
    cpu_target.typing_context.refresh()
    return cpu_target.typing_context.resolve_value_type(helper)


def compiled(function: Callable[..., Any], arguments: tuple[Any, ...]) -> Code:
    dispatcher = numba.njit(**_UNWRAPPED, **OPTIONS)(function)
    signature = tuple(map(numba.typeof, arguments))
    dispatcher.compile(signature)
    result = dispatcher.overloads[signature]
    library, symbol = result.library, result.fndesc.mangled_name
    parameters = [str(one.type) for one in library.get_function(symbol).arguments]
    parameters = ["ptr" if one.endswith("*") else one for one in parameters]
    is_as_expected = len(parameters) == _HIDDEN_PARAMETERS + len(flattened(arguments)[1])
    if not is_as_expected or result.signature.return_type != numba.none or library.has_dynamic_globals:
        raise TypeError(f"{function.__name__} must take numbers, arrays and tuples of those, and return nothing.")
    borrowed = [one.name for one in library._final_module.functions if one.is_declaration]
    needs_numba = any(name.startswith(("numba", "NRT")) for name in borrowed)
    return Code(symbol, parameters, needs_numba, library._get_compiled_object())
