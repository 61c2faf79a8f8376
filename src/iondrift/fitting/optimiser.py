"""Gauss-Newton on trajectory calculations.

Every evaluation of a case uses the same rays, so a change of parameters is not hidden by new noise.
A Jacobian costs hundreds of runs, so each one serves as a linear model that SciPy minimises.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import least_squares

from iondrift.core.sampled import standard_error
from iondrift.core.units import Array
from iondrift.fitting.cases import Case
from iondrift.fitting.parameters import Space
from iondrift.model.ensemble import Ensemble
from iondrift.model.forcefield import ForceField
from iondrift.model.settings import Model, Run
from iondrift.prepare.parallel import in_parallel
from iondrift.transport.curves.prediction import Predictor
from iondrift.transport.study import Study
from iondrift.transport.theories.theory import Theory
from iondrift.transport.zero_field.cross_section import conformer_rows, mean_rows

_RAYS_AT_ONE_PERCENT = 5000
_SLOPE_SHARE, _FEWEST_RAYS = 0.3, 3072
_MOST_ROUNDS, _TRUST, _STALE = 20, 1.5, 2.5  # the last two in units of a parameter's step
_FEWEST_FOR_OUTLIERS = 5
_SURE = 0.7  # a parameter is determined if the data shrinks its doubt to this part


@dataclass
class Calculator:
    cases: list[Case]
    space: Space
    gas: Any  # as the user named it
    precision_percent: float
    seed: int
    threads: int

    def _log_rows(self, index: int, moves: Array, rough: bool, threads: int) -> Array:
        """(row, measurement). A rough value is for slopes: fewer rays, and the chief conformer alone."""
        case, rays = self.cases[index], _RAYS_AT_ONE_PERCENT / self.precision_percent**2
        ion, at_K = case.ion, np.array([case.temperature_K])
        if rough and isinstance(ion, Ensemble):
            ion = ion.conformers[int(ion.weights(case.temperature_K).argmax())]
        seed = (self.seed * 2 * len(self.cases) + 2 * int(index) + rough) % 2**63
        model = Model.load(gas=self.gas, forcefield=ForceField(self.space.document(moves)))
        study = Study.start(ion, case.temperature_K, model, Run(seed=seed, threads=threads))
        rays = max(rays * (_SLOPE_SHARE if rough else 1), _FEWEST_RAYS)
        weights = study.weights(case.temperature_K)
        if case.field_Td is None:
            study.grow([at_K], weights, rays)
            return np.log(mean_rows(conformer_rows(study, at_K), weights[:, None])).repeat(len(case.measured), axis=1)
        predictor, (fields, order) = (
            Predictor(study, Theory(), case.temperature_K),
            np.unique(case.field_Td, return_inverse=True),
        )
        study.grow(predictor.temperatures(np.append(0, fields)), weights, rays)
        return np.log(predictor.mean(predictor.theory, fields)[0][:, order])

    def _each(self, tasks: list[tuple[int, Array]], rough: bool) -> list[Array]:
        inside = 1 if len(tasks) >= self.threads else self.threads
        return in_parallel(lambda task: self._log_rows(*task, rough, inside), tasks, self.threads)

    def misses(self, moves: Array) -> Array:
        """ln(calculated / measured), for one set of moves or for one a case."""
        each = np.broadcast_to(moves, (len(self.cases), len(self.space.parameters)))
        found = self._each(list(enumerate(each)), rough=False)
        return np.concatenate([rows[0] - np.log(case.measured) for rows, case in zip(found, self.cases, strict=True)])

    def slopes(self, index: int, moves: Array) -> Array:
        """(2, measurement, parameter): one case's central differences, and their standard errors."""
        used, steps = np.flatnonzero(self.space.used[index]), np.diag([one.step for one in self.space.parameters])
        found = self._each([(index, moves + sign * steps[k]) for k in used for sign in (1, -1)], rough=True)
        result = np.zeros((2, len(self.cases[index].measured), len(moves)))
        for k, up, down in zip(used, found[::2], found[1::2], strict=True):
            rows = (up - down) / (2 * steps[k, k])
            result[:, :, k] = rows[0], standard_error(rows)
        return result


class Solution(NamedTuple):
    moves: Array
    errors: Array  # of the moves
    determined: Array
    start_misses: Array
    misses: Array
    left_out_misses: Array | None  # each with the parameters that the other molecules give
    settled: bool


def _scatter(misses: Array, least: float) -> float:
    return max(1.2533 * float(np.abs(misses).mean()), least)


def _unexplained(misses: Array, slopes: Array, moves: Array, doubts: Array, least: float) -> float:
    """The scatter that no move can remove. A bias that the fit will cure must not pass for noise."""
    scatter, scaled, at_start = least, slopes * doubts, misses - slopes @ moves
    for _ in range(20):
        solver = np.linalg.solve(scaled.T @ scaled + scatter**2 * np.eye(len(moves)), scaled.T)
        free = max(1 - np.trace(solver @ scaled) / len(misses), 0.1)
        scatter = _scatter((at_start - scaled @ (solver @ at_start)) / np.sqrt(free), least)
    return scatter


class _Objective(NamedTuple):
    doubts: Array
    scatter: float
    robust: bool  # misses beyond the scatter count less, since a table of many ions holds some wrong isomers

    def residuals(self, misses: Array, moves: Array) -> Array:
        z = misses / self.scatter
        return np.concatenate([z * np.sqrt(2 / (1 + np.sqrt(1 + self.robust * z * z))), moves / self.doubts])

    def cost(self, misses: Array, moves: Array) -> float:
        return float((self.residuals(misses, moves) ** 2).sum())

    def best_moves(self, misses: Array, slopes: Array, moves: Array, reach: Array) -> Array:
        """The minimum of the linear model."""
        bounds = (moves - reach, moves + reach)
        return least_squares(
            lambda x: self.residuals(misses + slopes @ (x - moves), x), moves, bounds=bounds, x_scale=self.doubts
        ).x


def optimise(calculator: Calculator, progress: Callable[[float], None]) -> Solution:
    cases, space, noise = calculator.cases, calculator.space, calculator.precision_percent / 100
    steps, doubts = np.array([(parameter.step, parameter.doubt) for parameter in space.parameters]).T
    moves, reach, settled = np.zeros(len(steps)), _TRUST * steps, False
    start = misses = calculator.misses(moves)
    blocks, taken_at = [np.zeros(0)] * len(cases), np.full((len(cases), len(steps)), 1e9)
    allowed = _STALE  # how far the parameters may move before their slopes are taken again
    for done in range(_MOST_ROUNDS):
        stale = np.flatnonzero(((np.abs(moves - taken_at) > allowed * steps) & space.used).any(axis=1) | (done == 0))
        allowed = _STALE
        for count, index in enumerate(stale):
            progress(1 - 0.5 ** (done + count / len(stale)))
            blocks[index], taken_at[index] = calculator.slopes(int(index), moves), moves
        slopes, slope_errors = np.concatenate(blocks, axis=1)
        scatter = _unexplained(misses, slopes, moves, doubts, noise)
        objective = _Objective(doubts, scatter, len(cases) >= _FEWEST_FOR_OUTLIERS)
        trial = objective.best_moves(misses, slopes, moves, reach)
        if settled := bool(np.sqrt(np.mean((slopes @ (trial - moves)) ** 2)) < 0.25 * max(noise, 0.25 * scatter)):
            break
        tried = calculator.misses(trial)
        if np.sqrt(np.mean((tried - misses - slopes @ (trial - moves)) ** 2)) > 2 * noise:
            allowed = 0.0  # the linear model was out by more than noise explains
        if objective.cost(tried, trial) < objective.cost(misses, moves):
            moves, misses = trial, tried
        else:
            reach = 0.4 * np.minimum(reach, steps * np.abs((trial - moves) / steps).max())

    molecules = np.unique([case.molecule for case in cases], return_inverse=True)[1]
    left_out = None
    if molecules.max():
        rows = np.repeat(molecules, [len(case.measured) for case in cases])
        # Subtracting the step that all the data asks for leaves only what the molecule itself had changed.
        whole = objective.best_moves(misses, slopes, moves, 2 * steps)
        without = np.array(
            [
                objective.best_moves(misses[rows != m], slopes[rows != m], moves, 2 * steps)
                for m in range(molecules.max() + 1)
            ]
        )
        left_out = calculator.misses((moves + without - whole)[molecules])
    # Noise in the slopes looks like information, so its share is taken off.
    scaled = slopes * doubts / scatter
    sizes, ways = np.linalg.eigh(scaled.T @ scaled - np.diag(((slope_errors * doubts / scatter) ** 2).sum(axis=0)))
    left = np.sqrt(ways**2 @ (1 / (1 + sizes.clip(0))))
    return Solution(moves, left * doubts, left < _SURE, start, misses, left_out, settled)
