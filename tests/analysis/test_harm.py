"""`denoise` makes an image better or leaves it alone."""

import drawings
import numpy as np
import pytest
from images import assert_same
from scipy import ndimage
from skimage import data

import napari_nlfilters as nl
from napari_nlfilters._denoiser import residual_structure

PICTURES = {
    "print": drawings.scanned_print,
    "small print": lambda: drawings.scanned_print(5),
    "white on black": lambda: 255 - drawings.scanned_print(),
    "bars": drawings.bars,
    "filaments": drawings.filaments,
    "foci": drawings.foci,
}


def span(image):
    return np.ptp(np.percentile(image, (0.1, 99.9)))


def gain(clean, noisy, result):
    return 10 * np.log10(nl.mse(clean, noisy) / nl.mse(clean, result))


@pytest.mark.parametrize("name", [*PICTURES, "halftone"])
def test_a_clean_picture_is_kept_in_every_part_and_at_half_size(name):
    image = PICTURES.get(name, drawings.halftone)()
    quarters = [q for half in np.array_split(image, 2) for q in np.array_split(half, 2, axis=1)]
    for part in (image, drawings.shrunk(image, 2).round().astype(image.dtype), *quarters):
        change = ndimage.uniform_filter((nl.denoise(part) - part.astype(float)) ** 2, 32)
        assert change.max() <= (0.04 * span(part)) ** 2


@pytest.mark.parametrize("name", PICTURES)
@pytest.mark.parametrize("share", [0.01, 0.03, 0.06])
def test_noise_on_fine_detail_is_removed_without_the_detail(name, share, rng):
    clean = PICTURES[name]()
    sigma = share * span(clean)
    noisy = rng.normal(clean, sigma).astype("float32")
    informed = gain(clean, noisy, nl.dct_denoise(noisy, sigma))
    for number, suggestion in enumerate(nl.suggest(noisy)):
        if suggestion.title.startswith("Clean page"):
            continue  # It is meant to change the picture, and promises no gain.
        least = informed - 1 if share > 0.01 and number == 0 else -0.3
        assert gain(clean, noisy, suggestion(noisy)) >= least, suggestion.title


@pytest.mark.parametrize(("count", "sigma"), [(500, 0), (400, 0.7), (600, 1), (1600, 1)])
@pytest.mark.parametrize("is_inverted", [False, True])
def test_a_dense_mesh_of_filaments_is_not_taken_for_shot_noise(count, sigma, is_inverted, rng):
    clean = drawings.mesh(count, sigma)
    clean = clean.max() + 100 - clean if is_inverted else clean
    noisy = rng.poisson(clean).astype("uint16")
    for suggestion in nl.suggest(noisy):
        assert gain(clean, noisy, suggestion(noisy)) >= -0.3, suggestion.title


@pytest.mark.parametrize("sigma", [0.7, 1, 1.4])
def test_crowded_vesicles_are_kept_or_warned_of(sigma, rng, caplog):
    density = ndimage.gaussian_filter(rng.normal(size=(320, 320)), 25)
    spots = rng.poisson(0.3 * (density / density.std() + 2).clip(0.1))
    clean = 100 + ndimage.gaussian_filter(2000.0 * spots, sigma)
    noisy = rng.poisson(clean).astype("uint16")
    assert gain(clean, noisy, nl.denoise(noisy)) >= -0.3 or "texture" in caplog.text


@pytest.mark.parametrize(("size", "factor"), [(14, 2), (20, 2), (20, 3), (30, 2), (30, 4)])
@pytest.mark.parametrize("is_inverted", [False, True])
def test_blank_paper_is_neither_salt_nor_padding(size, factor, is_inverted):
    page = drawings.shrunk(
        np.pad(drawings.two_level_print(size=size), 60, constant_values=255), factor
    )
    page = (255 - page if is_inverted else page).round().astype("uint8")
    (only,) = nl.suggest(page)
    assert (len(only), only.noise.kind, only.remarks) == (0, "none", ())


@pytest.mark.parametrize(("noise", "strength"), [("salt_and_pepper", 0.02), ("gaussian_noise", 25)])
def test_noise_on_white_paper_is_lessened(noise, strength):
    page = drawings.shrunk(drawings.two_level_print(size=60), 2).round().astype("uint8")
    noisy = getattr(nl, f"add_{noise}")(page, strength, seed=0)
    best = nl.suggest(noisy)[0]
    assert ("salt" in best.noise.kind) == ("salt" in noise)
    assert gain(page, noisy, best(noisy)) > 1


def test_a_cautious_choice_says_so(rng):
    clean = drawings.scanned_print(2)
    best = nl.suggest(rng.normal(clean, 5))[0]
    assert best.noise.deviation == pytest.approx(5, rel=0.15)
    assert any("Some noise may remain" in remark for remark in best.remarks)


@pytest.mark.parametrize("axes", [None, (0, 1, 2)])
def test_a_grain_that_repeats_from_plane_to_plane_is_picture(axes, rng):
    grain = rng.normal(1000 + np.linspace(0, 500, 200), 60, (200, 200))
    assert len(nl.suggest(grain)[0])
    stack = rng.normal(grain, 10, (6, 200, 200))
    (only,) = nl.suggest(stack, axes=axes)
    assert (len(only), "repeats" in only.title, only.noise.is_uncertain) == (0, True, True)


def test_copies_of_one_noisy_plane_are_denoised(rng):
    clean = np.broadcast_to(np.linspace(1000, 1500, 200), (3, 200, 200))
    noisy = clean + rng.normal(0, 60, (200, 200))
    assert gain(clean, noisy, nl.denoise(noisy)) > 10


def test_noise_that_varies_by_place_is_still_found(rng):
    clean, (y, x) = data.moon().astype(float), np.indices((512, 512)) / 512 - 0.5
    noisy = rng.normal(clean, 5 + 40 * (y**2 + x**2))
    best = nl.suggest(noisy)[0]
    assert best.noise.varies_by_place
    assert gain(clean, noisy, best(noisy)) > 10


@pytest.mark.parametrize("padding", [None, -2000, -32768])
def test_sharp_edges_are_no_uneven_noise(padding, rng):
    clean = 2000 * data.shepp_logan_phantom() - 1000
    noisy, inside = rng.normal(clean, 20).round().astype("int16"), np.ones(clean.shape, bool)
    if padding is not None:
        inside = np.hypot(*np.indices(clean.shape) - 200) < 190
        noisy[~inside] = padding
    result = nl.denoise(noisy)
    assert_same(result[~inside], noisy[~inside])
    rim = inside & ~ndimage.binary_erosion(inside, iterations=4)
    assert np.std((result - clean)[inside]) < 8
    assert np.sqrt(np.mean((result - clean)[rim] ** 2)) < 20


@pytest.mark.parametrize("name", [*PICTURES, "halftone", "data bar"])
def test_the_pictures_own_lines_are_no_stripes_and_no_sine(name, rng):
    image = rng.normal(data.moon()[:400], 5)
    image[340:], image[340], image[350:390, 20:340] = 0, 255, drawings.scanned_print()[:40, :320]
    best = nl.suggest({**PICTURES, "halftone": drawings.halftone}.get(name, lambda: image)())[0]
    assert "stripes" not in " ".join(best.remarks)
    assert not best.noise.periodic


def test_the_check_marks_lost_foci_and_not_shot_noise(rng):
    clean = drawings.foci().astype(float)
    noisy = rng.poisson(clean).astype(float)
    assert residual_structure(noisy, clean).marked_share < 0.01
    marks = residual_structure(noisy, ndimage.gaussian_filter(noisy, 3)).marks
    assert marks[clean > np.percentile(clean, 99.5)].mean() > 0.7
    assert marks[clean < 40].mean() < 0.15


@pytest.mark.parametrize(("photons", "radius"), [(900, 8), (3000, 3), (12000, 8)])
def test_bright_objects_do_not_hide_the_noise_of_a_flat_background(photons, radius, rng):
    y, x = np.mgrid[:192, :256]
    is_object = np.zeros(y.shape, bool)
    for row, column in rng.uniform(0, y.shape, (120 // radius, 2)):
        is_object |= np.hypot(y - row, x - column) < radius
    clean = 140.0 + 2 * photons * is_object
    noisy = (2 * rng.poisson(20 + photons * is_object) + rng.normal(100, 3, y.shape)).round()
    result = nl.denoise(noisy.astype("uint16"))
    assert gain(clean[~is_object], noisy[~is_object], result[~is_object]) > 10
    assert gain(clean[is_object], noisy[is_object], result[is_object]) > -0.2
