"""Scanned pages with a known truth, and the whole page recipe beside unpaper and Tesseract."""

from __future__ import annotations

import io
import logging
import os
import shutil
import subprocess
import tempfile
from collections import Counter
from functools import partial
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw
from scipy import ndimage

import napari_nlfilters as nl

from .fiji import isauvola
from .images import present
from .measuring import COMPARISON, best, heading, once, ratio_row, read_image, row, verdict

RECIPE = nl.Recipe(
    ["remove_borders", "deskew", {"op": "binarize", "pictures": "keep"}, "remove_specks"]
)
_PHOTOGRAPHS = "01_cameraman.png", "02_house.png", "lena_gray_512.tif"
_EIGHT = np.ones((3, 3))


def _opened(folder: Path, name: str, mode: str = "L") -> np.ndarray:
    with Image.open(present(folder, f"*/{name}")[0]) as image:
        return np.array(image.convert(mode))


def _f_measure(found: np.ndarray, ink: np.ndarray) -> float:
    return 200 * (found & ink).sum() / (found.sum() + ink.sum())


def _binarizing(folder: Path) -> None:
    heading("`binarize`, F-measure on DIBCO", "pages", "ours", "fixed", "ISauvola", "floor")

    def scored(name: str, truth: str) -> list[float]:
        page, ink = _opened(folder, name, "RGB"), _opened(folder, truth) < 128
        found = [nl.binarize(page, method=method)[..., 0] for method in ("adaptive", "fixed")]
        found.append(isauvola(page.mean(-1).astype(np.uint8)))
        return [_f_measure(own == 0, ink if ink.mean() < 0.5 else ~ink) for own in found]

    names = [path.name for path in present(folder, "dibco/*_source.png")]
    scores = [scored(name, name.replace("source", "target")) for name in names]
    earlier = [scored(f"dibco_img{n:04}.tif", f"dibco_img{n:04}_gt.tif") for n in (3, 4, 10)]
    for title, own, floor in (
        (f"mean of {len(scores)}", np.mean(scores, axis=0).round(1), 86.5),
        ("worst of those", np.min(scores, axis=0).round(1), 70),
        ("mean of three more from 2009", np.mean(earlier, axis=0).round(1), 88.5),
    ):
        row(title, *own, verdict(f"binarize, {title}", own[0] >= floor, floor))


def _checking(folder: Path) -> None:
    from napari_nlfilters._pages.comparing import compare

    heading("The comparison of a page with its result", "change", "pages", "found, in per cent")
    rng, found = (
        np.random.default_rng(0),
        {"a letter goes": [], "its half": [], "a minus comes": []},
    )
    for path in present(folder, "dibco/*_source.png"):
        page = _opened(folder, path.name, "RGB")
        paper = nl.binarize(page)[..., :1] > 0
        boxes = ndimage.find_objects(ndimage.label(~paper[..., 0], _EIGHT)[0])
        heights = np.array([ys.stop - ys.start for ys, _ in boxes])
        size = int(np.quantile(heights, 0.5, weights=heights, method="inverted_cdf"))
        gaps = ndimage.distance_transform_edt(paper[..., 0])
        places = np.argwhere(abs(gaps - 0.7 * size) < 1)
        for title, own in found.items():
            ys, xs = boxes[rng.choice(np.flatnonzero(heights >= size))]
            top = (ys.start + ys.stop) // 2 if title == "its half" else ys.start
            box, changed = (top, xs.start, ys.stop, min(xs.stop, xs.start + size)), paper.copy()
            if is_new := title == "a minus comes":
                y, x = rng.choice(places)
                box = y, max(x - size // 3, 0), y + max(size // 8, 2), x + size // 3
            changed[box[0] : box[2], box[1] : box[3]] = not is_new
            marked = compare(page, changed)[is_new]
            own.append(any(place.is_near(place._make(box)) for place in marked))
    for title, own in found.items():
        row(title, len(own), f"{100 * np.mean(own):.0f}")


def _printed(photo: np.ndarray, dpi: int, lpi: int, angle: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the scan of a 300 dpi photograph that was printed at 2400 dpi, and its truth."""
    truth = ndimage.zoom(photo.astype(np.float32), dpi // 300).clip(0, 255)
    factor = 2400 // dpi
    plate = ndimage.zoom(truth, factor, order=1, mode="nearest", grid_mode=True).round()
    places = np.add.outer(1j * np.arange(len(plate)), np.arange(plate.shape[1])).astype("c8")
    places *= np.complex64(2 * np.pi * lpi / 2400 * np.exp(1j * np.radians(angle)))
    spots = np.cos(places.real) + np.cos(places.imag)
    sizes = np.percentile(spots[::3, ::3], np.linspace(0, 100, 256))
    is_paper = spots < sizes[plate.astype(np.uint8)]
    light = nl.bin_pixels(nl.gaussian(is_paper.astype(np.float32), factor / 2), factor)
    scan = nl.add_gaussian_noise(20 + 215 * light, 3, seed=0)
    return nl.convert(scan, "uint8"), 20 + truth * (215 / 255)


def _descreening_gain(scan: np.ndarray, truth: np.ndarray) -> float:
    blurs = (nl.gaussian(scan.astype(np.float32), s) for s in np.geomspace(0.6, 4.5, 24))
    return 10 * np.log10(min(nl.mse(truth, x) for x in blurs) / nl.mse(truth, nl.descreen(scan)))


def _descreening(folder: Path) -> None:
    heading("`descreen`, dB over the best Gaussian", "plates", "mean", "least", "floor")
    color = read_image(folder, "lena_color_512.tif")[100:420, 100:420]
    for dpi, floor in ((300, 1.5), (600, 3)):
        grey, colored = [], []
        for lpi in (85, 133, 150):
            plates = [_printed(read_image(folder, name), dpi, lpi, 45.4) for name in _PHOTOGRAPHS]
            grey += [_descreening_gain(*own) for own in plates]
            inks = [_printed(color[..., n], dpi, lpi, a) for n, a in enumerate((15, 75, 0))]
            colored.append(_descreening_gain(*map(np.dstack, zip(*inks, strict=True))))
        for title, gains, holds, least in (
            (f"grey, {dpi} dpi", grey, np.mean(grey) >= floor, floor),
            (f"color, {dpi} dpi", colored, min(colored) >= 0, 0),
        ):
            row(title, f"{np.mean(gains):.1f}", f"{min(gains):.1f}", verdict(title, holds, least))


def _specks(folder: Path) -> None:
    heading("`remove_specks`, in per cent", "page", "specks gone", "ink lost", "dots lost", "floor")
    for name in ("linn.png", "patent.png"):
        ink, rng = _opened(folder, name) < 128, np.random.default_rng(0)
        dirt = np.zeros_like(ink)
        for side, share in ((1, 0.35), (2, 0.3), (3, 0.25), (4, 0.1)):
            dirt |= ndimage.maximum_filter(rng.random(ink.shape) < share / 1400, side)
        left = ~nl.remove_specks(~(ink | dirt))
        marks, own = ndimage.label(ink | dirt, _EIGHT)[0], ndimage.label(ink, _EIGHT)[0]
        gone = 100 - 100 * np.isin(np.setdiff1d(marks[dirt], marks[ink]), marks[left]).mean()
        areas = np.bincount(own[ink])
        dots = np.flatnonzero((areas >= 9) & (areas <= 60))
        lost = 100 * np.mean(~left[ink]), 100 - 100 * np.isin(dots, own[left]).mean()
        holds = gone >= 75 and lost[0] < 1 and lost[1] <= 2
        row(name, f"{gone:.0f}", *(f"{x:.2f}" for x in lost), verdict(name, holds, "75; 1; 2"))


def _others(folder: Path) -> None:
    heading("Skew, paper and scratches", "case", "ours", "limit")
    errors = []
    for name in ("linn.png", "patent.png", "amoris.2.150.jpg", "8071_093.3B.tif"):
        page = Image.fromarray(_opened(folder, name))
        own = nl.estimate_skew(np.asarray(page))
        for angle in (-9.7, -3.1, -0.4, 0.8, 5.5, 10):
            turned = page.rotate(angle, Image.Resampling.BILINEAR, fillcolor=255)
            errors.append(abs(nl.estimate_skew(np.asarray(turned)) - own - angle))
    row(
        "`estimate_skew`, worst error",
        f"{max(errors):.2f}°",
        verdict("skew", max(errors) <= 0.1, 0.1),
    )

    page = _opened(folder, "amoris.2.150.jpg", "RGB")
    before, after = (own[40:1000, 40:760].astype(float) for own in (page, nl.whiten_paper(page)))
    blocks = np.percentile(after.mean(-1).reshape(24, 40, 18, 40), 75, axis=(1, 3))
    spread = np.ptp(np.percentile(blocks, (5, 95)))
    shift = abs(after - before)[before.mean(-1) < 70].mean()
    row("`whiten_paper`, spread of the paper", f"{spread:.1f}", verdict("paper", spread <= 3, 3))
    row("`whiten_paper`, shift of the ink", f"{shift:.1f}", verdict("ink", shift <= 8, 8))

    gains, rng = [], np.random.default_rng(0)
    for photo in (read_image(folder, name) for name in _PHOTOGRAPHS):
        drawn = Image.new("L", photo.shape)
        for number in range(12):
            ImageDraw.Draw(drawn).line(rng.integers(0, len(photo), 4).tolist(), 255, 1 + number % 3)
        scratched = np.maximum(photo, drawn)
        filled = nl.inpaint(scratched, np.asarray(drawn))
        gains.append(nl.psnr(photo, filled) - nl.psnr(photo, scratched))
    row("`inpaint`, least gain", f"{min(gains):.1f} dB", verdict("inpaint", min(gains) >= 10, 10))


def _rescanned(page: np.ndarray, dpi: int, ink: float, paper: float) -> np.ndarray:
    size = [round(side * dpi / 300) for side in page.shape[::-1]]
    cover = np.asarray(Image.fromarray(page).resize(size, Image.Resampling.BOX)) / np.float32(255)
    light = ink + (paper - ink) * nl.gaussian(cover, dpi / 300)
    return nl.convert(nl.add_gaussian_noise(light, 4, seed=0), "uint8")


def _misread(page: np.ndarray, dpi: int, text: str) -> float:
    """Return the share of the letters, in per cent, that lie in words which Tesseract misses.

    The order of the words does not count, as that depends on how it happens to cut the columns.
    """
    Image.fromarray(page).save(file := io.BytesIO(), "PNG", compress_level=1)
    command, threads = ["tesseract", "-", "-", "--dpi", str(dpi)], {"OMP_THREAD_LIMIT": "1"}
    done = subprocess.run(
        command, input=file.getvalue(), capture_output=True, env=os.environ | threads
    )
    missed = Counter(text.split()) - Counter(done.stdout.decode().split())
    return 100 * sum(map(len, missed.elements())) / sum(map(len, text.split()))


def _reading(folder: Path) -> None:
    heading("Letters in misread words, in per cent", "page", "raw", "after the recipe", "limit")
    for name in ("linn.png", "8071_093.3B.tif"):
        page = _opened(folder, name)
        text = present(folder, f"*/{Path(name).stem}.txt")[0].read_text("utf-8")
        for title, dpi, scan in (
            ("1-bit", 300, page),
            ("grey, clipped to black", 300, _rescanned(page, 300, -20, 235)),
            ("faint", 300, _rescanned(page, 300, 170, 220)),
            ("grey, 150 dpi", 150, _rescanned(page, 150, 30, 230)),
            ("faint, 150 dpi", 150, _rescanned(page, 150, 160, 220)),
        ):
            raw, ours = (_misread(own, dpi, text) for own in (scan, RECIPE(scan)))
            limit = verdict(f"{name}, {title}", ours <= raw + 0.5, f"{raw + 0.5:.1f}")
            row(f"{name}, {title}", f"{raw:.1f}", f"{ours:.1f}", limit)


def _speed(folder: Path) -> None:
    heading("The page recipe from file to file, A4 at 300 dpi", *COMPARISON)
    sheet = np.pad(_opened(folder, "linn.png")[:, 35:-35], ((104, 104), (0, 0)), "maximum")
    crooked = np.asarray(Image.fromarray(sheet).rotate(1.5, Image.Resampling.BILINEAR))
    grey = _rescanned(crooked, 300, 25, 230)
    color = nl.convert(grey[..., None] * np.float32([1, 0.95, 0.8]), "uint8")
    with tempfile.TemporaryDirectory() as own:
        for title, page in (("1-bit", crooked > 127), ("grey", grey), ("color", color)):
            Image.fromarray(page).save(source := Path(own, "page.pnm"))
            ours = partial(nl.filter_file, source, Path(own, "a.pdf"), RECIPE, overwrite=True)
            command = ["unpaper", "--overwrite", source, Path(own, "b.pnm")]
            theirs = once(partial(subprocess.run, command, check=True, capture_output=True))[0]
            ratio_row(title, best(ours, seconds=6)[0], "unpaper", theirs, 3)


def run(folder: Path) -> None:
    logging.getLogger("napari_nlfilters").setLevel(logging.ERROR)
    for part in (_binarizing, _checking, _descreening, _specks, _others):
        part(folder)
    for program, part in (("tesseract", _reading), ("unpaper", _speed)):
        if shutil.which(program):
            part(folder)
        else:
            print(f"\nThe comparison with {program} is left out, as it is not installed.")
