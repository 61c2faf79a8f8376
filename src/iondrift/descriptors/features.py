"""Feature vectors of molecules and adducts, from topology alone: they need no 3-D structure."""

from collections import defaultdict

import numpy as np

from iondrift.chemistry.adducts import Adduct
from iondrift.core.units import Array
from iondrift.descriptors.atoms import GraphStack, atom_types, volume_A3
from iondrift.descriptors.graph import Graph
from iondrift.model.elements import atomic_number

# Pairs of atom types are counted by topological distance, in bins that start at these.
_DISTANCE_BINS = (1, 2, 3, 4, 5, 7, 10, 14, 20)
_PAIRS = (
    ("atom", "atom"), ("polar", "polar"), ("donor", "oxo"), ("aromatic", "aromatic"), ("aromatic", "polar"),
    ("end", "end"), ("branch", "branch"), ("oxo", "oxo"), ("amine", "oxo"), ("amine", "aromatic"),
    ("acid", "donor"), ("alkene", "oxo"), ("aromatic N", "oxo"), ("halogen", "polar"), ("methyl", "polar"),
    ("saturated ring", "saturated ring"),
)  # fmt: skip
_BOND_SPAN_A = 1.25  # per bond, along an all-trans chain
_CONTRACTIONS = (0.0, 0.25, 1.0)  # extended, coiled and collapsed: the contraction of distances per rotatable bond
_SHIELDING_LENGTHS_A = (2.0, 5.0)  # the distances within which atoms shield each other from the gas
_ADDED = ("H", "C", "N", "O", "Na", "K", "Cl")
_MAX_PAIRS = 500_000  # of atoms, in one stack


def _rotatable_bonds(stack: GraphStack, types: dict[str, Array]) -> Array:
    """The number of rotatable bonds between each two atoms, as (molecule, atom, atom)."""
    inner = ~types["end"] & ~types["triple"]
    single = (stack.orders == 1) & inner[:, :, None] & inner[:, None, :]
    molecules, firsts, seconds = np.nonzero(np.triu(single))
    nearer = (
        stack.distances[molecules, firsts] - stack.distances[molecules, seconds]
    )  # ±1 for every atom, unless in a ring
    beyond = nearer > 0
    crossings = (stack.orders[molecules] > 0) & beyond[:, :, None] & ~beyond[:, None, :]
    is_bridge = crossings.sum(axis=(1, 2)) == 1
    molecules, beyond = molecules[is_bridge], beyond[is_bridge]
    bond_indices = np.arange(len(molecules)) - np.searchsorted(molecules, molecules)
    sides = np.zeros(
        (len(stack.distances), bond_indices.max(initial=0) + 1, stack.distances.shape[1]), dtype=np.float32
    )
    sides[molecules, bond_indices] = beyond
    counts = sides.sum(axis=1)
    return counts[:, :, None] + counts[:, None, :] - 2 * sides.transpose(0, 2, 1) @ sides


def _shape_features(stack: GraphStack, rotatable: Array) -> list[Array]:
    """Topological estimates of the radius of gyration and the projected area, if extended, coiled or collapsed."""
    volumes = np.maximum(stack.volumes_A3, 1)
    total_volume = volumes.sum(axis=1)
    found = []
    for contraction in _CONTRACTIONS:
        squares = (_BOND_SPAN_A * stack.distances) ** 2 / (1 + contraction * rotatable)
        gyration = np.einsum("mi,mij,mj->m", volumes, squares, volumes) / total_volume**2
        found.append(np.log1p(gyration) - 2 / 3 * np.log(total_volume))
        for shielding_A in _SHIELDING_LENGTHS_A:  # an atom counts for less the more it is crowded
            crowding = np.einsum("mij,mj->mi", 1 / (1 + squares / shielding_A**2), volumes)
            found.append(np.log((volumes / crowding).sum(axis=1)) - 0.5 * np.log(total_volume))
    return found


def _pair_counts(stack: GraphStack, types: dict[str, Array]) -> Array:
    """Count the pairs of atom types in each bin of topological distance."""
    firsts, seconds = (np.stack([types[name] for name in names], axis=2) for names in zip(*_PAIRS, strict=True))
    firsts, seconds = firsts.astype(np.float32), seconds.astype(np.float32)
    beyond = [
        ((stack.distances >= start).astype(np.float32) @ seconds * firsts).sum(axis=1) for start in _DISTANCE_BINS
    ]
    return -np.diff(beyond, axis=0, append=0).transpose(1, 0, 2).reshape(len(firsts), -1)


def _stack_features(stack: GraphStack) -> Array:
    """The features of a stack of molecules, as (molecule, feature). The first column is the volume in Å³."""
    types = atom_types(stack)
    atoms = stack.element.shape[1]
    rotatable = _rotatable_bonds(stack, types)
    counts = np.stack(list(types.values()), axis=1).sum(axis=2)
    rings = (stack.orders > 0).sum(axis=(1, 2)) / 2 - atoms + 1
    eccentricity = stack.distances.max(axis=2)
    rigid_sizes = (rotatable == 0).sum(axis=2)
    polar_distances = np.where(types["polar"][:, None, :], stack.distances, eccentricity[:, :, None]).min(axis=2)
    remoteness = stack.distances.mean(axis=2) / (stack.distances.mean(axis=(1, 2))[:, None] + 1e-9)
    sites = [(remoteness * types[name]).max(axis=1) for name in ("amine", "acid", "aromatic N", "oxo", "ammonium")]
    amounts = [
        stack.hydrogens.sum(axis=1),
        rings,
        eccentricity.max(axis=1),
        eccentricity.mean(axis=1),
        rotatable.max(axis=(1, 2)),
        rotatable.mean(axis=(1, 2)),
        rigid_sizes.max(axis=1),
        (1 / rigid_sizes).sum(axis=1),  # the number of rigid fragments
        polar_distances.max(axis=1),
        polar_distances.mean(axis=1),
    ]
    return np.column_stack(
        [
            stack.volumes_A3.sum(axis=1),
            *_shape_features(stack, rotatable),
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
    """The features of molecules of any size, as (molecule, feature)."""
    by_size = defaultdict(list)
    for index, graph in enumerate(graphs):
        by_size[len(graph.atoms)].append(index)
    rows: dict[int, Array] = {}
    for atoms, indices in by_size.items():
        chunk_size = max(_MAX_PAIRS // atoms**2, 1)
        for start in range(0, len(indices), chunk_size):
            chunk = indices[start : start + chunk_size]
            rows.update(zip(chunk, _stack_features(GraphStack.of([graphs[index] for index in chunk])), strict=True))
    return np.array([rows[index] for index in range(len(graphs))], dtype=np.float32)


def _adduct_features(adduct: Adduct) -> list[float]:
    """An adduct's features. The first two are the number of molecules and the added volume."""
    added = adduct.atoms
    added_A3 = sum(count * volume_A3(atomic_number(symbol) or 0) for symbol, count in added.items() if symbol != "H")
    metals = sum(count for symbol, count in added.items() if symbol in ("Li", "Na", "K", "Rb", "Cs"))
    charge = [np.sign(adduct.charge), np.log(abs(adduct.charge))]
    return [adduct.molecules, added_A3, *charge, metals, *(np.clip(added.get(symbol, 0), -4, 4) for symbol in _ADDED)]


def ion_features(molecules: Array, adducts: list[Adduct]) -> Array:
    """Combine each ion's row of `molecule_features` with its adduct's. The first column is ln of the ion's volume."""
    known = {adduct: _adduct_features(adduct) for adduct in set(adducts)}
    own = np.array([known[adduct] for adduct in adducts], dtype=np.float32)
    volume_A3 = np.maximum(own[:, 0] * molecules[:, 0] + own[:, 1], 10)
    return np.column_stack([np.log(volume_A3), np.log(own[:, 0]), own[:, 1] / volume_A3, own[:, 2:], molecules[:, 1:]])
