"""A form's values as a call of a public function, and as the command that gives the same numbers."""

import os
import shlex
import subprocess
from typing import NamedTuple

from iondrift.core.lists import number_list
from iondrift.core.records import JsonObject
from iondrift.io.tables.conditions import parse_conditions
from iondrift.report.spelling import command_of, flag_of

QUESTIONS = ("measured_A2", "resolving_power")
_FOR_IONS = ("smiles", "sequence", "adduct", "charge", "charges", "gas_phase")
_LISTS = ("field_Td", "sv_V")


def filled(**values: object) -> JsonObject:
    """The form's values, without the fields that were left empty."""
    texts = {name: value.replace("\0", "").strip() for name, value in values.items() if isinstance(value, str)}
    return {name: value for name, value in (values | texts).items() if value not in (None, "") and value is not False}


class Call(NamedTuple):
    """A call of a public function, with its files and the form's values."""

    function: str
    file: str | None
    values: JsonObject  # by keyword, as they stand in the form
    second_file: str | None = None

    def ion_keywords(self) -> JsonObject:
        return {name: value for name, value in self.values.items() if name in _FOR_IONS}

    def questions(self) -> JsonObject:
        """The values that ask for a ranking or a resolution."""
        return {name: value for name, value in self.values.items() if name in QUESTIONS}

    def keywords(self) -> JsonObject:
        if self.function in ("calibrate", "match"):
            return self.values
        if self.function == "drift":
            texts = {name: value for name, value in self.values.items() if isinstance(value, str) and name != "gas"}
            return self.values | parse_conditions(**texts)
        keywords = {name: value for name, value in self.values.items() if name not in (*_FOR_IONS, *QUESTIONS)}
        return keywords | {name: number_list(name, keywords[name]) for name in _LISTS if name in keywords}

    def as_command(self) -> str:
        """The equivalent command, as one would type it into this system's shell."""
        words = ["iondrift", command_of(self.function), *filter(None, [self.file, self.second_file])]
        for keyword, value in self.values.items():
            text = f"{value:.12g}" if isinstance(value, float) else str(value)
            if value is True:
                words.append(flag_of(keyword))
            elif text.startswith("-"):  # joined to its flag, so that it cannot pass for another
                words.append(f"{flag_of(keyword)}={text}")
            else:
                words += [flag_of(keyword), text]
        return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)
