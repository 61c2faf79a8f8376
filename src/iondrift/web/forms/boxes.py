"""A box to drop a control's files on, with the list of those that it holds."""

from collections.abc import Awaitable, Callable
from html import escape
from typing import Any

from nicegui import ui

from iondrift.core.errors import InputError
from iondrift.web.forms.controls import Control
from iondrift.web.forms.request import InputFile
from iondrift.web.forms.uploads import Uploads, run_in_place
from iondrift.web.guard import MAX_UPLOAD_BYTES

_TAKE_RUNS = ("run", "tables", "calibrants", "unknowns")
_BUTTON = """
<q-btn flat no-caps {looks} :loading="props.isUploading" @click="props.pickFiles"><q-uploader-add-trigger /></q-btn>
"""


class FileBox:
    """`files` is the control's list, which the form owns. `on_change` follows each change to it."""

    def __init__(
        self, control: Control, files: list[InputFile], uploads: Uploads, on_change: Callable[[], Awaitable[None]]
    ) -> None:
        self.control, self.files = control, files
        self._uploads, self._on_change = uploads, on_change

    def drop_zone(self, help: str, *, reads_paths: bool) -> None:
        self._uploader(f'class="w-full" align="left" icon="upload_file" label="{escape(self.control.label)}"', "drop")
        if help:
            ui.label(help).classes("text-xs muted")
        if reads_paths and self.control.name in _TAKE_RUNS:
            self._path_box()
        self.file_list()

    def clip(self) -> None:
        """A small button in place of the drop zone, for a setting that is usually typed."""
        name = escape(f"Attach a file for {self.control.label}")
        self._uploader(f'dense round size="sm" icon="attach_file" aria-label="{name}" title="{name}"', "clip")

    def _uploader(self, looks: str, kind: str) -> None:
        def refuse() -> None:
            ui.notify("A dropped file may have 200 MB. For a larger raw run, give its path.", type="negative")

        async def receive(event: Any) -> None:
            received = []
            for upload in event.files:
                path = self._uploads.place_for(upload.name)
                await upload.save(path)
                received.append(self._uploads.received(path))
            uploader.reset()
            await self._take(received)

        uploader = ui.upload(
            multiple=self._takes_several,
            auto_upload=True,
            max_total_size=MAX_UPLOAD_BYTES,
            on_multi_upload=receive,
            on_rejected=refuse,
        )
        uploader.props("flat").classes(f"{kind} files-{self.control.name}")
        uploader.add_slot("header", _BUTTON.format(looks=looks))

    @property
    def _takes_several(self) -> bool:
        return self.control.name == "structures" or (self.control.takes_several and self.control.kind == "file")

    def _path_box(self) -> None:
        async def use() -> None:
            try:
                file = run_in_place(box.value)
            except InputError as error:
                box.error = str(error)
                return
            box.value, box.error = "", None
            await self._take([*(one for one in self.files if self._takes_several and not one.digest), file])

        with ui.expansion("Or read a raw run where it lies").props("dense").classes("text-xs muted"):
            box = ui.input("Path of the .mzML file or the .d folder", validation={})
            box.props("dense outlined stack-label").classes("w-full").on("keydown.enter", use)
            ui.button("Use this run", on_click=use).props("outline dense no-caps").classes("px-3")

    async def _take(self, files: list[InputFile]) -> None:
        """The files of one drop take the place of the earlier ones."""
        self.files[:] = files
        await self._on_change()

    def file_list(self) -> None:
        self._list = ui.column().classes("gap-0 items-stretch")

    def refresh(self) -> None:
        async def remove(file: InputFile) -> None:
            await self._take([one for one in self.files if one is not file])

        self._list.clear()
        with self._list:
            for file in self.files:
                with ui.row(wrap=False).classes("items-center gap-1"):
                    ui.label(file.name + f", sheet {file.sheet}" * bool(file.sheet)).classes("chosen-file grow")
                    button = ui.button(icon="close", on_click=lambda file=file: remove(file))
                    button.props("flat dense round size=sm").props["aria-label"] = f"Remove {file.name}"
