from dataclasses import replace

import numpy as np
import pytest

import iondrift
from iondrift import Ensemble, Sphere
from iondrift.core.sampled import rows_from_replicates
from iondrift.transport.curves.shape import curve_type

X = np.linspace(0, 1, 40)


def noisy(values, noise, seed=0):
    return rows_from_replicates(values + noise * np.random.default_rng(seed).normal(size=(32, len(values))))


@pytest.mark.parametrize(
    ("values", "kind"),
    [(X**2, "A"), (np.sin(4 * X), "B"), (-(X**2), "C"), (np.sin(10 * X), "D"), (np.cos(9 * X), "B"), (0 * X, None)],
)
def test_curve_types(values, kind):
    assert curve_type(noisy(values, 0.05), least=0.001) == kind


def test_noise_is_not_a_hump():
    assert sum(curve_type(noisy(-(X**4), 0.1, seed), least=0.001) == "C" for seed in range(100)) >= 98


def test_tetramethylammonium_has_its_hump_at_300_K(tma):
    curve = iondrift.mobility(tma, temperature_K=300)
    assert curve.curve_type == "B"
    assert 80 <= curve.field_Td[curve.alpha.argmax()] <= 120


def test_errors_of_alpha_are_honest(tma):
    curves = [iondrift.mobility(tma, gas="He", field_Td=60, seed=seed) for seed in range(40)]
    assert 0.7 < np.std([curve.alpha for curve in curves], ddof=1) / np.mean([c.alpha_error for c in curves]) < 1.4


def test_best_separation_is_where_the_curves_differ_most():
    light, heavy = (iondrift.mobility(Sphere(radius_A=r, mass_Da=100), field_Td=[300, 0, 50]) for r in (5, 5.5))
    best = iondrift.best_separation([light, heavy])
    assert (best.field_Td, best.difference_percent) == (0, pytest.approx(200 * 0.21 / 2.21, rel=1e-4))


def test_an_ensemble_averages_mobilities_not_cross_sections(tma):
    ensemble = Ensemble.build([tma, replace(tma, positions_A=2 * tma.positions_A)], weights=[3, 1])
    result = iondrift.ccs(ensemble, gas="He")
    small, large = (conformer.ccs_A2 for conformer in result.conformers)
    assert result.ccs_A2 == pytest.approx(1 / (0.75 / small + 0.25 / large))
    assert result.ccs_spread_A2 == pytest.approx(np.sqrt(0.75 * 0.25) * (large - small), rel=0.01)
    curve = iondrift.mobility(ensemble, gas="He", field_Td=[0, 50], seed=1)
    assert abs(curve.k0_cm2_per_Vs[0] - result.k0_cm2_per_Vs) < 4 * np.sqrt(2) * result.k0_error_cm2_per_Vs


def test_collision_integrals(tma):
    sphere = iondrift.ccs(Sphere(radius_A=3, mass_Da=50), integrals=True).integrals
    np.testing.assert_allclose([one.omega_A2 for one in sphere.omega], 9 * np.pi, rtol=5e-4)
    cold, middle, hot = iondrift.ccs(tma, gas="He", temperature_K=[297, 300, 303], integrals=True)
    slope = 300 * (hot.ccs_A2 - cold.ccs_A2) / 6  # Ω(1,2) = Ω(1,1) + (T/3)·dΩ(1,1)/dT
    assert middle.integrals[1, 2].omega_A2 == pytest.approx(middle.ccs_A2 + slope / 3, rel=1e-4)
    assert middle.integrals.c_star == pytest.approx(middle.integrals[1, 2].omega_A2 / middle.ccs_A2)


def test_a_curve_is_a_dataframe():
    frame = iondrift.mobility(Sphere(radius_A=5, mass_Da=100), field_Td=[50, 0, 50]).to_dataframe()
    assert list(frame["field_Td"]) == [50, 0, 50]
    assert frame["alpha"][1] == 0 > frame["alpha"][0] == frame["alpha"][2]
