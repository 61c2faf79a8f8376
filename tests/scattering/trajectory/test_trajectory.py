import tomllib
from dataclasses import replace

import naive
import numpy as np
import pytest
from helpers import sigmas
from hypothesis import given, settings
from hypothesis import strategies as st
from rdkit import Chem
from rdkit.Chem import AllChem
from scipy.spatial.transform import Rotation

import iondrift
from iondrift import Ion
from iondrift.compute.threads import Workers
from iondrift.core.documents import DATA
from iondrift.core.sampled import value_and_error
from iondrift.forcefields.loading import load_forcefield
from iondrift.forcefields.sources import pair_parameters
from iondrift.model.gas import load_gas
from iondrift.scattering import sampling as columns
from iondrift.scattering.grid import thermal_weights
from iondrift.scattering.outline import even_directions
from iondrift.scattering.scatterer import Recipe
from iondrift.scattering.trajectory.method import Trajectories
from iondrift.scattering.trajectory.paths import example_paths

MODELS = [(gas, forcefield) for gas in ("He", "N2") for forcefield in ("mobcal-2012", "mobcal-mpi")]


def model(ion, gas, forcefield):
    """The kernels' scatterer, and the slow potential as a function of (point, axes)."""
    values = np.where(ion.elements[:, None] == 1, [0.25, 0.8, 4.2, 1.209], [1.05, 2.49, 3.89, 1.282])
    ion, gas, forcefield = replace(ion, mmff94=values), load_gas(gas), load_forcefield(forcefield)
    pairs, orientation_K = (pair_parameters(forcefield, ion, gas), forcefield.orientation_temperature_K(gas) or 250)
    fast = Trajectories(ion, gas, Recipe(temperature_K=250, forcefield=forcefield))
    return fast, lambda point, axes: naive.energy(ion, gas, pairs, point, axes, orientation_K)


def one_element(write, gas, epsilon_meV, sigma_A):
    text = (
        f'format = 1\n[gas.{gas}]\nform = "12-6"\nelements.K = {{ epsilon_meV = {epsilon_meV}, sigma_A = {sigma_A} }}'
    )
    return write("one.toml", text)


@pytest.mark.parametrize(("gas", "forcefield"), [*MODELS, *((gas, "iondrift-3") for gas in ("He", "N2", "CO2"))])
def test_energy_and_force_match_the_slow_version(choline, gas, forcefield):
    fast, slow = model(choline, gas, forcefield)
    axes = Rotation.random(random_state=1).as_matrix()
    points = even_directions(24) * np.linspace(5, 14, 24)[:, None]
    energies, forces = fast.potential.evaluate(points, axes)
    np.testing.assert_allclose(energies, [slow(point, axes) for point in points], rtol=1e-4, atol=3e-6)
    expected = [naive.force(lambda p: slow(p, axes), point) for point in points]
    np.testing.assert_allclose(forces, expected, rtol=3e-4, atol=3e-6)


@pytest.mark.parametrize("gas", ["N2", "He", "CO2", "Ar", "O2"])
@pytest.mark.parametrize("sign", [1, -1])
def test_the_potential_by_element_matches_a_slow_version_of_its_file(gas, sign):
    """From close contact, where the charged atoms' core counts, to far away."""
    positions_A = [[0, 0, 0], [1.4, 0, 0], [-0.4, 0.9, 0], [1.8, 0.9, 0.3], [-0.4, -0.5, 0.8]]
    charges = [-0.5, -0.1, 0.55, 0.25, 0.8] if sign > 0 else [-0.9, -0.6, 0.2, 0.25, 0.05]
    ion, gas = Ion.build("NOHHH", positions_A, partial_charges=charges), load_gas(gas)
    section = tomllib.loads((DATA / "forcefields/iondrift-2.toml").read_text(encoding="utf-8"))["gas"][gas.name]
    forcefield = load_forcefield("iondrift-2")
    for symbol in "NH":  # in O2 they are estimates
        section["elements"].setdefault(symbol, forcefield.entry(symbol, gas))
    fast = Trajectories(ion, gas, Recipe(temperature_K=250, forcefield=forcefield))
    axes = Rotation.random(random_state=1).as_matrix()
    points = even_directions(60) * np.geomspace(3.2, 12, 60)[np.arange(60) * 7 % 60, None]

    def slow(point):
        return naive.energy(ion, gas, naive.exp6_energy(section, ion), point, axes, 500)

    energies, forces = fast.potential.evaluate(points, axes)
    np.testing.assert_allclose(energies, [slow(point) for point in points], rtol=2e-3, atol=2e-5)
    np.testing.assert_allclose(forces, [naive.force(slow, point) for point in points], rtol=4e-3, atol=5e-5)


@pytest.mark.parametrize(("gas", "forcefield"), MODELS)
def test_trajectories_match_the_slow_version(tma, gas, forcefield):
    fast, slow = model(tma, gas, forcefield)
    energy_eV, frames = 0.15, Rotation.random(4, random_state=2).as_matrix()
    impacts = np.array([1.0, 3.0, 4.5, 6.5])[:, None] * frames[:, 1]
    rays, node_parameters = (
        np.zeros((4, columns.TRAJECTORY_COLUMNS), dtype=np.float32),
        fast.interaction_range.node_parameters(np.array([energy_eV])),
    )
    rays[:, columns.BEAM : columns.BEAM + 3], rays[:, columns.IMPACT : columns.IMPACT + 3] = (frames[:, 0], impacts)
    Workers(1).run(lambda queue: fast.propagate(queue, rays, node_parameters), 4)
    for ray, axes, impact in zip(rays, frames, impacts, strict=True):
        expected = naive.outgoing_direction(lambda p, axes=axes: slow(p, axes), axes[0], impact, energy_eV, 80)
        assert np.linalg.norm(ray[columns.OUTGOING : columns.OUTGOING + 3] - expected) < 0.02


@pytest.mark.parametrize("gas", ["He", "N2"])
def test_mmff94_combining_rules_are_rdkits(write, gas):
    """A gas with an alkyl carbon's values meets hydrogen as that carbon does, however many sites share the well."""
    methane = Chem.AddHs(Chem.MolFromSmiles("C"))
    *_, minimum_A, depth_kcal = AllChem.MMFFGetMoleculeProperties(methane).GetMMFFVdWParams(0, 1)
    carbon = "{ alpha_A3 = 1.05, N_eff = 2.49, A = 3.89, G = 1.282, distance_scale = 1, energy_scale = 1 }"
    forcefield = load_forcefield(write("c.toml", f"format = 1\n[gas.{gas}]\nform = 'mmff94'\nmmff94 = {carbon}"))
    hydrogen = replace(Ion.build(["H"], [[0, 0, 0]]), mmff94=np.array([[0.25, 0.8, 4.2, 1.209]]))
    pairs = pair_parameters(forcefield, hydrogen, load_gas(gas))
    r = np.linspace(3, 4.5, 3001)
    energy = load_gas(gas).sites * naive.pair_energy(pairs, r)
    assert (r[energy.argmin()], -energy.min()) == pytest.approx((minimum_A, depth_kcal / 23.0605), rel=0.002)


def test_rays_start_on_the_potential_that_they_then_feel():
    fast, slow = model(Ion.build(["C"], [[0, 0, 0]], charge=-3), "He", "mobcal-2012")
    assert -fast.potential.model.induction / 200**4 == pytest.approx(slow([200, 0, 0], np.eye(3)), rel=1e-3)


def test_drawn_paths_turn_by_the_deflection_integral():
    ion, gas = Ion.build(["C"], [[0, 0, 0]], charge=0), load_gas("He")
    pairs = pair_parameters(Recipe(temperature_K=100).forcefield_for(ion, gas), ion, gas)
    for path in example_paths(ion, gas, temperature_K=100):
        steps = np.diff(path, axis=0)
        last = steps[steps.any(axis=1)][-1]
        b = np.linalg.norm(path[:1, 1:], axis=1)
        (angle,) = naive.deflection(lambda r: naive.pair_energy(pairs, r), b, 2 * naive.K_B * 100)
        assert np.arccos(last[0] / np.linalg.norm(last)) == pytest.approx(abs(angle), abs=0.01)


def test_exp6_wall_never_turns_over():
    fast, _ = model(Ion.build(["H"], [[0, 0, 0]], charge=0), "He", "mobcal-mpi")
    energies, _ = fast.potential.evaluate(np.outer(np.linspace(0.2, 2.0, 200), [1, 0, 0]))
    assert (np.diff(energies) < 0).all()


@pytest.mark.parametrize("temperature_K", [80, 300, 2000])
def test_one_atom_matches_the_deflection_integral(write, temperature_K):
    def potential(r):
        return 4 * 1.5e-3 * ((3 / r) ** 12 - (3 / r) ** 6) - 0.5 * naive.COULOMB * 0.204956 / r**4

    exact = naive.central_ccs(potential, temperature_K, lambda energy: 8 + 6 * (1.5 / energy) ** 0.25)
    ion, forcefield = Ion.build(["K"], [[5, 6, 7]], charge=1), one_element(write, "He", 1.5, 3.0)
    result = iondrift.ccs(ion, gas="He", forcefield=forcefield, temperature_K=temperature_K, precision_percent=0.03)
    assert result.ccs_A2 == pytest.approx(exact, rel=0.003)


def test_a_tiny_core_gives_the_polarisation_limit_at_every_field(write):
    ion, forcefield = Ion.build(["K"], [[0, 0, 0]], charge=20), one_element(write, "He", 1.0, 1.0)
    curve = iondrift.mobility(
        ion, gas="He", forcefield=forcefield, temperature_K=10, field_Td=[0, 2, 5], precision_percent=0.05
    )
    limit = naive.POLARISATION_K0 / np.sqrt(0.204956 * 4.002602 * ion.mass_Da / (4.002602 + ion.mass_Da))
    np.testing.assert_allclose(curve.k0_cm2_per_Vs, limit, rtol=0.003)


@pytest.mark.parametrize("gas", ["He", "N2"])
def test_error_bars_are_honest(tma, gas):
    results = [iondrift.ccs(tma, gas=gas, seed=seed) for seed in range(40)]
    scatter = np.std([result.ccs_A2 for result in results], ddof=1)
    assert 0.7 < scatter / np.mean([result.ccs_error_A2 for result in results]) < 1.4
    assert all(result.ccs_error_A2 <= 0.005 * result.ccs_A2 for result in results)


def test_threads_do_not_change_the_numbers(choline):
    one, two, five = (iondrift.mobility(choline, field_Td=[0, 100], seed=7, threads=n) for n in (1, 2, 5))
    assert one.to_dict() == two.to_dict() == five.to_dict()


@settings(max_examples=6)
@given(st.integers(1, 1000), st.lists(st.floats(-5000, 5000), min_size=3, max_size=3))
def test_turning_and_moving_change_nothing(choline, seed, shift):
    moved = replace(choline, positions_A=Rotation.random(random_state=seed).apply(choline.positions_A) + shift)
    assert sigmas(iondrift.ccs(moved, seed=seed), iondrift.ccs(choline)) < 4


def test_the_quadrupole_can_be_switched_off(tma):
    gas = load_gas("N2")
    fast = Trajectories(
        tma, gas, Recipe(temperature_K=298, quadrupole=False, forcefield=load_forcefield("mobcal-2012"))
    )
    point, pairs = np.array([5.0, 1.0, 2.0]), pair_parameters(fast.forcefield, tma, gas)
    plain = naive.energy(tma, replace(gas, site_charge_e=0), pairs, point, np.eye(3), 500)
    assert fast.potential.evaluate(point[None])[0][0] == pytest.approx(plain, rel=1e-4)
    assert abs(plain - naive.energy(tma, gas, pairs, point, np.eye(3), 500)) > 1e-3


def test_cold_orbiting_trajectories_are_counted_not_dropped(choline):
    result = iondrift.ccs(choline, temperature_K=5, precision_percent=2)
    assert result.trapped_trajectories > 0
    assert 0.8 < result.k0_cm2_per_Vs * np.sqrt(1.71 * 22.08) / naive.POLARISATION_K0 < 1  # nearly a point charge


def ccs_rows(ion, count, *, is_quick, **conditions):
    """Each call starts the same trajectories."""
    rough = iondrift.ccs(ion, precision_percent=50, **conditions)
    counts = rough.table.tally.counts * count // rough.trajectories
    empty = iondrift.ScatteringTable(rough.table.scatterer, (1,))
    table = empty.grown(rough.table.levels, counts, Workers(2), is_quick=is_quick)
    return table.total_rows(table.levels) @ thermal_weights(table.levels, np.array(rough.temperature_K))


@pytest.mark.parametrize(("gas", "temperature_K"), [("He", 298), ("N2", 298), ("N2", 1000)])
def test_long_steps_move_a_cross_section_by_under_a_third_of_the_usual_error(choline, gas, temperature_K):
    quick, precise = (
        ccs_rows(choline, 100_000, is_quick=is_quick, gas=gas, temperature_K=temperature_K)
        for is_quick in (True, False)
    )
    ratio, error = value_and_error(quick / precise)
    assert 0 < abs(ratio - 1) < 0.0015 + 2 * error


def test_an_atom_and_an_ion_that_captures_the_gas_from_afar_keep_the_short_steps(tma):
    for ion, gas, temperature_K in ((Ion.build(["K"], [[0, 0, 0]], charge=1), "He", 1000), (tma, "N2", 20)):
        both = [ccs_rows(ion, 3000, is_quick=one, gas=gas, temperature_K=temperature_K) for one in (True, False)]
        np.testing.assert_array_equal(*both)
