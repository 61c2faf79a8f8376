"""A stratified sample that represents a large ensemble, so that its cost follows the precision, not the size."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from iondrift.core.sampled import standard_error
from iondrift.core.units import Array
from iondrift.model.ensemble import Ensemble
from iondrift.model.ion import Ion

_COUNT_AT_HALF_A_PERCENT = 32  # structures


class StratifiedSample(NamedTuple):
    """The representative conformers of an ensemble, with their weights."""

    ensemble: Ensemble
    indices: Array  # in the whole ensemble
    drawn: int  # so many at the end were drawn at random, one from each stratum of size, and have equal weights

    def relative_error(self, ccs_rows: Array) -> float:
        """The relative error that sampling the conformers adds to the mean CCS.

        It is estimated from the scatter between neighbouring strata of (conformer, row) values, less their noise.
        """
        if self.drawn < 3:
            return 0.0
        values = ccs_rows[-self.drawn :]
        weight = self.ensemble.weights(1.0)[-1]
        scatter = np.mean(np.diff(np.log(values[:, 0]), 2) ** 2) / 6  # second differences ignore the trend in size
        noise = np.mean((standard_error(values.T) / values[:, 0]) ** 2)
        return float(weight * math.sqrt(max(scatter - noise, 0) * self.drawn))


def _rough_area(ion: Ion) -> float:
    """The surface of the ellipsoid of inertia, roughly: it orders structures as their cross sections do."""
    variances = np.linalg.eigvalsh(np.cov(ion.positions_A.T, bias=True))
    axes = np.sqrt(variances.clip(0) + 1)
    return float((axes * np.roll(axes, 1)).sum())


def _certain(weights: Array, count: int) -> Array:
    """Mark the conformers that weigh more than one of `count` strata, and so are included with certainty."""
    certain = np.zeros(len(weights), dtype=bool)
    while True:
        strata_left = count - certain.sum()
        heavy = ~certain & (weights * strata_left > weights[~certain].sum())
        if not heavy.any():
            return certain
        certain |= heavy


def representatives(
    ensemble: Ensemble, temperature_K: float, precision_percent: float, seed: int
) -> StratifiedSample | None:
    """Draw representative conformers, stratified by size. None for an ensemble that is cheap enough whole."""
    count = max(round(_COUNT_AT_HALF_A_PERCENT * (0.5 / precision_percent) ** 2), 16)
    total = len(ensemble.conformers)
    if total <= 2 * count:
        return None
    weights = ensemble.weights(temperature_K)
    certain = _certain(weights, count)
    drawn = max(count - int(certain.sum()), 1)
    rest = np.flatnonzero(~certain)
    rest = rest[np.argsort([_rough_area(ensemble.conformers[i]) for i in rest], kind="stable")]
    share = weights[rest].sum() / drawn
    draws = (np.arange(drawn) + np.random.default_rng(seed).random(drawn)) * share
    indices = np.append(np.flatnonzero(certain), rest[np.searchsorted(np.cumsum(weights[rest])[:-1], draws)])
    warning = (
        f"{len(indices)} of the {total:,} structures stand for them all, and the error allows for that."
        " `all_conformers=True` runs each."
    )
    chosen = replace(
        ensemble,
        conformers=tuple(ensemble.conformers[i] for i in indices),
        fixed_weights=np.append(weights[certain], np.full(drawn, share)),
        notes=(*ensemble.warnings, warning),
    )
    return StratifiedSample(chosen, indices, drawn)
