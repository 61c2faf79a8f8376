"""The figures in docs/dms.md: tetramethylammonium with modifiers, and measured dispersion curves in N2."""

import argparse
import hashlib
from pathlib import Path

import numpy as np
from dispersion_ions import ASSUMED_K, SV_V, MeasuredCurve, fitted_curves, held_out_curves
from forcefields import SHIPPED
from timing import hardware, timed

import iondrift

CONDITIONS = {"temperature_K": ASSUMED_K}


def cells(values: np.ndarray) -> str:
    return " | ".join(f"{value:.1f}" for value in values)


def modifiers(cache: Path) -> None:
    print(hardware())
    ion, sv_V = iondrift.from_smiles("C[N+](C)(C)C"), [1000, 2000, 3000, 4000]
    for forcefield in ("iondrift", "iondrift-1"):
        dry = iondrift.dispersion(ion, sv_V=sv_V, forcefield=forcefield, **CONDITIONS)
        print(f"| dry N2 | {forcefield} | {cells(dry.cv_V)} | {dry.curve_type} |")
    for name in ("methanol", "acetonitrile", "acetone"):
        seconds, clusters = timed(lambda name=name: iondrift.find_clusters(ion, name, **CONDITIONS))
        clusters.save(cache / f"tetramethylammonium-{name}.json")
        print(f"{name}: {clusters} in {seconds:.0f} s; energies {clusters.energies_eV().round(2)} eV")
        more = [{"quasi_harmonic": True}, {"populations": "kinetic"}] if name == "acetonitrile" else []
        for change in ({}, {"modifier_percent": 3}, {"temperature_K": 423}, {"forcefield": "iondrift-1"}, *more):
            seconds, curve = timed(
                lambda c=clusters, change=change: iondrift.dispersion(c, sv_V=sv_V, **CONDITIONS | change)
            )
            print(f"| {name} | {change or ''} | {cells(curve.cv_V)} | {curve.curve_type} | {seconds:.1f} s", flush=True)


def cv_V(curves: list[MeasuredCurve], cache: Path, **changes: object) -> np.ndarray:
    """(ion, SV). Kept for as long as the force field is the same."""
    version = hashlib.sha256(repr((len(curves), changes)).encode() + SHIPPED.read_bytes()).hexdigest()[:12]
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
        "iondrift": cv_V(curves, cache),
        "iondrift-1": cv_V(curves, cache, forcefield="iondrift-1"),
        "the same CV for all": np.tile(np.nanmedian(known[:, 1:], axis=0), (len(curves), 1)),
        "a line in m/z": np.column_stack([np.polyval(line, [curve.mz for curve in curves]) for line in by_mass]),
    }
    print(f"{len(curves)} ions: the mean error at SV {SV_V}, and at the last the bias and the correlation")
    for name, found in models.items():
        correlation = np.corrcoef(found[:, -1], truth[:, -1])[0, 1] if np.ptp(found[:, -1]) else np.nan
        means = np.nanmean(np.abs(found - truth), axis=0)
        print(
            f"| {name} | {cells(means)} | {np.mean(found - truth, axis=0)[-1]:+.1f} | {correlation:.2f} |", flush=True
        )
    light = held_out_curves(light=True)
    for name, changes in {"iondrift": {}, "iondrift-1": {"forcefield": "iondrift-1"}}.items():
        misses_V = cv_V(light, cache, **changes)[:, -1] - [curve.cv_V[-1] for curve in light]
        print(f"{name}, {len(light)} light ions: mean {np.abs(misses_V).mean():.1f} V, of {misses_V.round(1)}")


def assumptions(cache: Path) -> None:
    """How the CV at the highest SV moves, for a few of the ions."""
    curves = held_out_curves()[:8]
    usual = cv_V(curves, cache)[:, -1]
    for change in ({"temperature_K": 348}, {"temperature_K": 398}, {"gap_mm": 0.95}, {"gap_mm": 1.05}):
        moves = cv_V(curves, cache, **change)[:, -1] - usual
        print(f"{change}: {moves.mean():+.1f} ± {moves.std(ddof=1) / len(moves) ** 0.5:.1f} V", flush=True)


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
