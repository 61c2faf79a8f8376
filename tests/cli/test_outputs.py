"""Output never destroys: one name for two things, protected files, links and full disks."""

import os
import stat
import subprocess
import sys
import zipfile
from pathlib import Path
from xml.etree import ElementTree

import pytest
from helpers import EXAMPLES, csv_rows, run, start

import iondrift
from iondrift import InputError

TMA = EXAMPLES / "tetramethylammonium.xyz"
CONVERT = ("convert", "--ccs", "150,200", "--mass", 300)
CALIBRATE = ("calibrate", EXAMPLES / "calibrants.csv")
SPHERE = ("ccs", "--sphere", 5, "--mass", 120)
FULL = Path("/dev/full")

on_posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX permissions, links and limits")
with_a_full_device = pytest.mark.skipif(not FULL.exists(), reason="needs /dev/full")


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def is_refused(result, words):
    return result.exit_code == 2 and words in result.stderr and not result.stdout


@pytest.mark.parametrize(
    "command",
    [
        (*CALIBRATE, "--save", "k.json", "-o", "k.json"),
        (*CALIBRATE, "--save", "k.json", "-o", "folder/../k.json"),
        ("dms", TMA, "--modifier", "water", "--save-clusters", "k.json", "-o", "k.json"),
    ],
)
def test_one_name_for_two_outputs_is_refused(tmp_path, command):
    (tmp_path / "folder").mkdir()
    assert is_refused(run(*command), "name the same file")
    assert not Path("k.json").exists()


@on_posix
@pytest.mark.parametrize(("flag", "name"), [("--plot", "p.png"), ("--store", "s.sqlite"), ("--save-table", "t.npz")])
def test_a_link_from_one_output_to_another_is_refused(flag, name):
    Path(name).symlink_to("out.csv")
    assert is_refused(run("ccs", TMA, "-o", "out.csv", flag, name), "name the same file")


@pytest.mark.parametrize(
    ("name", "command"),
    [
        ("wave.csv", ("dms", "--alpha", "8e-6", "--waveform", "wave.csv", "-o")),
        ("top.pdb", ("prepare", "md.xtc", "--topology", "top.pdb", "-o")),
        ("own.toml", ("fit", "measured.csv", "--forcefield", "own.toml", "--save")),
        ("own.toml", ("fit", "measured.csv", "--gas", "own.toml", "-o")),
    ],
)
def test_an_output_never_replaces_a_settings_file(write, name, command):
    path = write(name, "keep")
    assert is_refused(run(*command, path), "also an input")
    assert path.read_text() == "keep"


def test_standard_output_and_a_flag_may_not_share_a_file():
    with Path("out.csv").open("w") as file:
        process = start(*CONVERT, "-o", "out.csv", stdout=file)
    assert "standard output goes to" in process.communicate()[1]
    assert process.returncode == 2


@pytest.mark.parametrize(
    "command",
    [
        (*CONVERT, "-o", "out.csv"),
        (*SPHERE, "--plot", "out.png"),
        (*SPHERE, "--store", "out.sqlite"),
        (*CALIBRATE, "--save", "out.json"),
        ("ccs", TMA, "--save-table", "out.npz"),
        ("dms", TMA, "--modifier", "water", "--save-clusters", "out.json"),
        ("prepare", TMA, "-o", "out.xyz"),
        ("fit", "measured.csv", "--save", "out.toml"),
        ("train", "measured.csv", "-o", "out.npz"),
    ],
)
def test_a_protected_file_is_refused_before_the_work(write, command):
    path = write(command[-1], "keep")
    path.chmod(0o444)
    assert is_refused(run(*command), "write-protected")
    assert path.read_text() == "keep"


@on_posix
def test_python_respects_a_protected_file_behind_a_link(write, tma):
    write("kept", "keep").chmod(0o444)
    Path("out.json").symlink_to("kept")
    calibration = iondrift.calibrate(CALIBRATE[1])
    for save in (calibration.save, lambda path: iondrift.export(calibration, path), lambda p: iondrift.write(tma, p)):
        with pytest.raises(InputError, match="write-protected"):
            save("out.json")
    assert Path("kept").read_text() == "keep"


@on_posix
@pytest.mark.parametrize("mode", [0o600, 0o664])
def test_a_replaced_file_keeps_its_mode_and_its_links(write, mode):
    path = write("real.csv", "old")
    path.chmod(mode)
    os.utime(path, (0, 0))
    Path("link.csv").symlink_to(path)
    assert run(*CONVERT, "-o", "link.csv").exit_code == 0
    assert (stat.S_IMODE(path.stat().st_mode), len(csv_rows(path))) == (mode, 2)
    assert path.stat().st_mtime > 0
    assert Path("link.csv").is_symlink()


@on_posix
@pytest.mark.parametrize(
    ("target", "words"), [("out.csv", "cannot write"), ("pipe", "not a file"), ("gone/out.csv", "does not exist")]
)
def test_a_link_to_what_cannot_be_a_file_is_refused(target, words):
    os.mkfifo("pipe")
    Path("out.csv").symlink_to(target)
    assert is_refused(run(*CONVERT, "-o", "out.csv"), words)
    assert Path("pipe").is_fifo()


def test_a_name_that_is_too_long_is_explained():
    assert run(*CONVERT, "-o", "x" * 300 + ".csv").exit_code == 2


# Past the limit, every write fails as it does on a full disk. Each smaller limit stops the writing at another place.
EXPORT_UNDER_LIMITS = """
import gc, resource, sys, iondrift
results = iondrift.ccs([iondrift.Sphere(radius_A=4 + step, mass_Da=120) for step in range(12)])
iondrift.export(results, "first" + sys.argv[1])
for limit in range(0, int(sys.argv[2]), int(sys.argv[3])):
    resource.setrlimit(resource.RLIMIT_FSIZE, (limit, resource.RLIM_INFINITY))
    try:
        iondrift.export(results, f"{limit}{sys.argv[1]}")
    except iondrift.InputError as error:
        print(error)
    gc.collect()
"""


def export_under_limits(suffix, largest, step):
    command = [sys.executable, "-W", "ignore", "-c", EXPORT_UNDER_LIMITS, suffix, str(largest), str(step)]
    process = subprocess.run(command, capture_output=True, text=True)
    assert (process.returncode, process.stderr) == (0, "")
    assert process.stdout.count("cannot write the file") == len(process.stdout.splitlines()) > 1
    assert not list(Path().glob(".iondrift*"))


@on_posix
@pytest.mark.parametrize("suffix", [".csv", ".json", ".html", ".png", ".svg", ".pdf"])
def test_a_full_disk_gives_one_line_and_no_file(suffix):
    export_under_limits(suffix, 1000, 500)
    assert [path.stem for path in Path().iterdir()] == ["first"]


@on_posix
@pytest.mark.parametrize("with_lxml", ["True", "False"])
def test_a_workbook_is_whole_or_absent_wherever_the_disk_fills(monkeypatch, with_lxml):
    monkeypatch.setenv("OPENPYXL_LXML", with_lxml)
    export_under_limits(".xlsx", 30_000, 1000)
    assert Path("29000.xlsx").exists()
    for path in Path().glob("*.xlsx"):
        with zipfile.ZipFile(path) as workbook:
            for name in workbook.namelist():
                ElementTree.fromstring(workbook.read(name))


@with_a_full_device
@pytest.mark.parametrize("flags", [(), ("--json",)])
def test_files_are_written_when_standard_output_is_full(flags):
    with FULL.open("w") as full:
        process = start("ccs", TMA, "--precision", 5, "-o", "out.csv", "--save-table", "t.npz", *flags, stdout=full)
    said = process.communicate()[1]
    assert process.returncode == 2
    assert said.splitlines()[-1].startswith("Error: Cannot write to standard output: No space left")
    assert "Traceback" not in said
    assert len(csv_rows(Path("out.csv"))) == 1
    assert Path("t.npz").exists()


@with_a_full_device
def test_files_are_written_when_standard_error_is_full():
    with FULL.open("w") as full:
        process = start("predict", "--smiles", "CCCCN", "-o", "out.csv", stderr=full)
    process.communicate()
    assert (process.returncode, len(csv_rows(Path("out.csv")))) == (2, 1)


def test_one_output_that_fails_spares_the_others():
    result = run("ccs", TMA, "--precision", 5, "--temperature", 500, "-o", "out.msp", "--plot", "out.png")
    assert (result.exit_code, Path("out.png").exists()) == (2, True)
    assert "room temperature" in result.stderr
