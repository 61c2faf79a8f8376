"""Fit the two constants of `gas_phase=True`, and test them with each protein left out in turn."""

import argparse
import functools
import itertools
import json
from pathlib import Path
from unittest import mock

import numpy as np
from manual import bases, write_table, write_times
from measurements import rows_of
from scipy.interpolate import RegularGridInterpolator
from scipy.spatial import ConvexHull
from timing import IONDRIFT, reference, run

import iondrift
from iondrift.core.progress import silent
from iondrift.proteins import network
from iondrift.proteins.collapse import Cohesion
from iondrift.proteins.gas_phase import _LAST_COLLAPSE, in_gas_phase

NEAR, FAR = (0.005, 0.025), (0.006, 0.013, 0.02)
ENTRIES = rows_of("ccs_protein_entries.csv")
GASES = ("He", "N2")


def path_of(entry: dict[str, str]) -> Path:
    return reference(f"structures/proteins/{entry['entry']}.pdb.gz")


def errors(
    entry: dict[str, str], cohesion: Cohesion | None, cache: Path, gases: tuple[str, ...] = GASES
) -> dict[str, float]:
    """ln(calculated / measured). Without a cohesion, of the entry as it is downloaded."""
    path = cache / f"{entry['entry']}-{cohesion and tuple(cohesion)}-{len(gases)}-{bases()['protocol'].state}.json"
    if not path.exists():
        ion = iondrift.read(path_of(entry), assembly=entry["assembly"] or None, charge=int(entry["charge"]))
        ion = in_gas_phase(ion, silent, cohesion) if cohesion else ion
        measured = {gas: float(entry[f"ccs_{gas}_A2"]) for gas in gases if entry[f"ccs_{gas}_A2"]}
        found = {gas: iondrift.ccs(ion, gas=gas, precision_percent=0.7).ccs_A2 for gas in measured}
        path.write_text(json.dumps({gas: np.log(found[gas] / measured[gas]) for gas in measured}))
    return json.loads(path.read_text())


def best_cohesion(entries: list[dict[str, str]], cache: Path) -> Cohesion:
    """By least squares in He, between the points of a grid."""
    trials = np.array(list(itertools.product(np.linspace(*NEAR, 21), np.linspace(FAR[0], FAR[-1], 15))))
    squares = 0.0
    for entry in entries:
        grid = [[errors(entry, Cohesion(near, far), cache, ("He",))["He"] for far in FAR] for near in NEAR]
        squares += RegularGridInterpolator((NEAR, FAR), grid)(trials) ** 2
    return Cohesion(*trials[np.argmin(squares)].round(3).tolist())


def baseline_errors(masses_Da: list[float], areas_A2: list[str]) -> np.ndarray:
    """In percent, of a·M^(2/3) with each measured protein left out. A fitted exponent does worse with so few."""
    measured = np.array([(mass, float(area)) for mass, area in zip(masses_Da, areas_A2, strict=True) if area])
    logarithms = np.log(measured[:, 1] / measured[:, 0] ** (2 / 3))
    return 100 * np.expm1([np.delete(logarithms, i).mean() - own for i, own in enumerate(logarithms)])


def mean_and_error(errors: np.ndarray) -> str:
    sizes = np.abs(errors[np.isfinite(errors)])
    return f"{sizes.mean():.1f} ± {sizes.std(ddof=1) / len(sizes) ** 0.5:.1f}"


def fit(cache: Path) -> None:
    print("With all:", best_cohesion(ENTRIES, cache))
    downloaded = [errors(entry, None, cache) for entry in ENTRIES]
    left_out = [
        errors(entry, best_cohesion([one for one in ENTRIES if one != entry], cache), cache) for entry in ENTRIES
    ]
    columns = [[one.get(gas, np.nan) for one in found] for gas in GASES for found in (downloaded, left_out)]
    percent = 100 * np.expm1(columns).T
    rows = [
        [entry["entry"], entry["protein"], *("" if np.isnan(error) else f"{error:+.1f}" for error in own)]
        for entry, own in zip(ENTRIES, percent, strict=True)
    ]
    rows.append(["Mean", "", *map(mean_and_error, percent.T)])
    headings = [f"{gas}, {way}" for gas in GASES for way in ("as it is", "`--gas-phase`")]
    write_table("proteins.md", "proteins.py fit", ["Entry", "Protein", *headings], rows)


def _ln_errors(entry: dict[str, str]) -> dict[str, float]:
    """Under iondrift-3, for the cation in each gas, the anion of a middle charge, and a softer network."""
    read = functools.partial(iondrift.read, path_of(entry), assembly=entry["assembly"] or None, gas_phase=True)

    def error(charge: str, gas: str, measured_A2: str) -> float:
        found = iondrift.ccs(read(charge=int(charge)), gas=gas, forcefield="iondrift-3", precision_percent=0.7)
        return float(np.log(found.ccs_A2 / float(measured_A2)))

    found = {gas: error(entry["charge"], gas, entry[f"ccs_{gas}_A2"]) for gas in GASES if entry[f"ccs_{gas}_A2"]}
    if anion := anion_of(entry):
        found["anion"] = error(anion["charge"], "He", anion["ccs_He_A2"])
    ion = read(charge=int(entry["charge"]))
    heavy_A = ion.positions_A[ion.elements > 1]
    with mock.patch.object(network, "_CONTACT", network._CONTACT / 10), mock.patch.dict(_LAST_COLLAPSE, clear=True):
        found["soft"] = error(entry["charge"], "He", entry["ccs_He_A2"])
    return found | {"hull_A3": ConvexHull(heavy_A).volume / len(heavy_A)}


def anion_of(entry: dict[str, str]) -> dict[str, str] | None:
    name = entry["protein"].replace("serum albumin", "bsa")
    rows = [row for row in rows_of("ccs_anions_He.csv") if (row["ion"], row["subunits"]) == (name, entry["subunits"])]
    return rows[len(rows) // 2] if rows else None


def potential(cache: Path) -> None:
    """The shipped constants, with iondrift-3 in place of each entry's default force field."""
    found = []
    for entry in ENTRIES:
        path = cache / f"{entry['entry']}-iondrift-3-{bases()['protocol'].state}.json"
        if not path.exists():
            path.write_text(json.dumps(_ln_errors(entry)))
        found.append(json.loads(path.read_text()))
    keys = ("He", "N2", "anion", "soft")
    percent = 100 * np.expm1([[one.get(key, np.nan) for key in keys] for one in found])
    rows = [
        [entry["entry"], *("" if np.isnan(error) else f"{error:+.1f}" for error in own), f"{one['hull_A3']:.0f}"]
        for entry, own, one in zip(ENTRIES, percent, found, strict=True)
    ]
    rows.append(["Mean", *map(mean_and_error, percent.T), ""])
    headings = ["Entry", "He", "N2", "Anion, He", "He, with softer contacts", "Convex hull (Å³ a heavy atom)"]
    write_table("proteins.md", "proteins.py potential", headings, rows)


def baseline(_: Path) -> None:
    masses_Da = [
        iondrift.read(path_of(one), assembly=one["assembly"] or None, charge=int(one["charge"])).mass_Da
        for one in ENTRIES
    ]
    measured = [(one["ccs_He_A2"], one["ccs_N2_A2"], (anion_of(one) or {}).get("ccs_He_A2")) for one in ENTRIES]
    cells = [mean_and_error(baseline_errors(masses_Da, areas_A2)) for areas_A2 in zip(*measured, strict=True)]
    headings = ["Mean error (%)", "He", "N2", "Anion, He"]
    write_table("proteins.md", "proteins.py baseline", headings, [["Baseline: a·M^(2/3)", *cells]], "code")


def speed(_: Path) -> None:
    rows = []
    for entry in (ENTRIES[0], *ENTRIES[-3:]):
        assembly = ["--assembly", entry["assembly"]] if entry["assembly"] else []
        finished = run([*IONDRIFT, "ccs", path_of(entry), *assembly, "--gas-phase", "--json"])
        atoms = json.loads(finished.output)["results"][0]["atoms"]
        rows.append((f"`--gas-phase` and CCS: {entry['entry']}, {atoms:,} atoms", finished.seconds, finished.peak_MB))
    write_times("proteins.py speed", rows)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (fit, potential, baseline, speed)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("cache", type=Path, help="a folder that keeps each result")
    given = parser.parse_args()
    parts[given.part](given.cache)
