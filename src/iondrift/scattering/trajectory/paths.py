"""A few gas trajectories with every point kept. They are for pictures, and enter no result."""

import numpy as np

from iondrift.core.units import BOLTZMANN_EV_PER_K, Array
from iondrift.model.gas import Gas
from iondrift.model.ion import Ion
from iondrift.scattering.scatterer import Recipe
from iondrift.scattering.trajectory.method import Trajectories

_STEP_A, _MAX_STEPS, _KEPT_EVERY = 0.04, 6000, 8


def example_paths(ion: Ion, gas: Gas, temperature_K: float, count: int = 8) -> list[Array]:
    """Points in Å about the centre of mass, of molecules that come in along x with the energy 2kT."""
    potential = Trajectories(ion, gas, Recipe(temperature_K=temperature_K)).potential
    size_A = float(np.linalg.norm(ion.centred_A(), axis=1).max())
    far_A = 1.3 * size_A + 9
    # The impact points lie on a sunflower spiral.
    azimuths = np.arange(count) * 2.4
    offsets = (size_A + 4) * np.sqrt((np.arange(count) + 0.5) / count)
    position = np.column_stack(
        [-np.sqrt(far_A**2 - offsets**2), offsets * np.cos(azimuths), offsets * np.sin(azimuths)]
    )
    speed = np.sqrt(4 * BOLTZMANN_EV_PER_K * temperature_K)
    velocity = np.tile([speed, 0, 0], (count, 1))
    _, force = potential.evaluate(position)
    points = [position]
    moving = np.ones((count, 1))
    while moving.any() and len(points) < _MAX_STEPS:
        step = moving * _STEP_A / np.maximum(np.linalg.norm(velocity, axis=1, keepdims=True), speed)
        velocity = velocity + step / 2 * force
        position = position + step * velocity
        _, force = potential.evaluate(position)
        velocity = velocity + step / 2 * force
        points.append(position)
        moving[np.linalg.norm(position, axis=1) > far_A + 0.5] = 0
    return list(np.swapaxes(points[::_KEPT_EVERY], 0, 1))
