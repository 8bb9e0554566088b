"""A small ReLU network, with its gradient. It is written out so that scoring needs no torch."""

import itertools
from typing import NamedTuple

import numpy as np

from gridenv.arrays import Floats32

_FIRST_DECAY, _SECOND_DECAY = 0.9, 0.99


class Layer(NamedTuple):
    weight: Floats32
    bias: Floats32


def new_layers(sizes: list[int], rng: np.random.Generator) -> list[Layer]:
    """Its outputs start at zero."""
    layers = [
        Layer(
            rng.normal(0, inputs**-0.5, (inputs, outputs)).astype(np.float32),
            np.zeros(outputs, np.float32),
        )
        for inputs, outputs in itertools.pairwise(sizes)
    ]
    layers[-1].weight[:] = 0
    return layers


def forward(layers: list[Layer], first_sums: Floats32) -> list[Floats32]:
    """Each layer's output, given the first one's before its activation, which is overwritten."""
    outputs = [first_sums]
    for layer in layers[1:]:
        np.maximum(outputs[-1], 0, out=outputs[-1])
        sums = outputs[-1] @ layer.weight
        sums += layer.bias
        outputs.append(sums)
    return outputs


def backward(
    layers: list[Layer], inputs: Floats32, outputs: list[Floats32], gradient: Floats32
) -> list[Layer]:
    """The loss's gradient by each layer, from that by the last output."""
    gradients = []
    for layer, before in zip(layers[::-1], [inputs, *outputs[:-1]][::-1], strict=True):
        gradients.append(Layer(before.T @ gradient, gradient.sum(axis=0)))
        if before is not inputs:
            gradient = gradient @ layer.weight.T
            gradient *= before > 0
    return gradients[::-1]


class NetworkOptimiser:
    """Kingma and Ba's method, Adam. It changes the layers in place."""

    def __init__(self, layers: list[Layer]) -> None:
        self._arrays = [*itertools.chain(*layers)]
        self._means = [np.zeros_like(array) for array in self._arrays]
        self._squares = [np.zeros_like(array) for array in self._arrays]
        self._steps = 0

    def step(self, gradients: list[Layer], rate: float) -> None:
        self._steps += 1
        rate *= (1 - _SECOND_DECAY**self._steps) ** 0.5 / (1 - _FIRST_DECAY**self._steps)
        parts = self._arrays, self._means, self._squares, itertools.chain(*gradients)
        for array, mean, square, gradient in zip(*parts, strict=True):
            mean += (1 - _FIRST_DECAY) * (gradient - mean)
            square += (1 - _SECOND_DECAY) * (gradient * gradient - square)
            array -= rate * mean / (np.sqrt(square) + 1e-8)
