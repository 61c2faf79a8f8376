"""Kernels that move sixteen conformers: thermal dynamics, and a descent to the nearest minimum.

The unit of time is one step, and the masses are in eV/Å² to suit (see `field`).
Arrays are (3·atoms, lane), as in `forces`.
"""

from typing import Any

from iondrift.compute.jit import inline, kernel
from iondrift.compute.lanes import bits, larger, load, rsqrt, smaller, splat, store, where
from iondrift.compute.vectors import dot, load_vector, plus, store_vector
from iondrift.mechanics.forces import Terms, energy_and_forces

STEPS_BETWEEN_KICKS = 25
_MEMORY = 0.9  # of the velocity at a kick, so friction acts over 250 steps
_KICK = (1 - _MEMORY**2) ** 0.5
_WALL_EV_PER_A2 = 0.05
_FASTEST = 0.25  # in Å a step: several times any thermal speed, so only a clash reaches it


@kernel
def evaluate(terms: Terms, positions: Any, forces: Any, energies: Any) -> None:
    store(energies, 0, 0, energy_and_forces(terms, positions, forces))


@inline
def _confine(positions: Any, forces: Any, radius: float) -> None:
    """A soft spherical wall, which keeps a hot complex from coming apart."""
    for row in range(0, len(positions), 3):
        place = load_vector(positions, row)
        beyond = larger(1.0 - radius * rsqrt(dot(place, place) + 1e-6), 0.0)
        store_vector(forces, row, plus(load_vector(forces, row), -_WALL_EV_PER_A2 * beyond, place))


@kernel
def run_dynamics(
    terms: Terms,
    positions: Any,
    velocities: Any,
    forces: Any,
    inverse_masses: Any,
    kicks: Any,
    noise: Any,
    radius: float,
) -> None:
    """Leapfrog steps. Each row of `kicks` is a thermostat's kick: its kT, and the row where its `noise` starts."""
    for kick in range(len(kicks)):
        first_noise = int(kicks[kick, 1])
        for row in range(len(positions)):
            thermal_speed = (kicks[kick, 0] * inverse_masses[row]) ** 0.5
            fresh = _KICK * thermal_speed * load(noise, first_noise + row, 0)
            store(velocities, row, 0, _MEMORY * load(velocities, row, 0) + fresh)
        for _ in range(STEPS_BETWEEN_KICKS):
            energy_and_forces(terms, positions, forces)
            _confine(positions, forces, radius)
            for row in range(len(positions)):
                velocity = load(velocities, row, 0) + inverse_masses[row] * load(forces, row, 0)
                velocity = larger(smaller(velocity, _FASTEST), -_FASTEST)
                store(velocities, row, 0, velocity)
                store(positions, row, 0, load(positions, row, 0) + velocity)


@kernel
def descend(
    terms: Terms,
    positions: Any,
    velocities: Any,
    forces: Any,
    inverse_masses: Any,
    most_steps: int,
    force_eV_per_A: float,
) -> None:
    """FIRE (Bitzek et al., Phys. Rev. Lett. 2006, 97, 170201): roll downhill, and stop dead on turning uphill."""
    steering = splat(0.1)
    own_step = splat(0.3)
    for _ in range(most_steps):
        energy_and_forces(terms, positions, forces)
        power, speed2, pull2, greatest2 = splat(0.0), splat(0.0), splat(1e-20), splat(0.0)
        for row in range(len(positions)):
            velocity, force = load(velocities, row, 0), load(forces, row, 0)
            power += velocity * force
            speed2 += velocity * velocity
            pull2 += force * force
            greatest2 = larger(force * force, greatest2)
        if not bits(greatest2 > force_eV_per_A**2):
            return
        uphill = power < 0.0
        own_step = where(uphill, larger(0.7 * own_step, 0.1), smaller(1.1 * own_step, 1.2))
        steering = where(uphill, 0.1, 0.98 * steering)
        kept = where(uphill, 0.0, 1.0 - steering)
        along_force = where(uphill, 0.0, steering * speed2 * rsqrt(speed2 * pull2 + 1e-30))
        for row in range(len(positions)):
            velocity = kept * load(velocities, row, 0)
            velocity += (along_force + own_step * inverse_masses[row]) * load(forces, row, 0)
            velocity = larger(smaller(velocity, 0.5 * _FASTEST), -0.5 * _FASTEST)
            store(velocities, row, 0, velocity)
            store(positions, row, 0, load(positions, row, 0) + own_step * velocity)
