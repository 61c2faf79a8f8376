"""Convert among K, K0, 1/K0, CCS and mobility diameter."""

from dataclasses import dataclass

import numpy as np

from iondrift.core.checks import kelvin_doubt
from iondrift.core.records import Record
from iondrift.core.units import LOSCHMIDT_PER_M3, Array, mason_schamp, number_density_per_m3, reduced_mass_Da
from iondrift.model.gas import Mixture
from iondrift.transport.zero_field import millikan


@dataclass(frozen=True, kw_only=True)
class ConversionSettings:
    mass_Da: float | None  # None for an ion far heavier than the gas
    charge: int
    gas: Mixture
    temperature_K: float
    pressure_Pa: float


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Conversion(Record):
    """One mobility in every form. The CCS is Mason-Schamp's at zero field; the diameter is Stokes-Millikan's."""

    _SHOWN = ("k_cm2_per_Vs", "k0_cm2_per_Vs", "inverse_k0_Vs_per_cm2", "ccs_A2", "mobility_diameter_nm")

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


def conversions(form: str, values: Array, settings: ConversionSettings) -> list[Conversion]:
    """`form` says what the values are: "K", "K0", "1/K0", "CCS" or "diameter"."""
    gas = settings.gas
    state = (gas, settings.temperature_K, settings.pressure_Pa)
    notes = kelvin_doubt(settings.temperature_K)
    if settings.mass_Da is None:
        reduced_Da = gas.mass_Da
        notes.append("No mass is given, so the ion is taken as far heavier than the gas. Set it with `mass_Da=`.")
    else:
        reduced_Da = reduced_mass_Da(settings.mass_Da, gas.mass_Da)
    k0_times_ccs = mason_schamp(
        1.0, charge=settings.charge, reduced_Da=reduced_Da, temperature_K=settings.temperature_K
    )
    relative_density = number_density_per_m3(settings.pressure_Pa, settings.temperature_K) / LOSCHMIDT_PER_M3

    if form == "diameter":
        k0 = millikan.mobility_cm2_per_Vs(values, settings.charge, *state) * relative_density
    else:
        k0 = {"K": values * relative_density, "K0": values, "1/K0": 1 / values, "CCS": k0_times_ccs / values}[form]

    diameters_nm = np.full(len(k0), np.nan)
    if millikan.knows_viscosity(gas):
        diameters_nm = millikan.diameter_of_mobility_nm(k0 / relative_density, settings.charge, *state)
        if (millikan.continuum_gain(diameters_nm, *state) > 1.01).any():
            notes.append(
                "At this pressure the ion is not free-molecular, so its K0 and CCS hold at this pressure only."
            )
    return [
        Conversion(
            name="ion",
            k_cm2_per_Vs=one_k0 / relative_density,
            k0_cm2_per_Vs=one_k0,
            inverse_k0_Vs_per_cm2=1 / one_k0,
            ccs_A2=float(k0_times_ccs / one_k0),
            mobility_diameter_nm=diameter_nm if diameter_nm > 0 else None,
            mass_Da=settings.mass_Da,
            charge=settings.charge,
            gas=gas.name,
            temperature_K=settings.temperature_K,
            pressure_Pa=settings.pressure_Pa,
            warnings=tuple(notes),
        )
        for one_k0, diameter_nm in zip(k0.tolist(), diameters_nm.tolist(), strict=True)
    ]
