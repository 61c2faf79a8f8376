"""Contact distances between each atom and the gas, for the hard-sphere methods."""

from pathlib import Path
from typing import Any

import numpy as np

from iondrift.core import documents
from iondrift.core.checks import number
from iondrift.core.errors import InputError, unknown
from iondrift.core.units import Array
from iondrift.model.elements import SYMBOLS, VDW_RADIUS_A, atomic_number
from iondrift.model.gas import Gas
from iondrift.model.ion import Ion

_BONDI = "Bondi, J. Phys. Chem. 1964, 68, 441"


def load_radii(name: str | Path) -> dict[str, Any]:
    """A checked radii document: "vdw", "file", a shipped set, or the user's TOML file."""
    if str(name).lower() in ("vdw", "file"):
        return {"name": str(name).lower(), "citations": [_BONDI] * (str(name).lower() == "vdw")}
    if not str(name).lower().endswith(".toml") and str(name).lower() not in documents.shipped("radii"):
        raise unknown("radii", str(name), ["vdw", "file", *documents.shipped("radii")], "or give a .toml file")
    document = documents.load(path := documents.find("radii", "radii", name))
    try:
        documents.check_keys(document, "the radii", ["format", "radii_A"], ["contact_gas", "citations"])
        documents.check_keys(document["radii_A"], "radii_A", [], [*SYMBOLS[1:], "default"])
        radii = {key: number(f"radius of {key}", value, 0.01, 1e4, "Å") for key, value in document["radii_A"].items()}
    except InputError as error:
        raise InputError(f"{path}: {str(error).partition(' Choose from H,')[0]}") from None
    return document | {"name": path.stem, "radii_A": radii}


def default_radii(ion: Ion, gas: Gas, *, specular: bool) -> dict[str, Any]:
    """A bead model's own; MOBCAL's where they apply, which is specular scattering of helium; else Bondi's."""
    if not ion.elements.all():
        return load_radii("file")
    if not specular:
        return load_radii("vdw")
    mobcal = load_radii("mobcal")
    covered = all(SYMBOLS[element] in mobcal["radii_A"] for element in np.flatnonzero(np.bincount(ion.elements)))
    return mobcal if covered and gas.name == mobcal["contact_gas"] else load_radii("vdw")


def contact_distances_A(ion: Ion, gas: Gas, radii: dict[str, Any]) -> Array:
    if (contact_gas := radii.get("contact_gas")) not in (None, gas.name):
        raise InputError(
            f"The {radii['name']} radii are contact distances for {contact_gas}. Use `radii='vdw'` in {gas.name}."
        )
    if contact_gas is None and not gas.radius_A:
        raise InputError(f"The hard-sphere methods need the radius of {gas.name}. Add radius_A to its file.")
    added = 0.0 if contact_gas else gas.radius_A
    if "radii_A" not in radii:
        if radii["name"] == "vdw" and ion.elements.all():
            return VDW_RADIUS_A[ion.elements] + added
        if radii["name"] == "vdw":
            raise InputError("Beads have no van der Waals radii. Use `radii='file'`.")
        if ion.radii_A is None:
            raise InputError("`radii='file'` is for bead models and PQR files. Choose other `radii=`.")
        return ion.radii_A + added
    table = np.full(len(SYMBOLS), radii["radii_A"].get("default", np.nan))
    for symbol, radius in radii["radii_A"].items():
        table[atomic_number(symbol) or 0] = radius
    if np.isnan(values := table[ion.elements]).any():
        missing = SYMBOLS[ion.elements[np.isnan(values).argmax()]]
        raise InputError(
            f"The {radii['name']} radii have none for {missing}. Use `radii='vdw'`, or add it in a TOML file."
        )
    return values + added
