"""What a heading means: the quantity that it names, and its unit."""

import functools
import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from iondrift.io.text import quoted

_BRACKET = re.compile(r"\s*[(\[]")  # which opens a heading's unit
_MAX_LISTED = 25
MODIFICATION = "a modification"
_DECISIVE = {
    "a CCS": r"ccs|cross ?section|omega|ω",
    MODIFICATION: r"\b(var|fixed|static)?(mods?|ptms?)\b|modifi(ed|cation)|proforma|^[nc] term(inus|inal)?$|label type"
    r"|^(oxidation|phospho(rylation)?|acetyl(ation)?|carbamidomethyl|deamidat(ed|ion))\b",
    "a charge": r"(?<!to )\bcharges?\b|^z\b",
    "a polarity": r"polarity|\b(ion|ioni[sz]ation|esi|scan) mode\b|^mode$",
    "an adduct": r"adduct",
    "a dead time": r"dead|\bdelay\b|time offset",
}
_ABOUT_A_VALUE = re.compile(
    r"\b(err|error|sd|rsd|std|stdev|dev|deviation|delta|diff|tolerance|score|percent|source|low|high|date|ids?|number|name)\b|δ"
)


@functools.lru_cache(maxsize=4096)
def plain_key(text: str) -> str:
    """A heading or a unit with nothing but its letters and digits, in lower case."""
    text = unicodedata.normalize("NFKD", text).lower().replace("μ", "u").replace("1/", "inverse")
    text = re.sub(r"(a\?|\?2|\?\?)(?=[)\]]|$)", "a2", text).replace("?s", "us")  # a code page that lacks Å, ² or µ
    return re.sub(r"[^a-z0-9%]", "", text.replace("α", "alpha").replace("ω", "ccs").replace("Ω", "ccs"))


def name_and_unit(heading: str) -> tuple[str, str]:
    """The parts before and within a heading's brackets."""
    name, *bracketed = _BRACKET.split(heading, maxsplit=1)
    return name, "".join(bracketed).strip(" )]")


def looks_like(heading: str) -> str:
    """Which of the things that change a result a heading may name, such as "a charge". Empty if none."""
    words = re.sub(r"(?<=[a-z])(?=[A-Z])|[\W_]+", " ", re.sub(r"(?i)m[/ _.]z", "mz", heading)).lower()
    if _ABOUT_A_VALUE.search(words):
        return ""
    return next((kind for kind, pattern in _DECISIVE.items() if re.search(pattern, words)), "")


def listed(headings: Iterable[str], most: int = _MAX_LISTED) -> str:
    """Format headings as a quoted list for a message, shortened if it is long."""
    shown = [quoted(heading) for heading in headings if heading]
    if len(shown) > most:
        return f"{', '.join(shown[:most])} and {len(shown) - most} more"
    return ", ".join(shown)


class HeadingMatch(NamedTuple):
    """How well a heading matches a quantity, and the unit that it names."""

    rank: int  # of several headings for one quantity, the lowest is read
    unit: str


@dataclass(frozen=True)
class Quantity:
    """A quantity to look for among a table's columns. `units` maps each unit to its factor, or (factor, offset)."""

    title: str  # as an example heading
    names: tuple[str, ...]  # as `plain_key` gives them
    units: Mapping[str, float | tuple[float, float]] = field(default_factory=dict)
    assumed: str | None = None  # the unit that a bare heading is taken to have, with a warning
    low: float = -np.inf  # values must lie above this
    sign_last: bool = False  # whether 2+ is a way to write +2
    other_names: tuple[str, ...] = ()  # read only where no heading has one of `names`, the earliest first

    @property
    def role(self) -> str:
        """The name by which users assign a column to this quantity in `columns=`."""
        return name_and_unit(self.title)[0].replace(" ", "-")

    def title_in(self, unit: str) -> str:
        """The title, but with the unit that a column has if that is another."""
        name, usual = name_and_unit(self.title)
        is_usual = not unit or self.units.get(unit) == self.units.get(plain_key(usual))
        return self.title if is_usual else f"{name} ({unit})"

    @functools.cached_property
    def _ranks(self) -> dict[str, int]:
        """The rank of each name, ordered with the longest name first."""
        ranks = {name: rank for rank, name in enumerate(self.other_names, start=1)} | dict.fromkeys(self.names, 0)
        return {name: ranks[name] for name in sorted(ranks, key=len, reverse=True)}

    def match(self, heading: str) -> HeadingMatch | None:
        """Match a heading against this quantity's names and units. None if it names something else."""
        other_meaning = "t" if "kelvin" in self.units else "T"  # T is a temperature and t a time
        if heading == other_meaning:
            return None
        key = plain_key(heading)
        for name, rank in self._ranks.items():
            if not key.startswith(name):
                continue
            rest = key.removeprefix(name)
            if not rest or rest in self.units:
                return HeadingMatch(rank, rest)
            if rest.startswith("in") and rest[2:] in self.units:  # as in "temperature in K"
                return HeadingMatch(rank, rest[2:])
        return None

    def unit_in(self, heading: str) -> str | None:
        """The unit that a heading for this quantity names, "" for none, and None for another heading."""
        found = self.match(heading)
        return found.unit if found else None

    def convert(self, values: Any, unit: str) -> Any:
        """Convert values from `unit` to the base unit."""
        rule = self.units[unit]
        factor, offset = rule if isinstance(rule, tuple) else (rule, 0)
        return values * factor + offset
