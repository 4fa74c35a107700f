"""Opening files as layers, and saving layers as files."""

import subprocess
from pathlib import Path

import dask.array as da
import numpy as np
import pytest
import tifffile
import zarr
from images import assert_same, random_image
from judge import imagej
from napari.plugins.io import save_layers
from napari.utils.notifications import notification_manager
from observers import ICC, shown, valid_ome, valid_ome_zarr
from PIL import Image

import napari_nlfilters as nl
from napari_nlfilters._workbench import axis_choices, calibrate, is_plainly_space, known_recipe
from napari_nlfilters._workbench.sources.layer_axes import set_channel_axis

OURS = "napari-nlfilters"
STACK = random_image((5, 2, 36, 40), "uint16")
RESULT = nl.median(STACK, axes=(0, 2, 3))
LUTS = [np.outer(color, np.arange(256)).astype("u1") for color in ((0, 1, 0), (1, 0, 1))]


@pytest.fixture(autouse=True)
def _plugins(npe2pm, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    metadata = {"axes": "ZCYX", "unit": "um", "spacing": 0.4, "mode": "composite", "LUTs": LUTS}
    metadata |= {"Labels": ["GFP", "RFP"] * 5, "Ranges": (0.0, 200.0, 10.0, 250.0), "Info": "mine"}
    tifffile.imwrite("cells.tif", STACK, imagej=True, resolution=(10, 10), metadata=metadata)
    with npe2pm.tmp_plugin(package="napari"), npe2pm.tmp_plugin(package=OURS):
        yield


@pytest.fixture(params=["in memory", "lazy"])
def either_way(request, monkeypatch):
    if request.param == "lazy":
        monkeypatch.setattr("napari_nlfilters._workbench.files.reader._IN_MEMORY_BYTES", 0)
        monkeypatch.setattr("napari_nlfilters._io.views.SLAB_BYTES", 4000)


def save(path, layers):
    """Gives what the user was told."""
    start = len(notification_manager.records)
    assert save_layers(path, layers, plugin=OURS) == [path]
    return " ".join(record.message for record in notification_manager.records[start:])


def filtered(viewer, plugin, path="cells.tif"):
    layers = viewer.open(path, plugin=plugin)
    return [nl.layers.apply(viewer, layer, "median", radius=(1, 1, 1)) for layer in layers]


def assert_are_the_channels(layers, values):
    assert [layer.colormap.name for layer in layers] == ["green", "magenta"]
    assert [layer.contrast_limits for layer in layers] == [[0, 200], [10, 250]]
    for number, layer in enumerate(layers):
        assert (layer.axis_labels, layer.scale.tolist()) == (tuple("zyx"), [0.4, 0.1, 0.1])
        assert {str(unit) for unit in layer.units} == {"micrometer"}
        assert layer.name.endswith(("GFP", "RFP")[number])
        assert_same(np.asarray(layer.data), values[:, number])


def test_a_hyperstack_opens_as_calibrated_channels(viewer, either_way):
    assert_are_the_channels(viewer.open("cells.tif", plugin=OURS), STACK)


@pytest.mark.parametrize("plugin", [OURS, "napari"])
@pytest.mark.parametrize("name", ["out.tif", "out.ome.tif", "out.ome.zarr"])
def test_open_filter_save_and_open_again(viewer, plugin, name, either_way):
    told = save(name, filtered(viewer, plugin))
    assert ("ImageJ's info" in told) == bool(told) == name.endswith("zarr")
    if ".ome" in name:
        valid_ome(name) if name.endswith("tif") else valid_ome_zarr(name)
    assert_are_the_channels(again := viewer.open(name, plugin=OURS), RESULT)
    assert_same(known_recipe(again[0])(STACK[:, 0]), RESULT[:, 0])


@pytest.mark.skipif(not imagej.IS_INSTALLED, reason="needs ImageJ")
@pytest.mark.parametrize(
    ("plugin", "name"), [(OURS, "a.tif"), ("napari", "a.tif"), (OURS, "a.ome.tif")]
)
def test_imagej_opens_the_result(viewer, plugin, name):
    save(name, filtered(viewer, plugin))
    line = imagej.command("Describe", name)
    assert subprocess.run(line, capture_output=True, text=True, check=True).stdout.splitlines() == [
        "2 channels, 5 slices, 1 frames, composite",
        "0.1 x 0.1 x 0.4 um",
        "00ff00 from 0.0 to 200.0",
        "ff00ff from 10.0 to 250.0",
        f"sums {RESULT.sum((2, 3)).ravel().tolist()}",
    ]


def test_naparis_own_reader_gets_the_axes_from_the_header(viewer):
    (layer,) = viewer.open("cells.tif")
    assert [label for label, _ in axis_choices(viewer, layer, is_3d=True)] == ["z, y, x"]
    first = nl.layers.apply(viewer, layer, "median", radius=(1, 1, 1))
    second = nl.layers.apply(viewer, first, "maximum", axes=["Z", "Y", "X"])
    assert_same(second.data, nl.maximum(RESULT, axes=(0, 2, 3)))
    calibrate(viewer, first)
    assert [x.scale.tolist() for x in viewer.layers] == [[0.4, 1, 0.1, 0.1]] * 3
    save("out.tif", [second])
    assert [step["op"] for step in nl.Recipe.load("out.tif")] == ["median", "maximum"]
    del viewer.layers[1:]
    layer.data = STACK[:4]
    layer.axis_labels, layer.scale, layer.units = ("-4", "-3", "-2", "-1"), [1] * 4, ["px"] * 4
    viewer.dims.axis_labels = layer.axis_labels
    assert not is_plainly_space(viewer, layer, axis_choices(viewer, layer, is_3d=True)[0][1])


@pytest.mark.parametrize("plugin", [OURS, "napari"])
def test_time_is_taken_only_for_want_of_z_and_with_a_word(viewer, plugin, caplog):
    tifffile.imwrite("movie.tif", STACK, imagej=True, metadata={"axes": "TCYX"})
    tifffile.imwrite("slow.ome.tif", STACK, metadata={"axes": "ZTYX"})
    caplog.set_level("INFO", "napari_nlfilters")
    filtered(viewer, plugin, "movie.tif")
    assert "has no z, so the window spans time" in caplog.text
    (result,) = filtered(viewer, plugin, "slow.ome.tif")
    assert_same(result.data, RESULT.swapaxes(0, 1) if plugin == OURS else RESULT)


def test_a_channels_result_is_not_added_to_its_source_on_screen(viewer):
    first, _ = viewer.open("cells.tif", plugin=OURS)
    for operation in ("median", "mean"):
        nl.layers.apply(viewer, first, operation)
    assert [layer.visible for layer in viewer.layers] == [False, True, False, True]


def test_the_user_says_which_axis_is_the_channel(viewer):
    layer = viewer.add_image(STACK)
    assert axis_choices(viewer, layer, is_3d=True)[0][0] == "-3 (2), -2 (36), -1 (40)"
    set_channel_axis(layer, -3)
    assert_same(nl.layers.apply(viewer, layer, "median", radius=(1, 1, 1)).data, RESULT)


def test_cmyks_black_is_filtered_when_napari_takes_it_for_alpha(viewer):
    tifffile.imwrite(
        "print.tif", inks := random_image((40, 48, 4), "uint8"), photometric="separated"
    )
    save("out.tif", [nl.layers.apply(viewer, viewer.open("print.tif")[0], "median")])
    with tifffile.TiffFile("out.tif") as tiff:
        assert tiff.pages[0].photometric == tifffile.PHOTOMETRIC.SEPARATED
        assert_same(tiff.asarray(), nl.median(inks, channel_axis=2))


def test_each_channels_own_levels_are_saved_and_given_back(viewer):
    results = [
        nl.layers.apply(viewer, x, "sigma_filter") for x in viewer.open("cells.tif", plugin=OURS)
    ]
    save("out.tif", results[::-1])
    assert_same(nl.Recipe.load("out.tif")(STACK, channel_axis=1), tifffile.imread("out.tif"))
    again = viewer.open("out.tif", plugin=OURS)
    assert [*map(known_recipe, again)] == [*map(known_recipe, results)]


def test_what_a_save_cannot_keep_is_told(viewer):
    first, second = viewer.open("cells.tif", plugin=OURS)
    median = nl.layers.apply(viewer, first, "median")
    assert "other channels" in save("a.tif", [median])
    assert save("b.tif", [median, second]) == ""
    assert nl.Recipe.load("b.tif") == nl.Recipe([{"op": "median", "channels": [0]}])
    region = viewer.add_shapes([[0, 0], [9, 9]], shape_type="rectangle", scale=first.scale[-2:])
    part = nl.layers.apply(viewer, first, "mean", region=region)
    assert "incomplete. A step changed only a plane" in save(
        "c.tif", [nl.layers.apply(viewer, part, "median")]
    )


def test_a_png_keeps_its_profile_and_calibration(viewer):
    Image.fromarray(color := random_image((40, 48, 3), "uint8")).save(
        "in.png", icc_profile=ICC, dpi=(300, 300)
    )
    (layer,) = viewer.open("in.png", plugin=OURS)
    assert (layer.rgb, layer.scale.tolist()) == (True, [1, 1])
    assert save("a.png", [nl.layers.apply(viewer, layer, "median")]) == ""
    with Image.open("a.png") as image:
        assert (image.info["icc_profile"], round(image.info["dpi"][0])) == (ICC, 300)
        assert_same(np.asarray(image), nl.median(color))
    save("b.png", [viewer.add_image(STACK[0, 0], scale=(0.065, 0.065), units=("um", "um"))])
    assert viewer.open("b.png", plugin=OURS)[0].scale.tolist() == [0.065, 0.065]


def test_channels_in_a_png_are_blended(viewer):
    data = random_image((2, 40, 48), "uint8")
    layers = viewer.add_image(
        data, channel_axis=0, colormap=["red", "blue"], contrast_limits=(0, 255)
    )
    assert "blended" in save("a.png", layers)
    assert_same(shown("a.png")[..., [0, 2]], np.moveaxis(data, 0, -1))


def test_a_scaled_layer_without_axis_names(viewer):
    layer = viewer.add_image(STACK, scale=(2, 0.4, 0.1, 0.1), units=("min", "um", "um", "um"))
    assert save("a.tif", [layer]) == ""
    (again,) = viewer.open("a.tif", plugin=OURS)
    assert (again.axis_labels, again.units) == (tuple("tzyx"), layer.units)
    assert again.scale.tolist() == [2, 0.4, 0.1, 0.1]
    layer.axis_labels = "czyx"
    assert "neither space nor time" in save("b.tif", [layer])


def test_layers_of_different_sizes_become_series(viewer):
    save("a.tif", [viewer.add_image(STACK[0, 0]), viewer.add_image(STACK[0, 0, :9] / 2)])
    assert_same(tifffile.imread("a.tif", series=1), STACK[0, 0, :9] / 2)
    assert [layer.visible for layer in viewer.open("a.tif", plugin=OURS)] == [False, True]


def test_a_lazy_layer_is_written_in_slabs(viewer, monkeypatch):
    monkeypatch.setattr("napari_nlfilters._io.views.SLAB_BYTES", STACK[0].nbytes)
    sizes, compute = [], da.Array.compute
    layer = viewer.add_image(da.from_array(STACK, chunks=(1, 1, -1, -1)))
    monkeypatch.setattr(
        da.Array, "compute", lambda x, **kw: sizes.append(x.size) or compute(x, **kw)
    )
    save("a.ome.tif", [layer])
    assert sizes == [STACK[0].size] * 5
    assert_same(tifffile.imread("a.ome.tif"), STACK)


def test_a_file_that_a_lazy_layer_reads_is_not_replaced(viewer, monkeypatch):
    monkeypatch.setattr("napari_nlfilters._workbench.files.reader._IN_MEMORY_BYTES", 0)
    with pytest.raises(OSError, match="still reads its pixels"):
        save("cells.tif", filtered(viewer, OURS))
    assert_same(tifffile.imread("cells.tif"), STACK)


def test_a_pyramid_with_an_odd_level(viewer, either_way):
    image = random_image((100, 100), "uint8")
    levels = [image, image[:71, :71], image[:25, :25]]
    save("a.ome.zarr", [viewer.add_image(levels, multiscale=True, translate=(10, 20))])
    (layer,) = viewer.open("a.ome.zarr", plugin=OURS)
    assert (layer.data.shapes, layer.translate.tolist()) == (
        ((100, 100), (71, 71), (25, 25)),
        [10, 20],
    )
    places = ((np.arange(71) + 0.5) * 100 / 71).astype(int)
    result = nl.layers.apply(viewer, layer, "median")
    assert_same(np.asarray(result.data[1]), nl.median(image)[np.ix_(places, places)])


def test_a_folder_of_planes_and_a_file_of_many_images(viewer):
    Path("planes").mkdir()
    with tifffile.TiffWriter("wells.ome.tif") as tiff:
        for number in range(30):
            tiff.write(STACK[0, 0] + number)
            tifffile.imwrite(f"planes/z{number}.tif", STACK[0, 0] + number)
    for path, label in (("planes", "z"), ("wells.ome.tif", "image")):
        (layer,) = viewer.open(path, plugin=OURS)
        assert layer.axis_labels[0] == label
        assert_same(layer.data, STACK[0, 0] + np.arange(30, dtype="u2")[:, None, None])


def test_a_file_that_cannot_be_opened_says_why(viewer):
    Path("empty.czi").touch()
    zarr.create_group("none.zarr")
    for path, cause in (("empty.czi", "it is empty"), ("none.zarr", "not an image")):
        with pytest.raises(ValueError, match=f"{path}: .*{cause}"):
            viewer.open(path, plugin=OURS)
