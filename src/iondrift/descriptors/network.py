"""A small neural network, in NumPy so that neither prediction nor training needs anything heavier."""

import itertools
from typing import NamedTuple

import numpy as np

from iondrift.core.units import Array

WIDTHS = (192, 96)
_BATCH = 128
_DECAY = 0.3
_DROPPED = 0.05  # of the inputs, at each step
_MASKS = 997
_HUBER = 0.3  # beyond this, in the targets' unit, a miss counts only in proportion


class Schedule(NamedTuple):
    steps: int
    rate: float


class Network(NamedTuple):
    layers: list[Array]  # each is (input, output), with the biases as its last row

    def activations(self, inputs: Array) -> list[Array]:
        found = [inputs]
        for layer in self.layers:
            summed = found[-1] @ layer[:-1] + layer[-1]
            found.append(summed if layer is self.layers[-1] else np.maximum(summed, 0, out=summed))
        return found

    def __call__(self, inputs: Array) -> Array:
        return self.activations(inputs)[-1][:, 0]

    def gradients(self, inputs: Array, targets: Array) -> list[Array]:
        """Of the mean pseudo-Huber loss, by back-propagation."""
        *activations, outputs = self.activations(inputs)
        misses = outputs - targets[:, None]
        slopes = misses / np.sqrt(misses**2 + _HUBER**2) / len(inputs)
        found = []
        for layer, below in zip(self.layers[::-1], activations[::-1], strict=True):
            found.append(np.vstack([below.T @ slopes, slopes.sum(axis=0)]))
            if below is not inputs:
                slopes = (slopes @ layer[:-1].T) * (below > 0)
        return found[::-1]


def untrained(inputs: int, random: np.random.Generator) -> Network:
    sizes = (inputs, *WIDTHS, 1)
    shapes = itertools.pairwise(sizes)
    return Network(
        [random.normal(0, (3 * rows) ** -0.5, (rows + 1, columns)).astype(np.float32) for rows, columns in shapes]
    )


def trained(
    start: Network, inputs: Array, targets: Array, weights: Array, schedule: Schedule, random: np.random.Generator
) -> Network:
    """By AdamW (Loshchilov & Hutter, ICLR 2019), on rows that are drawn in proportion to their weights."""
    network, steps = Network([layer.copy() for layer in start.layers]), schedule.steps
    means, squares = ([np.zeros_like(layer) for layer in network.layers] for _ in range(2))
    batches = random.choice(len(inputs), (steps, _BATCH), p=weights / weights.sum())
    kept = (random.random((_BATCH + _MASKS, inputs.shape[1])) > _DROPPED) / np.float32(1 - _DROPPED)
    targets = targets.astype(np.float32)
    for step, batch in enumerate(batches):
        rate = schedule.rate * min((step + 1) / 200, 1 - step / steps)
        some = inputs[batch] * kept[step % _MASKS :][:_BATCH]
        for layer, gradient, mean, square in zip(
            network.layers, network.gradients(some, targets[batch]), means, squares, strict=True
        ):
            mean += 0.1 * (gradient - mean) + 1e-20  # the small terms keep these from the slow, subnormal numbers
            square += 0.01 * (gradient * gradient - square) + 1e-18
            layer *= 1 - rate * _DECAY
            layer -= rate * mean / np.sqrt(square)
    return Network([layer.astype(np.float16).astype(np.float32) for layer in network.layers])  # as they are stored
