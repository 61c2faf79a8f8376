"""Every kind of measurement that the derived force field is fitted to or tested on, with the ion that it belongs to."""

import contextlib
import pickle
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import dispersion_ions
import numpy as np
import small_ions
from drift_tube_ions import MeasuredIon, ions_for_intervals, laboratory_offsets, sample_of_fitted_ions
from measurements import rows_of
from rdkit import Chem
from timing import THREADS, reference

import iondrift
from iondrift.dms.species import even_spline
from iondrift.fitting.residuals import ccs_rows, k0_rows
from iondrift.instruments.cell import Cell
from iondrift.model.forcefield import ForceField
from iondrift.model.gas import load_mixture
from iondrift.model.settings import Model, Run
from iondrift.prepare.cache import prepared
from iondrift.prepare.energy.models import energy_model_of
from iondrift.prepare.energy.optimisation import optimised
from iondrift.prepare.energy.xtb import XTB
from iondrift.prepare.parallel import in_parallel
from iondrift.transport.study import Study

CO2_TEMPERATURE_K = 523  # the table does not say, but its source ran these ions at this temperature
SV_V = (3000, 4000)
ALPHA_TD = 110
MOST_ALANINES = 11
_MORE_FOR_A_DIFFERENCE = 4  # trajectories, for a CV or alpha
_CELL_FIELDS_TD = np.linspace(0, 147, 7)
_TROPANE, _LYSINE = "[C@H]1[C@@H]({})C[C@@H]2CC[C@H]1N2C", "N[C@@H](CCCCN)C(=O)O"
_BENZOYL, _PHENYL, _BENZODIOXOLYL = _TROPANE.format("OC(=O)c3ccccc3"), "C(C)Cc1ccccc1", "C(C)Cc1ccc2OCOc2c1"
_IN_CO2 = {
    "cocaine": f"COC(=O){_BENZOYL}", "BE": f"OC(=O){_BENZOYL}", "CE": f"CCOC(=O){_BENZOYL}",
    "EME": f"COC(=O){_TROPANE.format('O')}", "AM": f"N{_PHENYL}", "MA": f"CN{_PHENYL}", "EA": f"CCN{_PHENYL}",
    "MDA": f"N{_BENZODIOXOLYL}", "MDMA": f"CN{_BENZODIOXOLYL}", "MDEA": f"CCN{_BENZODIOXOLYL}",
    "GK": f"NCC(=O){_LYSINE}", "AK": f"N[C@@H](C)C(=O){_LYSINE}", "VK": f"N[C@@H](C(C)C)C(=O){_LYSINE}",
    "GHK": f"NCC(=O)N[C@@H](Cc1c[nH]cn1)C(=O){_LYSINE}",
}  # fmt: skip
_COLLECTIONS = ("ccs_allccs2.csv", "ccs_smiles.csv")


class Case(NamedTuple):
    family: str
    name: str
    ion: iondrift.Ion | iondrift.Ensemble
    quantity: str  # "ccs", "k0" at `field_Td`, "cv" at SV_V, or "k0 and alpha" at ALPHA_TD
    measured: tuple[float, ...]
    gas: str = "N2"
    temperature_K: float = 298.0
    field_Td: tuple[float, ...] = ()
    is_held_out: bool = False  # of every fit and choice


def built(smiles: str, adduct: str | None, cache: Path, calculator: str | None = None) -> iondrift.Ensemble:
    return prepared(smiles, adduct, cache, threads=1, model=energy_model_of(calculator))


def representative(ensemble: iondrift.Ensemble) -> tuple[iondrift.Ion, float]:
    """One conformer of the dominant protomer, and the ensemble's size over its size. That makes a fit much quicker."""
    found = iondrift.ccs(ensemble, method="pa", radii="vdw", precision_percent=0.25, threads=1)
    if not found.conformers:
        return ensemble.conformers[0], 1.0
    dominant = max(found.protomers, key=lambda one: one.weight).smiles
    own = [
        (ion, one.ccs_A2)
        for ion, one in zip(ensemble.conformers, found.conformers, strict=True)
        if ion.protomer == dominant
    ]
    ion, area_A2 = min(own, key=lambda pair: abs(pair[1] - found.ccs_A2))
    return ion, found.ccs_A2 / area_A2


def molecules(cache: Path, ions: list[MeasuredIon] | None = None) -> Iterator[Case]:
    """On the drift-tube scale, with each laboratory's offset taken off."""
    offsets = laboratory_offsets()
    for one in ions or sample_of_fitted_ions():
        area_A2 = np.median([value / np.exp(offsets[laboratory]) for laboratory, value in one.values])
        with contextlib.suppress(iondrift.InputError):
            yield Case(
                "molecules in N2", f"{one.smiles} {one.adduct}", built(one.smiles, one.adduct, cache), "ccs", (area_A2,)
            )


def in_helium(cache: Path, calculator: str | None = None) -> Iterator[Case]:
    """The Bush laboratory's drugs, and its polyalanines as a test."""
    smiles = {row["name"].lower(): row["smiles"] for name in _COLLECTIONS for row in rows_of(name)}
    for row in (row for row in rows_of("ccs_druglike_He_N2.csv") if row["compound"] in smiles):
        ion = built(smiles[row["compound"]], "[M+H]+", cache, calculator)
        yield Case("molecules in He", row["compound"], ion, "ccs", (float(row["ccs_He_A2"]),), "He")
    for row in rows_of("ccs_bush_polyalanine.csv"):
        if row["charge"] == "1" and (count := int(row["n_residues"])) <= MOST_ALANINES:
            ion = built("N[C@@H](C)C(=O)" * count + "O", "[M+H]+", cache, calculator)
            yield Case("molecules in He", f"Ala{count}", ion, "ccs", (float(row["ccs_He_A2"]),), "He", is_held_out=True)


def in_carbon_dioxide(cache: Path, calculator: str | None = None) -> Iterator[Case]:
    """The drugs and peptides that come with opt-massccs, which names them as below."""
    for row in (row for row in rows_of("ccs_structures.csv") if row["gas"] == "CO2"):
        name = Path(row["structure_file"]).stem
        ion = built(_IN_CO2[name], "[M+H]+", cache, calculator)
        yield Case("molecules in CO2", name, ion, "ccs", (float(row["ccs_exp_A2"]),), "CO2", CO2_TEMPERATURE_K)


def fullerenes(_: Path) -> Iterator[Case]:
    for row in rows_of("ccs_structures.csv"):
        if re.fullmatch(r"c\d+", name := Path(row["structure_file"]).stem):
            ion = iondrift.with_charges(iondrift.read(reference(f"structures/{row['structure_file']}")), "xtb")
            yield Case("fullerenes", name, ion, "ccs", (float(row["ccs_exp_A2"]),))


def salts(cache: Path, calculator: str | None = None) -> Iterator[Case]:
    for row in rows_of("ccs_salt_clusters.csv"):
        if found := re.fullmatch(r"Na(\d+)I\d*", row["cation"]):
            ion = built("[Na+].[I-]", f"[{int(found[1]) - 1}M+Na]+", cache, calculator)
            yield Case("salts", row["cation"], ion, "ccs", (float(row["ccs_N2_A2"]),))


def dispersion_curves(cache: Path) -> Iterator[Case]:
    for family, light in (("heavy CV", False), ("light CV", True)):
        for curve in dispersion_ions.curves(light=light):
            cv_V = tuple(curve.cv_V[dispersion_ions.SV_V.index(sv_V)] for sv_V in SV_V)
            conditions = {"temperature_K": dispersion_ions.ASSUMED_K, "is_held_out": curve.is_held_out}
            yield Case(family, curve.name, built(curve.smiles, "[M+H]+", cache), "cv", cv_V, **conditions)


def mobility_curves(cache: Path) -> Iterator[Case]:
    for gas in small_ions.GASES:
        for held_out in (False, True):
            for name, curve in small_ions.curves(gas, cache, held_out=held_out).groupby("name"):
                family = f"{'atomic' if small_ions.is_atom(name) else 'small'} ions in {gas}"
                ion, conditions = (
                    iondrift.read(curve.structure.iloc[0]),
                    (gas, curve["T (K)"].iloc[0], tuple(curve["E/N"])),
                )
                yield Case(family, name, ion, "k0", tuple(curve.K0), *conditions, held_out)


def _aniline(smiles: str, kind: str, cache: Path) -> iondrift.Ion:
    """Protonated on the nitrogen, or ionised and optimised."""
    if kind == "anilinium":
        ensemble = built(smiles.replace("N", "[NH3+]"), None, cache)
        return next(ion for ion in ensemble.conformers if "[NH3+]" in ion.protomer)
    return optimised(XTB, small_ions.embedded(Chem.MolFromSmiles(smiles), 1), None, 0.01, 300)


def anilines(cache: Path) -> Iterator[Case]:
    for row in rows_of("k0_haloanilines.csv"):
        alpha = float(row["alpha2_per_Td2"]) * ALPHA_TD**2 + float(row["alpha4_per_Td4"]) * ALPHA_TD**4
        ion, measured = _aniline(row["smiles"], row["ion"], cache), (float(row["k0_cm2_per_Vs"]), alpha)
        name = f"{row['name']}, {row['ion']}"
        yield Case("anilines", name, ion, "k0 and alpha", measured, temperature_K=float(row["temperature_K"]))


def tetramethylammonium(cache: Path) -> Iterator[Case]:
    """The curve that follows from Table 1 of Haack et al., J. Am. Soc. Mass Spectrom. 2019, 30, 2711."""
    ion = built("C[N+](C)(C)C", None, cache)
    yield Case("tetramethylammonium", "tetramethylammonium", ion, "cv", (-3.13, 3.08), temperature_K=373)


SOURCES = (
    molecules,
    in_helium,
    fullerenes,
    in_carbon_dioxide,
    salts,
    dispersion_curves,
    mobility_curves,
    anilines,
    tetramethylammonium,
)


def _with_one_conformer(case: Case) -> Case:
    if not isinstance(case.ion, iondrift.Ensemble):
        return case
    ion, ratio = representative(case.ion)
    return case._replace(ion=ion, measured=(case.measured[0] / ratio,) if case.quantity == "ccs" else case.measured)


def _kept(path: Path, cases: Iterator[Case]) -> list[Case]:
    if not path.exists():
        path.write_bytes(pickle.dumps(in_parallel(_with_one_conformer, list(cases), THREADS)))
    return pickle.loads(path.read_bytes())


def cases_to_fit(cache: Path) -> list[Case]:
    cases = (case for source in SOURCES for case in source(cache) if not case.is_held_out)
    return _kept(cache / "cases-to-fit.pickle", cases)


def other_molecules(cache: Path) -> list[Case]:
    """More cases in N2, which help to choose the terms, and enter no fit of them."""
    return _kept(cache / "other-molecules.pickle", molecules(cache, ions_for_intervals()))


def residuals(case: Case, forcefield: ForceField, trajectories: int, seed: int, method: str = "tm") -> np.ndarray:
    """Calculated less measured: in percent, but in volts for a CV and in points for alpha.

    With one seed the trajectories always start alike, so a change of the force field is not hidden by new noise.
    """
    model = Model(gas=load_mixture(case.gas), forcefield=forcefield, method=method)
    study = Study.start(case.ion, case.temperature_K, model, Run(seed=seed, threads=1))
    if case.quantity == "ccs":
        return 100 * np.log(ccs_rows(study, case.temperature_K, trajectories)[0] / case.measured)
    if case.quantity == "k0":
        return 100 * np.log(
            k0_rows(study, case.temperature_K, np.array(case.field_Td), trajectories)[0] / case.measured
        )
    trajectories *= _MORE_FOR_A_DIFFERENCE
    if case.quantity == "cv":
        cell = Cell.checked(1, 101325, "double-sine", "peak-to-peak", False).at(case.temperature_K)
        response = even_spline(_CELL_FIELDS_TD, k0_rows(study, case.temperature_K, _CELL_FIELDS_TD, trajectories))
        return cell.cv_rows(response, np.array(SV_V))[0] - case.measured
    low, high = k0_rows(study, case.temperature_K, np.array([0.0, ALPHA_TD]), trajectories)[0]
    return 100 * np.array([np.log(low / case.measured[0]), high / low - 1 - case.measured[1]])
