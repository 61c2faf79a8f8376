import numpy as np
import pytest
import quantum_samples as samples
from helpers import warned
from quantum_samples import CHARGES, HYDRONIUM, OTHER_CHARGES, STRETCHED, gaussian_job, orientation, scf, table

import iondrift
from iondrift import InputError

MP2 = " E2 =    -0.1000000000D+00 EUMP2 =    -0.76800000000000D+02\n"
MP3 = " E3=       -.10000000D-01        EUMP3=      -.76810000000D+02\n"
MP4 = " E4(DQ)=   -.10000000D-02  UMP4(DQ)=   -.76811000000D+02\n E4(SDTQ)= -.2D-02  UMP4(SDTQ)= -.76812000000D+02\n"
CCSD = " DE(Corr)= -0.11    E(CORR)=     -76.819   Delta=-1.0D-03\n DE(Corr)= -0.12    E(CORR)=     -76.82\n"
TRIPLES = " T5(CCSD)=  0.1D-03\n CCSD(T)= -0.76830000000D+02\n"
ARCHIVE = " 1\\1\\GINC-A\\SP\\RCCSD(T)-FC\\HF=-76.7\\\n CCSD(T)=-76.83\\RMSD=1.e-09\\PG=C03V\\\\@\n"


def hartree(value):
    return pytest.approx(value * 27.211386246, abs=1e-5)


def test_oniom_gives_the_extrapolated_energy_and_the_real_systems_charges(read):
    ion = read(samples.oniom())
    assert (ion.charge, ion.energy_eV, list(ion.partial_charges)) == (1, hartree(-76.9), CHARGES)
    assert warned(ion, "low level")


def test_oniom_conformers_weigh_by_their_extrapolated_energies(read):
    ensemble = iondrift.Ensemble.build([read(samples.oniom(energy)) for energy in (-76.903, -76.9)])
    np.testing.assert_allclose(ensemble.weights(298), [0.96, 0.04], atol=5e-4)


def test_an_oniom_anion_has_the_real_systems_charge(read):
    ion = read(samples.oniom(charge=-1, charges=[-1.3, 0.1, 0.1, 0.1]))
    assert (ion.charge, ion.charge_assumed) == (-1, False)


def test_a_layers_charges_are_never_the_ions(read):
    ion = read(samples.oniom().replace(table(CHARGES), ""))
    assert ion.charge_source == "even"
    assert warned(ion, "a fragment or a layer")


@pytest.mark.parametrize("wording", ["Counterpoise corrected", "Counterpoise: corrected"])
def test_counterpoise_gives_the_whole_complex(read, wording):
    ion = read(samples.COUNTERPOISE.replace("Counterpoise corrected", wording))
    assert (ion.atoms, ion.charge, ion.energy_eV) == (7, 1, hartree(-153.19))
    np.testing.assert_allclose(ion.partial_charges, samples.COMPLEX_CHARGES)


def test_a_counterpoise_job_that_broke_off_gives_no_fragments_energy(read):
    ion = read(samples.COUNTERPOISE.partition(" Counterpoise corrected")[0])
    assert ion.energy_eV == hartree(-153.2)
    assert warned(ion, "did not finish")


@pytest.mark.parametrize(
    ("levels", "energy"),
    [
        (MP2, -76.8),
        (MP2 + MP3, -76.81),
        (MP2 + MP3 + MP4, -76.812),
        (MP2 + MP3 + MP4 + CCSD, -76.82),
        (MP2 + CCSD + " Wavefunction amplitudes converged. E(Corr)=     -76.821\n", -76.821),
        (MP2 + CCSD + TRIPLES + ARCHIVE, -76.83),
        (" E2(B2PLYP) =    -0.5D-01 E(B2PLYP) =    -0.7675D+02\n", -76.75),
        (MP2 + " E(ZPE)=     0.03 E(Thermal)=   0.04\n CBS-QB3 (0 K)=    -76.87 CBS-QB3 Energy=  -76.86\n", -76.9),
    ],
)
def test_the_energy_is_of_the_most_complete_theory(read, levels, energy):
    assert read(gaussian_job(orientation(), scf(-76.7), levels)).energy_eV == hartree(energy)


def test_an_earlier_steps_correlated_energy_is_not_used(read):
    ion = read(gaussian_job(orientation(STRETCHED), scf(-76.6), MP2, orientation()))
    assert ion.energy_eV is None
    assert warned(ion, "No energy")


def test_numerical_derivatives_do_not_replace_the_energy_and_charges(read):
    in_a_field = " The following finite field(s) will be applied:\n" + scf(-76.701) + table(OTHER_CHARGES)
    ion = read(gaussian_job(orientation(), scf(-76.7), table(CHARGES), in_a_field))
    assert (ion.energy_eV, list(ion.partial_charges)) == (hartree(-76.7), CHARGES)


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (samples.GAUSSIAN_ISOTOPES, "job.log"),
        (samples.GAUSSIAN_INPUT, "job.gjf"),
        (gaussian_job(" IAtWgt=   18    2    1    1\n", orientation(), scf(-76.7)), "job.log"),
        (samples.GAUSSIAN_ISOTOPES + gaussian_job(orientation(), atoms=[]).replace("Symbolic", ""), "job.log"),
    ],
)
def test_isotopes_keep_their_masses(read, content, name):
    np.testing.assert_allclose(read(content, name).masses_Da, [17.99916, 2.0141, 1.008, 1.008], atol=1e-4)


def test_unlabelled_atoms_keep_their_average_masses(read):
    ion = read(gaussian_job(" IAtWgt=   16    1    1    1\n", orientation(), scf(-76.7)))
    np.testing.assert_allclose(ion.masses_Da, [15.999, 1.008, 1.008, 1.008], atol=5e-4)


def test_a_scan_names_the_point_that_is_used(read):
    ion = read(samples.GAUSSIAN_SCAN)
    assert (ion.positions_A[1, 1], ion.energy_eV) == (1.14, hartree(-76.6))
    assert warned(ion, "scan, and only its last point (2 of 2)")


def test_a_linked_job_gives_its_energy_and_keeps_the_modes_and_fitted_charges_before_it(read):
    ion = read(samples.LINKED)
    assert (ion.energy_eV, list(ion.partial_charges), ion.warnings) == (hartree(-76.8), CHARGES, ())
    assert list(ion.frequencies_per_cm) == [900, 1600, 1600, 3400, 3500, 3500]


def test_a_linked_job_of_another_charge_takes_nothing_from_the_one_before(read):
    neutral = gaussian_job(orientation(), scf(-76.9), state="Charge =  0 Multiplicity = 2")
    ion = read(samples.LINKED + neutral)
    assert (ion.charge, ion.energy_eV, ion.frequencies_per_cm) == (0, hartree(-76.9), None)
    assert warned(ion, "3 jobs differ")


def test_part_of_a_set_of_frequencies_is_announced(read):
    ion = read(gaussian_job(orientation(), scf(-76.7), samples.MODES.replace("900.0", "")))
    assert ion.frequencies_per_cm is None
    assert warned(ion, "not a whole set")


@pytest.mark.parametrize("between", ["", " ESP charges:\n"], ids=["09 A and B", "later"])
def test_esp_charges_of_each_version(read, between):
    heading = f"Charges from ESP fit, RMS=   0.001 RRMS=   0.008:\n{between or ' Charge=   1.00000 Dipole=  0.1'}"
    ion = read(gaussian_job(orientation(), scf(-76.7), table(OTHER_CHARGES), table(CHARGES, heading=heading.rstrip())))
    assert (ion.charge_source, list(ion.partial_charges), ion.warnings) == ("ESP", CHARGES, ())


def test_charges_that_do_not_add_up_are_announced_and_left(read):
    ion = read(gaussian_job(orientation(), scf(-76.7), table([-0.9, 0.3, 0.3, 0.3])))
    assert (ion.charge, ion.charge_source) == (1, "even")
    assert warned(ion, "do not fit")


@pytest.mark.parametrize(("label", "row"), [("X", []), ("Bq", [0.0]), ("O-Bq", [0.0])])
def test_dummies_and_ghosts_are_left_out(read, label, row):
    centres = [(label, 0.0, 0.0, 3.0), *HYDRONIUM]
    listed = [("Bq",), *HYDRONIUM] if row else HYDRONIUM
    ion = read(gaussian_job(orientation(centres), scf(-76.7), table(row + CHARGES, listed), atoms=centres))
    assert (ion.atoms, list(ion.partial_charges)) == (4, CHARGES)
    assert bool(warned(ion, "Ghost")) == (label != "X")


def test_a_single_point_that_prints_no_geometry_gives_its_inputs(read):
    ion = read(gaussian_job(scf(-76.7), table(CHARGES)))
    assert (ion.positions_A[1, 1], ion.energy_eV, list(ion.partial_charges)) == (0.94, hartree(-76.7), CHARGES)


@pytest.mark.parametrize("printed", ["", orientation()])
def test_an_optimisation_that_hides_its_last_geometry_is_refused(read, printed):
    move = " Step number   1 out of a maximum of  20\n"
    with pytest.raises(InputError, match="does not print its last geometry"):
        read(gaussian_job(printed, scf(-76.6), move, scf(-76.7), move))


@pytest.mark.parametrize("state", ["! a comment\n1 1\n", "1 1\n! a comment\n", "1 1 ! a comment\n", "1,1 1,1 0,1\n"])
def test_the_charge_line_of_an_input(read, state):
    ion = read(samples.GAUSSIAN_INPUT.replace("1 1\n", state), "job.gjf")
    assert (ion.atoms, ion.charge, ion.charge_assumed) == (4, 1, False)
