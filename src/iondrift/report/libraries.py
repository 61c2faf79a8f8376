"""Cross sections as a library for other programs: MSP for MS-DIAL, and a transition list for Skyline."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from iondrift.core.errors import InputError
from iondrift.core.records import JsonObject
from iondrift.core.units import TIMS_TEMPERATURE_K, mason_schamp, reduced_mass_Da
from iondrift.model.gas import load_mixture
from iondrift.model.isotopes import mz_of
from iondrift.report.document import Document

SKYLINE_HEADINGS = (
    "Molecule List Name",
    "Precursor Name",
    "Precursor Formula",
    "Precursor Adduct",
    "Precursor m/z",
    "Precursor Charge",
    "Collisional Cross Section (sq A)",
    "Explicit Ion Mobility",
    "Explicit Ion Mobility Units",
    "SMILES",
)
_ROOM_K = (280, 320)
_SKYLINE_UNIT = "inverse_K0_Vsec_per_cm2"


class _LibraryIon(NamedTuple):
    name: str
    formula: str  # of M
    adduct: str
    smiles: str
    mz: float
    charge: int
    ccs_A2: float
    inverse_k0_Vs_per_cm2: float


def _ion(result: JsonObject, gas_Da: float) -> _LibraryIon:
    from iondrift.chemistry.adducts import charge_text
    from iondrift.chemistry.formulas import monoisotopic_mass_Da, parse_formula
    from iondrift.chemistry.species import species_of
    from iondrift.model.elements import hill_formula

    if not result.get("mz"):
        raise InputError(f"{result['name']} has no m/z, so it cannot be in a library. Write a .csv or .json report.")
    formula, adduct, smiles = result["formula"], f"[M]{charge_text(result['charge'])}", result.get("smiles") or ""
    if smiles:
        from rdkit import Chem

        species = species_of(smiles, result["adduct"])
        # Where M is no longer the molecule that the adduct refers to, as in a salt, the ion is written as it is.
        is_plain = species.adduct.changes == _changes(result["adduct"]) and species.formula == formula
        if is_plain:
            formula, adduct, smiles = (
                hill_formula(species.own_atoms),
                species.adduct.text,
                Chem.MolToSmiles(species.molecule),
            )
    if abs(mz_of(monoisotopic_mass_Da(parse_formula(result["formula"]) or {}), result["charge"]) - result["mz"]) > 0.01:
        formula = ""  # it has isotope labels, so the plain formula would contradict the m/z
    reduced_Da = reduced_mass_Da(result["mz"] * abs(result["charge"]), gas_Da)
    k0 = mason_schamp(
        result["ccs_A2"], charge=result["charge"], reduced_Da=reduced_Da, temperature_K=TIMS_TEMPERATURE_K
    )
    name = " ".join(result["name"].removesuffix(result.get("adduct") or "").split())
    return _LibraryIon(name, formula, adduct, smiles, result["mz"], result["charge"], result["ccs_A2"], 1 / float(k0))


def _changes(adduct: str | None) -> object:
    from iondrift.chemistry.adducts import parse_adduct

    return parse_adduct(adduct or "[M+H]+").changes


def _ions(document: Document) -> Iterator[_LibraryIon]:
    if document["settings"]["command"] not in ("ccs", "predict"):
        raise InputError(
            "Only the results of `iondrift.ccs()` and `iondrift.predict()` make a library. Write a .csv report."
        )
    gas = document["results"][0]["gas"]
    gas_Da = load_mixture(gas).mass_Da
    for result in document["results"]:
        if result["gas"] != gas:
            raise InputError("A library is for one gas. Give one.")
        if not _ROOM_K[0] <= result.get("temperature_K", _ROOM_K[0]) <= _ROOM_K[1]:
            raise InputError("A library is for room temperature. Leave out `temperature_K=`, or write a .csv report.")
        yield _ion(result, gas_Da)


def write_msp(document: Document, path: Path) -> None:
    """Write an MSP library. Each ion has its precursor as its one peak, since readers skip a record that has none."""
    made = f"iondrift {document['version']} {document['settings']['command']} in {document['results'][0].get('gas')}"
    with path.open("w", encoding="utf-8", errors="replace") as file:
        for ion in _ions(document):
            fields = {
                "NAME": ion.name,
                "PRECURSORMZ": f"{ion.mz:.5f}",
                "PRECURSORTYPE": ion.adduct,
                "FORMULA": ion.formula,
                "SMILES": ion.smiles,
                "IONMODE": "Positive" if ion.charge > 0 else "Negative",
                "CCS": f"{ion.ccs_A2:.2f}",
                "ION_MOBILITY": f"{ion.inverse_k0_Vs_per_cm2:.4f}",
                "COMMENT": f"Calculated by {made}. The ion mobility is 1/K0 at {TIMS_TEMPERATURE_K:g} K.",
                "Num Peaks": "1",
            }
            file.writelines(f"{key}: {value}\n" for key, value in fields.items() if value)
            file.write(f"{ion.mz:.5f}\t100\n\n")


def skyline_rows(document: Document) -> Iterator[list[object]]:
    """The headings and rows of a Skyline transition list."""
    yield list(SKYLINE_HEADINGS)
    for ion in _ions(document):
        numbers = round(ion.mz, 5), ion.charge, round(ion.ccs_A2, 2), round(ion.inverse_k0_Vs_per_cm2, 4)
        yield [
            f"iondrift in {document['results'][0]['gas']}",
            ion.name,
            ion.formula,
            ion.adduct,
            *numbers,
            _SKYLINE_UNIT,
            ion.smiles,
        ]
