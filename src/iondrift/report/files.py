"""A report as a JSON, CSV or Excel file."""

import codecs
import functools
import itertools
import json
import re
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, BinaryIO

from iondrift.core.errors import unique, unknown
from iondrift.core.records import SignedNumber
from iondrift.io.atomic import writing
from iondrift.report.characters import Verbatim, starts_as_formula
from iondrift.report.document import Document
from iondrift.report.excel import write_xlsx
from iondrift.report.libraries import skyline_rows, write_msp
from iondrift.report.rows import grid

_MOST_INDENTED = 2000  # indenting is slow, and nobody reads more by eye
_NEEDS_QUOTES = re.compile('[",\r\n]')
_BLOCK_BYTES = 1 << 20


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


def _quoted(text: str) -> str:
    return '"{}"'.format(text.replace('"', '""')) if _NEEDS_QUOTES.search(text) else text


@functools.lru_cache(maxsize=256)
def _csv_text(text: str) -> str:
    return _quoted(f"'{text}" if starts_as_formula(text) else text)


def _csv_cell(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, SignedNumber | Verbatim):
        return _quoted(value)
    return _csv_text(str(value)) if isinstance(value, str | list | dict) else str(value)


def _csv_column(values: tuple[Any, ...]) -> Iterable[str]:
    import orjson

    kinds = set(map(type, values))
    if kinds == {float}:  # the same digits as repr gives, ten times sooner
        return orjson.dumps(values)[1:-1].decode().split(",")
    if kinds == {int}:
        return map(repr, values)
    return map(_csv_text if kinds == {str} else _csv_cell, values)


def _prepend(head: bytes, file: BinaryIO) -> None:
    """Put bytes at the start of an open file, and move the rest along a block at a time."""
    file.seek(0)
    while block := file.read(_BLOCK_BYTES):
        moved = head + block
        file.seek(-len(block), 1)
        file.write(moved[: len(block)])
        head = moved[len(block) :]
    file.write(head)


def write_rows(rows: Iterator[list[Any]], path: Path, *, for_excel: bool = True) -> None:
    """Write rows as CSV, in UTF-8.

    Excel on Windows reads that rightly only after a byte-order mark. Some other readers take the mark for a part of the
    first heading, so a file that is all ASCII goes without.

    It formats a column at a time, because the csv module spends most of a long table searching numbers for quotes.
    """
    may_need_mark = for_excel
    with path.open("w+b") as file:
        while chunk := list(itertools.islice(rows, 200)):
            columns = map(_csv_column, zip(*chunk, strict=True))
            text = "\r\n".join(map(",".join, zip(*columns, strict=True))) + "\r\n"
            if may_need_mark and not text.isascii():
                _prepend(codecs.BOM_UTF8, file)
                may_need_mark = False
            file.write(text.encode(errors="replace"))


def _write_json(document: Document, path: Path) -> None:
    with path.open("w", encoding="utf-8") as file:
        file.writelines(json_parts(document))


def _write_html(document: Document, path: Path) -> None:
    from iondrift.report.page import page_of

    path.write_text(page_of(document), encoding="utf-8", errors="replace")


def _write_skyline(document: Document, path: Path) -> list[str]:
    warnings: list[str] = []
    write_rows(skyline_rows(document, warnings), path, for_excel=False)
    return warnings


# Each may return warnings about its file.
WRITERS: dict[str, Callable[[Document, Path], list[str] | None]] = {
    ".csv": lambda document, path: write_rows(grid(document), path),
    ".json": _write_json,
    ".xlsx": write_xlsx,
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


def write(document: Document, path: Path, format: str | None = None) -> list[str]:
    """Write a report or a library. Returns any warnings about how another program will read it."""
    writer = _write_skyline if format == "skyline" else WRITERS[path.suffix.lower()]
    with writing(path) as temporary:
        return list(unique(writer(document, temporary) or ()))
