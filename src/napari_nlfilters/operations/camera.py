"""The denoiser whose parameters `suggest` measures."""

from collections.abc import Iterable, Sequence
from functools import partial
from typing import Annotated, Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from .._declaring import (
    ColorOptions,
    GreyLevel,
    GreyLevels,
    Input,
    Inspection,
    Measured,
    Number,
    Table,
    noise_times,
    operation,
)
from .._engine import Arguments, Pending, PerChannel, Remark, crops, warning
from .._kernels import Array, Window, float_for, portable as kernels
from .._kernels.portable import BAND_SIGMAS, OPPONENTS, CameraModel, NoiseShape
from ._camera_fit import misfits
from ._following import with_frames_aligned
from ._steps import SMOOTHING

# Rough nanoseconds for a sample of a plane.
_COST = 180
# A margin is up to 100 pixels and 7 planes wide, so a stack needs large tiles.
_STACK_TILE_SIDE = 512


def _curve(table: Array | None, unit: float) -> Array:
    if table is None:
        return np.array([[0.0, 1.0]])
    if table.shape[1] != 2 or (np.diff(table[:, 0]) <= 0).any() or (table[:, 1] < 0).any():
        raise ValueError(
            "curve needs rows of a grey level and a deviation of at least 0, with rising levels."
        )
    return np.column_stack([table[:, 0] / unit, table[:, 1] ** 2])


def _spectrum(table: Array | None) -> Array:
    if table is not None and (table <= 0).any():
        raise ValueError("spectrum holds a power that is not above 0; give positive numbers.")
    return np.ones((1, 1)) if table is None else table


def _blends(table: Array | None) -> Array:
    if table is None:
        return np.zeros((3, 3, 0))
    if len(table) not in (3, 9) or table.shape[1] > len(BAND_SIGMAS):
        raise ValueError(
            f"blend has the shape {table.shape}; give 3 or 9 rows of up to {len(BAND_SIGMAS)} "
            "weights."
        )
    return np.resize(table, (3, 3, table.shape[1]))


def _misfits(image: Input, models: Sequence[CameraModel], _: Inspection) -> Iterable[Remark]:
    parts = crops(image.pending, image.layout)
    if not parts:
        return []
    sample, is_joint = np.stack(parts), image.color == "joint"
    if is_joint:
        sample = np.einsum("ij,njyx->niyx", OPPONENTS, sample)
    return map(warning, misfits(models, sample, is_joint))


@operation(
    SMOOTHING,
    joint_color=True,
    depends_on_place="dither",
    only_with={"shifts": ("follow_drift", (True,))},
    noun="adaptive DCT denoising",
)
def camera_denoise(
    image: Input,
    sigma: Annotated[GreyLevels, GreyLevel(default=noise_times(1))] = None,
    *,
    curve: Annotated[ArrayLike | None, Table()] = None,
    local: bool = False,
    spectrum: Annotated[ArrayLike | None, Table()] = None,
    blend: Annotated[ArrayLike | None, Table()] = None,
    depth: Annotated[int, Number(2, 16, integer=True)] = 4,
    keep_flat: bool = False,
    keep_spots: bool = False,
    dither: bool = False,
    follow_drift: bool = False,
    shifts: Annotated[ArrayLike | None, Measured((), "drift")] = None,
    **options: Unpack[ColorOptions],
) -> Pending:
    """Remove noise that varies with brightness or place, and is correlated between pixels.

    Suggest measures all the parameters for you. After that, raise `sigma` to smooth more, or lower
    it to smooth less. With the default parameters, the filter assumes white noise that is the same
    everywhere.

    Parameters
    ----------
    sigma
        The typical standard deviation of the noise to remove. By default it is estimated. A channel
        whose sigma is 0 stays as it is.
    curve
        A table that says how the noise depends on the brightness. Each row has a grey level, and
        the noise at that level as a multiple of `sigma`. This table and the others may be given
        once for each channel.
    local
        Whether to measure the noise around each pixel. This is needed after a background has been
        subtracted.
    spectrum
        A table of the relative power of the noise at evenly spaced frequencies along y and x, from
        0 to the Nyquist frequency.
    blend
        A table of weights that correct the result, with one column for each band of detail from
        fine to coarse. Its three rows weigh what was removed, the result itself, and what larger
        blocks would change. With three axes, six more rows may follow: three for the mean of the
        planes, and three for their differences.
    depth
        The number of planes that are filtered together if there are three axes.
    keep_flat
        Whether areas of a single value, such as padding and saturation, stay as they are.
    keep_spots
        Whether to put back bright spots that stood out clearly from the noise.
    dither
        Whether each pixel is rounded with its own random threshold. This keeps the mean of faint
        regions.
    follow_drift
        Whether the frames are aligned by whole pixels while they are filtered with three axes. Each
        frame is moved back afterwards.
    shifts
        One row for each frame, as `estimate_drift` gives them. By default they are measured in the
        first channel that shows a drift.

    Notes
    -----
    The filter makes the two passes of `dct_denoise` on 8×8 blocks, and a third pass on 16×16
    blocks. Each cosine component has its own noise variance. The bands of `blend` lie between
    Gaussian blurs with a sigma of 0.7, 1.5, 3, 6, 12 and 24. Anything coarser than the last band is
    taken from the image unchanged. No result goes beyond the least or the greatest value within 14
    pixels, and the border is mirrored. With ``color="joint"``, the filter works on a brightness and
    two color differences, and the values for each channel refer to these. The grey levels of all
    three curves are then those of (R+G+B)/√3.

    References
    ----------
    .. [1] Yu, G. and Sapiro, G. (2011). DCT image denoising: a simple and effective image denoising
           algorithm. Image Processing On Line 1, 292-296. doi:10.5201/ipol.2011.ys-dct

    Examples
    --------
    >>> nl.camera_denoise(np.array([9, 11] * 4), 3)
    array([10, 10, 10, 10, 10, 10, 10, 10])
    """
    given, restore = image, None
    if follow_drift and len(image.layout.axes) == 3 and 0 not in image.layout.shape:
        image, restore = with_frames_aligned(image, shifts)
    layout: Any = image.layout
    is_filtered = layout.to_kernel([True] * len(layout.axes), False)
    order = tuple(sorted(range(3), key=is_filtered.__getitem__))
    length = layout.shape[min(layout.axes)]
    depth = max(min(depth, length), 1) if len(layout.axes) == 3 else 1

    def model(channel: int) -> CameraModel:
        own: Any = [
            value[channel] if isinstance(value, PerChannel) else value
            for value in (sigma, curve, spectrum, blend)
        ]
        unit = max(own[0], 1e-30)
        noise = NoiseShape(_curve(own[1], unit), _spectrum(own[2]), local, len(layout.axes) == 1)
        return CameraModel(
            unit if own[0] else 0, noise, _blends(own[3]), depth, length, keep_flat, keep_spots
        )

    models = PerChannel(map(model, range(max(layout.channels, 1))))
    if blend is not None and image.color != "intensity":  # Only a fitted step has a blend.
        given.check(partial(_misfits, given, models))
    radii = [depth - 1, *[max(model.margin for model in models)] * 2][-len(layout.axes) :]
    reach = Window.box(layout.radii([radii[sorted(layout.axes).index(a)] for a in layout.axes]))
    ending: Arguments = {"dither": dither}
    no_ending: Arguments = {"dither": False}
    shared: Arguments = {"makes_copies": True, "finite_only": True, "mode": "reflect"}
    own: Arguments = shared | {"reach": reach, "cost": _COST * min(depth, 2)}
    if depth > 1:
        own["tile_sides"] = min(2 * depth, 16), _STACK_TILE_SIDE, _STACK_TILE_SIDE
    parameters: Arguments = {"model": models, "order": order}
    steps = [image.step(kernels.camera_denoise, parameters | ending, **own)]
    if image.color == "joint":
        real: Arguments = {"dtype": float_for(image.dtype), "joint_color": True}
        into: Arguments = {"weights": PerChannel(OPPONENTS)}
        back: Arguments = {"weights": PerChannel(OPPONENTS.T)}
        steps = [
            image.step(kernels.mix_colors, into | no_ending, **shared, **real),
            image.step(kernels.camera_denoise, parameters | no_ending, **own, **real),
            image.step(kernels.mix_colors, back | ending, **shared, joint_color=True),
        ]
    return image.through(steps) if restore is None else restore(image.through(steps))
