import numpy as np
import pytest
import quantum_samples as samples
from helpers import warned
from quantum_samples import (
    CHARGES,
    HYDRONIUM,
    HYDROXIDE,
    STRETCHED,
    coordinates,
    final,
    orca_input,
    orca_run,
    orca_table,
)

from iondrift import InputError

CYCLE = "   *     GEOMETRY OPTIMIZATION CYCLE   2     *\n"


def hartree(value):
    return pytest.approx(value * 27.211386246, abs=1e-5)


def test_cosmo_rs_gives_the_solute_in_the_gas_phase(read):
    ion = read(samples.COSMO_RS)
    assert (ion.atoms, ion.charge, ion.charge_assumed, ion.energy_eV) == (4, 1, False, hartree(-76.7))


def test_a_dummy_is_left_out_of_the_atoms_and_the_charges(read):
    ion = read(samples.ORCA_DUMMY)
    assert (ion.atoms, ion.charge, list(ion.partial_charges)) == (4, 1, CHARGES)


def test_ghosts_and_isotopes_are_told_by_the_table_in_atomic_units(read):
    centres = [*HYDRONIUM, ("O", 0.0, 0.0, 3.0)]
    nuclei = [("O", 8, 15.999), ("H", 1, 2.014), ("H", 1, 1.008), ("H", 1, 1.008), ("O", 0, 15.999)]
    atomic_units = "----\nCARTESIAN COORDINATES (A.U.)\n----\n  NO LB      ZA    FRAG     MASS    X    Y    Z\n"
    for row, (label, charge, mass) in enumerate(nuclei):
        atomic_units += f"{row:4} {label}  {charge:.4f}    0   {mass}    0.0    0.0    0.0\n"
    ion = read(orca_run(coordinates(centres), atomic_units, final(-76.7)))
    np.testing.assert_allclose(ion.masses_Da, [15.999, 2.0141, 1.008, 1.008], atol=5e-4)
    assert warned(ion, "Ghost")


def test_at_a_low_print_level_the_charge_is_the_inputs(read):
    ion = read(orca_run(coordinates(HYDROXIDE), final(-75.8), typed=orca_input(HYDROXIDE, -1, "MiniPrint")))
    assert (ion.charge, ion.charge_assumed) == (-1, False)


def test_a_single_point_that_prints_no_geometry_gives_its_inputs(read):
    ion = read(samples.ORCA_ECHO_ONLY)
    assert (ion.atoms, ion.charge, ion.positions_A[1, 1], ion.energy_eV) == (4, 1, 0.94, hartree(-76.7))


@pytest.mark.parametrize(
    "content",
    [
        orca_run(final(-76.6), CYCLE, final(-76.7)),
        orca_run(coordinates(), final(-76.6), CYCLE, final(-76.7)),
        orca_run(final(-76.7), typed="! HF\n* xyzfile 1 1 ion.xyz\n"),
        orca_run(),
    ],
)
def test_a_job_that_hides_its_last_geometry_is_refused(read, content):
    with pytest.raises(InputError, match="print level"):
        read(content)


def test_a_second_job_takes_nothing_from_another_ion(read):
    ion = read(samples.ORCA_TWO_JOBS)
    assert (ion.atoms, ion.charge, ion.charge_source, ion.energy_eV) == (2, -1, "even", hartree(-75.8))
    assert warned(ion, "2 jobs differ")


def test_the_steps_of_a_compound_job_at_one_geometry_are_joined(read):
    fitted = orca_table(CHARGES, heading="CHELPG Charges")
    first = "COMPOUND JOB 1\n" + coordinates(STRETCHED) + final(-76.6) + coordinates() + fitted + final(-76.7)
    ion = read(orca_run(first, "COMPOUND JOB 2\n", coordinates(), final(-76.8)))
    assert (ion.energy_eV, list(ion.partial_charges), ion.warnings) == (hartree(-76.8), CHARGES, ())


def test_a_scan_names_the_point_that_is_used(read):
    first = " *   RELAXED SURFACE SCAN STEP   1   *\n" + coordinates() + orca_table(CHARGES) + final(-76.7)
    second = " *   RELAXED SURFACE SCAN STEP   2   *\n" + coordinates(STRETCHED) + final(-76.6)
    ion = read(orca_run(first, second))
    assert (ion.positions_A[1, 1], ion.energy_eV, ion.charge_source) == (1.14, hartree(-76.6), "even")
    assert warned(ion, "number 2")


def test_a_conformer_search_points_to_its_xyz_files(read):
    ion = read(orca_run(coordinates(), final(-76.6), final(-76.7), typed=orca_input(keywords="XTB GOAT")))
    assert ion.energy_eV == hartree(-76.6)
    assert warned(ion, "GOAT job writes")


@pytest.mark.parametrize(
    ("line", "warning"),
    [
        ("    DE(CIS) =      0.1 Eh (Root  1)", "excited"),
        ("    E(SOC CIS)    =      0.1 Eh (SOC Root  1)", "excited"),
        ("STEOM-CCSD RESULTS", "excited"),
        ("ADC(2) RESULTS (RHS)", "excited"),
        ("CPCM SOLVATION MODEL", "solvent"),
    ],
)
def test_an_energy_that_is_not_the_gas_phase_ground_states_is_announced(read, line, warning):
    assert warned(read(orca_run(coordinates(), line + "\n", final(-76.6))), warning)


def test_a_multiscale_job_is_refused(read):
    with pytest.raises(InputError, match="QM region"):
        read(orca_run(coordinates(), final(-76.7), final(-90.1, "(QM/QM2)")))


@pytest.mark.parametrize(
    "content",
    [
        orca_input().removesuffix("*\n") + "end\n",
        orca_input().replace("* xyz", "*XYZ"),
        orca_input([*HYDRONIUM, ("DA", 0.0, 0.0, 1.0), ("O :", 0.0, 0.0, 3.0)]),
        samples.ORCA_COORDS_BLOCK,
    ],
)
def test_inputs(read, content):
    ion = read(content, "job.inp")
    assert (ion.atoms, ion.charge, ion.charge_assumed, ion.positions_A[1, 1]) == (4, 1, False, 0.94)
