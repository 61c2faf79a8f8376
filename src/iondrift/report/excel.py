"""A report as an Excel workbook."""

import contextlib
import errno
import io
import json
import os
import zipfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any, TypeAlias

from iondrift.core.errors import InputError
from iondrift.report.characters import without_controls
from iondrift.report.document import Document, rankings_of
from iondrift.report.layouts.readings import calibration_terms
from iondrift.report.rows import grid

_MOST_ROWS = 1_048_575
_SHEET_END = b"</worksheet>"

_Sheet: TypeAlias = tuple[str, Iterable[list[Any]]]  # its name and its rows


def _fit_sheets(document: Document) -> list[_Sheet]:
    """The extra sheets for a fit, a calibration, a spectrum, or a comparison of the ions."""
    sheets = {}
    if document["settings"]["command"] == "fit":
        sheets["parameters"] = document["results"][0]["parameters"]
    rankings = rankings_of(document)
    for place, ranking in enumerate(rankings, start=1):
        title = "ranking" if len(rankings) == 1 else f"ranking {place}, {ranking['measured_A2']:g} A2"
        sheets[title] = ranking["candidates"]
    if resolution := document.get("resolution"):
        sheets["resolution"] = resolution["pairs"]
    if separation := document.get("separation"):
        sheets["separation"] = [{key: pair[key] for key in pair if key != "pairs"} for pair in separation["pairs"]]
    if spectrum := document.get("spectrum"):
        points = zip(spectrum["total"]["readings"], spectrum["total"]["intensity"], strict=True)
        sheets["trace"] = [{spectrum["reading"]: reading, "intensity": intensity} for reading, intensity in points]
        sheets |= {"resolution": spectrum["pairs"]} if spectrum["pairs"] else {}
    if calibration := document.get("calibration"):
        sheets["parameters"] = calibration_terms(calibration)
        sheets["calibrants"] = calibration["residuals"]
    return [(name, [list(rows[0]), *(list(row.values()) for row in rows)]) for name, rows in sheets.items()]


def _abandon(sheet: Any) -> None:
    """Close an unfinished sheet's streams. Left to the garbage collector, each would print a traceback."""
    for name in ("_rows", "_writer"):
        with contextlib.suppress(Exception):
            getattr(sheet, name).close()


def _check_whole(workbook: io.BytesIO) -> None:
    """Refuse a sheet that is cut short. lxml does not report a failure to write the last bytes of one."""
    with zipfile.ZipFile(workbook) as archive:
        for member in archive.infolist():
            if not member.filename.startswith("xl/worksheets/sheet"):
                continue
            with archive.open(member) as sheet:
                sheet.seek(max(member.file_size - len(_SHEET_END), 0))
                if sheet.read() != _SHEET_END:
                    raise OSError(errno.ENOSPC, "No space left for temporary files")


def _workbook(sheets: Iterable[_Sheet]) -> io.BytesIO:
    """The bytes of an .xlsx file. openpyxl keeps each sheet in a temporary file on the way."""
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    def cell(sheet: Any, value: Any) -> Any:
        if not isinstance(value, str | list | dict):
            return value
        text = WriteOnlyCell(sheet, without_controls(value if isinstance(value, str) else json.dumps(value)))
        text.data_type = "s"  # never a formula
        return text

    book = Workbook(write_only=True)
    try:
        for name, rows in sheets:
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append([cell(sheet, value) for value in row])
            sheet.close()
        book.save(workbook := io.BytesIO())
    except Exception as error:
        if type(error).__name__ != "SerialisationError":  # lxml's, which openpyxl uses only if it is installed
            raise
        code = getattr(errno, str(error).removeprefix("IO_"), errno.EIO)  # its text is like IO_ENOSPC
        raise OSError(code, os.strerror(code)) from None
    finally:
        for sheet in book.worksheets:
            _abandon(sheet)
    _check_whole(workbook)
    return workbook


def write_xlsx(document: Document, path: Path) -> None:
    settings = [["version", document["version"]], *map(list, document["settings"].items())]
    rows_of_results = sum(len(result.get("points", ())) or 1 for result in document["results"])
    if rows_of_results + len(document["failures"]) > _MOST_ROWS:
        raise InputError(f"Excel takes at most {_MOST_ROWS:,} rows. Write a .csv file.")
    workbook = _workbook([("results", grid(document)), *_fit_sheets(document), ("settings", settings)])
    path.write_bytes(workbook.getbuffer())
