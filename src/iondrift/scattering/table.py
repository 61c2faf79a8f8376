"""The ScatteringTable: trajectories run once, from which every other quantity is arithmetic."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from iondrift.compute.random import stream_key
from iondrift.compute.threads import Workers
from iondrift.core.sampled import rows_from_replicates
from iondrift.core.units import Array
from iondrift.scattering import store
from iondrift.scattering.grid import NODE_SPACING, REPLICATES, energies_eV, hard_sphere_shares
from iondrift.scattering.scatterer import Request, Scatterer, Tally

_BATCH = 1 << 14  # trajectories in each replicate at a time, which bounds the memory


@dataclass(frozen=True, eq=False, repr=False)
class ScatteringTable:
    """The momentum that a gas transfers to one rigid ion, by collision energy and deflection angle.

    Get one from a result's `table`, or from `ScatteringTable.load`, and give it to `ccs` or `mobility`
    in place of an ion. They run more trajectories only if it lacks the energies or the precision.

    Attributes
    ----------
    trajectories : int
        How many were run. It is 0 for scattering that is known in closed form.
    levels : range
        The numbers of the energy nodes that it holds. Node n is the collision energy 2^(n/3) eV.

    Notes
    -----
    A deflection χ depends on the collision energy E, the impact point and the orientation, but not on the
    masses or the field. The table holds Q(E) = ∫(1 − cos χ) dσ, shared between 65 values of cos χ, for 32
    independent replicates whose scatter gives every standard error. The cross section at any temperature is

        Ω(T) = ½ ∫ x² exp(−x) Q(x·kT) dx.

    Examples
    --------
    >>> import iondrift
    >>> potassium = iondrift.Ion.build(["K"], [[0, 0, 0]], charge=1)
    >>> cool = iondrift.ccs(potassium, gas="He", temperature_K=300)
    >>> hot = iondrift.ccs(cool.table, temperature_K=600)
    >>> hot.ccs_A2 < cool.ccs_A2
    True
    """

    scatterer: Scatterer
    stream: tuple[int, ...]  # the seed, then what tells this table from others of the same run
    levels: range = range(0)
    tally: Tally = field(default_factory=lambda: Tally.empty(0))
    common_numbers: bool = False  # if so, each energy node's nth trajectory starts alike in every such table

    @property
    def trajectories(self) -> int:
        return 0 if self.scatterer.exact else REPLICATES * int(self.tally.counts.sum())

    def save(self, path: str | Path) -> None:
        """Write the table, with the ion and the model that made it.

        Parameters
        ----------
        path : str or Path
            A name that ends in .npz. A file of that name is replaced.

        Raises
        ------
        InputError
            If the file cannot be written, or the ion is a `Sphere` or a `CcsLaw`.

        Notes
        -----
        The file holds plain arrays and a JSON header, never a pickle. docs/formats.md describes it.
        `load` has an example.
        """
        store.save(Path(path), store.Contents(self.scatterer, self.stream, self.levels, self.tally))

    @classmethod
    def load(cls, path: str | Path) -> "ScatteringTable":
        """Read a table that `save` wrote.

        Parameters
        ----------
        path : str or Path
            The .npz file.

        Returns
        -------
        ScatteringTable
            It gives the same numbers as the table that was saved, and grows in the same way.

        Raises
        ------
        InputError
            If the file is missing or damaged, or has a newer format.

        Examples
        --------
        >>> import tempfile
        >>> import iondrift
        >>> result = iondrift.ccs(iondrift.Ion.build(["K"], [[0, 0, 0]], charge=1), gas="He")
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     result.table.save(f"{folder}/potassium.npz")
        ...     table = iondrift.ScatteringTable.load(f"{folder}/potassium.npz")
        >>> iondrift.ccs(table).ccs_A2 == result.ccs_A2
        True
        """
        return cls(*store.load(Path(path)))

    def covers(self, levels: range) -> bool:
        """Whether the table holds all the energy nodes `levels`."""
        if not self.scatterer.energy_dependent:
            return bool(self.levels)
        return levels[0] in self.levels and levels[-1] in self.levels

    def grown(self, levels: range, counts: Array, workers: Workers, *, is_quick: bool = False) -> "ScatteringTable":
        """A copy of this table with at least `counts` trajectories in each replicate at the energy nodes `levels`."""
        if not self.scatterer.energy_dependent:
            levels = range(1)
            counts = counts.sum(keepdims=True)
        old = self.levels or levels
        span = range(min(levels.start, old.start), max(levels.stop, old.stop))
        tally = Tally(*(_padded(sums, self.levels.start - span.start, len(span)) for sums in self.tally))
        wanted = np.maximum(_padded(counts, levels.start - span.start, len(span)), 1)
        if self.scatterer.exact:
            fresh = self.scatterer.sample(Request(span, wanted, np.uint64(0), 0), workers)
            return replace(self, levels=span, tally=fresh)
        missing = np.maximum(wanted - tally.counts, 0)
        done = 0.0
        for request in self._requests(span, tally.counts, missing):
            start, done = done, done + request.counts.sum() / missing.sum()
            more = self.scatterer.sample(request._replace(is_quick=is_quick), workers.part(start, done))
            tally = Tally(*(sums + extra for sums, extra in zip(tally, more, strict=True)))
        return replace(self, levels=span, tally=tally)

    def _requests(self, span: range, counts: Array, missing: Array) -> Iterator[Request]:
        """The batches that add the missing trajectories.

        The nodes share one Sobol sequence, which suits one ion best. With common random numbers each has its own,
        so that its points do not depend on how the table grew.
        """
        sequences = {stream_key(*self.stream): np.ones(len(span), dtype=bool)}
        if self.common_numbers:
            sequences = {stream_key(*self.stream, node % 2**32): np.equal(span, node) for node in span}
        for key, is_served in sequences.items():
            wanted, drawn = missing * is_served, int(counts @ is_served)
            batches = math.ceil(wanted.sum() / _BATCH)
            for batch in range(batches):
                part = wanted * (batch + 1) // batches - wanted * batch // batches
                yield Request(span, part, key, drawn)
                drawn += int(part.sum())

    def rows(self, sums: Array, levels: range) -> Array:
        """Rows (see `core.sampled`) of the mean of some of the tally's sums, as (row, energy node, ...).

        Below its range the table is continued as polarisation scattering, and above it as a hard
        sphere. Callers see to it that these tails carry no weight.
        """
        means = np.moveaxis(sums, 0, -1) / self.tally.counts
        offsets = np.arange(levels.start, levels.stop) - self.levels.start
        values = means[..., np.clip(offsets, 0, len(self.levels) - 1)]
        if self.scatterer.energy_dependent:
            values = values * np.exp(-0.5 * NODE_SPACING * np.minimum(offsets, 0))
        return rows_from_replicates(np.moveaxis(values, -1, 1))

    def transfer_rows(self, levels: range) -> Array:
        """The momentum transfer in Å², as (row, energy node, angle). A method without deflections is isotropic."""
        if self.scatterer.zero_field_only:
            return self.total_rows(levels)[..., None] * hard_sphere_shares()
        return self.rows(self.tally.transfer, levels)

    def total_rows(self, levels: range) -> Array:
        """The momentum-transfer cross section Q1 in Å², as (row, energy node)."""
        totals = self.rows(self.tally.transfer.sum(axis=2), levels)
        if self.scatterer.energy_dependent:
            return totals
        factor = self.scatterer.scale(self.rows(self.tally.transfer, range(1)))
        return totals if factor is None else totals * factor

    def __repr__(self) -> str:
        scatterer = self.scatterer
        span = "all energies"
        if scatterer.energy_dependent and self.levels:
            energies = energies_eV(self.levels)
            span = f"{energies[0]:.2g} to {energies[-1]:.2g} eV"
        subject = f"{scatterer.ion.name!r} in {scatterer.gas.name}, {scatterer.recipe.method}"
        return f"ScatteringTable({subject}, {span}, {self.trajectories:,} trajectories)"


def _padded(values: Array, before: int, length: int) -> Array:
    result = np.zeros((length, *values.shape[1:]), dtype=values.dtype)
    if len(values):
        result[before : before + len(values)] = values
    return result
