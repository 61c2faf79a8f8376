"""Run every job that a store lacks, and keep each result as it comes."""

import secrets
from collections.abc import Callable, Iterable, Iterator
from typing import TypeAlias

from iondrift.batch.jobs import Calculation, Failure, Job, key_of
from iondrift.batch.local import LocalExecutor, Outcome, Task
from iondrift.batch.store import Store
from iondrift.core.errors import LOG
from iondrift.core.progress import Bar, Progress, subprogress

Executor: TypeAlias = Callable[[Iterable[Task]], Iterable[tuple[Task, Outcome]]]  # in any order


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

    def show_name(task: Task) -> None:
        if isinstance(progress, Bar):
            progress.name(f"{task.place + 1:,}: {task.job.name}")

    def progress_of(task: Task) -> Progress:
        show_name(task)
        return subprogress(progress, min(done, 1), min(done + task.job.share, 1))

    failures = []
    for task, outcome in (cluster or LocalExecutor(calculation, progress_of))(missing()):
        show_name(task)  # another process cannot, when it starts one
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
