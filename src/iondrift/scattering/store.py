"""A ScatteringTable on disk: NumPy arrays and a JSON header in one .npz file. See docs/formats.md."""

import dataclasses
from pathlib import Path
from typing import Any, NamedTuple, TypedDict, cast

import numpy as np

from iondrift.core.errors import InputError
from iondrift.core.records import JsonObject
from iondrift.forcefields.loading import forcefield_from_document
from iondrift.io.stored.array_files import load_arrays, save_arrays
from iondrift.io.stored.records import ion_from_record, ion_to_record
from iondrift.model.gas import gas_from_document
from iondrift.model.ion import Ion
from iondrift.scattering.methods import make_scatterer
from iondrift.scattering.scatterer import Recipe, Scatterer, Tally

KIND, FORMAT = "iondrift scattering table", 2  # which added the ion's protocol


class Contents(NamedTuple):
    """The fields of a ScatteringTable, in their order."""

    scatterer: Scatterer
    stream: tuple[int, ...]
    levels: range
    tally: Tally


class _Header(TypedDict):
    ion: JsonObject
    gas: JsonObject
    recipe: JsonObject  # a Recipe's fields, with the force field as its document
    stream: list[int]
    first_level: int


def save(path: Path, contents: Contents) -> None:
    scatterer, stream, levels, tally = contents
    if not isinstance(scatterer.ion, Ion):
        raise InputError("Only a structure's table can be saved. This ion's is a formula, and costs nothing.")
    forcefield = scatterer.forcefield  # the one used, since a default may change
    header = _Header(
        ion=ion_to_record(scatterer.ion),
        gas=dataclasses.asdict(scatterer.gas),
        recipe=vars(scatterer.recipe) | {"forcefield": forcefield.document if forcefield else None},
        stream=list(stream),
        first_level=levels.start,
    )
    save_arrays(path, KIND, FORMAT, dict(header), tally._asdict())


def _recipe(stored: JsonObject) -> Recipe:
    document = stored["forcefield"]
    forcefield = forcefield_from_document(document) if document else None
    return dataclasses.replace(Recipe(**stored), forcefield=forcefield)


def _tally(arrays: Any) -> Tally:
    tally = Tally(*(arrays[name] for name in Tally._fields))
    for stored, blank in zip(tally, Tally.empty(len(tally.counts)), strict=True):
        if stored.shape != blank.shape or not np.isfinite(stored).all():
            raise ValueError("inconsistent arrays")
    if tally.counts.min() < 1:
        raise ValueError("an energy node with no trajectories")
    return tally


def _contents(stored: JsonObject, arrays: Any) -> Contents:
    header = cast(_Header, stored)  # `load_arrays` reports a missing or mistyped key as damage
    ion = ion_from_record(header["ion"])
    gas = gas_from_document(header["gas"])
    scatterer = make_scatterer(ion, gas, _recipe(header["recipe"]))
    stream = tuple(int(label) for label in header["stream"])
    tally = _tally(arrays)
    first = int(header["first_level"])
    return Contents(scatterer, stream, range(first, first + len(tally.counts)), tally)


def load(path: Path) -> Contents:
    return load_arrays(path, KIND, FORMAT, _contents)
