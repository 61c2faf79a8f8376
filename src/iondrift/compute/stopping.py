"""The one stopping rule: sample more until a result is precise enough, or a limit is reached."""

import math
from collections.abc import Callable
from typing import NamedTuple

from iondrift.compute.threads import Workers
from iondrift.core.errors import InputError

_LEAST_ROOM = 1.05  # less growth than this would not change the error
_FAR = 3.0  # a goal beyond this many times the sample rests on a rough error
_MOST_SCATTER = 30.0  # of one ray, over the mean. It is 0.5 for a compact ion, and 2 for a ring of 400 atoms.
_FEW_TRAJECTORIES = 1e6  # so many are worth running, whatever their scatter


class Standing(NamedTuple):
    excess: float  # the standard error over its target
    room: float = math.inf  # how many times larger the sample may still grow


class Pace(NamedTuple):
    """How boldly a sample grows. Its goal is `margin`·excess^`power` times its size."""

    margin: float
    power: float = 2.0  # for an error that falls as 1/√n
    least: float = 1.0  # the bounds on one step's growth
    most: float = math.inf
    first_part: float = 1.0  # of a far goal, to go before looking again


def check_converging(error: float, target: float, rays: float) -> None:
    """Stop a run whose relative error is far above what so many rays should give, and is out of reach of its target."""
    scatter = error * math.sqrt(rays)
    if error > target and scatter > _MOST_SCATTER and (scatter / target) ** 2 > _FEW_TRAJECTORIES:
        raise InputError(
            f"The run is not converging: its error is {min(error, 1):.1%} after {rays:,.0f} rays, as when nearly all "
            "of them miss the ion. Check for atoms far from the rest, and the unit of the coordinates."
        )


def until_precise(
    measure: Callable[[], Standing], grow: Callable[[float, Workers], None], pace: Pace, workers: Workers
) -> float:
    """Call `grow(factor, workers)` until `measure` is content. Returns the last excess, which is over 1 at a limit."""
    while True:
        excess, room = measure()
        if not excess > 1 or room < _LEAST_ROOM:
            return excess
        goal = min(pace.margin * excess**pace.power, room)
        aim = goal if goal < _FAR else pace.first_part * goal
        growth = min(max(aim, pace.least), pace.most)
        whole = max(goal, growth)
        grow(growth, workers.part(1 / whole, growth / whole))
