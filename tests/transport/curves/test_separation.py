from dataclasses import replace

import numpy as np
import pytest
from helpers import EXAMPLES, run, run_json
from scipy.spatial.transform import Rotation

import iondrift
from iondrift import CcsLaw, InputError

IN_HELIUM = {"gas": "He", "field_Td": [0, 20, 40], "precision_percent": 2, "compare": True}


def resized(ion, factor, name):
    turned = Rotation.random(random_state=1).apply(ion.positions_A)
    return replace(ion, positions_A=factor * turned, name=name)


def test_common_random_numbers_cut_the_error_of_a_difference_and_that_error_is_true(choline):
    ions = [choline, resized(choline, 1.01, "larger")]
    runs = [iondrift.mobility(ions, seed=seed, **IN_HELIUM | {"field_Td": 20}) for seed in range(16)]
    differences = [200 * (a - b) / (a + b) for a, b in (one.k0_cm2_per_Vs[:, 0] for one in runs)]
    stated = np.array([one.separation.difference_error_percent for one in runs])  # larger if one ion stops earlier
    independent = np.mean([100 * np.hypot(*one.k0_error_cm2_per_Vs / one.k0_cm2_per_Vs) for one in runs])
    assert stated.mean() < 0.6 * independent
    deviations = (differences - np.average(differences, weights=stated**-2)) / stated
    assert 0.55 < np.std(deviations, ddof=1) < 1.55  # three standard errors
    alone = iondrift.mobility(choline, gas="He", field_Td=20, precision_percent=0.3)
    assert np.mean([one.k0_cm2_per_Vs[0, 0] for one in runs]) == pytest.approx(alone.k0_cm2_per_Vs[0], rel=0.015)


def test_noise_is_never_named_as_a_best_condition(choline):
    curves = [iondrift.mobility(choline, seed=seed, **IN_HELIUM) for seed in range(12)]
    assert not any(iondrift.best_separation(curves[first : first + 2]).resolved for first in range(0, 12, 2))
    twice = [EXAMPLES / "choline.xyz", "--smiles", "C[N+](C)(C)CCO", "--forcefield", "iondrift"]
    printed = run("mobility", *twice, "--gas", "He", "--field", "0,20", "--precision", 5).stdout
    assert "choline and C[N+](C)(C)CCO: Not resolved at this precision" in printed
    assert "Best separated" not in printed


def test_each_pair_gets_its_own_best_gas_and_temperature():
    laws = {"soft": (2000, -0.5, 50), "hard": (0, -0.5, 166), "heavy": (0, -0.5, 166)}
    ions = [
        CcsLaw(a=a, b=b, c=c, mass_Da=900 if name == "heavy" else 90, name=name) for name, (a, b, c) in laws.items()
    ]
    curves = iondrift.mobility(ions, gas=["He", "Ar"], temperature_K=[298, 500], field_Td=0)
    assert list(zip(curves.gas, curves.temperature_K, strict=True))[:4] == [
        ("He", 298),
        ("He", 500),
        ("Ar", 298),
        ("Ar", 500),
    ]
    pairs = {(pair.first, pair.second): pair for pair in curves.separation.pairs}
    assert pairs["soft", "hard"].temperature_K == 500
    by_mass, ratio = pairs["hard", "heavy"], (900 / 939.948 / (90 / 129.948)) ** 0.5
    assert (by_mass.gas, by_mass.difference_percent) == ("Ar", pytest.approx(200 * (ratio - 1) / (ratio + 1), 1e-3))
    assert curves.separation.difference_percent <= min(pair.difference_percent for pair in pairs.values())
    assert iondrift.best_separation(curves).to_dict() == curves.separation.to_dict()


def test_conditions_that_noise_does_not_tell_apart_are_listed(choline):
    best = iondrift.mobility(
        [choline, resized(choline, 1.1, "larger")], **IN_HELIUM | {"field_Td": [0, 1, 2]}
    ).separation
    assert best.resolved
    assert {best.field_Td, *(tie["field_Td"] for tie in best.equally_good)} == {0, 1, 2}


def test_a_scan_gives_each_condition_what_it_gives_alone():
    sphere = ["--sphere", 5, "--mass", 120, "--sv", 2000]
    scan = run_json("dms", *sphere, "--gas", "N2", "--gas", "CO2", "--temperature", "300,100C")["results"]
    (alone,) = run_json("dms", *sphere, "--gas", "CO2", "--temperature", 373.15)["results"]
    assert scan[3]["points"][0] == pytest.approx(alone["points"][0])
    assert len({one["points"][0]["cv_V"] for one in scan}) == 4
    with pytest.raises(InputError, match="over the limit"):
        iondrift.mobility(iondrift.Sphere(radius_A=5, mass_Da=120), temperature_K=range(100, 2000))
