"""Predict whether ions will be resolved as separate peaks."""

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
from iondrift.identify.isomers import expected_difference
from iondrift.identify.likelihood import ERRORS_IN_90_PERCENT

MAX_IONS = 40
_MOST_NAMED = 2  # pairs, in a verdict
_BASELINE_WIDTH = 4 / 2.355  # four standard deviations of a peak, in its widths at half height


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Pair(Record):
    """The predicted separation of two ions.

    The resolution is the distance between the peaks over four standard deviations of one. At 1 they overlap by 2%.
    """

    first: str
    second: str
    difference_percent: float  # in mobility
    difference_error_percent: float
    difference_low_90_percent: float  # where a measurement is expected. Below zero the order is reversed.
    difference_high_90_percent: float
    resolution: float
    resolution_error: float
    power_needed: float | None  # for a resolution of 1
    power_needed_low: float  # with the expected difference one error larger
    power_needed_high: float | None  # and one smaller. None if the ions may not differ at all.


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ExpectedPeak(Record):
    """The position of one ion's peak, on a common CCS axis."""

    name: str
    apparent_ccs_A2: float  # that an ion of the first one's mass and charge would have, to arrive with this one


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Resolution(Record):
    """The resolution of each pair of ions, the least resolved first.

    The resolving power is the CCS over its peak's width at half height.
    """

    _SHOWN = ("first", "second", "difference_percent", "resolution", "power_needed")

    resolving_power: float
    verdict: str  # a sentence on which pairs separate
    pairs: tuple[Pair, ...]
    peaks: tuple[ExpectedPeak, ...]
    warnings: tuple[str, ...]
    report: Any = internal()  # of the results that were compared

    def _rows(self) -> Sequence[Row]:
        return [one.to_dict() for one in self.pairs]

    def __repr__(self) -> str:
        resolved = sum(pair.resolution >= 1 for pair in self.pairs)
        return f"Resolution({resolved} of {len(self.pairs)} pair(s) part at a power of {self.resolving_power:g})"


def _reduced_ccs(ion: Candidate, gas_Da: float) -> float:
    """The reduced CCS, CCS·√μ/z, which is proportional to 1/K0."""
    return ion.ccs_A2 * math.sqrt(reduced_mass_Da(ion.mass_Da or math.inf, gas_Da)) / abs(ion.charge)


def _pair(first: Candidate, second: Candidate, gas_Da: float, power: float) -> Pair:
    smaller, larger = sorted(_reduced_ccs(one, gas_Da) for one in (first, second))
    difference = 2 * (larger - smaller) / (larger + smaller)
    measurable = expected_difference(first, second, 100 * difference)
    expected, error = measurable.percent / 100, measurable.half_width_percent / ERRORS_IN_90_PERCENT / 100
    return Pair(
        first=first.name,
        second=second.name,
        difference_percent=100 * difference,
        difference_error_percent=100 * error,
        difference_low_90_percent=measurable.interval[0],
        difference_high_90_percent=measurable.interval[1],
        resolution=power * difference / _BASELINE_WIDTH,
        resolution_error=power * error / _BASELINE_WIDTH,
        power_needed=_BASELINE_WIDTH / difference if difference > 1e-6 else None,
        power_needed_low=_BASELINE_WIDTH / (expected + error),
        power_needed_high=_BASELINE_WIDTH / (expected - error) if expected > error else None,
    )


def _separated_text(pairs: list[Pair], power: float) -> str:
    """Which of these pairs the calculation separates, and whether the model's error leaves that open."""
    apart = [f"{pair.first} from {pair.second}" for pair in pairs if pair.resolution >= 1]
    if len(pairs) == 1:
        found = f"{'separates' if apart else 'does not separate'} {pairs[0].first} from {pairs[0].second}"
    elif len(apart) in (0, len(pairs)):
        found = f"separates {'each' if apart else 'none'} of the {len(pairs)} pairs"
    elif len(apart) <= _MOST_NAMED:
        found = f"separates only {', and '.join(apart)}"
    else:
        found = f"separates {len(apart)} of the {len(pairs)} pairs"
    needed_percent = 100 * _BASELINE_WIDTH / power
    uncertain = sum(pair.difference_low_90_percent < needed_percent < pair.difference_high_90_percent for pair in pairs)
    which = f" for {uncertain} of the {len(pairs)} pairs" if len(pairs) > 1 else ""
    doubt = f" Within the model's error, a measurement could go either way{which}." if uncertain else ""
    return f"At a resolving power of {power:g}, the calculation {found}.{doubt}"


def _verdict(candidates: list[Candidate], pairs: list[Pair], power: float) -> str:
    """The answer in words. A prediction gives none for isomers, which it orders little better than chance."""
    are_isomers = [
        bool(first.formula) and first.formula == second.formula
        for first, second in itertools.combinations(candidates, 2)
    ]
    if not any(are_isomers):
        return _separated_text(pairs, power)
    if not candidates[0].is_predicted:
        advice = " For isomers, believe these trajectories rather than a prediction."
        return _separated_text(pairs, power) + (advice if candidates[0].isomer_errors else "")
    others = [pair for pair, is_of_isomers in zip(pairs, are_isomers, strict=True) if not is_of_isomers]
    no_answer = (
        "A prediction cannot say whether isomers separate. For that, believe the trajectories of `iondrift.ccs()`."
    )
    return f"{no_answer} The other pairs are no isomers. {_separated_text(others, power)}" if others else no_answer


def resolution(candidates: list[Candidate], power: float, gas_Da: float, warnings: list[str]) -> Resolution:
    """Compute the resolution of every pair of candidates at the resolving power `power`."""
    if not 2 <= len(candidates) <= MAX_IONS or not all(one.charge for one in candidates):
        raise InputError(f"`resolving_power=` compares 2 to {MAX_IONS} ions, or the protomers of one. Give so many.")
    pairs = [_pair(*two, gas_Da, power) for two in itertools.combinations(candidates, 2)]
    per_A2 = _reduced_ccs(candidates[0], gas_Da) / candidates[0].ccs_A2
    return Resolution(
        resolving_power=power,
        verdict=_verdict(candidates, pairs, power),
        pairs=tuple(sorted(pairs, key=lambda pair: pair.resolution)),
        peaks=tuple(
            ExpectedPeak(name=one.name, apparent_ccs_A2=_reduced_ccs(one, gas_Da) / per_A2) for one in candidates
        ),
        warnings=tuple(dict.fromkeys(warnings)),
    )
