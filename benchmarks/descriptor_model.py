"""Train the descriptor model that ships, test it on laboratories that it has not seen, and time it."""

import argparse
import functools
import itertools
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
from drift_tube_ions import CLASSES, HEAVY_MZ, family_of
from manual import bases, write_table, write_times
from measurements import collection
from rdkit import Chem, RDLogger
from scipy import linalg, spatial
from timing import IONDRIFT, run

import iondrift
from iondrift.chemistry.species import species_of
from iondrift.descriptors.examples import TrainingData, measured_table, read_measured
from iondrift.descriptors.legacy.features import features as first_features
from iondrift.descriptors.model import SHIPPED
from iondrift.descriptors.training import train_model
from iondrift.identify.candidates import Candidate
from iondrift.identify.likelihood import DEFAULT_MEASURED_ERROR_PERCENT, SCALE_PER_SIGMA, scale_of
from iondrift.identify.ranking import ranking
from iondrift.instruments.kinds import instrument_of, usual_name
from iondrift.model.settings import Run

FILES = ("ccs_smiles.csv", "ccs_allccs2.csv", "ccs_metlin.csv.gz")
SET_THE_POWER = ("ross0422", "vasi0120")  # the sources on which the power of isomers' likelihoods was chosen
CITATIONS = (
    "The measurements collected by Ross, Cho & Xu, Anal. Chem. 2020, 92, 4548",
    "The measurements collected by Zhang et al., Anal. Chem. 2023, 95, 13913",
    "METLIN-CCS: Baker et al., Nat. Methods 2023, 20, 1836",
)


def is_valid(row: dict[str, str]) -> bool:
    """Whether the molecule and the adduct give the m/z that was measured. METLIN gives none."""
    try:
        return not row.get("mz") or abs(species_of(row["smiles"], row["adduct"]).mz - float(row["mz"])) < 0.3
    except iondrift.InputError:
        return False


@functools.cache
def measurements() -> pd.DataFrame:
    rows = pd.DataFrame([row | {"file": name} for name in FILES for row in collection(name) if is_valid(row)])
    return rows.rename(columns={"source": "laboratory"}).assign(ccs_N2_A2=rows.ccs_N2_A2.astype(float))


@functools.cache
def all_measured() -> TrainingData:
    columns = measurements()[["smiles", "adduct", "ccs_N2_A2", "laboratory", "instrument", "skeleton"]]
    return read_measured(measured_table(columns, None), None)


def model_without(skeletons: set[str]) -> iondrift.DescriptorModel:
    measured = all_measured()
    kept = measured.only(row for row, one in enumerate(measured.examples) if one.skeleton not in skeletons)
    return train_model(kept, "three public collections", CITATIONS, None, Run())[0]


def train() -> None:
    model = model_without(set())
    model.save(SHIPPED)
    print(model.facts, f"{SHIPPED.stat().st_size / 1e6:.1f} MB")


def kernel_baseline(known: pd.DataFrame, asked: pd.DataFrame) -> np.ndarray:
    """The model of format 1: kernel ridge regression on the first collection."""
    first, second = (
        np.array([first_features(species_of(*ion)) for ion in zip(rows.smiles, rows.adduct, strict=True)])
        for rows in (known, asked)
    )
    emphasis = np.concatenate([[7.0], np.full(10, 3.5), np.ones(first.shape[1] - 11)])
    mean, spread = first.mean(axis=0), np.maximum(first.std(axis=0), 1e-3)
    first, second = (((rows - mean) / spread).clip(-6, 6) * emphasis for rows in (first, second))
    centres, owners, counts = np.unique(first.astype(np.float16), axis=0, return_inverse=True, return_counts=True)
    means = np.bincount(owners.ravel(), np.log(known.ccs_N2_A2)) / counts
    design = np.column_stack([centres, np.ones(len(centres))])
    trend = np.linalg.solve(design.T @ design + np.diag([1e-6, *3 * emphasis[1:] ** 2, 0]), design.T @ means)
    kernel = np.exp(spatial.distance.squareform(spatial.distance.pdist(centres).astype(np.float32)) / -40)
    kernel[np.diag_indices(len(kernel))] += 0.02 / np.sqrt(counts)
    weights = linalg.solve(kernel, (means - design @ trend).astype(np.float32), assume_a="pos")
    return np.exp(second @ trend[:-1] + trend[-1] + np.exp(spatial.distance.cdist(second, centres) / -40) @ weights)


def left_out(laboratory: str) -> pd.DataFrame:
    rows = measurements()
    asked = rows[rows.laboratory == laboratory]
    asked = asked[~asked.assign(value=asked.ccs_N2_A2.round()).duplicated(["skeleton", "adduct", "value"])]
    known = rows[~rows.skeleton.isin(asked.skeleton) & (rows.file == FILES[0])]
    model = model_without(set(asked.skeleton))
    found = iondrift.predict(asked[["smiles", "adduct"]], model=model)
    own = asked[asked.skeleton.isin(asked.skeleton.drop_duplicates().sample(frac=1, random_state=0)[:150])][:200]
    table = own[["smiles", "adduct", "ccs_N2_A2", "skeleton"]]
    return asked.assign(
        mz=found.mz,
        new=found.ccs_A2,
        low=found.ccs_low_90_A2,
        high=found.ccs_high_90_A2,
        error_A2=found.ccs_error_A2,
        similarity=found.similarity,
        kind_percent=[model.facts["instrument_offsets_percent"][usual_name(kind)] for kind in asked.instrument],
        baseline=kernel_baseline(known, asked),
        is_own=asked.skeleton.isin(own.skeleton),
        library=iondrift.predict(asked[["smiles", "adduct"]], model=model, library=table).ccs_A2,
        tuned=iondrift.predict(asked[["smiles", "adduct"]], model=iondrift.train(table, start=model)).ccs_A2,
        afresh=iondrift.predict(asked[["smiles", "adduct"]], model=iondrift.train(table)).ccs_A2,
    )


def laboratories(cache: Path) -> None:
    """Each of the five largest but METLIN is left out in turn, with all its skeletons."""
    distinct = {(one.laboratory, one.skeleton, one.adduct, round(one.ccs_A2)) for one in all_measured().examples}
    parts = []
    for place, (laboratory, _) in enumerate(Counter(one[0] for one in distinct).most_common(6)[1:]):
        if not (path := cache / f"left-out-{bases()['learned'].state}-{place}.csv").exists():
            left_out(laboratory).to_csv(path)
        parts.append(pd.read_csv(path))
    rows = pd.concat(parts, ignore_index=True)
    errors = 100 * (rows[["new", "baseline", "library", "tuned", "afresh"]].div(rows.ccs_N2_A2, axis=0) - 1)
    centred = errors - errors.groupby(rows.laboratory).transform("median")
    inside = rows.ccs_N2_A2.between(rows.low, rows.high)
    to_kind = 1 + rows.kind_percent / 100  # as `instrument=` shifts
    shifted = 100 * (rows[["new", "baseline"]].mul(to_kind / rows.ccs_N2_A2, axis=0) - 1)
    inside_shifted = (rows.ccs_N2_A2 / to_kind).between(rows.low, rows.high)
    families = rows.smiles.map(family_of)
    kinds = rows.groupby("laboratory").instrument.first().map(lambda kind: instrument_of(kind).label)
    groups = {"All five": rows.mz > 0} | {f"`{name}`, {kind}": rows.laboratory == name for name, kind in kinds.items()}
    groups |= {f"From m/z {HEAVY_MZ}": rows.mz >= HEAVY_MZ}
    groups |= {name[0].upper() + name[1:]: families == name for name in CLASSES}
    table = []
    for name, chosen in groups.items():
        if chosen.any():
            means = [one[chosen].abs().mean() for one in (errors, shifted, centred)]
            bias = errors[chosen].mean()
            table.append(
                [
                    name,
                    f"{chosen.sum():,}",
                    *(f"{mean.new:.2f} ({mean.baseline:.2f})" for mean in means),
                    f"{bias.new:+z.1f} ({bias.baseline:+z.1f})",
                    f"{inside[chosen].mean():.0%}",
                ]
            )
    by_laboratory = [one.abs().groupby(rows.laboratory).mean() for one in (errors, shifted, centred)]
    cell = "{0.new:.1f} ± {1.new:.1f} ({0.baseline:.1f} ± {1.baseline:.1f})"
    cells = [cell.format(one.mean(), one.sem()) for one in by_laboratory]
    table.insert(1, ["The mean of the five laboratories", "", *cells, "", ""])
    headings = ["Left out", "Ions", "Error", "With `--instrument`", "Less the offset", "Bias", "In the interval"]
    write_table("descriptors.md", "descriptor_model.py laboratories", headings, table, "learned")
    print(f"For their kind of instrument, {inside_shifted.mean():.0%} are in the interval")
    print(
        "With 200 of the laboratory's own, on its other molecules:",
        errors[~rows.is_own].abs().mean().round(2).to_dict(),
    )
    beside_drift_tubes(rows)


def beside_drift_tubes(rows: pd.DataFrame) -> None:
    """What a perfect model could do: another laboratory's drift tube stands in for it, where one measured the ion."""
    tubes = measurements().query("instrument == 'DT'")[["skeleton", "adduct", "laboratory", "ccs_N2_A2"]]
    pairs = rows.reset_index().merge(tubes, on=["skeleton", "adduct"], suffixes=("", "_tube"))
    tube_A2 = pairs.query("laboratory != laboratory_tube").groupby("index").ccs_N2_A2_tube.median()
    shared = rows.loc[tube_A2.index].assign(tube=tube_A2)
    errors = 100 * (shared[["tube", "new", "baseline"]].div(shared.ccs_N2_A2, axis=0) - 1)
    print(f"{len(shared)} ions that another drift tube measured:", errors.abs().mean().round(2).to_dict())
    print(errors.groupby(shared.laboratory).agg(["mean", "size"]).round(1))


def isomers(cache: Path) -> None:
    """After `laboratories`: rank each measured ion among its isomers from the same laboratory, with the same adduct."""
    rows = pd.concat(
        [pd.read_csv(path) for path in sorted(cache.glob(f"left-out-{bases()['learned'].state}-*.csv"))],
        ignore_index=True,
    )
    rows["formula"] = [species_of(*ion).formula for ion in zip(rows.smiles, rows.adduct, strict=True)]
    rows = rows.drop_duplicates(["laboratory", "skeleton", "adduct"])
    trials, shares = [], []
    for _, group in rows.groupby(["laboratory", "formula", "adduct"]):
        ions = [Candidate(i.skeleton, i.new, scale_of(i.low, i.high), None, 1, True) for i in group.itertuples()]
        residuals = np.log(group.new / group.ccs_N2_A2)
        for (a, first), (b, second) in itertools.combinations(zip(ions, residuals, strict=True), 2):
            shares.append(abs(first - second) * SCALE_PER_SIGMA / np.hypot(a.scale, b.scale))
        for true in group.itertuples() if len(ions) > 1 else ():
            best = ranking(ions, true.ccs_N2_A2, DEFAULT_MEASURED_ERROR_PERCENT, []).candidates[0]
            trial = {"right": best.name == true.skeleton, "stated": best.probability, "chance": 1 / len(ions)}
            trials.append(trial | {"set the power": true.laboratory in SET_THE_POWER})
    found = pd.DataFrame(trials)
    groups = {"Of the other three laboratories": ~found["set the power"], "Of those two": found["set the power"]}
    bands = {"under 40%": (0, 0.4), "40 to 60%": (0.4, 0.6), "60 to 80%": (0.6, 0.8), "over 80%": (0.8, 1)}
    groups |= {f"Stated {name}": found.stated.between(*band, inclusive="right") for name, band in bands.items()}
    table = [
        [name, chosen.sum(), *(f"{found[chosen][key].mean():.0%}" for key in ("right", "stated", "chance"))]
        for name, chosen in groups.items()
    ]
    headings = ["Ions", "Count", "The true one is first", "Stated probability", "By chance"]
    write_table("identifying.md", "descriptor_model.py isomers", headings, table, "learned")
    print(f"68% of {len(shares)} pairs' differences are within {np.quantile(shares, 0.68):.2f} of their two errors")


def matching() -> None:
    """The library is the measured molecules, and their homologues up to the count."""
    RDLogger.DisableLog("rdApp.*")  # not every homologue is a molecule
    random, known = np.random.default_rng(0), measurements().drop_duplicates("smiles")
    library = [
        f"{'C' * added}{smiles}" for added in range(9) for smiles in known.smiles if not added or smiles[0] == "C"
    ]
    chosen = known[known.adduct == "[M+H]+"].sample(10_000, random_state=0)
    each_mz = np.array([species_of(smiles, "[M+H]+").mz for smiles in chosen.smiles])
    features = pd.DataFrame({"m/z": each_mz * random.normal(1, 2e-6, len(chosen)), "CCS": chosen.ccs_N2_A2})
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "library.smi").write_text(
            "\n".join(valid := [s for s in library if Chem.MolFromSmiles(s)][:100_000])
        )
        features.to_csv(Path(folder, "features.csv"), index=False)
        command = ["match", "features.csv", "library.smi", "--polarity=positive", "-o", "out.csv"]
        finished = run([*IONDRIFT, *command], Path(folder))
    work = f"`match`, {len(features):,} features against {len(valid):,} candidates"
    write_times("descriptor_model.py matching", [(work, finished.seconds, finished.peak_MB)])


def speed() -> None:
    known = np.array(list(dict.fromkeys(row["smiles"] for name in FILES for row in collection(name))), dtype=object)
    rows = []
    for count in (10_000, 200_000):
        chosen = np.random.default_rng(0).choice(known, count, replace=count > len(known))
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "library.smi").write_text("\n".join(chosen))
            finished = run([*IONDRIFT, "predict", "library.smi", "--adduct=[M+H]+", "-o", "out.csv"], Path(folder))
        rows.append((f"`predict`, {count:,} molecules", finished.seconds, finished.peak_MB))
    write_times("descriptor_model.py speed", rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["train", "laboratories", "isomers", "matching", "speed"])
    parser.add_argument(
        "--cache", type=Path, default=Path(tempfile.gettempdir()), help="keeps each laboratory's results"
    )
    given = parser.parse_args()
    parts = {"train": train, "matching": matching, "speed": speed}
    parts |= {part.__name__: functools.partial(part, given.cache) for part in (laboratories, isomers)}
    parts[given.part]()
