"""The collision cross section and the zero-field mobility."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Unpack, overload

import numpy as np

from iondrift.core.checks import number, numbers
from iondrift.core.errors import emit
from iondrift.core.records import Record
from iondrift.core.sampled import value_and_error
from iondrift.core.units import Array, mason_schamp, reduced_mass_Da
from iondrift.scattering.grid import COLDEST_K, thermal_levels, thermal_weights
from iondrift.transport.results import Result, describe
from iondrift.transport.study import HOTTEST_GAS_K, Options, Study, Subject, default_temperature_K
from iondrift.transport.zero_field.drag import DragTensor, drag_tensor, size_fields
from iondrift.transport.zero_field.integrals import (
    HIGHEST_HEATING,
    CollisionIntegrals,
    check_single,
    collision_integrals,
)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Conformer(Record):
    conformer: int  # its place in the ensemble, from 1
    weight: float
    ccs_A2: float
    ccs_error_A2: float


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CrossSection(Result):
    """A CCS with its standard error. A neutral has no K0.

    For an ensemble, mobilities are averaged and `ccs_spread_A2` is the conformers' weighted deviation.
    """

    method: str
    ccs_A2: float
    ccs_error_A2: float
    k0_cm2_per_Vs: float | None
    k0_error_cm2_per_Vs: float | None
    ccs_spread_A2: float | None = None
    conformers: tuple[Conformer, ...] = ()
    mobility_diameter_nm: float | None = None
    mobility_diameter_error_nm: float | None = None
    pressure_Pa: float | None = None
    k_cm2_per_Vs: float | None = None
    k_error_cm2_per_Vs: float | None = None
    integrals: CollisionIntegrals | None = None
    drag: DragTensor | None = None

    def __repr__(self) -> str:
        value = f"{self.ccs_A2:.2f} ± {self.ccs_error_A2:.2f} Å²"
        return f"CrossSection({self.name!r} in {self.gas} at {self.temperature_K:g} K, {self.method}: {value})"


def conformer_rows(study: Study, temperatures_K: Array) -> Array:
    """(conformer, row, temperature): each conformer's CCS.

    In a mixture the drags add (Blanc's law), and the CCS is the one that gives the same mobility in a
    gas of the mean mass.
    """
    levels, mixture = thermal_levels(temperatures_K.min() / 30, temperatures_K.max() * 2), study.mixture
    weights, mass = thermal_weights(levels, temperatures_K).T, study.ion.mass_Da
    drags = [
        fraction * np.sqrt(reduced_mass_Da(mass, gas.mass_Da) / reduced_mass_Da(mass, mixture.mass_Da))
        for fraction, gas in zip(mixture.fractions, mixture.gases, strict=True)
    ]
    omegas = [[table.total_rows(levels) @ weights for table in row] for row in study.tables]
    return np.einsum("g,cgrt,r->crt", drags, omegas, study.lot)


def mean_rows(conformers: Array, weights: Array) -> Array:
    """The CCS of the mean mobility, from (conformer, row, temperature) and (conformer, temperature)."""
    return 1 / (weights[:, None] / conformers).sum(axis=0)


def zero_field(study: Study, conformers: Array, temperature_K: float) -> dict[str, Any]:
    """The CCS fields of a result, from each conformer's rows."""
    weights = study.weights(temperature_K)
    ccs_A2, error = value_and_error(mean_rows(conformers[..., None], weights[:, None])[:, 0])
    values: dict[str, Any] = {"ccs_A2": ccs_A2, "ccs_error_A2": error}
    if len(weights) > 1:
        each, errors = np.array([value_and_error(rows) for rows in conformers]).T
        # The conformers' own sampling noise is not part of their spread.
        variance = weights @ (each - weights @ each) ** 2 - (weights * (1 - weights)) @ errors**2
        values["ccs_spread_A2"] = float(np.sqrt(max(variance, 0)))
        values["conformers"] = tuple(
            Conformer(conformer=int(i) + 1, weight=float(w), ccs_A2=float(value), ccs_error_A2=float(e))
            for i, w, value, e in zip(
                study.sample.indices if study.sample else range(len(weights)), weights, each, errors, strict=True
            )
        )
    return values


class _Extras(NamedTuple):
    integrals: bool
    drag: bool
    pressure_Pa: float | None


def _result(study: Study, conformers: Array, temperature_K: float, extras: _Extras) -> CrossSection:
    values = zero_field(study, conformers, temperature_K) | describe(study, temperature_K)
    ion, k0, error = study.ion, None, None
    if ion.charge:
        reduced_Da = reduced_mass_Da(ion.mass_Da, study.mixture.mass_Da)
        k0 = float(
            mason_schamp(values["ccs_A2"], charge=ion.charge, reduced_Da=reduced_Da, temperature_K=temperature_K)
        )
        error = k0 * values["ccs_error_A2"] / values["ccs_A2"]
    else:
        values["warnings"] += ("The net charge is zero, so there is a cross section but no mobility.",)
    values |= {"k0_cm2_per_Vs": k0, "k0_error_cm2_per_Vs": error}
    values["warnings"] += tuple(size_fields(study, values, temperature_K, extras.pressure_Pa))
    return CrossSection(
        method=study.settings["method"],
        integrals=collision_integrals(study, temperature_K) if extras.integrals else None,
        drag=drag_tensor(study, temperature_K) if extras.drag else None,
        **values,
    )


def _converged(study: Study, temperatures_K: Array, extras: _Extras) -> list[CrossSection]:
    covered_K = temperatures_K
    if extras.integrals:
        check_single(study)
        covered_K = np.append(temperatures_K, HIGHEST_HEATING * temperatures_K)
    weights = np.column_stack([study.weights(temperature) for temperature in temperatures_K])
    study.converge(
        [covered_K] * len(study.mixture.gases),
        weights.mean(axis=1),
        lambda: mean_rows(conformer_rows(study, temperatures_K), weights),
    )
    rows = conformer_rows(study, temperatures_K)
    return [_result(study, rows[..., i], float(temperature), extras) for i, temperature in enumerate(temperatures_K)]


@overload
def ccs(
    ion: Subject,
    *,
    temperature_K: float | None = None,
    pressure_Pa: float | None = None,
    integrals: bool = False,
    drag: bool = False,
    **options: Unpack[Options],
) -> CrossSection: ...
@overload
def ccs(
    ion: Subject,
    *,
    temperature_K: Sequence[float] | Array,
    pressure_Pa: float | None = None,
    integrals: bool = False,
    drag: bool = False,
    **options: Unpack[Options],
) -> list[CrossSection]: ...
def ccs(
    ion: Subject,
    *,
    temperature_K: Any = None,
    pressure_Pa: float | None = None,
    integrals: bool = False,
    drag: bool = False,
    **options: Unpack[Options],
) -> CrossSection | list[CrossSection]:
    """The momentum-transfer cross section Ω(1,1), and the zero-field mobility that Mason-Schamp gives.

    A list of temperatures gives a list of results, from one set of trajectories where the model allows.
    With `integrals`, each result also has Ω(l,s), A*, B* and C*; with `drag`, the drag tensor; and with
    `pressure_Pa`, the mobility K at that pressure, corrected for an ion too large to be free-molecular.

    >>> from iondrift import Sphere
    >>> ccs(Sphere(radius_A=5, mass_Da=120), gas="He")
    CrossSection('sphere' in He at 298 K, tm: 78.54 ± 0.00 Å²)
    """
    given = default_temperature_K(ion) if temperature_K is None else temperature_K
    temperatures = numbers("temperature", given, COLDEST_K, HOTTEST_GAS_K, "K")
    extras = _Extras(integrals, drag, None if pressure_Pa is None else number("pressure", pressure_Pa, 1e-3, 1e8, "Pa"))
    study = Study.start(ion, float(temperatures[0]), options)
    if study.sample or any(table.scatterer.temperature_bound for table in study.all_tables):
        studies = [study, *(Study.start(ion, float(temperature), options) for temperature in temperatures[1:])]
        results = [_converged(one, temperatures[i : i + 1], extras)[0] for i, one in enumerate(studies)]
    else:
        results = _converged(study, temperatures, extras)
    emit(warning for result in results for warning in result.warnings)
    return results if np.ndim(given) else results[0]
