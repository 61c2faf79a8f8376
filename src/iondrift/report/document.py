"""Everything that one command produced, in the shape of its JSON."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from types import SimpleNamespace
from typing import Any

import numpy as np

from iondrift.batch.jobs import Failure
from iondrift.core.records import plain
from iondrift.core.version import VERSION

SCHEMA = 1

_MOST_WARNINGS, _MOST_COMPARED = 40, 40


@dataclass
class Report:
    command: str
    settings: dict[str, Any]
    results: Sequence[Any] = ()  # JSON objects, or results that have `to_dict`. A batch's stay on the disk.
    failures: list[Failure] = field(default_factory=list)
    extras: dict[str, Any] = field(default_factory=dict)  # findings about the results together

    def _plain_results(self) -> Sequence[dict[str, Any]]:
        if self.results and not isinstance(self.results[0], dict):
            return [result.to_dict() for result in self.results]
        return self.results

    def curves_to_compare(self, each_ion: int = 1) -> list[Any]:
        """The columns of each ion's first curve, if there are several ions but not a whole library."""
        if not 1 < len(self.results) / each_ion <= _MOST_COMPARED:
            return []
        tables = [result["points"] for result in self._plain_results()[::each_ion]]
        return [SimpleNamespace(**{key: np.array([p[key] for p in rows]) for key in rows[0]}) for rows in tables]

    def _all_settings(self, results: Iterable[dict[str, Any]]) -> dict[str, Any]:
        """The flags, with the defaults that the results filled in. Where those differ, each result has its own."""
        used: dict[str, Any] = {}
        differing = set()
        for result in results:
            differing |= {
                name for name, value in result.get("settings", {}).items() if used.setdefault(name, value) != value
            }
        given = plain(self.settings)
        # Results name a settings file by its title, and list a mixture's force fields. Neither can be given back.
        differing |= {name for name in ("gas", "forcefield", "radii") if given.get(name) or ", " in str(used.get(name))}
        return (
            {"command": self.command} | given | {name: value for name, value in used.items() if name not in differing}
        )

    def to_dict(self) -> dict[str, Any]:
        results = self._plain_results()
        return {
            "schema": SCHEMA,
            "version": VERSION,
            "settings": self._all_settings(results),
            "results": results,
            **plain(self.extras),
            "failures": [failure._asdict() for failure in self.failures],
        }


def grouped_warnings(results: Iterable[dict[str, Any]]) -> list[str]:
    """Each warning once, with the first few ions that it is about."""
    names: dict[str, list[str]] = {}
    counts: dict[str, int] = {}
    unlisted = 0
    for result in results:
        for note in result["warnings"]:
            if note not in names and len(names) >= _MOST_WARNINGS:
                unlisted += 1
            elif result["name"] not in (first := names.setdefault(note, [])):
                first += [result["name"]] * (len(first) < 3)
                counts[note] = counts.get(note, 0) + 1
    lines = [
        f"{', '.join(first)}{f' and {counts[note] - 3:,} more' * (counts[note] > 3)}: {note}"
        for note, first in names.items()
    ]
    return lines + [f"There are {unlisted:,} more. The JSON and CSV have them all."] * bool(unlisted)
