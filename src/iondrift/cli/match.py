"""iondrift match"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import iondrift
from iondrift.cli import running
from iondrift.cli.flags import (
    Columns,
    Lipids,
    OtherColumns,
    OutputFlags,
    Threads,
    UsualScale,
    column_choices,
    kelvin,
    lipid_names,
    switch,
)
from iondrift.core.errors import InputError


def match(
    *,
    features: Annotated[Path, Argument(metavar="FEATURES", help="A table of m/z, and CCS or 1/K0.")],
    library: Annotated[Path | None, Argument(metavar="[LIBRARY]", help="The candidates, and any measured CCS.")] = None,
    lipid: Lipids = None,
    ppm: Annotated[float, Option(metavar="X", help="The tolerance in m/z.")] = 10.0,
    polarity: Annotated[
        str | None, Option(metavar="NAME", help="positive or negative.  [default: the table's]")
    ] = None,
    adduct: Annotated[
        list[str] | None, Option(metavar="A", help="Try these, and not the usual ones. Repeatable.")
    ] = None,
    top: Annotated[int, Option(metavar="N", help="The most candidates to list for a feature.")] = 5,
    measured_error: Annotated[float, Option(metavar="PERCENT", help="The standard error of the features' CCS.")] = 0.5,
    temperature: Annotated[
        float | None, Option(metavar="K", parser=kelvin, help="For turning 1/K0 into CCS.  [default: 305]")
    ] = None,
    model: Annotated[Path | None, Option(metavar="FILE.npz", help="From iondrift train.  [default: ours]")] = None,
    instrument: UsualScale = None,
    refine: Annotated[bool, switch("--refine", "Run trajectories for the isomers that compete for a feature.")] = False,
    column: Columns = None,
    library_column: OtherColumns = None,
    threads: Threads = None,
    out: OutputFlags,
) -> None:
    """Annotate measured features from a list of candidates, by m/z and CCS."""
    from iondrift.chemistry.lipids.names import is_lipid_name

    running.check_outputs(out, [features, library, model])
    if not (library or lipid):
        raise InputError("There are no candidates. Name a LIBRARY, or give --lipid.")
    is_range = library and not library.exists() and is_lipid_name(str(library))
    given = str(library) if is_range else library
    results = iondrift.match(
        features,
        [*filter(None, [given]), *lipid_names(lipid)] if lipid else given,
        ppm=ppm,
        polarity=polarity,
        adduct=adduct,
        top=top,
        measured_error_percent=measured_error,
        temperature_K=temperature,
        model=model,
        instrument=instrument,
        refine=refine,
        columns=column_choices(column),
        library_columns=column_choices(library_column),
        threads=threads,
        progress=running.progress(),
    )
    running.deliver(results, out, **({"lipid": lipid} if lipid else {}))
