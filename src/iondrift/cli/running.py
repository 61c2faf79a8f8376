"""What the commands on ions share: find the ions, compute each, and deliver the report."""

import contextlib
import functools
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import typer

import iondrift
from iondrift.cli.flags import BAD_INPUT, SOME_FAILED, IonFlags, OutputFlags, say
from iondrift.io.atomic import check_writable
from iondrift.model.errors import InputError, unique
from iondrift.report import files, plots
from iondrift.report.document import Failure, Report

Progress = Callable[[float], None]
Job = tuple[str, Callable[[], Any]]  # a name, and how to load its ion


def check_outputs(out: OutputFlags, inputs: list[Path]) -> None:
    for path, suffixes in ((out.output, files.WRITERS), (out.plot, plots.SUFFIXES)):
        if path:
            check_writable(path, suffixes)
            if path.exists() and any(source.exists() and path.samefile(source) for source in inputs):
                raise InputError(f"{path}: this is also an input, and would be lost. Choose another name.")


def _load(path: Path, ions: IonFlags) -> Any:
    if path.suffix.lower() != ".npz":
        return iondrift.read(path, charge=ions.charge, scale=ions.scale)
    table = iondrift.ScatteringTable.load(path)
    if ions.scale is not None or ions.charge not in (None, table.scatterer.ion.charge):
        raise InputError(f"{path}: a saved table's ion cannot be changed. Start from the structure.")
    return table


def jobs_of(ions: IonFlags) -> list[Job]:
    jobs: list[Job] = [(str(path), functools.partial(_load, path, ions)) for path in ions.inputs or []]
    if (ions.sphere is None) != (ions.mass is None):
        raise InputError("--sphere and --mass go together, as in --sphere 5 --mass 120.")
    if ions.sphere is not None and ions.mass is not None:
        sphere = iondrift.Sphere(
            radius_A=ions.sphere, mass_Da=ions.mass, charge=1 if ions.charge is None else ions.charge
        )
        jobs.append((sphere.name, lambda: sphere))
    if not jobs:
        raise InputError("No ion is given. Name a structure file, or use --sphere RADIUS --mass M.")
    return jobs


@contextlib.contextmanager
def progress_bar(name: str) -> Iterator[Progress | None]:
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


def compute_each(report: Report, jobs: list[Job], compute: Callable[[Any, Progress | None], list[Any]]) -> None:
    """Fill the report. One ion's failure does not stop the others."""
    for name, load in jobs:
        try:
            with progress_bar(name) as progress:
                report.results += compute(load(), progress)
        except InputError as error:
            report.failures.append(Failure(name, str(error)))
    if not report.results and len(messages := unique(failure.error for failure in report.failures)) == 1:
        raise InputError(messages[0])


def start_report(command: str, ions: IonFlags, out: OutputFlags, **settings: Any) -> Report:
    check_outputs(out, ions.inputs or [])
    given = vars(ions) | {"inputs": [str(path) for path in ions.inputs or []]}
    given["sphere_radius_A"], given["mass_Da"] = given.pop("sphere"), given.pop("mass")
    return Report(command, given | settings)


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


def deliver(report: Report, out: OutputFlags) -> None:
    """Print first, so that a file that cannot be written loses no result."""
    document = report.to_dict()
    for note in unique(f"{result['name']}: {note}" for result in document["results"] for note in result["warnings"]):
        say("Warning", note)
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
