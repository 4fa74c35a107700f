"""What Fiji, MATLAB and scikit-image call the operations."""

from __future__ import annotations

from typing import Any, NamedTuple


class OtherName(NamedTuple):
    program: str
    name: str
    #: The nearest thing here.
    step: dict[str, Any]


_ROUND = {"footprint": "imagej"}
_STEPS: dict[str, dict[str, str | dict[str, Any]]] = {
    "Fiji": {
        "Despeckle": {"op": "median", "radius": 1, "footprint": "square"},
        "Median": {"op": "median", **_ROUND},
        "Median 3D": {"op": "median", "footprint": "disk", "mode": "ignore"},
        "Mean": {"op": "mean", **_ROUND},
        "Smooth": {"op": "mean", "radius": 1, "footprint": "square"},
        "Minimum": {"op": "minimum", **_ROUND},
        "Maximum": {"op": "maximum", **_ROUND},
        "Erode": "minimum",
        "Dilate": "maximum",
        "Remove Outliers": {"op": "remove_outliers", "which": "bright", **_ROUND},
        "Remove NaNs": {"op": "fill_missing", **_ROUND},
        "Subtract Background": {"op": "subtract_background", "method": "rolling_ball"},
        "Create Background": "estimate_background",
        "Rolling Ball": {"op": "subtract_background", "method": "rolling_ball"},
        "Top Hat": {"op": "top_hat", **_ROUND},
        "Variance": {"op": "variance", **_ROUND},
        "Open": "opening",
        "Close-": "closing",
        "Auto Local Threshold": "binarize",
        "Gaussian Blur": "gaussian",
        "Convolve": "weighted_mean",
        "Bandpass Filter": {
            "op": "frequency_filter",
            "kind": "bandpass",
            "cutoff": [0.025, 0.33],
            "shape": "gaussian",
        },
        "Pseudo Flat Field Correction": "flatten_illumination",
        "Sigma Filter Plus": "sigma_filter",
        "Add Noise": "add_gaussian_noise",
        "Add Specified Noise": "add_gaussian_noise",
        "Salt and Pepper": "add_salt_and_pepper",
        "Enhance Contrast": "equalize_histogram",
        "Brightness/Contrast": "adjust_brightness_contrast",
        "Gamma": "adjust_gamma",
        "Make Binary": "threshold",
        "8-bit": {"op": "convert", "dtype": "uint8", "rescale": True},
        "32-bit": {"op": "convert", "dtype": "float32"},
    },
    "MATLAB": {
        "medfilt2": {"op": "median", "mode": "constant"},
        "medfilt3": {"op": "median", "mode": "reflect"},
        "ordfilt2": {"op": "rank_filter", "mode": "constant"},
        "imerode": "minimum",
        "imdilate": "maximum",
        "imopen": "opening",
        "imclose": "closing",
        "imtophat": "top_hat",
        "imbothat": {"op": "top_hat", "which": "dark"},
        "modefilt": "majority",
        "imboxfilt": "mean",
        "imfilter": "weighted_mean",
        "imgaussfilt": "gaussian",
        "sgolayfilt": "savitzky_golay",
        "wiener2": {"op": "wiener", "mode": "constant"},
        "imbilatfilt": "bilateral",
        "imdiffusefilt": "anisotropic_diffusion",
        "imnlmfilt": "non_local_means",
        "wdenoise2": "wavelet_denoise",
        "imflatfield": "flatten_illumination",
        "fillmissing2": "fill_missing",
        "histeq": "equalize_histogram",
        "imadjust": "adjust_gamma",
        "imbinarize": "threshold",
        "graythresh": "threshold",
        "imnoise": "add_gaussian_noise",
    },
    "scikit-image": {
        "filters.median": "median",
        "rank.percentile": "percentile",
        "rank.mean_percentile": "alpha_trimmed_mean",
        "rank.mean_bilateral": "sigma_filter",
        "erosion": "minimum",
        "dilation": "maximum",
        "white_tophat": "top_hat",
        "black_tophat": {"op": "top_hat", "which": "dark"},
        "rolling_ball": "estimate_background",
        "rank.majority": "majority",
        "denoise_tv_chambolle": "total_variation",
        "threshold_sauvola": "binarize",
        "butterworth": "frequency_filter",
        "denoise_bilateral": "bilateral",
        "denoise_nl_means": "non_local_means",
        "denoise_wavelet": "wavelet_denoise",
        "equalize_hist": "equalize_histogram",
        "threshold_otsu": "threshold",
        "random_noise": "add_gaussian_noise",
        "img_as_ubyte": {"op": "convert", "dtype": "uint8", "rescale": True},
    },
    "SciPy": {
        "median_filter": {"op": "median", "mode": "reflect"},
        "percentile_filter": {"op": "percentile", "mode": "reflect"},
        "minimum_filter": {"op": "minimum", "mode": "reflect"},
        "maximum_filter": {"op": "maximum", "mode": "reflect"},
        "grey_opening": {"op": "opening", "mode": "reflect"},
        "grey_closing": {"op": "closing", "mode": "reflect"},
        "uniform_filter": {"op": "mean", "mode": "reflect"},
        "gaussian_filter": {"op": "gaussian", "mode": "reflect"},
        "savgol_filter": "savitzky_golay",
    },
}

OTHER_NAMES = [
    OtherName(program, name, {"op": step} if isinstance(step, str) else step)
    for program, steps in _STEPS.items()
    for name, step in steps.items()
]
