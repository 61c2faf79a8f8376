"""Cartesian coordinates from the Z-matrix of a Gaussian input. ASE places the atoms, once each line is checked."""

import math
import re
from typing import NamedTuple

import numpy as np

from iondrift.core.units import Array
from iondrift.io.text import Text, quoted, to_float

_VARIABLE = re.compile(r"\s*([A-Za-z]\w*)[\s=,]+([^\s=,!]+)")
_REMEDY = "Correct the Z-matrix, or give the job's output."
_COLLINEAR_SINE = 1e-6  # an angle with a smaller sine counts as straight
_ANGLE_OFFSET_DEGREES = 1e-7


class ZRow(NamedTuple):
    """One atom of a Z-matrix: up to three earlier atoms, and its distance, angle and dihedral from them."""

    references: list[int]
    values: list[float]

    def as_text(self) -> str:
        """Format the row for ASE. A straight angle is offset slightly: ASE cannot build on three collinear atoms."""
        values = list(self.values)
        if len(values) > 1 and _is_straight(math.radians(values[1])):
            values[1] -= _ANGLE_OFFSET_DEGREES
        return " ".join(["X", *(f"{atom + 1} {value!r}" for atom, value in zip(self.references, values, strict=True))])


def variables(text: Text, lines: range) -> dict[str, float]:
    """The Z-matrix's variables, by lower-case name. A scanned variable has its first value."""
    values: dict[str, float] = {}
    for line in lines:
        found = _VARIABLE.match(text.lines[line])
        if found and math.isfinite(value := to_float(found[2])):
            values.setdefault(found[1].lower(), value)
    return values


def _value(text: Text, line: int, word: str, known: dict[str, float]) -> float:
    """Evaluate a number, or a variable with an optional sign."""
    if math.isfinite(value := to_float(word)):
        return value
    name = word.lstrip("+-").lower()
    if name not in known:
        raise text.error(line, f"the variable {quoted(word)} has no value. {_REMEDY}")
    return -known[name] if word.startswith("-") else known[name]


def _earlier_centre(text: Text, line: int, word: str, labels: list[str]) -> int:
    """The index of the earlier centre that `word` refers to, by number or by label."""
    numbers = [str(index + 1) for index in range(len(labels))]
    names = numbers if word.isdigit() else labels
    if names.count(word.lower()) != 1:
        raise text.error(line, f"{quoted(word)} does not name one atom above this line. {_REMEDY}")
    return names.index(word.lower())


def _checked_row(
    text: Text, line: int, words: list[str], labels: list[str], known: dict[str, float], degrees: float
) -> ZRow:
    """Parse and check one line: its references as indices from 0, and its values, with angles in degrees."""
    expected = 2 * min(len(labels), 3)
    if len(words) < expected or words[expected:] not in ([], ["0"]):
        problem = f"expected an element and {expected // 2} pair(s) of an atom and a value"
        raise text.error(line, f"{problem}, but found {quoted(text.lines[line])}. {_REMEDY}")
    references = [_earlier_centre(text, line, word, labels) for word in words[:expected:2]]
    values = [_value(text, line, word, known) for word in words[1:expected:2]]
    values[1:] = [degrees * angle for angle in values[1:]]
    if values and values[0] <= 0:
        raise text.error(line, f"a bond length must be above zero. {_REMEDY}")
    if len(references) == 3 and _is_straight(math.radians(values[1])):  # its dihedral is unused, so any atom will do
        references[2] = min({0, 1, 2} - set(references[:2]))
    if len(set(references)) < len(references):
        raise text.error(line, f"one atom is named twice. {_REMEDY}")
    return ZRow(references, values)


def _is_straight(angle_rad: float) -> bool:
    return abs(math.sin(angle_rad)) < _COLLINEAR_SINE


def _is_undefined(row: ZRow, placed: Array) -> bool:
    """Whether the atom's position depends on a dihedral that is measured from three collinear atoms."""
    if len(row.references) < 3 or _is_straight(math.radians(row.values[1])):
        return False
    bonded, second, third = placed[row.references]
    arms = bonded - second, third - second
    return not np.linalg.norm(np.cross(*arms)) > _COLLINEAR_SINE * np.prod(np.linalg.norm(arms, axis=1))


def positions(text: Text, rows: dict[int, list[str]], known: dict[str, float], angle_unit_rad: float) -> list[Array]:
    """Convert a Z-matrix to Cartesian positions, in the unit of its bond lengths. `rows` has each line's words."""
    from ase.io.zmatrix import parse_zmatrix  # slow to import

    labels: list[str] = []
    checked = {}
    for line, (label, *words) in rows.items():
        checked[line] = _checked_row(text, line, words, labels, known, math.degrees(angle_unit_rad))
        labels.append(label.partition("(")[0].lower())
    with np.errstate(invalid="ignore", divide="ignore"):
        placed = parse_zmatrix([row.as_text() for row in checked.values()]).positions
    for (line, row), position in zip(checked.items(), placed, strict=True):
        if _is_undefined(row, placed) or not np.isfinite(position).all():
            raise text.error(line, f"the atoms that place this one lie in a line. {_REMEDY}")
    return list(placed[:, [1, 2, 0]])  # as in Gaussian, the first three atoms lie in the xz plane
