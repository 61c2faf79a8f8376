"""Contact distances between each atom and the gas, for the hard-sphere methods."""

from pathlib import Path
from typing import NotRequired, TypedDict, cast

import numpy as np

from iondrift.core import documents
from iondrift.core.checks import number
from iondrift.core.errors import InputError, unknown
from iondrift.core.units import Array
from iondrift.model.elements import SYMBOLS, VDW_RADIUS_A, atomic_number
from iondrift.model.gas import Gas
from iondrift.model.ion import Ion

_BONDI = "Bondi, J. Phys. Chem. 1964, 68, 441"


class Radii(TypedDict):
    """A checked radii document. Scattering tables store it as JSON."""

    name: str
    radii_A: NotRequired[dict[str, float]]  # by symbol, or "default"; "vdw" and "file" have none
    contact_gas: NotRequired[str]  # the gas whose own radius they include
    citations: NotRequired[list[str]]
    format: NotRequired[int]


def _from_file(path: Path) -> Radii:
    document = documents.load(path)
    try:
        documents.check_keys(document, "the radii", ["format", "radii_A"], ["contact_gas", "citations"])
        documents.check_keys(document["radii_A"], "radii_A", [], [*SYMBOLS[1:], "default"])
        radii = {key: number(f"radius of {key}", value, 0.01, 1e4, "Å") for key, value in document["radii_A"].items()}
    except InputError as error:
        without_every_element = str(error).partition(" Choose from H,")[0]
        raise InputError(f"{path}: {without_every_element}") from None
    return cast(Radii, document | {"name": path.stem, "radii_A": radii})


def load_radii(name: str | Path) -> Radii:
    """The radii named "vdw" or "file", a shipped set, or those of the user's TOML file."""
    word = str(name).lower()
    if word == "vdw":
        return Radii(name="vdw", citations=[_BONDI])
    if word == "file":
        return Radii(name="file", citations=[])
    if not word.endswith(".toml") and word not in documents.shipped("radii"):
        raise unknown("radii", str(name), ["vdw", "file", *documents.shipped("radii")], "or give a .toml file")
    return _from_file(documents.find("radii", "radii", name))


def default_radii(ion: Ion, gas: Gas, *, specular: bool) -> Radii:
    """A bead model's own; MOBCAL's where they apply, which is specular scattering of helium; else Bondi's."""
    if not ion.elements.all():
        return load_radii("file")
    if not specular:
        return load_radii("vdw")
    mobcal = load_radii("mobcal")
    present = np.flatnonzero(np.bincount(ion.elements))
    covered = all(SYMBOLS[element] in mobcal["radii_A"] for element in present)
    return mobcal if covered and gas.name == mobcal["contact_gas"] else load_radii("vdw")


def _atom_radii_A(ion: Ion, radii: Radii) -> Array:
    if "radii_A" in radii:
        by_element = np.full(len(SYMBOLS), radii["radii_A"].get("default", np.nan))
        for symbol, radius in radii["radii_A"].items():
            by_element[atomic_number(symbol) or 0] = radius
        values = by_element[ion.elements]
        if np.isnan(values).any():
            missing = SYMBOLS[ion.elements[np.isnan(values).argmax()]]
            remedy = "Use `radii='vdw'`, or add it in a TOML file."
            raise InputError(f"The {radii['name']} radii have none for {missing}. {remedy}")
        return values
    if radii["name"] == "vdw":
        if not ion.elements.all():
            raise InputError("Beads have no van der Waals radii. Use `radii='file'`.")
        return VDW_RADIUS_A[ion.elements]
    if ion.radii_A is None:
        raise InputError("`radii='file'` is for bead models and PQR files. Use `radii='vdw'`, or leave it out.")
    return ion.radii_A


def contact_distances_A(ion: Ion, gas: Gas, radii: Radii) -> Array:
    contact_gas = radii.get("contact_gas")
    if contact_gas not in (None, gas.name):
        raise InputError(
            f"The {radii['name']} radii are contact distances for {contact_gas}. Use `radii='vdw'` in {gas.name}."
        )
    if contact_gas is None and not gas.radius_A:
        raise InputError(f"The hard-sphere methods need the radius of {gas.name}. Add radius_A to its file.")
    gas_radius_A = 0.0 if contact_gas else gas.radius_A
    return _atom_radii_A(ion, radii) + gas_radius_A
