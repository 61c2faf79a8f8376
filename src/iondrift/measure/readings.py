"""A drift-tube table as arrays in known units, from its columns and from the values given beside it."""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from iondrift.core.checks import number
from iondrift.core.errors import InputError
from iondrift.core.units import DRIFT_M_PER_S, TOWNSEND_V_M2, Array, number_density_per_m3
from iondrift.io.tables import quantities as q
from iondrift.io.tables.table import Quantity, Table
from iondrift.measure.formulas import Drifting
from iondrift.measure.peaks import fit_peaks
from iondrift.model.gas import load_mixture

WANTED = (
    q.TIME,
    q.VOLTAGE,
    q.K0,
    q.REDUCED_FIELD,
    q.FIELD,
    q.NAME,
    q.PRESSURE,
    q.TEMPERATURE,
    q.LENGTH,
    q.MZ,
    q.INTENSITY,
)


def setting(table: Table, quantity: Quantity, given: float | None) -> Array:
    """A value for each row: the one given, else the column's, else NaN."""
    if given is None:
        return table.numbers(quantity) if table.has(quantity) else np.full(len(table.lines), np.nan)
    if table.has(quantity):
        table.notes.append(f"The value given for {quantity.title} overrides the table's column.")
    return np.full(len(table.lines), number(quantity.title, given, quantity.low + 1e-12))


def masses_and_charges(table: Table, mass_Da: float | None, charge: int | None) -> tuple[Array, Array]:
    """The mass is NaN where it is not known."""
    charges, masses = setting(table, q.CHARGE, charge), setting(table, q.MASS, mass_Da)
    if np.isnan(charges).all():
        charges[:] = 1
        table.notes.append(f"{table.path.name} gives no charge, so 1 is assumed. Add a charge column.")
    if len(bad := np.flatnonzero((charges == 0) | (charges % 1 != 0))):
        raise table.error(bad[0], "the charge must be a whole number other than 0. Correct it.")
    if not table.has(q.MZ):
        return masses, charges
    implied = table.numbers(q.MZ, gaps=not np.isnan(masses[0])) * np.abs(charges)
    if (np.abs(masses / implied - 1) > 0.02).any():
        table.notes.append("The mass disagrees with m/z times the charge, and the mass is used.")
    return implied if np.isnan(masses[0]) else masses, charges


@dataclass(frozen=True)
class Readings:
    """One entry for each measurement. What is not known is NaN."""

    name: Array
    gas: Array
    gas_mass_Da: Array
    mass_Da: Array
    charge: Array
    time_ms: Array
    length_cm: Array
    voltage_V: Array
    field_V_per_cm: Array
    field_Td: Array
    pressure_Pa: Array
    temperature_K: Array
    k0: Array
    relative_error: Array  # of K0, where one is stated

    def take(self, rows: Array) -> "Readings":
        return Readings(**{item.name: getattr(self, item.name)[rows] for item in fields(self)})

    @property
    def timed(self) -> bool:
        return not np.isnan(self.time_ms[0])

    def drifting(self) -> Drifting:
        field = self.field_V_per_cm if np.isnan(self.voltage_V[0]) else self.voltage_V / self.length_cm
        field_Td = 100 * np.abs(field) / number_density_per_m3(self.pressure_Pa, self.temperature_K) / TOWNSEND_V_M2
        field_Td = self.field_Td if np.isnan(field_Td[0]) else field_Td
        k0 = 10 * self.length_cm / self.time_ms / (DRIFT_M_PER_S * field_Td) if self.timed else self.k0
        return Drifting(field_Td, k0, self.temperature_K, self.mass_Da, self.gas_mass_Da, self.charge)


def _check_complete(table: Table, found: dict[str, Array]) -> None:
    known = {name for name, values in found.items() if not np.isnan(values[0])}
    needs = {"length_cm"} if {"time_ms", "voltage_V"} & known else set()
    if not {"time_ms", "k0"} & known:
        raise table.error(None, f"there is no column like {q.TIME.title!r} or {q.K0.title!r}. Add one, or rename it.")
    if "field_Td" not in known:
        if not {"voltage_V", "field_V_per_cm"} & known:
            raise table.error(
                None, "the field is missing. Add a column of voltage (V), field (V/cm) or E/N (Td), or `voltage_V=`."
            )
        needs |= {"pressure_Pa", "temperature_K"}
    if missing := sorted(needs - known):
        listed = " and ".join(name.partition("_")[0] for name in missing)
        raise table.error(None, f"the {listed} must be given: as a column with its unit, or as `{missing[0]}=`.")


def _peak_readings(table: Table, spectra: Readings, count: int | None) -> Readings:
    """A spectrum is a run of rows with one name and one set of conditions, in which the time keeps rising."""
    signal, keys = (
        table.numbers(q.INTENSITY),
        np.nan_to_num([spectra.voltage_V, spectra.field_V_per_cm, spectra.field_Td, spectra.charge]),
    )
    changed = (
        (np.diff(keys) != 0).any(axis=0) | (spectra.name[1:] != spectra.name[:-1]) | (np.diff(spectra.time_ms) < 0)
    )
    found = []
    for rows in np.split(np.arange(len(signal)), np.flatnonzero(changed) + 1):
        try:
            found.append((rows[0], fit_peaks(spectra.time_ms[rows], signal[rows], count=count)))
        except InputError as error:
            raise table.error(rows[0], str(error)) from None
    counts: dict[str, int] = {}
    for row, peaks in found:
        if counts.setdefault(name := spectra.name[row], len(peaks)) != len(peaks):
            raise table.error(
                row, f"this spectrum has {len(peaks)} peak(s), but the first has {counts[name]}. Set `peaks=`."
            )
    flat = [(row, f" peak {i + 1}" * (len(peaks) > 1), peak) for row, peaks in found for i, peak in enumerate(peaks)]
    picked = spectra.take(np.array([row for row, _, _ in flat]))
    times, errors = np.array([(peak.time_ms, peak.time_error_ms) for _, _, peak in flat]).T
    names = np.array([name + label for name, (_, label, _) in zip(picked.name, flat, strict=True)], dtype=object)
    return replace(picked, name=names, time_ms=times, relative_error=errors / times)


def _names(table: Table) -> list[str]:
    names, *others = [table.texts(column) for column in (q.NAME, q.SET) if table.has(column)] or [
        [table.path.stem] * len(table.lines)
    ]
    if table.has(q.ADDUCT):
        names = [f"{name} {adduct}".strip() for name, adduct in zip(names, table.texts(q.ADDUCT), strict=True)]
    return [f"{name} ({part})" for name, part in zip(names, *others, strict=True)] if others else names


def dead_time_of(table: Table) -> float:
    if not table.has(q.DEAD_TIME):
        return 0.0
    if len(other := np.flatnonzero((times := table.numbers(q.DEAD_TIME)) != times[0])):
        raise table.error(other[0], "the dead time changes here. Split the table, or subtract it from the drift times.")
    return float(times[0])


def read_readings(table: Table, given: dict[str, Any], peaks: int | None) -> Readings:
    """`given` holds the settings of `drift` that can stand in for a column."""
    columns = {"length_cm": q.LENGTH, "voltage_V": q.VOLTAGE, "field_V_per_cm": q.FIELD, "field_Td": q.REDUCED_FIELD}
    columns |= {"pressure_Pa": q.PRESSURE, "temperature_K": q.TEMPERATURE, "time_ms": q.TIME, "gas_mass_Da": q.GAS_MASS}
    found = {name: setting(table, quantity, given.get(name)) for name, quantity in columns.items()}
    timed, blank = table.has(q.TIME), np.full(len(table.lines), np.nan)
    found["k0"] = (
        blank
        if timed
        else 1 / table.numbers(q.INVERSE_K0)
        if table.has(q.INVERSE_K0) and not table.has(q.K0)
        else setting(table, q.K0, None)
    )
    _check_complete(table, found)
    if np.isnan(found["temperature_K"][0]):
        found["temperature_K"][:], found["pressure_Pa"] = 298.0, blank
        table.notes.append("No temperature is given, so 298 K is assumed. Add a column, or `temperature_K=`.")
    errors = table.numbers(q.K0_ERROR, gaps=True) / found["k0"] if table.has(q.K0_ERROR) else blank
    gases = np.array(
        q.gas_names(table) if table.has(q.GAS) and not given["gas"] else [str(given["gas"] or "N2")] * len(blank),
        dtype=object,
    )
    if np.isnan(found["gas_mass_Da"][0]):
        masses = {gas: load_mixture(gas).mass_Da for gas in set(gases)}
        found["gas_mass_Da"] = np.array([masses[gas] for gas in gases])
    elif not (given["gas"] or table.has(q.GAS)):
        gases = np.array([f"gas of {mass:g} Da" for mass in found["gas_mass_Da"]], dtype=object)
    mass, charge = masses_and_charges(table, given["mass_Da"], given["charge"])
    readings = Readings(
        name=np.array(_names(table), dtype=object),
        gas=gases,
        mass_Da=mass,
        charge=charge,
        relative_error=errors,
        **found,
    )
    if timed and table.has(q.INTENSITY) and peaks != 0:
        return _peak_readings(table, readings, peaks)
    with np.errstate(all="ignore"):
        state = readings.drifting()
    if len(bad := np.flatnonzero(~((state.k0 > 0) & np.isfinite(state.k0) & (state.field_Td >= 0)))):
        raise table.error(bad[0], "the drift time and the field must be above zero. Correct or remove the row.")
    return readings
