"""Fit the force field `iondrift` that ships: N2 on ions that our pipeline prepares, then CO2."""

import argparse
import csv
import tempfile
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import tomli_w
from drift_tube_ions import fitted_ions, ion_of, laboratory_offsets
from timing import reference

import iondrift
from iondrift.core.documents import DATA
from iondrift.model.forcefield import FIRST, NEWEST, load_forcefield

SHIPPED = DATA / f"forcefields/{NEWEST}.toml"
CO2_TEMPERATURE_K = 523  # the table does not say, but its source ran these ions at this temperature

CHARGE_DEPENDENT = ("H", "C", "N", "O")  # the elements whose size may change with their charge
HEADER = """# Made by benchmarks/forcefields.py. V = 4ε[(σ/r)¹² − (σ/r)⁶], in full on each site of the gas.
# The N2 values suit the geometries and GFN2-xTB charges of `iondrift prepare`. He is mobcal-2012's.
"""
SCOPE = {"fitted_to": "organic ions of up to 900 Da", "least_atoms": 5}


def co2_table(folder: Path) -> dict[str, list[str]]:
    """The CO2 ions. One coordinate of MDMA.xyz has a stray point in it, which a copy in `folder` mends."""
    rows = csv.DictReader(reference("measured/ccs_structures.csv").read_text().splitlines())
    measured = {folder / Path(row["structure_file"]).name: row["ccs_exp_A2"] for row in rows if row["gas"] == "CO2"}
    for path in measured:
        path.write_text(reference(f"structures/co2/{path.name}").read_text().replace("-1.71150.191", "-1.71150191"))
    return {"structure": list(map(str, measured)), "ccs": list(measured.values())}


def save(fit, table: str) -> None:
    document = fit.forcefield.document | {"name": NEWEST, "scope": SCOPE}
    document["provenance"][fit.gas]["table"] = table
    SHIPPED.write_text(HEADER + tomli_w.dumps(document), encoding="utf-8")
    print(fit, *fit.parameters, *fit.failures, sep="\n")


def stand_in(ensemble: iondrift.Ensemble) -> tuple[iondrift.Ion, float]:
    """One conformer of the chief protomer, and the ensemble's size over its size. That makes a fit much quicker."""
    found = iondrift.ccs(ensemble, method="pa", radii="vdw", precision_percent=0.15, threads=1)
    if not found.conformers:
        return ensemble.conformers[0], 1.0
    chief = found.protomers[0].smiles
    own = [
        (ion, one.ccs_A2)
        for ion, one in zip(ensemble.conformers, found.conformers, strict=True)
        if ion.protomer == chief
    ]
    ion, area_A2 = min(own, key=lambda pair: abs(pair[1] - found.ccs_A2))
    return ion, found.ccs_A2 / area_A2


def nitrogen_table(cache: Path) -> list[dict[str, object]]:
    """On the drift-tube scale, with each laboratory's offset taken off."""
    offsets = laboratory_offsets()
    (folder := cache / "stand-ins").mkdir(exist_ok=True)
    rows = []
    for place, measured in enumerate(fitted_ions()):
        try:
            ion, ratio = stand_in(ion_of(measured, cache))
        except iondrift.InputError:
            continue
        iondrift.write(ion, path := folder / f"{place}.json")
        area_A2 = np.median([value / np.exp(offsets[laboratory]) for laboratory, value in measured.values])
        rows.append(
            {
                "structure": str(path.resolve()),
                "name": str(place),
                "skeleton": measured.skeleton,
                "ccs": area_A2 / ratio,
            }
        )
    return rows


def nitrogen(cache: Path, folder: Path) -> None:
    start = load_forcefield(FIRST).document
    for symbol in CHARGE_DEPENDENT:
        start["gas"]["N2"]["elements"][symbol]["shrinkage_per_e"] = 0.0
    (path := folder / "start.toml").write_text(tomli_w.dumps(start), encoding="utf-8")
    fit = iondrift.fit_forcefield(pd.DataFrame(nitrogen_table(cache)), forcefield=path, precision_percent=1.3)
    fit.to_dataframe().to_csv(cache / "fit-N2.csv")
    save(fit, "parts of the collections of Ross et al., Anal. Chem. 2020, 92, 4548 and Zhang et al., 2023, 95, 13913")


def carbon_dioxide(cache: Path, folder: Path) -> None:
    start = tomllib.loads(SHIPPED.read_text(encoding="utf-8"))
    start["gas"].pop("CO2", None)
    (path := folder / "start.toml").write_text(tomli_w.dumps(start | {"name": "combining rules"}), encoding="utf-8")
    fit = iondrift.fit_forcefield(co2_table(folder), gas="CO2", temperature_K=CO2_TEMPERATURE_K, forcefield=path)
    fit.to_dataframe().to_csv(cache / "fit-CO2.csv")
    save(fit, f"the drugs and peptides that come with opt-massccs, at {CO2_TEMPERATURE_K} K")


if __name__ == "__main__":
    parts = {"N2": nitrogen, "CO2": carbon_dioxide}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("cache", type=Path, help="a folder that keeps the prepared ions")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        parts[given.part](given.cache, Path(scratch))
