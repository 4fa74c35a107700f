"""CuPy arrays go in and come out, and stay on the device in between."""

import dask.array as da
import numpy as np
import pytest
from catalog import ALL, CPU_ONLY, repeatable
from images import assert_close, assert_same, random_image, scene

import napari_nlfilters as nl

pytestmark = pytest.mark.gpu
IMAGE = random_image((130, 150), "uint16")
STACK = random_image((4, 70, 80), "uint16")


def largest_copy(emulated):
    return max((copy.bytes for copy in emulated.copies), default=0)


@pytest.mark.parametrize("name", [name for name in ALL if name not in CPU_ONLY])
def test_every_operation_takes_and_gives_device_arrays(name, cupy):
    """This includes each kernel's check against the CPU."""
    image = scene((20, 37))[1].astype("float32")
    image[4, 5] = np.nan
    result = getattr(nl, name)(cupy.asarray(image), backend="gpu", **repeatable(name))
    assert_close(result.get(), getattr(nl, name)(image, backend="cpu", **repeatable(name)), 1e-5)


@pytest.mark.parametrize(("name", "backend"), [("remove_stripes", "auto"), ("median", "cpu")])
def test_a_device_array_comes_back_from_the_cpu(name, backend, cupy):
    function = getattr(nl, name)
    assert_same(
        function(cupy.asarray(IMAGE), backend=backend).get(), function(IMAGE, backend="cpu")
    )


@pytest.mark.parametrize(
    "steps",
    [
        ["median"],
        [{"op": "median", "radius": 12, "mode": "wrap"}, "gaussian"],
        ["median", {"op": "project", "method": "mean"}, "maximum"],
        [{"op": "project", "method": "median", "group": 2}],
        ["bin_pixels", "median"],
        [{"op": "median", "channel_axis": 0, "channels": [1]}],
        ["median", {"op": "combine", "other": {"input": "source"}}],
        [{"op": "diffusion_steps", "at": [1, 2], "kappa": 900}],
    ],
    ids=str,
)
def test_auto_keeps_a_device_array_on_the_device(steps, emulated, trusted, cupy):
    recipe, resident = nl.Recipe(steps), cupy.asarray(STACK)
    recipe(resident)  # It uploads the tables.
    emulated.copies.clear()
    result = recipe(resident)
    assert largest_copy(emulated) < 100
    assert_close(result.get(), recipe(STACK, backend="cpu"), 2e-5)


@pytest.mark.parametrize("resident", [(True, True), (True, False), (False, True)])
def test_either_of_two_images_may_be_on_the_device(resident, cupy):
    images = [scene((20, 37), seed=seed)[1].astype("float32") for seed in (0, 1)]
    for function in (nl.combine, nl.correct_flat_field, nl.guided_filter):
        given = [
            cupy.asarray(own) * 1 if on else own for own, on in zip(images, resident, strict=True)
        ]
        result = function(*given, backend="gpu")
        assert isinstance(result, type(given[0]))
        assert_close(cupy.asnumpy(result), function(*images, backend="cpu"), 1e-5)


@pytest.mark.parametrize(
    ("name", "given"),
    [
        ("median", {"footprint": np.array([[1, 0, 1], [0, 1, 0]], bool)}),
        ("weighted_mean", {"weights": np.array([[1.0, 2.0, 1.0]])}),
        ("median", {"radius": np.array(2), "mode": "constant", "cval": np.array(7, "uint16")}),
        ("median", {"radius": np.array([1, 2]), "axes": np.array([1, 0])}),
        ("threshold", {"value": np.array(30_000.5)}),
        ("combine", {"other": np.array(12)}),
        ("improved_median", {"value_range": (np.array(10), np.array(60_000))}),
    ],
)
def test_any_argument_may_be_a_device_array(name, given, cupy):
    def converted(convert):
        def each(value):
            if isinstance(value, tuple):
                return tuple(map(each, value))
            return convert(value) if isinstance(value, np.ndarray) else value

        return {key: each(value) for key, value in given.items()}

    function, on_device = getattr(nl, name), converted(cupy.asarray)
    expected = function(IMAGE, **converted(np.ndarray.tolist), backend="cpu")
    assert_same(function(IMAGE, **on_device), expected)
    assert_same(function(cupy.asarray(IMAGE), **on_device).get(), expected)
    assert_same(nl.Recipe([{"op": name} | on_device])(IMAGE), expected)


@pytest.mark.parametrize(
    ("shape", "options"),
    [
        ((64, 70), {}),
        ((3, 24, 40), {"axes": (0, 1, 2)}),
        ((30, 40, 3), {"color": "joint", "channel_axis": -1}),
    ],
)
def test_a_suggested_recipe_runs_on_the_device(cupy, rng, shape, options):
    light = 40 * scene((128, 128))[0]
    best = nl.suggest((100 + 30 * rng.poisson(light)).astype("uint16"))[0]
    assert [step["op"] for step in best.steps] == ["camera_denoise"]
    recipe = nl.Recipe([best.steps[0] | options | {"keep_spots": True, "dither": True}])
    image = (100 + 30 * rng.poisson(15, shape)).astype("uint16")
    result = recipe(cupy.asarray(image), backend="gpu").get()
    assert abs(result.astype(int) - recipe(image, backend="cpu")).max() <= 1


def test_the_camera_filter_with_local_noise_and_gaps(monkeypatch):
    monkeypatch.setattr("napari_nlfilters._kernels.cuda.dct._PIECE_SAMPLES", 1)
    image = scene((75, 30))[1].astype("float32")
    image[30:40, 10:20] = np.nan
    settings = {"sigma": 0.04, "local": True, "blend": [[0.1, 0], [-0.5, 0.2], [1, 0.5]]}
    results = (nl.camera_denoise(image, **settings, backend=own) for own in ("gpu", "cpu"))
    assert_close(*results, 1e-5)


@pytest.mark.parametrize("shape", [(90,), (13, 33), (4, 9, 13)])
def test_transforms_agree_where_cupys_own_helpers_would_not(shape):
    """13 + 2 × 10 is padded to 33 by SciPy, and to 35 by CuPy."""
    image = random_image(shape, "float64", gaps=0.1)
    options = {"cutoff": 0.2, "shape": "ideal", "axes": range(len(shape))}
    on_gpu, on_cpu = (nl.frequency_filter(image, **options, backend=b) for b in ("gpu", "cpu"))
    assert_close(on_gpu, on_cpu, 1e-12)


def test_an_array_is_filtered_on_its_own_device(emulated, cupy):
    other = cupy.asarray(IMAGE[20:40])
    with cupy.cuda.Device(1):
        image = cupy.asarray(IMAGE[:20])
    result = nl.combine(nl.median(image), other, "maximum")
    assert (result.device.id, cupy.cuda.Device().id) == (1, 0)
    with result.device:
        assert_same(result.get(), np.maximum(nl.median(IMAGE[:20], backend="cpu"), IMAGE[20:40]))


def test_the_work_joins_the_callers_stream(cupy):
    with cupy.cuda.Stream(non_blocking=True):
        found = nl.gaussian(nl.median(cupy.asarray(IMAGE) // 2, 6), 0).get()
    assert_same(found, nl.median(IMAGE // 2, 6, backend="cpu"))


def test_dask_chunks_on_the_device_stay_there(cupy, monkeypatch):
    lazy = da.from_array(cupy.asarray(IMAGE), (65, 150), asarray=False)
    expected = nl.remove_outliers(IMAGE, threshold=900, backend="cpu")
    monkeypatch.setattr("napari_nlfilters._engine.chunks.unmasked", None)  # It copies to the host.
    result = nl.remove_outliers(lazy, threshold=900)
    blocks = [block.compute(scheduler="sync") for block in result.to_delayed().ravel()]
    assert_same(np.vstack([block.get() for block in blocks]), expected)
