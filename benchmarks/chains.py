"""Long chains against measurements: PEG, large peptides, and unfolded proteins with the fit of their constants."""

import argparse
import functools
import itertools
import json
import math
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from manual import bases, figure, write_table, write_times
from measurements import rows_of
from rdkit import Chem
from rdkit.Chem import Descriptors
from scipy import optimize
from timing import IONDRIFT, reference, run

import iondrift
from iondrift.io.reading import ReadSettings, read_proteins
from iondrift.model.sequences import Protein
from iondrift.model.settings import Run
from iondrift.proteins.unfolded.ensemble import unfolded_ensemble
from iondrift.proteins.unfolded.layout import UNWINDING, Unwinding, layout_A

# Four Cs+, in air at 304 K (Larriba & Hogan, J. Phys. Chem. A 2013, 117, 3887, Table 2).
PEG_A2 = {70: 1091, 90: 1123, 115: 1225, 144: 1152, 254: 1366}
MYOGLOBIN = Protein(  # of the horse, UniProt P68082
    "apo myoglobin",
    (
        "GLSDGEWQQVLNVWGKVEADIAGHGQEVLIRLFTGHPETLEKFDKFKHLKTEAEMKASEDLKKHGTVVLTALGGILKKKGHHEAELKPLAQSHATKHKIPIKYLEFISDA"
        "IIHVLHSKHPGDFGADAQGAMTKALELFRNDIAAKYKELGFQG",
    ),
)
FITTED_SPACING, TESTED_SPACING = 11, 9  # the most residues for each charge
PROBES = (Unwinding(0.8, 0.10, 0.22), Unwinding(0.8, 0.16, 0.36))
PEPTIDES_PER_CHARGE = 6


def mean_size(errors: list[float] | np.ndarray) -> str:
    sizes = 100 * np.abs(errors)
    return f"{sizes.mean():.1f} ± {sizes.std(ddof=1) / len(sizes) ** 0.5:.1f}"


def cached(path: Path, calculate) -> dict[str, float]:
    """Kept for as long as the protocol is the same."""
    if not (path := path.with_suffix(f".{bases()['protocol'].state}.json")).exists():
        path.write_text(json.dumps(calculate()))
    return json.loads(path.read_text())


def timed_ccs(ions, **keywords) -> dict[str, float]:
    start = time.perf_counter()
    (found,) = iondrift.ccs(ions, **keywords)
    shape = {"globules": found.globule_fraction, "mass_Da": found.mass_Da}
    return {"ccs": found.ccs_A2, "error": found.ccs_error_A2, "seconds": time.perf_counter() - start} | shape


def polymers(cache: Path) -> None:
    rows, errors, masses_Da = [], [], []
    for units, measured_A2 in PEG_A2.items():
        ions = iondrift.ions(polymer="PEG", repeat_units=units, adduct="[M+4Cs]4+")
        found = cached(cache / f"peg-{units}.json", functools.partial(timed_ccs, ions, gas="air", temperature_K=304))
        errors.append(found["ccs"] / measured_A2 - 1)
        masses_Da.append(found["mass_Da"])
        values = [f"{found['ccs']:,.0f} ± {found['error']:.0f}", f"{100 * errors[-1]:+.1f}", f"{found['globules']:.0%}"]
        rows.append([units, f"{measured_A2:,}", *values, figure(found["seconds"])])
    rows.append(["Mean", "", "", mean_size(errors), "", ""])
    x, y = np.log(masses_Da), np.log(list(PEG_A2.values()))
    left_out = [np.polyval(np.polyfit(np.delete(x, i), np.delete(y, i), 1), x[i]) - y[i] for i in range(len(x))]
    baseline = mean_size(np.expm1(left_out))
    rows.append(["Baseline: a power of the mass, fitted to the other four", "", "", baseline, "", ""])
    headings = ["Units", "Measured (Å²)", "Calculated (Å²)", "Error (%)", "Globules", "Time (s)"]
    write_table("chains.md", "chains.py polymers", headings, rows, timed=True)


def peptides(cache: Path) -> None:
    table = pd.read_csv(reference("measured/peptides_pooled.csv.gz"))
    table[["sequence", "charge"]] = table.peptidoform.str.split("/", expand=True)
    table = table[table.sequence.str.fullmatch("[A-Z]{22,35}")]
    rows = []
    for charge in (2, 3, 4):
        own = table[table.charge == str(charge)].sample(2000, random_state=7)
        x, y = np.log([mass_Da(one) for one in own.sequence]), np.log(own.ccs_N2_A2.to_numpy())
        tested = slice(PEPTIDES_PER_CHARGE)
        baseline = np.polyval(np.polyfit(x[tested.stop :], y[tested.stop :], 1), x[tested]) - y[tested]
        found = [
            cached(
                cache / f"{one}-{charge}.json", functools.partial(timed_ccs, iondrift.ions(sequence=one, charge=charge))
            )
            for one in own.sequence[tested]
        ]
        errors = np.array([one["ccs"] for one in found]) / np.exp(y[tested]) - 1
        rows.append(
            [f"{charge}+", len(errors), mean_size(errors), f"{100 * errors.mean():+.1f}", mean_size(np.expm1(baseline))]
        )
    headings = ["Charge", "Peptides", "Mean error (%)", "Bias (%)", "Baseline: a power of the mass (%)"]
    write_table("chains.md", "chains.py peptides", headings, rows)


def mass_Da(letters: str) -> float:
    return Descriptors.MolWt(Chem.MolFromSequence(letters))


class Series(NamedTuple):
    """A protein's largest measured CCS at each charge."""

    protein: Protein
    ccs_A2: dict[int, float]

    def down_to(self, spacing: int) -> "Series":
        residues = len(self.protein.letters)
        return self._replace(ccs_A2={z: area for z, area in self.ccs_A2.items() if spacing * z >= residues})


def measured_series() -> list[Series]:
    table = pd.DataFrame(rows_of("ccs_protein_charge_states.csv")).astype({"charge": int, "ccs_N2_A2": float})
    largest = table.groupby([table.protein.str.lower().str.replace(" ", "_"), "charge"]).ccs_N2_A2.max()
    proteins = read_proteins(reference("structures/proteins/unfolded.fasta"), ReadSettings())
    return [Series(protein, largest[protein.name].to_dict()) for protein in proteins]


def unfolded_A2(protein: Protein, charge: int, unwinding: Unwinding, cache: Path, gases=("N2",)) -> dict[str, float]:
    def calculate() -> dict[str, float]:
        ion = unfolded_ensemble(protein, charge, Run.checked(), unwinding)
        return {gas: iondrift.ccs(ion, gas=gas).ccs_A2 for gas in gases}

    return cached(cache / f"{protein.name}-{charge}-{tuple(unwinding)}-{len(gases)}.json", calculate)


def length_terms(protein: Protein, charge: int, unwinding: Unwinding) -> list[float]:
    """The terms of a smooth law for ln CCS, in the length of the chain's course and the charge."""
    before = np.arange(len(protein.letters) - 1)
    links, random = np.column_stack([before, before + 1]), np.random.default_rng(0)
    rise_A = np.linalg.norm(np.diff(layout_A(links, links[:0], charge, unwinding, random), axis=0), axis=1).mean()
    return [1, rise_A, rise_A**2, charge]


def fitted(measured: list[Series], cache: Path) -> Unwinding:
    """By least squares. The CCS is interpolated by that law, between whole calculations with other constants."""
    laws = []
    for protein, areas_A2 in (one.down_to(FITTED_SPACING) for one in measured):
        probes = list(
            itertools.product(np.linspace(min(areas_A2), max(areas_A2), 5).round().astype(int).tolist(), PROBES)
        )
        found = [math.log(unfolded_A2(protein, *probe, cache)["N2"]) for probe in probes]
        laws.append((protein, areas_A2, np.linalg.lstsq([length_terms(protein, *probe) for probe in probes], found)[0]))

    def residuals(constants: np.ndarray) -> list[float]:
        return [
            law @ length_terms(protein, charge, Unwinding(*constants)) - math.log(area_A2)
            for protein, areas_A2, law in laws
            for charge, area_A2 in areas_A2.items()
        ]

    best = optimize.least_squares(residuals, (1.1, 0.13, 0.3), bounds=((0.8, 0, 0.15), (1.5, 0.25, 1)), diff_step=0.02)
    return Unwinding(*best.x.round(3).tolist())


def law_errors(fitted_to: list[Series], tested: Series) -> np.ndarray:
    """The baseline: CCS/mass is a power of charge/mass."""

    def logarithms(series: Series) -> np.ndarray:
        return np.log(np.array(list(series.ccs_A2.items())).T / mass_Da(series.protein.letters))

    x, y = logarithms(tested)
    law = np.polyfit(*np.hstack([logarithms(one.down_to(TESTED_SPACING)) for one in fitted_to]), 1)
    return np.expm1(np.polyval(law, x) - y)


def unfolded(cache: Path) -> None:
    measured = measured_series()
    print("With both:", fitted(measured, cache), "Shipped:", UNWINDING, flush=True)
    rows = []

    def add(name: str, gas: str, tested: Series, unwinding: Unwinding, baseline: list[Series], gases=("N2",)) -> None:
        found = {z: unfolded_A2(tested.protein, z, unwinding, cache, gases)[gas] for z in tested.ccs_A2}
        errors = np.array([found[z] / area_A2 - 1 for z, area_A2 in tested.ccs_A2.items()])
        worst = f"{100 * errors[np.abs(errors).argmax()]:+.1f}"
        charges = f"{min(found)} to {max(found)}"
        rows.append([name, gas, charges, mean_size(errors), worst, mean_size(law_errors(baseline, tested))])

    for tested, other in itertools.permutations(measured):
        name = tested.protein.name.replace("_", " ").capitalize()
        add(f"{name}, left out", "N2", tested.down_to(TESTED_SPACING), fitted([other], cache), [other])
    bush = pd.DataFrame(rows_of("ccs_bush_proteins.csv")).query("state == 'denatured'")
    for gas in ("N2", "He"):

        def series_of(protein: Protein, gas: str = gas) -> Series:
            own = bush[(bush.protein == protein.name.replace("_", " ")) & (bush[f"ccs_{gas}_A2"] != "")]
            return Series(protein, dict(zip(map(int, own.charge), map(float, own[f"ccs_{gas}_A2"]), strict=True)))

        baseline = measured if gas == "N2" else [series_of(one.protein) for one in measured]
        add(
            "Apomyoglobin, in no fit",
            gas,
            series_of(MYOGLOBIN).down_to(TESTED_SPACING),
            UNWINDING,
            baseline,
            ("N2", "He"),
        )
    headings = ["Protein", "Gas", "Charges", "Mean error (%)", "Worst (%)", "Baseline: a law in mass and charge (%)"]
    write_table("proteins.md", "chains.py unfolded", headings, rows)


def speed(_: Path) -> None:
    cases = {
        "`--unfolded` and CCS: 153 residues, 20+": ["--unfolded", "--sequence", MYOGLOBIN.letters, "--charge", "20"],
        "`--unfolded` and CCS: 600 residues, 90+": [
            "--unfolded",
            "--sequence",
            (4 * MYOGLOBIN.letters)[:600],
            "--charge",
            "90",
        ],
        "CCS of a peptide of 30 residues, 3+": ["--sequence", MYOGLOBIN.letters[:30], "--charge", "3"],
    }
    finished = {work: run([*IONDRIFT, "ccs", *flags]) for work, flags in cases.items()}
    write_times("chains.py speed", [(work, one.seconds, one.peak_MB) for work, one in finished.items()])


if __name__ == "__main__":
    parts = {one.__name__: one for one in (polymers, peptides, unfolded, speed)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("cache", type=Path, help="a folder that keeps each result")
    given = parser.parse_args()
    parts[given.part](given.cache)
