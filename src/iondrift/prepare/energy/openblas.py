"""Let tblite use SciPy's optimised BLAS and LAPACK.

tblite's Linux wheel bundles the reference libraries, in which GFN2-xTB spends two thirds of its time. It calls them
through a table of addresses, and we write SciPy's addresses there. Any other build of tblite is left as it is.
"""

import ctypes
import functools
from pathlib import Path
from types import ModuleType

import numpy as np

from iondrift.core.units import Array

_MEMORY_MAP = Path("/proc/self/maps")
_BUNDLED_BLAS = "/tblite.libs/libblas-"
_BLAS = ("dgemm", "dgemv", "dsymm", "dsymv", "dsyrk", "dtrsm")
_LAPACK = ("dpotrf", "dsygst", "dsyevd", "dsytrf", "dsytri", "dsytrs")


def _address_in_scipy(module: ModuleType, routine: str) -> int | None:
    """None unless the routine takes 32-bit integers, as the reference libraries do."""
    from scipy import LowLevelCallable

    function = LowLevelCallable.from_cython(module, routine)
    if ", int *" not in function.signature:
        return None
    prototype = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
    address_in_capsule = prototype(("PyCapsule_GetPointer", ctypes.pythonapi))
    return int(address_in_capsule(function.function, function.signature.encode()))


def _writable_memory(memory_map: str, library: Path) -> list[Array]:
    """The writable parts of a loaded library, as arrays of addresses."""
    parts = []
    for line in memory_map.splitlines():
        span, permissions = line.split()[:2]
        if line.endswith(str(library)) and permissions.startswith("rw"):
            start, end = (int(address, 16) for address in span.split("-"))
            parts.append(np.asarray((ctypes.c_uint64 * ((end - start) // 8)).from_address(start)))
    return parts


@functools.cache
def use_openblas_in_tblite() -> list[str]:
    """Replace the slow routines, and give their names. tblite's results change only in their rounding."""
    from scipy.linalg import cython_blas, cython_lapack
    from tblite import _libtblite

    try:
        memory_map = _MEMORY_MAP.read_text(encoding="utf-8", errors="surrogateescape")
    except OSError:
        return []
    if _BUNDLED_BLAS not in memory_map:
        return []
    path = Path(_libtblite.__file__).resolve()
    library, memory, replaced = ctypes.CDLL(str(path)), _writable_memory(memory_map, path), []
    for module, routines in ((cython_blas, _BLAS), (cython_lapack, _LAPACK)):
        for routine in routines:
            slow = ctypes.cast(getattr(library, f"{routine}_", 0), ctypes.c_void_p).value
            fast = _address_in_scipy(module, routine)
            for addresses in memory:
                if fast and slow and slow in addresses:
                    addresses[addresses == slow] = fast
                    replaced.append(routine)
    return replaced
