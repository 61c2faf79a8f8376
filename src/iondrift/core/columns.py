"""How each JSON key is headed and rounded when people read it."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

Row: TypeAlias = Mapping[str, Any]  # a result or a point, by its JSON keys
MOST_ROWS = 500


class Column(NamedTuple):
    heading: str
    unit: str = ""
    style: str = ".6g"  # for a value without an error
    error: str | None = None  # the key of its standard error


COLUMNS = {
    "name": Column("Ion"),
    "charge": Column("Charge", style="+d"),
    "mass_Da": Column("Mass", "Da", ".2f"),
    "mz": Column("m/z", style=".4f"),
    "intensity": Column("Intensity", style=".3g"),
    "gas": Column("Gas"),
    "method": Column("Method"),
    "temperature_K": Column("T", "K"),
    "pressure_Pa": Column("Pressure", "Pa"),
    "conformer": Column("Conformer"),
    "file": Column("File"),
    "in_water": Column("Favoured in water"),
    "relative_energy_eV": Column("Energy", "eV", ".4f"),
    "weight": Column("Weight", style=".4f"),
    "ccs_A2": Column("CCS", "Å²", ".2f", "ccs_error_A2"),
    "ccs_spread_A2": Column("Spread", "Å²", ".2f"),
    "radius_of_gyration_A": Column("Rg", "Å", ".1f", "radius_of_gyration_error_A"),
    "globule_fraction": Column("Globules", style=".0%"),
    "protein": Column("Protein"),
    "k0_cm2_per_Vs": Column("K0", "cm²/Vs", "#.5g", "k0_error_cm2_per_Vs"),
    "k_cm2_per_Vs": Column("K", "cm²/Vs", "#.5g", "k_error_cm2_per_Vs"),
    "mobility_diameter_nm": Column("Own diameter", "nm", "#.4g"),
    "dma_diameter_nm": Column("DMA diameter", "nm", "#.4g"),
    "principal_A2": Column("Principal CCS", "Å²", ".2f", "principal_error_A2"),
    "happel_brenner_A2": Column("Happel-Brenner mean", "Å²", ".2f", "happel_brenner_error_A2"),
    "axis": Column("Along"),
    "field_Td": Column("E/N", "Td", ".5g"),
    "alpha": Column("alpha", "", ".4f", "alpha_error"),
    "drift_velocity_m_per_s": Column("Drift", "m/s", ".1f", "drift_velocity_error_m_per_s"),
    "effective_temperature_K": Column("T_eff", "K", ".1f"),
    "ion_energy_eV": Column("Energy", "eV", "#.4g"),
    "longitudinal_temperature_K": Column("T_L", "K", ".0f", "longitudinal_temperature_error_K"),
    "transverse_temperature_K": Column("T_T", "K", ".0f", "transverse_temperature_error_K"),
    "longitudinal_diffusion_cm2_per_s": Column("D_L", "cm²/s", "#.3g", "longitudinal_diffusion_error_cm2_per_s"),
    "transverse_diffusion_cm2_per_s": Column("D_T", "cm²/s", "#.3g", "transverse_diffusion_error_cm2_per_s"),
    "inverse_k0_Vs_per_cm2": Column("1/K0", "Vs/cm²", "#.5g", "inverse_k0_error_Vs_per_cm2"),
    "sv_V": Column("SV", "V"),
    "cv_V": Column("CV", "V", ".2f", "cv_error_V"),
    "measured_cv_V": Column("Measured", "V", ".2f"),
    "peak_field_Td": Column("Peak E/N", "Td", ".1f"),
    "sv_at_minimum_V": Column("SV", "V", ".0f", "sv_at_minimum_error_V"),
    "solvent_molecules": Column("Solvent molecules"),
    "term": Column("Term"),
    "value": Column("Value", "", ".4g", "error"),
    "low_95": Column("95% from", "", ".4g"),
    "high_95": Column("to", "", ".4g"),
    "replicates": Column("n"),
    "range": Column("Field"),
    "dead_time_ms": Column("Dead time", "ms", ".4g", "dead_time_error_ms"),
    "ccs_one_temperature_A2": Column("One-temp.", "Å²", ".2f", "ccs_one_temperature_error_A2"),
    "ccs_two_temperature_A2": Column("Two-temp.", "Å²", ".2f", "ccs_two_temperature_error_A2"),
    "ccs_siems_A2": Column("Siems", "Å²", ".2f", "ccs_siems_error_A2"),
    "ccs_naylor_A2": Column("Naylor", "Å²", ".2f", "ccs_naylor_error_A2"),
    "reading": Column("Reading", error="reading_error"),
    "ccs_low_95_A2": Column("95% from", "Å²", ".1f"),
    "ccs_high_95_A2": Column("to", "Å²", ".1f"),
    "deviation_percent": Column("Deviation", "%", "+.2f"),
    "reference_inverse_k0_Vs_per_cm2": Column("Reference 1/K0", "Vs/cm²", "#.5g"),
    "k0_shift_percent": Column("Field's effect on K0", "%", "+.2f"),
    "uncorrected_ccs_A2": Column("CCS ignoring it", "Å²", ".2f"),
    "apparent_ccs_A2": Column("Apparent CCS", "Å²", ".1f", "apparent_ccs_error_A2"),
    "rotational_temperature_K": Column("T_rot", "K", ".0f", "rotational_temperature_error_K"),
    "vibrational_temperature_K": Column("T_vib", "K", ".0f", "vibrational_temperature_error_K"),
    "internal_temperature_K": Column("T_internal", "K", ".0f", "internal_temperature_error_K"),
    "energy_accommodation": Column("energy accommodation", "", ".2f", "energy_accommodation_error"),
    "alignment_energy_kT": Column("pE/kT", "", ".3g"),
    "mean_cos": Column("<cos θ>", "", ".3f", "mean_cos_error"),
    "mean_p2": Column("<P2>", "", ".3f", "mean_p2_error"),
    "shift_percent": Column("K0 shift", "%", "+.4f", "shift_error_percent"),
    "reduced_mass_shift_percent": Column("Reduced mass", "%", "+.4f"),
    "distribution_shift_percent": Column("Mass distribution", "%", "+.4f", "distribution_shift_error_percent"),
    "element": Column("Element"),
    "start": Column("Start", style=".4g"),
    "determined": Column("Determined"),
    "measured_ccs_A2": Column("Measured CCS", "Å²", ".2f"),
    "measured_k0_cm2_per_Vs": Column("Measured K0", "cm²/Vs", "#.5g"),
    "left_out_percent": Column("If left out", "%", "+.2f"),
    "smiles": Column("Protomer"),
    "adduct": Column("Adduct"),
    "ccs_low_90_A2": Column("Expect from", "Å²", ".1f"),
    "ccs_high_90_A2": Column("to", "Å²", ".1f"),
    "second_ccs_A2": Column("Other form", "Å²", ".1f"),
    "similarity": Column("Similarity", style=".2f"),
    "nearest_name": Column("Nearest of yours"),
    "nearest_similarity": Column("Its similarity", style=".2f"),
    "nearest_ccs_A2": Column("Its CCS", "Å²", ".1f"),
    "rank": Column("Rank"),
    "probability": Column("Probability", style=".0%"),
    "fits": Column("Fits"),
    "message": Column("Message"),
    "run": Column("Run"),
    "change_percent": Column("From the first", "%", "+.2f"),
    "curve_type": Column("Type"),
    "theory": Column("Theory"),
    "modifier_percent": Column("Modifier", "mol%"),
    "r_squared": Column("R²", style=".4f"),
    "candidate": Column("Candidate"),
    "candidate_ccs_A2": Column("Its CCS", "Å²", ".1f"),
    "ccs_source": Column("From"),
    "mz_error_ppm": Column("m/z error", "ppm", "+.1f"),
    "first": Column("Ion"),
    "second": Column("and"),
    "difference_percent": Column("Difference", "%", ".1f", "difference_error_percent"),
    "resolution": Column("Resolution", "", ".2f", "resolution_error"),
    "difference_low_90_percent": Column("Expect from", "%", "+.1f"),
    "difference_high_90_percent": Column("to", "%", "+.1f"),
    "resolution_low_90": Column("Expect from", style=".2f"),
    "resolution_high_90": Column("to", style=".2f"),
    "protomer": Column("Protomer"),
    "amount": Column("Amount", style=".3g"),
    "arrival_time_ms": Column("Arrival time", "ms", "#.5g", "arrival_time_error_ms"),
    "voltage_V": Column("Voltage", "V", "#.5g", "voltage_error_V"),
    "fwhm_ms": Column("FWHM", "ms", "#.3g"),
    "fwhm_V": Column("FWHM", "V", "#.3g"),
    "fwhm_Vs_per_cm2": Column("FWHM", "Vs/cm²", "#.3g"),
    "fwhm_reading": Column("FWHM", "", "#.3g"),
    "transmission": Column("Transmission", style=".2g"),
    "by_size": Column("Population with 0, 1, 2… molecules"),
    "exchange_time_ms": Column("Time to settle", "ms", ".2g"),
    "power_needed": Column("Power needed", style=".0f"),
    "power_range": Column("Its range"),
    "verdict": Column("That part is"),
    "l": Column("l"),
    "s": Column("s"),
    "omega_A2": Column("Omega(l,s)", "Å²", ".2f", "omega_error_A2"),
    "a_star": Column("A*", "", ".4f", "a_star_error"),
    "b_star": Column("B*", "", ".4f", "b_star_error"),
    "c_star": Column("C*", "", ".4f", "c_star_error"),
}


# The columns that a narrow display gives up first.
LESSER = frozenset(
    ("charge", "gas", "temperature_K", "method", "theory", "mz", "similarity", "ccs_source", "reading", "rank")
)


def with_error(value: float, error: float) -> str:
    """A value and its error, both rounded to the error's second digit."""
    if error < 1e-9 * abs(value):
        return f"{value:.6g}"
    decimals = 1 - math.floor(math.log10(error))
    if decimals > 6:
        return f"{value:.5g} ± {error:.2g}"
    return f"{value:.{max(decimals, 0)}f} ± {error:.{max(decimals, 0)}f}"


def cell(row: Row, key: str) -> str:
    """One value as text, with its standard error if the row has one."""
    value, column = row.get(key), COLUMNS[key]
    if value is None or isinstance(value, str):
        return value or ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if column.error and (error := row.get(column.error)):
        return with_error(value, error)
    return format(value, column.style)


def label(key: str) -> str:
    """A key's heading, with its unit."""
    column = COLUMNS[key]
    return f"{column.heading} ({column.unit})" if column.unit else column.heading


class DisplayTable(NamedTuple):
    """Rows of values, and the keys of the columns that people are to see."""

    keys: Sequence[str]
    rows: Sequence[Row]
    title: str = ""

    def filled_keys(self) -> list[str]:
        """The keys that have a value in some row."""
        return [key for key in self.keys if any(row.get(key) is not None for row in self.rows)]


Block: TypeAlias = str | DisplayTable  # a paragraph or a table, ready for any display


def table(rows: Sequence[Row], keys: Sequence[str], title: str = "") -> DisplayTable:
    return DisplayTable(keys, rows, title)


def abridged(blocks: Iterable[Block]) -> Iterator[Block]:
    """The blocks for a display that cannot be searched, with each long table cut short."""
    for block in blocks:
        if isinstance(block, str):
            yield block
            continue
        yield block._replace(rows=block.rows[:MOST_ROWS])
        if (hidden := len(block.rows) - MOST_ROWS) > 0:
            yield f"... and {hidden:,} more rows. The JSON, the CSV and the HTML report have them all."
