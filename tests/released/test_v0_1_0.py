"""Release 0.1.0, commit 2d662f3: what it offered still works, and what it stored still opens.

That release wrote everything in v0_1_0/ but the CSV, gas and radii files, whose numbers are made up. Never edit them.
"""

import contextlib
import json
import shutil
import sqlite3
from pathlib import Path

import numpy as np
import pytest
from helpers import EXAMPLES, run_json
from released import interface

import iondrift

FOLDER = Path(__file__).with_name("v0_1_0")
RELEASED = json.loads((FOLDER / "interface.json").read_text(encoding="utf-8"))


@pytest.fixture(autouse=True)
def among_the_stored_files(tmp_path, monkeypatch):
    shutil.copytree(FOLDER / "files", tmp_path, dirs_exist_ok=True)
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    monkeypatch.chdir(tmp_path)


def test_names_and_attributes_remain():
    assert set(RELEASED["names"]) <= set(iondrift.__all__)
    for name, attributes in RELEASED["attributes"].items():
        assert set(attributes) <= set(interface.attributes(getattr(iondrift, name))), name


def test_arguments_keep_their_names_and_places_and_none_becomes_required():
    calls = interface.calls()
    for call, released in RELEASED["calls"].items():
        for name, (place, _) in released.items():
            assert place in ("keyword", calls[call][name][0]), (call, name)
        required = {name for name, (_, needed) in calls[call].items() if needed}
        assert required <= {name for name, (_, needed) in released.items() if needed}, call


def test_flags_remain():
    flags = interface.flags()
    for command, released in RELEASED["flags"].items():
        assert set(released) <= set(flags[command]), command


@pytest.mark.parametrize("command", RELEASED["json_keys"])
def test_json_keys_remain(command):
    assert set(RELEASED["json_keys"][command]) - interface.key_paths(run_json(*command.split())) == set()


@pytest.mark.parametrize("command", RELEASED["stored_values"])
def test_a_stored_file_gives_what_it_gave(command):
    """New trajectories may differ by their sampling error, on another processor. Arithmetic may not."""
    released, result = RELEASED["stored_values"][command], run_json(*command.split())["results"][0]
    row = result["points"][-1] if released["key"] == "cv_V" else result
    assert row[released["key"]] == pytest.approx(released["value"], rel=1e-5, abs=4 * released["error"])


def holds(new, old):
    """Whether every value of `old` is in `new`."""
    if isinstance(old, dict):
        return all(key == "format" or holds(new[key], value) for key, value in old.items())
    if isinstance(old, list):
        return len(new) == len(old) and all(map(holds, new, old))
    return new == (pytest.approx(old) if isinstance(old, float) else old)


@pytest.mark.parametrize(
    ("name", "copy"),
    [
        ("ensemble.json", lambda old, new: iondrift.write(iondrift.read(old), new)),
        ("clusters.json", lambda old, new: iondrift.ClusterSet.load(old).save(new)),
        ("calibration.json", lambda old, new: iondrift.Calibration.load(old).save(new)),
    ],
)
def test_a_json_file_opens_whole(name, copy):
    copy(name, "copy.json")
    assert holds(json.loads(Path("copy.json").read_text()), json.loads(Path(name).read_text()))


@pytest.mark.parametrize(
    ("name", "kind"), [("table.npz", "ScatteringTable"), ("descriptor-model.npz", "DescriptorModel")]
)
def test_an_array_file_opens_whole(name, kind):
    getattr(iondrift, kind).load(name).save("copy.npz")
    with np.load(name) as old, np.load("copy.npz") as new:
        assert holds(json.loads(new["header"].tobytes()), json.loads(old["header"].tobytes()))
        assert all(np.array_equal(new[key], old[key]) for key in old if key != "header")


def test_a_store_opens_and_keeps_its_results():
    def rows():
        with contextlib.closing(sqlite3.connect("store.sqlite")) as database:
            return set(database.execute("SELECT key, json FROM results"))

    before = rows()
    run_json("ccs", "--sphere", 5, "--mass", 120, "--store", "store.sqlite")
    assert len(before) == 2
    assert before < rows()
