"""As its namesake on the CPU, in CuPy's own operations on whole arrays."""

from __future__ import annotations

from ..tile import Array, Plane
from ..variation import Rates, State


def lessen_variation(plane: Plane, state: State, rates: Rates) -> None:
    xp = plane.kernels.xp

    def at(array: Array, step: int = 0) -> Array:
        return array[state.start + step : state.stop + step]

    links = [at(state.valid) & at(state.valid, stride) for stride in state.strides]
    axes = list(zip(state.flows, state.strides, links, strict=True))
    for push, keep, gain, lead in zip(*(rate.tolist() for rate in rates), strict=True):
        for flows, stride, is_linked in axes:
            at(flows)[...] += (at(state.leading, stride) - at(state.leading)) * is_linked * push
        size = xp.sqrt(xp.maximum(sum(at(flows) ** 2 for flows in state.flows), 1))
        for flows in state.flows:
            at(flows)[...] /= size
        inflow = sum(at(flows) - at(flows, -stride) for flows, stride, _ in axes)
        new = inflow * gain + at(state.change) * keep
        at(state.leading)[...] = at(state.samples) + (new + (new - at(state.change)) * lead)
        at(state.change)[...] = new
