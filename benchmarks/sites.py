"""Fit GFN2-xTB's correction for each kind of site: cations to NIST's proton affinities, anions to DFT (with PySCF)."""

import argparse
import hashlib
import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import tomli_w
from manual import digest, write_table
from measurements import rows_of
from rdkit import Chem
from rdkit.Chem import Descriptors

import iondrift
from iondrift.chemistry.editing import ProtomerCandidate
from iondrift.chemistry.molecules import skeleton
from iondrift.chemistry.perception import quiet_rdkit
from iondrift.chemistry.species import species_of
from iondrift.core.documents import DATA, load
from iondrift.prepare.conformers.generator import ConformerGenerator
from iondrift.prepare.energy.optimisation import optimised
from iondrift.prepare.energy.xtb import XTB
from iondrift.prepare.protomer_search import ProtomerSearch
from iondrift.prepare.protomers.candidates import candidate_protomers
from iondrift.prepare.single_search import EFFORTS

KJ_PER_MOL_PER_EV, HARTREE_EV = 96.48533, 27.211386
REFERENCE_KINDS = {"gain": "secondary amine", "loss": "carboxylic acid"}  # whose corrections are zero
FEWEST_OF_A_KIND = 3
HUBER_EV = 0.15
ACIDS = """
    CC(=O)O OC=O CCC(=O)O OC(=O)CF OC(=O)C=C OC(=O)c1ccccc1 CS(=O)(=O)O COS(=O)(=O)O CCS(=O)(=O)O
    OP(=O)(O)O CP(C)(=O)O COP(=O)(O)O Oc1ccccc1 Oc1ccc(F)cc1 Oc1cccnc1 Oc1ccc(C#N)cc1 CCO CC(C)O OCC(F)(F)F OCCO
    CS CCS Sc1ccccc1 c1cc[nH]c1 c1c[nH]cn1 c1cn[nH]c1 c1nnn[nH]1 CS(N)(=O)=O CNS(C)(=O)=O CCS(N)(=O)=O
    CC(N)=O CNC=O O=C1CCC(=O)N1 NC(N)=O Nc1ccccc1 CNC Nc1ccncc1 CC(C)=O CC#N C[N+](=O)[O-]
"""


def screened(candidate: ProtomerCandidate, charge: int) -> ProtomerSearch:
    """As the search screens a protomer."""
    random = np.random.default_rng(0)
    generator = ConformerGenerator.of(candidate.molecule, EFFORTS["quick"].embeddings, random)
    minima = generator.annealed_minima(0.2, random)
    return ProtomerSearch(candidate, generator, charge, XTB, minima).with_energy(among_several=True)


def protomers(smiles: str, adduct: str) -> tuple[ProtomerSearch, list[ProtomerSearch]]:
    """The neutral, and those of the ion's protomers that differ from it by one proton and keep their bonds."""
    species, effort = species_of(smiles, adduct), EFFORTS["quick"]
    neutral = screened(ProtomerCandidate(species.molecule, 0), 0)
    candidates = candidate_protomers(species, effort.protomers, effort.window_eV, further=True).protomers
    found = [screened(one, species.adduct.charge) for one in candidates if len(one.sites) == 1]
    return neutral, [one for one in found if one.keeps_its_bonds] or found


def dft_eV(ion: iondrift.Ion, basis: str = "6-31+G*") -> float:
    from pyscf import dft, gto

    molecule = gto.M(atom=list(zip(ion.symbols, ion.positions_A, strict=True)), basis=basis, charge=ion.charge)
    molecule.verbose = 0
    calculation = dft.RKS(molecule, xc="B3LYP").density_fit("def2-universal-jkfit")
    calculation.grids.level, calculation.conv_tol = 1, 1e-6
    return HARTREE_EV * calculation.kernel()


def at_minimum(found: ProtomerSearch) -> iondrift.Ion:
    return optimised(XTB, found.lowest, found.generator.hessian(found.lowest.positions_A), 0.02, 200)


def cation_rows(smiles: str) -> list[dict[str, Any]]:
    neutral, ions = protomers(smiles, "[M+H]+")
    return [one.candidate.sites[0]._asdict() | {"xtb_eV": one.energy_eV - neutral.energy_eV} for one in ions]


def anion_rows(smiles: str) -> list[dict[str, Any]]:
    """For the site that the rules put first."""
    neutral, (ion, *_) = protomers(smiles, "[M-H]-")
    true_eV = dft_eV(at_minimum(ion)) - dft_eV(at_minimum(neutral))
    return [ion.candidate.sites[0]._asdict() | {"xtb_eV": ion.energy_eV - neutral.energy_eV, "true_eV": true_eV}]


def labelled(molecules: list[str], rows_for: Callable[[str], list], cache: Path) -> pd.DataFrame:
    """A row for each protomer, with the ion's energy less the neutral's. A molecule that is refused has none."""
    rows = []
    for smiles in molecules:
        if not (path := cache / f"{rows_for.__name__}-{digest(smiles)}.json").exists():
            try:
                with quiet_rdkit():
                    path.write_text(json.dumps(rows_for(smiles)))
            except iondrift.InputError:
                path.write_text("[]")
        rows += [row | {"smiles": smiles} for row in json.loads(path.read_text())]
    return pd.DataFrame(rows)


def cations(cache: Path) -> pd.DataFrame:
    """Closed-shell neutral molecules with carbon."""
    measured = {}
    for row in rows_of("proton_affinities.csv"):
        molecule = Chem.MolFromSmiles(row["smiles"])
        has_carbon = molecule and molecule.HasSubstructMatch(Chem.MolFromSmarts("[#6]"))
        if has_carbon and not (Descriptors.NumRadicalElectrons(molecule) or Chem.GetFormalCharge(molecule)):
            measured[row["smiles"]] = -float(row["proton_affinity_kJ_per_mol"]) / KJ_PER_MOL_PER_EV
    rows = labelled(list(measured), cation_rows, cache)
    return rows.assign(true_eV=rows.smiles.map(measured))


def lowest_sites(rows: pd.DataFrame, offsets_eV: pd.Series) -> pd.DataFrame:
    """Each molecule's lowest protomer, with its error. A kind that has no offset takes that of "other"."""
    rows = rows.assign(error_eV=rows.xtb_eV + rows.kind.map(offsets_eV).fillna(offsets_eV["other"]) - rows.true_eV)
    return rows.loc[rows.groupby("smiles").error_eV.idxmin()]


def one_constant(rows: pd.DataFrame) -> pd.Series:
    return pd.Series({"other": -lowest_sites(rows, pd.Series({"other": 0.0})).error_eV.median()})


def fitted_offsets(rows: pd.DataFrame) -> pd.Series:
    """A constant for each kind, by Huber's weights. The lowest site is chosen anew at each step."""
    offsets_eV = one_constant(rows)
    for _ in range(20):
        lowest = lowest_sites(rows, offsets_eV)
        weights = 1 / np.maximum(lowest.error_eV.abs() / HUBER_EV, 1)
        sums = pd.DataFrame({"gap": weights * (lowest.true_eV - lowest.xtb_eV), "weight": weights, "count": 1})
        by_kind = sums.groupby(lowest.kind).sum().query(f"count >= {FEWEST_OF_A_KIND}").drop("other", errors="ignore")
        offsets_eV = pd.concat([by_kind.gap / by_kind.weight, one_constant(rows)])
    return offsets_eV


def mean_and_error(errors_eV: pd.Series) -> str:
    return f"{errors_eV.abs().mean():.3f} ± {errors_eV.abs().sem():.3f}"


def with_fluorine(rows: pd.DataFrame, fluorine_eV: float) -> pd.DataFrame:
    return rows.assign(xtb_eV=rows.xtb_eV + fluorine_eV * rows.change * rows.fluorines)


def best_fluorine_eV(rows: pd.DataFrame) -> float:
    def mean_error_eV(fluorine_eV: float) -> float:
        corrected = with_fluorine(rows, fluorine_eV)
        return lowest_sites(corrected, fitted_offsets(corrected)).error_eV.abs().mean()

    return min(np.arange(-2.5, 0, 0.1).round(1).tolist(), key=mean_error_eV)


def save(bases: pd.DataFrame, acids: pd.DataFrame, fluorine_eV: float) -> None:
    document: dict[str, Any] = {"format": 1, "fluorine_eV": fluorine_eV}
    for name, rows in {"gain": bases, "loss": acids}.items():
        offsets_eV = fitted_offsets(with_fluorine(rows, fluorine_eV))
        document[name] = (offsets_eV - offsets_eV[REFERENCE_KINDS[name]]).round(2).to_dict()
    header = "# Made by benchmarks/sites.py. In eV, to be added to GFN2-xTB's energy of an ion with such a site.\n"
    (DATA / "site_corrections.toml").write_text(header + tomli_w.dumps(document), encoding="utf-8")


def shipped_errors_eV(bases: pd.DataFrame, is_held_out: pd.Series) -> pd.Series:
    """The file's constants are relative, so their zero comes from the molecules that were fitted."""
    document = load(DATA / "site_corrections.toml")
    gains, offsets_eV = with_fluorine(bases, document["fluorine_eV"]), pd.Series(document["gain"])
    zero_eV = lowest_sites(gains[~is_held_out], offsets_eV).error_eV.median()
    return lowest_sites(gains[is_held_out], offsets_eV - zero_eV).error_eV


def main(cache: Path, *, saving: bool) -> None:
    bases, acids = cations(cache), labelled(ACIDS.split(), anion_rows, cache)
    is_held_out = bases.smiles.map(lambda smiles: hashlib.sha256(skeleton(smiles).encode()).digest()[0] < 64)
    fluorine_eV = best_fluorine_eV(bases[~is_held_out])
    if saving:
        save(bases[~is_held_out], acids, fluorine_eV)
    models = {
        "Fitted again: by kind of site, and for fluorine": (fitted_offsets, fluorine_eV),
        "… by kind of site alone": (fitted_offsets, 0),
        "Baseline: one constant": (one_constant, 0),
    }
    shipped_eV = shipped_errors_eV(bases, is_held_out)
    table = [["As shipped", mean_and_error(shipped_eV), f"{shipped_eV.abs().median():.3f}", ""]]
    for name, (fit, term_eV) in models.items():
        gains, losses = with_fluorine(bases, term_eV), with_fluorine(acids, term_eV)
        affinities_eV = lowest_sites(gains[is_held_out], fit(gains[~is_held_out])).error_eV
        acidities_eV = pd.concat(
            lowest_sites(losses.loc[[row]], fit(losses.drop(row))) for row in losses.index
        ).error_eV
        table.append(
            [name, mean_and_error(affinities_eV), f"{affinities_eV.abs().median():.3f}", mean_and_error(acidities_eV)]
        )
    headings = [
        "Correction",
        f"{len(affinities_eV)} proton affinities (eV)",
        "… median",
        f"{len(acids)} acidities (eV)",
    ]
    write_table("molecules.md", "sites.py", headings, table, "sites")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cache", type=Path, help="a folder that keeps each molecule's energies")
    parser.add_argument("--save", action="store_true", help="replace the shipped corrections, and so the protocol")
    arguments = parser.parse_args()
    main(arguments.cache, saving=arguments.save)
