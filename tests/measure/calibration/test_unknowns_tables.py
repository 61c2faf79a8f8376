"""Tables of unknowns, as other programs export them."""

import json

import numpy as np
import openpyxl
import pytest
from helpers import csv_rows, run, run_json, warned

import iondrift
from iondrift import InputError

TUNE_MIX = {118.086: 121.30, 322.048: 153.73, 622.029: 202.96, 922.010: 243.64}


def time_ms(mz, ccs_A2, charge=1):
    mass_Da = mz * charge
    return round(0.125 * ccs_A2 / charge * (mass_Da / (mass_Da + 28.0134)) ** 0.5 + 0.3, 6)


SINGLE, DOUBLE = time_ms(250.1, 160), time_ms(450.3, 310, charge=2)


@pytest.fixture
def known(write):
    rows = "".join(f"{mz},1,{time_ms(mz, ccs_A2)}\n" for mz, ccs_A2 in TUNE_MIX.items())
    return write("known.csv", "m/z,z,drift time (ms)\n" + rows)


@pytest.fixture
def apply(known, write):
    return lambda text, **keywords: iondrift.calibrate(known).apply(write("unknown.csv", text), **keywords)


LAYOUTS = {
    "UNIFI": "Component name,Neutral mass (Da),Observed m/z,Observed RT (min),Observed drift (ms),Observed CCS (Å²),"
    f'Adducts\na,249.09,250.1,3.1,{SINGLE},,"+H, +Na"\nb,898.59,450.3,4.4,{DOUBLE},,2x(+H)\n',
    "mzmine": "row ID,row m/z,row retention time,row ion mobility,row ion mobility unit,row CCS,best ion,\n"
    f"7,250.1,3.1,{SINGLE},ms,,[M+H]+,\n8,450.3,4.4,{DOUBLE},ms,,[M+2H]2+,\n",
    "MS-DIAL": "\t\t\t\tClass\tliver\n\t\t\t\tInjection order\t1\n"
    "Alignment ID\tAverage Mz\tAverage mobility\tMetabolite name\tAdduct type\trun 1\n"
    f"0\t250.1\t{SINGLE}\ta\t[M+H]+\t900\n1\t450.3\t{DOUBLE}\tb\t[M+2H]2+\t80\n",
    "Skyline": "Molecule Name,Precursor Mz,Precursor Adduct,Precursor Charge,Ion Mobility MS1,Ion Mobility Units\n"
    f"a,250.1,[M+H],1,{SINGLE},drift_time_msec\nb,450.3,[M+2H],2,{DOUBLE},drift_time_msec\n",
    "a neutral mass beside m/z": f"Feature,DT,m/z,Z,Mass\n1,{SINGLE},250.1,1,124.55\n2,{DOUBLE},450.3,2,898.59\n",
    "a neutral mass alone": f"neutral mass,adduct,DT\n124.546362,[2M+H]+,{SINGLE}\n898.585447,M+2H,{DOUBLE}\n",
    "the charge in the adduct": f"m/z,adduct,DT\n250.1,[M+H]+,{SINGLE}\n450.3,[M+2H]2+,{DOUBLE}\n",
    "gaps in the charges": f"m/z,charge,adduct,DT\n250.1,,[M+H]+,{SINGLE}\n450.3,0,[M+2H]2+,{DOUBLE}\n",
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_ions(apply, layout):
    found = apply(LAYOUTS[layout])
    np.testing.assert_allclose(found.ccs_A2, [160, 310], rtol=1e-5)
    np.testing.assert_allclose(found.columns["mz"], [250.1, 450.3], atol=1e-4)
    assert list(found.columns["charge"]) == [1, 2]
    assert not found.failures
    assert not warned(found, "no charge")


@pytest.mark.parametrize(("heading", "cell"), [("", ""), (",charge", ",2"), (",charge", ",-2"), (",charge", ",2-")])
def test_an_anions_adduct_gives_its_charge(apply, heading, cell):
    (row,) = apply(f"m/z,adduct,DT{heading}\n450.3,[M-2H]2-,{DOUBLE}{cell}\n").rows()
    assert (row["charge"], row["ccs_A2"]) == (-2, pytest.approx(310, rel=1e-5))


def test_the_tune_mix_is_known_by_its_mz_beside_a_neutral_mass(write):
    rows = "".join(f"{time_ms(mz, ccs_A2)},{mz},1,{mz - 1.007:.3f}\n" for mz, ccs_A2 in TUNE_MIX.items())
    results = run_json("calibrate", write("tune.csv", "DT,m/z,Z,Mass\n" + rows))["results"]
    assert {row["mz"]: round(row["ccs_A2"], 2) for row in results} == TUNE_MIX


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("300.1,1,,", "the cell is empty, under 'DT'"),
        ("300.1,1,,n.d.", "'n.d.' is not a finite number"),
        ("300.1,1,,#DIV/0!", "is not a finite number"),
        ('300.1,1,,"20,5"', "the comma in '20,5' is ambiguous"),
        (",1,,20.5", "the cell is empty, under 'm/z'"),
        ("-3,1,,20.5", "too low"),
        ("300.1,0,,20.5", "other than 0"),
        ("300.1,,,20.5", "the charge is missing"),
        ("300.1,1,[M+2H]2+,20.5", "not that of the adduct"),
        ("300.1,,[M+Qq]+,20.5", "Qq"),
        ("300.1,1,,20,5", "6 cells under 5 headings"),
    ],
)
def test_a_bad_cell_fails_its_own_row(known, write, row, words):
    unknown = write("u.csv", f"name,m/z,z,adduct,DT\na,250.1,1,,{SINGLE}\nb,{row}\nc,450.3,2,,{DOUBLE}\n")
    result = run("calibrate", known, unknown, "--json")
    document = json.loads(result.stdout)
    assert result.exit_code == 1
    assert {one["name"]: round(one["ccs_A2"], 2) for one in document["results"]} == {"a": 160, "c": 310}
    (failure,) = document["failures"]
    assert failure["name"] == "b"
    assert "line 3" in failure["error"]
    assert words in failure["error"]


def test_a_bad_calibrant_stops_the_run():
    with pytest.raises(InputError, match="line 3: the cell is empty"):
        iondrift.calibrate({"m/z": list(TUNE_MIX), "DT": [14, "", 26, 31]})


def test_the_users_columns_come_through(known, write, tmp_path):
    text = f"feature,m/z,z,DT,code,shift,note,reading\nF1,250.1,1,{SINGLE},007,-1.50,=1+1,mine\n"
    unknown = write("u.csv", text)
    for suffix in ("csv", "xlsx"):
        run("calibrate", known, unknown, "-o", tmp_path / f"out.{suffix}")
    (row,) = csv_rows(tmp_path / "out.csv")
    own = {"feature": "F1", "code": "007", "shift": "-1.50", "note": "'=1+1", "reading (input)": "mine"}
    assert row.items() >= (own | {"name": "F1", "mz": "250.1"}).items()
    headings, cells = openpyxl.load_workbook(tmp_path / "out.xlsx")["results"].rows
    note = cells[[cell.value for cell in headings].index("note")]
    assert (note.value, note.data_type) == ("=1+1", "s")
    frame = iondrift.calibrate(known).apply(unknown).to_dataframe()
    assert frame.loc[0, ["code", "reading (input)", "reading"]].tolist() == ["007", "mine", SINGLE]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Sample,m/z,Flight\na,250.1,19\n", r"no column like 'drift time \(ms\)'.*'Sample', 'm/z', 'Flight'"),
        ("Sample,Weight,DT\na,250.1,19\n", "no column like 'm/z'.*'Sample', 'Weight', 'DT'"),
        ("Sample,Weight,Flight\na,250.1,19\n", "none of the headings is known.*'Sample', 'Weight', 'Flight'"),
        ("m/z,1/K0\n250.1,0.8\n", "For a measured 1/K0"),
        ("m/z,DT\n", "no rows under the headings"),
        ("m/z,DT\n250.1,\n", "line 2: the cell is empty"),
    ],
)
def test_a_refusal_names_its_cause(apply, text, words):
    with pytest.raises(InputError, match=words):
        apply(text)


def test_a_chosen_column_holds_for_the_tables_that_have_it(known, write):
    odd_known = write("odd.csv", known.read_text().replace("drift time (ms)", "Flight (ms)"))
    odd = write("u.csv", f"Sample,m/z,Flight (us)\na,250.1,{1000 * SINGLE}\n")
    usual = write("v.csv", f"Sample,m/z,DT\na,250.1,{SINGLE}\n")
    choices = ("--column", "drift-time=Flight", "--column", "name=Sample")
    for tables in ((known, odd), (odd_known, odd), (odd_known, usual)):
        (row,) = run_json("calibrate", *tables, *choices)["results"]
        assert (row["name"], row["ccs_A2"]) == ("a", pytest.approx(160, rel=1e-5))
    result = run("calibrate", known, usual, "--column", "name=Smaple")
    assert result.exit_code == 2
    assert "--column names 'Smaple', but the headings are" in result.stderr


def test_columns_are_chosen_in_python(apply):
    text = f"Weight,Flight\n250.1,{SINGLE}\n"
    found = apply(text, columns={"m/z": "Weight", "drift time (ms)": "Flight"})
    assert found.ccs_A2 == pytest.approx([160], rel=1e-5)
    with pytest.raises(InputError, match="role"):
        apply(text, columns={"wieght": "Weight"})


def test_a_role_that_is_not_read_is_announced(apply):
    found = apply(f"m/z,DT,Drawn\n250.1,{SINGLE},CCO\n", columns={"smiles": "Drawn"})
    assert warned(found, "gives 'Drawn' has no effect")
