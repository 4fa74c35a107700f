"""Drift, bleaching, shading and line shift beside what misleads them: right, or a warning."""

import dask.array as da
import numpy as np
import pytest
from images import assert_same
from lapses import OFFSET, error_of, movie, texture, tiles
from scipy import ndimage

import napari_nlfilters as nl
from napari_nlfilters._engine import kept

Y, X = np.mgrid[:144, :144]
TIMES = np.arange(40)[:, None, None]
FADING = 0.4 ** (TIMES / 39)


def spots(seed, count, sigma, side=144):
    points, rng = np.zeros((side, side)), np.random.default_rng(seed)
    points[*rng.integers(side, size=(2, count))] = rng.uniform(0.5, 1, count)
    return ndimage.gaussian_filter(points, sigma) * 2 * np.pi * sigma**2


def recorded(light, rng):
    return (OFFSET + rng.poisson(light.clip(0)) + rng.normal(0, 2, light.shape)).astype("uint16")


def warnings_in(caplog):
    return [own.getMessage() for own in caplog.records if own.levelname == "WARNING"]


def with_scale_bar(frames, rng):
    frames[:, 128:132, 90:135] = 2000
    return frames


FIXED = {
    "offsets": lambda frames, rng: frames + rng.normal(0, 25, X.shape),
    "gains": lambda frames, rng: frames * rng.normal(1, 0.1, X.shape),
    "dust": lambda frames, rng: frames * (1 - 0.6 * spots(1, 8, 2).clip(0, 1)),
    "rim": lambda frames, rng: frames / (1 + np.exp(np.hypot(Y - 72, X - 72) - 70)),
    "scale bar": with_scale_bar,
    "saturation": lambda frames, rng: frames.clip(max=np.quantile(frames, 0.7)),
}


@pytest.mark.parametrize("name", FIXED)
def test_what_is_fixed_to_the_camera_is_not_followed(name, rng, caplog):
    frames, _, drift = movie(frames=24, photons=10)
    assert error_of(nl.estimate_drift(FIXED[name](frames, rng)), drift) < 0.25
    assert not warnings_in(caplog)


@pytest.mark.parametrize("seed", range(3))
def test_one_jump_of_a_fading_scene_is_kept(seed, rng, caplog):
    drift = (TIMES[:, 0] >= 20) * [11, -6]
    light = np.array([np.roll(100 * texture(seed, blur=3), own, (0, 1)) for own in drift])
    frames = recorded(light[:, 8:-8, 8:-8] * FADING, rng) + rng.normal(0, 4, 144)
    assert error_of(nl.estimate_drift(frames), drift) < 0.1
    assert not warnings_in(caplog)


def test_cells_that_fire_in_turn_are_no_drift(rng):
    light = np.tile(1 + 2 * spots(0, 30, 3), (40, 1, 1))
    for x, first in ((50, 2), (85, 8)):
        course = np.exp(-((TIMES - first) % 13) / 3) * (first <= TIMES)
        light += 80 * course * np.exp(-((Y - 70) ** 2 + (X - x) ** 2) / 30)
    assert error_of(nl.estimate_drift(rng.poisson(light)), np.zeros((40, 2))) < 0.5


def test_bands_are_followed_along_the_axis_that_shows_it(rng, caplog):
    profile, steps = 300 * texture(0, (200,), 2), np.arange(10) * 2
    frames = recorded(np.array([np.tile(profile[20 - n : 164 - n, None], 144) for n in steps]), rng)
    np.testing.assert_allclose(nl.estimate_drift(frames), np.c_[steps, 0 * steps], atol=0.2)
    assert "direction" in caplog.text or "only along y" in caplog.text


def with_a_crawling_cell():
    frames, _, drift = movie(frames=24, photons=5, step=0.5)
    places = 50 + drift + np.arange(24)[:, None] * [0.8, 0.6]
    cell = np.array([np.hypot(Y - y, X - x) < 9 for y, x in places])
    return frames + ndimage.gaussian_filter(900.0 * cell, (0, 1, 1)), drift


def test_one_bright_cell_that_crawls_does_not_take_the_drift_along():
    frames, drift = with_a_crawling_cell()
    assert error_of(nl.estimate_drift(frames), drift) < 0.5


def test_the_drift_is_measured_in_a_region_and_all_is_moved():
    (left, _, drift), (right, _, other) = movie(), movie(seed=1)
    frames, region = np.concatenate([left, right], axis=2), np.arange(288) < 144 + 0 * Y[:, :1]
    shifts = nl.estimate_drift(frames, region=region)
    assert error_of(shifts, drift) < 0.1
    assert error_of(nl.estimate_drift(frames, region=~region), other) < 0.1
    assert_same(nl.correct_drift(frames, region=region), nl.correct_drift(frames, shifts))
    with pytest.raises(ValueError, match="marks no pixel"):
        nl.correct_drift(frames, region=0 * region)


def test_the_crop_holds_only_what_every_frame_saw(caplog):
    frames, shifts = movie(frames=3)[0].astype("float32"), [[0, 0], [2.6, -4], [-1, -0.2]]
    with caplog.at_level("INFO"):
        marked = nl.correct_drift(frames, shifts, mode="constant", cval=-1)
        whole, cut = (nl.correct_drift(frames, shifts, crop=own) for own in (False, True))
    assert_same(cut, whole[:, 1:-3, 4:])
    assert (marked[:, 1:-3, 4:] > 0).all()
    assert "up to 1 at the top, 3 at the bottom, 4 at the left" in caplog.text
    assert "rows 1 to 140, columns 4 to 143" in caplog.text
    assert_same(nl.correct_drift(da.from_array(frames, 40), shifts, crop=True).compute(), cut)
    with pytest.raises(ValueError, match="turn crop off"):
        nl.correct_drift(frames, [[0, 0], [80, 0], [-80, 0]], crop=True)


def test_a_later_second_image_is_cut_as_the_frames_were():
    frames, dark = movie(frames=3)[0].astype("float32"), (X + 2 * Y).astype("float32")
    step = {"op": "correct_drift", "shifts": [[0, 0], [3, -4], [-1, 0]], "crop": True}
    recipe = nl.Recipe([step, {"op": "correct_flat_field", "dark": {"input": "dark"}}])
    expected = nl.Recipe([step])(frames) - dark[1:-3, 4:]
    assert_same(recipe(frames, inputs={"dark": dark}), expected)


@pytest.mark.parametrize("by", [0.3, 0.5, -0.8])
def test_moving_leaves_a_gap_its_size(by):
    frames = np.tile((X + 2 * Y).astype("float32"), (2, 1, 1))
    frames[1, 51, 60] = np.nan
    moved = nl.correct_drift(frames, [[0, 0], [by, by]])
    assert np.isnan(moved).sum() == np.isnan(nl.correct_line_shift(frames, by)).sum() == 1
    assert np.nanmax(abs(moved[1] - (X + 2 * Y + 3 * by))[3:-3, 3:-3]) <= 1.5


def with_margin(frames):
    frames[:, :25] = 0
    return frames


def with_growing_margin(frames):
    return np.where(X < TIMES // 3, 0, frames)


@pytest.mark.parametrize(
    ("course", "spoiled"),
    [
        (FADING, np.copy),
        (0.3 * np.exp(-TIMES / 4) + 0.7 - 0.008 * TIMES, np.copy),
        (FADING, with_margin),
        (FADING, with_growing_margin),
        (FADING, lambda frames: frames.clip(max=600)),
        (FADING, lambda frames: frames + 3000 * (X % 17 + Y % 19 == 0)),
    ],
    ids=["plain", "two rates", "margin", "growing margin", "saturation", "hot pixels"],
)
def test_the_cells_come_out_level(course, spoiled, rng, caplog):
    picture = 1000 * spots(0, 25, 3) + 10
    result = nl.correct_bleaching(spoiled(recorded(picture * course, rng)).astype("float32"))
    is_dim_cell = (picture > 80) & (picture < 350) & (Y > 25) & (X > 14) & (X % 17 > 0)
    levels = (result[:, is_dim_cell].mean(axis=1) - OFFSET) / picture[is_dim_cell].mean()
    np.testing.assert_allclose(levels, 1, atol=0.03)
    assert not warnings_in(caplog)


def test_a_background_under_zero_is_found(rng, caplog):
    picture = 100 * texture(0, X.shape, 4)
    result = nl.correct_bleaching(rng.poisson(picture * FADING) - 30.0) + 30
    np.testing.assert_allclose(
        result[-1, picture > 150].mean(), picture[picture > 150].mean(), 0.03
    )
    assert not warnings_in(caplog)
    nl.correct_bleaching((rng.poisson(picture * FADING) - 30.0).clip(0))
    assert warnings_in(caplog)


def test_an_early_event_is_not_taken_for_fading(rng):
    course = 1 + np.exp(-(TIMES - 3) / 4) * (TIMES >= 3)
    frames = recorded(1000 * spots(0, 25, 3) * course, rng)
    assert_same(nl.correct_bleaching(frames), frames)


@pytest.mark.parametrize(
    ("course", "message"),
    [
        (FADING * (1 + 0.4 / (1 + np.exp(15 - TIMES))), "does not follow a smooth decay"),
        (np.where(X < 72, FADING, 1), "does not fade alike"),
    ],
    ids=["a rise that lasts", "one half fades"],
)
def test_a_result_that_is_not_level_gets_a_warning(course, message, rng, caplog):
    nl.correct_bleaching(recorded(300 * texture(0, X.shape) * course, rng), background=OFFSET)
    assert message in caplog.text
    assert "Give the camera's offset" not in caplog.text


def test_a_medium_that_fades_faster_than_the_cells_gets_a_warning(rng, caplog):
    cells = 300 * (spots(0, 12, 5) > 0.3)
    nl.correct_bleaching(recorded(cells * FADING**0.5 + 80 * FADING**4, rng))
    assert "does not fade alike in bright and dim parts" in caplog.text


def test_stray_light_under_the_shading_gets_a_warning(rng, caplog):
    flat = np.exp(-((Y - 72) ** 2 + (X - 72) ** 2) / 12000)
    light = np.array([800 * spots(n, 60, 3) + 30 for n in range(80)]) * flat + 60
    nl.estimate_shading(recorded(light, rng), OFFSET)
    assert warnings_in(caplog)


def test_the_fading_is_measured_in_a_region(rng, caplog):
    response = np.where(X > 72, 1 + TIMES / 39, 1)
    light = 300 * texture(0, X.shape)
    result = nl.correct_bleaching(recorded(light * FADING * response, rng), region=X < 60)
    means = (result[..., 80:].mean(axis=(1, 2)) - OFFSET) / light[:, 80:].mean()
    np.testing.assert_allclose(means, response[:, 0, -1], rtol=0.03)
    assert not warnings_in(caplog)


@pytest.mark.parametrize("way", ["lazy", "recipe", "rounded once"])
def test_a_short_event_that_the_correction_saturates_is_said(way, rng, caplog):
    light = 40 * texture(0, X.shape, 4) ** 0.3 * FADING
    light[33, 100:108, 20:28] = 200
    frames = rng.poisson(light).astype("uint8")
    step = {"op": "correct_bleaching", "background": 0}
    if way == "lazy":
        nl.correct_bleaching(da.from_array(frames), background=0)
    else:
        later = [step | {"unrounded": True}, {"op": "gaussian", "sigma": 0.5}]
        nl.Recipe([step] if way == "recipe" else later)(frames)
    assert "clips values at 255" in caplog.text


def test_the_shading_of_saturated_tiles_with_a_margin(caplog):
    fields, flat = tiles()
    fields = with_margin(fields.clip(max=int(np.quantile(fields, 0.97))))
    ratio = (nl.estimate_shading(fields, OFFSET) / flat)[25:]
    assert abs(ratio / ratio.mean() - 1).max() < 0.05
    assert not warnings_in(caplog)


def test_the_shading_is_measured_in_a_region():
    (fields, flat), is_inside = tiles(), np.arange(112) < 84 + np.zeros((96, 1))
    fields[..., 84:] //= 2
    ratio = (nl.estimate_shading(fields, OFFSET, region=is_inside) / flat)[is_inside]
    assert abs(ratio / ratio.mean() - 1).max() < 0.05


def test_the_shading_of_few_cells_on_a_dark_ground_is_called_uncertain(rng, caplog):
    light = np.array([800 * spots(n, 5, 4) + 1 for n in range(20)]) * (1.3 - X / 240)
    nl.estimate_shading(recorded(light, rng), OFFSET)
    assert "The shading is uncertain" in caplog.text


def test_a_drifting_movie_gives_no_shading():
    with pytest.raises(ValueError, match="same specimen"):
        nl.estimate_shading(movie(frames=30)[0], OFFSET)


def line_shift_of(frames, **inputs):
    step = {"op": "correct_line_shift"} | {name: {"input": name} for name in inputs}
    return nl.Recipe([step]).resolve(frames, inputs=inputs).steps[0]["shift"]


def scanned(shift, photons, rng, frames=1):
    light = photons * texture(0, X.shape, 2.5)
    light[1::2] = np.roll(light[1::2], shift, axis=1)
    return rng.poisson(light, (frames, *X.shape))


def test_the_line_shift_beside_a_margin_and_with_few_photons(rng, caplog):
    frames = scanned(2, 30, rng, 3) + OFFSET
    frames[..., :20] = 0
    assert line_shift_of(frames) == pytest.approx(2, abs=0.1)
    assert line_shift_of(scanned(-2, 0.1, rng, 60)) == pytest.approx(-2, abs=0.3)
    assert not warnings_in(caplog)


def test_a_line_shift_that_differs_along_the_rows(rng, caplog):
    frames = np.where(X < 60, scanned(3, 50, rng), scanned(0, 50, rng))
    nl.correct_line_shift(frames)
    assert "in a part of each row" in caplog.text
    assert line_shift_of(frames, region=(X < 55) & (Y > 10)) == pytest.approx(3, abs=0.15)


@pytest.mark.parametrize("memory", [2**30, 2**16], ids=["in memory", "on disk"])
def test_the_steps_before_one_that_measures_run_once(memory, monkeypatch):
    frames, read = movie(frames=20, fading=0.5)[0], []

    def counted(block):
        read.extend([None] * (block.shape[0] * (block.size > 1)))
        return block

    monkeypatch.setattr(kept, "_MEMORY_BYTES", memory)
    monkeypatch.setattr(kept, "_FREE_DISK_BYTES", 0)
    monkeypatch.setattr(kept, "_RUN_SAMPLES", 2**16)
    recipe = nl.Recipe(["median", "correct_drift", "correct_bleaching"])
    lazy = da.from_array(frames, (1, -1, -1)).map_blocks(counted, meta=frames[:0])
    result = recipe(lazy).compute()
    assert_same(result, nl.correct_bleaching(nl.correct_drift(nl.median(frames))))
    assert len(read) == len(frames)


def test_following_a_far_drift_reads_little_more_than_the_frames(monkeypatch):
    from napari_nlfilters._series import MovedFrames

    sizes, read = [], MovedFrames.read

    def counted(self, box, progress):
        sizes.append(np.prod(np.diff(box)) * (self.canvas[1] > 64))
        return read(self, box, progress)

    monkeypatch.setattr(MovedFrames, "read", counted)
    frames, shifts = np.zeros((100, 64, 64), "float32"), np.arange(100)[:, None] * [4, 4]
    nl.camera_denoise(frames, 1, axes=(0, 1, 2), follow_drift=True, shifts=shifts)
    assert 0 < sum(sizes) < 100 * 460**2 / 3


def test_axis_profile_gives_each_label_its_rows(rng):
    stack, labels = rng.random((3, 2, 8, 9)), np.zeros((3, 8, 9), int)
    labels[:, :2], labels[1:, 5:, :4], stack[0, 0, 0, 0] = 7, 2, np.nan
    table = nl.axis_profile(stack[:, 0], labels=labels)
    assert (table.index.tolist(), table["region"].tolist()) == ([0, 0, 1, 1, 2, 2], [2, 7] * 3)
    both = nl.axis_profile(stack, labels=labels, channel_axis=1)
    for label in (2, 7):
        expected = nl.axis_profile(stack[:, 0], labels == label)
        np.testing.assert_allclose(table[table["region"] == label][expected.columns], expected)
        expected = nl.axis_profile(stack, labels == label, channel_axis=1)
        np.testing.assert_allclose(both[both["region"] == label][expected.columns], expected)
    with pytest.raises(ValueError, match="only one of them"):
        nl.axis_profile(stack[:, 0], labels, labels=labels)
    with pytest.raises(ValueError, match="whole number"):
        nl.axis_profile(stack[:, 0], labels=labels / 2)
