"""Parts of an image, addressed by the image's own coordinates."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple, TypeAlias

from .._kernels import Array

Span: TypeAlias = tuple[int, int]
#: One span for each axis.
Box: TypeAlias = tuple[Span, ...]
#: Sorted, separate spans along one axis. A wrapped border makes there be more than one.
Spans: TypeAlias = tuple[Span, ...]
#: The spans of each axis; the region is their product.
Region: TypeAlias = tuple[Spans, ...]


def whole(shape: Iterable[int]) -> Region:
    return tuple(((0, length),) for length in shape)


def region_shape(region: Region) -> tuple[int, ...]:
    return tuple(sum(stop - start for start, stop in spans) for spans in region)


def merged(spans: Iterable[Span]) -> Spans:
    result: list[Span] = []
    for start, stop in sorted(spans):
        if result and start <= result[-1][1]:
            result[-1] = result[-1][0], max(stop, result[-1][1])
        else:
            result.append((start, stop))
    return tuple(result)


def with_spans(region: Region, axis: int, *spans: Span) -> Region:
    return (*region[:axis], spans, *region[axis + 1 :])


def boxes(region: Region) -> Iterator[Box]:
    return itertools.product(*region)


def shifted(part: Iterable[Span], box: Iterable[Span]) -> Box:
    """Return a part that is counted from a box's corner, as counted from the image's."""
    return tuple((a + start, b + start) for (a, b), (start, _) in zip(part, box, strict=True))


def overlap(first: Box, second: Box) -> Box | None:
    common = tuple((max(a, c), min(b, d)) for (a, b), (c, d) in zip(first, second, strict=True))
    return common if all(start < stop for start, stop in common) else None


def middle_span(length: int, side: int) -> Span:
    start = max(length - side, 0) // 2
    return start, min(start + side, length)


def slices(box: Iterable[Span]) -> tuple[slice, ...]:
    return tuple(slice(*span) for span in box)


def position(spans: Spans, index: Any) -> Any:
    """Where an image index, or an array of them, is stored along an axis that holds `spans`."""
    result = index - spans[0][0]
    for (_, stop), (start, _) in itertools.pairwise(spans):
        result = result - (index >= start) * (start - stop)
    return result


def index_in(region: Region, box: Iterable[Span]) -> tuple[slice, ...]:
    """Where a box is stored in an array that holds the region."""
    index = []
    for spans, (start, stop) in zip(region, box, strict=True):
        first = position(spans, start)
        index.append(slice(first, first + stop - start))
    return tuple(index)


class Block(NamedTuple):
    """The samples of a region, packed together."""

    data: Array
    region: Region

    def view(self, box: Iterable[Span]) -> Array:
        return self.data[index_in(self.region, box)]

    def fill_from(self, other: Block) -> None:
        for box in boxes(self.region):
            self.view(box)[...] = other.view(box)


def is_cupy(array: object) -> bool:
    return type(array).__module__.partition(".")[0] == "cupy"


def device_of(array: object) -> Any:
    """Return the GPU that holds an array, or the chunks of a lazy one. It is None for the host."""
    sample: Any = getattr(array, "_meta", array)
    return sample.device if is_cupy(sample) else None
