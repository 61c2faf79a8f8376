"""Compute the ions of a command: one in memory, or many through a store, here or on a cluster."""

import contextlib
import itertools
import os
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from iondrift.batch.jobs import Compute, Failure, Job, Progress, attempt, settings_key
from iondrift.batch.run import Outcome, Task, outcome_of, run_batch
from iondrift.batch.store import Store
from iondrift.cli.flags import BatchFlags, say
from iondrift.compute.jit import announce_compilation, cache_root
from iondrift.core.errors import InputError, unique
from iondrift.io.atomic import check_writable
from iondrift.report.document import Report

# These choose the ions. Each job has its own ion in its key, so another list can reuse the results.
_CHOICES = ("inputs", "smiles", "adduct", "sphere_radius_A", "ccs_law", "mass_Da")


@contextlib.contextmanager
def _bar(name: str) -> Iterator[Progress]:
    from rich import progress
    from rich.console import Console

    from iondrift.report.console import printable

    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TimeElapsedColumn(),
    )
    with progress.Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(printable(name), total=1.0)
        yield lambda done: bar.update(task, completed=min(done, 0.999))


@contextlib.contextmanager
def progress_bar(name: str) -> Iterator[Progress]:
    """A bar on a terminal's standard error, and a word when kernels must be compiled."""
    with announce_compilation(
        lambda: say("Note", "Compiling for this CPU. This happens once, and takes a few seconds.")
    ):
        if os.environ.get("IONDRIFT_PROGRESS") == "lines":  # for a program that runs us, such as the web page
            yield lambda done: say("Progress", f"{done:.3f}")
        else:
            with _bar(name) if sys.stderr.isatty() else contextlib.nullcontext() as progress:
                yield progress


def _open_store(given: Path | None) -> Store:
    if given:
        if str(given) != "none":
            check_writable(given, [".sqlite", ".db"])
        return Store(None if str(given) == "none" else given)
    try:
        cache_root().mkdir(parents=True, exist_ok=True)
        check_writable(path := cache_root() / "results.sqlite", [".sqlite"])
    except (OSError, InputError):
        say("Warning", f"{cache_root()} is not writable, so this run cannot be resumed. Name a file with --store.")
        return Store(None)
    return Store(path)


def _through_store(report: Report, jobs: Iterable[Job], compute: Compute, batch: BatchFlags) -> None:
    def here(tasks: Iterable[Task]) -> Iterator[tuple[Task, Outcome]]:
        for task in tasks:
            with progress_bar(f"{task.place + 1:,}: {task.job.name}") as progress:
                outcome = outcome_of(task.job, compute, progress)
            yield task, outcome

    settings = {name: value for name, value in report.settings.items() if name not in _CHOICES}
    settings["command"] = report.command
    key, store = settings_key(settings), _open_store(batch.store)
    with contextlib.ExitStack() as stack:
        execute: Any = here
        if batch.scheduler:
            from iondrift.batch.cluster import connected

            execute = stack.enter_context(connected(batch.scheduler, compute, settings, lambda text: say("Note", text)))
        report.failures, reused = run_batch(jobs, key, store, execute)
    if reused:
        say("Note", f"{reused:,} of the ions had been computed already, and were read from {store.path or 'this run'}.")
    report.results = store


def compute_each(report: Report, jobs: Iterable[Job], compute: Compute, batch: BatchFlags | None = None) -> None:
    """Fill the report. One ion's failure does not stop the others. Only a command with `batch` flags stores."""
    first = list(itertools.islice(jobs := iter(jobs), 2))
    if batch and (len(first) > 1 or batch.uses_store):
        _through_store(report, itertools.chain(first, jobs), compute, batch)
    else:
        report.results = results = []
        for job in itertools.chain(first, jobs):
            with progress_bar(job.name) as progress:
                if isinstance(outcome := attempt(job, compute, progress), Failure):
                    report.failures.append(outcome)
                else:
                    results += outcome
    if not report.results and len(messages := unique(failure.error for failure in report.failures)) == 1:
        raise InputError(messages[0])
