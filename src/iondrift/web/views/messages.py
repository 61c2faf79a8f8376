"""A run's errors, warnings and notes: grouped, counted, and each with a way to the setting that it names."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

from nicegui import ui

from iondrift.core.columns import table
from iondrift.core.progress import printable
from iondrift.report.document import Document
from iondrift.report.messages import Message, Wording, all_failures, all_warnings, failures_of, pattern_of, warnings_of
from iondrift.web.forms.spelling import Named, commands_in, settings_in, with_labels
from iondrift.web.forms.wording import TITLES
from iondrift.web.runs.store import LogLine
from iondrift.web.views.tables import TableView

_KINDS = {"Error": "error", "Warning": "warning", "Note": "note"}
_MOST_IN_SIGHT = 5  # groups


class Guide(NamedTuple):
    """The ways from a message to the form of its command."""

    command: str
    given: Mapping[str, object]  # the run's own values
    go_to_setting: Callable[[Named], Any]
    go_to_command: Callable[[str], Any]


class Alike(NamedTuple):
    """Messages of one kind that differ at most in their numbers and quotations."""

    kind: str
    messages: list[Message]


def _grouped(kind: str, messages: Iterable[Message]) -> list[Alike]:
    by_pattern = defaultdict(list)
    for message in dict.fromkeys(messages):
        by_pattern[pattern_of(message.text)].append(message)
    return [Alike(kind, alike) for alike in by_pattern.values()]


def groups_of(document: Document | None, log: list[LogLine]) -> list[Alike]:
    """The report's messages, and those of the log that it lacks. Errors come first."""
    found: dict[str, list[Message]] = {kind: [] for kind in _KINDS.values()}
    repeated = set()
    if document:
        found["error"] += failures_of(document)
        found["warning"] += warnings_of(document)
        repeated = {printable(line).strip() for line in (*all_warnings(document), *all_failures(document))}
    for line in log:
        found[_KINDS[line.kind]] += [] if line.text in repeated else [Message("", line.text)]
    return [group for kind, messages in found.items() for group in _grouped(kind, messages)]


def buttons(text: str, guide: Guide) -> None:
    """A button for each setting and each command that the text names."""
    actions: dict[str, Callable[[], Any]] = {}
    for named in settings_in(text, guide.command):
        is_given = str(guide.given.get(named.control.name)) == named.value  # so the message is about leaving it out
        named = named._replace(value="") if is_given else named
        verb = "Use" if named.value else "Go to"
        actions[f"{verb} “{named.text}”"] = lambda named=named: guide.go_to_setting(named)  # type: ignore[misc]
    for command in commands_in(text):
        actions[f"Open “{TITLES[command]}”"] = lambda command=command: guide.go_to_command(command)  # type: ignore[misc]
    for label, action in actions.items():
        ui.button(label, on_click=action).props("flat dense no-caps size=sm").classes("px-2 link")


def _each_message(group: Alike, command: str) -> None:
    def fill() -> None:
        if not expansion.default_slot.children:
            rows = [{"name": name or None, "message": with_labels(text, command)} for name, text in group.messages]
            with expansion:
                TableView(table(rows, ("name", "message")))

    expansion = ui.expansion(f"List all {len(group.messages):,}", on_value_change=fill).props("dense").classes("w-full")


def _group(group: Alike, guide: Guide, *, is_of_one_ion: bool) -> None:
    first, count = group.messages[0], len(group.messages)
    about = Wording()
    for message in group.messages:
        if message.text == first.text and not is_of_one_ion:
            about.add(message.name)
    with ui.row().classes(f"notice {group.kind} {group.kind}-message"):
        if count > 1:
            ui.label(f"{count:,} ×").classes("font-bold count")
        ui.label(with_labels(about.line(first.text), guide.command)).classes("whitespace-pre-line wraps text")
        buttons(first.text, guide)
        if count > max(len(about.names), 1):
            _each_message(group, guide.command)


def _counted(groups: list[Alike]) -> str:
    counts = {kind: sum(len(group.messages) for group in groups if group.kind == kind) for kind in _KINDS.values()}
    return ", ".join(f"{count:,} {kind}{'s' * (count > 1)}" for kind, count in counts.items() if count)


def show(groups: list[Alike], guide: Guide, *, is_of_one_ion: bool = False) -> None:
    """The first few errors and warnings are in sight. The others, and the notes, are folded beneath them."""
    in_sight = [group for group in groups if group.kind != "note"][:_MOST_IN_SIGHT]
    folded = groups[len(in_sight) :]
    with ui.column().classes("w-full gap-1 messages"):
        if len(in_sight) > 1:
            ui.label(_counted(groups)).classes("font-medium")
        for group in in_sight:
            _group(group, guide, is_of_one_ion=is_of_one_ion)
        if folded:
            with ui.expansion(f"{'And ' * bool(in_sight)}{_counted(folded)}").props("dense").classes("w-full muted"):
                for group in folded:
                    _group(group, guide, is_of_one_ion=is_of_one_ion)
