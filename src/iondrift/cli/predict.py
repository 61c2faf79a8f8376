"""iondrift predict, and iondrift train"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import iondrift
from iondrift.cli.flags import Json, OutputFlags, Seed


def predict(
    *,
    table: Annotated[
        Path | None, Argument(metavar="[TABLE]", help="Columns smiles and adduct, or a .smi file.")
    ] = None,
    smiles: Annotated[list[str] | None, Option(metavar="S", help="In place of TABLE. Repeatable.")] = None,
    adduct: Annotated[list[str] | None, Option(metavar="A", help="For molecules that have none. Repeatable.")] = None,
    model: Annotated[
        Path | None, Option(metavar="FILE.npz", help="From iondrift train.  [default: ours, for N2]")
    ] = None,
    out: OutputFlags,
) -> None:
    """CCS from molecular descriptors, at once, with a 90% interval."""
    from iondrift.batch.jobs import Failure
    from iondrift.cli import computing, running
    from iondrift.cli.flags import say
    from iondrift.core.errors import InputError
    from iondrift.io.tables.smiles_lists import Entry, read_smiles_list
    from iondrift.report.document import Report

    running.check_outputs(out, [path for path in (table, model) if path])
    listed, notes = read_smiles_list(table) if table else (iter(()), [])
    if not (entries := [*listed, *(Entry(one, one, "", "") for one in smiles or [])]):
        raise InputError("No molecule is given. Name a table, or use --smiles.")
    for note in notes:
        say("Warning", note)
    own, results, failures = iondrift.DescriptorModel.load(model) if model else None, [], []
    with computing.progress_bar("predict") as progress:
        for done, entry in enumerate(entries):
            if progress:
                progress(done / len(entries))
            if entry.problem:
                failures.append(Failure(entry.place, entry.problem))
                continue
            for one in [entry.adduct] if entry.adduct else adduct or [""]:
                try:
                    results.append(iondrift.predict(entry.smiles, one, name=entry.name, model=own))
                except InputError as error:
                    failures.append(Failure(entry.place, str(error)))
    if not results and len(failures) == 1 and not table:
        raise InputError(failures[0].error)
    settings = {
        "table": table,
        "smiles": smiles,
        "adduct": adduct,
        "model": model,
        "gas": own.facts["gas"] if own else "N2",
    }
    running.deliver(Report("predict", settings, results, failures), out)


def train(
    *,
    table: Annotated[Path, Argument(metavar="TABLE", help="Columns smiles, adduct and ccs.")],
    output: Annotated[Path, Option("--output", "-o", metavar="FILE.npz", help="The model, for predict --model.")],
    gas: Annotated[
        str | None, Option(metavar="NAME", help="That the CCS were measured in.  [default: the table's, or N2]")
    ] = None,
    seed: Seed = 0,
    json: Json = False,
) -> None:
    """Train the descriptor model on your own measurements."""
    from iondrift.cli import computing, running
    from iondrift.io.atomic import check_writable
    from iondrift.report.document import Report

    check_writable(output, [".npz"])
    with computing.progress_bar(table.name) as progress:
        model = iondrift.train(table, gas=gas, seed=seed, progress=progress)
    model.save(output)
    shown = ("name", "gas", "rows", "molecules", "median_error_percent", "mean_error_percent", "warnings")
    result = {key: model.facts[key] for key in shown}
    running.deliver(Report("train", {"table": table, "gas": gas, "seed": seed}, [result]), OutputFlags(json=json))
