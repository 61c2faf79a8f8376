"""Fit the constants of the force field iondrift-3 to every kind of measurement at once.

`step` takes one Gauss-Newton step from the shipped constants, and rewrites them. Repeat it until they settle.
`terms` and the left-out figures of derived_errors.py use the derivatives that the last step left in the cache.
"""

import argparse
import copy
import functools
import itertools
import json
import math
import tomllib
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import tomli_w
from manual import digest, without_rotor, write_table
from measured_cases import Case, cases_to_fit, other_molecules, residuals
from scipy.linalg import hadamard

from iondrift.core.documents import DATA
from iondrift.forcefields.sources import pair_parameters
from iondrift.model.forcefield import NEWEST, ForceField
from iondrift.model.gas import load_mixture

SHIPPED = DATA / f"forcefields/{NEWEST}.toml"
HEADER = (
    "# Made by benchmarks/derived_fit.py and rotor_fit.py. docs/forcefields.md has the form, the data and the errors.\n"
)


class Term(NamedTuple):
    """A constant to fit. Its offset is counted in steps, of its logarithm if it is a scale."""

    key: str
    step: float  # for finite differences. Trajectories are chaotic, so a small one gives only noise.
    without: float | None  # the value at which it has no effect, if it can go
    gas: str | None = None  # whose own value it is

    @property
    def is_scale(self) -> bool:
        return self.key.endswith(("scale", "fraction"))

    def offset(self, value: float, start: float) -> float:
        return (math.log(value / start) if self.is_scale else value - start) / self.step

    def moved(self, value: float, offset: float) -> float:
        return value * math.exp(offset * self.step) if self.is_scale else value + offset * self.step


class Family(NamedTuple):
    """A family's errors are mostly shared, so it counts as fewer ions than it has."""

    scatter: float  # in the unit of its residuals
    counts_as: float
    effort: int = 1  # a factor on the trajectories


TERMS = (
    Term("distance_scale", 0.025, None),
    Term("energy_scale", 0.12, None),
    Term("core_fraction", 0.06, None),
    Term("distance_exponent", 0.02, 0),
    Term("steepness_exponent", 0.02, 0),
    Term("polar_shrinkage_per_e", 0.8, 0),
    Term("nitrogen_growth_A", 0.15, 0),
    Term("hydrogen_energy_scale", 0.25, 1),
    Term("weakening_per_e", 0.45, 0),
    Term("anisotropy_scale", 0.25, 1),
    Term("quadrupole_scale", 0.12, 1),
    Term("energy_scale", 0.12, 1, "CO2"),
)
FAMILIES = {
    "molecules in N2": Family(2.5, 250),
    "molecules in He": Family(2.5, 6, 2),
    "molecules in CO2": Family(3, 10),
    "fullerenes": Family(4, 4, 4),
    "salts": Family(4, 10),
    "heavy CV": Family(1.8, 60),
    "light CV": Family(3, 0),  # they may carry water
    "anilines": Family(1.7, 10),
    "small ions in He": Family(5, 20),
    "tetramethylammonium": Family(3, 8.5, 16),
}
SHARE_OF_SMALL_IONS, SHARE_OF_ATOMS, THEIR_SCATTER = 0.7, 0.3, 5  # for the other families of K0 curves
LOWER_SV_SCATTER = 0.55  # over that at the higher
TRAJECTORIES, FEWER_TRAJECTORIES = 16_000, 3500  # for a residual, and for each run behind its derivatives
PRIOR_STEPS, FOLDS = 5, 10
REPEATS = 4  # of every run, since the noise of one is as large as a weak term's effect


def shipped() -> dict[str, Any]:
    """Read afresh, since a shipped file is otherwise read only once."""
    return tomllib.loads(SHIPPED.read_text(encoding="utf-8"))


def save(document: dict[str, Any]) -> None:
    for table in (document["derived"], *(section.get("derived", {}) for section in document["gas"].values())):
        table.update({key: float(f"{value:.3g}") for key, value in table.items()})
    SHIPPED.write_text(HEADER + tomli_w.dumps(document), encoding="utf-8")


def moved(document: dict[str, Any], offsets: Sequence[float], terms: Sequence[Term] = TERMS) -> ForceField:
    """A gas's own value moves with the shared one, and then by its own offset."""
    document = copy.deepcopy(document)
    own = {gas: section.get("derived", {}) for gas, section in document["gas"].items()}
    for term, offset in zip(terms, offsets, strict=True):
        for table in [own[term.gas]] if term.gas else [document["derived"], *own.values()]:
            if term.key in table:
                table[term.key] = term.moved(table[term.key], offset)
    return ForceField(document)


def offsets_without(document: dict[str, Any]) -> np.ndarray:
    """The offset at which each term has no effect, or zero if it cannot go."""

    def value(term: Term) -> float:
        shared = document["derived"][term.key]
        return document["gas"][term.gas]["derived"][term.key] / shared if term.gas else shared

    return np.array([0 if term.without is None else term.offset(term.without, value(term)) for term in TERMS])


def in_processes(work: Callable[[Any, int], Any], items: Sequence[Any], repeat: int = 0) -> list[Any]:
    """`work` also gets a seed, which differs for each item and each repeat."""
    with ProcessPoolExecutor() as pool:
        return list(pool.map(work, items, itertools.count(repeat * len(items))))


def mean_of_repeats(work: Callable[[Case, int], np.ndarray], cases: list[Case]) -> np.ndarray:
    return np.mean([np.concatenate(in_processes(work, cases, repeat)) for repeat in range(REPEATS)], axis=0)


def _effort(case: Case) -> int:
    return FAMILIES[case.family].effort if case.family in FAMILIES else 1


def residuals_of(forcefield: ForceField, case: Case, seed: int) -> np.ndarray:
    return residuals(case, forcefield, TRAJECTORIES * _effort(case), seed)


def kept_residuals(forcefield: ForceField, cases: list[Case], cache: Path) -> np.ndarray:
    path = cache / f"residuals-{digest(json.dumps(without_rotor(forcefield.document)))}-of-{len(cases)}.npy"
    if not path.exists():
        np.save(path, mean_of_repeats(functools.partial(residuals_of, forcefield), cases))
    return np.load(path)


def softened_squares(values: np.ndarray) -> np.ndarray:
    """They grow only linearly for outliers."""
    return 2 * (np.hypot(1, values) - 1)


def derivatives_of(document: dict[str, Any], case: Case, seed: int) -> np.ndarray:
    """(residual, term). Every run moves every term, by the signs of a Hadamard matrix, so the noise averages out."""
    gas, each = load_mixture(case.gas).gases[0], np.eye(len(TERMS))

    def parameters(offsets: np.ndarray) -> str:
        return repr([np.asarray(one).tolist() for one in pair_parameters(moved(document, offsets), case.ion, gas)])

    used = np.flatnonzero(
        [parameters(one) != parameters(0 * one) and not term.gas for one, term in zip(each, TERMS, strict=True)]
    )
    random, runs = np.random.default_rng(seed), 2 ** len(used).bit_length()
    signs = hadamard(runs)[:, 1 + random.permutation(runs - 1)[: len(used)]] * random.choice([-1, 1], len(used))
    design = signs @ each[used]
    found = np.array(
        [residuals(case, moved(document, row), FEWER_TRAJECTORIES * _effort(case), seed) for row in design]
    )
    shared = {term.key: column for term, column in zip(TERMS, design.T @ found / runs, strict=True) if not term.gas}
    return np.column_stack([shared[term.key] * (term.gas in (None, case.gas)) for term in TERMS])


class LinearFit:
    """The fit, with every residual taken as linear in the constants about the shipped ones."""

    def __init__(self, cache: Path, *, new_derivatives: bool = False) -> None:
        self.document, self.cases, self._cache = shipped(), cases_to_fit(cache), cache
        path = cache / "derivatives.npz"
        if new_derivatives or not path.exists():
            found = mean_of_repeats(functools.partial(derivatives_of, self.document), self.cases)
            np.savez(path, **{f"{term.key} {term.gas}": column for term, column in zip(TERMS, found.T, strict=True)})
        self.derivatives = np.column_stack([np.load(path)[f"{term.key} {term.gas}"] for term in TERMS])
        self.residuals = kept_residuals(ForceField(self.document), self.cases, cache)
        self.places = np.repeat(range(len(self.cases)), [len(case.measured) for case in self.cases])
        self.families = np.array([case.family for case in self.cases])[self.places]
        self.weights, self.scatters = np.concatenate([self._weighting(case) for case in self.cases], axis=1)

    def about(self, offsets: np.ndarray) -> "LinearFit":
        """With the residuals calculated again at these offsets, which may be too large for a straight line."""
        fit = copy.copy(self)
        fit.residuals = kept_residuals(moved(self.document, offsets), self.cases, self._cache)
        fit.residuals -= self.derivatives @ offsets
        return fit

    def _weighting(self, case: Case) -> np.ndarray:
        """The weight and the scatter of each of its residuals."""
        ions, points = Counter(one.family for one in self.cases)[case.family], len(case.measured)
        share = SHARE_OF_ATOMS if case.ion.atoms == 1 else SHARE_OF_SMALL_IONS
        family = FAMILIES.get(case.family, Family(THEIR_SCATTER, share * ions))
        scatters = np.array([LOWER_SV_SCATTER, 1]) if case.quantity == "cv" else np.ones(points)
        return np.array([np.full(points, family.counts_as / ions / points), family.scatter * scatters])

    def at(self, offsets: np.ndarray) -> np.ndarray:
        return self.residuals + self.derivatives @ offsets

    def losses(self, found: np.ndarray) -> np.ndarray:
        """Of each case."""
        return np.bincount(self.places, self.weights * softened_squares(found / self.scatters))

    def best(self, kept: Any = True, dropped: Collection[int] = ()) -> np.ndarray:
        """The offsets that fit the `kept` residuals. A weak prior pulls each term towards having no effect."""
        neutral, is_free = offsets_without(self.document), ~np.isin(range(len(TERMS)), list(dropped))
        offsets, free = neutral * ~is_free, self.derivatives[:, is_free]
        prior = np.eye(is_free.sum()) / PRIOR_STEPS**2
        for _ in range(12):
            weights = kept * self.weights / self.scatters**2 / np.hypot(1, self.at(offsets) / self.scatters)
            gradient = free.T @ (weights * self.at(offsets)) + prior @ (offsets - neutral)[is_free]
            offsets[is_free] -= np.linalg.solve(free.T @ (weights[:, None] * free) + prior, gradient)
        return offsets

    def left_out(self, dropped: Collection[int] = ()) -> np.ndarray:
        """Each residual from a fit without its tenth of the ions."""
        folds = self.places % FOLDS
        return np.choose(folds, [self.at(self.best(folds != fold, dropped)) for fold in range(FOLDS)])

    def without(self, families: Collection[str]) -> ForceField:
        return moved(self.document, self.best(~np.isin(self.families, list(families))))


def step(cache: Path, *, new_derivatives: bool = True) -> None:
    fit = LinearFit(cache, new_derivatives=new_derivatives)
    offsets = fit.best()
    for family in dict.fromkeys(fit.families):
        before, after = (found[fit.families == family] for found in (fit.residuals, fit.at(offsets)))
        print(f"{family}:", *(f"{np.abs(one).mean():.2f}, bias {one.mean():+.1f};" for one in (before, after)))
    print("Steps:", offsets.round(1))
    save(moved(fit.document, offsets).document)


def quick_step(cache: Path) -> None:
    """With the last step's derivatives."""
    step(cache, new_derivatives=False)


def left_out_losses(fit: LinearFit, cache: Path, dropped: Collection[int] = ()) -> np.ndarray:
    """Of each case in the fit, and then of the other molecules in N2, which share the weight of their family."""
    offsets, others, family = fit.best(dropped=dropped), other_molecules(cache), FAMILIES["molecules in N2"]
    losses = fit.losses(fit.about(offsets).left_out(dropped))
    is_alike = np.array([case.family == others[0].family for case in fit.cases])
    count = is_alike.sum() + len(others)
    losses[is_alike] *= is_alike.sum() / count
    found = kept_residuals(moved(fit.document, offsets), others, cache)
    return np.append(losses, family.counts_as / count * softened_squares(found / family.scatter))


def terms(cache: Path) -> None:
    """The standard errors are those of a sum over the cases."""
    fit, rows = LinearFit(cache), []
    whole = left_out_losses(fit, cache)
    for place, term in enumerate(TERMS):
        value = (fit.document["gas"][term.gas] if term.gas else fit.document)["derived"][term.key]
        cell = ""
        if term.without is not None:
            rises = 100 * (left_out_losses(fit, cache, [place]) - whole) / whole.sum()
            cell = f"{rises.sum():+.1f} ± {rises.std(ddof=1) * math.sqrt(len(rises)):.1f}"
        rows.append([f"`{term.key}`" + (f", in {term.gas}" if term.gas else ""), f"{value:g}", cell])
        print(*rows[-1], flush=True)
    write_table("forcefields.md", "derived_fit.py terms", ["Constant", "Value", "Left-out loss without it (%)"], rows)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (step, quick_step, terms)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("cache", type=Path, help="a folder that keeps the prepared ions")
    given = parser.parse_args()
    parts[given.part](given.cache)
