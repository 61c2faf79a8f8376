"""Force fields: the van der Waals parameters between each atom and each site of a gas."""

import functools
from dataclasses import dataclass
from pathlib import Path
from typing import Any, cast

import numpy as np

from iondrift.core import documents
from iondrift.core.errors import InputError
from iondrift.core.records import JsonObject
from iondrift.model.estimates import estimated_entry
from iondrift.model.forcefield_document import FORMAT, ForceFieldDocument, Section, check_document
from iondrift.model.forcefield_document import LENGTH_KEYS as LENGTH_KEYS
from iondrift.model.forcefield_document import STEEPNESS_RANGE as STEEPNESS_RANGE
from iondrift.model.forcefield_document import USUAL_STEEPNESS as USUAL_STEEPNESS
from iondrift.model.gas import Gas
from iondrift.model.ion import Ion

FIRST, NEWEST = "iondrift-1", "iondrift-2"
_UNVERSIONED = "iondrift"  # from a user it means the newest, and in a file of format 1 the first
_MAX_EXTENDS = 8


@dataclass(frozen=True, eq=False, repr=False)
class ForceField:
    """A checked force-field document, as described in docs/forcefields.md."""

    document: JsonObject  # with the keys of a Document

    @property
    def _checked(self) -> ForceFieldDocument:
        return cast(ForceFieldDocument, self.document)

    @property
    def name(self) -> str:
        return str(self._checked["name"])

    @property
    def citations(self) -> tuple[str, ...]:
        return documents.citations(self._checked)

    def has(self, gas: Gas) -> bool:
        return any(name.lower() == gas.name.lower() for name in self._checked["gas"])

    def _section(self, gas: Gas) -> Section:
        for name, section in self._checked["gas"].items():
            if name.lower() == gas.name.lower():
                return section
        if self._checked.get("estimate_missing"):
            return Section(form="12-6", elements={}, orientation_temperature_K=500)
        raise InputError(
            f"The force field {self.name} has no parameters for {gas.name}, only for "
            f"{', '.join(self._checked['gas'])}. Choose another `gas=`, or `forcefield='iondrift'` for estimates."
        )

    def _estimate(self, symbol: str, gas: Gas) -> JsonObject | None:
        form = self._section(gas)["form"]
        if not self._checked.get("estimate_missing") or form == "mmff94":
            return None
        in_nitrogen = self.document["gas"].get("N2", {}).get("elements", {})
        return estimated_entry(symbol, gas, in_nitrogen, form)

    def section(self, gas: Gas) -> JsonObject:
        """A copy of the gas's `Section`."""
        return dict(self._section(gas))

    def entry(self, symbol: str, gas: Gas) -> JsonObject:
        """A copy of an element's `Entry`, which is estimated if it is missing and the force field allows that."""
        entry = self._section(gas)["elements"].get(symbol) or self._estimate(symbol, gas)
        if entry is None:
            raise InputError(
                f"The force field {self.name} has no parameters for {symbol} in {gas.name}. Add {symbol} in a TOML "
                "file that extends it. `forcefield='iondrift'` has estimates up to Cs."
            )
        return dict(entry)

    def orientation_temperature_K(self, gas: Gas) -> float | None:
        """The temperature that weights a two-site gas's orientations; None for the gas's own."""
        value = self._section(gas).get("orientation_temperature_K", "gas")
        return None if value == "gas" else float(value)

    def scope_warnings(self, ion: Ion) -> tuple[str, ...]:
        """A warning if the ion is unlike those that the parameters were fitted to."""
        scope = self._checked.get("scope")
        if scope is None:
            return ()
        usual_size = scope.get("least_atoms", 1) <= ion.atoms <= scope.get("most_atoms", np.inf)
        enough_hydrogen = np.mean(ion.elements == 1) >= scope.get("least_hydrogen_fraction", 0)
        if usual_size and enough_hydrogen:
            return ()
        return (f"The force field {self.name} was fitted to {scope['fitted_to']}, and may be 15% out for this ion.",)

    def __repr__(self) -> str:
        return f"ForceField({self.name!r}, gases: {', '.join(self._checked['gas'])})"


def forcefield_from_document(document: JsonObject) -> ForceField:
    check_document(document)
    return ForceField(document)


def _merged(base: Any, changes: Any) -> Any:
    if isinstance(base, list) and isinstance(changes, list):
        return base + changes
    # An element's entry is replaced whole, so that it does not inherit the mark `fitted = false`.
    if not (isinstance(base, dict) and isinstance(changes, dict)) or "epsilon_meV" in changes:
        return changes
    return base | {key: _merged(base.get(key), value) for key, value in changes.items()}


def versioned(name: str, unversioned_means: str) -> str:
    return unversioned_means if name.lower() == _UNVERSIONED else name


def _resolved(path: Path, depth: int = 0) -> JsonObject:
    document = {"name": path.stem} | documents.load(path, FORMAT)
    parent = document.pop("extends", None)
    if parent is None:
        return document
    if depth > _MAX_EXTENDS:
        raise InputError(f"{path}: the force fields extend each other in a circle. Remove an `extends`.")
    parent = versioned(str(parent), FIRST if document["format"] == 1 else NEWEST)
    base = _resolved(documents.find("force field", "forcefields", parent, path.parent), depth + 1)
    return dict(_merged(base, document))


def load_forcefield(name: str | Path) -> ForceField:
    """A shipped force field by name, or the user's own from a TOML file."""
    path = documents.find("force field", "forcefields", versioned(str(name), NEWEST))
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
    wanted = versioned(ion.conditions.forcefield or "", FIRST)
    is_ours = wanted.startswith(_UNVERSIONED)
    if is_ours:
        has_own_gas = gas.name != "He" or wanted != FIRST  # whose helium is mobcal-2012's
        as_fitted = has_own_gas and ion.charge_source == "GFN2-xTB"
        if as_fitted and not _shipped(wanted).scope_warnings(ion):
            return _shipped(wanted)
    for name in ("" if is_ours else wanted, "mobcal-2012"):
        if name and _shipped(name).has(gas):
            return _shipped(name)
    return _shipped(FIRST)
