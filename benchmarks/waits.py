"""The calls that users wait for, each beside a peer, or with a limit where it has none."""

from __future__ import annotations

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import cv2
import dask.array as da
import numpy as np
import tifffile
from skimage.filters import threshold_otsu
from skimage.restoration import inpaint_biharmonic

import napari_nlfilters as nl

from .measuring import (
    COMPARISON,
    Call,
    best,
    heading,
    photograph,
    photon_counts,
    ratio_row,
    rounded,
    row,
    verdict,
    with_few_impulses,
)

_SCRIPT = """
import sys, cv2, tifffile
tifffile.imwrite(sys.argv[2], cv2.medianBlur(tifffile.imread(sys.argv[1]), 5))
"""


def _noise_in_numpy(image: np.ndarray, sigma: float, is_speckle: bool) -> np.ndarray:
    """In float32 and in place, which is NumPy's fastest way."""
    result = np.random.default_rng(1).standard_normal(image.shape, np.float32)
    result *= sigma
    if is_speckle:
        result *= image
    result += image
    return np.rint(result, out=result).clip(0, 65535, out=result).astype(image.dtype)


def _beside(case: str, ours: Call, peer: str, theirs: Call, seconds: float = 1) -> None:
    ours(), theirs()
    own, other = best(ours, theirs, seconds=seconds)
    ratio_row(case, own, peer, other, 1)


def _calls() -> None:
    image = photograph("uint16")
    for add, sigma in ((nl.add_gaussian_noise, 2000), (nl.add_speckle_noise, 0.1)):
        peer = partial(_noise_in_numpy, image, sigma, add is nl.add_speckle_noise)
        _beside(f"`{add.__name__}`", partial(add, image, sigma, seed=1), "NumPy", peer)
    ours = partial(nl.threshold, image)
    _beside("`threshold`", ours, "scikit-image", lambda: image > threshold_otsu(image))
    _beside("`threshold`", ours, "OpenCV", partial(cv2.threshold, image, 0, 1, cv2.THRESH_OTSU))
    specked = with_few_impulses()
    peer = partial(inpaint_biharmonic, specked, np.isin(specked, (0, 65535)))
    _beside("`remove_impulses`", partial(nl.remove_impulses, specked), "scikit-image", peer, 3)


def _command() -> None:
    def python(*words: str | Path) -> Call:
        return partial(subprocess.run, [sys.executable, *words], check=True, capture_output=True)

    with tempfile.TemporaryDirectory() as folder:
        source, target = Path(folder, "in.tif"), Path(folder, "out.tif")
        tifffile.imwrite(source, photograph("uint16", 256))
        words = "apply", source, "-o", target, "-s", "median:radius=2", "--overwrite"
        ours, script = (
            python("-m", "napari_nlfilters", *words),
            python("-c", _SCRIPT, source, target),
        )
        _beside("the command on one 256² TIFF, start to end", ours, "a bare script", script, 5)


def _without_peers() -> None:
    heading("Calls with no peer, uint16", "case", "s", "limit")
    photons = photon_counts()
    in_3d = partial(nl.suggest, photon_counts(512, 16), axes=(0, 1, 2))
    for case, call, limit in (
        ("a stored `camera_denoise`, 2048²", partial(nl.suggest(photons)[0], photons), 0.9),
        ("`suggest` in 3-D, 16×512²", in_3d, 1.4),
    ):
        call()
        (seconds,) = best(call, seconds=5)
        row(case, f"{seconds:.2f}", verdict(case, seconds <= limit, limit))


def _long_movies() -> None:
    heading("`suggest` in 3-D on planes of 512²", "planes", "s", "over 40 planes", "limit")
    movie = photon_counts(512, 400)
    stacks = {"40": movie[:40], "400": movie, "400, lazy": da.from_array(movie, (1, 512, 512))}
    times = best(*(partial(nl.suggest, s, axes=(0, 1, 2)) for s in stacks.values()), seconds=8)
    for case, seconds in zip(stacks, times, strict=True):
        ratio = seconds / times[0]
        # Two runs of the same call differ by about a tenth.
        row(case, f"{seconds:.2f}", rounded(ratio), verdict(f"suggest, {case}", ratio <= 1.1, 1.1))


def run() -> None:
    heading("The longer waits, 2048² uint16", *COMPARISON)
    _calls()
    _command()
    _without_peers()
    _long_movies()
