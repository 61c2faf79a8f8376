import re

import numpy as np
import pytest
from helpers import csv_rows

import iondrift


def test_mobcal_mpi_cross_sections(reference):
    errors = []
    for path in sorted((reference / "mobcal-mpi").glob("*.mfj")):
        published = float(re.search(r"298.00\s+0.00\s+\S+\s+(\S+)", path.with_suffix(".mout").read_text())[1])
        errors.append(abs(iondrift.ccs(iondrift.read(path), precision_percent=0.2).ccs_A2 / published - 1))
    assert len(errors) == 6
    assert max(errors) < 0.015
    assert np.mean(errors) < 0.007


def test_amifostine_against_field(reference):
    text = (reference / "mobcal-mpi/AMIFOSTINE_3.mout").read_text()
    fields = [float(value) for value in re.findall(r"E/N\s+=\s+(\S+) Td", text)]
    ion = iondrift.read(reference / "mobcal-mpi/AMIFOSTINE_3.mfj")
    for order, label, corrected in ((1, "1st ord.", False), (2, "2nd ord.", False), (2, "emp corr", True)):
        curve = iondrift.mobility(
            ion,
            field_Td=fields,
            theory="two-temperature",
            order=order,
            empirical_correction=corrected,
            precision_percent=0.3,
        )
        published = [1e4 * float(value) for value in re.findall(rf"\({label}\) = (\S+)", text)]
        np.testing.assert_allclose(curve.k0_cm2_per_Vs, published, rtol=0.015)
        ion = curve.table
    theory, swarm = (
        iondrift.mobility(ion, field_Td=[50, 120, 200], theory=name) for name in ("three-temperature", "monte-carlo")
    )
    np.testing.assert_allclose(theory.k0_cm2_per_Vs, swarm.k0_cm2_per_Vs, rtol=0.01)
    np.testing.assert_allclose(
        theory.longitudinal_diffusion_cm2_per_s, swarm.longitudinal_diffusion_cm2_per_s, rtol=0.05
    )
    np.testing.assert_allclose(theory.transverse_diffusion_cm2_per_s, swarm.transverse_diffusion_cm2_per_s, rtol=0.05)


@pytest.mark.parametrize("size", ["small", "large"])
def test_trajectory_results_of_mobcal_and_of_our_own_earlier_prototype(reference, write, size):
    phosphorus = 'format = 1\nextends = "mobcal-2000"\ngas.He.elements.P = { epsilon_meV = 1.35, sigma_A = 3.5 }'
    rows = csv_rows(reference / "exact/other_programs.csv")
    rows = [row for row in rows if row["method"] == "tm" and re.match("MOBCAL|prototype", row["source"])]
    rows = [row for row in rows if row["structure"].startswith(size)]
    assert len(rows) >= 3
    for row in rows:
        result = iondrift.ccs(
            iondrift.read(reference / "structures" / row["structure"]),
            gas=row["gas"],
            temperature_K=float(row["T_K"]),
            forcefield=write("p.toml", phosphorus) if "P as S" in row["forcefield"] else row["forcefield"],
            precision_percent=0.2 if size == "small" else 0.3,
        )
        assert result.ccs_A2 == pytest.approx(float(row["ccs_A2"]), rel=0.01), row


def test_hard_sphere_swarm_rows(reference):
    rows = csv_rows(reference / "exact/hard_sphere_swarm.csv")
    assert len(rows) == 11
    for row in rows:
        ion = iondrift.Sphere(radius_A=float(row["contact_radius_A"]), mass_Da=float(row["ion_mass_Da"]))
        settings = {"gas": row["gas"], "temperature_K": float(row["T_K"]), "field_Td": float(row["field_Td"])}
        exact = float(row["k0_cm2_per_Vs"])
        default = iondrift.mobility(ion, **settings).k0_cm2_per_Vs[0]
        assert default == pytest.approx(exact, rel=0.013 if ion.mass_Da < 5 else 0.006)
        swarm = iondrift.mobility(ion, theory="monte-carlo", precision_percent=0.1, **settings)
        assert swarm.k0_cm2_per_Vs[0] == pytest.approx(exact, rel=0.003)
        assert swarm.ion_energy_eV[0] == pytest.approx(float(row["mean_energy_eV"]), rel=0.003)
        first = iondrift.mobility(ion, theory="two-temperature", order=1, **settings).k0_cm2_per_Vs[0]
        assert first == pytest.approx(float(row["k0_first_approximation"]), rel=1e-4)


@pytest.mark.parametrize("method", ["pa", "ehss"])
def test_mobcals_hard_sphere_results(reference, method):
    (row,) = [row for row in csv_rows(reference / "exact/other_programs.csv") if row["method"] == method]
    ion = iondrift.read(reference / "structures" / row["structure"])
    assert iondrift.ccs(ion, gas="He", method=method, precision_percent=0.1).ccs_A2 == pytest.approx(
        float(row["ccs_A2"]), rel=0.005
    )
