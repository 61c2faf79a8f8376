"""Fit the two constants of `gas_phase=True`, and test them with each protein left out in turn."""

import argparse
import itertools
import json
from pathlib import Path

import numpy as np
from manual import bases, write_table, write_times
from measurements import rows_of
from scipy.interpolate import RegularGridInterpolator
from timing import IONDRIFT, reference, run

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
    path = cache / f"{entry['entry']}-{cohesion and tuple(cohesion)}-{len(gases)}-{bases()['protocol'].state}.json"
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
    return [error - np.polyval(np.polyfit(*np.delete(rows, i, 0).T, 1), size) for i, (size, error) in enumerate(rows)]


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
    baselines = [mean_and_error(100 * np.expm1(power_law_errors(downloaded, gas))) for gas in GASES]
    rows.append(["Baseline", "As it is, times a power of the mass", "", baselines[0], "", baselines[1]])
    headings = [f"{gas}, {way}" for gas in GASES for way in ("as it is", "`--gas-phase`")]
    write_table("proteins.md", "proteins.py fit", ["Entry", "Protein", *headings], rows)


def speed(_: Path) -> None:
    rows = []
    for entry in (ENTRIES[0], *ENTRIES[-3:]):
        assembly = ["--assembly", entry["assembly"]] if entry["assembly"] else []
        finished = run([*IONDRIFT, "ccs", path_of(entry), *assembly, "--gas-phase", "--json"])
        atoms = json.loads(finished.output)["results"][0]["atoms"]
        rows.append((f"`--gas-phase` and CCS: {entry['protein']}, {atoms:,} atoms", finished.seconds, finished.peak_MB))
    write_times("proteins.py speed", rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["fit", "speed"])
    parser.add_argument("cache", type=Path, help="a folder that keeps each result")
    given = parser.parse_args()
    {"fit": fit, "speed": speed}[given.part](given.cache)
