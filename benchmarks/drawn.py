"""Scenes and nuisances that are drawn at random, for series whose truth is known."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import ndimage
from skimage import data, transform

Random = np.random.Generator


class Case(NamedTuple):
    #: The scene and the nuisances, in words.
    name: str
    frames: np.ndarray
    truth: np.ndarray
    offset: float


def _log_uniform(rng: Random, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _spots(rng: Random, side: int, count: float, sigma: float) -> np.ndarray:
    points, number = np.zeros((side, side)), max(round(count), 1)
    points[*rng.integers(0, side, (2, number))] = rng.uniform(0.4, 1, number)
    return ndimage.gaussian_filter(points, sigma, mode="wrap") * 2 * np.pi * sigma**2


def _field(rng: Random, side: int, sigma: float) -> np.ndarray:
    smooth = ndimage.gaussian_filter(rng.normal(size=(side, side)), sigma, mode="wrap")
    return smooth / smooth.std()


@cache
def _photograph(name: str) -> np.ndarray:
    return transform.resize(getattr(data, name)(), (512, 512))


def _real(rng: Random, side: int) -> np.ndarray:
    picture = np.rot90(
        _photograph(rng.choice(["brick", "gravel", "moon", "coins"])), rng.integers(4)
    )
    return np.roll(picture / picture.max(), rng.integers(512, size=2), (0, 1))[:side, :side]


#: Each gives a square of light that reaches about 1.
SCENES: dict[str, Callable[[Random, int], np.ndarray]] = {
    "cells": lambda rng, n: (
        _spots(rng, n, n * n / rng.uniform(400, 1500), rng.uniform(2.5, 5))
        + _log_uniform(rng, 0.005, 0.3)
    ),
    "beads": lambda rng, n: _spots(rng, n, n * n / rng.uniform(200, 900), 1.3) + 0.03,
    "tissue": lambda rng, n: np.exp(0.6 * _field(rng, n, rng.uniform(1.5, 5))) / 3,
    "fibres": lambda rng, n: np.exp(-30 * _field(rng, n, rng.uniform(5, 9)) ** 2) + 0.1,
    "brightfield": lambda rng, n: 8 * (1 - 0.15 * _spots(rng, n, n * n / 500, rng.uniform(2, 4))),
    "photograph": _real,
}


def _vignette(rng: Random, side: int, corner: float) -> np.ndarray:
    """It has a mean of 1, and falls to about that share in the corners."""
    y, x = np.mgrid[:side, :side] / side - rng.uniform(0.38, 0.62, (2, 1, 1))
    light = corner ** (2 * (y * y * rng.uniform(0.8, 1.2) + x * x))
    return light / light.mean()


def _firing(rng: Random, frames: int, side: int) -> np.ndarray:
    """Return the light of a few cells that fire, for each frame."""
    times, light = np.arange(frames), np.zeros((frames, side, side))
    for _ in range(rng.integers(2, 7)):
        since = times - rng.integers(2, frames, (2, 1))
        course = ((since >= 0) * np.exp(-abs(since) / rng.uniform(2, 5))).sum(axis=0)
        light += np.multiply.outer(course, _spots(rng, side, 1, rng.uniform(2.5, 4.5)))
    return light


class _Camera:
    """Its nuisances stay in place. Each has the same chance."""

    def __init__(self, rng: Random, offered: str, chance: float) -> None:
        self.rng, self.offset = rng, float(rng.choice([0, 100, 100, 400]))
        self.has = {name for name in offered.split() if rng.random() < chance}

    def through_optics(self, light: np.ndarray) -> np.ndarray:
        rng, side = self.rng, light.shape[-1]
        if "vignette" in self.has:
            light = light * _vignette(rng, side, rng.uniform(0.3, 0.8))
        if "dust" in self.has:
            specks = _spots(rng, side, rng.integers(3, 12), rng.uniform(1.2, 3)).clip(0, 1)
            light = light * (1 - rng.uniform(0.2, 0.6) * specks)
        if "rim" in self.has:
            radii = np.hypot(*(np.mgrid[:side, :side] - side / 2)) / side
            light = light / (1 + np.exp((radii - rng.uniform(0.45, 0.58)) * side / 1.5))
        if "gains" in self.has:
            light = light * rng.normal(1, rng.uniform(0.01, 0.04), (side, side))
        return light

    def recorded(self, light: np.ndarray) -> np.ndarray:
        """The light is in photons."""
        rng, side, gain = self.rng, light.shape[-1], _log_uniform(self.rng, 0.5, 5)
        frames = gain * rng.poisson(light.clip(0)) + self.offset
        frames += rng.normal(0, gain * rng.uniform(0.5, 2), light.shape) * bool(self.offset)
        if "offsets" in self.has:
            frames += rng.normal(0, gain * rng.uniform(1, 3), (side, side)) * bool(self.offset)
        if "columns" in self.has:
            frames += rng.normal(0, 2 * gain, side) * bool(self.offset)
        if "hot" in self.has:
            frames += (rng.random((side, side)) < 0.002) * rng.uniform(0.5, 3) * frames.max()
        if "saturation" in self.has:
            frames = np.minimum(frames, np.quantile(frames[:3], rng.uniform(0.9, 0.99)).round())
        if "bar" in self.has:
            frames[:, -12:-8, -side // 3 : -8] = frames.max()
        if "margin" in self.has:
            frames[:, : rng.integers(4, side // 5)] = frames[..., -rng.integers(1, side // 6) :] = 0
        if "gaps" in self.has:
            frames[rng.random(frames.shape) < 0.002] = frames[:, 20:30, 40:55] = np.nan
            return frames.astype("float32")
        return frames.clip(0, 65535).round().astype("uint16")

    def named(self, scene: str) -> str:
        return " ".join([scene, *sorted(self.has)])

    def case(self, scene: str, light: np.ndarray, truth: np.ndarray) -> Case:
        return Case(
            self.named(scene), self.recorded(self.through_optics(light)), truth, self.offset
        )


def _moved(light: np.ndarray, path: np.ndarray, side: int) -> np.ndarray:
    start = (light.shape[-1] - side) // 2
    spectra = np.broadcast_to(np.fft.rfft2(light), (len(path), *np.fft.rfft2(light).shape[-2:]))
    moved = [
        ndimage.fourier_shift(*pair, light.shape[-1]) for pair in zip(spectra, path, strict=True)
    ]
    return np.fft.irfft2(moved, light.shape[-2:])[:, start : start + side, start : start + side]


def _path(rng: Random, frames: int) -> np.ndarray:
    times, reach = np.linspace(0, 1, frames)[:, None], rng.uniform(-14, 14, 2)
    walk = rng.normal(0, 0.5, (frames, 2))
    paths = [
        0 * walk,
        times * reach,
        times * reach + walk.cumsum(0),
        (times > 0.5) * reach,
        2 * walk,
    ]
    return (path := paths[rng.integers(len(paths))]) - path[0]


_FIXED = "vignette dust rim gains offsets columns hot saturation bar margin gaps"


def drifting(seed: int) -> Case:
    """The truth is each frame's shift."""
    rng = np.random.default_rng(seed)
    scene, frames, side = rng.choice([*SCENES]), rng.integers(12, 50), rng.choice([128, 160, 192])
    camera = _Camera(rng, f"{_FIXED} firing fading flicker", 0.18)
    light, path = SCENES[scene](rng, side + 64), _path(rng, frames)
    if "firing" in camera.has:
        light = light + _log_uniform(rng, 1, 20) * _firing(rng, frames, side + 64)
    light = _moved(light, path, side) * _log_uniform(rng, 10, 500)
    if "fading" in camera.has:
        light *= np.geomspace(1, rng.uniform(0.3, 0.7), frames)[:, None, None]
    if "flicker" in camera.has:
        light *= rng.normal(1, 0.05, (frames, 1, 1))
    return camera.case(scene, light, path)


def fading(seed: int) -> Case:
    """The truth is the share of its light that each frame has kept."""
    rng = np.random.default_rng(seed)
    scene, frames, side = rng.choice([*SCENES]), rng.integers(25, 100), rng.choice([96, 128])
    camera = _Camera(rng, f"{_FIXED} firing pulse drift blank", 0.18)
    times, end, quick = np.linspace(0, 1, frames), rng.uniform(0.25, 0.8), rng.uniform(0.1, 0.35)
    kept = [
        times**0,
        end**times,
        quick * np.exp(-times * rng.uniform(5, 12)) + (1 - quick) * end**times,
        quick * np.exp(-times * 10) + (1 - quick) * (1 - (1 - end) * times),
    ][rng.integers(4)]
    light = SCENES[scene](rng, side + 32)
    if "firing" in camera.has:
        light = light + _log_uniform(rng, 1, 10) * _firing(rng, frames, side + 32)
    path = times[:, None] * rng.uniform(-5, 5, 2) * ("drift" in camera.has)
    course = kept.copy()
    if "pulse" in camera.has:
        since = np.arange(frames) - rng.choice([3, 5, frames // 2])
        course *= 1 + rng.uniform(0.3, 1.5) * (since >= 0) * np.exp(-abs(since) / rng.uniform(2, 6))
    if "blank" in camera.has:
        course[rng.integers(3, frames)] = 0
    light = _moved(light, path, side) * course[:, None, None] * _log_uniform(rng, 20, 1000)
    return camera.case(scene, light, kept)


def shaded(seed: int) -> Case:
    """The truth is the shading. A movie has too few different fields, and so should warn."""
    rng = np.random.default_rng(seed)
    scene, count, side = rng.choice([*SCENES]), rng.integers(40, 120), rng.choice([96, 128])
    camera = _Camera(rng, "dust gains offsets columns hot saturation bar margin gaps empty", 0.18)
    flat, style = _vignette(rng, side, rng.uniform(0.35, 0.9)), rng.integers(2**31)
    if rng.random() < 0.06:
        path = np.linspace(0, 1, count)[:, None] * rng.uniform(-25, 25, 2)
        light, scene = _moved(SCENES[scene](rng, side + 64), path, side), f"{scene} movie"
    else:
        slides = [SCENES[scene](np.random.default_rng([style, n]), 448) for n in range(5)]
        corners = rng.integers(448 - side, size=(count, 2))
        light = np.array(
            [np.rot90(slides[n % 5][y:, x:][:side, :side], n) for n, (y, x) in enumerate(corners)]
        )
        light *= rng.uniform(0.7, 1.3, (count, 1, 1))
    if "empty" in camera.has:
        light[rng.random(count) < 0.3] = light.min()
    return camera.case(scene, light * flat * _log_uniform(rng, 30, 1000), flat)


def scanned_both_ways(seed: int) -> Case:
    """The truth is the shift of the odd rows."""
    rng = np.random.default_rng(seed)
    scene, frames, side = rng.choice([*SCENES]), rng.integers(1, 12), rng.choice([128, 192])
    camera = _Camera(rng, "vignette rim columns hot saturation bar margin gaps fading", 0.18)
    shift = rng.uniform(-5, 5) * (rng.random() < 0.85)
    # The shift comes from the scanner's timing, so it moves the optics' own marks too.
    seen = camera.through_optics(SCENES[scene](rng, side + 32))
    even, odd = _moved(seen, np.array([[0, 0], [0, shift]]), side)
    light = np.where(np.arange(side)[:, None] % 2, odd, even) * _log_uniform(rng, 15, 500)
    levels = np.geomspace(1, 0.5 if "fading" in camera.has else 1, frames)
    frames = camera.recorded(np.multiply.outer(levels, light))
    return Case(camera.named(scene), frames, np.array(shift), camera.offset)
