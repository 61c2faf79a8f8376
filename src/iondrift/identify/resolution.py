"""Whether ions will show as separate peaks."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from iondrift.core.columns import Row
from iondrift.core.errors import InputError
from iondrift.core.records import Record, internal
from iondrift.core.units import reduced_mass_Da
from iondrift.identify.candidates import Candidate
from iondrift.identify.likelihood import DEVIATION

MOST_PEAKS = 40
_FWHM_PER_DEVIATION = 2.355
_OWN_SHARE = 0.5  # of a model's error, that two similar ions do not share. See docs/identifying.md.


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Pair(Record):
    """A resolution is the peaks' distance over four standard deviations of one. At 1 they overlap by 2%."""

    first: str
    second: str
    difference_percent: float  # in mobility
    difference_error_percent: float
    resolution: float
    resolution_error: float
    power_needed: float | None  # for a resolution of 1
    power_needed_low: float  # with the difference one error larger
    power_needed_high: float | None  # and one smaller. None if the ions may not differ at all.


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ExpectedPeak(Record):
    name: str
    apparent_ccs_A2: float  # that an ion of the first one's mass and charge would have, to arrive with this one


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Resolution(Record):
    """Each pair of ions, the hardest first, at a resolving power of CCS over its peak's width at half height."""

    _SHOWN = ("first", "second", "difference_percent", "resolution", "power_needed")

    resolving_power: float
    pairs: tuple[Pair, ...]
    peaks: tuple[ExpectedPeak, ...]
    warnings: tuple[str, ...]
    report: Any = internal()  # of the results that were compared

    def _rows(self) -> Sequence[Row]:
        return [one.to_dict() for one in self.pairs]

    def __repr__(self) -> str:
        parted = sum(pair.resolution >= 1 for pair in self.pairs)
        return f"Resolution({parted} of {len(self.pairs)} pair(s) part at a power of {self.resolving_power:g})"


def _slowness(ion: Candidate, gas_Da: float) -> float:
    """In proportion to 1/K0."""
    return ion.ccs_A2 * math.sqrt(reduced_mass_Da(ion.mass_Da or math.inf, gas_Da)) / abs(ion.charge)


def _pair(first: Candidate, second: Candidate, gas_Da: float, power: float) -> Pair:
    slow, slower = sorted(_slowness(one, gas_Da) for one in (first, second))
    gap = 2 * (slower - slow) / (slower + slow)
    error = _OWN_SHARE * math.hypot(first.scale, second.scale) / DEVIATION
    widths = 4 / _FWHM_PER_DEVIATION
    return Pair(
        first=first.name,
        second=second.name,
        difference_percent=100 * gap,
        difference_error_percent=100 * error,
        resolution=power * gap / widths,
        resolution_error=power * error / widths,
        power_needed=widths / gap if gap > 1e-6 else None,
        power_needed_low=widths / (gap + error),
        power_needed_high=widths / (gap - error) if gap > error else None,
    )


def resolution(candidates: list[Candidate], power: float, gas_Da: float, warnings: list[str]) -> Resolution:
    if not 2 <= len(candidates) <= MOST_PEAKS or not all(one.charge for one in candidates):
        raise InputError(f"`resolving_power=` compares 2 to {MOST_PEAKS} ions, or the protomers of one. Give so many.")
    pairs = [_pair(*two, gas_Da, power) for two in itertools.combinations(candidates, 2)]
    per_A2 = _slowness(candidates[0], gas_Da) / candidates[0].ccs_A2
    return Resolution(
        resolving_power=power,
        pairs=tuple(sorted(pairs, key=lambda pair: pair.resolution)),
        peaks=tuple(ExpectedPeak(name=one.name, apparent_ccs_A2=_slowness(one, gas_Da) / per_A2) for one in candidates),
        warnings=tuple(dict.fromkeys(warnings)),
    )
