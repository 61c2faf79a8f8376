"""Fit the newest force field `iondrift`, a gas at a time: N2 first, since the others start from it."""

import argparse
import csv
import functools
import itertools
import tempfile
import tomllib
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import dispersion_ions
import numpy as np
import pandas as pd
import small_ions
import tomli_w
from drift_tube_ions import MeasuredIon, fitted_ions, ion_of, laboratory_offsets
from manual import write_table
from measurements import rows_of
from scipy.optimize import minimize
from timing import reference

import iondrift
from iondrift.core.documents import DATA
from iondrift.fitting.forcefield_fit import fit_table
from iondrift.fitting.settings import FitSettings
from iondrift.forcefields.loading import load_forcefield
from iondrift.model.estimates import in_form
from iondrift.model.forcefield import FIRST, NEWEST, ForceField
from iondrift.model.gas import load_mixture
from iondrift.model.settings import Run
from iondrift.prepare.cache import prepared
from iondrift.transport.zero_field.interval import rotatable_bonds

SHIPPED = DATA / f"forcefields/{NEWEST}.toml"
HEADER = "# Made by benchmarks/forcefields.py. docs/forcefields.md has the form, the data and the errors.\n"
CO2_TEMPERATURE_K = 523  # the table does not say, but its source ran these ions at this temperature
CURVES = "K0 of small ions up to 120 Td, from the Viehland database"
COLLECTIONS = ("ccs_allccs2.csv", "ccs_smiles.csv")
ORGANIC = ("H", "C", "N", "O", "F", "S")
METALS = ("Li", "Na", "K", "Rb", "Cs")
# In N2, chosen by the error of CV on the fitted dispersion curves, which `wall` prints.
STEEPNESS, DEPTH_SCALE, SIZE_SCALE, POLAR_SHRINKAGE_PER_E = 11.0, 1.27, 0.91, 2.0
SOFT_WALL = {"form": "exp-6", "charge_core_eV": 0.3}
N2_PRECISION_PERCENT = 1.3
_POINTS_FOR_A_DRUG = 6  # so that its one CCS weighs as much as a small ion's curve


def so_far() -> ForceField:
    """Read afresh, since a shipped file is otherwise read only once."""
    return ForceField(tomllib.loads(SHIPPED.read_text(encoding="utf-8")))


def save(gas: str, section: dict, provenance: dict | None = None) -> None:
    document = so_far().document
    document["gas"][gas] = section
    document["provenance"] |= provenance or {}
    SHIPPED.write_text(HEADER + tomli_w.dumps(document), encoding="utf-8")


def fit(gas: str, table: object, about: str, terms: tuple[str, ...], precision_percent: float, **more: object) -> Any:
    """Small ions do not show an element's size in a large one, so an estimate keeps its mark after those."""
    start, molecule = so_far(), load_mixture(gas).gases[0]
    settings = FitSettings(start=start, gas=gas, terms=terms, **more)
    found = fit_table(table, settings, Run(precision_percent=precision_percent))
    section = found.forcefield.section(molecule)
    for symbol, entry in section["elements"].items():
        if about.startswith(CURVES) and symbol not in METALS and not start.entry(symbol, molecule).get("fitted", True):
            entry["fitted"] = False
    stage = f"{gas}, {' and '.join(terms)}"
    save(gas, section, {stage: found.forcefield.document["provenance"][gas] | {"table": about, "start": FIRST}})
    print(stage, found, *found.failures, sep="\n", flush=True)
    return found


def in_exp6(
    gas: str, symbols: tuple[str, ...] | None, steepness: float, depth_scale: float = 1, size_scale: float = 1
) -> dict:
    """The first force field's section, with a softer wall."""
    section = load_forcefield(FIRST).section(load_mixture(gas).gases[0])
    entries = {key: in_form(one, "exp-6") for key, one in section["elements"].items() if key in (symbols or [key])}
    for entry in entries.values():
        entry["epsilon_meV"] = round(depth_scale * entry["epsilon_meV"], 4)
        entry["r_star_A"] = round(size_scale * entry["r_star_A"], 4)
        entry["steepness"] = steepness
    return section | SOFT_WALL | {"elements": entries}


def co2_table(folder: Path) -> dict[str, list[str]]:
    """The CO2 ions. One coordinate of MDMA.xyz has a stray point in it, which a copy in `folder` mends."""
    rows = csv.DictReader(reference("measured/ccs_structures.csv").read_text().splitlines())
    measured = {folder / Path(row["structure_file"]).name: row["ccs_exp_A2"] for row in rows if row["gas"] == "CO2"}
    for path in measured:
        path.write_text(reference(f"structures/co2/{path.name}").read_text().replace("-1.71150.191", "-1.71150191"))
    return {"structure": list(map(str, measured)), "ccs": list(measured.values())}


def representative(ensemble: iondrift.Ensemble) -> tuple[iondrift.Ion, float]:
    """One conformer of the dominant protomer, and the ensemble's size over its size. That makes a fit much quicker."""
    found = iondrift.ccs(ensemble, method="pa", radii="vdw", precision_percent=0.25, threads=1)
    if not found.conformers:
        return ensemble.conformers[0], 1.0
    dominant = found.protomers[0].smiles
    own = [
        (ion, one.ccs_A2)
        for ion, one in zip(ensemble.conformers, found.conformers, strict=True)
        if ion.protomer == dominant
    ]
    ion, area_A2 = min(own, key=lambda pair: abs(pair[1] - found.ccs_A2))
    return ion, found.ccs_A2 / area_A2


def representative_row(
    place: int, measured: MeasuredIon, offsets: dict[str, float], cache: Path
) -> dict[str, object] | None:
    """On the drift-tube scale, with each laboratory's offset taken off. None if the ion is refused."""
    try:
        ion, ratio = representative(ion_of(measured, cache, threads=1))
    except iondrift.InputError:
        return None
    iondrift.write(ion, path := cache.resolve() / f"representatives/{place}.json")
    area_A2 = np.median([value / np.exp(offsets[laboratory]) for laboratory, value in measured.values])
    return {"structure": str(path), "name": str(place), "skeleton": measured.skeleton, "ccs": area_A2 / ratio}


def nitrogen_table(cache: Path) -> list[dict[str, object]]:
    (cache / "representatives").mkdir(exist_ok=True)
    row = functools.partial(representative_row, offsets=laboratory_offsets(), cache=cache)
    with ProcessPoolExecutor() as pool:
        return list(filter(None, pool.map(row, itertools.count(), fitted_ions())))


def drugs_in_helium(cache: Path) -> pd.DataFrame:
    """The Bush laboratory's cross sections, as K0 at zero field."""
    smiles = {row["name"].lower(): row["smiles"] for name in COLLECTIONS for row in rows_of(name)}
    rows = []
    for drug in (row for row in rows_of("ccs_druglike_He_N2.csv") if row["compound"] in smiles):
        ion, ratio = representative(prepared(smiles[drug["compound"]], "[M+H]+", cache))
        iondrift.write(ion, path := cache / f"{drug['compound']}.json")
        k0 = iondrift.convert(ccs_A2=float(drug["ccs_He_A2"]) / ratio, mass_Da=ion.mass_Da, gas="He")[0].k0_cm2_per_Vs
        rows.append({"name": drug["compound"], "structure": str(path.resolve()), "T (K)": 298, "E/N": 0, "K0": k0})
    return pd.DataFrame(rows * _POINTS_FOR_A_DRUG)


def wall(cache: Path) -> None:
    """The mean error of CV at the highest SV, with the present sizes and a few depths."""
    curves = dispersion_ions.fitted_curves()
    ions = [representative(curve.ion(cache))[0] for curve in curves]
    for scale in (1, 0.85, 1.15):
        document = so_far().document
        for entry in document["gas"]["N2"]["elements"].values():
            entry["epsilon_meV"] *= scale
        settings = {"sv_V": 4000, "temperature_K": dispersion_ions.ASSUMED_K, "precision_percent": 1.5}
        found_V = iondrift.dispersion(ions, forcefield=ForceField(document), **settings).cv_V.ravel()
        errors_V = found_V - [curve.cv_V[-1] for curve in curves]
        print(f"Depths × {scale}: bias {errors_V.mean():+.2f} V, mean {np.abs(errors_V).mean():.2f} V", flush=True)


def fit_shrinkage(gas: str, cache: Path) -> None:
    fit(gas, small_ions.curves(gas, cache, held_out=False), CURVES, ("shrinkage_per_e",), 1)


def nitrogen(cache: Path) -> None:
    start = {"name": NEWEST, "format": 2, "citations": list(load_forcefield(FIRST).citations), "estimate_missing": True}
    section = in_exp6("N2", None, STEEPNESS, DEPTH_SCALE, SIZE_SCALE) | {"anion_scale": 0.96}
    section["elements"]["H"]["polar_shrinkage_per_e"] = POLAR_SHRINKAGE_PER_E
    start |= {"gas": {"N2": section}, "provenance": {}}
    SHIPPED.write_text(HEADER + tomli_w.dumps(start), encoding="utf-8")
    about = "parts of the collections of Ross et al., Anal. Chem. 2020, 92, 4548 and Zhang et al., 2023, 95, 13913"
    found = fit("N2", pd.DataFrame(nitrogen_table(cache)), about, ("r_star_A", "anion_scale"), N2_PRECISION_PERCENT)
    pd.DataFrame(found.points).to_csv(cache / "fitted-N2.csv")
    fit_shrinkage("N2", cache)


def intervals(cache: Path) -> None:
    """The half-width that holds 90% of the fitted ions' drift-tube values, each with its molecule left out."""
    ions, offsets = fitted_ions(), laboratory_offsets()
    errors, bonds = [], []
    for point in pd.read_csv(cache / "fitted-N2.csv").itertuples():
        ion = ions[point.name]
        if ion.by_drift_tube:
            on_scale_A2 = np.median([value / np.exp(offsets[laboratory]) for laboratory, value in ion.values])
            errors.append(100 * abs(np.log((1 + point.left_out_percent / 100) * on_scale_A2 / ion.ccs_A2)))
            bonds.append(rotatable_bonds(ion.smiles))

    def loss(widths: np.ndarray) -> float:
        sampling = 1.645 * N2_PRECISION_PERCENT
        gaps = errors - np.sqrt(widths[0] ** 2 + widths[1] ** 2 * np.array(bonds) + sampling**2)
        return np.maximum(0.9 * gaps, -0.1 * gaps).sum()

    rigid, per_root_bond = np.abs(minimize(loss, [4, 1], method="Nelder-Mead").x).round(2).tolist()
    print(f"For data/protocols/{NEWEST}.toml: rigid_percent = {rigid}, per_root_bond_percent = {per_root_bond}")


def table(_: Path) -> None:
    """The manual's table of the fits, from the record that each left in the force field."""
    rows = []
    for stage, record in so_far().document["provenance"].items():
        gas, terms = stage.split(", ")
        errors = [f"{record[f'{which}_error_percent']:.1f}" for which in ("fitted", "left_out", "start")]
        data = "K0 curves" if record["table"].startswith(CURVES) else "CCS"
        rows.append(
            [gas, ", ".join(f"`{term}`" for term in terms.split(" and ")), data, f"{record['ions']:,}", *errors]
        )
    headings = ["Gas", "Fitted", "To", "Ions", "Mean error (%)", "… each molecule left out", "… at the start"]
    write_table("forcefields.md", "forcefields.py table", headings, rows)


def helium(cache: Path) -> None:
    save("He", in_exp6("He", ORGANIC, 13))
    table = pd.concat([small_ions.curves("He", cache, held_out=False), drugs_in_helium(cache)])
    terms = ("epsilon_meV", "r_star_A", "steepness", "shrinkage_per_e")
    fit("He", table, f"{CURVES}, and the Bush laboratory's drugs", terms, 1.3)


def other_gases(cache: Path) -> None:
    # With a softer wall, the strong quadrupole holds the molecule on a charged atom.
    save("CO2", in_exp6("CO2", None, 14) | {"charge_core_eV": 15.0})
    about = f"the drugs and peptides that come with opt-massccs, at {CO2_TEMPERATURE_K} K"
    with tempfile.TemporaryDirectory() as folder:
        fit("CO2", co2_table(Path(folder)), about, ("r_star_A",), 0.7, temperature_K=CO2_TEMPERATURE_K)
    for gas in ("Ar", "O2"):
        save(gas, SOFT_WALL | {"orientation_temperature_K": 500, "elements": {}})
    for gas in ("CO2", "Ar", "O2"):
        fit_shrinkage(gas, cache)


if __name__ == "__main__":
    parts = {"N2": nitrogen, "wall": wall, "intervals": intervals, "He": helium, "others": other_gases, "table": table}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("cache", type=Path, help="a folder that keeps the prepared ions")
    given = parser.parse_args()
    parts[given.part](given.cache)
