import dask.array as da
import numpy as np
import pytest
import xarray as xr
from catalog import ON_SERIES
from images import assert_same
from lapses import OFFSET, error_of, movie, texture, tiles
from scipy import ndimage

import napari_nlfilters as nl


@pytest.mark.parametrize(("photons", "limit"), [(20, 0.03), (1, 0.2)])
def test_the_drift_is_followed_and_not_the_camera(photons, limit):
    frames, _, drift = movie(photons=photons, fading=0.5, frames=30)
    rng = np.random.default_rng(1)
    pattern = rng.normal(0, 4, 144) + 400 * (rng.random((144, 144)) < 0.001)
    shifts = nl.estimate_drift((frames + pattern).astype("uint16"))
    assert error_of(shifts, drift) < limit
    assert not shifts[0].any()


def test_a_blank_frame_a_flash_and_a_jump_do_not_derail_the_others(caplog):
    frames, _, drift = movie(frames=20)
    frames[[0, 7]] = OFFSET
    frames[11] *= 9
    frames[15:], drift[15:] = (
        np.roll(frames[15:], (30, -25), (1, 2)),
        drift[15:] + np.array([30, -25]),
    )
    shown = np.delete(np.arange(20), [0, 7])
    assert error_of(nl.estimate_drift(frames)[shown], drift[shown]) < 0.08
    assert "Planes 0, 7, counted from 0: These frames match no others" in caplog.text


def test_a_regular_pattern_is_followed_to_its_nearest_match():
    y, x = np.indices((200, 200))
    drift = np.arange(12)[:, None] * [0.7, -0.4]
    grids = [np.cos((y - a) / 2) * np.cos((x - b) / 2) for a, b in drift]
    frames = np.random.default_rng(0).poisson(20 + 10 * np.array(grids))
    assert error_of(nl.estimate_drift(frames), drift) < 0.1


@pytest.mark.parametrize("density", [3e-4, 3e-3])
def test_molecules_that_blink_show_no_drift(density):
    rng = np.random.default_rng(0)
    spots = ndimage.gaussian_filter(2000.0 * (rng.random((30, 160, 160)) < density), (0, 1.3, 1.3))
    with pytest.raises(ValueError, match="nothing that can be followed"):
        nl.estimate_drift(rng.poisson(spots + 10))


def test_a_volume_is_followed_along_all_its_axes():
    frames, _, drift = movie(frames=5, shape=(40, 64, 64))
    assert error_of(nl.estimate_drift(frames, axes=(1, 2, 3)), drift) < 0.1
    steady = nl.correct_drift(frames, axes=(1, 2, 3))
    assert abs(nl.estimate_drift(steady, axes=(1, 2, 3))).max() < 0.15


@pytest.mark.parametrize(
    "frames",
    [
        np.random.default_rng(0).poisson(9, (12, 96, 96)),
        tiles(12)[0],
        np.ones((6, 40, 40)),
        movie()[0][:1],
    ],
    ids=["noise", "tiles", "blank", "one frame"],
)
def test_with_nothing_to_follow_nothing_is_moved(frames, caplog):
    with pytest.raises(ValueError, match=r"nothing that can be followed|two frames"):
        nl.estimate_drift(frames)
    assert_same(nl.correct_drift(frames), frames)
    assert "changes nothing" in caplog.text


@pytest.mark.parametrize("mode", ["nearest", "reflect", "mirror", "wrap", "constant"])
def test_whole_pixels_move_as_in_scipy(mode):
    frames, shifts = movie(frames=3)[0], np.array([[0, 0], [2.6, -1.2], [-150, 4]])
    moved = nl.correct_drift(frames, shifts, whole_pixels=True, mode=mode, cval=7)
    own = {"wrap": "grid-wrap"}.get(mode, mode)
    expected = [
        ndimage.shift(x, -s, order=0, mode=own, cval=7)
        for x, s in zip(frames, shifts.round(), strict=True)
    ]
    assert_same(moved, np.stack(expected))


def test_between_pixels_a_parabola_is_moved_exactly():
    y, x = np.indices((20, 24), float)
    moved = nl.correct_drift([y * y + 3 * x * x] * 2, [[0, 0], [0.3, -1.75]])[1]
    np.testing.assert_allclose(
        moved[3:-3, 4:-4], ((y + 0.3) ** 2 + 3 * (x - 1.75) ** 2)[3:-3, 4:-4]
    )


def test_all_channels_move_by_the_chosen_one_along_the_named_time():
    frames, other = movie()[0], movie(seed=1)[0]
    both = xr.DataArray(np.stack([other, frames]), dims=("c", "time", "y", "x"))
    moved = nl.correct_drift(both, channel=1, channel_axis="c")
    assert_same(moved.data[0], nl.correct_drift(other, nl.estimate_drift(frames)))
    assert_same(moved.data[0], nl.correct_drift(other, reference=frames))


@pytest.mark.parametrize("background", [None, OFFSET])
def test_bleaching_is_undone_and_a_pulse_is_kept(background):
    frames = movie(frames=40, fading=0.4, step=0)[0].astype("float32")
    frames[18:21] = OFFSET + 1.3 * (frames[18:21] - OFFSET)
    frames[5], frames[30] = OFFSET, 3000
    result = nl.correct_bleaching(frames, background=background)
    signal = (result.mean(axis=(1, 2)) - OFFSET) / (frames[0].mean() - OFFSET)
    np.testing.assert_allclose(np.delete(signal, [5, 18, 19, 20, 30]), 1, atol=0.02)
    np.testing.assert_allclose(signal[18:21], 1.3, atol=0.02)
    assert abs(signal[5]) < 0.1


def test_the_ratio_levels_each_channel_on_its_own_and_spares_a_blank_frame():
    frames = np.stack([movie(fading=f)[0] for f in (0.3, 0.8)], 1).astype(float)
    frames[4] = OFFSET + 0.01
    means = nl.correct_bleaching(frames, "ratio", OFFSET, channel_axis=1).mean(axis=(2, 3))
    np.testing.assert_allclose(np.delete(means, 4, 0) / means[0], 1, atol=1e-3)
    assert means[4].max() < OFFSET + 1


@pytest.mark.parametrize(
    ("frames", "message"),
    [
        (movie(fading=1.5)[0], "do not fade"),
        (movie(frames=3, fading=0.5)[0], "needs 5 frames"),
        (np.zeros((8, 20, 20)), "no signal"),
    ],
)
def test_with_no_decay_to_fit_nothing_is_changed(frames, message, caplog):
    with caplog.at_level("INFO"):
        assert_same(nl.correct_bleaching(frames), frames)
    assert message in caplog.text


def test_clipping_is_said(caplog):
    frames = (movie(fading=0.3, photons=10)[0] - OFFSET).clip(0, 255).astype("uint8")
    frames[-1, 0, 0] = 250
    nl.correct_bleaching(frames, background=0)
    assert "clips values at 255" in caplog.text


@pytest.mark.parametrize("dark", [OFFSET, np.full((96, 112), OFFSET)], ids=["number", "frame"])
def test_the_shading_of_tiles(dark):
    fields, flat = tiles()
    shading = nl.estimate_shading(fields, dark)
    assert (shading.dtype, shading.mean()) == (np.float32, pytest.approx(1))
    assert np.sqrt(np.mean((shading / flat - 1) ** 2)) < 0.02
    even = nl.correct_flat_field(fields, dark=OFFSET, shading=shading).mean(axis=0)
    assert even[:20, :20].mean() == pytest.approx(even[30:50, 50:70].mean(), rel=0.06)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        (tiles(5)[0], "at least 10"),
        (movie(step=0.2)[0], "same specimen"),
        (np.zeros((12, 40, 40)), "never brighter"),
    ],
)
def test_no_shading_is_invented(fields, message):
    with pytest.raises(ValueError, match=message):
        nl.estimate_shading(fields, OFFSET)


def two_way_scan(shift):
    light = 50 * texture(0)
    light[1::2] = ndimage.shift(light, (0, shift), mode="wrap")[1::2]
    return np.random.default_rng(0).poisson(light.clip(0)).astype("uint16")


@pytest.mark.parametrize("shift", [0, 0.4, -3.25])
def test_the_line_shift_is_measured_and_undone(shift):
    scan, recipe = two_way_scan(shift), nl.Recipe(["correct_line_shift"])
    assert recipe.resolve(scan).steps[0]["shift"] == pytest.approx(shift, abs=0.06)
    assert abs(recipe.resolve(recipe(scan)).steps[0]["shift"]) < 0.07
    assert_same(recipe(scan)[::2], scan[::2])


def test_a_slanted_picture_and_noise_have_no_line_shift(caplog):
    y, x = np.indices((120, 140))
    slanted = 100 * texture(0, (400, 400))[y // 8, x + 2 * y]
    assert_same(nl.correct_line_shift(slanted), slanted)
    noise = np.random.default_rng(0).poisson(9, (100, 100))
    assert_same(nl.correct_line_shift(noise), noise)
    assert "changes nothing" in caplog.text


def series_for(name):
    if name == "correct_line_shift":
        return np.stack([two_way_scan(1.5)] * 3)
    return tiles(30)[0] if name == "estimate_shading" else movie(fading=0.5)[0]


@pytest.mark.parametrize("name", ON_SERIES)
def test_any_part_of_a_lazy_result_is_exact(name):
    frames, function = series_for(name), getattr(nl, name)
    whole, lazy = function(frames), function(da.from_array(frames, (2, 50, 37)))
    assert not np.array_equal(whole, frames)
    assert_same(lazy.compute(), whole)
    assert_same(lazy[..., 33:34, 5:70].compute(), whole[..., 33:34, 5:70])


@pytest.mark.parametrize("name", ON_SERIES)
def test_colors_get_what_grey_does_and_gaps_stay_local(name):
    frames, function = series_for(name).astype("float32"), getattr(nl, name)
    rgba = np.stack([frames, frames, frames, np.ones_like(frames)], -1)
    colored = function(rgba)
    assert_same(colored[..., 1], function(frames))
    np.testing.assert_allclose(colored[..., 3], 1, rtol=1e-5)
    frames[1, 20, 20], frames[2, 41, 50] = np.nan, np.inf
    result = function(frames)
    assert (~np.isfinite(result)).sum() <= 32
    assert np.nanmedian(abs(result - colored[..., 1]) / colored[..., 1]) < 0.01


@pytest.mark.parametrize("name", ON_SERIES[:3])
def test_measuring_has_progress_and_can_be_cancelled(name):
    frames, shares = series_for(name), []
    getattr(nl, name)(frames, progress=lambda done, total: shares.append(done / total))
    assert (shares == sorted(shares), shares[-1]) == (True, 1)
    assert len({share for share in shares if share < 0.5}) > 5

    def cancel(done, total):
        if done:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        nl.Recipe([name])(da.from_array(frames), progress=cancel)
    with pytest.raises(ValueError, match="no axis of frames"):
        getattr(nl, name)(frames[0])


def test_denoising_follows_the_drift_and_gives_the_frames_back_in_place():
    frames, clean, _ = movie(frames=6, photons=4, step=3)
    best = nl.suggest(frames, axes=(0, 1, 2))[0]
    assert best.steps[-1]["follow_drift"]
    assert nl.psnr(clean, best(frames)) > nl.psnr(clean, nl.denoise(frames)) + 1.5
    assert_same(best(da.from_array(frames, (2, 60, 144))).compute(), best(frames))


def test_suggest_names_drift_and_bleaching_only_where_they_are():
    remarks = " ".join(nl.suggest(movie(fading=0.5)[0])[0].remarks)
    assert "Correct drift" in remarks
    assert "fades to 5" in remarks or "fades to 49" in remarks
    assert "Correct" not in " ".join(nl.suggest(movie(step=0)[0])[0].remarks)


def test_axis_profile():
    stack = np.random.default_rng(0).random((3, 5, 2, 8, 9))
    mask = stack[0, :, 0] > 0.5
    named = xr.DataArray(stack[:, :, 0], dims=("z", "t", "y", "x"))
    table = nl.axis_profile(named, mask)
    values = [stack[:, t, 0][:, mask[t]] for t in range(5)]
    for column, function in zip(table, (np.mean, np.std, np.min, np.max), strict=True):
        np.testing.assert_allclose(table[column], [function(own) for own in values])
    both = nl.axis_profile(da.from_array(stack), channel_axis=2)
    np.testing.assert_allclose(both["mean"], stack.mean(axis=(1, 3, 4)))
    with pytest.raises(ValueError, match="mask has shape"):
        nl.axis_profile(named, mask[:4])
