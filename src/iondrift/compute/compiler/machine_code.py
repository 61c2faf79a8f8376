"""Keep, load and call a compiled kernel, without Numba."""

import contextlib
import ctypes
import functools
import hashlib
import json
import sys
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

Entry = Callable[[list[Any]], None]

_C_TYPES: dict[str, Any] = {
    "ptr": ctypes.c_void_p, "double": ctypes.c_double, "float": ctypes.c_float,
    "i64": ctypes.c_int64, "i32": ctypes.c_int32, "i16": ctypes.c_int16, "i8": ctypes.c_int8,
}  # fmt: skip
_SUCCESSES = (0, -2)  # Numba's codes for a result, and for None
_DIGEST_BYTES = 32
_ENGINES: list[Any] = []  # each owns its code's memory


class Code(NamedTuple):
    symbol: str
    parameters: list[str]  # their types in LLVM
    needs_numba: bool  # for functions that it borrows
    binary: bytes


def _flatten(argument: Any, kinds: list[str], values: list[Any]) -> None:
    """In the order of Numba's calling convention."""
    if isinstance(argument, np.ndarray):
        kinds.append(f"{argument.dtype.str}{argument.ndim}{argument.flags.c_contiguous:d}{argument.flags.fnc:d}")
        values += (None, None, argument.size, argument.itemsize, argument.ctypes.data)
        values += argument.shape + argument.strides
    elif isinstance(argument, tuple):
        kinds.append(f"{type(argument).__name__}{len(argument)}")
        for part in argument:
            _flatten(part, kinds, values)
    else:
        kinds.append(type(argument).__name__)
        values.append(argument.item() if isinstance(argument, np.generic) else argument)


def flattened(arguments: tuple[Any, ...]) -> tuple[str, list[Any]]:
    """What kinds the arguments are, and the numbers and addresses that stand for them."""
    kinds: list[str] = []
    values: list[Any] = []
    _flatten(arguments, kinds, values)
    return " ".join(kinds), values


@functools.cache
def _llvm() -> Any:
    from llvmlite import binding

    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    return binding


@functools.cache
def host() -> tuple[object, ...]:
    """All that machine code depends on, but for its source."""
    llvm = _llvm()
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # some ARM systems do not tell
        features = ""
    return llvm.llvm_version_info, llvm.get_process_triple(), llvm.get_host_cpu_name(), features


def write(code: Code, path: Path) -> None:
    """Whole or not at all, since other processes may be at it too, and the disk may be full."""
    content = json.dumps(code[:-1]).encode() + b"\n" + code.binary
    draft = path.with_suffix(f".{uuid.uuid4().hex}")
    with contextlib.suppress(OSError):
        try:
            draft.write_bytes(hashlib.sha256(content).digest() + content)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)


def read(path: Path) -> Code | None:
    """None if it is missing or damaged."""
    try:
        stored = path.read_bytes()
    except OSError:
        return None
    content = stored[_DIGEST_BYTES:]
    if hashlib.sha256(content).digest() != stored[:_DIGEST_BYTES]:
        return None
    header, _, binary = content.partition(b"\n")
    symbol, parameters, needs_numba = json.loads(header)
    return Code(symbol, parameters, needs_numba, binary)


def loaded(code: Code) -> Entry:
    llvm = _llvm()
    if code.needs_numba or sys.platform != "linux":  # elsewhere, Numba tells LLVM where the C library's functions are
        from numba.core.registry import cpu_target

        cpu_target.target_context.refresh()
    machine = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(jit=True)
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
    engine.add_object_file(llvm.ObjectFileRef.from_data(code.binary))
    engine.finalize_object()
    _ENGINES.append(engine)
    prototype = ctypes.CFUNCTYPE(ctypes.c_int32, *(_C_TYPES[kind] for kind in code.parameters))
    function = prototype(engine.get_function_address(code.symbol))

    def entry(values: list[Any]) -> None:
        result, error = ctypes.c_void_p(), ctypes.c_void_p()
        if function(ctypes.byref(result), ctypes.byref(error), *values) not in _SUCCESSES:
            raise RuntimeError(f"A fault in the kernel {code.symbol}.")

    return entry
