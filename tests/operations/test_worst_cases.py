"""Large windows on broad bands of black and white, which fill narrow sums as noise never does."""

import numpy as np
import pytest
from images import assert_same

import napari_nlfilters as nl


def band_and_share(radius):
    """A dark upright band, and the share of each column's disk that it fills."""
    is_dark = np.zeros(3 * radius, bool)
    is_dark[radius : radius + int(1.4 * radius)] = True
    y, x = np.mgrid[-radius : radius + 1, -radius : radius + 1]
    heights = (y * y + x * x <= radius * radius).sum(0)
    share = np.convolve(np.pad(is_dark, radius, "edge"), heights, "valid") / heights.sum()
    return np.tile(is_dark, (24, 1)), np.tile(share, (24, 1))


@pytest.mark.parametrize("radius", [31, 90, 127, 180, 181, 255])
@pytest.mark.parametrize("turn", [np.asarray, np.transpose], ids=["upright", "level"])
def test_disks_on_a_band(radius, turn):
    is_dark, share = map(turn, band_and_share(radius))
    image = np.where(is_dark, 0, 65535).astype("uint16")
    expected = np.where(share > 0.5, 0, 65535).astype("uint16")
    assert_same(nl.median(image, radius, footprint="disk"), expected)
    assert abs(nl.mean(image, radius, footprint="disk") - 65535 * (1 - share)).max() <= 0.5
    variance = nl.variance(image, radius, footprint="disk")
    np.testing.assert_allclose(variance, 65535.0**2 * share * (1 - share), rtol=1e-6)
