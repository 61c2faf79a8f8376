"""A ScatteringTable on disk: NumPy arrays and a JSON header in one .npz file. See docs/formats.md."""

import dataclasses
import io
import json
import zipfile
import zlib
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from iondrift.io.atomic import writing
from iondrift.io.records import ion_from_record, ion_to_record
from iondrift.model.decoding import MAX_FILE_BYTES, read_bytes
from iondrift.model.errors import InputError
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
    if path.suffix.lower() != ".npz":
        raise InputError(f"{path}: a scattering table's name must end in .npz.")
    forcefield = getattr(scatterer, "forcefield", None)  # the one used, since a default may change
    header = {
        "kind": KIND,
        "format": FORMAT,
        "ion": ion_to_record(scatterer.ion),
        "gas": dataclasses.asdict(scatterer.gas),
        "recipe": vars(scatterer.recipe) | {"forcefield": forcefield and forcefield.document},
        "stream": stream,
        "first_level": levels.start,
    }
    encoded = np.frombuffer(json.dumps(header, default=str).encode(), dtype=np.uint8)
    with writing(path) as temporary, temporary.open("wb") as file:
        np.savez_compressed(file, header=encoded, **tally._asdict())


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
    data = read_bytes(path)
    try:
        with np.lib.npyio.NpzFile(io.BytesIO(data), allow_pickle=False) as arrays:
            if sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(data)).infolist()) > MAX_FILE_BYTES:
                raise InputError("It unpacks to more than the limit of 2 GB.")
            header = json.loads(arrays["header"].tobytes())
            if header["kind"] != KIND:
                raise ValueError(header["kind"])
            if header["format"] != FORMAT:
                raise InputError(f"It has format {header['format']}, which is newer than {FORMAT}. Upgrade iondrift.")
            return _contents(header, arrays)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (zipfile.BadZipFile, zlib.error, EOFError, KeyError, TypeError, ValueError, NotImplementedError):
        raise InputError(f"{path}: this is not a whole scattering table. Make it again with --save-table.") from None
