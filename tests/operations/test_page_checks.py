"""What stays on a page, and what is said when something does not."""

import numpy as np
import pytest
from images import assert_same
from pages import lines, scanned, turned, with_photograph, written
from PIL import Image
from scipy import ndimage
from skimage import data

import napari_nlfilters as nl
from napari_nlfilters._pages.comparing import compare

COVER = lines((900, 900), bottom=300)
PAGE, CREAM = scanned(COVER), np.array([228, 212, 170])
STAMP = ndimage.gaussian_filter(written("RECEIVED 20 MAY", (900, 900), (200, 720), 44), 1.6)


def ink_of(page, **options):
    return np.atleast_3d(nl.binarize(page, **options))[..., 0] == 0


def stamped(strength):
    return scanned(np.maximum(COVER, (strength * STAMP / STAMP.max())), noise=1)


def holds(places, y, x):
    return any(own.top <= y < own.bottom and own.left <= x < own.right for own in places)


@pytest.mark.parametrize("damage", ["a letter", "most of a letter", "a minus", "a bar", "none"])
def test_the_comparison_finds_the_place_of_a_change(damage):
    after, place = COVER < 0.5, ndimage.find_objects(ndimage.label(COVER > 0.5)[0])
    ys, xs = max(place[200:230], key=lambda own: (COVER[own] > 0.5).sum())
    y, x = ys.stop - 2, xs.start + 3
    if damage == "a minus":
        after[(y := ys.stop + 10) : y + 3, x : x + 14] = False
    elif damage == "a bar":
        after[ys.start - 15 : ys.stop + 15, x - 100 : x + 100] = False
    elif damage != "none":
        after[ys.start + (ys.stop - ys.start) // 3 * (damage != "a letter") : ys.stop, xs] = True
    gone, new, _ = compare(PAGE[..., None], after[..., None])
    assert holds(gone, y, x) == (damage in ("a letter", "most of a letter", "a bar"))
    assert holds(new, y, x) == (damage == "a minus")
    assert len(gone + new) <= 3 * (damage != "none")


def test_a_soft_stamp_stays_and_a_paler_one_gets_a_warning(caplog):
    core = 0.8 * STAMP.max() < STAMP
    assert ink_of(stamped(0.5))[core].mean() > 0.98
    assert not caplog.records
    assert ink_of(stamped(0.3))[core].mean() < 0.5
    assert "removes marks that may be print" in caplog.text
    caplog.clear()
    assert ink_of(stamped(0.3), sensitivity=0.7)[core].mean() > 0.98
    assert not caplog.records


def test_soft_red_letters_stay_among_print_from_the_back(caplog):
    is_red = (np.arange(900) // 41 % 4 == 3)[:, None]
    back = ndimage.gaussian_filter(np.roll(lines((900, 900), seed=3)[:, ::-1], 20, 0), 2)
    paper = CREAM * (1 - 0.35 * back[..., None])
    red = ndimage.gaussian_filter(COVER * is_red, 0.9)[..., None] * 1.2
    page = scanned(COVER * ~is_red, paper=paper * (1 - red) + np.array([210, 90, 50]) * red)
    found = ink_of(page)
    assert found[(COVER > 0.9) & is_red].mean() > 0.98
    assert found[~ndimage.binary_dilation(COVER > 0.1, iterations=3)].mean() < 1e-3


def test_grey_beams_stay_between_thin_lines():
    thin, beams = np.zeros((2, 600, 900))
    for top in range(60, 500, 150):
        thin[top : top + 70 : 14, 50:850] = thin[top + 1 : top + 70 : 14, 50:850] = 1
        for left in range(80, 750, 140):
            thin[top : top + 84, left : left + 91 : 30] = 1
            thin[top : top + 84, left + 1 : left + 92 : 30] = 1
            beams[top + 76 : top + 86, left : left + 92] = 1
    cover = np.maximum(thin, ndimage.gaussian_filter(beams, 1)) * np.linspace(1, 0.35, 900)
    assert ink_of(scanned(cover, noise=2))[ndimage.binary_erosion(beams, iterations=2)].all()


def test_the_ringing_of_a_jpeg_file_is_no_ink(tmp_path):
    cover = lines(size=13)[:, :] * (np.arange(700) // 20 % 2)[:, None]
    Image.fromarray((255 - 215 * cover).astype("uint8")).save(tmp_path / "a.jpg", quality=45)
    found = ink_of(np.asarray(Image.open(tmp_path / "a.jpg")))
    assert found[~ndimage.binary_dilation(cover > 0.05, iterations=2)].sum() < 30


def test_the_back_of_a_leaf_is_blank_but_for_its_own_number():
    ghost = 0.14 * ndimage.gaussian_filter(COVER[:, ::-1], 1.5)
    assert not ink_of(scanned(ghost, noise=2)).any()
    number = written("217", ghost.shape, (430, 800), 26)
    found = ink_of(scanned(np.maximum(ghost, number), noise=2))
    assert found[number > 0.9].all()
    assert not found[:780].any()


@pytest.mark.parametrize(
    ("ground", "letters"),
    [
        ((0, 240, 0), (0, 20, 0)),
        ((0, 190, 240), (0, 20, 20)),
        ((25, 25, 25), (240, 240, 240)),
        ((130, 130, 130), (240, 240, 240)),
        ((200, 40, 40), (240, 240, 240)),
    ],
)
def test_print_on_a_band_stays_legible(ground, letters, caplog):
    band, words = np.s_[700:770, 150:750], written("Notice to readers", (900, 900), (200, 715), 34)
    paper = np.full((900, 900, 3), 240.0)
    paper[band] = ground
    found = ink_of(scanned(COVER, paper=paper + (letters - paper) * words[..., None]))[band]
    is_light = sum(letters) > sum(ground)
    assert (found[words[band] > 0.9] != is_light).mean() > 0.97
    assert (found[~ndimage.binary_dilation(words[band], iterations=3)] == is_light).mean() > 0.95
    assert not caplog.records


@pytest.mark.parametrize(
    "photograph",
    [
        data.astronaut()[:240, 100:400],
        data.camera()[::2, ::2],
        170 + data.moon()[:240] // 3,
        data.hubble_deep_field()[:240, :400],
    ],
)
def test_a_photograph_keeps_its_shades_or_gets_a_warning(photograph, caplog):
    page, place = with_photograph(scanned(COVER, paper=np.full(3, 240)), photograph, 620, 200)
    result = nl.binarize(page, pictures="keep")
    assert_same(result[place], page[place])
    assert_same(result[:590], nl.binarize(page)[:590])
    assert [own.message[:25] for own in caplog.records] == ["Binarize leaves a picture"]


def test_stains_shadows_and_large_letters_are_no_pictures(caplog):
    y, x = np.indices(COVER.shape)
    stain = np.exp(-((np.hypot(y - 300, x - 500) / 160) ** 4))[..., None] * [0.1, 0.16, 0.3]
    paper = CREAM * (1 - stain) * np.linspace(0.5, 1.4, 900).clip(0, 1)[:, None]
    page = scanned(np.maximum(COVER, written("NEWS", COVER.shape, (150, 640), 220)), paper=paper)
    assert_same(nl.binarize(page, pictures="keep"), nl.binarize(page))
    assert not caplog.records


def test_a_portrait_that_fades_into_the_paper_is_a_picture():
    y, x = np.indices((360, 360))
    inside = ndimage.gaussian_filter(1.0 * (np.hypot(y - 180, x - 180) < 140), 14)
    portrait = 225 + inside * (0.8 * data.astronaut()[:360, 40:400, 1] + 20 - 225)
    page = with_photograph(scanned(0 * COVER), portrait, 250, 270)[0]
    assert_same(nl.binarize(page, pictures="keep")[330:530, 350:550], page[330:530, 350:550])


def test_the_key_of_a_chart_keeps_its_colors():
    paper = np.full((900, 900, 3), 240.0)
    for number, color in enumerate([(70, 110, 200), (235, 125, 50), (245, 215, 120)] * 3):
        paper[620 + 7 * number : 760, 200 + 45 * number : 245 + 45 * number] = color
        paper[820:840, 250 + 100 * (number % 3) :][:, :20] = color
    page = scanned(COVER, paper=paper)
    assert_same(nl.binarize(page, pictures="keep")[820:840, 250:470], page[820:840, 250:470])


def test_a_yellow_line_is_not_called_faint(caplog):
    line = ndimage.grey_dilation(np.eye(900, k=-420) * (abs(np.arange(900) - 300) < 90), 3)
    paper = 240 - line[..., None] * [0, 30, 220]
    assert ink_of(scanned(COVER, paper=paper))[line > 0].mean() > 0.9
    assert not caplog.records


def test_the_surround_goes_beside_the_shadow_of_a_gutter():
    page = scanned(COVER, paper=225 * (1 - 0.5 * np.exp(-np.arange(900) / 50)) * np.ones((900, 1)))
    assert nl.remove_borders(np.pad(page, 30, constant_values=20))[100:-100, :30].min() > 80


def test_a_plate_and_a_blank_back_need_no_look_but_a_steep_page_does(caplog):
    plate = with_photograph(scanned(0 * COVER), data.camera(), 150, 190)[0]
    back = scanned(0.14 * ndimage.gaussian_filter(COVER[:, ::-1], 1.5), noise=2)
    recipe = nl.Recipe(["deskew", {"op": "binarize", "pictures": "keep"}])
    recipe(np.stack([plate, back, turned(PAGE, 30)]))
    assert [own.message[:41] for own in caplog.records] == [
        "Plane 2, counted from 0: Deskew leaves a "
    ]


def test_what_is_painted_stays_as_it_is():
    pages, painted = np.stack([PAGE, PAGE]), np.zeros((2, 900, 900), "uint8")
    painted[1, 100:200, 300:500] = 3
    expected = np.where(painted > 0, pages, nl.binarize(pages))
    assert_same(nl.binarize(pages, painted=painted), expected)


def test_later_steps_leave_a_mixed_page_mixed(rng):
    page, place = with_photograph(PAGE, data.camera()[::2, ::2], 620, 200)
    page[ndimage.maximum_filter(rng.random(page.shape) < 3e-4, 2)] = 30
    mixed = nl.binarize(page, pictures="keep")
    clean = nl.remove_specks(mixed)
    assert_same(clean[place], page[place])
    assert (clean[:, :50] == 0).sum() < 0.2 * (mixed[:, :50] == 0).sum()
    level = nl.deskew(clean, 2)
    assert np.isin(level[:560], (0, 255)).all()
    assert len(np.unique(level[place])) > 200


def test_whiten_paper_does_not_take_a_map_for_paper():
    y, x = np.indices((700, 700))
    page = np.full((700, 700, 3), 250.0)
    page[40:-40, 40:-40] = 215, 215, 205
    is_land = np.hypot(y - 350, x - 350) < 270 + 25 * np.sin(7 * np.arctan2(y - 350, x - 350))
    page[is_land] = 250, 240, 170
    page = scanned(written("Capital", (700, 700), (300, 330), 18), paper=page)
    assert np.median(nl.whiten_paper(page)[is_land], axis=0) == pytest.approx(
        [255, 250, 176], abs=8
    )
    assert_same(nl.whiten_paper(data.astronaut()), data.astronaut())


def test_remove_specks_says_if_it_takes_letters(caplog):
    nl.remove_specks(COVER < 0.5, 30)
    assert "Remove specks removes marks that may be print" in caplog.text


def test_oblong_pixels_are_turned_as_they_are_seen(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ruled = COVER.copy()
    ruled[60:840, 40:44] = 1
    fax = Image.fromarray(turned(scanned(ruled), 3)).resize((900, 450), Image.Resampling.BOX)
    fax.save("fax.tif", dpi=(200, 100))
    nl.filter_file("fax.tif", "level.tif", nl.Recipe(["deskew"]))
    with Image.open("level.tif") as saved:
        level = np.asarray(saved)
    assert np.ptp((level[60:390] < 128).argmax(axis=1)) <= 1
    assert_same(nl.deskew(np.asarray(fax), pixel_aspect=2), level)
    assert nl.Recipe.load("level.tif").steps[0]["pixel_aspect"] == 2


def test_a_pale_sky_belongs_to_its_photograph():
    photograph = np.vstack([np.full((90, 256), 213), data.camera()[::2, ::2][100:] * 0.8])
    page, place = with_photograph(PAGE, photograph, 630, 200)
    assert_same(nl.binarize(page, pictures="keep")[place], page[place])
    assert np.median(nl.whiten_paper(page)[640:710, 210:440]) == pytest.approx(241, abs=3)


def test_light_print_in_a_band_along_the_edge_stays():
    words = written("Staff directory 1996", (900, 900), (100, 858), 20)
    paper = np.where(np.arange(900)[:, None] > 840, 25 + 200 * words, 225)
    page = np.pad(scanned(COVER, paper=paper), 30, constant_values=22)
    near = np.pad(ndimage.binary_dilation(words, iterations=2), 30)
    result = nl.remove_borders(page)
    assert_same(result[near], page[near])
    assert result[100:800, :25].min() > 200


def test_the_hatching_of_an_engraving_is_not_taken_for_lines():
    y, x = np.indices((420, 700))
    hatching = (np.sin((y + 0.03 * x) * 1.2) > 0) & (np.sin(x / 3 + y**2) > -0.8)
    plate = np.pad(scanned(1.0 * hatching), ((30, 60), (100, 100)), constant_values=225)
    page = np.vstack([PAGE[:420], plate])
    assert nl.estimate_skew(page) == pytest.approx(0, abs=0.1)


def test_leaders_that_lie_far_apart_stay_on_a_dirty_page(rng):
    dots, ink = np.zeros((2, 900, 900), bool)
    ink[:, :330] = COVER[:, :330] > 0.5
    dots[80:580:41, 380:830:50] = True
    dots = ndimage.maximum_filter(dots, 2)
    dirt = ndimage.maximum_filter(rng.random(ink.shape) < 1e-4, 2)
    left = ~nl.remove_specks(~(ink | dots | dirt))
    assert left[dots].mean() > 0.97
    assert left[dirt].mean() < 0.5


def test_a_gap_in_a_faint_word_is_found():
    word = 0.25 * written("answered", COVER.shape, (400, 740), 26)
    after = (COVER < 0.5) & (word < 0.12)
    after[740:780, 414:429] = True
    assert holds(
        compare(scanned(COVER + word, noise=1)[..., None], after[..., None]).gone, 758, 421
    )
