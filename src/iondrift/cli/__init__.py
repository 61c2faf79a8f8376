"""The command line. Modules here import the library inside their commands, to keep --help instant."""

import copy
import gc
import sys
from typing import Annotated

import typer

import iondrift
from iondrift.cli import (
    calibrate,
    ccs,
    convert,
    dms,
    drift,
    extract,
    fit,
    match,
    mobility,
    predict,
    prepare,
    serve,
    simulate,
    spectrum,
)
from iondrift.cli.repeats import WarnsOfRepeats
from iondrift.cli.running import command
from iondrift.core.memory import collector_paused, keep_freed_memory
from iondrift.report.spelling import function_of

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
for _function in (
    ccs.ccs,
    predict.predict,
    match.match,
    mobility.mobility,
    dms.dms,
    spectrum.spectrum,
    prepare.prepare,
    extract.extract,
    drift.drift,
    calibrate.calibrate,
    convert.convert,
    simulate.simulate,
    simulate.shift,
    fit.fit,
    predict.train,
    serve.serve,
):
    app.command(cls=WarnsOfRepeats, no_args_is_help=_function is not serve.serve)(command(_function))


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"iondrift {iondrift.__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """Ion mobility from structure or measurement. Try: iondrift ccs ion.xyz"""


def _import_library(name: str) -> None:
    """Import what the command `name` needs, with the garbage collector paused: imports leave it nothing to find."""
    with collector_paused():
        getattr(iondrift, function_of(name))
        gc.freeze()  # or the collector would search all that was imported as soon as it resumed


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # a legacy locale cannot print Å or ±
    named = [one for one in app.registered_commands if one.callback and [one.callback.__name__] == sys.argv[1:2]]
    needed = copy.copy(app)
    needed.registered_commands = named or app.registered_commands  # each takes milliseconds to build
    if named and sys.argv[2:] and not {"-h", "--help"} & set(sys.argv):
        keep_freed_memory()
        _import_library(sys.argv[1])
    try:
        needed(prog_name="iondrift")
    finally:
        gc.freeze()  # or Python would search them all once more as it exits
