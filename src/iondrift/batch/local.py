"""Run jobs on this computer. A few use all the cores each, and a long list gets a process for each core."""

import contextlib
import functools
import itertools
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple, TypeAlias

from iondrift.batch.jobs import Calculation, Failure, Job
from iondrift.compute.processes import in_processes
from iondrift.core.errors import is_refusing_ignored_settings, refusing_ignored_settings
from iondrift.core.progress import Progress, silent
from iondrift.core.records import JsonObject

Outcome: TypeAlias = list[JsonObject] | Failure

_WORTH_PROCESSES_S = 6.0  # of work that is left. Starting them takes about a second.
_LEAST_FOR_EACH, _AHEAD = 4, 16  # jobs, so that one slow ion leaves no core idle
_MOST_SEEN_AHEAD = 256


class Task(NamedTuple):
    """A job that has to be run, with its index in the batch and its key in the store."""

    place: int  # among all the jobs
    key: bytes
    job: Job


def outcome_of(job: Job, calculation: Calculation, progress: Progress = silent) -> Outcome:
    results = calculation.attempt(job, progress)
    return results if isinstance(results, Failure) else [result.to_dict() for result in results]


def _outcome_elsewhere(calculation: Calculation, refuses: bool, job: Job) -> Outcome:
    with refusing_ignored_settings() if refuses else contextlib.nullcontext():
        return outcome_of(job, calculation)


class LocalExecutor:
    """Every result is the same either way, since none depends on the number of threads."""

    def __init__(self, calculation: Calculation, progress_of: Callable[[Task], Progress]) -> None:
        self._calculation, self._progress_of = calculation, progress_of
        self._cores = calculation.run.workers.threads
        self._waiting: deque[Task] = deque()

    def _are_worth_processes(self, tasks: Iterator[Task], seconds_each: float) -> bool:
        """Whether so many light jobs come next. It reads as far ahead as it needs, or until one is not light."""
        needed = max(_LEAST_FOR_EACH * self._cores, _WORTH_PROCESSES_S / seconds_each)
        if self._cores == 1 or needed > _MOST_SEEN_AHEAD * self._cores:
            return False
        while len(self._waiting) < needed and all(one.job.is_light for one in self._waiting):
            if not (task := next(tasks, None)):
                return False
            self._waiting.append(task)
        return all(task.job.is_light for task in self._waiting)

    def _in_processes(self, tasks: Iterator[Task]) -> Iterator[tuple[Task, Outcome]]:
        """Run the tasks up to the first large structure, which is left waiting."""
        sent: deque[Task] = deque()

        def jobs() -> Iterator[Job]:
            earlier, self._waiting = self._waiting, deque()
            for task in itertools.chain(earlier, tasks):
                if task.job.source is not None and not task.job.is_light:  # a failed row has none, and goes along
                    self._waiting.append(task)
                    return
                sent.append(task)
                yield task.job

        work = functools.partial(_outcome_elsewhere, self._calculation, is_refusing_ignored_settings())
        for outcome in in_processes(work, jobs(), self._cores, _AHEAD):
            yield sent.popleft(), outcome

    def __call__(self, tasks: Iterable[Task]) -> Iterator[tuple[Task, Outcome]]:
        tasks = iter(tasks)
        seconds: deque[float] = deque(maxlen=3)  # the least of these is free of compiling and importing
        while task := (self._waiting.popleft() if self._waiting else next(tasks, None)):
            start = time.perf_counter()
            outcome = outcome_of(task.job, self._calculation, self._progress_of(task))
            seconds.append(time.perf_counter() - start)
            yield task, outcome
            if len(seconds) == seconds.maxlen and task.job.is_light and self._are_worth_processes(tasks, min(seconds)):
                yield from self._in_processes(tasks)
