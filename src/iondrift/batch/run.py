"""Run every job that a store lacks, and keep each result as it comes."""

import secrets
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple, TypeAlias

from iondrift.batch.jobs import Compute, Failure, Job, Progress, attempt, key_of
from iondrift.batch.store import Store

Outcome: TypeAlias = list[dict[str, Any]] | Failure


class Task(NamedTuple):
    place: int  # among all the jobs
    key: bytes
    job: Job


Executor: TypeAlias = Callable[[Iterable[Task]], Iterable[tuple[Task, Outcome]]]  # in any order


def outcome_of(job: Job, compute: Compute, progress: Progress) -> Outcome:
    results = attempt(job, compute, progress)
    return results if isinstance(results, Failure) else [result.to_dict() for result in results]


def run_batch(jobs: Iterable[Job], settings_key: bytes, store: Store, execute: Executor) -> tuple[list[Failure], int]:
    """Returns the failures, which are tried again on the next run, and how many jobs were found finished."""
    failures, reused = [], 0

    def missing() -> Iterator[Task]:
        nonlocal reused
        for place, job in enumerate(jobs):
            key = secrets.token_bytes(32) if job.source is None else key_of(settings_key, job.source)
            if store.want(key):
                reused += 1
            else:
                yield Task(place, key, job)

    for task, outcome in execute(missing()):
        if isinstance(outcome, Failure):
            failures.append((task.place, outcome))
        else:
            store.put(task.key, outcome)
    return [failure for _, failure in sorted(failures)], reused
