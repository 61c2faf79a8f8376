"""What the readers of Gaussian and ORCA outputs share.

Only the last geometry and what was computed for it are wanted, so these readers look at nothing else.
The tests check them against cclib, which would lose Gaussian's ESP charges and the line numbers.
"""

import re
from collections.abc import Iterator

import numpy as np

from iondrift.io.frame import Frame
from iondrift.io.text import Text

_SAME_GEOMETRY_A = 2e-3


def lines_with(text: Text, pattern: str) -> list[int]:
    wanted = re.compile(pattern)
    return [line for line, content in enumerate(text.lines) if wanted.match(content)]


def last_number(text: Text, pattern: str, after: int = 0) -> float | None:
    """The group of the last line from `after` on that matches."""
    wanted = re.compile(pattern)
    for line in range(len(text.lines) - 1, after - 1, -1):
        if found := wanted.match(text.lines[line]):
            return text.floats(line, [found[1]], "this line")[0]
    return None


def block_rows(text: Text, start: int, count: int, least_words: int) -> Iterator[tuple[int, list[str]]]:
    for line in range(start, start + count):
        if len(words := text.words(line, "the end of a table")) < least_words:
            raise text.error(line, f"this table should have {count} rows. The file may be cut short.")
        yield line, words


def same_geometry(first: Frame, second: Frame) -> bool:
    """Whether two frames are one structure, perhaps turned."""

    def shape(frame: Frame) -> np.ndarray:
        positions = np.array(frame.positions_A)
        return np.linalg.norm(positions[:, None] - positions[:: 1 + len(positions) // 8], axis=2)

    return first.elements == second.elements and bool(np.abs(shape(first) - shape(second)).max() < _SAME_GEOMETRY_A)


def take_charges(text: Text, frame: Frame, tables: dict[str, list[int]], since: int, column: int) -> None:
    """Use the first kind of charges that was printed for the final geometry. `tables` holds first rows."""
    for source, starts in tables.items():
        if starts and starts[-1] >= since:
            for line, _ in block_rows(text, starts[-1], len(frame.elements), 3):
                words = text.lines[line].replace(":", " ").split()[column : column + 1] or [""]
                frame.add_partial_charge(text, line, *text.floats(line, words, "the charges"))
            frame.charge_source = source
            if source == "Mulliken":
                frame.notes.append("There are no ESP charges for the last geometry, so Mulliken charges are used.")
            return


def note_outcome(frame: Frame, *, finished: bool, converged: bool) -> None:
    if not finished:
        frame.notes.append("The job did not finish normally. Its last geometry is used, and may not be optimised.")
    elif not converged:
        frame.notes.append("The geometry optimisation did not converge. Its last geometry is used.")
    if frame.frequencies_per_cm and min(frame.frequencies_per_cm) < 0:
        frame.notes.append(f"The structure is no minimum: it has a mode of {-min(frame.frequencies_per_cm):.0f}i cm⁻¹.")
