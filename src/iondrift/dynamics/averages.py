"""From snapshots of a drifting swarm to its mobility, temperatures, diffusion and alignment."""

import numpy as np

from iondrift.core.sampled import rows_from_replicates
from iondrift.core.units import BOLTZMANN_EV_PER_K, DRIFT_M_PER_S, LOSCHMIDT_PER_M3, Array, mason_schamp
from iondrift.dynamics import drift_kernel as kernels
from iondrift.dynamics.swarm import SHOTS_PER_RELAXATION, SPEED_M_PER_S, TIME_S, Drive, TurningSwarm

LAG = 6 * SHOTS_PER_RELAXATION  # snapshots over which the velocity's memory is summed
UNITS = {
    "k0": "cm2_per_Vs",
    "apparent_ccs": "A2",
    "drift_velocity": "m_per_s",
    "mean_cos": "",
    "mean_p2": "",
    "effective_temperature": "K",
    "longitudinal_temperature": "K",
    "transverse_temperature": "K",
    "rotational_temperature": "K",
    "vibrational_temperature": "K",
    "longitudinal_diffusion": "cm2_per_s",
    "transverse_diffusion": "cm2_per_s",
}
_A2_CM2 = 1e-16


def cosines(swarm: TurningSwarm, shots: Array) -> Array:
    """Of the angle between the dipole and the field. NaN for an ion without a dipole."""
    dipole = float(np.linalg.norm(swarm.rotor.partners.dipole)) or np.nan
    return np.sign(swarm.rotor.ion.charge) * shots[..., kernels.ALONG] / dipole


def _mean(values: Array) -> Array:
    """Rows of the mean over time. Each ion is a replicate."""
    return rows_from_replicates(values.mean(axis=1))


def _diffusion_cm2_per_s(random_velocity: Array, travel: Array, drive: Drive) -> Array:
    """(row, axis), at the standard density.

    The velocity's correlation with the recent displacement is the integral of its own autocorrelation.
    """
    moved = travel[:, LAG:] - travel[:, :-LAG]
    correlation = _mean(random_velocity[:, LAG:] * (moved - moved.mean(axis=(0, 1))))
    return correlation * _A2_CM2 / TIME_S * drive.density_per_m3 / LOSCHMIDT_PER_M3


def _speed_without_chance(swarm: TurningSwarm, shots: Array) -> Array:
    """Rows of the drift speed. A kick moves an ion by about its size times the time in which the ion forgets it.

    The kicks of chance average to zero, so taking their effect off leaves the mean alone, and most of the noise goes.
    """
    rates = (shots[:, -1] - shots[:, 0]) / (swarm.interval * (shots.shape[1] - 1))
    travelled = rows_from_replicates(rates[:, kernels.TRAVEL + 2])
    by_chance = rows_from_replicates(rates[:, kernels.BY_CHANCE] - rates[:, kernels.MOTION + 2])
    speed = travelled - swarm.momentum_time * by_chance
    return travelled - speed[0] / swarm.settings.acceleration * by_chance


def averages(swarm: TurningSwarm, drive: Drive, shots: Array) -> dict[str, Array]:
    """Rows of each quantity in UNITS, from (ion, snapshot, column)."""
    rotor, ion = swarm.rotor, swarm.rotor.ion
    gas_K = rotor.recipe.temperature_K
    steady = len(drive.waveform) == 1
    velocity = shots[..., : kernels.TRAVEL]
    strength = shots[..., kernels.STRENGTH]
    speed = _mean(velocity[..., 2] * strength) / _mean(strength**2)  # at the peak field
    if steady and drive.field_Td and swarm.is_unaligned:
        speed = _speed_without_chance(swarm, shots)
    random_velocity = velocity - speed[0] * strength[..., None] * [0, 0, 1]
    diffusion = _diffusion_cm2_per_s(random_velocity, shots[..., kernels.TRAVEL : kernels.BODY], drive)
    axes_K = _mean(random_velocity**2) * ion.mass_Da / BOLTZMANN_EV_PER_K
    ion_K = _mean((velocity**2).sum(axis=2)) * ion.mass_Da / (3 * BOLTZMANN_EV_PER_K)
    if drive.field_Td:
        k0 = speed * SPEED_M_PER_S / (DRIFT_M_PER_S * drive.field_Td)
    else:
        k0 = diffusion.mean(axis=1) * abs(ion.charge) / rotor.kT  # Einstein
    net_drift = speed if steady else _mean(random_velocity[..., 2])
    rotations = len(rotor.moments) or np.nan  # an atom has none
    cos = cosines(swarm, shots)
    return {
        "k0": k0,
        "apparent_ccs": mason_schamp(
            k0, charge=ion.charge, reduced_Da=rotor.partners.reduced_mass, temperature_K=gas_K
        ),
        "drift_velocity": SPEED_M_PER_S * net_drift,
        "effective_temperature": gas_K + swarm.recoil * (ion_K - gas_K),
        "longitudinal_temperature": axes_K[:, 2],
        "transverse_temperature": axes_K[:, :2].mean(axis=1),
        "rotational_temperature": _mean(shots[..., kernels.ROTATIONAL]) * 2 / rotations / BOLTZMANN_EV_PER_K,
        "vibrational_temperature": _mean(shots[..., kernels.VIBRATIONAL])
        * 2
        / (swarm.vibrations or np.nan)
        / BOLTZMANN_EV_PER_K,
        "longitudinal_diffusion": diffusion[:, 2] * (1 if steady else np.nan),
        "transverse_diffusion": diffusion[:, :2].mean(axis=1),
        "mean_cos": _mean(cos),
        "mean_p2": _mean(1.5 * cos**2 - 0.5),
    }
