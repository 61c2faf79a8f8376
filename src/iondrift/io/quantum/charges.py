"""Tables of partial charges, each accepted only if it fits the geometry and the net charge."""

import re

from iondrift.io.frame import MAX_PARTIAL_CHARGE
from iondrift.io.quantum.centres import Centres
from iondrift.io.text import Text
from iondrift.model.elements import atomic_number

_ROW = re.compile(r"\s*(\d{1,9})\s*([A-Za-z]{1,2}|-)(?:\(\S*\))?[\s:>]+([^\s:]+)")
_MAX_HEADING_LINES = 4  # they differ between versions
_SUM_TOLERANCE = 0.05


def _rows(text: Text, heading: int) -> list[tuple[int, str, str]]:
    """The line index, element symbol and charge of each row of the table under `heading`."""
    rows: list[tuple[int, str, str]] = []
    for line in range(heading + 1, len(text.lines)):
        if found := _ROW.match(text.lines[line]):
            rows.append((line, found[2], found[3]))
        elif rows or line > heading + _MAX_HEADING_LINES:
            break
    return rows


def match_net_charge(charges: list[float], charge: int | None) -> bool:
    """Whether these can be the partial charges of an ion with this net charge."""
    total = sum(charges)
    possible = all(abs(value) <= MAX_PARTIAL_CHARGE for value in charges)
    return possible and abs(total - (round(total) if charge is None else charge)) < _SUM_TOLERANCE


def read_charges(text: Text, heading: int, centres: Centres, charge: int | None) -> list[float] | None:
    """Read the real atoms' partial charges from a table. None if it belongs to some other system."""
    rows = _rows(text, heading)
    wanted = centres.atom_rows(len(rows))
    if wanted is None:
        last_line = rows[-1][0] if rows else heading
        if last_line + 2 >= len(text.lines):
            raise text.error(last_line, "this table of charges lacks rows. The file may be cut short.")
        return None
    rows = [rows[row] for row in wanted]
    if [atomic_number(symbol) for _, symbol, _ in rows] != centres.frame.elements:
        return None
    charges = [text.floats(line, [word], "the charges")[0] for line, _, word in rows]
    return charges if match_net_charge(charges, charge) else None
