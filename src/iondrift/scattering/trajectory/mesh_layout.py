"""What the mesh holds, and where.

The 1/r and 1/r⁶ of every atom are split into a smooth part, which is exact beyond the cut-off and lives
on the mesh, and a remainder that vanishes there. Nothing is truncated.
"""

from typing import Any, NamedTuple

import numpy as np

SPLINE = 6  # quintic B-splines, whose third derivative the quadrupole's force needs
POTENTIAL, LONDON = 0, 1  # rows of the mesh values: smooth Σq/r, and smooth ΣB/r⁶
ORIGIN, SPACING, MARGIN = 0, 3, 4  # columns of a level's geometry
OFFSET, STRIDE_X, STRIDE_Y = 0, 1, 2  # and of its layout

# Rows of the scratch space, which has a column for each lane.
POSITION, FRAME, WEIGHTS = 0, 3, 12
COMMON, ORIENTED, FIELD, ISOTROPIC, DIAGONAL, OFF_DIAGONAL, NEAREST2, THIRD = 20, 24, 36, 39, 40, 43, 46, 47
SCRATCH_ROWS = THIRD + 10


def _taylor(power: float, order: int) -> np.ndarray:
    """The series of (1 + t)^power, highest term first."""
    terms = [1.0]
    for k in range(order):
        terms.append(terms[-1] * ((power - k) / (k + 1)))
    return np.array(terms[::-1])


# Inside the cut-off, with t = r²/rc² − 1, these polynomials replace rc/r and (rc/r)⁶.
SMOOTH_COULOMB = _taylor(-0.5, 4)
SMOOTH_LONDON = _taylor(-3.0, 3)


class Mesh(NamedTuple):
    """The cell list of the atoms, and the multilevel mesh of their smooth potentials."""

    axes: Any  # (3, 3): the ion's principal axes, which the rest is aligned with
    atoms: Any  # sorted by cell, z fastest, and padded by a vector's width
    starts: Any  # (x, y, z + 1): each cell's first atom
    low: Any  # the corners of the atoms' box
    high: Any
    cell: Any  # its size
    cutoff: float
    charge: float
    values: Any  # every level's nodes
    geometry: Any  # a row for each level, each twice as coarse as the last
    layout: Any
