"""How much of a lazy result is computed, and on which side of a job."""

import dask.array as da
import numpy as np
import pytest
import zarr
from images import assert_same, random_image

import napari_nlfilters as nl
from napari_nlfilters._engine.blocks import region_shape
from napari_nlfilters._engine.tiled import TiledStep
from napari_nlfilters._workbench import Chain, apply_job, residual_job

STACK = random_image((5, 400, 416), "uint16")


@pytest.fixture
def computed(monkeypatch):
    """The number of samples of each run of a filter."""
    sizes, run = [], TiledStep.run

    def counted(step, source, out, runner):
        sizes.append(np.prod(region_shape(out.region)))
        run(step, source, out, runner)

    monkeypatch.setattr(TiledStep, "run", counted)
    return sizes


@pytest.fixture(params=["dask", "zarr", "memmap"])
def lazy(request, tmp_path):
    if request.param == "memmap":
        np.save(tmp_path / "stack.npy", STACK)
        return np.load(tmp_path / "stack.npy", mmap_mode="r")
    if request.param == "dask":
        return da.from_array(STACK, (1, 400, 416))
    return zarr.create_array({}, data=STACK, chunks=(1, 400, 416))


def test_a_small_view_computes_only_itself(viewer, lazy, computed):
    once = nl.layers.apply(viewer, viewer.add_image(lazy), "median")
    twice = nl.layers.apply(viewer, once, "maximum")
    expected = nl.median(STACK)
    for layer, whole, most in ((once, expected, 64**2), (twice, nl.maximum(expected), 2 * 66**2)):
        computed.clear()
        assert_same(np.asarray(layer.data[:, 100:164, 30:94][4]), whole[4, 100:164, 30:94])
        assert 0 < sum(computed) <= most


@pytest.mark.parametrize(
    "index",
    [
        np.s_[-1],
        np.s_[..., ::-3],
        np.s_[1:4, 399:5:-7, -9:],
        np.s_[2, 7, 9],
        np.s_[:, 5:5],
        np.s_[None, 2],
        np.s_[:, np.array([7, 3, -1])],
        np.s_[:, np.arange(400) % 3 == 0],
        np.s_[1, [3, 4]],
    ],
    ids=str,
)
def test_slices_are_those_of_numpy(viewer, lazy, index):
    data = nl.layers.apply(viewer, viewer.add_image(lazy), "median").data
    expected = nl.median(STACK)
    np.testing.assert_array_equal(data[index].compute(), expected[index], strict=True)
    np.testing.assert_array_equal(data[::-1][index], expected[::-1][index])


def test_a_lazy_result_is_a_dask_array_like_any_other():
    plain, expected = da.from_array(STACK, 200), nl.median(STACK)
    result = nl.median(plain)
    np.testing.assert_array_equal(plain + result + result, STACK + 2 * expected)
    np.testing.assert_array_equal(
        np.stack([plain, result]).max(axis=0), np.maximum(STACK, expected)
    )
    assert isinstance(np.concatenate([result, plain]), da.Array)
    with pytest.raises(IndexError):
        result[5]
    result[0, :10] = expected[0, :10] = 7
    np.testing.assert_array_equal(result[0, 5:20, :9], expected[0, 5:20, :9])


@pytest.mark.parametrize("in_place", [False, True])
@pytest.mark.parametrize(
    "levels",
    [[], [(1, 2, 2), (1, 4, 4)], [(1, 2, 2), (2, 4, 4)]],
    ids=["one level", "pyramid", "coarser in z"],
)
def test_nothing_is_left_for_the_gui_thread(viewer, computed, levels, in_place):
    indices = [tuple(slice(None, None, n) for n in strides) for strides in [(1, 1, 1), *levels]]
    data = [da.from_array(STACK[index], 128) for index in indices]
    layer = viewer.add_image(data if levels else data[0])
    viewer.dims.set_current_step(0, 3)
    job = apply_job(viewer, [Chain(viewer, layer, [{"op": "median"}])], in_place)
    outcomes = job.work(None)
    computed.clear()
    (result,) = job.commit(outcomes)
    assert (computed, result.visible) == ([], True)
    expected = nl.median(STACK)
    for level, index in zip(result.data if levels else [result.data], indices, strict=True):
        for plane in range(len(level)):
            assert_same(np.asarray(level[plane]), expected[index][plane])
    if not in_place:
        job = residual_job(viewer, layer, result, absolute=True, live=False)
        outcome = job.work(None)
        computed.clear()
        job.commit(outcome)
        assert computed == []


def test_a_mask_of_a_color_pyramid_with_uneven_levels(viewer, computed):
    photo = random_image((300, 310, 3), "uint8")
    layer = viewer.add_image([da.from_array(photo, 128), da.zeros((120, 124, 3), dtype="uint8")])
    recipe = nl.Recipe([{"op": "threshold", "value": 200}])
    job = apply_job(viewer, [Chain(viewer, layer, recipe)])
    outcomes = job.work(None)
    computed.clear()
    (mask,) = job.commit(outcomes)
    assert computed == []
    rows, columns = ((np.arange(n) * 2.5 + 1.25).astype(int) for n in (120, 124))
    np.testing.assert_array_equal(mask.data[1][:], (photo > 200).any(axis=2)[np.ix_(rows, columns)])
