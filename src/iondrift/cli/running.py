"""What the commands on ions share: find the ions, compute each, and deliver the report."""

import contextlib
import itertools
import sys
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import typer

from iondrift.cli.flags import BAD_INPUT, SOME_FAILED, IonFlags, OutputFlags, say
from iondrift.cli.sources import Job, Progress
from iondrift.io.atomic import check_writable
from iondrift.model.errors import InputError, unique, unknown
from iondrift.report import files, plots
from iondrift.report.document import Failure, Report
from iondrift.scattering.methods import METHODS

_MOST_WARNINGS = 40


def check_not_an_input(path: Path, inputs: list[Path]) -> None:
    if path.exists() and any(source.exists() and path.samefile(source) for source in inputs):
        raise InputError(f"{path}: this is also an input, and would be lost. Choose another name.")


def check_outputs(out: OutputFlags, inputs: list[Path]) -> None:
    for path, suffixes in ((out.output, files.WRITERS), (out.plot, plots.SUFFIXES)):
        if path:
            check_writable(path, suffixes)
            check_not_an_input(path, inputs)


@contextlib.contextmanager
def progress_bar(name: str) -> Iterator[Progress]:
    """A bar on a terminal's standard error, and a word when kernels must be compiled."""
    from iondrift.compute.jit import announce_compilation

    with announce_compilation(
        lambda: say("Note", "Compiling for this CPU. This happens once, and takes a few seconds.")
    ):
        if not sys.stderr.isatty():
            yield None
            return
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


def compute_each(report: Report, jobs: list[Job], compute: Callable[[Any, Progress], list[Any]]) -> None:
    """Fill the report. One ion's failure does not stop the others."""
    for name, load in jobs:
        try:
            with progress_bar(name) as progress:
                for ion in load(progress):
                    report.results += compute(ion, progress)
        except InputError as error:
            report.failures.append(Failure(name, str(error)))
    if not report.results and len(messages := unique(failure.error for failure in report.failures)) == 1:
        raise InputError(messages[0])


def start_report(
    command: str, ions: IonFlags, out: OutputFlags, others: Sequence[Path] = (), **settings: Any
) -> Report:
    check_outputs(out, [*(ions.inputs or []), *others])
    given = vars(ions).copy()
    given["sphere_radius_A"], given["mass_Da"] = given.pop("sphere"), given.pop("mass")
    return Report(command, given | settings)


def check_settings_used(methods: list[Any], options: dict[str, Any]) -> None:
    """Refuse a flag that none of the methods would read, rather than ignore it."""
    for name in methods:
        if name is not None and name not in METHODS:
            raise unknown("method", name, METHODS)
    used = {setting for name in methods for setting in METHODS[name or "tm"][1]}
    for setting in {setting for _, settings in METHODS.values() for setting in settings} - used:
        if options.get(setting) is not None:
            users = ", ".join(name for name, (_, settings) in METHODS.items() if setting in settings)
            raise InputError(f"--{setting.replace('_', '-')} applies only to --method {users}.")


def check_table_path(path: Path | None, jobs: list[Job]) -> None:
    if path:
        check_writable(path, [".npz"])
        if len(jobs) > 1:
            raise InputError("--save-table keeps one ion's table. Give one input.")


def save_table(path: Path | None, results: list[Any]) -> None:
    if path:
        if results[-1].table is None:
            raise InputError("--save-table needs one rigid structure in a pure gas, not an ensemble or a mixture.")
        results[-1].table.save(path)


def _say_warnings(results: list[dict[str, Any]]) -> None:
    """Each warning once, with the ions that it is about."""
    about: dict[str, dict[str, None]] = {}
    for result in results:
        for note in result["warnings"]:
            about.setdefault(note, {})[result["name"]] = None
    for note, names in itertools.islice(about.items(), _MOST_WARNINGS):
        more = f" and {len(names) - 3:,} more" if len(names) > 3 else ""
        say("Warning", f"{', '.join(itertools.islice(names, 3))}{more}: {note}")
    if len(about) > _MOST_WARNINGS:
        say("Warning", f"There are {len(about) - _MOST_WARNINGS:,} more. --output and --json have them all.")


def deliver(report: Report, out: OutputFlags) -> None:
    """Print first, so that a file that cannot be written loses no result."""
    document = report.to_dict()
    _say_warnings(document["results"])
    if out.json:
        print(files.to_json(document))
    else:
        from iondrift.report.console import show

        show(document)
    for name, error in report.failures:
        say("Error", error if error.startswith(name) else f"{name}: {error}")
    if out.output and report.results:
        files.write(document, out.output)
    if out.plot and report.results:
        plots.save_plot(document, out.plot)
    if report.failures:
        raise typer.Exit(SOME_FAILED if report.results else BAD_INPUT)
