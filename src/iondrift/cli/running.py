"""What every command shares: its wrapper, the checks on its outputs, and the delivery of its report."""

import contextlib
import dataclasses
import functools
import inspect
import logging
import os
import shutil
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextvars import ContextVar
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO

import typer

from iondrift.cli.assemblies import show_assemblies
from iondrift.cli.flags import OutputFlags
from iondrift.cli.overwriting import check_names_differ, check_not_an_input
from iondrift.core.errors import LOG, InputError, IondriftWarning, refusing_ignored_settings
from iondrift.core.progress import Progress, printable, wrapped
from iondrift.report.spelling import Speller, with_flags

if TYPE_CHECKING:
    from iondrift.report.document import Document

BAD_INPUT, SOME_FAILED, INTERRUPTED = 2, 1, 130

SPELLING: ContextVar[Speller] = ContextVar("spelling", default=with_flags)  # the web page has its own
_UNWRITTEN: ContextVar[list[str]] = ContextVar("unwritten")  # why each output of this command failed


@contextlib.contextmanager
def one_output() -> Iterator[None]:
    """Write one output. If that fails, the others are still written, and the command ends with the error."""
    try:
        yield
    except InputError as error:
        _UNWRITTEN.get().append(str(error))


@contextlib.contextmanager
def _printing_to(stream: TextIO | None, name: str) -> Iterator[None]:
    """Print to a standard stream. If that fails, the command goes on without it, as after any other output."""
    try:
        yield
        if stream:
            stream.flush()
    except (OSError, SystemExit) as error:  # Rich exits when a reader such as `head` has had enough
        if isinstance(error, OSError) and not isinstance(error, BrokenPipeError):
            _UNWRITTEN.get([]).append(f"Cannot write to {name}: {error.strerror or error}. Send it somewhere else.")
        if stream:
            with contextlib.suppress(OSError), Path(os.devnull).open("wb") as nowhere:
                os.dup2(nowhere.fileno(), stream.fileno())  # or Python would fail again as it exits


def say(kind: str, message: str) -> None:
    """One line on standard error."""
    line = printable(f"{kind}: {SPELLING.get()(message)}")
    with _printing_to(sys.stderr, "standard error"):
        if sys.stderr and sys.stderr.isatty():
            line = wrapped(line, shutil.get_terminal_size().columns, indent="  ")
        if "tqdm" in sys.modules and sys.stderr.isatty():  # a bar may be in the way
            sys.modules["tqdm"].tqdm.write(line, file=sys.stderr)
        else:
            print(line, file=sys.stderr)


def progress() -> bool | Progress:
    """A bar on a terminal, or lines for a program that runs us."""
    if os.environ.get("IONDRIFT_PROGRESS") == "lines":
        return lambda done: say("Progress", f"{done:.3f}")
    return sys.stderr.isatty()


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say("Warning" if record.levelno >= logging.WARNING else "Note", record.getMessage())


@contextlib.contextmanager
def _reporting_unwritten_outputs() -> Iterator[None]:
    """End a command with a line for each output that failed, and with the exit status for that."""
    unwritten: list[str] = []
    previous = _UNWRITTEN.set(unwritten)
    try:
        yield
    except typer.Exit:
        if not unwritten:
            raise
    finally:
        _UNWRITTEN.reset(previous)
        for message in unwritten:
            say("Error", message)
    if unwritten:
        raise typer.Exit(BAD_INPUT)


@contextlib.contextmanager
def _as_a_command() -> Iterator[None]:
    from iondrift.io.tables.accounts import accounting

    handler = _Notes()
    LOG.setLevel(logging.INFO)
    LOG.addHandler(handler)
    try:
        with refusing_ignored_settings(), warnings.catch_warnings(), _reporting_unwritten_outputs(), accounting():
            warnings.simplefilter("ignore", IondriftWarning)  # the report carries them
            yield
    except InputError as error:
        say("Error", str(error))
        raise typer.Exit(BAD_INPUT) from None
    except MemoryError:
        say("Error", "Out of memory. Try a smaller input.")
        raise typer.Exit(BAD_INPUT) from None
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        raise typer.Exit(INTERRUPTED) from None
    finally:
        LOG.removeHandler(handler)


def command(function: Callable[..., None]) -> Callable[..., None]:
    """Spread a command's dataclass parameters into their flags, and turn its errors into messages."""
    flags: list[inspect.Parameter] = []
    groups: dict[str, Any] = {}
    for name, parameter in inspect.signature(function).parameters.items():
        if dataclasses.is_dataclass(parameter.annotation):
            groups[name] = parameter.annotation
            flags += inspect.signature(groups[name]).parameters.values()
        else:
            flags.append(parameter)

    @functools.wraps(function)
    def run(**given: Any) -> None:
        as_typed = dict(given)
        for name, group in groups.items():
            given[name] = group(**{flag.name: given.pop(flag.name) for flag in dataclasses.fields(group)})
        with _as_a_command():
            if given.get("ions") and given["ions"].assembly == "list":
                as_json = as_typed.get("json", False)
                with _printing_to(sys.stdout, "standard output"):
                    show_assemblies(given["ions"].paths, as_json=as_json)
                return
            check_names_differ(as_typed)
            function(**given)

    run.__signature__ = inspect.Signature([flag.replace(kind=flag.KEYWORD_ONLY) for flag in flags])  # type: ignore[attr-defined]
    run.__annotations__ = {flag.name: flag.annotation for flag in flags}
    return run


def check_output(path: Path | None, suffixes: Sequence[str], inputs: Sequence[Path | None]) -> None:
    """Before the work is done: refuse a name that cannot be written, or that would overwrite an input."""
    from iondrift.batch.inputs import files_of
    from iondrift.io.atomic import check_writable

    if path is None:
        return
    check_writable(path, suffixes)
    for given in filter(None, inputs) if path.exists() else ():
        try:
            sources = files_of(given)
        except InputError:  # reported when its turn comes
            continue
        check_not_an_input(path, sources)


def check_outputs(out: OutputFlags, inputs: Sequence[Path | None], format: str | None = None) -> None:
    from iondrift.report import files, plots

    if format and not out.output:
        raise InputError("--format needs a file to write. Name one with --output.")
    check_output(out.output, files.suffixes_for(format), inputs)
    check_output(out.plot, plots.SUFFIXES, inputs)


def _warn(messages: Sequence[str]) -> None:
    for message in messages:
        say("Warning", message)


def _print(document: "Document", out: OutputFlags) -> None:
    from iondrift.report.files import json_parts
    from iondrift.report.messages import all_failures, all_warnings

    _warn(all_warnings(document))
    with _printing_to(sys.stdout, "standard output"):
        if out.json:
            for part in json_parts(document):
                print(part, end="")
        else:
            from iondrift.report.console import show

            show(document)
    for failure in all_failures(document):
        say("Error", failure)


def deliver(results: object, out: OutputFlags, format: str | None = None, /, **as_typed: object) -> None:
    """Print first, so that a file that cannot be written loses no result. `as_typed` adds to the settings."""
    from iondrift.api.output import report_of
    from iondrift.io.tables.accounts import close_accounts
    from iondrift.report import files, plots

    close_accounts()
    report = report_of(results)
    report.settings |= as_typed
    document = report.document(SPELLING.get())
    _print(document, out)
    if out.output and report.results:
        with one_output():
            _warn(files.write(document, out.output, format))
    if out.plot and report.results:
        with one_output():
            _warn(plots.save_plot(document, out.plot))
    if report.failures:
        raise typer.Exit(SOME_FAILED if report.results else BAD_INPUT)
