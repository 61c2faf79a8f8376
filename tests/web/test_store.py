"""The folder of kept runs."""

import json
import shlex
import shutil

import pytest
from helpers import EXAMPLES, ROOT, run_json, wait_for

from iondrift.core.cache import cache_root, data_root
from iondrift.core.errors import InputError
from iondrift.web.forms.request import Request
from iondrift.web.forms.uploads import Uploads
from iondrift.web.runs.launcher import Launcher
from iondrift.web.runs.store import RunStore


@pytest.fixture
def upload():
    uploads = Uploads()

    def received(source, name=None):
        return uploads.received(shutil.copy(source, uploads.place_for(name or source.name)))

    yield received
    uploads.close()


def test_runs_are_not_kept_in_the_cache(monkeypatch):
    for name in ("IONDRIFT_DATA_DIR", "XDG_DATA_HOME", "IONDRIFT_CACHE_DIR", "XDG_CACHE_HOME"):
        monkeypatch.delenv(name, raising=False)
    assert not data_root().is_relative_to(cache_root())


def test_two_files_of_one_name_give_a_command_that_runs(upload, tmp_path, monkeypatch):
    files = {"calibrants": [upload(EXAMPLES / "calibrants.csv", "data.csv")]}
    files["unknowns"] = [upload(EXAMPLES / "unknowns.csv", "data.csv")]
    launcher = Launcher(RunStore(tmp_path / "runs"))
    run = launcher.start(Request("calibrate", {}, files))
    assert wait_for(lambda: run.outcome) == "done"
    shutil.copy(EXAMPLES / "calibrants.csv", tmp_path / "data.csv")
    monkeypatch.chdir(tmp_path)
    assert run_json(*shlex.split(run.command)[1:])["results"] == run.report()["results"]
    assert launcher.store.get(1) == run


def test_a_run_of_format_1_opens():
    (run,), problems = RunStore(ROOT / "tests/web/runs_of_format_1").all()
    assert (run.name, run.outcome, problems) == ("Calibrate: tune.csv", "done", [])
    assert run.request.files["calibrants"][0].roles == {"Arrival": "drift-time (ms)"}
    assert run.request.words(lambda file: file.name) == run.words
    assert [round(row["ccs_A2"]) for row in run.report()["results"]] == [121, 154, 203]


@pytest.mark.parametrize(("change", "words"), [({"format": 99}, "Upgrade iondrift"), ({"files": 3}, "is damaged")])
def test_a_run_that_cannot_be_read_is_named_and_hides_no_other(tmp_path, change, words):
    store = RunStore(tmp_path)
    first, second = (store.add(Request("ccs", {"smiles": smiles}, {})) for smiles in ("CN", "CCN"))
    path = first.folder / "run.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | change))
    runs, (problem,) = store.all()
    assert runs == [second]
    assert problem.startswith(str(path))
    assert words in problem


def test_a_folder_that_cannot_be_made_is_explained(write):
    with pytest.raises(InputError, match="IONDRIFT_DATA_DIR"):
        RunStore(write("a file", "") / "runs").add(Request("ccs", {"smiles": "CN"}, {}))
