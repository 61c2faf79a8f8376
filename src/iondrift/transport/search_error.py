"""The error that the conformer search adds to a CCS, from the scatter of its independent repeats."""

import math

import numpy as np

from iondrift.core.sampled import standard_error
from iondrift.core.units import Array
from iondrift.model.ensemble import Ensemble
from iondrift.model.populations import jackknife_weights, searches_of


def search_error(ensemble: Ensemble, ccs_rows: Array, temperature_K: float, protomer: str | None = None) -> float:
    """The relative error of the mean CCS, or of one protomer's, from (conformer, row) values. It is a jackknife.

    The trajectories' own noise is taken out, since the result has that already.
    """
    chosen = [index for index, ion in enumerate(ensemble.conformers) if protomer in (None, ion.protomer)]
    conformers = [ensemble.conformers[index] for index in chosen]
    if not ensemble.has_repeated_searches:
        return 0.0
    if len(searches_of(conformers)) < 2:  # a minor protomer is searched once, and scatters as one search does
        repeated = next(ion.protomer for ion in ensemble.conformers if searches_of([ion]))
        if repeated == protomer:
            return 0.0
        count = len(searches_of(ensemble.conformers))
        return math.sqrt(count) * search_error(ensemble, ccs_rows, temperature_K, repeated)
    mobilities = jackknife_weights(conformers, temperature_K, ensemble.energy_errors) @ (1 / ccs_rows[chosen])
    deviations = mobilities / mobilities.mean(axis=0) - 1
    variance = np.mean(deviations[:, 0] ** 2 - standard_error(deviations.T) ** 2) * (len(mobilities) - 1)
    return math.sqrt(max(variance, 0))
