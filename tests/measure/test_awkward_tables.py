"""Tables and flags whose plain reading would give a wrong number."""

import numpy as np
import openpyxl
import pytest
from helpers import EXAMPLES, csv_rows, run, run_json, warned

import iondrift
from iondrift import InputError

TUBE = {"length_cm": 30, "voltage_V": 400, "pressure_Pa": 533, "temperature_K": 298}
TUNE_MIX = {"m/z": [118.086, 322.048, 622.029], "time (ms)": [14.0, 19.1, 25.8]}


def test_charge_states_and_adducts_are_ions_of_their_own():
    table = {"name": ["u"] * 3, "m/z": [1713, 1428, 1713], "z": ["5+", "6+", "5+"], "time (ms)": [20, 18, 20]}
    assert [(one.name, one.replicates[0]) for one in iondrift.drift(table, **TUBE)] == [("u 5+", 2), ("u 6+", 1)]
    table = {"name": ["a", "a"], "adduct": ["[M+H]+", "[M+Na]+"], "m/z": [1000, 1022], "time (ms)": [20, 21]}
    assert [one.name for one in iondrift.drift(table, **TUBE)] == ["a [M+H]+", "a [M+Na]+"]
    assert len(iondrift.drift({"m/z": [322.044, 322.046, 622.0], "time (ms)": [20, 20, 25]}, **TUBE)) == 2


def test_a_gas_chooses_rows_and_never_relabels_them():
    table = {"gas": ["helium", "N2"], "K0": [8.0, 2.0], "E/N": [5, 5], "m/z": [200, 200]}
    (helium,) = iondrift.drift(table, gas="He")
    assert helium.k0_cm2_per_Vs == pytest.approx([8.0])
    with pytest.raises(InputError, match="no row is measured in Ar"):
        iondrift.drift(table, gas="Ar")
    in_helium = TUNE_MIX | {"CCS He (A2)": [55, 90, 135], "T (K)": [305] * 3}
    made = iondrift.calibrate(in_helium, charge=1)
    assert (made.gas, made.temperature_K) == ("He", 305)
    with pytest.raises(InputError, match="no row is measured in He"):
        made.apply(TUNE_MIX | {"gas": ["N2"] * 3})


@pytest.mark.parametrize(("label", "gas"), [("dry air", "air"), ("N₂", "N2"), ("N2/He", "N2:0.5,He:0.5")])
def test_a_gas_under_another_name(label, gas):
    assert len(iondrift.drift({"gas": [label], "K0": [2.0], "E/N": [5]}, gas=gas)) == 1


def test_an_incidental_temperature_is_no_obstacle():
    assert iondrift.calibrate(TUNE_MIX | {"T (K)": [305, "", ""]}).temperature_K == 305
    assert warned(iondrift.calibrate(TUNE_MIX | {"Temperature": [305] * 3}), "has no unit")


def test_a_dead_time_column_is_used():
    table = {"m/z": [200], "time (ms)": [20]}
    (column,), (flag,) = (
        iondrift.drift(table | {"dead time (ms)": [2]}, **TUBE),
        iondrift.drift(table, dead_time_ms=2, **TUBE),
    )
    assert column.k0_cm2_per_Vs == flag.k0_cm2_per_Vs
    assert iondrift.drift(table | {"dead time (ms)": [2]}, dead_time_ms=0, **TUBE)[0].dead_time_ms == 0
    with pytest.raises(InputError, match="needs drift times"):
        iondrift.drift({"K0": [2.0], "E/N": [5]}, dead_time_ms=2)


@pytest.mark.parametrize(
    ("columns", "settings", "words"),
    [
        ({}, {"pressure_Pa": 4}, "not plausible"),
        ({}, {"temperature_K": 25}, "For 25 °C"),
        ({}, {"mass_Da": 500}, "disagrees with m/z"),
        ({"time (ms)": [5, 10, 15]}, {}, "scatter by 57%"),
        ({"E/N": [10] * 3}, {"pressure_Pa": None, "uncertainties": {"pressure_Pa": "1%"}}, "has no effect"),
    ],
)
def test_doubtful_readings_are_announced(columns, settings, words):
    table = {"m/z": [200] * 3, "charge": [1] * 3, "time (ms)": [8, 8.01, 8]}
    assert not iondrift.drift(table, **TUBE)[0].warnings
    assert warned(iondrift.drift(table | columns, **TUBE | settings)[0], words)


@pytest.mark.parametrize("heading", ["Amplitude", "Intensity (arb. units)"])
def test_a_spectrum_under_other_headings(heading):
    times = np.linspace(5, 15, 200)
    (curve,) = iondrift.drift({"time (ms)": times, heading: np.exp(-((times - 8) ** 2) / 0.1)}, **TUBE)
    assert curve.drift_time_ms == pytest.approx([8], abs=1e-3)


def test_the_unknowns_charge_is_not_the_calibrants(write, tmp_path):
    known = write("c.csv", "m/z,time (ms)\n118.086,14\n322.048,19.1\n622.029,25.8\n")
    unknown = write("u.csv", "m/z,time (ms)\n600,24\n")
    run("calibrate", known, "--save", saved := tmp_path / "c.json", "-o", book := tmp_path / "c.xlsx")
    direct, stored = (run_json("calibrate", one, unknown, "--charge", 2)["results"][0] for one in (known, saved))
    assert direct["ccs_A2"] == stored["ccs_A2"] > 350
    assert openpyxl.load_workbook(book).sheetnames == ["results", "parameters", "calibrants", "settings"]


def test_built_in_alphas_are_not_extrapolated_in_silence():
    table = {"name": [f"4-{x}aniline peak 2" for x in ("fluoro", "chloro", "bromo")], "m/z": [112, 128, 172]}
    table["time (ms)"] = [10, 10.4, 10.9]
    assert warned(iondrift.calibrate(table, field_Td=140), "extrapolated")
    with pytest.raises(InputError, match="does not reach"):
        iondrift.calibrate(table, field_Td=400)


def test_a_curve_gives_one_cv_as_json_and_as_csv(tmp_path):
    found = []
    for path in (tmp_path / "m.json", tmp_path / "m.csv"):
        run("mobility", "--ccs-law", "7900,-0.8,27", "--mass", 74, "--field", "0:140:10", "-o", path)
        found.append(
            [one["cv_V"] for one in run_json("dms", "--curve", path, "--sv", "2000,3500")["results"][0]["points"]]
        )
    np.testing.assert_allclose(*found, atol=0.15)
    rows = csv_rows(path)
    assert rows[-1]["zero_field_k0_cm2_per_Vs"] == rows[0]["k0_cm2_per_Vs"]


@pytest.mark.parametrize(
    ("heading", "cell", "flags"),
    [
        ("DV,CV", "", ("--sv-kind", "dispersion")),
        ("SV,CV,T (K)", ",423", ("--temperature", 423)),
        ("SV,CV,gap", ",0.5", ("--gap", 0.5)),
    ],
)
def test_a_dispersion_tables_own_conditions_must_be_used(write, heading, cell, flags):
    path = write(
        "m.csv", f"{heading}\n" + "".join(f"{sv},{-((sv / 1000) ** 3):.3f}{cell}\n" for sv in (500, 800, 1000, 1200))
    )
    assert " ".join(map(str, flags)) in run("dms", "--measured", path).stderr
    assert run("dms", "--measured", path, *flags).exit_code == 0


def test_peak_widths_are_not_compensation_voltages(write):
    path = write(
        "w.csv",
        "mz,CV at SV 1000,Mean_CV_SV=2000,CV at SV 3000,FWHM at SV 3000,CV error at SV 3000\n1,-0.4,-3,-9,1.5,0\n",
    )
    assert len(run_json("dms", "--measured", path)["results"][0]["measured"]) == 3


def test_a_cv_with_a_maximum_is_not_type_a():
    assert iondrift.dispersion(iondrift.alpha_curve([-5e-6, 6e-10])).curve_type == "other"


def test_a_misspelt_keyword_is_an_error():
    with pytest.raises(TypeError, match="gap"):
        iondrift.dispersion(iondrift.alpha_curve([5e-6]), gap=0.5)
    with pytest.raises(TypeError, match="gap"):
        iondrift.alpha_from_cv([1000, 2000, 3000], [-1, -3, -9], gap=0.5)


@pytest.mark.parametrize(
    "arguments",
    [
        ("dms", "--alpha", 5e-6, "--forcefield", "mobcal-2012"),
        ("dms", "--alpha", 5e-6, "--charge", 2),
        ("dms", "--alpha", 5e-6, "--theory", "monte-carlo"),
        ("dms", "--alpha", 5e-6, "--modifier", "water"),
        ("dms", EXAMPLES / "choline.xyz", "--modifier-percent", 5),
        ("dms", EXAMPLES / "choline.xyz", "--modifier", "water", "--frequency", 1),
        ("simulate", EXAMPLES / "choline.xyz", "--frequency", 1),
        ("ccs", "--sphere", 5, "--mass", 100, "--scale", 2),
        ("ccs", EXAMPLES / "choline.xyz", "--method", "pa,ehss", "--save-table", "t.npz"),
    ],
)
def test_a_flag_that_would_do_nothing_is_refused(arguments):
    result = run(*arguments)
    assert (result.exit_code, result.stderr[:9]) == (2, "Error: --")


def test_every_command_takes_celsius():
    for command in ("ccs", "mobility"):
        (result,) = run_json(command, "--sphere", 5, "--mass", 100, "--temperature", "25C")["results"]
        assert result["temperature_K"] == pytest.approx(298.15)
