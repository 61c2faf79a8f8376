"""What a table's rows say of their ions' adducts and polarity."""

import re

import numpy as np

from iondrift.chemistry.adducts import Adduct, parse_adduct
from iondrift.core.units import Array
from iondrift.io.tables import quantities as q
from iondrift.io.tables.cells import MISSING
from iondrift.io.tables.table import Table
from iondrift.io.text import quoted

_NO_ADDUCT = (*MISSING, "unknown", "?")
_POSITIVE = re.compile(r"(esi\W*)?(\+|\(\+\)|\+?1|p|pos|positive)( ion)?( mode)?", re.I)
_NEGATIVE = re.compile(r"(esi\W*)?(-|\(-\)|-1|n|neg|negative)( ion)?( mode)?", re.I)


def adducts_in(cell: str) -> list[Adduct]:
    """Parse the adducts in one cell. UNIFI and MetaboScape list all that they found for a compound."""
    if cell.lower() in _NO_ADDUCT:
        return []
    parts = [part.strip() for part in re.split(r"[,;|]", cell) if part.strip()]
    return [parse_adduct(re.sub(r"^(\d+)x\(([+-])(\w+)\)$", r"\2\1\3", part)) for part in parts]  # UNIFI's 2x(+H)


def polarities(table: Table) -> Array:
    """Each row's polarity: +1, -1, or 0 where the table does not say."""
    if len(table.candidates(q.POLARITY)) != 1:
        return np.zeros(len(table.lines))
    cells = table.texts(q.POLARITY)
    signs = {cell: bool(_POSITIVE.fullmatch(cell)) - bool(_NEGATIVE.fullmatch(cell)) for cell in set(cells)}
    if unread := sorted(cell for cell, sign in signs.items() if not sign and cell.lower() not in MISSING):
        table.warnings.append(f"The polarity {quoted(unread[0])} is neither positive nor negative, so it is not used.")
    return np.array([signs[cell] for cell in cells])
