"""A form with its Calculate and Cancel buttons, and the place beside it where its results go."""

import asyncio
import json
from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import Any

from nicegui import ui

from iondrift.core.documents import shipped
from iondrift.core.errors import InputError
from iondrift.report.document import Document
from iondrift.report.layout import failure_text
from iondrift.report.spelling import with_labels
from iondrift.web import results
from iondrift.web.calls import Call, filled
from iondrift.web.guard import MAX_UPLOAD_BYTES
from iondrift.web.workspace import Workspace


def gases() -> list[str]:
    return list(dict.fromkeys(["N2", "He", "air", *shipped("gases")]))


def two_columns() -> Any:
    return ui.grid(columns=2).classes("gap-x-4 gap-y-1")


class Upload:
    """A box to drop one file on."""

    def __init__(self, panel: "Panel", prompt: str, on_change: Callable[[], Any] = lambda: None) -> None:
        self.path: Path | None = None

        async def keep(event: Any) -> None:
            self.forget()
            path = panel.workspace.place_for(event.file.name)
            if any(other.path == path for other in panel.uploads):
                path = path.with_name(f"other-{path.name}")
            await event.file.save(path)
            self.path, self._chosen.text = path, f"File: {path.name}"
            box.reset()
            on_change()

        def refuse() -> None:
            ui.notify("Give one file of up to 200 MB. The command line takes larger ones.", type="negative")

        box = ui.upload(
            label=prompt, auto_upload=True, max_file_size=MAX_UPLOAD_BYTES, on_upload=keep, on_rejected=refuse
        )
        box.props("flat bordered").classes("w-full")
        self._chosen = ui.label().classes("font-medium break-all chosen-file")
        panel.uploads.append(self)

    def forget(self) -> None:
        self.path, self._chosen.text = None, ""


class Panel:
    """One tab's form, progress bar and output area, with its own workspace."""

    def __init__(self) -> None:
        self.workspace = Workspace()
        self.uploads: list[Upload] = []
        self.fields: dict[str, Any] = {}  # by keyword
        self._task: asyncio.Task[Any] | None = None
        ui.context.client.on_delete(self.workspace.close)
        with ui.row().classes("w-full items-start gap-8"):
            self.form = ui.column().classes("w-full sm:w-80 items-stretch gap-2")
            self.beside = ui.column().classes("grow min-w-0 basis-96")
        with self.beside:
            self.output = ui.column().classes("w-full output")

    def buttons(self, calculate: Callable[[], Awaitable[None]]) -> None:
        async def start() -> None:
            if self._task:
                return
            self._set_task(asyncio.current_task())
            self.output.clear()
            with self.output:
                try:
                    await calculate()
                except InputError as error:
                    results.message(self.spell(str(error)), "error")
                except asyncio.CancelledError:
                    ui.label("Cancelled.")
                finally:
                    self._set_task(None)
                # On a phone the answer is below the form.
                ui.run_javascript(f"getHtmlElement({self.output.id})?.scrollIntoView({{block: 'nearest'}})")

        def cancel() -> None:
            if self._task:
                self._task.cancel()

        with ui.row().classes("mt-2"):
            self._start = ui.button("Calculate", on_click=start).props("no-caps")
            self._cancel = ui.button("Cancel", on_click=cancel).props("flat no-caps")
        self._bar = ui.linear_progress(show_value=False)
        self._status = ui.label().classes("text-sm text-gray-600 status")
        self._set_task(None)

    @property
    def is_busy(self) -> bool:
        return self._task is not None

    def _set_task(self, task: asyncio.Task[Any] | None) -> None:
        self._task, self._status.text = task, ""
        self._start.enabled, self._cancel.enabled, self._bar.visible = not task, bool(task), bool(task)

    def values(self, *keywords: str) -> dict[str, object]:
        return filled(**{keyword: self.fields[keyword].value for keyword in keywords})

    def spell(self, message: str) -> str:
        """The message with its settings named by this form's labels."""
        labels = {keyword: field.props.get("label") or field.text for keyword, field in self.fields.items()}
        return with_labels(message, labels)

    async def run(self, call: Call, output: Path, doing: str) -> None:
        def on_message(kind: str, text: str) -> None:
            if kind == "Progress":
                self._bar.value = float(text)
                self._status.text = doing
            elif kind == "Note":
                self._status.text = text

        on_message("Progress", "0")
        await self.workspace.run(call, output, on_message)

    async def report(self, call: Call) -> Document:
        output = self.workspace.scratch("report.json")
        await self.run(call, output, "Calculating…")
        document: Document = json.loads(output.read_bytes())
        if not document["results"]:
            raise InputError("\n".join(map(failure_text, document["failures"][:10])))
        return document

    def show(self, document: Document, call: Call) -> Any:
        """Replace the output with this report. Returns an empty container for a view of the ion."""
        self.output.clear()
        with self.output:
            return results.show(document, call.as_command(), self.workspace, self.spell)
