"""Rigid ions drifting and rotating in a Maxwellian gas, one to a lane. Units are those of `rotor_kernel`.

Between collisions an ion is in free flight, and rotates in the field, which is along z. A collision takes no time on
the ion's clock, as in the Boltzmann equation, but the field's torque acts throughout it.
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
    ANGULAR_MOMENTUM,
    AXIS,
    CLOSEST2,
    POSITION,
    QUATERNION,
    ROTOR_ANGULAR_MOMENTUM,
    VELOCITY,
    Partners,
    advance,
    angular_velocity,
    begin,
    finish,
    quaternion_derivative,
    rotation,
    rotational_energy_and_dipole,
)

# Columns of an ion's row. BODY is its quaternion and angular momentum, and INCOMING the gas's relative velocity before
# the collision. RESERVOIR is the energy that the vibrations hold, and DRAWS counts the random numbers used.
# RECORDED counts snapshots. NOISE sums the collisions' velocity changes along z, less the expected value of each.
ION_VELOCITY, DISPLACEMENT, BODY, INCOMING = 0, 3, 6, 13
CLOCK, LAST_SNAPSHOT, DRAWS, RECORDED, RESERVOIR, COLLISIONS, TRAPPED, OVERFLOWS, NOISE, ION_COLUMNS = range(16, 26)
# A snapshot holds ION_VELOCITY and DISPLACEMENT, then these.
DIPOLE_Z, ROTATIONAL, RELATIVE_FIELD, VIBRATIONAL, SUMMED_NOISE, SNAPSHOT_COLUMNS = range(6, 12)

_BODY_COLUMNS = INCOMING - BODY
_CONTACT_DISTANCE2 = 4.5**2  # a pass this close to an atom can exchange energy with the vibrations


class Swarm(NamedTuple):
    """The constants of a swarm simulation, in the kernels' units."""

    key: Any
    interval: float  # between snapshots
    acceleration: float  # at the peak field
    field: float
    waveform: Any
    period: float
    max_collision_rate: float  # the upper bound of the null-collision method
    density: float
    thermal_speed: float  # of the gas, along one axis
    rotor_spin: float  # the gas molecule's thermal angular momentum, about one axis
    mass_fraction: float  # the gas molecule's mass over the sum of the two masses
    bins_per_speed: float  # bins of `cutoffs` in a unit of relative speed
    cutoffs: Any
    start_over_cutoff: float
    rotation_step: float
    max_rotation_time: float
    accommodation: float


@inline
def relative_field(swarm: Swarm, time: float) -> float:
    """The field at a given time, as a fraction of its peak."""
    phase = time / swarm.period % 1.0
    points = len(swarm.waveform)
    return float(swarm.waveform[int(phase * points) % points])


@inline
def _rates(partners: Partners, vector: Vector, w: float, spin: Vector, field: float) -> tuple[Vector, float, Vector]:
    """The quaternion's rate of change, and the field's torque."""
    axes = rotation(vector, w)
    dipole = combine(axes, partners.dipole)
    rate, w_rate = quaternion_derivative(angular_velocity(partners, axes, spin), vector, w)
    return rate, w_rate, (field * dipole[1], -field * dipole[0], 0.0)


@inline
def _rotate_freely(state: Any, lane: int, partners: Partners, field: float, time: float, longest_step: float) -> None:
    """Integrate the rotation between collisions: classical Runge-Kutta on the orientation and angular momentum."""
    vector, w = lane_vector(state, QUATERNION, lane), 1.0 * state[QUATERNION + 3, lane]
    spin = lane_vector(state, ANGULAR_MOMENTUM, lane)
    before, dipole_z = rotational_energy_and_dipole(state, lane, partners)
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
    # Nothing damps rotation about a linear ion's own axis, so rounding errors would accumulate there.
    linear_axis = combine(rotation(vector, w), partners.line)
    spin = plus(spin, -dot(spin, linear_axis), linear_axis)
    set_lane_vector(state, QUATERNION, lane, scaled(1.0 / length, vector))
    set_lane_vector(state, ANGULAR_MOMENTUM, lane, spin)
    state[QUATERNION + 3, lane] = w / length
    # Most collisions are weak, so even a slight energy loss in each flight would cool the ion. Rescaling restores it.
    after, later_dipole_z = rotational_energy_and_dipole(state, lane, partners)
    lost = before - after + field * (later_dipole_z - dipole_z)
    if -0.5 * after < lost < 0.5 * after:
        set_lane_vector(state, ANGULAR_MOMENTUM, lane, scaled(math.sqrt(1.0 + lost / after), spin))


@inline
def free_flight(ions: Any, ion: int, swarm: Swarm, time: float) -> None:
    """Advance an ion's velocity, displacement and clock through a free flight in the field."""
    gain = swarm.acceleration * relative_field(swarm, ions[ion, CLOCK] + time / 2) * time
    mean_velocity = plus(row_vector(ions, ion, ION_VELOCITY), gain / 2, (0.0, 0.0, 1.0))
    set_row_vector(ions, ion, DISPLACEMENT, plus(row_vector(ions, ion, DISPLACEMENT), time, mean_velocity))
    ions[ion, ION_VELOCITY + 2] += gain
    ions[ion, CLOCK] += time


@inline
def apply_impulse(ions: Any, ion: int, swarm: Swarm, change: Vector) -> None:
    """Apply the impulse of a collision that changed the gas molecule's relative velocity by −`change`.

    At a given relative speed, the mean cosine of the direction of approach is the Langevin function. For an ion that is
    not aligned, that sets the expected impulse. The remainder is random, and is added to NOISE.
    """
    velocity, incoming = row_vector(ions, ion, ION_VELOCITY), row_vector(ions, ion, INCOMING)
    own_speed, speed = math.sqrt(dot(velocity, velocity)) + 1e-30, math.sqrt(dot(incoming, incoming))
    x = own_speed * speed / swarm.thermal_speed**2
    mean_cosine = x / 3 if x < 0.01 else 1 / math.tanh(x) - 1 / x
    expected = -mean_cosine * dot(change, incoming) / speed * velocity[2] / own_speed
    ions[ion, NOISE] += swarm.mass_fraction * (change[2] - expected)
    set_row_vector(ions, ion, ION_VELOCITY, plus(velocity, swarm.mass_fraction, change))


@inline
def _record_snapshot(
    snapshot: Any, ions: Any, ion: int, state: Any, lane: int, partners: Partners, swarm: Swarm
) -> None:
    for column in range(BODY):
        snapshot[column] = ions[ion, column]
    snapshot[ROTATIONAL], snapshot[DIPOLE_Z] = rotational_energy_and_dipole(state, lane, partners)
    snapshot[RELATIVE_FIELD], snapshot[SUMMED_NOISE] = relative_field(swarm, ions[ion, CLOCK]), ions[ion, NOISE]


@inline
def _save_body(ions: Any, ion: int, state: Any, lane: int) -> None:
    for n in range(_BODY_COLUMNS):
        ions[ion, BODY + n] = state[QUATERNION + n, lane]


@inline
def _restore_body(ions: Any, ion: int, state: Any, lane: int) -> None:
    for n in range(_BODY_COLUMNS):
        state[QUATERNION + n, lane] = ions[ion, BODY + n]


@inline
def _launch_molecule(state: Any, lane: int, swarm: Swarm, relative: Vector, cutoff: float, key: Any, count: int) -> int:
    """Place a thermal gas molecule at a random impact point within `cutoff`. Returns the next random count."""
    direction = scaled(1.0 / math.sqrt(dot(relative, relative)), relative)
    first, second = perpendiculars(direction)
    b = cutoff * math.sqrt(uniform(key, count))
    angle = 2 * math.pi * uniform(key, count + 1)
    impact = plus(scaled(b * math.cos(angle), first), b * math.sin(angle), second)
    upstream = math.sqrt((swarm.start_over_cutoff * cutoff) ** 2 - b * b)
    set_lane_vector(state, POSITION, lane, plus(impact, -upstream, direction))
    set_lane_vector(state, VELOCITY, lane, relative)
    axis, count = gaussians(key, count + 2)
    axis = scaled(1.0 / math.sqrt(dot(axis, axis)), axis)
    spin, count = gaussians(key, count)
    set_lane_vector(state, AXIS, lane, axis)
    set_lane_vector(state, ROTOR_ANGULAR_MOMENTUM, lane, scaled(swarm.rotor_spin, cross(axis, spin)))
    return count


@inline
def _to_next_collision(
    ions: Any, ion: int, snapshots: Any, state: Any, lane: int, partners: Partners, swarm: Swarm
) -> bool:
    """Advance through null collisions and set up the next real one. False once the ion has all its snapshots."""
    key = mix(swarm.key, ion)
    count = int(ions[ion, DRAWS])
    began = ions[ion, CLOCK]
    while ions[ion, RECORDED] < snapshots.shape[1]:
        flight = -math.log(uniform(key, count)) / swarm.max_collision_rate
        count += 1
        to_snapshot = swarm.interval - (ions[ion, CLOCK] - ions[ion, LAST_SNAPSHOT])
        free_flight(ions, ion, swarm, min(flight, to_snapshot))
        gas, count = gaussians(key, count)
        relative = minus(scaled(swarm.thermal_speed, gas), row_vector(ions, ion, ION_VELOCITY))
        speed = math.sqrt(dot(relative, relative))
        cutoff = swarm.cutoffs[min(int(speed * swarm.bins_per_speed), len(swarm.cutoffs) - 1)]
        acceptance = swarm.density * speed * math.pi * cutoff * cutoff / swarm.max_collision_rate
        count += 2  # one number decides the collision, and one the duration of the rotation
        ions[ion, OVERFLOWS] += acceptance > 1.0
        if flight < to_snapshot and uniform(key, count - 2) >= acceptance:
            continue
        # After a few revolutions the phases are mixed, and further rotation changes nothing that is measured.
        # A snapshot needs this too, since a collision's last step tends to end at some phases more than others.
        field = swarm.field * relative_field(swarm, ions[ion, CLOCK])
        longest = swarm.max_rotation_time * (1.0 if flight < to_snapshot else 4.0)
        time = min(ions[ion, CLOCK] - began, longest * (1.0 + uniform(key, count - 1)))
        _rotate_freely(state, lane, partners, field, time, swarm.rotation_step)
        if flight < to_snapshot:
            ions[ion, DRAWS] = _launch_molecule(state, lane, swarm, relative, cutoff, key, count)
            set_row_vector(ions, ion, INCOMING, relative)
            _save_body(ions, ion, state, lane)
            begin(state, lane, partners, field)
            return True
        # Free-flight times are exponential, and so memoryless: this flight may be cut short.
        _record_snapshot(snapshots[ion, int(ions[ion, RECORDED])], ions, ion, state, lane, partners, swarm)
        began = ions[ion, CLOCK]
        ions[ion, RECORDED] += 1
        ions[ion, LAST_SNAPSHOT] = began
    ions[ion, DRAWS] = count
    _save_body(ions, ion, state, lane)
    return False


@inline
def _after_collision(ions: Any, ion: int, state: Any, lane: int, partners: Partners, swarm: Swarm) -> None:
    """Apply a finished collision's outcome to the ion, and count it."""
    key = mix(swarm.key, ion)
    count = int(ions[ion, DRAWS])
    incoming = row_vector(ions, ion, INCOMING)
    trapped = finish(state, lane, partners)
    outgoing = lane_vector(state, VELOCITY, lane)
    if trapped:  # a long-lived complex: the gas molecule leaves isotropically, at its incoming speed
        outgoing, count = gaussians(key, count)
        outgoing = scaled(math.sqrt(dot(incoming, incoming) / dot(outgoing, outgoing)), outgoing)
        _restore_body(ions, ion, state, lane)
    elif state[CLOSEST2, lane] < _CONTACT_DISTANCE2 and uniform(key, count) < swarm.accommodation:
        # The vibrations keep this collision's energy and give back an earlier one's. That conserves
        # energy, and lets them equilibrate at whatever temperature the collisions have.
        held = ions[ion, RESERVOIR]
        ions[ion, RESERVOIR] = dot(outgoing, outgoing)
        if held > 0:
            outgoing = scaled(math.sqrt(held / dot(outgoing, outgoing)), outgoing)
    apply_impulse(ions, ion, swarm, minus(incoming, outgoing))
    ions[ion, DRAWS] = count + 1
    ions[ion, COLLISIONS] += 1
    ions[ion, TRAPPED] += trapped


@kernel
def drift_ions(queue: Any, ions: Any, snapshots: Any, partners: Partners, swarm: Swarm, state: Any, rows: Any) -> None:
    """Simulate each ion of the queue until it has filled its row of `snapshots` (ion, snapshot, column)."""
    vacant = (1 << WIDTH) - 1  # this and `busy` have a bit for each lane
    busy = 0
    rounds = 0
    while True:
        for lane in range(WIDTH if vacant else 0):
            if not vacant >> lane & 1:
                continue
            active = bool(busy >> lane & 1)
            if active:
                _after_collision(ions, rows[lane], state, lane, partners, swarm)
            while not (active and _to_next_collision(ions, rows[lane], snapshots, state, lane, partners, swarm)):
                rows[lane], stop = take(queue, 1)
                active = rows[lane] < stop
                if not active:
                    break
                _restore_body(ions, rows[lane], state, lane)
            if active:
                busy |= 1 << lane
            else:
                busy &= ~(1 << lane)
        rounds += 1
        if not busy or (rounds % 16 == 0 and cancelled(queue)):
            return
        vacant = advance(state, partners) & busy
