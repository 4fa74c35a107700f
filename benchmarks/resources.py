"""Start-up time and memory, each measured in a new process."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
import textwrap
from pathlib import Path

import numpy as np

from .measuring import heading, row, verdict


def in_new_process(code: str, **environment: str) -> list[float]:
    """The numbers that the code prints."""
    command = [sys.executable, "-c", textwrap.dedent(code)]
    done = subprocess.run(command, env=os.environ | environment, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(done.stderr)
    return [float(word) for word in done.stdout.split()]


def peak_memory() -> int:
    """This process's, in bytes, on Linux. `getrusage` would count the parent's too."""
    return 1024 * int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])


def startup() -> None:
    heading(
        "Start-up, seconds",
        "call on 512² uint16",
        "first ever",
        "limit",
        "in a later process",
        "limit",
    )
    calls = [f"median(image, {radius})" for radius in (1, 3, 5, 15)]
    calls += ["mean(image, 9)", "trimmed_mean(image, 7)", "trimmed_mean(image, 15)"]
    calls += ["median(gaps, 2)", "median(gaps, 9)"]
    calls += ["adaptive_median(image)", "non_local_means(image)", "anisotropic_diffusion(image)"]
    imports = []
    for call in calls:
        code = f"""
            from time import perf_counter
            start = perf_counter()
            import napari_nlfilters as nl
            print(perf_counter() - start)
            import numpy as np
            image = np.random.default_rng(0).integers(0, 4096, (512, 512), np.uint16)
            gaps = np.where(image == 0, np.nan, image).astype(np.float32)
            start = perf_counter()
            nl.{call}
            print(perf_counter() - start)
        """
        with tempfile.TemporaryDirectory() as cache:
            runs = [in_new_process(code, NUMBA_CACHE_DIR=cache) for _ in range(3)]
        imports += [run[0] for run in runs]
        first, later = runs[0][1], min(run[1] for run in runs[1:])
        row(
            f"`{call}`",
            f"{first:.1f}",
            verdict(call, first <= 5, 5),
            f"{later:.2f}",
            verdict(call, later <= 1, 1),
        )
    row(
        "`import napari_nlfilters`",
        "",
        "",
        f"{max(imports):.2f}",
        verdict("import", max(imports) <= 0.2, 0.2),
    )


def _extra_bytes(call: str, shape: tuple[int, ...], image: str) -> float:
    """`image` is an expression of `shape` that needs no more memory than its result."""
    (extra,) = in_new_process(f"""
        import numpy as np, psutil, napari_nlfilters as nl
        from benchmarks.resources import peak_memory, spotted_page
        rng, shape = np.random.default_rng(0), [min(n, 300 if n > 600 else 40) for n in {shape}]
        image = {image}
        nl.{call}
        shape = {shape}
        image = {image}
        before = psutil.Process().memory_info().rss
        result = nl.{call}
        print(peak_memory() - before - result.nbytes)
    """)
    return extra


def spotted_page(shape: tuple[int, int]) -> np.ndarray:
    """Noise on a slope, with a tenth of the pixels black or white."""
    rng, page = np.random.default_rng(0), np.empty(shape, np.uint16)
    for y, line in enumerate(page):
        line[:] = rng.normal(20000 + 3 * y, 2000, len(line))
        spots = rng.random(len(line))
        line[spots < 0.05], line[spots > 0.95] = 0, 65535
    return page


def whole_planes() -> None:
    heading("Peak memory beyond input and output, over the input", "6000² uint16", "ratio", "limit")
    limits = {"flatten_illumination": 5, "equalize_histogram": 4, "remove_impulses": 8}
    transforms = "frequency_filter", "homomorphic", "remove_periodic_noise", "wavelet_denoise"
    for name, limit in (limits | dict.fromkeys(transforms, 12)).items():
        ratio = _extra_bytes(f"{name}(image)", (6000, 6000), "spotted_page(shape)") / 72e6
        row(f"`{name}`", f"{ratio:.1f}", verdict(name, ratio <= limit, limit))


def memory() -> None:
    heading("Peak memory beyond input and output, MB", "call on float32", "shape", "MB", "limit")
    cases = [
        ("median(image, 2)", (16384, 16384)),
        ("median(image, 15, mode='ignore')", (8192, 8192)),
        ("median(image, 255)", (2048, 2048)),
        ("median(image, (9, 9, 9))", (128, 512, 512)),
        ("median(image, 1, iterations=3)", (16384, 16384)),
        ("median(image, 1, color='intensity')", (8192, 8192, 3)),
        ("anisotropic_diffusion(image, 30)", (8192, 8192)),
    ]
    for call, shape in cases:
        extra = _extra_bytes(call, shape, "rng.random(shape, np.float32)")
        row(
            f"`{call}`",
            "×".join(map(str, shape)),
            round(extra / 1e6),
            verdict(call, extra <= 200e6, 200),
        )
