"""`denoise` and `remove_impulses` against known figures, and the search against the truth."""

from __future__ import annotations

from functools import partial
from pathlib import Path

import numpy as np
from skimage import data, restoration

import napari_nlfilters as nl

from .measuring import best, heading, once, photograph, read_image, row, verdict

PHOTOGRAPHS = "camera astronaut coins moon brick chelsea coffee rocket".split()
NOISES = {
    "add_gaussian_noise": {"sigma": 20},
    "add_uniform_noise": {"amplitude": 25},
    "add_poisson_noise": {"gain": 3},
    "add_speckle_noise": {"sigma": 0.15},
    "add_salt_and_pepper": {"density": 0.2},
    "add_impulse_noise": {"density": 0.1},
    "add_periodic_noise": {"amplitude": 15},
}


def captures(folder: Path) -> None:
    heading(
        "`denoise` on confocal captures, PSNR in dB",
        "image",
        "noisy",
        "denoised",
        "mean intensity kept",
        "floor",
    )
    scores = []
    for name in ("fmd_BPAE_G", "fmd_mice"):
        noisy, truth = (read_image(folder, f"{name}_{kind}.tif") for kind in ("noisy", "gt"))
        result = nl.denoise(noisy)
        scores.append(nl.psnr(truth, result))
        kept = result.mean() / noisy.mean()
        row(
            name,
            f"{nl.psnr(truth, noisy):.2f}",
            f"{scores[-1]:.2f}",
            verdict(name, abs(kept - 1) <= 0.01, f"{kept:.2%}"),
            "",
        )
    row(
        "mean", "", f"{np.mean(scores):.2f}", "", verdict("confocal", np.mean(scores) >= 37.3, 37.3)
    )

    heading(
        "`denoise` on grey Lena with salt and pepper",
        "density",
        "dB",
        "floor",
        "biharmonic with the true mask, dB",
        "its time over `remove_impulses`'",
    )
    lena = read_image(folder, "lena_gray_512.tif")
    for density, floor in ((0.1, 45), (0.5, 36), (0.9, 27.5)):
        noisy = nl.add_salt_and_pepper(lena, density, seed=0)
        score = nl.psnr(lena, nl.denoise(noisy))
        theirs, filled = once(partial(restoration.inpaint_biharmonic, noisy, noisy != lena))
        ratio = theirs / best(partial(nl.remove_impulses, noisy))[0]
        speed = verdict("inpainting speed", density < 0.9 or ratio >= 10, f"{ratio:.1f}")
        row(
            density,
            f"{score:.2f}",
            verdict(f"Lena {density}", score >= floor, floor),
            f"{nl.psnr(lena, 255 * filled):.2f}",
            speed,
        )


def _score(clean: np.ndarray, image: np.ndarray) -> float:
    """PSNR up to 60 dB, past which 8 bits hold no more; an exact result would give infinity."""
    return min(nl.psnr(clean, image), 60)


def search() -> None:
    heading(
        f"`denoise` against `suggest` with the truth, mean dB on {len(PHOTOGRAPHS)} photographs",
        "noise",
        "noisy",
        "denoised",
        "with the truth",
        "largest loss",
    )
    losses = []
    for name, strength in NOISES.items():
        scores = []
        for clean in (getattr(data, photo)() for photo in PHOTOGRAPHS):
            noisy = getattr(nl, name)(clean, **strength, seed=0)
            informed = max(_score(clean, recipe(noisy)) for recipe in nl.suggest(noisy, clean)[:2])
            scores.append((_score(clean, noisy), _score(clean, nl.denoise(noisy)), informed))
        losses += [informed - blind for _, blind, informed in scores]
        row(
            f"`{name}`, {next(iter(strength.values()))}",
            *(f"{s:.2f}" for s in np.mean(scores, axis=0)),
            f"{max(losses[-len(scores) :]):.2f}",
        )
    row(
        "mean loss",
        "",
        "",
        "",
        verdict("search", np.mean(losses) <= 0.5, f"{np.mean(losses):.2f} (limit 0.5)"),
    )


def speed() -> None:
    heading("Seconds for `denoise`, uint16", "noise", "512²", "limit", "2048²", "limit")
    for label, add in (
        ("Gaussian", lambda image: image),
        ("Gaussian and Poisson", partial(nl.add_poisson_noise, gain=2000, seed=0)),
        ("Gaussian, and salt and pepper 0.1", partial(nl.add_salt_and_pepper, density=0.1, seed=0)),
    ):
        cells = []
        for side, limit in ((512, 3), (2048, 6)):
            call = partial(nl.denoise, add(photograph("uint16", side)))
            seconds = min(once(call)[0] for _ in range(2))
            cells += [f"{seconds:.1f}", verdict(f"denoise {label} {side}", seconds <= limit, limit)]
        row(label, *cells)
