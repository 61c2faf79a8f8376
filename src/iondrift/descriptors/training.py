"""Train a model on measurements. Each network leaves out a fifth of the skeletons, which then size the intervals."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from iondrift.core.errors import InputError
from iondrift.core.units import Array
from iondrift.core.version import VERSION
from iondrift.descriptors.examples import TrainingData
from iondrift.descriptors.model import Accuracy, DescriptorModel, Facts
from iondrift.descriptors.network import Network, Schedule, trained, untrained
from iondrift.descriptors.regression import UNIT, Regression, network_inputs, scores
from iondrift.descriptors.scales import Trend, balanced_weights, fit_doubt, fit_trend, instrument_offsets_percent
from iondrift.descriptors.similarity import Fingerprints
from iondrift.model.settings import Run
from iondrift.prepare.parallel import in_parallel

LEAST_MOLECULES = 20

_FOLDS = 5
_FAMILIAR = 5  # an element or an adduct is known once this many molecules have it
_LEAST_SPREAD = 0.03  # of a feature, so that a rare one is not blown up
_RATE, _MOST_STEPS, _FEWEST_STEPS = 2e-3, 14_000, 600
_TUNING_RATE, _TUNING_RIDGE = 1.5e-4, 3000.0
_OTHER_LABORATORY = 1.1  # how much more the misses scatter for a laboratory that the model has not seen


class _Member(NamedTuple):
    network: Network
    trend: Trend
    left_out: Array  # the rows
    values: Array  # of ln CCS, for those


def _without_repeats(measured: TrainingData) -> TrainingData:
    """Collections copy each other's rows. One laboratory's value for one ion counts once."""
    firsts: dict[object, int] = {}
    for row, one in enumerate(measured.examples):
        firsts.setdefault(
            (one.skeleton, one.adduct, one.laboratory, round(one.ccs_A2, 0 if one.laboratory else 6)), row
        )
    return measured.only(firsts.values())


def _familiar(pairs: Iterable[tuple[str, str]]) -> set[str]:
    """Of pairs of a name and a skeleton, the names that come with enough skeletons."""
    counts = Counter(name for name, _ in set(pairs))
    return {name for name, count in counts.items() if count >= _FAMILIAR}


def _distances(measured: TrainingData, folds: Array, start: Regression | None) -> Array:
    """Of each row from the molecules of the other folds."""
    bits, owners = measured.described.bits, measured.described.owners
    own_folds = np.zeros(len(bits), dtype=int)
    own_folds[owners] = folds
    nearest = start.fingerprints.nearest(bits) if start else np.zeros(len(bits))
    for fold in range(_FOLDS):
        others = Fingerprints.of([bits[molecule] for molecule in np.flatnonzero(own_folds != fold)])
        own = np.flatnonzero(own_folds == fold)
        nearest[own] = np.maximum(nearest[own], others.nearest([bits[molecule] for molecule in own]))
    return 1 - nearest[owners]


def _accuracy(misses: Array, usual_misses: Array, distances: Array, weights: Array, widening: float) -> Accuracy:
    """The errors, and the factors of a conformal interval."""
    percent = 100 * np.abs(np.expm1(misses))
    levels = np.minimum(np.array([0.6827, 0.9]) * (1 + 1 / len(misses)), 1)
    factors = np.quantile(np.abs(misses) / usual_misses, levels, weights=weights, method="inverted_cdf")
    return Accuracy(
        median_error_percent=float(np.median(percent)),
        mean_error_percent=float(percent.mean()),
        scale=np.polynomial.polynomial.polyfit(distances + 1e-6 * usual_misses, usual_misses, 1).tolist(),
        factors_68_90=(widening * factors).tolist(),
        farthest=float(np.quantile(distances, 0.99)),
    )


class _Training:
    def __init__(self, measured: TrainingData, start: Regression | None, run: Run) -> None:
        self.examples, self.start, self.run = measured.examples, start, run
        self.log_ccs = np.log([one.ccs_A2 for one in self.examples])
        self.weights = balanced_weights(self.examples)
        features = measured.described.features
        if start:
            self.mean, self.spread = start.mean, start.spread
        else:
            self.mean = np.average(features, axis=0, weights=self.weights)
            variances = np.average((features - self.mean) ** 2, axis=0, weights=self.weights)
            self.spread = np.maximum(np.sqrt(variances), _LEAST_SPREAD)
        self.scaled = scores(features, self.mean, self.spread)
        self.inputs = network_inputs(self.scaled)
        skeletons, owners = np.unique([one.skeleton for one in self.examples], return_inverse=True)
        self.folds = np.random.default_rng(run.seed).permutation(len(skeletons))[owners] % _FOLDS

    def member(self, fold: int) -> _Member:
        random = np.random.default_rng([self.run.seed, fold])
        kept, left_out = np.flatnonzero(self.folds != fold), np.flatnonzero(self.folds == fold)
        examples = [self.examples[row] for row in kept]
        scaled, inputs, log_ccs, weights = (one[kept] for one in (self.scaled, self.inputs, self.log_ccs, self.weights))
        steps = int(np.clip(weights.sum(), _FEWEST_STEPS, _MOST_STEPS))
        if self.start:
            network, schedule = self.start.networks[fold], Schedule(steps // 2, _TUNING_RATE)
            unexplained = log_ccs - scaled @ self.start.trend - UNIT * network(inputs)
            change = fit_trend(scaled, unexplained, weights, examples, _TUNING_RIDGE)
            trend = change._replace(slopes=self.start.trend + change.slopes)
        else:
            network, schedule = untrained(inputs.shape[1], random), Schedule(steps, _RATE)
            trend = fit_trend(scaled, log_ccs, weights, examples)
        targets = (log_ccs - scaled @ trend.slopes - [trend.offsets[one.laboratory] for one in examples]) / UNIT
        network = trained(network, inputs, targets, weights, schedule, random)
        self.run.progress(0.3 + 0.6 * (fold + 1) / _FOLDS)
        return _Member(
            network, trend, left_out, self.scaled[left_out] @ trend.slopes + UNIT * network(self.inputs[left_out])
        )


def _offsets(members: list[_Member]) -> dict[str, float]:
    """Each laboratory's, as the mean of the members that have seen it."""
    found = defaultdict(list)
    for member in members:
        for laboratory, offset in member.trend.offsets.items():
            found[laboratory].append(offset)
    return {laboratory: float(np.mean(values)) for laboratory, values in found.items()}


def _domain(measured: TrainingData, start: Facts | None) -> tuple[list[str], list[str], list[float]]:
    """The elements, the adducts and the range of masses."""
    examples = measured.examples
    elements = _familiar((symbol, one.skeleton) for one in examples for symbol in one.elements)
    adducts = _familiar((one.adduct, one.skeleton) for one in examples)
    masses_Da = [one.mass_Da for one in examples]
    if start:
        elements.update(start["elements"])
        adducts.update(start["adducts"])
        masses_Da += start["mass_range_Da"]
    return sorted(elements), sorted(adducts), [min(masses_Da), max(masses_Da)]


def train_model(
    measured: TrainingData, name: str, citations: tuple[str, ...], start: DescriptorModel | None, run: Run
) -> tuple[DescriptorModel, list[str]]:
    """The model, and notes on the table. The model's own copy of those names no folder, since models are shared."""
    measured = _without_repeats(measured)
    table, warnings = measured.table, list(measured.warnings)
    molecules = len({one.skeleton for one in measured.examples})
    if molecules < LEAST_MOLECULES:
        raise table.error(None, f"{molecules} molecules are usable, and a model needs {LEAST_MOLECULES}. Add more.")
    base = start._regression if start else None
    if not isinstance(base, Regression | None):
        raise InputError("A model of format 1 cannot be the `start=`. Start from 'iondrift', or train without one.")

    training = _Training(measured, base, run)
    members = in_parallel(training.member, range(_FOLDS), run.workers.threads)
    misses = np.zeros(len(measured.examples))
    for member in members:
        misses[member.left_out] = member.values - training.log_ccs[member.left_out]
    if abs(misses[worst := np.abs(misses).argmax()]) > np.log(2):
        warnings.append(
            str(table.error(measured.examples[worst].row, "this CCS is far from what the others suggest. Check it."))
        )
    offsets = _offsets(members)
    misses += [offsets[one.laboratory] for one in measured.examples]
    distances = _distances(measured, training.folds, base)
    doubt = fit_doubt(training.scaled, distances, misses, training.weights)
    usual_misses = np.exp(np.column_stack([training.scaled, distances]) @ doubt)

    fingerprints = Fingerprints.of(measured.described.bits)
    regression = Regression(
        mean=training.mean,
        spread=training.spread,
        trend=np.mean([member.trend.slopes for member in members], axis=0),
        doubt=doubt,
        networks=[member.network for member in members],
        fingerprints=base.fingerprints.joined(fingerprints) if base else fingerprints,
    )
    widening = _OTHER_LABORATORY if len(offsets) > 1 else 1.0
    elements, adducts, mass_range_Da = _domain(measured, start.facts if start else None)
    facts: Facts = {
        "name": name,
        "program": f"iondrift {VERSION}",
        "gas": measured.gas,
        "rows": len(measured.examples),
        "molecules": molecules,
        **_accuracy(misses, usual_misses, distances, training.weights, widening),
        "elements": elements,
        "adducts": adducts,
        "mass_range_Da": mass_range_Da,
        "citations": [*citations, *(start.facts["citations"] if start else ())],
        "warnings": [warning.replace(str(table.path), table.path.name) for warning in warnings],
        "laboratory_offset_percent": 100 * float(np.sqrt(np.mean(np.square(list(offsets.values()))))),
        "instrument_offsets_percent": instrument_offsets_percent(measured.examples, offsets),
    }
    return DescriptorModel(regression, facts), warnings
