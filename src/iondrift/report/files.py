"""A report as a JSON, CSV or Excel file."""

import functools
import itertools
import json
import re
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

from iondrift.core.errors import InputError, unknown
from iondrift.core.records import SignedNumber
from iondrift.io.atomic import writing
from iondrift.report.document import Document
from iondrift.report.layout import calibration_terms
from iondrift.report.libraries import skyline_rows, write_msp
from iondrift.report.rows import grid

_EXCEL_ROWS = 1_048_575
_MOST_INDENTED = 2000  # indenting is slow, and nobody reads more by eye
_NEEDS_QUOTES = re.compile('[",\r\n]')
_CONTROL = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff]")


def json_parts(document: Document) -> Iterator[str]:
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
        for index, result in enumerate(document["results"]):
            indented = short and len(result.get("points", ())) < _MOST_INDENTED
            yield ("," if index else "") + "\n    " + text(result, 2, indented)
        yield "\n  ]"
    yield "\n}\n"


@functools.lru_cache(maxsize=256)
def _csv_text(text: str) -> str:
    if text.lstrip(" ").startswith(("=", "+", "-", "@", "\t", "\r")):  # a spreadsheet would run it as a formula
        text = f"'{text}"
    return '"{}"'.format(text.replace('"', '""')) if _NEEDS_QUOTES.search(text) else text


def _csv_cell(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, SignedNumber):
        return value
    return _csv_text(str(value)) if isinstance(value, str | list | dict) else str(value)


def _csv_column(values: tuple[Any, ...]) -> Iterable[str]:
    import orjson

    kinds = set(map(type, values))
    if kinds == {float}:  # the same digits as repr gives, ten times sooner
        return orjson.dumps(values)[1:-1].decode().split(",")
    if kinds == {int}:
        return map(repr, values)
    return map(_csv_text if kinds == {str} else _csv_cell, values)


def write_rows(rows: Iterator[list[Any]], path: Path) -> None:
    """Write rows as CSV.

    It formats a column at a time, because the csv module spends most of a long table searching numbers for quotes.
    """
    with path.open("w", newline="", encoding="utf-8", errors="replace") as file:
        while chunk := list(itertools.islice(rows, 200)):
            columns = map(_csv_column, zip(*chunk, strict=True))
            file.write("\r\n".join(map(",".join, zip(*columns, strict=True))) + "\r\n")


def _fit_sheets(document: Document) -> list[tuple[str, list[list[Any]]]]:
    """The extra Excel sheets for a fit, a calibration, a ranking or a resolution, each with its name."""
    sheets = {}
    if document["settings"]["command"] == "fit":
        sheets["parameters"] = document["results"][0]["parameters"]
    if ranking := document.get("ranking"):
        sheets["ranking"] = ranking["candidates"]
    if resolution := document.get("resolution"):
        sheets["resolution"] = resolution["pairs"]
    if calibration := document.get("calibration"):
        sheets["parameters"] = calibration_terms(calibration)
        sheets["calibrants"] = calibration["residuals"]
    return [(name, [list(rows[0]), *(list(row.values()) for row in rows)]) for name, rows in sheets.items()]


def _write_xlsx(document: Document, path: Path) -> None:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    def cell(sheet: Any, value: Any) -> Any:
        if not isinstance(value, str | list | dict):
            return value
        text = WriteOnlyCell(sheet, _CONTROL.sub("?", value if isinstance(value, str) else json.dumps(value)))
        text.data_type = "s"  # never a formula
        return text

    settings = [["version", document["version"]], *map(list, document["settings"].items())]
    rows_of_results = sum(len(result.get("points", ())) or 1 for result in document["results"])
    if rows_of_results + len(document["failures"]) > _EXCEL_ROWS:
        raise InputError(f"Excel takes at most {_EXCEL_ROWS:,} rows. Write a .csv file.")
    book = Workbook(write_only=True)
    for name, rows in (("results", grid(document)), *_fit_sheets(document), ("settings", settings)):
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append([cell(sheet, value) for value in row])
    book.save(path)


def _write_json(document: Document, path: Path) -> None:
    with path.open("w", encoding="utf-8") as file:
        file.writelines(json_parts(document))


def _write_html(document: Document, path: Path) -> None:
    from iondrift.report.page import page_of

    path.write_text(page_of(document), encoding="utf-8", errors="replace")


WRITERS: dict[str, Callable[[Document, Path], None]] = {
    ".csv": lambda document, path: write_rows(grid(document), path),
    ".json": _write_json,
    ".xlsx": _write_xlsx,
    ".html": _write_html,
    ".msp": write_msp,
}
_FORMATS = {"skyline": ".csv", "msp": ".msp"}


def suffixes_for(format: str | None) -> list[str]:
    """The file suffixes that an output format allows."""
    if format is None:
        return list(WRITERS)
    if format not in _FORMATS:
        raise unknown("format", format, _FORMATS)
    return [_FORMATS[format]]


def write(document: Document, path: Path, format: str | None = None) -> None:
    with writing(path) as temporary:
        if format == "skyline":
            write_rows(skyline_rows(document), temporary)
        else:
            WRITERS[path.suffix.lower()](document, temporary)
