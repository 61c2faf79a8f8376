import pytest
from helpers import csv_rows, run, run_json, warned
from tubes import FLAGS, TUBE, series, table, time_ms

import iondrift


def k0_by_name(path, **keywords):
    return {curve.name: round(curve.zero_field_k0_cm2_per_Vs, 3) for curve in iondrift.drift(path, **TUBE | keywords)}


@pytest.mark.parametrize(
    ("headings", "first", "second", "names"),
    [
        ("Molecule Name,m/z", "cis,250", "trans,250", ["cis", "trans"]),
        ("Substanz,m/z", "cis,250", "trans,250", ["cis", "trans"]),
        ("name,form", "c,cis", "c,trans", ["c cis", "c trans"]),
        ("name,conformer", "X,1", "X,2", ["X conformer 1", "X conformer 2"]),
        ("name,RT (min)", "X,3.1", "X,3.6", ["X RT (min) 3.1", "X RT (min) 3.6"]),
        ("Nr", "1", "2", ["Nr 1", "Nr 2"]),
        ("data file", "a.d", "b.d", ["a.d", "b.d"]),
        ("m/z", "250.100", "250.120", ["m/z 250.1000", "m/z 250.1200"]),
        ("name,m/z", "X,250.1", "X,272.1", ["X m/z 250.1000", "X m/z 272.1000"]),
        ("name,m/z", "Unknown,250.10", "Unknown,250.15", ["Unknown m/z 250.1000", "Unknown m/z 250.1500"]),
        ("name,m/z,z", "X,500,2", "X,333.7,3", ["X 2+", "X 3+"]),
        ("name,adduct", "X,[M+H]+", "X,[M+Na]+", ["X [M+H]+", "X [M+Na]+"]),
    ],
)
def test_different_ions_are_never_merged(write, headings, first, second, names):
    path = write("cis.csv", table(headings, series(first, 1.4), series(second, 1.37)))
    assert k0_by_name(path) == dict(zip(names, (1.4, 1.37), strict=True))


def test_isomers_in_a_list_of_features_are_kept_apart(write):
    rows = "".join(f"{mz},{time_ms(k0, 500)}\n" for mz, k0 in ((250, 1.36), (250, 1.4), (300, 1.2)))
    expected = {"m/z 250.0000 peak 1": 1.4, "m/z 250.0000 peak 2": 1.36, "m/z 300.0000": 1.2}
    assert k0_by_name(write("t.csv", "m/z,drift time (ms)\n" + rows), voltage_V=500) == expected


def test_replicates_that_disagree_give_a_warning(write):
    (curve,) = iondrift.drift(write("t.csv", table("name", series("X", 1.4), series("X", 1.37))), **TUBE)
    assert warned(curve, "scatter by 1.5%")


def test_a_missing_or_unknown_gas_fails_its_row(write):
    curves = iondrift.drift(write("t.csv", table("name,gas", series("A,He", 1.4), "B,,500,9\nC,Hx,500,9\n")), **TUBE)
    assert [(curve.name, curve.gas) for curve in curves] == [("A", "He")]
    assert ["line 5: the gas is missing" in one.error for one in curves.failures] == [True, False]


def test_a_given_mass_does_not_merge_ions(write):
    path = write("t.csv", table("m/z", series("250", 1.4), series("300", 1.3)))
    assert list(k0_by_name(path, mass_Da=250).values()) == [1.4, 1.3]


@pytest.mark.parametrize(
    ("headings", "first", "second"),
    [
        ("name,replicate", "X,a", "X,b"),
        ("name,file", "X,monday.d", "X,tuesday.d"),
        ("name,humidity", "X,31", "X,35"),
        ("name,m/z,RT", "X,250.0,3.10", "X,250.1,3.11"),
    ],
)
def test_replicates_stay_together(write, headings, first, second):
    (curve,) = iondrift.drift(write("t.csv", table(headings, series(first, 1.4), series(second, 1.404))), **TUBE)
    assert list(curve.replicates) == [2, 2, 2]


@pytest.mark.parametrize("rest", [",250.100", ",250.102", ",", "-,250.100"])
def test_names_carry_down(write, rest):
    path = write("t.csv", table("name,m/z", series("A,250.100", 1.4, rest), series("B,250.100", 1.3, rest)))
    curves = iondrift.drift(path, **TUBE)
    assert [(curve.name, len(curve.field_Td)) for curve in curves] == [("A", 3), ("B", 3)]
    assert curves.zero_field_k0_cm2_per_Vs == pytest.approx([1.4, 1.3], rel=1e-5)
    assert warned(curves[0], "continue the one above")


def test_one_ion_may_be_named_once_and_another_on_every_row(write):
    curves = iondrift.drift(write("t.csv", table("name", series("A", 1.4, ""), series("B", 1.3))), **TUBE)
    assert [(curve.name, len(curve.field_Td)) for curve in curves] == [("A", 3), ("B", 3)]


def test_a_name_carries_to_other_adducts_but_not_to_another_compound(write):
    blocks = {"A,[M+H]+,250": 1.4, ",[M+Na]+,272": 1.3, "B,[M+H]+,250": 1.2, ",[M+Na]+,272.0": 1.1, ",,400": 1.0}
    path = write("t.csv", table("name,adduct,m/z", *(series(first, k0, ",,") for first, k0 in blocks.items())))
    names = ["A [M+H]+", "A [M+Na]+", "B [M+H]+", "B [M+Na]+", "m/z 400.0000"]
    assert k0_by_name(path) == dict(zip(names, blocks.values(), strict=True))


def test_a_lone_blank_name_between_two_ions_fails_its_row(write):
    path = write("t.csv", table("name", series("A", 1.4), series("", 1.3, "B")))
    curves = iondrift.drift(path, **TUBE)
    assert curves.zero_field_k0_cm2_per_Vs == pytest.approx([1.4, 1.3], rel=1e-5)
    (failure,) = curves.failures
    assert "line 5: the name is missing" in failure.error


@pytest.mark.parametrize("bad", ["B,250,700,", "B,250,700,n.d.", "B,250,0,12", "B,oops,700,12", "B,250,700,12,5,6"])
def test_one_bad_cell_fails_its_row(write, tmp_path, bad):
    path = write("t.csv", table("name,m/z", series("A,250", 1.4), f"{bad}\n", series("B,250", 1.3)))
    result = run("drift", path, *FLAGS, "-o", tmp_path / "out.csv")
    *rows, failure = csv_rows(tmp_path / "out.csv")
    assert result.exit_code == 1
    assert [float(row["k0_cm2_per_Vs"]) for row in rows] == pytest.approx([1.4] * 3 + [1.3] * 3, rel=1e-5)
    assert (failure["name"], "line 5" in failure["error"]) == ("B", True)


def test_an_ion_that_fails_leaves_the_others(write):
    path = write("t.csv", table("name", series("A", 1.4), series("B", 1.3, voltages=[400])))
    curves = iondrift.drift(path, stepped_field=True, **TUBE)
    assert ([curve.name for curve in curves], [failure.name for failure in curves.failures]) == (["A"], ["B"])


def test_the_users_columns_come_through(write, tmp_path):
    path = write(
        "t.csv", table("name,vial,note", series("A,007,=1+1", 1.4, "A,007,"), series("B,008,x", 1.3, "B,008,y"))
    )
    run("drift", path, *FLAGS, "-o", tmp_path / "out.csv")
    cells = {row["name"]: (row["vial"], row["note"]) for row in csv_rows(tmp_path / "out.csv")}
    assert cells == {"A": ("007", "'=1+1"), "B": ("008", "x; y")}


def test_any_heading_can_be_given_a_role(write):
    path = write("t.csv", f"Probe,Spannung,Flugzeit\n7,500,{1000 * time_ms(1.4, 500)}\n")
    columns = {"name": "Probe", "voltage": "Spannung (V)", "drift-time": "Flugzeit (us)"}
    assert k0_by_name(path, columns=columns) == {"7": 1.4}
    flags = [part for role, heading in columns.items() for part in ("--column", f"{role}={heading}")]
    assert run_json("drift", path, *FLAGS, *flags)["results"][0]["k0_cm2_per_Vs"] == pytest.approx(1.4)
    assert "'Spannung'" in run("drift", path, *FLAGS).stderr


def test_an_adduct_gives_the_charge(write):
    by_adduct = write("a.csv", table("m/z,adduct", series("500,[M+2H]2+", 1.2), series("498,[M-2H]2-", 1.2)))
    (expected,) = iondrift.drift(write("z.csv", table("mass,z", series("1000,2", 1.2))), **TUBE)
    cation, anion = iondrift.drift(by_adduct, **TUBE)
    assert (cation.charge, anion.charge, cation.mz) == (2, -2, 500)
    assert cation.ccs_A2 == pytest.approx(expected.ccs_A2)
