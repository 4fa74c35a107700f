"""How work is cut up and copied, and what memory it leaves behind."""

import threading

import dask.array as da
import numpy as np
import pytest
from images import MODES, assert_same, random_image

import napari_nlfilters as nl

pytestmark = pytest.mark.gpu
IMAGE = random_image((130, 150), "uint16")
STACK = random_image((12, 60, 70), "uint16")


def test_a_recipe_crosses_to_the_device_once(emulated, trusted):
    recipe = nl.Recipe([{"op": "median", "iterations": 3, "mode": "wrap"}, "mean"])
    image = IMAGE.astype(">u2")
    assert_same(recipe(image, backend="gpu"), recipe(image, backend="cpu"))
    assert [copy.is_upload for copy in emulated.copies if copy.bytes > 1000] == [True, False]
    assert [launch.kernel for launch in emulated.launches].count("select_in_patch") == 3


def test_parts_are_pinned_and_on_their_way_at_the_same_time(
    emulated, trusted, small_parts, monkeypatch
):
    from napari_nlfilters._engine.gpu.lanes import Lane

    monkeypatch.setenv("NLFILTERS_THREADS", "2")
    both_have_started, download = threading.Barrier(2, timeout=60), Lane.download

    def download_together(*arguments):
        both_have_started.wait()
        download(*arguments)

    monkeypatch.setattr(Lane, "download", download_together)
    assert_same(nl.median(STACK, backend="gpu"), nl.median(STACK, backend="cpu"))
    copies = [copy for copy in emulated.copies if copy.bytes > 1000]
    assert sum(copy.bytes for copy in copies) == 2 * STACK.nbytes
    assert all(copy.is_pinned for copy in copies)
    assert len({copy.stream for copy in copies} - {0}) == 2


def test_a_part_that_is_too_large_to_pin(cupy, monkeypatch):
    monkeypatch.setattr("napari_nlfilters._engine.gpu.lanes._MOST_PINNED_BYTES", 1000)
    assert_same(nl.median(IMAGE, backend="gpu"), nl.median(IMAGE, backend="cpu"))


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("dtype", ["uint16", "float32"])
def test_parts_and_chunks_do_not_change_a_result(mode, dtype, request):
    image = random_image((200, 150), dtype)
    image.flat[77] = np.nan if dtype == "float32" else 0
    steps = [{"op": "gaussian"}, {"op": "mean"}, {"op": "median", "radius": 2}]
    recipe = nl.Recipe([step | {"mode": mode} for step in steps])
    expected, calls = recipe(image, backend="gpu"), []
    request.getfixturevalue("small_parts")
    assert_same(recipe(image, backend="gpu", progress=lambda *call: calls.append(call)), expected)
    assert len(set(calls)) > 2
    assert_same(recipe(da.from_array(image, 90), backend="gpu").compute(), expected)


def test_only_the_caller_reports_and_can_cancel(small_parts):
    threads = set()

    def progress(done, total):
        threads.add(threading.get_ident())
        if done > total / 3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        nl.Recipe(["bin_pixels", "median"])(
            np.tile(STACK, (8, 1, 1)), backend="gpu", progress=progress
        )
    assert threads == {threading.get_ident()}


def test_parts_shrink_to_the_free_memory(emulated, trusted, monkeypatch):
    monkeypatch.setattr("napari_nlfilters._engine.gpu.parts._UNASKED_SAMPLES", 0)
    monkeypatch.setattr(emulated, "free_bytes", 500_000)
    from napari_nlfilters._engine.gpu import memory

    memory.make_room()
    assert_same(nl.median(IMAGE, backend="gpu"), nl.median(IMAGE, backend="cpu"))
    assert max(copy.bytes for copy in emulated.copies) < IMAGE.nbytes / 3


def test_parts_shrink_when_the_memory_runs_out(trusted, memory_limit):
    memory_limit(40_000)
    calls = []
    result = nl.median(
        IMAGE, iterations=2, backend="gpu", progress=lambda *call: calls.append(call)
    )
    assert_same(result, nl.median(IMAGE, iterations=2, backend="cpu"))
    assert len(set(calls)) > 4
    assert calls[-1] == (IMAGE.size, IMAGE.size)


@pytest.mark.parametrize("name", ["guided_filter", "frequency_filter", "project"])
@pytest.mark.parametrize("is_resident", [False, True])
def test_memory_goes_back_after_a_call(name, is_resident, cupy, monkeypatch):
    from napari_nlfilters._engine.gpu import memory

    monkeypatch.setattr(memory, "KEPT_BYTES", 1000)
    image, callers = STACK[:3].astype("float32"), cupy.get_default_memory_pool()
    image = cupy.asarray(image) if is_resident else image
    callers.free_all_blocks()
    before = callers.total_bytes()
    result = getattr(nl, name)(image, backend="gpu")
    assert memory.pool.total_bytes() == 0
    assert callers.total_bytes() - before <= is_resident * (result.nbytes + 1024)


@pytest.mark.parametrize(("device", "launches"), [(0, 1), (1, 2)], ids=["no watchdog", "watchdog"])
def test_only_a_watchdog_cuts_a_long_job_into_launches(
    device, launches, emulated, trusted, cupy, monkeypatch
):
    monkeypatch.setattr("napari_nlfilters._kernels.cuda.launcher._INSTRUCTIONS_A_LAUNCH", 1)
    image = IMAGE[:, :128]  # It makes 20 blocks without pairs, and the card has 16 multiprocessors.
    with cupy.cuda.Device(device):
        assert_same(nl.median(image, backend="gpu"), nl.median(image, backend="cpu"))
    assert len(emulated.launches) == launches
