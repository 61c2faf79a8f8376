import json

import pandas as pd
import pytest
from helpers import csv_rows, run, run_json, warned

import iondrift
from iondrift import InputError


def mason_schamp_A2(inverse_k0, mz, charge, temperature_K=305):
    reduced_Da = mz * charge * 28.0134 / (mz * charge + 28.0134)
    return pytest.approx(18509.86 * charge * inverse_k0 / (reduced_Da * temperature_K) ** 0.5, rel=1e-5)


EXPECTED = [mason_schamp_A2(0.75, 250.1, 1), mason_schamp_A2(0.9, 450.3, 2)]


@pytest.mark.parametrize(
    "text",
    [
        "name,m/z,charge,1/K0\na,250.1,1,0.75\nb,450.3,2,0.9\n",
        "RT [min],m/z meas.,M meas.,Ions,Mob. 1/K0,CCS (Å²),Name\n"
        "3.1,250.1,249.09,[M+H]+,0.75,,a\n4.4,450.3,898.59,[M+H+H]2+,0.9,,b\n",
        "Modified sequence\tCharge\tm/z\tMass\t1/K0\tCCS\na\t1\t250.1\t249.09\t0.75\t1\nb\t2\t450.3\t898.59\t0.9\t1\n",
        "Molecule Name,Precursor Mz,Precursor Adduct,Ion Mobility MS1,Ion Mobility Units\n"
        "a,250.1,[M-H],0.75,inverse_K0_Vsec_per_cm2\nb,450.3,[M-2H],0.9,inverse_K0_Vsec_per_cm2\n",
        "Modified.Sequence\tPrecursor.Mz\tPrecursor.Charge\tIM\na\t250.1\t1\t0.75\nb\t450.3\t2\t0.9\n",
        "Export of Monday\n\nname;m/z;z;1/K0 [V·s/cm²]\na;250,1;1+;0,75\nb;450,3;2+;0,9\n",
    ],
)
def test_a_tims_table_gets_its_cross_sections(write, text):
    results = run_json("convert", write("t.csv", text), "--temperature", 305)["results"]
    assert [row["ccs_A2"] for row in results] == EXPECTED
    assert [(row["name"], row["mz"]) for row in results] == [("a", 250.1), ("b", 450.3)]


def test_a_bad_row_fails_alone_and_the_users_columns_come_through(write, tmp_path):
    path = write("t.csv", "name,m/z,z,1/K0,area\na,250.1,1,0.75,010\nx,300.2,1,,7\nb,450.3,2,0.9,3e4\n")
    result = run("convert", path, "--temperature", 305, "--json", "-o", tmp_path / "out.csv")
    assert result.exit_code == 1
    assert [failure["name"] for failure in json.loads(result.stdout)["failures"]] == ["x"]
    first, second, failed = csv_rows(tmp_path / "out.csv")
    assert [float(row["ccs_A2"]) for row in (first, second)] == EXPECTED
    assert (first["area"], second["area"]) == ("010", "3e4")
    assert "line 3" in failed["error"]


def test_a_data_frame_with_its_own_temperatures():
    frame = pd.DataFrame({"m/z": [250.1] * 3, "z": 1, "1/K0": 0.75, "T (K)": [320, 300, 320], "lot": list("xyz")})
    found = iondrift.convert(frame).to_dataframe()
    assert found["ccs_A2"].tolist() == [mason_schamp_A2(0.75, 250.1, 1, kelvin) for kelvin in (320, 300, 320)]
    assert found["lot"].tolist() == list("xyz")


def test_the_assumed_temperature_is_announced():
    (result,) = iondrift.convert({"m/z": [250.1], "z": [1], "1/K0": [0.75]})
    assert result.ccs_A2 == mason_schamp_A2(0.75, 250.1, 1, 298)
    assert warned(result, "`temperature_K=305`")


def test_a_chosen_column_is_the_one_converted():
    table = {"m/z": [250.1], "z": [1], "1/K0": [0.75], "Library": [160.0]}
    (result,) = iondrift.convert(table, columns={"CCS": "Library"}, temperature_K=305)
    assert result.ccs_A2 == pytest.approx(160)
    assert mason_schamp_A2(result.inverse_k0_Vs_per_cm2, 250.1, 1) == 160


@pytest.mark.parametrize(
    ("table", "keywords", "words"),
    [
        ({"Weight": [250.1], "1/K0": [0.75]}, {}, "no column like 'm/z'.*'Weight', '1/K0'"),
        ({"m/z": [250.1], "Speed": [0.75]}, {}, "no column like '1/K0.*'m/z', 'Speed'"),
        ({"m/z": [250.1], "drift time (ms)": [19]}, {}, "has drift times"),
        ({"m/z": [250.1], "1/K0": [0.75]}, {"ccs_A2": 160}, "exactly one"),
    ],
)
def test_a_refusal_names_its_cause(table, keywords, words):
    with pytest.raises(InputError, match=words):
        iondrift.convert(table, **keywords)


def test_a_drift_time_given_as_an_inverse_mobility_is_implausible():
    usual, wrong = iondrift.convert(inverse_k0_Vs_per_cm2=[0.9, 24], mass_Da=900.6, charge=2)
    assert (usual.mz, usual.warnings) == (450.3, ())
    assert warned(wrong, "not plausible for the mass")


def test_a_role_that_is_not_read_is_announced():
    table = {"m/z": [250.1], "1/K0": [0.75], "Drawn": ["CCO"], "Sample": ["a"]}
    (result,) = iondrift.convert(table, columns={"smiles": "Drawn", "name": "Sample"})
    assert [note for note in result.warnings if "no effect" in note] == [
        "The role that `columns=` gives 'Drawn' has no effect here."
    ]
