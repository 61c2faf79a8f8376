"""iondrift's own file of conformers, and their export for other programs. See docs/formats.md."""

import json
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NotRequired, TypedDict, TypeVar

from iondrift.core.decoding import read_text
from iondrift.core.errors import InputError
from iondrift.core.records import JsonObject
from iondrift.io.atomic import check_writable, writing
from iondrift.io.quantum import writing as quantum_inputs
from iondrift.io.stored.pdb_file import as_pdb
from iondrift.io.stored.records import ion_from_record, ion_to_record
from iondrift.io.stored.sdf_file import as_sdf
from iondrift.model.ensemble import Ensemble, conformers_of, with_free_energies
from iondrift.model.forcefield import FIRST, versioned
from iondrift.model.ion import Ion
from iondrift.model.protocol import protocol_of_forcefield
from iondrift.model.settings import DEFAULT_TEMPERATURE_K
from iondrift.model.solution import IN_SOLUTION

KIND, FORMAT = "iondrift ensemble", 3
SUFFIXES = (".json", ".xyz", ".pdb", ".sdf", *quantum_inputs.SUFFIXES)

Stored = TypeVar("Stored")


class _StoredEnsemble(TypedDict):
    format: int
    name: str
    notes: tuple[str, ...]
    weights: list[float] | None
    conformers: list[JsonObject]  # see records.IonRecord
    protomers: NotRequired[list[str | None]]  # one for each conformer, from format 2
    in_water: NotRequired[list[bool]]  # likewise, from format 3
    searches: NotRequired[list[int | None]]
    chains: NotRequired[tuple[str, ...] | None]
    stoichiometry: NotRequired[str | None]


def save_json(path: Path, kind: str, version: int, content: Mapping[str, object]) -> None:
    check_writable(path, [".json"])
    with writing(path) as temporary:
        text = json.dumps({"kind": kind, "format": version, **content}, allow_nan=False)
        temporary.write_text(text + "\n", encoding="utf-8")


def load_json(path: Path, kind: str | None, version: int, build: Callable[[Any], Stored]) -> Stored:
    """Load a JSON file, check its kind and format version, and return `build(content)`. A report has no kind."""
    text = read_text(path).text
    try:
        content = json.loads(text)
        if not isinstance(content, dict) or content.get("kind") != kind:
            raise InputError(f"This is not an {kind or 'iondrift report'} file.")
        stored = content["format" if kind else "schema"]
        if stored not in range(1, version + 1):
            raise InputError(f"It has format {stored}, but this iondrift reads up to {version}. Upgrade iondrift.")
        return build(content)
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: this is not valid JSON. The file may be cut short.") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (KeyError, TypeError, ValueError, AttributeError, OverflowError, RecursionError) as error:
        raise InputError(f"{path}: the file is damaged ({type(error).__name__}: {error}). Make it again.") from None


def _as_xyz(ion: Ion, warnings: tuple[str, ...]) -> str:
    comment = f"Properties=species:S:1:pos:R:3:masses:R:1:charges:R:1 total_charge={ion.charge}"
    if ion.energy_eV is not None:
        comment += f" energy={ion.energy_eV:.6f}"
    comment += f' charge_source="{ion.charge_source}"'
    if ion.conditions.forcefield:
        comment += f" forcefield={ion.conditions.forcefield}"
    if IN_SOLUTION in warnings:
        comment += " phase=solution"
    lines = [str(ion.atoms), comment]
    atoms = zip(ion.symbols, ion.positions_A, ion.masses_Da, ion.partial_charges, strict=True)
    for symbol, (x, y, z), mass, charge in atoms:
        lines.append(f"{symbol:2} {x:12.6f} {y:12.6f} {z:12.6f} {mass:11.6f} {charge:12.8f}")
    return "\n".join(lines) + "\n"


def _as_text(ion: Ion | Ensemble, suffix: str) -> str:
    conformers = with_free_energies(ion, DEFAULT_TEMPERATURE_K)
    if suffix == ".pdb":
        return as_pdb(conformers).encode("ascii", "replace").decode()
    if suffix == ".sdf":
        return as_sdf(conformers)
    return "".join(_as_xyz(one, one.notes + ion.notes) for one in conformers)


def write(ion: Ion | Ensemble, path: str | Path, level: str | None = None) -> None:
    """Write an ion or an ensemble to a .json file, which keeps everything, or in a format of other programs."""
    path = Path(path)
    suffix = path.suffix.lower()
    quantum_inputs.check_level(level, path)
    if suffix in SUFFIXES and suffix not in (".json", ".pdb") and not conformers_of(ion)[0].elements.all():
        raise InputError(f"{path}: {suffix[1:].upper()} cannot hold beads. Write a .json file.")
    if suffix in quantum_inputs.SUFFIXES:
        quantum_inputs.write_inputs(conformers_of(ion), path, level)
        return
    check_writable(path, SUFFIXES)
    if suffix != ".json":
        text = _as_text(ion, suffix)
        with writing(path) as temporary:
            temporary.write_text(text, encoding="utf-8")
        return
    ensemble = ion if isinstance(ion, Ensemble) else Ensemble.build([ion])
    content = _StoredEnsemble(
        format=FORMAT,
        name=ensemble.name,
        notes=ensemble.notes,
        weights=None if ensemble.fixed_weights is None else ensemble.fixed_weights.tolist(),
        conformers=[ion_to_record(conformer) for conformer in ensemble.conformers],
        protomers=[conformer.protomer for conformer in ensemble.conformers],
        in_water=[conformer.in_water for conformer in ensemble.conformers],
        searches=[conformer.search for conformer in ensemble.conformers],
        chains=ensemble.conformers[0].chains,
        stoichiometry=ensemble.conformers[0].stoichiometry,
    )
    save_json(path, KIND, FORMAT, content)


def _with_inferred_protocol(ion: Ion) -> Ion:
    """Infer the protocol from the force field, which is all that an ion from a SMILES named before format 3."""
    protocol = protocol_of_forcefield(versioned(ion.conditions.forcefield or "", FIRST))
    return replace(ion, protocol=protocol.with_parts(charges=ion.charge_source)) if protocol else ion


def read_ensemble(path: Path) -> Ensemble:
    def build(content: _StoredEnsemble) -> Ensemble:
        ions = list(map(ion_from_record, content["conformers"]))
        if content["format"] < 3:
            ions = list(map(_with_inferred_protocol, ions))
        if chains := content.get("chains"):
            ions = [
                replace(ion, chains=tuple(map(str, chains)), stoichiometry=str(content["stoichiometry"]))
                for ion in ions
            ]
        protomers = content.get("protomers", [None] * len(ions))
        in_water = content.get("in_water", [False] * len(ions))
        searches = content.get("searches", [None] * len(ions))
        named = [
            replace(ion, protomer=smiles and str(smiles), in_water=bool(is_marked), search=search and int(search))
            for ion, smiles, is_marked, search in zip(ions, protomers, in_water, searches, strict=True)
        ]
        ensemble = Ensemble.build(named, weights=content["weights"])
        return replace(ensemble, name=str(content["name"]), notes=tuple(map(str, content["notes"])))

    return load_json(path, KIND, FORMAT, build)
