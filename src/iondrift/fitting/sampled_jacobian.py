"""The slopes of many cross sections, from the trajectories of a few.

A CCS depends on an element's parameters about as much as that element covers the ion's surface. So each slope is
calculated for a sample of the ions, and regressed on such shares. Slopes only steer a fit: every miss is calculated.
"""

import numpy as np

from iondrift.core.progress import Progress
from iondrift.core.units import Array
from iondrift.fitting.calculator import Calculator, Slopes
from iondrift.fitting.parameters import ANIONS, Parameter
from iondrift.forcefields.sources import pair_parameters
from iondrift.model.forcefield import ForceField
from iondrift.model.gas import Gas
from iondrift.model.ion import Ion

SAMPLE = 150  # ions for each parameter
_DIRECTIONS = 40
_RIDGE = 1e-3


def _exposed_shares(ion: Ion, forcefield: ForceField, gas: Gas) -> Array:
    """Each atom's share of the surface that the gas can touch."""
    radii_A = pair_parameters(forcefield, ion, gas).length_A
    directions = np.random.default_rng(0).normal(size=(_DIRECTIONS, 3))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    areas = np.zeros(ion.atoms)
    for atom, radius_A in enumerate(radii_A):
        points = ion.positions_A[atom] + 1.001 * radius_A * directions
        is_clear = (np.linalg.norm(points[:, None] - ion.positions_A, axis=2) > radii_A).all(axis=1)
        areas[atom] = radius_A**2 * is_clear.sum()
    return areas / areas.sum()


def _features(ion: Ion, exposed: Array, parameter: Parameter) -> Array:
    """The share of the surface and of the atoms that a parameter acts on. Each counts for more in a small ion."""
    counted = np.array([parameter.owner in (symbol, ANIONS.owner) for symbol in ion.symbols])
    shares = np.array([counted @ exposed, counted.mean()]) * (ion.charge / ion.atoms if parameter.is_added else 1)
    return np.append(shares, shares * ion.atoms ** (-1 / 3))


def sampled_slopes(calculator: Calculator, cases: list[int], moves: Array, progress: Progress) -> list[Slopes]:
    """For these cases, which must be cross sections."""
    space = calculator.space
    forcefield = ForceField(space.document(moves))
    ions = [calculator.cases[case].dominant for case in cases]
    exposed = [_exposed_shares(ion, forcefield, space.gas) for ion in ions]
    random = np.random.default_rng(calculator.run.seed)
    values = np.zeros((len(cases), len(moves)))
    for place, parameter in enumerate(space.parameters):
        progress(place / len(moves))
        users = np.flatnonzero(space.used[cases, place])
        if not len(users):
            continue
        features = np.array([_features(ions[i], exposed[i], parameter) for i in users])
        # Ions that have more of the element tell more.
        chances = np.abs(features).sum(axis=1) + 1e-9
        sample = random.choice(len(users), min(SAMPLE, len(users)), replace=False, p=chances / chances.sum())
        found = calculator.slopes_by(place, [cases[i] for i in users[sample]], moves)
        normal = features[sample].T @ features[sample]
        ridge = _RIDGE * np.diag(normal.diagonal() + 1e-12)
        values[users, place] = features @ np.linalg.solve(normal + ridge, features[sample].T @ found)
    rows = [np.tile(own, (len(calculator.cases[case].measured), 1)) for own, case in zip(values, cases, strict=True)]
    return [Slopes(own, np.zeros_like(own)) for own in rows]
