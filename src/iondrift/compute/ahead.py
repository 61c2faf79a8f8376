"""While one kernel compiles, a second core can compile those that come next."""

import contextlib
import os
import sys
import threading
from collections.abc import Iterator
from contextvars import ContextVar

from iondrift.core.cores import thread_count

_NEXT: ContextVar[str | None] = ContextVar("_NEXT", default=None)


@contextlib.contextmanager
def followed_by(module: str) -> Iterator[None]:
    """If a kernel must be compiled in this block, `module` is run too. It should call the kernels that come next."""
    token = _NEXT.set(module)
    try:
        yield
    finally:
        _NEXT.reset(token)


def compile_ahead() -> None:
    """Nothing waits for it. Whatever it has not put in the cache in time is compiled as usual."""
    module = _NEXT.get()
    _NEXT.set(None)
    if module and thread_count(None) > 1:
        threading.Thread(target=_run, args=(module,), daemon=True).start()


def _run(module: str) -> None:
    from subprocess import DEVNULL, run

    settings = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
    with contextlib.suppress(OSError):
        run([sys.executable, "-P", "-m", module], env=settings, stdin=DEVNULL, stdout=DEVNULL, stderr=DEVNULL)
