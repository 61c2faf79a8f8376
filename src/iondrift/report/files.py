"""A report as a JSON, CSV or Excel file."""

import csv
import json
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from iondrift.io.atomic import writing
from iondrift.model.errors import InputError

_EXCEL_ROWS = 1_048_575
_CONTROL = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff]")


def to_json(document: dict[str, Any]) -> str:
    # Indenting is slow, and nobody reads so long a file by eye.
    size = sum(1 + len(result.get("points", ())) for result in document["results"])
    return json.dumps(document, indent=2 if size < 20_000 else None, allow_nan=False)


def _flat_rows(document: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """A row for each point, or for each result that has none, then one for each failure."""
    for result in document["results"]:
        shared = {key: value for key, value in result.items() if not isinstance(value, list | dict)}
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
        notes = {"warnings": " ".join(result.get("warnings", ()))}
        for point in result.get("points") or [{}]:
            yield shared | point | notes
    yield from document["failures"]


def _grid(document: dict[str, Any]) -> list[list[Any]]:
    rows = list(_flat_rows(document))
    keys = list(dict.fromkeys(key for row in rows for key in row))
    return [keys, *([row.get(key) for key in keys] for row in rows)]


def _write_csv(document: dict[str, Any], path: Path) -> None:
    def guarded(value: Any) -> Any:
        """A spreadsheet would run text that starts like a formula."""
        return f"'{value}" if isinstance(value, str) and value.lstrip(" ")[:1] in tuple("=+-@\t\r") else value

    with path.open("w", newline="", encoding="utf-8", errors="replace") as file:
        csv.writer(file).writerows([guarded(value) for value in row] for row in _grid(document))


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
    if len(results := _grid(document)) > _EXCEL_ROWS:
        raise InputError(f"Excel takes at most {_EXCEL_ROWS:,} rows. Write a .csv file.")
    book = Workbook(write_only=True)
    for name, rows in (("results", results), ("settings", settings)):
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append([cell(sheet, value) for value in row])
    book.save(path)


def _write_json(document: dict[str, Any], path: Path) -> None:
    path.write_text(to_json(document) + "\n", encoding="utf-8")


WRITERS: dict[str, Callable[[dict[str, Any], Path], None]] = {
    ".csv": _write_csv,
    ".json": _write_json,
    ".xlsx": _write_xlsx,
}


def write(document: dict[str, Any], path: Path) -> None:
    with writing(path) as temporary:
        WRITERS[path.suffix.lower()](document, temporary)
