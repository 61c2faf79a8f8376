"""A terminal of 80 columns, and messages that many rows share."""

import re

import pytest
from helpers import EXAMPLES, run, run_json

from iondrift.core.columns import COLUMNS, cell
from iondrift.core.progress import wrapped
from iondrift.report.console import show
from iondrift.report.layout import blocks_of

COMMANDS = [
    "ccs choline.xyz protonated-caffeine.xyz --method dhss --pressure 500 --measured 120 --resolving-power 60",
    "mobility choline.xyz --precision 9",
    "dms choline.xyz --precision 9",
    "predict peptides.csv",
    "match features.csv candidates.csv",
    "calibrate calibrants.csv unknowns.csv",
    "drift drift-times.csv",
    "extract sample.mzML.gz",
    "convert --ccs 150,20000 --mass 300",
    "spectrum choline.xyz tetramethylammonium.xyz --length 30 --field 20 --pressure 500 --precision 9",
    "simulate choline.xyz --gas He --field 60 --precision 20",
]


@pytest.mark.parametrize("command", COMMANDS)
def test_no_number_or_heading_is_broken_or_lost(command, monkeypatch, capsys):
    monkeypatch.chdir(EXAMPLES)
    document = run_json(*command.split())
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    for width in (80, 60):
        monkeypatch.setenv("COLUMNS", str(width))
        show(document)
        printed = re.sub(r"\x1b\[[\d;]*m", "", capsys.readouterr().out)
        assert max(map(len, printed.splitlines())) <= width
        for table in (block for block in blocks_of(document) if not isinstance(block, str)):
            for key in table.filled_keys():
                numbers = [cell(row, key) for row in table.rows if isinstance(row.get(key), float | int)]
                assert [text for text in (*COLUMNS[key].heading.split(), *numbers) if text not in printed] == []


def test_a_sentence_is_wrapped_between_words():
    assert wrapped("The CCS of tert-butylamine is 112.62 ± 0.55", 18) == "The CCS of\ntert-butylamine is\n112.62 ± 0.55"


def test_messages_that_many_rows_share_are_given_once_with_a_count(write):
    lines = [f"F{n},158.1903,{140 + n}" for n in range(25)] + [f"bad{n},x{n},140" for n in range(30)]
    result = run("match", write("many.csv", "\n".join(["name,m/z,CCS", *lines])), EXAMPLES / "candidates.csv")
    (warning,) = [line for line in result.stderr.splitlines() if "outside the model's domain" in line]
    (error,) = [line for line in result.stderr.splitlines() if line.startswith("Error")]
    assert " and 22 more: " in warning
    assert "line 27" in error
    assert "There are 29 more like this" in error


def test_the_html_report_has_every_ion(write, tmp_path):
    lines = [f"ion {ion},{200 + ion},{volts},{22_000 / volts:.4f}" for ion in range(90) for volts in range(9, 16)]
    table = write("stepped.csv", "\n".join(["name,m/z,voltage (kV),drift time (us)", *lines]))
    run("drift", table, "--length", "78cm", "--pressure", 500, "--temperature", 298, "-o", tmp_path / "all.html")
    assert (tmp_path / "all.html").read_text().count("<td>ion 89</td>") >= 1 + 2 * 7
