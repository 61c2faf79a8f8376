"""Settings of Python's garbage collector and of the C library's allocator that save time."""

import contextlib
import gc
import sys
from collections.abc import Iterator

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3  # as in glibc's malloc.h
_KEPT_BYTES = 2**26


@contextlib.contextmanager
def collector_paused() -> Iterator[None]:
    """Pause the collector while imports or the compiler make many objects and no garbage, and leave it as it was."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def keep_freed_memory() -> None:
    """Let glibc reuse freed arrays, whose pages it would give back and ask for again. This is for the whole process."""
    import ctypes

    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(_M_TRIM_THRESHOLD, _KEPT_BYTES)
        mallopt(_M_MMAP_THRESHOLD, _KEPT_BYTES // 2)
