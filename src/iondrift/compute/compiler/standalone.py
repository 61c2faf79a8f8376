"""Compile a kernel to machine code that loads without Numba.

This uses private parts of Numba, so it is imported only for the releases that `fast_loader` lists, and only to compile.
"""

import functools
from collections.abc import Callable
from typing import Any

import numba
from numba import types
from numba.core import cgutils, codegen, compiler
from numba.core.registry import cpu_target
from numba.extending import intrinsic, typeof_impl

from iondrift.compute.compiler import instructions
from iondrift.compute.compiler.declarations import OPTIONS, Helper
from iondrift.compute.compiler.machine_code import Code, flattened

# Kernels never allocate, so reference counting is off: its atomic updates would make threads
# fight over the cache lines of shared arrays.
STANDALONE_OPTIONS = OPTIONS | {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
_HIDDEN_PARAMETERS = 2  # where Numba's functions put their result and any error


class _LinkOnlyLibrary(codegen.JITCodeLibrary):
    """Code that is only ever linked into a kernel."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


def _callable_in_kernels(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    """A helper as Numba's intrinsic. `numba.njit` would optimise it apart, and again for each constant argument."""

    @functools.cache
    def compiled_for(kinds: tuple[Any, ...]) -> Any:
        flags = cpu_target.options.parse_as_flags(compiler.Flags(), options)
        flags.no_compile = True
        typing, target = cpu_target.typing_context, cpu_target.target_context
        library = _LinkOnlyLibrary(target.codegen(), function.__qualname__)
        return compiler.compile_extra(typing, target, function, kinds, None, flags, {}, library)

    def call(typing: Any, *kinds: Any) -> Any:
        result = compiled_for(kinds)

        def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            context.add_linking_libs([result.library])
            arguments = cgutils.unpack_tuple(builder, values[0])
            return context.call_internal(builder, result.fndesc, result.signature, arguments)

        return result.signature.return_type(types.StarArgTuple.from_types(kinds)), lower

    call.__name__ = function.__name__
    return intrinsic(call)


@functools.cache  # since a type does not keep its function alive
def _compiled_helper(helper: Helper) -> tuple[Any, Any]:
    """The intrinsic that stands for a helper, and its Numba type."""
    if helper.kind == "instruction":
        compiled = instructions.named(helper.function.__name__)
    else:
        compiled = _callable_in_kernels(helper.function, STANDALONE_OPTIONS | {"forceinline": helper.kind == "inline"})
    cpu_target.typing_context.refresh()
    return compiled, cpu_target.typing_context.resolve_value_type(compiled)


@typeof_impl.register(Helper)
def _type_of_helper(helper: Helper, context: Any) -> Any:
    return _compiled_helper(helper)[1]


def compiled(function: Callable[..., Any], arguments: tuple[Any, ...]) -> Code:
    dispatcher = numba.njit(**STANDALONE_OPTIONS)(function)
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
