"""The first minute with the Filter dock and an empty cache. It needs a display."""

from __future__ import annotations

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from typing import Any

FILTERS = (
    "gaussian",
    "mean",
    "minimum",
    "maximum",
    "remove_outliers",
    "adaptive_median",
    "bilateral",
    "non_local_means",
    "anisotropic_diffusion",
    "wiener",
)


def _session() -> dict[str, Any]:
    """Runs in a new process, which must not import more than napari has by then."""
    import napari
    import numpy as np
    from qtpy.QtCore import QEventLoop, QTimer
    from skimage import data

    viewer = napari.Viewer()
    viewer.window.resize(1366, 768)
    viewer.add_image(np.random.default_rng(0).poisson(data.camera() / 4).astype("uint16") * 50)
    beats: list[float] = []
    heart = QTimer(interval=5)
    heart.timeout.connect(lambda: beats.append(time.perf_counter()))
    heart.start()

    def until(condition: Callable[[], bool]) -> None:
        loop, timer = QEventLoop(), QTimer(interval=2)
        timer.timeout.connect(lambda: loop.quit() if condition() else None)
        timer.start()
        loop.exec()
        timer.stop()

    def wait_until(moment: float) -> None:
        until(lambda: time.perf_counter() >= moment)

    wait_until(time.perf_counter() + 2)
    opened, beats[:] = time.perf_counter(), [time.perf_counter()]
    _, dock = viewer.window.add_plugin_dock_widget("napari-nlfilters", "Filter")
    wait_until(opened + 10)
    found: dict[str, Any] = {"stop": float(np.diff(beats).max())}

    def preview_after(change: Callable[[], object]) -> float:
        """Up to the frame that shows it."""
        start, frames = time.perf_counter(), []
        dock.say("")
        change()
        until(lambda: dock.status.text().startswith("Preview in"))
        dock.canvas.widget.frameSwapped.connect(note := lambda: frames.append(1))
        dock.canvas.redraw()
        until(lambda: bool(frames))
        dock.canvas.widget.frameSwapped.disconnect(note)
        seconds = time.perf_counter() - start
        wait_until(start + 1)
        return seconds

    def suggest() -> float:
        start = time.perf_counter()
        dock.suggestions.button.click()
        until(lambda: not dock.runner.is_busy)
        seconds = time.perf_counter() - start
        wait_until(time.perf_counter() + 1)
        return seconds

    radius = dock.panels.current.controls["radius"]
    found["first"] = preview_after(dock.preview.enabled.native.click)
    found["radii"] = [preview_after(lambda n=n: setattr(radius, "value", n)) for n in range(2, 9)]
    wait_until(opened + 60)
    found["filters"] = [
        preview_after(lambda op=op: setattr(dock.operation, "value", op)) for op in FILTERS
    ]
    found["suggest"] = suggest(), min(suggest() for _ in range(3))
    viewer.close()
    return found


def run() -> None:
    from .measuring import heading, rounded, row, verdict

    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"NUMBA_CACHE_DIR": cache, "NAPARI_CONFIG": ""}
        command = [sys.executable, "-m", __name__]
        output = subprocess.run(command, env=environment, stdout=subprocess.PIPE, check=True).stdout
    found = json.loads(output.splitlines()[-1])
    heading("First use: an empty cache, 512² uint16", "case", "measured", "limit")
    slowest = FILTERS[found["filters"].index(max(found["filters"]))]
    cold, warm = found["suggest"]
    for case, value, limit in (
        ("opening the dock: longest stop of the GUI thread, s", found["stop"], 0.5),
        ("first preview, 10 s after opening, s", found["first"], 1),
        ("slowest of radius 2 to 8, one second apart, s", max(found["radii"]), 0.4),
        (f"after 60 s, slowest of ten filters ({slowest}), s", max(found["filters"]), 0.5),
        (f"then Suggest, over its warm time of {warm:.2f} s", cold / warm, 1.5),
    ):
        row(case, rounded(value), verdict(case, value <= limit, limit))


if __name__ == "__main__":
    print(json.dumps(_session()))
