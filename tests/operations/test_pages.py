"""The operations for pages of print, against the pages that their inputs were made from."""

import dask.array as da
import numpy as np
import pytest
from images import assert_same
from pages import halftone, lines, scanned, turned
from scipy import ndimage
from skimage import data

import napari_nlfilters as nl
from napari_nlfilters._pages.components import Components

COVER = lines()
INK, PAGE = COVER > 0.5, scanned(COVER)
CREAM = np.array([228, 212, 170])
EIGHT = np.ones((3, 3))


def found_share(result, ink):
    is_ink = (result if result.ndim == 2 else result[..., 0]) == 0
    return (is_ink & ink).sum() / ink.sum()


def test_marks_are_the_connected_components(rng):
    for density in (0, 0.1, 0.45, 1):
        ink = rng.random((40, 53)) < density
        marks, (labels, count) = Components(ink), ndimage.label(ink, EIGHT)
        assert marks.count == count
        assert sorted(marks.areas) == sorted(np.bincount(labels[ink])[1:])
        assert len({*zip(marks.numbers, labels[marks.rows, marks.starts], strict=True)}) == count


@pytest.mark.parametrize("angle", [-10, -2.37, 0, 0.3, 6.1])
def test_the_skew_is_found_and_undone(angle):
    page = turned(PAGE, angle)
    for own in (page, page > 127, np.rot90(page), page / 255, np.dstack([page] * 3)):
        assert nl.estimate_skew(own) == pytest.approx(angle, abs=0.1)
    straight = nl.deskew(page)
    assert np.mean((straight < 127) != INK) < 0.015
    assert abs(straight[[0, 0, -1, -1], [0, -1, 0, -1]].astype(int) - 225).max() < 12


def test_a_two_level_page_keeps_its_levels_and_its_ink():
    page = np.where(turned(PAGE, 4) > 127, 200, 7).astype("uint16")
    straight = nl.deskew(page)
    assert np.unique(straight).tolist() == [7, 200]
    assert (straight == 7).sum() == pytest.approx((page == 7).sum(), 0.01)
    assert_same(nl.deskew(page == 200), straight == 200)
    assert_same(nl.deskew(PAGE[:, :700], -90), np.rot90(PAGE[:, :700]))


def test_each_page_has_its_own_angle():
    book = np.stack([turned(PAGE, 2), turned(PAGE, -3)])
    np.testing.assert_allclose(nl.estimate_skew(da.from_array(book)), [2, -3], atol=0.1)
    assert_same(nl.deskew(da.from_array(book, 300)).compute()[1], nl.deskew(book[1]))


def test_a_picture_has_no_skew_and_a_recipe_says_so(caplog):
    caplog.set_level("INFO")
    for picture in (data.camera(), data.coins(), halftone(data.moon()[:256, :256], 4, 15)[0]):
        assert nl.estimate_skew(picture) == 0
        assert_same(nl.Recipe(["deskew"])(picture), picture)
    assert "Deskew leaves a page as it is" in caplog.text


@pytest.mark.parametrize(("angle", "is_cut"), [(4, True), (-4, True), (0.3, False)])
def test_deskew_says_if_it_cuts_off_a_page_number(angle, is_cut, caplog):
    page = turned(PAGE, angle, fill=int(np.median(PAGE))).copy()
    nl.deskew(page)
    assert not caplog.records
    page[-26:-8, -20:-8] = 30
    result = nl.deskew(page)
    assert ("cuts off ink" in caplog.text) == is_cut
    assert ((result[-50:, -50:] < 100).sum() < 0.8 * 18 * 12) == is_cut


@pytest.mark.parametrize("right", [2, -1.5])
def test_deskew_says_if_the_halves_of_a_spread_lean_apart(right, caplog):
    nl.deskew(np.hstack([turned(PAGE, own, fill=int(np.median(PAGE))) for own in (2, right)]))
    assert ("two halves" in caplog.text) == (right < 0)


def test_specks_go_whole_and_dots_stay(rng):
    ink = lines((1000, 1200), 36) > 0.5
    ink[960:964, 100:1100] = np.arange(1000) % 14 < 4  # A row of leaders.
    dirt = np.zeros_like(ink)
    for y, x, side in zip(*rng.integers(0, 940, (2, 400)), rng.integers(1, 4, 400), strict=True):
        dirt[y : y + side, x : x + side] = True
    left = ~nl.remove_specks(~(ink | dirt))
    assert left[ink].all()
    labels, _ = ndimage.label(ink | dirt, EIGHT)
    assert not set(labels[left]) & set(labels[~left])
    free = np.setdiff1d(labels[dirt], labels[ink])
    assert np.isin(free, labels[left]).mean() < 0.35  # The largest third are as big as the dots.


def test_a_page_with_clean_margins_keeps_its_finest_dots(rng):
    ink = ndimage.binary_dilation(lines((1000, 1200), 44) > 0.5, iterations=2)
    gaps = ndimage.distance_transform_edt(~ink)
    ys, xs = np.nonzero((gaps > 7) & (gaps < 9))
    for number in rng.choice(len(ys), 40):
        ink[ys[number] : ys[number] + 2, xs[number] : xs[number] + 2] = True
    assert_same(nl.remove_specks(~ink), ~ink)


def test_fine_leaders_stay_on_a_dirty_page(rng):
    ink = lines((1000, 1200), 36) > 0.5
    ink[:, 500:1000] = False
    for y in range(150, 850, 60):
        ink[y : y + 2, 520:980] = np.arange(460) % 20 < 2
    dirt = ndimage.maximum_filter(rng.random(ink.shape) < 2e-4, 2) & ~ndimage.maximum_filter(ink, 7)
    left = ~nl.remove_specks(~(ink | dirt))
    assert left[ink].all()
    assert left[dirt].mean() < 0.3


def test_the_size_of_a_speck_can_be_given_and_shading_stays(rng):
    page = ~INK
    page[20:32, 400:412] = False
    assert not nl.remove_specks(page)[25, 405]
    assert nl.remove_specks(page, 12)[25, 405]
    page[300:500, 300:600] = rng.random((200, 300)) > 0.06
    assert_same(nl.remove_specks(page)[310:490, 310:590], page[310:490, 310:590])


def test_specks_on_a_grey_page_become_paper():
    page = PAGE.copy()
    page[20:23, 400:403] = 40
    result = nl.remove_specks(page)
    assert result[20:23, 400:403].min() > 210
    assert_same(result[INK], page[INK])


@pytest.mark.parametrize("angle", [0, 3])
def test_the_surround_goes_and_a_picture_that_touches_it_stays(angle):
    page = PAGE.copy()
    page[400:, :250] = 0.4 * data.camera()[100:400, 100:350]
    framed = turned(np.pad(page, 40, constant_values=15), angle, fill=15)
    sheet = turned(np.pad(np.full_like(page, 255), 40), angle, fill=0) > 127
    inside = ndimage.binary_erosion(sheet, iterations=10)
    for own in (framed, framed > 127, np.dstack([framed, framed, framed // 2])):
        result = nl.remove_borders(own)
        assert_same(result[inside], own[inside])
        light = result[..., 0] if own.ndim == 3 else result
        assert np.mean(light[~sheet] > (0 if own.dtype == bool else 180)) > 0.99


def test_print_and_pictures_at_the_edge_are_no_surround():
    banner, photograph, corner = PAGE.copy(), PAGE.copy(), PAGE.copy()
    banner[:120] = scanned(lines((120, 900), 40, top=35, bottom=0), 230, 20)
    photograph[:200] = 0.5 * np.tile(data.gravel(), 2)[:200, :900]
    corner[:300, :500] = 20
    shadow = (PAGE * np.linspace(0.2, 3, 900).clip(0, 1)).astype("uint8")
    for page in (PAGE[72:500, 100:600], banner, photograph, corner, shadow):
        assert_same(nl.remove_borders(page), page)


def test_paper_becomes_white_and_inks_and_panels_keep_their_colors():
    paper = CREAM * np.linspace(0.7, 1, 900)[:, None] * np.ones((700, 1, 1))
    paper[250:450, 300:600] *= (0.6, 0.8, 1)
    ink = np.where(np.arange(700)[:, None, None] < 150, (170, 30, 30), (25, 25, 25))
    page = scanned(lines(size=40), ink, paper)
    result, cover = nl.whiten_paper(page).astype(int), lines(size=40)
    is_bare, is_core = ndimage.maximum_filter(cover, 7) == 0, ndimage.minimum_filter(cover, 3) > 0.9
    panel = np.zeros_like(is_bare)
    panel[240:460, 290:610] = True
    assert np.percentile(result[is_bare & ~panel], 5) >= 252
    assert abs(result - page)[is_core].mean() < 3
    red, _, blue = np.median(result[260:440, 310:590][is_bare[260:440, 310:590]], axis=0)
    assert blue - red > 30
    tinted = nl.whiten_paper(page, keep_tint=True)
    left, right = (tinted[20:50, part].mean(axis=(0, 1)) for part in (np.s_[10:60], np.s_[-60:-10]))
    assert abs(left - right).max() < 3
    assert left[0] - left[2] > 40


def test_binarize_keeps_colored_faint_broad_and_small_print():
    parts = [
        (lines((220, 900), 110, top=30, bottom=0), (200, 60, 50)),
        (lines((300, 900), 26, top=10, bottom=0), (25, 25, 25)),
        (lines((120, 900), 26, 1, top=10, bottom=0), (215, 70, 60)),
        (lines((120, 900), 26, 2, top=10, bottom=0), (90, 130, 160)),
        (lines((120, 900), 26, 3, top=10, bottom=0), 0.72 * CREAM),
        (lines((100, 900), 16, 4, top=10, bottom=0), (90, 90, 90)),
    ]
    result = nl.binarize(np.vstack([scanned(cover, ink, CREAM) for cover, ink in parts]))
    stops = np.cumsum([len(cover) for cover, _ in parts])
    for (cover, _), own in zip(parts, np.split(result[..., 0], stops[:-1]), strict=True):
        assert found_share(own, cover > 0.7) > 0.95
        assert np.mean(own[ndimage.maximum_filter(cover, 3) == 0] == 0) < 0.002


def test_binarize_leaves_out_the_surround_and_keeps_a_dark_picture():
    result = nl.binarize(np.pad(PAGE, 60, constant_values=25))
    assert found_share(result[60:-60, 60:-60], COVER > 0.7) > 0.98
    result[60:-60, 60:-60] = 255
    assert result.all()
    assert np.mean(nl.binarize(data.hubble_deep_field()[:400, :400]) == 0) > 0.8


def test_binarize_leaves_out_the_rim_of_a_stain(rng):
    blotches = ndimage.gaussian_filter(rng.normal(size=COVER.shape), 14) > 0
    result = nl.binarize(scanned(COVER, 20, ndimage.gaussian_filter(225 - 60.0 * blotches, 0.7)))
    assert found_share(result, COVER > 0.7) > 0.98
    assert np.mean(result[ndimage.maximum_filter(COVER, 3) == 0] == 0) < 0.003


def test_a_recipe_of_format_1_keeps_the_earlier_method():
    page = scanned(COVER[:200, :300], (200, 60, 50), CREAM)
    stored = nl.Recipe.from_json('{"format": 1, "steps": [{"op": "binarize"}]}')
    assert_same(stored(page), nl.binarize(page, method="fixed"))
    assert_same(nl.Recipe.from_json(stored.to_json())(page), stored(page))
    assert (stored(page) != nl.binarize(page)).any()


def test_remove_impulses_leaves_print_that_is_clipped_to_black():
    page = scanned(lines(size=15), -120, 230, noise=6)
    assert (abs(nl.remove_impulses(page).astype(int) - page) > 30).sum() < 20
    dusty = nl.add_salt_and_pepper(page, 0.005, seed=0)
    errors = [
        (abs(own.astype(int) - page) > 60).sum() for own in (dusty, nl.remove_impulses(dusty))
    ]
    assert errors[1] < errors[0] / 8


def test_suggest_offers_page_recipes_but_denoise_only_removes_noise():
    def offers(image):
        return {own.title: [step["op"] for step in own] for own in nl.suggest(image)}

    page = turned(PAGE, 3)
    assert "deskew" in offers(page)["Clean page in black and white"]
    assert nl.estimate_skew(nl.denoise(page)) == pytest.approx(3, abs=0.1)
    two_level = offers(~INK)
    assert two_level["Remove specks"] == ["remove_specks"]
    assert ["median"] not in two_level.values()
    assert offers(halftone(data.camera()[:256, 100:356], 4)[0])["Descreen"] == ["descreen"]
    assert not {"descreen", "deskew"} & {op for ops in offers(data.camera()).values() for op in ops}
