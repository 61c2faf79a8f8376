"""A report's warnings and failures, with those that are alike grouped and counted."""

import functools
import itertools
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from iondrift.report.document import Document

_MOST_WARNINGS = 40
_MOST_NAMES = 3  # of the ions that a warning is about
_MOST_WORDINGS = 5  # of messages that differ only in their numbers and quotations, for each to be given
_DETAIL = re.compile(r"""(?<!\w)'[^']*'|"[^"]*"|[+-]?\d[\d.,]*""")


class Message(NamedTuple):
    name: str  # of the ion or the row that it is about. Empty if it is about the whole run, or names that itself.
    text: str


@dataclass
class Wording:
    """One text, with the number of ions that have it and the names of the first few."""

    names: list[str] = field(default_factory=list)
    count: int = 0
    last_name: str | None = None

    def add(self, name: str) -> None:
        if name in self.names or name == self.last_name:  # an ion's results follow each other
            return
        self.count += 1
        self.last_name = name
        if len(self.names) < _MOST_NAMES:
            self.names.append(name)

    def line(self, text: str) -> str:
        others = self.count - len(self.names)
        about = ", ".join(filter(None, self.names)) + (f" and {others:,} more" if others else "")
        return f"{about}: {text}" if about else text


@dataclass
class Group:
    """Messages that are the same but for their numbers and quotations."""

    wordings: dict[str, Wording] = field(default_factory=dict)  # the first few
    others: int = 0  # the messages that have yet another wording

    def add(self, message: Message) -> None:
        if message.text in self.wordings or len(self.wordings) < _MOST_WORDINGS:
            self.wordings.setdefault(message.text, Wording()).add(message.name)
        else:
            self.others += 1

    def lines(self) -> list[str]:
        """A line for each wording. Of many wordings, only the first is given, and the rest are counted."""
        first, *later = (wording.line(text) for text, wording in self.wordings.items())
        if not self.others:
            return [first, *later]
        rest = self.others + sum(wording.count for wording in list(self.wordings.values())[1:])
        return [f"{first} There are {rest:,} more like this, which the JSON and the CSV list."]


@functools.lru_cache(maxsize=4096)
def pattern_of(text: str) -> str:
    """What a message shares with those that are like it."""
    return _DETAIL.sub("_", text)


def failure_text(failure: dict[str, str]) -> str:
    return failure["error"] if failure["error"].startswith(failure["name"]) else "{name}: {error}".format(**failure)


def warnings_of(document: Document) -> Iterator[Message]:
    yield from (Message("", warning) for warning in document["warnings"])
    for result in document["results"]:
        for warning in result["warnings"]:
            if (candidate := result.get("candidate")) and warning.startswith(f"{candidate}: "):
                yield Message(f"{result['name']} ({candidate})", warning.removeprefix(f"{candidate}: "))
            else:
                yield Message(result["name"], warning)


def failures_of(document: Document) -> Iterator[Message]:
    for failure in document["failures"]:
        yield Message("" if failure["error"].startswith(failure["name"]) else failure["name"], failure["error"])


def _lines(messages: Iterable[Message], most: float) -> list[str]:
    groups: dict[str, Group] = {}
    unlisted = 0
    for message in messages:
        pattern = pattern_of(message.text)
        if pattern in groups or len(groups) < most:
            groups.setdefault(pattern, Group()).add(message)
        else:
            unlisted += 1
    lines = [line for group in groups.values() for line in group.lines()]
    return [*lines, f"There are {unlisted:,} more. The JSON and CSV have them all."] if unlisted else lines


def all_warnings(document: Document) -> list[str]:
    """Each warning once, with the first few ions that it is about. Those of the whole run are never left out."""
    of_results = itertools.islice(warnings_of(document), len(document["warnings"]), None)
    return [*document["warnings"], *_lines(of_results, _MOST_WARNINGS)]


def all_failures(document: Document) -> list[str]:
    """Each failure, or where there are many, each kind of failure."""
    if len(document["failures"]) <= _MOST_WORDINGS:
        return list(map(failure_text, document["failures"]))
    return _lines(failures_of(document), float("inf"))
