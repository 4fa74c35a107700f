"""The GPU beside our CPU path, `cupyx` and cuCIM. Arrays stay on the device, except where said."""

from __future__ import annotations

from functools import partial
from importlib.util import find_spec
from typing import Any

import napari_nlfilters as nl
from napari_nlfilters._engine.backends import device_status

from .measuring import Call, best, heading, ms, photograph, row, verdict


def run() -> None:
    if not (status := device_status()).on_gpu:
        print(f"\nNo GPU figures: {status.reason}.")
        return
    import cupy
    from cupyx.scipy import ndimage

    def timed(call: Call) -> float:
        def finished() -> None:
            call()
            cupy.cuda.runtime.deviceSynchronize()

        finished()
        return best(finished)[0]

    heading(
        f"Median on {status.reason}, 2048², ms",
        "case",
        "CPU",
        "GPU with copies",
        "GPU",
        "cupyx",
        "cuCIM",
        "cupyx over GPU (aim 3)",
        "CPU over GPU (aim 10)",
    )
    for dtype in ("uint8", "uint16", "float32"):
        host = photograph(dtype)
        device = cupy.asarray(host)
        for radius in (1, 2, 3, 5, 7, 15):
            side = 2 * radius + 1
            case, peer = (
                f"{dtype}, {side}×{side}",
                partial(ndimage.median_filter, device, side, mode="nearest"),
            )
            assert bool((nl.median(device, radius, backend="gpu") == peer()).all()), case
            cpu, copied, ours = (
                timed(partial(nl.median, image, radius, backend=backend))
                for image, backend in ((host, "cpu"), (host, "gpu"), (device, "gpu"))
            )
            theirs, cucim = timed(peer), "not installed"
            if find_spec("cucim"):
                from cucim.skimage.filters import median

                footprint: Any = cupy.ones((side, side), bool)
                cucim = ms(timed(partial(median, device, footprint)))
            ratios = [
                verdict(f"GPU {case}", radius == 1 or ratio >= aim, f"{ratio:.1f}")
                for ratio, aim in ((theirs / ours, 3), (cpu / ours, 10))
            ]
            row(case, ms(cpu), ms(copied), ms(ours), ms(theirs), cucim, *ratios)
