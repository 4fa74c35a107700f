"""Files as other programs see them."""

import warnings

import numpy as np
import ome_types
import ome_zarr_models
import tifffile
import zarr
from PIL import Image, ImageCms, ImageSequence

ICC = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()


def assert_equal(actual, expected, where="result"):
    """For arrays and anything nested, with the place of the first difference."""
    if isinstance(expected, dict):
        assert actual.keys() == expected.keys(), where
        for key in expected:
            assert_equal(actual[key], expected[key], f"{where}[{key!r}]")
    elif isinstance(expected, (list, tuple)):
        assert len(actual) == len(expected), f"{where}: {actual} != {expected}"
        for number, pair in enumerate(zip(actual, expected, strict=True)):
            assert_equal(*pair, f"{where}[{number}]")
    elif isinstance(expected, np.ndarray):
        np.testing.assert_array_equal(actual, expected, where, strict=True)
    else:
        assert actual == expected, f"{where}: {actual!r} != {expected!r}"


def shown_frames(path):
    """The RGBA pixels and the duration of each frame."""
    with Image.open(path) as image:
        frames = [
            (np.array(frame.convert("RGBA")), frame.info.get("duration") or 0)
            for frame in ImageSequence.Iterator(image)
        ]
    for pixels, _ in frames:
        pixels[pixels[..., 3] == 0] = 0
    return frames


def shown(path):
    return shown_frames(path)[0][0]


def valid_ome(path):
    """The model of an OME-TIFF's XML, which must follow the schema."""
    with tifffile.TiffFile(path) as tiff:
        return ome_types.from_xml(tiff.ome_metadata, validate=True)


def valid_ome_zarr(path):
    group = zarr.open_group(path, mode="r")
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        ome_zarr_models.open_ome_zarr(group)
    return group
