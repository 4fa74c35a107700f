"""`denoise` and `remove_impulses` against known figures, and the search against the truth."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from scipy import ndimage
from skimage import data, restoration

import napari_nlfilters as nl

from .images import present
from .measuring import best, heading, once, photograph, read_file, read_image, rounded, row, verdict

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


#: By the start of their files' names, with the floor of their mean.
CAMERAS = {
    "confocal": (["Confocal_BPAE_G", "Confocal_MICE"], 34.45),
    "two-photon": (["TwoPhoton_BPAE_G", "TwoPhoton_MICE"], 32.45),
    "widefield": (["WideField_BPAE_G"], 32.8),
    "photographs": (["5dmark3_iso3200_1", "d600_iso3200_2", "d800_iso6400_1"], 35.6),
}
Pair = tuple[np.ndarray, np.ndarray]


def _pair(folder: Path, name: str) -> Pair:
    endings = ("real", "mean") if "iso" in name else ("1", "gt")
    noisy, truth = (read_image(folder, f"{name}_{ending}.png") for ending in endings)
    return noisy, truth


def _psnr(truth: np.ndarray, image: np.ndarray) -> float:
    return nl.psnr(truth, image, value_range=(0, 255))


def _tuned_gaussian(noisy: np.ndarray, truth: np.ndarray) -> float:
    sigmas = 0.4 * 1.12 ** np.arange(32)
    return max(_psnr(truth, nl.gaussian(noisy, s, mode="reflect")) for s in sigmas)


def _altered(noisy: np.ndarray, truth: np.ndarray) -> Iterator[tuple[str, Pair, float]]:
    """With how far `denoise` may fall below a tuned Gaussian."""
    noisy, truth = noisy.astype("float32"), truth.astype("float32")
    background = ndimage.gaussian_filter(noisy, 15)
    changes = {
        "zero-padded": lambda image: np.pad(image, ((100, 40), (200, 0))),
        "shifted half a pixel": lambda image: ndimage.shift(image, 0.5, order=1, mode="nearest"),
        "enlarged 2×": lambda image: ndimage.zoom(image[128:384, 128:384], 2, order=1),
        "background subtracted": lambda image: image - background,
    }
    for label, change in changes.items():
        yield label, (change(noisy), change(truth)), 0.5
    for mean in (0.05, 0.3):
        light = truth * mean / truth.mean()
        counts = np.random.default_rng(0).poisson(light).astype("float32")
        yield f"photon counts, mean {mean}", (counts, light), 1


def cameras(folder: Path) -> None:
    columns = "noisy", "tuned Gaussian", "denoised", "floor", "expected gain less the true one"
    heading("`denoise` on real captures, mean PSNR in dB", "source", *columns)
    for label, (names, floor) in CAMERAS.items():
        scores = []
        for noisy, truth in (_pair(folder, name) for name in names):
            best = nl.suggest(noisy)[0]
            before, after = _psnr(truth, noisy), _psnr(truth, best(noisy))
            excess = best.expected_gain - (after - before)
            scores.append((before, _tuned_gaussian(noisy, truth), after, excess))
        *means, excess = np.mean(scores, axis=0).round(2)
        row(
            label,
            *(f"{m:.2f}" for m in means),
            verdict(label, means[2] >= floor, floor),
            f"{excess:+.1f}",
        )

    heading(
        "Altered captures: dB over a tuned Gaussian, five scenes",
        "change",
        "least",
        "mean",
        "floor",
    )
    margins: dict[tuple[str, float], list[float]] = {}
    for name in (name for names, _ in [*CAMERAS.values()][:3] for name in names):
        for label, (noisy, truth), slack in _altered(*_pair(folder, name)):
            margin = _psnr(truth, nl.denoise(noisy)) - _tuned_gaussian(noisy, truth)
            margins.setdefault((label, slack), []).append(margin)
    for (label, slack), own in margins.items():
        row(
            label,
            f"{min(own):+.2f}",
            f"{np.mean(own):+.2f}",
            verdict(label, min(own) >= -slack, -slack),
        )

    heading("Stacks in float32, PSNR in dB", "stack", "plane by plane", "in 3-D", "floor")
    middle = np.s_[128:384, 128:384]
    frames = [read_image(folder, f"TwoPhoton_MICE_{n}.png")[middle] for n in (1, 2, 3, 4)]
    truth = np.stack([read_image(folder, "TwoPhoton_MICE_gt.png")[middle]] * 4)
    flat, deep = (_psnr(truth, nl.denoise(np.float32(frames), axes=a)) for a in (None, (0, 1, 2)))
    row(
        "four two-photon captures",
        f"{flat:.2f}",
        f"{deep:.2f}",
        verdict("stack", deep >= 35.7, 35.7),
    )
    light = read_file(*present(folder, "microscopy/*golgi_bfa_sum_projection.tif"))
    light *= 20 / light.max()
    counts = np.random.default_rng(0).poisson(light).astype("float32")
    flat, deep = (
        nl.psnr(light, nl.denoise(counts, axes=a), value_range=(0, 20)) for a in (None, (0, 1, 2))
    )
    floor = verdict("time-lapse", deep >= flat + 0.5, f"{flat + 0.5:.2f}")
    row("Golgi time-lapse, 20 photons", f"{flat:.2f}", f"{deep:.2f}", floor)


def volume() -> None:
    import bm4d

    rng = np.random.default_rng(0)
    clean = ndimage.gaussian_filter(rng.normal(0, 1, (64, 512, 512)).astype("float32"), (3, 2, 2))
    noisy = rng.normal(1000 + 200 * clean / clean.std(), 100).astype("uint16")
    nl.denoise(noisy[:8, :128, :128], axes=(0, 1, 2))
    ours = once(partial(nl.denoise, noisy, axes=(0, 1, 2)))[0]
    # The difference of two crops leaves out what a call costs whatever its size.
    small, large = (once(partial(bm4d.bm4d, noisy[:32, :n, :64] * 1.0, 100))[0] for n in (32, 96))
    theirs = (large - small) * noisy.size / (32 * 64 * 64)
    heading(
        "`denoise` in 3-D, 64×512×512 uint16", "ours, s", "`bm4d`, s, from crops", "ratio", "floor"
    )
    row(
        f"{ours:.0f}",
        f"{theirs:.0f}",
        rounded(theirs / ours),
        verdict("bm4d", theirs >= 30 * ours, 30),
    )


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
        speed = verdict("inpainting speed", density < 0.9 or ratio >= 10, rounded(ratio))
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
        for side, limit in ((512, 2), (2048, 6)):
            call = partial(nl.denoise, add(photograph("uint16", side)))
            seconds = min(once(call)[0] for _ in range(2))
            cells += [f"{seconds:.1f}", verdict(f"denoise {label} {side}", seconds <= limit, limit)]
        row(label, *cells)
