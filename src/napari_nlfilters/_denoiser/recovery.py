"""What a recipe does to faint things: it runs with and without probes, and the two are compared."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy import ndimage

from .. import _series
from .._engine import (
    Arguments,
    Box,
    Layout,
    Progress,
    Remark,
    box_on_grid,
    curvature,
    flat_areas,
    read_only,
    resolve_layout,
)
from .._kernels import Array, extremes
from .._recipes import ImageWithSpec, Plan, PlanOptions, plan, spatial_axes
from .grain import Grain
from .probes import Addition, Lattice, Probed, ProbeKind, cell_radius, lattice
from .sample import noisy_parts, planes_of
from .survey import Survey

if TYPE_CHECKING:
    import pandas as pd

#: A larger plane is probed in a few parts with half of this side.
_SIDE, _PARTS = 512, 4
#: New probes are placed until there are so many, or until so many rounds are done.
_ENOUGH_PROBES, _MOST_ROUNDS = 80, 6
#: The light is summed within so many of the result's own sigmas.
_APERTURE = 3
#: In pixels: the rings in which the probes are averaged, and the area that gives a probe's level.
_RING, _AROUND = 0.25, 7


class Recovered(NamedTuple):
    """The mean probe after the recipe, over the mean probe before it."""

    contrast: float
    peak: float
    total: float
    width: float
    early: float


def _plane_layout(source: ImageWithSpec) -> Layout:
    (image, spec), channels = source, source.channel_number
    axes = spatial_axes(spec.letters, [] if channels is None else [channels])[-2:]
    if len(axes) < 2:
        raise ValueError(f"{spec.title} has the shape {image.shape}; give planes with two axes.")
    is_colored = spec.channel_axis in ("auto", "rgb") and "C" not in spec.letters
    return resolve_layout(image.shape, sorted(axes), spec.channel_axis if is_colored else channels)


def _deviations(plane: Array, grain: Grain) -> Array:
    """Return the noise at each pixel. It is 0 where a probe would tell nothing."""
    if grain.deviation and not grain.is_local:
        variances = grain.variance.at(ndimage.uniform_filter(np.nan_to_num(plane), _AROUND))
    else:
        sizes = np.pad(np.nan_to_num(abs(curvature(plane))), 1, "edge")
        variances = np.pi / 2 * ndimage.uniform_filter(sizes, 2 * _AROUND + 1) ** 2
    is_counts = np.mean(plane == np.nanmin(plane, initial=np.inf)) > 0.5 and grain.variance.gain
    is_blank = (
        ndimage.minimum_filter(flat_areas(plane), 6 * _AROUND) if is_counts else flat_areas(plane)
    )
    return np.where(is_blank, 0, np.sqrt(np.maximum(variances, 0)))


class _Rings:
    """The sums of all probes, by the distance from their middles."""

    def __init__(self, radius: int) -> None:
        self.distances = np.arange(round(radius / _RING) + 1) * _RING
        #: The counts, and the sums before, after, and after in the frame before.
        self.sums = np.zeros((4, len(self.distances)))
        self.probes = 0

    def add(self, distances: Array, *cells: Array) -> None:
        rings = np.rint(np.nan_to_num(distances, nan=1e9) / _RING).astype(np.int64)
        counts = (rings < len(self.distances)) & np.isfinite(sum(cells))
        for row, values in zip(self.sums, (np.ones_like(distances), *cells), strict=False):
            row += np.bincount(rings[counts], values[counts], len(row))
        self.probes += len(distances)

    def _sigma(self, sums: Array, size: float) -> float:
        """Return that of the Gaussian which fits best."""
        sigmas = np.geomspace(size / 4, self.distances[-1], 800)
        shapes = np.exp(-0.5 * (self.distances / sigmas[:, None]) ** 2)
        fits = np.maximum(shapes @ sums, 0) ** 2 / (shapes**2 @ self.sums[0])
        return float(sigmas[fits.argmax()]) if fits.any() else np.nan

    def reach(self, size: float) -> float:
        return _APERTURE * float(np.fmax(self._sigma(self.sums[2], size), size))

    def recovered(self, contrast: float, size: float, has_early: bool) -> Recovered:
        _, before, after, early = self.sums
        inside = self.distances <= self.reach(size)
        return Recovered(
            contrast,
            float(after[0] / before[0]),
            float(after[inside].sum() / before[self.distances <= _APERTURE * size].sum()),
            self._sigma(after, size) / self._sigma(before, size),
            float(early[0] / before[0]) if has_early else np.nan,
        )


@dataclass(frozen=True, eq=False)
class Experiment:
    """A recipe on one image."""

    steps: Sequence[Arguments]
    source: ImageWithSpec
    options: PlanOptions
    kind: ProbeKind
    size: float
    #: The channel that is measured. By default these are all.
    channel: int | None = None
    #: The noise of each channel, if that is known already.
    grains: Sequence[Grain] | None = None
    most_rounds: int = _MOST_ROUNDS

    @cached_property
    def _layout(self) -> Layout:
        layout = _plane_layout(self.source)
        if (self.channel or 0) >= layout.channels:
            raise ValueError(
                f"channel got {self.channel}, but {self.source.spec.title} has {layout.channels} "
                "channel(s), which are counted from 0."
            )
        return layout

    @cached_property
    def _plan(self) -> Plan:
        found = plan(self.steps, self.source, self.options)
        if found.spec.kind != "intensity" or found.result.dtype == bool:
            raise ValueError(
                "The result is a mask or labels, in which a probe has no height. Leave out the "
                "steps from the threshold on."
            )
        if not {*self._layout.axes} <= {axis.source for axis in found.grid}:
            raise ValueError(
                "The recipe projects along y or x, where the probes lie; leave that out."
            )
        return found

    def warnings(self) -> list[Remark]:
        """Return those of the steps, since what they warn of shows in the figures."""
        return [remark for remark in self._plan.checked() if remark.is_warning]

    @cached_property
    def _frame_axis(self) -> int | None:
        if self.kind != "event":
            return None
        image = replace(self.source.image, axis_names=tuple(self.source.spec.letters))
        axis = _series.frame_axis(image, self._layout, None)
        if image.shape[axis] < 2:
            raise ValueError('An event needs two frames or more; give a movie, or probe="spot".')
        return axis

    @cached_property
    def _parts(self) -> list[Box]:
        image, layout = self.source.image, self._layout
        is_whole = np.isinf(self._plan.result.margins()).any()  # Each part would cost a plane.
        if is_whole or max(image.shape[axis] for axis in layout.axes) < 1.5 * _SIDE:
            return noisy_parts(image, layout, _SIDE, 1)
        return noisy_parts(image, layout, _SIDE // 2, _PARTS)

    @cached_property
    def _courses(self) -> dict[int, Array]:
        """A probe is round in a volume, and stays through all frames unless it is an event."""
        found = {}
        for axis, (own, (place, _)) in enumerate(
            zip(self.source.spec.axes, self._parts[0], strict=True)
        ):
            steps = np.arange(own.length) - place
            if axis == self._frame_axis:
                found[axis] = (steps == 0).astype(float)
            elif own.letter == "Z" and axis not in self._layout.axes:
                found[axis] = np.exp(-0.5 * (steps / self.size) ** 2)
        return found

    def _result_planes(self, found: Plan, box: Box) -> Array:
        """Return the result on the pixels of this box of the source, as (channel, y, x)."""
        grid, shape = found.grid, found.result.shape
        spans = zip(grid, box_on_grid(box, grid, shape), strict=True)
        own = [
            (stop - 1, stop) if x.source is None else (start, stop) for x, (start, stop) in spans
        ]
        part, kept = read_only(found.result, tuple(own)), []
        for axis, ((source, step, cut), (start, stop)) in enumerate(zip(grid, own, strict=True)):
            if source is not None:
                indices = (np.arange(*box[source]) - (cut or 0)) // step - start
                part = part.take(indices.clip(0, stop - start - 1), axis)
                kept.append(source)
        sides = [stop - start if axis in kept else 1 for axis, (start, stop) in enumerate(box)]
        return planes_of(part.reshape(sides), self._layout)

    def _results(self, found: Plan, box: Box) -> list[Array]:
        """Return it in the probes' plane, and for an event also in the frame before."""
        boxes, axis = [box], self._frame_axis
        if axis is not None and any(own[:2] == (axis, 1) for own in found.grid):
            boxes.append((*box[:axis], (box[axis][0] - 1, box[axis][0]), *box[axis + 1 :]))
        return [self._result_planes(found, own) for own in boxes]

    @cached_property
    def _unprobed(self) -> list[tuple[Array, Array, list[Array]]]:
        """For each part: its planes, their noise, and the result."""
        image, layout, grains = self.source.image, self._layout, self.grains
        if grains is None:
            channel_axis = "rgb" if layout.has_alpha else layout.channel_axis
            survey = Survey(image, layout.axes, channel_axis, lambda *_: None)
            grains = [channel.grain for channel in survey.channels]
        found = []
        for box in self._parts:
            planes = planes_of(read_only(image, box), layout)
            noise = np.array([*map(_deviations, planes, grains)])
            found.append((planes, noise, self._results(self._plan, box)))
        return found

    def _addition(self, box: Box, heights: Array, rng: np.random.Generator) -> Addition:
        layout, shape = self._layout, self.source.image.shape
        inner = [a for a in (layout.channel_axis, *layout.axes) if a is not None]
        heights = np.pad(heights, ((0, int(layout.has_alpha)), (0, 0), (0, 0)))
        heights = heights[0] if layout.channel_axis is None else heights
        heights = np.moveaxis(
            heights[(..., *[None] * (len(shape) - len(inner)))], range(len(inner)), inner
        )
        spans = tuple(span if axis in inner else (0, shape[axis]) for axis, span in enumerate(box))
        return Addition(spans, heights, rng.random(heights.shape))

    def _heights(self, probes: Lattice, planes: Array, noise: Array, contrast: float) -> Array:
        """Return (channel, probe). One that would saturate is left out, and has 0."""
        heights = contrast * noise[:, *probes.centres.T]
        brightest = (planes[:, *probes.cells] * (probes.shapes > 0.1)).max(axis=(2, 3))
        fits = ~(brightest + heights > extremes(self.source.image.dtype)[1])
        return np.where(fits & np.isfinite(planes[:, *probes.centres.T]), heights, 0)

    def _add_round(self, rings: _Rings, contrast: float, rng: np.random.Generator) -> None:
        image, radius, placed, additions = self.source.image, int(rings.distances[-1]), [], []
        for box, (planes, noise, _) in zip(self._parts, self._unprobed, strict=True):
            probes = lattice(self.kind, self.size, radius, planes.shape[1:], rng)
            heights, added = self._heights(probes, planes, noise, contrast), np.zeros_like(planes)
            added[:, *probes.cells] = heights[..., None, None] * probes.shapes
            placed.append((probes, heights))
            additions.append(self._addition(box, added, rng))
        probed = image.made_into(Probed((image,), additions, self._courses))
        options = replace(self.options, memory=None)  # It holds only what the image itself gave.
        found = plan(self._plan.resolved, self.source._replace(image=probed), options)
        for box, (probes, heights), (planes, _, results) in zip(
            self._parts, placed, self._unprobed, strict=True
        ):
            changes = [planes_of(read_only(probed, box), self._layout) - planes]
            changes += map(np.subtract, self._results(found, box), results)
            for channel in range(len(planes)) if self.channel is None else [self.channel]:
                counts = heights[channel] > 0
                units = heights[channel, counts, None, None]
                cells = (own[channel][probes.cells][counts] / units for own in changes)
                rings.add(probes.distances[counts], *cells)

    def _rings(self, contrast: float, radius: int, seed: int, tick: Callable[[], object]) -> _Rings:
        rings, rng = _Rings(radius), np.random.default_rng(seed)
        for _ in range(self.most_rounds):
            tick()
            with np.errstate(invalid="ignore"):
                self._add_round(rings, contrast, rng)
            if rings.probes >= _ENOUGH_PROBES:
                break
        if not rings.sums[1, 0] > 0:
            raise ValueError(
                f"{self.source.spec.title} has no place with noise, and with room below white, for "
                f"a probe at {contrast:g}× the noise. Give the raw image, or a lower contrast."
            )
        return rings

    def _radii(self) -> Iterator[int]:
        shape = [self._parts[0][axis][1] - self._parts[0][axis][0] for axis in self._layout.axes]
        if cell_radius(self.kind, self.size, shape) < _APERTURE * self.size + 1:
            raise ValueError(
                f"Planes of the shape {tuple(shape)} have no room for a probe of the size "
                f"{self.size:g}; give a smaller size."
            )
        yield from dict.fromkeys(cell_radius(self.kind, self.size, shape, n) for n in (1, 2, 4))

    def run(
        self, contrasts: Sequence[float], seed: int = 0, progress: Progress | None = None
    ) -> list[Recovered]:
        found: dict[float, _Rings] = {}

        def tick() -> None:
            if progress is not None:
                progress(len(found), len(contrasts))

        # The brightest probes show how far the recipe spreads them, and so how much room they need.
        for radius in self._radii():
            brightest = self._rings(max(contrasts), radius, seed, tick)
            if brightest.reach(self.size) <= radius * (0.4 if self.kind == "line" else 1):
                break
        found[max(contrasts)] = brightest
        for contrast in contrasts:
            if contrast not in found:
                found[contrast] = self._rings(contrast, radius, seed, tick)
        tick()
        has_early = len(self._unprobed[0][2]) > 1
        return [found[own].recovered(own, self.size, has_early) for own in contrasts]


def recovery_table(experiment: Experiment, rows: Sequence[Recovered]) -> pd.DataFrame:
    import pandas as pd

    table = pd.DataFrame(rows, dtype=float)
    table.attrs = {"probe": experiment.kind, "size": experiment.size, "steps": [*experiment.steps]}
    return table
