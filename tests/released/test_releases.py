"""What each release offered still works, and what it stored still opens.

v0_1_0/ is from commit 2d662f3, and v0_2_0/ from 9b438e0. Each release wrote everything in its folder but the CSV files
and the gas, radii and extends.toml files, whose numbers are made up. Never edit them.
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

FOLDERS = {folder.name: folder for folder in sorted(Path(__file__).parent.glob("v*_*"))}
PINNED = {name: json.loads((folder / "interface.json").read_text(encoding="utf-8")) for name, folder in FOLDERS.items()}
each_release = pytest.mark.parametrize("release", FOLDERS)


def each_command(section):
    return pytest.mark.parametrize(
        ("release", "command"),
        [(release, command) for release, pinned in PINNED.items() for command in pinned[section]],
    )


@pytest.fixture(autouse=True)
def among_the_stored_files(release, tmp_path, monkeypatch):
    shutil.copytree(FOLDERS[release] / "files", tmp_path, dirs_exist_ok=True)
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    monkeypatch.chdir(tmp_path)


@each_release
def test_names_and_attributes_remain(release):
    assert set(PINNED[release]["names"]) <= set(iondrift.__all__)
    for name, attributes in PINNED[release]["attributes"].items():
        assert set(attributes) <= set(interface.attributes(getattr(iondrift, name))), name


@each_release
def test_arguments_keep_their_names_and_places_and_none_becomes_required(release):
    calls = interface.calls()
    for call, released in PINNED[release]["calls"].items():
        for name, (place, _) in released.items():
            assert place in ("keyword", calls[call][name][0]), (call, name)
        required = {name for name, (_, needed) in calls[call].items() if needed}
        assert required <= {name for name, (_, needed) in released.items() if needed}, call


@each_release
def test_flags_remain(release):
    flags = interface.flags()
    for command, released in PINNED[release]["flags"].items():
        assert set(released) <= set(flags[command]), command


@each_command("json_keys")
def test_json_keys_remain(release, command):
    assert set(PINNED[release]["json_keys"][command]) - interface.key_paths(run_json(*command.split())) == set()


@each_command("stored_values")
def test_a_stored_file_gives_what_it_gave(release, command):
    """New trajectories may differ by their sampling error, on another processor. Arithmetic may not."""
    released, result = PINNED[release]["stored_values"][command], run_json(*command.split())["results"][0]
    row = result["points"][-1] if released["key"] == "cv_V" else result
    assert row[released["key"]] == pytest.approx(released["value"], rel=1e-5, abs=4 * released["error"])


def holds(new, old):
    """Whether every value of `old` is in `new`."""
    if isinstance(old, dict):
        return all(key == "format" or holds(new[key], value) for key, value in old.items())
    if isinstance(old, list):
        return len(new) == len(old) and all(map(holds, new, old))
    return new == (pytest.approx(old) if isinstance(old, float) else old)


@each_release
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


@each_release
@pytest.mark.parametrize(
    ("name", "kind"), [("table.npz", "ScatteringTable"), ("descriptor-model.npz", "DescriptorModel")]
)
def test_an_array_file_opens_whole(name, kind):
    getattr(iondrift, kind).load(name).save("copy.npz")
    with np.load(name) as old, np.load("copy.npz") as new:
        assert holds(json.loads(new["header"].tobytes()), json.loads(old["header"].tobytes()))
        assert all(np.array_equal(new[key], old[key]) for key in old if key != "header")


@each_release
def test_a_store_opens_and_keeps_its_results(release):
    def rows():
        with contextlib.closing(sqlite3.connect("store.sqlite")) as database:
            return set(database.execute("SELECT key, json FROM results"))

    before = rows()
    run_json("ccs", "--sphere", 5, "--mass", 120, "--store", "store.sqlite")
    assert len(before) == 2
    assert before < rows()
