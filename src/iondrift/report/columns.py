"""How each JSON key is headed and rounded when people read it."""

import math
from typing import Any, NamedTuple


class Column(NamedTuple):
    heading: str
    unit: str = ""
    style: str = ".6g"  # for a value without an error
    error: str | None = None  # the key of its standard error


COLUMNS = {
    "name": Column("Ion"),
    "charge": Column("Charge", style="+d"),
    "mass_Da": Column("Mass", "Da", ".2f"),
    "gas": Column("Gas"),
    "method": Column("Method"),
    "temperature_K": Column("T", "K"),
    "conformer": Column("Conformer"),
    "relative_energy_eV": Column("Energy", "eV", ".4f"),
    "weight": Column("Weight", style=".4f"),
    "ccs_A2": Column("CCS", "Å²", ".2f", "ccs_error_A2"),
    "ccs_spread_A2": Column("Spread", "Å²", ".2f"),
    "k0_cm2_per_Vs": Column("K0", "cm²/Vs", "#.5g", "k0_error_cm2_per_Vs"),
    "k_cm2_per_Vs": Column("K", "cm²/Vs", "#.5g", "k_error_cm2_per_Vs"),
    "mobility_diameter_nm": Column("Diameter", "nm", "#.4g"),
    "principal_A2": Column("Principal CCS", "Å²", ".2f", "principal_error_A2"),
    "happel_brenner_A2": Column("Happel-Brenner mean", "Å²", ".2f", "happel_brenner_error_A2"),
    "axis": Column("Along"),
    "field_Td": Column("E/N", "Td", ".5g"),
    "alpha": Column("alpha", "", ".4f", "alpha_error"),
    "drift_velocity_m_per_s": Column("Drift", "m/s", ".1f"),
    "effective_temperature_K": Column("T_eff", "K", ".1f"),
    "ion_energy_eV": Column("Energy", "eV", "#.4g"),
    "longitudinal_temperature_K": Column("T_L", "K", ".0f"),
    "transverse_temperature_K": Column("T_T", "K", ".0f"),
    "longitudinal_diffusion_cm2_per_s": Column("D_L", "cm²/s", "#.3g"),
    "transverse_diffusion_cm2_per_s": Column("D_T", "cm²/s", "#.3g"),
    "l": Column("l"),
    "s": Column("s"),
    "omega_A2": Column("Omega(l,s)", "Å²", ".2f", "omega_error_A2"),
    "a_star": Column("A*", "", ".4f", "a_star_error"),
    "b_star": Column("B*", "", ".4f", "b_star_error"),
    "c_star": Column("C*", "", ".4f", "c_star_error"),
}


def with_error(value: float, error: float) -> str:
    """A value and its error, both rounded to the error's second digit."""
    decimals = 1 - math.floor(math.log10(error))
    if decimals > 8:
        return f"{value:.5g} ± {error:.2g}"
    return f"{value:.{max(decimals, 0)}f} ± {error:.{max(decimals, 0)}f}"


def cell(row: dict[str, Any], key: str) -> str:
    value, column = row.get(key), COLUMNS[key]
    if value is None or isinstance(value, str):
        return value or ""
    if column.error and (error := row.get(column.error)):
        return with_error(value, error)
    return format(value, column.style)


def label(key: str) -> str:
    column = COLUMNS[key]
    return f"{column.heading} ({column.unit})" if column.unit else column.heading
