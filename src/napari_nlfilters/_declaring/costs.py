"""Rough nanoseconds per sample on one core. They size tiles, so a factor of three is harmless."""

from __future__ import annotations

import math

from .._kernels import Window


def selection_cost(window: Window) -> float:
    return min(window.size / 8, 30 + math.sqrt(window.size) / 4)


def reduction_cost(window: Window) -> float:
    if window.is_box:
        return 1 if max(window.shape) <= 7 else 3
    return 2 + window.shape[0] * window.shape[1] / 6


def pass_cost(window: Window) -> float:
    """For a kernel that visits each sample of each window."""
    return 1 + window.size / 4


def sorting_cost(window: Window) -> float:
    return 1 + window.size * math.log2(window.size) ** 2 / 50


def bisection_cost(window: Window) -> float:
    return 4 + window.size
