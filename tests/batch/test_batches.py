import contextlib
import json
import signal
import sqlite3
from dataclasses import replace
from html.parser import HTMLParser

import pytest
from helpers import EXAMPLES, csv_rows, run, run_json, start, wait_for
from rdkit import Chem
from rdkit.Chem import AllChem

import iondrift

QUICK = ("--gas", "He", "--precision", 3)


def names(document):
    return [result["name"] for result in document["results"]]


def test_a_thousand_ions_with_ten_broken_files(library, tmp_path):
    folder = library(1000)
    broken = [folder / f"ion{index}.xyz" for index in range(7, 1000, 100)]
    for path, text in zip(
        broken, 2 * ["", "17\n\nC 0 0 0\n", "\0\1\2", "1\n\nQq 0 0 0", "1\n\nC nan 0 0"], strict=True
    ):
        path.write_text(text)
    result = run("ccs", folder, "--method", "pa", "--json", "-o", tmp_path / "out.csv")
    document = json.loads(result.stdout)
    assert result.exit_code == 1
    assert names(document) == [f"ion{index}" for index in range(1000) if index % 100 != 7]
    assert [failure["name"] for failure in document["failures"]] == list(map(str, broken))
    assert [bool(row["error"]) for row in csv_rows(tmp_path / "out.csv")] == 990 * [False] + 10 * [True]


@pytest.mark.parametrize("command", [("ccs",), ("mobility", "--field", "0,50"), ("dms", "--sv", 2000)])
def test_an_ions_numbers_do_not_depend_on_its_batch(library, command):
    folder = library(3)
    together = run_json(*command, folder / "ion[12].xyz", *QUICK)
    assert together["results"][1:] == run_json(*command, folder / "ion2.xyz", *QUICK)["results"]


def test_a_repeat_resumes_and_any_change_recomputes(library, tmp_path, finished):
    folder, store, own = library(3), tmp_path / "store.sqlite", tmp_path / "own.toml"
    own.write_text('format = 1\nextends = "mobcal-2012"\n')
    command = ("ccs", folder, *QUICK, "--forcefield", own, "--store", store, "--json")
    first, again = run(*command), run(*command, "--threads", 1)
    assert "3 of the ions had been computed" in again.stderr
    assert json.loads(first.stdout)["results"] == json.loads(again.stdout)["results"]
    run(*command, "--temperature", 400)
    assert finished(store) == 6
    (folder / "ion0.xyz").write_text((EXAMPLES / "choline.xyz").read_text())
    assert run_json(*command)["results"][0]["atoms"] == 21
    assert finished(store) == 7
    own.write_text(own.read_text() + "gas.He.elements.H = { epsilon_meV = 1, sigma_A = 3 }")
    run(*command)
    assert finished(store) == 10


def test_sigkill_loses_no_finished_ion(library, tmp_path, finished):
    store = tmp_path / "store.sqlite"
    command = ("ccs", library(40), "--gas", "He", "--precision", 1, "--json")
    with start(*command, "--store", store) as process:
        seen = wait_for(lambda: (count := finished(store)) >= 3 and count)
        process.kill()
    assert seen <= (kept := finished(store)) < 40
    resumed = run(*command, "--store", store)
    assert f"{kept} of the ions had been computed" in resumed.stderr
    assert resumed.stdout == run(*command).stdout


def test_a_full_disk_is_explained_and_spoils_nothing(library, tmp_path, finished):
    resource = pytest.importorskip("resource")

    def fill_up():  # past this size, every write fails as it does on a full disk
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (40_000, 40_000))

    store, command = tmp_path / "store.sqlite", ("ccs", library(60), "--method", "pa", "--json")
    expected = run(*command).stdout
    process = start(*command, "--store", store, preexec_fn=fill_up)
    message = process.communicate()[1]
    assert process.returncode == 2
    assert "The disk may be full" in message
    assert "Traceback" not in message
    assert 0 < finished(store) < 60
    assert run(*command, "--store", store).stdout == expected


@pytest.mark.parametrize(
    ("change", "words"),
    [("application_id = 7", "another program's"), ("user_version = 2", "Upgrade"), (None, "--store")],
)
def test_a_foreign_store_is_refused_and_left_alone(library, tmp_path, change, words):
    command = ("ccs", library(2), "--method", "pa", "--store", store := tmp_path / "store.sqlite")
    run(*command)
    if change:
        with contextlib.closing(sqlite3.connect(store)) as database:
            database.execute(f"PRAGMA {change}")
    else:
        store.write_text("my notes, which are not a database" * 50)
    before, result = store.read_bytes(), run(*command)
    assert (result.exit_code, store.read_bytes()) == (2, before)
    assert words in result.stderr


def test_a_broken_record_of_an_sdf_spares_the_rest(write):
    def record(smiles, name):
        AllChem.EmbedMolecule(molecule := Chem.AddHs(Chem.MolFromSmiles(smiles)), randomSeed=1)
        return name + Chem.MolToMolBlock(molecule) + "$$$$\n"

    text = record("C[NH3+]", "first") + record("CC[NH3+]", "bad").replace(" C ", " Qq") + record("CC(=O)[O-]", "last")
    result = run("ccs", write("three.sdf", text), *QUICK, "--json")
    document = json.loads(result.stdout)
    assert (result.exit_code, names(document), len(document["failures"])) == (1, ["first", "last"], 1)
    assert [one["charge"] for one in document["results"]] == [1, -1]
    assert "line" in document["failures"][0]["error"]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("list.csv", "Name,SMILES,Adduct\nammonia,N,[M+H]+\nbad,C(,[M+H]+\nmethylamine,CN,\n"),
        ("list.smi", "# amines\nN ammonia\nC( bad\nCN\tmethylamine\n"),
    ],
)
def test_a_list_of_smiles(write, name, text):
    result = run("ccs", write(name, text), "--adduct", "[M+H]+", *QUICK, "--json")
    document = json.loads(result.stdout)
    assert (result.exit_code, names(document)) == (1, ["ammonia [M+H]+", "methylamine [M+H]+"])
    assert f"{name}, line 3" in document["failures"][0]["name"]


def test_an_empty_folder_and_a_pattern_without_a_match(tmp_path):
    assert "no structure files" in run("ccs", tmp_path).stderr
    assert "no file matches" in run("ccs", tmp_path / "*.xyz").stderr


def test_the_report_is_one_page_in_which_names_stay_text(tmp_path, tma):
    hostile = '<script>alert(1)</script> $\\bad{$ "x"'
    iondrift.write(replace(tma, name=hostile), tmp_path / "ion.json")
    page = tmp_path / "report.html"
    run("mobility", tmp_path / "ion.json", tmp_path / "<img src=x>.xyz", "--field", "0,50", *QUICK, "-o", page)
    tags, texts, parser = [], [], HTMLParser()
    parser.handle_starttag, parser.handle_data = lambda tag, values: tags.append((tag, dict(values))), texts.append
    parser.feed(page.read_text(encoding="utf-8"))
    assert "script" not in dict(tags)
    assert [values["src"][:5] for _, values in tags if "src" in values or "href" in values] == ["data:"]
    for words in (hostile, "<img src=x>.xyz", "precision_percent", "Anal. Chem."):
        assert words in "".join(texts)


def test_namesakes_links_and_outputs_in_a_folder(tmp_path, choline):
    for name in ("lib/a", "elsewhere"):
        (tmp_path / name).mkdir(parents=True)
        iondrift.write(choline, tmp_path / name / "opt.json")
    (tmp_path / "lib/b").symlink_to(tmp_path / "elsewhere")
    (tmp_path / "lib/a/up").symlink_to(tmp_path / "lib")
    found = run_json("ccs", tmp_path / "lib", "--method", "pa", "--precision", 5)["results"]
    assert [one["name"].partition(" ")[0] for one in found] == [str(tmp_path / f"lib/{x}/opt.json") for x in "ab"]
    for given in (tmp_path / "lib", tmp_path / "lib/*/*.json"):
        assert "also an input" in run("ccs", given, "-o", tmp_path / "lib/a/opt.json").stderr


@pytest.mark.parametrize("command", [("ccs", "--method", "pa"), ("predict",)])
def test_a_ragged_row_spares_the_rest(write, command):
    result = run(*command, write("l.csv", "name,smiles\n1,2-diaminoethane,NCCN\nammonia,N\n"), "--json")
    document = json.loads(result.stdout)
    assert (result.exit_code, len(document["results"])) == (1, 1)
    assert "line 2: 3 cells under 2 headings" in result.stderr
