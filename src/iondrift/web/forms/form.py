"""The form of a tab: the controls of one of its commands at a time."""

import copy
import functools
from collections.abc import Callable, Mapping
from typing import Any

from nicegui import ui

from iondrift.web.forms import wording
from iondrift.web.forms.boxes import FileBox
from iondrift.web.forms.controls import Control, arguments_of, controls_of, purpose_of
from iondrift.web.forms.fields import Field
from iondrift.web.forms.files import FormFiles
from iondrift.web.forms.relevance import Situation, applicable
from iondrift.web.forms.request import InputFile, Request
from iondrift.web.forms.spelling import Named, with_labels
from iondrift.web.forms.uploads import Uploads
from iondrift.web.forms.wording import PASTED, TYPED

_GRID = "w-full gap-x-2 gap-y-2"


class Form:
    """A setting that two of the tab's commands share keeps its value from one to the other."""

    def __init__(
        self,
        titles: Mapping[str, str],
        previews: Any,
        on_change: Callable[[], None],
        on_enter: Callable[[], Any],
        *,
        reads_paths: bool,
    ) -> None:
        self.command = next(iter(titles))
        self.uploads = Uploads()
        self.files = FormFiles(self.command, previews, self._refresh)
        self._on_change, self._on_enter, self._reads_paths = on_change, on_enter, reads_paths
        self._remembered: dict[tuple[str, str], str | bool | None] = {}
        self._typed, self._pasted_text = "smiles", ""
        self._pasted: tuple[str, InputFile] | None = None
        self._also: set[str] = set()  # the controls that are shown although they do not seem to apply
        self._is_filling = False
        ui.context.client.on_delete(self.uploads.close)
        self._jobs = ui.toggle(dict(titles), value=self.command, on_change=lambda event: self.switch_to(event.value))
        self._jobs.props("no-caps unelevated dense").classes("choices jobs").visible = len(titles) > 1
        self._place = ui.column().classes("w-full items-stretch gap-2")
        self._build()

    @property
    def _controls(self) -> dict[str, Control]:
        return controls_of(self.command)

    async def switch_to(self, command: str) -> None:
        if command == self.command:
            return
        self._remembered |= {one.control.meaning: one.value for one in self._fields.values()}
        self.command = self.files.command = self._jobs.value = command
        self._also = set()
        self._build()
        await self.files.read()

    def _add(self, control: Control) -> None:
        help = with_labels(control.help, self.command)
        on_files = functools.partial(self._files_changed, control)
        box = FileBox(control, self.files.of(control.name), self.uploads, on_files)
        if control.kind == "file":
            with ui.column().classes("col-span-2 gap-1 items-stretch") as self._boxes[control.name]:
                box.drop_zone(help, reads_paths=self._reads_paths)
            self._file_boxes.append(box)
            return
        field = self._fields[control.name] = Field(control, help, self._refresh, self._on_enter)
        self._boxes[control.name] = field.box
        field.value = self._remembered.get(control.meaning, control.first_value)
        if control.may_be_a_file:
            with field.beside:
                box.clip()
            with field.box:
                box.file_list()
            self._file_boxes.append(box)

    def _typed_fields(self) -> None:
        def remember(name: str, event: Any) -> None:
            setattr(self, name, event.value or "")
            self._refresh()

        ways = {name: title for name, title in TYPED.items() if name == PASTED or name in self._controls}
        self._typed = self._typed if self._typed in ways else "smiles"
        self._ways = ui.toggle(ways, value=self._typed, on_change=functools.partial(remember, "_typed"))
        self._ways.props("no-caps unelevated dense").classes("choices ways")
        self._list = ui.textarea("A SMILES and a name on each line", value=self._pasted_text)
        self._list.props("dense outlined stack-label rows=4 spellcheck=false").on("keydown.ctrl.enter", self._on_enter)
        self._list.on_value_change(functools.partial(remember, "_pasted_text"))
        for name in ways.keys() - {PASTED}:
            self._add(self._controls[name])

    def _build(self) -> None:
        self._fields: dict[str, Field] = {}
        self._boxes: dict[str, Any] = {}  # what holds each control
        self._file_boxes: list[FileBox] = []
        self._is_filling = True
        self._place.clear()
        with self._place:
            ui.label(purpose_of(self.command)).classes("text-sm muted")
            for control in arguments_of(self.command):
                self._add(control)
            if "smiles" in self._controls:
                self._typed_fields()
            with ui.grid(columns=2).classes(_GRID):
                for name in dict.fromkeys(wording.MAIN[self.command]):
                    self._add(self._controls[name])
            in_sight = set(self._boxes)
            self._more = ui.expansion("More settings").props("dense").classes("more")
            with self._more, ui.grid(columns=2).classes(f"{_GRID} pb-2"):
                others = [one for name, one in self._controls.items() if name not in in_sight and one.kind != "columns"]
                for control in sorted(others, key=lambda one: ("switch", "file").count(one.kind)):
                    self._add(control)
            self._folded = set(self._boxes) - in_sight
        self._is_filling = False
        self._refresh()

    async def _files_changed(self, control: Control) -> None:
        if not control.flag:
            self._also = set()
        await self.files.read(are_new=True)

    @property
    def _has_input_files(self) -> bool:
        return any(self.files.of(control.name) for control in arguments_of(self.command))

    def _values(self) -> dict[str, str | bool]:
        return {name: field.value for name, field in self._fields.items() if field.value is not None}

    def _applicable(self) -> set[str]:
        inputs = self.files.kinds() if self._has_input_files else {self._typed}
        inputs |= {name for name in self.files.by_control() if self._controls[name].flag}
        inputs |= {"sets"} if self.files.sets() else set()
        return applicable(Situation(self.command, self._values(), frozenset(inputs)), self._also)

    def _refresh(self) -> None:
        """Show the controls that apply, and say which of the folded ones are set."""
        if self._is_filling:
            return
        for name, choices in (("assembly", self.files.assemblies), ("set", self.files.sets)):
            if name in self._fields:
                self._fields[name].offer(choices())
        shown = self._applicable()
        for name, box in self._boxes.items():
            box.visible = name in shown
        for file_box in self._file_boxes:
            file_box.refresh()
        if "smiles" in self._controls:
            self._ways.visible = not self._has_input_files
            self._list.visible = self._ways.visible and self._typed == PASTED
        given = (self._values().keys() | self.files.by_control().keys()) & shown & self._folded
        labels = [one.label for name, one in self._controls.items() if name in given and one.first_value is None]
        self._more.props["caption"] = f"Set: {', '.join(labels)}" if labels else None
        self._on_change()

    def _pasted_file(self) -> InputFile | None:
        text = self._pasted_text.replace("\0", "").strip()
        if not text or "smiles" not in self._controls or not self._list.visible:
            return None
        if not self._pasted or self._pasted[0] != text:
            self._pasted = text, self.uploads.pasted(text)
        return self._pasted[1]

    def request(self) -> Request:
        """What the form stands for now. A control that is not shown has no part in it."""
        shown = self._applicable()
        files = {name: copy.deepcopy(own) for name, own in self.files.by_control().items() if name in shown}
        if pasted := self._pasted_file():
            files[arguments_of(self.command)[0].name] = [pasted]
        return Request(self.command, {name: value for name, value in self._values().items() if name in shown}, files)

    async def fill(self, request: Request) -> None:
        """Put a kept run's settings and files in the form."""
        await self.switch_to(request.command)
        self._is_filling = True
        try:
            for name in self._controls:
                files = request.files.get(name, ())
                self.files.of(name)[:] = [self.uploads.borrowed(file) for file in files if not file.is_pasted]
            for name, field in self._fields.items():
                field.value = request.values.get(name)
            if "smiles" in self._controls:
                pasted = [file for file in request.all_files if file.is_pasted]
                self._list.value = pasted[0].path.read_text(encoding="utf-8").strip() if pasted else ""
                self._ways.value = PASTED if pasted else next((one for one in TYPED if one in request.values), "smiles")
            await self.files.read()
            self._also = set()
            self._also = (request.values.keys() & self._controls.keys()) - self._applicable()
        finally:
            self._is_filling = False
            self._refresh()

    def reveal(self, named: list[Named]) -> None:
        """Show the controls that a run's messages name, even if they did not seem to apply."""
        hidden = {one.control.name for one in named} - self._applicable() - TYPED.keys()
        self._also = (self._also & self._values().keys()) | hidden
        for name in hidden & self._fields.keys():
            self._fields[name].value = None  # a value from earlier would change the form in silence
        self._refresh()

    def go_to(self, named: Named) -> None:
        """Bring a control into sight, and give it the value that a message suggests."""
        name = named.control.name
        if named.control.kind == "columns":
            self.files.open_previews()
            ui.run_javascript("document.querySelector('.preview')?.scrollIntoView({block: 'start'})")
            return
        self._more.value = self._more.value or name in self._folded
        if name in TYPED and "smiles" in self._controls:
            self._ways.value = name
        if field := self._fields.get(name):
            if named.value:
                field.value = {"True": True, "False": False}.get(named.value, named.value)
            field.focus()
