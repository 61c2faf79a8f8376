"""iondrift's own file of conformers, and their export as extended XYZ. See docs/formats.md."""

import json
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from iondrift.core.decoding import read_text
from iondrift.core.errors import InputError
from iondrift.io.atomic import check_writable, writing
from iondrift.io.stored.records import ion_from_record, ion_to_record
from iondrift.model.ensemble import Ensemble, conformers_of
from iondrift.model.ion import Ion

KIND, FORMAT = "iondrift ensemble", 1
SUFFIXES = (".json", ".xyz")

Stored = TypeVar("Stored")


def save_json(path: Path, kind: str, version: int, content: dict[str, Any]) -> None:
    check_writable(path, [".json"])
    with writing(path) as temporary:
        temporary.write_text(json.dumps({"kind": kind, "format": version} | content, allow_nan=False) + "\n")


def load_json(path: Path, kind: str | None, version: int, build: Callable[[Any], Stored]) -> Stored:
    """What `build` makes of a stored file, once its kind and format version are checked. A report has no kind."""
    text = read_text(path).text
    try:
        content = json.loads(text)
        if not isinstance(content, dict) or content.get("kind") != kind:
            raise InputError(f"This is not an {kind or 'iondrift report'} file.")
        if (stored := content["format" if kind else "schema"]) != version:
            raise InputError(f"It has format {stored}, but this iondrift reads {version}. Upgrade iondrift.")
        return build(content)
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: this is not valid JSON. The file may be cut short.") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (KeyError, TypeError, ValueError, AttributeError, OverflowError, RecursionError) as error:
        raise InputError(f"{path}: the file is damaged ({type(error).__name__}: {error}). Make it again.") from None


def _as_xyz(ion: Ion) -> str:
    energy = "" if ion.energy_eV is None else f" energy={ion.energy_eV:.6f}"
    hint = f" forcefield={ion.conditions.forcefield}" * bool(ion.conditions.forcefield)
    columns = "species:S:1:pos:R:3:masses:R:1:charges:R:1"
    rows = zip(ion.symbols, ion.positions_A, ion.masses_Da, ion.partial_charges, strict=True)
    lines = (f"{s:2} {x:12.6f} {y:12.6f} {z:12.6f} {mass:11.6f} {q:12.8f}\n" for s, (x, y, z), mass, q in rows)
    comment = f'Properties={columns} total_charge={ion.charge}{energy} charge_source="{ion.charge_source}"{hint}'
    return f"{ion.atoms}\n{comment}\n{''.join(lines)}"


def write(ion: Ion | Ensemble, path: str | Path) -> None:
    """Write an ion or an ensemble to a .json file, which keeps everything, or to .xyz for other programs."""
    check_writable(path := Path(path), SUFFIXES)
    if path.suffix.lower() == ".xyz":
        if not conformers_of(ion)[0].elements.all():
            raise InputError(f"{path}: XYZ cannot hold beads. Write a .json file.")
        with writing(path) as temporary:
            temporary.write_text("".join(map(_as_xyz, conformers_of(ion))))
        return
    ensemble = ion if isinstance(ion, Ensemble) else Ensemble.build([ion])
    content = {
        "name": ensemble.name,
        "notes": ensemble.notes,
        "weights": None if ensemble.fixed_weights is None else ensemble.fixed_weights.tolist(),
        "conformers": [ion_to_record(conformer) for conformer in ensemble.conformers],
    }
    save_json(path, KIND, FORMAT, content)


def read_ensemble(path: Path) -> Ensemble:
    def build(content: dict[str, Any]) -> Ensemble:
        ensemble = Ensemble.build(map(ion_from_record, content["conformers"]), weights=content["weights"])
        return replace(ensemble, name=str(content["name"]), notes=tuple(map(str, content["notes"])))

    return load_json(path, KIND, FORMAT, build)
