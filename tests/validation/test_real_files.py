import re

import cclib
import numpy as np
import pytest

import iondrift
from iondrift.chemistry.perception import mmff94_values

LOGS = ["AMIFOSTINE_3.log", "THIACLOPRID_4.log", "GGG-H_tt_000_OptFreq.out", "GGG-H_tt_003_OptFreq.out"]


def distances(positions):
    return np.linalg.norm(positions[:, None] - positions, axis=2)


@pytest.mark.parametrize("name", LOGS)
def test_a_log_gives_its_mfj_and_its_published_ccs(reference, name):
    ion, stem = iondrift.read(reference / "quantum" / name), reference / "mobcal-mpi" / name
    made = iondrift.read(stem.with_suffix(".mfj"))
    np.testing.assert_allclose(distances(ion.positions_A), distances(made.positions_A), atol=3e-4)
    np.testing.assert_allclose(ion.partial_charges, made.partial_charges, atol=2e-6)
    values, notes = mmff94_values(ion)
    # Thiacloprid's charge is spread over N-C(-S)-N. The perceived Lewis structure makes the ring N an amide
    # and the C a thiocarbonyl; the .mfj types them as an amine and a vinylic carbon.
    assert list(np.flatnonzero((values != made.mmff94).any(axis=1))) == ([2, 9] if "THIA" in name else [])
    assert not notes
    published = float(re.search(r"298.00\s+0.00\s+\S+\s+(\S+)", stem.with_suffix(".mout").read_text())[1])
    assert iondrift.ccs(ion, forcefield="mobcal-mpi", precision_percent=0.3).ccs_A2 == pytest.approx(
        published, rel=0.02
    )


@pytest.mark.parametrize("name", LOGS)
def test_logs_read_as_cclib_reads_them(reference, name):
    ion, theirs = iondrift.read(reference / "quantum" / name), cclib.io.ccread(str(reference / "quantum" / name))
    np.testing.assert_allclose(ion.positions_A, theirs.atomcoords[-1])
    np.testing.assert_allclose(ion.frequencies_per_cm, theirs.vibfreqs)


def test_ubiquitin_reads_the_same_from_pqr_and_xyz(reference):
    pqr, xyz = (iondrift.read(reference / f"structures/large/ubiquitin_4.{suffix}") for suffix in ("pqr", "xyz"))
    assert (pqr.symbols, pqr.charge) == (xyz.symbols, 4)
    assert all("reads high" in warning for warning in pqr.warnings)
    np.testing.assert_array_equal(pqr.positions_A, xyz.positions_A)
    np.testing.assert_array_equal(pqr.partial_charges, xyz.partial_charges)


def test_other_real_files(reference):
    pdb, mfj = (iondrift.read(reference / f"structures/large/acau.{suffix}") for suffix in ("pdb", "mfj"))
    assert (pdb.symbols, mfj.charge) == (mfj.symbols, -6)
    assert iondrift.read(reference / "quantum/Fluoxetine.sdf").formula == "C17H18F3NO"
    weights = iondrift.read(reference / "quantum/crest_conformers.xyz").weights(298)
    assert len(weights) > 20
    assert weights.argmax() == 0
    assert weights[0] > 10 * weights[-1]
