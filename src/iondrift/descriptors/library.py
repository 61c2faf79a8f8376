"""A user's own measurements: how their instrument differs from the model, and the nearest of them to an ion."""

from dataclasses import replace

import numpy as np

from iondrift.chemistry.species import Species, species_of
from iondrift.core.errors import InputError
from iondrift.descriptors.examples import TrainingData
from iondrift.descriptors.graph import graph_of
from iondrift.descriptors.model import DescriptorModel
from iondrift.descriptors.prediction import Prediction
from iondrift.descriptors.similarity import Fingerprints

_DOUBTED_IONS = 2  # so many ions' worth of belief that there is no offset
_SUSPECT, _ABSURD = 0.1, 0.3  # in ln CCS
_OTHER_ADDUCT = 0.5  # how much less another adduct of a molecule tells


class Library:
    def __init__(self, measured: TrainingData, model: DescriptorModel) -> None:
        self._examples, self._owners = measured.examples, measured.described.owners
        self._fingerprints = Fingerprints.of(measured.described.bits)
        self._adducts = np.array([one.adduct for one in measured.examples])
        self._masses_Da = np.array([one.mass_Da for one in measured.examples])
        ions = [species_of(one.molecule, one.adduct_text) for one in measured.examples]
        predicted = model._estimates(ions).log_ccs
        gaps = np.log([one.ccs_A2 for one in measured.examples]) - predicted
        self.offset = float(np.median(gaps)) * len(gaps) / (len(gaps) + _DOUBTED_IONS)
        self.warnings = list(measured.warnings)
        doubt = f"The library is {np.expm1(np.median(gaps)):+.0%} from the model. Check its gas and its units."
        if abs(np.median(gaps)) > _ABSURD:
            raise InputError(f"{measured.table.path}: {doubt}")
        if abs(np.median(gaps)) > _SUSPECT:
            self.warnings.append(doubt)

    def applied(self, prediction: Prediction, species: Species) -> Prediction:
        """On the user's scale, with the nearest measured ion."""
        similarities = self._fingerprints.similarities(graph_of(species.molecule).bits)[self._owners]
        same_mass = np.abs(self._masses_Da - species.mass_Da) < 0.01
        merits = similarities * np.where(self._adducts == species.adduct.key, 1, _OTHER_ADDUCT) + 1e-3 * same_mass
        nearest = self._examples[place := int(merits.argmax())]
        factor = float(np.exp(self.offset))
        return replace(
            prediction._times(factor),
            library_offset_percent=100 * (factor - 1),
            nearest_name=nearest.name,
            nearest_adduct=nearest.adduct_text,
            nearest_similarity=round(float(similarities[place]), 3),
            nearest_ccs_A2=nearest.ccs_A2,
        )
