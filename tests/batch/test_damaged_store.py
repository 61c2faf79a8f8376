import contextlib
import json
import random
import sqlite3

import pytest
from helpers import run


@pytest.fixture
def command(library):
    return "ccs", library(3), "--method", "pa", "--json"


@pytest.mark.parametrize(
    "change",
    [
        "json = substr(json, 1, 50)",
        "json = NULL",
        "json = '[{}]'",
        "json = CAST(x'fffe' AS TEXT)",
        """json = replace(json, '"ccs_A2": ', '"ccs_A2": 1')""",
        "count = 7",
    ],
)
def test_a_damaged_result_is_computed_again(command, tmp_path, change):
    command = (*command, "--store", store := tmp_path / "store.sqlite")
    expected = run(*command).stdout
    with contextlib.closing(sqlite3.connect(store)) as database, database:
        database.execute(f"UPDATE results SET {change} WHERE rowid = 2")
    mended = run(*command)
    assert (mended.exit_code, mended.stdout) == (0, expected)
    assert "1 ion(s)" in mended.stderr
    assert "2 of the ions had been computed" in mended.stderr
    assert "damaged" not in run(*command).stderr.replace(str(tmp_path), "")


@pytest.fixture
def cached_store(tmp_path, monkeypatch):
    monkeypatch.delenv("IONDRIFT_STORE")
    monkeypatch.setattr("iondrift.batch.store.cache_root", lambda: tmp_path)
    return tmp_path / "results.sqlite"


@pytest.mark.parametrize("intact_bytes", [0, 100, 4096])
def test_the_caches_store_is_set_aside_if_it_is_damaged(command, cached_store, finished, intact_bytes):
    expected = json.loads(run(*command).stdout)["results"]
    whole = cached_store.read_bytes()
    damaged = whole[:intact_bytes] + random.Random(0).randbytes(len(whole) - intact_bytes)
    cached_store.write_bytes(damaged)
    result = run(*command)
    assert (result.exit_code, json.loads(result.stdout)["results"]) == (0, expected)
    assert "a new one is started" in result.stderr
    assert (cached_store.with_suffix(".damaged").read_bytes(), finished(cached_store)) == (damaged, 3)


def test_a_protected_store_in_the_cache_is_left_alone(command, cached_store):
    cached_store.write_text("keep")
    cached_store.chmod(0o444)
    result = run(*command)
    assert (result.exit_code, cached_store.read_text()) == (0, "keep")
    assert "cannot be resumed" in result.stderr


def test_a_named_store_that_is_damaged_may_be_deleted(command, write):
    result = run(*command, "--store", write("own.sqlite", random.Random(0).randbytes(5000)))
    assert result.exit_code == 2
    assert "delete it" in result.stderr
