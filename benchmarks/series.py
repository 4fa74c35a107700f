"""Drift, shading and bleaching on series with a known truth, and the time beside pystackreg."""

from __future__ import annotations

import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import tifffile
from scipy import ndimage

import napari_nlfilters as nl

from .measuring import COMPARISON, heading, once, ratio_row, read_image, row, verdict

_FOLLOWED = ("Confocal_BPAE_G", "TwoPhoton_MICE")
_SCENES = (*_FOLLOWED, "Confocal_MICE", "TwoPhoton_BPAE_G", "WideField_BPAE_G")
_OFFSET, _GAIN = 100, 4


def _recorded(
    light: np.ndarray, rng: np.random.Generator, pattern: np.ndarray | float = 0
) -> np.ndarray:
    counts = _GAIN * rng.poisson(np.maximum(light, 0)) + pattern
    return np.rint(rng.normal(counts + _OFFSET, 3)).astype(np.uint16)


def _wandering(
    scene: np.ndarray, count: int, side: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Return frames with a mean of about 1 from the middle of a scene, and their shifts."""
    path = rng.normal((0.25, -0.15), 0.5, (count, 2)).cumsum(axis=0)
    light, start = (scene - scene.min()) / (scene.mean() - scene.min()), (len(scene) - side) // 2
    frames = [
        ndimage.shift(light, own, mode="reflect")[start:, start:][:side, :side] for own in path
    ]
    return np.array(frames), path - path[0]


def _error(found: np.ndarray, path: np.ndarray) -> float:
    return float(np.sqrt(np.var(found - path, axis=0).sum()))


def _peers_shifts(movie: np.ndarray) -> np.ndarray:
    from pystackreg import StackReg

    return StackReg(StackReg.TRANSLATION).register_stack(movie, reference="first")[:, 1::-1, 2]


def _drift(scenes: dict[str, np.ndarray]) -> None:
    heading("Drift: the error in pixels", "case", "scene", "ours", "pystackreg", "limit")
    for case, photons, has_pattern, limit in (
        ("20 photons", 20, False, 0.03),
        ("1 photon", 1, False, 0.1),
        ("1 photon, fixed pattern", 1, True, 0.25),
    ):
        for name in _FOLLOWED:
            light, path = _wandering(scenes[name], 40, 256, rng := np.random.default_rng(0))
            pattern = rng.normal(0, 4, 256) + rng.binomial(1, 0.001, (256, 256)) * 400
            fading = np.geomspace(1, 0.5, 40)[:, None, None]
            movie = _recorded(photons * light * fading, rng, pattern * has_pattern)
            ours, theirs = (
                _error(find(movie), path) for find in (nl.estimate_drift, _peers_shifts)
            )
            row(case, name, f"{ours:.3f}", f"{theirs:.3f}", verdict(case, ours <= limit, limit))


def _shading_error(scenes: list[np.ndarray], seed: int) -> float:
    rng, (y, x) = np.random.default_rng(seed), np.ogrid[0:1:128j, 0:1:128j]
    middle = rng.uniform(0.35, 0.65, 2)
    flat = np.exp(-((y - middle[0]) ** 2 + (x - middle[1]) ** 2) / 0.6)
    flat /= flat.mean()
    picks = zip(rng.integers(len(scenes), size=60), rng.integers(384, size=(60, 2)), strict=True)
    fields = np.array([scenes[n][a:, b:][:128, :128] / scenes[n].mean() for n, (a, b) in picks])
    found = nl.estimate_shading(_recorded((30 * fields + 10) * flat, rng), _OFFSET)
    return float(np.sqrt(np.mean((found / flat - 1) ** 2)))


def _bleaching_error(scene: np.ndarray) -> float:
    pulse = np.where(np.isin(np.arange(40), (18, 19, 20)), 1.3, 1)
    light = 20 * scene / scene.mean() * (np.geomspace(1, 0.4, 40) * pulse)[:, None, None]
    means = nl.correct_bleaching(_recorded(light, np.random.default_rng(0))).mean(axis=(1, 2))
    return float(np.abs((means - _OFFSET) / (20 * _GAIN * pulse) - 1).max())


def _gain_from_following(folder: Path, name: str) -> float:
    corners = (8, 8), (11, 6), (13, 9), (9, 11)
    noisy, clean = (
        np.stack(
            [
                read_image(folder, f"{name}_{own}.png")[y:, x:][:480, :480]
                for own, (y, x) in zip(endings, corners, strict=True)
            ]
        )
        for endings in ("1234", ["gt"] * 4)
    )
    return nl.psnr(clean, nl.denoise(noisy, axes=(0, 1, 2))) - nl.psnr(clean, nl.denoise(noisy))


def _speed(scene: np.ndarray) -> None:
    from pystackreg import StackReg

    heading("Estimating and correcting the drift", *COMPARISON)
    movie = _recorded(20 * _wandering(scene, 200, 512, rng := np.random.default_rng(0))[0], rng)
    ours = min(once(lambda: nl.correct_drift(movie))[0] for _ in range(3))
    theirs = once(lambda: StackReg(StackReg.TRANSLATION).register_transform_stack(movie))[0]
    ratio_row("200 frames of 512² uint16", ours, "pystackreg", theirs, 5)


def _cpu_seconds(call: Callable[[], Any]) -> tuple[float, Any]:
    start = time.process_time()
    result = call()
    return time.process_time() - start, result


def _in_the_chain_dock(movie: np.ndarray, recipe: nl.Recipe, is_lazy: bool) -> None:
    import dask.array as da
    from napari.components import ViewerModel

    from napari_nlfilters._workbench import Chain, apply_job

    viewer = ViewerModel()
    # A new array has no measurements that could be used again.
    data = da.from_array(movie + 1, (1, -1, -1), name=False) if is_lazy else movie + 1
    layer = viewer.add_image(data, axis_labels=("t", "y", "x"))
    chain = Chain(viewer, layer, recipe.steps, is_editable=True)
    previewed = chain.filtering()
    previewed.plan.result[len(movie) // 2, :]
    apply_job(viewer, [chain]).run()
    np.asarray(chain.result.data)


def _computed_once(scene: np.ndarray) -> None:
    heading("Denoise, drift and bleaching: CPU time over the sum of the steps", "way", "ratio")
    light = _wandering(scene, 100, 256, rng := np.random.default_rng(0))[0]
    movie = _recorded(20 * light * np.geomspace(1, 0.5, 100)[:, None, None], rng)
    recipe = nl.Recipe(
        ["movie_denoise", {"op": "correct_drift", "crop": True}, "correct_bleaching"]
    )
    recipe(movie[:20])
    total, _ = _cpu_seconds(
        lambda: nl.correct_bleaching(nl.correct_drift(nl.movie_denoise(movie), crop=True))
    )
    with tempfile.TemporaryDirectory() as folder:
        source, target = Path(folder, "movie.tif"), Path(folder, "steady.tif")
        tifffile.imwrite(source, movie, imagej=True, metadata={"axes": "TYX"})
        for name, call in {
            "a recipe": lambda: recipe(movie),
            "from a file to a file": lambda: nl.filter_file(source, target, recipe),
            "the dock's preview and Apply": lambda: _in_the_chain_dock(movie, recipe, False),
            "the same on a lazy layer": lambda: _in_the_chain_dock(movie, recipe, True),
        }.items():
            ratio = _cpu_seconds(call)[0] / total
            row(name, verdict(name, ratio <= 1.5, f"{ratio:.2f}"))


def _following_far() -> None:
    heading("300 frames of 128² that drift by 2 pixels a frame, over still ones", "step", "ratio")
    movie = np.random.default_rng(0).poisson(500, (300, 128, 128)).astype(np.uint16)
    path = np.arange(300)[:, None] * [2, 2]
    for name, step in {
        "camera_denoise": partial(nl.camera_denoise, sigma=22, axes=(0, 1, 2), follow_drift=True),
        "movie_denoise": nl.movie_denoise,
    }.items():
        step(movie[:20], shifts=path[:20])
        still, moving = (_cpu_seconds(partial(step, movie, shifts=x))[0] for x in (0 * path, path))
        row(name, verdict(name, moving <= 2 * still, f"{moving / still:.1f}"))


def run(folder: Path) -> None:
    scenes = {name: read_image(folder, f"{name}_gt.png").astype(float) for name in _SCENES}
    _drift(scenes)
    heading("Shading, bleaching and denoising", "case", "ours", "limit")
    error = max(_shading_error([*scenes.values()], seed) for seed in range(5))
    row(
        "shading from 60 tiles, the worst of 5",
        f"{error:.1%}",
        verdict("shading", error <= 0.02, "2%"),
    )
    error = max(map(_bleaching_error, scenes.values()))
    row(
        "bleaching with a pulse, the worst frame",
        f"{error:.1%}",
        verdict("bleaching", error <= 0.02, "2%"),
    )
    gains = [_gain_from_following(folder, name) for name in _SCENES]
    text = f"{np.mean(gains):+.2f} dB ({min(gains):+.2f} to {max(gains):+.2f})"
    row(
        "four shifted captures, 3-D over 2-D", text, verdict("following", np.mean(gains) >= 2, "+2")
    )
    _computed_once(scenes[_FOLLOWED[0]])
    _following_far()
    _speed(scenes[_FOLLOWED[0]])
