"""iondrift convert"""

from typing import Annotated

from typer import Option

import iondrift
from iondrift.cli import running
from iondrift.cli.flags import Json, Output, OutputFlags


def convert(
    *,
    k: Annotated[
        str | None, Option(metavar="LIST", help="Mobility in cm²/Vs, at the pressure and temperature.")
    ] = None,
    k0: Annotated[str | None, Option(metavar="LIST", help="Reduced mobility in cm²/Vs.")] = None,
    inverse_k0: Annotated[str | None, Option(metavar="LIST", help="1/K0 in Vs/cm².")] = None,
    ccs: Annotated[str | None, Option(metavar="LIST", help="In Å².")] = None,
    diameter: Annotated[str | None, Option(metavar="LIST", help="Mobility diameter in nm.")] = None,
    mass: Annotated[float | None, Option(metavar="DA", help="The ion's mass, not m/z.")] = None,
    charge: Annotated[int, Option(metavar="Z")] = 1,
    gas: Annotated[str, Option(metavar="NAME")] = "N2",
    temperature: Annotated[str, Option(metavar="K", help="Or like 25C.")] = "298",
    pressure: Annotated[str, Option(metavar="PA", help="Or with a unit, like 3.95Torr.")] = "101325",
    json: Json = False,
    output: Output = None,
) -> None:
    """Convert among K, K0, 1/K0, CCS and mobility diameter."""
    from iondrift.core.lists import optional_numbers
    from iondrift.io.tables import quantities as q

    out = OutputFlags(json=json, output=output)
    running.check_outputs(out, [])
    results = iondrift.convert(
        k_cm2_per_Vs=optional_numbers("k", k),
        k0_cm2_per_Vs=optional_numbers("k0", k0),
        inverse_k0_Vs_per_cm2=optional_numbers("inverse_k0", inverse_k0),
        ccs_A2=optional_numbers("ccs", ccs),
        mobility_diameter_nm=optional_numbers("diameter", diameter),
        mass_Da=mass,
        charge=charge,
        gas=gas,
        temperature_K=q.with_unit(q.TEMPERATURE, temperature, "K"),
        pressure_Pa=q.with_unit(q.PRESSURE, pressure, "Pa"),
    )
    running.deliver(results, out)
