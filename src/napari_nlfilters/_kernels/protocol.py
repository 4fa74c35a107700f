"""What a backend provides. The packages `cpu` and `cuda` are both checked against it."""

from __future__ import annotations

from collections.abc import Sequence
from types import ModuleType
from typing import Protocol

from numpy.typing import DTypeLike

from .tile import Array, Plane, Tile, ValueBounds, Window
from .variation import Rates, State


class Kernels(Protocol):
    """Most kernels fill `out` with a result for each pixel of the tile's interior.

    Those of the CPU have the full descriptions. Any other array of samples is laid out like the
    tile's ``flat``. Ranks and counts are tables, by the number of samples that a window has.
    """

    @property
    def xp(self) -> ModuleType:
        """NumPy or CuPy."""

    @property
    def fft(self) -> ModuleType:
        """SciPy's module, or CuPy's copy of it."""

    @property
    def SHORTENS_MEANS(self) -> bool:
        """Whether a mean in the samples' own type may be summed with fewer digits than float64."""

    def scratch(self, size: int, dtype: DTypeLike, /) -> Array: ...

    # Kernels that pick a value.
    def select(self, tile: Tile, out: Array, window: Window, ranks: Array, /) -> None: ...
    def select_pair(
        self, tile: Tile, window: Window, lower: Array, upper: Array, /
    ) -> tuple[Array, Array]: ...
    def separate_medians(self, tile: Tile, out: Array, window: Window, /) -> None: ...
    def weighted_median(
        self, tile: Tile, out: Array, window: Window, weights: Array, /
    ) -> None: ...
    def adaptive_median(self, tile: Tile, out: Array, windows: Sequence[Window], /) -> None: ...
    def improved_median(
        self, tile: Tile, out: Array, window: Window, black: float, white: float, /
    ) -> None: ...
    def cheapest(self, tile: Tile, out: Array, window: Window, costs: Array, /) -> None: ...
    def majority(self, tile: Tile, out: Array, window: Window, /) -> None: ...
    def window_extreme(self, tile: Tile, out: Array, window: Window, greatest: bool, /) -> None: ...
    def touch(
        self, tile: Tile, out: Array, window: Window, drops: Array, greatest: bool, /
    ) -> None: ...

    # Sums, and means of some of a window's samples.
    def window_sum(self, tile: Tile, out: Array, window: Window, divisor: int = 1, /) -> None: ...
    def correlate(self, tile: Tile, out: Array, window: Window, weights: Array, /) -> None: ...
    def correlate_separable(
        self,
        tile: Tile,
        out: Array,
        window: Window,
        factors: Sequence[Array],
        is_quick: bool = False,
        /,
    ) -> None: ...
    def variance(self, tile: Tile, out: Array, window: Window, /) -> None: ...
    def squared_differences(self, tile: Tile, out: Array, window: Window, /) -> None: ...
    def clamped_mean(
        self,
        tile: Tile,
        out: Array,
        window: Window,
        bounds: tuple[Array, Array],
        dropped: tuple[Array, Array],
        /,
    ) -> None: ...
    def near_mean(
        self,
        tile: Tile,
        out: Array,
        window: Window,
        middles: tuple[Array, Array],
        tolerance: float,
        /,
    ) -> None: ...
    def k_nearest_mean(self, tile: Tile, out: Array, window: Window, counts: Array, /) -> None: ...
    def symmetric_nearest_mean(self, tile: Tile, out: Array, window: Window, /) -> None: ...
    def mean_weighted_by(
        self, tile: Tile, out: Array, window: Window, weights: Array, /
    ) -> None: ...
    def mean_where_flat(
        self, tile: Tile, out: Array, window: Window, elsewhere: Array, threshold: float, /
    ) -> None: ...
    def mean_or_weighted_median(
        self, tile: Tile, out: Array, window: Window, weights: Array, threshold: float, /
    ) -> None: ...

    # Smoothing that keeps edges.
    def bilateral(
        self, tile: Tile, out: Array, window: Window, nearness: Array, scale: float, /
    ) -> None: ...
    def wiener(self, tile: Tile, out: Array, window: Window, noise_variance: float, /) -> None: ...
    def non_local_means(
        self,
        tile: Tile,
        out: Array,
        search: Window,
        patch: Window,
        scale: float,
        allowance: float,
        /,
    ) -> None: ...
    def diffuse(
        self,
        tile: Tile,
        values: Array,
        iterations: int,
        scales: Sequence[float],
        rates: Sequence[float],
        quadratic: bool,
        /,
    ) -> None: ...
    def lessen_variation(self, plane: Plane, state: State, rates: Rates, /) -> None: ...
    def fit_lines(
        self,
        tile: Tile,
        sums: tuple[Array, ...],
        counts: Array | None,
        size: int,
        epsilon: float,
        /,
    ) -> tuple[Array, Array]: ...
    def evaluate_lines(
        self, guide: Tile, out: Array, sums: tuple[Array, Array], counts: Array | None, size: int, /
    ) -> None: ...
    def shrink_blocks(
        self,
        tile: Tile,
        out: Array,
        variances: Array,
        pilot: Array | None,
        scales: Array,
        costs: Array,
        /,
    ) -> None: ...

    # Kernels that look at one sample at a time.
    def divide_by_shading(
        self,
        tile: Tile,
        out: Array,
        dark: Array | float,
        field: Array,
        has_dark: bool,
        mean: float,
        /,
    ) -> None: ...
    def look_up(self, tile: Tile, out: Array, curve: Array, /) -> None: ...
    def uniform(self, tile: Tile, key: int, stream: int, /) -> Array: ...
    def poisson(self, tile: Tile, means: Array, key: int, /) -> None: ...
    def add_normal(
        self,
        tile: Tile,
        out: Array,
        key: int,
        mean: float,
        sigma: float,
        is_factor: bool,
        bounds: ValueBounds,
        /,
    ) -> None: ...
