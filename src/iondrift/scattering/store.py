"""A ScatteringTable on disk: NumPy arrays and a JSON header in one .npz file. See docs/formats.md."""

import dataclasses
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from iondrift.core.errors import InputError
from iondrift.io.stored.array_files import load_arrays, save_arrays
from iondrift.io.stored.records import ion_from_record, ion_to_record
from iondrift.model.forcefield import forcefield_from_document
from iondrift.model.gas import gas_from_document
from iondrift.model.ion import Ion
from iondrift.scattering.methods import make_scatterer
from iondrift.scattering.scatterer import Recipe, Scatterer, Tally

KIND, FORMAT = "iondrift scattering table", 1


class Contents(NamedTuple):
    scatterer: Scatterer
    stream: tuple[int, ...]
    levels: range
    tally: Tally


def save(path: Path, contents: Contents) -> None:
    scatterer, stream, levels, tally = contents
    if not isinstance(scatterer.ion, Ion):
        raise InputError("Only a structure's table can be saved. This ion's is a formula, and costs nothing.")
    forcefield = getattr(scatterer, "forcefield", None)  # the one used, since a default may change
    header = {
        "ion": ion_to_record(scatterer.ion),
        "gas": dataclasses.asdict(scatterer.gas),
        "recipe": vars(scatterer.recipe) | {"forcefield": forcefield and forcefield.document},
        "stream": stream,
        "first_level": levels.start,
    }
    save_arrays(path, KIND, FORMAT, header, tally._asdict())


def _contents(header: dict[str, Any], arrays: Any) -> Contents:
    forcefield = header["recipe"]["forcefield"]
    recipe = Recipe(**header["recipe"] | {"forcefield": forcefield and forcefield_from_document(forcefield)})
    scatterer = make_scatterer(ion_from_record(header["ion"]), gas_from_document(header["gas"]), recipe)
    tally = Tally(*(arrays[name] for name in Tally._fields))
    for stored, blank in zip(tally, Tally.empty(len(tally.counts)), strict=True):
        if stored.shape != blank.shape or not np.isfinite(stored).all() or tally.counts.min() < 1:
            raise ValueError("inconsistent arrays")
    first = int(header["first_level"])
    return Contents(scatterer, tuple(map(int, header["stream"])), range(first, first + len(tally.counts)), tally)


def load(path: Path) -> Contents:
    return load_arrays(path, KIND, FORMAT, _contents)
