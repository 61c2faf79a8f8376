"""Protein-like ions of any size, from copies of ubiquitin."""

import itertools

import numpy as np
from scipy.spatial import KDTree
from timing import reference

import iondrift


def ubiquitin() -> iondrift.Ion:
    return iondrift.read(reference("structures/large/ubiquitin_4.xyz"))


def assembly(
    copies: int, charge: int | None = None, stretch: tuple[float, float, float] = (1, 1, 1), hollow: int = 0
) -> iondrift.Ion:
    """Copies in contact on a lattice, filling an ellipsoid but for its `hollow` innermost places.

    The charge defaults to that of native electrospray, 0.078·√mass.
    """
    unit = ubiquitin()
    tree, steps = KDTree(unit.positions_A), []
    for axis in np.eye(3):
        steps.append(next(d for d in np.arange(15, 60, 0.5) if tree.query(unit.positions_A + d * axis)[0].min() > 2.3))
    span = range(-(reach := int(max(stretch) * (copies + hollow) ** (1 / 3)) + 1), reach + 1)
    places = np.array(list(itertools.product(span, repeat=3))) * steps
    places = places[np.argsort(np.linalg.norm((places - [3, 2, 1]) / stretch, axis=1))[hollow : hollow + copies]]
    charge = charge or round(0.078 * np.sqrt(copies * unit.mass_Da))
    charges = np.tile(unit.partial_charges, copies) + (charge - 4 * copies) / (copies * unit.atoms)
    positions = (unit.positions_A + places[:, None]).reshape(-1, 3)
    return iondrift.Ion.build(
        np.tile(unit.elements, copies), positions, partial_charges=charges, name=f"{copies} ubiquitins"
    )
