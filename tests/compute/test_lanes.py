import numba
import numpy as np

import iondrift.compute.compiler.standalone  # noqa: F401 (it teaches Numba to call our helpers)
from iondrift.compute.lanes import WIDTH, exp2, load, rsqrt, store, total, where


@numba.njit
def apply(values, out):
    for column in range(0, values.shape[1], WIDTH):
        x = load(values, 0, column)
        store(out, 0, column, exp2(x))
        store(out, 1, column, rsqrt(x * x + 0.01))
        store(out, 2, column, where(x > 1, 2.0 - x, x / 4))
        out[3, column] = total(x)


def test_lane_functions_match_numpy():
    x = np.linspace(-59, 20, 4096, dtype=np.float32)
    out = np.zeros((4, len(x)), dtype=np.float32)
    apply(x[None], out)
    np.testing.assert_allclose(out[0], 2 ** x.astype(float), rtol=6e-6)
    np.testing.assert_allclose(out[1], (x.astype(float) ** 2 + 0.01) ** -0.5, rtol=5e-7)
    np.testing.assert_array_equal(out[2], np.where(x > 1, 2 - x, x / 4))
    np.testing.assert_allclose(out[3, ::WIDTH], x.reshape(-1, WIDTH).sum(axis=1), atol=1e-3)
