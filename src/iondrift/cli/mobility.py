"""iondrift mobility"""

from typing import Annotated, Any

from typer import Option

import iondrift
from iondrift.cli.flags import BatchFlags, IonFlags, ModelFlags, OutputFlags, SaveTable, Temperature

_THEORIES = "three-temperature, two-temperature, one-temperature or monte-carlo; several, with commas, to compare."


def mobility(
    *,
    ions: IonFlags,
    field: Annotated[
        str | None, Option(metavar="LIST", help="E/N in Td: a,b,c or start:stop:step.  [default: 0:200:20]")
    ] = None,
    effective_temperature: Annotated[str | None, Option(metavar="LIST", help="In K, in place of --field.")] = None,
    temperature: Temperature = None,
    theory: Annotated[str, Option(metavar="NAME", help=_THEORIES)] = "three-temperature",
    order: Annotated[
        str | None, Option(metavar="LIST", help="1-4 for two-temperature, 1-3 for one-temperature.  [default: highest]")
    ] = None,
    inelastic_loss: Annotated[float, Option(metavar="XI", help="Viehland's factor, for two-temperature.")] = 0.0,
    empirical_correction: Annotated[
        bool, Option("--empirical-correction", help="Apply MobCal-MPI's high-field correction.")
    ] = False,
    method: Annotated[
        str | None, Option(metavar="NAME", help="tm, pa, ehss, or tdhss with --accommodation 0.  [default: tm]")
    ] = None,
    model: ModelFlags,
    batch: BatchFlags,
    out: OutputFlags,
    save_table: SaveTable = None,
) -> None:
    """Mobility, ion temperature and diffusion against the field E/N."""
    from iondrift.cli import computing, running, sources
    from iondrift.core import lists
    from iondrift.transport.curves.prediction import DEFAULT_FIELDS_TD
    from iondrift.transport.theories.theory import THEORIES

    settings: dict[str, Any] = {
        "field_Td": None if field is None else lists.number_list("--field", field),
        "effective_temperature_K": None,
        "temperature_K": temperature,
        "inelastic_loss": inelastic_loss,
        "empirical_correction": empirical_correction,
        "method": method,
    } | model.options()
    if effective_temperature is not None:
        settings["effective_temperature_K"] = lists.number_list("--effective-temperature", effective_temperature)
    elif field is None:
        settings["field_Td"] = DEFAULT_FIELDS_TD
    names, orders = lists.words(theory), [None] if order is None else lists.number_list("--order", order)
    series = [name for name in names if name in THEORIES and THEORIES[name][0]] or names
    variants: list[tuple[str, Any]] = [(name, n) for name in names for n in (orders if name in series else [None])]
    report = running.start_report("mobility", ions, out, theory=theory, order=order, **settings)
    jobs = sources.jobs_of(ions, model.seed, model.threads)
    jobs = running.check_table_path(save_table, jobs, batch)
    running.check_settings_used([method], settings)

    def compute(ion: Any, progress: Any) -> list[Any]:
        curves = []
        for name, n in variants:
            curves.append(iondrift.mobility(ion, theory=name, order=n, progress=progress, **settings))
            ion = curves[-1].table or ion  # every theory then sees the same trajectories
        return curves

    computing.compute_each(report, jobs, compute, batch)
    if effective_temperature is None and (curves := report.curves_to_compare(len(variants))):
        report.extras["separation"] = iondrift.best_separation(curves)
    running.deliver(report, out)
    running.save_table(save_table, report.results)
