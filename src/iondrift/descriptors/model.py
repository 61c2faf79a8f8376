"""Predict CCS from a SMILES and an adduct in a millisecond, with an interval and an applicability-domain check."""

import functools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, NotRequired, TypedDict

import numpy as np

from iondrift.chemistry.species import Species, as_neutral_with_protons, species_of
from iondrift.core.errors import InputError
from iondrift.core.notebook import html_block, html_rows
from iondrift.core.records import JsonObject
from iondrift.descriptors.examples import IonDescriptors
from iondrift.descriptors.legacy import features as legacy_features
from iondrift.descriptors.legacy import regression as legacy
from iondrift.descriptors.prediction import Prediction
from iondrift.descriptors.regression import Estimates, Regression
from iondrift.io.stored.array_files import load_arrays, save_arrays

KIND, FORMAT = "iondrift descriptor model", 2
_LIGHTEST_MONOMER_DA = 220  # of the 210 multimers that the shipped model was trained on, all but one
SHIPPED = Path(__file__).with_name("descriptor_model.npz")


class IonQuery(NamedTuple):
    """An ion to predict, with the SMILES, adduct and name as the user wrote them."""

    species: Species
    smiles: str
    adduct: str | None = None
    name: str | None = None
    own_columns: Mapping[str, str] | None = None


class Accuracy(TypedDict):
    """Cross-validation statistics, from molecules that were left out of the training. The keys are stored in files."""

    median_error_percent: float
    mean_error_percent: float
    scale: list[float]  # a and b: the expected error in ln CCS is about a + b × the distance from the training ions
    factors_68_90: list[float]  # the multiples of that which cover 68% and 90% of measurements
    farthest: float  # the distance beyond which a molecule is outside the domain


class Facts(Accuracy):
    """A model's metadata: its training data, applicability domain and accuracy. The keys are stored in files."""

    name: str  # of the table
    program: str
    gas: str
    rows: int
    molecules: int
    elements: list[str]  # that enough molecules have
    adducts: list[str]
    mass_range_Da: list[float]
    citations: list[str]
    warnings: list[str]
    laboratory_offset_percent: NotRequired[float]  # the root mean square of the offsets, which widens every interval
    instrument_offsets_percent: NotRequired[dict[str, float]]  # of each kind that several laboratories used


@dataclass(frozen=True, eq=False, repr=False)
class DescriptorModel:
    """A model that predicts CCS from molecular descriptors.

    Get one from `train` or `DescriptorModel.load`. `facts` tells what it was trained on, and how well it does.
    """

    _regression: Regression | legacy.KernelRegression
    facts: Facts

    def save(self, path: str | Path) -> None:
        regression = self._regression
        if isinstance(regression, Regression):
            save_arrays(Path(path), KIND, FORMAT, {"facts": self.facts}, regression.arrays())
            return
        arrays = regression._asdict() | {"centres": regression.centres.astype(np.float16)}
        save_arrays(Path(path), KIND, 1, {"facts": self.facts}, arrays)

    @classmethod
    def load(cls, path: str | Path) -> "DescriptorModel":
        def build(header: JsonObject, arrays: Any) -> DescriptorModel:
            if header["format"] == 1:
                stored = legacy.KernelRegression(*(arrays[name] for name in legacy.KernelRegression._fields))
                model = cls(stored._replace(centres=stored.centres.astype(np.float32)), header["facts"])
            else:
                model = cls(Regression.from_arrays(arrays), header["facts"])
            (methane,) = model._predictions([IonQuery(species_of("C", "[M+H]+"), "C")])
            if not np.isfinite(methane.ccs_high_90_A2):
                raise ValueError("inconsistent arrays")
            return model

        return load_arrays(Path(path), KIND, FORMAT, build)

    def _estimates(self, ions: list[Species]) -> Estimates:
        if isinstance(self._regression, Regression):
            return self._regression.estimates(IonDescriptors.of([as_neutral_with_protons(ion) for ion in ions]))
        log_ccs, distances = self._regression(np.array([legacy_features.features(ion) for ion in ions]))
        intercept, slope = self.facts["scale"]
        return Estimates(log_ccs, intercept + slope * distances, distances, None)

    def _domain_violations(self, species: Species, mass_Da: float, distance: float) -> list[str]:
        """The reasons why an ion is outside the applicability domain. Empty if it is inside."""
        violations = []
        symbols = sorted(species.own_atoms)
        if unseen := [symbol for symbol in symbols if symbol not in self.facts["elements"]]:
            violations.append(f"it has seen few or no molecules with {', '.join(unseen)}")
        if as_neutral_with_protons(species).adduct.key not in self.facts["adducts"]:
            violations.append("it has seen few or no ions of this adduct")
        is_light = mass_Da < species.adduct.molecules * _LIGHTEST_MONOMER_DA
        if species.adduct.molecules > 1 and is_light and self.facts["name"] == shipped_model().facts["name"]:
            violations.append(f"it has seen hardly any multimers of molecules under {_LIGHTEST_MONOMER_DA} Da")
        low, high = self.facts["mass_range_Da"]
        if not low <= mass_Da <= high:
            violations.append(f"it knows masses from {low:.0f} to {high:.0f} Da")
        if not violations and distance > self.facts["farthest"]:
            violations.append("it has seen no molecule like this")
        return violations

    def _predictions(self, queries: list[IonQuery]) -> Iterator[Prediction]:
        if not queries:
            return
        estimates = self._estimates([one.species for one in queries])
        model_errors = np.outer(self.facts["factors_68_90"], estimates.expected_errors)
        laboratory_errors = np.array([[1], [1.645]]) * self.facts.get("laboratory_offset_percent", 0) / 100
        errors, half_widths = np.hypot(model_errors, laboratory_errors).tolist()
        areas_A2, citations = np.exp(estimates.log_ccs).tolist(), tuple(self.facts["citations"])
        for index, (species, smiles, adduct, name, own_columns) in enumerate(queries):
            warnings, mass_Da, ccs_A2 = species.warnings, species.mass_Da, areas_A2[index]
            if violations := self._domain_violations(species, mass_Da, estimates.distances[index]):
                warnings += (
                    f"This is outside the model's domain, so the interval may not hold: {'; '.join(violations)}.",
                )
            yield Prediction(
                name=name or smiles.strip(),
                smiles=smiles,
                adduct=adduct or species.adduct.text,
                formula=species.formula,
                mz=species.mz,
                gas=self.facts["gas"],
                mass_Da=mass_Da,
                charge=species.adduct.charge,
                ccs_A2=ccs_A2,
                ccs_error_A2=ccs_A2 * errors[index],
                ccs_low_90_A2=ccs_A2 * math.exp(-half_widths[index]),
                ccs_high_90_A2=ccs_A2 * math.exp(half_widths[index]),
                similarity=None if estimates.similarities is None else round(float(estimates.similarities[index]), 3),
                in_domain=not violations,
                warnings=warnings,
                citations=citations,
                own_columns=dict(own_columns or {}),
            )

    def _repr_html_(self) -> str:
        facts = self.facts
        rows = {
            "Table": facts["name"],
            "Gas": facts["gas"],
            "Rows": f"{facts['rows']:,}",
            "Molecules": f"{facts['molecules']:,}",
            "Masses": "{:.0f} to {:.0f} Da".format(*facts["mass_range_Da"]),
            "Elements": ", ".join(facts["elements"]),
            "Median error if left out": f"{facts['median_error_percent']:.2f}%",
            "Mean error if left out": f"{facts['mean_error_percent']:.2f}%",
        }
        warnings = [html_block(f"Warning: {warning}") for warning in facts["warnings"]]
        return "\n".join([html_block(repr(self)), f"<table>{html_rows(rows.items())}</table>", *warnings])

    def __repr__(self) -> str:
        return "DescriptorModel({rows:,} rows in {gas}, median error {median_error_percent:.2f}%)".format(**self.facts)


@functools.cache
def shipped_model() -> DescriptorModel:
    return DescriptorModel.load(SHIPPED)


def model_of(given: object) -> DescriptorModel:
    """Resolve `model=`: a model, the path of its file, or None or "iondrift" for the shipped one."""
    if given is None or given == "iondrift":
        return shipped_model()
    if isinstance(given, str | Path):
        return DescriptorModel.load(given)
    if not isinstance(given, DescriptorModel):
        raise InputError("The `model=` must come from `iondrift.train()`, or be its file.")
    return given
