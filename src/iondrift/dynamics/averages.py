"""From snapshots of a drifting swarm to its mobility, temperatures, diffusion and alignment."""

import numpy as np

from iondrift.core.sampled import rows_from_replicates
from iondrift.core.units import BOLTZMANN_EV_PER_K, DRIFT_M_PER_S, LOSCHMIDT_PER_M3, Array, mason_schamp
from iondrift.dynamics import drift_kernel as kernels
from iondrift.dynamics.swarm import SNAPSHOTS_PER_RELAXATION, SPEED_M_PER_S, TIME_S, Drive, RotatingSwarm

LAG = 6 * SNAPSHOTS_PER_RELAXATION  # snapshots over which the velocity autocorrelation is integrated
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


def cosines(swarm: RotatingSwarm, snapshots: Array) -> Array:
    """The cosine of the angle between the dipole and the field, in each snapshot. NaN for an ion without a dipole."""
    dipole = float(np.linalg.norm(swarm.rotor.partners.dipole)) or np.nan
    return np.sign(swarm.rotor.ion.charge) * snapshots[..., kernels.DIPOLE_Z] / dipole


def _mean(values: Array) -> Array:
    """Rows of the mean over time. Each ion is a replicate."""
    return rows_from_replicates(values.mean(axis=1))


def _diffusion_cm2_per_s(random_velocity: Array, displacement: Array, drive: Drive) -> Array:
    """The diffusion coefficients as (row, axis), at the standard gas density.

    The velocity's correlation with the recent displacement is the integral of its own autocorrelation.
    """
    recent_displacement = displacement[:, LAG:] - displacement[:, :-LAG]
    correlation = _mean(random_velocity[:, LAG:] * (recent_displacement - recent_displacement.mean(axis=(0, 1))))
    return correlation * _A2_CM2 / TIME_S * drive.density_per_m3 / LOSCHMIDT_PER_M3


def _variance_reduced_speed(swarm: RotatingSwarm, snapshots: Array) -> Array:
    """Rows of the drift speed, with the random part of the collisional impulses as a control variate.

    An impulse displaces an ion by about its velocity change times the momentum relaxation time. The random parts
    average to zero, so subtracting their effect leaves the mean unchanged and removes most of the noise.
    """
    rates = (snapshots[:, -1] - snapshots[:, 0]) / (swarm.interval * (snapshots.shape[1] - 1))
    travelled = rows_from_replicates(rates[:, kernels.DISPLACEMENT + 2])
    random_rate = rows_from_replicates(rates[:, kernels.SUMMED_NOISE] - rates[:, kernels.ION_VELOCITY + 2])
    speed = travelled - swarm.momentum_time * random_rate
    return travelled - speed[0] / swarm.settings.acceleration * random_rate


def averages(swarm: RotatingSwarm, drive: Drive, snapshots: Array) -> dict[str, Array]:
    """Rows of each quantity in UNITS, averaged over snapshots of shape (ion, snapshot, column)."""
    rotor, ion = swarm.rotor, swarm.rotor.ion
    gas_K = rotor.recipe.temperature_K
    steady = len(drive.waveform) == 1
    velocity = snapshots[..., : kernels.DISPLACEMENT]
    relative_field = snapshots[..., kernels.RELATIVE_FIELD]
    speed = _mean(velocity[..., 2] * relative_field) / _mean(relative_field**2)  # at the peak field
    if steady and drive.field_Td and swarm.is_unaligned:
        speed = _variance_reduced_speed(swarm, snapshots)
    random_velocity = velocity - speed[0] * relative_field[..., None] * [0, 0, 1]
    diffusion = _diffusion_cm2_per_s(random_velocity, snapshots[..., kernels.DISPLACEMENT : kernels.BODY], drive)
    axes_K = _mean(random_velocity**2) * ion.mass_Da / BOLTZMANN_EV_PER_K
    ion_K = _mean((velocity**2).sum(axis=2)) * ion.mass_Da / (3 * BOLTZMANN_EV_PER_K)
    if drive.field_Td:
        k0 = speed * SPEED_M_PER_S / (DRIFT_M_PER_S * drive.field_Td)
    else:
        k0 = diffusion.mean(axis=1) * abs(ion.charge) / rotor.kT  # Einstein
    net_drift = speed if steady else _mean(random_velocity[..., 2])
    rotational_modes = len(rotor.moments) or np.nan  # an atom has none
    cos = cosines(swarm, snapshots)
    return {
        "k0": k0,
        "apparent_ccs": mason_schamp(
            k0, charge=ion.charge, reduced_Da=rotor.partners.reduced_mass, temperature_K=gas_K
        ),
        "drift_velocity": SPEED_M_PER_S * net_drift,
        "effective_temperature": gas_K + swarm.mass_fraction * (ion_K - gas_K),
        "longitudinal_temperature": axes_K[:, 2],
        "transverse_temperature": axes_K[:, :2].mean(axis=1),
        "rotational_temperature": _mean(snapshots[..., kernels.ROTATIONAL]) * 2 / rotational_modes / BOLTZMANN_EV_PER_K,
        "vibrational_temperature": _mean(snapshots[..., kernels.VIBRATIONAL])
        * 2
        / (swarm.vibrations or np.nan)
        / BOLTZMANN_EV_PER_K,
        "longitudinal_diffusion": diffusion[:, 2] * (1 if steady else np.nan),
        "transverse_diffusion": diffusion[:, :2].mean(axis=1),
        "mean_cos": _mean(cos),
        "mean_p2": _mean(1.5 * cos**2 - 0.5),
    }
