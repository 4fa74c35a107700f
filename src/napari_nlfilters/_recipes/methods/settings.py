"""The arguments that a step's own sentence has not told, as in "a radius of 2 pixels"."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ..._declaring import GreyLevel, Table, Weights
from ..steps import plain
from .terms import Terms
from .values import joined, with_and

#: They change a result very little, or only the recipe can hold them.
_UNTOLD = ("seed", "clip", "dither", "value_range", "phase", "pixel_aspect", "cval", "white")
_NOISE = "an assumed noise standard deviation"
#: By a parameter's name, or by "operation.name".
_LABELS = {
    "add_gaussian_noise.sigma": "a standard deviation",
    "add_speckle_noise.sigma": "a relative standard deviation",
    "alpha": "a trimmed fraction at each end",
    "anscombe.sigma": "a read noise",
    "background": "a background level",
    "brightness": "a brightness offset",
    "camera_denoise.sigma": _NOISE,
    "center_weight": "a centre weight",
    "contrast": "a contrast factor",
    "correlation": "a noise correlation between neighbours",
    "dct_denoise.sigma": _NOISE,
    "degree": "a polynomial degree",
    "gaussian.radius": "a kernel radius",
    "high_gain": "a high-frequency gain",
    "high_sigma": "a wide σ",
    "inverse_anscombe.sigma": "a read noise",
    "kappa": "an edge threshold κ",
    "low_gain": "a low-frequency gain",
    "low_sigma": "a narrow σ",
    "max_radius": "a maximum window radius",
    "non_local_means.strength": _NOISE,
    "rank": "a zero-based rank",
    "remove_specks.size": "a maximum speck size",
    "remove_stripes.width": "a maximum stripe width",
    "sigma": "a σ",
    "sigma_range": "a range σ",
    "sigma_spatial": "a spatial σ",
    "spacing": "a relative voxel size",
    "step": "a time step",
    "switching_median.tolerance": "a texture tolerance",
    "threshold.value": "a threshold",
    "total_variation.tolerance": "a convergence tolerance",
    "wavelet_denoise.sigma": _NOISE,
}
_UNITS = {
    "block_size": "pixels",
    "cutoff": "cycles per pixel",
    "dct_denoise.threshold": "standard deviations",
    "frequency": "cycles per pixel",
    "gain": "grey levels per photon",
    "noise_variance": "squared grey levels",
    "variance_threshold": "squared grey levels",
}
#: For a value that is better told without the name of its parameter.
_PHRASES = {
    "conductance": "{} conductance",
    "iterations": "{} iterations",
    "percent": "percentile {}",
    "k": "the {} nearest values",
    "levels": "{} decomposition levels",
    "shrinkage": "{} thresholding",
    "trimmed_mean.high": "the {} highest values left out",
    "trimmed_mean.low": "the {} lowest values left out",
    "wavelet": "the {} wavelet",
    "wavelet_denoise.method": "{} thresholds",
    "winsorized_mean.high": "the {} highest values clamped",
    "winsorized_mean.low": "the {} lowest values clamped",
}
#: What None stands for, where that follows from the other arguments.
_UNSET = {
    "high_sigma": "a wide σ 1.6 times as large",
    "k": "the nearest two thirds of its values",
    "rank": "the middle rank",
    "sigma_spatial": "a spatial σ of 0.75 times the radius",
    "trimmed_mean.high": "the highest quarter of its values left out",
    "trimmed_mean.low": "the lowest quarter of its values left out",
    "weights": "weights of 1, 2 and 1 along each axis",
    "winsorized_mean.high": "the highest quarter of its values clamped",
    "winsorized_mean.low": "the lowest quarter of its values clamped",
}
_CHOICES = {
    ("color", "intensity"): "only the brightness of colour images changed",
    ("color", "joint"): "the colours treated jointly",
    ("mode", "ignore"): "pixels beyond the border ignored",
    ("mode", "mirror"): "mirrored borders",
    ("mode", "reflect"): "reflected borders",
    ("mode", "wrap"): "periodic borders",
}
_WINDOWS = {"disk": "a circular", "imagej": "an ImageJ-style circular", "cross": "a cross-shaped"}


class Setting(NamedTuple):
    """Steps that differ only in the values of their settings can share a sentence."""

    label: str
    value: str = ""
    unit: str = ""

    def __str__(self) -> str:
        return f"{self.label} of {self.value} {self.unit}".strip() if self.value else self.label


def _entry(table: dict[str, str], terms: Terms, name: str) -> str:
    return table.get(f"{terms.operation.name}.{name}", table.get(name, ""))


def _single(value: Any) -> Any:
    return value[0] if np.ndim(value) == 1 and len(set(value)) == 1 else value


def _window(terms: Terms, name: str, noun: str) -> Setting:
    radius = terms[name]
    footprint: Any = terms["footprint"] if name == "radius" else None
    if np.ndim(footprint):
        return Setting(f"a custom {noun}", terms.length(list(np.shape(footprint))))
    if footprint in _WINDOWS:
        return Setting(f"{_WINDOWS[footprint]} {noun} radius", terms.length(_single(radius)))
    sides = (2 * np.broadcast_to(radius, len(terms.axes)) + 1).tolist()
    return Setting(f"a {noun}", terms.length(_single(sides) if len(sides) == 1 else sides))


def _windows(terms: Terms) -> Iterator[Setting]:
    op = terms.operation.name
    if "radius" in terms.given and "radius" not in terms.told and op != "gaussian":
        yield _window(
            terms, "radius", "search window" if "patch_radius" in terms.given else "window"
        )
    if "patch_radius" in terms.given:
        yield _window(terms, "patch_radius", "patch size")


def _setting(terms: Terms, name: str, kind: object) -> Setting:
    value, word = terms[name], name.replace("_", " ")
    label = _entry(_LABELS, terms, name) or f"{'an' if word[0] in 'aeiou' else 'a'} {word}"
    if value is None:
        noun = label.split(" ", 1)[1].removeprefix("assumed ")
        return Setting(_entry(_UNSET, terms, name) or f"an automatically determined {noun}")
    if terms.is_image(name):
        return Setting(f"{terms.image(name)} as the {word}")
    if phrase := _entry(_PHRASES, terms, name):
        phrase = phrase.format(joined(value, ", "))
        return Setting(_singular(phrase) if value == 1 else phrase)
    if isinstance(value, bool):
        return Setting(f'the option "{word}" {"enabled" if value else "disabled"}')
    if (name, value) == ("mode", "constant"):
        return Setting("a constant border value", joined(terms["cval"], ""))
    if isinstance(value, str):
        return Setting(_CHOICES.get((name, value), f'the {word} "{value}"'))
    if np.ndim(value) > 1 or isinstance(kind, Weights):
        return Setting(f"custom {word}")
    if getattr(kind, "is_length", False):
        return Setting(label, terms.length(_single(value)))
    unit = _entry(_UNITS, terms, name) or "grey levels" * isinstance(kind, GreyLevel)
    value = _single(value)
    if isinstance(kind, GreyLevel) and np.ndim(value):
        unit += " for the successive components"
        return Setting(label, with_and([joined(own, "") for own in value]), unit)
    text = joined(value, " to " if name == "cutoff" else " × ")
    return Setting(label, text, unit.replace("levels", "level") if text == "1" else unit)


def _singular(phrase: str) -> str:
    for plural in ("values", "levels", "iterations"):
        phrase = phrase.replace(plural, plural[:-1])
    return phrase.replace("the 1 ", "the ")


def settings_of(terms: Terms) -> list[Setting]:
    """Return the main arguments, and any other that differs from its default."""
    operation, found = terms.operation, [*map(Setting, terms.extras), *_windows(terms)]
    for name, default in operation.defaults.items():
        value, kind = terms.given[name], getattr(operation.parameters.get(name), "kind", None)
        is_untold = name in _UNTOLD or isinstance(kind, Table) or name in operation.measured
        if is_untold or name in terms.told or not operation.counts(name, terms.step):
            continue
        is_main = name in operation.positional and not isinstance(value, bool)
        if value is None:
            is_told = isinstance(kind, GreyLevel) or bool(_entry(_UNSET, terms, name))
        else:
            is_told = is_main or value != plain(default)
        if is_told:
            found.append(_setting(terms, name, kind))
    return found
