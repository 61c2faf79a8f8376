"""From a molecule and an adduct to the few protomers that are worth calculating."""

import functools
from collections import Counter
from typing import Any, NamedTuple

from rdkit import Chem

from iondrift.chemistry.adducts import Adduct
from iondrift.chemistry.editing import (
    ProtomerCandidate,
    as_complex,
    canonical,
    lowest_candidates,
    resonance_key,
    with_original_indices,
)
from iondrift.chemistry.formulas import in_hill_order, parse_formula
from iondrift.chemistry.molecules import composition, neutralised
from iondrift.chemistry.species import Species
from iondrift.chemistry.tautomers import tautomers
from iondrift.core.errors import InputError
from iondrift.model.elements import SYMBOLS
from iondrift.prepare.protomers.in_water import form_in_water
from iondrift.prepare.protomers.losses import after_neutral_loss
from iondrift.prepare.protomers.protons import carbon_protomers, salt_bridges, with_protons

_METAL_IONS = {symbol: f"[{symbol}+]" for symbol in ("Li", "Na", "K", "Rb", "Cs", "Ag")}
_METAL_IONS |= {symbol: f"[{symbol}+2]" for symbol in ("Mg", "Ca", "Zn")}
# Ammonium and the carboxylates join as neutrals. Their proton then goes to the best site in the whole complex.
_PARTNERS = {
    "F": "[F-]", "Cl": "[Cl-]", "Br": "[Br-]", "I": "[I-]", "NO3": "[O-][N+](=O)[O-]",
    "NH4": "N", "NH3": "N", "H2O": "O", "CH3OH": "CO", "C2H5OH": "CCO", "C3H7OH": "CC(C)O", "CH3CN": "CC#N",
    "HCOO": "OC=O", "HCOOH": "OC=O", "CH3COO": "CC(=O)O", "CH3COOH": "CC(=O)O", "C2H6OS": "CS(C)=O",
    "CF3COO": "OC(=O)C(F)(F)F", "CF3COOH": "OC(=O)C(F)(F)F", "C6H15N": "CCN(CC)CC",
    "HCOONa": "OC=O.[Na+]", "CH3COONa": "CC(=O)O.[Na+]",
}  # fmt: skip
_GUESTS = {in_hill_order(formula): smiles for formula, smiles in _PARTNERS.items()} | _METAL_IONS
_NON_METALS = "He B C N O Ne Si P S Ar Ge As Se Kr Te Xe At Rn"
_MOST_ATOMS = 600  # of a multimer


class CandidateProtomers(NamedTuple):
    protomers: list[ProtomerCandidate]  # the likeliest first, with implicit hydrogens
    warnings: tuple[str, ...]


def _unspecified_stereocentres(molecule: Any) -> int:
    """Count the carbon stereocentres and C=C bonds that the SMILES leaves open, but not a molecule's only centre."""
    found = Chem.FindPotentialStereo(Chem.Mol(molecule))
    centres = [one for one in found if one.type == Chem.StereoType.Atom_Tetrahedral]
    centres = [one for one in centres if molecule.GetAtomWithIdx(one.centeredOn).GetSymbol() == "C"]
    doubles = [one for one in found if one.type == Chem.StereoType.Bond_Double]
    doubles = [one for one in doubles if _joins_carbons(molecule.GetBondWithIdx(one.centeredOn))]
    mattering = doubles + (centres if len(centres) > 1 else [])
    return sum(one.specified != Chem.StereoSpecified.Specified for one in mattering)


def _joins_carbons(bond: Any) -> bool:
    """Whether both atoms of a bond are carbon."""
    return bool(bond.GetBeginAtom().GetSymbol() == bond.GetEndAtom().GetSymbol() == "C")


def _is_drawn_as_an_ion(species: Species) -> bool:
    """Whether the SMILES already has its protons placed, and the adduct adds nothing."""
    moved = Chem.GetFormalCharge(species.molecule) - Chem.GetFormalCharge(neutralised(species.molecule))
    return bool(moved) and not species.adduct.changes


def _multimers(protomers: list[ProtomerCandidate], count: int) -> list[ProtomerCandidate]:
    """Each candidate joined with copies of the best one, to make a complex of `count` molecules."""
    best = protomers[0].molecule
    if count * best.GetNumAtoms(onlyExplicit=False) > _MOST_ATOMS:
        raise InputError(f"A multimer may have {_MOST_ATOMS} atoms. Give a structure file.")
    for _ in range(count - 1):
        protomers = [
            ProtomerCandidate(as_complex(protomer.molecule, best), protomer.energy_eV) for protomer in protomers
        ]
    return protomers


def has_unusual_partner(adduct: Adduct) -> bool:
    """Whether the adduct adds something other than the usual ions and solvents."""
    return any(change.times > 0 and change.formula not in ("H", *_GUESTS) for change in adduct.changes)


def _atomic_ion(formula: str, adduct: Adduct) -> str:
    """The SMILES of a metal ion, with the charge that the rest of the adduct leaves to it. Empty for other partners."""
    if formula not in SYMBOLS or formula in _NON_METALS.split():
        return ""
    count = sum(change.times for change in adduct.changes if change.formula == formula)
    others = adduct._replace(changes=tuple(change for change in adduct.changes if change.formula != formula))
    charge, remainder = divmod(adduct.charge - others.carried_charges[0], max(count, 1))
    return f"[{formula}{charge:+d}]" if charge > 0 and not remainder else ""


def _with_adduct_parts(protomers: list[ProtomerCandidate], adduct: Adduct, most: int) -> list[ProtomerCandidate]:
    """The candidates after the adduct's neutral losses, and with its metal ions and partners. Protons come later."""
    for formula, times, smiles, _ in sorted(adduct.changes, key=lambda change: change.times):
        if formula == "H":
            continue
        smiles = smiles or _GUESTS.get(formula) or _atomic_ion(formula, adduct)
        if times > 0 and not smiles:
            remedy = "Give its SMILES in braces, as in '[M+H+{OCCO}]+'."
            raise InputError(f"Cannot build {adduct.text}: {formula} is no known partner. {remedy}")
        for _ in range(-times):
            protomers = after_neutral_loss(protomers, Counter(parse_formula(formula)), formula, most)
        for _ in range(times):
            guest = Chem.MolFromSmiles(smiles)
            protomers = [
                ProtomerCandidate(as_complex(protomer.molecule, guest), protomer.energy_eV) for protomer in protomers
            ]
    return protomers


def _with_another(protomers: list[ProtomerCandidate], other: ProtomerCandidate) -> list[ProtomerCandidate]:
    """The protomers and one more, unless it is among them. That one then takes its mark as the form in water."""
    keys = [resonance_key(one.molecule) for one in protomers]
    if (key := resonance_key(other.molecule)) not in keys:
        return [*protomers, other._replace(energy_eV=protomers[-1].energy_eV)]
    return [
        one._replace(in_water=other.in_water) if own == key else one for one, own in zip(protomers, keys, strict=True)
    ]


def _further_protomers(start: ProtomerCandidate, protons: int) -> list[ProtomerCandidate]:
    """Those that the rules for the gas may miss: a proton on a basic carbon, and last the form in water."""
    further = carbon_protomers(start) if protons == 1 else []
    in_water = form_in_water(start, protons)
    return [*further, in_water._replace(in_water=True)] if in_water else further


def candidate_protomers(species: Species, most: int, window_eV: float, *, further: bool = False) -> CandidateProtomers:
    """Propose up to `most` protomers, tautomers and zwitterions by rule, and with `further` the form in water too."""
    adduct = species.adduct
    if adduct.loses_hydride:
        raise InputError(f"{adduct.text} does not say which hydride is lost. Give the SMILES of the cation.")
    molecule = with_original_indices(species.molecule)
    as_drawn = _is_drawn_as_an_ion(species)
    protomers = [ProtomerCandidate(canonical(molecule), 0.0)] if as_drawn else tautomers(molecule)
    warnings = species.warnings
    if open_count := min(map(_unspecified_stereocentres, (molecule, protomers[0].molecule))):
        warnings += (f"The SMILES leaves {open_count} stereocentre(s) or double bond(s) open, so isomers are mixed.",)

    if any(change.times < 0 and change.formula != "H" for change in adduct.changes):
        warnings += ("What is left after the loss is guessed by rule. If you know the fragment, give its SMILES.",)

    protomers = _with_adduct_parts(_multimers(protomers, adduct.molecules), adduct, most)
    hydrogens = species.atoms.get("H", 0)
    protons = hydrogens - composition(protomers[0].molecule)["H"]
    protomers = [protomer for protomer in protomers if composition(protomer.molecule)["H"] + protons == hydrogens]
    others = _further_protomers(protomers[0], protons) if further and not as_drawn else []
    protomers = with_protons(protomers, protons, most, window_eV)
    if not as_drawn:
        with_metal = any(change.formula in _METAL_IONS for change in adduct.changes)
        protomers = lowest_candidates(protomers + salt_bridges(protomers[0], with_metal=with_metal), most, window_eV)
    return CandidateProtomers(
        [
            one._replace(molecule=canonical(one.molecule), energy_eV=one.energy_eV - protomers[0].energy_eV)
            for one in functools.reduce(_with_another, others, protomers)
        ],
        warnings,
    )
