"""The figures in docs/dms.md: tetramethylammonium with modifiers, and measured dispersion curves in N2."""

import argparse
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from dispersion_ions import ASSUMED_K, SV_V, MeasuredCurve, fitted_curves, held_out_curves
from manual import bases, digest, write_table, write_times
from timing import timed

import iondrift

CONDITIONS = {"temperature_K": ASSUMED_K}


VARIANTS = {
    "… with `iondrift-1`": {"forcefield": "iondrift-1"},
    "… at 3 mol%": {"modifier_percent": 3},
    "… at 423 K": {"temperature_K": 423},
}
MORE_VARIANTS = {"… quasi-harmonic": {"quasi_harmonic": True}, "… kinetic, at 3 MHz": {"populations": "kinetic"}}


def modifiers(cache: Path) -> None:
    ion, sv_V = iondrift.from_smiles("C[N+](C)(C)C"), [1000, 2000, 3000, 4000]
    rows, times = [], []

    def add_row(label: str, source: object, changes: dict[str, object]) -> None:
        curve = iondrift.dispersion(source, sv_V=sv_V, **CONDITIONS | changes)
        points = zip(curve.cv_V, curve.cv_error_V, strict=True)
        rows.append([label, *(f"{value:+z.1f} ± {error:.1f}" for value, error in points), curve.curve_type])

    add_row("None", ion, {})
    add_row("… with `iondrift-1`", ion, VARIANTS["… with `iondrift-1`"])
    for name in ("methanol", "acetonitrile", "acetone"):
        search_s, clusters = timed(partial(iondrift.find_clusters, ion, name, **CONDITIONS))
        curve_s, _ = timed(partial(add_row, name.capitalize(), clusters, {}))
        times += [(f"Clusters of tetramethylammonium with {name}", search_s), ("… a curve from those", curve_s)]
        for label, changes in (VARIANTS | (MORE_VARIANTS if name == "acetonitrile" else {})).items():
            add_row(label, clusters, changes)
    write_table("dms.md", "dispersion.py modifiers", ["Modifier", "SV 1000", *sv_V[1:], "Type"], rows)
    write_times("dispersion.py modifiers", times)


def cv_V(curves: list[MeasuredCurve], cache: Path, **changes: object) -> np.ndarray:
    """(ion, SV). Kept for as long as the protocol is the same."""
    version = digest(repr((len(curves), changes, bases()["protocol"].state)))
    if not (path := cache / f"dispersion-{version}.npy").exists():
        settings = {"sv_V": SV_V, "precision_percent": 1.5, **CONDITIONS} | changes
        np.save(path, [iondrift.dispersion(curve.ion(cache), **settings).cv_V for curve in curves])
    return np.load(path)


def measured(cache: Path) -> None:
    curves = held_out_curves()
    truth = np.array([curve.cv_V for curve in curves])
    known = np.array([(curve.mz, *curve.cv_V) for curve in fitted_curves()])
    by_mass = [np.polyfit(*known[np.isfinite(column)][:, [0, at]].T, 1) for at, column in enumerate(known.T[1:], 1)]
    models = {
        "`iondrift`, the default for a SMILES": cv_V(curves, cache),
        "`iondrift-1`": cv_V(curves, cache, forcefield="iondrift-1"),
        "Baseline: the same CV for all": np.tile(np.nanmedian(known[:, 1:], axis=0), (len(curves), 1)),
        "Baseline: a line in m/z": np.column_stack(
            [np.polyval(line, [curve.mz for curve in curves]) for line in by_mass]
        ),
    }
    shown_V, rows = [2000, 3000, 3500, 4000], []
    for name, found in models.items():
        errors_V = pd.DataFrame(found - truth, columns=SV_V)
        means = [f"{errors_V[sv].abs().mean():.1f} ± {errors_V[sv].abs().sem():.1f}" for sv in shown_V]
        correlation = f"{np.corrcoef(found[:, -1], truth[:, -1])[0, 1]:.2f}" if np.ptp(found[:, -1]) else ""
        rows.append([name, *means, f"{errors_V[4000].mean():+.1f}", correlation])
    headings = ["Mean error of CV (V)", "SV 2000", *shown_V[1:], "Bias at 4000", "Correlation at 4000"]
    write_table("dms.md", "dispersion.py measured", headings, rows)
    light = held_out_curves(light=True)
    for name, changes in {"iondrift": {}, "iondrift-1": {"forcefield": "iondrift-1"}}.items():
        errors_V = cv_V(light, cache, **changes)[:, -1] - [curve.cv_V[-1] for curve in light]
        print(f"{name}, {len(light)} light ions: mean {np.abs(errors_V).mean():.1f} V, of {errors_V.round(1)}")


def assumptions(cache: Path) -> None:
    """How the CV at the highest SV moves, for a few of the ions."""
    curves = held_out_curves()[:8]
    usual = cv_V(curves, cache)[:, -1]
    for change in ({"temperature_K": 348}, {"temperature_K": 398}, {"gap_mm": 0.95}, {"gap_mm": 1.05}):
        shifts = cv_V(curves, cache, **change)[:, -1] - usual
        print(f"{change}: {shifts.mean():+.1f} ± {shifts.std(ddof=1) / len(shifts) ** 0.5:.1f} V", flush=True)


def inelastic(cache: Path) -> None:
    """Whether inelastic collisions remove the bias of the hard wall, for the lightest ions."""
    curves = sorted(held_out_curves(), key=lambda curve: curve.mz)[:3]
    print("Measured", [curve.cv_V[-1] for curve in curves])
    for theory in ("three-temperature", "inelastic"):
        print(theory, cv_V(curves, cache, forcefield="iondrift-1", theory=theory)[:, -1].round(1), flush=True)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (modifiers, measured, assumptions, inelastic)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("cache", type=Path, help="a folder that keeps the prepared ions")
    given = parser.parse_args()
    given.cache.mkdir(exist_ok=True)
    parts[given.part](given.cache)
