"""Sample data that needs no download: images that scikit-image ships, and seeded phantoms.

napari makes them on the GUI thread, so they use no kernel that might have to be compiled first.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import ndimage
from skimage import data

Layers = list[tuple[Any, dict[str, Any], str]]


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


SAMPLES = (tissue, beads, cameraman, astronaut, page, disks)
