"""Fit the force field `iondrift` that ships: N2 on ions that our pipeline prepares, then CO2."""

import argparse
import csv
import tempfile
import tomllib
from pathlib import Path

import numpy as np
import tomli_w
from measured_ions import fit_rows, ion_of, is_held_out, measured_rows, merged
from timing import reference

import iondrift
from iondrift.core.documents import DATA

SHIPPED = DATA / "forcefields/iondrift.toml"
CO2_TEMPERATURE_K = 523  # the table does not say, but its source ran these ions at this temperature

# N2 binds to a bare alkali ion by far more than the published wells allow, so the fit starts nearer.
START = """
format = 1
name = "mobcal-2012, with deeper wells for Na and K"
extends = "mobcal-2012"
estimate_missing = true
gas.N2.elements.Na = { epsilon_meV = 20, sigma_A = 3.0 }
gas.N2.elements.K = { epsilon_meV = 20, sigma_A = 3.3 }
"""
HEADER = """# Made by benchmarks/forcefields.py. V = 4ε[(σ/r)¹² − (σ/r)⁶], in full on each site of the gas.
# The N2 values suit the geometries and GFN2-xTB charges of `iondrift prepare`. He is mobcal-2012's.
"""
COMPARED = ("iondrift", "mobcal-2012", "mobcal-mpi")
SCOPE = {"fitted_to": "organic ions of up to 400 Da", "least_atoms": 5, "most_atoms": 300}


def co2_table(folder: Path) -> dict[str, list[str]]:
    """The CO2 ions. One coordinate of MDMA.xyz has a stray point in it, which a copy in `folder` mends."""
    rows = csv.DictReader(reference("measured/ccs_structures.csv").read_text().splitlines())
    measured = {folder / Path(row["structure_file"]).name: row["ccs_exp_A2"] for row in rows if row["gas"] == "CO2"}
    for path in measured:
        path.write_text(reference(f"structures/co2/{path.name}").read_text().replace("-1.71150.191", "-1.71150191"))
    return {"structure": list(map(str, measured)), "ccs": list(measured.values())}


def save(fit, table: str) -> None:
    document = fit.forcefield.document | {"name": "iondrift", "scope": SCOPE}
    document["provenance"][fit.gas]["table"] = table
    SHIPPED.write_text(HEADER + tomli_w.dumps(document), encoding="utf-8")
    print(fit, *fit.parameters, *fit.failures, sep="\n")


def nitrogen(cache: Path, folder: Path) -> None:
    rows = [row for row in fit_rows() if not is_held_out(row)]
    (start := folder / "start.toml").write_text(START)
    table = {key: [row[key] for row in rows] for key in ("name", "smiles", "adduct", "skeleton", "ccs_N2_A2")}
    fit = iondrift.fit_forcefield(table, forcefield=start, prepared=cache, precision_percent=1)
    fit.to_dataframe().to_csv(cache / "fit-N2.csv")
    save(fit, "a part of the collection of Ross, Cho & Xu, Anal. Chem. 2020, 92, 4548")


def carbon_dioxide(cache: Path, folder: Path) -> None:
    start = tomllib.loads(SHIPPED.read_text(encoding="utf-8"))
    start["gas"].pop("CO2", None)
    (path := folder / "start.toml").write_text(tomli_w.dumps(start | {"name": "combining rules"}), encoding="utf-8")
    fit = iondrift.fit_forcefield(co2_table(folder), gas="CO2", temperature_K=CO2_TEMPERATURE_K, forcefield=path)
    fit.to_dataframe().to_csv(cache / "fit-CO2.csv")
    save(fit, f"the drugs and peptides that come with opt-massccs, at {CO2_TEMPERATURE_K} K")


def heavier(cache: Path, _: Path) -> None:
    """Fit nothing, but try the N2 values on ions beyond the masses of their fit."""
    errors = []
    for row in [row for row in merged(measured_rows(700)) if float(row["mz"]) >= 400][:20]:
        ion, measured = ion_of(row, cache), float(row["ccs_N2_A2"])
        errors.append([100 * (iondrift.ccs(ion, forcefield=name).ccs_A2 / measured - 1) for name in COMPARED])
        print(row["name"], row["adduct"], row["mz"], ion.atoms, np.round(errors[-1], 1), flush=True)
    for name, found in zip(COMPARED, np.transpose(errors), strict=True):
        bias = f"{found.mean():+.1f} ± {found.std(ddof=1) / len(found) ** 0.5:.1f}"
        print(f"{name}: mean {np.abs(found).mean():.1f}%, worst {np.abs(found).max():.0f}%, bias {bias}")


if __name__ == "__main__":
    parts = {"N2": nitrogen, "CO2": carbon_dioxide, "heavier": heavier}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("cache", type=Path, help="a folder that keeps the prepared ions")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        parts[given.part](given.cache, Path(scratch))
