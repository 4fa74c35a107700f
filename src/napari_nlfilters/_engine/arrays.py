"""From the caller's kind of array to a pending image, and back."""

from __future__ import annotations

from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .blocks import is_cupy
from .pending import Pending, Progress, is_lazy, refuse_mask


class Sliceable(Protocol):
    """A CuPy, Dask, Zarr or xarray array, or another that is like them."""

    @property
    def shape(self) -> tuple[Any, ...]: ...
    @property
    def dtype(self) -> Any: ...


ImageLike: TypeAlias = ArrayLike | Sliceable


def _is_xarray(image: Any) -> bool:
    return hasattr(image, "dims") and hasattr(image, "coords") and hasattr(image, "variable")


def to_pending(image: Any, name: str = "image") -> Pending:
    """Check an image, without reading it."""
    if isinstance(image, Pending):
        return image
    axis_names: tuple[Any, ...] = ()
    if _is_xarray(image):
        image, axis_names = image.data, tuple(image.dims)
    if hasattr(image, "as_layer_data_tuple"):
        raise TypeError(f"{name} got a napari layer; pass layer.data, or use nl.layers.apply.")
    refuse_mask(image, name)
    refuse_mask(getattr(image, "_meta", None), name, "dask.array.ma")  # It stands for the chunks.
    given = type(image).__name__
    try:
        is_kept = is_lazy(image) or is_cupy(image) or isinstance(image, np.memmap)
        image = image if is_kept else np.asarray(image)
    except ValueError as error:
        raise ValueError(f"{name} got a {given} that is not rectangular; give an array.") from error
    dtype = np.dtype(image.dtype)
    if dtype.kind not in "biuf" or dtype.itemsize > 8:
        raise TypeError(
            f"{name} got a {given} of dtype {dtype}; give an array of bool, integers, or "
            "float16, float32 or float64."
        )
    if len(image.shape) == 0:
        raise ValueError(f"{name} got a single number; give an array with at least one axis.")
    if any(length != length for length in image.shape):
        raise ValueError(
            f"{name} has chunks of unknown size; call its compute_chunk_sizes() first."
        )
    return Pending(image, axis_names=axis_names)


def deliver(result: Pending, image: Any, progress: Progress | None = None) -> Any:
    """The result as the kind of array that `image` is."""
    if isinstance(image, Pending):
        return result
    if is_lazy(result.original):
        from .lazy import to_dask

        result.choice()  # A GPU that was asked for and is missing is an error now, not later.
        data = to_dask(result)
    else:
        data = result.compute(progress)
    return _like_xarray(image, data, result) if _is_xarray(image) else data


def _like_xarray(image: Any, data: Any, result: Pending) -> Any:
    """Return the data with the image's coordinates, as far as they still lie on it."""
    names, grid = result.axis_names, result.grid_on()
    steps, places = [axis.step for axis in grid], zip(names, grid, result.shape, strict=True)
    image = image.isel(
        {name: slice(x.cut, x.cut + n * x.step) for name, x, n in places if x.cut is not None}
    )
    gone = [name for name in image.dims if name not in names]
    blocks = {name: step for name, step in zip(names, steps, strict=True) if step > 1}
    if not gone and not blocks and data.ndim == image.ndim:
        return image.copy(deep=False, data=data)
    coords = {}
    for name, coord in image.coords.items():
        own = {axis: step for axis, step in blocks.items() if axis in coord.dims}
        if not set(gone) & set(coord.dims):
            coords[name] = _coarser(coord.variable, own) if own else coord.variable
    return type(image)(data, coords=coords, dims=names, name=image.name, attrs=image.attrs)


def _coarser(coordinate: Any, steps: dict[Any, int]) -> Any:
    """Return the middle of each block, or its first entry where the entries are not numbers."""
    if coordinate.dtype.kind in "iufmM":
        return coordinate.coarsen(steps, "mean", boundary="trim")
    ends = {name: coordinate.sizes[name] // step * step for name, step in steps.items()}
    return coordinate.isel({name: slice(0, ends[name], step) for name, step in steps.items()})
