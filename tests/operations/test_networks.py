"""A network that is right for all inputs of zeros and ones is right for all values."""

import numpy as np
import pytest

from napari_nlfilters._kernels.networks import selection_network, sorting_network


def run(network, wires):
    wires = list(wires)
    for low, high in network:
        wires[low], wires[high] = wires[low] & wires[high], wires[low] | wires[high]
    return wires


@pytest.mark.parametrize("size", [*range(1, 22), 25])
def test_short_networks_on_every_input(size):
    numbers = np.arange(2**size, dtype=np.uint32)
    wires = [np.packbits(numbers & (1 << wire) != 0) for wire in range(size)]
    zeros = size - np.bitwise_count(numbers)
    network, wire = selection_network(size, size // 2)
    assert np.array_equal(run(network, wires)[wire], np.packbits(zeros <= size // 2))
    network, order = sorting_network(size)
    result = run(network, wires)
    for rank, wire in enumerate(order):
        assert np.array_equal(result[wire], np.packbits(zeros <= rank))


@pytest.mark.parametrize("size", [*range(22, 50), 81, 121, 125, 169])
def test_long_networks_on_inputs_next_to_the_median(size, rng):
    """Each has as many zeros as the median's rank, or one more; clustered, and scattered."""
    rank, count = size // 2, 20_000
    scores = rng.random((count, size)) + rng.normal(0, 2, (count, 1)) * np.linspace(0, 1, size)
    zeros = rank + np.arange(count) % 2
    inputs = scores.argsort(axis=1).argsort(axis=1) >= zeros[:, None]
    network, wire = selection_network(size, rank)
    assert np.array_equal(run(network, inputs.T.copy())[wire], zeros == rank)
