"""Everything that one call produced, in the shape of its JSON."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NotRequired, TypedDict, cast

from iondrift.batch.jobs import Failure
from iondrift.core.errors import unique
from iondrift.core.records import JsonObject, plain
from iondrift.core.version import VERSION
from iondrift.io.tables.accounts import Account, TableSummary, current_accounts
from iondrift.report.spelling import Speller

SCHEMA = 1
_NAME_FILES = ("gas", "forcefield", "radii")


class Document(TypedDict):
    """A JSON report. The keys of the settings and of the results vary with the command: see docs/formats.md."""

    schema: int
    version: str
    settings: JsonObject
    results: Sequence[JsonObject]
    separation: NotRequired[JsonObject]
    calibration: NotRequired[JsonObject]
    ranking: NotRequired[JsonObject]  # against the last measurement
    rankings: NotRequired[list[JsonObject]]  # against each, where there are several
    resolution: NotRequired[JsonObject]
    assignment: NotRequired[JsonObject]
    measured: NotRequired[list[JsonObject]]  # charge states
    spectrum: NotRequired[JsonObject]
    map: NotRequired[JsonObject]  # of a run's intensity
    tables: NotRequired[list[TableSummary]]
    warnings: list[str]  # about the run as a whole
    failures: list[dict[str, str]]


def _respelled(result: JsonObject, spell: Speller) -> JsonObject:
    return result | {"warnings": list(map(spell, result["warnings"]))} if result["warnings"] else result


class _RespelledStore(Sequence[JsonObject]):
    """A lazy view of stored results, whose warnings name settings as an interface spells them."""

    def __init__(self, rows: Sequence[JsonObject], spell: Speller) -> None:
        self._rows = rows
        self._spell = spell

    def __len__(self) -> int:
        return len(self._rows)

    def __iter__(self) -> Iterator[JsonObject]:
        return (_respelled(row, self._spell) for row in self._rows)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return [_respelled(row, self._spell) for row in self._rows[index]]
        return _respelled(self._rows[index], self._spell)


@dataclass
class Report:
    """The settings, results, failures and warnings of one call."""

    command: str
    settings: JsonObject
    results: Sequence[JsonObject] = ()  # a batch's stay on the disk
    failures: list[Failure] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)  # warnings about the run as a whole
    extras: dict[str, object] = field(default_factory=dict)  # findings about the results together
    tables: list[Account] = field(default_factory=current_accounts)  # those that the call reads

    def _all_settings(self) -> JsonObject:
        """The settings given, with the defaults that the results filled in.

        One that differs between results is not filled in here: each result has its own.
        """
        used: JsonObject = {}
        differing = set()
        for result in self.results:
            for name, value in result.get("settings", {}).items():
                if used.setdefault(name, value) != value:
                    differing.add(name)
        given = plain(self.settings)
        # Results name a settings file by its title, and list a mixture's force fields. Neither can be given back.
        differing.update(name for name in _NAME_FILES if given.get(name) or ", " in str(used.get(name)))
        shared = {name: value for name, value in used.items() if name not in differing}
        return {"command": self.command} | given | shared

    def document(self, spell: Speller | None = None) -> Document:
        """The report as its JSON. With `spell`, messages name settings as flags or as a form's labels."""
        extras = plain(self.extras)
        heading = {"schema": SCHEMA, "version": VERSION, "settings": self._all_settings(), "results": self.results}
        if self.tables:
            extras["tables"] = [account.summary() for account in self.tables]
        of_tables = (warning for account in self.tables for warning in account.warnings)
        ending = {
            "warnings": list(unique([*self.warnings, *of_tables])),
            "failures": [{"name": failure.name, "error": failure.error} for failure in self.failures],
        }
        document = cast(Document, heading | extras | ending)
        return respelled(document, spell) if spell else document


def respelled(document: Document, spell: Speller) -> Document:
    """The document with the settings in its messages named as an interface spells them."""
    whole: JsonObject = dict(document)
    results = document["results"]
    if isinstance(results, list):
        whole["results"] = [_respelled(result, spell) for result in results]
    else:
        whole["results"] = _RespelledStore(results, spell)
    for name in whole.keys() & {"calibration", "ranking", "resolution"}:
        whole[name] = _respelled(whole[name], spell)
    if "rankings" in whole:
        whole["rankings"] = [_respelled(ranking, spell) for ranking in whole["rankings"]]
    if "resolution" in whole:
        whole["resolution"] = whole["resolution"] | {"verdict": spell(whole["resolution"]["verdict"])}
    whole["warnings"] = list(map(spell, document["warnings"]))
    whole["failures"] = [failure | {"error": spell(failure["error"])} for failure in document["failures"]]
    return cast(Document, whole)


def rankings_of(document: Document) -> list[JsonObject]:
    """The ranking against each measurement."""
    return document.get("rankings") or ([document["ranking"]] if "ranking" in document else [])
