"""Sample data that needs no download: images that scikit-image ships, and seeded phantoms."""

from __future__ import annotations

from typing import Any

import numpy as np
from skimage import data

from .operations.linear import gaussian
from .operations.noise import (
    add_gaussian_noise,
    add_impulse_noise,
    add_poisson_noise,
    add_salt_and_pepper,
)

Layers = list[tuple[Any, dict[str, Any], str]]


def _pair(name: str, clean: Any, noisy: Any, **options: Any) -> Layers:
    return [
        (clean, {"name": f"{name} clean", "visible": False, **options}, "image"),
        (noisy, {"name": name, **options}, "image"),
    ]


def tissue() -> Layers:
    """Stained tissue, 16-bit, with shot noise and hot pixels"""
    stain = 255 - data.immunohistochemistry()[..., 2].astype(np.uint16)
    clean = 100 + 14 * stain
    noisy = add_salt_and_pepper(
        add_poisson_noise(clean, 20, offset=100, seed=1), 0.02, 0.8, seed=1, value_range=(0, 4095)
    )
    return _pair("tissue", clean, noisy, contrast_limits=(0, 4095))


def cameraman() -> Layers:
    """Cameraman with salt and pepper"""
    return _pair("cameraman", data.camera(), add_salt_and_pepper(data.camera(), 0.2, seed=1))


def astronaut() -> Layers:
    """Colour photograph with impulses"""
    return _pair("astronaut", data.astronaut(), add_impulse_noise(data.astronaut(), 0.05, seed=1))


def page() -> Layers:
    """Scanned page with a shadow and dust"""
    return [(add_salt_and_pepper(data.page(), 0.01, 0, seed=1), {"name": "page"}, "image")]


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
    noisy = add_salt_and_pepper(add_gaussian_noise(disk_phantom(), 20, seed=1), 0.02, seed=1)
    return _pair("disks", disk_phantom(), noisy, contrast_limits=(0, 255))


def beads() -> Layers:
    """Beads in 3-D, 16-bit, with shot noise"""
    rng, voxel = np.random.default_rng(1), (0.5, 0.2, 0.2)
    z, y, x = np.ix_(*(np.arange(n) * side for n, side in zip((32, 192, 192), voxel, strict=True)))
    light = np.zeros((32, 192, 192))
    for (cz, cy, cx), radius in zip(
        rng.random((40, 3)) * (16, 38, 38), rng.uniform(0.8, 2.5, 40), strict=True
    ):
        light[(z - cz) ** 2 + (y - cy) ** 2 + (x - cx) ** 2 <= radius**2] = rng.uniform(400, 1200)
    clean = (gaussian(light, (1, 1, 1)) + 160).astype(np.uint16)
    options = {"scale": voxel, "units": ("µm",) * 3, "axis_labels": ("z", "y", "x")}
    noisy = add_gaussian_noise(add_poisson_noise(clean, 30, offset=100, seed=1), 20, seed=1)
    return _pair("beads", clean, noisy, contrast_limits=(0, 1800), **options)


SAMPLES = (tissue, beads, cameraman, astronaut, page, disks)
