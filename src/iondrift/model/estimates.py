"""Unfitted parameters by combining rules, for the elements and gases that a force field lacks."""

import math

from iondrift.core.errors import InputError
from iondrift.core.records import JsonObject
from iondrift.core.units import KCAL_PER_MOL_EV
from iondrift.model.forcefield_document import USUAL_STEEPNESS
from iondrift.model.gas import Gas

CITATION = "Rappé, Casewit, Colwell, Goddard & Skiff, J. Am. Chem. Soc. 1992, 114, 10024"

# UFF's well for each element with itself: its place in Å and its depth in kcal/mol.
_UFF = {
    "H": (2.886, 0.044), "He": (2.362, 0.056), "Li": (2.451, 0.025), "Be": (2.745, 0.085), "B": (4.083, 0.180),
    "C": (3.851, 0.105), "N": (3.660, 0.069), "O": (3.500, 0.060), "F": (3.364, 0.050), "Ne": (3.243, 0.042),
    "Na": (2.983, 0.030), "Mg": (3.021, 0.111), "Al": (4.499, 0.505), "Si": (4.295, 0.402), "P": (4.147, 0.305),
    "S": (4.035, 0.274), "Cl": (3.947, 0.227), "Ar": (3.868, 0.185), "K": (3.812, 0.035), "Ca": (3.399, 0.238),
    "Sc": (3.295, 0.019), "Ti": (3.175, 0.017), "V": (3.144, 0.016), "Cr": (3.023, 0.015), "Mn": (2.961, 0.013),
    "Fe": (2.912, 0.013), "Co": (2.872, 0.014), "Ni": (2.834, 0.015), "Cu": (3.495, 0.005), "Zn": (2.763, 0.124),
    "Ga": (4.383, 0.415), "Ge": (4.280, 0.379), "As": (4.230, 0.309), "Se": (4.205, 0.291), "Br": (4.189, 0.251),
    "Kr": (4.141, 0.220), "Rb": (4.114, 0.040), "Sr": (3.641, 0.235), "Y": (3.345, 0.072), "Zr": (3.124, 0.069),
    "Nb": (3.165, 0.059), "Mo": (3.052, 0.056), "Tc": (2.998, 0.048), "Ru": (2.963, 0.056), "Rh": (2.929, 0.053),
    "Pd": (2.899, 0.048), "Ag": (3.148, 0.036), "Cd": (2.848, 0.228), "In": (4.463, 0.599), "Sn": (4.392, 0.567),
    "Sb": (4.420, 0.449), "Te": (4.470, 0.398), "I": (4.500, 0.339), "Xe": (4.404, 0.332), "Cs": (4.517, 0.045),
}  # fmt: skip


_WELL_PER_SIGMA = 2 ** (1 / 6)  # where the 12-6 well lies
_EXP6_DEPTH = 1.1195  # over its ε; its well lies at r*


def in_form(entry: JsonObject, form: str) -> JsonObject:
    """An element's entry in `form`, with the depth and the place of its well unchanged."""
    entry = dict(entry)
    if form == "exp-6":
        if "sigma_A" in entry:
            entry["epsilon_meV"] /= _EXP6_DEPTH
            entry["r_star_A"] = entry.pop("sigma_A") * _WELL_PER_SIGMA
        return {"steepness": USUAL_STEEPNESS} | entry
    if "r_star_A" in entry:
        entry["epsilon_meV"] *= _EXP6_DEPTH
        entry["sigma_A"] = entry.pop("r_star_A") / _WELL_PER_SIGMA
        entry.pop("steepness", None)
    return entry


def _uff(symbol: str) -> tuple[float, float]:
    """ε in meV and σ of an element with itself."""
    minimum_A, depth = _UFF[symbol]
    return 1e3 * KCAL_PER_MOL_EV * depth, minimum_A / 2 ** (1 / 6)


def _site(gas: Gas) -> tuple[float, float]:
    """ε in meV and σ of one of the gas's sites with another."""
    if gas.site_epsilon_meV and gas.site_sigma_A:
        return gas.site_epsilon_meV, gas.site_sigma_A
    alpha_A3 = gas.polarizability_A3 / gas.sites
    if not alpha_A3:
        raise InputError(f"The gas {gas.name} needs site_epsilon_meV and site_sigma_A, or a polarizability.")
    # Cambi, Cappelletti, Liuti & Pirani, J. Chem. Phys. 1991, 95, 1852, for a site of six electrons.
    minimum_A = 1.767 * 2 * alpha_A3 ** (1 / 3 - 0.19)
    dispersion = 15.7 * alpha_A3**2 / (2 * math.sqrt(alpha_A3 / 6))
    return 720 * dispersion / minimum_A**6, minimum_A / 2 ** (1 / 6)


def estimated_entry(symbol: str, gas: Gas, nitrogen: dict[str, JsonObject], form: str) -> JsonObject | None:
    """An element's entry in `gas`, by geometric means. None for an element past caesium.

    Where `nitrogen`, the table of entries in N2, has the element, the estimate carries that over.
    """
    if symbol not in _UFF:
        return None
    own_meV, own_A = _uff(symbol)
    if symbol in nitrogen:  # undo the geometric mean with nitrogen
        known = in_form(nitrogen[symbol], "12-6")
        nitrogen_meV, nitrogen_A = _uff("N")
        own_meV = known["epsilon_meV"] ** 2 / nitrogen_meV
        own_A = known["sigma_A"] ** 2 / nitrogen_A
    site_meV, site_A = _site(gas)
    entry = {"epsilon_meV": math.sqrt(own_meV * site_meV), "sigma_A": math.sqrt(own_A * site_A), "fitted": False}
    if "polar_shrinkage_per_e" in nitrogen.get(symbol, {}):
        entry["polar_shrinkage_per_e"] = nitrogen[symbol]["polar_shrinkage_per_e"]
    return in_form(entry, form)
