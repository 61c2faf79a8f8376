"""Compile the functions that only kernels call. This is imported only to compile.

`numba.njit` would optimise each and make machine code of it, and again for every constant that it is given.
Left to the kernel that takes them in, all that is done once.
"""

import functools
from collections.abc import Callable
from typing import Any

from numba import types
from numba.core import cgutils, codegen, compiler
from numba.core.registry import cpu_target
from numba.extending import intrinsic


class _Unfinished(codegen.JITCodeLibrary):
    """Code that is only ever linked into a kernel."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


def callable_in_kernels(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    @functools.cache
    def compiled_for(kinds: tuple[Any, ...]) -> Any:
        flags = cpu_target.options.parse_as_flags(compiler.Flags(), options)
        flags.no_compile = True
        typing, target = cpu_target.typing_context, cpu_target.target_context
        library = _Unfinished(target.codegen(), function.__qualname__)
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
