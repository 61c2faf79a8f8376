"""ORCA inputs with Cartesian coordinates, and their echo in an output."""

import re
from dataclasses import dataclass

from iondrift.core.units import BOHR_A
from iondrift.io.frame import Frame
from iondrift.io.quantum.centres import Centres, Kind
from iondrift.io.quantum.jobs import ElectronicState
from iondrift.io.text import Text, quoted

_COMMENT = re.compile(r"#[^#]*#?")  # a second # ends it
_STAR_HEADER = re.compile(r"\*\s*([a-z]+)\s+([+-]?\d{1,4})\s+(\d{1,4})\b", re.I)
_ATOM = re.compile(r"([^\s:(>]+)\s*(?:\(\d+\))?\s*([:>]?)\s*(?:\(\d+\))?(.*)")
_MASS = re.compile(r"\bM\s*=?\s*(\d\S*)", re.I)
_ATOM_BASIS = re.compile(r"(new|add)\w*(gto|ecp)\b", re.I)
_BOHRS = re.compile(r"!.*\bbohrs\b|.*\bunits\s+bohrs?\b", re.I)
_DUMMIES = ("DA", "X", "XX", "-", "Q")  # Q is a point charge


@dataclass(frozen=True)
class Block:
    """A coordinate block of an ORCA input."""

    line: int
    state: ElectronicState | None
    first_row: int | None  # None unless they are Cartesian and in the input itself


def content(text: Text, line: int) -> str:
    """A line without its comments."""
    return _COMMENT.sub(" ", text.lines[line]).strip()


def _coords_block(text: Text, start: int, stop: int) -> Block:
    """Parse a coordinate block that starts with %coords."""
    settings = ""
    for line in range(start, stop):
        settings += " " + content(text, line).lower()
        if content(text, line).lower() == "coords" or line > start + 100:
            break
    charge = re.search(r"\bcharge[\s=]+([+-]?\d{1,4})\b", settings)
    multiplicity = re.search(r"\bmult[\s=]+(\d{1,4})\b", settings)
    state = ElectronicState(int(charge[1]), int(multiplicity[1]) if multiplicity else None) if charge else None
    cartesian = re.search(r"\bctyp[\s=]+(xyz|cart\w*)\b.* coords$", settings)
    return Block(start, state, line + 1 if cartesian else None)


def blocks(text: Text, lines: range) -> list[Block]:
    """Find the coordinate blocks among these lines, in either the `* xyz` or the `%coords` syntax."""
    found = []
    for line in lines:
        if star := _STAR_HEADER.match(content(text, line)):
            state = ElectronicState(int(star[2]), int(star[3]))
            found.append(Block(line, state, line + 1 if star[1].lower() == "xyz" else None))
        elif re.match(r"%\s*coords\b", content(text, line), re.I):
            found.append(_coords_block(text, line, lines.stop))
    return found


def add_centre(text: Text, line: int, centres: Centres, unit_A: float = 1.0, *, ghost: bool = False) -> None:
    row = _ATOM.fullmatch(content(text, line).removesuffix("*"))
    words = [word.rstrip("$") for word in row[3].replace(",", " ").split()] if row else []
    if row is None or len(words) < 3:
        raise text.error(line, f"expected an element and x, y, z, but found {quoted(text.lines[line])}.")
    kind: Kind = "ghost" if ghost or row[2] else "atom"
    if row[1].upper() in _DUMMIES:
        kind = "dummy"
    position_A = [unit_A * value for value in text.floats(line, words[:3], "the coordinates")]
    centres.add(text, line, kind, row[1], position_A)
    if kind == "atom" and (mass := _MASS.search(row[3])):
        mass_Da = text.floats(line, [mass[1]], "the mass")[0]
        centres.frame.isotope_masses_Da[len(centres.frame.elements) - 1] = mass_Da


def read_atoms(text: Text, first_row: int, job: range) -> Centres:
    unit_A = BOHR_A if any(_BOHRS.match(content(text, line)) for line in job) else 1.0
    centres = Centres()
    in_basis = False
    for line in range(first_row, len(text.lines)):
        row = content(text, line)
        if not in_basis and (row.startswith("*") or row.lower().split()[:1] == ["end"]):
            return centres.checked(text, line)
        if row and not in_basis and not _ATOM_BASIS.match(row):
            add_centre(text, line, centres, unit_A)
            if row.endswith("*"):
                return centres.checked(text, line)
        in_basis = (in_basis or bool(_ATOM_BASIS.search(row))) and not re.search(r"\bend\b", row, re.I)
    raise text.error(
        len(text.lines) - 1, "the file ends before the * that closes the coordinates. It may be cut short."
    )


def jobs_of(text: Text, lines: range) -> list[range]:
    """Split an input's lines at each $new_job."""
    breaks = [line for line in lines if content(text, line).lower().startswith("$new_job")]
    return [range(start, stop) for start, stop in zip([lines.start, *breaks], [*breaks, lines.stop], strict=True)]


def read_orca_input(text: Text) -> list[Frame]:
    jobs = jobs_of(text, range(len(text.lines)))
    given = [(block.first_row, block.state, job) for job in jobs for block in blocks(text, job) if block.first_row]
    if not given:
        raise text.error(None, "there is no `* xyz charge multiplicity` block. Give the job's .xyz file or its output.")
    first_row, state, job = given[-1]
    frame = read_atoms(text, first_row, job).frame
    frame.charge = None if state is None else state.charge
    if len(given) > 1:
        frame.warnings.append(f"The input has {len(given)} geometries, and only the last is used.")
    return [frame]
