import numpy as np
import pytest
from catalog import NOISES
from images import assert_same
from scipy import stats

import napari_nlfilters as nl

FLAT = np.full((200, 250), 100.0)


def fits(values, distribution):
    return stats.kstest(values.ravel(), distribution.cdf).pvalue > 1e-3


@pytest.mark.parametrize("name", NOISES)
def test_a_seed_fixes_the_noise(name):
    add, image = getattr(nl, name), np.full((3, 40, 50), 100, "uint8")
    assert_same(add(image, seed=1), add(image, seed=1))
    assert not np.array_equal(add(image, seed=1), add(image, seed=2))
    assert not np.array_equal(add(image), add(image))
    assert_same(
        add(image, seed=np.random.default_rng(5)), add(image, seed=np.random.default_rng(5))
    )


def test_continuous_distributions(backend):
    options = {"seed": 0, "backend": backend}
    assert fits(nl.add_gaussian_noise(FLAT, 5, 2, **options), stats.norm(102, 5))
    assert fits(nl.add_uniform_noise(FLAT, 5, **options), stats.uniform(95, 10))
    assert fits(nl.add_speckle_noise(FLAT, 0.2, **options), stats.norm(100, 20))


def test_noise_is_white_and_independent_between_planes_and_seeds():
    noise = np.stack(
        [nl.add_gaussian_noise(np.zeros((2, 200, 200)), 1, seed=seed) for seed in (0, 1)]
    )
    for axis in range(4):
        moved = np.moveaxis(noise, axis, 0)
        assert abs(np.mean(moved[1:] * moved[:-1])) < 0.015


@pytest.mark.parametrize("photons", [0.3, 4, 10, 50, 1000])
def test_poisson_counts(photons, backend):
    gain = 90 / photons
    counts = (nl.add_poisson_noise(FLAT, gain, offset=10, seed=0, backend=backend) - 10) / gain
    np.testing.assert_allclose(counts, counts.round(), atol=1e-9)
    levels = np.arange(counts.max() + 1)
    found = np.searchsorted(np.sort(counts.round().ravel()), levels, "right") / counts.size
    assert abs(found - stats.poisson(photons).cdf(levels)).max() < 0.008


@pytest.mark.parametrize(
    ("dtype", "level", "white"),
    [
        ("uint8", 9, 255),
        ("uint16", 3000, 4095),
        ("uint16", 33000, 65535),
        ("int8", 9, 127),
        ("float32", 0.5, 1),
    ],
)
def test_salt_and_pepper_shares_and_levels(dtype, level, white, backend):
    noisy = nl.add_salt_and_pepper(
        np.full((200, 250), level, dtype), 0.4, 0.25, seed=0, backend=backend
    )
    shares = [np.mean(noisy == value) for value in (0, white, level)]
    assert shares == pytest.approx([0.3, 0.1, 0.6], abs=0.007)


def test_impulse_heights(backend):
    options = {"seed": 0, "value_range": (0, 400), "backend": backend}
    added = nl.add_impulse_noise(FLAT, 0.3, clip=False, **options)
    assert np.mean(added != 100) == pytest.approx(0.3, abs=0.007)
    assert fits(added[added != 100], stats.uniform(-300, 800))
    assert_same(nl.add_impulse_noise(FLAT, 0.3, **options), added.clip(0, 400))
    assert fits(nl.add_impulse_noise(FLAT, 1, "replace", **options), stats.uniform(0, 400))


def test_periodic_noise_is_a_plane_wave(backend):
    y, x = np.indices(FLAT.shape)
    noisy = nl.add_periodic_noise(FLAT, 3, (0.05, -0.2), phase=1, backend=backend)
    np.testing.assert_allclose(noisy, 100 + 3 * np.sin(2 * np.pi * (0.05 * y - 0.2 * x) + 1))


def test_floats_clip_only_when_asked_and_integers_never_wrap():
    assert nl.add_gaussian_noise(FLAT / 100, 1, seed=0).max() > 1
    assert nl.add_gaussian_noise(FLAT / 100, 1, seed=0, clip=True).max() == 1
    assert nl.add_gaussian_noise(np.full(5000, 254, "uint8"), 5, seed=0).min() > 200
