import naive
import numpy as np
import pytest
from helpers import EXAMPLES, run, run_json, sigmas, warned
from rdkit import Chem
from rdkit.Chem import AllChem, rdMolTransforms
from scipy.integrate import quad
from scipy.optimize import brentq

import iondrift
from iondrift import InputError, Sphere
from iondrift.scattering.spheres.polarised_sphere import enhancement

SPHERE = Sphere(radius_A=4, mass_Da=100)


def beads(write, centres, radius_A):
    """Beads whose contact distance in N2 is `radius_A`."""
    return iondrift.read(write("b.xyzr", "".join(f"{x} {y} {z} {radius_A - 1.55}\n" for x, y, z in centres)), charge=1)


@pytest.mark.parametrize(
    ("settings", "xi"),
    [
        ({"method": "pa"}, 1),
        ({"method": "ehss"}, 1),
        ({"method": "dhss", "accommodation": 0.91}, 1.357),
        ({"method": "dhss"}, 1.361),
        ({"method": "dhss", "accommodation": 1}, 1 + np.pi / 8),
    ],
)
def test_one_sphere(write, settings, xi):
    result = iondrift.ccs(beads(write, [[1, 2, 3]], 4), precision_percent=0.04, **settings)
    assert result.ccs_A2 / (16 * np.pi) == pytest.approx(xi, rel=0.002)


@pytest.mark.parametrize("shape", ["two touching", "many"])
@pytest.mark.parametrize("diffuse", [False, True])
def test_spheres_match_plain_ray_tracing(write, shape, diffuse):
    centres = (
        np.array([[-3.0, 0, 0], [3, 0, 0]]) if shape != "many" else np.random.default_rng(1).normal(0, 9, (300, 3))
    )
    centres -= centres.mean(axis=0)
    shadow, transfer = naive.bounced_ccs(centres, 3, diffuse, 400_000 if shape != "many" else 15_000)
    for method, (value, error) in (("pa", shadow), ("dhss", transfer)):
        ours = iondrift.ccs(
            beads(write, centres, 3), method=method, accommodation=float(diffuse), precision_percent=0.1
        )
        assert abs(ours.ccs_A2 - value) < 3.5 * np.hypot(error, ours.ccs_error_A2)


def test_the_shadow_of_two_touching_spheres_is_exact(write):
    result = iondrift.ccs(beads(write, [[0, 0, 0], [0, 0, 6]], 3), method="pa", precision_percent=0.02)
    assert result.ccs_A2 == pytest.approx(9 * np.pi * (1 + 8 / (3 * np.pi)), rel=8e-4)


@pytest.mark.parametrize(("temperature_K", "charge"), [(100, 1), (298, 1), (298, 3), (1500, 1)])
def test_specular_tdhss_matches_the_deflection_integral(temperature_K, charge):
    strength = 0.5 * naive.COULOMB * 1.71 * charge**2
    exact = naive.central_ccs(
        lambda r: -strength / r**4, temperature_K, lambda e: 6 + 6 * (strength / e) ** 0.25, core=4
    )
    ion = Sphere(radius_A=4, mass_Da=100, charge=charge)
    for method, tolerance in (("tdhss", 0.005), ("lxpa", 0.003)):
        result = iondrift.ccs(ion, method=method, accommodation=0, temperature_K=temperature_K, precision_percent=0.1)
        assert result.ccs_A2 == pytest.approx(exact, rel=tolerance), method


def test_without_a_charge_tdhss_and_lxpa_are_dhss(choline):
    neutral = iondrift.with_charges(choline, "even").with_charge(0)
    assert sigmas(*(iondrift.ccs(neutral, method=method, precision_percent=0.15) for method in ("tdhss", "dhss"))) < 4
    assert enhancement(0, 1, 0.92) == pytest.approx(1 + 0.92 * np.pi / 8, rel=2e-4)


def test_diffuse_tdhss_matches_quadrature_where_little_gas_falls_back():
    ion = Sphere(radius_A=7, mass_Da=100)
    assert iondrift.ccs(ion, method="tdhss", precision_percent=0.1).ccs_A2 == pytest.approx(
        iondrift.ccs(ion, method="lxpa", precision_percent=0.05).ccs_A2, rel=0.005
    )


def embedded(smiles):
    molecule = Chem.AddHs(Chem.MolFromSmiles(smiles))
    AllChem.EmbedMolecule(molecule, randomSeed=1, useRandomCoords=True)
    return molecule


def ratios(molecule):
    ion = iondrift.read(molecule, charge=1)
    pa, *others = (iondrift.ccs(ion, method=method, precision_percent=0.2).ccs_A2 for method in ("pa", "ehss", "dhss"))
    return np.array(others) / pa


@pytest.mark.parametrize("length", [1, 3, 7, 12])
def test_tetraalkylammonium_ions_have_millikans_factor(length):
    molecule = embedded("{0}[N+]({0})({0}){0}".format("C" * length))
    AllChem.MMFFOptimizeMolecule(molecule)
    assert ratios(molecule)[1] == pytest.approx(1.36, abs=0.03)


@pytest.mark.parametrize("compact", [False, True])
def test_peg_ratios_are_in_the_published_ranges(compact):
    """Larriba & Hogan, J. Phys. Chem. A 2013, 117, 3887, Table 2."""
    units = 30
    molecule = embedded("O" + "CCO" * units)
    if not compact:
        for first in range(3 * units - 2):
            rdMolTransforms.SetDihedralDeg(molecule.GetConformer(), first, first + 1, first + 2, first + 3, 180)
    field = AllChem.MMFFGetMoleculeForceField(molecule, AllChem.MMFFGetMoleculeProperties(molecule))
    centre = field.AddExtraPoint(*molecule.GetConformer().GetPositions().mean(axis=0), fixed=True) - 1
    for atom in range((3 * units + 1) * compact):
        field.AddDistanceConstraint(atom, centre, 0, 7, 1.0)
    field.Initialize()
    field.Minimize(300)
    elastic, diffuse = ratios(molecule)
    assert 1.06 - 0.04 < elastic < 1.16 + 0.04
    assert 1.35 - 0.04 < diffuse < 1.40 + 0.04


def test_the_drag_tensor_of_a_rod(write):
    axis = np.array([1, 2, 2]) / 3
    result = iondrift.ccs(
        beads(write, np.outer(np.linspace(0, 100, 201), axis), 3), method="ehss", drag=True, precision_percent=0.1
    )
    # A specular capsule: its ends are one sphere, and its side, a quarter of its area, drags across the axis only.
    ends, side = 9 * np.pi, 1.5 * (2 * np.pi * 3 * 100) / 4
    np.testing.assert_allclose(result.drag.principal_A2[1:], ends + side, rtol=0.01)
    assert result.drag.principal_A2[0] == pytest.approx(ends, abs=4)
    assert abs(result.drag.axes[0] @ axis) == pytest.approx(1, abs=1e-3)
    assert np.trace(result.drag.tensor_A2) / 3 == pytest.approx(result.ccs_A2)
    assert result.drag.happel_brenner_A2 < 0.4 * result.ccs_A2


@pytest.mark.parametrize("method", ["pa", "pa-calibrated", "psa", "ehss", "dhss", "tdhss", "lxpa"])
def test_errors_are_honest_and_threads_change_nothing(tma, method):
    results = [iondrift.ccs(tma, method=method, seed=seed, precision_percent=1) for seed in range(40)]
    assert 0.7 < np.std([r.ccs_A2 for r in results], ddof=1) / np.mean([r.ccs_error_A2 for r in results]) < 1.4
    assert iondrift.ccs(tma, method=method, threads=1, precision_percent=1).to_dict() == results[0].to_dict()


def test_psa_is_near_the_trajectory_method_and_follows_the_temperature(choline):
    soft, exact = (iondrift.ccs(choline, gas="He", method=method, temperature_K=[150, 600]) for method in ("psa", "tm"))
    np.testing.assert_allclose([r.ccs_A2 for r in soft], [r.ccs_A2 for r in exact], rtol=0.08)


def psa_of_potassium(write, centres, charge, epsilon_meV):
    entry = f"{{ epsilon_meV = {epsilon_meV}, sigma_A = 3 }}"
    forcefield = write("k.toml", f"format = 1\ngas.He.form = '12-6'\ngas.He.elements.K = {entry}")
    ion = iondrift.Ion.build(["K"] * len(centres), centres, charge=charge)
    return iondrift.ccs(ion, gas="He", method="psa", forcefield=forcefield, precision_percent=0.1)


def contact_A(epsilon_meV):
    """Where that potential's wall reaches 3kT."""
    return brentq(lambda r: 4e-3 * epsilon_meV * ((3 / r) ** 12 - (3 / r) ** 6) - 3 * naive.K_B * 298, 1, 3)


@pytest.mark.parametrize(("charge", "epsilon_meV"), [(0, 10), (2, 1)])
def test_psa_of_one_atom_is_its_core_and_the_impulses_around_it(write, charge, epsilon_meV):
    def attraction(r):
        return 6 * 4e-3 * epsilon_meV * 3**6 / r**7 + 2 * naive.COULOMB * 0.204956 * charge**2 / r**5

    def absorbed(b):
        impulse = quad(lambda z: attraction(np.hypot(b, z)) * b / np.hypot(b, z), -np.inf, np.inf)[0]
        angle = impulse / (2 * 3 * naive.K_B * 298)
        return 2 * np.pi * b * angle**2 / (2 + angle**2)

    exact = np.pi * contact_A(epsilon_meV) ** 2 + quad(absorbed, contact_A(epsilon_meV), 40)[0]
    assert psa_of_potassium(write, [[0, 0, 0]], charge, epsilon_meV).ccs_A2 == pytest.approx(exact, rel=0.004)


def test_psa_with_no_attraction_is_specular_ray_tracing(write):
    centres = np.random.default_rng(1).normal(0, 2.5, (40, 3))
    centres -= centres.mean(axis=0)
    (shadow, _), (transfer, error) = naive.bounced_ccs(centres, contact_A(0.01), diffuse=False, rays=100_000)
    assert transfer - shadow > 10 * error  # the shape is concave enough to tell
    result = psa_of_potassium(write, centres, 0, 0.01)
    assert abs(result.ccs_A2 - transfer) < 3.5 * np.hypot(error, result.ccs_error_A2)


def test_the_calibrated_shadow_in_helium_is_impacts_power_law(choline):
    settings = {"gas": "He", "precision_percent": 0.05}
    shadow = iondrift.ccs(choline, method="pa", radii="impact", **settings).ccs_A2
    calibrated = iondrift.ccs(choline, method="pa-calibrated", **settings).ccs_A2
    assert calibrated == pytest.approx(0.843 * shadow**1.051, rel=0.003)


def test_elastic_methods_feed_mobility_and_inelastic_ones_refuse(write):
    bead = beads(write, [[0, 0, 0]], 4)
    exact = iondrift.mobility(Sphere(radius_A=4, mass_Da=bead.mass_Da), field_Td=100).k0_cm2_per_Vs
    for method in ("pa", "ehss"):
        assert iondrift.mobility(
            bead, field_Td=100, method=method, precision_percent=0.05
        ).k0_cm2_per_Vs == pytest.approx(exact, rel=0.002)
    assert iondrift.mobility(bead, field_Td=100, method="tdhss", accommodation=0).k0_cm2_per_Vs < exact
    for method in ("dhss", "tdhss", "lxpa"):
        assert iondrift.mobility(bead, field_Td=0, method=method).k0_cm2_per_Vs > 0
        with pytest.raises(InputError, match="zero field only, because it re-emits"):
            iondrift.mobility(bead, field_Td=[0, 10], method=method)


def test_radii_sets(write):
    carbon, own = iondrift.Ion.build(["C"], [[0, 0, 0]]), write("own.toml", "format = 1\nradii_A.C = 2.0")
    for gas, radii, contact in (("He", None, 2.7), ("N2", None, 1.7 + 1.55), ("He", "vdw", 2.7), ("N2", own, 3.55)):
        assert iondrift.ccs(carbon, method="pa", gas=gas, radii=radii).ccs_A2 == pytest.approx(
            np.pi * contact**2, rel=0.002
        )
    for radii, message in (
        ("mobcal", "for He"),
        ("file", "bead models"),
        (write("n.toml", "format = 1\nradii_A.N = 2"), "none for C"),
    ):
        with pytest.raises(InputError, match=message):
            iondrift.ccs(carbon, method="pa", radii=radii)


def test_a_large_particle_is_not_free_molecular():
    particle = Sphere(radius_A=250, mass_Da=4e7)
    thin, dense = (iondrift.ccs(particle, method="dhss", pressure_Pa=p, precision_percent=0.1) for p in (100, 101325))
    assert not thin.warnings
    assert warned(dense, "too large for the free-molecular")
    assert warned(iondrift.ccs(particle), "At 1 atm")
    assert dense.mobility_diameter_nm == pytest.approx(49.69, rel=0.003)
    law = iondrift.convert(mobility_diameter_nm=dense.mobility_diameter_nm, pressure_Pa=101325)[0]
    assert dense.k_cm2_per_Vs == pytest.approx(law.k_cm2_per_Vs, rel=1e-3)


def test_several_methods_make_one_table(write):
    document = run_json("ccs", EXAMPLES / "choline.xyz", "--method", "pa,ehss,dhss", "--accommodation", 0.91, "--drag")
    assert [result["method"] for result in document["results"]] == ["pa", "ehss", "dhss"]
    assert "Happel-Brenner" in run("ccs", EXAMPLES / "choline.xyz", "--method", "dhss", "--drag").stdout
    assert "needs one of --method" in run("ccs", EXAMPLES / "choline.xyz", "--accommodation", 0.9).stderr
    assert "Beads have no force field" in run("ccs", write("b.xyzr", "0 0 0 5")).stderr


def test_a_setting_is_never_ignored_in_silence(choline):
    quick = {"precision_percent": 5}
    assert warned(iondrift.ccs(choline, method="ehss", accommodation=0.9, **quick), "`accommodation=` has no effect")
    table = iondrift.ccs(choline, method="dhss", **quick).table
    with pytest.raises(InputError, match="reemission_speed"):
        iondrift.ccs(table, accommodation=1, **quick)
    both = run_json("ccs", EXAMPLES / "choline.xyz", "--method", "pa,dhss", "--accommodation", 0.9, "--precision", 5)
    assert not any(result["warnings"] for result in both["results"])
