"""CCS from a SMILES and an adduct in a millisecond, with an interval and a check of the model's domain."""

import functools
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypedDict

import numpy as np

from iondrift.chemistry.molecules import composition
from iondrift.chemistry.species import Species, species_of
from iondrift.core.notebook import html_block, html_rows
from iondrift.core.records import JsonObject, Record
from iondrift.descriptors.features import features
from iondrift.descriptors.regression import Regression
from iondrift.io.stored.array_files import load_arrays, save_arrays

KIND, FORMAT = "iondrift descriptor model", 1
SHIPPED = Path(__file__).with_name("descriptor_model.npz")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Prediction(Record):
    """68% of measurements lie within `ccs_error_A2`, and 90% between the two bounds."""

    _SHOWN = ("name", "adduct", "mz", "ccs_A2", "ccs_low_90_A2", "ccs_high_90_A2")

    name: str
    smiles: str
    adduct: str
    formula: str | None = None
    mz: float | None = None  # monoisotopic
    gas: str
    mass_Da: float
    charge: int
    ccs_A2: float
    ccs_error_A2: float
    ccs_low_90_A2: float
    ccs_high_90_A2: float
    in_domain: bool
    warnings: tuple[str, ...]
    citations: tuple[str, ...]
    own_columns: dict[str, str] = field(default_factory=dict)  # of its row in the user's table


class Accuracy(TypedDict):
    """From molecules that were left out of the training."""

    median_error_percent: float
    mean_error_percent: float
    scale: list[float]  # a and b: the usual miss in ln CCS is a + b × the distance from the training ions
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


@dataclass(frozen=True, eq=False, repr=False)
class DescriptorModel:
    """Get one from `train` or `DescriptorModel.load`. `facts` tells what it was trained on, and how well it does."""

    _regression: Regression
    facts: Facts

    def save(self, path: str | Path) -> None:
        arrays = self._regression._asdict() | {"centres": self._regression.centres.astype(np.float16)}
        save_arrays(Path(path), KIND, FORMAT, {"facts": self.facts}, arrays)

    @classmethod
    def load(cls, path: str | Path) -> "DescriptorModel":
        def build(header: JsonObject, arrays: Any) -> DescriptorModel:
            regression = Regression(*(arrays[name] for name in Regression._fields))
            model = cls(regression._replace(centres=regression.centres.astype(np.float32)), header["facts"])
            if not np.isfinite(model._predicted("C", "[M+H]+", None).ccs_high_90_A2):
                raise ValueError("inconsistent arrays")
            return model

        return load_arrays(Path(path), KIND, FORMAT, build)

    def _doubts(self, species: Species, distance: float) -> list[str]:
        doubts = []
        symbols = sorted(composition(species.molecule))
        if strange := [symbol for symbol in symbols if symbol not in self.facts["elements"]]:
            doubts.append(f"it has seen few or no molecules with {', '.join(strange)}")
        if species.adduct.key not in self.facts["adducts"]:
            doubts.append("it has seen few or no ions of this adduct")
        low, high = self.facts["mass_range_Da"]
        if not low <= species.mass_Da <= high:
            doubts.append(f"it knows masses from {low:.0f} to {high:.0f} Da")
        if not doubts and distance > self.facts["farthest"]:
            doubts.append("it has seen no molecule like this")
        return doubts

    def _predicted(self, smiles: str, adduct: str | None, name: str | None) -> Prediction:
        species = species_of(smiles, adduct)
        notes = list(species.notes)
        (log_ccs,), (distance,) = self._regression(features(species)[None])
        if doubts := self._doubts(species, distance):
            notes.append(f"This is outside the model's domain, so the interval may not hold: {'; '.join(doubts)}.")
        ccs_A2 = float(np.exp(log_ccs))
        at_no_distance, growth = self.facts["scale"]
        usual_miss = at_no_distance + growth * float(distance)
        error, reach = (usual_miss * factor for factor in self.facts["factors_68_90"])
        return Prediction(
            name=name or smiles.strip(),
            smiles=smiles,
            adduct=adduct or species.adduct.text,
            formula=species.formula,
            mz=species.mz,
            gas=self.facts["gas"],
            mass_Da=species.mass_Da,
            charge=species.adduct.charge,
            ccs_A2=ccs_A2,
            ccs_error_A2=ccs_A2 * error,
            ccs_low_90_A2=ccs_A2 * float(np.exp(-reach)),
            ccs_high_90_A2=ccs_A2 * float(np.exp(reach)),
            in_domain=not doubts,
            warnings=tuple(notes),
            citations=tuple(self.facts["citations"]),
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
