"""What a force field's TOML file holds, and the checks on it. See docs/forcefields.md."""

from typing import Any, NotRequired, TypedDict

from iondrift.core import documents
from iondrift.core.checks import number
from iondrift.core.errors import InputError, unknown
from iondrift.core.records import JsonObject
from iondrift.model.elements import SYMBOLS, atomic_number

# The key that holds an element's length in each form. "mmff94" is exp-6 from the atoms' MMFF94 values.
LENGTH_KEYS = {"12-6": "sigma_A", "exp-6": "r_star_A", "mmff94": None}
FORMAT = 2  # which added the sizes that depend on charge
MOST_SHRINKAGE_PER_E = 10.0
POLAR_FROM_E = 0.1
USUAL_STEEPNESS = 12.0
STEEPNESS_RANGE = (11.0, 24.0)  # a softer exp-6 wall would turn over

_SHRINKAGES = ("shrinkage_per_e", "polar_shrinkage_per_e")
_SECTION_KEYS = ("elements", "mmff94", "orientation_temperature_K", "anion_scale", "charge_core_eV")
_SCOPE_LIMITS = ("least_atoms", "most_atoms", "least_hydrogen_fraction")
_OPTIONAL_KEYS = ("format", "citations", "provenance", "scope", "estimate_missing")


class ElementParameters(TypedDict):
    """One element with one site of a gas."""

    epsilon_meV: float
    sigma_A: NotRequired[float]  # in the form 12-6
    r_star_A: NotRequired[float]  # in the form exp-6
    steepness: NotRequired[float]
    shrinkage_per_e: NotRequired[float]  # the size goes as exp(−this × the ion's charge for each atom)
    polar_shrinkage_per_e: NotRequired[float]  # and as exp(−this × the atom's own charge beyond POLAR_FROM_E)
    fitted: NotRequired[bool]


class Mmff94Gas(TypedDict):
    """The gas's own MMFF94 values, and two scales for all atoms."""

    alpha_A3: float
    N_eff: float
    A: float
    G: float
    distance_scale: float
    energy_scale: float


class Section(TypedDict):
    """The parameters for one gas: `mmff94` in that form, and `elements` in the others."""

    form: str
    elements: NotRequired[dict[str, ElementParameters]]
    mmff94: NotRequired[Mmff94Gas]
    orientation_temperature_K: NotRequired[float | str]  # or "gas"
    anion_scale: NotRequired[float]  # of every size, in a negative ion
    charge_core_eV: NotRequired[float]  # a hard core for charged atoms, in the form exp-6


class Scope(TypedDict):
    """The ions that the parameters were fitted to."""

    fitted_to: str
    least_atoms: NotRequired[float]
    most_atoms: NotRequired[float]
    least_hydrogen_fraction: NotRequired[float]


class ForceFieldDocument(TypedDict):
    name: str
    gas: dict[str, Section]
    format: NotRequired[int]
    citations: NotRequired[list[str]]
    provenance: NotRequired[JsonObject]
    scope: NotRequired[Scope]
    estimate_missing: NotRequired[bool]


def _check_mmff94(section: JsonObject, where: str) -> None:
    keys = list(Mmff94Gas.__annotations__)
    documents.check_keys(section.get("mmff94"), f"{where}.mmff94", keys)
    for key in keys:
        number(f"{key} in {where}.mmff94", section["mmff94"][key], 1e-3, 100)
    if "elements" in section or "anion_scale" in section:
        raise InputError(
            f"{where} takes its values from MMFF94 atom types, so it cannot list elements or scale anions."
        )


def _check_entry(entry: Any, form: str, where: str) -> None:
    length_key = str(LENGTH_KEYS[form])
    optional = ["fitted", *_SHRINKAGES, *(["steepness"] if form == "exp-6" else [])]
    documents.check_keys(entry, where, ["epsilon_meV", length_key], optional)
    if "steepness" in entry:
        entry["steepness"] = number(f"steepness in {where}", entry["steepness"], *STEEPNESS_RANGE)
    for key in _SHRINKAGES:
        if key in entry:
            entry[key] = number(f"{key} in {where}", entry[key], -MOST_SHRINKAGE_PER_E, MOST_SHRINKAGE_PER_E)
    entry["epsilon_meV"] = number(f"epsilon_meV in {where}", entry["epsilon_meV"], 1e-6, 1e4)
    entry[length_key] = number(f"{length_key} in {where}", entry[length_key], 0.1, 20)


def _check_section(section: Any, where: str) -> None:
    documents.check_keys(section, where, ["form"], _SECTION_KEYS)
    form = section["form"]
    if not isinstance(form, str) or form not in LENGTH_KEYS:
        raise unknown(f"form in {where}:", form, LENGTH_KEYS)
    if section.get("orientation_temperature_K", "gas") != "gas":
        number(f"orientation_temperature_K in {where}", section["orientation_temperature_K"], 1, 1e6)
    if "anion_scale" in section:
        section["anion_scale"] = number(f"anion_scale in {where}", section["anion_scale"], 0.5, 2)
    if "charge_core_eV" in section:
        section["charge_core_eV"] = number(f"charge_core_eV in {where}", section["charge_core_eV"], 0, 1000)
        if form != "exp-6":
            raise InputError(f"charge_core_eV in {where} belongs to the form exp-6. Remove it.")
    if form == "mmff94":
        _check_mmff94(section, where)
        return
    if not isinstance(section.get("elements"), dict):
        raise InputError(f"{where} needs a table of elements.")
    for symbol, entry in section["elements"].items():
        if SYMBOLS[atomic_number(symbol) or 0] != symbol:
            raise InputError(f"{symbol!r} in {where}.elements is not an element. Write symbols like C or Cl.")
        _check_entry(entry, form, f"{where}.elements.{symbol}")


def check_document(document: JsonObject) -> None:
    """Refuse what is not a `ForceFieldDocument`. Its numbers become floats."""
    documents.check_keys(document, "the force field", ["name", "gas"], _OPTIONAL_KEYS)
    if not isinstance(document.get("estimate_missing", False), bool):
        raise InputError("estimate_missing must be true or false.")
    if "scope" in document:
        scope = document["scope"]
        documents.check_keys(scope, "scope", ["fitted_to"], _SCOPE_LIMITS)
        for key in _SCOPE_LIMITS:
            if key in scope:
                scope[key] = number(key, scope[key], 0)
    if not isinstance(document["gas"], dict) or not document["gas"]:
        raise InputError("The force field needs a table for each gas, such as [gas.N2].")
    for name, section in document["gas"].items():
        _check_section(section, f"gas.{name}")
