import math
from dataclasses import replace

import naive
import numpy as np
import pytest
from helpers import EXAMPLES, run, run_json, warned
from scipy.spatial.transform import Rotation

import iondrift
from iondrift import InputError, Ion
from iondrift.compute.threads import Workers
from iondrift.forcefields.sources import pair_parameters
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


# In Da·Å², from the atoms' masses and their distance from the centre.
GAS_INERTIA = {"He": math.inf, "N2": 2 * 14.0067 * 0.5488**2, "CO2": 2 * 15.9974 * 1.16**2}


def vectors(rows, column):
    return rows[:, column : column + 3].astype(float)


def kinetic_energies(rotor, rows):
    """Those of the relative motion, of the ion's rotation and of the gas's."""
    own_spin = (
        Rotation.from_quat(rows[:, kernels.QUATERNION : kernels.QUATERNION + 4])
        .inv()
        .apply(vectors(rows, kernels.ANGULAR_MOMENTUM))
    )
    inverse_inertia = np.linalg.pinv(inertia_tensor_Da_A2(rotor.ion))
    moving = 0.5 * rotor.partners.reduced_mass * (vectors(rows, kernels.VELOCITY) ** 2).sum(axis=1)
    ion = 0.5 * np.einsum("ni,ij,nj->n", own_spin, inverse_inertia, own_spin)
    gas = 0.5 * (vectors(rows, kernels.ROTOR_ANGULAR_MOMENTUM) ** 2).sum(axis=1) / GAS_INERTIA[rotor.gas.name]
    return np.array([moving, ion, gas])


def angular_momentum(rotor, rows):
    orbital = rotor.partners.reduced_mass * np.cross(vectors(rows, kernels.POSITION), vectors(rows, kernels.VELOCITY))
    return orbital + vectors(rows, kernels.ANGULAR_MOMENTUM) + vectors(rows, kernels.ROTOR_ANGULAR_MOMENTUM)


def encounters(ion, gas, count):
    """Close passes at 0.1 eV, with the spins of 298 K."""
    rotor = RotorTrajectories(ion, load_gas(gas), Recipe(temperature_K=298))
    random = np.random.default_rng(0)
    beams = even_directions(count)
    impacts = np.cross(beams, random.normal(0, 2, (count, 3)))
    return rotor, rotor.encounters(beams, impacts, np.full(count, 0.1), random.normal(size=(count, 9)))


def collided(rotor, rows):
    later = rows.copy()
    rotor.collide(later, Workers(1))
    return later


def angular_momentum_errors(rotor, rows, later):
    """As parts of what the ion typically gains."""
    exchanged = np.linalg.norm(vectors(later - rows, kernels.ANGULAR_MOMENTUM), axis=1).mean()
    assert exchanged > 0.2 * np.linalg.norm(vectors(rows, kernels.ANGULAR_MOMENTUM), axis=1).mean()
    return np.linalg.norm(angular_momentum(rotor, later) - angular_momentum(rotor, rows), axis=1) / exchanged


def uncorrected_errors(choline, gas):
    """The relative errors in energy and in angular momentum, with the integrator's corrections off."""
    rotor, rows = encounters(choline, gas, 400)
    rotor.partners = rotor.partners._replace(max_rotation_correction=0.0, max_speed_correction=0.0)
    later = collided(rotor, rows)
    pairs = pair_parameters(rotor.forcefield, choline, rotor.gas)
    starts = zip(vectors(rows, kernels.POSITION), vectors(rows, kernels.AXIS), strict=True)
    potential = [naive.oriented_energy(choline, rotor.gas, pairs, place, axis) for place, axis in starts]
    energy = kinetic_energies(rotor, rows).sum(axis=0) + potential
    return np.abs(kinetic_energies(rotor, later).sum(axis=0) / energy - 1), angular_momentum_errors(rotor, rows, later)


def corrected_errors(choline, gas):
    rotor, rows = encounters(choline, gas, 400)
    later = collided(rotor, rows)
    ratios = kinetic_energies(rotor, later).sum(axis=0) / kinetic_energies(rotor, rows).sum(axis=0)
    return np.abs(ratios - 1), angular_momentum_errors(rotor, rows, later)


@pytest.mark.parametrize("gas", GAS_INERTIA)
def test_with_no_correction_the_integrator_nearly_conserves_energy(choline, gas):
    """The corrections would hide a force or a torque that does not belong to the potential."""
    errors, spin_errors = uncorrected_errors(choline, gas)
    assert 1e-5 < np.median(errors) < 1.2e-3  # the lower bound shows that the corrections are off
    assert np.percentile(errors, 99) < 0.02
    assert np.percentile(spin_errors, 99) < 1e-3


@pytest.mark.parametrize("gas", GAS_INERTIA)
def test_the_corrections_restore_the_energy_at_little_cost_in_angular_momentum(choline, gas):
    """Momentum needs no test: the pair is integrated about its centre of mass."""
    errors, spin_errors = corrected_errors(choline, gas)
    assert np.percentile(errors, 99) < 1e-5
    assert np.percentile(spin_errors, 99) < 0.005


@pytest.mark.parametrize(("ion", "freedoms"), [(BENT, 3), (OXYGEN, 2)])
@pytest.mark.parametrize("gas", ["N2", "CO2"])
def test_partners_arrive_with_half_kT_in_each_rotation(ion, freedoms, gas):
    rotor, rows = encounters(ion, gas, 20_000)
    _, ion_eV, gas_eV = kinetic_energies(rotor, rows)
    for energies, count in ((ion_eV, freedoms), (gas_eV, 2)):
        assert abs(energies.mean() - count / 2 * naive.K_B * 298) < 4 * energies.std() / math.sqrt(len(rows))


def test_the_dipole_points_from_the_centre_of_mass_to_the_charge():
    ion = Ion.build("OO", [[0, 0, 5], [0, 0, 6.2]], partial_charges=[0.25, 0.75])
    rotor = RotorTrajectories(ion, load_gas("He"), Recipe(temperature_K=298))
    assert rotor.partners.dipole == pytest.approx((0, 0, 0.3))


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


@pytest.mark.parametrize(("charge", "fields_Td"), [(1, [15, 120]), (-2, [40])])
def test_one_atom_matches_the_fixed_ions_swarm(charge, fields_Td):
    ion = Ion.build(["C"], [[0, 0, 0]], charge=charge)
    settings = {"field_Td": fields_Td, "gas": "He", "precision_percent": 0.25}
    turning = iondrift.simulate(ion, **settings)
    fixed = iondrift.mobility(ion, theory="monte-carlo", **settings)
    assert turning.k0_cm2_per_Vs == pytest.approx(fixed.k0_cm2_per_Vs, rel=0.01)
    assert turning.longitudinal_temperature_K == pytest.approx(fixed.longitudinal_temperature_K, rel=0.03)
    assert np.isnan(turning.rotational_temperature_K).all()


def test_a_weak_field_gives_the_zero_field_mobility_with_an_honest_error():
    """The drift is a twentieth of the thermal speed, so this rests on taking the chance kicks off."""
    exact = iondrift.ccs(CARBON, gas="He", precision_percent=0.1).k0_cm2_per_Vs
    runs = [iondrift.simulate(CARBON, field_Td=1, gas="He", precision_percent=10, seed=seed) for seed in range(12)]
    values, errors = np.array([(one.k0_cm2_per_Vs[0], one.k0_error_cm2_per_Vs[0]) for one in runs]).T
    typical = math.sqrt(np.mean(errors**2))
    assert abs(values.mean() - exact) < 3.5 * typical / math.sqrt(12)
    assert 0.5 < values.std(ddof=1) / typical < 1.6


def test_an_ion_too_heavy_to_turn_in_a_collision_is_the_fixed_ion(tma):
    heavy = replace(tma, masses_Da=1e4 * tma.masses_Da)
    turning, fixed = (iondrift.ccs(heavy, gas="He", method=way, precision_percent=0.22) for way in ("dtm", "tm"))
    assert turning.ccs_A2 == pytest.approx(fixed.ccs_A2, rel=0.01)


@pytest.mark.parametrize(("charge", "field_Td"), [(1, 1), (-1, 3)])
def test_in_a_weak_drift_the_dipole_follows_langevin(charge, field_Td):
    result = iondrift.simulate(BENT.with_charge(charge), field_Td=field_Td, gas="He", dipole_D=40000, max_collisions=1)
    x = result.alignment_energy_kT
    debye_C_m, density_per_m3, kT = 3.33564e-30, 101325 / (1.380649e-23 * 298), 1.380649e-23 * 298
    assert x == pytest.approx(40000 * debye_C_m * 1e-21 * field_Td * density_per_m3 / kT, rel=1e-4)
    langevin = 1 / np.tanh(x) - 1 / x
    assert (np.abs(result.mean_cos - langevin) < 4 * result.mean_cos_error).all()
    assert (np.abs(result.mean_p2 - (1 - 3 * langevin / x)) < 4 * result.mean_p2_error).all()


def test_alignment_depends_on_the_pressure():
    result = iondrift.simulate(BENT, field_Td=20, gas="He", dipole_D=20000, pressure_Pa=100, precision_percent=5)
    assert result.alignment_energy_kT[0] < 0.01
    assert abs(result.mean_cos[0]) < 0.1


def test_vibrations_cool_a_driven_ion_by_slowing_it():
    settings = {"field_Td": 150, "gas": "Ar", "precision_percent": 0.5}
    rigid = iondrift.simulate(BENT, vibrational_accommodation=0, **settings)
    soft = iondrift.simulate(BENT, vibrational_accommodation=1, **settings)
    for way in ("effective", "rotational"):
        cooling = getattr(rigid, f"{way}_temperature_K") - getattr(soft, f"{way}_temperature_K")
        error = np.hypot(getattr(rigid, f"{way}_temperature_error_K"), getattr(soft, f"{way}_temperature_error_K"))
        assert cooling[0] > 3.5 * error[0], way
    # The store gives back all that it takes, so in an atomic gas the heating still goes as the drift squared.
    heating = (soft.effective_temperature_K - 298) / (rigid.effective_temperature_K - 298)
    assert heating == pytest.approx((soft.drift_velocity_m_per_s / rigid.drift_velocity_m_per_s) ** 2, rel=0.03)


def test_without_a_field_vibrations_neither_heat_nor_cool():
    settings = {"gas": "Ar", "temperature_K": 1000, "max_collisions": 3e5, "precision_percent": 0.1}
    result = iondrift.simulate(CARBON, field_Td=0, vibrational_accommodation=1, **settings)
    assert abs(result.effective_temperature_K[0] - 1000) < 3.5 * result.effective_temperature_error_K[0] < 30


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
