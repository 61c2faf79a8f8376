"""Run jobs on Dask workers. An ion goes to one worker, unless it is large enough to split by replicate."""

import contextlib
import logging
import secrets
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from typing import Any

from iondrift.batch.jobs import Compute, Failure, Job, settings_key
from iondrift.batch.run import Outcome, Task, outcome_of
from iondrift.compute.threads import Workers, thread_count
from iondrift.core.errors import InputError, IondriftWarning, require
from iondrift.scattering.grid import REPLICATES
from iondrift.scattering.scatterer import Request, Tally
from iondrift.scattering.trajectory.method import SHARING, Trajectories

LEAST_SPLIT_ATOMS = 20_000

_CONNECT_S, _POLL_S = 5, 1.0
_ONE_AT_A_TIME = threading.Lock()  # on a worker, each ion uses all of the cores
_BUILT: dict[str, Trajectories] = {}  # on a worker, the last large ion's mesh


def _check_same(settings: dict[str, Any], key: bytes) -> None:
    if settings_key(settings) != key:
        raise InputError("A worker has another version of iondrift, or of a settings file. Install the same on all.")


def _run_whole(job: Job, compute: Compute, settings: dict[str, Any], key: bytes) -> Outcome:
    def checked(ion: Any, progress: Any) -> list[Any]:
        _check_same(settings, key)
        return compute(ion, progress)

    with _ONE_AT_A_TIME, warnings.catch_warnings(action="ignore", category=IondriftWarning):
        return outcome_of(job, checked, None)


def _run_part(
    token: str, model: Callable[[], tuple[Any, ...]], request: Request, threads: int | None, key: bytes
) -> Tally:
    with _ONE_AT_A_TIME:
        _check_same({}, key)
        if token not in _BUILT:
            _BUILT.clear()
            _BUILT[token] = Trajectories(*model())
        return _BUILT[token].sample(request, Workers(thread_count(threads)))


class Cluster:
    """An `Executor`. Dask runs a lost worker's jobs again, and their seeds make the numbers the same."""

    def __init__(self, client: Any, compute: Compute, settings: dict[str, Any], note: Callable[[str], None]) -> None:
        self.client, self.compute, self.settings, self.note = client, compute, settings, note
        self._sent: tuple[Any, str, Any] = (None, "", None)  # the last large ion's scatterer, token and future

    def _workers(self) -> int:
        return len(self.client.nthreads())

    def _finished(self, futures: Iterable[Any]) -> list[Any]:
        """Wait for at least one."""
        from distributed import wait

        futures, waiting = list(futures), False
        while not (done := [future for future in futures if future.done()]):
            if self.client.status != "running":
                raise CancelledError
            try:
                wait(futures, _POLL_S, return_when="FIRST_COMPLETED")
            except TimeoutError:
                if not waiting and (waiting := not self._workers()):
                    self.note("The scheduler has no workers. Waiting for some to start.")
        return done

    def _share(self, scatterer: Trajectories, request: Request) -> Tally:
        if self._sent[0] is not scatterer:
            model = (scatterer.ion, scatterer.gas, scatterer.recipe)
            self._sent = (scatterer, secrets.token_hex(8), self.client.submit(lambda: lambda: model, pure=False))
        parts, rest = min(max(self._workers(), 1), REPLICATES), (self.settings.get("threads"), settings_key({}))
        futures = [
            self.client.submit(_run_part, *self._sent[1:], request._replace(part=(part, parts)), *rest, pure=False)
            for part in range(parts)
        ]
        try:
            tallies = [self._finished([future])[0].result() for future in futures]
        except (CancelledError, OSError):
            raise InputError("The scheduler was lost. Repeat the command.") from None
        sums: list[Any] = [sum(column) for column in zip(*tallies, strict=True)]
        return Tally(*sums)._replace(counts=tallies[0].counts)

    def _split(self, job: Job) -> Outcome:
        previous = SHARING.set(self._share)
        try:
            return outcome_of(job, self.compute, None)
        finally:
            SHARING.reset(previous)

    def _collect(self, running: dict[Any, Task]) -> Iterator[tuple[Task, Outcome]]:
        for future in self._finished(running):
            task, error = running.pop(future), future.exception()
            if future.cancelled():
                raise CancelledError
            lost = Failure(task.job.name, f"No worker could finish this ion ({type(error).__name__}). See their logs.")
            yield task, lost if error else future.result()

    def __call__(self, tasks: Iterable[Task]) -> Iterator[tuple[Task, Outcome]]:
        running: dict[Any, Task] = {}
        shared = (self.compute, self.settings, settings_key(self.settings))
        for task in tasks:
            large = getattr(task.job.source, "atoms", 0) >= LEAST_SPLIT_ATOMS
            if task.job.source is None or (large and self.settings.get("method") in (None, "tm")):
                yield task, self._split(task.job)
                continue
            running[self.client.submit(lambda job=task.job: _run_whole(job, *shared), pure=False)] = task
            while len(running) >= 8 and len(running) >= 4 * self._workers():  # so that memory stays constant
                yield from self._collect(running)
        while running:
            yield from self._collect(running)


@contextlib.contextmanager
def connected(
    address: str, compute: Compute, settings: dict[str, Any], note: Callable[[str], None]
) -> Iterator[Cluster]:
    distributed = require("distributed", "cluster")
    logging.getLogger("distributed").setLevel(logging.CRITICAL)  # its tracebacks would bury our message
    try:
        client = distributed.Client(address, timeout=_CONNECT_S)
    except (OSError, ValueError, TypeError):
        raise InputError(
            f"No Dask scheduler answers at {address}. Check that it runs, and give its address like tcp://host:8786."
        ) from None
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            yield Cluster(client, compute, settings, note)
    except Exception as error:
        if isinstance(error, InputError) or (
            client.status == "running" and not isinstance(error, OSError | CancelledError)
        ):
            raise
        raise InputError(f"The scheduler at {address} was lost. Finished ions are kept: repeat the command.") from None
    finally:
        with contextlib.suppress(Exception):
            client.close(timeout=2)
