"""A filled form, and the command that it stands for."""

import os
import re
import shlex
import subprocess
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from iondrift.core.errors import InputError
from iondrift.web.forms import wording
from iondrift.web.forms.controls import Control, arguments_of, columns_control, controls_of

_DECIMAL_COMMA = re.compile(r"[+-]?(\d+,(\d\d?|\d{4,})|0,\d+)")
_TWO_NUMBERS_OR_ONE = re.compile(r"[+-]?\d+,\d+")
_WHOLE_NUMBERS = ("charge", "order", "repeat_units", "chains")
_PATH = re.compile(r"[/\\]|^[A-Za-z]:(?![\d.])")


@dataclass
class InputFile:
    """A file that the user gave, and how its table is to be read."""

    path: Path = field(compare=False)
    name: str  # as the user knows it. For a run that is read where it lies, its whole path.
    digest: str = ""  # of its contents. Empty for a run that is read where it lies.
    sheet: str | None = None
    roles: dict[str, str] = field(default_factory=dict)  # by heading, as the user chose them
    is_pasted: bool = False


Namer = Callable[[InputFile], str]  # gives the name that a file has in a command


def _check_text(control: Control, text: str, *, has_file: bool) -> None:
    if control.may_be_a_file and _PATH.search(text):
        raise InputError(f"“{control.label}” takes no path. Attach the file with the clip beside it.")
    if has_file and not control.takes_several:
        raise InputError(f"“{control.label}” has both a name and a file. Remove one of them.")
    is_decimal = (control.is_number or control.units) and _DECIMAL_COMMA.fullmatch(text)
    if _TWO_NUMBERS_OR_ONE.fullmatch(text) and not is_decimal and control.name not in _WHOLE_NUMBERS:
        ways = f"{text.replace(',', '.')} or {text.replace(',', '')}"
        several = "" if control.is_number else f" For two numbers, write {text.replace(',', ', ')}."
        raise InputError(f"The comma in “{control.label}” could mean several things. Write {ways}.{several}")


@dataclass
class Request:
    """A command with the values and the files of its controls."""

    command: str
    values: dict[str, str | bool]  # those that are not at their default
    files: dict[str, list[InputFile]]

    @property
    def all_files(self) -> list[InputFile]:
        return [file for files in self.files.values() for file in files]

    def check(self) -> None:
        """Refuse what the command would explain in the terminal's words, and any path on this machine."""
        controls = controls_of(self.command)
        arguments = arguments_of(self.command)
        for control in arguments:
            if control.is_required and control.name not in self.files:
                raise InputError(f"“{control.label}” has no file yet. Drop one on it.")
        if "smiles" in controls and not (self.files or self.values.keys() & {*wording.TYPED, "alpha"}):
            raise InputError("Drop a structure file, or type a SMILES.")
        for name, files in self.files.items():
            if len(files) > 1 and not (controls[name].takes_several or name == "structures"):
                raise InputError(f"“{controls[name].label}” takes one file here. Remove the others.")
        for name, value in self.values.items():
            _check_text(controls[name], str(value), has_file=name in self.files)

    def words(self, name_of: Namer) -> list[str]:
        """The command's words, after `iondrift`."""
        words = [self.command]
        for control in controls_of(self.command).values():
            if not control.flag:
                words += self._file_names(control, name_of)
                continue
            for value in self._given(control, name_of):
                if isinstance(value, bool):
                    words.append(control.flag if value else control.flag.replace("--", "--no-"))
                elif value.startswith("-"):  # joined to its flag, so that it cannot pass for another
                    words.append(f"{control.flag}={value}")
                else:
                    words += [control.flag, value]
        return words

    def _file_names(self, control: Control, name_of: Namer) -> list[str]:
        names = [name_of(file) + f"#{file.sheet}" * bool(file.sheet) for file in self.files.get(control.name, ())]
        return [f"./{name}" if name.startswith("-") else name for name in names]

    def _roles(self, control: Control) -> Iterator[str]:
        for name, files in self.files.items():
            if columns_control(self.command, name) == control:
                yield from (f"{role}={heading}" for heading, role in files[0].roles.items())

    def _given(self, control: Control, name_of: Namer) -> list[str | bool]:
        """A flag's values, one for each time that it is given."""
        if control.kind == "columns":
            return list(self._roles(control))
        if control.name == "structures":  # a folder, and they lie beside the table
            return []
        files: list[str | bool] = list(self._file_names(control, name_of))
        value = self.values.get(control.name)
        if value is None:
            return files
        if isinstance(value, bool):
            return [control.kept_file or value]
        if control.is_number and _DECIMAL_COMMA.fullmatch(value):
            return [value.replace(",", ".")]
        if control.takes_several and control.name in wording.SEPARATORS:
            return [*filter(None, re.split(wording.SEPARATORS[control.name], value)), *files]
        return [value, *files]


def as_typed(words: list[str]) -> str:
    """A command as one would type it into this system's shell."""
    return subprocess.list2cmdline(["iondrift", *words]) if os.name == "nt" else shlex.join(["iondrift", *words])
