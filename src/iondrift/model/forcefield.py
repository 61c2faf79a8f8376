"""Force fields: the van der Waals parameters between each atom and each site of a gas."""

import functools
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from iondrift.core import documents
from iondrift.core.checks import number
from iondrift.core.errors import InputError, unknown
from iondrift.model.elements import SYMBOLS, atomic_number
from iondrift.model.estimates import estimated_entry
from iondrift.model.gas import Gas
from iondrift.model.ion import Ion

# The key that holds an element's length in each form. "mmff94" is exp-6 from the atoms' MMFF94 values.
LENGTH_KEYS = {"12-6": "sigma_A", "exp-6": "r_star_A", "mmff94": None}
_MMFF94_KEYS = ("alpha_A3", "N_eff", "A", "G", "distance_scale", "energy_scale")
_SCOPE_KEYS = ("least_atoms", "most_atoms", "least_hydrogen_fraction")
_OPTIONAL_KEYS = ("format", "citations", "provenance", "scope", "estimate_missing")
_MAX_EXTENDS = 8

USUAL_STEEPNESS, STEEPNESS_RANGE = 12.0, (11.0, 24.0)  # a softer exp-6 wall would turn over


@dataclass(frozen=True, eq=False, repr=False)
class ForceField:
    """A checked force-field document, as described in docs/forcefields.md."""

    document: dict[str, Any]

    @property
    def name(self) -> str:
        return str(self.document["name"])

    @property
    def citations(self) -> tuple[str, ...]:
        return documents.citations(self.document)

    def has(self, gas: Gas) -> bool:
        return gas.name.lower() in map(str.lower, self.document["gas"])

    def section(self, gas: Gas) -> dict[str, Any]:
        for name, section in self.document["gas"].items():
            if name.lower() == gas.name.lower():
                return dict(section)
        if self.document.get("estimate_missing"):
            return {"form": "12-6", "elements": {}, "orientation_temperature_K": 500}
        raise InputError(
            f"The force field {self.name} has no parameters for {gas.name}, only for "
            f"{', '.join(self.document['gas'])}. Choose another `gas=`, or `forcefield='iondrift'` for estimates."
        )

    def entry(self, symbol: str, gas: Gas) -> dict[str, Any]:
        """An element's parameters, which are estimated if they are missing and the force field allows that."""
        section, nitrogen = self.section(gas), self.document["gas"].get("N2", {})
        entry = section["elements"].get(symbol)
        if entry is None and self.document.get("estimate_missing") and section["form"] == "12-6":
            entry = estimated_entry(symbol, gas, nitrogen["elements"] if nitrogen.get("form") == "12-6" else {})
        if entry is None:
            raise InputError(
                f"The force field {self.name} has no parameters for {symbol} in {gas.name}. Add {symbol} in a TOML "
                "file that extends it. `forcefield='iondrift'` has estimates up to Cs."
            )
        return dict(entry)

    def orientation_temperature_K(self, gas: Gas) -> float | None:
        """The temperature that weights a two-site gas's orientations; None for the gas's own."""
        value = self.section(gas).get("orientation_temperature_K", "gas")
        return None if value == "gas" else float(value)

    def scope_warnings(self, ion: Ion) -> tuple[str, ...]:
        """A warning if the ion is unlike those that the parameters were fitted to."""
        scope, hydrogen = self.document.get("scope", {}), float(np.mean(ion.elements == 1))
        inside = scope.get("least_atoms", 1) <= ion.atoms <= scope.get("most_atoms", np.inf)
        if inside and hydrogen >= scope.get("least_hydrogen_fraction", 0):
            return ()
        return (f"The force field {self.name} was fitted to {scope['fitted_to']}, and may be 15% out for this ion.",)

    def __repr__(self) -> str:
        return f"ForceField({self.name!r}, gases: {', '.join(self.document['gas'])})"


def _check_section(section: Any, where: str) -> None:
    documents.check_keys(section, where, ["form"], ["elements", "mmff94", "orientation_temperature_K"])
    if not isinstance(section["form"], str) or section["form"] not in LENGTH_KEYS:
        raise unknown(f"form in {where}:", section["form"], LENGTH_KEYS)
    if section.get("orientation_temperature_K", "gas") != "gas":
        number(f"orientation_temperature_K in {where}", section["orientation_temperature_K"], 1, 1e6)
    if (length_key := LENGTH_KEYS[section["form"]]) is None:
        documents.check_keys(section.get("mmff94"), f"{where}.mmff94", _MMFF94_KEYS)
        for key in _MMFF94_KEYS:
            number(f"{key} in {where}.mmff94", section["mmff94"][key], 1e-3, 100)
        if "elements" in section:
            raise InputError(f"{where} takes its values from MMFF94 atom types, so it cannot list elements.")
        return
    if not isinstance(section.get("elements"), dict):
        raise InputError(f"{where} needs a table of elements.")
    for symbol, entry in section["elements"].items():
        if SYMBOLS[atomic_number(symbol) or 0] != symbol:
            raise InputError(f"{symbol!r} in {where}.elements is not an element. Write symbols like C or Cl.")
        place = f"{where}.elements.{symbol}"
        documents.check_keys(
            entry, place, ["epsilon_meV", length_key], ["fitted", *["steepness"] * (section["form"] == "exp-6")]
        )
        if "steepness" in entry:
            entry["steepness"] = number(f"steepness in {place}", entry["steepness"], *STEEPNESS_RANGE)
        entry["epsilon_meV"] = number(f"epsilon_meV in {place}", entry["epsilon_meV"], 1e-6, 1e4)
        entry[length_key] = number(f"{length_key} in {place}", entry[length_key], 0.1, 20)


def forcefield_from_document(document: dict[str, Any]) -> ForceField:
    documents.check_keys(document, "the force field", ["name", "gas"], _OPTIONAL_KEYS)
    if not isinstance(document.get("estimate_missing", False), bool):
        raise InputError("estimate_missing must be true or false.")
    if "scope" in document:
        documents.check_keys(document["scope"], "scope", ["fitted_to"], _SCOPE_KEYS)
        document["scope"] |= {
            key: number(key, document["scope"][key], 0) for key in _SCOPE_KEYS if key in document["scope"]
        }
    if not isinstance(document["gas"], dict) or not document["gas"]:
        raise InputError("The force field needs a table for each gas, such as [gas.N2].")
    for name, section in document["gas"].items():
        _check_section(section, f"gas.{name}")
    return ForceField(document)


def _merged(base: Any, changes: Any) -> Any:
    if isinstance(base, list) and isinstance(changes, list):
        return base + changes
    # An element's entry is replaced whole, so that it does not inherit the mark `fitted = false`.
    if not (isinstance(base, dict) and isinstance(changes, dict)) or "epsilon_meV" in changes:
        return changes
    return base | {key: _merged(base.get(key), value) for key, value in changes.items()}


def _resolved(path: Path, depth: int = 0) -> dict[str, Any]:
    document = {"name": path.stem} | documents.load(path)
    if (parent := document.pop("extends", None)) is None:
        return document
    if depth > _MAX_EXTENDS:
        raise InputError(f"{path}: the force fields extend each other in a circle. Remove an `extends`.")
    base = _resolved(documents.find("force field", "forcefields", str(parent), path.parent), depth + 1)
    return dict(_merged(base, document))


def load_forcefield(name: str | Path) -> ForceField:
    """A shipped force field by name, or the user's own from a TOML file."""
    path = documents.find("force field", "forcefields", name)
    document = _resolved(path)
    try:
        return forcefield_from_document(document)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


@functools.cache
def _shipped(name: str) -> ForceField:
    return ForceField(load_forcefield(name).document | {"estimate_missing": True})


def default_forcefield(ion: Ion, gas: Gas) -> ForceField:
    """The one that the structure came with, or else mobcal-2012, or for other gases our own.

    Missing elements are estimated. Our N2 parameters suit our own geometries and charges only.
    """
    wanted = [ion.conditions.forcefield] * bool(ion.conditions.forcefield)
    as_fitted = gas.name != "He" and ion.charge_source == "GFN2-xTB"
    if wanted == ["iondrift"] and (not as_fitted or _shipped("iondrift").scope_warnings(ion)):
        wanted = []
    return next(
        one
        for name in (*wanted, "mobcal-2012", "iondrift")
        if (one := _shipped(str(name))).has(gas) or name == "iondrift"
    )
