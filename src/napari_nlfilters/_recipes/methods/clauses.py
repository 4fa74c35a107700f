"""What each operation did, as the main clause of a sentence. Its settings are added after it.

A clause says "was" or "were" before it names any file, as "then" is put after that word.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from ..planes import PLACES
from ..steps import FITTED_ON
from .axes import axis_letter
from .terms import AXIS_WORDS, COUNTED_FROM_1, Terms, along, counted
from .values import joined, with_and

_PLAIN = "{noun}{cite} was applied{along}"
#: For the operations whose clause does not depend on their arguments. All others get `_PLAIN`.
_FIXED = {
    "add_gaussian_noise": "Gaussian noise{cite} was added",
    "add_periodic_noise": "a sinusoidal pattern{cite} was added{along}",
    "add_poisson_noise": "Poisson noise was added",
    "add_salt_and_pepper": "salt-and-pepper noise{cite} was added",
    "add_speckle_noise": "multiplicative Gaussian noise was added",
    "add_uniform_noise": "uniform noise{cite} was added",
    "adjust_brightness_contrast": "brightness and contrast were adjusted linearly",
    "adjust_gamma": "a non-linear gamma adjustment{cite} was applied",
    "anscombe": "the variance of the noise was stabilised by {noun}{cite}",
    "descreen": "halftone screens were removed where they were detected",
    "difference_of_gaussians": "a difference-of-Gaussians filter{cite} was applied{along}",
    "equalize_histogram": "the histogram was equalised{along}{cite}",
    "fill_missing": "missing pixels were filled{along} with the median of their valid neighbours",
    "flatten_illumination": (
        "illumination was evened out{along} by dividing each image by a Gaussian-blurred copy of "
        "itself and restoring its mean"
    ),
    "gaussian": "images were smoothed{along} with {noun}{cite}",
    "inverse_anscombe": "the unbiased inverse of the Anscombe transform{cite} was applied",
    "non_local_means": "noise was reduced{along} by non-local means filtering{cite}",
    "remove_borders": "dark borders around the pages were removed",
    "remove_hot_pixels": "hot pixels were removed{along}",
    "remove_impulses": "salt-and-pepper noise was detected and filled in by interpolation{along}",
    "remove_periodic_noise": "periodic noise was removed by subtracting a fitted sinusoid{along}",
    "remove_specks": "specks of dirt were removed",
    "total_variation": "noise was reduced{along} by total-variation minimisation{cite}",
    "unsharp_mask": "images were sharpened{along} by {noun}{cite}",
    "wavelet_denoise": "noise was reduced{along} by wavelet shrinkage{cite}",
}
PROJECTIONS = {
    "max": "maximum-intensity",
    "min": "minimum-intensity",
    "mean": "average-intensity",
    "sum": "sum-intensity",
    "median": "median-intensity",
    "std": "standard-deviation",
}
_COMBINATIONS = {
    "add": "pixel values were increased by adding {}",
    "subtract": "pixel values were reduced by subtracting {}",
    "multiply": "images were multiplied by {}",
    "divide": "images were divided by {}",
    "minimum": "each pixel was replaced by the minimum of itself and {}",
    "maximum": "each pixel was replaced by the maximum of itself and {}",
    "mean": "images were averaged with {}",
    "difference": "each pixel was replaced by its absolute difference from {}",
}
_THRESHOLDS = {
    "otsu": "Otsu's method",
    "li": "Li's minimum cross-entropy method",
    "yen": "Yen's method",
    "isodata": "the ISODATA method",
}
_BANDS = {"lowpass": "low-pass", "highpass": "high-pass", "bandpass": "band-pass"}


def _levels(value: Any) -> str:
    return counted(value, "grey level")


def _dark(t: Terms) -> str:
    if t.is_image("dark"):
        return t.image("dark", "a dark image", "dark frames")
    return f"a camera offset of {_levels(t['dark'])}" if t["dark"] else ""


def _in_region(t: Terms) -> str:
    return f" within {t.image('region', 'a selected region')}" if t.is_image("region") else ""


def _correct_flat_field(t: Terms) -> str:
    dark = _dark(t)
    start = "uneven illumination was corrected by " + f"subtracting {dark} and " * bool(dark)
    if t.is_image("flat"):
        flat = t.image("flat", "a flat-field image", "flat-field frames")
        before = "dark-corrected in the same way and " * bool(dark)
        return f"{start}dividing by {flat}, which had been {before}normalised to a mean of 1"
    if t.is_image("shading"):
        return f"{start}dividing by {t.image('shading', 'a relative shading image')}"
    if dark:
        return f"the dark signal was removed by subtracting {dark}"
    return "images were left unchanged by a flat-field step without calibration images"


def _combine(t: Terms) -> str:
    other = t.image("other") if t.is_image("other") else f"a constant of {joined(t['other'], '')}"
    return _COMBINATIONS[t["how"]].format(other)


def _dct_filtering(t: Terms, kind: str) -> str:
    return f"noise was reduced{t.along} by {kind} discrete cosine transform filtering{t.cite}"


def _camera_denoise(t: Terms) -> str:
    t.skip("depth", "keep_flat", "keep_spots")
    if t.given["sigma"] == 0:
        t.skip(*t.given)
        t.references = []
        return "noise was left unfiltered"
    if any(t[name] is not None for name in t.operation.fitted):
        file = t.step.get(FITTED_ON)
        t.extras.append(f"a noise model fitted to {file}" if file else "a fitted noise model")
    t.extras += ["local estimates of the noise level"] * t["local"]
    if t["follow_drift"] and len(t.axes) == 3:
        t.extras.append("frames temporarily aligned for any drift")
    return _dct_filtering(t, "adaptive")


def _dct_denoise(t: Terms) -> str:
    t.skip(*["depth"] * (len(t.axes) < 3), *["correlation"] * (not np.any(t.given["correlation"])))
    return _dct_filtering(t, "two-pass" if t["wiener"] else "single-pass")


def _movie_denoise(t: Terms) -> str:
    source = "estimated from the series" if t["curve"] is None else "determined beforehand"
    t.extras.append(f"a noise model {source}")
    t.extras[:0] = ["drift compensation"] * t["follow_drift"]
    if (strength := t["strength"]) != 1:
        t.extras.append(f"the noise level scaled by {joined(strength, '')}")
    return (
        f"noise was reduced in each {t.frame} by a method based on weighted averaging of nearby "
        f"pixels with a similar time course{t.cite}"
    )


def _correct_drift(t: Terms) -> str:
    channel, drift = t["channel"], f"drift between {t.frame}s was"
    how = "whole-pixel translation" if t["whole_pixels"] else "subpixel translation"
    how += t.along + " with cubic interpolation" * (not t["whole_pixels"])
    if t["shifts"] is not None:
        t.skip("reference", "region")
        text = f"{drift} corrected by {how}, from shifts that had been determined beforehand"
    else:
        is_named = "channels" not in t.step and (channel or t.has_channels)
        where = f" in {t.channels.worded([channel])}" if is_named else ""
        where = f" in {t.image('reference')}" if t.is_image("reference") else where
        text = f"{drift} measured by cross-correlation{where}{_in_region(t)} and corrected by {how}"
    if t["crop"]:
        t.skip("mode")
        return f"{text}, and images were cropped to the area common to all {t.frame}s"
    return text


def _correct_bleaching(t: Terms) -> str:
    ratio = f"the ratio of its mean to that of the first {t.frame}"
    curve = ratio if t["method"] == "ratio" else "a fitted multi-exponential decay"
    if t["decay"] is not None:
        t.skip("region")
        curve = "a previously determined decay curve"
    elif region := _in_region(t):
        curve += f", as measured{region}"
    return (
        f"photobleaching was corrected by dividing each {t.frame}'s signal above background "
        f"by {curve}"
    )


def _estimate_shading(t: Terms) -> str:
    dark = _dark(t)
    t.skip("axis")
    if t["terms"] is not None:
        t.skip("region")
        return "a shading image was computed from previously fitted polynomial coefficients"
    return (
        f"a smooth shading image was estimated from the fields of view{_in_region(t)}"
        + f", after subtracting {dark}" * bool(dark)
    )


def _correct_line_shift(t: Terms) -> str:
    start = "the offset between odd and even lines of the bidirectional scan was"
    if (shift := t["shift"]) is None:
        return f"{start} measured by correlation{_in_region(t)} and corrected"
    t.skip("region")
    return f"{start} corrected by a shift of {t.length(shift, ['X'])}"


def _background(t: Terms) -> str:
    is_light, method = t["light_background"], t["method"]
    if method == "rolling_ball":
        t.skip("footprint")
        how = f"the rolling-ball method{t.cite} with a radius of {t.length(t['radius'])}"
    else:
        shape = f"a morphological {'closing' if is_light else 'opening'}"
        how = ("a running median" if method == "median" else shape) + t.along
    background = "the light background" if is_light else "the background"
    if t.operation.name == "estimate_background":
        return f"{background} was estimated by {how}"
    return f"{background} was subtracted after estimating it by {how}"


def _project(t: Terms) -> str:
    letter, kind = t.letter("axis"), PROJECTIONS[t["method"]]
    axis, noun = t["axis"], "frames" if letter == "T" else "planes"
    where = along([letter])
    if letter not in AXIS_WORDS and isinstance(axis, int):
        end = " from the last" * (axis < 0)
        where = f" along axis {abs(axis) + (axis >= 0)}{end}" if axis else " along the first axis"
    groups = f" for each group of {t['group']} {noun}" if t["group"] else ""
    return f"{kind} projections were computed{where}{groups}"


def _bin_pixels(t: Terms) -> str:
    block = t.length(np.broadcast_to(t["factor"], len(t.axes)).tolist())
    how = "summing" if t["method"] == "sum" else "averaging"
    return f"images were binned{t.along} by {how} blocks of {block}"


def _kept(letter: str, start: int | None, stop: int | None) -> str:
    """Return a Python slice in words, counted from 1."""

    def place(index: int) -> str:
        return (
            str(index + 1)
            if index >= 0
            else f"the last but {-index - 1}"
            if index < -1
            else "the last"
        )

    noun, first = PLACES[letter], place(start or 0)
    if start and start < 0 and stop is None:
        return f"the last {counted(-start, noun).removeprefix('1 ')}"
    if not start and stop and stop < 0:
        return f"all but the last {counted(-stop, noun).removeprefix('1 ')}"
    last = "the last" if stop is None else place(stop - 1)
    return f"{noun} {first}" if first == last else f"{noun}s {first} to {last}"


def _crop(t: Terms) -> str:
    ranges, axes = t["ranges"], t["axes"]
    if not ranges:
        return "images were left uncropped"
    is_lone = any(isinstance(end, int) for end in ranges)
    ranges = [ranges] if is_lone else [own or [None, None] for own in ranges]
    if axes is None:
        letters = [*(t.letters.replace("C", "").replace("S", "") or "YX")][-len(ranges) :]
    else:
        listed = axes if isinstance(axes, list) else [axes]
        letters = [axis_letter(axis, t.letters) for axis in listed]
    if len(letters) != len(ranges) or not PLACES.keys() >= {*letters}:
        return "images were cropped"
    # Channels come first, as they may be named where the rest is counted.
    pairs = sorted(zip(letters, ranges, strict=True), key=lambda pair: pair[0] != "C")
    kept = [
        t.channels.worded(numbers)
        if letter == "C" and (numbers := range(len(t.channels.names))[slice(*own)])
        else _kept(letter, *own)
        for letter, own in pairs
        if own[0] or own[1] is not None
    ]
    counting = COUNTED_FROM_1 * any(" to " in own or own[-1].isdigit() for own in kept)
    return (
        f"images were cropped to {with_and(kept)}{counting}"
        if kept
        else "images were left uncropped"
    )


def _threshold(t: Terms) -> str:
    start, is_given = "a binary mask of the bright pixels was made", t.given["value"] is not None
    method, is_per_channel = t["method"] or "otsu", t["per_channel"]
    if is_given and not (t.has_run and "method" in t.step):
        t.references = []
        return start
    t.references = t.operation.references_for(t.given | {"value": None})
    where = " for each channel" if is_per_channel else " for all channels together"
    t.skip(*["value"] * (not is_given))
    how = _THRESHOLDS.get(method, f"the {method} method")
    return f"{start} by {how}{t.cite}{where * (t.has_channels and not is_given)}"


def _convert(t: Terms) -> str:
    dtype = np.dtype(t["dtype"])
    kinds = {"f": "floating point", "u": "unsigned integers", "i": "signed integers"}
    kind = f"{8 * dtype.itemsize}-bit {kinds[dtype.kind]}" if dtype.kind in kinds else "binary"
    if t["rescale"]:
        return f"intensities were rescaled and converted to {kind}"
    return f"{'values were stored as' if dtype.kind in 'iu' else 'images were converted to'} {kind}"


def _binarize(t: Terms) -> str:
    t.skip(*["method"] * (t.given["method"] == "adaptive"))
    kept = ["detected pictures"] * (t["pictures"] == "keep")
    kept += [t.image("painted", "marked areas")] if t.is_image("painted") else []
    but = f" outside {with_and(kept)}" if kept else ""
    return f"pages were binarised{but} by local thresholding"


def _deskew(t: Terms) -> str:
    if (angle := t["angle"]) is None:
        return "each page was straightened by the measured angle of its lines of print"
    return f"pages were rotated {'anti' * (angle < 0)}clockwise by {joined(abs(angle), '')}°"


def _whiten_paper(t: Terms) -> str:
    aim = "to its typical tint" if t["keep_tint"] else "to white"
    return f"the colour of the paper was evened out {aim}"


def _frequency_filter(t: Terms) -> str:
    t.skip(*["order"] * (t["shape"] != "butterworth"))
    shape = "an ideal" if t["shape"] == "ideal" else f"a {t['shape'].title()}"
    if t.given["cutoff"] is None:
        t.given["cutoff"] = {"lowpass": 0.2, "highpass": 0.02}.get(t["kind"], [0.02, 0.2])
    return f"{shape} {_BANDS.get(t['kind'], 'band-stop')} filter{t.cite} was applied{t.along}"


def _remove_outliers(t: Terms) -> str:
    which = "bright and dark" if t["which"] == "both" else t["which"]
    return f"{which} outliers were replaced by the local median{t.along}"


def _add_impulse_noise(t: Terms) -> str:
    return f"{'additive' if t['kind'] == 'additive' else 'random-valued'} impulse noise was added"


def _diffusion_steps(t: Terms) -> str:
    counts = with_and([*map(str, np.atleast_1d(t["at"]))])
    return f"the results of {counts} iterations of {_diffusion(t, 'were stacked')}"


def _diffusion(t: Terms, verb: str = "was applied") -> str:
    t.skip(*["spacing"] * (np.unique(t.given["spacing"]).size == 1))
    return f"anisotropic diffusion{t.along}{t.cite} {verb}"


_CLAUSES: dict[str, Callable[[Terms], str]] = {
    "add_impulse_noise": _add_impulse_noise,
    "anisotropic_diffusion": _diffusion,
    "bin_pixels": _bin_pixels,
    "binarize": _binarize,
    "camera_denoise": _camera_denoise,
    "combine": _combine,
    "convert": _convert,
    "correct_bleaching": _correct_bleaching,
    "correct_drift": _correct_drift,
    "correct_flat_field": _correct_flat_field,
    "correct_line_shift": _correct_line_shift,
    "crop": _crop,
    "dct_denoise": _dct_denoise,
    "deskew": _deskew,
    "diffusion_steps": _diffusion_steps,
    "estimate_background": _background,
    "estimate_shading": _estimate_shading,
    "frequency_filter": _frequency_filter,
    "inpaint": lambda t: f"biharmonic inpainting was applied under {t.image('mask', 'a mask')}",
    "movie_denoise": _movie_denoise,
    "project": _project,
    "remove_outliers": _remove_outliers,
    "remove_stripes": lambda t: f"{t['direction']} stripes were removed",
    "subtract_background": _background,
    "threshold": _threshold,
    "top_hat": lambda t: f"a top-hat filter{t.cite} was applied{t.along} for {t['which']} objects",
    "whiten_paper": _whiten_paper,
}


def clause_of(terms: Terms) -> str:
    operation = terms.operation
    if operation.name in _CLAUSES:
        return _CLAUSES[operation.name](terms)
    template = _FIXED.get(operation.name, _PLAIN)
    return template.format(noun=operation.noun, cite=terms.cite, along=terms.along)
