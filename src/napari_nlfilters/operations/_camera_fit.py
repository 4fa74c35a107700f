"""Whether the noise that a `camera_denoise` step was fitted to is the noise that an image has."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from .._engine import curvature, flat_areas
from .._kernels import Array
from .._kernels.portable import CameraModel

#: A step does not fit if it expects this many times more noise than there is, or less.
_TOO_STRONG, _TOO_WEAK = 2.5, 4
#: In deviations. Larger values are edges, and count only as this much.
_MOST_DEVIATIONS = 4
_LEAST_SAMPLES = 500


def _measured_share(model: CameraModel) -> float:
    """Return the share of the model's variance that `curvature` sees."""
    table = model.noise.table(32)
    down, across = (
        (2 - 2 * np.cos(np.pi * (np.arange(n) + 0.5) / n)) ** 2 / 6 if n > 1 else np.ones(1)
        for n in table.shape
    )
    return float(np.mean(table * np.outer(down, across)))


def _noise_ratio(model: CameraModel, levels: Array) -> float:
    """Return the noise of (crop, y, x) over the model's, or 1 if they agree well enough."""
    planes = np.where(flat_areas(levels), np.nan, levels)
    found = np.stack([curvature(plane) for plane in planes])
    rows = slice(1, -1) if found.shape[1] < planes.shape[1] else slice(None)
    near = (levels[:, rows, :-2] + levels[:, rows, 1:-1] + levels[:, rows, 2:]) / 3
    variances = model.noise.at(near / model.unit) * _measured_share(model)
    with np.errstate(divide="ignore", invalid="ignore"):
        sizes = abs(found) / (model.unit * np.sqrt(variances))
    sizes = sizes[np.isfinite(sizes)]
    if sizes.size < _LEAST_SAMPLES:
        return 1.0
    # The first includes the picture, and so is never too low. The second ignores it.
    at_most = float(np.sqrt(np.mean(np.minimum(sizes, _MOST_DEVIATIONS) ** 2)))
    typical = float(np.median(sizes)) / 0.6745
    if at_most < 1 / _TOO_STRONG:
        return at_most
    return typical if typical > _TOO_WEAK else 1.0


def misfits(models: Sequence[CameraModel], sample: Array, is_joint: bool) -> Iterator[str]:
    """Yield a sentence for each channel of (crop, channel, y, x) that its model does not fit.

    For joint colors, the sample's first channel is the brightness, and only that is judged.
    """
    if sample.shape[-1] < 3:
        return
    for channel, model in enumerate(models[:1] if is_joint else models):
        if not model.unit or model.noise.is_local:
            continue
        ratio = _noise_ratio(model, sample[:, channel])
        if ratio == 1:
            continue
        is_one = is_joint or len(models) == 1
        where = "this image" if is_one else f"channel {channel + 1} of {len(models)}"
        amount = f"{1 / ratio:.0f} times more" if ratio < 1 else f"{ratio:.0f} times less"
        effect = "erase detail" if ratio < 1 else "leave most of the noise"
        yield (
            f"Camera denoise (sigma {model.unit:.4g}) expects about {amount} noise than {where} "
            f"has, so it will {effect}. Unless you have changed its strength, it is fitted to "
            "another channel or image; run Suggest on this one, or use --auto."
        )
