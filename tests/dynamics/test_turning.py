import math
from dataclasses import replace

import numpy as np
import pytest
from helpers import EXAMPLES, run, run_json, warned
from scipy.spatial.transform import Rotation

import iondrift
from iondrift import InputError, Ion
from iondrift.compute.threads import Workers
from iondrift.model.gas import load_gas
from iondrift.model.thermo import inertia_tensor_Da_A2
from iondrift.scattering.outline import even_directions
from iondrift.scattering.rotor import rotor_kernel as kernels
from iondrift.scattering.rotor.method import RotorTrajectories
from iondrift.scattering.scatterer import Recipe

OXYGEN = Ion.build(["O", "O"], [[0, 0, 0], [0, 0, 1.116]], charge=1)
CARBON = Ion.build(["C"], [[0, 0, 0]], charge=1)
BENT = Ion.build("CSC", [[1.4, 0, 0], [0, 0, 1.1], [-1.4, 0, 0]], charge=1)
SLENDER = Ion.build("CCO", [[0, 0, -1.3], [0.5, 0, 0], [0, 0, 1.2]], partial_charges=[0.3, 0.7, 0])


def invariants(rotor, rows):
    """The kinetic energy and the total angular momentum of pairs that are far apart."""
    starts = (kernels.PLACE, kernels.VELOCITY, kernels.SPIN, kernels.ROTOR_SPIN)
    place, velocity, spin, rotor_spin = (rows[:, start : start + 3].astype(float) for start in starts)
    own = Rotation.from_quat(rows[:, kernels.TURN : kernels.TURN + 4]).inv().apply(spin)
    turning = np.einsum("ni,ij,nj->n", own, np.linalg.pinv(inertia_tensor_Da_A2(rotor.ion)), own)
    turning += (rotor_spin**2).sum(axis=1) / (rotor.rotor_inertia or 1)
    mass = rotor.partners.reduced_mass
    return (
        0.5 * (mass * (velocity**2).sum(axis=1) + turning),
        mass * np.cross(place, velocity) + spin + rotor_spin,
        spin,
    )


@pytest.mark.parametrize("gas", ["He", "N2", "CO2"])
def test_a_collision_conserves_energy_and_angular_momentum(choline, gas):
    """Momentum needs no test: the pair is integrated about its centre of mass."""
    rotor, random = RotorTrajectories(choline, load_gas(gas), Recipe(temperature_K=298)), np.random.default_rng(0)
    beams = even_directions(400)
    impacts = np.cross(beams, random.normal(0, 2, (400, 3)))
    rows = rotor.encounters(beams, impacts, np.full(400, 0.1), random.normal(size=(400, 9)))
    energy, momentum, spin = invariants(rotor, rows)
    rotor.collide(rows, Workers(1))
    later_energy, later_momentum, later_spin = invariants(rotor, rows)
    exchanged = np.linalg.norm(later_spin - spin, axis=1).mean()
    assert exchanged > 0.2 * np.linalg.norm(spin, axis=1).mean()
    # The pair starts and ends where its potential is still about 1% of the energy.
    assert np.percentile(np.abs(later_energy / energy - 1), 99) < 0.01
    assert np.percentile(np.linalg.norm(later_momentum - momentum, axis=1), 99) < 0.01 * exchanged


@pytest.mark.parametrize(("ion", "gas", "collisions"), [(BENT, "N2", 4e5), (OXYGEN, "Ar", 6e5)])
def test_without_a_field_every_motion_takes_the_gas_temperature(ion, gas, collisions):
    result = iondrift.simulate(
        ion, field_Td=0, gas=gas, temperature_K=1000, max_collisions=collisions, precision_percent=0.1
    )
    for way in ("longitudinal", "transverse", "rotational"):
        value, error = (getattr(result, f"{way}_temperature{part}_K")[0] for part in ("", "_error"))
        assert abs(value - 1000) < 3.5 * error < 45, way  # benchmarks/dynamics.py runs long enough to show 1%
    assert abs(result.drift_velocity_m_per_s[0]) < 4 * result.drift_velocity_error_m_per_s[0]


@pytest.mark.parametrize("ion", [OXYGEN, SLENDER])
def test_integration_errors_neither_heat_nor_cool_a_slender_ion(ion):
    """Most collisions with helium are faint, so the least drift in each would show."""
    result = iondrift.simulate(ion, field_Td=0, gas="He", max_collisions=1)
    assert abs(result.rotational_temperature_K[0] - 298) < 4 * result.rotational_temperature_error_K[0] < 30


def test_one_atom_matches_the_fixed_ions_swarm():
    settings = {"field_Td": [15, 120], "gas": "He", "precision_percent": 0.25}
    turning, fixed = iondrift.simulate(CARBON, **settings), iondrift.mobility(CARBON, theory="monte-carlo", **settings)
    assert turning.k0_cm2_per_Vs == pytest.approx(fixed.k0_cm2_per_Vs, rel=0.01)
    assert turning.longitudinal_temperature_K == pytest.approx(fixed.longitudinal_temperature_K, rel=0.03)
    assert np.isnan(turning.rotational_temperature_K).all()


def test_an_ion_too_heavy_to_turn_in_a_collision_is_the_fixed_ion(tma):
    heavy = replace(tma, masses_Da=1e4 * tma.masses_Da)
    turning, fixed = (iondrift.ccs(heavy, gas="He", method=way, precision_percent=0.22) for way in ("dtm", "tm"))
    assert turning.ccs_A2 == pytest.approx(fixed.ccs_A2, rel=0.01)


def test_in_a_weak_drift_the_dipole_follows_langevin():
    result = iondrift.simulate(BENT, field_Td=[1, 3], gas="He", dipole_D=40000, max_collisions=1)
    x = result.alignment_energy_kT
    debye_C_m, density_per_m3, kT = 3.33564e-30, 101325 / (1.380649e-23 * 298), 1.380649e-23 * 298
    assert x == pytest.approx(40000 * debye_C_m * np.array([1e-21, 3e-21]) * density_per_m3 / kT, rel=1e-4)
    langevin = 1 / np.tanh(x) - 1 / x
    assert (np.abs(result.mean_cos - langevin) < 4 * result.mean_cos_error).all()
    assert (np.abs(result.mean_p2 - (1 - 3 * langevin / x)) < 4 * result.mean_p2_error).all()


def test_alignment_depends_on_the_pressure():
    result = iondrift.simulate(BENT, field_Td=20, gas="He", dipole_D=20000, pressure_Pa=100, precision_percent=5)
    assert result.alignment_energy_kT[0] < 0.01
    assert abs(result.mean_cos[0]) < 0.1


def test_vibrations_take_heat_from_a_hot_ion():
    rigid, soft = (
        iondrift.simulate(BENT, field_Td=150, vibrational_accommodation=part, precision_percent=2) for part in (0, 0.5)
    )
    assert rigid.rotational_temperature_K[0] > 400
    assert abs(soft.k0_cm2_per_Vs[0] / rigid.k0_cm2_per_Vs[0] - 1) < 0.25
    assert soft.k0_cm2_per_Vs[0] != rigid.k0_cm2_per_Vs[0]


def test_a_waveform_gives_a_mobility_and_little_net_drift():
    steady, cycled = (
        iondrift.simulate(CARBON, field_Td=15, gas="He", waveform=way, frequency_MHz=30, precision_percent=1)
        for way in (None, "double-sine")
    )
    assert cycled.k0_cm2_per_Vs[0] == pytest.approx(steady.k0_cm2_per_Vs[0], rel=0.06)
    assert abs(cycled.drift_velocity_m_per_s[0]) < 0.1 * steady.drift_velocity_m_per_s[0]


def test_threads_change_nothing():
    one, two = (iondrift.simulate(OXYGEN, field_Td=40, gas="He", precision_percent=5, threads=n) for n in (1, 2))
    assert one.to_dict() == two.to_dict()


def test_an_ion_has_no_shift_from_itself(tma):
    result = iondrift.mobility_shift(tma, tma, gas="He")
    assert (result.shift_percent, result.shift_error_percent, result.resolved) == (0, 0, False)


def test_an_isotopomers_shift_agrees_across_seeds():
    first, second = BENT.with_isotopes("C:12C,1:14C"), BENT.with_isotopes("C:13C")
    runs = [iondrift.mobility_shift(first, second, gas="He", precision_percent=0.3, seed=seed) for seed in range(30)]
    shifts, errors = np.array([(one.shift_percent, one.shift_error_percent) for one in runs]).T
    assert 0.7 < shifts.std(ddof=1) / math.sqrt(np.mean(errors**2)) < 1.4
    assert abs(runs[0].reduced_mass_shift_percent) < 0.005


def test_the_reduced_mass_is_shown_apart():
    result = iondrift.mobility_shift(CARBON, CARBON.with_isotopes("1:14C"), gas="He")
    expected = math.sqrt((1 / 14.00324 + 1 / 4.0026) / (1 / 12.011 + 1 / 4.0026))
    assert result.shift_percent == pytest.approx(100 * (expected - 1), abs=0.15)
    assert not result.resolved


def test_the_rotor_says_that_its_force_field_was_fitted_otherwise(tma):
    assert warned(iondrift.ccs(tma, method="dtm", precision_percent=3), "true rotor")


def test_the_commands_report_and_draw(tmp_path):
    tma = EXAMPLES / "tetramethylammonium.xyz"
    flags = ("--gas", "He", "--field", 40, "--dipole", 50, "--precision", 10, "--plot", tmp_path / "drift.png")
    (point,) = run_json("simulate", tma, *flags)["results"][0]["points"]
    assert {"k0_cm2_per_Vs", "k0_error_cm2_per_Vs", "mean_cos", "rotational_temperature_K"} <= set(point)
    assert (tmp_path / "drift.png").stat().st_size > 10_000
    assert "not resolved" in run("shift", tma, "--gas", "He", "--versus", "H:1H", "--precision", 1).stdout
    assert "pure gas" in run("simulate", tma, "--gas", "air").stderr


def test_a_change_of_shape_is_not_taken_for_an_isotope_effect(choline):
    with pytest.raises(InputError, match="Only the isotopes"):
        iondrift.mobility_shift(choline, replace(choline, positions_A=1.02 * choline.positions_A))


def test_an_ion_that_lags_behind_the_waveform_says_so():
    ion, settings = Ion.build("O", [[0, 0, 0]], charge=1), {"gas": "He", "field_Td": 50, "waveform": "double-sine"}
    thin, dense = (iondrift.simulate(ion, pressure_Pa=p, precision_percent=30, **settings) for p in (500, 1e5))
    assert (warned(thin, "lags"), warned(dense, "lags")) == (True, False)
    assert thin.settings["frequency_MHz"] == 3
