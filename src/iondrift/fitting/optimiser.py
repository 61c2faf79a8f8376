"""A Gauss-Newton fit with a trust region, on trajectory calculations.

A Jacobian costs hundreds of runs, so each one serves as a linear model that SciPy minimises. An offset is the
logarithm of a parameter's ratio to its start, and a residual is ln(calculated / measured).
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from iondrift.core.progress import Progress
from iondrift.core.units import Array
from iondrift.fitting.residuals import Evaluator, Jacobian
from iondrift.fitting.sampled_jacobian import SAMPLE, sampled_jacobians

_MOST_ITERATIONS = 20
_TRUST_STEPS = 1.5  # difference steps: the farthest that a parameter goes in one iteration
_STALE_STEPS = 2.5  # difference steps: how far it may go before the Jacobian is calculated again
_FEWEST_FOR_OUTLIERS = 5
_MOST_FOLDS = 100  # beyond so many molecules, several are left out together
_DETERMINED = 0.7  # a parameter is determined if the data narrows its prior to this fraction
_DEVIATION_PER_MEAN_RESIDUAL = 1.2533  # √(π/2), for a normal distribution


class Solution(NamedTuple):
    """The fitted offsets with their errors, and the residuals before and after the fit."""

    offsets: Array
    errors: Array  # of the offsets
    determined: Array
    start_residuals: Array
    residuals: Array
    left_out_residuals: Array | None  # each with the parameters that the other molecules give
    has_converged: bool


class _Objective(NamedTuple):
    """What a fit minimises: the squared residuals over their scatter, plus a Gaussian prior on each offset."""

    prior_widths: Array
    scatter: float
    robust: bool  # residuals beyond the scatter count less, since a table of many ions holds some wrong isomers

    def weighted_residuals(self, residuals: Array, offsets: Array) -> Array:
        """The terms whose squares add up to the objective: one for each measurement, then one for each prior."""
        scores = residuals / self.scatter
        if self.robust:  # the squares of these are the soft L1 loss, 2(√(1 + z²) − 1)
            scores = scores * np.sqrt(2 / (1 + np.sqrt(1 + scores * scores)))
        return np.concatenate([scores, offsets / self.prior_widths])

    def cost(self, residuals: Array, offsets: Array) -> float:
        """The value of the objective."""
        return float((self.weighted_residuals(residuals, offsets) ** 2).sum())

    def best_offsets(self, residuals: Array, jacobian: Array, offsets: Array, trust_radius: Array) -> Array:
        """The offsets that best fit the linearised residuals and the priors, within `trust_radius` of these."""

        def linearised(trial: Array) -> Array:
            """The objective's terms at trial offsets, as the Jacobian predicts them."""
            return self.weighted_residuals(residuals + jacobian @ (trial - offsets), trial)

        return least_squares(
            linearised, offsets, bounds=(offsets - trust_radius, offsets + trust_radius), x_scale=self.prior_widths
        ).x


class _JacobianCache:
    """Each case's Jacobian, kept until the parameters that the case depends on have moved too far."""

    def __init__(self, evaluator: Evaluator) -> None:
        self._evaluator = evaluator
        self._jacobians: dict[int, Jacobian] = {}
        self._taken_at: dict[int, Array] = {}

    def _is_stale(self, case: int, offsets: Array, allowed_steps: float) -> bool:
        """Whether a case's Jacobian is missing, or was calculated at offsets that are too far from these."""
        if case not in self._taken_at:
            return True
        space = self._evaluator.space
        too_far = np.abs(offsets - self._taken_at[case]) > allowed_steps * space.difference_steps
        return bool((too_far & space.used[case]).any())

    def at(self, offsets: Array, allowed_steps: float, progress: Progress) -> Jacobian:
        """The Jacobian of all the measurements at these offsets. Only the stale cases are calculated again."""
        cases = range(len(self._evaluator.cases))
        stale = [case for case in cases if self._is_stale(case, offsets, allowed_steps)]
        alike = [case for case in cases if self._evaluator.cases[case].field_Td is None]
        if len(set(alike) & set(stale)) > 3 * SAMPLE and self._evaluator.space.is_by_element:
            self._jacobians |= zip(alike, sampled_jacobians(self._evaluator, alike, offsets, progress), strict=True)
            self._taken_at |= dict.fromkeys(alike, offsets)
            stale = [case for case in stale if case not in alike]
        for done, case in enumerate(stale):
            progress(done / len(stale))
            self._jacobians[case] = self._evaluator.jacobian(case, offsets)
            self._taken_at[case] = offsets
        values = np.concatenate([self._jacobians[case].values for case in cases])
        errors = np.concatenate([self._jacobians[case].errors for case in cases])
        return Jacobian(values, errors)


def _rms(values: Array) -> float:
    """The root mean square."""
    return float(np.sqrt(np.mean(values**2)))


def _unexplained_scatter(residuals: Array, jacobian: Array, offsets: Array, prior_widths: Array, least: float) -> float:
    """Estimate the scatter of the residuals that no change of the parameters can remove, at least `least`.

    A bias that the fit will cure must not pass for noise.
    """
    scaled = jacobian * prior_widths
    at_start = residuals - jacobian @ offsets
    scatter = least
    for _ in range(20):  # the scatter sets how far the linear model may go, which sets the scatter
        solver = np.linalg.solve(scaled.T @ scaled + scatter**2 * np.eye(len(offsets)), scaled.T)
        remaining = at_start - scaled @ (solver @ at_start)
        freedom = max(1 - np.trace(solver @ scaled) / len(residuals), 0.1)  # degrees of freedom for each measurement
        mean_residual = float(np.abs(remaining / np.sqrt(freedom)).mean())
        scatter = max(_DEVIATION_PER_MEAN_RESIDUAL * mean_residual, least)
    return scatter


def _left_out_residuals(
    evaluator: Evaluator, objective: _Objective, residuals: Array, jacobian: Array, offsets: Array
) -> Array | None:
    """Cross-validate: each molecule's residuals with the offsets that the other molecules give.

    Those offsets come from the linear model. None if there is only one molecule.
    """
    names, molecule_of_case = np.unique([case.molecule for case in evaluator.cases], return_inverse=True)
    if len(names) < 2:
        return None
    molecule_of_case %= _MOST_FOLDS
    molecule_of_row = np.repeat(molecule_of_case, [len(case.measured) for case in evaluator.cases])
    trust_radius = 2 * evaluator.space.difference_steps
    with_all = objective.best_offsets(residuals, jacobian, offsets, trust_radius)
    without = []
    for molecule in range(min(len(names), _MOST_FOLDS)):
        others = molecule_of_row != molecule
        without.append(objective.best_offsets(residuals[others], jacobian[others], offsets, trust_radius))
    # Subtracting the step that all the data asks for leaves only what the molecule itself had changed.
    offsets_by_molecule = offsets + np.array(without) - with_all
    return evaluator.residuals(offsets_by_molecule[molecule_of_case])


def _posterior_over_prior(jacobian: Jacobian, objective: _Objective) -> Array:
    """Each offset's standard error after the fit, as a fraction of its prior's width."""
    scaled = jacobian.values * objective.prior_widths / objective.scatter
    noise = jacobian.errors * objective.prior_widths / objective.scatter
    # Noise in the Jacobian looks like information, so its share is taken off.
    information = scaled.T @ scaled - np.diag((noise**2).sum(axis=0))
    strengths, directions = np.linalg.eigh(information)
    variances = 1 / (1 + strengths.clip(0))
    return np.sqrt(directions**2 @ variances)


def _iteration_progress(progress: Progress, iteration: int) -> Progress:
    """The progress within one iteration. Their number is not known, so each takes half of what is left."""
    return lambda done: progress(1 - 0.5 ** (iteration + done))


def optimise(evaluator: Evaluator, progress: Progress) -> Solution:
    """Iterate Gauss-Newton steps until the next would change the residuals by less than their noise."""
    difference_steps = evaluator.space.difference_steps
    prior_widths = evaluator.space.prior_widths
    noise = evaluator.run.precision_percent / 100
    robust = len(evaluator.cases) >= _FEWEST_FOR_OUTLIERS
    jacobians = _JacobianCache(evaluator)

    offsets = np.zeros(len(difference_steps))
    start_residuals = evaluator.residuals(offsets)
    residuals = start_residuals
    trust_radius = _TRUST_STEPS * difference_steps
    allowed_steps = _STALE_STEPS
    for iteration in range(_MOST_ITERATIONS):
        jacobian = jacobians.at(offsets, allowed_steps, _iteration_progress(progress, iteration))
        scatter = _unexplained_scatter(residuals, jacobian.values, offsets, prior_widths, noise)
        objective = _Objective(prior_widths, scatter, robust)
        trial = objective.best_offsets(residuals, jacobian.values, offsets, trust_radius)
        expected_change = jacobian.values @ (trial - offsets)
        has_converged = _rms(expected_change) < 0.25 * max(noise, 0.25 * scatter)
        if has_converged:
            break
        tried = evaluator.residuals(trial)
        # If the linear model was out by more than noise explains, any further step calls for a new Jacobian.
        linearisation_error = _rms(tried - residuals - expected_change)
        allowed_steps = 0.0 if linearisation_error > 2 * noise else _STALE_STEPS
        if objective.cost(tried, trial) < objective.cost(residuals, offsets):
            offsets = trial
            residuals = tried
            trust_radius = np.minimum(2 * trust_radius, _TRUST_STEPS * difference_steps)
        else:
            steps_tried = np.abs((trial - offsets) / difference_steps).max()
            trust_radius = 0.4 * np.minimum(trust_radius, difference_steps * steps_tried)

    relative_widths = _posterior_over_prior(jacobian, objective)
    return Solution(
        offsets=offsets,
        errors=relative_widths * prior_widths,
        determined=relative_widths < _DETERMINED,
        start_residuals=start_residuals,
        residuals=residuals,
        left_out_residuals=_left_out_residuals(evaluator, objective, residuals, jacobian.values, offsets),
        has_converged=has_converged,
    )
