"""The one place where child processes start: a pool, compilation on a second core, and the web page's worker."""

import contextlib
import os
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Future
from contextvars import ContextVar
from typing import Any, TypeVar

from iondrift.core.cores import ONE_OF_MANY, thread_count
from iondrift.core.errors import InputError

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", ONE_OF_MANY), "1")
_TO_COMPILE_AHEAD: ContextVar[str | None] = ContextVar("to_compile_ahead", default=None)
_WORK: list[Callable[[Any], Any]] = []  # in a process of the pool: sent once, since it may hold a large model


def _child_environment() -> dict[str, str]:
    """A child imports the same iondrift as we do, and never a file of its working folder, such as an upload."""
    return {"PYTHONPATH": os.pathsep.join(filter(None, sys.path)), "PYTHONSAFEPATH": "1", "PYTHONIOENCODING": "utf-8"}


def python_module(module: str) -> tuple[list[str], dict[str, str]]:
    """The command and the environment that run one of our modules in a child process."""
    return [sys.executable, "-m", module], os.environ | _child_environment()


def _end_with_parent(parent: int) -> None:
    """A process of the pool would wait for ever, if its parent were killed."""
    while os.getppid() == parent:
        time.sleep(0.5)
    os._exit(1)


def _keep_work(work: Callable[[Any], Any], parent: int) -> None:
    """The parent gives its own id, since it may have been killed by the time that this process has started."""
    _WORK.append(work)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # at Ctrl-C the parent stops the pool, and says so once
    threading.Thread(target=_end_with_parent, args=(parent,), daemon=True).start()


def _do_work(item: Any) -> Any:
    return _WORK[0](item)


def in_processes(
    work: Callable[[Item], Outcome], items: Iterable[Item], processes: int, ahead: int = 2
) -> Iterator[Outcome]:
    """`work` for each item, in order, for work that holds the GIL. With one process, it is done here.

    Each process may get `ahead` items beyond the one that is awaited.
    """
    if processes < 2:
        yield from map(work, items)
        return
    from loky import ProcessPoolExecutor  # `multiprocessing` would run a user's script again, unless it had a guard

    environment = _child_environment() | _ONE_THREAD
    pool = ProcessPoolExecutor(processes, initializer=_keep_work, initargs=(work, os.getpid()), env=environment)
    waiting: deque[Future[Outcome]] = deque()
    try:
        for item in items:
            waiting.append(pool.submit(_do_work, item))
            if len(waiting) > ahead * processes:  # so that memory stays constant
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
    except BrokenExecutor:
        raise InputError("A worker process stopped. Free some memory, or set `threads=1`.") from None
    finally:
        pool.shutdown(kill_workers=True)


@contextlib.contextmanager
def compiling_ahead(module: str, threads: int) -> Iterator[None]:
    """If a kernel is compiled in this block, a second core runs `module`, which calls the kernels that come next."""
    token = _TO_COMPILE_AHEAD.set(module if min(threads, thread_count(None)) > 1 else None)
    try:
        yield
    finally:
        _TO_COMPILE_AHEAD.reset(token)


def compile_ahead() -> None:
    """Start what `compiling_ahead` asked for. Nothing waits for it: what it has not cached yet compiles as usual."""
    if module := _TO_COMPILE_AHEAD.get():
        _TO_COMPILE_AHEAD.set(None)
        threading.Thread(target=_run_quietly, args=(module,), daemon=True).start()


def _run_quietly(module: str) -> None:
    from subprocess import DEVNULL, run

    command, environment = python_module(module)
    with contextlib.suppress(OSError):
        run(command, env=environment, stdin=DEVNULL, stdout=DEVNULL, stderr=DEVNULL)
