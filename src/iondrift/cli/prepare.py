"""iondrift prepare"""

import re
from pathlib import Path
from typing import Annotated

from typer import Option

import iondrift
from iondrift.cli.flags import IonFlags, Json, OutputFlags, Seed, Temperature, Threads


def prepare(
    *,
    ions: IonFlags,
    output: Annotated[
        Path | None,
        Option("--output", "-o", metavar="FILE", help=".json, or .xyz for other programs.  [default: NAME.json]"),
    ] = None,
    temperature: Temperature = None,
    seed: Seed = 0,
    threads: Threads = None,
    json: Json = False,
) -> None:
    """Build an ion's conformers from a SMILES, or convert and join files, for the other commands to read."""
    from iondrift.cli import computing, running, sources
    from iondrift.core.errors import InputError
    from iondrift.io.atomic import check_writable
    from iondrift.io.stored.ensemble_file import SUFFIXES
    from iondrift.prepare.summary import summarise

    if output:
        check_writable(output, SUFFIXES)
        running.check_not_an_input(output, ions.inputs or [])
    report = running.start_report("prepare", ions, OutputFlags(), temperature_K=temperature, seed=seed, threads=threads)
    complaint = "One file holds one ion. Give one SMILES or structure, or join conformers with --ensemble."
    job = sources.only_one(sources.jobs_of(ions, seed, threads), complaint)
    with computing.progress_bar(job.name) as progress:
        if not isinstance(ion := job.load(progress), iondrift.Ion | iondrift.Ensemble):
            raise InputError(complaint)
    if output is None:
        stem = re.sub(r"[^\w+-]+", "_", ion.name).strip("_-")[:60] or "ion"
        output = next(path for n in range(1, 10**6) if not (path := Path(f"{stem}{f'-{n}' * (n > 1)}.json")).exists())
    report.results = [summarise(ion, temperature, output)]
    iondrift.write(ion, output)
    running.deliver(report, OutputFlags(json=json))
