"""Gaussian inputs, and the echo of Cartesian ones in an output."""

import itertools
import math
import re

from iondrift.core.units import BOHR_A
from iondrift.io.frame import Frame
from iondrift.io.quantum import z_matrix
from iondrift.io.quantum.centres import Centres, Kind
from iondrift.io.text import Text, quoted, to_float

_CHARGE_LINE = re.compile(r"([+-]?\d{1,4})(?:[\s,]+[+-]?\d+)+,?")
_WORD = re.compile(r"(?:[^\s,(]|\([^()]*\))+")
_LABEL = re.compile(r"(\w+)(-[^(]*)?(?:\((.*)\))?")  # an element, its MM type and charge, and its parameters
_ISOTOPE = re.compile(r"\biso\s*=\s*(\d{1,3}(?:\.\d*)?)", re.I)
_FREEZE_FLAG = re.compile(r"0|-\d")
_BOHR = re.compile(r"\bunits?\s*[=(][\s(\w,]*?\b(au|bohrs?)\b", re.I)
_RADIANS = re.compile(r"\bunits?\s*[=(][\s(\w,]*?\brad", re.I)
_VARIABLES = re.compile(r"(variables|constants):?", re.I)


def _content(text: Text, line: int) -> str:
    """A line without its comment."""
    return text.lines[line].partition("!")[0].strip()


def section(text: Text, start: int) -> list[int]:
    """The indices of the lines up to the next blank one, without the comment lines."""
    filled = itertools.takewhile(lambda line: text.lines[line].strip(), range(start, len(text.lines)))
    return [line for line in filled if _content(text, line)]


def mass_number(row: str) -> int | None:
    """The mass number in a label like H(Iso=2) or H(Iso=2.014), if it has one."""
    found = _ISOTOPE.search(row)
    return round(float(found[1])) if found else None


def _kind(element: str, atom_type: str) -> Kind:
    if re.fullmatch(r"(X|TV)\d*|-[12]", element, re.I):
        return "dummy"
    return "ghost" if re.fullmatch(r"Bq\d*|0", element, re.I) or atom_type.lower() == "-bq" else "atom"


def _coordinates(words: list[str], fragments: bool) -> list[str]:
    """Pick x, y and z from a row. A freeze flag may come first, and an ONIOM layer or a fragment number last."""
    numbers = list(itertools.takewhile(lambda word: not math.isnan(to_float(word)), words))
    if len(numbers) != 4:
        return numbers
    if fragments and numbers[3].isdigit():
        return numbers[:3]
    return numbers[1:] if _FREEZE_FLAG.fullmatch(numbers[0]) else numbers


def _words(text: Text, line: int) -> list[str]:
    return _WORD.findall(_content(text, line)) or [""]


def _add_centre(text: Text, line: int, centres: Centres, position_A: list[float]) -> None:
    first = _words(text, line)[0]
    label = _LABEL.fullmatch(first)
    if label is None:
        raise text.error(line, f"expected an element, but found {quoted(text.lines[line])}. Correct the line.")
    centres.add(text, line, _kind(label[1], label[2] or ""), label[1], position_A)
    if centres.kinds[-1] == "atom" and (isotope := mass_number(first)):
        centres.set_isotope(text, line, len(centres.frame.elements) - 1, isotope)


def read_atoms(text: Text, start: int, route: str) -> Centres:
    """Read the Cartesian geometry that begins at line `start`. The `route` section sets its unit."""
    unit_A = BOHR_A if _BOHR.search(route) else 1.0
    lines = section(text, start)
    fragments = "counter" in route.lower() and not any("fragment" in text.lines[line].lower() for line in lines)
    centres = Centres()
    for line in lines:
        numbers = _coordinates(_words(text, line)[1:], fragments)
        if len(numbers) != 3:
            found = quoted(text.lines[line])
            raise text.error(line, f"expected an element and x, y, z, but found {found}. Give the job's output.")
        position_A = [unit_A * value for value in text.floats(line, numbers, "the coordinates")]
        _add_centre(text, line, centres, position_A)
    return centres.checked(text, min(start, len(text.lines) - 1))


def _read_z_matrix(text: Text, start: int, stop: int, route: str) -> Centres:
    unit_A = BOHR_A if _BOHR.search(route) else 1.0
    angle_unit_rad = 1.0 if _RADIANS.search(route) else math.radians(1)
    lines = itertools.takewhile(lambda line: not _VARIABLES.fullmatch(_content(text, line)), section(text, start))
    rows = {line: _words(text, line) for line in lines}
    variables = z_matrix.variables(text, range(max(rows, default=start) + 1, stop))
    centres = Centres()
    for line, position in zip(rows, z_matrix.positions(text, rows, variables, angle_unit_rad), strict=True):
        _add_centre(text, line, centres, (unit_A * position).tolist())
    return centres.checked(text, start)


def _charge_line(text: Text, route: int, stop: int) -> int | None:
    """Find the charge and multiplicity line. More lines must follow it in its section, unlike a title such as `1 2`."""
    for line in range(route + 1, stop):
        if text.lines[line].strip() and not text.lines[line - 1].strip():
            lines = section(text, line)
            if len(lines) > 1 and _CHARGE_LINE.fullmatch(_content(text, lines[0])):
                return lines[0]
    return None


def read_gaussian_input(text: Text) -> list[Frame]:
    links = [line for line, content in enumerate(text.lines) if content.strip().lower() == "--link1--"]
    geometries = []
    for start, stop in itertools.pairwise([0, *links, len(text.lines)]):
        route = next((line for line in range(start, stop) if text.lines[line].lstrip().startswith("#")), None)
        if route is not None and (line := _charge_line(text, route, stop)) is not None:
            geometries.append((route, line, stop))
    if not geometries:
        raise text.error(None, "there is no charge and multiplicity with a geometry after it. Give the job's output.")
    route, line, stop = geometries[0]
    keywords = " ".join(_content(text, row) for row in section(text, route))
    first_atom = section(text, line + 1)[0]
    if len(_words(text, first_atom)) == 1:
        frame = _read_z_matrix(text, line + 1, stop, keywords).frame
    else:
        frame = read_atoms(text, line + 1, keywords).frame
    frame.charge = int(re.split(r"[\s,]+", _content(text, line))[0])
    if len(geometries) > 1:
        frame.warnings.append(f"The input has {len(geometries)} geometries, and only the first is used.")
    return [frame]
