"""The mobility shift between two isotopomers or isotopologues, by paired sampling."""

from dataclasses import dataclass
from typing import Unpack, cast

import numpy as np

from iondrift.core.checks import number
from iondrift.core.errors import InputError, emit, unique
from iondrift.core.sampled import value_and_error
from iondrift.core.units import reduced_mass_Da
from iondrift.dynamics.simulation import rigid_ion, turning_study
from iondrift.model.ensemble import Ensemble
from iondrift.model.ion import Ion
from iondrift.scattering.rotor.method import RotorTrajectories
from iondrift.transport.results import Result, describe
from iondrift.transport.study import Options, default_temperature_K
from iondrift.transport.zero_field.cross_section import conformer_rows

RESOLVED = 3.0  # standard errors
_NUMERICAL_PERCENT = 0.003  # the integrator gives this much between isotopes of one atom, where the truth is zero


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Shift(Result):
    """The second ion's zero-field K0 over the first's, less 1, in percent.

    It is the reduced mass's part, which is exact, and the part due to where the mass lies.
    """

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


def _same_but_for_masses(first: Ion, second: Ion) -> bool:
    return (
        np.array_equal(first.elements, second.elements)
        and bool(np.ptp(first.positions_A - second.positions_A, axis=0).max() < 1e-4)
        and np.allclose(first.partial_charges, second.partial_charges, rtol=0, atol=1e-5)
    )


def mobility_shift(
    first: Ion | Ensemble,
    second: Ion | Ensemble,
    *,
    temperature_K: float | None = None,
    max_collisions: float = 2e7,
    **options: Unpack[Options],
) -> Shift:
    """Both ions meet the same gas molecules with the same spins, so most of the noise cancels.

    `precision_percent`, 0.05 by default, is the error wanted in the shift.
    """
    temperature = default_temperature_K(first) if temperature_K is None else temperature_K
    ions = [rigid_ion(ion, temperature) for ion in (first, second)]
    if not _same_but_for_masses(*ions):
        raise InputError(
            "Only the isotopes of the two ions may differ, not their atoms, coordinates or charges. "
            "Give one structure, with `versus=`."
        )
    studies = [turning_study(ion, temperature, {"precision_percent": 0.05} | options) for ion in ions]
    rotors = [cast(RotorTrajectories, study.all_tables[0].scatterer) for study in studies]
    rotors[1].reach = rotors[0].reach  # so that the rays are the same
    at_K, rays, most = np.array([temperature]), 2e4, number("limit of collisions", max_collisions, 1) / 2
    mass_factor = np.sqrt(np.divide(*(reduced_mass_Da(ion.mass_Da, rotors[0].gas.mass_Da) for ion in ions)))
    done = goal = 0.0
    while True:
        for half, study in enumerate(studies):
            span = (done + (rays - done) * np.array([half, half + 1]) / 2) / max(goal, rays)
            study.grow([at_K], np.ones(1), rays, study.workers.part(*span))
        ratio = np.divide(*(conformer_rows(study, at_K)[0, :, 0] for study in studies))
        part, error = value_and_error(100 * (ratio - 1))
        if (excess := error / studies[0].precision_percent) <= 1 or rays >= most:
            break
        done, goal = rays, min(rays * excess**2 * 1.1, most)
        rays = min(goal, 30 * rays)
    values, other = (describe(study, temperature) for study in studies)
    notes = [f"The run stopped at its limit of collisions, with an error of {error:.3f}%."] if excess > 1 else []
    values |= {
        "table": None,
        "trajectories": 2 * values["trajectories"],
        "warnings": unique([*values["warnings"], *other["warnings"], *notes]),
    }
    error = float(np.hypot(error, _NUMERICAL_PERCENT)) if error else 0.0
    values["name"] = f"{ions[1].name} against {ions[0].name}"
    emit(values["warnings"])
    return Shift(
        **values,
        shift_percent=float(100 * (mass_factor * ratio[0] - 1)),
        shift_error_percent=float(mass_factor * error),
        reduced_mass_shift_percent=float(100 * (mass_factor - 1)),
        distribution_shift_percent=part,
        distribution_shift_error_percent=error,
        resolved=abs(part) > RESOLVED * error,
    )
