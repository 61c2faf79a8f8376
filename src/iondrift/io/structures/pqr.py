"""PQR files, in fixed columns or freely spaced, with or without chains."""

import bisect
import itertools
import re
from collections import Counter
from typing import NamedTuple

import numpy as np

from iondrift.io.frame import Frame
from iondrift.io.structures.atom_names import element_symbol, guess_warning, is_standard
from iondrift.io.structures.pdb import atom_lines
from iondrift.io.structures.selection import Selection
from iondrift.io.structures.termini import Residue, chain_starts
from iondrift.io.text import Text, quoted
from iondrift.model.elements import atomic_number
from iondrift.model.sites import site_strength

_RECORD = re.compile(r"^(ATOM|HETATM)", re.IGNORECASE)
_JOINED_MINUS = re.compile(r"(?<=\d)-(?=\d+\.)")
_FIXED_COLUMNS = re.compile(r".{26}[ A-Za-z] {3}(?:[ \d-]{3}\d\.\d{3}){3}(?!\d)")


class _PqrAtom(NamedTuple):
    line: int
    name: str
    residue: str
    residue_id: tuple[str, ...]  # the residue's name, chain and number
    symbol: str | None
    numbers: list[float]  # x, y, z, charge and radius


def _parse(text: Text, line: int) -> _PqrAtom:
    content = text.lines[line].strip()
    if _FIXED_COLUMNS.match(content):  # wide coordinates run together there
        content = " ".join((content[:30], content[30:38], content[38:46], content[46:54], content[54:]))
    spaced = _RECORD.sub(r"\1 ", content)  # a long serial touches the record's name
    words = _JOINED_MINUS.sub(" -", spaced).split()
    symbol = words.pop() if words[-1].isalpha() and len(words[-1]) <= 2 else None
    labels = words[2:-5]
    if len(labels) == 2 and len(labels[0]) > 4 and content[12:16].strip():  # a name that touches its residue's
        labels = [content[12:16].strip(), content[16:21].strip(), labels[1]]
    if not 3 <= len(labels) <= 4 or not re.fullmatch(r"[A-Za-z]?-?\d+[A-Za-z]?", labels[-1]):
        expected = "a serial, atom, residue, optional chain, residue number, x, y, z, charge and radius"
        raise text.error(line, f"expected {expected}, but found {quoted(text.lines[line])}. Complete the line.")
    numbers = text.floats(line, words[-5:], "x, y, z, charge and radius")
    return _PqrAtom(line, labels[0], labels[1], tuple(labels[1:]), symbol, numbers)


def _sites_eV(text: Text, residues: list[list[_PqrAtom]]) -> list[float]:
    """Each atom's strength as a charge site. A chain ends at a TER record, or where its letter changes."""
    lines = range(residues[0][0].line, residues[-1][-1].line)
    chain_ends = [line for line in lines if text.lines[line].lstrip()[:3].upper() == "TER"]

    def chain_of(atom: _PqrAtom) -> tuple[int, str]:
        letter = re.sub(r"-?\d+[A-Za-z]?$", "", " ".join(atom.residue_id[1:])).strip()  # it may touch the number
        return bisect.bisect(chain_ends, atom.line), letter

    starts = chain_starts(Residue(run[0].residue, [atom.name for atom in run], chain_of(run[0])) for run in residues)
    return [
        site_strength(atom.residue, atom.name, first=is_first)
        for run, is_first in zip(residues, starts, strict=True)
        for atom in run
    ]


def _read_model(text: Text, lines: list[int], selection: Selection) -> Frame:
    frame = Frame(phase="solution")
    guesses = {}
    listed = (_parse(text, line) for line in lines)
    residues = [list(run) for _, run in itertools.groupby(listed, lambda atom: atom.residue_id)]
    names = [(run[0].residue, [atom.name for atom in run]) for run in residues]

    def atoms_of(index: int) -> list[tuple[int, list[float]]]:
        run = residues[index]
        symbols = [atom.symbol or element_symbol(atom.name, atom.residue, len(run) == 1) for atom in run]
        return [(atomic_number(symbol or "") or 0, atom.numbers[:3]) for symbol, atom in zip(symbols, run, strict=True)]

    kept = selection.kept(names, frame.warnings, atoms_of=atoms_of)
    atoms = [atom for run in itertools.compress(residues, kept) for atom in run]
    sizes = Counter(atom.residue_id for atom in atoms)
    for atom in atoms:
        symbol = atom.symbol or element_symbol(atom.name, atom.residue, sizes[atom.residue_id] == 1)
        if symbol is None:
            raise text.error(atom.line, f"the atom name {quoted(atom.name)} names no element. Rename or remove it.")
        if not atom.symbol and not is_standard(atom.residue.upper()):
            guesses[f"{atom.residue} {atom.name}"] = symbol
        frame.add_atom(text, atom.line, symbol, atom.numbers[:3])
        frame.add_partial_charge(text, atom.line, atom.numbers[3])
    sites = _sites_eV(text, list(itertools.compress(residues, kept)))
    frame.sites_eV = np.array(sites) if any(sites) else None
    frame.radii_A = np.abs([atom.numbers[4] for atom in atoms])
    frame.warnings += guess_warning(guesses)
    frame.warn_of_missing_hydrogens()
    return frame


def read_pqr(text: Text, selection: Selection) -> list[Frame]:
    return [_read_model(text, lines, selection) for lines in atom_lines(text)]
