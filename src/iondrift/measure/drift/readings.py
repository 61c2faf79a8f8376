"""Drift-tube measurements as arrays in known units."""

import functools
from dataclasses import dataclass, fields, replace

import numpy as np

from iondrift.core.units import DRIFT_M_PER_S, TOWNSEND_V_M2, Array, number_density_per_m3
from iondrift.measure.formulas import DriftState


def is_known(values: Array) -> bool:
    """Whether a quantity has values. It is known for every valid reading of an ion, or for none."""
    return not np.isnan(values).all()


@dataclass(frozen=True, kw_only=True)
class Readings:
    """Drift-tube readings, with one entry for each measurement. Unknown values are NaN."""

    row: Array  # of the table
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
    intensity: Array
    spectrum: Array  # the fit that gave the time, or None

    def take(self, rows: Array) -> "Readings":
        return Readings(**{item.name: getattr(self, item.name)[rows] for item in fields(self)})

    def named(self, name: str) -> "Readings":
        return replace(self, name=np.full(len(self.name), name, dtype=object))

    @functools.cached_property
    def mz(self) -> Array:
        return self.mass_Da / np.abs(self.charge)

    @property
    def timed(self) -> bool:
        return is_known(self.time_ms)

    def tube_field_Td(self) -> Array:
        """E/N from the voltage or the field, and the gas's density. It is preferred to a stated E/N."""
        field_V_per_cm = self.voltage_V / self.length_cm if is_known(self.voltage_V) else self.field_V_per_cm
        density_per_m3 = number_density_per_m3(self.pressure_Pa, self.temperature_K)
        return 100 * np.abs(field_V_per_cm) / density_per_m3 / TOWNSEND_V_M2

    def drift_state(self) -> DriftState:
        """The E/N and K0 of each reading, with its temperature, masses and charge."""
        field_Td = self.tube_field_Td()
        if not is_known(field_Td):
            field_Td = self.field_Td
        k0 = self.k0
        if self.timed:
            velocity_m_per_s = 10 * self.length_cm / self.time_ms
            k0 = velocity_m_per_s / (DRIFT_M_PER_S * field_Td)
        return DriftState(field_Td, k0, self.temperature_K, self.mass_Da, self.gas_mass_Da, self.charge)
