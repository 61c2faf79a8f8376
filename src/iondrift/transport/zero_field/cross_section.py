"""The collision cross section and the zero-field mobility."""

import functools
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from iondrift.core.records import Record
from iondrift.core.sampled import value_and_error
from iondrift.core.units import Array, mason_schamp, reduced_mass_Da
from iondrift.model.ensemble import Ensemble
from iondrift.model.settings import Model, Run
from iondrift.scattering.grid import thermal_nodes, thermal_weights
from iondrift.transport.results import Result, describe
from iondrift.transport.study import Study, Subject
from iondrift.transport.zero_field.drag import DragTensor, drag_tensor, stokes_millikan
from iondrift.transport.zero_field.integrals import (
    HIGHEST_HEATING,
    CollisionIntegrals,
    check_single,
    collision_integrals,
)
from iondrift.transport.zero_field.interval import Interval, interval, missing_interval_warnings
from iondrift.transport.zero_field.protomers import Protomer, protomer_rows, protomer_weights, protomers_of
from iondrift.transport.zero_field.shape import shape_of

_MINOR_ERROR = 2.0  # of a protomer's own CCS, over the precision asked for


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Conformer(Record):
    """One conformer's weight and CCS."""

    conformer: int  # its position in the ensemble, from 1
    weight: float
    ccs_A2: float
    ccs_error_A2: float
    file: str | None = None  # and the energies, for one from a quantum-chemistry output
    energy_eV: float | None = None  # electronic
    relative_energy_eV: float | None = None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CrossSection(Result):
    """A CCS with its standard error. A neutral has no K0.

    For an ensemble, mobilities are averaged and `ccs_spread_A2` is the conformers' weighted deviation.
    From a SMILES, nine measurements in ten are expected between `ccs_low_90_A2` and `ccs_high_90_A2`.
    """

    _SHOWN = ("name", "charge", "method", "ccs_A2", "ccs_low_90_A2", "ccs_high_90_A2", "k0_cm2_per_Vs", "k_cm2_per_Vs")

    smiles: str | None = None  # and the adduct, as they were given
    adduct: str | None = None
    polymer: str | None = None
    repeat_units: int | None = None
    method: str
    ccs_A2: float
    ccs_error_A2: float
    k0_cm2_per_Vs: float | None
    k0_error_cm2_per_Vs: float | None
    ccs_low_90_A2: float | None = None
    ccs_high_90_A2: float | None = None
    ccs_spread_A2: float | None = None
    conformers: tuple[Conformer, ...] = ()
    protomers: tuple[Protomer, ...] = ()
    radius_of_gyration_A: float | None = None  # of a long chain that was built here
    radius_of_gyration_error_A: float | None = None
    globule_fraction: float | None = None  # of its conformers
    mobility_diameter_nm: float | None = None  # of the ion alone
    mobility_diameter_error_nm: float | None = None
    dma_diameter_nm: float | None = None  # with that of a gas molecule, and the same error
    pressure_Pa: float | None = None
    k_cm2_per_Vs: float | None = None
    k_error_cm2_per_Vs: float | None = None
    integrals: CollisionIntegrals | None = None
    drag: DragTensor | None = None

    def __repr__(self) -> str:
        value = f"{self.ccs_A2:.2f} ± {self.ccs_error_A2:.2f} Å²"
        return f"CrossSection({self.name!r} in {self.gas} at {self.temperature_K:g} K, {self.method}: {value})"


def conformer_rows(study: Study, temperatures_K: Array) -> Array:
    """Each conformer's CCS, as (conformer, row, temperature).

    In a mixture the drags add (Blanc's law), and the CCS is the one that gives the same mobility in a
    gas of the mean mass.
    """
    energy_nodes = thermal_nodes(temperatures_K.min() / 30, temperatures_K.max() * 2)
    weights = thermal_weights(energy_nodes, temperatures_K).T
    mixture, mass_Da = study.mixture, study.ion.mass_Da
    in_mean_gas_Da = reduced_mass_Da(mass_Da, mixture.mass_Da)
    drags = [
        fraction * np.sqrt(reduced_mass_Da(mass_Da, gas.mass_Da) / in_mean_gas_Da)
        for fraction, gas in zip(mixture.fractions, mixture.gases, strict=True)
    ]
    omegas = [[table.total_rows(energy_nodes) @ weights for table in row] for row in study.tables]
    return np.einsum("g,cgrt,r->crt", drags, omegas, study.sampling_factor)


def mean_rows(conformers: Array, weights: Array) -> Array:
    """The CCS of the mean mobility, from (conformer, row, temperature) and (conformer, temperature)."""
    return 1 / (weights[:, None] / conformers).sum(axis=0)


class ZeroFieldCcs(Interval):
    """The CCS fields of a result."""

    ccs_A2: float
    ccs_error_A2: float
    ccs_spread_A2: float | None
    conformers: tuple[Conformer, ...]
    protomers: tuple[Protomer, ...]


def zero_field(study: Study, conformers: Array, temperature_K: float) -> ZeroFieldCcs:
    """A result's CCS fields, from each conformer's rows."""
    weights = study.weights(temperature_K)
    ccs_A2, error_A2 = value_and_error(mean_rows(conformers[..., None], weights[:, None])[:, 0])
    whole = ZeroFieldCcs(
        ccs_A2=ccs_A2,
        ccs_error_A2=error_A2,
        **interval(study, temperature_K, ccs_A2, error_A2),
        ccs_spread_A2=None,
        conformers=(),
        protomers=protomers_of(study, conformers, temperature_K),
    )
    ions = study.ion.conformers if isinstance(study.ion, Ensemble) else ()
    if len(weights) == 1 and not (ions and ions[0].job_file):
        return whole
    areas, errors = np.array([value_and_error(rows) for rows in conformers / study.sampling_factor]).T
    scatter = weights @ (areas - weights @ areas) ** 2
    noise = (weights * (1 - weights)) @ errors**2  # of the sampling, which is no part of the spread
    indices = study.sample.indices if study.sample else range(len(weights))
    lowest_eV = min(ion.energy_eV or 0.0 for ion in ions)
    members = []
    for index, weight, area, error, ion in zip(indices, weights, areas, errors, ions, strict=True):
        member = Conformer(
            conformer=int(index) + 1, weight=float(weight), ccs_A2=float(area), ccs_error_A2=float(error)
        )
        if ion.job_file and ion.energy_eV is not None:
            member = replace(member, energy_eV=ion.energy_eV, relative_energy_eV=ion.energy_eV - lowest_eV)
        members.append(replace(member, file=ion.job_file))
    spread_A2 = float(np.sqrt(max(scatter - noise, 0)))
    return whole | {"ccs_spread_A2": spread_A2, "conformers": tuple(members)}


def zero_field_ccs(study: Study, temperature_K: float) -> ZeroFieldCcs:
    """A result's CCS fields, from the study's tables as they are."""
    return zero_field(study, conformer_rows(study, np.array([temperature_K]))[..., 0], temperature_K)


class Extras(NamedTuple):
    """What is wanted besides the CCS."""

    integrals: bool = False
    drag: bool = False
    pressure_Pa: float | None = None


def _result(study: Study, conformers: Array, temperature_K: float, extras: Extras) -> CrossSection:
    area, described = zero_field(study, conformers, temperature_K), describe(study, temperature_K)
    relative_error = area["ccs_error_A2"] / area["ccs_A2"]
    k0 = k0_error = None
    if charge := study.ion.charge:
        reduced_Da = reduced_mass_Da(study.ion.mass_Da, study.mixture.mass_Da)
        k0 = float(mason_schamp(area["ccs_A2"], charge=charge, reduced_Da=reduced_Da, temperature_K=temperature_K))
        k0_error = k0 * area["ccs_error_A2"] / area["ccs_A2"]
    else:
        described["warnings"] += ("The net charge is zero, so there is a cross section but no mobility.",)
    size, warnings = stokes_millikan(study, area["ccs_A2"], relative_error, k0, temperature_K, extras.pressure_Pa)
    described["warnings"] += (*warnings, *missing_interval_warnings(study, temperature_K))
    return CrossSection(
        method=study.settings["method"],
        k0_cm2_per_Vs=k0,
        k0_error_cm2_per_Vs=k0_error,
        integrals=collision_integrals(study, temperature_K) if extras.integrals else None,
        drag=drag_tensor(study, temperature_K) if extras.drag else None,
        **described,
        **area,
        **size,
        **shape_of(study.ion, temperature_K),
    )


def _converge_protomers(study: Study, temperature_K: float) -> None:
    """Grow the tables for each protomer's own CCS, which is shown though a minor one has had few trajectories."""
    each = [weights / weights.sum() for weights in protomer_weights(study, temperature_K).values()]
    at_K = np.array([temperature_K])

    def measure(weights: Array) -> Array:
        return protomer_rows(weights, conformer_rows(study, at_K)[..., 0])

    for weights in each if len(each) > 1 else ():
        study.converge([at_K] * len(study.mixture.gases), weights, functools.partial(measure, weights), _MINOR_ERROR)


def _converged(study: Study, temperatures_K: Array, extras: Extras) -> list[CrossSection]:
    """Grow the tables to the precision, and return a result for each temperature."""
    covered_K = temperatures_K
    if extras.integrals:
        check_single(study)
        covered_K = np.append(temperatures_K, HIGHEST_HEATING * temperatures_K)
    _converge_protomers(study, float(temperatures_K[0]))  # first, since its trajectories count for the whole too
    weights = np.column_stack([study.weights(temperature) for temperature in temperatures_K])
    study.converge(
        [covered_K] * len(study.mixture.gases),
        weights.mean(axis=1),
        lambda: mean_rows(conformer_rows(study, temperatures_K), weights),
    )
    rows = conformer_rows(study, temperatures_K)
    return [_result(study, rows[..., i], float(temperature), extras) for i, temperature in enumerate(temperatures_K)]


def cross_sections(ion: Subject, temperatures_K: Array, extras: Extras, model: Model, run: Run) -> list[CrossSection]:
    """A CrossSection for each temperature, from one set of trajectories where the model allows."""
    study = Study.start(ion, float(temperatures_K[0]), model, run)
    if study.serves_any_temperature:
        return _converged(study, temperatures_K, extras)
    results = _converged(study, temperatures_K[:1], extras)
    for temperature_K in temperatures_K[1:]:
        study = Study.start(ion, float(temperature_K), model, run)
        results += _converged(study, np.array([temperature_K]), extras)
    return results
