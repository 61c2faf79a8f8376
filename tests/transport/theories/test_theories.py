import naive
import numpy as np
import pytest
from helpers import warned
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import cumulative_trapezoid

import iondrift
from iondrift import InputError, Ion, Sphere
from iondrift.compute.threads import Workers
from iondrift.core import units
from iondrift.scattering import grid
from iondrift.transport.theories.collisions import Collisions, Partner
from iondrift.transport.theories.matrix_elements import MatrixElements
from iondrift.transport.theories.theory import Theory

HELIUM_DA, NITROGEN_DA = 4.002602, 28.0134
SERIES = [("one-temperature", n) for n in (1, 2, 3)] + [("two-temperature", n) for n in (1, 2, 3, 4)]
ALL = [*SERIES, ("three-temperature", None), ("monte-carlo", None)]
ENERGY_NODES = grid.thermal_nodes(3, 1e7)


def partner(ion_Da, gas_Da, q1_A2, fraction=1.0, shares=None):
    shares = grid.hard_sphere_shares() if shares is None else shares
    transfer = np.ones((grid.REPLICATES + 1, len(ENERGY_NODES), 1)) * np.reshape(q1_A2, (-1, 1)) * shares
    return Partner(fraction, gas_Da * units.DALTON_KG, ion_Da * units.DALTON_KG, ENERGY_NODES, transfer)


def polarisation_q1(alpha_A3):
    return 1.1052 * 2 * np.pi * np.sqrt(0.5 * naive.COULOMB * alpha_A3 / grid.energies_eV(ENERGY_NODES))


def solve(theory, partners, fields, precision=1e-3):
    collisions = Collisions(partners[0].ion_mass, 1, 300.0, tuple(partners))
    return Theory(*theory).transport(collisions, np.array(fields, dtype=float), precision, (0,), Workers(2))[0]


@pytest.mark.parametrize("theory", ALL)
@pytest.mark.parametrize("ion_Da", [7, 200])
def test_polarisation_limit_and_wannier_energy(theory, ion_Da):
    fields = np.array([0, 30, 150])
    motion = solve(theory, [partner(ion_Da, NITROGEN_DA, polarisation_q1(1.71))], fields)
    limit = naive.POLARISATION_K0 / np.sqrt(1.71 * units.reduced_mass_Da(ion_Da, NITROGEN_DA))
    np.testing.assert_allclose(motion.k0[0], limit, rtol=3e-4)
    heating = (ion_Da + NITROGEN_DA) * units.DALTON_KG * (units.DRIFT_M_PER_S * limit * fields) ** 2
    np.testing.assert_allclose(motion.ion_K[0], 300 + heating / (3 * units.BOLTZMANN_J_PER_K), rtol=6e-4)


@pytest.mark.parametrize("ion_Da", [7, 40, 200])
def test_wanniers_two_temperatures_and_their_diffusion_for_polarisation(ion_Da):
    """At a constant collision rate the moment equations close, and both Einstein relations are exact."""
    motion = solve(("three-temperature", None), [partner(ion_Da, NITROGEN_DA, polarisation_q1(1.71))], [150])
    k0, a_star = motion.k0[0, 0], 5 / 6  # for isotropic scattering
    drift_K = NITROGEN_DA * units.DALTON_KG * (units.DRIFT_M_PER_S * k0 * 150) ** 2 / units.BOLTZMANN_J_PER_K
    across = a_star * (ion_Da + NITROGEN_DA) / (5 * ion_Da + 3 * a_star * NITROGEN_DA)
    expected_K = 300 + drift_K * np.array([1 - 2 * across, across])
    np.testing.assert_allclose([motion.longitudinal_K[0, 0], motion.transverse_K[0, 0]], expected_K, rtol=1e-3)
    diffusion = [motion.longitudinal_d0[0, 0], motion.transverse_d0[0, 0]]
    np.testing.assert_allclose(diffusion, naive.K_B * expected_K * k0, rtol=2e-3)


@pytest.mark.parametrize("theory", ALL)
def test_blancs_law_is_exact_for_polarisation_at_any_field(theory):
    gases = ((NITROGEN_DA, 1.71, 0.3), (HELIUM_DA, 0.205, 0.7))
    motion = solve(theory, [partner(50, mass, polarisation_q1(alpha), x) for mass, alpha, x in gases], [0, 100])
    drag = sum(x * np.sqrt(alpha * units.reduced_mass_Da(50, mass)) for mass, alpha, x in gases)
    np.testing.assert_allclose(motion.k0[0], naive.POLARISATION_K0 / drag, rtol=3e-4)


@pytest.mark.parametrize("theory", ALL)
def test_einstein_relation_at_zero_field(theory):
    curve = iondrift.mobility(Sphere(radius_A=4, mass_Da=60, charge=-2), field_Td=0, theory=theory[0], order=theory[1])
    einstein = naive.K_B * 298 * curve.k0_cm2_per_Vs / 2
    np.testing.assert_allclose(
        [curve.longitudinal_diffusion_cm2_per_s, curve.transverse_diffusion_cm2_per_s], [einstein] * 2, rtol=1e-5
    )


def test_the_swarms_own_diffusion_meets_einstein_in_a_weak_field():
    curve = iondrift.mobility(Sphere(radius_A=4, mass_Da=40), field_Td=8, theory="monte-carlo", precision_percent=0.05)
    assert not curve.warnings
    einstein = naive.K_B * curve.transverse_temperature_K * curve.k0_cm2_per_Vs
    assert (
        abs(curve.transverse_diffusion_cm2_per_s - einstein)
        < 4 * curve.transverse_diffusion_error_cm2_per_s
        < 0.05 * einstein
    )


def lorentz_k0(ion_Da, gas_Da, area_A2, field_Td):
    """Davydov's distribution, which is exact for a very light ion among hard spheres."""
    ion, gas, kT = ion_Da * units.DALTON_KG, gas_Da * units.DALTON_KG, 300 * units.BOLTZMANN_J_PER_K
    v, a = np.linspace(1e-4, 60, 200_000) * np.sqrt(kT / ion), units.CHARGE_C * field_Td * 1e-21 / ion
    rate = v * area_A2 * 1e-20
    slope = ion * v / (kT + gas * a**2 / (3 * rate**2))
    f = np.exp(-cumulative_trapezoid(slope, v, initial=0))
    return (a / (3 * rate) * slope * f * v**3).sum() / (f * v**2).sum() / (units.DRIFT_M_PER_S * field_Td)


def test_the_series_approach_the_lorentz_limit():
    fields = [1e-3, 0.3, 3]
    exact = np.array([lorentz_k0(0.004, 40, 50, field) for field in fields])
    ratios = np.array(
        [solve(("two-temperature", n), [partner(0.004, 40, 50.0)], fields).k0[0] / exact for n in (1, 2, 3, 4)]
    )
    # For hard spheres the first approximation is 9π/32 of the truth, and a01·a10/(a00·a11) is 1/13.
    np.testing.assert_allclose(ratios[:2, 0], 9 * np.pi / 32 * np.array([1, 14 / 13]), rtol=1e-3)
    assert (np.diff(ratios[:, 0]) > 0).all()
    np.testing.assert_allclose(ratios[3], 1, atol=0.025)


def test_the_swarm_reaches_the_lorentz_limit():
    k0 = solve(("monte-carlo", None), [partner(0.4, 40, 50.0)], [30], 3e-3).k0[0, 0]
    assert k0 == pytest.approx(lorentz_k0(0.4, 40, 50, 30), rel=0.01)  # the limit itself is out by M/m


# Percent errors of K0 for hard spheres at orders 1 to 4, by M/m and T_eff/T, from this project's prototype.
SERIES_ERRORS = {
    (1, 3): (-3.4, -1.4, 0.1, -0.1),
    (1, 10): (-5.5, -2.3, -0.1, -0.3),
    (4, 1.3): (-2.8, 0.1, 0.0, -0.1),
    (4, 3): (-7.1, 0.6, 1.1, 0.2),
    (4, 10): (-8.9, 1.3, 3.0, 1.6),
    (30, 1.3): (-3.8, 0.0, 0.0, -0.2),
    (30, 3): (-8.3, 1.1, 2.5, 1.6),
    (30, 10): (-9.5, 2.6, 5.8, 5.2),
}


@pytest.mark.parametrize(("ratio", "heating"), SERIES_ERRORS)
def test_each_orders_error_against_the_swarm(ratio, heating):
    """Each order is taken at the stated effective temperature, and the swarm at that order's field."""
    ion, shared = Sphere(radius_A=3, mass_Da=ratio * HELIUM_DA), {"gas": "He", "temperature_K": 300}
    for order, expected in enumerate(SERIES_ERRORS[ratio, heating], start=1):
        series = iondrift.mobility(
            ion, effective_temperature_K=300 * heating, theory="two-temperature", order=order, **shared
        )
        swarm = iondrift.mobility(ion, field_Td=series.field_Td, theory="monte-carlo", **shared)
        assert 100 * (series.k0_cm2_per_Vs / swarm.k0_cm2_per_Vs - 1) == pytest.approx(
            expected, abs=0.3 if order < 3 else 1
        )


@pytest.mark.parametrize(
    "index", [(1, 0, 0), (0, 1, 0), (0, 1, 2), (1, 1, 0), (1, 2, 3), (2, 1, 1), (3, 1, 0), (4, 0, 2), (0, 3, 1)]
)
def test_matrix_elements_match_quadrature_of_their_definition(index):
    ours = MatrixElements(partner(11, 4, 1e20), 300, [index]).at(np.array([1700.0]))[index][0, 0]
    scale = np.sqrt(units.BOLTZMANN_J_PER_K / units.DALTON_KG)
    diagonal = naive.hard_sphere_element(1, 0, 0, 11, 4, 1700, 300) * scale
    assert ours == pytest.approx(
        naive.hard_sphere_element(*index, 11, 4, 1700, 300) * scale, rel=5e-4, abs=2e-5 * diagonal
    )


@pytest.mark.parametrize("ion_K", [300.0, 2500.0])
def test_matrix_elements_match_the_published_entries(ion_K):
    """Table C.1 of Larriba-Andaluz & Prell, Int. Rev. Phys. Chem. 2020, 39, 569; B.2 at 300 K."""
    big, small, shares = 50, 28, np.linspace(2, 1, len(grid.VERSINES))
    gas = partner(big, small, 40 + polarisation_q1(1.0), shares=shares / shares.sum())
    effective_K, e = (big * 300 + small * ion_K) / (big + small), small / (big + small)
    d = small * ion_K / (big * 300 + small * ion_K)
    f = e * d * big * (ion_K - 300) / (small * ion_K)

    def omega(ell, s):
        return (
            gas.cross_section_A2(ell)[0] @ grid.thermal_weights(ENERGY_NODES, effective_K, s) * (1.5 if ell == 2 else 1)
        )

    a_star, c = omega(2, 2) / omega(1, 1), 6 * omega(1, 2) / omega(1, 1) - 5
    published = {
        (1, 0, 0): 8 / 3,
        (1, 0, 1): -8 * d / 15 * c,
        (0, 1, 0): -8 * f / d,
        (0, 1, 1): 8 / 3 * (2 * (1 - e) + f * c),
        (2, 0, 0): 16 / 15 * (5 * (1 - e) + f * c + 3 * e * a_star),
        (1, 1, 0): -4 / (3 * d) * (10 * f * (1 - 2 * e) + c * (e**2 + 3 * f**2) + 8 * e * f * a_star),
    }
    unit = e * omega(1, 1) * 1e-20 * np.sqrt(2 * units.BOLTZMANN_J_PER_K * effective_K / (np.pi * gas.reduced_mass))
    ours = MatrixElements(gas, 300, list(published)).at(np.array([ion_K]))
    assert {index: value[0, 0] / unit for index, value in ours.items()} == pytest.approx(published, abs=1e-5)


@given(st.floats(1, 300), st.floats(1, 800), st.floats(2, 10))
def test_a_hard_sphere_slows_and_heats_with_the_field(ratio, field_Td, radius_A):
    ion = Sphere(radius_A=radius_A, mass_Da=ratio * NITROGEN_DA)
    curve = iondrift.mobility(ion, field_Td=[0, field_Td])
    assert curve.k0_cm2_per_Vs[0] == pytest.approx(iondrift.ccs(ion).k0_cm2_per_Vs, rel=1e-5)
    assert curve.alpha[1] < 0
    assert curve.longitudinal_temperature_K[1] > curve.transverse_temperature_K[1] > 298


def test_a_mixture_departs_from_blanc_as_the_swarm_does():
    ion, settings = Sphere(radius_A=4, mass_Da=80), {"field_Td": [0, 200]}
    theory, swarm = (
        iondrift.mobility(ion, gas="N2:0.3,He:0.7", theory=name, **settings)
        for name in ("three-temperature", "monte-carlo")
    )
    blanc = 1 / sum(
        x / iondrift.mobility(ion, gas=gas, **settings).k0_cm2_per_Vs for gas, x in (("N2", 0.3), ("He", 0.7))
    )
    assert theory.k0_cm2_per_Vs[0] == pytest.approx(blanc[0], rel=1e-5)
    assert theory.k0_cm2_per_Vs[0] == pytest.approx(iondrift.ccs(ion, gas="N2:0.3,He:0.7").k0_cm2_per_Vs, rel=1e-5)
    assert theory.k0_cm2_per_Vs[1] == pytest.approx(swarm.k0_cm2_per_Vs[1], rel=0.005)
    assert abs(swarm.k0_cm2_per_Vs[1] / blanc[1] - 1) > 0.03


def test_a_noisy_table_gives_an_alpha_that_starts_as_the_square_of_the_field(tma):
    fields = np.array([1, 2, 3, 5, 8, 12])
    curve = iondrift.mobility(tma, field_Td=[0, *fields], precision_percent=3)
    np.testing.assert_allclose(curve.alpha[1:] / fields**2, curve.alpha[1], rtol=0.03)
    at_rest = iondrift.ccs(curve.table, precision_percent=50)
    assert curve.k0_cm2_per_Vs[0] == pytest.approx(at_rest.k0_cm2_per_Vs, rel=1e-5)


def test_effective_temperatures_stand_in_for_fields(tma):
    curve = iondrift.mobility(tma, gas="He", effective_temperature_K=[298, 500, 900])
    np.testing.assert_allclose(curve.effective_temperature_K, [298, 500, 900], rtol=1e-5)
    assert curve.field_Td[0] == 0


def test_a_mixtures_effective_temperature_is_the_mean_by_mole_fraction():
    curve = iondrift.mobility(Sphere(radius_A=4, mass_Da=80), gas="N2:0.2,He:0.8", field_Td=150)
    ion_K = curve.ion_energy_eV[0] / (1.5 * naive.K_B)
    nitrogen_K, helium_K = ((80 * 298 + mass * ion_K) / (80 + mass) for mass in (NITROGEN_DA, HELIUM_DA))
    assert curve.effective_temperature_K[0] == pytest.approx(0.2 * nitrogen_K + 0.8 * helium_K, rel=1e-4)


def test_inelastic_loss_follows_viehlands_formula():
    curve = iondrift.mobility(
        Sphere(radius_A=4, mass_Da=40), field_Td=150, theory="two-temperature", order=1, inelastic_loss=0.5
    )
    heating = NITROGEN_DA * units.DALTON_KG * curve.drift_velocity_m_per_s**2 / (3 * units.BOLTZMANN_J_PER_K)
    assert curve.effective_temperature_K - 298 == pytest.approx(heating / (1 + 0.5 * NITROGEN_DA / 40), rel=1e-4)


def test_the_empirical_correction_is_off_unless_asked_for():
    plain, corrected = (
        iondrift.mobility(Sphere(radius_A=5, mass_Da=200), field_Td=[0, 143], empirical_correction=on)
        for on in (False, True)
    )
    np.testing.assert_allclose(corrected.k0_cm2_per_Vs / plain.k0_cm2_per_Vs, [1, 1 + 0.0611 / np.e])


def test_theories_warn_outside_their_range():
    ion = Sphere(radius_A=4, mass_Da=100)
    assert not iondrift.mobility(ion, field_Td=15, theory="one-temperature").warnings
    assert warned(iondrift.mobility(ion, field_Td=150, theory="one-temperature"), "diverges")
    assert warned(iondrift.mobility(Sphere(radius_A=3, mass_Da=7), field_Td=50), "lighter than the gas")


@pytest.mark.parametrize(
    "settings",
    [
        {"field_Td": -1},
        {"field_Td": []},
        {"field_Td": 9000},
        {"order": 2},
        {"theory": "two-temperature", "order": 5},
        {"inelastic_loss": 0.1},
        {"effective_temperature_K": 100},
        {"effective_temperature_K": 400, "field_Td": 10},
    ],
)
def test_bad_settings_are_refused(settings):
    with pytest.raises(InputError):
        iondrift.mobility(Sphere(radius_A=1, mass_Da=100), **settings)


@pytest.mark.parametrize(("name", "gas"), [("tma", "N2"), ("oxygen", "He")])
def test_the_default_theory_follows_the_swarm(tma, name, gas):
    ion = tma if name == "tma" else Ion.build(["O", "O"], [[0, 0, 0], [0, 0, 1.116]], charge=1)
    fields = [25, 75, 200]
    theory = iondrift.mobility(ion, gas=gas, field_Td=fields, precision_percent=0.2)
    swarm = iondrift.mobility(theory.table, field_Td=fields, theory="monte-carlo")
    np.testing.assert_allclose(theory.k0_cm2_per_Vs, swarm.k0_cm2_per_Vs, rtol=0.01)
    np.testing.assert_allclose(
        theory.longitudinal_diffusion_cm2_per_s, swarm.longitudinal_diffusion_cm2_per_s, rtol=0.05
    )
    np.testing.assert_allclose(theory.transverse_diffusion_cm2_per_s, swarm.transverse_diffusion_cm2_per_s, rtol=0.05)


def test_the_swarms_error_bars_are_honest_and_threads_change_nothing():
    def swarm(**settings):
        return iondrift.mobility(
            Sphere(radius_A=3, mass_Da=10), gas="He", field_Td=40, theory="monte-carlo", **settings
        )

    curves = [swarm(seed=seed) for seed in range(30)]
    for value, error in (
        ("k0_cm2_per_Vs", "k0_error_cm2_per_Vs"),
        ("longitudinal_diffusion_cm2_per_s", "longitudinal_diffusion_error_cm2_per_s"),
    ):
        assert (
            0.7
            < np.std([getattr(c, value) for c in curves], ddof=1) / np.mean([getattr(c, error) for c in curves])
            < 1.4
        )
    assert swarm(threads=1).to_dict() == curves[0].to_dict()
