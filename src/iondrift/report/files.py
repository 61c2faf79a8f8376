"""A report as a JSON, CSV or Excel file."""

import functools
import itertools
import json
import re
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

from iondrift.core.errors import InputError
from iondrift.io.atomic import writing

_EXCEL_ROWS = 1_048_575
_MOST_INDENTED = 2000  # indenting is slow, and nobody reads more by eye
_NESTED = frozenset((list, dict))
_NEEDS_QUOTES = re.compile('[",\r\n]')
_CONTROL = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff]")


def json_parts(document: dict[str, Any]) -> Iterator[str]:
    """The text of the JSON, one result at a time."""

    def text(value: Any, depth: int, indented: bool = True) -> str:
        return json.dumps(value, indent=2 if indented else None, allow_nan=False).replace("\n", "\n" + "  " * depth)

    short = len(document["results"]) < _MOST_INDENTED
    for place, (key, value) in enumerate(document.items()):
        yield f'{"," if place else "{"}\n  "{key}": '
        if key != "results":
            yield text(value, 1)
            continue
        yield "["
        for index, result in enumerate(value):
            yield (
                "," * bool(index) + "\n    " + text(result, 2, short and len(result.get("points", ())) < _MOST_INDENTED)
            )
        yield "\n  ]"
    yield "\n}\n"


def _flat_rows(document: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """A row for each point, or for each result that has none, then one for each failure."""
    for result in document["results"]:
        notes = {"warnings": " ".join(result.get("warnings", ()))}
        if _NESTED.isdisjoint(map(type, (shared := result | notes).values())):  # a long table's rows are flat already
            yield shared
            continue
        shared = {key: value for key, value in result.items() if type(value) not in _NESTED}
        shared |= {key: value for key, value in result.get("settings", {}).items() if key not in shared}
        if integrals := result.get("integrals"):
            shared |= {key: value for key, value in integrals.items() if key != "omega"}
            for one in integrals["omega"]:
                shared |= {f"omega_{one['l']}{one['s']}{unit}": one[f"omega{unit}"] for unit in ("_A2", "_error_A2")}
        for term in result.get("series", ()):
            if term["power"]:
                shared |= {f"alpha{term['power']}": term["value"], f"alpha{term['power']}_error": term["error"]}
        if drag := result.get("drag"):
            shared |= {key: value for key, value in drag.items() if key.startswith("happel")}
            for unit in ("_A2", "_error_A2"):
                shared |= {f"principal_{i + 1}{unit}": value for i, value in enumerate(drag[f"principal{unit}"])}
        if "field_Td" in (points := result.get("points") or [{}])[0]:  # whose own K0 takes the plain heading
            shared |= {f"zero_field_{key}": value for key, value in shared.items() if key.startswith("k0_")}
        measured = {point["sv_V"]: point["cv_V"] for point in result.get("measured", ())}
        for point in points:
            yield shared | point | ({"measured_cv_V": measured.get(point["sv_V"])} if measured else {}) | notes
    yield from document["failures"]


def _grid(document: dict[str, Any]) -> Iterator[list[Any]]:
    """The headings, then the rows. A result's points all have the same keys."""
    results = document["results"]
    if results and "settings" not in results[0]:  # a long table, whose rows are all alike
        results = results[:1]
    firsts = (one | {"points": one["points"][:1]} if "points" in one else one for one in results)
    keys: dict[str, Any] = {}
    for row in _flat_rows(document | {"results": firsts}):
        keys |= row
    yield list(keys)
    yield from (list(map(row.get, keys)) for row in _flat_rows(document))


@functools.lru_cache(maxsize=256)
def _csv_text(text: str) -> str:
    if text.lstrip(" ").startswith(("=", "+", "-", "@", "\t", "\r")):  # a spreadsheet would run it as a formula
        text = f"'{text}"
    return '"{}"'.format(text.replace('"', '""')) if _NEEDS_QUOTES.search(text) else text


def _csv_cell(value: Any) -> str:
    return "" if value is None else _csv_text(str(value)) if isinstance(value, str | list | dict) else str(value)


def _csv_column(values: tuple[Any, ...]) -> Iterable[str]:
    import orjson

    kinds = set(map(type, values))
    if kinds == {float}:  # the same digits as repr gives, ten times sooner
        return orjson.dumps(values)[1:-1].decode().split(",")
    return map(_csv_text if kinds == {str} else repr if kinds == {int} else _csv_cell, values)


def _write_csv(document: dict[str, Any], path: Path) -> None:
    """A column at a time, because the csv module spends most of a long table searching numbers for quotes."""
    rows = _grid(document)
    with path.open("w", newline="", encoding="utf-8", errors="replace") as file:
        while stretch := list(itertools.islice(rows, 200)):
            columns = map(_csv_column, zip(*stretch, strict=True))
            file.write("\r\n".join(map(",".join, zip(*columns, strict=True))) + "\r\n")


def _fit_sheets(document: dict[str, Any]) -> list[tuple[str, list[list[Any]]]]:
    sheets = (
        {"parameters": document["results"][0]["parameters"]} if document["settings"].get("command") == "fit" else {}
    )
    if made := document.get("calibration"):
        terms = made["parameters"].items()
        sheets["parameters"] = [
            {"term": name, "value": v, "error": made["parameter_errors"][name]} for name, v in terms
        ]
        sheets["calibrants"] = made["residuals"]
    return [(name, [list(rows[0]), *(list(row.values()) for row in rows)]) for name, rows in sheets.items()]


def _write_xlsx(document: dict[str, Any], path: Path) -> None:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    def cell(sheet: Any, value: Any) -> Any:
        if not isinstance(value, str | list | dict):
            return value
        text = WriteOnlyCell(sheet, _CONTROL.sub("?", value if isinstance(value, str) else json.dumps(value)))
        text.data_type = "s"  # never a formula
        return text

    settings = [["version", document["version"]], *map(list, document["settings"].items())]
    if (
        sum(len(result.get("points", ())) or 1 for result in document["results"]) + len(document["failures"])
        > _EXCEL_ROWS
    ):
        raise InputError(f"Excel takes at most {_EXCEL_ROWS:,} rows. Write a .csv file.")
    book = Workbook(write_only=True)
    for name, rows in (("results", _grid(document)), *_fit_sheets(document), ("settings", settings)):
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append([cell(sheet, value) for value in row])
    book.save(path)


def _write_json(document: dict[str, Any], path: Path) -> None:
    with path.open("w", encoding="utf-8") as file:
        file.writelines(json_parts(document))


def _write_html(document: dict[str, Any], path: Path) -> None:
    from iondrift.report.page import page_of

    path.write_text(page_of(document), encoding="utf-8", errors="replace")


WRITERS: dict[str, Callable[[dict[str, Any], Path], None]] = {
    ".csv": _write_csv,
    ".json": _write_json,
    ".xlsx": _write_xlsx,
    ".html": _write_html,
}


def write(document: dict[str, Any], path: Path) -> None:
    with writing(path) as temporary:
        WRITERS[path.suffix.lower()](document, temporary)
