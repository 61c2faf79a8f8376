"""The three-temperature balance: the ion's velocity is a drifting Gaussian with two temperatures.

The relative velocity g is then Gaussian too, and the exact collision moments give three equations for
the drift v and the temperatures along and across the field. With ε = m/(M + m) and c the ion's
velocity about its mean:

    qE/(MN) = ε⟨g·g_z·Q1⟩
    0 = ⟨g·[−2ε·c_i·g_i·Q1 + ε²(2·Q1·g_i² + (3/2)·Q2·(g²/3 − g_i²))]⟩    for i = z and x

With inelastic collisions, ε²·Q_loss·g_i² is taken off inside the bracket, where Q_loss is for 1 − (g'/g)². The internal
temperature is then a fourth unknown, at which no net energy flows into the ion: ⟨g ∫ ΔE dσ⟩ = 0. That is the balance
of Wang Chang, Uhlenbeck and de Boer, as Viehland, Lin & Mason apply it (Chem. Phys. 1981, 54, 341).
"""

import numpy as np

from iondrift.core.units import BOLTZMANN_J_PER_K, CHARGE_C, DRIFT_M_PER_S, Array
from iondrift.transport.theories import newton, wannier
from iondrift.transport.theories.collisions import Collisions, Motion, Partner
from iondrift.transport.theories.quadrature import RelativeVelocities


class _Balance:
    """One gas's terms, on a quadrature that is fitted once to each field's guessed distribution."""

    def __init__(self, partner: Partner, gas_K: float, drift: Array, ion_variance: Array) -> None:
        self.recoil = partner.recoil
        self.inelastic, self.reduced_mass = partner.inelastic, partner.reduced_mass
        self.nodes = RelativeVelocities(partner, gas_K, drift, ion_variance, speeds=56, cosines=20)
        self.cross_sections = [partner.at_speeds(partner.cross_section_A2(n), self.nodes.speed) for n in (1, 2)]

    def terms(
        self, points: Array, rows: slice, drift: Array, along: Array, across: Array, internal_K: Array | None = None
    ) -> Array:
        """The momentum lost, and the growth of both variances and of any internal energy, as (row, point, term)."""
        recoil = self.recoil
        rates = self.nodes.rates(points, drift, along, across)
        g = self.nodes.speed[points]
        cos = self.nodes.cos[points]
        mean_z = g * np.einsum("psc,psc->ps", rates, cos)
        mean_zz = g * g * np.einsum("psc,psc,psc->ps", rates, cos, cos)
        mean_xx = (g * g * rates.sum(axis=-1) - mean_zz) / 2
        drift, along, across = drift[:, None], along[:, None], across[:, None]
        g_along, g_across = self.nodes.gas_variance + along, self.nodes.gas_variance + across
        q1, q2 = (q[rows, points] for q in self.cross_sections)
        loss = heating = 0 * q1
        if self.inelastic and internal_K is not None:
            energy_eV = 0.5 * self.reduced_mass * g * g / CHARGE_C
            ratios, rigid = self.inelastic(energy_eV, internal_K[:, None], rows), self.cross_sections[0][0, points]
            q1, q2, loss = (
                rigid * ratios.momentum,
                rigid * ratios.transverse,
                rigid * ratios.translational_loss_eV / energy_eV,
            )
            heating = rigid * ratios.ion_gain_eV * rates.sum(axis=-1) * recoil**2 * CHARGE_C / self.reduced_mass
        # At a given g, the mean of c is (the ion's variance over g's) times g's offset from its mean.
        cooling_z = along / g_along * (mean_zz - drift * mean_z)
        cooling_x = across / g_across * mean_xx
        transverse = recoil**2 * (q2 * (mean_zz - mean_xx)).sum(axis=-1)
        growth_z = 2 * recoil * (q1 * (recoil * mean_zz - cooling_z)).sum(axis=-1) - transverse
        growth_x = 2 * recoil * (q1 * (recoil * mean_xx - cooling_x)).sum(axis=-1) + transverse / 2
        growth_z -= recoil**2 * (loss * mean_zz).sum(axis=-1)
        growth_x -= recoil**2 * (loss * mean_xx).sum(axis=-1)
        terms = [recoil * (q1 * mean_z).sum(axis=-1), growth_z, growth_x, heating.sum(axis=-1)]
        return np.stack(terms[: 3 if internal_K is None else 4], axis=-1)


def three_temperature(collisions: Collisions, field_Td: Array) -> Motion:
    """The steady state for elastic collisions. Fields must be positive."""
    return _balanced(collisions, field_Td, is_inelastic=False)[0]


def inelastic(collisions: Collisions, field_Td: Array) -> tuple[Motion, Array]:
    """The steady state for inelastic collisions, and rows of the internal temperature (NaN for an atomic ion)."""
    motion, state = _balanced(collisions, field_Td, is_inelastic=any(one.inelastic for one in collisions.partners))
    has_modes = any(one.inelastic and one.inelastic.has_modes for one in collisions.partners)
    return motion, state[..., -1] * (1 if has_modes else np.nan)


def _balanced(collisions: Collisions, field_Td: Array, *, is_inelastic: bool) -> tuple[Motion, Array]:
    """Solve the balance equations. Returns the motion, and the unknowns as (row, field, unknown)."""
    acceleration = collisions.acceleration(field_Td)
    per_kelvin = BOLTZMANN_J_PER_K / collisions.ion_mass
    guess = wannier.estimate(collisions, field_Td)
    drift = acceleration / guess.friction
    variance = np.maximum(per_kelvin * guess.ion_K - drift**2 / 3, per_kelvin * collisions.temperature_K)
    hottest = 2 * variance - per_kelvin * collisions.temperature_K  # the field heats mostly along itself
    balances = [_Balance(partner, collisions.temperature_K, drift, hottest) for partner in collisions.partners]
    unknowns = [drift, variance, variance]
    if is_inelastic:
        unknowns.append(collisions.effective_temperature(guess.ion_K))
    has_modes = any(partner.inelastic and partner.inelastic.has_modes for partner in collisions.partners)

    def equations(logarithms: Array, points: Array, rows: slice) -> tuple[Array, Array]:
        state = np.exp(logarithms)
        terms = np.sum([balance.terms(points, rows, *state.T) for balance in balances], axis=0)
        relaxation = guess.friction[points, None] * variance[points, None]
        momentum = terms[..., :1] / acceleration[points, None] - 1
        growth = terms[..., 1:] / relaxation
        if is_inelastic and not has_modes:  # an atom has no internal temperature, so the guess stays
            growth[..., -1] = state[:, -1] / unknowns[-1][points] - 1
        return np.concatenate([momentum, growth], axis=-1), state[None]

    state = newton.solve(equations, np.log(np.column_stack(unknowns)), field_Td)
    drift, along, across = np.moveaxis(state, -1, 0)[:3]
    temperatures = np.array([(drift**2 + along + 2 * across) / 3, along, across]) / per_kelvin
    return Motion(drift / (DRIFT_M_PER_S * field_Td), *temperatures), state
