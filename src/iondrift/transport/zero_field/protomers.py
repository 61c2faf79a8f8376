"""An ensemble's protomers, which an instrument may show as separate peaks."""

import math
from dataclasses import dataclass

import numpy as np

from iondrift.core.records import Record
from iondrift.core.sampled import value_and_error
from iondrift.core.units import Array
from iondrift.model.ensemble import Ensemble
from iondrift.model.populations import effective_kT_eV
from iondrift.transport.search_error import search_error
from iondrift.transport.study import Study


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Protomer(Record):
    """One protomer's population and CCS."""

    smiles: str
    relative_energy_eV: float  # the free energy that its weight stands for
    weight: float
    ccs_A2: float
    ccs_error_A2: float
    in_water: bool | None = None  # True for the one that is most stable in water, if the search marks it


def protomer_weights(study: Study, temperature_K: float) -> dict[str, Array]:
    """For each protomer, the weights of all the conformers, with those of the others at zero."""
    ions = study.ion.conformers if isinstance(study.ion, Ensemble) else ()
    names = np.array([ion.protomer or "" for ion in ions])
    if not len(names) or not all(names):
        return {}
    weights = study.weights(temperature_K).clip(np.finfo(float).tiny)
    return {str(name): weights * (names == name) for name in dict.fromkeys(names)}


def protomer_rows(weights: Array, conformers: Array) -> Array:
    """The CCS of one protomer's mean mobility, from (conformer, row)."""
    return 1 / (weights / weights.sum() @ (1 / conformers))


def protomers_of(study: Study, conformers: Array, temperature_K: float) -> tuple[Protomer, ...]:
    """Each protomer's weight and CCS, the most populated first."""
    by_name, ensemble = protomer_weights(study, temperature_K), study.ion
    if not isinstance(ensemble, Ensemble):
        return ()
    kT_eV = effective_kT_eV(temperature_K, ensemble.energy_errors.protomer_eV)
    if ensemble.has_repeated_searches:  # each protomer has a search error of its own
        conformers = conformers / study.sampling_factor
    greatest = max((weights.sum() for weights in by_name.values()), default=1.0)
    found = []
    for smiles, weights in by_name.items():
        ccs_A2, error_A2 = value_and_error(protomer_rows(weights, conformers))
        protomer = Protomer(
            smiles=smiles,
            relative_energy_eV=kT_eV * float(np.log(greatest) - np.log(weights.sum())),
            weight=float(weights.sum()),
            ccs_A2=ccs_A2,
            ccs_error_A2=math.hypot(error_A2, ccs_A2 * search_error(ensemble, conformers, temperature_K, smiles)),
            in_water=any(ion.in_water for ion in ensemble.conformers if ion.protomer == smiles) or None,
        )
        found.append(protomer)
    return tuple(sorted(found, key=lambda one: -one.weight))
