"""Search, filter and sort the rows of a table. The browser gets only a page of them at a time."""

import operator
import re
from collections.abc import Mapping

import numpy as np

from iondrift.core.columns import COLUMNS, DisplayTable, cell
from iondrift.core.units import Array

_NUMBER = r"[+-]?\d*\.?\d+(?:e[+-]?\d+)?"
_COMPARISON = re.compile(rf"(<=|>=|<|>|=)\s*({_NUMBER})%?")
_RANGE = re.compile(rf"({_NUMBER})\s*(?:to|\.\.|:)\s*({_NUMBER})%?")
_OPERATORS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge, "=": operator.eq}
_DIGITS = re.compile(r"\d+")


class Rows:
    """A table's rows. Each column is prepared when it is first needed."""

    def __init__(self, table: DisplayTable) -> None:
        self._rows = table.rows
        self.keys = table.filled_keys()
        self._texts: dict[str, list[str]] = {}
        self._numbers: dict[str, Array] = {}

    def __len__(self) -> int:
        return len(self._rows)

    def is_numeric(self, key: str) -> bool:
        first = next(row[key] for row in self._rows if row.get(key) is not None)
        return not isinstance(first, str | bool)

    def cells(self, index: int) -> dict[str, str]:
        return {key: cell(self._rows[index], key) for key in self.keys}

    def _text_column(self, key: str) -> list[str]:
        if key not in self._texts:
            self._texts[key] = [cell(row, key).lower() for row in self._rows]
        return self._texts[key]

    def _number_column(self, key: str) -> Array:
        """As they are shown, so a fraction that is shown in percent is in percent."""
        if key not in self._numbers:
            factor = 100 if COLUMNS[key].style.endswith("%") else 1
            self._numbers[key] = factor * np.array([row.get(key) for row in self._rows], dtype=float)
        return self._numbers[key]

    def _containing(self, key: str, text: str) -> Array:
        if self.is_numeric(key) and re.search(r"[^\d\s.,+%±e-]", text):  # which spares formatting the numbers
            return np.zeros(len(self), dtype=bool)
        return np.array([text in own for own in self._text_column(key)])

    def _passing(self, key: str, text: str) -> Array:
        if self.is_numeric(key) and (found := _COMPARISON.fullmatch(text)):
            return np.asarray(_OPERATORS[found[1]](self._number_column(key), float(found[2])))
        if self.is_numeric(key) and (found := _RANGE.fullmatch(text)):
            return (self._number_column(key) >= float(found[1])) & (self._number_column(key) <= float(found[2]))
        return self._containing(key, text)

    def _sorted(self, indices: Array, key: str, descending: bool) -> Array:
        """Empty cells come last either way, and F2 comes before F10."""
        if self.is_numeric(key):
            values = self._number_column(key)[indices]
            return indices[np.argsort(-values if descending else values, kind="stable")]
        texts = self._text_column(key)
        padded = {text: _DIGITS.sub(lambda digits: digits[0].zfill(12), text) for text in set(texts)}
        filled = sorted((i for i in indices.tolist() if texts[i]), key=lambda i: padded[texts[i]], reverse=descending)
        return np.array([*filled, *(index for index in indices.tolist() if not texts[index])], dtype=int)

    def found(self, search: str, filters: Mapping[str, str], sort_by: str | None, descending: bool = False) -> Array:
        """The indices of the rows that have every word of `search` somewhere, and that pass each column's filter.

        A filter is text to look for. For numbers it may also be like ">100" or "100 to 200".
        """
        kept = np.ones(len(self), dtype=bool)
        for word in search.lower().split():
            kept &= np.any([self._containing(key, word) for key in self.keys], axis=0)
        for key, text in filters.items():
            if text.strip():
                kept &= self._passing(key, text.strip().lower())
        indices = np.flatnonzero(kept)
        return self._sorted(indices, sort_by, descending) if sort_by in self.keys and sort_by else indices
