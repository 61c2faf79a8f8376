"""The flag --save-table, which ccs and mobility share."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from iondrift.cli.flags import BatchFlags, IonFlags
from iondrift.cli.running import check_output
from iondrift.core.errors import InputError

SaveTable = Annotated[
    Path | None, Option(metavar="FILE.npz", help="Keep the trajectories. Give that file as INPUT to reuse them.")
]


def check_table_path(path: Path | None, ions: IonFlags, batch: BatchFlags) -> None:
    if path is None:
        return
    structures = [given for given in ions.paths if given.suffix.lower() != ".npz"]  # a table may be grown in place
    check_output(path, [".npz"], structures)
    if batch.scheduler or batch.store not in (None, "none"):
        raise InputError("--save-table keeps the table of a run on this machine. Leave out --store and --scheduler.")
    if ions.chosen().are_several:
        raise InputError("--save-table keeps one ion's table. Give one input.")


def save_table(path: Path | None, results: Sequence[Any]) -> None:
    if path is None:
        return
    if results[-1].table is None:
        raise InputError("--save-table needs one rigid structure in a pure gas, not an ensemble or a mixture.")
    results[-1].table.save(path)
