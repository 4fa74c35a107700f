"""A recipe gives one result, whether Python, the command or a layer runs it."""

import itertools

import numpy as np
import pytest
from experiment import DARK, FLAT, opened, picture, save, stack, write
from hypothesis import given, reject, settings, strategies as st
from images import assert_same, random_image
from PIL import Image

import napari_nlfilters as nl
from napari_nlfilters._workbench import Chain, Entry, apply_job, with_layers

_numbers = itertools.count()
_DARK, _FLAT = {"input": "dark"}, {"input": "flat"}
#: They can follow one another in any order.
STEPS = [
    {"op": "median"},
    {"op": "median", "radius": [2, 1], "mode": "ignore"},
    {"op": "gaussian", "sigma": 0.8},
    {"op": "sigma_filter"},
    {"op": "majority"},
    {"op": "adjust_gamma", "gamma": 0.5},
    {"op": "add_gaussian_noise", "sigma": 9, "seed": 4},
    {"op": "threshold"},
    {"op": "variance"},
    {"op": "convert", "dtype": "float32"},
    {"op": "convert", "dtype": "uint8", "rescale": True},
    {"op": "top_hat", "radius": 2},
    {"op": "unsharp_mask"},
    {"op": "difference_of_gaussians"},
    {"op": "combine", "other": 3, "how": "multiply"},
    {"op": "combine", "other": _DARK, "how": "maximum"},
    {"op": "guided_filter", "guide": _FLAT},
    {"op": "correct_flat_field", "dark": _DARK, "flat": _FLAT},
    {"op": "diffusion_steps", "enabled": False},
]
#: They need the stack as it was opened.
FIRST = [
    {"op": "median", "radius": [1, 1, 1]},
    {"op": "combine", "other": {"input": "source"}, "how": "mean"},
    {"op": "guided_filter", "guide": {"input": "source", "channel": 1}},
]
LAST = [
    {"op": "bin_pixels", "factor": [2, 3]},
    {"op": "mean"},
    *({"op": "project", "method": method} for method in ("max", "mean", "median", "std")),
]


def _some(steps, most):
    limited = st.builds(
        lambda step, channels: step | channels,
        st.sampled_from(steps),
        st.sampled_from([{}, {}, {"channels": [0]}, {"channels": [1]}]),
    )
    return st.lists(limited, max_size=most)


recipes = st.builds(
    lambda first, middle, last: nl.Recipe([*first, *middle, *last] or ["mean"]),
    _some(FIRST, 1),
    _some(STEPS, 4),
    st.lists(st.sampled_from(LAST), max_size=2, unique_by=lambda step: step["op"]),
)


def _values(data):
    """A mask is a Labels layer of bytes, and a layer may keep a projected axis."""
    return np.squeeze(np.asarray(data)).astype(float)


@settings(max_examples=60)
@given(recipe=recipes, outer=st.sampled_from(["Z", "T", "TZ"]))
def test_generated_recipes(recipe, outer, run):
    name, image = f"{next(_numbers)}", stack(outer=(3, 4)[-len(outer) :])
    write(f"{name}.tif", image, f"{outer}CYX")
    write("dark.tif", DARK, "YX")
    write("flat.tif", FLAT, "CYX")
    recipe.save("recipe.json")
    arrays, files = {"dark": DARK, "flat": FLAT}, "--input dark=dark.tif --input flat=flat.tif"
    expected = recipe(image, channel_axis=-3, inputs=arrays)
    variables = {"image": image, "inputs": arrays}

    run(f"apply {name}.tif -o {name}-command.tif --recipe recipe.json {files}")
    assert_same(_values(picture(f"{name}-command.tif").whole()), _values(expected))
    recorded = nl.Recipe.load(f"{name}-command.tif")
    assert_same(recorded(image, inputs=arrays), expected)

    viewer, (whole,), (dark,), (flat,) = opened(
        f"{name}.tif", "dark.tif", "flat.tif", plugin="napari"
    )
    layers = {"dark": dark, "flat": flat}
    result = nl.layers.apply(viewer, whole, recipe, inputs=layers)
    assert_same(_values(result.data), _values(expected))
    chain = Chain(viewer, whole, is_editable=True)
    chain.entries = [Entry(step, True) for step in with_layers(viewer, recipe, whole, layers)]
    apply_job(viewer, [chain]).run()
    assert_same(_values(chain.result.data), _values(expected))
    for number, layer in enumerate((result, chain.result)):
        save(viewer, [layer], f"{name}-{number}.tif")
        assert not nl.Recipe.load(f"{name}-{number}.tif").incomplete
        run(
            f"apply {name}.tif -o {name}-again.tif --overwrite --recipe {name}-{number}.tif {files}"
        )
        assert_same(_values(picture(f"{name}-again.tif").whole()), _values(expected))

    if not any("channels" in step or step["op"] == "project" for step in recorded):
        exec(recorded.to_python(), variables)
        assert_same(variables["result"], expected)


@settings(max_examples=30)
@given(
    first=_some(STEPS, 3), second=_some(STEPS, 3), last=st.lists(st.sampled_from(LAST), max_size=1)
)
def test_what_each_channel_was_given_is_repeated_on_the_file(first, second, last, run):
    name = f"{next(_numbers)}"
    write(f"{name}.tif", stack(), "ZCYX")
    write("dark.tif", DARK, "YX")
    write("flat.tif", FLAT, "CYX")
    viewer, channels, (dark,), flats = opened(f"{name}.tif", "dark.tif", "flat.tif")
    results = [
        nl.layers.apply(
            viewer,
            layer,
            nl.Recipe([*steps, *last, "convert"]),
            inputs={"dark": dark, "flat": flat},
        )
        for layer, steps, flat in zip(channels, (first, second), flats, strict=True)
    ]
    save(viewer, results, f"{name}-saved.tif")
    files = "--input dark=dark.tif --input flat=flat.tif"
    run(f"apply {name}.tif -o {name}-again.tif --recipe {name}-saved.tif {files}")
    assert_same(picture(f"{name}-again.tif").whole(), picture(f"{name}-saved.tif").whole())


@pytest.mark.parametrize("step", ["majority", "closing", "median:mode=ignore"])
def test_a_palette_of_labels_gains_no_color(step, run):
    indices = (np.random.default_rng(0).random((40, 40)) * 4).astype("uint8").repeat(2, 1)
    colors = np.array([[0, 0, 0], [255, 0, 0], [0, 255, 0], [0, 0, 255]], "uint8")
    labels = Image.fromarray(indices, "P")
    labels.putpalette(colors.ravel().tolist())
    labels.save("labels.png")
    run(f"apply labels.png -o out.png -s {step}")
    recipe = nl.Recipe.load("out.png")
    with Image.open("out.png") as out:
        assert out.mode == "P"
        assert_same(np.asarray(out), recipe(indices))
    viewer, (layer,) = opened("labels.png")
    result = nl.layers.apply(viewer, layer, recipe)
    assert_same(result.data, colors[recipe(indices)])


@pytest.mark.parametrize(
    "steps",
    [
        "-s adjust_gamma:gamma=0.5",
        "-s subtract_background:radius=3,light_background=yes -s adjust_gamma:gamma=2",
        "-s add_salt_and_pepper:seed=1 -s adjust_brightness_contrast:contrast=0.5",
    ],
)
def test_a_float_result_differs_only_by_the_rounding(steps, run):
    np.save("a.npy", np.linspace(60, 199, 400).astype("uint8").reshape(20, 20))
    run(f"apply a.npy -o whole.npy {steps}")
    run(f"apply a.npy -o float.npy {steps} --dtype float32")
    np.testing.assert_allclose(np.load("float.npy").clip(0, 255), np.load("whole.npy"), atol=1.5)


def test_a_conversion_that_changes_black_and_white_is_warned_of(caplog):
    nl.Recipe(["convert", "adjust_gamma"])(np.array([60, 199], "uint8"))
    assert "takes 60 for black and 199 for white" in caplog.text


def test_the_kind_of_layer_follows_the_last_step():
    write("a.tif", stack()[:, 0], "TYX")
    viewer, (layer,) = opened("a.tif")
    for steps, kind in ((["threshold", "median"], "Labels"), (["threshold", "variance"], "Image")):
        assert type(nl.layers.apply(viewer, layer, nl.Recipe(steps))).__name__ == kind
    skipped = nl.Recipe([{"op": "diffusion_steps", "enabled": False}, "median"])
    assert nl.layers.apply(viewer, layer, skipped, in_place=True) is layer


@pytest.mark.parametrize("step", ["anscombe", "variance", "convert:rescale=yes"])
def test_a_result_in_another_range_loses_the_display_range(step, run):
    write("a.tif", stack()[0, 0].astype("float32"), "YX", min=200, max=600)
    run(f"apply a.tif -o out.tif -s {step}")
    run("apply a.tif -o smooth.tif -s median")
    assert not any(channel.limits for channel in picture("out.tif").channels)
    assert picture("smooth.tif").channels[0].limits == (200, 600)
    viewer, (layer,) = opened("a.tif")
    result = nl.layers.apply(viewer, layer, nl.Recipe.load("out.tif"))
    np.testing.assert_allclose(result.contrast_limits, (result.data.min(), result.data.max()))


def test_labels_take_the_recipe_that_they_recorded():
    (viewer,) = opened()
    labels = viewer.add_labels((stack()[0, 0] // 100).astype("uint8"))
    first = nl.layers.apply(viewer, labels, "median", mode="ignore")
    recorded = nl.Recipe.from_dict(first.metadata["nlfilters"]["recipe"])
    assert_same(nl.layers.apply(viewer, labels, recorded).data, first.data)


@st.composite
def layers_in_memory(draw):
    """Gives a shape, and what else `add_image` takes."""
    ndim = draw(st.integers(2, 4))
    labels = draw(st.permutations(["t", "z", "c", "y", "x", "a", "b"]))[:ndim]
    sides = st.sampled_from([(1, "pixel"), (1, "pixel"), (0.5, "pixel"), (0.3, "um"), (2, "s")])
    scale, units = zip(*draw(st.lists(sides, min_size=ndim, max_size=ndim)), strict=True)
    usual = st.sampled_from([[*"tzyx"][-ndim:], [*"tyxz"][-ndim:]])
    named = draw(
        st.one_of(st.just({}), (usual | st.just(labels)).map(lambda x: {"axis_labels": x}))
    )
    return (5, 6, 9, 8)[-ndim:], named | draw(
        st.sampled_from([{}, {"scale": scale, "units": units}])
    )


@settings(max_examples=60)
@given(
    described=layers_in_memory(),
    step=st.sampled_from(
        [
            {"op": "median", "radius": [2, 1]},
            {"op": "mean", "radius": [1, 0, 2]},
            {"op": "maximum", "axes": [0]},
        ]
    ),
    ending=st.sampled_from(["tif", "ome.tif"]),
)
def test_what_a_layer_in_memory_was_given_is_repeated_on_its_file(described, step, ending, run):
    (shape, options), name, (viewer,) = described, f"{next(_numbers)}", opened()
    layer = viewer.add_image(random_image(shape, "uint16"), **options)
    try:
        result = nl.layers.apply(viewer, layer, nl.Recipe([step]))
    except ValueError:  # The step needs more axes than there are beside the channels.
        reject()
    save(viewer, [layer], f"{name}.{ending}")
    save(viewer, [result], f"{name}-saved.{ending}")
    assert all("image_axes" in own for own in nl.Recipe.load(f"{name}-saved.{ending}"))
    run(f"apply {name}.{ending} -o {name}-again.{ending} --recipe {name}-saved.{ending} --strict")
    again, saved = (picture(f"{name}-{own}.{ending}") for own in ("again", "saved"))
    assert_same(again.whole(), saved.whole())


def test_the_plane_is_y_and_x_wherever_they_lie():
    (viewer,), image = opened(), random_image((9, 8, 5), "uint16")
    layer = viewer.add_image(image, axis_labels=("y", "x", "z"))
    assert_same(nl.layers.apply(viewer, layer, "median").data, nl.median(image, axes=(0, 1)))


@pytest.mark.parametrize("by", ["unit", "slider"])
def test_three_radii_span_the_axis_that_is_known_to_be_z(by):
    (viewer,), image = opened(), random_image((5, 6, 9, 8), "uint16")
    if by == "unit":
        layer = viewer.add_image(image, units=("um", "pixel", "um", "um"))
    else:
        layer = viewer.add_image(image)
        viewer.dims.axis_labels = ("z", "t", "y", "x")
    result = nl.layers.apply(viewer, layer, "median", radius=(1, 1, 1))
    assert_same(result.data, nl.median(image, axes=(0, 2, 3)))
