"""Fit a force field to measured cross sections or mobilities."""

import hashlib
from dataclasses import replace
from pathlib import Path

import numpy as np

from iondrift.core.errors import unique
from iondrift.core.progress import stretch
from iondrift.core.records import JsonObject
from iondrift.core.units import Array
from iondrift.core.version import VERSION
from iondrift.fitting.calculator import Calculator
from iondrift.fitting.cases import Case, Measurements, read_measurements
from iondrift.fitting.optimiser import Solution, optimise
from iondrift.fitting.parameters import Space
from iondrift.fitting.result import CcsPoint, FittedParameter, ForceFieldFit, MobilityPoint
from iondrift.fitting.settings import FitSettings
from iondrift.forcefields.loading import forcefield_from_document
from iondrift.io.tables.table import TableSource
from iondrift.model.ensemble import conformers_of
from iondrift.model.forcefield import ForceField
from iondrift.model.forcefield_document import FORMAT
from iondrift.model.gas import Mixture
from iondrift.model.settings import Model, Run
from iondrift.transport.parent_gas import parent_gas_warnings

_FEWEST_IONS = 5  # that must hold an element for it to count as fitted, unless the data determines it
_READING_SHARE = 0.3  # of the progress


def _percent(misses: Array) -> Array:
    return 100 * np.expm1(misses)


def _mean_error_percent(misses: Array) -> float:
    return float(np.abs(_percent(misses)).mean())


def _point(case: Case, place: int, miss: Array, left_out_miss: Array | None) -> CcsPoint | MobilityPoint:
    """For the measurement at `place` among those of the case."""
    measured = float(case.measured[place])
    calculated = measured * float(np.exp(miss))
    deviation_percent = float(_percent(miss))
    left_out_percent = None if left_out_miss is None else float(_percent(left_out_miss))
    if case.field_Td is None:
        return CcsPoint(
            name=case.name,
            temperature_K=case.temperature_K,
            measured_ccs_A2=measured,
            ccs_A2=calculated,
            deviation_percent=deviation_percent,
            left_out_percent=left_out_percent,
        )
    return MobilityPoint(
        name=case.name,
        temperature_K=case.temperature_K,
        field_Td=float(case.field_Td[place]),
        measured_k0_cm2_per_Vs=measured,
        k0_cm2_per_Vs=calculated,
        deviation_percent=deviation_percent,
        left_out_percent=left_out_percent,
    )


def _points(cases: list[Case], solution: Solution) -> tuple[CcsPoint | MobilityPoint, ...]:
    measurements = [(case, place) for case in cases for place in range(len(case.measured))]
    points = []
    for row, (case, place) in enumerate(measurements):
        left_out_miss = None if solution.left_out_misses is None else solution.left_out_misses[row]
        points.append(_point(case, place, solution.misses[row], left_out_miss))
    return tuple(points)


def _parameters(space: Space, solution: Solution) -> tuple[FittedParameter, ...]:
    starts = space.values(np.zeros(len(space.parameters)))
    values = space.values(solution.moves)
    return tuple(
        FittedParameter(
            element=parameter.owner,
            term=parameter.key,
            start=float(starts[index]),
            value=float(values[index]),
            error=float(solution.errors[index] * (1 if parameter.is_added else values[index])),
            determined=bool(solution.determined[index]),
        )
        for index, parameter in enumerate(space.parameters)
    )


def _warnings(data: Measurements, undetermined: list[str], solution: Solution) -> tuple[str, ...]:
    warnings = list(data.warnings)
    for case in data.cases:
        doubts = parent_gas_warnings(conformers_of(case.ion)[0], [data.gas])
        warnings += [f"{case.name}: {warning}" for warning in (*case.ion.warnings, *doubts)]
    if undetermined:
        names = ", ".join(undetermined)
        warnings.append(f"The data cannot determine {names} singly, so they lean on their starting values.")
    if not solution.settled:
        warnings.append("The fit had not settled when it stopped. Fit again from its result.")
    return unique(warnings)


def _origin(source: TableSource, cases: list[Case], start: ForceField) -> dict[str, str]:
    measured = np.concatenate([case.measured for case in cases])
    return {
        "table": Path(source).name if isinstance(source, str | Path) else "given in Python",
        "start": start.name,
        "values_sha256": hashlib.sha256(measured.tobytes()).hexdigest(),
        "program": f"iondrift {VERSION}",
    }


def _forcefield(space: Space, solution: Solution, name: str, provenance: JsonObject) -> ForceField:
    well_represented = space.used.sum(axis=0) >= _FEWEST_IONS
    document = space.document(solution.moves, tested=solution.determined | well_represented)
    document |= {"format": FORMAT, "name": name}
    document.pop("scope", None)
    document["provenance"] = document.get("provenance", {}) | {space.gas.name: provenance}
    return forcefield_from_document(document)


def fit_table(source: TableSource, settings: FitSettings, run: Run) -> ForceFieldFit:
    """Move the starting force field's parameters for one gas until it fits a table."""
    data = read_measurements(source, settings, replace(run, progress=stretch(run.progress, 0, _READING_SHARE)))
    space = Space(settings, data.gas, data.cases)
    model = Model(gas=Mixture.pure(data.gas))
    calculator = Calculator(data.cases, space, model, run)
    solution = optimise(calculator, stretch(run.progress, _READING_SHARE, 1))

    parameters = _parameters(space, solution)
    undetermined = [f"{one['element']} {one['term']}" for one in parameters if not one["determined"]]
    left_out = solution.left_out_misses
    fit = ForceFieldFit(
        name=settings.name,
        gas=data.gas.name,
        ions=len(data.cases),
        molecules=len({case.molecule for case in data.cases}),
        start_error_percent=_mean_error_percent(solution.start_misses),
        fitted_error_percent=_mean_error_percent(solution.misses),
        left_out_error_percent=None if left_out is None else _mean_error_percent(left_out),
        left_out_bias_percent=None if left_out is None else float(_percent(left_out).mean()),
        parameters=parameters,
        points=_points(data.cases, solution),
        warnings=_warnings(data, undetermined, solution),
        failures=tuple(data.failures),
    )
    figures = {key: round(value, 2) for key, value in fit.to_dict().items() if isinstance(value, int | float)}
    provenance = {
        **_origin(source, data.cases, settings.start),
        **figures,
        "precision_percent": run.precision_percent,
        "seed": run.seed,
        "undetermined": undetermined,
    }
    return replace(fit, forcefield=_forcefield(space, solution, settings.name, provenance))
