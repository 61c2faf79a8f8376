"""The calculated side of a fit: each case's misses and slopes, from trajectories.

Every evaluation of a case uses the same rays, so a change of parameters is not hidden by new noise.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from iondrift.core.sampled import standard_error
from iondrift.core.units import Array
from iondrift.fitting.cases import Case
from iondrift.fitting.parameters import Space
from iondrift.model.forcefield import ForceField
from iondrift.model.settings import Model, Run
from iondrift.prepare.parallel import in_parallel
from iondrift.transport.curves.prediction import MobilityPredictor
from iondrift.transport.study import Study
from iondrift.transport.theories.theory import Theory
from iondrift.transport.zero_field.cross_section import conformer_rows, mean_rows

_RAYS_AT_ONE_PERCENT = 5000
_SLOPE_SHARE = 0.3  # of those rays
_FEWEST_RAYS = 3072


class _Task(NamedTuple):
    case: int  # its place among the cases
    moves: Array


class Slopes(NamedTuple):
    """Of ln(calculated) against the moves, each as (measurement, parameter)."""

    values: Array
    errors: Array


def _ccs_rows(study: Study, case: Case, rays: float) -> Array:
    at_K = np.array([case.temperature_K])
    weights = study.weights(case.temperature_K)
    study.grow([at_K], weights, rays)
    rows = mean_rows(conformer_rows(study, at_K), weights[:, None])
    return rows.repeat(len(case.measured), axis=1)


def _k0_rows(study: Study, temperature_K: float, field_Td: Array, rays: float) -> Array:
    predictor = MobilityPredictor(study, Theory(), temperature_K)
    distinct_Td, places = np.unique(field_Td, return_inverse=True)
    study.grow(predictor.temperatures(np.append(0, distinct_Td)), study.weights(temperature_K), rays)
    k0, _ = predictor.mean(predictor.theory, distinct_Td)
    return k0[:, places]


@dataclass(frozen=True)
class Calculator:
    cases: list[Case]
    space: Space
    model: Model  # all but the force field, which the moves give
    run: Run

    def _log_rows(self, task: _Task, rough: bool, threads: int) -> Array:
        """(row, measurement). A rough value is for slopes: fewer rays, and the chief conformer alone."""
        case = self.cases[task.case]
        ion = case.dominant if rough else case.ion
        rays = _RAYS_AT_ONE_PERCENT / self.run.precision_percent**2
        if rough:
            rays *= _SLOPE_SHARE
        rays = max(rays, _FEWEST_RAYS)
        # Each case has two seeds of its own, the second for its rough values.
        seed = 2 * (self.run.seed * len(self.cases) + task.case) + int(rough)
        model = replace(self.model, forcefield=ForceField(self.space.document(task.moves)))
        study = Study.start(ion, case.temperature_K, model, Run(seed=seed % 2**63, threads=threads))
        if case.field_Td is None:
            return np.log(_ccs_rows(study, case, rays))
        return np.log(_k0_rows(study, case.temperature_K, case.field_Td, rays))

    def _each(self, tasks: list[_Task], *, rough: bool) -> list[Array]:
        threads = self.run.workers.threads
        within_a_task = 1 if len(tasks) >= threads else threads
        return in_parallel(lambda task: self._log_rows(task, rough, within_a_task), tasks, threads)

    def misses(self, moves: Array) -> Array:
        """ln(calculated / measured), for one set of moves or for one a case."""
        moves_by_case = np.broadcast_to(moves, (len(self.cases), len(self.space.parameters)))
        found = self._each([_Task(index, own) for index, own in enumerate(moves_by_case)], rough=False)
        return np.concatenate([rows[0] - np.log(case.measured) for rows, case in zip(found, self.cases, strict=True)])

    def slopes(self, index: int, moves: Array) -> Slopes:
        """One case's central differences."""
        used = np.flatnonzero(self.space.used[index])
        steps = self.space.steps
        tasks = []
        for shift in np.diag(steps)[used]:
            tasks += [_Task(index, moves + shift), _Task(index, moves - shift)]
        found = self._each(tasks, rough=True)
        values, errors = np.zeros((2, len(self.cases[index].measured), len(moves)))
        for parameter, up, down in zip(used, found[::2], found[1::2], strict=True):
            rows = (up - down) / (2 * steps[parameter])
            values[:, parameter] = rows[0]
            errors[:, parameter] = standard_error(rows)
        return Slopes(values, errors)

    def slopes_by(self, parameter: int, cases: list[int], moves: Array) -> Array:
        """One parameter's central difference, for each of some cross sections."""
        shift = np.diag(self.space.steps)[parameter]
        found = self._each([_Task(case, moves + way * shift) for case in cases for way in (1, -1)], rough=True)
        up, down = np.reshape([rows[0, 0] for rows in found], (-1, 2)).T
        return (up - down) / (2 * shift[parameter])
