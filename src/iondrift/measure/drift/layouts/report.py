"""Read back a CSV or workbook that `drift` or `mobility` wrote. Only K0 is used: the rest was derived from it."""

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
    return table.only([row for row, error in enumerate(errors) if not error], "a failure in this report")


def from_report(table: Table) -> Table:
    """Keep the report's successful rows, and the columns that are not derived from K0."""
    if "error" in table.headings:
        table = _without_failures(table)
    present = [table.headings.index(key) for key in _KEYS if key in table.headings]
    for heading in table.headings:
        table.account.pass_over(heading)
    return with_columns(table, [index for index in present if any(table.columns[index])])
