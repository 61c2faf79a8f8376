"""Convert among K, K0, 1/K0, CCS and mobility diameter."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from iondrift.core.checks import kelvin_doubt, number, numbers, whole_number
from iondrift.core.errors import InputError, emit
from iondrift.core.records import Record
from iondrift.core.units import ATMOSPHERE_PA, LOSCHMIDT_PER_M3, mason_schamp, number_density_per_m3, reduced_mass_Da
from iondrift.model.gas import load_mixture
from iondrift.model.ion import MAX_CHARGE
from iondrift.transport.zero_field import millikan

Values = float | Sequence[float] | None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Conversion(Record):
    """One mobility in every form. The CCS is Mason-Schamp's at zero field; the diameter is Stokes-Millikan's."""

    name: str
    k_cm2_per_Vs: float
    k0_cm2_per_Vs: float
    inverse_k0_Vs_per_cm2: float
    ccs_A2: float
    mobility_diameter_nm: float | None
    mass_Da: float | None
    charge: int
    gas: str
    temperature_K: float
    pressure_Pa: float
    warnings: tuple[str, ...]


def convert(
    *,
    k_cm2_per_Vs: Values = None,
    k0_cm2_per_Vs: Values = None,
    inverse_k0_Vs_per_cm2: Values = None,
    ccs_A2: Values = None,
    mobility_diameter_nm: Values = None,
    mass_Da: float | None = None,
    charge: int = 1,
    gas: str | Path = "N2",
    temperature_K: float = 298.0,
    pressure_Pa: float = ATMOSPHERE_PA,
) -> list[Conversion]:
    """Give one of the five quantities, as a number or a list, and get all five for each value.

    >>> round(convert(ccs_A2=153.73, mass_Da=322.05, temperature_K=305)[0].inverse_k0_Vs_per_cm2, 3)
    0.736
    """
    forms = {
        "K": k_cm2_per_Vs,
        "K0": k0_cm2_per_Vs,
        "1/K0": inverse_k0_Vs_per_cm2,
        "CCS": ccs_A2,
        "diameter": mobility_diameter_nm,
    }
    if len(given := [name for name, value in forms.items() if value is not None]) != 1:
        raise InputError("Give exactly one of K, K0, 1/K0, the CCS and the diameter.")
    kind, mixture, notes = given[0], load_mixture(gas), list[str]()
    values = numbers(kind, forms[kind], 1e-12, 1e12)
    if not (charge := whole_number("charge", charge, -MAX_CHARGE, MAX_CHARGE)):
        raise InputError("A neutral has no mobility. Give a charge other than zero.")
    state = (number("temperature", temperature_K, 1, 2e4, "K"), number("pressure", pressure_Pa, 1e-3, 1e8, "Pa"))
    reduced_Da = mixture.mass_Da if mass_Da is None else reduced_mass_Da(number("mass", mass_Da, 1e-4), mixture.mass_Da)
    notes += kelvin_doubt(state[0])
    if mass_Da is None:
        notes.append("No mass is given, so the ion is taken as far heavier than the gas. Set it with `mass_Da=`.")
    product = mason_schamp(1.0, charge=charge, reduced_Da=reduced_Da, temperature_K=state[0])
    density = number_density_per_m3(state[1], state[0]) / LOSCHMIDT_PER_M3
    if kind == "diameter":
        kind, values = "K", millikan.mobility_cm2_per_Vs(values, charge, mixture, *state)
    k0 = {"K": values * density, "K0": values, "1/K0": 1 / values, "CCS": product / values}[kind]
    sized = millikan.knows_viscosity(mixture)
    diameters = millikan.diameter_of_mobility_nm(k0 / density, charge, mixture, *state) if sized else np.nan * k0
    if sized and (millikan.continuum_gain(diameters, mixture, *state) > 1.01).any():
        notes.append("At this pressure the ion is not free-molecular, so its K0 and CCS hold at this pressure only.")
    emit(notes)
    shared = {
        "mass_Da": mass_Da,
        "charge": charge,
        "gas": mixture.name,
        "temperature_K": state[0],
        "pressure_Pa": state[1],
    }
    return [
        Conversion(
            name="ion",
            k_cm2_per_Vs=one / density,
            k0_cm2_per_Vs=one,
            inverse_k0_Vs_per_cm2=1 / one,
            ccs_A2=float(product / one),
            mobility_diameter_nm=diameter if diameter > 0 else None,
            warnings=tuple(notes),
            **shared,  # type: ignore[arg-type]
        )
        for one, diameter in zip(k0.tolist(), diameters.tolist(), strict=True)
    ]
