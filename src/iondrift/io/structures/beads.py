"""Bead models and aggregates, as .xyzr: x, y, z and radius in Å, then optionally mass in Da and charge."""

import numpy as np

from iondrift.io.frame import Frame
from iondrift.io.text import Text, quoted


def read_beads(text: Text) -> list[Frame]:
    rows: list[list[float]] = []
    for line, content in enumerate(text.lines):
        words = content.partition("#")[0].split()
        if not words:
            continue
        if not 4 <= len(words) <= 6 or (rows and len(words) != len(rows[0])):
            expected = f"{len(rows[0])} numbers" if rows else "x, y, z and radius, then optionally mass and charge"
            raise text.error(line, f"expected {expected}, but found {quoted(content)}. Correct the line.")
        rows.append(text.floats(line, words, "this bead"))
        if not all(0 < value < 1e15 for value in rows[-1][3:5]):
            raise text.error(line, "a bead's radius and mass must be positive. Correct them.")
    if not rows:
        raise text.error(None, "there is no bead in this file. Write x, y, z and radius on each line.")
    values = np.array(rows)
    frame = Frame(elements=np.zeros(len(rows), dtype=int), positions_A=values[:, :3], radii_A=values[:, 3])
    if values.shape[1] > 4:
        frame.masses_Da = values[:, 4]
    else:
        frame.warnings.append("The beads have no masses, so a density of 1 g/cm³ is assumed. K0 hardly depends on it.")
    frame.partial_charges = values[:, 5] if values.shape[1] > 5 else None
    return [frame]
