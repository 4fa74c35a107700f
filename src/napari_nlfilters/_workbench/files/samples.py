"""Sample data that needs no download: images that scikit-image ships, and seeded phantoms.

napari makes them on the GUI thread, so they use no kernel that might have to be compiled first.
"""

from __future__ import annotations

import tempfile
import textwrap
from pathlib import Path
from typing import Any

import numpy as np
from scipy import ndimage
from skimage import data

Layers = list[tuple[Any, dict[str, Any], str]]

_SCANNER_LID, _STAMP_INK = (25, 25, 28), (150, 140, 115)
_BOOK_TEXT = (
    "A scan is never quite the page. It lies a little crooked, its paper has turned yellow, and "
    "dust has settled between the lines. All of that may go; but each dot of an i must stay. "
)


def _pair(name: str, clean: Any, noisy: Any, **options: Any) -> Layers:
    return [
        (clean, {"name": f"{name} clean", "visible": False, **options}, "image"),
        (noisy, {"name": name, **options}, "image"),
    ]


def _like(model: Any, values: Any) -> Any:
    return values.round().clip(0, np.iinfo(model.dtype).max).astype(model.dtype)


def _shot_noise(image: Any, gain: float, offset: float) -> Any:
    return np.random.default_rng(1).poisson((image - offset) / gain) * float(gain) + offset


def _white_noise(image: Any, sigma: float) -> Any:
    return np.random.default_rng(2).normal(image, sigma)


def _are_hit(image: Any, density: float) -> Any:
    return np.random.default_rng(3).random(image.shape) < density


def _salt_and_pepper(image: Any, density: float, salt: float = 0.5, white: int = 255) -> Any:
    is_salt = np.random.default_rng(4).random(image.shape) < salt
    return _like(image, np.where(_are_hit(image, density), is_salt * float(white), image))


def tissue() -> Layers:
    """Stained tissue, 16-bit, with shot noise and hot pixels"""
    stain = 255 - data.immunohistochemistry()[..., 2].astype(np.uint16)
    clean = 100 + 14 * stain
    noisy = _salt_and_pepper(_like(clean, _shot_noise(clean, 20, 100)), 0.02, 0.8, 4095)
    return _pair("tissue", clean, noisy, contrast_limits=(0, 4095))


def cameraman() -> Layers:
    """Cameraman with salt and pepper"""
    return _pair("cameraman", data.camera(), _salt_and_pepper(data.camera(), 0.2))


def astronaut() -> Layers:
    """Colour photograph with impulses"""
    clean = data.astronaut()
    heights = np.random.default_rng(5).uniform(-255, 255, clean.shape)
    return _pair("astronaut", clean, _like(clean, clean + heights * _are_hit(clean, 0.05)))


def page() -> Layers:
    """Scanned page with a shadow and dust"""
    return [(_salt_and_pepper(data.page(), 0.01, 0), {"name": "page"}, "image")]


def _book_page(number: int, angle: float) -> Any:
    """Return a yellowed and dusty page at 150 dpi, which lies crooked on a dark scanner."""
    from PIL import Image, ImageDraw, ImageFilter, ImageFont

    sheet, rng = Image.new("RGB", (800, 1100), (232, 216, 176)), np.random.default_rng(number)
    draw, font = ImageDraw.Draw(sheet), ImageFont.load_default(24)
    draw.text((80, 70), f"Chapter {number}", (190, 50, 40), ImageFont.load_default(60))
    for line, text in enumerate(textwrap.wrap(_BOOK_TEXT * 7, 56)[: 12 if number == 2 else 22]):
        draw.text((80, 180 + 38 * line), text, (40, 35, 30), font)
    if number == 2:
        sheet.paste(Image.fromarray(data.astronaut()[:360]), (144, 660))
    if number == 3:
        stamp = Image.new("L", sheet.size)
        ImageDraw.Draw(stamp).text((390, 84), "LIBRARY COPY", 255, ImageFont.load_default(44))
        sheet.paste(_STAMP_INK, stamp.filter(ImageFilter.GaussianBlur(1.6)))
    for x, y in rng.integers(0, (800, 1100), (300, 2)).tolist():
        draw.rectangle((x, y, x + 1, y + 1), (40, 35, 30))
    glass = Image.new("RGB", (900, 1200), _SCANNER_LID)
    glass.paste(sheet, (50, 50))
    scan = np.asarray(glass.rotate(angle, Image.Resampling.BICUBIC, fillcolor=_SCANNER_LID))
    shadow = np.linspace(0.75, 1.3, 900).clip(0, 1)[:, None]
    return Image.fromarray(_like(scan, rng.normal(scan * shadow, 2)))


def book() -> Layers:
    """Scanned book: a PDF with three crooked pages, a photograph and a pale stamp"""
    from ..._io import read_document
    from .. import layers_of

    path = Path(tempfile.mkdtemp(prefix="nlfilters-practice-"), "book.pdf")
    first, *others = (_book_page(*own) for own in enumerate((2.5, -1.5, 1), 1))
    first.save(path, save_all=True, append_images=others, resolution=150, quality=90)
    return [(x, dict(options), kind) for x, options, kind in layers_of(read_document(path), path)]


def disk_phantom() -> Any:
    """Nine disks of three sizes and three contrasts, uint8."""
    y, x = np.indices((384, 384))
    image = np.full(y.shape, 64, np.uint8)
    for row, radius in enumerate((48, 28, 12)):
        for column, level in enumerate((192, 144, 96)):
            image[np.hypot(y - 64 - 128 * row, x - 64 - 128 * column) <= radius] = level
    return image


def disks() -> Layers:
    """Disk phantom with Gaussian noise and impulses"""
    clean = disk_phantom()
    noisy = _salt_and_pepper(_like(clean, _white_noise(clean, 20)), 0.02)
    return _pair("disks", clean, noisy, contrast_limits=(0, 255))


def beads() -> Layers:
    """Beads in 3-D, 16-bit, with shot noise"""
    rng, voxel = np.random.default_rng(1), (0.5, 0.2, 0.2)
    z, y, x = np.ix_(*(np.arange(n) * side for n, side in zip((32, 192, 192), voxel, strict=True)))
    light = np.zeros((32, 192, 192))
    for (cz, cy, cx), radius in zip(
        rng.random((40, 3)) * (16, 38, 38), rng.uniform(0.8, 2.5, 40), strict=True
    ):
        light[(z - cz) ** 2 + (y - cy) ** 2 + (x - cx) ** 2 <= radius**2] = rng.uniform(400, 1200)
    clean = (ndimage.gaussian_filter(light, 1, mode="nearest") + 160).astype(np.uint16)
    options = {"scale": voxel, "units": ("µm",) * 3, "axis_labels": ("z", "y", "x")}
    noisy = _like(clean, _white_noise(_shot_noise(clean, 30, 100), 20))
    return _pair("beads", clean, noisy, contrast_limits=(0, 1800), **options)


def _cell_stack(seed: int, shading: Any, dark: Any, exposure: float) -> Any:
    """Return nuclei and spots as (z, channel, y, x), as a camera would record them."""
    rng, shape = np.random.default_rng(seed), (6, *dark.shape)
    nuclei, spots = np.zeros(shape), np.zeros(shape)
    y, x = np.indices(dark.shape)
    for row, column in np.ndindex(4, 4):
        cy, cx = (np.array([row, column]) + rng.uniform(0.3, 0.7, 2)) * len(dark) / 4
        nuclei[1:5, np.hypot(y - cy, 1.2 * (x - cx)) < rng.uniform(11, 15)] = rng.uniform(25, 40)
    spots[tuple(rng.integers(0, shape, (150, 3)).T)] = 1500
    light = ndimage.gaussian_filter(np.stack([nuclei, spots], 1), (0.7, 0, 1.5, 1.5)) + 5
    counts = 4 * rng.poisson(exposure * light * shading) + rng.normal(dark, 2, light.shape)
    return counts.round().clip(0, 4095).astype(np.uint16)


def experiment() -> Layers:
    """Experiment: a folder of stacks, with dark and flat frames"""
    import tifffile

    from ..._io import read_document
    from .. import layers_of

    # The files are for practice with "Run on a folder…", so they go to a temporary folder.
    folder = Path(tempfile.mkdtemp(prefix="nlfilters-practice-"))
    (folder / "raw").mkdir()
    y, x = np.indices((192, 192))
    shading = np.stack([np.exp(-(np.hypot(y - 80, x - m) ** 2) / 22000) for m in (80, 115)])
    dark = (100 + 3 * np.sin(x / 2)).round().astype(np.uint16)
    files = {"dark": (dark, "YX"), "flat": ((dark + 3000 * shading).astype(np.uint16), "CYX")}
    for number in range(1, 13):
        exposure = 40 if number == 7 else 1  # The report should have something to find.
        files[f"raw/cells_{number:02}"] = _cell_stack(number, shading, dark, exposure), "ZCYX"
    for name, (pixels, axes) in files.items():
        metadata = {"axes": axes, "unit": "um", "spacing": 0.5}
        tifffile.imwrite(
            folder / f"{name}.tif", pixels, imagej=True, resolution=(5, 5), metadata=metadata
        )
    paths = [folder / f"{name}.tif" for name in list(files)[:3]]
    return [
        (pixels, {**options, "visible": path == paths[-1]}, kind)
        for path in paths
        for pixels, options, kind in layers_of(read_document(path), path)
    ]


def movie() -> Layers:
    """Time-lapse that drifts and fades, in which one cell lights up"""
    rng, frames, (y, x) = np.random.default_rng(4), 40, np.indices((224, 224))
    cells = np.zeros((2, 224, 224))
    for row, column in np.ndindex(3, 3):
        cy, cx = (
            52 + 60 * np.array([row, column]) + rng.uniform(-8, 8, 2) * (row != 1 or column != 1)
        )
        cells[int(row == column == 1), np.hypot(y - cy, x - cx) < rng.uniform(18, 23)] = 1
    cells *= np.exp(4 * ndimage.gaussian_filter(rng.normal(size=y.shape), 2))
    drift = np.cumsum(rng.normal((0.3, -0.2), 0.4, (frames, 2)), axis=0)
    light = [
        ndimage.shift(
            cells[0] + cells[1] * (1.5 if 20 <= n < 24 else 1), drift[n] - drift[0], order=1
        )
        for n in range(frames)
    ]
    photons = (12 * np.array(light)[:, 16:-16, 16:-16] + 1) * 0.4 ** np.linspace(0, 1, frames)[
        :, None, None
    ]
    noisy = rng.normal(4 * rng.poisson(photons) + 100, 2).round().astype(np.uint16)
    options = {"scale": (2, 0.3, 0.3), "units": ("s", "µm", "µm"), "axis_labels": ("t", "y", "x")}
    return [(noisy, {"name": "movie", "contrast_limits": (90, 260), **options}, "image")]


SAMPLES = (experiment, movie, tissue, beads, cameraman, astronaut, book, page, disks)
