"""The mobility shift between two isotopomers or isotopologues, by paired sampling."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from iondrift.compute.stopping import Convergence, GrowthRule, until_precise
from iondrift.compute.threads import Workers
from iondrift.core.errors import InputError, unique
from iondrift.core.sampled import standard_error, value_and_error
from iondrift.core.units import Array, reduced_mass_Da
from iondrift.dynamics.simulation import rigid_ion, rotor_study
from iondrift.model.ion import Ion
from iondrift.model.settings import Model, Run
from iondrift.transport.results import Result, describe
from iondrift.transport.zero_field.cross_section import conformer_rows

RESOLVED = 3.0  # standard errors
_NUMERICAL_PERCENT = 0.003  # the integrator gives this much between isotopes of one atom, where the truth is zero
_FIRST_TRAJECTORIES = 2e4
_GROWTH = GrowthRule(margin=1.1, most=30)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Shift(Result):
    """The mobility shift between two ions: the second's zero-field K0 over the first's, less 1, in percent.

    It has a part from the reduced mass, which is exact, and a part from the mass distribution.
    """

    _SHOWN = ("shift_percent", "reduced_mass_shift_percent", "distribution_shift_percent")

    shift_percent: float
    shift_error_percent: float
    reduced_mass_shift_percent: float
    distribution_shift_percent: float
    distribution_shift_error_percent: float
    resolved: bool  # whether the distribution's part exceeds three standard errors

    def __repr__(self) -> str:
        rest = "resolved" if self.resolved else "not resolved"
        parts = f"{self.reduced_mass_shift_percent:+.4f}% from the reduced mass, the rest {rest}"
        return f"Shift({self.shift_percent:+.4f} ± {self.shift_error_percent:.4f}%: {parts})"


def _differ_only_in_masses(first: Ion, second: Ion) -> bool:
    return (
        np.array_equal(first.elements, second.elements)
        and bool(np.ptp(first.positions_A - second.positions_A, axis=0).max() < 1e-4)
        and np.allclose(first.partial_charges, second.partial_charges, rtol=0, atol=1e-5)
    )


def paired_shift(pair: Sequence[object], temperature_K: float, max_collisions: float, model: Model, run: Run) -> Shift:
    """Compute the shift with common random numbers: both ions meet the same gas molecules, so most noise cancels.

    The angular momenta are paired too.
    """
    first, second = (rigid_ion(ion, temperature_K) for ion in pair)
    if not _differ_only_in_masses(first, second):
        raise InputError(
            "Only the isotopes of the two ions may differ, not their atoms, coordinates or charges. "
            "Give one structure, with `versus=`."
        )
    first_study, first_rotor = rotor_study(first, temperature_K, model, run)
    second_study, second_rotor = rotor_study(second, temperature_K, model, run)
    second_rotor.interaction_range = first_rotor.interaction_range  # so that the trajectories start alike
    at_K = np.array([temperature_K])
    trajectories = _FIRST_TRAJECTORIES

    def grow(factor: float, workers: Workers) -> None:
        nonlocal trajectories
        trajectories *= factor
        first_study.grow([at_K], np.ones(1), trajectories, workers.part(0, 0.5))
        second_study.grow([at_K], np.ones(1), trajectories, workers.part(0.5, 1))

    def ccs_ratio() -> Array:
        return conformer_rows(first_study, at_K)[0, :, 0] / conformer_rows(second_study, at_K)[0, :, 0]

    def convergence() -> Convergence:
        error_percent = float(standard_error(100 * (ccs_ratio() - 1)))
        return Convergence(error_percent / run.precision_percent, max_growth=max_collisions / (2 * trajectories))

    grow(1, run.workers.part(0, 0))
    error_ratio = until_precise(convergence, grow, _GROWTH, run.workers)
    ratio = ccs_ratio()
    part, error = value_and_error(100 * (ratio - 1))
    described = describe(first_study, temperature_K)
    warnings = [*described["warnings"], *second_study.warnings(temperature_K)]
    if error_ratio > 1:
        warnings.append(f"The run stopped at its limit of collisions, with an error of {error:.3f}%.")
    described["warnings"] = unique(warnings)
    described["name"] = f"{second.name} against {first.name}"
    described["table"] = None
    described["trajectories"] *= 2
    if error:
        error = float(np.hypot(error, _NUMERICAL_PERCENT))
    gas_Da = first_rotor.gas.mass_Da
    mass_factor = np.sqrt(reduced_mass_Da(first.mass_Da, gas_Da) / reduced_mass_Da(second.mass_Da, gas_Da))
    return Shift(
        **described,
        shift_percent=float(100 * (mass_factor * ratio[0] - 1)),
        shift_error_percent=float(mass_factor * error),
        reduced_mass_shift_percent=float(100 * (mass_factor - 1)),
        distribution_shift_percent=part,
        distribution_shift_error_percent=error,
        resolved=abs(part) > RESOLVED * error,
    )
