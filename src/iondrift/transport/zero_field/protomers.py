"""An ensemble's protomers, which an instrument may show as separate peaks."""

from dataclasses import dataclass

import numpy as np

from iondrift.core.records import Record
from iondrift.core.sampled import value_and_error
from iondrift.core.units import BOLTZMANN_EV_PER_K, Array
from iondrift.model.ensemble import Ensemble
from iondrift.transport.study import Study


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Protomer(Record):
    """One protomer's population and CCS."""

    smiles: str
    relative_energy_eV: float  # the free energy that its weight stands for
    weight: float
    ccs_A2: float
    ccs_error_A2: float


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
    by_name = protomer_weights(study, temperature_K)
    greatest = max((weights.sum() for weights in by_name.values()), default=1.0)
    found = []
    for smiles, weights in by_name.items():
        ccs_A2, error_A2 = value_and_error(protomer_rows(weights, conformers))
        energy_eV = BOLTZMANN_EV_PER_K * temperature_K * float(np.log(greatest) - np.log(weights.sum()))
        weight = float(weights.sum())
        found.append(
            Protomer(smiles=smiles, relative_energy_eV=energy_eV, weight=weight, ccs_A2=ccs_A2, ccs_error_A2=error_A2)
        )
    return tuple(sorted(found, key=lambda one: -one.weight))
