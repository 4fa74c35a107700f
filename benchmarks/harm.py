"""Whether `denoise` ever damages an image, in figures and on sheets to look at."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy import ndimage

import napari_nlfilters as nl

from .images import present
from .measuring import heading, read_file, read_image, row, verdict
from .sheets import Comparison, write_sheets

SHEETS = Path("benchmark-output")
#: The folders under ``--data`` whose images go on the sheets.
SHOWN = ("clean", "ordinary", "pages", "microscopy", "noisy", "halftones", "dibco")
_WINDOW = 32


def _images(folder: Path, name: str) -> Iterator[tuple[str, np.ndarray]]:
    for path in present(folder, f"{name}/*"):
        if path.suffix != ".txt" and not path.stem.endswith(("_target", "_gt")):
            yield path.stem, read_file(path)


def _span(image: np.ndarray) -> float:
    low, high = np.percentile(image.astype(float), (0.1, 99.9))
    return float(high - low) or 1.0


def _worst_change(before: np.ndarray, after: np.ndarray) -> float:
    """Return the root mean square change in the worst window, in per cent of the span."""
    power = ndimage.uniform_filter((after.astype(float) - before) ** 2, _WINDOW)
    return 100 * max(power.max(), 0) ** 0.5 / _span(before)


def _halved(image: np.ndarray) -> np.ndarray:
    height, width = (n // 2 for n in image.shape)
    means = image[: 2 * height, : 2 * width].reshape(height, 2, width, 2).mean(axis=(1, 3))
    return means.round().astype(image.dtype)


def _variants(image: np.ndarray) -> list[np.ndarray]:
    quarters = [q for half in np.array_split(image, 2) for q in np.array_split(half, 2, axis=1)]
    return [image, _halved(image), *quarters]


def _gain(clean: np.ndarray, noisy: np.ndarray, result: np.ndarray) -> float:
    return float(10 * np.log10(nl.mse(clean, noisy) / nl.mse(clean, result)))


def _floor_row(case: str, value: float, floor: float, is_upper: bool) -> None:
    holds = value <= floor if is_upper else value >= floor
    row(case, f"{value:.2f}", verdict(case, holds, f"{'≤' if is_upper else '≥'} {floor}"))


def _clean_images(folder: Path) -> None:
    cleans = [image for _, image in _images(folder, "clean")]
    changes = [_worst_change(own, nl.denoise(own)) for image in cleans for own in _variants(image)]
    _floor_row(
        "clean images, their quarters and at half size: worst change, %", max(changes), 4, True
    )
    gains, losses = [], []
    for clean in cleans:
        for share in (0.01, 0.02, 0.06):
            sigma = share * _span(clean)
            noisy = np.random.default_rng(0).normal(clean, sigma).astype("float32")
            gains.append(_gain(clean, noisy, nl.denoise(noisy)))
            if share > 0.01:
                losses.append(_gain(clean, noisy, nl.dct_denoise(noisy, sigma)) - gains[-1])
    _floor_row("with 1%, 2% and 6% of noise: least gain, dB", min(gains), -0.3, False)
    case = "at 2% and 6%: mean loss against `dct_denoise` with the true sigma, dB"
    _floor_row(case, float(np.mean(losses)), 0.7, True)


def figures(folder: Path) -> None:
    heading("Harm done by `denoise`", "case", "measured", "floor")
    _clean_images(folder)
    pages = (image for _, image in _images(folder, "pages") if len(np.unique(image)) == 2)
    greys = (_halved(np.uint8(255) * (page > 0)) for page in pages)
    changed = sum(np.count_nonzero(nl.denoise(page) != page) for page in greys)
    _floor_row("two-level pages, halved to grey: pixels changed", changed, 0, True)
    stack = read_file(*present(folder, "microscopy/xyz_*golgi_bfa.tif"))
    kept = min(nl.denoise(stack, axes=axes).max() / stack.max() for axes in (None, (0, 1, 2)))
    _floor_row("Golgi z-stack: maximum kept, %", 100 * kept, 85, False)
    scores, left_alone = [], 0
    for path in present(folder, "photos/*_real.png"):
        noisy = read_image(folder, path.name)
        best = nl.suggest(noisy)[0]
        scores.append(nl.psnr(read_image(folder, path.name.replace("_real", "_mean")), best(noisy)))
        left_alone += not best
    _floor_row("five noisy photographs: mean PSNR, dB", float(np.mean(scores)), 35.9, False)
    _floor_row("five noisy photographs: left alone", left_alone, 0, True)


def sheets(folder: Path) -> None:
    heading(f"Sheets of before, after and residual, in {SHEETS}", "folder", "images", "filtered")
    for name in SHOWN:
        comparisons = []
        for title, image in _images(folder, name):
            best = nl.suggest(image)[0]
            caption = f"{title}\n{best.title}" + (f"; {best.noise}" if best else "")
            comparisons.append(Comparison(caption, image, best(image) if best else None))
        write_sheets(comparisons, SHEETS / name)
        row(name, len(comparisons), sum(own.after is not None for own in comparisons))


def run(folder: Path) -> None:
    figures(folder)
    sheets(folder)
