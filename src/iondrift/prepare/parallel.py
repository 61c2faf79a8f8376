"""Many structures at once, one to a thread."""

import functools
import sys
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from threadpoolctl import ThreadpoolController

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")


@functools.lru_cache(maxsize=1)
def _library_pools(modules_loaded: int) -> ThreadpoolController:
    """The thread pools of BLAS and OpenMP. Finding them is slow, so they are sought again only after a new import."""
    return ThreadpoolController()


def in_parallel(work: Callable[[Item], Outcome], items: Iterable[Item], threads: int) -> list[Outcome]:
    """Call `work` on each item, one item to a thread, and give the outcomes in order.

    That is faster than threads within a structure, and repeats exactly. A library's own threads are held to one,
    provided that it was imported before this call.
    """
    libraries = _library_pools(len(sys.modules))

    def limit_openmp() -> None:
        """Hold OpenMP to one thread within this thread, which has a limit of its own."""
        libraries.limit(limits=1, user_api="openmp")

    with libraries.limit(limits=1):
        pool = ThreadPoolExecutor(threads, initializer=limit_openmp)
        try:
            return list(pool.map(work, items))
        finally:
            pool.shutdown(wait=False, cancel_futures=True)
