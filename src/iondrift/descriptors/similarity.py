"""The nearest of many molecules, by the Tanimoto similarity of their Morgan fingerprints."""

from typing import Self

import numpy as np

from iondrift.core.units import Array
from iondrift.descriptors.graph import FINGERPRINT_BITS


class Fingerprints:
    """The Morgan fingerprints of many molecules, for similarity search."""

    def __init__(self, planes: Array) -> None:
        """Take the bits as (bit, molecule), so that a search sums only the few rows of the query's set bits."""
        self._planes = planes
        self._counts = planes.sum(axis=0, dtype=np.float32)

    @classmethod
    def of(cls, each_bits: list[Array]) -> Self:
        planes = np.zeros((FINGERPRINT_BITS, len(each_bits)), dtype=np.uint8)
        for index, bits in enumerate(each_bits):
            planes[bits, index] = 1
        return cls(planes)

    def packed(self) -> Array:
        return np.packbits(self._planes, axis=0)

    @classmethod
    def unpacked(cls, packed: Array) -> Self:
        return cls(np.unpackbits(packed, axis=0))

    def joined(self, other: Self) -> Self:
        return type(self)(np.hstack([self._planes, other._planes]))

    def similarities(self, bits: Array) -> Array:
        """The Tanimoto similarity of one fingerprint to each molecule, from 0 to 1."""
        shared = self._planes[bits].sum(axis=0, dtype=np.uint8 if len(bits) < 256 else np.uint16).astype(np.float32)
        return shared / (self._counts + np.float32(len(bits)) - shared)

    def nearest(self, each_bits: list[Array]) -> Array:
        """The similarity of each fingerprint to its nearest neighbour among these molecules."""
        return np.array([self.similarities(bits).max() for bits in each_bits], dtype=float)
