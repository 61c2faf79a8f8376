"""Every run of a visit, in a table that can be compared, reopened and downloaded."""

from collections.abc import Callable
from typing import Any

from nicegui import ui

from iondrift.core.records import JsonObject
from iondrift.report import files
from iondrift.report.document import Document
from iondrift.web.calls import Call
from iondrift.web.panel import Panel

_MOST_ROWS_OF_A_RUN = 500
_HEADINGS = {
    "run": "Run",
    "name": "Name",
    "adduct": "Adduct",
    "mz": "m/z",
    "gas": "Gas",
    "method": "Method",
    "ccs_A2": "CCS (Å²)",
    "ccs_low_90_A2": "Expect from",
    "ccs_high_90_A2": "to",
}
_DECIMALS = {"mz": 4, "ccs_A2": 1, "ccs_low_90_A2": 1, "ccs_high_90_A2": 1}
_DOWNLOADED = (*_HEADINGS, "ccs_error_A2", "temperature_K", "command")


def _shown(row: JsonObject) -> JsonObject:
    return row | {key: round(row[key], places) for key, places in _DECIMALS.items() if row[key]}


def comparison(rows: list[JsonObject]) -> str:
    """The text that compares each row's CCS with the first row's."""
    if len(rows) < 2:
        return "Tick two rows or more to compare them. Click a row to see its run again."
    first, *others = rows
    return "\n".join(
        f"{one['name']} (run {one['run']}) is {100 * (one['ccs_A2'] / first['ccs_A2'] - 1):+.1f}% "
        f"from {first['name']} (run {first['run']})."
        for one in others
    )


class Runs:
    def __init__(self, panel: Panel, reopen: Callable[[Document, Call], Any]) -> None:
        self._panel, self._reopen = panel, reopen
        self._runs: list[tuple[Document, Call]] = []
        self._rows: list[JsonObject] = []
        columns = [
            {"name": key, "field": key, "label": heading, "sortable": True, "align": "left"}
            for key, heading in _HEADINGS.items()
        ]
        with panel.beside, ui.column().classes("w-full mt-4 runs") as self._place:
            with ui.row().classes("items-center"):
                ui.label("Your runs").classes("text-lg font-medium")
                ui.button("Download all", on_click=self._download).props("outline dense no-caps").classes("px-3")
            self._table = ui.table(columns=columns, rows=[], selection="multiple", pagination=10)
            self._table.props("dense flat bordered").classes("w-full")
            self._compared = ui.label(comparison([])).classes("whitespace-pre-line text-sm comparison")
        self._table.on_select(lambda: self._compared.set_text(comparison(self._ticked())))
        self._table.on("rowClick", lambda event: self._open(event.args[1]["run"]))
        self._place.visible = False

    def _ticked(self) -> list[JsonObject]:
        return [row for shown in self._table.selected if (row := self._rows[shown["id"]])["ccs_A2"]]

    def _open(self, run: int) -> None:
        if not self._panel.is_busy:
            self._reopen(*self._runs[run - 1])

    def add(self, document: Document, call: Call) -> None:
        self._runs.append((document, call))
        for result in document["results"][:_MOST_ROWS_OF_A_RUN]:
            method = result.get("method") if call.function == "ccs" else call.function
            own = {"id": len(self._rows), "run": len(self._runs), "method": method, "command": call.as_command()}
            self._rows.append({key: result.get(key) for key in _DOWNLOADED} | own)
        self._table.rows = [_shown(row) for row in sorted(self._rows, key=lambda row: -row["run"])]
        self._place.visible = True

    def _download(self) -> None:
        path = self._panel.workspace.scratch("iondrift-runs.csv")
        files.write_rows(iter([list(_DOWNLOADED), *([row[key] for key in _DOWNLOADED] for row in self._rows)]), path)
        ui.download.content(path.read_bytes(), path.name)
