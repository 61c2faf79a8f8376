"""Molecules and adducts as rows of numbers, which need no 3-D structure."""

from collections import defaultdict

import numpy as np

from iondrift.chemistry.adducts import Adduct
from iondrift.core.units import Array
from iondrift.descriptors.atoms import Stack, atom_types, volume_A3
from iondrift.descriptors.graph import Graph
from iondrift.model.elements import atomic_number

# Pairs of types are counted by how many bonds part them, in ranges that start at these.
_RANGES = (1, 2, 3, 4, 5, 7, 10, 14, 20)
_PAIRS = (
    ("atom", "atom"), ("polar", "polar"), ("donor", "oxo"), ("aromatic", "aromatic"), ("aromatic", "polar"),
    ("end", "end"), ("branch", "branch"), ("oxo", "oxo"), ("amine", "oxo"), ("amine", "aromatic"),
    ("acid", "donor"), ("alkene", "oxo"), ("aromatic N", "oxo"), ("halogen", "polar"), ("methyl", "polar"),
    ("saturated ring", "saturated ring"),
)  # fmt: skip
_BOND_SPAN_A = 1.25  # along a zigzag
_COILINGS = (0.0, 0.25, 1.0)  # stiff, coiled and collapsed: how much each turning bond draws two atoms together
_SHADOWS_A = (2.0, 5.0)
_ADDED = ("H", "C", "N", "O", "Na", "K", "Cl")
_MOST_PAIRS = 500_000  # of atoms, in one stack


def _turning_bonds(stack: Stack, types: dict[str, Array]) -> Array:
    """(molecule, atom, atom): the bonds between two atoms that can turn."""
    inner = ~types["end"] & ~types["triple"]
    single = (stack.orders == 1) & inner[:, :, None] & inner[:, None, :]
    molecules, firsts, seconds = np.nonzero(np.triu(single))
    nearer = stack.steps[molecules, firsts] - stack.steps[molecules, seconds]  # ±1 for every atom, unless in a ring
    beyond = nearer > 0
    crossings = (stack.orders[molecules] > 0) & beyond[:, :, None] & ~beyond[:, None, :]
    is_bridge = crossings.sum(axis=(1, 2)) == 1
    molecules, beyond = molecules[is_bridge], beyond[is_bridge]
    places = np.arange(len(molecules)) - np.searchsorted(molecules, molecules)
    sides = np.zeros((len(stack.steps), places.max(initial=0) + 1, stack.steps.shape[1]), dtype=np.float32)
    sides[molecules, places] = beyond
    counts = sides.sum(axis=1)
    return counts[:, :, None] + counts[:, None, :] - 2 * sides.transpose(0, 2, 1) @ sides


def _shapes(stack: Stack, turns: Array) -> list[Array]:
    """The radius of gyration and the projected area that the bonds allow, if stiff, coiled or collapsed."""
    volumes = np.maximum(stack.volumes_A3, 1)
    whole = volumes.sum(axis=1)
    found = []
    for coiling in _COILINGS:
        squares = (_BOND_SPAN_A * stack.steps) ** 2 / (1 + coiling * turns)
        gyration = np.einsum("mi,mij,mj->m", volumes, squares, volumes) / whole**2
        found.append(np.log1p(gyration) - 2 / 3 * np.log(whole))
        for shadow_A in _SHADOWS_A:  # an atom counts for less the more it is crowded
            crowding = np.einsum("mij,mj->mi", 1 / (1 + squares / shadow_A**2), volumes)
            found.append(np.log((volumes / crowding).sum(axis=1)) - 0.5 * np.log(whole))
    return found


def _pair_counts(stack: Stack, types: dict[str, Array]) -> Array:
    firsts, seconds = (np.stack([types[name] for name in names], axis=2) for names in zip(*_PAIRS, strict=True))
    firsts, seconds = firsts.astype(np.float32), seconds.astype(np.float32)
    beyond = [((stack.steps >= start).astype(np.float32) @ seconds * firsts).sum(axis=1) for start in _RANGES]
    return -np.diff(beyond, axis=0, append=0).transpose(1, 0, 2).reshape(len(firsts), -1)


def _described(stack: Stack) -> Array:
    """The first column is the volume in Å³."""
    types = atom_types(stack)
    atoms = stack.element.shape[1]
    turns = _turning_bonds(stack, types)
    counts = np.stack(list(types.values()), axis=1).sum(axis=2)
    rings = (stack.orders > 0).sum(axis=(1, 2)) / 2 - atoms + 1
    reach = stack.steps.max(axis=2)
    rigid_sizes = (turns == 0).sum(axis=2)
    polar_steps = np.where(types["polar"][:, None, :], stack.steps, reach[:, :, None]).min(axis=2)
    remoteness = stack.steps.mean(axis=2) / (stack.steps.mean(axis=(1, 2))[:, None] + 1e-9)
    sites = [(remoteness * types[name]).max(axis=1) for name in ("amine", "acid", "aromatic N", "oxo", "ammonium")]
    amounts = [
        stack.hydrogens.sum(axis=1),
        rings,
        reach.max(axis=1),
        reach.mean(axis=1),
        turns.max(axis=(1, 2)),
        turns.mean(axis=(1, 2)),
        rigid_sizes.max(axis=1),
        (1 / rigid_sizes).sum(axis=1),  # the rigid pieces
        polar_steps.max(axis=1),
        polar_steps.mean(axis=1),
    ]
    return np.column_stack(
        [
            stack.volumes_A3.sum(axis=1),
            *_shapes(stack, turns),
            *np.log1p(amounts),
            amounts[0] / atoms,
            stack.charge.sum(axis=1),
            *sites,
            np.log1p(counts),
            counts[:, 1:] / atoms,
            np.sqrt(_pair_counts(stack, types) / atoms),
        ]
    )


def molecule_features(graphs: list[Graph]) -> Array:
    """(molecule, feature)"""
    by_size = defaultdict(list)
    for place, graph in enumerate(graphs):
        by_size[len(graph.atoms)].append(place)
    rows: dict[int, Array] = {}
    for atoms, places in by_size.items():
        most = max(_MOST_PAIRS // atoms**2, 1)
        for first in range(0, len(places), most):
            some = places[first : first + most]
            rows.update(zip(some, _described(Stack.of([graphs[place] for place in some])), strict=True))
    return np.array([rows[place] for place in range(len(graphs))], dtype=np.float32)


def _adduct_features(adduct: Adduct) -> list[float]:
    """The first two are the molecules and the added volume."""
    added = adduct.atoms
    added_A3 = sum(count * volume_A3(atomic_number(symbol) or 0) for symbol, count in added.items() if symbol != "H")
    metals = sum(count for symbol, count in added.items() if symbol in ("Li", "Na", "K", "Rb", "Cs"))
    charge = [np.sign(adduct.charge), np.log(abs(adduct.charge))]
    return [adduct.molecules, added_A3, *charge, metals, *(np.clip(added.get(symbol, 0), -4, 4) for symbol in _ADDED)]


def ion_features(molecules: Array, adducts: list[Adduct]) -> Array:
    """From each ion's row of `molecule_features`. The first column is the logarithm of the ion's volume."""
    known = {adduct: _adduct_features(adduct) for adduct in set(adducts)}
    own = np.array([known[adduct] for adduct in adducts], dtype=np.float32)
    volume_A3 = np.maximum(own[:, 0] * molecules[:, 0] + own[:, 1], 10)
    return np.column_stack([np.log(volume_A3), np.log(own[:, 0]), own[:, 1] / volume_A3, own[:, 2:], molecules[:, 1:]])
