"""Periodic noise in a sample of crops."""

from __future__ import annotations

import numpy as np

from .._kernels import Array
from .._kernels.portable import Tone, find_tone

# These are empirical.
#: A pattern is one only if its crops agree on it to within this many cycles across a crop.
_TONE_CYCLES = 0.3
_LEAST_TONE_SIDE, _TONE_SIDE = 16, 170


def common_tone(sample: Array, is_rounded: bool) -> Tone | None:
    """A pattern that most crops show at one frequency, which a texture seldom does."""
    planes = sample.mean(axis=1, dtype=float)
    for plane in planes:  # Rows of NaN must not make a pattern of their own.
        is_known = np.isfinite(plane)
        plane[~is_known] = plane[is_known].mean() if is_known.any() else 0
    if len(planes) > 4:
        planes = planes[::2]
    planes = planes[..., :_TONE_SIDE, :_TONE_SIDE]
    with np.errstate(all="ignore"):
        tones = [
            tone
            for plane in planes
            if min(plane.shape) > _LEAST_TONE_SIDE and (tone := find_tone(plane))
        ]
    if len(tones) <= len(planes) / 2:
        return None
    rates = abs(np.array([tone.frequency for tone in tones]))
    if (np.ptp(rates, axis=0) * planes.shape[1:] > _TONE_CYCLES).any():
        return None
    typical = sorted(tones, key=lambda tone: tone.amplitude)[len(tones) // 2]
    # Rounding a ramp to integers leaves a sawtooth of up to half a level.
    return None if is_rounded and typical.amplitude < 0.5 else typical
