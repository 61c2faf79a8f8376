"""A form's files: what each holds, its preview, and the advice that follows from that."""

import functools
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from nicegui import run, ui

from iondrift.io.tables.roles import UNUSED
from iondrift.web.forms import preview
from iondrift.web.forms.contents import Contents, contents_of, look_swapped
from iondrift.web.forms.controls import arguments_of, columns_control, controls_of
from iondrift.web.forms.request import InputFile

_SHEET_WORDS = {
    "calibrants": ("calib", "standard", "tune"),
    "unknowns": ("unknown", "sample"),
    "features": ("feature", "peak"),
    "library": ("candidate", "librar"),
}


class FormFiles:
    """The files of a tab's controls. `on_change` follows each change that is made here."""

    def __init__(self, command: str, place: Any, on_change: Callable[[], None]) -> None:
        self.command = command
        self._place, self._on_change = place, on_change
        self._lists: dict[tuple[str, str], list[InputFile]] = defaultdict(list)
        self._contents: dict[tuple[Any, ...], Contents] = {}
        self._expansions: list[Any] = []

    def of(self, name: str) -> list[InputFile]:
        """A control's files. Commands share those of a setting, and the commands for ions share their input."""
        controls = controls_of(self.command)
        if controls[name].flag:
            return self._lists[controls[name].meaning]
        return self._lists[("ions", "") if "smiles" in controls else (self.command, name)]

    def by_control(self) -> dict[str, list[InputFile]]:
        return {name: files for name in controls_of(self.command) if (files := self.of(name))}

    def _key(self, name: str, file: InputFile) -> tuple[Any, ...]:
        return self.command, name, file.path, file.sheet

    def contents(self, name: str, file: InputFile) -> Contents:
        return self._contents.get(self._key(name, file), Contents(frozenset()))

    def _of_arguments(self) -> list[tuple[InputFile, Contents]]:
        names = [control.name for control in arguments_of(self.command)]
        return [(file, self.contents(name, file)) for name in names for file in self.of(name)]

    def kinds(self) -> set[str]:
        """The kinds of the files that the command works on."""
        return {kind for _, contents in self._of_arguments() for kind in contents.kinds}

    def assemblies(self) -> dict[str, str]:
        return {name: f"{name}: {text}" for _, own in self._of_arguments() for name, text in own.assemblies}

    def sets(self) -> dict[str, str]:
        tables = [(file, own.preview) for file, own in self._of_arguments() if own.preview]
        return {name: name for file, table in tables for name in table.sets(file.roles) if name}

    async def _look(self) -> None:
        for name, files in self.by_control().items():
            for file in list(files):
                if (key := self._key(name, file)) not in self._contents:
                    self._contents[key] = await run.io_bound(contents_of, file, self.command, name)

    def _choose_sheets(self) -> None:
        """Give each of two boxes the sheet that is named for it. An empty second box takes the first's workbook."""
        names = [control.name for control in arguments_of(self.command) if control.name in _SHEET_WORDS]
        workbooks = {name: (file, self.contents(name, file).sheets) for name in names for file in self.of(name)}
        for name in names:
            file, sheets = workbooks.get(name) or workbooks.get(names[0]) or (None, ())
            named = [sheet for sheet in sheets if any(word in sheet.lower() for word in _SHEET_WORDS[name])]
            if file and not file.sheet and len(sheets) > 1 and len(named) == 1:
                self.of(name)[:] = [replace(file, sheet=named[0], roles={})]

    async def read(self, *, are_new: bool = False) -> None:
        """Look into the files, and show their previews. Those of new files are open."""
        await self._look()
        if are_new:
            self._choose_sheets()
            await self._look()
        self._show(is_open=are_new)
        self._on_change()

    def _roles(self, name: str, file: InputFile) -> dict[str, str]:
        """The calibrants' roles hold for the unknowns too, until those have their own."""
        if name == "unknowns" and not file.roles and self.of("calibrants"):
            own = self.contents(name, file).preview
            headings = own.grid.headings if own else []
            given = self.of("calibrants")[0].roles.items()
            return {heading: role for heading, role in given if heading in headings and not role.startswith(UNUSED)}
        return file.roles

    async def _set_sheet(self, file: InputFile, sheet: str) -> None:
        file.sheet, file.roles = sheet, {}
        await self.read()
        self.open_previews()

    def _set_roles(self, file: InputFile, roles: dict[str, str]) -> None:
        file.roles = roles
        were_open = [expansion.value for expansion in self._expansions]
        with self._place:
            ui.run_javascript("keepFocus()")
        self._show(is_open=True)
        for expansion, was_open in zip(self._expansions, were_open, strict=False):
            expansion.value = was_open
        self._on_change()

    async def _swap(self) -> None:
        first, second = (self.of(control.name) for control in arguments_of(self.command))
        first[:], second[:] = list(second), list(first)
        await self.read(are_new=True)

    def _show(self, *, is_open: bool) -> None:
        self._place.clear()
        self._expansions = []
        with self._place:
            given = self._of_arguments()
            if len(given) == len(arguments_of(self.command)) == 2 and look_swapped(self.command, *given):
                with ui.row().classes("notice warning swapped"):
                    ui.label("These two files look swapped: each belongs in the other's box.").classes("grow")
                    ui.button("Swap them", on_click=self._swap).props("dense no-caps unelevated").classes("px-3")
            for name, (file, *_) in self.by_control().items():
                self._show_preview(name, file, is_open=is_open)

    def _show_preview(self, name: str, file: InputFile, *, is_open: bool) -> None:
        contents = self.contents(name, file)
        if not (contents.preview or contents.sheets):
            return
        rows = f", {contents.preview.rows:,} row(s)" if contents.preview else ""
        caption = f"{controls_of(self.command)[name].label}{rows}"
        with ui.expansion(f"Columns of {file.name}", caption=caption, value=is_open) as expansion:
            on_roles = functools.partial(self._set_roles, file) if columns_control(self.command, name) else None
            preview.show(file, contents, self._roles(name, file), functools.partial(self._set_sheet, file), on_roles)
        self._expansions.append(expansion.props("dense").classes(f"w-full framed preview preview-{name}"))

    def open_previews(self, is_open: bool = True) -> None:
        for expansion in self._expansions:
            expansion.value = is_open
