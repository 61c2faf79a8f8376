"""The ion in 3-D, with a few gas trajectories."""

import itertools

import numpy as np
from ase.data import covalent_radii
from ase.data.colors import jmol_colors
from matplotlib.colors import to_hex
from nicegui import ui

from iondrift.web.runs.picture import Picture

_MOST_BALLS = 400
_BACKGROUND, _PATH_COLOUR = "#27303c", "#ffa94d"  # which suit both themes


def show(picture: Picture) -> None:
    elements, positions = np.array(picture["elements"]), np.array(picture["positions_A"])
    unit_A = float(np.linalg.norm(positions, axis=1).max()) + 4  # the scene is about one unit across
    colours = jmol_colors[np.minimum(elements, len(jmol_colors) - 1)]
    with ui.scene(width=640, height=380, grid=False, background_color=_BACKGROUND).classes("w-full ion-view") as scene:
        if len(elements) <= _MOST_BALLS:
            radii = np.array(picture["radii_A"] or covalent_radii[elements] + 0.25)
            for position, radius, colour in zip(positions / unit_A, radii / unit_A, colours, strict=True):
                scene.sphere(float(radius), 20, 12).material(to_hex(colour)).move(*position.tolist())
        else:
            dots = (positions / unit_A).round(4).tolist()
            scene.point_cloud(dots, colours.round(2).tolist(), point_size=max(2 / unit_A, 0.02))
        for path in picture["paths_A"]:
            for start, end in itertools.pairwise((np.array(path) / unit_A).round(4).tolist()):
                scene.line(start, end).material(_PATH_COLOUR)
    scene.move_camera(0.1, -1.6, 0.5, duration=0)
    paths = " The lines are gas molecules that come in from the left." * bool(picture["paths_A"])
    ui.label(f"{picture['formula']}. Drag to turn it, and scroll to zoom.{paths}").classes("text-sm muted")
