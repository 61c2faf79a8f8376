"""Run jobs on Dask workers. An ion goes to one worker, unless it is large enough to split by replicate."""

import contextlib
import logging
import secrets
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from typing import Any

from iondrift.batch.jobs import Calculation, Failure, Job, program_key
from iondrift.batch.local import Outcome, Task, outcome_of
from iondrift.compute.threads import Workers
from iondrift.core.cores import thread_count
from iondrift.core.errors import LOG, InputError, IondriftWarning, require
from iondrift.scattering.grid import REPLICATES
from iondrift.scattering.scatterer import Request, Tally
from iondrift.scattering.trajectory.method import SHARING, Trajectories

LEAST_SPLIT_ATOMS = 20_000

_CONNECT_S, _POLL_S = 5, 1.0
_ONE_AT_A_TIME = threading.Lock()  # on a worker, each ion uses all of the cores
_BUILT: dict[str, Trajectories] = {}  # on a worker, the last large ion's mesh


def _check_version(key: bytes) -> None:
    if program_key() != key:
        raise InputError("A worker has another version of iondrift. Install the same.")


def _run_whole(job: Job, calculation: Calculation, key: bytes) -> Outcome:
    """On a worker: calculate one whole ion."""
    try:
        _check_version(key)
    except InputError as error:
        return Failure(job.name, str(error))
    with _ONE_AT_A_TIME, warnings.catch_warnings(action="ignore", category=IondriftWarning):
        return outcome_of(job, calculation)


def _run_part(
    token: str, model: Callable[[], tuple[Any, ...]], request: Request, threads: int | None, key: bytes
) -> Tally:
    """On a worker: sample some of a large ion's replicates."""
    with _ONE_AT_A_TIME:
        _check_version(key)
        if token not in _BUILT:
            _BUILT.clear()
            _BUILT[token] = Trajectories(*model())
        return _BUILT[token].sample(request, Workers(thread_count(threads)))


class DaskExecutor:
    """An `Executor` on a Dask cluster. Dask reruns a lost worker's jobs, and their seeds make the numbers the same."""

    def __init__(self, client: Any, calculation: Calculation) -> None:
        self.client = client
        self.calculation = calculation
        self._sent: tuple[Any, str, Any] = (None, "", None)  # the last large ion's scatterer, token and future

    def _workers(self) -> int:
        return len(self.client.nthreads())

    def _finished(self, futures: Iterable[Any]) -> list[Any]:
        """Wait until at least one future is done, and return all that are."""
        from distributed import wait

        futures = list(futures)
        has_logged = False
        while not (done := [future for future in futures if future.done()]):
            if self.client.status != "running":
                raise CancelledError
            try:
                with self.client.as_current():
                    wait(futures, _POLL_S, return_when="FIRST_COMPLETED")
            except TimeoutError:
                if not has_logged and not self._workers():
                    LOG.info("The scheduler has no workers. Waiting for some to start.")
                    has_logged = True
        return done

    def _distribute(self, scatterer: Trajectories, request: Request) -> Tally:
        """Divide a request's replicates among the workers, and sum their tallies."""
        if self._sent[0] is not scatterer:
            model = (scatterer.ion, scatterer.gas, scatterer.recipe)
            self._sent = (scatterer, secrets.token_hex(8), self.client.submit(lambda: lambda: model, pure=False))
        _, token, model_future = self._sent
        parts = min(max(self._workers(), 1), REPLICATES)
        requests = [request._replace(part=(part, parts)) for part in range(parts)]
        threads = self.calculation.run.threads
        futures = [
            self.client.submit(_run_part, token, model_future, one, threads, program_key(), pure=False)
            for one in requests
        ]
        try:
            tallies = [self._finished([future])[0].result() for future in futures]
        except (CancelledError, OSError):
            raise InputError("The scheduler was lost. Repeat the run.") from None
        sums: list[Any] = [sum(column) for column in zip(*tallies, strict=True)]
        return Tally(*sums)._replace(counts=tallies[0].counts)

    def _split(self, job: Job) -> Outcome:
        """Run a job in this process, with its trajectories divided among the workers."""
        previous = SHARING.set(self._distribute)
        try:
            return outcome_of(job, self.calculation)
        finally:
            SHARING.reset(previous)

    def _collect(self, running: dict[Any, Task]) -> Iterator[tuple[Task, Outcome]]:
        for future in self._finished(running):
            task = running.pop(future)
            error = future.exception()
            if future.cancelled():
                raise CancelledError
            lost = Failure(task.job.name, f"No worker could finish this ion ({type(error).__name__}). See their logs.")
            yield task, lost if error else future.result()

    def __call__(self, tasks: Iterable[Task]) -> Iterator[tuple[Task, Outcome]]:
        running: dict[Any, Task] = {}
        shared = (self.calculation, program_key())
        for task in tasks:
            worth_splitting = task.job.atoms >= LEAST_SPLIT_ATOMS and self.calculation.by_trajectories
            if task.job.source is None or worth_splitting:
                yield task, self._split(task.job)
                continue
            running[self.client.submit(lambda job=task.job: _run_whole(job, *shared), pure=False)] = task
            while len(running) >= 8 and len(running) >= 4 * self._workers():  # so that memory stays constant
                yield from self._collect(running)
        while running:
            yield from self._collect(running)


@contextlib.contextmanager
def _client_at(address: str) -> Iterator[Any]:
    distributed = require("distributed", "cluster")
    logging.getLogger("distributed").setLevel(logging.CRITICAL)  # its tracebacks would bury our message
    try:
        client = distributed.Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError, TypeError):
        raise InputError(
            f"No Dask scheduler answers at {address}. Check that it runs, and give its address like tcp://host:8786."
        ) from None
    try:
        yield client
    finally:
        with contextlib.suppress(Exception):
            client.close(timeout=2)


@contextlib.contextmanager
def connected(client: Any, calculation: Calculation) -> Iterator[DaskExecutor]:
    """An executor for `client`: a Dask client, which is left open, or the address of a scheduler."""
    if not isinstance(client, str) and not hasattr(client, "nthreads"):
        raise InputError("`client=` must be a dask.distributed.Client, or a scheduler's address.")
    with _client_at(client) if isinstance(client, str) else contextlib.nullcontext(client) as client:
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph")
                yield DaskExecutor(client, calculation)
        except InputError:
            raise
        except Exception as error:
            if client.status == "running" and not isinstance(error, OSError | CancelledError):
                raise
            raise InputError("The scheduler was lost. Finished ions are kept in the store: repeat the run.") from None
