"""From a Python kernel to machine code: by the fast loader where that is tested, and otherwise by `numba.njit`."""
