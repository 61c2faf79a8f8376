"""The collections of measured CCS in N2, with each laboratory under one name."""

import csv
import functools
import gzip

from timing import reference

Row = dict[str, str]
# A paper whose DOI is not in the address that the first collection gives.
_SAME_PAPER = {"10.1016/j.aca.2018.09.065": "teja0918"}


def rows_of(name: str) -> list[Row]:
    path = reference(f"measured/{name}")
    with (gzip.open if path.suffix == ".gz" else open)(path, "rt", encoding="utf-8") as file:
        return list(csv.DictReader(file))


@functools.cache
def _laboratory(source: str) -> str:
    """AllCCS2 names a paper by its DOI."""
    article = source.rpartition("/")[2].lower()
    same = (row["source"] for row in rows_of("ccs_c3sdb_sources.csv") if row["url"].lower().endswith(article))
    return next(same, _SAME_PAPER.get(source, source))


def collection(name: str) -> list[Row]:
    return [row | {"source": _laboratory(row["source"])} for row in rows_of(name)]
