"""Run one kernel on several threads, which take their items from a shared counter."""

import functools
import os
from collections.abc import Callable
from concurrent.futures import FIRST_EXCEPTION, Future, ThreadPoolExecutor, wait
from dataclasses import dataclass
from typing import Any

import numpy as np

from iondrift.compute.jit import inline, instruction
from iondrift.core.cores import MOST_THREADS
from iondrift.core.progress import Progress, silent, subprogress

_NEXT, _END = 0, 8  # a cache line apart, since one is written and the other only read
_POLL_S = 0.1


@instruction
def _atomic_add(queue: Any, slot: int, amount: int) -> Any:
    """Add to `queue[slot]` atomically, and return its previous value."""


@inline
def take(queue: Any, count: int) -> tuple[int, int]:
    """Claim up to `count` items, as a start and a stop. The range is empty when none is left."""
    start = _atomic_add(queue, _NEXT, count)
    return start, min(start + count, queue[_END])


@inline
def cancelled(queue: Any) -> bool:
    """Whether the run has been cancelled, by Ctrl-C for example."""
    return bool(_atomic_add(queue, _END, 0) == 0)


@functools.cache
def _pool(process: int) -> ThreadPoolExecutor:
    """This process's thread pool. Starting threads is much of a short run, so they are kept. A fork needs its own."""
    return ThreadPoolExecutor(4 * MOST_THREADS, "iondrift")


@dataclass(frozen=True)
class Workers:
    """How to run kernels: the number of threads, and the callback for progress."""

    threads: int
    progress: Progress = silent

    def part(self, start: float, stop: float) -> "Workers":
        """The same workers, for a job that covers the fractions `start` to `stop` of a longer one's progress."""
        return Workers(self.threads, subprogress(self.progress, start, stop))

    def run(self, work: Callable[[Any], None], items: int) -> None:
        """Call `work(queue)` on every thread, and return when `items` items are done."""
        queue = np.zeros(2 * _END, dtype=np.int64)
        work(queue)  # with nothing to take: any compilation happens here, where Ctrl-C reaches it
        queue[_NEXT] = 0
        queue[_END] = items
        running: set[Future[None]] = set()
        try:
            for _ in range(min(self.threads, items)):
                running.add(_pool(os.getpid()).submit(work, queue))
            while running:
                finished, running = wait(running, _POLL_S, FIRST_EXCEPTION)
                for future in finished:
                    future.result()
                self.progress(min(int(queue[_NEXT]) / items, 1.0))
        finally:
            queue[_END] = 0
            wait(running)


def run_jobs(jobs: list[Callable[[Any], None]], workers: Workers) -> None:
    """Run a few long kernel calls in parallel. Each job is given the queue, and must stop when that is `cancelled`."""
    waiting = list(reversed(jobs))

    def work(queue: Any) -> None:
        while queue[_END] and (job := _pop_or_none(waiting)):
            job(queue)
            queue[_NEXT] += 1

    workers.run(work, len(jobs))


def _pop_or_none(jobs: list[Callable[[Any], None]]) -> Callable[[Any], None] | None:
    try:
        return jobs.pop()
    except IndexError:  # another thread took the last
        return None
