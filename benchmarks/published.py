"""The published experiments again, with our figure beside each printed one."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import napari_nlfilters as nl
from napari_nlfilters._workbench.files.samples import disk_phantom

from .measuring import heading, read_image, row

#: Each filter of a radius, and the thesis' MSE from radius 1 on.
JOHANSEN: dict[str, tuple[Callable[..., Any], list[float]]] = {
    "median": (nl.median, [38.57, 59.02, 86.36, 112.29, 136.87]),
    "mean": (nl.mean, [173.38, 181.92, 217.23, 256.23, 295.76]),
    "distance-weighted median": (nl.distance_weighted_median, [40.13, 42.98]),
    "hybrid mean-median": (
        partial(nl.hybrid_mean_median, variance_threshold=650.25),
        [112.66, 110.41, 131.52],
    ),
    "hybrid mean-distance-weighted median": (
        partial(nl.hybrid_mean_distance_weighted_median, variance_threshold=650.25),
        [131.42, 136.39],
    ),
    "k nearest, k = 6 and 18": (
        lambda image, r: nl.k_nearest_mean(image, r, (6, 18)[r - 1]),
        [112.81, 90.65],
    ),
    "modified trimmed mean": (
        partial(nl.modified_trimmed_mean, tolerance=25.5),
        [84.76, 88.08, 108.94],
    ),
    "his Winsorized mean": (partial(nl.alpha_trimmed_mean, alpha=0.1), [131.54, 102.24, 133.42]),
}
GUPTA = {
    ("Lena", "mean"): [24.24, 21.20, 19.24, 17.73, 16.47, 15.40, 14.43, 13.68, 12.86],
    ("Lena", "median"): [30.84, 29.34, 27.71, 26.07, 24.08, 20.54, 17.04, 12.91, 9.01],
    ("Lena", "improved_median"): [28.23, 27.12, 26.92, 24.53, 23.77, 21.76, 18.94, 15.78, 11.87],
    ("House", "mean"): [23.08, 19.98, 17.73, 15.99, 14.77, 13.60, 12.55, 11.65, 10.78],
    ("House", "median"): [30.65, 29.13, 27.05, 25.04, 22.88, 19.33, 15.82, 11.93, 8.24],
    ("House", "improved_median"): [24.66, 24.35, 23.99, 23.57, 22.12, 18.97, 15.29, 11.35, 8.04],
}
FILES = {
    "colour Lena": "lena_color_512.tif",
    "Lena": "lena_gray_512.tif",
    "House": "02_house.png",
    "cameraman": "01_cameraman.png",
}


def johansen(clean: np.ndarray) -> None:
    noisy = nl.add_impulse_noise(clean, 0.049, seed=0)
    heading(
        f"Johansen: MSE, ours / published; unfiltered {nl.mse(clean, noisy):.1f} / 534.0",
        "filter",
        *(f"radius {r}" for r in range(1, 6)),
    )
    for name, (function, printed) in JOHANSEN.items():
        cells = [
            f"{nl.mse(clean, function(noisy, r)):.1f} / {p:.1f}" for r, p in enumerate(printed, 1)
        ]
        row(name, *cells, *[""] * (5 - len(cells)))


def gupta(images: dict[str, np.ndarray]) -> None:
    densities = np.arange(1, 10) / 10
    heading("Gupta: PSNR in dB by density, ours / published", "image, filter", *map(str, densities))
    for (image, name), printed in GUPTA.items():
        clean, radius = images[image], 1 if name == "mean" else 2
        results = (
            getattr(nl, name)(nl.add_salt_and_pepper(clean, d, seed=0), radius) for d in densities
        )
        cells = (
            f"{nl.psnr(clean, result):.1f} / {p:.1f}"
            for result, p in zip(results, printed, strict=True)
        )
        row(f"{image}, `{name}`, radius {radius}", *cells)


def li(clean: np.ndarray) -> None:
    heading("Li: PSNR in dB on grey Lena", "noise", "filter", "ours")
    impulses, gaussian = (
        nl.add_salt_and_pepper(clean, 0.7, seed=0),
        nl.add_gaussian_noise(clean, 25.5, seed=0),
    )
    for noise, name, result in (
        ("salt and pepper 0.7", "median, radius 3", nl.median(impulses, 3)),
        ("", "adaptive median, up to radius 8", nl.adaptive_median(impulses, 8)),
        ("Gaussian, 0.1 of the range", "Gaussian, σ 3, radius 2", nl.gaussian(gaussian, 3, 2)),
        ("", "bilateral, radius 2, σs 3, σr 0.3", nl.bilateral(gaussian, 2, 3, 76.5)),
    ):
        row(noise, name, f"{nl.psnr(clean, result):.1f}")


def mallampati(cameraman: np.ndarray) -> None:
    disks = nl.add_salt_and_pepper(nl.add_gaussian_noise(disk_phantom(), 20, seed=0), 0.02, seed=0)
    inside = np.hypot(*(np.indices(disks.shape) - 64)) <= 40

    def spread(image: np.ndarray) -> str:
        return "{:.1f} ± {:.1f}".format(*nl.region_statistics(image, inside)[:2])

    heading(
        f"Mallampati et al.: inside a disk of level 192, at first {spread(disks)}",
        "5×5 filter",
        "1 iteration",
        "5 iterations",
    )
    filters = {
        "mean": {},
        "median": {},
        "alpha_trimmed_mean": {"alpha": 0.25},
        "sigma_filter": {"sigma": 20},
        "symmetric_nearest_mean": {},
    }
    for name, parameters in filters.items():
        row(
            f"`{name}`",
            *(spread(getattr(nl, name)(disks, 2, iterations=n, **parameters)) for n in (1, 5)),
        )

    heading(
        "Mallampati et al.: diffusion by iteration",
        "image, measure",
        "conductance",
        "0",
        "5",
        "20",
        "100",
    )
    noisy_disks = nl.add_gaussian_noise(disk_phantom(), 20, seed=0)
    for conductance, kappa in (("exponential", 30), ("quadratic", 10)):
        steps, photo = (
            nl.diffusion_steps(image, kappa=kappa, step=0.25, conductance=conductance)
            for image in (noisy_disks, cameraman)
        )
        label = f"{conductance}, κ {kappa}"
        row("disks, inside one", label, *map(spread, steps))
        row(
            "disks, wrong at threshold 128",
            label,
            *(f"{np.mean(nl.threshold(s, 128) != (disk_phantom() > 128)):.2%}" for s in steps),
        )
        row(
            "cameraman, mean absolute change",
            label,
            *(f"{nl.mae(cameraman, step):.1f}" for step in photo),
        )


def run(folder: Path) -> None:
    images = {name: read_image(folder, file) for name, file in FILES.items()}
    johansen(images["colour Lena"])
    gupta(images)
    li(images["Lena"])
    mallampati(images["cameraman"])
