"""How well some shifts explain a series, judged place by place and without any correlation.

Each frame is taken for a scene that moves, and a pattern that stays with the camera. What that
leaves over shows whether the shifts are right.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy import fft

from .._kernels import Array
from .correlation import Band
from .drift_pictures import blurred, evening

_ROUNDS, _PATCHES = 12, 5
#: The pattern counts where its power is so many times what the noise of a mean would give.
_PATTERN_EVIDENCE = 3
#: Spots on less than this share of the picture are no drift, if so many times as much stays.
_SPOTS, _MORE_STILL = 0.02, 5
#: A patch moves if a shift explains this share of its residual, and is of so many pixels.
_EXPLAINED, _MOVING = 0.2, 0.6
#: It takes so many such patches, and their courses must have this mean cosine.
_FEWEST_MOVING, _TOGETHER = 4, 0.5
#: The slopes along fibres have less than this share of the power of those across them.
_ONE_SIDED = 0.07


def _dots(first: Array, second: Array) -> Array:
    """Return them for each frame, in a shape that broadcasts to the frames."""
    return (first * second).sum(axis=tuple(range(1, first.ndim)), keepdims=True)


def still_part(pictures: Array) -> Array:
    """Return the mean picture where the frames change least, which is likely the camera's."""
    mean, changes = pictures.mean(axis=0), blurred(pictures.var(axis=0), 2)
    changes = np.maximum(changes - np.quantile(changes, 0.3), 0)
    shares = changes / (changes + blurred(mean**2, 2) + 1e-30)
    return mean * (1 - shares / (np.quantile(shares, 0.9) or 1)).clip(0, 1)


class Explanation:
    def __init__(self, band: Band, window: Array, pictures: Array, shifts: Array) -> None:
        self._band, self._window, self.shifts, count = band, window, shifts, len(pictures)
        self._axes = tuple(range(1, pictures.ndim))
        ones = np.ones_like(fft.rfftn(pictures[0]))
        self._turns = np.array([band.moved_back(ones, own) for own in shifts])
        windows = self._moved(np.broadcast_to(window, pictures.shape), self._turns)
        cover = (windows**2).sum(axis=0) + 0.02 * count
        self.pattern = np.zeros_like(pictures[0])
        gains, kept = np.ones((count, *[1] * window.ndim), "f4"), self.pattern
        for _ in range(_ROUNDS):
            own = pictures - self.pattern
            scene = (self._moved(own, self._turns) * windows * gains).sum(axis=0) / cover
            self._scenes = self._moved(scene[None], self._turns.conj()) * window
            gains = (_dots(own, self._scenes) / (_dots(self._scenes, self._scenes) + 1e-30)).clip(0)
            gains /= np.sqrt(np.mean(gains**2)) or 1
            self._scenes *= _dots(own, self._scenes) / (_dots(self._scenes, self._scenes) + 1e-30)
            left = pictures - self._scenes
            mean, noise = left.mean(axis=0), blurred(left.var(axis=0), 2) / max(count - 1, 1)
            kept = (1 - _PATTERN_EVIDENCE * noise / (blurred(mean**2, 1.5) + 1e-30)).clip(0, 1)
            self.pattern = mean * kept
        self._scene, self._left = scene, pictures - self._scenes - self.pattern
        self._kept, self._freedom = kept, np.maximum(count - 1 - kept, 0.5)

    def _moved(self, pictures: Array, turns: Array) -> Array:
        spectra = fft.rfftn(pictures, axes=self._axes)
        return fft.irfftn(spectra * turns, self._window.shape, self._axes)

    @cached_property
    def misfit(self) -> float:
        """The mean logarithm of what is left, so that all places count alike.

        A pattern can stand in for a part of the scene, the more so with few frames, so it has a
        cost.
        """
        power = blurred((self._left**2).sum(axis=0) / self._freedom, 1.5)
        logs = np.log(power + 1e-3 * power.mean() + 1e-30) + self._kept / len(self.shifts)
        return float(np.average(logs, weights=self._window**2 + 1e-9))

    @cached_property
    def scene_share(self) -> float:
        """The share of the picture in which most of its scene's power lies."""
        power = blurred(self._scene**2, 1.5).astype(float)
        return float(power.sum() ** 2 / ((power**2).sum() + 1e-300) / power.size)

    @property
    def moves_only_spots(self) -> bool:
        """Whether its scene is a spot or two, while far more of the picture stays in place."""
        still = (self._kept * self._window).mean()
        return bool(self.scene_share < min(_SPOTS, still / _MORE_STILL))

    def _in_patches(self, values: Array) -> Array:
        for axis in self._axes[-2:]:
            count = _PATCHES if self._axes[1:] else _PATCHES**2
            starts = np.unique(np.arange(count) * values.shape[axis] // count)
            values = np.add.reduceat(values, starts, axis)
        return (values.sum(axis=1) if values.ndim > 3 else values).reshape(len(values), -1)

    @cached_property
    def _flows(self) -> tuple[Array, Array, Array]:
        """The sums of residual times slope, of squared slopes and of squared residuals.

        They are (direction, frame, patch).
        """
        weights = np.array(
            [evening(a + b) ** 2 for a, b in zip(self._scenes, self._left, strict=True)]
        )
        slopes = [self._moved(self._scenes, own) for own in self._band.derivatives]
        # Along fibres a shift shows far less than across them, whichever way they lie.
        tensor = [[np.vdot(weights * a, b) for a in slopes] for b in slopes]
        slopes = [*np.tensordot(np.linalg.eigh(tensor)[1].T, slopes, 1)]
        along, steepness = (
            np.array(
                [
                    self._in_patches(weights * own * other)
                    for own, other in zip(slopes, others, strict=True)
                ]
            )
            for others in ([self._left] * len(slopes), slopes)
        )
        return -along, steepness + 1e-30, self._in_patches(weights * self._left**2) + 1e-30

    @property
    def is_one_sided(self) -> bool:
        """Whether a plane shows fibres that all lie one way, so that a shift along them hides."""
        totals = self._flows[1].sum(axis=(1, 2))
        return len(totals) == 2 and bool(totals.min() < _ONE_SIDED * totals.max())

    @property
    def errors(self) -> Array:
        """For each direction, the size of the shifts that are left, together with their doubt."""
        along, steepness, _ = self._flows
        left = along.sum(axis=2, keepdims=True) / steepness.sum(axis=2, keepdims=True)
        doubts = ((along - steepness * left) ** 2).sum(axis=2) / steepness.sum(axis=2) ** 2
        count = len(self.shifts)
        # Each frame has helped to make the scene, and so agrees with it too well.
        return np.sqrt((left[..., 0] ** 2 + doubts).mean(axis=1)) * count / max(count - 1, 1)

    @property
    def has_other_motion(self) -> bool:
        """Whether several patches move together in a way that the shifts do not have."""
        along, steepness, power = self._flows
        courses = (along / steepness).reshape(-1, along.shape[2]).T
        explained = (along**2 / steepness).sum(axis=0).sum(axis=0) / power.sum(axis=0)
        sizes = np.sqrt((courses**2).sum(axis=1) / along.shape[1])
        moving = courses[(explained > _EXPLAINED) & (sizes > _MOVING)]
        if len(moving) < _FEWEST_MOVING:
            return False
        units = moving / np.linalg.norm(moving, axis=1, keepdims=True)
        return bool(((units @ units.T > _TOGETHER).sum(axis=1) >= _FEWEST_MOVING).any())
