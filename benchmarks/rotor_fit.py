"""Fit the constants that iondrift-3 has for rotating ions and gases, so that `dtm` gives the CCS of `tm`.

`agreement` then compares all the methods, on other ions.
"""

import argparse
import functools
import itertools
from pathlib import Path

import numpy as np
from derived_fit import Term, in_processes, moved, save, shipped
from manual import write_table
from measured_cases import Case, built, molecules, residuals
from timing import reference

import iondrift
from iondrift.model.forcefield import ForceField

TERMS = (
    Term("rotor_energy_scale", 0.15, 1),
    Term("rotor_distance_scale", 0.04, 1),
    Term("rotor_steepness_scale", 0.08, 1),
    Term("rotor_anisotropy_scale", 0.35, 1),
    Term("rotor_quadrupole_scale", 0.2, 1),
)
TERMS_BY_GAS = {"N2": 5, "CO2": 5, "O2": 3, "Ar": 3, "He": 1}  # the first so many
TEMPERATURES_K = {298: 1.0, 520: 0.4}  # and their weights. The second stands for an ion in a field.
IONS, MOST_ATOMS = 6, 35
SMALL_IONS = ("C[NH+](C)C", "C[S+](C)C", "CC[N+](C)(C)C", "c1cc[nH+]cc1", "[NH3+]c1ccccc1")
# With their own charges, which are fitted to the potential and larger than those of GFN2-xTB.
FILES = ("small/N-ethylaniline.xyz", "small/acetaminophen.xyz", "co2/AM.xyz", "co2/EME.xyz")
TRAJECTORIES, PRIOR_STEPS = 8000, 2
OTHER_IONS = {
    "Tetramethylammonium": ("C[N+](C)(C)C", None),
    "Choline": ("C[N+](C)(C)CCO", None),
    "Caffeine·H+": ("Cn1cnc2c1c(=O)n(C)c(=O)n2C", "[M+H]+"),
}
LOW_FIELD_TD = 40


def _gap_and_derivatives(document: dict, terms: list[Term], case: Case, seed: int) -> np.ndarray:
    """`dtm` over `tm` in percent, and then its change for a step in each term."""

    def with_rotor(offsets: np.ndarray) -> float:
        return residuals(case, moved(document, offsets, terms), TRAJECTORIES, seed, "dtm")[0]

    steps = np.eye(len(terms))
    up, down = np.array([[with_rotor(way * one) for one in steps] for way in (1, -1)])
    gap = np.mean([up, down]) - residuals(case, ForceField(document), 2 * TRAJECTORIES, seed)[0]
    return np.append(gap, (up - down) / 2)


def fit(cache: Path, gases: list[str]) -> None:
    """One Gauss-Newton step for each gas. Those of N2 are the shared constants, which serve for any other gas."""
    measured = (case for case in molecules(cache) if case.ion.atoms <= MOST_ATOMS)
    ions = [case.ion.conformers[0] for case in itertools.islice(measured, IONS)]
    ions += [built(smiles, None, cache).conformers[0] for smiles in SMALL_IONS]
    ions += [iondrift.read(reference(f"structures/{name}")) for name in FILES]
    weights = np.tile(list(TEMPERATURES_K.values()), len(ions))
    for gas in gases:
        document = shipped()
        terms = [term._replace(gas=gas) for term in TERMS[: TERMS_BY_GAS[gas]]]
        own = document["gas"][gas].setdefault("derived", {})
        own |= {term.key: own.get(term.key, document["derived"][term.key]) for term in terms}
        cases = [Case("", ion.name, ion, "ccs", (1.0,), gas, at_K) for ion in ions for at_K in TEMPERATURES_K]
        found = np.array(in_processes(functools.partial(_gap_and_derivatives, document, terms), cases))
        gaps, derivatives = found[:, 0], found[:, 1:]
        neutral = np.array([term.offset(1, own[term.key]) for term in terms])
        design = np.vstack([weights[:, None] * derivatives, np.eye(len(terms)) / PRIOR_STEPS])
        offsets = np.linalg.lstsq(design, np.append(-weights * gaps, neutral / PRIOR_STEPS))[0]
        for label, one in {"before": gaps, "after": gaps + derivatives @ offsets}.items():
            by_temperature = one.reshape(-1, len(TEMPERATURES_K))
            print(f"{gas}, {label}: {by_temperature.mean(axis=0).round(1)} ± {by_temperature.std(axis=0).round(1)}%")
        print("Steps:", offsets.round(1), flush=True)
        document = moved(document, offsets, terms).document
        if gas == "N2":
            document["derived"] |= document["gas"][gas].pop("derived")
        save(document)


def agreement() -> None:
    rows = []
    for name, (smiles, adduct) in OTHER_IONS.items():
        ion = iondrift.from_smiles(smiles, adduct).conformers[0]
        for gas in ("N2", "CO2"):
            settings = {"gas": gas, "field_Td": LOW_FIELD_TD}
            at_rest = [iondrift.ccs(ion, gas=gas, method=way, precision_percent=0.4).ccs_A2 for way in ("tm", "dtm")]
            usual = iondrift.mobility(ion, precision_percent=0.3, **settings).k0_cm2_per_Vs[0]
            others = (
                iondrift.simulate(ion, precision_percent=1, **settings),
                iondrift.mobility(ion, theory="inelastic", precision_percent=1, **settings),
            )
            ratios = [at_rest[0] / at_rest[1], *(one.k0_cm2_per_Vs[0] / usual for one in others)]
            rows.append([name, gas, *(f"{100 * (ratio - 1):+z.1f}" for ratio in ratios)])
            print(rows[-1], flush=True)
    write_table(
        "dynamics.md", "rotor_fit.py agreement", ["Ion", "Gas", "`dtm`", "`simulate`", "`inelastic`"], rows, "rotor"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["fit", "agreement"])
    parser.add_argument("cache", type=Path, help="a folder that keeps the prepared ions")
    parser.add_argument("--gases", nargs="+", default=list(TERMS_BY_GAS), help="to fit")
    given = parser.parse_args()
    fit(given.cache, given.gases) if given.part == "fit" else agreement()
