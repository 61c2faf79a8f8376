"""Each structure's mobility and effective temperature over the fields that a waveform reaches."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.optimize import least_squares

from iondrift.core.sampled import rows_from_replicates, standard_error
from iondrift.core.units import Array
from iondrift.dms.result import FittedLaw
from iondrift.model.ensemble import Ensemble
from iondrift.model.ion import Ion
from iondrift.model.settings import Model, Run
from iondrift.prepare.energy.model import EnergyModel
from iondrift.scattering.grid import REPLICATES
from iondrift.transport.curves.prediction import MobilityPredictor
from iondrift.transport.zero_field.cross_section import Extras, conformer_rows, cross_sections, mean_rows

_HOTTEST_DYNAMICS_K = 700.0


class FieldDependence(NamedTuple):
    """One structure's K0 and effective temperature, each as (row, field)."""

    k0: Array
    effective_K: Array
    warnings: list[str]


def even_spline(field_Td: Array, rows: Array) -> Any:
    """A cubic spline in the field, along the second axis, with zero slope at zero field."""
    return CubicSpline(field_Td, rows, axis=1, bc_type=((1, np.zeros_like(rows[:, 0])), "not-a-knot"))


def field_dependence(predictor: MobilityPredictor, field_Td: Array) -> FieldDependence:
    """K0 and the effective temperature from the present scattering tables, which are extended if need be.

    The fields rise from zero.
    """
    predictor.temperatures(field_Td)
    if predictor.theory.name == "monte-carlo":
        mean, effective_K, warnings = predictor.transport(field_Td)
        return FieldDependence(mean.k0, effective_K, warnings)
    warnings = predictor.transport(field_Td[:: len(field_Td) // 3])[2]
    k0, effective_K = predictor.mean(predictor.theory, field_Td)
    return FieldDependence(k0, effective_K, warnings)


def _vibrational_ccs_ratio(
    ion: Ion | Ensemble, temperature_K: float, model: Model, energy_model: EnergyModel | None, run: Run
) -> tuple[float, float, list[str]]:
    """The vibrating ion's CCS over the rigid one's, the error of that, and any warnings."""
    from iondrift.prepare.vibration import snapshots

    frames = snapshots(ion, temperature_K, energy_model, Run(seed=run.seed))
    (vibrating,) = cross_sections(frames, np.array([temperature_K]), Extras(), model, run)
    (static,) = cross_sections(ion, np.array([temperature_K]), Extras(), model, run)
    sampling_A2 = (vibrating.ccs_spread_A2 or 0) / math.sqrt(len(frames.conformers))
    error_A2 = math.hypot(vibrating.ccs_error_A2, static.ccs_error_A2, sampling_A2)
    return vibrating.ccs_A2 / static.ccs_A2, error_A2 / static.ccs_A2, list(frames.warnings)


def with_vibrations(
    ion: Any, rigid: FieldDependence, field_Td: Array, model: Model, energy_model: EnergyModel | None, run: Run
) -> FieldDependence:
    """Correct the rigid ion's curve by the vibrating ion's CCS, which is found at three effective temperatures."""
    coldest, hottest = rigid.effective_K[0, 0], rigid.effective_K[0].max()
    temperatures = np.linspace(coldest, max(min(hottest, _HOTTEST_DYNAMICS_K), coldest + 1), 3)
    random = np.random.default_rng(run.seed)
    warnings = list(rigid.warnings)
    ratios = []
    for temperature in temperatures:
        ccs_ratio, error, new_warnings = _vibrational_ccs_ratio(ion, temperature, model, energy_model, run)
        noise = rows_from_replicates(random.normal(size=REPLICATES))  # rows that carry just this error
        ratios.append(ccs_ratio + (noise - noise[0]) * error / standard_error(noise))
        warnings += new_warnings
    if hottest > _HOTTEST_DYNAMICS_K:
        warnings.append(
            f"Vibrations were sampled up to {_HOTTEST_DYNAMICS_K:.0f} K, and their effect is held constant above that."
        )
    ratio = np.array([np.interp(rigid.effective_K[0], temperatures, row) for row in np.transpose(ratios)])
    # A cross section r times larger acts exactly like a gas r times denser.
    k0, effective_K = (even_spline(field_Td, rows)(field_Td / ratio[0]) for rows in rigid[:2])
    return FieldDependence(k0 / ratio, effective_K, warnings)


def ccs_law(predictor: MobilityPredictor, hottest_K: float) -> FittedLaw:
    """The law a·T^b + c that fits the CCS from the gas temperature to `hottest_K`."""
    coldest_K = predictor.temperature_K
    temperatures = np.geomspace(coldest_K, max(hottest_K, 1.5 * coldest_K), 15)
    predictor.cover([temperatures] * len(predictor.study.mixture.gases))
    rows = mean_rows(conformer_rows(predictor.study, temperatures), predictor.weights[:, None])
    x = temperatures / coldest_K
    start = [max(2 * (rows[0, 0] - rows[0, -1]), 1e-6), -0.7, rows[0, -1] / 2]
    fit = least_squares(lambda p: p[0] * x ** p[1] + p[2] - rows[0], start, bounds=([0, -1.5, 0], [np.inf, 0, np.inf]))
    amplitude, b, c = (fit.x + (rows - rows[0]) @ np.linalg.pinv(fit.jac, 1e-8).T).T
    a = amplitude * coldest_K**-b
    return FittedLaw(
        a=float(a[0]),
        a_error=float(standard_error(a)),
        b=float(b[0]),
        b_error=float(standard_error(b)),
        c=float(c[0]),
        c_error=float(standard_error(c)),
        low_K=coldest_K,
        high_K=float(temperatures[-1]),
        worst_misfit_A2=float(np.abs(fit.fun).max()),
    )
