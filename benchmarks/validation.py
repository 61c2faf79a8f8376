"""Write docs/validation.md and its plot: every method against measured cross sections."""

import argparse
import csv
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from assemblies import ubiquitin
from forcefields import CO2_TEMPERATURE_K, co2_table
from matplotlib.figure import Figure
from measured_ions import held_out_rows, ion_of, is_held_out, sixty_rows
from timing import ROOT, reference

import iondrift
from iondrift.model.forcefield import load_forcefield

METHODS = ("tm", "dtm", "tdhss", "dhss", "lxpa", "psa", "ehss", "pa-calibrated", "pa")
FIELDS = ("iondrift", "mobcal-2012", "mobcal-mpi")
CLASSES = {"F": "with F", "Cl|Br|I": "with Cl, Br or I", "P": "with P", "S|s": "with S"}
HELIUM_FILES = ("N-ethylaniline", "acetaminophen", "07_Alprenolol", "10_Ondansetron", "18_Verapamil", "20_Reserpine")
UBIQUITIN = "ubiquitin", "native", "4"


def rows_of(name: str) -> list[dict[str, str]]:
    return list(csv.DictReader(reference(f"measured/{name}.csv").read_text(encoding="utf-8").splitlines()))


def value(ion: object, **settings: object) -> float:
    """NaN where a force field lacks an element."""
    try:
        return iondrift.ccs(ion, **settings).ccs_A2
    except iondrift.InputError:
        return np.nan


def from_smiles(rows: list[dict[str, str]], cache: Path, forcefields: tuple[str, ...]) -> pd.DataFrame:
    found = []
    for seed, row in enumerate(rows):
        try:
            ion = ion_of(row, cache)
        except iondrift.InputError:
            continue
        values = {name: value(ion, forcefield=name, seed=seed) for name in forcefields}
        found.append(row | values | {"measured": float(row["ccs_N2_A2"])})
    return pd.DataFrame(found)


def left_out_descriptors(ions: pd.DataFrame) -> list[float]:
    kept = pd.DataFrame([row for row in rows_of("ccs_smiles") if not is_held_out(row)])
    model = iondrift.train(kept)
    return [iondrift.predict(ion.smiles, ion.adduct, model=model).ccs_A2 for ion in ions.itertuples()]


def from_files(measured: dict[Path, float], variants: dict[str, dict], **shared: object) -> pd.DataFrame:
    found = []
    for path, area in measured.items():
        ion = iondrift.read(path)
        values = {name: value(ion, **settings, **shared) for name, settings in variants.items()}
        found.append({"name": path.stem.lstrip("0123456789_"), "measured": float(area)} | values)
    return pd.DataFrame(found)


def errors(ions: pd.DataFrame, column: str) -> pd.Series:
    return (100 * (ions[column] / ions.measured - 1)).dropna()


def table(headings: list[str], rows: list[list[object]]) -> str:
    return "\n".join(f"| {' | '.join(map(str, row))} |" for row in (headings, ["---"] * len(headings), *rows))


def summary(heading: str, parts: dict[str, tuple[pd.DataFrame, str]]) -> str:
    rows = []
    for label, (ions, column) in parts.items():
        if len(error := errors(ions, column)):
            worst = f"{error[(index := error.abs().idxmax())]:+.0f} ({ions.name[index]})"
            figures = f"{error.abs().mean():.2f}", f"{error.abs().median():.2f}"
            bias = f"{error.mean():+.2f}" + (f" ± {error.sem():.2f}" if len(error) > 1 else "")
            rows.append([label, len(error), *figures, bias, worst])
    return table([heading, "Ions", "Mean", "Median", "Bias", "Worst"], rows)


def by_column(heading: str, ions: pd.DataFrame, columns: object) -> str:
    return summary(heading, {f"`{column}`": (ions, column) for column in columns})


def classes(ions: pd.DataFrame) -> str:
    groups = {f"`{adduct}`": part for adduct, part in ions.groupby("adduct")}
    groups |= {label: ions[ions.smiles.str.contains(pattern)] for pattern, label in CLASSES.items()}
    light = ions.mz.astype(float) < 200
    groups |= {"under m/z 200": ions[light], "m/z 200 to 400": ions[~light]}
    groups |= {f"data set {source}": part for source, part in ions.groupby("source") if len(part) >= 5}
    return summary("Class", {label: (part, "iondrift") for label, part in groups.items()})


def outliers(ions: pd.DataFrame) -> str:
    worst = ions.loc[errors(ions, "iondrift").abs().nlargest(6).index]
    rows = [
        [f"{i.name} `{i.adduct}`", *(f"{v:.1f}" for v in (i.measured, i.iondrift, i.predict))]
        for i in worst.itertuples()
    ]
    return table(["Ion", "Measured (Å²)", "`iondrift`", "`predict`"], rows)


def protein() -> str:
    measured = next(
        float(row["ccs_He_A2"])
        for row in rows_of("ccs_bush_proteins")
        if (row["protein"], row["state"], row["charge"]) == UBIQUITIN
    )
    methods = [method for method in METHODS if method != "dtm"]
    areas = [value(ubiquitin(), gas="He", method=method) for method in methods]
    rows = [["Å²", f"{measured:.0f}", *(f"{area:.0f}" for area in areas)]]
    rows.append(["%", "", *(f"{100 * (area / measured - 1):+.0f}" for area in areas)])
    return table(["", "Measured", *(f"`{method}`" for method in methods)], rows)


def draw(panels: dict[str, tuple[pd.DataFrame, tuple[str, ...]]]) -> None:
    figure = Figure(figsize=(11, 7.4), layout="constrained")
    for axes, (title, (ions, columns)) in zip(figure.subplots(2, 3).flat, panels.items(), strict=True):
        for column in columns:
            axes.plot(ions.measured, ions[column], "o", markersize=3.5, alpha=0.75, label=column)
        axes.axline((ions.measured.mean(),) * 2, slope=1, color="0.4", linewidth=0.8)
        axes.set(title=title, xlabel="Measured CCS (Å²)", ylabel="Calculated CCS (Å²)")
        axes.legend(frameon=False, fontsize=8, ncols=1 + (len(columns) > 4))
    figure.savefig(ROOT / "docs/images/validation.png", dpi=90)


def main(cache: Path, scratch: Path) -> None:
    held, sixty = from_smiles(held_out_rows(), cache, FIELDS), from_smiles(sixty_rows(), cache, FIELDS[1:])
    held["predict"] = left_out_descriptors(held)
    methods = {method: {"method": method} for method in METHODS} | {"tm, mobcal-mpi": {"forcefield": "mobcal-mpi"}}
    methods["dtm"]["precision_percent"] = 1
    structures = [row for row in rows_of("ccs_structures") if row["gas"] == "N2"]
    nitrogen = from_files(
        {reference(f"structures/{r['structure_file']}"): r["ccs_exp_A2"] for r in structures}, methods
    )
    in_helium = {row["compound"]: row["ccs_He_A2"] for row in rows_of("ccs_druglike_He_N2")}
    paths = {reference(f"structures/small/{n}.xyz"): in_helium[n.lstrip("0123456789_").lower()] for n in HELIUM_FILES}
    helium, co2 = from_files(paths, methods, gas="He"), co2_table(scratch)
    paths = dict(zip(map(Path, co2["structure"]), co2["ccs"], strict=True))
    dioxide = from_files(paths, {"tm": {}, "dhss": {"method": "dhss"}}, gas="CO2", temperature_K=CO2_TEMPERATURE_K)
    draw(
        {
            "From SMILES in N2: our force field": (held, FIELDS[:1]),
            "From SMILES in N2: published ones": (held, FIELDS[1:]),
            "From SMILES in N2: descriptors": (held, ("predict",)),
            "From files in N2": (nitrogen, METHODS),
            "From files in He": (helium, METHODS),
            "From files in CO2": (dioxide, ("tm", "dhss")),
        }
    )
    fits = load_forcefield("iondrift").document["provenance"]
    parts = {
        "molecules": held.skeleton.nunique(),
        "held": by_column("Model", held, (*FIELDS, "predict")),
        "classes": classes(held),
        "outliers": outliers(held),
        "ran": len(sixty),
        "sixty": by_column("Force field", sixty, FIELDS[1:]),
        "nitrogen": by_column("Method", nitrogen, methods),
        "c60": nitrogen.set_index("name").tm["c60"],
        "helium": by_column("Method", helium, methods),
        "dioxide": by_column("Method", dioxide, ("tm", "dhss")),
        "co2_left_out": fits["CO2"]["left_out_error_percent"],
        "protein": protein(),
    }
    text = Path(__file__).with_name("validation.template.md").read_text(encoding="utf-8").format(**parts)
    (ROOT / "docs/validation.md").write_text(text, encoding="utf-8")
    held.to_csv(cache / "held-out.csv")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cache", type=Path, help="a folder that keeps the prepared ions")
    with tempfile.TemporaryDirectory() as folder:
        main(parser.parse_args().cache, Path(folder))
