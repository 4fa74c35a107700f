import numpy as np
import pytest

import napari_nlfilters as nl

IMAGE = np.ones((8, 9), "uint8")


def never(done, total):
    raise AssertionError("work began")


@pytest.mark.parametrize(
    ("name", "arguments", "error", "message"),
    [
        ("median", {"radius": -1}, ValueError, "radius got -1; give a whole number of at least 0"),
        ("median", {"radius": 1.5}, TypeError, "radius got 1.5"),
        ("median", {"radius": True}, TypeError, "radius got True"),
        ("median", {"radius": None}, TypeError, "radius got None"),
        ("median", {"radius": 256}, ValueError, "513 × 513.*255 in 2-D"),
        ("median", {"radius": 10**30}, ValueError, "at most 4095"),
        ("median", {"radius": (1, 1, 1)}, ValueError, "span 3 axes"),
        ("median", {"radius": (1, 1), "axes": 0}, ValueError, "2 values for 1 filtered axes"),
        ("median", {"axes": (0, -2)}, ValueError, "different axes"),
        ("median", {"axes": 2}, ValueError, "has axes 0 to 1"),
        ("median", {"axes": (0, 1), "channel_axis": 1}, ValueError, "includes the channel axis"),
        ("median", {"channel_axis": "last"}, TypeError, "channel_axis got 'last'"),
        ("median", {"mode": "Reflect"}, ValueError, "Did you mean 'reflect'"),
        ("median", {"mode": "constant", "cval": 300}, ValueError, "uint8 cannot hold"),
        ("median", {"mode": "constant", "cval": np.nan}, ValueError, "uint8 cannot hold"),
        ("median", {"footprint": "circle"}, ValueError, "'disk'"),
        ("median", {"footprint": np.zeros((3, 3))}, ValueError, "all zeros"),
        ("median", {"footprint": [[1, 2]]}, ValueError, "boolean"),
        ("median", {"iterations": 0}, ValueError, "iterations got 0"),
        ("median", {"color": "intensity"}, ValueError, "needs RGB"),
        ("median", {"color": "joint"}, ValueError, "'channels', 'intensity'"),
        ("median", {"backend": "cuda"}, ValueError, "'gpu'"),
        ("median", {"progress": 5}, TypeError, "progress got 5"),
        ("median", {"raduis": 2}, TypeError, "Did you mean 'radius'"),
        ("rank_filter", {"rank": 9}, ValueError, "-9 to 8"),
        ("percentile", {"percent": np.nan}, ValueError, "percent got nan"),
        ("weighted_median", {"weights": [[1, -1]]}, ValueError, "at least 0"),
        ("weighted_mean", {"weights": [[1, -1]]}, ValueError, "sum to 0"),
        ("hybrid_median", {"footprint": "disk"}, TypeError, "the cross and the diagonals"),
        ("trimmed_mean", {"low": 5, "high": 4}, ValueError, "sum under 9"),
        ("k_nearest_mean", {"k": 10}, ValueError, "give 1 to 9"),
        ("k_nearest_mean", {"footprint": [[1, 0, 1]]}, ValueError, "lacks its centre"),
        ("symmetric_nearest_mean", {"footprint": [[1, 1, 0]]}, ValueError, "not symmetric"),
        ("sigma_filter", {"sigma": [1, 2]}, ValueError, "1 channel"),
        ("contraharmonic_mean", {"image": -1.0 * IMAGE}, ValueError, "negative"),
        ("adaptive_median", {"footprint": np.ones((3, 3))}, ValueError, "cannot grow"),
        ("anisotropic_diffusion", {"step": 0.3}, ValueError, "stable only up to 0.25"),
        ("anisotropic_diffusion", {"mode": "wrap"}, TypeError, "nothing flows"),
        ("gaussian", {"sigma": 1e9}, ValueError, "sigma gives a window"),
        ("frequency_filter", {"kind": "bandpass", "cutoff": 0.1}, ValueError, "a pair"),
        ("frequency_filter", {"mode": "ignore"}, ValueError, "no window to shrink"),
        ("add_salt_and_pepper", {"density": 5}, ValueError, "at most 1"),
        ("add_salt_and_pepper", {"value_range": (0, 999)}, ValueError, "uint8 cannot hold"),
        ("add_salt_and_pepper", {"value_range": (9, 1)}, ValueError, "black first"),
        ("add_salt_and_pepper", {"seed": -1}, ValueError, "seed got -1"),
        ("convert", {"dtype": complex}, ValueError, "'float32'"),
        ("median", {"image": IMAGE * 1j}, TypeError, "complex128"),
        ("median", {"image": "cells.tif"}, TypeError, "got a str"),
        ("median", {"image": 5}, ValueError, "single number"),
        ("median", {"image": [[1], [1, 2]]}, ValueError, "not rectangular"),
        ("median", {"image": np.ma.masked_equal(IMAGE, 0)}, TypeError, "masked array"),
    ],
)
def test_bad_input_is_named_before_any_work(name, arguments, error, message):
    with pytest.raises(error, match=message):
        getattr(nl, name)(**{"image": IMAGE, "progress": never} | arguments)


def test_options_are_keyword_only():
    with pytest.raises(TypeError, match="only image, radius by position"):
        nl.median(IMAGE, 1, "disk")
    with pytest.raises(TypeError, match="radius both by position and by name"):
        nl.median(IMAGE, 1, radius=2)
