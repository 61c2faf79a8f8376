"""A command's flags as the controls of a form. The command line's own description is the only list of them."""

import functools
import re
from collections.abc import Mapping
from typing import Any, Literal, NamedTuple, TypeVar

from typer.main import get_command

from iondrift.cli import app
from iondrift.web.forms import wording

Entry = TypeVar("Entry")
Kind = Literal["text", "choice", "switch", "file", "columns"]

_DEFAULT = re.compile(r"\s*\[default: ([^]]*)]")
_FOR_THE_TERMINAL = re.compile(r"In place of (INPUT|TABLE)[:.] ?| ?Repeatable\.")


class Control(NamedTuple):
    """One flag or argument of a command, as a form shows it."""

    name: str  # the flag's, as in dead_time
    flag: str  # empty for an argument
    kind: Kind
    label: str
    help: str
    placeholder: str  # the help's word for its value
    default: str | bool  # in words
    is_required: bool = False
    takes_several: bool = False
    is_number: bool = False
    choices: tuple[str, ...] = ()  # for text, suggestions
    units: tuple[str, ...] = ()
    kept_file: str = ""  # the name of the file that a switch asks for
    first_value: str | bool | None = None

    @property
    def meaning(self) -> tuple[str, str]:
        """What it shares with the same setting of another command, though one may take a list and the other not."""
        return self.name, "" if self.name in ("temperature", "charge") else self.placeholder

    @property
    def may_be_a_file(self) -> bool:
        return self.kind == "text" and self.name in wording.MAY_BE_FILES


def _entry(table: Mapping[str, Entry], command: str, name: str) -> Entry | None:
    return table.get(f"{command} {name}", table.get(name))


def _kind(command: str, name: str, parameter: Any) -> Kind:
    if parameter.metavar == "ROLE=HEADING":
        return "columns"
    if getattr(parameter, "is_flag", False) or _entry(wording.KEPT_FILES, command, name):
        return "switch"
    if _entry(wording.CHOICES, command, name) is not None:
        return "choice"
    return "file" if "path" in type(parameter.type).__name__.lower() else "text"


def _default(parameter: Any, kind: Kind) -> str | bool:
    if kind == "switch":
        return bool(parameter.secondary_opts or parameter.default)
    if parameter.default is None:
        return found[1] if (found := _DEFAULT.search(parameter.help or "")) else ""
    return f"{parameter.default:g}" if isinstance(parameter.default, float) else str(parameter.default)


def _control(command: str, name: str, flag: str, parameter: Any) -> Control:
    kind = _kind(command, name, parameter)
    own_help = _FOR_THE_TERMINAL.sub("", _DEFAULT.sub("", parameter.help or "")).strip()
    unit = wording.UNITS.get(parameter.metavar)
    return Control(
        name=name,
        flag=flag,
        kind=kind,
        label=_entry(wording.LABELS, command, name) or name.replace("_", " ").capitalize() + f" ({unit})" * bool(unit),
        help=_entry(wording.HELP, command, name) or own_help[:1].upper() + own_help[1:],
        placeholder=parameter.metavar or "",
        default=_default(parameter, kind),
        is_required=parameter.required,
        takes_several=parameter.multiple or parameter.nargs < 0,
        is_number="float" in parameter.type.name.lower() or parameter.metavar in ("K", "CCS"),
        choices=_entry(wording.CHOICES, command, name) or wording.SUGGESTIONS.get(name, ()),
        units=_entry(wording.UNIT_CHOICES, command, name) or (),
        kept_file=_entry(wording.KEPT_FILES, command, name) or "",
        first_value=_entry(wording.FIRST_VALUES, command, name),
    )


@functools.cache
def _commands() -> Any:
    return get_command(app).commands  # type: ignore[attr-defined]


@functools.cache
def controls_of(command: str) -> dict[str, Control]:
    """A command's controls by name, in the order of its help."""
    controls = {}
    for parameter in _commands()[command].params:
        flag = parameter.opts[0] if parameter.opts[0].startswith("--") else ""
        name = flag[2:].replace("-", "_") or parameter.name
        if name not in wording.NOT_ON_THE_PAGE or f"{command} {name}" in wording.CHOICES:
            controls[name] = _control(command, name, flag, parameter)
    return controls


def purpose_of(command: str) -> str:
    return str(_commands()[command].help)


def arguments_of(command: str) -> list[Control]:
    """The controls of the files that follow the command's name."""
    return [control for control in controls_of(command).values() if not control.flag]


def columns_control(command: str, files: str) -> Control | None:
    """The control that gives roles to the columns of the tables in the control `files`, if a flag can."""
    controls = controls_of(command)
    if not controls[files].flag or files == "targets" or (command, files) == ("spectrum", "measured"):
        return controls.get(f"{files}_column") or controls.get("column")
    return None
