"""Test images, timing and the table that the suites share."""

from __future__ import annotations

import time
from collections.abc import Callable, Mapping
from decimal import Decimal
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from skimage import data, transform

from .images import present

Call = Callable[[], Any]
failures: list[str] = []


@cache
def photograph(dtype: str, side: int = 2048) -> np.ndarray:
    """scikit-image's cameraman, enlarged, with Gaussian noise of 5% of the range."""
    clean = transform.resize(data.camera(), (side, side))
    noisy = np.clip(clean + np.random.default_rng(0).normal(0, 0.05, clean.shape), 0, 1)
    return (noisy if dtype.startswith("float") else noisy * np.iinfo(dtype).max).astype(dtype)


@cache
def photon_counts(side: int = 2048, frames: int = 0) -> np.ndarray:
    """The cameraman with the shot noise of 20 photons at white, as a 16-bit camera gives it."""
    light = 20 * transform.resize(data.camera(), (side, side))
    shape = (frames, side, side) if frames else light.shape
    return (100 + 50 * np.random.default_rng(frames).poisson(light, shape)).astype("uint16")


def with_few_impulses() -> np.ndarray:
    """The photograph, not clipped, with one pixel in a thousand turned black or white."""
    image = photograph("uint16") // 2 + 2**14
    chance = np.random.default_rng(1).random(image.shape)
    image[chance < 0.0005], image[chance > 0.9995] = 0, 65535
    return image


def read_file(path: Path) -> np.ndarray:
    # A GPU server may lack the libraries for files.
    from napari_nlfilters._io.reading import read_document

    return read_document(path).pictures[0].whole().copy()


def read_image(folder: Path, name: str) -> np.ndarray:
    return read_file(present(folder, f"*/{name}")[0])


def once(call: Call) -> tuple[float, Any]:
    start = time.perf_counter()
    result = call()
    return time.perf_counter() - start, result


def best(*calls: Call, seconds: float = 1.0) -> list[float]:
    """Each call's best time. They take turns, so that a busy machine slows all alike."""
    times = [[once(call)[0]] for call in calls]
    times[0].append(once(calls[0])[0])  # Its first run may have compiled it.
    while any(sum(own) < seconds for own in times) and max(map(len, times)) < 200:
        for call, own in zip(calls, times, strict=True):
            if sum(own) < seconds:
                own.append(once(call)[0])
    return [min(own) for own in times]


def fastest(peers: Mapping[str, Callable[[np.ndarray], Any]], crop: np.ndarray) -> str:
    """The peer that is fastest on a crop; the slow ones would take minutes on the whole image."""
    return min(peers, key=lambda name: best(lambda: peers[name](crop), seconds=0.02)[0])


def heading(title: str, *columns: str) -> None:
    print(f"\n### {title}\n\n| {' | '.join(columns)} |\n|{'---|' * len(columns)}", flush=True)


def row(*cells: Any) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def ms(seconds: float) -> str:
    return f"{seconds * 1e3:.1f}" if seconds < 0.1 else f"{seconds * 1e3:.0f}"


def rounded(ratio: float) -> str:
    """A ratio of times to two significant digits, as it varies by a tenth between runs."""
    return f"{Decimal(f'{ratio:.1e}'):f}"


def verdict(case: str, holds: bool, text: Any) -> str:
    if not holds:
        failures.append(case)
    return f"{text}" if holds else f"**{text} MISSED**"


COMPARISON = ("case", "ours, ms", "peer", "peer, ms", "ratio", "floor")


def ratio_row(case: str, ours: float, peer: str, theirs: float, floor: float, *more: Any) -> None:
    ratio = theirs / ours
    row(
        case,
        ms(ours),
        peer,
        ms(theirs),
        rounded(ratio),
        verdict(case, ratio >= floor, floor),
        *more,
    )
