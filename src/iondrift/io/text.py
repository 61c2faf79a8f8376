"""A text file as numbered lines, with the parsing of numbers that every reader shares."""

import math
import re
from dataclasses import dataclass
from pathlib import Path

from iondrift.core.decoding import read_text
from iondrift.core.errors import InputError
from iondrift.io.limits import check_size
from iondrift.model.ion import MAX_ATOMS

_FORTRAN_EXPONENT = re.compile(r"(?<=[\d.])[dD](?=[+-]?\d)")
_DECIMAL_COMMA = re.compile(r"^([+-]?\d*),(\d+([eE][+-]?\d+)?)$")


class LineError(InputError):
    """An input error whose message already names its file."""


def to_float(word: str) -> float:
    """Parse a number, allowing a decimal comma or a Fortran D exponent. NaN if it is not a number."""
    try:
        return math.nan if "_" in word else float(word)
    except ValueError:
        try:
            return float(_DECIMAL_COMMA.sub(r"\1.\2", _FORTRAN_EXPONENT.sub("e", word)))
        except ValueError:
            return math.nan


def quoted(text: str) -> str:
    """A short piece of a user's file, safe to show in a message."""
    text = text.strip()
    return repr(text if len(text) <= 40 else text[:37] + "...")


@dataclass(frozen=True)
class Text:
    """A file's path and lines. Lines are indexed from 0 here, and shown to users from 1."""

    path: Path
    lines: list[str]

    @classmethod
    def read(cls, path: Path) -> "Text":
        content = read_text(path).text
        check_size(path, content)
        content = content.rstrip()
        return cls(path, content.split("\n"))

    def error(self, line: int | None, message: str) -> LineError:
        location = self.path if line is None else f"{self.path}, line {line + 1}"
        return LineError(f"{location}: {message}")

    def next_filled(self, line: int) -> int:
        """The first line from `line` on that is not blank, or the number of lines."""
        while line < len(self.lines) and not self.lines[line].strip():
            line += 1
        return line

    def words(self, line: int, expected: str) -> list[str]:
        """Split a line at white space. `expected` describes it, for the error if the file ends before it."""
        if line >= len(self.lines):
            raise self.error(len(self.lines) - 1, f"the file ends before {expected}. It may be cut short.")
        return self.lines[line].split()

    def floats(self, line: int, words: list[str], what: str) -> list[float]:
        """Parse a line's words as finite numbers. `what` describes them in the error message."""
        values = [to_float(word) for word in words]
        if not math.isfinite(sum(values)):
            not_finite = [word for word in words if not math.isfinite(to_float(word))]
            bad = not_finite[0] if not_finite else words[0]  # the sum alone may overflow
            raise self.error(line, f"{quoted(bad)} is not a finite number, in {what}. Correct it.")
        return values

    def count(self, line: int, what: str) -> int:
        """Read the positive integer that starts a line."""
        words = self.words(line, what)
        value = to_float(words[0].rstrip(",;")) if words else math.nan
        if not 0 < value < math.inf or value % 1:
            found = quoted(self.lines[line])
            raise self.error(line, f"expected {what}, but found {found}. Check the file's format.")
        if value > MAX_ATOMS:
            raise self.error(line, f"{what} is above the limit of {MAX_ATOMS:,}. Correct it, or use a coarser model.")
        return int(value)
