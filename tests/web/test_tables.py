"""The page's tabs that take tables and raw runs, in a browser."""

import json
import shlex
import shutil

import numpy as np
import pandas as pd
import pytest
from browsing import ENTER
from helpers import EXAMPLES, run_json

MATCH = ("Match features", "Annotate measured features")
CALIBRATE = ("Calibrate", "CCS of unknowns")
DRIFT = ("From drift times", "From measured drift times")


@pytest.fixture(autouse=True)
def among_the_users_files(tmp_path, monkeypatch):
    shutil.copytree(EXAMPLES, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


def results_of_both(page, command):
    """The page's results, once they are seen to be those of its command."""
    words = shlex.split(command)[1:]
    results = json.loads(page.download("JSON", f"iondrift-{words[0]}.json").read_text())["results"]
    assert results == run_json(*words)["results"]
    return results


def test_the_examples_match_in_a_table_that_fits(page, tmp_path):
    page.job(*MATCH)
    assert "has no file yet" in page.calculate()
    page.upload(tmp_path / "features.csv", "features")
    page.upload(tmp_path / "candidates.csv", "library")
    results_of_both(page, page.calculate())
    assert "no candidate within 10 ppm" in page.rows()[-1]
    table = page.find(".listing .q-table__middle")
    assert table.get_property("scrollWidth") == table.get_property("clientWidth")
    page.upload(tmp_path / "tims-features.csv", "features")
    page.says("This is an earlier run", ".old")


def test_2000_features_are_all_there_with_their_messages_grouped(page, write):
    lines = [f"F{n},{195.0877 if n % 2 else 158.1903},{130 + n / 100:.2f}" for n in range(1, 2001)]
    lines += [f"bad{n},x{n},140" for n in range(30)]
    page.job(*MATCH)
    page.upload(write("many.csv", "\n".join(["name,m/z,CCS", *lines])), "features")
    page.upload(EXAMPLES / "candidates.csv", "library")
    page.calculate()
    page.says("15 of 4000")
    assert page.is_in_view(".listing tbody tr:last-child")
    assert page.texts(".messages .count") == ["30 ×", "1,000 ×"]
    page.press("//th[contains(., 'CCS')]")
    page.until(lambda: page.shown("th.sorted"))
    page.find("th.sorted").send_keys(ENTER)
    page.until(lambda: page.rows()[0][:3] == ["F2000", "158.1903", "150.00"])
    page.type("Search", "f1999 caffeine")
    page.until(lambda: [row[0] for row in page.rows()] == ["F1999"])
    page.type("Search", "")
    page.click("Filters")
    page.type("Filter CCS", "140 to 141")
    page.says("of 202")
    page.click("List all 30")
    page.says("15 of 30", ".messages")
    report = page.download("Report", "iondrift-match.html").read_text()
    assert (report.count("<td>F"), report.count("is not a finite number")) == (4000, 30)


def test_the_user_chooses_each_columns_role_and_unit(page, write):
    features = write("own.csv", "Sample,Precursor,Omega\nS1,195.0877,1.41\n")
    page.job(*MATCH)
    page.upload(features, "features")
    page.upload(write("known.csv", "Drug,Formula string\ncaffeine,Cn1cnc2c1c(=O)n(C)c(=O)n2C\n"), "library")
    assert "say what each is with “Columns”" in page.calculate()
    page.click("Go to “Columns”")
    for heading, role in {"Precursor": "m/z", "Omega": "CCS", "Formula string": "smiles", "Drug": "name"}.items():
        page.choose(f"Role of {heading}", role)
    page.choose("Unit of Omega", "nm²")
    page.until(lambda: page.script("return document.activeElement.ariaLabel") == "Unit of Omega")
    (row,) = results_of_both(page, page.calculate())
    assert (row["candidate"], row["ccs_A2"]) == ("caffeine", 141)


def test_a_workbooks_sheets_a_set_and_one_of_two_ccs_columns(page, tmp_path):
    calibrants = pd.read_csv("calibrants.csv").assign(set="Monday")
    references = [121.30, 153.73, 202.96, 243.64, 282.20]
    calibrants = calibrants.assign(CCS=references, **{"CCS ref": 1.1 * np.array(references)})
    with pd.ExcelWriter("book.xlsx") as book:
        pd.concat([calibrants, calibrants.assign(set="Friday")]).to_excel(book, sheet_name="Calibrants", index=False)
        pd.read_csv("unknowns.csv").to_excel(book, sheet_name="Unknowns", index=False)
    page.job(*CALIBRATE)
    page.upload(tmp_path / "book.xlsx", "calibrants")
    page.says("book.xlsx, sheet Unknowns", ".form")
    page.says("Another column looks the same", ".preview")
    page.choose("Role of CCS", "CCS")
    page.choose("Set of rows", "Friday")
    command = page.calculate()
    assert command.startswith("iondrift calibrate 'book.xlsx#Calibrants' 'book.xlsx#Unknowns' --set Friday")
    assert [(row["name"], round(row["ccs_A2"])) for row in results_of_both(page, command)] == [("A", 140), ("B", 250)]


@pytest.mark.parametrize(
    ("job", "boxes", "names"),
    [
        (MATCH, ("features", "library"), ("features.csv", "candidates.csv")),
        (CALIBRATE, ("calibrants", "unknowns"), ("calibrants.csv", "unknowns.csv")),
    ],
    ids=["match", "calibrate"],
)
def test_swapped_files_are_noticed_and_a_long_name_is_kept(page, tmp_path, job, boxes, names):
    first = (tmp_path / names[0]).rename(tmp_path / f"{'a long name ' * 8}{names[0]}")
    page.job(*job)
    page.upload(tmp_path / names[1], boxes[0])
    page.upload(first, boxes[1])
    page.click("Swap them")
    page.gone(".swapped")
    command = page.calculate()
    assert shlex.split(command)[2:4] == [first.name, names[1]]
    results_of_both(page, command)


def test_a_calibration_is_explained_saved_and_used_again(page, tmp_path):
    page.job(*CALIBRATE)
    page.upload(tmp_path / "calibrants.csv", "calibrants")
    page.upload(tmp_path / "unknowns.csv", "unknowns")
    page.calculate()
    rows = page.rows()
    assert rows[0][:2] == ["A", "195.0880"]
    assert page.texts(".listing .title") == ["Unknowns", "The drift-tube calibration in N2 at 298 K", "Calibrants"]
    page.says("arrival time = beta_ms_per_A2 × CCS")
    page.upload(page.download("iondrift-calibration.json", "iondrift-calibration.json"), "calibrants")
    page.gone(".field-instrument")
    assert page.calculate() == "iondrift calibrate iondrift-calibration.json unknowns.csv"
    assert page.rows() == rows


def test_elution_voltages_lead_to_tims_and_a_hidden_field_is_not_used(page, write):
    table = write("tims.csv", "m/z,charge,elution voltage (V)\n322.048,1,95\n622.029,1,128\n922.010,1,155\n")
    page.job(*CALIBRATE)
    page.upload(table, "calibrants")
    assert not page.shown(".field-edc")
    page.choose("Instrument", "Travelling wave")
    page.type("EDC", "1.4")
    assert "Choose “Instrument: TIMS”" in page.calculate()
    page.click("Use “Instrument: TIMS”")
    page.gone(".field-edc")
    assert page.calculate().startswith("iondrift calibrate tims.csv --instrument tims --save")


def test_60_ions_with_a_dead_time_and_a_decimal_comma(page, write):
    steps = [(ion, volts) for ion in range(60) for volts in range(900, 1600, 100)]
    lines = [f"ion {ion},{200 + ion},{volts},{3.2 + (22_000 + 100 * ion) / volts:.4f}" for ion, volts in steps]
    page.job(*DRIFT)
    page.upload(write("stepped.csv", "\n".join(["name,m/z,voltage (V),drift time (ms)", *lines])))
    for label, text in {"Length": "78.1", "Pressure": "3,95", "Temperature": "25C", "Charge": "1"}.items():
        page.type(label, text)
    page.calculate()
    page.says("seem to include 3.2 ms outside the tube")
    page.click("Use “Find the dead time by stepped field”")
    page.find(".old")
    command = page.calculate()
    assert "--pressure '3,95 Torr'" in command
    assert results_of_both(page, command)[59]["dead_time_ms"] == pytest.approx(3.2, abs=0.001)
    page.says("15 of 60")
    assert page.script("return document.body.scrollHeight") < 5000


def test_a_raw_run_is_dropped_or_read_where_it_lies(page, tmp_path):
    page.job("Raw run", "The mobility peaks")
    page.upload(tmp_path / "sample.mzML.gz")
    dropped = results_of_both(page, page.calculate())
    page.find(".chart .heatmaplayer image")
    page.click("Or read a raw run where it lies")
    page.type("Path of", f"{tmp_path / 'features.csv'}{ENTER}")
    page.says("Give the whole path of an .mzML file", ".form")
    page.type("Path of", f"{tmp_path / 'sample.mzML.gz'}{ENTER}")
    page.says(str(tmp_path), ".chosen-file")
    assert results_of_both(page, page.calculate()) == dropped


def test_a_conversion(page):
    page.job("Tools", "Convert among")
    page.type("CCS", "150, 200")
    page.type("Mass", "300")
    assert [row["ccs_A2"] for row in results_of_both(page, page.calculate())] == [150, 200]
