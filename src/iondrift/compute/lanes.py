"""A SIMD vector type: 16 float32 values that are computed side by side.

Kernels write ordinary arithmetic on `Lanes`, mixed freely with numbers, and each operation becomes
one vector instruction (two on AVX2, four on ARM). Unlike an auto-vectorised loop this keeps a whole
force evaluation in registers and reaches the CPU's reciprocal square root.
"""

from typing import Any, TypeAlias

from iondrift.compute.compiler.declarations import WIDTH as WIDTH
from iondrift.compute.jit import inline, instruction

# These exist only inside compiled code, where mypy cannot follow.
Lanes: TypeAlias = Any
Mask: TypeAlias = Any


@instruction
def splat(value: Any) -> Lanes:
    """Broadcast a number to every lane."""


@instruction
def where(mask: Mask, chosen: Lanes, otherwise: Lanes) -> Lanes:
    """`chosen` in the lanes where `mask` holds, and `otherwise` in the rest."""


@instruction
def bits(mask: Mask) -> Any:
    """A mask as an integer, with lane 0 in the lowest bit."""


@instruction
def lowest_bit(value: Any) -> Any:
    """The index of the lowest bit that is set."""


@instruction
def sqrt(value: Lanes) -> Lanes:
    """The square root of each lane."""


@instruction
def absolute(value: Lanes) -> Lanes:
    """The absolute value of each lane."""


@instruction
def total(value: Lanes) -> Any:
    """The sum over the lanes, as a number."""


@instruction
def least(value: Lanes) -> Any:
    """The minimum over the lanes, as a number."""


@instruction
def load(array: Any, row: Any, column: Any) -> Lanes:
    """array[row, column : column + WIDTH]."""


@instruction
def store(array: Any, row: Any, column: Any, value: Lanes) -> None:
    """array[row, column : column + WIDTH] = value."""


@instruction
def _rsqrt_estimate(value: Lanes) -> Lanes:
    """1/√x to 12 bits or better, by the fastest means that this CPU has."""


@instruction
def _low_bits_as_exponent(value: Lanes) -> Lanes:
    """2 to the power of the low bits of each lane, less 127."""


@inline
def smaller(a: Lanes, b: Lanes) -> Lanes:
    """The minimum; `b` where either is NaN."""
    return where(a < b, a, b)


@inline
def larger(a: Lanes, b: Lanes) -> Lanes:
    """The maximum; `b` where either is NaN."""
    return where(a > b, a, b)


@inline
def rsqrt(x: Lanes) -> Lanes:
    """1/√x to float32 accuracy: the estimate and one Newton step."""
    y = _rsqrt_estimate(x)
    return (-0.5 * y) * (x * y * y - 3.0)


@inline
def exp2(x: Lanes) -> Lanes:
    """2^x for x below 127, to 4 parts in a million. A library call would not vectorise."""
    rounder = 12582912.0 + 127.0  # adding 1.5·2²³ leaves the rounded, biased exponent in the low bits
    x = larger(x, -60.0)  # keeps later products clear of slow subnormal numbers
    shifted = x + rounder
    f = x - (shifted - rounder)
    fraction = 1.0 + f * (0.69312420 + f * (0.24022349 + f * (0.05590643 + f * 0.00967101)))
    return fraction * _low_bits_as_exponent(shifted)
