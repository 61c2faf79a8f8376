"""Respell the settings in a message as the page's labels, and find the controls that it names."""

import re
from typing import NamedTuple

from iondrift.report.spelling import CALL, SETTING, command_of, flag_of
from iondrift.web.forms.controls import Control, controls_of
from iondrift.web.forms.wording import CHOICE_LABELS, TITLES

_FLAG = re.compile(r"'?(?<![\w-])--([a-z][a-z0-9-]*)'?")
_LAST_BRACKET = re.compile(r" \([^)]*\)$")


class Named(NamedTuple):
    """A control that a message names, in the form of `command`."""

    command: str
    control: Control
    value: str = ""  # that the message suggests

    @property
    def is_assumed(self) -> bool:
        """Whether the value is only what was assumed, and so is no advice."""
        return bool(self.control.units) or (
            self.control.kind == "text" and str(self.control.default).startswith(self.value)
        )

    @property
    def text(self) -> str:
        if self.value in ("", "True"):
            return _LAST_BRACKET.sub("", self.control.label)
        return f"{self.control.label}: {(CHOICE_LABELS | {'False': 'off'}).get(self.value, self.value)}"


def control_named(flag: str, command: str, value: str = "") -> Named | None:
    """The control of a flag: in this command's form, or else in the first that has one."""
    name = flag.removeprefix("--").replace("-", "_")
    for one in (command, *TITLES):
        if name in controls_of(one):
            return Named(one, controls_of(one)[name], value)
    return None


def _of_setting(found: re.Match[str], command: str) -> Named | None:
    return control_named(flag_of(found[1]), command, found[2].strip("'"))


def settings_in(message: str, command: str) -> list[Named]:
    """The controls of this command's form that a message names."""
    named = [_of_setting(found, command) for found in SETTING.finditer(message)]
    named += [control_named(found[1], command) for found in _FLAG.finditer(message)]
    own = [one for one in named if one and one.command == command]
    return list(dict.fromkeys(one._replace(value="") if one.is_assumed else one for one in own))


def commands_in(message: str) -> list[str]:
    return [command for call in dict.fromkeys(CALL.findall(message)) if (command := command_of(call)) in TITLES]


def with_labels(message: str, command: str) -> str:
    """The message with its settings and calls spelled as on the page.

    >>> with_labels("Set it with `dead_time_ms=`, or use `iondrift.extract()`.", "drift")
    'Set it with “Dead time”, or use “Raw run”.'
    """

    def spelled(named: Named | None, as_written: str) -> str:
        if named is None:
            return as_written
        return f"“{named.text}”" + ("" if named.command == command else f" of “{TITLES[named.command]}”")

    def title(found: re.Match[str]) -> str:
        other = command_of(found[1])
        return f"“{TITLES[other]}”" if other in TITLES else found[0]

    message = _FLAG.sub(lambda found: spelled(control_named(found[1], command), found[0]), message)
    return SETTING.sub(lambda found: spelled(_of_setting(found, command), found[0]), CALL.sub(title, message))
