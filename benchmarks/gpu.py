"""The GPU beside our CPU path and `cupyx.scipy.ndimage`.

A missed aim is marked and listed, but is no failure, as cards differ. A wrong result is one.
"""

from __future__ import annotations

import platform
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

import napari_nlfilters as nl
from napari_nlfilters import _engine
from napari_nlfilters._declaring.footprints import named_window

from .measuring import Call, best, failures, heading, photograph, rounded, row

FRAMES = 32
#: How many times the better backend's time "auto" may take.
AUTO_AIM = 1.2


class Case(NamedTuple):
    title: str
    ours: Callable[..., Any]
    #: The function of `cupyx.scipy.ndimage`, and its arguments for one plane.
    peer: str | None = None
    arguments: dict[str, Any] | None = None
    #: The peer's time over ours.
    aim: float = 1
    selects: bool = True


def _median(radius: int) -> Case:
    side, ours = 2 * radius + 1, partial(nl.median, radius=radius)
    aim = 10 if radius >= 3 else 1
    return Case(f"median {side}×{side}", ours, "median_filter", {"size": (side, side)}, aim)


def _round(radius: int) -> dict[str, Any]:
    return {"footprint": named_window("imagej", (0, radius, radius)).footprint[0]}


_ROUND_MEDIAN = partial(nl.median, footprint="imagej")
_GAUSSIAN = Case(
    "Gaussian, σ 2", partial(nl.gaussian, sigma=2), "gaussian_filter", {"sigma": (2, 2)}, 1, False
)
EVERYDAY = [*map(_median, (1, 3, 7)), _GAUSSIAN]
OTHERS = [
    _median(2),
    Case("round median 15", partial(_ROUND_MEDIAN, radius=15), "median_filter", _round(15), 10),
    # The peer sorts each window, which would take minutes on a small card.
    Case("round median 31", partial(_ROUND_MEDIAN, radius=31)),
    Case(
        "20th percentile 7×7",
        partial(nl.percentile, percent=20, radius=3),
        "percentile_filter",
        {"percentile": 20, "size": (7, 7)},
    ),
    Case("minimum 3×3", nl.minimum, "minimum_filter", {"size": (3, 3)}),
    Case(
        "round maximum 7",
        partial(nl.maximum, radius=7, footprint="imagej"),
        "maximum_filter",
        _round(7),
    ),
    Case("opening 31×31", partial(nl.opening, radius=15), "grey_opening", {"size": (31, 31)}),
    Case("mean 31×31", partial(nl.mean, radius=15), "uniform_filter", {"size": (31, 31)}, 1, False),
    Case("bilateral 7×7", partial(nl.bilateral, radius=3), selects=False),
    Case("DCT denoising", nl.dct_denoise, selects=False),
]


def _finished(call: Call) -> Call:
    import cupy

    def run() -> None:
        call()
        cupy.cuda.get_current_stream().synchronize()

    return run


def _peer(case: Case, image: Any) -> Call | None:
    import cupy
    from cupyx.scipy import ndimage

    if case.peer is None or case.arguments is None:
        return None
    given, outer = dict(case.arguments), image.ndim - 2
    for name, unfiltered in (("size", 1), ("sigma", 0)):
        if name in given:
            given[name] = (unfiltered,) * outer + given[name]
    if "footprint" in given:
        given["footprint"] = cupy.asarray(given["footprint"][(None,) * outer])
    return partial(getattr(ndimage, case.peer), image, mode="nearest", **given)


def _table(title: str, image: np.ndarray, cases: list[Case]) -> list[str]:
    """Return the aims that were missed."""
    import cupy

    columns = "CPU", "GPU from the host", "auto", "GPU on the device", "cupyx"
    heading(f"{title}, in ms", "case", *columns, "cupyx over ours", "auto over the better")
    resident, missed = cupy.asarray(image), []

    def judged(case: Case, what: str, ratio: float, holds: bool) -> str:
        if not holds:
            missed.append(f"{case.title} on {title}, {what}")
        return rounded(ratio) if holds else f"**{rounded(ratio)}, missed**"

    for case in cases:
        calls = [partial(case.ours, image, backend=own) for own in ("cpu", "gpu", "auto")]
        calls.append(partial(case.ours, resident, backend="gpu"))
        expected, from_host, _, on_device = (call() for call in calls)
        if not all(
            _engine.agree(own, expected, case.selects) for own in (from_host, on_device.get())
        ):
            failures.append(f"the result of {case.title} on {title}")
        if peer := _peer(case, resident):
            calls.append(peer)
            _finished(peer)()
        cpu, copied, auto, ours, *theirs = times = best(*map(_finished, calls), seconds=0.1)
        slowing = auto / min(cpu, copied)
        row(
            case.title,
            *(f"{1e3 * seconds:.2f}" for seconds in times),
            *(
                [judged(case, "beside cupyx", t / ours, t / ours >= case.aim) for t in theirs]
                or ["", ""]
            ),
            judged(case, "auto", slowing, slowing <= AUTO_AIM),
        )
    return missed


def run() -> None:
    if not (status := _engine.device_status()).on_gpu:
        print(f"\nNo GPU figures: {status.reason}.")
        return
    import cupy

    if isinstance(rates := _engine.rates(measure_again=True), str):
        raise SystemExit(f"Error: {rates}.")
    print(
        f"\nThe card is {status.reason}, with CuPy {cupy.__version__} on {platform.system()}. "
        f"The CPU has {_engine.thread_count()} threads. {rates.summary()}"
    )
    side = _engine.TEST_SIDE
    half = photograph("uint16", side // 2)
    stack = np.stack([np.roll(half, frame, 1) for frame in range(FRAMES)])
    missed = _table(f"{side}² uint16", photograph("uint16", side), EVERYDAY + OTHERS)
    missed += _table(f"{side}² float32", photograph("float32", side), EVERYDAY)
    missed += _table(f"{FRAMES}×{side // 2}² uint16", stack, EVERYDAY)
    print(f"\nMissed aims: {'; '.join(missed)}." if missed else "\nAll aims were met.")
