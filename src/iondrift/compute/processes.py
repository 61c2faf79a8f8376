"""Work that holds Python's lock, as RDKit's does, shared among processes.

`multiprocessing` would run a user's script again in each of them, unless it had a guard. These import only iondrift.
"""

import contextlib
import os
import pickle
import queue
import subprocess
import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

from iondrift.core.errors import InputError

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def _started(stack: contextlib.ExitStack) -> "subprocess.Popen[bytes]":
    settings = os.environ | _ONE_THREAD | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
    command = [sys.executable, "-P", "-m", __name__]
    process = subprocess.Popen(
        command, env=settings, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    )
    stack.enter_context(contextlib.suppress(BrokenPipeError))
    stack.enter_context(process)
    stack.callback(process.kill)
    return process


def in_processes(work: Callable[[Item], Outcome], items: Iterable[Item], processes: int) -> Iterator[Outcome]:
    """`work` for each item, in order. It must be picklable. With one process, it is done here."""
    if processes < 2:
        yield from map(work, items)
        return
    idle: queue.SimpleQueue[tuple[Any, bytes]] = queue.SimpleQueue()  # a process, and what it has yet to be told

    def ask(item: Item) -> Outcome:
        process, greeting = idle.get()
        try:
            process.stdin.write(greeting + pickle.dumps(item))
            process.stdin.flush()
            outcome = pickle.load(process.stdout)
        except (OSError, EOFError, ValueError):
            raise InputError("A worker process stopped. Free some memory, or set `threads=1`.") from None
        finally:
            idle.put((process, b""))
        if isinstance(outcome, Exception):
            raise outcome
        return outcome

    with ThreadPoolExecutor(processes) as pool, contextlib.ExitStack() as stack:
        greeting = pickle.dumps(work)
        for _ in range(processes):
            idle.put((_started(stack), greeting))
        waiting: deque[Future[Outcome]] = deque()
        for item in items:
            waiting.append(pool.submit(ask, item))
            if len(waiting) > 2 * processes:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()


def _serve() -> None:
    asked, answers = sys.stdin.buffer, os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # so that nothing a library prints gets among the answers
    work = pickle.load(asked)
    while asked.peek(1):  # type: ignore[union-attr]
        item = pickle.load(asked)
        try:
            outcome = work(item)
        except Exception as error:
            outcome = error
        pickle.dump(outcome, answers)
        answers.flush()


if __name__ == "__main__":
    _serve()
