"""Fit a force field to measured cross sections or mobilities."""

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from iondrift.compute.threads import thread_count
from iondrift.core import documents
from iondrift.core.checks import number, whole_number
from iondrift.core.errors import emit, unique
from iondrift.core.records import Record, internal
from iondrift.core.units import Array
from iondrift.core.version import VERSION
from iondrift.fitting.cases import Case, read_measurements
from iondrift.fitting.optimiser import Calculator, Solution, optimise
from iondrift.fitting.parameters import Space
from iondrift.io.atomic import check_writable, writing
from iondrift.io.tables.table import TableSource
from iondrift.model.forcefield import ForceField, forcefield_from_document, load_forcefield

_FEWEST_IONS = 5  # that must hold an element for it to count as fitted, unless the data determines it


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ForceFieldFit(Record):
    """The errors are mean absolute errors, in percent. A left-out error needs two molecules or more."""

    name: str
    gas: str
    ions: int
    molecules: int
    start_error_percent: float
    fitted_error_percent: float
    left_out_error_percent: float | None
    left_out_bias_percent: float | None
    parameters: tuple[dict[str, Any], ...]
    points: tuple[dict[str, Any], ...]  # one for each measurement
    warnings: tuple[str, ...]
    failures: tuple[tuple[str, str], ...] = internal(())  # rows that gave no ion, and why
    forcefield: ForceField = internal()

    def save(self, path: str | Path) -> None:
        """Write the force field, with where it came from, as TOML."""
        check_writable(path := Path(path), [".toml"])
        with writing(path) as temporary:
            temporary.write_text(tomli_w.dumps(self.forcefield.document), encoding="utf-8")

    def to_dataframe(self) -> Any:
        import pandas as pd

        return pd.DataFrame(self.points)


def _percent(misses: Array) -> Array:
    return 100 * np.expm1(misses)


def _points(cases: list[Case], solution: Solution) -> tuple[dict[str, Any], ...]:
    points: list[dict[str, Any]] = []
    for case in cases:
        key = "ccs_A2" if case.field_Td is None else "k0_cm2_per_Vs"
        for place, measured in enumerate(case.measured.tolist()):
            row, left_out = len(points), solution.left_out_misses
            point = {"name": case.name, "temperature_K": case.temperature_K}
            point |= {} if case.field_Td is None else {"field_Td": float(case.field_Td[place])}
            point |= {f"measured_{key}": measured, key: measured * float(np.exp(solution.misses[row]))}
            point |= {"deviation_percent": float(_percent(solution.misses[row]))}
            points.append(point | {"left_out_percent": None if left_out is None else float(_percent(left_out[row]))})
    return tuple(points)


def _parameters(space: Space, solution: Solution) -> tuple[dict[str, Any], ...]:
    columns = (space.values(0 * solution.moves), space.values(solution.moves), solution.errors, solution.determined)
    return tuple(
        {
            "element": one.owner,
            "term": one.key,
            "start": start,
            "value": value,
            "error": value * error,
            "determined": sure,
        }
        for one, start, value, error, sure in zip(
            space.parameters, *(column.tolist() for column in columns), strict=True
        )
    )


def fit_forcefield(
    table: TableSource,
    *,
    gas: str | Path | None = None,
    forcefield: str | Path | ForceField = "iondrift",
    elements: Sequence[str] | None = None,
    form: str | None = None,
    temperature_K: float | None = None,
    structures: str | Path | None = None,
    prepared: str | Path | None = None,
    name: str = "fitted",
    precision_percent: float = 0.5,
    seed: int = 0,
    threads: int | None = None,
    progress: Callable[[float], None] | None = None,
) -> ForceFieldFit:
    """Move the parameters of `forcefield` for one gas until it fits a table. See docs/forcefields.md.

    The table's files are looked for in the folder `structures`, and the ions made from its SMILES are
    kept in the folder `prepared`.
    """
    start, report = (
        forcefield if isinstance(forcefield, ForceField) else load_forcefield(forcefield),
        progress or (lambda done: None),
    )
    precision, seed = number("precision", precision_percent, 0.02, 5, "percent"), whole_number("seed", seed, 0, 2**63)
    data = read_measurements(
        table,
        gas=gas,
        temperature_K=temperature_K,
        structures=Path(structures) if structures else None,
        folder=Path(prepared) if prepared else None,
        threads=thread_count(threads),
        progress=lambda done: report(0.3 * done),
    )
    space = Space(start, data.gas, data.cases, list(elements) if elements else None, form)
    calculator = Calculator(data.cases, space, gas or data.gas.name, precision, seed, thread_count(threads))
    solution = optimise(calculator, lambda done: report(0.3 + 0.7 * done))

    loose = [
        f"{one.owner} {one.key}" for one, sure in zip(space.parameters, solution.determined, strict=True) if not sure
    ]
    notes = [*data.notes, *(f"{case.name}: {note}" for case in data.cases for note in case.ion.warnings)]
    notes += [f"The data cannot determine {', '.join(loose)} singly, so they lean on their starting values."] * bool(
        loose
    )
    notes += ["The fit had not settled when it stopped. Fit again from its result."] * (not solution.settled)
    left_out = None if solution.left_out_misses is None else _percent(solution.left_out_misses)
    summary: dict[str, Any] = {
        "ions": len(data.cases),
        "molecules": len({case.molecule for case in data.cases}),
        "start_error_percent": float(np.abs(_percent(solution.start_misses)).mean()),
        "fitted_error_percent": float(np.abs(_percent(solution.misses)).mean()),
        "left_out_error_percent": None if left_out is None else float(np.abs(left_out).mean()),
        "left_out_bias_percent": None if left_out is None else float(left_out.mean()),
    }
    measured = np.concatenate([case.measured for case in data.cases])
    origin = {"table": Path(table).name if isinstance(table, str | Path) else "given in Python", "start": start.name}
    origin |= {"values_sha256": hashlib.sha256(measured.tobytes()).hexdigest(), "program": f"iondrift {VERSION}"}
    facts = {key: round(value, 2) for key, value in summary.items() if value is not None}
    tested = solution.determined | (space.used.sum(axis=0) >= _FEWEST_IONS)
    document = space.document(solution.moves, tested)
    document |= {"format": documents.FORMAT, "name": name}
    document.pop("scope", None)
    record = {**origin, **facts, "precision_percent": precision, "seed": seed, "undetermined": loose}
    document["provenance"] = document.get("provenance", {}) | {data.gas.name: record}
    emit(notes)
    return ForceFieldFit(
        name=name,
        gas=data.gas.name,
        parameters=_parameters(space, solution),
        points=_points(data.cases, solution),
        warnings=unique(notes),
        failures=tuple(data.failures),
        forcefield=forcefield_from_document(document),
        **summary,
    )
