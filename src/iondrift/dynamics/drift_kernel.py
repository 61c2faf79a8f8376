"""Rigid ions drifting and turning through a Maxwellian gas, one to a lane. Units are those of `rotor_kernel`.

Between collisions an ion flies and turns in the field, which is along z. A collision takes no time on the
ion's clock, as in the Boltzmann equation, but the field's torque acts throughout it.
"""

import math
from typing import Any, NamedTuple

from iondrift.compute.jit import inline, kernel
from iondrift.compute.lanes import WIDTH
from iondrift.compute.random import gaussians, mix, uniform
from iondrift.compute.threads import cancelled, take
from iondrift.compute.vectors import (
    Vector,
    combine,
    cross,
    dot,
    lane_vector,
    minus,
    perpendiculars,
    plus,
    row_vector,
    scaled,
    set_lane_vector,
    set_row_vector,
)
from iondrift.scattering.rotor.rotor_kernel import (
    AXIS,
    CLOSEST2,
    PLACE,
    ROTOR_SPIN,
    SPIN,
    TURN,
    VELOCITY,
    Partners,
    advance,
    angular_velocity,
    begin,
    finish,
    own_energy,
    rotation,
    turning,
)

# Columns of an ion's row. BODY is its quaternion and angular momentum, and STORED the vibrations' energy.
# CHANCE sums the kicks along z, less what each would have been on average.
MOTION, TRAVEL, BODY, ARRIVAL = 0, 3, 6, 13
CLOCK, LAST_SHOT, DRAWS, TAKEN, STORED, COLLISIONS, STUCK, OVERFLOWS, CHANCE, ION_COLUMNS = range(16, 26)
# A snapshot holds MOTION and TRAVEL, then these.
ALONG, ROTATIONAL, STRENGTH, VIBRATIONAL, BY_CHANCE, SNAPSHOT_COLUMNS = range(6, 12)

_BODY_COLUMNS = ARRIVAL - BODY
_TOUCHING2 = 4.5**2  # a pass this close to an atom can exchange energy with the vibrations


class Swarm(NamedTuple):
    key: Any
    interval: float  # between snapshots
    acceleration: float  # at the peak field
    field: float
    waveform: Any
    period: float
    bound: float  # on the collision rate
    density: float
    thermal_speed: float  # of the gas, along one axis
    rotor_spin: float  # likewise
    recoil: float
    per_speed: float  # bins of `cutoffs` in a unit of relative speed
    cutoffs: Any
    start_over_cutoff: float
    turn_step: float
    longest_turn: float
    accommodation: float


@inline
def strength(swarm: Swarm, time: float) -> float:
    """The field at a time, as a part of its peak."""
    phase = time / swarm.period % 1.0
    points = len(swarm.waveform)
    return float(swarm.waveform[int(phase * points) % points])


@inline
def _rates(partners: Partners, vector: Vector, w: float, spin: Vector, field: float) -> tuple[Vector, float, Vector]:
    """The quaternion's rate of change, and the field's torque."""
    axes = rotation(vector, w)
    dipole = combine(axes, partners.dipole)
    rate, w_rate = turning(angular_velocity(partners, axes, spin), vector, w)
    return rate, w_rate, (field * dipole[1], -field * dipole[0], 0.0)


@inline
def _turn_freely(state: Any, lane: int, partners: Partners, field: float, time: float, longest_step: float) -> None:
    """Classical Runge-Kutta on the orientation and the angular momentum."""
    vector, w = lane_vector(state, TURN, lane), 1.0 * state[TURN + 3, lane]
    spin = lane_vector(state, SPIN, lane)
    before, along = own_energy(state, lane, partners)
    steps = int(time / longest_step) + 1
    h = time / steps
    for _ in range(steps):
        a, aw, at = _rates(partners, vector, w, spin, field)
        b, bw, bt = _rates(partners, plus(vector, h / 2, a), w + h / 2 * aw, plus(spin, h / 2, at), field)
        c, cw, ct = _rates(partners, plus(vector, h / 2, b), w + h / 2 * bw, plus(spin, h / 2, bt), field)
        d, dw, dt = _rates(partners, plus(vector, h, c), w + h * cw, plus(spin, h, ct), field)
        vector = plus(vector, h / 6, plus(plus(a, 1.0, d), 2.0, plus(b, 1.0, c)))
        w = w + h / 6 * (aw + dw + 2 * (bw + cw))
        spin = plus(spin, h / 6, plus(plus(at, 1.0, dt), 2.0, plus(bt, 1.0, ct)))
    length = math.sqrt(dot(vector, vector) + w * w)
    # Nothing damps a spin about a linear ion's own axis, so rounding errors would pile up there.
    line = combine(rotation(vector, w), partners.line)
    spin = plus(spin, -dot(spin, line), line)
    set_lane_vector(state, TURN, lane, scaled(1.0 / length, vector))
    set_lane_vector(state, SPIN, lane, spin)
    state[TURN + 3, lane] = w / length
    # Most collisions are faint, so even a slight loss in each flight would cool the ion. It is put back.
    after, later_along = own_energy(state, lane, partners)
    lost = before - after + field * (later_along - along)
    if -0.5 * after < lost < 0.5 * after:
        set_lane_vector(state, SPIN, lane, scaled(math.sqrt(1.0 + lost / after), spin))


@inline
def fly(ions: Any, ion: int, swarm: Swarm, time: float) -> None:
    gain = swarm.acceleration * strength(swarm, ions[ion, CLOCK] + time / 2) * time
    mean_velocity = plus(row_vector(ions, ion, MOTION), gain / 2, (0.0, 0.0, 1.0))
    set_row_vector(ions, ion, TRAVEL, plus(row_vector(ions, ion, TRAVEL), time, mean_velocity))
    ions[ion, MOTION + 2] += gain
    ions[ion, CLOCK] += time


@inline
def kick(ions: Any, ion: int, swarm: Swarm, change: Vector) -> None:
    """By a collision that changed the gas's relative velocity by −`change`.

    At a given relative speed, the gas comes from ahead more often by Langevin's function. For an ion that is not
    aligned, that sets the mean kick, and the rest is chance.
    """
    velocity, arrival = row_vector(ions, ion, MOTION), row_vector(ions, ion, ARRIVAL)
    own_speed, speed = math.sqrt(dot(velocity, velocity)) + 1e-30, math.sqrt(dot(arrival, arrival))
    x = own_speed * speed / swarm.thermal_speed**2
    from_ahead = x / 3 if x < 0.01 else 1 / math.tanh(x) - 1 / x
    on_average = -from_ahead * dot(change, arrival) / speed * velocity[2] / own_speed
    ions[ion, CHANCE] += swarm.recoil * (change[2] - on_average)
    set_row_vector(ions, ion, MOTION, plus(velocity, swarm.recoil, change))


@inline
def _snapshot(shot: Any, ions: Any, ion: int, state: Any, lane: int, partners: Partners, swarm: Swarm) -> None:
    for column in range(BODY):
        shot[column] = ions[ion, column]
    shot[ROTATIONAL], shot[ALONG] = own_energy(state, lane, partners)
    shot[STRENGTH], shot[BY_CHANCE] = strength(swarm, ions[ion, CLOCK]), ions[ion, CHANCE]


@inline
def _save_body(ions: Any, ion: int, state: Any, lane: int) -> None:
    for n in range(_BODY_COLUMNS):
        ions[ion, BODY + n] = state[TURN + n, lane]


@inline
def _restore_body(ions: Any, ion: int, state: Any, lane: int) -> None:
    for n in range(_BODY_COLUMNS):
        state[TURN + n, lane] = ions[ion, BODY + n]


@inline
def _aim(state: Any, lane: int, swarm: Swarm, relative: Vector, cutoff: float, key: Any, count: int) -> int:
    """Place a thermal gas molecule at a random impact point within `cutoff`. Returns the next random count."""
    beam = scaled(1.0 / math.sqrt(dot(relative, relative)), relative)
    first, second = perpendiculars(beam)
    b = cutoff * math.sqrt(uniform(key, count))
    angle = 2 * math.pi * uniform(key, count + 1)
    impact = plus(scaled(b * math.cos(angle), first), b * math.sin(angle), second)
    upstream = math.sqrt((swarm.start_over_cutoff * cutoff) ** 2 - b * b)
    set_lane_vector(state, PLACE, lane, plus(impact, -upstream, beam))
    set_lane_vector(state, VELOCITY, lane, relative)
    axis, count = gaussians(key, count + 2)
    axis = scaled(1.0 / math.sqrt(dot(axis, axis)), axis)
    spin, count = gaussians(key, count)
    set_lane_vector(state, AXIS, lane, axis)
    set_lane_vector(state, ROTOR_SPIN, lane, scaled(swarm.rotor_spin, cross(axis, spin)))
    return count


@inline
def _to_next_collision(
    ions: Any, ion: int, shots: Any, state: Any, lane: int, partners: Partners, swarm: Swarm
) -> bool:
    """Fly on by null collisions and set up the next real one. False once the ion has all its snapshots."""
    key = mix(swarm.key, ion)
    count = int(ions[ion, DRAWS])
    began = ions[ion, CLOCK]
    while ions[ion, TAKEN] < shots.shape[1]:
        flight = -math.log(uniform(key, count)) / swarm.bound
        count += 1
        to_snapshot = swarm.interval - (ions[ion, CLOCK] - ions[ion, LAST_SHOT])
        fly(ions, ion, swarm, min(flight, to_snapshot))
        gas, count = gaussians(key, count)
        relative = minus(scaled(swarm.thermal_speed, gas), row_vector(ions, ion, MOTION))
        speed = math.sqrt(dot(relative, relative))
        cutoff = swarm.cutoffs[min(int(speed * swarm.per_speed), len(swarm.cutoffs) - 1)]
        chance = swarm.density * speed * math.pi * cutoff * cutoff / swarm.bound
        count += 2  # one number decides the collision, and one the length of the turn
        ions[ion, OVERFLOWS] += chance > 1.0
        if flight < to_snapshot and uniform(key, count - 2) >= chance:
            continue
        # After a few turns the phases are mixed, and further turning changes nothing that is measured.
        # A snapshot needs this too, since a collision's last step tends to end at some phases more than others.
        field = swarm.field * strength(swarm, ions[ion, CLOCK])
        longest = swarm.longest_turn * (1.0 if flight < to_snapshot else 4.0)
        time = min(ions[ion, CLOCK] - began, longest * (1.0 + uniform(key, count - 1)))
        _turn_freely(state, lane, partners, field, time, swarm.turn_step)
        if flight < to_snapshot:
            ions[ion, DRAWS] = _aim(state, lane, swarm, relative, cutoff, key, count)
            set_row_vector(ions, ion, ARRIVAL, relative)
            _save_body(ions, ion, state, lane)
            begin(state, lane, partners, field)
            return True
        # Flights have no memory, so this one may be cut short.
        _snapshot(shots[ion, int(ions[ion, TAKEN])], ions, ion, state, lane, partners, swarm)
        began = ions[ion, CLOCK]
        ions[ion, TAKEN] += 1
        ions[ion, LAST_SHOT] = began
    ions[ion, DRAWS] = count
    _save_body(ions, ion, state, lane)
    return False


@inline
def _after_collision(ions: Any, ion: int, state: Any, lane: int, partners: Partners, swarm: Swarm) -> None:
    key = mix(swarm.key, ion)
    count = int(ions[ion, DRAWS])
    arrival = row_vector(ions, ion, ARRIVAL)
    stuck = finish(state, lane, partners)
    leaving = lane_vector(state, VELOCITY, lane)
    if stuck:  # a complex that lives so long forgets the way it came: the gas leaves at random, as fast as it arrived
        leaving, count = gaussians(key, count)
        leaving = scaled(math.sqrt(dot(arrival, arrival) / dot(leaving, leaving)), leaving)
        _restore_body(ions, ion, state, lane)
    elif state[CLOSEST2, lane] < _TOUCHING2 and uniform(key, count) < swarm.accommodation:
        # The vibrations keep this collision's energy and give back an earlier one's. That conserves
        # energy, and lets them settle at whatever temperature the collisions have.
        stored = ions[ion, STORED]
        ions[ion, STORED] = dot(leaving, leaving)
        if stored > 0:
            leaving = scaled(math.sqrt(stored / dot(leaving, leaving)), leaving)
    kick(ions, ion, swarm, minus(arrival, leaving))
    ions[ion, DRAWS] = count + 1
    ions[ion, COLLISIONS] += 1
    ions[ion, STUCK] += stuck


@kernel
def drift_ions(queue: Any, ions: Any, shots: Any, partners: Partners, swarm: Swarm, state: Any, rows: Any) -> None:
    """Carry each ion of the queue on until it has filled its row of `shots` (ion, snapshot, column)."""
    vacant = (1 << WIDTH) - 1  # this and `busy` have a bit for each lane
    busy = 0
    rounds = 0
    while True:
        for lane in range(WIDTH if vacant else 0):
            if not vacant >> lane & 1:
                continue
            going = bool(busy >> lane & 1)
            if going:
                _after_collision(ions, rows[lane], state, lane, partners, swarm)
            while not (going and _to_next_collision(ions, rows[lane], shots, state, lane, partners, swarm)):
                rows[lane], stop = take(queue, 1)
                going = rows[lane] < stop
                if not going:
                    break
                _restore_body(ions, rows[lane], state, lane)
            if going:
                busy |= 1 << lane
            else:
                busy &= ~(1 << lane)
        rounds += 1
        if not busy or (rounds % 16 == 0 and cancelled(queue)):
            return
        vacant = advance(state, partners) & busy
