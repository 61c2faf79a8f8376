import json
import os
import signal
import subprocess
import sys
import time

import openpyxl
import pytest
from helpers import EXAMPLES, csv_rows, run, run_json, start

import iondrift
from iondrift.core.lists import number_list

TMA, CHOLINE = EXAMPLES / "tetramethylammonium.xyz", EXAMPLES / "choline.xyz"
SPHERE = ("--sphere", 5, "--mass", 120)


def test_ccs_json_is_the_librarys_result(tma):
    document = run_json("ccs", TMA, "--gas", "He", "--temperature", "200,300", "--seed", 3)
    assert (document["schema"], document["version"], document["failures"]) == (1, iondrift.__version__, [])
    assert document["results"] == [r.to_dict() for r in iondrift.ccs(tma, gas="He", temperature_K=[200, 300], seed=3)]
    expected = {"gas": "He", "seed": 3, "method": "tm", "precision_percent": 0.5, "temperature_K": [200, 300]}
    assert expected.items() <= document["settings"].items()


def test_mobility_json_has_the_promised_keys():
    (result,) = run_json("mobility", *SPHERE, "--field", "0:100:50")["results"]
    assert {
        "name",
        "atoms",
        "mass_Da",
        "charge",
        "temperature_K",
        "ccs_A2",
        "ccs_error_A2",
        "k0_cm2_per_Vs",
        "warnings",
    } <= set(result)
    assert [point["field_Td"] for point in result["points"]] == [0, 50, 100]
    assert {"k0_cm2_per_Vs", "k0_error_cm2_per_Vs", "alpha", "effective_temperature_K"} <= set(result["points"][0])


def test_theories_and_ions_overlay(tmp_path):
    plot = tmp_path / "overlay.svg"
    theories = ("--theory", "three-temperature,two-temperature", "--order", "1,2")
    document = run_json("mobility", TMA, CHOLINE, "--gas", "He", "--field", "0,40", *theories, "--plot", plot)
    assert [result["order"] for result in document["results"]] == [None, 1, 2] * 2
    assert document["separation"]["difference_percent"] > 10
    assert "choline, two-temperature, order 2" in plot.read_text()


@pytest.mark.parametrize("command", [["ccs", "--integrals"], ["ccs", "--temperature", "200:400:100"], ["mobility"]])
def test_the_table_and_the_plot(tmp_path, command):
    result = run(*command, *SPHERE, "--plot", tmp_path / "plot.PNG")
    assert (result.exit_code, result.stderr) == (0, "")
    assert "78.54" in result.stdout
    assert (tmp_path / "plot.PNG").read_bytes().startswith(b"\x89PNG")


def test_names_stay_text_in_every_output(tmp_path, write):
    path = write("=1+1 [red]$x^$.xyz", TMA.read_text())
    for name in ("out.csv", "out.xlsx", "out.json"):
        result = run("ccs", path, "--gas", "He", "--output", tmp_path / name, "--plot", tmp_path / "p.svg")
        assert "=1+1 [red]$x^$" in result.stdout
    value = json.loads((tmp_path / "out.json").read_text())["results"][0]["ccs_A2"]
    (row,) = csv_rows(tmp_path / "out.csv")
    assert (row["name"], float(row["ccs_A2"])) == ("'=1+1 [red]$x^$", value)
    cell = openpyxl.load_workbook(tmp_path / "out.xlsx")["results"]["A2"]
    assert (cell.value, cell.data_type) == ("=1+1 [red]$x^$", "s")


def test_a_saved_table_is_an_input(tmp_path):
    first = run_json("mobility", TMA, "--gas", "He", "--save-table", tmp_path / "t.npz")
    assert run_json("mobility", tmp_path / "t.npz")["results"] == first["results"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["ccs", "missing.xyz"], "no such file"),
        (["ccs", TMA, CHOLINE, "--gas", "N3"], "Unknown gas 'N3'"),
        (["ccs", TMA, "--temperature", "-5"], "temperature must be between"),
        (["ccs", TMA, "--temperature", "nan"], "finite"),
        (["ccs", TMA, "--precision", "0"], "precision"),
        (["ccs", TMA, "--threads", "0"], "threads"),
        (["ccs", TMA, "--seed", "-1"], "seed"),
        (["ccs", TMA, "--charge", "2"], "add up to +1"),
        (["ccs", TMA, "--method", "tn"], "Unknown method"),
        (["ccs", TMA, "--output", "out.txt"], "must end in"),
        (["ccs", TMA, "--output", "nowhere/out.csv"], "does not exist"),
        (["ccs", "--sphere", "5"], "--mass"),
        (["ccs", "--json"], "No ion"),
        (["mobility", TMA, "--field", "0:1e9:1"], "limit of 100,000"),
        (["mobility", TMA, "--field", "10:0:1"], "start:stop:step"),
        (["mobility", TMA, "--order", "2"], "has no orders"),
    ],
)
def test_bad_input_gets_one_message_and_status_2(arguments, message):
    result = run(*arguments)
    assert (result.exit_code, result.stdout, result.stderr.count("\n")) == (2, "", 1)
    assert message in result.stderr


def test_one_failure_among_several_is_status_1(write):
    result = run("ccs", TMA, write("empty.xyz", ""), "--gas", "He", "--json")
    document = json.loads(result.stdout)
    assert (result.exit_code, len(document["results"])) == (1, 1)
    assert "empty" in document["failures"][0]["error"]


def test_lists():
    assert number_list("x", "0:0.3:0.1, 7,5:3:-1") == [0, 0.1, 0.2, 0.3, 7, 5, 4, 3]


def test_help_loads_no_heavy_library():
    code = "import sys, iondrift.cli; print([m for m in ('numpy', 'numba', 'rdkit', 'scipy') if m in sys.modules])"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


def test_first_compilation_is_announced_and_a_plain_locale_works(tmp_path):
    environment = os.environ | {
        "IONDRIFT_CACHE_DIR": str(tmp_path),
        "LC_ALL": "C",
        "PYTHONUTF8": "0",
        "PYTHONCOERCECLOCALE": "0",
    }
    command = [sys.executable, "-m", "iondrift", "ccs", TMA, "--gas", "He"]
    first, second = (subprocess.run(command, env=environment, capture_output=True, check=True) for _ in range(2))
    assert (first.stderr.count(b"Compiling"), second.stderr) == (1, b"")
    assert first.stdout == second.stdout


def test_ctrl_c_stops_the_run_and_keeps_the_old_file(tma, write):
    iondrift.ccs(tma)  # so that the signal meets trajectories, not the compiler
    old = write("out.json", "old")
    command = [sys.executable, "-m", "iondrift", "ccs", TMA, "--precision", "0.005", "--output", old]
    with subprocess.Popen(
        command, stderr=subprocess.PIPE, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    ) as process:
        time.sleep(6)
        process.send_signal(signal.SIGINT)
        assert (process.communicate(timeout=60)[1], process.returncode) == (b"Interrupted.\n", 130)
    assert [path.read_text() for path in old.parent.iterdir()] == ["old"]


@pytest.mark.parametrize("flags", [(), ("--json",)])
def test_a_closed_pipe_loses_no_file(tmp_path, flags):
    with start("drift", EXAMPLES / "drift-times.csv", "-o", tmp_path / "k.csv", *flags) as process:
        process.stdout.close()
        assert "Traceback" not in process.stderr.read()
    assert (tmp_path / "k.csv").exists()
