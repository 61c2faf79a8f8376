"""The figures in docs/dms.md: tetramethylammonium with modifiers, and measured dispersion curves in N2."""

import argparse
import csv
import random
from pathlib import Path

import numpy as np
from timing import hardware, reference, timed

import iondrift
from iondrift.prepare.folder import prepared

CONDITIONS = {"temperature_K": 373}  # with 1 mm, 1 atm and the double sine
SV_V = [1500, 2000, 2500, 3000, 3250, 3500, 3750, 4000]
WATER_PERCENT = (0.001, 0.01, 0.1)


def cells(values: np.ndarray) -> str:
    return " | ".join(f"{value:.1f}" for value in values)


def modifiers(cache: Path) -> None:
    print(hardware())
    ion, sv_V = iondrift.from_smiles("C[N+](C)(C)C"), [1000, 2000, 3000, 4000]
    dry = iondrift.dispersion(ion, sv_V=sv_V, **CONDITIONS)
    print(f"| dry N2 | | {cells(dry.cv_V)} | {dry.curve_type} |")
    for name in ("methanol", "acetonitrile", "acetone"):
        seconds, clusters = timed(lambda name=name: iondrift.find_clusters(ion, name, **CONDITIONS))
        clusters.save(cache / f"tetramethylammonium-{name}.json")
        print(f"{name}: {clusters} in {seconds:.0f} s; energies {clusters.energies_eV().round(2)} eV")
        for change in (
            {},
            {"modifier_percent": 3},
            {"temperature_K": 423},
            {"quasi_harmonic": True},
            {"populations": "kinetic"},
        ):
            seconds, curve = timed(
                lambda c=clusters, change=change: iondrift.dispersion(c, sv_V=sv_V, **CONDITIONS | change)
            )
            print(f"| {name} | {change or ''} | {cells(curve.cv_V)} | {curve.curve_type} | {seconds:.1f} s", flush=True)


def measured(cache: Path) -> None:
    rows = list(csv.DictReader(reference("measured/dms_dispersion.csv").read_text(encoding="utf-8").splitlines()))
    rows = sorted(random.Random(0).sample(rows, 40), key=lambda row: float(row["mz"]))
    truth = np.array([[float(row[f"CV_V_at_SV_{sv}_V"] or "nan") for sv in SV_V] for row in rows])
    ions = [prepared(row["smiles"], row.get("adduct", "[M+H]+"), cache) for row in rows]
    heavy = np.array([float(row["mz"]) > 200 for row in rows])
    for forcefield in ("mobcal-mpi", "iondrift"):
        found = []
        for ion in ions:
            settings = {"sv_V": SV_V, "forcefield": forcefield, "precision_percent": 1.5, **CONDITIONS}
            default = iondrift.dispersion(ion, **settings)
            found.append(
                [
                    iondrift.dispersion(default.table or ion, theory="two-temperature", order=1, **settings).cv_V,
                    default.cv_V,
                ]
            )
        for theory, errors in zip(("first approximation", "default"), np.swapaxes(found, 0, 1) - truth, strict=True):
            for label, chosen in ((f"all {len(rows)}", slice(None)), (f"{heavy.sum()} above m/z 200", heavy)):
                means = np.nanmean(np.abs(errors[chosen]), axis=0)
                print(
                    f"| {forcefield} | {theory} | {label} | {cells(means)} | {np.nanmean(errors[chosen, -1]):+.1f} |",
                    flush=True,
                )


def water(cache: Path) -> None:
    rows = list(csv.DictReader(reference("measured/dms_dispersion.csv").read_text(encoding="utf-8").splitlines()))
    for row in sorted(random.Random(0).sample(rows, 40), key=lambda row: float(row["mz"]))[:10]:
        ion = prepared(row["smiles"], row.get("adduct", "[M+H]+"), cache)
        if not (path := cache / f"{row['compound']}-water.json").exists():
            iondrift.find_clusters(ion, "water", modifier_percent=WATER_PERCENT[-1], **CONDITIONS).save(path)
        settings = {"sv_V": 4000, "forcefield": "mobcal-mpi", "precision_percent": 2, **CONDITIONS}
        clusters = iondrift.ClusterSet.load(path)
        cv = [iondrift.dispersion(clusters, modifier_percent=x, **settings).cv_V[0] for x in (0, *WATER_PERCENT)]
        print(f"| {row['compound']} | {float(row['CV_V_at_SV_4000_V']):.1f} | {cells(cv)} |", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["modifiers", "measured", "water"])
    parser.add_argument("cache", type=Path, help="a folder that keeps the prepared ions")
    given = parser.parse_args()
    given.cache.mkdir(exist_ok=True)
    {"modifiers": modifiers, "measured": measured, "water": water}[given.part](given.cache)
