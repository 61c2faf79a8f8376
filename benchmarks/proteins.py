"""Fit the two constants of `gas_phase=True`, and test them with each protein left out in turn."""

import argparse
import itertools
import json
from pathlib import Path

import numpy as np
from measurements import rows_of
from scipy.interpolate import RegularGridInterpolator
from timing import IONDRIFT, hardware, reference, run

import iondrift
from iondrift.core.progress import silent
from iondrift.proteins.collapse import Cohesion
from iondrift.proteins.gas_phase import in_gas_phase

NEAR, FAR = (0.005, 0.025), (0.006, 0.013, 0.02)
ENTRIES = rows_of("ccs_protein_entries.csv")
GASES = ("He", "N2")


def path_of(entry: dict[str, str]) -> Path:
    return reference(f"structures/proteins/{entry['entry']}.pdb.gz")


def errors(
    entry: dict[str, str], cohesion: Cohesion | None, cache: Path, gases: tuple[str, ...] = GASES
) -> dict[str, float]:
    """ln(calculated / measured). Without a cohesion, of the entry as it is downloaded."""
    path = cache / f"{entry['entry']}-{cohesion and tuple(cohesion)}-{len(gases)}.json"
    if not path.exists():
        ion = iondrift.read(path_of(entry), assembly=entry["assembly"] or None, charge=int(entry["charge"]))
        ion = in_gas_phase(ion, silent, cohesion) if cohesion else ion
        measured = {gas: float(entry[f"ccs_{gas}_A2"]) for gas in gases if entry[f"ccs_{gas}_A2"]}
        found = {gas: iondrift.ccs(ion, gas=gas, precision_percent=0.7).ccs_A2 for gas in measured}
        path.write_text(json.dumps({gas: np.log(found[gas] / measured[gas]) for gas in measured} | {"Da": ion.mass_Da}))
    return json.loads(path.read_text())


def best_cohesion(entries: list[dict[str, str]], cache: Path) -> Cohesion:
    """By least squares in He, between the points of a grid."""
    trials = np.array(list(itertools.product(np.linspace(*NEAR, 21), np.linspace(FAR[0], FAR[-1], 15))))
    squares = 0.0
    for entry in entries:
        grid = [[errors(entry, Cohesion(near, far), cache, ("He",))["He"] for far in FAR] for near in NEAR]
        squares += RegularGridInterpolator((NEAR, FAR), grid)(trials) ** 2
    return Cohesion(*trials[np.argmin(squares)].round(3).tolist())


def power_law_errors(downloaded: list[dict[str, float]], gas: str) -> list[float]:
    """The baseline: a power of the mass corrects the downloaded structure, with each protein left out."""
    rows = np.array([(np.log(one["Da"]), one[gas]) for one in downloaded if gas in one])
    return [miss - np.polyval(np.polyfit(*np.delete(rows, i, 0).T, 1), size) for i, (size, miss) in enumerate(rows)]


def fit(cache: Path) -> None:
    print("With all:", best_cohesion(ENTRIES, cache))
    downloaded = [errors(entry, None, cache) for entry in ENTRIES]
    left_out = [
        errors(entry, best_cohesion([one for one in ENTRIES if one != entry], cache), cache) for entry in ENTRIES
    ]
    print([entry["entry"] for entry in ENTRIES])
    for gas in GASES:
        lines = {
            name: [one[gas] for one in found if gas in one]
            for name, found in (("as is", downloaded), ("left out", left_out))
        }
        for name, misses in (lines | {"power law": power_law_errors(downloaded, gas)}).items():
            percent = 100 * np.expm1(misses)
            print(gas, name, percent.round(1), f"mean {np.abs(percent).mean():.1f}")


def speed(_: Path) -> None:
    for entry in (ENTRIES[0], *ENTRIES[-3:]):
        assembly = ["--assembly", entry["assembly"]] if entry["assembly"] else []
        finished = run([*IONDRIFT, "ccs", path_of(entry), *assembly, "--gas-phase", "--json"])
        atoms = json.loads(finished.output)["results"][0]["atoms"]
        print(f"{hardware()}: {entry['protein']}, {atoms:,} atoms, {finished.seconds:.1f} s, {finished.peak_MB:.0f} MB")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["fit", "speed"])
    parser.add_argument("cache", type=Path, help="a folder that keeps each result")
    given = parser.parse_args()
    {"fit": fit, "speed": speed}[given.part](given.cache)
