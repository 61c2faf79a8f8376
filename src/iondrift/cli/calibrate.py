"""iondrift calibrate"""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import iondrift
from iondrift.cli.flags import OutputFlags, Temperature


def calibrate(
    *,
    calibrants: Annotated[Path, Argument(metavar="CALIBRANTS", help="A table, or a saved .json calibration.")],
    unknowns: Annotated[Path | None, Argument(metavar="[UNKNOWNS]", help="A table of m/z and readings.")] = None,
    instrument: Annotated[
        str | None, Option(metavar="NAME", help="drift-tube, travelling-wave or tims.  [default: drift-tube]")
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
    save: Annotated[Path | None, Option(metavar="FILE.json", help="Keep the calibration.")] = None,
    out: OutputFlags,
) -> None:
    """CCS of unknowns, from a calibration on known ions."""
    from iondrift.cli import running
    from iondrift.core.errors import InputError
    from iondrift.io.atomic import check_writable
    from iondrift.report.document import Report

    inputs = [calibrants, *filter(None, [unknowns])]
    running.check_outputs(out, inputs)
    if save:
        check_writable(save, [".json"])
        running.check_not_an_input(save, inputs)
    given = {"instrument": instrument, "gas": gas, "temperature_K": temperature, "field_Td": field, "edc": edc}
    settings: dict[str, Any] = {name: value for name, value in given.items() if value is not None}
    if calibrants.suffix.lower() == ".json":
        calibration = iondrift.Calibration.load(calibrants)
        if unknowns is None or any(getattr(calibration, name) != value for name, value in settings.items()):
            raise InputError("A saved calibration takes a table of unknowns, and keeps the settings it was made with.")
    else:
        calibration = iondrift.calibrate(calibrants, charge=None if unknowns else charge, set_name=set_name, **settings)
    rows = calibration.apply(unknowns or calibrants, charge=charge, set_name=set_name).rows()
    record = {"calibrants": calibrants, "unknowns": unknowns, "charge": charge, "set": set_name}
    record |= {name: getattr(calibration, name) for name in given}
    if save:
        calibration.save(save)
    running.deliver(Report("calibrate", record, rows, extras={"calibration": calibration}), out)
