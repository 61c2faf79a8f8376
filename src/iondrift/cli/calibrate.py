"""iondrift calibrate"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import iondrift
from iondrift.cli import running
from iondrift.cli.extract import RawRunFlags
from iondrift.cli.flags import Columns, Keywords, OtherColumns, OutputFlags, Temperature, column_choices
from iondrift.core.errors import InputError


def calibrate(
    *,
    calibrants: Annotated[
        Path, Argument(metavar="CALIBRANTS", help="A table, a run, or a saved or a vendor's calibration.")
    ],
    unknowns: Annotated[
        Path | None, Argument(metavar="[UNKNOWNS]", help="A table of m/z and readings, or a run.")
    ] = None,
    instrument: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="drift-tube, travelling-wave, travelling-wave-physical, tims or dma.  [default: drift-tube]",
        ),
    ] = None,
    gas: Annotated[str | None, Option(metavar="NAME", help="[default: the table's, or N2]")] = None,
    temperature: Temperature = None,
    field: Annotated[float | None, Option(metavar="TD", help="Move the calibrants' K0 to this E/N first.")] = None,
    edc: Annotated[
        float | None, Option(metavar="C", help="Travelling wave: the delay coefficient.  [default: 1.35]")
    ] = None,
    charge: Annotated[
        int | None, Option(metavar="Z", help="In place of a charge column. With UNKNOWNS, for those alone.")
    ] = None,
    set_name: Annotated[str | None, Option("--set", metavar="NAME", help="Use the rows with this `set`.")] = None,
    raw: RawRunFlags,
    column: Columns = None,
    unknowns_column: OtherColumns = None,
    save: Annotated[Path | None, Option(metavar="FILE.json", help="Keep the calibration.")] = None,
    out: OutputFlags,
) -> None:
    """CCS of unknowns, from a calibration on known ions."""
    from iondrift.io.runs.run import is_run
    from iondrift.io.tables.roles import SharedChoices
    from iondrift.measure.calibration.vendors import is_vendors_file

    running.check_outputs(out, [calibrants, unknowns, raw.targets])
    running.check_output(save, [".json"], [calibrants, unknowns])
    flags = {"instrument": instrument, "gas": gas, "temperature_K": temperature, "field_Td": field, "edc": edc}
    given: Keywords = {name: value for name, value in flags.items() if value is not None}
    columns = SharedChoices(column_choices(column) or {})
    of_runs = raw.keywords()
    if unknowns is None and is_vendors_file(calibrants):
        raise InputError("A vendor's calibration takes a table or a run of unknowns. Name one after it.")
    if is_saved := calibrants.suffix.lower() == ".json":
        calibration = iondrift.Calibration.load(calibrants)
        if unknowns is None or any(getattr(calibration, name) != value for name, value in given.items()):
            raise InputError("A saved calibration takes a table of unknowns, and keeps the settings it was made with.")
    else:
        given |= {"charge": None if unknowns else charge, "set_name": set_name, "columns": columns}
        if is_run(calibrants):
            given |= {"ppm": raw.ppm, "polarity": raw.polarity}
            of_runs = of_runs if is_run(unknowns or calibrants) else of_runs | {"ppm": None, "polarity": None}
        calibration = iondrift.calibrate(calibrants, progress=running.progress(), **given)
    of_unknowns = column_choices(unknowns_column)
    results = calibration.apply(
        unknowns or calibrants,
        charge=charge,
        set_name=set_name,
        columns=of_unknowns or (columns.without_unused() if unknowns and not is_saved else columns),
        progress=running.progress(),
        **of_runs,
    )
    columns.check_all_were_found()
    if save:
        with running.one_output():
            calibration.save(save)
    as_typed: Keywords = {"charge": charge, "set": set_name, "columns": dict(columns) or None}
    as_typed |= {"unknowns_columns": of_unknowns} if of_unknowns else {}
    running.deliver(results, out, calibrants=calibrants, unknowns=unknowns, **as_typed, **raw.keywords())
