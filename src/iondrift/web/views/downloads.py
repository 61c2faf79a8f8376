"""A run's files to download, and the command that gives the same numbers."""

import tempfile
from pathlib import Path

from nicegui import run, ui

from iondrift.core.errors import InputError
from iondrift.report import files
from iondrift.report.document import Document, respelled
from iondrift.report.plots import SUFFIXES, can_draw, save_plot
from iondrift.report.spelling import with_flags
from iondrift.web.runs.store import KeptRun

# Each file's ending and format.
_REPORTS = {"CSV": (".csv", None), "Excel": (".xlsx", None), "JSON": (".json", None), "Report": (".html", None)}
_PLOTS = {"PNG": (".png", None), "SVG": (".svg", None)}
_LIBRARIES = {"MS-DIAL": (".msp", None), "Skyline": ("-skyline.csv", "skyline")}
_BUTTON = "outline dense no-caps"


def _written(document: Document, name: str, format: str | None) -> tuple[bytes, list[str]]:
    """The file that the command would write, and the warnings about it."""
    with tempfile.TemporaryDirectory(prefix="iondrift-") as folder:
        path, document = Path(folder, name), respelled(document, with_flags)
        warnings = save_plot(document, path) if path.suffix in SUFFIXES else files.write(document, path, format)
        return path.read_bytes(), warnings


def _file_button(path: Path) -> None:
    def download() -> None:
        try:
            ui.download.content(path.read_bytes(), path.name)
        except OSError:
            ui.notify("The file is gone. The run may have been deleted.", type="negative")

    ui.button(path.name, icon="download", on_click=download).props(_BUTTON).classes("px-3 max-w-full wraps")


def show_reports(kept: KeptRun, document: Document) -> None:
    async def download(ending: str, format: str | None) -> None:
        name = f"iondrift-{kept.request.command}{ending}"
        try:
            content, warnings = await run.io_bound(_written, document, name, format)
        except InputError as error:
            ui.notify(with_flags(str(error)), type="negative")
            return
        ui.download.content(content, name)
        for warning in warnings:
            ui.notify(warning, type="warning", timeout=0, close_button=True, multi_line=True)

    kinds: dict[str, tuple[str, str | None]] = {**_REPORTS, **(_PLOTS if can_draw(document) else {})}
    if kept.request.command in ("ccs", "predict") and document["results"][0].get("mz"):
        kinds |= _LIBRARIES
    with ui.row().classes("items-center gap-2 downloads"):
        ui.label("Download")
        for name, kind in kinds.items():
            ui.button(name, on_click=lambda kind=kind: download(*kind)).props(_BUTTON).classes("px-3")
        for path in kept.outputs():
            _file_button(path)


def show_command(kept: KeptRun) -> None:
    inputs = list(dict.fromkeys(file.path for file in kept.request.all_files if file.digest))
    where = ", in the folder of your files" if any(not file.is_pasted for file in kept.request.all_files) else ""
    ui.label(f"The same from a terminal{where}:").classes("text-sm muted")
    with ui.row(wrap=False).classes("notice note items-center"):
        ui.label(kept.command).classes("command font-mono text-sm grow wraps")
        ui.button("Copy", on_click=lambda: ui.clipboard.write(kept.command)).props("flat dense no-caps")
    if inputs:
        with ui.row().classes("items-center gap-2 inputs"):
            ui.label("Its input").classes("text-sm muted")
            for path in inputs:
                _file_button(path)
