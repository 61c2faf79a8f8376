import numba
import numpy as np
from scipy import stats

import iondrift.compute.compiler.standalone  # noqa: F401 (it teaches Numba to call our helpers)
from iondrift.compute.random import DIRECTIONS, mix, sobol, stream_key, uniform


@numba.njit
def points(key, scrambles, count):
    out = np.empty((scrambles, count, 4))
    for scramble in range(scrambles):
        for index in range(count):
            for dimension in range(4):
                out[scramble, index, dimension] = sobol(mix(key, scramble), index, dimension)
    return out


def test_direction_numbers_are_scipys():
    theirs = stats.qmc.Sobol(4, scramble=False, bits=32).random(4096)
    for place in range(12):
        ours = [int(f"{number:032b}"[::-1], 2) / 2**32 for number in DIRECTIONS[:, place]]
        assert ours == list(theirs[2 ** (place + 1) - 1])  # SciPy counts in Gray code


def test_scrambling_keeps_one_point_in_every_box():
    (sample,) = points(stream_key(1), 1, 256)
    for dimension in range(4):
        assert len(set((sample[:, dimension] * 256).astype(int))) == 256
    assert len({(int(x * 16), int(y * 16)) for x, y in sample[:, :2]}) == 256


def test_each_point_is_uniform_over_scramblings():
    sample = points(stream_key(2), 4000, 4)
    for index in range(4):
        assert all(stats.kstest(column, "uniform").pvalue > 1e-4 for column in sample[:, index].T)
        assert np.abs(np.corrcoef(sample[:, index].T) - np.eye(4)).max() < 4.5 / np.sqrt(4000)


def test_plain_stream_is_uniform():
    sample = numba.njit(lambda key: np.array([uniform(key, i) for i in range(20000)]))(stream_key(3))
    assert stats.kstest(sample, "uniform").pvalue > 1e-3
