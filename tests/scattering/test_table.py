import numpy as np
import pytest
from helpers import sigmas

import iondrift
from iondrift import InputError, ScatteringTable


@pytest.fixture(scope="module")
def result(tma):
    return iondrift.ccs(tma, gas="He", precision_percent=0.2)


def test_a_saved_table_gives_the_same_numbers_with_no_new_trajectories(result, tmp_path):
    result.table.save(tmp_path / "t.npz")
    assert iondrift.ccs(ScatteringTable.load(tmp_path / "t.npz"), precision_percent=0.2).to_dict() == result.to_dict()


def test_a_table_is_extended_rather_than_extrapolated(result, tma, tmp_path):
    result.table.save(tmp_path / "t.npz")
    for temperature_K in (20, 5000):
        extended = iondrift.ccs(ScatteringTable.load(tmp_path / "t.npz"), temperature_K=temperature_K)
        assert extended.trajectories > result.trajectories
        assert extended.ccs_A2 == iondrift.ccs(result.table, temperature_K=temperature_K).ccs_A2
        assert sigmas(extended, iondrift.ccs(tma, gas="He", temperature_K=temperature_K, seed=1)) < 4


def test_high_fields_extend_a_table(result, tma):
    reused, fresh = (iondrift.mobility(ion, gas="He", field_Td=300, seed=1) for ion in (result.table, tma))
    assert reused.table.levels.stop > result.table.levels.stop
    assert abs(reused.k0_cm2_per_Vs - fresh.k0_cm2_per_Vs) < 4 * np.hypot(
        reused.k0_error_cm2_per_Vs, fresh.k0_error_cm2_per_Vs
    )


def test_one_run_serves_many_temperatures(tma):
    results = iondrift.ccs(tma, gas="He", temperature_K=[100, 300, 900])
    assert results[0].table is results[2].table
    assert results[0].ccs_A2 > results[1].ccs_A2 > results[2].ccs_A2


@pytest.mark.parametrize("setting", [{"gas": "N2"}, {"forcefield": "mobcal-2000"}, {"quadrupole": False}])
def test_a_table_refuses_other_settings(result, setting):
    with pytest.raises(InputError, match="The table was made"):
        iondrift.ccs(result.table, **setting)


@pytest.mark.parametrize("keep", [0, 10, 2000, -30])
def test_a_damaged_table_is_refused(result, tmp_path, keep):
    result.table.save(path := tmp_path / "t.npz")
    path.write_bytes(path.read_bytes()[:keep])
    with pytest.raises(InputError, match="not a whole scattering table"):
        ScatteringTable.load(path)
