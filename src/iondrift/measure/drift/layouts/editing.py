"""Select a table's columns, or append one."""

from collections.abc import Sequence
from dataclasses import replace

from iondrift.io.tables.table import Table


def with_columns(table: Table, kept: Sequence[int]) -> Table:
    return replace(
        table,
        headings=[table.headings[index] for index in kept],
        meanings=[table.meanings[index] for index in kept],
        columns=[table.columns[index] for index in kept],
        chosen={place for place, index in enumerate(kept) if index in table.chosen},
    )


def with_column(table: Table, heading: str, cells: list[str]) -> Table:
    return replace(
        table, headings=[*table.headings, heading], meanings=[*table.meanings, heading], columns=[*table.columns, cells]
    )
