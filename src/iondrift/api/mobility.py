"""Mobility against the field."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Unpack, overload

import numpy as np

from iondrift.api.keywords import SharedKeywords, as_tuple, from_keywords, models_for, record_of, run_of
from iondrift.api.running import Where, run_directly, run_each, to_compare
from iondrift.api.sources import Ions
from iondrift.batch.jobs import Calculation
from iondrift.core.checks import number, numbers
from iondrift.core.errors import InputError
from iondrift.core.progress import Progress
from iondrift.core.units import Array
from iondrift.io.tables.accounts import accounted
from iondrift.model.forcefield import ForceField
from iondrift.prepare.energy.model import Calculator
from iondrift.report.document import Report
from iondrift.report.results import Results
from iondrift.scattering.grid import HOTTEST_K
from iondrift.transport.curves.alpha import MAX_TERMS, Series, series_curve
from iondrift.transport.curves.curve import MobilityCurve, Separation, widest_separation
from iondrift.transport.curves.prediction import DEFAULT_FIELDS_TD, MAX_FIELD_TD, MobilityPredictor
from iondrift.transport.study import Study, Subject, default_temperature_K
from iondrift.transport.theories.theory import THEORIES, Theory


class _MobilityKeywords(SharedKeywords, total=False):
    field_Td: float | Sequence[float] | Array | None
    effective_temperature_K: float | Sequence[float] | Array | None
    temperature_K: float | None
    inelastic_loss: float
    empirical_correction: bool
    method: str | None


def _theories(names: tuple[str, ...], orders: tuple[int, ...], loss: float, corrected: bool) -> list[Theory]:
    """Each theory at each order. In a comparison, the orders are for those theories that have any."""
    if not names:
        raise InputError("Name at least one `theory=`.")
    with_orders = [name for name in names if name in THEORIES and THEORIES[name][0]] or names
    theories = []
    for name in names:
        for order in orders if orders and name in with_orders else [None]:
            theories.append(Theory.checked(name, order, loss, corrected))
    return theories


@overload
def mobility(  # type: ignore[overload-overlap]
    ion: Subject, *, theory: str = "three-temperature", order: int | None = None, **keywords: Unpack[_MobilityKeywords]
) -> MobilityCurve: ...
@overload
def mobility(
    ion: object,
    *,
    theory: str | Sequence[str] = "three-temperature",
    order: int | Sequence[int] | None = None,
    store: str | Path | None = None,
    client: Any = None,
    **keywords: Unpack[_MobilityKeywords],
) -> Results[MobilityCurve]: ...
@accounted
def mobility(
    ion: object,
    *,
    field_Td: float | Sequence[float] | Array | None = None,
    effective_temperature_K: float | Sequence[float] | Array | None = None,
    gas: str | Path | None = None,
    temperature_K: float | None = None,
    theory: str | Sequence[str] = "three-temperature",
    order: int | Sequence[int] | None = None,
    inelastic_loss: float = 0.0,
    empirical_correction: bool = False,
    method: str | None = None,
    calculator: Calculator = None,
    forcefield: str | Path | ForceField | None = None,
    quadrupole: bool | None = None,
    forces: str | None = None,
    all_conformers: bool = False,
    radii: str | Path | None = None,
    accommodation: float | None = None,
    reemission_speed: float | None = None,
    precision_percent: float = 0.5,
    seed: int = 0,
    threads: int | None = None,
    progress: bool | Progress | None = None,
    store: str | Path | None = None,
    client: Any = None,
) -> MobilityCurve | Results[MobilityCurve]:
    """K0, alpha, energy and diffusion at each reduced field E/N.

    Parameters
    ----------
    ion
        One ion or many, as for `ccs`.
    field_Td
        The values of E/N. By default 0 to 200 Td, in steps of 20.
    effective_temperature_K
        In place of the fields: those that heat the collisions to these temperatures.
    theory, order
        "three-temperature", "two-temperature" (orders 1 to 4), "one-temperature" (1 to 3), "monte-carlo", or
        "inelastic", which lets the ion vibrate and gives its internal temperature. The
        highest order is the default. Lists give a curve for each, from the same trajectories.
    inelastic_loss
        Viehland's factor ξ, for the two-temperature theory.
    empirical_correction
        Apply MobCal-MPI's high-field factor to K0.
    method
        "tm", "pa", "ehss", or "tdhss" with no accommodation.
    gas, temperature_K, forcefield, quadrupole, forces, all_conformers, radii, accommodation, reemission_speed
        As for `ccs`.
    calculator, precision_percent, seed, threads, progress, store, client
        As for `ccs`.

    Returns
    -------
    MobilityCurve or Results

    Notes
    -----
    Collisions are elastic. The default theory balances momentum and energy for a drifting Gaussian with two
    temperatures (Lin, Viehland & Mason, Chem. Phys. 1979, 37, 411). docs/theories.md says which to use when.

    Examples
    --------
    >>> from iondrift import Sphere
    >>> mobility(Sphere(radius_A=5, mass_Da=120), field_Td=[0, 120], temperature_K=300).k0_cm2_per_Vs.round(3)
    array([2.855, 1.987])
    """
    if field_Td is not None and effective_temperature_K is not None:
        raise InputError("Give `field_Td=` or `effective_temperature_K=`, not both.")
    if field_Td is None and effective_temperature_K is None:
        field_Td = DEFAULT_FIELDS_TD
    keywords = dict(locals())
    theories = _theories(as_tuple(theory), as_tuple(order), inelastic_loss, empirical_correction)
    (model,) = models_for((method,), keywords)
    run, where = run_of(keywords), from_keywords(Where, keywords)
    fields = None if field_Td is None else numbers("field", field_Td, 0, MAX_FIELD_TD, "Td")

    def compute(subject: Subject, progress: Progress) -> list[MobilityCurve]:
        gas_K = default_temperature_K(subject) if temperature_K is None else temperature_K
        curves = []
        for chosen in theories:
            study = Study.start(subject, gas_K, model, replace(run, progress=progress))
            predictor = MobilityPredictor(study, chosen, float(gas_K))
            if fields is None:
                wanted_K = numbers("effective temperature", effective_temperature_K, gas_K, HOTTEST_K, "K")
                curves.append(predictor.at_effective_temperatures(wanted_K))
            else:
                curves.append(predictor.at_fields(fields))
            subject = curves[-1].table or subject  # every theory then sees the same trajectories
        return curves

    report = Report("mobility", record_of(keywords, "ion"))
    settings = ("mobility", model, theories, fields, report.settings["effective_temperature_K"], temperature_K)
    calculation = Calculation(compute, settings, run, by_trajectories=method in (None, "tm"))
    ions = Ions.of(ion, calculator)
    report.warnings += ions.ignored_setting_warnings()
    if where.is_direct(ion):
        results = run_directly(ion, calculation, where, report)
        return results if np.ndim(theory) or np.ndim(order) else results[0]  # type: ignore[arg-type]
    many = run_each(ions, calculation, where, report, MobilityCurve)
    if fields is not None and (curves := to_compare(many, len(theories))):
        report.extras["separation"] = widest_separation(curves)
    return many


def alpha_curve(
    coefficients: Sequence[float] | Array,
    *,
    k0_cm2_per_Vs: float = 1.0,
    temperature_K: float = 298.0,
    field_Td: Sequence[float] | Array = (0, 25, 50, 75, 100),
    gas: str = "N2",
    name: str = "alpha series",
) -> MobilityCurve:
    """The mobility curve of an alpha series.

    Parameters
    ----------
    coefficients
        α2 in Td⁻², α4 in Td⁻⁴, and so on.
    k0_cm2_per_Vs
        At zero field. A dispersion curve does not depend on it.
    field_Td
        The points to list. The series itself holds at any field.
    temperature_K, gas, name
        What the series describes.

    Notes
    -----
    K0 = K0(0)·(1 + α2·(E/N)² + α4·(E/N)⁴ + ...)

    Examples
    --------
    >>> alpha_curve([8e-6, -3e-10], field_Td=[100]).alpha.round(3)
    array([0.05])
    """
    alphas = numbers("alpha coefficient", coefficients, -1, 1)
    if len(alphas) > MAX_TERMS:
        raise InputError(f"An alpha series may have at most {MAX_TERMS} coefficients.")
    series = Series(np.append(number("K0", k0_cm2_per_Vs, 1e-12), alphas)[None])
    temperature_K = number("temperature", temperature_K, 1, unit="K")
    return series_curve(series, numbers("field", field_Td, 0), name=name, gas=gas, temperature_K=temperature_K)


def best_separation(curves: Sequence[MobilityCurve]) -> Separation:
    """The field, among those of the curves, at which the closest two ions differ most in K0.

    Examples
    --------
    >>> best_separation([alpha_curve([1e-5]), alpha_curve([-1e-5])])
    Separation(field_Td=100, difference_percent=20, difference_error_percent=0)
    """
    return widest_separation(curves)
