"""CCS from a SMILES and an adduct in a millisecond, with an interval and a check of the model's domain."""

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
from iondrift.descriptors.first import features as first_features
from iondrift.descriptors.first import regression as first
from iondrift.descriptors.prediction import Prediction
from iondrift.descriptors.regression import Estimates, Regression
from iondrift.io.stored.array_files import load_arrays, save_arrays

KIND, FORMAT = "iondrift descriptor model", 2
SHIPPED = Path(__file__).with_name("descriptor_model.npz")


class Asked(NamedTuple):
    """An ion, with the user's own words for it."""

    species: Species
    smiles: str
    adduct: str | None = None
    name: str | None = None
    own_columns: Mapping[str, str] | None = None


class Accuracy(TypedDict):
    """From molecules that were left out of the training."""

    median_error_percent: float
    mean_error_percent: float
    scale: list[float]  # a and b: the usual miss in ln CCS is about a + b × the distance from the training ions
    factors_68_90: list[float]  # the multiples of that which cover 68% and 90% of measurements
    farthest: float  # the distance beyond which a molecule is outside the domain


class Facts(Accuracy):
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
    """Get one from `train` or `DescriptorModel.load`. `facts` tells what it was trained on, and how well it does."""

    _regression: Regression | first.KernelRegression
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
                stored = first.KernelRegression(*(arrays[name] for name in first.KernelRegression._fields))
                model = cls(stored._replace(centres=stored.centres.astype(np.float32)), header["facts"])
            else:
                model = cls(Regression.from_arrays(arrays), header["facts"])
            (methane,) = model._predictions([Asked(species_of("C", "[M+H]+"), "C")])
            if not np.isfinite(methane.ccs_high_90_A2):
                raise ValueError("inconsistent arrays")
            return model

        return load_arrays(Path(path), KIND, FORMAT, build)

    def _estimates(self, ions: list[Species]) -> Estimates:
        if isinstance(self._regression, Regression):
            return self._regression.estimates(IonDescriptors.of([as_neutral_with_protons(ion) for ion in ions]))
        log_ccs, distances = self._regression(np.array([first_features.features(ion) for ion in ions]))
        at_no_distance, growth = self.facts["scale"]
        return Estimates(log_ccs, at_no_distance + growth * distances, distances, None)

    def _doubts(self, species: Species, mass_Da: float, distance: float) -> list[str]:
        doubts = []
        symbols = sorted(species.own_atoms)
        if strange := [symbol for symbol in symbols if symbol not in self.facts["elements"]]:
            doubts.append(f"it has seen few or no molecules with {', '.join(strange)}")
        if as_neutral_with_protons(species).adduct.key not in self.facts["adducts"]:
            doubts.append("it has seen few or no ions of this adduct")
        low, high = self.facts["mass_range_Da"]
        if not low <= mass_Da <= high:
            doubts.append(f"it knows masses from {low:.0f} to {high:.0f} Da")
        if not doubts and distance > self.facts["farthest"]:
            doubts.append("it has seen no molecule like this")
        return doubts

    def _predictions(self, asked: list[Asked]) -> Iterator[Prediction]:
        if not asked:
            return
        estimates = self._estimates([one.species for one in asked])
        own = np.outer(self.facts["factors_68_90"], estimates.usual_misses)
        of_laboratory = np.array([[1], [1.645]]) * self.facts.get("laboratory_offset_percent", 0) / 100
        errors, reaches = np.hypot(own, of_laboratory).tolist()
        areas_A2, citations = np.exp(estimates.log_ccs).tolist(), tuple(self.facts["citations"])
        for place, (species, smiles, adduct, name, own_columns) in enumerate(asked):
            warnings, mass_Da, ccs_A2 = species.warnings, species.mass_Da, areas_A2[place]
            if doubts := self._doubts(species, mass_Da, estimates.distances[place]):
                warnings += (f"This is outside the model's domain, so the interval may not hold: {'; '.join(doubts)}.",)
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
                ccs_error_A2=ccs_A2 * errors[place],
                ccs_low_90_A2=ccs_A2 * math.exp(-reaches[place]),
                ccs_high_90_A2=ccs_A2 * math.exp(reaches[place]),
                similarity=None if estimates.similarities is None else round(float(estimates.similarities[place]), 3),
                in_domain=not doubts,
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
    """From a model, its file, or None or "iondrift" for ours."""
    if given is None or given == "iondrift":
        return shipped_model()
    if isinstance(given, str | Path):
        return DescriptorModel.load(given)
    if not isinstance(given, DescriptorModel):
        raise InputError("The `model=` must come from `iondrift.train()`, or be its file.")
    return given
