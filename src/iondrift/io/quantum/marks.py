"""An index of the lines of an output that match named patterns, built in one pass."""

import bisect
import itertools
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

from iondrift.io.text import Text


@dataclass(frozen=True)
class Mark:
    """A line that matches a pattern."""

    line: int
    values: tuple[str, ...]  # the groups of its pattern


@dataclass(frozen=True)
class Span:
    """A range of an output's lines, with its marks by pattern name."""

    text: Text
    marks: Mapping[str, list[Mark]]
    start: int
    stop: int

    @classmethod
    def of(cls, text: Text, patterns: Mapping[str, str]) -> "Span":
        """Index a whole text. A pattern matches from a line's first word on, and a space matches any white space."""
        compiled = {name: re.compile(pattern.replace(" ", r"\s+")) for name, pattern in patterns.items()}
        any_mark = re.compile("|".join(pattern.pattern for pattern in compiled.values()))
        marks: dict[str, list[Mark]] = {name: [] for name in patterns}
        for line, content in enumerate(map(str.strip, text.lines)):
            if any_mark.match(content):
                for name, pattern in compiled.items():
                    if found := pattern.match(content):
                        marks[name].append(Mark(line, found.groups("")))
        return cls(text, marks, 0, len(text.lines))

    def all(self, name: str) -> list[Mark]:
        marks = self.marks[name]
        first, last = (bisect.bisect_left(marks, end, key=lambda mark: mark.line) for end in (self.start, self.stop))
        return marks[first:last]

    def first(self, name: str) -> Mark | None:
        return next(iter(self.all(name)), None)

    def last(self, name: str) -> Mark | None:
        return next(reversed(self.all(name)), None)

    def number(self, name: str) -> float | None:
        """The number that the last mark of this name captured."""
        mark = self.last(name)
        return None if mark is None else self.text.floats(mark.line, [mark.values[0]], "this line")[0]

    def since(self, line: int) -> "Span":
        return replace(self, start=max(line, self.start))

    def until(self, line: int) -> "Span":
        return replace(self, stop=min(line, self.stop))

    def split(self, name: str) -> list["Span"]:
        """Split the span at each mark of this name. The first part is what precedes the first mark."""
        edges = [self.start, *(mark.line for mark in self.all(name)), self.stop]
        return [replace(self, start=start, stop=stop) for start, stop in itertools.pairwise(edges)]

    def without(self, gaps: list["Span"]) -> "Span":
        """The same span, without the marks that lie in `gaps`."""
        marks = {}
        for name in self.marks:
            excluded = {mark for gap in gaps for mark in gap.all(name)}
            marks[name] = [mark for mark in self.all(name) if mark not in excluded]
        return replace(self, marks=marks)
