import numpy as np
import openpyxl
import pytest
from helpers import run, run_json, warned
from tubes import FLAGS, TUBE, VOLTAGES, counts, long_spectra, series, table, time_ms, wide_spectra

import iondrift
from iondrift import InputError


def test_one_noisy_peak_is_one_ion(write):
    times_ms = np.linspace(15, 21, 70)
    spectrum = {"time (ms)": times_ms, "counts": counts(times_ms, 1.4, 500, np.random.default_rng(4))}
    (curve,) = iondrift.drift(spectrum, voltage_V=500, dead_time_ms=2, **TUBE)
    assert curve.zero_field_k0_cm2_per_Vs == pytest.approx(1.4, rel=1e-3)


def test_noisy_spectra_give_k0_and_the_dead_time_and_are_plotted(write):
    curves = iondrift.drift(write("t.csv", long_spectra(range(350, 650, 50))), stepped_field=True, **TUBE)
    (curve,) = curves
    assert curve.zero_field_k0_cm2_per_Vs == pytest.approx(1.4, rel=3e-3)
    assert curve.dead_time_ms == pytest.approx(2, abs=0.05)

    first = iondrift.plot(curves).axes[0]
    measured, fit = first.lines
    assert first.get_title() == "t, 350 V"
    assert fit.get_xdata()[fit.get_ydata().argmax()] == pytest.approx(time_ms(1.4, 350, 2), rel=2e-3)
    assert fit.get_ydata().max() == pytest.approx(measured.get_ydata().max(), rel=0.15)


@pytest.mark.parametrize("heading", ["{} V", "{}V", "intensity at {} V", "V={}", "{}", "counts (-{} V)"])
def test_spectra_with_a_column_for_each_voltage(write, heading):
    path = write("t.csv", wide_spectra({heading.format(voltage): (1.4, voltage) for voltage in VOLTAGES}))
    (curve,) = iondrift.drift(path, dead_time_ms=2, **TUBE)
    assert curve.k0_cm2_per_Vs == pytest.approx([1.4] * 3, rel=2e-3)


def test_side_by_side_spectra_with_decimal_commas_and_an_empty_column(write):
    heading, *lines = wide_spectra({"500 V": (1.4, 500)}).replace(",", ";").replace(".", ",").splitlines()
    (curve,) = iondrift.drift(write("t.csv", "\n".join([f"{heading};600 V", *lines])), dead_time_ms=2, **TUBE)
    assert curve.k0_cm2_per_Vs == pytest.approx([1.4], rel=2e-3)
    assert warned(curve, "'600 V' is empty")


def test_side_by_side_spectra_may_be_of_several_ions_or_repeats(write):
    columns = {"A 500 V rep 1": (1.4, 500), "A 500 V rep 2": (1.4, 500), "B 500 V rep 1": (1.3, 500)}
    curves = iondrift.drift(write("t.csv", wide_spectra(columns)), dead_time_ms=2, **TUBE)
    assert [(curve.name, *curve.replicates) for curve in curves] == [("A", 2), ("B", 1)]
    assert curves.zero_field_k0_cm2_per_Vs == pytest.approx([1.4, 1.3], rel=2e-3)


@pytest.mark.parametrize(
    "headings", ["800 V;1,000 V", "800V;1 000 V", "0.8 kV;1.000 kV", "td (ms) 800 V;td (ms) 1000 V"]
)
def test_drift_times_with_a_column_for_each_voltage(write, headings):
    rows = [f"{name};250;{time_ms(k0, 800)};{time_ms(k0, 1000)}\n" for name, k0 in (("A", 1.4), ("B", 1.3))]
    curves = iondrift.drift(write("t.csv", f"name;m/z;{headings}\n" + "".join(rows)), **TUBE)
    np.testing.assert_allclose(curves.k0_cm2_per_Vs, [[1.4, 1.4], [1.3, 1.3]], rtol=1e-5)


def test_spectra_whose_times_have_an_unknown_heading_are_not_taken_for_drift_times(write):
    path = write("t.csv", wide_spectra({"500 V": (1.4, 500), "600 V": (1.4, 600)}).replace("time", "Zeit"))
    with pytest.raises(InputError, match="'Zeit"):
        iondrift.drift(path, **TUBE)
    (curve,) = iondrift.drift(path, columns={"drift-time": "Zeit (ms)"}, dead_time_ms=2, **TUBE)
    assert curve.zero_field_k0_cm2_per_Vs == pytest.approx(1.4, rel=2e-3)


def test_a_list_of_peaks_with_intensities_is_no_spectrum(write):
    (curve,) = iondrift.drift(write("one.csv", table("intensity", series("900", 1.4))), stepped_field=True, **TUBE)
    assert curve.zero_field_k0_cm2_per_Vs == pytest.approx(1.4, rel=1e-4)
    assert curve.own_columns == {"intensity": "900"}

    two = table("intensity", series("900", 1.4), series("300", 1.3))
    assert iondrift.drift(write("two.csv", two), **TUBE).zero_field_k0_cm2_per_Vs == pytest.approx([1.4, 1.3], rel=1e-4)
    uneven = iondrift.drift(write("uneven.csv", two + "50,600,30\n"), **TUBE)
    assert [len(curve.field_Td) for curve in uneven] == [2, 2]
    assert "3 peak(s) are listed at this field" in uneven.failures[0].error


@pytest.mark.parametrize(
    "content",
    [
        "name,m/z,charge,1/K0\nX,300,1,0.8\nX,300,1,0.9\nY,600,2,0.9\n",
        "RT [min],m/z meas.,Ions,Mob. 1/K0,Name\n1,300,[M+H]+,0.8,X\n2,300,[M+H]+,0.9,\n3,600,[M+2H]2+,0.9,Y\n",
    ],
)
def test_a_table_of_inverse_k0_gives_a_ccs_for_each_row(write, content):
    ions = [(0.8, 300, 1), (0.9, 300, 1), (0.9, 1200, 2)]
    expected = [
        iondrift.convert(inverse_k0_Vs_per_cm2=value, mass_Da=mass_Da, charge=charge, temperature_K=305)[0].ccs_A2
        for value, mass_Da, charge in ions
    ]
    path = write("t.csv", content)
    curves = iondrift.drift(path, temperature_K=305)
    assert curves.ccs_A2 == pytest.approx(expected)
    assert warned(curves[0], "at low field")
    assert f"{expected[2]:.2f}" in run("drift", path, "--temperature", 305).stdout


def test_points_that_may_group_thousands_are_refused_in_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in (["voltage (V)", "drift time (ms)"], ["1.100", "7,31"], ["1.300", "6,18"]):
        book.active.append(row)
    book.save(tmp_path / "t.xlsx")
    with pytest.raises(InputError, match=r"line 2: '1\.100' is ambiguous"):
        iondrift.drift(tmp_path / "t.xlsx", **TUBE)


def test_a_table_without_a_field_lists_its_headings(write):
    result = run("drift", write("t.csv", table("name", series("A", 1.4)).replace("voltage (V)", "Spannung")), *FLAGS)
    assert "the field is missing. The headings are 'name', 'Spannung'" in result.stderr


@pytest.fixture
def two_curves(write):
    rows = [
        f"{name},250,{field},{1.6 * (1 + alpha2 * field**2)},kept\n"
        for name, alpha2 in (("=A", 5e-6), ("B", -2e-6))
        for field in range(10, 130, 10)
    ]
    return write("k0.csv", "name,m/z,E/N,K0,theory\n" + "".join(rows) + "C,250,10,,kept\n")


@pytest.mark.parametrize("suffix", [".csv", ".xlsx", ".json"])
def test_dms_reads_what_drift_writes(two_curves, tmp_path, suffix):
    saved = tmp_path / f"saved{suffix}"
    run("drift", two_curves, "--temperature", 350, "--gas", "He", "-o", saved)
    results = run_json("dms", "--curve", saved, "--sv", 2500)["results"]
    for result, name, alpha2 in zip(results, ("=A", "B"), (5e-6, -2e-6), strict=True):
        expected = iondrift.dispersion(iondrift.alpha_curve([alpha2], temperature_K=350), sv_V=2500)
        assert (result["name"], result["gas"], result["temperature_K"]) == (name, "He", 350)
        assert result["points"][0]["cv_V"] == pytest.approx(expected.cv_V[0], rel=1e-5)


@pytest.mark.parametrize(("flag", "value"), [("--terms", 3), ("--temperature", 350), ("--gas", "N2")])
def test_settings_that_a_json_curve_has_no_use_for_warn(two_curves, tmp_path, flag, value):
    run("drift", two_curves, "--temperature", 350, "-o", tmp_path / "saved.json")
    report = run_json("dms", "--curve", tmp_path / "saved.json", "--sv", 2500, flag, value)
    assert any(note.startswith(f"{flag} has no effect") for note in report["warnings"])
