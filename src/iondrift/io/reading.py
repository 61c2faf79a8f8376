"""Read a structure file of any known format, or take a structure from RDKit or ASE."""

import functools
import itertools
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, TypedDict, Unpack

import numpy as np

from iondrift.core.checks import number, whole_number
from iondrift.core.decoding import read_bytes
from iondrift.core.errors import InputError, check_keywords
from iondrift.io.frame import Frame
from iondrift.io.quantum import gaussian, orca
from iondrift.io.stored.ensemble_file import read_ensemble
from iondrift.io.structures import trajectories
from iondrift.io.structures.beads import read_beads
from iondrift.io.structures.mfj import read_mfj
from iondrift.io.structures.mmcif import read_mmcif
from iondrift.io.structures.mol2 import read_mol2
from iondrift.io.structures.pdb import read_pdb
from iondrift.io.structures.pqr import read_pqr
from iondrift.io.structures.sdf import frames_of_molecule, read_record, records
from iondrift.io.structures.selection import Selection
from iondrift.io.structures.xyz import read_xyz
from iondrift.io.text import LineError, Text
from iondrift.model.ensemble import Ensemble
from iondrift.model.ion import Ion


class ReadOptions(TypedDict, total=False):
    charge: int | None  # the net charge
    scale: float | None  # multiplies the coordinates
    isotopes: str | None  # like "1:13C,5-7:D" or "H:D"
    ignore_charges: bool  # leave out the file's partial charges
    assembly: str | None  # PDB and mmCIF
    water: bool
    ligands: bool
    topology: str | Path | None  # MD trajectories
    select: str | None
    stride: int  # any file of several frames


def _read_output(text: Text) -> list[Frame]:
    head = "\n".join(text.lines[:400])
    if "O   R   C   A" in head or "ORCA" in head:
        return orca.read_orca_output(text)
    if "Gaussian" in head:
        return gaussian.read_gaussian_output(text)
    raise text.error(None, "this is neither a Gaussian nor an ORCA output. Export the geometry as XYZ.")


def _read_input(text: Text) -> list[Frame]:
    is_orca = any(content.lstrip().startswith("*") and "xyz" in content.lower() for content in text.lines)
    return orca.read_orca_input(text) if is_orca else gaussian.read_gaussian_input(text)


_READERS: dict[str, Callable[[Text], list[Frame]]] = {
    **dict.fromkeys((".xyz", ".extxyz"), read_xyz),
    ".mfj": read_mfj,
    ".mol2": read_mol2,
    ".xyzr": read_beads,
    **dict.fromkeys((".log", ".out"), _read_output),
    **dict.fromkeys((".gjf", ".com", ".inp"), _read_input),
}
_MACROMOLECULES: dict[str, Callable[[Text, Selection], list[Frame]]] = {
    **dict.fromkeys((".pdb", ".ent"), read_pdb),
    **dict.fromkeys((f".pdb{n}" for n in range(1, 10)), functools.partial(read_pdb, subunits=True)),
    **dict.fromkeys((".cif", ".mmcif"), read_mmcif),
    ".pqr": read_pqr,
}
_SDF = (".sdf", ".mol", ".sd")
SUFFIXES = (*_READERS, *_SDF, *_MACROMOLECULES, ".json", *trajectories.SUFFIXES)


def unzipped(path: Path) -> Path:
    """The name without any .gz."""
    return Path(path.stem if path.suffix.lower() == ".gz" else path.name)


def _sdf_records(text: Text) -> Iterator[Frame | InputError]:
    for record in records(text):
        try:
            yield read_record(text, record)
        except InputError as error:
            yield error


def _check_options_apply(suffix: str, options: ReadOptions) -> None:
    if options.get("assembly") is not None and (suffix not in _MACROMOLECULES or suffix == ".pqr"):
        raise InputError("Only PDB and mmCIF files have assemblies. Leave out `assembly=`.")
    for name in ("select", "topology"):
        if options.get(name) and suffix not in trajectories.SUFFIXES:
            raise InputError(f"`{name}=` applies to MD trajectories only. Leave it out.")


def _frames(path: Path, suffix: str, options: ReadOptions, stride: int) -> Iterable[Frame | InputError]:
    """An SDF file is not thinned here, since its records may be different molecules."""
    assembly, topology = options.get("assembly"), options.get("topology")
    selection = Selection(assembly and str(assembly), options.get("water", False), options.get("ligands", True))
    if suffix in trajectories.SUFFIXES:
        named_in = Path(topology) if topology else None
        return trajectories.read_trajectory(path, named_in, stride, options.get("select"), selection)
    if suffix in _MACROMOLECULES:
        return _MACROMOLECULES[suffix](Text.read(path), selection)[::stride]
    return _sdf_records(Text.read(path)) if suffix in _SDF else _READERS[suffix](Text.read(path))[::stride]


def _adjusted(ion: Ion, options: ReadOptions) -> Ion:
    if (charge := options.get("charge")) is not None:
        stated = not ion.charge_assumed and ion.charge not in (0, charge)
        note = f"The file's charge of {ion.charge:+d} was replaced with the {charge:+g} given."
        ion = replace(ion.with_charge(charge), notes=(*ion.notes, note) if stated else ion.notes)
    return ion.with_isotopes(isotopes) if (isotopes := options.get("isotopes")) else ion


def _scale(options: ReadOptions) -> float | None:
    check_keywords(options, ReadOptions.__annotations__)
    return None if options.get("scale") is None else number("scale", options["scale"], 1e-6, 1e6)


def join_frames(frames: list[Frame], name: str, options: ReadOptions) -> Ion | Ensemble:
    if options.get("ignore_charges"):
        for frame in frames:
            frame.forget_partial_charges()
    ions = [_adjusted(frame.ion(name, _scale(options)), options) for frame in frames]
    return ions[0] if len(ions) == 1 else Ensemble.build(ions)


def _stored(path: Path, options: ReadOptions, stride: int) -> Ensemble:
    def changed(ion: Ion) -> Ion:
        if options.get("ignore_charges"):
            ion = replace(ion, charge_source="even").with_charge(ion.charge)
        return _adjusted(replace(ion, positions_A=ion.positions_A * (_scale(options) or 1.0)), options)

    stored = read_ensemble(path)
    weights = None if stored.fixed_weights is None else stored.fixed_weights[::stride]
    thinned = Ensemble.build(map(changed, stored.conformers[::stride]), weights=weights, name=stored.name)
    return replace(thinned, notes=stored.notes)


def _located(path: Path, error: InputError) -> InputError:
    return error if isinstance(error, LineError) or str(error).startswith(str(path)) else InputError(f"{path}: {error}")


def each_molecule(path: Path, options: ReadOptions) -> Iterator[Ion | Ensemble | InputError]:
    """As `read_all`, but a molecule that cannot be read gives its error, and the rest follow."""
    stem, suffix = unzipped(path).stem, unzipped(path).suffix.lower()
    try:
        if suffix not in SUFFIXES:
            read_bytes(path)
            known = " ".join(one for one in SUFFIXES if one[:4] != ".pdb" or one == ".pdb")
            raise InputError(f"this is not a structure file. iondrift reads {known}.")
        _check_options_apply(suffix, options)
        stride = whole_number("stride", options.get("stride", 1), 1)
        if suffix == ".json":
            yield _stored(path, options, stride)
            return
        runs = itertools.groupby(_frames(path, suffix, options, stride), lambda one: getattr(one, "identity", one))
        groups: Iterator[list[Any]] = (list(group)[:: stride if suffix in _SDF else 1] for _, group in runs)
        if not (first := list(itertools.islice(groups, 2))):
            raise InputError("the file holds no molecule. Save or copy it again.")
        for index, frames in enumerate(itertools.chain(first, groups)):
            try:
                if isinstance(frames[0], InputError):
                    raise frames[0]
                yield join_frames(frames, frames[0].name or f"{stem} #{index + 1}" if first[1:] else stem, options)
            except InputError as error:
                yield _located(path, error)
    except InputError as error:
        yield _located(path, error)


def read_all(path: str | Path, **options: Unpack[ReadOptions]) -> Iterator[Ion | Ensemble]:
    """Every molecule of a file. Records of one molecule that follow each other are its conformers."""
    for molecule in each_molecule(Path(path), options):
        if isinstance(molecule, InputError):
            raise molecule from None
        yield molecule


def _frames_of_object(source: Any) -> list[Frame]:
    if hasattr(source, "GetConformers"):
        return frames_of_molecule(source)
    if not hasattr(source, "get_atomic_numbers"):
        raise InputError(f"Cannot read a {type(source).__name__}. Give a path, an RDKit molecule or ASE atoms.")
    results = getattr(source.calc, "results", {})
    charges = results.get("charges", source.get_initial_charges())
    frame = Frame(
        elements=source.get_atomic_numbers(), positions_A=source.get_positions(), charge=source.info.get("charge")
    )
    frame.partial_charges, frame.charge_source = charges if np.any(charges) else None, "given"
    frame.energy_eV = results.get("energy")
    frame.isotope_masses_Da = dict(enumerate(source.get_masses())) if source.has("masses") else {}
    return [frame]


def read(source: Any, **options: Unpack[ReadOptions]) -> Ion | Ensemble:
    """One ion from a structure file, an RDKit molecule or ASE atoms. Several frames make an `Ensemble`.

    docs/inputs.md lists the formats and the options.
    """
    if not isinstance(source, str | Path):
        frames = _frames_of_object(source)
        return join_frames(frames, frames[0].name or "", options)
    first, *others = itertools.islice(read_all(source, **options), 2)
    if others:
        raise InputError(f"{source}: the file holds several molecules. Use iondrift.read_all.")
    return first
