"""The null-collision simulation of one ion (Skullerud, J. Phys. D 1968, 1, 1567). Units are SI, with N = 1."""

import math
from typing import Any, NamedTuple

from iondrift.compute.jit import inline, kernel
from iondrift.compute.random import gaussians, mix, uniform
from iondrift.compute.threads import cancelled, take
from iondrift.compute.vectors import Vector, dot, minus, perpendiculars, plus, row_vector, scaled, set_row_vector

# What is summed at each snapshot. The past displacement and time span `LAG` snapshots.
DRIFT, ALONG2, ACROSS2, FRICTION, COOLING, PAST_Z, PAST_T, PAST_Z_DRIFT, PAST_T_DRIFT, PAST_ACROSS = range(10)
SUMS = 10
LAG = 28


class Gases(NamedTuple):
    """The gases' tabulated collision rates and angular distributions. The first axis of each array is the gas."""

    edges: Any  # running totals of the gases' bounds on the collision rate
    thermal: Any  # standard deviation of a velocity component
    recoil: Any
    per_speed: Any  # bins of relative speed in 1 m/s
    rates: Any  # (gas, bin)
    energy_node: Any  # (gas, bin): which angular distribution holds
    probabilities: Any  # (gas, energy node, angle): cumulative
    versines: Any  # (gas, energy node, angle)


class SwarmSettings(NamedTuple):
    """The constants of one run."""

    key: Any
    acceleration: float
    start_speed: float
    stride: int  # trial collisions between snapshots
    equilibration: int  # snapshots before the first block
    snapshots: int  # in each block
    per_ion_speed: float  # bins of `losses` in 1 m/s
    losses: Any  # (2, bin): the mean rates of loss of velocity (over the velocity) and of speed²


@inline
def _deflection(
    gases: Gases, gas: int, energy_node: int, relative: Vector, speed: float, u: float, azimuth_fraction: float
) -> Vector:
    """The change in relative velocity."""
    low, high = 0, gases.probabilities.shape[2] - 1
    while low < high:
        middle = (low + high) >> 1
        if gases.probabilities[gas, energy_node, middle] < u:
            low = middle + 1
        else:
            high = middle
    versine = gases.versines[gas, energy_node, low]
    first, second = perpendiculars(scaled(1.0 / speed, relative))
    sideways = speed * math.sqrt(versine * (2.0 - versine))
    angle = 2.0 * math.pi * azimuth_fraction
    change = scaled(-versine, relative)
    change = plus(change, sideways * math.cos(angle), first)
    return plus(change, sideways * math.sin(angle), second)


@inline
def _collide(gases: Gases, velocity: Vector, key: Any, count: int) -> tuple[Vector, int, int]:
    """One trial collision. Also returns the new random count, and 1 if the bound may have failed."""
    pick = uniform(key, count) * gases.edges[-1]
    gas = 0
    while pick > gases.edges[gas]:
        gas += 1
    thermal, count = gaussians(key, count + 1)
    relative = plus(velocity, gases.thermal[gas], thermal)
    speed = math.sqrt(dot(relative, relative))
    wanted = int(speed * gases.per_speed[gas])
    slot = min(wanted, gases.rates.shape[1] - 1)
    if gases.edges[gas] - pick < gases.rates[gas, slot]:
        u = uniform(key, count)
        azimuth_fraction = uniform(key, count + 1)
        count += 2
        change = _deflection(gases, gas, gases.energy_node[gas, slot], relative, speed, u, azimuth_fraction)
        velocity = plus(velocity, gases.recoil[gas], change)
    return velocity, count, int(wanted > slot)


@inline
def _record(sums: Any, run: SwarmSettings, velocity: Vector, displacement: Vector, elapsed: float) -> None:
    """Add one snapshot to a block's sums."""
    x, y, z = velocity
    fractional_bin = min(math.sqrt(dot(velocity, velocity)) * run.per_ion_speed, run.losses.shape[1] - 1.001)
    slot, part = int(fractional_bin), fractional_bin % 1.0
    sums[DRIFT] += z
    sums[ALONG2] += z * z
    sums[ACROSS2] += 0.5 * (x * x + y * y)
    sums[FRICTION] += z * (run.losses[0, slot] * (1.0 - part) + run.losses[0, slot + 1] * part)
    sums[COOLING] += run.losses[1, slot] * (1.0 - part) + run.losses[1, slot + 1] * part
    sums[PAST_Z] += displacement[2]
    sums[PAST_T] += elapsed
    sums[PAST_Z_DRIFT] += displacement[2] * z
    sums[PAST_T_DRIFT] += elapsed * z
    sums[PAST_ACROSS] += 0.5 * (displacement[0] * x + displacement[1] * y)


@kernel
def follow_ions(queue: Any, gases: Gases, run: SwarmSettings, sums: Any, overflows: Any, history: Any) -> None:
    """Follow each ion of the queue through its blocks, adding to `sums` (ion, block, sum).

    A snapshot is taken just before a trial collision. Those come at random times, so they sample the
    time average. `history` (LAG, 4) is this thread's scratch space.
    """
    while True:
        ion, stop = take(queue, 1)
        if ion >= stop:
            return
        key = mix(run.key, ion)
        count = 0
        overflowed = 0
        velocity = (0.0, 0.0, run.start_speed)
        position = (0.0, 0.0, 0.0)
        time = 0.0
        for snapshot in range(run.equilibration + run.snapshots * sums.shape[1]):
            if snapshot % 64 == 0 and cancelled(queue):
                return
            for _ in range(run.stride):
                velocity, count, overflow = _collide(gases, velocity, key, count)
                flight_time = -math.log(uniform(key, count)) / gases.edges[-1]
                count += 1
                gain = run.acceleration * flight_time
                position = plus(position, flight_time, (velocity[0], velocity[1], velocity[2] + 0.5 * gain))
                velocity = (velocity[0], velocity[1], velocity[2] + gain)
                time += flight_time
                overflowed += overflow
            slot = snapshot % LAG
            if snapshot >= run.equilibration:
                displacement = minus(position, row_vector(history, slot, 0))
                block = (snapshot - run.equilibration) // run.snapshots
                _record(sums[ion, block], run, velocity, displacement, time - history[slot, 3])
            set_row_vector(history, slot, 0, position)
            history[slot, 3] = time
        overflows[ion] = overflowed
