import numpy as np
import pytest
import samples
from helpers import warned
from samples import GAUSSIAN, GAUSSIAN_END, GAUSSIAN_ESP, GAUSSIAN_HEAD, ORCA, gaussian_step

import iondrift
from iondrift import InputError


@pytest.mark.parametrize(
    ("content", "source"), [(GAUSSIAN, "ESP"), (GAUSSIAN.replace("Standard", "Input"), "ESP"), (ORCA, "CHELPG")]
)
def test_the_last_geometry_with_its_charges_energy_and_modes(write, content, source):
    ion = iondrift.read(write("job.out", content))
    assert (ion.charge_source, ion.warnings, ion.symmetry_number) == (source, (), 2)
    assert (ion.positions_A[1, 1], ion.energy_eV) == (0.76, pytest.approx(-76 * 27.211386))
    assert list(ion.frequencies_per_cm) == [1400, 3200, 3300]


@pytest.mark.parametrize("content", [GAUSSIAN.replace(GAUSSIAN_ESP, ""), ORCA.replace("CHELPG", "Other")])
def test_mulliken_is_an_announced_fallback_and_spins_are_not_charges(write, content):
    ion = iondrift.read(write("job.log", content))
    np.testing.assert_allclose(ion.partial_charges, [0.1, 0.45, 0.45])
    assert warned(ion, "Mulliken")


def test_an_earlier_geometrys_charges_are_not_used(write):
    ion = iondrift.read(
        write("job.log", GAUSSIAN_HEAD + gaussian_step(0.9, -75.5) + GAUSSIAN_ESP + gaussian_step(0.76, -76.0))
    )
    assert (ion.charge_source, ion.charge) == ("even", 1)
    assert warned(ion, "did not finish")


@pytest.mark.parametrize("content", [GAUSSIAN.replace(GAUSSIAN_END, ""), ORCA.replace("TERMINATED", "")])
def test_an_unfinished_job_is_announced(write, content):
    assert warned(iondrift.read(write("job.log", content)), "did not finish")


def test_a_saddle_point_is_announced(write):
    assert warned(iondrift.read(write("job.log", GAUSSIAN.replace(" 1400.0", "-140.0"))), "140i")


def test_conformers_with_frequencies_weigh_by_free_energy(write):
    stiff, soft = (iondrift.read(write("job.log", GAUSSIAN.replace("1400.0", mode))) for mode in ("1400.0", "983.0"))
    weights = iondrift.Ensemble.build([stiff, soft]).weights(300)
    assert weights[1] / weights[0] == pytest.approx(np.e * 1.0078, rel=2e-3)  # half of 417 cm⁻¹ is kT


def test_gaussian_input_variants(write):
    content = (
        samples.GJF.replace("O 0.0", "O(Iso=18,Fragment=1) -1 0.0")
        .replace("1 2\n", "-1,2\n")
        .replace("H 0.0 0.76", "H-HC-0.1,0.0,0.76")
    )
    ion = iondrift.read(write("w.com", content))
    assert (ion.charge, ion.masses_Da[0]) == (-1, pytest.approx(17.99916))
    np.testing.assert_allclose(ion.positions_A, samples.WATER_A)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("z.gjf", "# hf\n\nt\n\n0 1\nO\nH 1\n", "line 7: .*Z-matrix"),
        ("f.inp", "! HF\n* xyzfile 0 1 a.xyz\n", "no `\\* xyz"),
        ("c.inp", samples.INP[:-2], "cut short"),
        ("c.log", GAUSSIAN[: GAUSSIAN.index("     3  H    0.6")], "cut short"),
        ("o.log", "a log of something else", "neither"),
    ],
)
def test_broken_files(write, name, content, message):
    with pytest.raises(InputError, match=message):
        iondrift.read(write(name, content))
