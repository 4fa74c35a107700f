"""Every window filter against its reference, over shapes, types, windows and borders.

The test command runs this file a second time with Numba's bounds checking on.
"""

import os
from typing import NamedTuple

import numpy as np
import pytest
import reference
from hypothesis import given, settings, strategies as st
from images import DTYPES, MODES, assert_close, assert_same, random_image
from scipy import fft, ndimage

import napari_nlfilters as nl

NAMED = ("square", "disk", "imagej", "cross")
# Each type is another compilation. All filters get these two; the third varies between them.
USUAL = ("uint16", "float32")
# Indexing is the same for all types, and checked builds are slow to make.
IS_CHECKED = "NUMBA_BOUNDSCHECK" in os.environ


class Case(NamedTuple):
    #: Draws the filter's own parameters, given the window's size and a step in grey levels.
    parameters: object = lambda draw, size, level: {}
    #: 0 if it selects a value, else the error allowed before rounding, relative to the data.
    tolerance: float = 0
    dtypes: tuple = ()
    footprints: tuple = (*NAMED, "array")


def ends(draw, size, level):
    low = draw(st.integers(0, size - 1))
    return {"low": low, "high": draw(st.integers(0, size - 1 - low))}


def one_of(name, *values):
    return lambda draw, size, level: {name: draw(st.sampled_from(values))}


def levels(name, power=1, **fixed):
    return lambda draw, size, level: (
        {name: (level * draw(st.sampled_from([1, 2, 5]))) ** power} | fixed
    )


EXACT_SUM = 1e-14
CASES = {
    "median": Case(dtypes=("uint8", "int64")),
    "rank_filter": Case(lambda draw, size, _: {"rank": draw(st.integers(-size, size - 1))}),
    "percentile": Case(one_of("percent", 0, 10, 35.5, 50, 100)),
    "minimum": Case(dtypes=("int8",)),
    "maximum": Case(dtypes=("uint64",)),
    "majority": Case(dtypes=("int32",)),
    "variance": Case(tolerance=1e-7),
    "mean": Case(tolerance=EXACT_SUM, dtypes=("uint8", "int32")),
    "weighted_median": Case(dtypes=("int16",), footprints=("weights",)),
    "distance_weighted_median": Case(one_of("center_weight", 0.5, 1.5, 2), dtypes=("uint8",)),
    "center_weighted_median": Case(
        one_of("center_weight", 0.5, 1, 2, 3, 4.5, 99), footprints=NAMED
    ),
    "hybrid_median": Case(footprints=("fixed",)),
    "maximum_likelihood": Case(),
    "trimmed_mean": Case(ends, EXACT_SUM, ("uint32",)),
    "alpha_trimmed_mean": Case(one_of("alpha", 0, 0.1, 0.25, 0.5), EXACT_SUM),
    "winsorized_mean": Case(ends, EXACT_SUM),
    "modified_trimmed_mean": Case(levels("tolerance"), EXACT_SUM),
    "sigma_filter": Case(levels("sigma"), EXACT_SUM, ("int32",)),
    "k_nearest_mean": Case(
        lambda draw, size, _: {"k": draw(st.integers(1, size))}, EXACT_SUM, footprints=NAMED
    ),
    "symmetric_nearest_mean": Case(tolerance=EXACT_SUM, footprints=NAMED),
    "hybrid_mean_median": Case(levels("variance_threshold", 2), 1e-7, ("uint32",)),
    "hybrid_mean_distance_weighted_median": Case(levels("variance_threshold", 2), EXACT_SUM),
    "contraharmonic_mean": Case(one_of("order", -2, -0.5, 0, 1.5), 1e-12),
    "adaptive_median": Case(footprints=NAMED),
    "improved_median": Case(one_of("value_range", (0, 100), (20, 80), (0, 65535))),
    "remove_outliers": Case(
        lambda draw, _, level: {
            "threshold": level,
            "which": draw(st.sampled_from(["both", "bright", "dark"])),
        }
    ),
    "switching_median": Case(levels("threshold", tolerance=0.5), footprints=NAMED),
    "fill_missing": Case(),
    "bilateral": Case(levels("sigma_range", sigma_spatial=1.7), 1e-6, ("float64",), NAMED),
    "non_local_means": Case(levels("strength", patch_radius=1), 1e-5, ("int32",), NAMED),
    "wiener": Case(levels("noise_variance", 2), 1e-12),
    "weighted_mean": Case(tolerance=1e-12, dtypes=("int16",), footprints=("weights",)),
    "gaussian": Case(one_of("sigma", 0.6, 2.5), 1e-12, ("uint8",), ("fixed",)),
}

# 1×1, empty, thinner than the window, and widths on and off the vector's.
SHAPES = [
    (1,),
    (0,),
    (70,),
    (1, 1),
    (0, 5),
    (2, 67),
    (3, 32),
    (9, 1),
    (7, 13),
    (3, 4, 9),
    (2, 1, 35),
]
RADII = {1: [(0,), (1,), (4,)], 2: [(1, 1), (2, 2), (0, 1), (3, 1)], 3: [(1, 1, 1), (1, 0, 2)]}
MEMBERS = {1: [1, 0, 2, 1], 2: [[1, 3, 0], [2, 0, 1]], 3: [[[1, 0], [1, 2]], [[0, 3], [1, 0]]]}


def check(name, image, steps, arguments, own, backend, **more):
    """Compare one call with the reference."""
    case = CASES[name]
    border = {key: arguments[key] for key in ("mode", "cval") if key in arguments}
    exact = reference.apply(getattr(reference, name), image, steps, **border, **own, **more)
    result = getattr(nl, name)(image, **arguments, **own, axes=range(image.ndim), backend=backend)
    dtype = np.result_type(image, "float32") if name == "variance" else image.dtype
    assert (result.shape, result.dtype) == (image.shape, dtype)
    is_rational = case.tolerance == EXACT_SUM and image.dtype.kind != "f"
    if case.tolerance == 0 or is_rational:
        assert_same(result, reference.stored(exact, image.dtype))
    else:
        # The samples and a constant border can cancel to a result that is far smaller than they.
        size = border["cval"] if border.get("mode") == "constant" and "cval" in border else 1
        tolerance = case.tolerance
        if backend == "gpu" and name in ("mean", "weighted_mean", "gaussian"):
            # It sums these in float32, or in fixed point.
            tolerance = {"float32": 1e-6, "float64": tolerance}.get(image.dtype.name, 1e-8)
        assert_close(result, exact, tolerance, size)


@pytest.mark.parametrize("name", CASES)
@settings(max_examples=30)
@given(data=st.data())
def test_filter_matches_its_definition(name, backend, data):
    def pick(*options):
        return data.draw(st.sampled_from(options))

    case, shape = CASES[name], pick(*SHAPES)
    dtype = pick(*USUAL, *case.dtypes * (not IS_CHECKED))
    texture = pick("wide", "clipped", "ties", "constant")
    image = random_image(shape, dtype, pick(*range(50)), texture, pick(0, 0.3))
    if name == "contraharmonic_mean":
        image = abs(image)
    footprint, radii, own = pick(*case.footprints), pick(*RADII[len(shape)]), {}
    arguments = {"mode": pick(*MODES), "cval": 40}
    if footprint in ("weights", "array"):
        members = np.array(MEMBERS[len(shape)])
        steps = reference.footprint_steps(members, radii)
        if footprint == "weights":
            own["weights"] = members
        else:
            arguments["footprint"] = members > 0
    else:
        steps = reference.footprint_steps(footprint.replace("fixed", "square"), radii)
        arguments["max_radius" if name == "adaptive_median" else "radius"] = radii
        if footprint != "fixed":
            arguments["footprint"] = footprint
    is_narrow = texture in ("ties", "constant") or dtype == "float32"
    level = 20 if is_narrow else 2 ** (8 * image.itemsize - 4)
    own |= case.parameters(data.draw, len(steps), level)
    more = {"footprint": footprint} if name == "adaptive_median" else {}
    check(name, image, steps, arguments, own, backend, **more)


@pytest.mark.parametrize("dtype", ["uint8", "float64"] if IS_CHECKED else DTYPES)
@settings(max_examples=12)
@given(mode=st.sampled_from(MODES), seed=st.integers(0, 99), shape=st.sampled_from(SHAPES[3:9]))
def test_median_of_every_dtype(dtype, backend, mode, seed, shape):
    image = random_image(shape, dtype, seed, gaps=0.2 * (seed % 2))
    steps = reference.footprint_steps("square", (1, 1))
    check("median", image, steps, {"mode": mode, "cval": 1}, {}, backend)


RING = np.add.outer(np.arange(-7, 7) ** 2, np.arange(-8, 9) ** 2) // 20 == 2
LARGE = [
    ("median", "uint8", (23, 37), (8, 8), "square", "reflect", {}),
    ("median", "uint8", (19, 35), (8, 7), "disk", "nearest", {}),
    ("percentile", "uint8", (3, 9, 70), (0, 4, 6), "square", "wrap", {"percent": 85}),
    ("median", "uint16", (21, 40), (7, 7), "disk", "ignore", {}),
    ("median", "float32", (20, 33), (5, 6), "imagej", "wrap", {}),
    ("median", "float64", (5, 6, 11), (2, 2, 2), "square", "mirror", {}),
    ("median", "uint16", (700,), (150,), "square", "nearest", {}),
    ("percentile", "int16", (6, 7, 8), (3, 3, 3), "disk", "constant", {"percent": 20}),
    ("percentile", "float32", (17, 19), (7, 7), RING, "nearest", {"percent": 90}),
    ("trimmed_mean", "uint16", (12, 35), (5, 5), "square", "nearest", {"low": 9, "high": 40}),
    ("trimmed_mean", "uint16", (5, 33), (8, 8), "square", "mirror", {"low": 9, "high": 40}),
    ("k_nearest_mean", "uint16", (9, 33), (4, 5), "square", "nearest", {"k": 50}),
    ("improved_median", "uint16", (9, 33), (5, 5), "disk", "ignore", {"value_range": (0, 30000)}),
    ("distance_weighted_median", "uint16", (9, 33), (5, 5), "square", "ignore", {}),
    ("contraharmonic_mean", "uint16", (9, 33), (4, 4), "square", "ignore", {"order": -1.5}),
    ("majority", "uint16", (7, 33), (4, 5), "square", "ignore", {}),
    ("majority", "float32", (7, 19), (7, 7), RING, "wrap", {}),
    ("variance", "uint16", (3, 7), (1, 21), "square", "reflect", {}),
    ("variance", "float32", (3, 5), (6, 6), "disk", "ignore", {}),
    ("k_nearest_mean", "uint16", (5, 33), (6, 6), "square", "ignore", {"k": 70}),
    ("k_nearest_mean", "int8", (3, 67), (3, 4), "disk", "wrap", {"k": 1}),
    ("improved_median", "uint16", (9, 33), (5, 6), "square", "ignore", {"value_range": (40, 60)}),
    ("distance_weighted_median", "float32", (9, 35), (4, 7), "disk", "mirror", {}),
    (
        "hybrid_mean_distance_weighted_median",
        "uint16",
        (3, 9),
        (4, 4),
        "square",
        "wrap",
        {"variance_threshold": 1100},
    ),
    ("median", "uint8", (5, 37), (31, 33), "square", "wrap", {}),
    ("median", "uint16", (70, 3), (70, 0), "square", "reflect", {}),
    ("median", "float32", (20, 2, 5), (65, 0, 0), "square", "wrap", {}),
    ("mean", "uint16", (21, 17), (4, 9), "square", "reflect", {}),
    ("mean", "float32", (11, 3, 40), (5, 1, 4), "square", "nearest", {}),
    ("minimum", "uint16", (30, 41), (6, 10), "square", "wrap", {}),
    ("maximum", "float32", (17, 19), (7, 7), RING, "ignore", {}),
]


@pytest.mark.parametrize(("name", "dtype", "shape", "radii", "footprint", "mode", "own"), LARGE)
@pytest.mark.parametrize("texture", ["wide", "clipped", "ties"])
def test_large_windows(name, dtype, shape, radii, footprint, mode, own, texture, backend):
    image = random_image(shape, dtype, texture=texture, gaps=0.05)
    arguments = {"radius": radii, "footprint": footprint, "mode": mode}
    check(name, image, reference.footprint_steps(footprint, radii), arguments, own, backend)


@pytest.mark.parametrize("dtype", USUAL)
def test_windows_of_every_length_are_sorted(dtype):
    """Each length ends a network or a merge somewhere else."""
    signal = random_image((40,), dtype)
    for size in range(12, 162):
        window = np.ones(size, bool)
        ends = np.pad(signal, (size // 2, (size - 1) // 2), "wrap")
        ordered = np.sort(np.lib.stride_tricks.sliding_window_view(ends, size))
        low, high = ordered[:, 1:2], ordered[:, -2:-1]
        result = nl.winsorized_mean(signal, low=1, high=1, footprint=window, mode="wrap")
        assert_close(result, ordered.clip(low, high).mean(axis=1, dtype=float), EXACT_SUM)
        result = nl.rank_filter(signal, size // 3, footprint=window, mode="wrap")
        assert_same(result, ordered[:, size // 3])


@pytest.mark.parametrize("radius", [127, 128])
@pytest.mark.parametrize("level", [0, 255])
def test_8_bit_counts_do_not_overflow(radius, level):
    image = np.full((3, 5), level, np.uint8)
    image[1, 2] = 100
    assert (nl.median(image, radius, mode="nearest", backend="cpu") == level).all()


@pytest.mark.parametrize("percent", [5, 50, 95])
def test_white_paper_is_not_taken_for_the_samples_beyond_the_border(percent):
    """Both have the greatest key."""
    page = random_image((14, 17), "uint8", texture="clipped")
    found = nl.percentile(page, percent, 7, mode="ignore")
    assert_same(found, nl.percentile(page.astype("u2"), percent, 7, mode="ignore").astype("u1"))


@pytest.mark.parametrize("mode", MODES)
def test_clean_scan(mode, backend):
    image, steps = random_image((9, 40), "uint8"), reference.footprint_steps(np.ones((2, 2)), None)
    exact = reference.apply(
        reference.clean_scan, image, steps, mode, threshold=180, value_range=(0, 255)
    )
    assert_same(nl.clean_scan(image, mode=mode, backend=backend), reference.stored(exact, "uint8"))


@settings(max_examples=30)
@given(
    shape=st.sampled_from([shape for shape in SHAPES if all(shape)]),
    dtype=st.sampled_from(USUAL),
    iterations=st.sampled_from([0, 1, 3, 12]),
    conductance=st.sampled_from(["exponential", "quadratic"]),
    stretch=st.sampled_from([1, 2.5]),
    gaps=st.sampled_from([0, 0.2]),
)
def test_diffusion(backend, shape, dtype, iterations, conductance, stretch, gaps):
    image = random_image(shape, dtype, texture="ties", gaps=gaps)
    spacing = (stretch, 1, 1)[: len(shape)]
    exact = reference.diffusion(image, iterations, 60, 0.15, conductance, spacing)
    result = nl.anisotropic_diffusion(
        image, iterations, 60, 0.15, conductance, spacing=spacing, backend=backend
    )
    assert result.dtype == image.dtype
    assert_close(result, exact, 1e-5)


@pytest.mark.parametrize("name", ["median", "mean", "minimum"])
@pytest.mark.parametrize("mode", MODES[:4])
@pytest.mark.parametrize("width", [271, 371], ids=["copied", "read in place"])
def test_wide_planes_equal_their_transposes(name, mode, width):
    """Contiguous planes take a shorter way through the engine than strided ones."""
    image = random_image((2, 259, width), "float32")
    image[1, 200, 0] = np.nan
    strided = np.asfortranarray(image)
    assert_same(getattr(nl, name)(image, 2, mode=mode), getattr(nl, name)(strided, 2, mode=mode))


@pytest.mark.parametrize("shape", [(1, 201), (201, 1), (2, 63), (1, 16)])
def test_a_wide_plane_under_a_sparse_footprint(shape):
    image, footprint = random_image((220, 700), "uint16"), np.zeros(shape, bool)
    footprint.flat[[0, 7, -1]] = True
    expected = ndimage.median_filter(image, footprint=footprint, mode="reflect")
    assert_same(nl.median(image, footprint=footprint, mode="reflect"), expected)


def test_a_plane_so_long_that_it_is_cut_a_thousand_times():
    image = random_image((1, 2048 * 4096 + 1), "uint16")
    assert_same(nl.gaussian(image, 1.5)[:, -99:], nl.gaussian(image[:, -200:], 1.5)[:, -99:])


def test_the_8_bit_mean_of_a_wide_plane_rounds_half_up():
    image = random_image((259, 371), "uint8")
    sums = ndimage.correlate(image.astype(int), np.ones((2, 3)), mode="nearest")
    assert_same(nl.mean(image, footprint=np.ones((2, 3))), ((sums + 3) // 6).astype("uint8"))


@pytest.mark.parametrize("dtype", USUAL)
@pytest.mark.parametrize(
    ("name", "arguments"), [("gaussian", (1.5,)), ("bilateral", ((2, 3), 2, 900))]
)
def test_wide_planes_are_smoothed_as_their_transposes(name, arguments, dtype):
    image, function = random_image((259, 271), dtype), getattr(nl, name)
    assert_same(function(image, *arguments), function(np.asfortranarray(image), *arguments))


@pytest.mark.parametrize(
    ("shape", "axes", "size", "mode", "dtype"),
    [
        ((9, 37), (0, 1), 4, "reflect", "uint16"),
        ((11, 3, 13), (0, 2), 4, "ignore", "float32"),
        ((40,), (0,), 3, "wrap", "float32"),
        ((37, 12), (0, 1), 6, "nearest", "float32"),
        ((13, 19), (0, 1), 8, "mirror", "float32"),
    ],
)
@pytest.mark.parametrize("wiener", [False, True])
def test_dct_denoise(shape, axes, size, mode, dtype, wiener, backend):
    image = random_image(shape, dtype, gaps=0.01) // (200 if dtype == "uint16" else 1)
    correlation = (0.2, -0.1)[: len(axes)]
    options = {"correlation": correlation, "mode": mode, "axes": axes, "backend": backend}
    result = nl.dct_denoise(image, 31.7, size, wiener=wiener, **options)
    planes = [(slice(None),) * len(shape)] if len(shape) < 3 else [np.s_[:, n] for n in range(3)]
    for plane in planes:
        assert_close(
            result[plane],
            reference.dct_denoise(image[plane], 31.7, size, wiener, correlation, mode),
            1e-5,
        )


def test_dct_denoise_of_a_still_stack_is_that_of_its_cosine_components(rng, backend):
    stack = rng.normal(rng.normal(0, 300, (20, 24)), 10, (4, 20, 24))
    parts = fft.dct(stack, axis=0, norm="ortho")
    denoised = [reference.dct_denoise(part, 10, 4, True, (0, 0), "reflect") for part in parts]
    result = nl.dct_denoise(stack, 10, 4, axes=(0, 1, 2), mode="reflect", backend=backend)
    assert_close(result, fft.idct(denoised, axis=0, norm="ortho"), 1e-9)


@pytest.mark.parametrize("radius", [2, 13])
def test_the_rolling_ball(radius, backend):
    image = random_image((19, 67), "uint16")
    exact = image - reference.rolling_ball(image.astype(float), radius)
    assert_close(nl.subtract_background(image, radius, backend=backend), exact, 1e-6)


def test_total_variation_moves_two_plateaus_by_their_edge_over_their_area():
    image = np.repeat([[0.0] * 5 + [100.0] * 40], 30, axis=0)
    exact = np.where(image, 100 - 20 / 40, 20 / 5)
    assert_close(nl.total_variation(image, 20, tolerance=1e-4), exact, 1e-5)


@pytest.mark.parametrize("dtype", ["uint16", "float32"])
def test_remove_hot_pixels(dtype, backend):
    image = random_image((30, 40), dtype) // 8
    image[3::7, 2::5] += 20_000
    steps = abs(np.indices((5, 5)) - 2).sum(axis=0)
    near, around = (nl.median(image, footprint=part) for part in (steps == 1, steps > 1))
    height, glow = (np.subtract(x, around, dtype=float) for x in (image, near))
    is_hot = (height > 9000) & (glow < 0.065 * height)
    assert is_hot.any()
    assert_close(
        nl.remove_hot_pixels(image, 9000, backend=backend), np.where(is_hot, near, image), 0
    )
