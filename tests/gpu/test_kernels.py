"""Each method of the CUDA kernels, over the sizes at which its blocks and groups begin and end."""

import numpy as np
import pytest
from catalog import ALL, OPERATIONS, repeatable
from images import DTYPES, MODES, assert_close, assert_same, random_image

import napari_nlfilters as nl
from napari_nlfilters._engine import Pending, leaves
from napari_nlfilters._kernels import SELECTING

pytestmark = pytest.mark.gpu
RING = np.add.outer(np.arange(-7, 7) ** 2, np.arange(-8, 9) ** 2) // 20 == 2
TINY = np.finfo("float32").smallest_subnormal


def assert_backends_agree(function, image, *args, **options):
    assert_same(*(function(image, *args, **options, backend=own) for own in ("gpu", "cpu")))


@pytest.fixture
def only_ordinals(cupy, monkeypatch):
    from napari_nlfilters._kernels.cuda import costs, selection

    for module in (costs, selection):
        monkeypatch.setattr(module, "cheapest", lambda *_: ("ordinals", 1))


@pytest.mark.parametrize(
    ("name", "radius", "mode"),
    [
        ("median", 1, "nearest"),
        ("median", 7, "reflect"),
        ("median", 7, "ignore"),
        ("distance_weighted_median", 2, "wrap"),
    ],
)
def test_each_kernel_that_shares_memory(name, radius, mode):
    """scripts/gpu_check.sh runs this test under the race check of compute-sanitizer."""
    assert_backends_agree(getattr(nl, name), random_image((40, 70), "uint16"), radius, mode=mode)


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("texture", ["wide", "clipped", "constant"])
def test_ordinals_of_every_type(dtype, texture, only_ordinals):
    image = random_image((35, 41), dtype, texture=texture)
    assert_backends_agree(nl.median, image, 5, mode="mirror")


@pytest.mark.parametrize("rank", [1, 17, 150, -2])
@pytest.mark.parametrize("mode", MODES)
def test_ordinals_of_any_rank_and_border(rank, mode, only_ordinals):
    ramp = np.add.outer(300 * np.arange(37), 200 * np.arange(45))  # Its walks are the longest.
    image = (ramp + random_image(ramp.shape, "uint8")).astype("uint16")
    assert_backends_agree(nl.rank_filter, image, rank, 8, footprint="disk", mode=mode, cval=9000)


@pytest.mark.parametrize(
    ("shape", "options"),
    [
        ((1500,), {"radius": 100}),
        ((90, 3), {"radius": (50, 0)}),
        ((70, 2, 5), {"radius": (45, 0, 0)}),
        ((9, 10, 11), {"radius": (2, 3, 2), "footprint": "disk"}),
        ((3, 20, 33), {"footprint": RING}),
        ((20, 33), {"radius": 12, "footprint": "cross"}),
        ((20, 33), {"footprint": np.ones((10, 12), bool)}),
        ((1, 1), {"radius": 6}),
        ((33, 34, 4), {"radius": 5}),
    ],
)
@pytest.mark.parametrize("gaps", [0, 0.3, 0.995])
def test_ordinals_of_any_window(shape, options, gaps, only_ordinals):
    assert_backends_agree(nl.median, random_image(shape, "float32", gaps=gaps), **options)


@pytest.mark.parametrize(("radius", "is_in_shared_memory"), [(42, True), (105, False)])
def test_ordinals_beyond_the_usual_shared_memory(radius, is_in_shared_memory, cupy, monkeypatch):
    from napari_nlfilters._kernels.cuda import Pattern, card, ordinal

    monkeypatch.setattr(ordinal, "_SCRATCH_BYTES", 1)  # Each block is then a launch.
    image, side = random_image((20, 150), "uint16"), 2 * radius + 1
    layout = ordinal.layout_for(Pattern((1, side, side), side**2), (1, *image.shape), 2)
    assert layout.is_in_shared_memory == is_in_shared_memory or card().shared_bytes < 2**16
    assert_backends_agree(nl.median, image, radius, mode="reflect")


def test_a_sparse_window_is_searched_by_bisection(emulated, trusted):
    footprint = np.zeros((301, 301), bool)
    footprint[::30, ::30] = True
    assert_backends_agree(
        nl.median, random_image((9, 20), "uint16"), footprint=footprint, mode="wrap"
    )
    assert [launch.kernel for launch in emulated.launches] == ["pad", "select_large"]


@pytest.mark.parametrize("device", [0, 1], ids=["two pixels in a word", "one pixel in a word"])
@pytest.mark.parametrize("dtype", ["uint8", "int16"])
def test_networks_on_each_architecture(device, dtype, emulated, cupy):
    with cupy.cuda.Device(device):
        for shape in [(100, 200), (33, 65), (8, 64), (3, 600), (2, 33, 31)]:
            image = random_image(shape, dtype)
            assert_backends_agree(nl.median, image, mode="constant", cval=7)
            assert_backends_agree(nl.percentile, image, 30, (1, 2), mode="wrap")
            assert_backends_agree(nl.center_weighted_median, image)


@pytest.mark.parametrize(
    ("name", "argument", "launches"),
    [("median", 1, 1), ("median", 2, 1), ("median", 7, 1), ("gaussian", 2, 2), ("mean", 15, 2)],
)
def test_an_everyday_filter_takes_a_stack_at_once_and_without_float64(
    name, argument, launches, emulated, trusted, cupy
):
    getattr(nl, name)(cupy.asarray(random_image((5, 20, 30), "uint16")), argument).get()
    assert [launch.float64_instructions for launch in emulated.launches] == [0] * launches


@pytest.mark.parametrize(("name", "radius"), [("median", 1), ("median", 6), ("mean", 2)])
def test_device_arrays_with_any_strides(name, radius, cupy):
    image, function = random_image((3, 40, 50), "uint16"), getattr(nl, name)
    for view in (lambda a: a[::-1, ::-2, 3::3], lambda a: a.transpose(2, 0, 1), lambda a: a[1].T):
        found = function(view(cupy.asarray(image)), radius, channel_axis=None).get()
        assert_same(found, function(view(image), radius, channel_axis=None, backend="cpu"))


@pytest.mark.parametrize("dtype", ["uint8", "int8", "uint16", "int16", "uint32", "int32"])
def test_integer_means_are_exact_and_do_not_overflow(dtype):
    image = random_image((9, 21), dtype, texture="clipped")
    for options in ({"radius": (1, 2)}, {"radius": 95}, {"footprint": np.ones((2, 3))}):
        assert_backends_agree(nl.mean, image, **options)
    assert_backends_agree(nl.mean, image, footprint=RING, mode="constant", cval=100)


@pytest.mark.parametrize(
    ("dtype", "level"),
    [("uint16", 65535), ("int16", -32768), ("float32", 1234.567), ("float32", 9 * TINY)],
)
def test_a_blur_leaves_a_flat_area_as_it_is(dtype, level):
    image = np.full((4, 9, 20), level, dtype)
    assert_same(nl.gaussian(image, (1, 2.3, 7), backend="gpu"), image)
    assert_same(nl.mean(image, 3, backend="gpu"), image)


@pytest.mark.parametrize("function", [nl.gaussian, nl.mean])
def test_float32_means_of_offset_huge_and_infinite_samples(function, rng):
    offset = rng.normal(1e6, 3, (30, 40)).astype("float32")
    found, expected = (function(offset, 2, backend=own) for own in ("gpu", "cpu"))
    assert abs(found - expected).max() <= 2 * np.spacing(np.float32(1e6))
    huge = rng.choice(np.float32([-3e38, 3e38]), (30, 40))
    huge[5, 5], huge[25, 30], huge[25, 33] = np.inf, -np.inf, np.inf
    assert_close(function(huge, 1, backend="gpu"), function(huge, 1, backend="cpu"), 1e-6)


@pytest.mark.parametrize("function", [nl.gaussian, nl.mean, nl.median])
@pytest.mark.parametrize("dtype", ["uint16", "float32"])
def test_a_full_window_has_the_same_bits_beside_missing_samples(function, dtype):
    image = random_image((150, 160), dtype)
    plain, masked = (function(image, 2, mode=own, backend="gpu") for own in ("wrap", "ignore"))
    assert_same(plain[8:-8, 8:-8], masked[8:-8, 8:-8])


def selects(name):
    steps = nl.Recipe([OPERATIONS[name].example | repeatable(name)])(Pending(np.eye(40))).steps
    return bool(steps) and all(step.kernel in SELECTING for step in leaves(steps))


def test_the_kernels_of_an_operation_that_selects_are_marked():
    claimed = [name for name in ALL if OPERATIONS[name].effect({}) == "selects"]
    assert "median" in claimed
    # These two have no steps.
    assert [name for name in claimed if not selects(name)] == ["project", "crop"]


@pytest.mark.parametrize(
    ("name", "options"),
    [
        *((name, {}) for name in "median minimum opening majority hybrid_median".split()),
        *((name, {}) for name in "center_weighted_median weighted_median adaptive_median".split()),
        ("maximum_likelihood", {}),
        ("percentile", {"percent": 20, "radius": 6}),
        ("median", {"footprint": np.ones((2, 2))}),
        ("median", {"mode": "ignore"}),
        ("improved_median", {"value_range": (-1, 1)}),
        ("remove_outliers", {"threshold": 0}),
        ("switching_median", {"threshold": 0}),
        ("threshold", {"value": 0}),
        *(("project", {"method": method}) for method in ("max", "min", "median")),
    ],
)
def test_denormals_come_through_the_filters_that_select(name, options, rng):
    image = (2 * rng.integers(-9, 10, (13, 21))).astype("float32") * TINY  # Their halves are exact.
    assert_backends_agree(getattr(nl, name), image, **options)
