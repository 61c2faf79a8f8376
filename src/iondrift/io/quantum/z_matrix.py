"""Cartesian coordinates from the Z-matrix of a Gaussian input."""

import math
import re

import numpy as np

from iondrift.core.units import Array
from iondrift.io.text import Text, quoted, to_float

_VARIABLE = re.compile(r"\s*([A-Za-z]\w*)[\s=,]+([^\s=,!]+)")
_REMEDY = "Correct the Z-matrix, or give the job's output."
_IN_LINE = 1e-6  # the sine of an angle


def variables(text: Text, lines: range) -> dict[str, float]:
    """By name, in lower case. A scanned one has its first value."""
    values: dict[str, float] = {}
    for line in lines:
        found = _VARIABLE.match(text.lines[line])
        if found and math.isfinite(value := to_float(found[2])):
            values.setdefault(found[1].lower(), value)
    return values


def _value(text: Text, line: int, word: str, known: dict[str, float]) -> float:
    if math.isfinite(value := to_float(word)):
        return value
    name = word.lstrip("+-").lower()
    if name not in known:
        raise text.error(line, f"the variable {quoted(word)} has no value. {_REMEDY}")
    return -known[name] if word.startswith("-") else known[name]


def _earlier_centre(text: Text, line: int, word: str, labels: list[str]) -> int:
    numbers = [str(place + 1) for place in range(len(labels))]
    names = numbers if word.isdigit() else labels
    if names.count(word.lower()) != 1:
        raise text.error(line, f"{quoted(word)} does not name one atom above this line. {_REMEDY}")
    return names.index(word.lower())


def _placed(anchors: list[Array], length: float, angle: float = 0.0, dihedral: float = 0.0) -> Array | None:
    """None if the anchors do not fix a place. As in Gaussian, the first three atoms lie in the xz plane."""
    bonded = anchors[0]
    second = anchors[1] if len(anchors) > 1 else bonded + np.array([0, 0, 1])
    third = anchors[2] if len(anchors) > 2 else second + np.array([1, 0, 0])
    if not (distance := np.linalg.norm(second - bonded)):
        return None
    axis = (second - bonded) / distance
    along = bonded + length * math.cos(angle) * axis
    if abs(math.sin(angle)) < _IN_LINE:
        return np.asarray(along)
    arm = third - second
    across = arm - (arm @ axis) * axis
    if np.linalg.norm(across) <= _IN_LINE * np.linalg.norm(arm):
        return None
    across = across / np.linalg.norm(across)
    turned = math.cos(dihedral) * across + math.sin(dihedral) * np.cross(across, axis)
    return np.asarray(along + length * math.sin(angle) * turned)


def positions(text: Text, rows: dict[int, list[str]], known: dict[str, float], angle_unit_rad: float) -> list[Array]:
    """`rows` has the words of each line. The positions are in the unit of the bond lengths."""
    labels: list[str] = []
    placed: list[Array] = []
    for line, (label, *words) in rows.items():
        expected = 2 * min(len(placed), 3)
        if len(words) < expected or words[expected:] not in ([], ["0"]):
            problem = f"expected an element and {expected // 2} pair(s) of an atom and a value"
            raise text.error(line, f"{problem}, but found {quoted(text.lines[line])}. {_REMEDY}")
        position: Array | None = np.zeros(3)
        if placed:
            anchors = [placed[_earlier_centre(text, line, word, labels)] for word in words[:expected:2]]
            length, *angles = (_value(text, line, word, known) for word in words[1:expected:2])
            position = _placed(anchors, length, *(angle_unit_rad * angle for angle in angles))
        if position is None:
            raise text.error(line, f"the atoms that place this one lie in a line. {_REMEDY}")
        labels.append(label.partition("(")[0].lower())
        placed.append(position)
    return placed
