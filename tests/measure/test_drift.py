import numpy as np
import pytest
from helpers import csv_rows, run, run_json, warned
from hypothesis import given
from hypothesis import strategies as st

import iondrift
from iondrift import InputError
from iondrift.core import documents

ANILINES = documents.load(documents.DATA / "calibrants.toml")["anilines"]["ions"]
TUBE = {"length_cm": 30.65, "pressure_Pa": 1400, "temperature_K": 316.65}
FLAGS = ("--length", "306.5mm", "--pressure", "14mbar", "--temperature", "43.5C")
FIELDS_TD = np.linspace(6, 120, 20)


def readings(k0, alpha2=0.0, alpha4=0.0, field_Td=FIELDS_TD):
    """Voltages and drift times, from the definitions."""
    field_V_per_cm = field_Td * 1e-23 * 1400 / (1.380649e-23 * 316.65)
    k = k0 * (1 + alpha2 * field_Td**2 + alpha4 * field_Td**4) * (101325 / 1400) * (316.65 / 273.15)
    return {"voltage (V)": 30.65 * field_V_per_cm, "drift time (ms)": 1000 * 30.65 / (k * field_V_per_cm)}


def as_csv(columns):
    return (
        ",".join(columns)
        + "\n"
        + "".join(",".join(map(str, row)) + "\n" for row in zip(*columns.values(), strict=True))
    )


@pytest.mark.parametrize("name", ANILINES)
def test_naylors_coefficients_come_back(name):
    mz, *truth = ANILINES[name]
    (curve,) = iondrift.drift(readings(*truth), mass_Da=mz, **TUBE)
    assert [term.value for term in curve.series] == pytest.approx(truth, rel=1e-7)
    np.testing.assert_allclose(curve.field_Td, FIELDS_TD)
    assert (curve.low_field[0], curve.low_field[2:].any()) == (True, False)


@pytest.mark.parametrize("noise", ["relative", "absolute"])
def test_the_intervals_cover_the_truth_at_their_stated_rate(noise):
    truth, random, covered = (1.70, 5.9e-6, -2.3e-10), np.random.default_rng(1), []
    clean = readings(*truth, field_Td=np.repeat(FIELDS_TD, 3))
    for _ in range(400):
        times = clean["drift time (ms)"]
        times = times + random.normal(size=60) * (0.003 * times if noise == "relative" else 0.002)
        (curve,) = iondrift.drift(clean | {"drift time (ms)": times}, **TUBE)
        covered.append([term.low_95 < value < term.high_95 for term, value in zip(curve.series, truth, strict=True)])
    assert (np.abs(np.mean(covered, axis=0) - 0.95) < 3 * np.sqrt(0.95 * 0.05 / 400)).all()
    assert list(curve.replicates) == [3] * 20
    assert not warned(curve, "cannot follow")


def test_replicates_and_instrument_uncertainties_add():
    table = readings(2.0, field_Td=np.full(4, 5.0))
    table["drift time (ms)"] /= 1 + 0.01 * np.array([1, -1, 1, -1])
    (curve,) = iondrift.drift(table, mass_Da=100, uncertainties={"length_cm": "0.1%", "pressure_Pa": 7}, **TUBE)
    expected = np.sqrt(0.01**2 / 3 + 0.002**2 + 0.005**2)  # K0 goes as the length squared
    assert curve.k0_error_cm2_per_Vs[0] / 2 == pytest.approx(expected, rel=0.002)
    assert curve.ccs_siems_error_A2[0] / curve.ccs_siems_A2[0] == pytest.approx(expected, rel=0.02)


def test_the_four_cross_sections():
    (curve,) = iondrift.drift(readings(1.70, 5.9e-6, -2.3e-10), mass_Da=112.056, **TUBE)
    areas = np.array([curve.ccs_one_temperature_A2, curve.ccs_two_temperature_A2, curve.ccs_siems_A2])
    np.testing.assert_allclose(areas[:, 0], curve.ccs_A2, rtol=0.002)
    assert areas[0, -1] > 1.4 * areas[1, -1]
    assert areas[1, -1] == pytest.approx(areas[2, -1], rel=0.05)
    # At zero field the ion still holds its water; at the top of alpha it has none.
    assert curve.ccs_naylor_A2[0] / areas[2, 0] == pytest.approx(
        np.sqrt(112.056 * 158.084 / (130.071 * 140.069)), rel=1e-3
    )
    assert curve.ccs_naylor_A2[curve.alpha.argmax()] == pytest.approx(areas[2, curve.alpha.argmax()])


def test_stepped_field_finds_the_time_outside_the_tube():
    table = readings(1.5, field_Td=np.linspace(4, 10, 7))
    table["drift time (ms)"] += 0.8 + np.random.default_rng(0).normal(0, 0.002, 7)
    (curve,) = iondrift.drift(table, mass_Da=300, stepped_field=True, **TUBE)
    assert abs(curve.dead_time_ms - 0.8) < 3 * curve.dead_time_error_ms < 0.02
    assert abs(curve.zero_field_k0_cm2_per_Vs - 1.5) < 3 * curve.zero_field_k0_error_cm2_per_Vs < 0.003


def spectrum(times, centres, heights, random):
    return random.poisson(
        20 + sum(h * np.exp(-(((times - c) / (0.01 * c)) ** 2) / 2) for c, h in zip(centres, heights, strict=True))
    )


def test_overlapping_peaks_are_fitted_together_with_honest_errors():
    times, random = np.linspace(9, 11.5, 300), np.random.default_rng(2)
    fits = [iondrift.fit_peaks(times, spectrum(times, (10, 10.25), (4000, 1500), random)) for _ in range(30)]
    assert {len(peaks) for peaks in fits} == {2}
    pulls = [
        (peak.time_ms - centre) / peak.time_error_ms
        for peaks in fits
        for peak, centre in zip(peaks, (10, 10.25), strict=True)
    ]
    assert 0.7 < np.sqrt(np.mean(np.square(pulls))) < 1.4
    assert len(iondrift.fit_peaks(times, spectrum(times, [10], [4000], random))) == 1
    with pytest.raises(InputError, match="No peak"):
        iondrift.fit_peaks(times, random.poisson(20, 300))


def test_spectra_give_a_curve_for_each_peak():
    columns, random = {"voltage (V)": [], "time (ms)": [], "intensity": []}, np.random.default_rng(3)
    for voltage, centre in zip(*readings(1.8, field_Td=np.array([5.0, 8, 10])).values(), strict=True):
        times = centre * np.linspace(0.9, 1.15, 200)
        for column, values in zip(
            columns.values(),
            ([voltage] * 200, times, spectrum(times, (centre, 1.03 * centre), (3000, 2000), random)),
            strict=True,
        ):
            column.extend(values)
    curves = iondrift.drift(columns, **TUBE)
    assert [curve.name for curve in curves] == ["table peak 1", "table peak 2"]
    assert [curve.zero_field_k0_cm2_per_Vs for curve in curves] == pytest.approx([1.8, 1.8 / 1.03], rel=5e-4)


@pytest.mark.parametrize(
    ("headings", "values"),
    [
        ("L (mm),p (mbar),T (°C)", "306.5,14,43.5"),
        ("length_m,Pressure [Torr],temp_K", "0.3065,10.50086,316.65"),
        ("drift length / cm,P (kPa),Temperature in K", "30.65,1.4,316.65"),
    ],
)
def test_units(write, headings, values):
    (voltage,), (time,) = readings(1.7, field_Td=np.array([10.0])).values()
    (curve,) = iondrift.drift(write("t.csv", f"U (kV),t (µs),{headings}\n{voltage / 1000},{1000 * time},{values}\n"))
    assert (curve.k0_cm2_per_Vs[0], curve.field_Td[0]) == pytest.approx((1.7, 10), rel=1e-5)


def test_the_command_and_its_curve_in_dms(write, tmp_path):
    columns = {"name": ["=1+1"] * 20} | readings(1.70, 5.9e-6, -2.3e-10)
    table, saved = write("t.csv", as_csv(columns)), tmp_path / "fit.json"
    for output in (saved, tmp_path / "o.csv"):
        result = run(
            "drift",
            table,
            *FLAGS,
            "--mass",
            112,
            "--uncertainty",
            "length=0.1mm,temperature=0.5C",
            "-o",
            output,
            "--plot",
            tmp_path / "p.png",
        )
    assert "beyond the low-field range" in result.stderr
    assert "alpha4" in result.stdout
    assert csv_rows(tmp_path / "o.csv")[0]["name"] == "'=1+1"
    expected = iondrift.dispersion(iondrift.alpha_curve([5.9e-6, -2.3e-10], temperature_K=316.65), sv_V=3000).cv_V[0]
    assert run_json("dms", "--curve", saved, "--sv", 3000)["results"][0]["points"][0]["cv_V"] == pytest.approx(
        expected, rel=1e-5
    )


@pytest.mark.parametrize(
    ("content", "flags", "message"),
    [
        ("voltage (V),time (ms)\n100,2\n", (), "length and pressure and temperature must be given"),
        ("voltage (V),time (ms)\n0,3\n", FLAGS, "line 2: the drift time and the field"),
        ("voltage (V),time (ms),pressure\n100,2,4\n", FLAGS[:2] + FLAGS[4:], "needs its unit"),
        ("time (ms)\n2\n", FLAGS, "the field is missing"),
        ("voltage (V),time (ms)\n100,2\n", ("--length", "30", *FLAGS[2:]), "a number and its unit"),
        ("voltage (V),time (ms)\n100,2\n200,1\n", (*FLAGS, "--stepped-field"), "three or more voltages"),
        ("voltage (V),time (ms)\n100,2\n", (*FLAGS, "--dead-time", 3), "dead time"),
    ],
)
def test_bad_tables(write, content, flags, message):
    result = run("drift", write("t.csv", content), *flags)
    assert result.exit_code == 2
    assert message in result.stderr


@given(st.floats(20, 1e6), st.floats(10, 1e6), st.integers(1, 30), st.floats(100, 1e5))
def test_conversions_round_trip(area, mass_Da, charge, pressure_Pa):
    shared = {"mass_Da": mass_Da, "charge": charge, "pressure_Pa": pressure_Pa, "gas": "air"}
    (first,) = iondrift.convert(ccs_A2=area, **shared)
    for key in ("k_cm2_per_Vs", "k0_cm2_per_Vs", "inverse_k0_Vs_per_cm2", "mobility_diameter_nm"):
        if value := getattr(first, key):
            assert iondrift.convert(**{key: value}, **shared)[0].ccs_A2 == pytest.approx(area, rel=1e-8)


def test_stokes_millikan_in_air():
    """A 100 nm particle has a mobility of 2.7e-4 cm²/Vs (Hinds, Aerosol Technology, 2nd ed., Table 15.1)."""
    (result,) = run_json("convert", "--diameter", 100, "--gas", "air", "--temperature", "20C")["results"]
    assert result["k_cm2_per_Vs"] == pytest.approx(2.7e-4, rel=0.02)
    assert "In N2 at 298 K" in run("convert", "--k0", "1,2", "--mass", 100).stdout


def test_siems_worked_examples(reference):
    path = reference / "exact/siems_worked_examples.csv"
    for row, curve in zip(csv_rows(path), iondrift.drift(path), strict=True):
        assert curve.ccs_siems_A2[0] == pytest.approx(float(row["ccs_MT_A2"]), rel=0.001)
        assert curve.ccs_one_temperature_A2[0] == pytest.approx(float(row["ccs_zero_field_A2"]), rel=0.001)


def test_the_series_warns_where_it_cannot_follow_measurements(reference):
    curves = iondrift.drift(reference / "measured/k0_vs_field.csv")
    assert len(curves) == 9
    for curve in curves:
        misfit = np.abs(curve.evaluator(curve.field_Td)[0][0] / curve.k0_cm2_per_Vs - 1).max()
        assert warned(curve, "cannot follow") or misfit < 0.02, (curve.name, misfit)
        assert not warned(curve, "cannot follow") or misfit > 0.004
