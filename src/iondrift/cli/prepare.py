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
    from iondrift.cli import running, sources
    from iondrift.io.atomic import check_writable
    from iondrift.io.ensemble_file import SUFFIXES
    from iondrift.model.errors import InputError
    from iondrift.prepare.summary import summarise

    if output:
        check_writable(output, SUFFIXES)
        running.check_not_an_input(output, ions.inputs or [])
    report = running.start_report("prepare", ions, OutputFlags(), temperature_K=temperature, seed=seed, threads=threads)
    jobs = sources.jobs_of(ions, seed, threads)
    with running.progress_bar(jobs[0].name) as progress:
        ion, *others = jobs[0].load(progress)
    if others or len(jobs) > 1 or not isinstance(ion, iondrift.Ion | iondrift.Ensemble):
        raise InputError("One file holds one ion. Give one SMILES or structure, or join conformers with --ensemble.")
    if output is None:
        stem = re.sub(r"[^\w+-]+", "_", ion.name).strip("_-")[:60] or "ion"
        output = next(path for n in range(1, 10**6) if not (path := Path(f"{stem}{f'-{n}' * (n > 1)}.json")).exists())
    report.results.append(summarise(ion, temperature, output))
    iondrift.write(ion, output)
    running.deliver(report, OutputFlags(json=json))
