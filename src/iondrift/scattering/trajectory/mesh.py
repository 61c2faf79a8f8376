"""Build the cell list and the nested meshes that `mesh_kernel` reads."""

from typing import NamedTuple

import numpy as np

from iondrift.compute.lanes import WIDTH
from iondrift.core.units import Array
from iondrift.scattering.trajectory import forces
from iondrift.scattering.trajectory.mesh_layout import OFFSET, SMOOTH_COULOMB, SMOOTH_LONDON, SPLINE, Mesh
from iondrift.scattering.trajectory.spline_kernel import spread

_NEGLIGIBLE_EV = 1e-6  # the polarisation energy below which the ion may be taken as a point charge


def _aligned(atoms: Array) -> tuple[Array, Array]:
    """The principal axes, the longest last, and the atoms along them. A fibril then has a slim box."""
    positions = atoms[: forces.Z + 1].astype(float)
    axes = np.linalg.eigh(positions @ positions.T)[1].T
    rotated = np.vstack([(axes @ positions).astype(np.float32), atoms[forces.Z + 1 :]])
    return np.ascontiguousarray(axes), rotated


def node_count(atoms: Array, cutoff_A: float, nodes: int) -> float:
    """The number of nodes in the finest mesh level, which sets the memory."""
    _, rotated = _aligned(atoms)
    box_A = np.ptp(rotated[: forces.Z + 1], axis=1)
    return float(np.prod(box_A * nodes / cutoff_A + 4 * nodes + 8))


def _fast_fft_length(least: int) -> int:
    """The next even length with no prime factor above 5, which suits the FFT."""
    length = least + least % 2
    while 30**12 % length:
        length += 2
    return length


def _spline_attenuations(sizes: list[int]) -> list[Array]:
    """The factor by which B-spline spreading and interpolation attenuate each wave, along each axis of a real FFT."""
    counts = (sizes[0], sizes[1], sizes[2] // 2 + 1)
    angles = [2 * np.pi * np.arange(count) / size for count, size in zip(counts, sizes, strict=True)]
    attenuations = []
    for angle in np.ix_(*angles):
        once = (66 + 52 * np.cos(angle) + 2 * np.cos(2 * angle)) / 120
        attenuations.append((once**2).astype(np.float32))
    return attenuations


def _smoothed(sources: Array, cutoff_A: float, nodes: int) -> Array:
    """Spline coefficients of both smooth sums, from the (2, x, y, z) sources spread on the nodes."""
    shape = sources.shape[1:]
    padding = 2 * nodes  # sources keep this far from every face
    sizes = [_fast_fft_length(2 * (n - padding) + SPLINE) for n in shape]
    wrapped = [np.minimum(np.arange(n), n - np.arange(n)).astype(np.float32) for n in sizes]
    x, y, z = np.ix_(*wrapped)
    t = (x**2 + y**2 + z**2) / np.float32(nodes**2)  # r² over the cut-off's
    inside = t < 1
    attenuations = _spline_attenuations(sizes)
    results = []
    for source, series, power in zip(sources, (SMOOTH_COULOMB, SMOOTH_LONDON), (1, 6), strict=True):
        smooth_kernel = np.maximum(t, 1) ** np.float32(-power / 2)
        smooth_kernel[inside] = np.polyval(series, t[inside] - 1)
        response = np.fft.rfftn(smooth_kernel).real / attenuations[0] / attenuations[1] / attenuations[2]
        spectrum = np.fft.rfftn(source, sizes, axes=(0, 1, 2))
        spectrum *= response
        sums = np.fft.irfftn(spectrum, sizes, axes=(0, 1, 2))
        results.append(sums[: shape[0], : shape[1], : shape[2]] / cutoff_A**power)
        del sums  # the padded grid is up to eight times the result
    return np.array(results, dtype=np.float32)


class _Level(NamedTuple):
    """One level of the multilevel mesh."""

    values: Array
    geometry: Array
    layout: Array


def _level(atoms: Array, low: Array, high: Array, cutoff_A: float, nodes: int) -> _Level:
    """One mesh level, which serves points up to two cut-offs outside the atoms' box."""
    spacing = cutoff_A / nodes
    margin = 2 * cutoff_A
    origin = low - margin - 2.5 * spacing
    shape = ((high + margin - origin) / spacing).astype(int) + 5
    geometry = np.array([*origin, spacing, margin])
    layout = np.array([0, shape[1] * shape[2], shape[2]])
    sources = np.zeros((2, shape.prod() + WIDTH), dtype=np.float32)
    spread(atoms, geometry, layout, sources, np.zeros((2, WIDTH), dtype=np.float32))
    values = _smoothed(sources[:, :-WIDTH].reshape(2, *shape), cutoff_A, nodes)
    return _Level(values.reshape(2, -1), geometry, layout)


def _levels(atoms: Array, low: Array, high: Array, cutoff_A: float, nodes: int, induction: float) -> list[_Level]:
    """The mesh's levels. The finest has `nodes` spacings in a cut-off; the others hold weak fields, and are coarse."""
    levels = [_level(atoms, low, high, cutoff_A, nodes)]
    size = float((high - low).max()) + cutoff_A
    while True:
        # Outside a level every atom is beyond the next one's cut-off, where its smooth part is all of it.
        margin = cutoff_A * 2 ** len(levels)
        is_significant = induction > _NEGLIGIBLE_EV * margin**4 and margin < 16 * size
        if margin >= size and not is_significant:
            return levels
        levels.append(_level(atoms, low, high, margin, 4))


def build_mesh(atoms: Array, cutoff_A: float, nodes: int, induction: float) -> Mesh:
    """Sort the atoms into cells, and tabulate the smooth parts of their potentials."""
    axes, atoms = _aligned(atoms)
    positions = atoms[: forces.Z + 1].astype(float)
    low, high = positions.min(axis=1), positions.max(axis=1)

    cell = cutoff_A * np.array([0.8, 0.8, 0.1])
    cells = ((positions.T - low) / cell).astype(np.int64)
    shape = cells.max(axis=0) + np.array([1, 1, 2])
    keys = np.ravel_multi_index(tuple(cells.T), shape)
    counts = np.bincount(keys, minlength=shape.prod())
    atoms = np.ascontiguousarray(atoms[:, np.argsort(keys, kind="stable")])

    values, geometry, layout = zip(*_levels(atoms, low, high, cutoff_A, nodes, induction), strict=True)
    layouts = np.array(layout)
    layouts[1:, OFFSET] = np.cumsum([level.shape[1] for level in values[:-1]])
    return Mesh(
        axes=axes,
        atoms=np.pad(atoms, ((0, 0), (0, WIDTH)), mode="edge"),
        starts=(np.cumsum(counts) - counts).reshape(shape),
        low=low,
        high=high,
        cell=cell,
        cutoff=cutoff_A,
        charge=float(atoms[forces.CHARGE].sum(dtype=float)),
        values=np.hstack([*values, np.zeros((2, WIDTH), dtype=np.float32)]),
        geometry=np.array(geometry),
        layout=layouts,
    )
