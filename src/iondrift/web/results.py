"""A finished report on the page: warnings, plot, tables, downloads and the command that gives the same."""

import base64
from typing import Any

from nicegui import run, ui

from iondrift.core.columns import Table, label
from iondrift.core.errors import InputError
from iondrift.report import files
from iondrift.report.document import Document, all_warnings
from iondrift.report.layout import blocks_of, failure_text
from iondrift.report.plots import png_of
from iondrift.report.spelling import Speller
from iondrift.web.workspace import Workspace

_DOWNLOADS = {"CSV": ".csv", "Excel": ".xlsx", "JSON": ".json", "Report": ".html"}
_MOST_FAILURES = 20


def message(text: str, kind: str) -> None:
    colours = {"error": "bg-red-100 text-red-900", "warning": "bg-amber-100 text-amber-900"}
    ui.label(text).classes(f"{kind}-message {colours[kind]} w-full rounded p-2 whitespace-pre-line break-words")


def _table(table: Table) -> None:
    columns = [
        {"name": key, "field": key, "label": label(key), "align": "left" if key == "name" else "right"}
        for key in table.keys
    ]
    rows = [dict(zip(table.keys, row, strict=True)) | {"id": place} for place, row in enumerate(table.rows)]
    ui.table(columns=columns, rows=rows, pagination=25 if len(rows) > 25 else None).props(
        "dense flat bordered"
    ).classes("w-full")


def show(document: Document, command: str, workspace: Workspace, spell: Speller) -> Any:
    """Returns an empty place under the plot."""

    async def download(suffix: str) -> None:
        path = workspace.scratch(f"iondrift-{document['settings']['command']}{suffix}")
        try:
            await run.io_bound(files.write, document, path)
            ui.download.content(path.read_bytes(), path.name)
        except InputError as error:
            ui.notify(str(error), type="negative")

    for failure in document["failures"][:_MOST_FAILURES]:
        message(spell(failure_text(failure)), "error")
    for note in all_warnings(document):
        message(spell(note), "warning")
    with ui.row().classes("items-center"):
        ui.label("Download")
        for name, suffix in _DOWNLOADS.items():
            ui.button(name, on_click=lambda suffix=suffix: download(suffix)).props("outline dense no-caps").classes(
                "px-3"
            )
    picture = base64.b64encode(png_of(document)).decode()
    ui.element("img").classes("w-full plot").props["src"] = f"data:image/png;base64,{picture}"
    place = ui.column().classes("w-full")
    for block in blocks_of(document):
        if isinstance(block, str):
            ui.label(block).classes("whitespace-pre-line")
        else:
            _table(block)
    ui.label("The same from a terminal, in the folder of your file:").classes("text-sm text-gray-600")
    with ui.row().classes("w-full items-center no-wrap rounded bg-gray-100 p-2"):
        ui.label(command).classes("command font-mono text-sm grow break-words min-w-0")
        ui.button("Copy", on_click=lambda: ui.clipboard.write(command)).props("flat dense no-caps")
    return place
