"""The ScatteringTable: trajectories run once, from which every other quantity is arithmetic."""

from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from iondrift.compute.random import stream_key
from iondrift.compute.threads import Workers
from iondrift.core.sampled import rows_from_replicates
from iondrift.core.units import Array
from iondrift.scattering import store
from iondrift.scattering.grid import LEVEL_STEP, REPLICATES, energies_eV, hard_sphere_shares
from iondrift.scattering.scatterer import Request, Scatterer, Tally

_BATCH = 1 << 14  # rays in each replicate at a time, which bounds the memory


@dataclass(frozen=True, eq=False, repr=False)
class ScatteringTable:
    """The momentum that a gas transfers to one rigid ion, by collision energy and deflection angle.

    Get one from a result's `table`, or from `ScatteringTable.load`, and give it to `ccs` or `mobility`
    in place of an ion. They run more trajectories only if it lacks the energies or the precision.
    """

    scatterer: Scatterer
    stream: tuple[int, ...]  # the seed, then what tells this table from others of the same run
    levels: range = range(0)
    tally: Tally = field(default_factory=lambda: Tally.empty(0))

    @property
    def trajectories(self) -> int:
        return 0 if self.scatterer.exact else REPLICATES * int(self.tally.counts.sum())

    def save(self, path: str | Path) -> None:
        """Write the table, with the ion and the model that made it, to a .npz file."""
        store.save(Path(path), store.Contents(self.scatterer, self.stream, self.levels, self.tally))

    @classmethod
    def load(cls, path: str | Path) -> "ScatteringTable":
        return cls(*store.load(Path(path)))

    def covers(self, levels: range) -> bool:
        if not self.scatterer.energy_dependent:
            return bool(self.levels)
        return levels[0] in self.levels and levels[-1] in self.levels

    def grown(self, levels: range, counts: Array, workers: Workers) -> "ScatteringTable":
        """This table with at least `counts` rays in each replicate at `levels`."""
        if not self.scatterer.energy_dependent:
            levels, counts = range(1), counts.sum(keepdims=True)
        old = self.levels or levels
        span = range(min(levels.start, old.start), max(levels.stop, old.stop))
        tally = Tally(*(_padded(sums, self.levels.start - span.start, len(span)) for sums in self.tally))
        wanted = np.maximum(_padded(counts, levels.start - span.start, len(span)), 1)
        if self.scatterer.exact:
            fresh = self.scatterer.sample(Request(span, wanted, np.uint64(0), 0), workers)
            return replace(self, levels=span, tally=fresh)
        missing = np.maximum(wanted - tally.counts, 0)
        batches = -(-int(missing.sum()) // _BATCH)
        for batch in range(batches):
            part = missing * (batch + 1) // batches - missing * batch // batches
            request = Request(span, part, stream_key(*self.stream), int(tally.counts.sum()))
            more = self.scatterer.sample(request, workers.part(batch / batches, (batch + 1) / batches))
            tally = Tally(*(sums + extra for sums, extra in zip(tally, more, strict=True)))
        return replace(self, levels=span, tally=tally)

    def rows(self, sums: Array, levels: range) -> Array:
        """Rows (see `core.sampled`) of the mean of some of the tally's sums, as (row, level, ...).

        Below its range the table is continued as polarisation scattering, and above it as a hard
        sphere. Callers see to it that these tails carry no weight.
        """
        means = np.moveaxis(sums, 0, -1) / self.tally.counts
        offsets = np.arange(levels.start, levels.stop) - self.levels.start
        values = means[..., np.clip(offsets, 0, len(self.levels) - 1)]
        if self.scatterer.energy_dependent:
            values = values * np.exp(-0.5 * LEVEL_STEP * np.minimum(offsets, 0))
        return rows_from_replicates(np.moveaxis(values, -1, 1))

    def transfer_rows(self, levels: range) -> Array:
        """(row, level, angle): the momentum transfer in Å². A method without deflections counts as isotropic."""
        if self.scatterer.zero_field_only:
            return self.total_rows(levels)[..., None] * hard_sphere_shares()
        return self.rows(self.tally.transfer, levels)

    def total_rows(self, levels: range) -> Array:
        """(row, level): the momentum-transfer cross section Q1 in Å²."""
        totals = self.rows(self.tally.transfer.sum(axis=2), levels)
        factor = (
            None if self.scatterer.energy_dependent else self.scatterer.scale(self.rows(self.tally.transfer, range(1)))
        )
        return totals if factor is None else totals * factor

    def __repr__(self) -> str:
        scatterer, span = self.scatterer, "all energies"
        if scatterer.energy_dependent and self.levels:
            span = "{:.2g} to {:.2g} eV".format(*energies_eV(self.levels)[[0, -1]])
        subject = f"{scatterer.ion.name!r} in {scatterer.gas.name}, {scatterer.recipe.method}"
        return f"ScatteringTable({subject}, {span}, {self.trajectories:,} trajectories)"


def _padded(values: Array, before: int, length: int) -> Array:
    result = np.zeros((length, *values.shape[1:]), dtype=values.dtype)
    if len(values):
        result[before : before + len(values)] = values
    return result
