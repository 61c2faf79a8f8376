"""Build the cell list and the nested meshes that `mesh_kernel` reads."""

import itertools

import numpy as np

from iondrift.compute.lanes import WIDTH
from iondrift.core.units import Array
from iondrift.scattering.trajectory import forces
from iondrift.scattering.trajectory.mesh_kernel import SMOOTH_COULOMB, SMOOTH_LONDON, SPLINE, Mesh, spread

_FAINT_EV = 1e-6  # the polarisation energy below which the ion may be taken as a point charge


def _aligned(atoms: Array) -> tuple[Array, Array]:
    """The principal axes, the longest last, and the atoms along them. A fibril then has a slim box."""
    positions = atoms[: forces.Z + 1].astype(float)
    axes = np.linalg.eigh(positions @ positions.T)[1].T
    return np.ascontiguousarray(axes), np.vstack([(axes @ positions).astype(np.float32), atoms[forces.Z + 1 :]])


def node_count(atoms: Array, cutoff_A: float, nodes: int) -> float:
    """Of the finest level, which sets the memory."""
    return float(np.prod(np.ptp(_aligned(atoms)[1][: forces.Z + 1], axis=1) * nodes / cutoff_A + 4 * nodes + 8))


def _quick_length(least: int) -> int:
    return next(n for n in itertools.count(least + least % 2, 2) if 30**12 % n == 0)


def _smoothed(sources: Array, cutoff_A: float, nodes: int) -> Array:
    """Spline coefficients of both smooth sums, from the (2, x, y, z) sources spread on the nodes."""
    shape, blank = sources.shape[1:], 2 * nodes  # sources keep this far from every face
    sizes = [_quick_length(2 * (n - blank) + SPLINE) for n in shape]
    offsets = np.ix_(*(np.minimum(np.arange(n), n - np.arange(n)).astype(np.float32) for n in sizes))
    t = (offsets[0] ** 2 + offsets[1] ** 2 + offsets[2] ** 2) / np.float32(nodes**2)
    inside, results = t < 1, []
    # Spreading and reading back each blur by the spline, which the filter undoes.
    angles = np.ix_(*(2 * np.pi * np.arange(n if axis < 2 else n // 2 + 1) / n for axis, n in enumerate(sizes)))
    blurs = [(((66 + 52 * np.cos(angle) + 2 * np.cos(2 * angle)) / 120) ** 2).astype(np.float32) for angle in angles]
    for source, series, power in zip(sources, (SMOOTH_COULOMB, SMOOTH_LONDON), (1, 6), strict=True):
        shaped = np.maximum(t, 1) ** np.float32(-power / 2)
        shaped[inside] = np.polyval(series, t[inside] - 1)
        response = np.fft.rfftn(shaped).real / blurs[0] / blurs[1] / blurs[2]
        spectrum = np.fft.rfftn(source, sizes, axes=(0, 1, 2))
        spectrum *= response
        results.append(
            np.fft.irfftn(spectrum, sizes, axes=(0, 1, 2))[: shape[0], : shape[1], : shape[2]] / cutoff_A**power
        )
    return np.array(results, dtype=np.float32)


def _level(atoms: Array, low: Array, high: Array, cutoff_A: float, nodes: int) -> tuple[Array, Array, Array]:
    """One level's values, geometry and layout. It serves points up to two cut-offs outside the atoms' box."""
    spacing, margin = cutoff_A / nodes, 2 * cutoff_A
    origin = low - margin - 2.5 * spacing
    shape = ((high + margin - origin) / spacing).astype(int) + 5
    geometry, layout = np.array([*origin, spacing, margin]), np.array([0, shape[1] * shape[2], shape[2]])
    sources = np.zeros((2, shape.prod() + WIDTH), dtype=np.float32)
    spread(atoms, geometry, layout, sources, np.zeros((2, WIDTH), dtype=np.float32))
    return _smoothed(sources[:, :-WIDTH].reshape(2, *shape), cutoff_A, nodes).reshape(2, -1), geometry, layout


def build_mesh(atoms: Array, cutoff_A: float, nodes: int, induction: float) -> Mesh:
    """The finest level has `nodes` spacings in a cut-off. The others hold weak fields, and can be coarse."""
    axes, atoms = _aligned(atoms)
    positions = atoms[: forces.Z + 1].astype(float)
    low, high, cell = positions.min(axis=1), positions.max(axis=1), cutoff_A * np.array([0.6, 0.6, 0.15])
    cells = ((positions.T - low) / cell).astype(np.int64)
    shape = cells.max(axis=0) + np.array([1, 1, 2])
    keys = np.ravel_multi_index(tuple(cells.T), shape)
    counts = np.bincount(keys, minlength=shape.prod())
    atoms = np.ascontiguousarray(atoms[:, np.argsort(keys, kind="stable")])
    # Outside a level every atom is beyond the next one's cut-off, where its smooth part is all of it.
    levels, size = [_level(atoms, low, high, cutoff_A, nodes)], float((high - low).max()) + cutoff_A
    while (margin := cutoff_A * 2 ** len(levels)) < size or (induction > _FAINT_EV * margin**4 and margin < 16 * size):
        levels.append(_level(atoms, low, high, margin, 4))
    values, geometry, layout = zip(*levels, strict=True)
    layouts = np.array(layout)
    layouts[1:, 0] = np.cumsum([level.shape[1] for level in values[:-1]])
    return Mesh(
        axes,
        np.pad(atoms, ((0, 0), (0, WIDTH)), mode="edge"),
        (np.cumsum(counts) - counts).reshape(shape),
        low,
        high,
        cell,
        cutoff_A,
        float(atoms[forces.CHARGE].sum(dtype=float)),
        np.hstack([*values, np.zeros((2, WIDTH), dtype=np.float32)]),
        np.array(geometry),
        layouts,
    )
