"""Run every job that a store lacks, and keep each result as it comes."""

import secrets
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple, TypeAlias

from iondrift.batch.jobs import Calculation, Failure, Job, key_of
from iondrift.batch.store import Store
from iondrift.core.errors import LOG
from iondrift.core.progress import Bar, Progress, silent, subprogress
from iondrift.core.records import JsonObject

Outcome: TypeAlias = list[JsonObject] | Failure


class Task(NamedTuple):
    """A job that has to be run, with its index in the batch and its key in the store."""

    place: int  # among all the jobs
    key: bytes
    job: Job


Executor: TypeAlias = Callable[[Iterable[Task]], Iterable[tuple[Task, Outcome]]]  # in any order


def outcome_of(job: Job, calculation: Calculation, progress: Progress = silent) -> Outcome:
    results = calculation.attempt(job, progress)
    return results if isinstance(results, Failure) else [result.to_dict() for result in results]


def run_batch(
    jobs: Iterable[Job], calculation: Calculation, store: Store, cluster: Executor | None, progress: Progress
) -> list[Failure]:
    """Run the jobs whose results are not in the store. Returns the failures, which the next run tries again."""
    settings_key = calculation.key
    reused = 0
    done = 0.0

    def missing() -> Iterator[Task]:
        nonlocal reused, done
        for place, job in enumerate(jobs):
            key = secrets.token_bytes(32) if job.source is None else key_of(settings_key, job.source)
            if store.want(key):
                reused += 1
                done += job.share
                progress(min(done, 1))
            else:
                yield Task(place, key, job)

    def run_locally(tasks: Iterable[Task]) -> Iterator[tuple[Task, Outcome]]:
        for task in tasks:
            if isinstance(progress, Bar):
                progress.name(f"{task.place + 1:,}: {task.job.name}")
            part = subprogress(progress, min(done, 1), min(done + task.job.share, 1))
            yield task, outcome_of(task.job, calculation, part)

    failures = []
    for task, outcome in (cluster or run_locally)(missing()):
        if isinstance(outcome, Failure):
            failures.append((task.place, outcome))
        else:
            store.put(task.key, outcome)
        done += task.job.share
        progress(min(done, 1))
    if store.damaged_results:
        LOG.warning(f"The results of {store.damaged_results:,} ion(s) in {store.path} were damaged, and were not used.")
    if reused:
        LOG.info(f"{reused:,} of the ions had been computed already, and were read from {store.path or 'this run'}.")
    return [failure for _, failure in sorted(failures)]
