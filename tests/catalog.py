"""Lists of operations, for tests that all of a kind must pass."""

from napari_nlfilters._catalogue import operations

OPERATIONS = operations()
#: They need a series or a scan; test_series.py has their like of the shared tests.
ON_SERIES = [
    "correct_drift",
    "correct_bleaching",
    "estimate_shading",
    "correct_line_shift",
    "movie_denoise",
]
#: `inpaint` needs a mask of the image's shape; test_pictures.py has its like of the shared tests.
ALL = [name for name in OPERATIONS if name not in (*ON_SERIES, "inpaint")]
#: Their results are smaller than the image; test_reductions.py and test_crop.py test them.
REDUCING = ["project", "bin_pixels", "crop"]
SAME_SIZE = [name for name in ALL if name not in REDUCING]
NOISES = [name for name in ALL if name.startswith("add_")]
CPU_ONLY = [
    *"wavelet_denoise remove_impulses remove_stripes remove_periodic_noise".split(),
    *"binarize remove_borders deskew whiten_paper remove_specks descreen".split(),
]


def repeatable(name):
    """Arguments under which two calls give the same result, and change the image."""
    special = {
        "diffusion_steps": {"at": (1, 12)},
        "adjust_gamma": {"gamma": 0.7},
        "adjust_brightness_contrast": {"contrast": 1.3},
        "combine": {"other": 0.25},
        "correct_flat_field": {"dark": 0.25},
        "crop": {"ranges": [(1, -1)]},
        "deskew": {"angle": 3},
        "non_local_means": {"radius": 2},
    }
    return {"seed": 7} if name in NOISES else special.get(name, {})
