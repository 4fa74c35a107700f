"""How far the picture of each frame has moved: the shifts that explain the frames best."""

from __future__ import annotations

from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import fft

from .._engine import Pending, Remark, report_measuring, thread_count, warning
from .._kernels import Array
from .drift_check import Explanation, still_part
from .drift_pictures import Pictures
from .drift_tracking import KEPT_BYTES, filled, is_mostly_lost, tracked
from .frames import Frames, NothingMeasuredError

_SHORTEST_SIDE = 16
#: The check looks at so many frames, and at fewer if they have more than so many samples in all.
_CHECKED_FRAMES, _CHECKED_SAMPLES = 24, 2**21
#: Frames that lie further apart than this share of their side have too little in common for it.
_FAR = 0.25
#: In pixels: shifts that differ by more are other shifts, and a larger error gets a warning.
_OTHER, _LARGEST_ERROR = 0.4, 0.35
#: A pattern is taken out if it has this share of the pictures' power.
_NOTABLE_PATTERN = 0.004
#: With fewer frames it is hard to tell from the scene, and counts only if it has misled by a pixel.
_FEWEST_FOR_A_PATTERN = 8
#: With more than this share of the slopes, the pattern of single pixels may have been followed.
_MOST_PIXEL_PATTERN = 0.3
#: Misfits that differ by less are as good, and a step of so many widths of the band is a jump.
_CLOSE, _JUMP = 0.012, 4
#: No drift at all is a rival within this much more, as a pattern can pass for most of the scene.
_CLOSE_TO_STILL = 0.045
#: A scene on less than this share of the picture may be one cell that crawls.
_FEW_THINGS = 0.1
_NOTHING = "The frames show nothing that can be followed from one to the next."
_ADVICE = "Look at the result. You can measure in a wide region around things that only drift."


class Drift(NamedTuple):
    #: A row for each frame.
    shifts: Array
    warnings: list[Remark]


def _distance(first: Array, second: Array) -> float:
    return float(np.sqrt(np.var(first - second, axis=0).sum()))


def _differ(first: Array, second: Array) -> bool:
    return _distance(first, second) > _OTHER


class _Search:
    """Follows the frames, and has the result checked. The check may then find better shifts."""

    def __init__(self, frames: Frames) -> None:
        self.pictures = pictures = Pictures(frames)
        self._band, self._count = pictures.band, len(frames)
        self._picture = lru_cache(KEPT_BYTES // pictures.window.nbytes)(pictures.__getitem__)
        self.shifts = tracked(self._band, self._picture, self._count, pictures.anchor)
        #: The pictures that are checked, and the explanations of them.
        self._some: Array = None
        self._tried: list[Explanation] = []
        self.best: Explanation | None = None
        #: How far other shifts lie that explain the frames about as well.
        self.ambiguity, self.has_moving_spots = 0.0, False

    def _without(self, pattern: Array) -> Array:
        def picture(number: int) -> Array:
            return self._picture(number) - pattern

        return tracked(self._band, picture, self._count, self.pictures.anchor)

    def _checked_numbers(self) -> Array:
        """Return frames that were followed, and that lie near enough to the anchor."""
        reach = abs(self.shifts - self.shifts[self.pictures.anchor]) / self.pictures.shape
        numbers = np.flatnonzero(reach.max(axis=1) <= _FAR)
        count = int(np.clip(_CHECKED_SAMPLES // self.pictures.window.size, 8, _CHECKED_FRAMES))
        return numbers[np.unique(np.linspace(0, len(numbers) - 1, count).round().astype(int))]

    def _explained(self, shifts: Array) -> Explanation:
        report_measuring()
        return Explanation(self._band, self.pictures.window, self._some, shifts)

    def _jumps(self, found: Explanation) -> bool:
        return bool(abs(np.diff(found.shifts, axis=0)).max() > _JUMP * self._band.width)

    def _candidate(self, shifts: Array, best: Explanation) -> Explanation | None:
        """Return how these shifts explain the frames, unless they only follow a spot or two."""
        found = self._explained(shifts)
        if found.moves_only_spots and _differ(shifts, best.shifts) and not best.moves_only_spots:
            # Cells that fire in turn seem to jump, and are no reason for doubt.
            self.has_moving_spots |= not self._jumps(found) and found.misfit < best.misfit - _CLOSE
            return None
        self._tried.append(found)
        return found

    def _beside_still_part(self, best: Explanation) -> tuple[Explanation, Array | None]:
        """If the camera's pattern was followed, the frames without it show the drift.

        Return the best explanation, and for a new one also the pattern to take out.
        """
        still, count = still_part(self._some), len(self._some)
        other = tracked(self._band, (self._some - still).__getitem__, count, count // 2)
        if is_mostly_lost(other) or not _differ(filled(other), best.shifts):
            return best, None
        if (found := self._candidate(filled(other), best)) is None:
            return best, None
        pairs: list[tuple[Explanation, Array | None]] = [(best, None), (found, still)]
        # The pattern holds the first shifts back, and these go too far.
        is_near = _distance(found.shifts, best.shifts) < 2 * self._band.width
        if is_near and (between := self._candidate((found.shifts + best.shifts) / 2, best)):
            pairs.append((between, between.pattern))
        return min(pairs, key=lambda pair: pair[0].misfit)

    def _beside_spots(self, best: Explanation) -> None:
        """If one bright cell was followed, the rest of the picture shows the drift."""
        count, width = len(self._some), self._band.width
        rest = tracked(self._band, self._some.__getitem__, count, count // 2, is_quiet=True)
        if np.isnan(rest).any() or _distance(rest, best.shifts) < max(1, width / 2):
            return
        # What stays in place may be the camera's pattern, but nothing else moves the camera's way.
        is_moving = _distance(rest, 0 * rest) > max(1, width / 2)
        self.has_moving_spots |= is_moving or best.moves_only_spots
        if is_moving:
            shifts = tracked(self._band, self._picture, self._count, self.pictures.anchor, True)
            self.shifts = self.shifts if is_mostly_lost(shifts) else shifts

    def settle(self) -> None:
        """Take the shifts that explain the frames best."""
        if len(numbers := self._checked_numbers()) < 3:
            return
        self._some = np.array([*map(self._picture, numbers)])
        self._tried.append(self._explained(self.shifts[numbers]))
        (best, pattern), rounds = self._beside_still_part(first := self._tried[0]), 2
        if len(numbers) < _FEWEST_FOR_A_PATTERN and _distance(best.shifts, first.shifts) < 1:
            best, pattern, rounds = first, None, 0
        for _ in range(rounds):
            is_notable = (best.pattern**2).sum() >= _NOTABLE_PATTERN * (self._some[0] ** 2).sum()
            if pattern is None and not is_notable:
                break
            shifts = self._without(best.pattern if pattern is None else pattern)
            found = None
            if not is_mostly_lost(shifts):
                found = self._candidate(filled(shifts)[numbers], best)
            if found is None or (pattern is None and found.misfit > best.misfit):
                break
            self.shifts, best, pattern = shifts, found, None
        if pattern is not None:  # Better shifts were seen for some frames, but not found for all.
            best = self._tried[0]
        rivals = [own for own in self._tried if own.misfit < best.misfit + _CLOSE]
        none = np.zeros_like(self.shifts)
        if np.ptp(numbers) > self._count / 2 and _differ(best.shifts, none[numbers]):
            found = self._explained(none[numbers])
            is_firing = best.moves_only_spots and self._jumps(best)
            # A long path that was followed without any help is no matter of chance, though a still
            # scene and a pattern can explain one jump just as well.
            to_none, to_best = (_distance(first.shifts, own.shifts) for own in (found, best))
            is_plain = to_none > 2 + to_best
            if is_firing or (not is_plain and found.misfit < best.misfit - _CLOSE_TO_STILL):
                self.shifts, best, rivals = none, found, []
            elif found.misfit < best.misfit + _CLOSE_TO_STILL and not is_plain:
                rivals.append(found)
        if best.scene_share < _FEW_THINGS and not self.has_moving_spots and self.shifts.any():
            self._beside_spots(best)
        self.best = best
        self.ambiguity = max((_distance(own.shifts, best.shifts) for own in rivals), default=0)

    @property
    def error(self) -> float:
        """In the pixels of the frames."""
        if self.best is None:
            return 0
        error = max(np.hypot.reduce(self.best.errors), self.ambiguity / 2)
        return float(error * max(self.pictures.factors))

    @property
    def doubt(self) -> str:
        if self.has_moving_spots:
            return "A few spots move in another way than the rest of the picture."
        if self.best is not None and self.best.has_other_motion:
            return (
                "Parts of the picture move together in another way than the drift that was found."
            )
        if self.error > _LARGEST_ERROR:
            return f"The drift is uncertain by about {self.error:.1f} pixels."
        if self.best is not None and self.best.is_one_sided:
            return (
                "The picture hardly changes in one direction, so the drift along that is uncertain."
            )
        if self.pictures.pattern_share > _MOST_PIXEL_PATTERN:
            return (
                "The camera's own pattern is nearly as strong as the picture, and hides its drift."
            )
        return ""


def _along_one_axis(frames: Frames) -> Drift:
    """Follow the means of the rows or of the columns, which is all that a picture of bands has."""
    factors, count = [1] * len(frames.shape), len(frames)
    lines: list[list[Array]] = [[], []]
    for number in range(count if len(frames.shape) == 2 else 0):
        report_measuring()
        frame = frames.read(number, factors)
        for axis, own in enumerate(lines):
            own.append(np.nansum(frame, 1 - axis) / np.isfinite(frame).sum(1 - axis).clip(1))
    for axis, own in enumerate(lines if lines[0] else ()):
        image = Pending(np.array(own))
        layout = replace(
            frames.layout, shape=image.shape, axes=(1,), channel_axis=None, has_alpha=False
        )
        search = _Search(Frames(image, layout, 0))
        if np.isnan(search.shifts).any():
            continue
        search.settle()
        if search.error > 2 * _LARGEST_ERROR or search.pictures.pattern_share > _MOST_PIXEL_PATTERN:
            continue
        shifts = np.zeros((count, 2))
        shifts[:, axis] = (search.shifts - search.shifts[0])[:, 0].round(3) + 0.0
        text = f"The picture changes only along {'yx'[axis]}, so only that drift was measured."
        return Drift(shifts, [warning(f"{text} Give the shifts yourself if there is more.")])
    advice = " You can choose another channel." * (frames.layout.channels > 1)
    raise NothingMeasuredError(_NOTHING + advice)


def measure_drift(frames: Frames) -> Drift:
    frames = frames.cropped()
    if len(frames) < 2:
        raise NothingMeasuredError("Drift needs at least two frames.")
    if min(frames.shape[-2:]) < _SHORTEST_SIDE or min(frames.shape) < 4:
        raise NothingMeasuredError(f"Frames of the shape {frames.shape} are too small to follow.")
    with fft.set_workers(thread_count()):
        search = _Search(frames)
        if is_mostly_lost(search.shifts):
            return _along_one_axis(frames)
        search.settle()
    warnings = [warning(f"{doubt} {_ADVICE}")] if (doubt := search.doubt) else []
    if lost := np.flatnonzero(np.isnan(search.shifts[:, 0])).tolist():
        text = (
            "These frames match no others, and get the shifts of their neighbours. Look at "
            "them, or give the shifts yourself."
        )
        warnings.append(warning(text, lost, frames.axis))
    shifts = filled(search.shifts) * search.pictures.factors
    return Drift((shifts - shifts[0]).round(3) + 0.0, warnings)
