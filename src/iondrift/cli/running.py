"""What the commands share: check the outputs and settings first, and deliver the report last."""

import contextlib
import dataclasses
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import typer

from iondrift.batch.inputs import files_of
from iondrift.batch.jobs import Job
from iondrift.cli.flags import BAD_INPUT, SOME_FAILED, BatchFlags, IonFlags, OutputFlags, say
from iondrift.cli.sources import only_one
from iondrift.core.errors import InputError, unknown
from iondrift.io.atomic import check_writable
from iondrift.report import files, plots
from iondrift.report.document import Report, grouped_warnings
from iondrift.report.layout import failure_text
from iondrift.report.spelling import with_flags
from iondrift.scattering.methods import METHODS


def check_not_an_input(path: Path, inputs: list[Path]) -> None:
    found: list[Path] = []
    for given in inputs if path.exists() else ():
        with contextlib.suppress(InputError):  # reported when its turn comes
            found += files_of(given)
    if any(source.exists() and path.samefile(source) for source in found):
        raise InputError(f"{path}: this is also an input, and would be lost. Choose another name.")


def refuse_flags(flags: Any, reason: str, *, but: Sequence[str] = ()) -> None:
    """Refuse the first flag of a group that is not at its default, rather than ignore it."""
    for flag in dataclasses.fields(flags):
        if flag.name not in but and getattr(flags, flag.name) != flag.default:
            raise InputError(f"--{flag.name.replace('_', '-')} {reason}")


def check_outputs(out: OutputFlags, inputs: list[Path]) -> None:
    for path, suffixes in ((out.output, files.WRITERS), (out.plot, plots.SUFFIXES)):
        if path:
            check_writable(path, suffixes)
            check_not_an_input(path, inputs)


def start_report(
    command: str, ions: IonFlags, out: OutputFlags, others: Sequence[Path] = (), **settings: Any
) -> Report:
    check_outputs(out, [*(ions.inputs or []), *others])
    given = vars(ions).copy()
    given["sphere_radius_A"], given["mass_Da"] = given.pop("sphere"), given.pop("mass")
    return Report(command, given | settings)


def _unread(methods: list[Any]) -> set[str]:
    used = {setting for name in methods for setting in METHODS[name or "tm"][1]}
    return {setting for _, settings in METHODS.values() for setting in settings} - used


def settings_for(method: str | None, options: dict[str, Any]) -> dict[str, Any]:
    """Without the flags that are meant for the other methods of a comparison."""
    return options | dict.fromkeys(_unread([method]) if method else ())


def check_settings_used(methods: list[Any], options: dict[str, Any]) -> None:
    """Refuse a flag that none of the methods would read, rather than ignore it."""
    for name in methods:
        if name is not None and name not in METHODS:
            raise unknown("method", name, METHODS)
    for setting in sorted(_unread(methods)):
        if options.get(setting) is not None:
            users = ", ".join(name for name, (_, settings) in METHODS.items() if setting in settings)
            raise InputError(f"--{setting.replace('_', '-')} needs one of --method {users}.")


def check_table_path(path: Path | None, jobs: Iterator[Job], batch: BatchFlags) -> Iterator[Job]:
    if not path:
        return jobs
    check_writable(path, [".npz"])
    if batch.uses_store:
        raise InputError("--save-table keeps the table of a run on this machine. Leave out --store and --scheduler.")
    return iter([only_one(jobs, "--save-table keeps one ion's table. Give one input.")])


def save_table(path: Path | None, results: Sequence[Any]) -> None:
    if path:
        if results[-1].table is None:
            raise InputError("--save-table needs one rigid structure in a pure gas, not an ensemble or a mixture.")
        results[-1].table.save(path)


def _print(document: dict[str, Any], out: OutputFlags) -> None:
    for note in grouped_warnings(document["results"]):
        say("Warning", note)
    if out.json:
        sys.stdout.writelines(files.json_parts(document))
    else:
        from iondrift.report.console import show

        show(document)
    for failure in document["failures"]:
        say("Error", failure_text(failure))


def deliver(report: Report, out: OutputFlags) -> None:
    """Print first, so that a file that cannot be written loses no result."""
    document = report.to_dict()
    for failure in document["failures"]:
        failure["error"] = with_flags(failure["error"])
    for result in document["results"] if isinstance(document["results"], list) else ():
        result["warnings"] = list(map(with_flags, result["warnings"]))
    with contextlib.suppress(BrokenPipeError, SystemExit):  # Rich exits when a reader such as `head` has had enough
        _print(document, out)
    if out.output and report.results:
        files.write(document, out.output)
    if out.plot and report.results:
        plots.save_plot(document, out.plot)
    if report.failures:
        raise typer.Exit(SOME_FAILED if report.results else BAD_INPUT)
