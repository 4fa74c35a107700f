"""`movie_denoise`, on movies with a known truth."""

import pickle
import tracemalloc

import dask.array as da
import numpy as np
import pytest
import xarray
from images import assert_same
from lapses import firing, gain, kept_and_early, movie, texture
from scipy import ndimage

import napari_nlfilters as nl
from napari_nlfilters._series import movie as movies, stretch


def denoised(frames, **arguments):
    return nl.movie_denoise(frames.astype("float32"), **arguments)


@pytest.mark.parametrize(
    ("conditions", "least"),
    [({}, 14), ({"photons": 30, "decay": 0.1}, 12), ({"jitter": 0.8}, 10)],
)
def test_events_keep_their_frames_and_heights(conditions, least, caplog):
    counts, truth, events = firing(**conditions)
    result = denoised(counts)
    kept, early = kept_and_early(result, truth, events)
    assert gain(counts, result, truth) > least
    assert (kept, early) == (pytest.approx(1, abs=0.12), pytest.approx(0, abs=0.04))
    assert not caplog.records


def test_a_single_flash_stays_and_a_neighbour_gets_none_of_it(rng):
    truth = np.full((80, 48, 48), 20.0)
    truth[40, 20:24, 20:24] += 30
    truth[::9, 10:20, 30:36] += 25
    truth[4::9, 10:20, 36:42] += 25
    result = denoised(rng.poisson(truth)) - 20
    assert result[39:42, 20:24, 20:24].mean(axis=(1, 2)) == pytest.approx([0, 28, 0], abs=4)
    assert result[::9, 11:19, 37:41].mean() == pytest.approx(0, abs=1.5)


def test_a_faint_cell_that_fires_only_once_keeps_its_peak(rng):
    y, x = np.mgrid[:128, :128] % 32 - 16
    cells, since = np.exp(-(y**2 + x**2) / 18), np.arange(60)[:, None, None] - 20
    truth = 4 + 5 * cells * (since >= 0) * np.exp(-abs(since) / 4)
    peaks = [own[20, cells > 0.5].mean() - 4 for own in (truth, denoised(rng.poisson(truth)))]
    assert peaks[1] == pytest.approx(peaks[0], rel=0.15)


def test_cells_that_move_leave_no_ghosts(rng):
    y, x = np.mgrid[:48, :96]
    truth = np.array([5 + 30 * (np.hypot(y - 24, x - 8 - 1.3 * t) < 5) for t in range(60)])
    counts = rng.poisson(truth)
    result = denoised(counts)
    assert gain(counts, result, truth) > 8
    assert result[50, 21:28, 10:50].mean() == pytest.approx(5, abs=0.7)
    assert result[truth > 5].mean() == pytest.approx(35, rel=0.08)


def test_a_drift_is_followed_and_the_frames_stay_in_place():
    frames, clean, _ = movie(frames=30, photons=5, shape=(96, 96), step=2)
    gains = [gain(frames, denoised(frames, follow_drift=own), clean) for own in (True, False)]
    assert gains[0] > max(gains[1] + 3, 10)


def test_noise_that_is_smeared_along_the_rows_is_measured_and_removed(rng):
    truth = np.tile(100 * texture(0, (64, 64)), (50, 1, 1))
    noisy = truth + 20 * ndimage.uniform_filter1d(rng.normal(size=truth.shape), 3, axis=2)
    step = nl.Recipe(["movie_denoise"]).resolve(noisy).steps[0]
    np.testing.assert_allclose(
        np.array(step["correlation"])[:, :2], [[0, 0], [2 / 3, 1 / 3]], atol=0.05
    )
    np.testing.assert_allclose(np.array(step["curve"])[1:-1, 1], 20 / 3**0.5, rtol=0.15)
    assert gain(noisy, nl.movie_denoise(noisy), truth) > 9


def test_integers_keep_a_faint_ground_and_a_large_offset(rng):
    counts = rng.poisson(0.2, (40, 40, 40)).astype("uint16")
    assert nl.movie_denoise(counts).mean() == pytest.approx(counts.mean(), rel=0.03)
    raised = nl.movie_denoise(counts.astype("int32") + 2 * 10**9, dither=False)
    np.testing.assert_allclose(raised - 2 * 10**9, denoised(counts), atol=0.51)


def test_gaps_and_padding_stay_as_they_are():
    frames = firing(frames=40)[0].astype("float32") + 100
    frames[:, :12], frames[7, 30:34, 30:34], frames[9] = 0, np.nan, np.nan
    result = nl.movie_denoise(frames)
    assert_same(np.isnan(result), np.isnan(frames))
    assert not result[:9, :12].any()
    assert result[:7, 12:].min() >= 100


@pytest.mark.parametrize(
    ("frames", "reason"),
    [
        (np.tile(texture(0, (32, 32)), (9, 1, 1)), "No noise"),
        (np.random.default_rng(0).random((2, 32, 32)), "3 frames"),
        (
            ndimage.gaussian_filter(np.random.default_rng(0).random((9, 64, 64)), (0, 2, 2)),
            "motion",
        ),
    ],
)
def test_what_shows_no_noise_is_left_with_a_warning(frames, reason, caplog):
    assert_same(nl.movie_denoise(frames), frames)
    assert reason in caplog.text


def test_a_sharp_texture_that_flows_is_kept_or_warned_of(rng, caplog):
    picture = 100 * texture(0, (64, 200), 0.7)
    halves = [np.array([np.roll(picture, by * t, 1)[:, :64] for t in range(20)]) for by in (2, -3)]
    truth = np.concatenate(halves, axis=1)
    noisy = rng.normal(truth, 2)
    assert gain(noisy, nl.movie_denoise(noisy), truth) > -1 or "holds picture" in caplog.text


def test_stretches_join_without_a_step_and_any_part_is_exact(monkeypatch):
    monkeypatch.setattr(movies, "_LONGEST_STRETCH", 40)
    monkeypatch.setattr(stretch, "_BAND_SAMPLES", 1)
    counts, truth, _ = firing(frames=100, side=80)
    frames = xarray.DataArray(np.moveaxis(counts.astype("float32"), 0, 1), dims=("y", "t", "x"))
    whole = nl.movie_denoise(frames, axes=("y", "x")).values
    errors = np.moveaxis(whole, 1, 0) - truth
    steps = np.square(np.diff(errors, axis=0)).mean(axis=(1, 2))
    assert steps[[32, 65]].max() < 1.5 * np.median(steps)
    lazy = nl.movie_denoise(da.from_array(frames.values, (30, 7, 50)), 1, axes=(0, 2))
    assert_same(pickle.loads(pickle.dumps(lazy[5:9, 30:36])).compute(), whole[5:9, 30:36])


def test_memory_does_not_grow_with_the_length(monkeypatch):
    monkeypatch.setattr(movies, "_LONGEST_STRETCH", 32)
    monkeypatch.setattr("napari_nlfilters._engine.lazy._CHUNK_BYTES", 2**18)
    frames = da.from_array(firing(frames=32, side=48)[0])

    def peak(repeats):
        result = nl.movie_denoise(da.concatenate([frames] * repeats))
        tracemalloc.start()
        result.max().compute(scheduler="synchronous")
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    peak(1)
    limit = 1.4 * peak(4)
    # One run may hold a table that the interpreter enlarges once, whatever the length.
    assert peak(32) < limit or peak(32) < limit


@pytest.mark.parametrize("names", [None, ("t", "y", "x")])
def test_suggest_takes_it_for_a_movie_and_says_what_3d_would_flatten(names):
    counts, truth, events = firing(frames=60)
    image = xarray.DataArray(counts, dims=names) if names else counts
    best, *others = nl.suggest(image, axes=(0, 1, 2), dtype="float32")
    assert best.title == "Movie denoise"
    assert kept_and_early(np.asarray(best(image)), truth, events)[0] > 0.85
    deep = next(own for own in others if own.title.endswith("3-D"))
    assert "flattens short events" in deep.remarks[-1]
    assert deep.keeps.startswith("Single events at 3× the noise")


@pytest.mark.parametrize("names", [None, ("z", "y", "x")])
def test_a_volume_is_still_denoised_in_3d(names, rng):
    counts = rng.poisson(8 * texture(0, (24, 96, 96), 2.5)).astype("float32")
    image = xarray.DataArray(counts, dims=names) if names else counts
    assert nl.suggest(image, axes=(0, 1, 2))[0].title == "Camera denoise in 3-D"


def test_time_may_be_the_last_axis():
    counts = firing(frames=40)[0].astype("float32")
    expected, turned = denoised(counts), counts.transpose(1, 2, 0)
    named = nl.movie_denoise(xarray.DataArray(turned, dims=[*"yxt"]))
    for result in (nl.movie_denoise(turned, axis=2), np.asarray(named)):
        assert_same(result.transpose(2, 0, 1), expected)


def test_saturated_pixels_and_a_changing_margin_stay_and_spoil_nothing(rng):
    counts, truth, _ = firing(photons=20)
    top = np.quantile(counts, 0.98).round() * 2 + 100
    frames, truth = np.minimum(counts * 2 + 100, top).astype("uint16"), truth * 2 + 100
    for frame in frames:
        frame[:, : rng.integers(0, 6)] = 0
    result, is_unusable = nl.movie_denoise(frames), (frames == 0) | (frames == top)
    assert_same(result[is_unusable], frames[is_unusable])
    is_clear = ~is_unusable & (truth < top - 40)
    assert gain(frames[is_clear], result[is_clear], truth[is_clear]) > 8


def test_cosmic_rays_do_not_lower_the_events(rng):
    counts, truth, events = firing(photons=10)
    counts[*rng.integers(0, counts.shape, (20, 3)).T] = 3000
    result = np.where(counts == 3000, truth, denoised(counts))
    assert kept_and_early(result, truth, events)[0] == pytest.approx(1, abs=0.12)
