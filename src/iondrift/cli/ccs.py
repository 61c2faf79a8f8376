"""iondrift ccs"""

from typing import Annotated, Any

from typer import Option

import iondrift
from iondrift.cli.flags import BatchFlags, IonFlags, ModelFlags, OutputFlags, SaveTable


def ccs(
    *,
    ions: IonFlags,
    method: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help=(
                "tm, pa, pa-calibrated, psa, ehss, dhss, tdhss, dtm or lxpa; several, with commas, to compare. "
                " [default: tm]"
            ),
        ),
    ] = None,
    temperature: Annotated[
        str | None,
        Option(metavar="LIST", help="Gas temperatures in K: a,b,c or start:stop:step; or like 25C.  [default: 298]"),
    ] = None,
    integrals: Annotated[bool, Option("--integrals", help="Also give Omega(l,s), A*, B* and C*.")] = False,
    drag: Annotated[bool, Option("--drag", help="Also give the drag tensor.")] = False,
    pressure: Annotated[
        str | None, Option(metavar="PA", help="Also give K at this pressure, like 101325 or 4Torr.")
    ] = None,
    vibrations: Annotated[
        bool, Option("--vibrations", help="Average over a short GFN2-xTB run at each temperature.")
    ] = False,
    model: ModelFlags,
    batch: BatchFlags,
    out: OutputFlags,
    save_table: SaveTable = None,
) -> None:
    """Collision cross section and zero-field mobility."""
    from iondrift.cli import computing, running, sources
    from iondrift.core import lists
    from iondrift.core.errors import InputError
    from iondrift.io.tables.quantities import PRESSURE, with_unit
    from iondrift.transport.study import default_temperature_K

    temperatures = None if temperature is None else lists.temperature_list(temperature)
    pressure_Pa = None if pressure is None else with_unit(PRESSURE, pressure, "Pa")
    methods = [None] if method is None else lists.words(method)
    report = running.start_report(
        "ccs",
        ions,
        out,
        method=method,
        temperature_K=temperatures,
        pressure_Pa=pressure_Pa,
        vibrations=vibrations,
        integrals=integrals,
        drag=drag,
        **model.options(),
    )
    jobs = sources.jobs_of(ions, model.seed, model.threads)
    if save_table and (len(methods) > 1 or vibrations):
        raise InputError(
            "--save-table keeps one method's table of a rigid ion. Give one --method, and no --vibrations."
        )
    jobs = running.check_table_path(save_table, jobs, batch)
    running.check_settings_used(methods, model.options())

    def compute(ion: Any, progress: Any) -> list[Any]:
        wanted = temperatures or [default_temperature_K(ion)]
        options: dict[str, Any] = model.options() | {
            "progress": progress,
            "integrals": integrals,
            "drag": drag,
            "pressure_Pa": pressure_Pa,
        }
        runs = (
            [(iondrift.snapshots(ion, temperature_K=t, seed=model.seed), [t]) for t in wanted]
            if vibrations
            else [(ion, wanted)]
        )
        return [
            result
            for name in methods
            for one, at in runs
            for result in iondrift.ccs(one, temperature_K=at, method=name, **running.settings_for(name, options))
        ]

    computing.compute_each(report, jobs, compute, batch)
    running.deliver(report, out)
    running.save_table(save_table, report.results)
