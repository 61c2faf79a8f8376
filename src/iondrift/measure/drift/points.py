"""Which of an ion's readings are replicates at one field."""

import numpy as np

from iondrift.core.units import Array

_FIELD_TOLERANCE = 0.002  # readings whose fields differ by less are replicates, up to five times this in all


class Points:
    """The points of a curve, from the fields of its readings in rising order."""

    def __init__(self, field_Td: Array) -> None:
        logs = np.log(np.maximum(field_Td, 1e-9))
        run = np.cumsum(np.diff(logs, prepend=logs[0]) > _FIELD_TOLERANCE)
        # A slow sweep is one long run of close fields, so a run is cut into parts.
        rise_in_run = logs - logs[np.searchsorted(run, run)]
        part = (rise_in_run / (5 * _FIELD_TOLERANCE)).astype(int)
        starts_a_point = (np.diff(run, prepend=0) != 0) | (np.diff(part, prepend=0) != 0)
        self.of_reading = np.cumsum(starts_a_point)
        self.replicates = np.bincount(self.of_reading)

    def __len__(self) -> int:
        return len(self.replicates)

    def mean(self, values: Array) -> Array:
        """Average the replicates of each point. The last axis of `values` runs over the readings."""
        starts = np.cumsum(self.replicates) - self.replicates
        return np.add.reduceat(values, starts, axis=-1) / self.replicates


def point_of_each(field_Td: Array) -> Array:
    """The index of each reading's point on the curve, for readings in any order."""
    distinct_Td, which = np.unique(field_Td, return_inverse=True)
    return Points(distinct_Td).of_reading[which]
