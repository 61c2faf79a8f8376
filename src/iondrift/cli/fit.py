"""iondrift fit"""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import iondrift
from iondrift.cli import running
from iondrift.cli.flags import CalculatorName, Keywords, OutputFlags, Seed, Temperature, Threads


def fit(
    *,
    table: Annotated[Path, Argument(metavar="TABLE", help="Structure files or SMILES, with CCS or with K0 and E/N.")],
    gas: Annotated[
        str | None, Option(metavar="NAME", help="A pure gas, or a TOML file.  [default: the table's, or N2]")
    ] = None,
    temperature: Temperature = None,
    forcefield: Annotated[str, Option(metavar="NAME", help="To start from.")] = "iondrift-1",
    elements: Annotated[str | None, Option(metavar="LIST", help="Fit only these, like C,H.  [default: all]")] = None,
    form: Annotated[str | None, Option(metavar="NAME", help="12-6 or exp-6.  [default: as it starts]")] = None,
    structures: Annotated[Path | None, Option(metavar="FOLDER", help="Of the files.  [default: the table's]")] = None,
    prepared: Annotated[Path | None, Option(metavar="FOLDER", help="Keep the ions made from SMILES here.")] = None,
    calculator: CalculatorName = None,
    precision: Annotated[float, Option(metavar="PERCENT", help="About the standard error of each value.")] = 0.5,
    seed: Seed = 0,
    threads: Threads = None,
    save: Annotated[
        Path | None, Option(metavar="FILE.toml", help="Keep the force field. So does --output FILE.toml.")
    ] = None,
    out: OutputFlags,
) -> None:
    """Fit a force field to measured CCS or mobilities."""
    from iondrift.core.lists import words

    if out.output and out.output.suffix.lower() == ".toml" and not save:
        save = out.output
        out = replace(out, output=None)
    running.check_outputs(out, [table])
    running.check_output(save, [".toml"], [table])
    keywords: Keywords = {
        "gas": gas,
        "temperature_K": temperature,
        "forcefield": forcefield,
        "form": form,
        "elements": [word.capitalize() for word in words(elements)] if elements else None,
        "structures": structures,
        "prepared": prepared,
        "calculator": calculator,
        "precision_percent": precision,
        "seed": seed,
        "threads": threads,
    }
    name = save.stem if save else "fitted"
    result = iondrift.fit_forcefield(table, name=name, progress=running.progress(), **keywords)
    try:
        running.deliver(result, out, table=table, **keywords)
    finally:
        if save:
            result.save(save)
        else:
            running.say("Note", "To keep this force field, add --save FILE.toml.")
