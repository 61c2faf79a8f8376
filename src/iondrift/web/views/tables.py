"""A table of any length on the page, with a search, a filter for each column, and sorting."""

import asyncio
from typing import Any

import numpy as np
from nicegui import run, ui

from iondrift.core.columns import COLUMNS, LESSER, Block, DisplayTable
from iondrift.web.views.rows import Rows

_PAGE_ROWS = (15, 50, 200)
_FEW_ROWS = 5  # which need no search
_HEADING = """
<q-th :props="props" tabindex="0" @keydown.enter="props.sort(props.col)">
  {{ props.col.label }}<div class="unit">{{ props.col.unit || "\u00a0" }}</div>
</q-th>
"""


def _classes(rows: Rows, key: str) -> str:
    is_lesser = key in LESSER and key != rows.keys[0] and len(rows.keys) > 4
    return " ".join(filter(None, ["gt-xs" * is_lesser, "" if rows.is_numeric(key) else "words"]))


def _column(rows: Rows, key: str) -> dict[str, object]:
    return {
        "name": key,
        "field": key,
        "label": COLUMNS[key].heading,
        "unit": COLUMNS[key].unit,
        "align": "right" if rows.is_numeric(key) else "left",
        "sortable": True,
        "classes": _classes(rows, key),
        "headerClasses": _classes(rows, key),
    }


class TableView:
    def __init__(self, table: DisplayTable) -> None:
        self._rows = rows = Rows(table)
        self._found = np.arange(len(rows))
        self._turn = asyncio.Lock()
        self._filters: dict[str, Any] = {}
        self._search: Any = None
        with ui.column().classes("w-full gap-1 listing"):
            with ui.row().classes("w-full items-end gap-2"):
                if table.title:
                    ui.label(table.title).classes("font-medium wraps title")
                if len(rows) > _FEW_ROWS:
                    self._search_row()
            pages = {"page": 1, "rowsPerPage": _PAGE_ROWS[0], "rowsNumber": len(rows), "sortBy": None}
            self._table = ui.table(columns=[_column(rows, key) for key in rows.keys], rows=[], pagination=pages)
        self._table.props("dense flat bordered binary-state-sort").classes("w-full")
        self._table.props["rows-per-page-options"] = list(_PAGE_ROWS)
        self._table.props["no-data-label"] = "No row has that."
        self._table.props["hide-pagination"] = len(rows) <= _PAGE_ROWS[0]
        self._table.add_slot("header-cell", _HEADING)
        self._table.on("request", lambda event: self._turn_to(event.args["pagination"]), ["pagination"])
        if self._search:
            self._filter_row()
        self._show(pages)

    def _search_row(self) -> None:
        self._search = ui.input(placeholder=f"Search {len(self._rows):,} rows", on_change=self._find)
        self._search.props('dense outlined debounce=200 aria-label="Search"').classes("w-44 ml-auto search")
        self._filtering = ui.checkbox("Filters").props("dense").classes("pb-2")

    def _filter_row(self) -> None:
        def clear() -> None:
            for box in self._filters.values():
                box.value = ""

        with self._table.add_slot("top-row"), self._table.row().bind_visibility_from(self._filtering, "value"):
            for key in self._rows.keys:
                with self._table.cell().classes(f"filter {_classes(self._rows, key)}"):
                    box = ui.input(placeholder=">5" if self._rows.is_numeric(key) else "text", on_change=self._find)
                    box.props("dense debounce=200").props["aria-label"] = f"Filter {COLUMNS[key].heading}"
                    self._filters[key] = box.tooltip("Text to look for. For numbers also >5, <5 or 5 to 10.")
        self._filtering.on_value_change(clear)

    async def _find(self, *, pages: dict[str, Any] | None = None) -> None:
        async with self._turn:  # so that the latest question is the last to be answered
            pages = pages or self._table.pagination
            search = self._search.value if self._search else ""
            filters = {key: box.value or "" for key, box in self._filters.items()}
            order = pages.get("sortBy"), bool(pages.get("descending"))
            self._found = await run.io_bound(self._rows.found, search or "", filters, *order)
            self._show(pages | {"page": 1})

    async def _turn_to(self, pages: dict[str, Any]) -> None:
        if all(pages.get(key) == self._table.pagination.get(key) for key in ("sortBy", "descending")):
            self._show(pages)
        else:
            await self._find(pages=pages)

    def _show(self, pages: dict[str, Any]) -> None:
        size = min(int(pages["rowsPerPage"]), _PAGE_ROWS[-1]) or _PAGE_ROWS[0]
        shown = self._found[(pages["page"] - 1) * size :][:size].tolist()
        self._table.props["rows"] = [self._rows.cells(index) | {"id": index} for index in shown]
        self._table.props["pagination"] = pages | {"rowsNumber": len(self._found)}


def show_block(block: Block) -> None:
    if isinstance(block, str):
        ui.label(block.strip()).classes("whitespace-pre-line wraps")
    elif set(block.filled_keys()) - {"name", "field_Td"}:  # which alone would say nothing
        TableView(block)
