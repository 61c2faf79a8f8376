import numpy as np
import pytest

import iondrift
from iondrift import InputError, Ion
from iondrift.compute.stopping import check_converging


@pytest.mark.parametrize("method", ["tm", "pa", "ehss"])
def test_a_run_whose_rays_all_miss_says_so_and_stops(method):
    dust = Ion.build("CCCCCC", np.random.default_rng(1).uniform(-4000, 4000, (6, 3)), charge=1)
    with pytest.raises(InputError, match=r"not converging.*atoms far from the rest"):
        iondrift.ccs(dust, method=method, precision_percent=0.5)


@pytest.mark.parametrize("seed", range(4))
def test_so_does_a_mobility_curve(seed):
    dust = Ion.build("CCCCCC", np.random.default_rng(1).uniform(-4000, 4000, (6, 3)), charge=1)
    with pytest.raises(InputError, match="not converging"):
        iondrift.mobility(dust, field_Td=[50], seed=seed)


def test_an_error_that_does_not_fall_stops_the_run_but_a_fine_precision_does_not():
    check_converging(0.02, 1e-5, trajectories=3000)
    check_converging(0.02, 0.01, trajectories=1e6)
    with pytest.raises(InputError, match=r"2\.0% after 10,000,000 trajectories"):
        check_converging(0.02, 0.01, trajectories=1e7)


def test_an_open_ring_still_converges():
    angles = np.linspace(0, 2 * np.pi, 2000, endpoint=False)
    ring = Ion.build("C" * 2000, 450 * np.column_stack([np.cos(angles), np.sin(angles), 0 * angles]), charge=1)
    result = iondrift.ccs(ring, method="pa", precision_percent=1)
    assert result.ccs_error_A2 < 0.01 * result.ccs_A2
