"""Molecular-dynamics trajectories, through MDAnalysis."""

import warnings
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from iondrift.core.errors import InputError, require
from iondrift.core.units import Array
from iondrift.io.frame import Frame
from iondrift.io.structures.atom_names import element_symbol, guess_note, is_standard
from iondrift.io.structures.selection import Selection
from iondrift.model.elements import atomic_number
from iondrift.model.geometry import in_pieces
from iondrift.model.sites import site_strength

SUFFIXES = (".dcd", ".xtc", ".trr", ".nc", ".ncdf", ".gro")

_SAME_MOLECULE_A = 8.0  # between atoms that follow each other in the file
_BOND_A = 1.9


def _unwrapped(positions: Array, box: Array) -> Array:
    inverse = np.linalg.inv(box)

    def shortest(offsets: Array) -> Array:
        return offsets - np.rint(offsets @ inverse) @ box

    steps = shortest(np.diff(positions, axis=0))
    chained = positions[0] + np.vstack([np.zeros(3), np.cumsum(steps, axis=0)])
    # Each further chain goes to the image that is nearest to those before it.
    pieces = np.split(chained, np.flatnonzero(np.linalg.norm(steps, axis=1) > _SAME_MOLECULE_A) + 1)
    total = pieces[0].sum(axis=0)
    count = len(pieces[0])
    for piece in pieces[1:]:
        offset = piece.mean(axis=0) - total / count
        piece += shortest(offset) - offset
        total += piece.sum(axis=0)
        count += len(piece)
    return chained


def _bond_count(positions: Array) -> int:
    from scipy.spatial import KDTree

    return len(KDTree(positions).query_pairs(_BOND_A, output_type="ndarray"))


def made_whole(positions: Array, box: Array) -> Array:
    """Undo periodic wrapping. The rows of `box` are the cell's edges."""
    moved = _unwrapped(positions, box)
    if np.abs(moved - positions).max() < 1 or in_pieces(positions):
        return moved
    # In a box that is no larger than the molecule, the nearest image can be the wrong one.
    return max(positions, moved, key=_bond_count)


def _template(atoms: Any) -> Frame:
    """What all frames share."""
    frame = Frame()
    guesses = {}
    residues = list(getattr(atoms, "resnames", ["UNK"] * len(atoms)))
    sizes = Counter(atoms.resindices)
    given = getattr(atoms, "elements", [""] * len(atoms))
    for name, residue, index, symbol in zip(atoms.names, residues, atoms.resindices, given, strict=True):
        if not atomic_number(symbol):
            symbol = element_symbol(name, residue, sizes[index] == 1) or ""
            if not is_standard(residue):
                guesses[f"{residue} {name}"] = symbol
        element = atomic_number(symbol)
        if element is None:
            raise InputError(f"The atom {name!r} of {residue} names no element. Leave it out with `select=`.")
        frame.elements.append(element)
    in_first_residue = atoms.resindices == atoms.resindices[0]
    sites = np.zeros(len(atoms))
    for atom, (residue, name, first) in enumerate(zip(residues, atoms.names, in_first_residue, strict=True)):
        if is_standard(residue):
            sites[atom] = site_strength(residue, name, first=first)
    frame.sites_eV = sites if sites.any() else None
    frame.partial_charges = atoms.charges if np.any(getattr(atoms, "charges", 0)) else None
    frame.notes += guess_note(guesses)
    frame.note_missing_hydrogens()
    return frame


def _frames(universe: Any, stride: int, select: str | None, selection: Selection) -> list[Frame]:
    atoms = universe.select_atoms(select) if select else universe.atoms
    notes: list[str] = []
    if not select and hasattr(atoms, "resnames"):
        residues = [(residue.resname, residue.atoms.names) for residue in universe.residues]
        kept = np.array(selection.kept(residues, notes, solvated=True))
        atoms = atoms[kept[atoms.resindices]]
    if not len(atoms):
        raise InputError(f"The selection {select!r} matches no atom.")
    template = _template(atoms)
    template.notes += notes
    frames = []
    for step in universe.trajectory[::stride]:
        positions = atoms.positions.astype(float)
        box = step.triclinic_dimensions
        periodic = box is not None and np.diag(box).min() > 2.0  # a box of 1 Å stands for none
        frames.append(replace(template, positions_A=made_whole(positions, box) if periodic else positions))
    return frames


def read_trajectory(
    path: Path, topology: Path | None, stride: int, select: str | None, selection: Selection
) -> list[Frame]:
    if topology is None and path.suffix.lower() != ".gro":
        raise InputError("A trajectory does not name its atoms. Give a PDB, PSF or TPR file with `topology=`.")
    for needed in filter(None, (path, topology)):
        if not needed.is_file():
            raise InputError(f"There is no such file as {needed}. Check the name and the folder.")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        analysis = require("MDAnalysis", "md")
        try:
            files = [topology, path] if topology else [path]
            universe = analysis.Universe(*map(str, files), to_guess=())
            return _frames(universe, stride, select, selection)
        except InputError:
            raise
        except Exception as error:  # its many readers raise many kinds
            reason = " ".join(str(error).split())[:300]
            raise InputError(f"MDAnalysis cannot read this trajectory: {reason}") from None
