import numpy as np
import openpyxl
import pytest

import iondrift
from iondrift import InputError
from iondrift.io.tables.table import Quantity, read_table

NAME = Quantity("name", ("name", "compound"))
TIME = Quantity("drift time (ms)", ("drifttime", "td"), {"ms": 1, "s": 1e3, "us": 1e-3}, assumed="ms", low=0)
PRESSURE = Quantity("pressure (Pa)", ("pressure", "p"), {"pa": 1, "mbar": 100})
CLEAN = "name,drift time (ms),pressure (Pa)\ncafé,12.5,1400\nb,1.25,1400.5\n"


def read(path):
    table = read_table(path, [NAME, TIME, PRESSURE])
    return table.texts(NAME), list(table.numbers(TIME)), list(table.numbers(PRESSURE))


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-16"),
        CLEAN.encode("cp1252"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", ";").replace(".", ","),
        "sep=;\n" + CLEAN.replace(",", ";").replace(".", ",").replace("1400,5", "1.400,5"),
        "Run of Monday, with a title\n\n" + CLEAN.replace("\nb", "\n,,\n\n# note\nb") + ",,\n",
        CLEAN.replace("1400.5", '"1,400.5"').replace("12.5", " 1.25D+01 "),
        CLEAN.replace("\ncafé", "\n,-,-\ncafé").replace("12.5", "１２．５"),
        f"```csv\n{CLEAN}```\n",
        "Compound,t_d [µs],P / mbar\ncafé,12500,14\nb,1250,14.005\n",
        "name,Drift Time,p\n,s,mbar\ncafé,0.0125,14\nb,0.00125,14.005\n",
        "# name  drift_time_ms  p (Pa)\ncafé  12.5  1400\nb  1.25  1400.5\n",
    ],
)
def test_however_it_was_saved(write, content):
    names, times, pressures = read(write("t.csv", content))
    assert names == ["café", "b"]
    np.testing.assert_allclose([times, pressures], [[12.5, 1.25], [1400, 1400.5]])


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["notes"])
    sheet = book.create_sheet("data")
    for row in (["A title"], [], [None, "Name", "td_ms", "p_Pa"], [None, "a", 12.5, "1400"], [], [None, "b", 1, 2]):
        sheet.append(row)
    book.save(tmp_path / "t.xlsx")
    assert read(tmp_path / "t.xlsx") == (["a", "b"], [12.5, 1], [1400, 2])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("1.25", "fast"), "line 3: 'fast' is not a finite number"),
        (CLEAN.replace("1.25", ""), "line 3: the cell is empty"),
        (CLEAN.replace("1.25", "-1"), "line 3: '-1' is too low"),
        (CLEAN.replace("1.25", "1,25"), "line 3: 4 cells under 3"),
        (CLEAN.replace("(ms)", "(fortnights)"), "line 1: the unit"),
        (CLEAN.replace(" (Pa)", ""), "line 1: .*needs its unit"),
        (CLEAN.replace("pressure (Pa)", "td"), "line 1: .*both look like"),
        ('name,td_ms,p_Pa\na,12,"1,400"\n', "line 2: .*ambiguous"),
        ("name;td_ms;p_Pa\na;12,5;1.400\n", "line 2: .*ambiguous"),
        ("a,b\n1,2\n", "none of the headings is known. They are 'a', 'b'"),
        ("1,2\n3,4\n", "no header row"),
        (b"PK\x03\x04 broken", "not a whole .xlsx"),
    ],
)
def test_broken_tables_name_the_line(write, content, message):
    with pytest.raises(InputError, match=f"t.csv.*{message}"):
        read(write("t.csv", content))


def test_a_row_of_totals_is_no_measurement(write):
    with pytest.warns(iondrift.IondriftWarning, match="'Total', was taken for a summary"):
        curves = iondrift.drift(write("t.csv", "name,E/N (Td),K0\na,5,1.5\na,6,1.5\nTotal,11,3\n"))
    assert [curve.name for curve in curves] == ["a"]
