"""Write docs/reference.md, and its before-and-after pictures, from the declared operations."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image
from skimage import data

import napari_nlfilters as nl
from napari_nlfilters._catalogue import operations
from napari_nlfilters._declaring.declaration import Operation
from napari_nlfilters._declaring.options import COMMON_HELP

DOCS = Path(__file__).parents[1] / "docs"
INTRODUCTION = """\
# Filter reference

<!-- Written by scripts/make_reference.py from the docstrings. -->

All operations follow the [conventions](conventions.md), which also explain `radius`, `value_range`
and the other options that they share.

In the formulas, W stands for the values in the window, w for one of them, n for their number, and c
for the pixel in the centre. Each picture shows the input on the left and the result on the right.
For a correction of a time-lapse, it shows the mean of the frames. An operation without a reference
is either plain arithmetic, or a method that was made for this package. A name in brackets refers to
the operation's reference, or to the [literature](literature.md#experiments-that-we-repeat).
"""
#: Arguments for the pictures, where the defaults would show too little.
ARGUMENTS: dict[str, dict[str, Any]] = {
    "rank_filter": {"rank": 2},
    "percentile": {"percent": 30},
    "sigma_filter": {"radius": 2},
    "symmetric_nearest_mean": {"radius": 2},
    "remove_outliers": {"threshold": 50},
    "diffusion_steps": {"at": 40},
    "homomorphic": {"low_gain": 0.2},
    "flatten_illumination": {"sigma": 15},
    "subtract_background": {"radius": 10, "light_background": True},
    "estimate_background": {"radius": 10, "light_background": True},
    "top_hat": {"which": "dark"},
    "adjust_gamma": {"gamma": 0.5},
    "adjust_brightness_contrast": {"contrast": 1.6},
    "add_poisson_noise": {"gain": 5},
    "unsharp_mask": {"sigma": 2},
    "bin_pixels": {"factor": 4},
    "crop": {"ranges": [(20, 100), (40, 120)]},
    "project": {"method": "mean"},
    "estimate_shading": {"dark": 0},
    "remove_specks": {"size": 2},
}
#: The light of a lamp that is brightest in the middle.
VIGNETTE = np.exp(-(np.hypot(*np.mgrid[-80:80, -80:80]) ** 2) / 9000)
SCRATCHES = np.eye(160, k=20, dtype=bool) | (abs(np.arange(160) - 60) < 2)
SECOND_IMAGES: dict[str, dict[str, Any]] = {
    "combine": {"other": 100 * VIGNETTE},
    "correct_flat_field": {"flat": VIGNETTE},
    "inpaint": {"mask": SCRATCHES},
}


def _tiles() -> np.ndarray:
    corners = np.random.default_rng(0).integers(0, 350, (40, 2))
    return np.stack([data.gravel()[y : y + 160, x : x + 160] for y, x in corners])


def _halftone(picture: np.ndarray) -> np.ndarray:
    y, x = np.indices((640, 640)) * 0.3
    is_paper = picture.repeat(4, 0).repeat(4, 1) > 127 + 64 * (np.cos(y + x) + np.cos(y - x))
    return nl.convert(nl.bin_pixels(nl.gaussian(255.0 * is_paper, 2), 4), "uint8")


def _input_for(operation: Operation) -> np.ndarray:
    name, clean = operation.name, data.camera()[70:230, 170:330]
    page = data.page()[20:180, 220:380]
    shaded = (page * np.linspace(0.25, 1, 160)).astype(np.uint8)
    special = {
        "clean_scan": lambda: nl.add_salt_and_pepper(page, 0.01, 0, seed=0),
        "homomorphic": lambda: shaded,
        "flatten_illumination": lambda: shaded,
        "subtract_background": lambda: shaded,
        "estimate_background": lambda: shaded,
        "binarize": lambda: shaded,
        "whiten_paper": lambda: nl.convert(page * np.linspace(0.6, 1, 160), "uint8"),
        "remove_borders": lambda: np.pad(page[:140, 15:], ((0, 20), (15, 0)), constant_values=20),
        "deskew": lambda: nl.deskew(data.page(), -5)[15:175, 110:270],
        "remove_specks": lambda: nl.add_salt_and_pepper(nl.binarize(page), 0.004, 0, seed=0),
        "descreen": lambda: _halftone(clean),
        "inpaint": lambda: np.where(SCRATCHES, 255, clean),
        "top_hat": lambda: shaded,
        "variance": lambda: clean,
        "crop": lambda: clean,
        "unsharp_mask": lambda: nl.gaussian(clean),
        "difference_of_gaussians": lambda: clean,
        "combine": lambda: nl.convert(0.6 * clean + 100 * VIGNETTE, "uint8"),
        "correct_flat_field": lambda: nl.convert(clean * VIGNETTE, "uint8"),
        "project": lambda: nl.add_gaussian_noise(np.stack([clean] * 16), 30, seed=0),
        "movie_denoise": lambda: nl.add_gaussian_noise(np.stack([clean * 1.0] * 40), 30, seed=0),
        "correct_drift": lambda: np.stack(
            [data.camera()[70 - n : 230 - n, 170 + n : 330 + n] for n in range(8)]
        ),
        "correct_bleaching": lambda: nl.convert(
            clean * 0.7 ** np.arange(8)[:, None, None], "uint8"
        ),
        "estimate_shading": lambda: nl.convert(VIGNETTE * _tiles(), "uint8"),
        "correct_line_shift": lambda: np.where(
            np.arange(160)[:, None] % 2, np.roll(clean, 4, 1), clean
        ),
        "majority": lambda: nl.add_gaussian_noise(clean, 20, seed=0) // 86 * 127,
        "opening": lambda: nl.add_salt_and_pepper(clean, 0.05, 1, seed=0),
        "closing": lambda: nl.add_salt_and_pepper(clean, 0.05, 0, seed=0),
        "remove_stripes": lambda: nl.convert(
            clean * np.random.default_rng(0).normal(1, 0.08, 160), "uint8"
        ),
        "minimum": lambda: nl.add_salt_and_pepper(clean, 0.05, 1, seed=0),
        "maximum": lambda: nl.add_salt_and_pepper(clean, 0.05, 0, seed=0),
        "contraharmonic_mean": lambda: nl.add_salt_and_pepper(clean, 0.1, 0, seed=0),
        "adaptive_median": lambda: nl.add_salt_and_pepper(clean, 0.5, seed=0),
        "improved_median": lambda: nl.add_salt_and_pepper(clean, 0.4, seed=0),
        "remove_impulses": lambda: nl.add_salt_and_pepper(clean, 0.8, seed=0),
        "fill_missing": lambda: np.where(
            np.random.default_rng(0).random(clean.shape) < 0.2, np.nan, clean
        ),
        "remove_periodic_noise": lambda: nl.add_periodic_noise(clean, 15, (0.07, 0.2), seed=0),
        "anscombe": lambda: nl.add_poisson_noise(clean / 10, 1, seed=0),
        "inverse_anscombe": lambda: nl.anscombe(clean / 10),
    }
    if name in special:
        return special[name]()
    if operation.family in ("Noise", "Tone"):
        return clean
    if operation.family in ("Rank filters", "Impulse removal"):
        return nl.add_impulse_noise(clean, 0.1, seed=0)
    noisy = nl.add_gaussian_noise(clean, 15, seed=0)
    mixed = re.search("trimmed|winsorized|hybrid", name)
    return nl.add_impulse_noise(noisy, 0.04, seed=0) if mixed else noisy


def _as_bytes(image: np.ndarray) -> np.ndarray:
    if image.dtype == np.uint8:
        return image
    darkest = min(float(np.nanmin(image)), 0)
    return nl.convert(image, "uint8", rescale=True, value_range=(darkest, float(np.nanmax(image))))


def draw(operation: Operation, path: Path) -> None:
    before = _input_for(operation)
    seed = {"seed": 0} if operation.takes("seed") else {}
    arguments = ARGUMENTS.get(operation.name, {}) | SECOND_IMAGES.get(operation.name, {})
    after = getattr(nl, operation.name)(before, **arguments, **seed)
    if operation.name == "movie_denoise":
        before, after = (nl.convert(own[0], "uint8") for own in (before, after))
    elif operation.needs_frames and not operation.reshapes:
        before, after = (nl.convert(own.mean(axis=0), "uint8") for own in (before, after))
    before = before[0] if before.ndim > 2 else before
    side = len(before) // after.shape[-1]
    after = after.repeat(side, -2).repeat(side, -1)
    gap = np.full((len(before), 4), 255, np.uint8)
    pair = np.hstack([_as_bytes(before), gap, _as_bytes(after.reshape(before.shape))])
    Image.fromarray(pair).save(path, optimize=True)


def _markdown(text: str) -> str:
    return " ".join(text.replace("``", "`").split())


def _entry(operation: Operation) -> list[str]:
    name, described = operation.name, operation.help
    own = [
        key if key in operation.required else f"{key}={p.default!r}"
        for key, p in operation.parameters.items()
    ]
    count = len(operation.positional)
    listed = ["image", *own[:count], "*", *own[count:], "..."]
    shown = ", ".join(f"{key}={value!r}" for key, value in ARGUMENTS.get(name, {}).items())
    parameters = [
        f"- `{key}`: {_markdown(text)}"
        for key, text in described.parameters.items()
        if text != COMMON_HELP.get(key) or key in ("center_weight", "clip")
    ]
    options = [
        f"`{key}`"
        for key in operation.options
        if key not in ("axes", "channel_axis", "backend", "progress")
    ]
    returns = described.sections.get("Returns", "").removeprefix("array")
    return [
        f"### `{name}`",
        f"`nl.{name}({', '.join(listed)})`",
        _markdown(f"{described.summary} {described.description}"),
        f"![{name}({shown}), before and after](images/reference/{name}.png)",
        "\n".join(parameters),
        _markdown(f"{described.sections.get('Notes', '')} {returns}"),
        f"It also takes the options {', '.join(options)}." if options else "",
        *(f"Reference: {text}" for text in described.references),
    ]


def page() -> str:
    families: dict[str, list[Operation]] = {}
    for operation in operations().values():
        families.setdefault(operation.family, []).append(operation)
    rows = [
        f"| {family} | {', '.join(f'[`{o.name}`](#{o.name})' for o in members)} |"
        for family, members in families.items()
    ]
    parts = [INTRODUCTION.strip(), "\n".join(["| family | operations |", "|---|---|", *rows])]
    for family, members in families.items():
        parts += [f"## {family}", *(part for operation in members for part in _entry(operation))]
    return "\n\n".join(filter(None, parts)) + "\n"


if __name__ == "__main__":
    (DOCS / "images" / "reference").mkdir(parents=True, exist_ok=True)
    for declared in operations().values():
        # Rounding differs between machines, so a picture that is there is not drawn again.
        if not (picture := DOCS / "images" / "reference" / f"{declared.name}.png").exists():
            draw(declared, picture)
    (DOCS / "reference.md").write_text(page(), encoding="utf-8")
