"""iondrift simulate, and iondrift shift"""

import itertools
from dataclasses import dataclass, replace
from typing import Annotated, Any

from typer import Option

import iondrift
from iondrift.cli.flags import ForceFieldName, GasName, IonFlags, OutputFlags, Quadrupole, Seed, Temperature, Threads


@dataclass
class TurningFlags:
    gas: GasName = None
    temperature: Temperature = None
    forcefield: ForceFieldName = None
    quadrupole: Quadrupole = None
    max_collisions: Annotated[float, Option(metavar="N", help="Stop here, if the precision is not reached.")] = 2e7
    seed: Seed = 0
    threads: Threads = None

    def options(self) -> dict[str, Any]:
        options = vars(self).copy()
        return {"temperature_K": options.pop("temperature"), **options}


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
    accommodation: Annotated[
        float, Option(metavar="A", help="The part of close collisions that exchange energy with vibrations.")
    ] = 0.0,
    precision: Annotated[float, Option(metavar="PERCENT", help="Target standard error of K0.")] = 1.0,
    model: TurningFlags,
    out: OutputFlags,
) -> None:
    """A rigid ion that drifts and turns: mobility, temperatures and dipole alignment."""
    from iondrift.cli import computing, running, sources
    from iondrift.core import lists
    from iondrift.core.errors import InputError
    from iondrift.io.tables.quantities import PRESSURE, with_unit

    settings: dict[str, Any] = model.options() | {
        "field_Td": lists.number_list("--field", field),
        "precision_percent": precision,
    }
    settings |= {"pressure_Pa": with_unit(PRESSURE, pressure, "Pa"), "waveform": waveform}
    if frequency is not None:
        if not waveform:
            raise InputError("--frequency needs a --waveform.")
        settings["frequency_MHz"] = frequency
    settings |= {
        "dipole_D": dipole and lists.number_list("--dipole", dipole),
        "vibrational_accommodation": accommodation,
    }
    report = running.start_report("simulate", ions, out, **settings)
    jobs = sources.jobs_of(ions, model.seed, model.threads)
    computing.compute_each(report, jobs, lambda ion, progress: [iondrift.simulate(ion, progress=progress, **settings)])
    running.deliver(report, out)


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
    from iondrift.cli import computing, running, sources
    from iondrift.core.errors import InputError

    settings: dict[str, Any] = model.options() | {"precision_percent": precision}
    report = running.start_report("shift", ions, out, versus=versus, **settings)
    choices = [ions, replace(ions, isotopes=versus)] if versus else [ions]
    jobs = (job for flags in choices for job in sources.jobs_of(flags, model.seed, model.threads))
    with computing.progress_bar("shift") as progress:
        if len(pair := [job.load(None) for job in itertools.islice(jobs, 3)]) != 2:
            raise InputError("A shift is between two ions. Give two inputs, or one with --versus.")
        if versus:
            pair = [
                replace(ion, name=f"{ion.name} {label or ''}".strip())
                for ion, label in zip(pair, (ions.isotopes, versus), strict=True)
            ]
        report.results = [iondrift.mobility_shift(pair[0], pair[1], progress=progress, **settings)]
    running.deliver(report, out)
