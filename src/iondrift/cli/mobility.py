"""iondrift mobility"""

from typing import Annotated, Any

from typer import Option

import iondrift
from iondrift.cli import running, tables
from iondrift.cli.flags import BatchFlags, IonFlags, ModelFlags, OutputFlags, Temperature
from iondrift.cli.tables import SaveTable

_THEORIES = "three-, two- or one-temperature, monte-carlo or inelastic; several, with commas, to compare."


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
    from iondrift.core.lists import optional_numbers, words

    running.check_outputs(out, ions.paths)
    tables.check_table_path(save_table, ions, batch)
    orders: Any = optional_numbers("order", order)
    results = iondrift.mobility(
        ions.chosen(),
        field_Td=optional_numbers("field_Td", field),
        effective_temperature_K=optional_numbers("effective_temperature_K", effective_temperature),
        temperature_K=temperature,
        theory=words(theory),
        order=orders,
        inelastic_loss=inelastic_loss,
        empirical_correction=empirical_correction,
        method=method,
        progress=running.progress(),
        **model.keywords(),
        **batch.keywords(),
    )
    running.deliver(results, out, theory=theory, order=order, **ions.as_typed)
    tables.save_table(save_table, results)
