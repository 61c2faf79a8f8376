"""What the 3-D view of a run needs: the ion's atoms, and a few gas trajectories."""

import contextlib
from pathlib import Path
from typing import TypedDict

import numpy as np
import orjson

from iondrift.core.errors import InputError
from iondrift.core.records import JsonObject
from iondrift.core.units import Array
from iondrift.io.atomic import writing
from iondrift.model.ensemble import Ensemble, most_populated_first
from iondrift.model.gas import load_mixture
from iondrift.model.ion import Ion
from iondrift.scattering.trajectory.paths import example_paths

_MOST_ATOMS, _MOST_ATOMS_FOR_PATHS, _PATH_POINTS = 30_000, 20_000, 40


class Picture(TypedDict):
    formula: str
    elements: list[int]  # of every atom, or of a sample of very many
    positions_A: list[list[float]]
    radii_A: list[float] | None  # of beads
    paths_A: list[list[list[float]]]


def _simplified(path: Array) -> Array:
    """The path with fewer points, which are kept where it bends."""
    steps = np.diff(path, axis=0)
    bending = np.cumsum(np.linalg.norm(np.diff(steps, axis=0), axis=1))
    kept = np.searchsorted(bending, np.linspace(0, bending[-1], _PATH_POINTS)) + 1
    return path[np.unique([0, *kept, len(path) - 1])]


def save_picture(ion: object, result: JsonObject, path: Path) -> None:
    """Keep the picture of an ion's dominant conformer. Nothing is kept of what has no atoms."""
    temperature_K = result.get("temperature_K") or 298
    if isinstance(ion, Ensemble):
        ion = most_populated_first(ion, temperature_K)[0]
    if not isinstance(ion, Ion):
        return
    paths = []
    with contextlib.suppress(InputError):  # beads have no force field
        if ion.atoms <= _MOST_ATOMS_FOR_PATHS and result.get("gas"):
            paths = example_paths(ion, load_mixture(result["gas"]).gases[0], temperature_K)
    every = -(-ion.atoms // _MOST_ATOMS)
    picture = Picture(
        formula=ion.formula,
        elements=ion.elements[::every].tolist(),
        positions_A=ion.centred_A()[::every].round(3).tolist(),
        radii_A=None if ion.radii_A is None or ion.elements.any() else ion.radii_A[::every].tolist(),
        paths_A=[_simplified(one).round(3).tolist() for one in paths],
    )
    with writing(path) as temporary:
        temporary.write_bytes(orjson.dumps(picture))


def load_picture(path: Path) -> Picture | None:
    with contextlib.suppress(OSError, orjson.JSONDecodeError):
        picture: Picture = orjson.loads(path.read_bytes())
        return picture
    return None
