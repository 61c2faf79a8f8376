"""Molecular-dynamics trajectories. All but a plain .gro file need MDAnalysis."""

import io
import itertools
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple
from warnings import catch_warnings, simplefilter

import numpy as np

from iondrift.core.errors import InputError, require
from iondrift.io.frame import Frame
from iondrift.io.structures.atom_names import element_symbol, guess_warning, is_standard
from iondrift.io.structures.gro import Gro, Step, parse_gro
from iondrift.io.structures.selection import Selection, residue_kind
from iondrift.io.structures.termini import Residue, chain_starts
from iondrift.io.text import Text
from iondrift.model.elements import atomic_number
from iondrift.model.ion import MAX_ATOMS
from iondrift.model.sites import site_strength

SUFFIXES = (".dcd", ".xtc", ".trr", ".nc", ".ncdf", ".gro")


class _TopologyAtom(NamedTuple):
    row: int  # among each step's positions
    name: str
    residue: str
    residue_index: int
    symbol: str = ""
    charge: float = 0.0
    chain: tuple[str, ...] = ()  # its segment and chain, where the topology names them


def _by_residue(atoms: list[_TopologyAtom]) -> list[list[_TopologyAtom]]:
    return [list(run) for _, run in itertools.groupby(atoms, lambda atom: atom.residue_index)]


def _first_residues(atoms: list[_TopologyAtom]) -> set[int]:
    """The index of each chain's first residue."""
    residues = _by_residue(atoms)
    starts = chain_starts(Residue(run[0].residue, [atom.name for atom in run], run[0].chain) for run in residues)
    return {run[0].residue_index for run in itertools.compress(residues, starts)}


def _template(atoms: list[_TopologyAtom]) -> Frame:
    """A frame with all that the trajectory's frames share: elements, partial charges and charge sites."""
    frame = Frame()
    guesses = {}
    sizes = Counter(atom.residue_index for atom in atoms)
    first_residues = _first_residues(atoms)
    sites = np.zeros(len(atoms))
    for index, atom in enumerate(atoms):
        symbol = atom.symbol
        standard = is_standard(atom.residue)
        if not atomic_number(symbol):
            symbol = element_symbol(atom.name, atom.residue, sizes[atom.residue_index] == 1) or ""
            if not standard:
                guesses[f"{atom.residue} {atom.name}"] = symbol
        element = atomic_number(symbol)
        if element is None:
            raise InputError(f"The atom {atom.name!r} of {atom.residue} names no element. Leave it out with `select=`.")
        frame.elements.append(element)
        if standard:
            sites[index] = site_strength(atom.residue, atom.name, first=atom.residue_index in first_residues)
    charges = np.array([atom.charge for atom in atoms])
    frame.sites_eV = sites if sites.any() else None
    frame.partial_charges = charges if charges.any() else None
    frame.warnings += guess_warning(guesses)
    frame.warn_of_missing_hydrogens()
    return frame


def _of_kept_residues(atoms: list[_TopologyAtom], selection: Selection, warnings: list[str]) -> list[_TopologyAtom]:
    residues = _by_residue(atoms)
    names = [(run[0].residue, [atom.name for atom in run]) for run in residues]
    kept = selection.kept(names, warnings, solvated=True)
    return [atom for run in itertools.compress(residues, kept) for atom in run]


def _frames(atoms: list[_TopologyAtom], steps: Iterable[Step], selection: Selection | None) -> list[Frame]:
    warnings: list[str] = []
    is_solvated = any(residue_kind(name, ()) == "water" for name in {atom.residue for atom in atoms})
    if selection:
        atoms = _of_kept_residues(atoms, selection, warnings)
    template = _template(atoms)
    template.phase = "solution" if is_solvated else None
    template.warnings += warnings
    rows = np.array([atom.row for atom in atoms])
    return [replace(template, positions_A=step.positions_A[rows].astype(float), cell_A=step.box_A) for step in steps]


def _selected_atoms(universe: Any, select: str | None) -> list[_TopologyAtom]:
    group = universe.select_atoms(select) if select else universe.atoms
    if not len(group):
        raise InputError(f"The selection {select!r} matches no atom.")
    if len(group) > MAX_ATOMS:
        raise InputError(f"A frame has more than the limit of {MAX_ATOMS:,} atoms. Pick the ion with `select=`.")
    residues = getattr(group, "resnames", ["UNK"] * len(group))
    symbols = getattr(group, "elements", [""] * len(group))
    charges = getattr(group, "charges", np.zeros(len(group)))
    chains = zip(group.segids, getattr(group, "chainIDs", group.segids), strict=True)
    return list(map(_TopologyAtom, group.indices, group.names, residues, group.resindices, symbols, charges, chains))


def _universe_of_gro(mda: Any, gro: Gro, topology: Path | None) -> Any:
    """An MDAnalysis Universe of a .gro file's first frame, for selecting atoms."""
    first_frame = mda.lib.util.NamedStream(io.StringIO(gro.first_frame), "first frame.gro")
    return mda.Universe(*([str(topology)] if topology else []), first_frame, to_guess=())


def read_trajectory(
    path: Path, suffix: str, topology: Path | None, stride: int, select: str | None, selection: Selection
) -> list[Frame]:
    gro = parse_gro(Text.read(path), stride) if suffix == ".gro" else None
    if gro and not (topology or select):
        atoms = list(map(_TopologyAtom, itertools.count(), gro.names, gro.residue_names, gro.residue_indices))
        return _frames(atoms, gro.steps, selection)
    if not (topology or gro):
        raise InputError("A trajectory does not name its atoms. Give a PDB, PSF or TPR file with `topology=`.")
    for needed in filter(None, (path, topology)):
        if not needed.is_file():
            raise InputError(f"There is no such file as {needed}. Check the name and the folder.")
    with catch_warnings():
        simplefilter("ignore")
        mda = require("MDAnalysis", "md")
        try:
            steps: Iterable[Step]
            if gro:
                universe = _universe_of_gro(mda, gro, topology)
                steps = gro.steps
            else:
                universe = mda.Universe(str(topology), str(path), to_guess=())
                steps = (Step(step.positions, step.triclinic_dimensions) for step in universe.trajectory[::stride])
            return _frames(_selected_atoms(universe, select), steps, None if select else selection)
        except InputError:
            raise
        except Exception as error:  # its many readers raise many kinds of exception
            reason = " ".join(str(error).split())[:300]
            raise InputError(f"MDAnalysis cannot read this trajectory: {reason}") from None
