"""Refuse a structure file that is too large, before minutes and gigabytes are spent on parsing it."""

import itertools
import re
from pathlib import Path

from iondrift.core.decoding import unzipped
from iondrift.core.errors import InputError
from iondrift.model.ion import MAX_ATOMS

MAX_LINES = 100_000_000

_NUMBER = r"[ \t,]++[-+.\d][\d.eEdD+-]*+"
_LABEL_AND_POSITION = rf"[^\s,]++{3 * _NUMBER}"
_DECIMAL = r" ++-?\d++\.\d++"
_MMCIF_POSITION = r"(?:-?\d++\.\d{3}(?: ++|$)){3}"  # three decimals, where anisotropic displacements have four

# How an atom's line starts, in formats that are parsed whole. The limit holds for all their frames together.
# It holds for each structure in the others, which may be a library or a long MD run.
_ATOM_LINES = {
    **dict.fromkeys((".xyz", ".extxyz", ".allxyz", ".mfj", ".gjf", ".com", ".inp"), _LABEL_AND_POSITION),
    **dict.fromkeys((".pdb", ".ent", ".pqr", *(f".pdb{n}" for n in range(1, 10))), r"(?i:ATOM|HETATM)"),
    **dict.fromkeys((".cif", ".mmcif"), rf"(?:ATOM|HETATM|(?:\S++ ++){{2,12}}?{_MMCIF_POSITION})"),
    **dict.fromkeys((".log", ".out"), rf"(?:[A-Za-z]{{1,2}}|\d++ ++\d++ ++\d++){3 * _DECIMAL}$"),
    ".xyzr": r"[^\s#]",
}
# Where a structure states its number of atoms, which is quicker to check than to count them.
_ATOM_COUNTS = {
    **dict.fromkeys((".sdf", ".mol", ".sd"), r"V30 COUNTS +(\d{1,18})"),
    ".mol2": r"@<TRIPOS>MOLECULE.*\n.*\n\s*(\d{1,18})",
    ".mfj": r"\A.*\n.*\n *(\d{1,18})\s",
    **dict.fromkeys((".xyz", ".extxyz", ".allxyz"), r"\A\s*(\d{1,18})\s"),
    ".gro": r"\A.*\n *(\d{1,18})\s",
}


def _has_too_many_atoms(content: str, suffix: str) -> bool:
    stated = re.finditer(_ATOM_COUNTS[suffix], content) if suffix in _ATOM_COUNTS else ()
    if any(int(found[1]) > MAX_ATOMS for found in stated):
        return True
    if suffix not in _ATOM_LINES:
        return False
    # A search for the newline is many times quicker than one for ^, but misses the first line.
    atom_line = re.compile(rf"\n[ \t]*+{_ATOM_LINES[suffix]}", re.MULTILINE)
    first_line = "\n" + content[: content.find("\n")]
    atoms = itertools.chain(atom_line.finditer(first_line), atom_line.finditer(content))
    return any(itertools.islice(atoms, MAX_ATOMS, None))


def check_size(path: Path, content: str) -> None:
    """Refuse a file's text if it has too many lines or atoms."""
    lines = content.count("\n") + 1
    if lines > MAX_LINES:
        raise InputError(f"{path}: the file has more than the limit of {MAX_LINES:,} lines. Split it.")
    if lines > MAX_ATOMS and _has_too_many_atoms(content, unzipped(path).suffix.lower()):
        raise InputError(
            f"{path}: the file has more than the limit of {MAX_ATOMS:,} atoms or beads. "
            "Keep fewer frames, or use a coarser model."
        )
