"""The columns of a drift table that are the user's own, and what they hold for each ion."""

from iondrift.core.units import Array
from iondrift.io.tables import quantities as q
from iondrift.io.tables.table import Table
from iondrift.measure.drift.readings import Readings

_MAX_JOINED = 20  # of the different cells that one ion has in a column
_UNREAD = (q.ID, q.SMILES, q.INCHI, q.STRUCTURE, q.SKELETON, q.ROLE, q.CCS, q.K, q.DIAMETER)
_READ = tuple(quantity for quantity in q.ALL if quantity not in _UNREAD)


def unread_columns(table: Table) -> list[int]:
    """The indices of the columns that the drift reduction does not use."""
    read = {index for quantity in _READ for index, _ in table.candidates(quantity)}
    return [index for index in range(len(table.headings)) if index not in read]


def _joined(cells: list[str], rows: Array) -> str:
    distinct = list(dict.fromkeys(cells[row] for row in rows.tolist() if cells[row]))
    if len(distinct) > _MAX_JOINED:
        distinct[_MAX_JOINED:] = ["…"]
    return "; ".join(distinct)


def own_cells(table: Table, ions: list[Readings], *, has_spectra: bool) -> list[dict[str, str]]:
    """Each ion's cells in the user's columns, by heading. Cells that differ are joined."""
    unreported = (q.ADDUCT, q.NEUTRAL_MASS) if has_spectra else (q.ADDUCT, q.NEUTRAL_MASS, q.INTENSITY)
    own = table.own_columns(*(quantity for quantity in _READ if quantity not in unreported))
    return [{heading: _joined(cells, ion.row) for heading, cells in own.items()} for ion in ions]
