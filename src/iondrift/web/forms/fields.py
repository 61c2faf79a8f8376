"""The widget of one control that is typed, chosen or switched."""

import re
from collections.abc import Callable, Mapping
from typing import Any

from nicegui import ui

from iondrift.web.forms.controls import Control
from iondrift.web.forms.wording import CHOICE_LABELS, TYPED

_LOOKS = "dense outlined stack-label"
_BARE_NUMBER = re.compile(r"[+-]?[\d.,]+([eE][+-]?\d+)?")
_LONGEST_HALF_LABEL = 19  # characters that fit in half of the form's width


class Field:
    """A control's widget. Its `value` is None while that is at its default."""

    def __init__(self, control: Control, help: str, on_change: Callable[[], Any], on_enter: Callable[[], Any]) -> None:
        self.control = control
        self._unit: Any = None
        is_wide = control.kind == "switch" or control.name in TYPED or len(control.label) > _LONGEST_HALF_LABEL
        with ui.element().classes(f"field field-{control.name}" + " col-span-2" * is_wide) as self.box:
            if control.kind == "switch":
                self.widget: Any = ui.checkbox(control.label, value=bool(control.default)).props("dense")
            elif control.kind == "choice":
                self.widget = ui.select({"": ""}, label=control.label, value="").props(f"{_LOOKS} options-dense")
                self.offer({name: CHOICE_LABELS.get(name, name) for name in control.choices})
            else:
                self._text_box(on_change)
                self.widget.on("keydown.enter.self", on_enter)
            if help:
                ui.label(help).classes("help")
        self.widget.on_value_change(on_change)

    def _text_box(self, on_change: Callable[[], Any]) -> None:
        control = self.control
        self.widget = ui.input(control.label, placeholder=str(control.default)).props(_LOOKS)
        self.widget.props("autocapitalize=off autocomplete=off spellcheck=false")
        with self.widget.add_slot("append"):
            self.beside = ui.row(wrap=False).classes("gap-0 items-center")
        with self.beside:
            if control.units:
                self._unit = ui.select(list(control.units), value=control.units[0], on_change=on_change)
                self._unit.props("dense borderless options-dense").props["aria-label"] = f"Unit of {control.label}"
                self._unit.bind_visibility_from(self.widget, "value", lambda text: not text or self._is_bare(text))
            if control.choices:
                with ui.button(icon="arrow_drop_down").props("flat dense round size=sm") as button, ui.menu():
                    for choice in control.choices:
                        ui.menu_item(choice, on_click=lambda choice=choice: self.widget.set_value(choice))
                button.props["aria-label"] = f"Choices for {control.label}"

    @staticmethod
    def _is_bare(text: str) -> bool:
        return _BARE_NUMBER.fullmatch(text.strip()) is not None

    def offer(self, choices: Mapping[str, str]) -> None:
        """Set the choices, with their labels. The default comes first."""
        default = str(self.control.default)
        options = {"": choices.get(default, default) or "not set"}
        options |= {name: label for name, label in choices.items() if name != default}
        if self.control.first_value:
            del options[""]
        if options != self.widget.options:
            chosen = self.widget.value
            self.widget.set_options(options, value=chosen if chosen in options else next(iter(options)))

    @property
    def value(self) -> str | bool | None:
        if self.control.kind == "switch":
            return None if self.widget.value == self.control.default else bool(self.widget.value)
        text = str(self.widget.value or "").replace("\0", "").strip()
        if self._unit and self._is_bare(text):
            return f"{text} {self._unit.value}"
        return text or None

    @value.setter
    def value(self, value: str | bool | None) -> None:
        if self.control.kind == "switch":
            self.widget.value = self.control.default if value is None else bool(value)
        elif self.control.kind == "choice":
            if value and value != self.control.default and value not in self.widget.options:
                self.widget.set_options(self.widget.options | {value: value})
            self.widget.value = value if value in self.widget.options else next(iter(self.widget.options))
        else:
            number, _, unit = str(value or "").partition(" ")
            has_unit = unit in self.control.units
            self.widget.value = number if has_unit else str(value or "")
            if has_unit:
                self._unit.value = unit

    def focus(self) -> None:
        ui.run_javascript(
            f"setTimeout(() => getHtmlElement({self.box.id}).querySelector('input, [tabindex=\"0\"]').focus(), 400)"
        )
