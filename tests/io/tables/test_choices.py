"""What a user can say of a table: its sheet, a second table's columns, and columns to leave unused."""

import pandas as pd
import pytest
from helpers import EXAMPLES, run, run_json

import iondrift
from iondrift.io.tables import quantities as q

CALIBRANTS, UNKNOWNS = EXAMPLES / "calibrants.csv", EXAMPLES / "unknowns.csv"
CAFFEINE = "Cn1cnc2c1c(=O)n(C)c(=O)n2C"


def areas(*arguments):
    return [row["ccs_A2"] for row in run_json(*arguments)["results"]]


@pytest.fixture
def book(tmp_path):
    with pd.ExcelWriter(tmp_path / "book.xlsx") as writer:
        pd.read_csv(CALIBRANTS).to_excel(writer, sheet_name="Tune mix", index=False)
        pd.read_csv(UNKNOWNS).to_excel(writer, sheet_name="Run #2 v1.5", index=False)
        pd.DataFrame({"smiles": ["C[N+](C)(C)C"]}).to_excel(writer, sheet_name="Ions", index=False)
    return tmp_path / "book.xlsx"


def test_a_sheet_is_named_after_its_workbook(book):
    assert areas("calibrate", f"{book}#tune mix", f"{book}#Run #2 v1.5") == areas("calibrate", CALIBRANTS, UNKNOWNS)
    assert iondrift.predict(f"{book}#Ions")[0].formula == "C4H12N"
    assert run_json("ccs", f"{book}#Ions", "--method", "pa")["results"][0]["formula"] == "C4H12N"
    assert "name the sheet, as in book.xlsx#Run #2 v1.5" in run("calibrate", book).stderr
    assert "Did you mean Tune mix?" in run("calibrate", f"{book}#Tunemix").stderr


def test_a_workbook_is_not_overwritten_by_the_report_of_its_sheet(book):
    before = book.read_bytes()
    assert "also an input" in run("predict", f"{book}#Ions", "-o", book).stderr
    assert book.read_bytes() == before


def test_each_table_has_its_own_headings(write):
    calibrants = write("c.csv", CALIBRANTS.read_text().replace("m/z", "Precursor"))
    unknowns = write("u.csv", UNKNOWNS.read_text().replace("m/z", "Peak"))
    choices = ("--column", "m/z=Precursor", "--unknowns-column", "m/z=Peak")
    assert areas("calibrate", calibrants, unknowns, *choices) == areas("calibrate", CALIBRANTS, UNKNOWNS)
    library = write("l.csv", f"name,Structure code\ncaffeine,{CAFFEINE}\n")
    assert "with --library-column" in run("match", EXAMPLES / "features.csv", library).stderr
    found = run_json("match", EXAMPLES / "features.csv", library, "--library-column", "smiles=Structure code")
    assert [row["candidate"] for row in found["results"] if row["candidate"]] == ["caffeine"]


def test_unused_columns_are_not_read():
    table = {"m/z": [300.0], "1/K0": [0.8], "charge": [2], "temperature (K)": [500]}
    (plain,) = iondrift.convert({"m/z": [300.0], "1/K0": [0.8]})
    (chosen,) = iondrift.convert(table, columns={"unused": "charge", "unused-2": "temperature (K)"})
    assert (chosen.ccs_A2, chosen.warnings) == (plain.ccs_A2, plain.warnings)


@pytest.mark.parametrize(
    "text",
    [
        f"{CAFFEINE} caffeine\nCO wood alcohol\n",
        f"caffeine\t{CAFFEINE}\nwood alcohol\tCO\n",
        f"caffeine {CAFFEINE}\nwood alcohol CO\n",
        f"name\tSMILES\ncaffeine\t{CAFFEINE}\t[M+H]+\nwood alcohol\tCO\t[M+H]+\n",
    ],
)
def test_a_name_may_come_before_its_smiles(write, text):
    results = iondrift.predict(write("pasted.smi", text), "[M+H]+")
    assert [(one.name, one.formula) for one in results] == [("caffeine", "C8H11N4O2"), ("wood alcohol", "CH5O")]


def test_a_name_that_reads_as_a_smiles_does_not_displace_the_molecule(write):
    assert [one.smiles for one in iondrift.predict(write("a.smi", "CCCN NO\nCCCCN CO\n"))] == ["CCCN", "CCCCN"]


def test_a_decimal_comma_is_read_unless_it_may_part_thousands():
    assert q.with_unit(q.PRESSURE, "3,95 Torr") == q.with_unit(q.PRESSURE, "3.95 Torr")
    with pytest.raises(iondrift.InputError, match="Cannot read the pressure"):
        q.with_unit(q.PRESSURE, "1,013 mbar")


def test_a_column_that_the_calibrants_leave_unused_is_read_for_the_unknowns(write):
    unknowns = write("u.csv", "name,m/z,charge,drift time (ms)\nA,530.788,2,25\n")
    assert run_json("calibrate", CALIBRANTS, unknowns, "--column", "unused=charge")["results"][0]["charge"] == 2


def test_several_tables_of_drift_times_are_refused_as_that():
    assert "one table at a time" in run("drift", EXAMPLES / "drift-times.csv", CALIBRANTS).stderr
