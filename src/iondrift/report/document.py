"""Everything that one command produced, in the shape of its JSON."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from iondrift import __version__
from iondrift.transport.results import plain

SCHEMA = 1


class Failure(NamedTuple):
    name: str
    error: str


@dataclass
class Report:
    command: str
    settings: dict[str, Any]
    results: list[Any] = field(default_factory=list)  # JSON objects, or results that have `to_dict`
    failures: list[Failure] = field(default_factory=list)
    extras: dict[str, Any] = field(default_factory=dict)  # findings about the results together

    def all_settings(self, results: list[dict[str, Any]]) -> dict[str, Any]:
        """The flags, with the defaults that the results filled in. Where those differ, each result has its own."""
        settings = {"command": self.command} | {name: plain(value) for name, value in self.settings.items()}
        used = [result["settings"] for result in results if "settings" in result]
        for name in dict.fromkeys(name for one in used for name in one):
            values = [one[name] for one in used if name in one]
            if all(value == values[0] for value in values):
                settings[name] = values[0]
        return settings

    def to_dict(self) -> dict[str, Any]:
        results = [result if isinstance(result, dict) else result.to_dict() for result in self.results]
        return {
            "schema": SCHEMA,
            "version": __version__,
            "settings": self.all_settings(results),
            "results": results,
            **{name: plain(value) for name, value in self.extras.items()},
            "failures": [failure._asdict() for failure in self.failures],
        }
