"""Print on a dark or colored ground, such as a band behind a heading."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from .._engine import averaged, dilated, eroded
from .._kernels import Array
from .levels import black_and_scale, repeated

#: The grounds are looked for on about so many pixels along the page.
_PIXELS = 900
#: A ground has at most this share of the paper's light, and is so many strokes wide.
_LIGHTEST_GROUND, _WIDTH = 0.72, 4
#: At least the first share of it has its usual color, to within the second share of the paper's.
_PLAIN, _WITHIN = 0.45, 0.09
#: Print covers at least the first share of it, and differs by the second share of the paper's.
_PRINTED, _CONTRAST = 0.015, 0.22
#: Dark print on a ground with less than this share of the light would be taken for a part of it.
_NEARLY_SOLID = 0.5
#: A ground has room for letters if it covers so many squares as wide as a stroke.
_LEAST_AREA = 200


def with_plain_panels(grey: Array, colors: Array, stroke: float) -> Array:
    """Return the grey page in which each panel has only two tones, if it would lose its print.

    Under dark print, the ground becomes paper. Under light print, it becomes black.
    """
    step = max(max(grey.shape) // _PIXELS, 1)
    small, radius = np.ascontiguousarray(grey[::step, ::step]), max(stroke / step, 1)
    paper = float(np.percentile(small[::3, ::3], 99))
    is_dark = small < _LIGHTEST_GROUND * paper
    is_wide = eroded(is_dark, _WIDTH * radius / 2)
    if not is_wide.any():
        return grey
    # A gap that is as narrow as a stroke may be a letter, but dense print is no ground.
    is_ground = is_dark & dilated(averaged(is_dark * np.uint8(255), 2 * radius) > 190, 2 * radius)
    areas, (black, scale), result = ndimage.label(is_ground)[0], black_and_scale(colors), grey
    boxes = ndimage.find_objects(areas)
    for number in np.flatnonzero(np.bincount(areas[is_wide])[1:] > radius**2) + 1:
        box = tuple(slice(max(own.start - 1, 0), own.stop + 1) for own in boxes[number - 1])
        is_inside = ndimage.binary_fill_holes(areas[box] == number)
        is_core = eroded(is_inside, 2)
        if np.count_nonzero(is_core) < _LEAST_AREA * radius**2:
            continue
        place = tuple(slice(own.start * step, own.stop * step) for own in box)
        some = (colors[place][::step, ::step][is_core] - np.float32(black)) * np.float32(scale)
        ground = np.median(some[:: len(some) // 2**14 + 1], axis=0)
        differences = (some - ground) / paper
        if np.mean(abs(differences).max(axis=1) < _WITHIN) < _PLAIN:
            continue
        lighter, darker = differences.max(axis=1), -differences[:, ground.argmax()]
        has_light, has_dark = (float(np.mean(own > _CONTRAST)) for own in (lighter, darker))
        is_solid = np.median(small[box][is_core]) < _NEARLY_SOLID * paper
        if has_dark > max(_PRINTED, has_light) and is_solid:
            color = int(ground.argmax())
            low, high = 0.0, ground[color]
        elif has_light > max(_PRINTED, 3 * has_dark):
            letters = np.median(some[lighter > _CONTRAST], axis=0)
            color = int((letters - ground).argmax())
            low, high = ground[color], np.percentile(some[lighter > _CONTRAST, color], 70)
        else:
            continue
        light = (colors[place][..., color] - np.float32(black)) * np.float32(scale)
        shades = ((light - low) / (high - low)).clip(0, 1) * paper
        is_panel = repeated(dilated(is_inside, 1), step, light.shape[1])(slice(0, len(light)))
        result = grey.copy() if result is grey else result
        # Only the panel itself may become darker, and not the paper or the print beside it.
        is_own = repeated(is_inside, step, light.shape[1])(slice(0, len(light)))
        shades = np.where(is_own, shades, np.maximum(shades, grey[place]))
        np.copyto(result[place], shades, "unsafe", where=is_panel)
    return result
