"""GROMACS .gro files, with any number of frames. MDAnalysis would read the first only."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from iondrift.core.units import Array
from iondrift.io.text import Text, quoted

_NM_A = 10.0
_RESIDUE, _RESIDUE_NAME, _ATOM_NAME, _X = slice(0, 10), slice(5, 10), slice(10, 15), 20
_BOX_ORDER = [[0, 3, 4], [5, 1, 6], [7, 8, 2]]  # where the last line has each component of each box vector


class Step(NamedTuple):
    """The coordinates and periodic box of one frame of an MD trajectory."""

    positions_A: Array
    box_A: Array | None  # a box vector in each row


class Gro(NamedTuple):
    """The atoms and frames of a .gro file. `first_frame` is the text of the first, for MDAnalysis."""

    names: list[str]
    residue_names: list[str]
    residue_indices: Array
    first_frame: str
    steps: list[Step]


def _frame_lines(text: Text) -> Iterator[range]:
    """Each frame's atom lines. A title and a count come before them, and the box after."""
    line = 0
    while (title := text.next_filled(line)) < len(text.lines):
        following = "".join(text.lines[title + 1 : title + 2]).split()
        untitled = text.lines[title].strip().isdigit() and len(following) != 1
        count_line = title if untitled else title + 1
        count = text.count(count_line, "the number of atoms")
        line = count_line + count + 2
        text.words(line - 1, f"the box that follows the {count} atoms of line {count_line + 1}")
        yield range(count_line + 1, line - 1)


def _position_nm(text: Text, line: int) -> list[float]:
    """Read an atom line's position. The column width is the distance between its decimal points."""
    content = text.lines[line]
    first_point = content.find(".", _X)
    width = content.find(".", first_point + 1) - first_point
    words = [content[_X + axis * width : _X + (axis + 1) * width] for axis in range(3)]
    aligned = len({word.find(".") for word in words}) == 1 and len(words[2].rstrip()) == width
    if width < 6 or not aligned:
        expected = "an atom, with x, y and z in equal columns from column 21"
        raise text.error(line, f"expected {expected}, but found {quoted(content)}. Correct it, or the count above.")
    return text.floats(line, words, "the coordinates")


def _box_nm(text: Text, line: int) -> Array:
    words = text.lines[line].split()
    if len(words) not in (3, 9):
        found = quoted(text.lines[line])
        raise text.error(line, f"expected the box, as 3 or 9 numbers, but found {found}. Check the number of atoms.")
    values = text.floats(line, words, "the box")
    return np.array(values + [0.0] * (9 - len(values)))[_BOX_ORDER]


def _check_same_atoms(text: Text, lines: range, first: range) -> None:
    if len(lines) != len(first):
        raise text.error(lines.start - 1, f"the first frame has {len(first)} atoms, not {len(lines)}. Split the file.")
    for line, reference_line in zip(lines, first, strict=True):
        if text.lines[line][_ATOM_NAME] != text.lines[reference_line][_ATOM_NAME]:
            raise text.error(
                line, f"this is not the atom of line {reference_line + 1}. Give every frame the same atoms."
            )


def parse_gro(text: Text, stride: int) -> Gro:
    frames = list(_frame_lines(text))
    if not frames:
        raise text.error(None, "there is no atom in this file. Save or copy it again.")
    first = frames[0]
    steps = []
    for lines in frames[::stride]:
        positions_nm = np.array([_position_nm(text, line) for line in lines])
        steps.append(Step(_NM_A * positions_nm, _NM_A * _box_nm(text, lines.stop)))
        _check_same_atoms(text, lines, first)
    atoms = text.lines[first.start : first.stop]
    residues = np.array([content[_RESIDUE] for content in atoms])
    return Gro(
        names=[content[_ATOM_NAME].strip() for content in atoms],
        residue_names=[content[_RESIDUE_NAME].strip() for content in atoms],
        residue_indices=np.append(0, np.cumsum(residues[1:] != residues[:-1])),
        first_frame="\n".join(["", *text.lines[first.start - 1 : first.stop + 1], ""]),
        steps=steps,
    )
