"""A finished report on the page: the answer, warnings, plot, tables, downloads and the command that gives the same."""

import base64
from typing import Any

from nicegui import run, ui

from iondrift.core.columns import Block, DisplayTable, label
from iondrift.core.errors import InputError
from iondrift.report import files
from iondrift.report.document import Document, all_warnings
from iondrift.report.layout import answer_blocks, blocks_of, failure_text
from iondrift.report.plots import png_of
from iondrift.report.spelling import Speller
from iondrift.web import answer
from iondrift.web.workspace import Workspace

# Each file's ending and format.
_DOWNLOADS = {"CSV": (".csv", None), "Excel": (".xlsx", None), "JSON": (".json", None), "Report": (".html", None)}
_LIBRARIES = {"MS-DIAL": (".msp", None), "Skyline": ("-skyline.csv", "skyline")}
_MOST_FAILURES = 20


def message(text: str, kind: str) -> None:
    colours = {"error": "bg-red-100 text-red-900", "warning": "bg-amber-100 text-amber-900"}
    ui.label(text).classes(f"{kind}-message {colours[kind]} w-full rounded p-2 whitespace-pre-line break-words")


def _table(table: DisplayTable) -> None:
    columns = [
        {"name": key, "field": key, "label": label(key), "align": "left" if key == "name" else "right"}
        for key in table.keys
    ]
    rows = [dict(zip(table.keys, row, strict=True)) | {"id": place} for place, row in enumerate(table.rows)]
    ui.table(columns=columns, rows=rows, pagination=25 if len(rows) > 25 else None).props(
        "dense flat bordered"
    ).classes("w-full")


def _downloads(document: Document, workspace: Workspace) -> None:
    async def download(ending: str, format: str | None) -> None:
        path = workspace.scratch(f"iondrift-{document['settings']['command']}{ending}")
        try:
            await run.io_bound(files.write, document, path, format)
            ui.download.content(path.read_bytes(), path.name)
        except InputError as error:
            ui.notify(str(error), type="negative")

    is_of_molecules = _is_ccs_report(document) and document["results"][0].get("smiles")
    with ui.row().classes("items-center gap-2"):
        ui.label("Download")
        for name, kind in (_DOWNLOADS | _LIBRARIES if is_of_molecules else _DOWNLOADS).items():
            ui.button(name, on_click=lambda kind=kind: download(*kind)).props("outline dense no-caps").classes("px-3")


def _is_ccs_report(document: Document) -> bool:
    return document["settings"]["command"] in ("ccs", "predict")


def _plot(document: Document) -> None:
    picture = ui.element("img").classes("w-full plot")
    picture.props["src"] = f"data:image/png;base64,{base64.b64encode(png_of(document)).decode()}"
    picture.props["alt"] = "A plot of the results"


def _blocks(blocks: list[Block]) -> None:
    for block in blocks:
        if isinstance(block, str):
            ui.label(block.strip()).classes("whitespace-pre-line max-w-full break-words")
        else:
            _table(block)


def show(document: Document, command: str, workspace: Workspace, spell: Speller) -> Any:
    """Show a report, and return an empty container under its tables."""
    if _is_ccs_report(document):
        answer.show(document)
    for failure in document["failures"][:_MOST_FAILURES]:
        message(spell(failure_text(failure)), "error")
    for warning in all_warnings(document):
        message(spell(warning), "warning")
    is_curve = document["settings"]["command"] in ("mobility", "dms", "drift")
    if is_curve:
        _plot(document)
    _blocks(blocks_of(document))
    is_one_point = _is_ccs_report(document) and len(document["results"]) == 1 and not answer_blocks(document)
    if not is_curve and not is_one_point:
        _plot(document)
    _downloads(document, workspace)
    place = ui.column().classes("w-full")
    ui.label("The same from a terminal, in the folder of your file:").classes("text-sm text-gray-600")
    with ui.row().classes("w-full items-center no-wrap rounded bg-gray-100 p-2"):
        ui.label(command).classes("command font-mono text-sm grow break-words min-w-0")
        ui.button("Copy", on_click=lambda: ui.clipboard.write(command)).props("flat dense no-caps")
    return place
