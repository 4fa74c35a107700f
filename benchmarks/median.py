"""The median beside the fastest of OpenCV, DIPlib, SciPy and scikit-image."""

from __future__ import annotations

import warnings
import zlib
from functools import partial
from typing import Any

import cv2
import diplib
import numpy as np
from scipy import ndimage
from skimage.filters import rank

import napari_nlfilters as nl

from .measuring import (
    COMPARISON,
    best,
    fastest,
    heading,
    ms,
    photograph,
    ratio_row,
    rounded,
    row,
    verdict,
)
from .processes import AVX2, Timer, timer


def diplib_median(image: np.ndarray, side: int) -> np.ndarray:
    kernel = diplib.Kernel([side] * image.ndim, "rectangular")
    return np.asarray(diplib.MedianFilter(diplib.Image(image, None), kernel, ["zero order"]))


def _skimage_median(image: np.ndarray, side: int) -> np.ndarray:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # It warns that 16-bit data is slow.
        return rank.median(image, np.ones((side,) * image.ndim, bool))


def _peers(image: np.ndarray, side: int) -> dict[str, Any]:
    peers: dict[str, Any] = {"DIPlib": partial(diplib_median, side=side)}
    if side**image.ndim < 1000:  # Beyond this, SciPy's table of offsets alone takes minutes.
        peers["SciPy"] = partial(ndimage.median_filter, size=side, mode="nearest")
    if image.dtype.kind == "u":
        peers["scikit-image"] = partial(_skimage_median, side=side)
    if image.ndim == 2 and (image.dtype == np.uint8 or side <= 5):
        peers["OpenCV"] = partial(cv2.medianBlur, ksize=side)
    return peers


def _compare(image: np.ndarray, radius: int, floor: float, with_avx2: Timer) -> None:
    side = 2 * radius + 1
    peers = _peers(image, side)
    crop = np.ascontiguousarray(image[:128, :256] if image.ndim == 2 else image[:8, :32, :64])
    name = fastest(peers, crop)
    results = {"ours": nl.median(image, (radius,) * image.ndim)}
    times = best(
        partial(nl.median, image, (radius,) * image.ndim),
        lambda: results.update(theirs=peers[name](image)),
    )
    # scikit-image shrinks the window at the border.
    inner = (slice(radius, -radius) if name == "scikit-image" else slice(None),) * image.ndim
    case = f"{image.dtype}, {'×'.join([str(side)] * image.ndim)}"
    agree = np.array_equal(results["ours"][inner], results["theirs"][inner])
    call = f"median({image.dtype}.reshape{image.shape}, {(radius,) * image.ndim})"
    narrow, checksum = min(with_avx2(call) for _ in range(4 if times[0] > 0.05 else 30))
    agree &= checksum == str(zlib.crc32(results["ours"]))
    ratio_row(case, times[0], name, times[1], floor, ms(narrow), verdict(case, agree, "equal"))


def run() -> None:
    heading("Median, 2048² and 64×256×256", *COMPARISON, "ours with AVX2, ms", "outputs")
    with timer(**AVX2) as with_avx2:
        for dtype in ("uint8", "uint16", "float32"):
            large = 1 if dtype == "uint8" else 20
            floors = {1: 0.8, 2: 1.5, 3: 10 if dtype == "uint8" else 40}
            for radius in (1, 2, 3, 5, 7, 15, 31):
                _compare(photograph(dtype), radius, floors.get(radius, large), with_avx2)
        for dtype in ("uint16", "float32"):
            for radius, floor in ((1, 30), (2, 10)):
                _compare(photograph(dtype).reshape(64, 256, 256), radius, floor, with_avx2)


def variants() -> None:
    image = photograph("float32")
    gaps = np.where(np.random.default_rng(0).random(image.shape) < 1e-3, np.nan, image)
    cases = {
        "disk": partial(nl.median, image, footprint="disk"),
        "cross": partial(nl.median, image, footprint="cross"),
        "20th percentile": partial(nl.percentile, image, 20),
        "0.1% NaN": partial(nl.median, gaps),
    }
    heading(
        "Variants of the float32 median",
        "case",
        "radius",
        "ms",
        "over the square median of radius 7 or more",
        "limit",
    )
    for case, call in cases.items():
        for radius in (2, 7, 31):
            square = partial(nl.median, image, max(radius, 7))
            call(radius), square()
            ours, plain = best(partial(call, radius), square, seconds=0.7)
            row(case, radius, ms(ours), rounded(ours / plain), verdict(case, ours <= 3 * plain, 3))
