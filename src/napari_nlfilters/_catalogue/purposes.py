"""The operations by what a user wants from them, for the lists and menus."""

from __future__ import annotations

from typing import NamedTuple


class Purpose(NamedTuple):
    title: str
    #: The one among napari's Layers menus that holds it.
    menu: str
    #: The most useful first.
    operations: list[str]


COMMON = (
    "median gaussian subtract_background correct_flat_field remove_hot_pixels dct_denoise "
    "correct_drift correct_bleaching crop project threshold binarize"
).split()

PURPOSES = [
    Purpose(title, menu, names.split())
    for title, menu, names in (
        (
            "Remove noise and keep edges",
            "filter",
            "dct_denoise camera_denoise movie_denoise median non_local_means bilateral "
            "total_variation wavelet_denoise anisotropic_diffusion guided_filter wiener",
        ),
        (
            "Remove hot pixels and specks",
            "filter",
            "remove_hot_pixels remove_outliers remove_impulses adaptive_median switching_median "
            "improved_median fill_missing inpaint",
        ),
        (
            "Even out background and lighting",
            "filter",
            "subtract_background correct_flat_field estimate_shading flatten_illumination top_hat "
            "estimate_background homomorphic",
        ),
        ("Remove stripes and patterns", "filter", "remove_stripes remove_periodic_noise"),
        (
            "Blur or sharpen",
            "filter",
            "gaussian mean unsharp_mask difference_of_gaussians frequency_filter weighted_mean "
            "savitzky_golay",
        ),
        ("Align frames and lines", "register", "correct_drift correct_line_shift"),
        ("Crop or shrink", "transform", "crop bin_pixels"),
        ("Project a stack", "project", "project"),
        (
            "Adjust brightness",
            "data",
            "correct_bleaching adjust_brightness_contrast adjust_gamma equalize_histogram",
        ),
        (
            "Make and tidy masks",
            "segment",
            "threshold opening closing minimum maximum majority",
        ),
        (
            "Clean scanned pages",
            "filter",
            "binarize whiten_paper deskew remove_borders remove_specks descreen clean_scan",
        ),
        ("Calculate and convert", "data", "combine convert variance anscombe inverse_anscombe"),
        (
            "Other medians and means",
            "filter",
            "percentile rank_filter weighted_median distance_weighted_median "
            "center_weighted_median hybrid_median sigma_filter trimmed_mean alpha_trimmed_mean "
            "winsorized_mean modified_trimmed_mean k_nearest_mean symmetric_nearest_mean "
            "hybrid_mean_median hybrid_mean_distance_weighted_median contraharmonic_mean "
            "maximum_likelihood diffusion_steps",
        ),
        (
            "Add noise, for tests",
            "data",
            "add_gaussian_noise add_poisson_noise add_salt_and_pepper add_impulse_noise "
            "add_speckle_noise add_uniform_noise add_periodic_noise",
        ),
    )
]
(FOR_PAGES,) = (own for own in PURPOSES if "binarize" in own.operations)
