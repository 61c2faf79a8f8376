"""ln CCS as a linear trend in the features, and the mean of some networks that learn what is left."""

from typing import Any, NamedTuple, Self

import numpy as np

from iondrift.core.units import Array
from iondrift.descriptors.examples import IonDescriptors
from iondrift.descriptors.network import Network
from iondrift.descriptors.similarity import Fingerprints

UNIT = 0.03  # of a network's output
_FARTHEST = 6.0  # standard deviations, at which a feature is cut off
_PLAIN = ("mean", "spread", "trend", "doubt")


class Estimates(NamedTuple):
    log_ccs: Array
    usual_misses: Array  # in ln CCS
    distances: Array  # from the training molecules
    similarities: Array | None


def scores(features: Array, mean: Array, spread: Array) -> Array:
    """Standardised, and then a 1 for the intercept. The volume is never cut off, so that the trend follows it."""
    scaled = (features - mean) / spread
    scaled[:, 1:] = scaled[:, 1:].clip(-_FARTHEST, _FARTHEST)
    return np.column_stack([scaled, np.ones(len(scaled))]).astype(np.float32)


def network_inputs(scaled: Array) -> Array:
    return scaled[:, :-1].clip(-_FARTHEST, _FARTHEST)


class Regression(NamedTuple):
    mean: Array  # of each feature
    spread: Array
    trend: Array
    doubt: Array  # the logarithm of the usual miss is linear in the scores, and lastly in the distance
    networks: list[Network]
    fingerprints: Fingerprints

    def log_ccs(self, features: Array) -> Array:
        scaled = scores(features, self.mean, self.spread)
        inputs = network_inputs(scaled)
        return scaled @ self.trend + UNIT * np.mean([network(inputs) for network in self.networks], axis=0)

    def estimates(self, described: IonDescriptors) -> Estimates:
        similarities = self.fingerprints.nearest(described.bits)[described.owners]
        doubts = np.column_stack([scores(described.features, self.mean, self.spread), 1 - similarities]) @ self.doubt
        return Estimates(self.log_ccs(described.features), np.exp(doubts), 1 - similarities, similarities)

    def arrays(self) -> dict[str, Array]:
        by_depth = zip(*(network.layers for network in self.networks), strict=True)
        layers = {f"layers_{depth}": np.array(same, dtype=np.float16) for depth, same in enumerate(by_depth)}
        return {name: getattr(self, name) for name in _PLAIN} | layers | {"fingerprints": self.fingerprints.packed()}

    @classmethod
    def from_arrays(cls, arrays: Any) -> Self:
        by_depth = [arrays[name].astype(np.float32) for name in sorted(arrays) if name.startswith("layers_")]
        networks = [Network(list(layers)) for layers in zip(*by_depth, strict=True)]
        plain = {name: arrays[name] for name in _PLAIN}
        return cls(**plain, networks=networks, fingerprints=Fingerprints.unpacked(arrays["fingerprints"]))
