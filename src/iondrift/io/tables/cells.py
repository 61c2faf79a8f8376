"""Parse table cells as numbers, whatever their decimal and thousands separators."""

import re
from collections.abc import Sequence

import numpy as np

from iondrift.core.units import Array
from iondrift.io.text import quoted

MISSING = ("", "na", "n/a", "#n/a", "nan", "<na>", "none", "null", "n.d.", "nd", "-", "--", "–", "—")
_GROUPED = r"[+-]?[1-9]\d{0,2}(?:%s\d{3})+"
_TO_ASCII = str.maketrans("\u2212\u00a0０１２３４５６７８９．＋－", "- 0123456789.+-")
_SAMPLE_ROWS = 2000  # the rows that are examined to tell what points and commas mean


class StoredNumber(str):
    """A cell that a workbook holds as a number, so that its point is surely a decimal point."""

    __slots__ = ()


class AmbiguousCellError(ValueError):
    """A point or comma in this row's cell could be either a decimal or a thousands separator."""

    def __init__(self, row: int, message: str) -> None:
        super().__init__(message)
        self.row = row


class AmbiguousCommaError(AmbiguousCellError):
    """An ambiguous comma. The cells without a comma can still be read."""


def ambiguous_comma(cell: str) -> str:
    return f"the comma in {quoted(cell)} is ambiguous. Use a decimal point throughout."


def _shows_decimal_mark(columns: Sequence[Sequence[str]], mark: str, other: str) -> bool:
    """Whether some cell can only be read with `mark` as its decimal separator."""
    decimal = re.compile(rf"[+-]?[\d{other}]*{mark}\d+([eE][+-]?\d+)?")
    grouped = re.compile(_GROUPED % mark)
    text_cells = (
        cell.strip() for column in columns for cell in column[:_SAMPLE_ROWS] if not isinstance(cell, StoredNumber)
    )
    return any(decimal.fullmatch(cell) and not grouped.fullmatch(cell) for cell in text_cells)


def _check_points(cells: Sequence[str], columns: Sequence[Sequence[str]], delimiter: str) -> None:
    """Refuse a column whose points may all group thousands, as in 1.200, where something suggests that they do."""
    dotted = {}
    for row, cell in enumerate(cells[:_SAMPLE_ROWS]):
        if "." in cell and "," not in cell and not isinstance(cell, StoredNumber):
            dotted[row] = cell.strip()
    if not dotted or not all(re.fullmatch(_GROUPED % r"\.", cell) for cell in dotted.values()):
        return
    if delimiter != ";" and _shows_decimal_mark(columns, r"\.", ","):
        return
    row = min(dotted)
    if _shows_decimal_mark(columns, ",", r"\."):
        raise AmbiguousCellError(row, f"{quoted(cells[row])} is ambiguous beside decimal commas. Remove the point.")
    if delimiter == "xlsx" and all(cell.endswith("0") for cell in dotted.values()):
        problem = f"the text {quoted(cells[row])} is ambiguous, since its point may group thousands."
        raise AmbiguousCellError(row, f"{problem} Store the column as numbers.")


def _has_decimal_commas(cells: Sequence[str], columns: Sequence[Sequence[str]], delimiter: str) -> bool:
    """Whether commas are decimal, not thousands, separators. If no cell shows which, semicolons imply decimal."""
    commas = _shows_decimal_mark(columns, ",", r"\.")
    points = _shows_decimal_mark(columns, r"\.", ",")
    if not (commas or points) and delimiter == ";":
        return True
    if commas == points:
        for row, cell in enumerate(cells):
            if re.fullmatch(r"[\s'+-]*\d*(,\d+)+([eE][+-]?\d+)?\s*", cell):
                raise AmbiguousCommaError(row, ambiguous_comma(cell))
    return commas


def _normalised_numbers(cells: Sequence[str], columns: Sequence[Sequence[str]], delimiter: str) -> Array:
    """Normalise the number formats of a column and parse it, as one text, which is far quicker than cell by cell."""
    import pandas as pd

    text = "\n".join(cell.replace("\n", "?") for cell in cells)
    text = text.translate(_TO_ASCII)
    # Spaces or apostrophes between thousands, Excel's leading apostrophe, and trailing spaces.
    text = re.sub(r"(?<=\d)[ '’](?=\d{3}(?!\d))|^ *'| +$", "", text, flags=re.MULTILINE)
    if "," in text:
        if _has_decimal_commas(cells, columns, delimiter):
            text = re.sub(r"(?<=\d)\.(?=\d{3}[.,])", "", text).replace(",", ".")
        else:
            text = re.sub(r"(?<=\d),(?=\d{3}(?!\d))", "", text)
    text = re.sub(r"(?<=[\d.])[dD](?=[+-]?\d)", "e", text)
    normalised = pd.Series(text.split("\n")).str.strip()
    return np.array(pd.to_numeric(normalised, errors="coerce"), dtype=float)


def as_numbers(cells: Sequence[str], columns: Sequence[Sequence[str]], delimiter: str) -> Array:
    """Parse a column, with NaN for a cell that is not a number. The other `columns` show what its separators mean."""
    _check_points(cells, columns, delimiter)
    try:
        return np.array(cells, dtype=float)
    except ValueError:
        return _normalised_numbers(cells, columns, delimiter)
