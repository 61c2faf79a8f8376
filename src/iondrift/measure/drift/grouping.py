"""Which readings belong to one ion, and which of those are replicates at one field."""

from collections import Counter
from dataclasses import replace

import numpy as np

from iondrift.core.units import Array
from iondrift.measure.drift.readings import Readings

_SAME_MZ = 0.02
_SAME_FIELD = 0.002  # readings whose fields differ by less are replicates, up to five times this in all


def _named_by_mz(readings: Readings) -> Readings:
    distinct_mz, which = np.unique(readings.mass_Da / np.abs(readings.charge), return_inverse=True)
    ion = np.cumsum(np.diff(distinct_mz, prepend=-1) > _SAME_MZ) - 1
    mean_mz = np.bincount(ion, distinct_mz) / np.bincount(ion)
    names = np.array([f"m/z {mz:.2f}" for mz in mean_mz], dtype=object)
    return replace(readings, name=names[ion[which]])


def by_ion(readings: Readings, *, named: bool) -> list[Readings]:
    """Rows of one name, gas and charge. Without names, each m/z is an ion."""
    if not named and np.ptp(np.nan_to_num(readings.mass_Da)):
        readings = _named_by_mz(readings)
    rows_of: dict[tuple[str, str, float], list[int]] = {}
    for row, key in enumerate(zip(readings.name, readings.gas, readings.charge.tolist(), strict=True)):
        rows_of.setdefault(key, []).append(row)
    charge_states = Counter((name, gas) for name, gas, _ in rows_of)
    ions = []
    for (name, gas, charge), rows in rows_of.items():
        ion = readings.take(np.array(rows))
        if charge_states[name, gas] > 1:
            sign = "+" if charge > 0 else "-"
            ion = replace(ion, name=ion.name + f" {abs(charge):g}{sign}")
        ions.append(ion)
    return ions


class Points:
    """The points of a curve, from the fields of its readings in rising order."""

    def __init__(self, field_Td: Array) -> None:
        logs = np.log(np.maximum(field_Td, 1e-9))
        run = np.cumsum(np.diff(logs, prepend=logs[0]) > _SAME_FIELD)
        # A slow sweep is one long run of close fields, so a run is cut into parts.
        rise_in_run = logs - logs[np.searchsorted(run, run)]
        part = (rise_in_run / (5 * _SAME_FIELD)).astype(int)
        starts_a_point = (np.diff(run, prepend=0) != 0) | (np.diff(part, prepend=0) != 0)
        self.of_reading = np.cumsum(starts_a_point)
        self.replicates = np.bincount(self.of_reading)

    def __len__(self) -> int:
        return len(self.replicates)

    def mean(self, values: Array) -> Array:
        """For each point, from values whose last axis runs over the readings."""
        starts = np.cumsum(self.replicates) - self.replicates
        return np.add.reduceat(values, starts, axis=-1) / self.replicates
