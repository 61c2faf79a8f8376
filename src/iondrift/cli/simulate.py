"""iondrift simulate, and iondrift shift"""

from dataclasses import dataclass
from typing import Annotated

from typer import Option

import iondrift
from iondrift.cli import running
from iondrift.cli.flags import (
    ForceFieldName,
    GasName,
    IonFlags,
    Keywords,
    OutputFlags,
    Quadrupole,
    Seed,
    Temperature,
    Threads,
)


@dataclass
class TurningFlags:
    gas: GasName = None
    temperature: Temperature = None
    forcefield: ForceFieldName = None
    quadrupole: Quadrupole = None
    max_collisions: Annotated[float, Option(metavar="N", help="Stop here, if the precision is not reached.")] = 2e7
    seed: Seed = 0
    threads: Threads = None

    def keywords(self) -> Keywords:
        keywords = vars(self).copy()
        keywords["temperature_K"] = keywords.pop("temperature")
        return keywords


def simulate(
    *,
    ions: IonFlags,
    field: Annotated[str, Option(metavar="LIST", help="E/N in Td; with --waveform, its peak.")] = "15",
    pressure: Annotated[
        str, Option(metavar="PA", help="Or with a unit, like 4Torr. Alignment depends on it.")
    ] = "101325",
    dipole: Annotated[
        str | None,
        Option(metavar="DEBYE", help="Impose a dipole: x,y,z, or a size along the axis of greatest inertia."),
    ] = None,
    waveform: Annotated[str | None, Option(metavar="NAME", help="As for dms.  [default: a steady field]")] = None,
    frequency: Annotated[float | None, Option(metavar="MHZ", help="Of the waveform.  [default: 3]")] = None,
    vibrate: Annotated[bool, Option("--vibrate", help="Let the ion flex. Only the gas heats and cools it.")] = False,
    accommodation: Annotated[
        float, Option(metavar="A", help="The part of close collisions that exchange energy with vibrations.")
    ] = 0.0,
    precision: Annotated[float, Option(metavar="PERCENT", help="Target standard error of K0.")] = 1.0,
    model: TurningFlags,
    out: OutputFlags,
) -> None:
    """An ion that drifts, turns and perhaps vibrates: mobility, temperatures and dipole alignment."""
    from iondrift.core.lists import number_list, optional_numbers
    from iondrift.io.tables.quantities import PRESSURE, with_unit

    running.check_outputs(out, ions.paths)
    results = iondrift.simulate(
        ions.chosen(),
        field_Td=number_list("field_Td", field),
        pressure_Pa=with_unit(PRESSURE, pressure, "Pa"),
        dipole_D=optional_numbers("dipole_D", dipole),
        waveform=waveform,
        frequency_MHz=frequency,
        vibrate=vibrate,
        vibrational_accommodation=accommodation,
        precision_percent=precision,
        progress=running.progress(),
        **model.keywords(),
    )
    running.deliver(results, out, **ions.as_typed)


def shift(
    *,
    ions: IonFlags,
    versus: Annotated[
        str | None, Option(metavar="LIST", help="The second ion's isotopes, like 2:13C. Or give two inputs.")
    ] = None,
    precision: Annotated[float, Option(metavar="PERCENT", help="Target standard error of the shift.")] = 0.05,
    model: TurningFlags,
    out: OutputFlags,
) -> None:
    """The mobility shift between two isotopomers or isotopologues."""
    running.check_outputs(out, ions.paths)
    chosen = ions.chosen()
    keywords: Keywords = model.keywords() | {"versus": versus, "precision_percent": precision}
    result = iondrift.mobility_shift(chosen, progress=running.progress(), **keywords)
    running.deliver(result, out, **chosen.record(), **ions.as_typed, **keywords)
