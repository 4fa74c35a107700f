"""Rounds of Chambolle and Pock's accelerated iteration, run down the plane as a wave.

A plane is cut into chunks of at least a row. Each round follows one chunk behind the round before
it, so that several work on the same rows while those are in the cache.
"""

from __future__ import annotations

import numpy as np

from ..tile import Array, Plane
from ..variation import Rates, State
from .toolchain.compiler import Kernel, inline
from .toolchain.simd import cast, fma, inverse_root, like, load, maximum, present, put, where
from .toolchain.sweep import LANES, Lanes

_LEAST_CHUNK = 1024
_MOST_ROUNDS = 12
_BANDS_PER_THREAD = 8


@inline
def _pushed(state: State, at: int, axis: int, rate: float) -> Lanes:
    leading, valid, there = state.leading, state.valid, at + state.strides[axis]
    slope = load(leading, there, LANES) - load(leading, at, LANES)
    is_linked = present(valid, at, LANES) & present(valid, there, LANES)
    return where(is_linked, fma(slope, rate, load(state.flows[axis], at, LANES)), 0)


@inline
def _turn_flows(state: State, start: int, stop: int, rate: float) -> None:
    for at in range(start, stop, LANES):
        size = like(load(state.leading, at, LANES), 0)
        for axis in range(len(state.strides)):
            flow = _pushed(state, at, axis, rate)
            size = fma(flow, flow, size)
        scale = inverse_root(maximum(size, 1))
        for axis in range(len(state.strides)):
            put(state.flows[axis], at, _pushed(state, at, axis, rate) * scale)


@inline
def _move_levels(state: State, start: int, stop: int, rates: Rates, number: int) -> None:
    keep, gain, lead = rates.keeps[number], rates.gains[number], rates.leads[number]
    for at in range(start, stop, LANES):
        old = load(state.change, at, LANES)
        inflow = like(old, 0)
        for axis in range(len(state.strides)):
            flows = state.flows[axis]
            inflow += load(flows, at, LANES) - load(flows, at - state.strides[axis], LANES)
        new = fma(inflow, gain, old * keep)
        put(state.change, at, new)
        put(
            state.leading, at, cast(load(state.samples, at, LANES), old) + fma(new - old, lead, new)
        )


@Kernel
def _wave(state: State, rates: Rates, chunk: int, first: int, stop: int) -> None:
    """The first round takes chunks `first` to `stop`."""
    for front in range(first, stop):
        for number in range(min(rates.pushes.size, front + 1)):
            start = state.start + (front - number) * chunk
            _turn_flows(state, start, min(start + chunk, state.stop), rates.pushes[number])
            _move_levels(state, start, min(start + chunk, state.stop), rates, number)


def lessen_variation(plane: Plane, state: State, rates: Rates) -> None:
    """One round for each entry of `rates`. A wave keeps two bands behind the one before it."""
    chunk = -(-max(state.strides[0], _LEAST_CHUNK) // LANES) * LANES
    count = max(plane.threads, -(-rates.pushes.size // _MOST_ROUNDS))
    waves = [Rates(*part) for part in zip(*(np.array_split(r, count) for r in rates), strict=True)]
    fronts = -(-(state.stop - state.start) // chunk) + _MOST_ROUNDS
    band = max(-(-fronts // (_BANDS_PER_THREAD * plane.threads)), _MOST_ROUNDS + 1)
    bands = -(-fronts // band)

    def run(task: tuple[Array, int]) -> None:
        _wave(state, task[0], chunk, task[1] * band, (task[1] + 1) * band)

    for time in range(bands + 2 * (count - 1)):
        tasks = [(wave, time - 2 * number) for number, wave in enumerate(waves)]
        plane.each(run, [task for task in tasks if 0 <= task[1] < bands])
