"""The protocol iondrift-3 beside iondrift-2: on measured pairs of isomers, and in the scatter of seeds.

`interval` sizes the interval of a difference between isomers.
"""

import argparse
import itertools
import json
from pathlib import Path

import numpy as np
import pandas as pd
from drift_tube_ions import held_out_ions
from manual import bases, digest, write_table
from measurements import rows_of
from scipy.optimize import minimize, minimize_scalar

import iondrift
from iondrift.core.documents import DATA
from iondrift.identify.isomers import expected_of_isomers
from iondrift.model.populations import averaged_weights
from iondrift.model.protocol import EnergyErrors, IsomerErrors, load_protocol
from iondrift.model.settings import DEFAULT_TEMPERATURE_K

OLD, NEW = "iondrift-2", "iondrift-3"
PRECISION_PERCENT = 0.3
MOST_MZ, MOST_UNSTATED = 450, 2
TRIALS = [EnergyErrors(*pair) for pair in itertools.product((0, 0.04, 0.08, 0.16), (0, 0.06, 0.12, 0.18))]
MOST_MZ_FOR_INTERVAL = 800  # nine pairs are heavier
FOLDS, RESAMPLES = 10, 2000
HEAVY_IONS, SEEDS = 10, 5


def stem(cache: Path, protocol: str, *labels: object) -> Path:
    corrections = (DATA / "site_corrections.toml").read_text(encoding="utf-8") if protocol == NEW else ""
    return cache / f"{protocol}-{digest(repr((labels, corrections)))}"


def result_suffix(protocol: str, kind: str) -> str:
    """The new protocol's results are kept for as long as its force field is the same."""
    return f".{bases()['protocol'].state}.{kind}" if protocol == NEW else f".{kind}"


def all_pairs() -> pd.DataFrame:
    pairs = pd.DataFrame(rows_of("isomer_pairs.csv"))
    return pairs.astype({"mz": float, "difference_percent": float, "unstated_stereo": int})


def measured_pairs() -> pd.DataFrame:
    pairs = all_pairs()
    return pairs[(pairs.clear != "") & (pairs.mz < MOST_MZ) & (pairs.unstated_stereo <= MOST_UNSTATED)]


def areas_A2(smiles: str, adduct: str, protocol: str, cache: Path) -> np.ndarray:
    """An ion's CCS under each of the trials' weights. The old protocol has its own for all. NaN if it is refused."""
    name = stem(cache, protocol, smiles, adduct)
    saved, areas = name.with_suffix(".json"), name.with_suffix(result_suffix(protocol, "npy"))
    if not areas.exists():
        try:
            if not saved.exists():
                iondrift.write(iondrift.from_smiles(smiles, adduct, protocol=protocol), saved)
            found = iondrift.ccs(iondrift.read(saved), precision_percent=PRECISION_PERCENT)
        except iondrift.InputError:
            return np.full(len(TRIALS), np.nan)
        np.save(areas, [one.ccs_A2 for one in found.conformers or [found]])
    ion = iondrift.read(saved)
    conformers = getattr(ion, "conformers", [ion])
    trials = TRIALS if protocol == NEW else [EnergyErrors()] * len(TRIALS)
    weights = np.array([averaged_weights(conformers, DEFAULT_TEMPERATURE_K, errors) for errors in trials])
    return 1 / (weights @ (1 / np.load(areas)))


def differences_percent(pairs: pd.DataFrame, protocol: str, cache: Path) -> np.ndarray:
    """(pair, trial)"""
    first, second = (
        np.array([areas_A2(*ion, protocol, cache) for ion in zip(pairs[column], pairs.adduct, strict=True)])
        for column in ("smiles_a", "smiles_b")
    )
    return 100 * np.log(first / second)


def folds_of(formulas: np.ndarray) -> np.ndarray:
    return np.array([int(digest(formula), 16) % FOLDS for formula in formulas])


def cross_validated(choices: np.ndarray, truth: np.ndarray, formulas: np.ndarray) -> np.ndarray:
    """Each pair's value under the choice that is best for the pairs of other formulas."""
    folds = folds_of(formulas)
    errors = np.abs(choices - truth[:, None])
    best = [errors[folds != fold].mean(axis=0).argmin() for fold in folds]
    return choices[np.arange(len(truth)), best]


def resampled(values: np.ndarray, formulas: np.ndarray) -> tuple[float, float]:
    """The mean, and its standard error from resampling formulas."""
    groups = pd.Series(values, dtype=float).groupby(formulas).agg(["sum", "size"]).to_numpy()
    drawn = groups[np.random.default_rng(0).integers(len(groups), size=(RESAMPLES, len(groups)))].sum(axis=1)
    return values.mean(), np.std(drawn[:, 0] / drawn[:, 1])


def pairs(cache: Path) -> None:
    table = measured_pairs()
    new, old = (differences_percent(table, protocol, cache) for protocol in (NEW, OLD))
    is_done = np.isfinite(new[:, 0] + old[:, 0])
    new, old, table = new[is_done], old[is_done, :1], table[is_done]
    truth, formulas = table.difference_percent.to_numpy(), table.formula.to_numpy()
    by_trial = pd.Series(np.abs(new - truth[:, None]).mean(axis=0), pd.MultiIndex.from_tuples(TRIALS))
    print(
        f"The mean error of {len(truth)} pairs, by conformer_eV and protomer_eV:", by_trial.unstack().round(3), sep="\n"
    )
    scales = np.linspace(0, 1, 51)
    models = {
        f"`{NEW}`": cross_validated(new, truth, formulas),
        "… with plain Boltzmann weights": new[:, 0],
        f"`{OLD}`": old[:, 0],
        f"Baseline: `{OLD}`, scaled down": cross_validated(old * scales, truth, formulas),
        "Baseline: no difference": np.zeros(len(truth)),
    }
    rows = []
    for name, found in models.items():
        errors = np.abs(found - truth)
        right = resampled(np.where(found == 0, 0.5, found * truth > 0), formulas)
        gain = resampled(np.abs(old[:, 0] - truth) - errors, formulas)
        cells = ["{:.2f} ± {:.2f}".format(*resampled(errors, formulas)), "{:+.2f} ± {:.2f}".format(*gain) * any(gain)]
        rows.append([name, *cells, f"{100 * right[0]:.0f} ± {100 * right[1]:.0f}"])
    headings = [f"{len(truth)} pairs", "Error of the difference (points)", f"Gain over `{OLD}`", "Right order (%)"]
    write_table("molecules.md", "isomers.py pairs", headings, rows)


def bounds_percent(errors: IsomerErrors, calculated: np.ndarray) -> np.ndarray:
    return np.transpose([expected_of_isomers(errors, one, 2**0.5 * PRECISION_PERCENT).interval for one in calculated])


def fitted_errors(calculated: np.ndarray, truth: np.ndarray) -> IsomerErrors:
    """The centre that has the least absolute error, and then the width that holds 90% of the pairs."""
    kept = minimize_scalar(lambda one: np.abs(one * calculated - truth).sum(), bounds=(0, 1)).x

    def loss(widths: np.ndarray) -> float:
        low, high = bounds_percent(IsomerErrors(kept, *widths), calculated)
        gaps = np.maximum(low - truth, truth - high)
        return np.maximum(0.9 * gaps, -0.1 * gaps).sum()

    return IsomerErrors(kept, *np.abs(minimize(loss, [2, 0.5], method="Nelder-Mead").x))


def interval(cache: Path) -> None:
    """On all the pairs, however little they differ. Each is judged by a fit to the pairs of other formulas."""
    table = all_pairs().query("mz < @MOST_MZ_FOR_INTERVAL")
    found = differences_percent(table, NEW, cache)[:, TRIALS.index(load_protocol(NEW).energy_errors)]
    table, found = table[np.isfinite(found)], found[np.isfinite(found)]
    truth, formulas = table.difference_percent.to_numpy(), table.formula.to_numpy()
    print(f"For data/protocols/{NEW}.toml: {fitted_errors(found, truth)}")

    def left_out(calculated: np.ndarray) -> np.ndarray:
        bounds, folds = np.zeros((2, len(truth))), folds_of(formulas)
        for own in (folds == fold for fold in range(FOLDS)):
            bounds[:, own] = bounds_percent(fitted_errors(calculated[~own], truth[~own]), calculated[own])
        return bounds

    ours, none = left_out(found), left_out(0 * found)
    parts = {
        "All": (ours, np.isfinite(found)),
        "… calculated to differ by under 1%": (ours, np.abs(found) < 1),
        "… by 1 to 3%": (ours, (np.abs(found) >= 1) & (np.abs(found) < 3)),
        "… by over 3%": (ours, np.abs(found) >= 3),
        "Baseline: no difference, for all": (none, np.isfinite(found)),
    }
    rows = []
    for name, ((low, high), own) in parts.items():
        covered = resampled(100.0 * ((low <= truth) & (truth <= high))[own], formulas[own])
        errors = (
            resampled(np.abs(one - truth)[own], formulas[own]) for one in (found * (low != -high), (low + high) / 2)
        )
        cells = ["{:.2f} ± {:.2f}".format(*one) for one in errors]
        rows.append(
            [name, own.sum(), *cells, f"{np.mean((high - low)[own]) / 2:.1f}", "{:.0f} ± {:.0f}".format(*covered)]
        )
    headings = ["Pairs", "Count", "Error as calculated", "Error as expected", "Half-width", "In the interval (%)"]
    write_table("identifying.md", "isomers.py interval", headings, rows, "isomers")


def seeded(smiles: str, adduct: str, protocol: str, seed: int, cache: Path) -> list[float]:
    """The CCS and its stated error."""
    if not (path := stem(cache, protocol, smiles, adduct, seed).with_suffix(result_suffix(protocol, "txt"))).exists():
        ion = iondrift.ions(smiles=smiles, adduct=adduct, protocol=protocol)
        found = iondrift.ccs(ion.one(seed=seed), seed=seed)
        path.write_text(json.dumps([found.ccs_A2, found.ccs_error_A2]))
    return json.loads(path.read_text())


def seeds(cache: Path) -> None:
    """The first heavy ions of the validation."""
    ions, rows = [ion for ion in held_out_ions() if ion.is_heavy][:HEAVY_IONS], []
    for protocol in (NEW, OLD):
        runs = [[seeded(ion.smiles, ion.adduct, protocol, seed, cache) for seed in range(SEEDS)] for ion in ions]
        areas, errors = np.moveaxis(runs, 2, 0)
        scatters, stated = (
            100 * np.log(areas).std(axis=1, ddof=1),
            100 * np.sqrt(np.mean((errors / areas) ** 2, axis=1)),
        )
        print(protocol, scatters.round(2), stated.round(2), sep="\n", flush=True)
        scatter, error = np.sqrt(np.mean(scatters**2)), np.sqrt(np.mean(stated**2))
        scatter_error = np.std(scatters**2, ddof=1) / len(ions) ** 0.5 / (2 * scatter)
        cells = f"{scatter:.2f} ± {scatter_error:.2f}", f"{scatters.max():.1f}", f"{error:.2f}"
        rows.append([f"`{protocol}`", *cells])
    headings = ["Protocol", "Scatter of seeds (%)", "… of the worst ion", "Stated error (%)"]
    write_table("molecules.md", "isomers.py seeds", headings, rows)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (pairs, interval, seeds)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("cache", type=Path, help="a folder that keeps each result")
    given = parser.parse_args()
    parts[given.part](given.cache)
