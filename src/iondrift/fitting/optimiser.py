"""Gauss-Newton on trajectory calculations.

A Jacobian costs hundreds of runs, so each one serves as a linear model that SciPy minimises. A move is the logarithm
of a parameter's ratio to its start, and a miss is ln(calculated / measured).
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from iondrift.core.progress import Progress
from iondrift.core.units import Array
from iondrift.fitting.calculator import Calculator, Slopes
from iondrift.fitting.sampled_jacobian import SAMPLE, sampled_slopes

_MOST_ROUNDS = 20
_TRUST = 1.5  # steps: the farthest that a parameter goes in one round
_STALE = 2.5  # steps: how far it may go before the slopes are taken again
_FEWEST_FOR_OUTLIERS = 5
_MOST_FOLDS = 100  # beyond so many molecules, several are left out together
_SURE = 0.7  # a parameter is determined if the data shrinks its doubt to this part
_DEVIATION_PER_MEAN_MISS = 1.2533  # √(π/2), for a normal distribution


class Solution(NamedTuple):
    moves: Array
    errors: Array  # of the moves
    determined: Array
    start_misses: Array
    misses: Array
    left_out_misses: Array | None  # each with the parameters that the other molecules give
    settled: bool


class _Objective(NamedTuple):
    doubts: Array
    scatter: float
    robust: bool  # misses beyond the scatter count less, since a table of many ions holds some wrong isomers

    def residuals(self, misses: Array, moves: Array) -> Array:
        scores = misses / self.scatter
        if self.robust:  # the squares of these are the soft L1 loss, 2(√(1 + z²) − 1)
            scores = scores * np.sqrt(2 / (1 + np.sqrt(1 + scores * scores)))
        return np.concatenate([scores, moves / self.doubts])

    def cost(self, misses: Array, moves: Array) -> float:
        return float((self.residuals(misses, moves) ** 2).sum())

    def best_moves(self, misses: Array, slopes: Array, moves: Array, reach: Array) -> Array:
        """The minimum of the linear model, within `reach` of `moves`."""

        def residuals_at(trial: Array) -> Array:
            return self.residuals(misses + slopes @ (trial - moves), trial)

        return least_squares(residuals_at, moves, bounds=(moves - reach, moves + reach), x_scale=self.doubts).x


class _Jacobian:
    """Each case's slopes, which are kept until the parameters that it depends on have moved too far."""

    def __init__(self, calculator: Calculator) -> None:
        self._calculator = calculator
        self._slopes: dict[int, Slopes] = {}
        self._taken_at: dict[int, Array] = {}

    def _is_stale(self, case: int, moves: Array, allowed_steps: float) -> bool:
        if case not in self._taken_at:
            return True
        space = self._calculator.space
        too_far = np.abs(moves - self._taken_at[case]) > allowed_steps * space.steps
        return bool((too_far & space.used[case]).any())

    def near(self, moves: Array, allowed_steps: float, progress: Progress) -> Slopes:
        """The slopes of every measurement."""
        cases = range(len(self._calculator.cases))
        stale = [case for case in cases if self._is_stale(case, moves, allowed_steps)]
        alike = [case for case in cases if self._calculator.cases[case].field_Td is None]
        if len(set(alike) & set(stale)) > 3 * SAMPLE and self._calculator.space.is_by_element:
            self._slopes |= zip(alike, sampled_slopes(self._calculator, alike, moves, progress), strict=True)
            self._taken_at |= dict.fromkeys(alike, moves)
            stale = [case for case in stale if case not in alike]
        for done, case in enumerate(stale):
            progress(done / len(stale))
            self._slopes[case] = self._calculator.slopes(case, moves)
            self._taken_at[case] = moves
        values = np.concatenate([self._slopes[case].values for case in cases])
        errors = np.concatenate([self._slopes[case].errors for case in cases])
        return Slopes(values, errors)


def _rms(values: Array) -> float:
    return float(np.sqrt(np.mean(values**2)))


def _unexplained(misses: Array, slopes: Array, moves: Array, doubts: Array, least: float) -> float:
    """The scatter that no move can remove. A bias that the fit will cure must not pass for noise."""
    scaled = slopes * doubts
    at_start = misses - slopes @ moves
    scatter = least
    for _ in range(20):  # the scatter sets how far the linear model may go, which sets the scatter
        solver = np.linalg.solve(scaled.T @ scaled + scatter**2 * np.eye(len(moves)), scaled.T)
        remaining = at_start - scaled @ (solver @ at_start)
        freedom = max(1 - np.trace(solver @ scaled) / len(misses), 0.1)  # its degrees, for each measurement
        mean_miss = float(np.abs(remaining / np.sqrt(freedom)).mean())
        scatter = max(_DEVIATION_PER_MEAN_MISS * mean_miss, least)
    return scatter


def _left_out_misses(
    calculator: Calculator, objective: _Objective, misses: Array, slopes: Array, moves: Array
) -> Array | None:
    """The misses with each molecule left out of the linear model in turn. None if there is only one."""
    names, molecule_of_case = np.unique([case.molecule for case in calculator.cases], return_inverse=True)
    if len(names) < 2:
        return None
    molecule_of_case %= _MOST_FOLDS
    molecule_of_row = np.repeat(molecule_of_case, [len(case.measured) for case in calculator.cases])
    reach = 2 * calculator.space.steps
    with_all = objective.best_moves(misses, slopes, moves, reach)
    without = []
    for molecule in range(min(len(names), _MOST_FOLDS)):
        others = molecule_of_row != molecule
        without.append(objective.best_moves(misses[others], slopes[others], moves, reach))
    # Subtracting the step that all the data asks for leaves only what the molecule itself had changed.
    moves_by_molecule = moves + np.array(without) - with_all
    return calculator.misses(moves_by_molecule[molecule_of_case])


def _doubt_left(slopes: Slopes, objective: _Objective) -> Array:
    """Each parameter's standard error, as a part of its doubt before the fit."""
    scaled = slopes.values * objective.doubts / objective.scatter
    noise = slopes.errors * objective.doubts / objective.scatter
    # Noise in the slopes looks like information, so its share is taken off.
    information = scaled.T @ scaled - np.diag((noise**2).sum(axis=0))
    strengths, directions = np.linalg.eigh(information)
    variances = 1 / (1 + strengths.clip(0))
    return np.sqrt(directions**2 @ variances)


def _within_round(progress: Progress, rounds_done: int) -> Progress:
    """The number of rounds is not known, so each takes half of what is left."""
    return lambda done: progress(1 - 0.5 ** (rounds_done + done))


def optimise(calculator: Calculator, progress: Progress) -> Solution:
    steps = calculator.space.steps
    doubts = calculator.space.doubts
    noise = calculator.run.precision_percent / 100
    robust = len(calculator.cases) >= _FEWEST_FOR_OUTLIERS
    jacobian = _Jacobian(calculator)

    moves = np.zeros(len(steps))
    start_misses = calculator.misses(moves)
    misses = start_misses
    reach = _TRUST * steps
    allowed_steps = _STALE
    for rounds_done in range(_MOST_ROUNDS):
        slopes = jacobian.near(moves, allowed_steps, _within_round(progress, rounds_done))
        scatter = _unexplained(misses, slopes.values, moves, doubts, noise)
        objective = _Objective(doubts, scatter, robust)
        trial = objective.best_moves(misses, slopes.values, moves, reach)
        expected_change = slopes.values @ (trial - moves)
        settled = _rms(expected_change) < 0.25 * max(noise, 0.25 * scatter)
        if settled:
            break
        tried = calculator.misses(trial)
        # If the linear model was out by more than noise explains, any move calls for new slopes.
        surprise = _rms(tried - misses - expected_change)
        allowed_steps = 0.0 if surprise > 2 * noise else _STALE
        if objective.cost(tried, trial) < objective.cost(misses, moves):
            moves = trial
            misses = tried
            reach = np.minimum(2 * reach, _TRUST * steps)
        else:
            steps_tried = np.abs((trial - moves) / steps).max()
            reach = 0.4 * np.minimum(reach, steps * steps_tried)

    doubt_left = _doubt_left(slopes, objective)
    return Solution(
        moves=moves,
        errors=doubt_left * doubts,
        determined=doubt_left < _SURE,
        start_misses=start_misses,
        misses=misses,
        left_out_misses=_left_out_misses(calculator, objective, misses, slopes.values, moves),
        settled=settled,
    )
