"""Read back a CSV or workbook that `drift` or `mobility` wrote. Only K0 is used: the rest was derived from it."""

import re

from iondrift.io.tables import quantities as q
from iondrift.io.tables.table import Table
from iondrift.measure.drift.layouts.editing import with_columns

_REQUIRED_HEADINGS = {"theory", "field_Td", "k0_cm2_per_Vs"}
_KEYS = (
    "name",
    "theory",
    "gas",
    "mass_Da",
    "charge",
    "temperature_K",
    "field_Td",
    "k0_cm2_per_Vs",
    "k0_error_cm2_per_Vs",
)


def is_report(table: Table) -> bool:
    return _REQUIRED_HEADINGS.issubset(table.headings)


def _without_failures(table: Table) -> Table:
    errors = table.columns[table.headings.index("error")]
    if all(errors):
        raise table.error(None, "every row of this report is a failure. Correct the table that it came from.")
    if any(errors):
        table.warnings.append("The rows that failed in this report are left out.")
    return table.only([row for row, error in enumerate(errors) if not error])


def from_report(table: Table) -> Table:
    """Keep the report's successful rows, and the columns that are not derived from K0."""
    if "error" in table.headings:
        table = _without_failures(table)
    present = [table.headings.index(key) for key in _KEYS if key in table.headings]
    table = with_columns(table, [index for index in present if any(table.columns[index])])
    if table.has(q.NAME):  # remove the apostrophe that guards against formula injection
        index, _ = table.require(q.NAME)
        table.columns[index] = [re.sub(r"^'(?=[=+@-])", "", name) for name in table.texts(q.NAME)]
    return table
