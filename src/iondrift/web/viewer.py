"""The ion in 3-D, with a few gas trajectories."""

import itertools
from pathlib import Path
from typing import NamedTuple

import numpy as np
from ase.data import covalent_radii
from ase.data.colors import jmol_colors
from matplotlib.colors import to_hex
from nicegui import ui

from iondrift.api.ions import read_all
from iondrift.core.errors import InputError
from iondrift.core.units import Array
from iondrift.model.ensemble import Ensemble, most_populated_first
from iondrift.model.gas import load_mixture
from iondrift.model.ion import Ion
from iondrift.scattering.trajectory.paths import example_paths

_MOST_BALLS, _MOST_DOTS, _MOST_ATOMS_FOR_PATHS, _PATH_POINTS = 400, 30_000, 20_000, 40
_PATH_COLOUR = "#e8710a"


class Picture(NamedTuple):
    ion: Ion
    paths: list[Array]


def picture_of(path: Path, charge: int | None, gas: str, temperature_K: float) -> Picture | None:
    """A file's first ion, in its dominant conformer, with example trajectories. None if it holds no structure."""
    try:
        ion = next(read_all(path, charge=charge))
    except InputError:
        return None
    if isinstance(ion, Ensemble):
        ion = most_populated_first(ion, temperature_K)[0]
    try:
        small = ion.atoms <= _MOST_ATOMS_FOR_PATHS
        return Picture(ion, example_paths(ion, load_mixture(gas).gases[0], temperature_K) if small else [])
    except InputError:  # beads have no force field
        return Picture(ion, [])


def _simplified(path: Array) -> Array:
    """The path with fewer points, which are kept where it bends."""
    steps = np.diff(path, axis=0)
    bending = np.cumsum(np.linalg.norm(np.diff(steps, axis=0), axis=1))
    kept = np.searchsorted(bending, np.linspace(0, bending[-1], _PATH_POINTS)) + 1
    return path[np.unique([0, *kept, len(path) - 1])]


def show(picture: Picture) -> None:
    ion, positions = picture.ion, picture.ion.centred_A()
    unit_A = float(np.linalg.norm(positions, axis=1).max()) + 4  # the scene is about one unit across
    colours = jmol_colors[np.minimum(ion.elements, len(jmol_colors) - 1)] * 0.9
    with ui.scene(width=640, height=380, grid=False, background_color="#f4f6fa").classes("w-full ion-view") as scene:
        if ion.atoms <= _MOST_BALLS:
            radii = (
                ion.radii_A
                if ion.radii_A is not None and not ion.elements.any()
                else covalent_radii[ion.elements] + 0.25
            )
            for position, radius, colour in zip(positions / unit_A, radii / unit_A, colours, strict=True):
                scene.sphere(float(radius), 20, 12).material(to_hex(colour)).move(*position.tolist())
        else:
            every = -(-ion.atoms // _MOST_DOTS)
            dots = (positions[::every] / unit_A).round(4).tolist()
            scene.point_cloud(dots, (0.6 * colours[::every]).round(2).tolist(), point_size=max(2 / unit_A, 0.02))
        for path in picture.paths:
            for start, end in itertools.pairwise((_simplified(path) / unit_A).round(4).tolist()):
                scene.line(start, end).material(_PATH_COLOUR)
    scene.move_camera(0.1, -1.6, 0.5, duration=0)
    paths = " The lines are gas molecules that come in from the left." * bool(picture.paths)
    ui.label(f"{ion.formula}. Drag to turn it, and scroll to zoom.{paths}").classes("text-sm text-gray-600")
