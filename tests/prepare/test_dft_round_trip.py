"""Conformers out to ORCA and Gaussian inputs, and back from imitations of their outputs."""

import numpy as np
import pytest
from helpers import run, run_json
from quantum_samples import coordinates, final, orca_run, orca_table, total_charge

import iondrift
from iondrift import InputError

HARTREE_EV, KT_EV = 27.211386246, 0.025680
MODES = "VIBRATIONAL FREQUENCIES\n" + "".join(f"  {mode}: {200 + 60 * mode:.2f} cm**-1\n" for mode in range(54))


@pytest.fixture(scope="module")
def ensemble():
    found = iondrift.from_smiles("CCCCCN", "[M+H]+")
    return iondrift.Ensemble.build(found.conformers[:3], name="amine")


@pytest.fixture
def folder(ensemble, tmp_path):
    iondrift.write(ensemble, tmp_path / "dft/amine.inp")
    return tmp_path / "dft"


def finish(folder, number, hartrees, *, suffix="", geometry_of=None, modes=MODES, charge_on=0):
    """Write the output that ORCA would, with this energy and with ESP charges that are all on one atom."""
    typed = folder / f"amine-0{number}.inp"
    ion = iondrift.read(folder / f"amine-0{geometry_of or number}.inp")
    atoms = [(symbol, *position) for symbol, position in zip(ion.symbols, ion.positions_A, strict=True)]
    charges = orca_table(np.eye(ion.atoms)[charge_on], atoms, heading="CHELPG Charges")
    text = orca_run(coordinates(atoms), total_charge(1), charges, final(hartrees), modes, typed=typed.read_text())
    (folder / f"amine-0{number}{suffix}.out").write_text(text)


def result_of(folder):
    (result,) = run_json("ccs", folder, "--gas", "He", "--precision", 2)["results"]
    return result


@pytest.mark.parametrize(("suffix", "wanted"), [(".inp", "CHELPG"), (".gjf", "Pop=MK"), (".com", "Pop=MK")])
@pytest.mark.parametrize(("smiles", "adduct", "state"), [("[2H]OCC(=O)O", "[M+Cl]-", "-1 1"), ("CCO", "[M]+", "1 2")])
def test_an_input_has_the_ions_charge_spin_and_labels_and_asks_for_esp(smiles, adduct, state, suffix, wanted, tmp_path):
    built = iondrift.from_smiles(smiles, adduct)
    iondrift.write(built, tmp_path / f"ion{suffix}", level="B3LYP def2-SVP")
    paths = sorted(tmp_path.iterdir())
    for path, conformer in zip(paths, built.conformers, strict=True):
        text, read = path.read_text(), iondrift.read(path)
        assert all(words in text for words in (wanted, f"{state}\n", "B3LYP def2-SVP", "Opt Freq"))
        assert read.charge == conformer.charge
        np.testing.assert_allclose(read.positions_A, conformer.positions_A, atol=1e-6)
        np.testing.assert_allclose(read.masses_Da, conformer.masses_Da, atol=1e-3)


def test_an_sdf_file_reads_back_with_its_charge(ensemble, tmp_path):
    iondrift.write(ensemble, tmp_path / "amine.sdf")
    read = iondrift.read(tmp_path / "amine.sdf")
    assert (read.charge, len(read.conformers), read.conformers[0].formula) == (1, 3, "C5H14N")


def test_single_points_join_their_frequency_jobs_and_duplicates_count_once(folder):
    for number, hartrees in ((1, -253.500), (2, -253.499)):
        finish(folder, number, hartrees)
    finish(folder, 3, -253.500, geometry_of=1)
    finish(folder, 1, -253.900, suffix="_sp", modes="")
    finish(folder, 2, -253.901, suffix="_sp_6-311g", modes="")
    result = result_of(folder)
    first, second = result["conformers"]
    assert [first["file"], second["file"]] == [
        "amine-01.out + amine-01_sp.out",
        "amine-02.out + amine-02_sp_6-311g.out",
    ]
    assert first["relative_energy_eV"] == pytest.approx(0.001 * HARTREE_EV)
    # The frequencies are the same, so only the moments of inertia add to the Boltzmann factor.
    assert second["weight"] / first["weight"] == pytest.approx(np.exp(0.001 * HARTREE_EV / KT_EV), rel=0.25)
    assert first["ccs_A2"] != second["ccs_A2"]
    assert any("amine-03.out is the same minimum as amine-01.out" in warning for warning in result["warnings"])
    assert "amine-01.out + amine-01_sp.out" in run("ccs", folder, "--gas", "He", "--precision", 2).stdout


def test_levels_of_theory_are_never_mixed_and_a_job_that_was_not_run_is_named(folder):
    finish(folder, 1, -253.500)
    finish(folder, 2, -253.499)
    finish(folder, 2, -253.901, suffix="_sp", modes="")
    result = result_of(folder)
    assert [one["relative_energy_eV"] for one in result["conformers"]] == pytest.approx([0, 0.001 * HARTREE_EV])
    assert any("no single point for amine-01.out" in warning for warning in result["warnings"])
    assert any("amine-03.inp has no output" in warning for warning in result["warnings"])


def test_a_single_point_whose_optimisation_is_missing_is_left_out(folder):
    finish(folder, 1, -253.500)
    for number in (1, 2):
        finish(folder, number, -253.900, suffix="_sp", modes="")
    result = result_of(folder)
    assert [one["file"] for one in result["conformers"]] == ["amine-01.out + amine-01_sp.out"]
    assert any("amine-02_sp.out is a single point with no" in warning for warning in result["warnings"])


def test_surplus_inputs_of_an_earlier_ion_are_not_left_to_join_the_new_one(ensemble, folder):
    with pytest.raises(InputError, match=r"amine-02\.inp is from an earlier job"):
        iondrift.write(ensemble.conformers[0], folder / "amine.inp")


def test_inputs_alone_are_refused_and_finished_jobs_are_not_written_over(ensemble, folder):
    refused = run("ccs", folder)
    assert refused.exit_code != 0
    assert "Run the jobs first" in refused.stderr
    finish(folder, 2, -253.5)
    with pytest.raises(InputError, match="earlier job"):
        iondrift.write(ensemble, folder / "amine.inp")


def test_the_command_lists_its_files_and_keeps_a_level_to_one_line(tmp_path):
    flags = "prepare", "--smiles", "NCCO", "--adduct", "[M+H]+", "-o", tmp_path / "dft/ion.gjf"
    (result,) = run_json(*flags)["results"]
    assert [one["file"] for one in result["conformers"]] == sorted(map(str, (tmp_path / "dft").iterdir()))
    assert "Cannot use" in run(*flags, "--level", "HF\n%rwf=x").stderr
