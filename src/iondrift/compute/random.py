"""Random and quasi-random numbers addressed by index, so that no result depends on the thread count.

SciPy has Sobol points too, but importing them takes longer than a whole cross section, and they
cannot be drawn by index from inside a kernel. The tests compare the two.
"""

import math
from typing import Any

import numpy as np

from iondrift.compute.jit import inline

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_LOW_32 = np.uint64(0xFFFFFFFF)


def _direction_numbers(taps: tuple[int, ...], start: list[int]) -> list[int]:
    """One Sobol dimension's 32 direction numbers, from its primitive polynomial's `taps` and the initial numbers."""
    degree = len(start)
    numbers = list(start)
    while len(numbers) < 32:
        following = numbers[-degree] ^ (numbers[-degree] << degree)
        for tap in taps:
            following ^= numbers[-tap] << tap
        numbers.append(following)
    return numbers


def _bit_reversed(numbers: list[int]) -> list[int]:
    return [int(f"{number:0{place + 1}b}"[::-1], 2) for place, number in enumerate(numbers)]


# The first four dimensions of Joe & Kuo, SIAM J. Sci. Comput. 2008, 30, 2635. They are held with the
# most significant digit in the lowest bit, which is the order that scrambling works in.
DIRECTIONS = np.array(
    [
        _bit_reversed([1] * 32),
        _bit_reversed(_direction_numbers((), [1])),
        _bit_reversed(_direction_numbers((1,), [1, 3])),
        _bit_reversed(_direction_numbers((2,), [1, 3, 1])),
    ],
    dtype=np.uint64,
)


def stream_key(*labels: int) -> np.uint64:
    """The key of an independent stream, from the user's seed and what the stream is for."""
    return np.uint64(np.random.SeedSequence([len(labels), *labels]).generate_state(1, np.uint64)[0])


@inline
def mix(key: Any, index: Any) -> Any:
    """The `index`th output of SplitMix64 (Steele, Lea & Flood, OOPSLA 2014). It also derives sub-keys."""
    z = np.uint64(key) + (np.uint64(index) + np.uint64(1)) * _GOLDEN
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@inline
def uniform(key: Any, index: int) -> float:
    """The `index`th number of a stream, strictly between 0 and 1."""
    return (np.int64(mix(key, index) >> np.uint64(12)) + 0.5) * 2.0**-52


@inline
def _reverse_32(x: Any) -> Any:
    for shift, pattern in ((1, 0x55555555), (2, 0x33333333), (4, 0x0F0F0F0F), (8, 0x00FF00FF), (16, 0xFFFF)):
        step = np.uint64(shift)
        mask = np.uint64(pattern)
        x = ((x >> step) & mask) | ((x & mask) << step)
    return x


@inline
def sobol(key: Any, index: int, dimension: int) -> float:
    """One coordinate of an Owen-scrambled Sobol point (Burley, J. Comput. Graph. Tech. 2020, 9, 1)."""
    digits = np.uint64(0)
    place = 0
    while index >> place:
        digits ^= DIRECTIONS[dimension, place] * np.uint64((index >> place) & 1)
        place += 1
    # In each of these steps a bit depends only on the bits below it: a nested permutation.
    salt = mix(key, dimension)
    for _ in range(3):
        digits = (digits + (salt & _LOW_32)) * ((salt >> np.uint64(32)) | np.uint64(1))
        salt = mix(salt, 0)
        digits ^= digits * (salt << np.uint64(1))
    return (np.int64(_reverse_32(digits & _LOW_32)) + 0.5) * 2.0**-32


@inline
def _gaussian_pair(key: Any, count: int) -> tuple[float, float, int]:
    """Two standard normal numbers by Marsaglia's polar method, and the next count."""
    x = y = 0.0
    square = 1.0
    while square >= 1.0:
        x = 2.0 * uniform(key, count) - 1.0
        y = 2.0 * uniform(key, count + 1) - 1.0
        square = x * x + y * y
        count += 2
    scale = math.sqrt(-2.0 * math.log(square) / square)
    return x * scale, y * scale, count


@inline
def gaussians(key: Any, count: int) -> tuple[tuple[float, float, float], int]:
    """Three standard normal numbers from a stream's `count`th number on, and the next count."""
    x, y, count = _gaussian_pair(key, count)
    z, _, count = _gaussian_pair(key, count)
    return (x, y, z), count
