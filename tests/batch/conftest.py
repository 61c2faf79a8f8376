import contextlib
import sqlite3
from dataclasses import replace

import pytest

import iondrift


@pytest.fixture
def library(tmp_path, tma):
    """Makes a folder of ions, each a little larger than the last."""

    def make(count):
        (folder := tmp_path / "ions").mkdir()
        for index in range(count):
            iondrift.write(replace(tma, positions_A=tma.positions_A * (1 + index / 10_000)), folder / f"ion{index}.xyz")
        return folder

    return make


@pytest.fixture
def finished():
    """Counts the results in a store."""

    def count(path):
        try:
            with contextlib.closing(sqlite3.connect(f"file:{path}?mode=rw", uri=True, timeout=60)) as database:
                return database.execute("SELECT count(*) FROM results").fetchone()[0]
        except sqlite3.OperationalError:  # it is not made yet
            return 0

    return count
