"""The one stopping rule: sample more until a result is precise enough, or a limit is reached."""

import math
from collections.abc import Callable
from typing import NamedTuple

from iondrift.compute.threads import Workers
from iondrift.core.errors import InputError

_MIN_GROWTH = 1.05  # a smaller growth factor would not change the error
_DISTANT_GOAL = 3.0  # a goal beyond this many times the sample size rests on a noisy estimate of the error
_MAX_VARIATION = 30.0  # one trajectory's coefficient of variation: 0.5 for a compact ion, 2 for a ring of 400 atoms
_FEW_TRAJECTORIES = 1e6  # so many are worth running, whatever their variance


class Convergence(NamedTuple):
    """How far a sampled result is from its target precision."""

    error_ratio: float  # the standard error over its target
    max_growth: float = math.inf  # how many times larger the sample may still grow


class GrowthRule(NamedTuple):
    """How fast a sample grows. Its goal is `margin`·error_ratio^`power` times its size."""

    margin: float
    power: float = 2.0  # for an error that falls as 1/√n
    least: float = 1.0  # the bounds on one step's growth
    most: float = math.inf
    first_fraction: float = 1.0  # the fraction of a distant goal to sample before the error is estimated again


def check_converging(error: float, target: float, trajectories: float) -> None:
    """Stop a run whose relative error is far too large for its number of trajectories, and cannot reach its target."""
    variation = error * math.sqrt(trajectories)
    if error > target and variation > _MAX_VARIATION and (variation / target) ** 2 > _FEW_TRAJECTORIES:
        raise InputError(
            f"The run is not converging: its error is {min(error, 1):.1%} after {trajectories:,.0f} trajectories, "
            "as when nearly all of them miss the ion. Check for atoms far from the rest, "
            "and the unit of the coordinates."
        )


def until_precise(
    measure: Callable[[], Convergence], grow: Callable[[float, Workers], None], rule: GrowthRule, workers: Workers
) -> float:
    """Call `grow(factor, workers)` until the error from `measure` meets its target, or the sample reaches its limit.

    Returns the last ratio of the error to its target, which is over 1 at a limit.
    """
    while True:
        error_ratio, max_growth = measure()
        if not error_ratio > 1 or max_growth < _MIN_GROWTH:
            return error_ratio
        goal = min(rule.margin * error_ratio**rule.power, max_growth)
        proposed = goal if goal < _DISTANT_GOAL else rule.first_fraction * goal
        growth = min(max(proposed, rule.least), rule.most)
        total = max(goal, growth)
        grow(growth, workers.part(1 / total, growth / total))
