"""Every row and every column of a table is accounted for, whichever command reads it."""

import tempfile
from pathlib import Path

import pytest
from helpers import run, run_json, warned
from hypothesis import given
from hypothesis import strategies as st

import iondrift
from iondrift.io.tables import accounts
from iondrift.io.tables import quantities as q
from iondrift.io.tables.headings import looks_like
from iondrift.io.tables.table import read_table

CLOSE = accounts.Account.close
TUNE_MIX = {"m/z": [118.086, 322.048, 622.029], "time (ms)": [14.0, 19.1, 25.8], "charge": [1, 1, 1]}
LIBRARY = {"name": ["choline"], "smiles": ["C[N+](C)(C)CCO"]}
TUBE = {"length_cm": 30, "pressure_Pa": 500, "temperature_K": 300, "voltage_V": 300}


def calibrated(path):
    with accounts.accounting():
        found = iondrift.calibrate(TUNE_MIX).apply(path)
        return iondrift.api.output.report_of(found).document()


# For each command: its headings, the cells of a good row and of a bad one, and its report.
COMMANDS = {
    "predict": ("smiles,adduct", "CCN,[M+H]+", "C(,[M+H]+", lambda path: iondrift.predict(path).to_dict()),
    "convert": ("m/z,charge,K0", "150.1,1,1.7", "150.1,1,oops", lambda path: iondrift.convert(path).to_dict()),
    "match": ("m/z,CCS", "104.107,119", "oops,119", lambda path: iondrift.match(path, LIBRARY).to_dict()),
    "calibrate": ("m/z,charge,time (ms)", "200.1,1,17", "200.1,1,", calibrated),
    "drift": ("m/z,charge,time (ms)", "200.1,1,9", "200.1,1,-9", lambda path: iondrift.drift(path, **TUBE).to_dict()),
}
NAMES = st.sampled_from(["F", "#", "# ", "+16 ", "-CH3 ", "=", "'", "α-", "peak "])
KINDS = st.sampled_from(["good", "good", "good", "bad", "comment", "blank", "header", "ragged"])


@pytest.mark.parametrize("command", COMMANDS)
@given(rows=st.lists(st.tuples(KINDS, NAMES, st.sampled_from(["", "check"])), max_size=8), has_title=st.booleans())
def test_rows_read_equal_results_plus_failures_plus_rows_skipped(command, rows, has_title):
    headings, good, bad, report_of = COMMANDS[command]
    header = f"name,{headings},note"
    lines, names = [*["Run 7"] * has_title, header], []
    for place, (kind, prefix, note) in enumerate([("good", "F", ""), *rows]):
        name = f"{prefix}{place}"
        names += [name] * (kind == "good")
        texts = {"good": f"{name},{good},{note}", "bad": f"{name},{bad},{note}", "ragged": f"F{place},{good},a,b"}
        lines.append((texts | {"comment": "# a remark", "blank": "", "header": header})[kind])
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "t.csv")).write_text("\n".join(lines), encoding="utf-8")
        report = report_of(path)
    (table,) = (one for one in report["tables"] if one["file"] == str(path))
    kinds = [kind for kind, *_ in rows]
    assert sorted(result["name"] for result in report["results"]) == sorted(names)
    assert table["used"] == len(names)
    assert table["failed"] == len(report["failures"]) == kinds.count("bad") + kinds.count("ragged")
    assert sum(one["rows"] for one in table["skipped"]) == has_title + kinds.count("comment") + kinds.count("header")
    assert table["rows"] == len(list(filter(None, lines))) - 1


def test_a_row_that_a_reader_loses_is_named(write, monkeypatch):
    monkeypatch.setattr(accounts.Account, "close", CLOSE)

    @accounts.accounted
    def careless(path):
        table = read_table(path, [q.MZ])
        table.account.use(table.lines[:1])

    with pytest.warns(iondrift.IondriftWarning, match="line 3-4: no result and no reason"):
        careless(write("t.csv", "m/z\n100\n200\n300\n"))


@pytest.mark.parametrize("command", ["ccs", "mobility", "dms"])
def test_a_batch_accounts_for_its_list(write, command):
    path = write("t.smi", "# amines\n[NH4+] ammonium\nC( broken\n")
    result = run(command, path, "--precision", 10, "--threads", 1)
    assert "1 of 3 row(s) used, 1 failed, 1 skipped (line 1: a comment)" in result.stderr


def test_the_columns_are_named_on_the_terminal_and_in_the_reports(write, tmp_path):
    path = write("t.csv", "Compound,Obs. m/z,z,1/K0,RT\nA,200.1,1,0.7,3.2\n")
    result = run("convert", path, "-o", tmp_path / "r.html")
    line = "Read '1/K0'; 'Compound' as name; 'Obs. m/z' as m/z; 'z' as charge. Not used: 'RT'."
    assert line in result.stderr
    assert "as charge. Not used" in (tmp_path / "r.html").read_text(encoding="utf-8")
    (table,) = run_json("convert", path)["tables"]
    assert (table["columns"]["z"], table["unused_columns"]) == ("charge", ["RT"])


def test_a_file_that_holds_calibrants_and_unknowns_has_one_account(write):
    rows = ["118.086,1,14.0,calibrant", "322.048,1,19.1,calibrant", "622.029,1,25.8,calibrant", "200.1,1,17,sample"]
    (table,) = run_json("calibrate", write("t.csv", "\n".join(["m/z,charge,time (ms),role", *rows])))["tables"]
    assert (table["rows"], table["used"]) == (4, 4)


def test_rows_in_another_gas_are_named(write):
    path = write("t.csv", "m/z,charge,K0,gas\n100,1,2,N2\n100,1,9,He\n")
    (table,) = iondrift.convert(path, gas="N2").to_dict()["tables"]
    assert table["skipped"] == [{"reason": "not in N2", "rows": 1, "lines": "3"}]


@pytest.mark.parametrize(
    ("heading", "kind"),
    [
        *((heading, "a CCS") for heading in ("Omega_lit", "CCS lab 2", "Ω (Å²)", "crossSection")),
        *((heading, "a modification") for heading in ("mods", "VarMods", "Assigned Modifications", "PTM")),
        *((heading, "a charge") for heading in ("z_final", "likely charge")),
        *((heading, "a polarity") for heading in ("Scan mode", "MS polarity")),
        *(
            (heading, "")
            for heading in ("m/z", "m_z", "RT", "model", "CCS error", "ΔCCS", "mass to charge", "discharge")
        ),
    ],
)
def test_what_an_unused_heading_looks_like(heading, kind):
    assert looks_like(heading) == kind


def test_an_unused_column_that_may_hold_a_ccs_is_a_warning():
    library = LIBRARY | {"adduct": ["[M]+"], "Omega_lit": [118.0]}
    with pytest.warns(iondrift.IondriftWarning, match="no use is made of 'Omega_lit', which may hold a CCS"):
        rows = iondrift.match({"m/z": [104.107], "CCS": [119]}, library, polarity="positive")
    assert warned(rows, "Omega_lit")
    assert not iondrift.predict(LIBRARY | {"Omega_lit": [""]}).to_dict()["warnings"]


def test_data_that_is_left_out_above_the_header_is_a_warning(write):
    path = write("t.csv", "A,100.1,1,2.0\nname,m/z,charge,K0\nB,200.1,1,1.5\n")
    assert warned(iondrift.convert(path)[0], "line 1: this looks like data")
