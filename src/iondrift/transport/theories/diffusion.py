"""Diffusion along and across the field, from the skewness of the swarm as well as its widths.

The generalised Einstein relations, D_T = kT_T·K/q and D_L = (kT_L·K/q)(1 + d ln K/d ln E), are what a
Gaussian swarm gives. They are 10% out for an ion of a few gas masses at high field. Here the Boltzmann
equation is solved again with that Gaussian times a cubic as the trial function, once for the steady
state and once for a density gradient (Lin, Viehland & Mason, Chem. Phys. 1979, 37, 411).
"""

import numpy as np
from numpy.polynomial import hermite_e

from iondrift.core.units import BOLTZMANN_J_PER_K, CHARGE_C, DRIFT_M_PER_S, Array
from iondrift.transport.theories.collisions import Collisions, Motion, Partner
from iondrift.transport.theories.quadrature import RelativeVelocities, angle_rule

# Powers of z and of x² + y², in standard deviations about the drift. The second set is also times x.
_ALONG = ((0, 0), (1, 0), (2, 0), (0, 1), (3, 0), (1, 1))
_ACROSS = ((0, 0), (1, 0), (2, 0), (0, 1))
_MAX_FIELDS = 12  # the ratio to the Einstein relation is smooth, so longer lists interpolate it

_NODES, _WEIGHTS = hermite_e.hermegauss(4)
_GRID = np.array(np.meshgrid(_NODES, _NODES[2:], _NODES, indexing="ij")).reshape(3, -1)  # y by symmetry
_GRID_WEIGHTS = np.einsum("i,j,k->ijk", _WEIGHTS, 2 * _WEIGHTS[2:], _WEIGHTS).ravel() / _WEIGHTS.sum() ** 3


def _basis(c: Array, powers: tuple[tuple[int, int], ...]) -> Array:
    """The polynomials with these powers, at the scaled velocities `c`."""
    radial = c[0] ** 2 + c[1] ** 2
    along = (1, c[2], c[2] * c[2], c[2] * c[2] * c[2])
    return np.array([along[a] * radial**b for a, b in powers])


def _mean_changes(mean: Array, rest: Array, kick: Array) -> tuple[Array, Array]:
    """The mean changes ⟨φ_j·(φ_i before − φ_i after)⟩ in a collision, for both sets, as (node, angle, i, j).

    The ion's velocity is `mean` (3, node) with the deviations `rest`, and gains `kick` (3, node, angle, azimuth).
    """
    before = mean[..., None] + rest[:, None, None] * _GRID[:, None]
    cx, cy, cz = before
    radial = cx * cx + cy * cy
    trial = (_basis(before, _ALONG) * _GRID_WEIGHTS).transpose(1, 2, 0)
    # The test functions are cubics, so each change is a sum of a moment of the velocity times one of the kick.
    monomials = [cx**0, cx, cz, cx * cx, cy * cy, cz * cz, cx * cz, cx * cz * cz, radial * cx, radial * cz]
    moments = np.moveaxis(np.stack(monomials, axis=1) @ trial, 1, 0)[:, :, None]
    one, c_x, c_z, c_xx, c_yy, c_zz, c_xz, c_xzz, c_rx, c_rz = moments
    c_r = c_xx + c_yy
    x, y, z = np.moveaxis(kick, -1, 1)[..., None].copy()  # the azimuth first, where its mean is quick
    r = x * x + y * y
    powers = [x, z, r, x * x, y * y, z * z, x * z, x * r, z * r, x * z * z, z * z * z]
    k_x, k_z, k_r, k_xx, k_yy, k_zz, k_xz, k_xr, k_zr, k_xzz, k_zzz = np.mean(powers, axis=1)
    along = [
        0 * one * k_z,
        one * k_z,
        2 * c_z * k_z + one * k_zz,
        2 * c_x * k_x + one * k_r,
        3 * c_zz * k_z + 3 * c_z * k_zz + one * k_zzz,
        2 * c_xz * k_x + c_z * k_r + c_r * k_z + 2 * c_x * k_xz + one * k_zr,
    ]
    # By symmetry about the field, x·x′ averages like half the dot product across it.
    across = [
        c_x * k_x,
        c_r * k_z + c_xz * k_x + c_x * k_xz,
        2 * c_rz * k_z + c_r * k_zz + c_xzz * k_x + 2 * c_xz * k_xz + c_x * k_xzz,
        3 * c_rx * k_x + c_r * k_r + 2 * (c_xx * k_xx + c_yy * k_yy) + c_x * k_xr,
    ]
    return -np.stack(along, axis=2), -0.5 * np.stack(across, axis=2)[..., : len(_ACROSS)]


def _collision_matrices(partner: Partner, gas_K: float, drift: float, variances: Array) -> list[Array]:
    """The matrices ⟨φ_j·Jφ_i⟩ for both sets, as (row, i, j). `variances` are the ion's, along x, y and z."""
    drifts = np.array([drift])
    along, across = variances[2:], variances[:1]
    nodes = RelativeVelocities(partner, gas_K, drifts, np.maximum(along, across), 40, 10)
    rates = nodes.rates(np.arange(1), drifts, along, across)[0]
    speed_index, cos_index = np.nonzero(rates > 1e-8 * rates.max())
    g = nodes.speed[0, speed_index]
    cos = nodes.cos[0, speed_index, cos_index]
    sin = np.sqrt(1 - cos**2)
    direction = np.array([sin, 0 * cos, cos])
    sideways = np.array([cos, 0 * cos, -sin])

    # At a given relative velocity the ion's own is still Gaussian, with this mean.
    share = variances / (variances + nodes.gas_variance)
    sigma = np.sqrt(variances)
    mean = (share / sigma)[:, None] * (g * direction - [[0], [0], [drift]])

    # The change in direction, for each deflection and each of four azimuths.
    versines, rule = angle_rule(3)
    sine = np.sqrt(versines * (2 - versines))[:, None]
    azimuths = (np.arange(4) + 0.5) * np.pi / 2
    change = -direction[..., None, None] * versines[:, None] + sideways[..., None, None] * sine * np.cos(azimuths)
    change[1] = sine * np.sin(azimuths)
    kick = partner.recoil * g[:, None, None] * change / sigma[:, None, None, None]

    areas = partner.at_speeds(partner.transfer_A2 @ rule, nodes.speed[0])[:, speed_index]
    frequencies = areas * rates[speed_index, cos_index][:, None]
    return [np.tensordot(frequencies, changes, 2) for changes in _mean_changes(mean, np.sqrt(1 - share), kick)]


def _solve(matrix: Array, sources: Array) -> Array:
    return np.linalg.solve(matrix, sources[..., None])[..., 0]


def _thermal_voltages(collisions: Collisions, acceleration: float, drift: float, variances: Array) -> Array:
    """D/K in volts, along and across the field, as (2, row)."""
    matrices = [_collision_matrices(p, collisions.temperature_K, drift, variances) for p in collisions.partners]
    tests = _basis(_GRID, _ALONG)
    weighted = tests * _GRID_WEIGHTS
    gram = tests @ weighted.T
    derivatives = np.array([a * _basis(_GRID, ((max(a - 1, 0), b),))[0] for a, b in _ALONG])  # ∂/∂z of the tests
    radial = (_GRID[0] ** 2 + _GRID[1] ** 2) / 2
    across_count = len(_ACROSS)

    # The Boltzmann operator: collisions, less the field term.
    field_term = acceleration / np.sqrt(variances[2])
    along = sum(pair[0] for pair in matrices) - field_term * derivatives @ weighted.T
    across = (
        sum(pair[1] for pair in matrices)
        - field_term * (radial * derivatives[:across_count]) @ weighted[:across_count].T
    )
    along[:, 0] = gram[0] * along[0, 1, 1]  # collisions keep the number of ions, so this row normalises

    steady = _solve(along, np.eye(len(_ALONG))[:1] * along[0, 1, 1])
    shift = steady @ gram[1]  # of the drift, in standard deviations
    sources = steady @ (weighted @ (_GRID[2] * tests).T) - shift[:, None] * (steady @ gram)
    longitudinal = variances[2] * _solve(along, sources) @ gram[1]
    sideways = weighted @ (radial * tests[:across_count]).T
    transverse = variances[0] * _solve(across, steady @ sideways) @ sideways[:across_count, 0]
    mobility = (drift + np.sqrt(variances[2]) * shift) / acceleration * abs(collisions.charge) * CHARGE_C
    return np.array([longitudinal, transverse]) * collisions.ion_mass / mobility


def diffusion_over_mobility(collisions: Collisions, field_Td: Array, gaussian: Motion) -> Array:
    """D_L/K and D_T/K in volts, as (2, row, field), for sorted positive fields and their Gaussian solution."""
    if len(field_Td) > _MAX_FIELDS:
        chosen = np.unique(np.searchsorted(field_Td, np.linspace(0, field_Td[-1], _MAX_FIELDS)))
    else:
        chosen = np.arange(len(field_Td))
    per_kelvin = BOLTZMANN_J_PER_K / collisions.ion_mass
    solved = []
    for i in chosen:
        acceleration = float(collisions.acceleration(field_Td[i]))
        drift = DRIFT_M_PER_S * gaussian.k0[0, i] * field_Td[i]
        along_K, across_K = gaussian.longitudinal_K[0, i], gaussian.transverse_K[0, i]
        variances = per_kelvin * np.array([across_K, across_K, along_K])
        solved.append(_thermal_voltages(collisions, acceleration, drift, variances))
    volts_per_kelvin = BOLTZMANN_J_PER_K / (abs(collisions.charge) * CHARGE_C)
    einstein = volts_per_kelvin * np.array([gaussian.longitudinal_K[:1], gaussian.transverse_K[:1]])
    ratios = np.stack(solved, axis=-1) / einstein[..., chosen]
    interpolation = np.array([np.interp(field_Td, field_Td[chosen], one) for one in np.eye(len(chosen))])
    return einstein * (ratios @ interpolation)
