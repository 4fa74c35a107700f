"""From a dropped file to a saved one, in the docks."""

import numpy as np
import pytest
import tifffile
from images import assert_same, random_image
from napari.plugins._npe2 import file_extensions_string_for_layers

import napari_nlfilters as nl
from napari_nlfilters._widgets.common.canvas import Canvas
from napari_nlfilters._widgets.filter.scope_box import VOLUME
from napari_nlfilters._widgets.menu import open_dock

OURS = "napari-nlfilters"
STACK = random_image((5, 2, 36, 40), "uint16")
RESULT = nl.median(STACK, axes=(0, 2, 3))


@pytest.fixture
def cells(tmp_path, viewer, npe2pm):
    metadata = {"axes": "ZCYX", "unit": "um", "spacing": 0.4}
    tifffile.imwrite(tmp_path / "a.tif", STACK, imagej=True, resolution=(10, 10), metadata=metadata)
    for package in {"napari", OURS} - {manifest.name for manifest in npe2pm.iter_manifests()}:
        npe2pm.register(package)
    return str(tmp_path / "a.tif")


def median_in_3d(viewer, settle):
    dock = open_dock(viewer, "Filter")
    dock.operation.value, dock.scope.extent.value = "median", VOLUME
    dock.confirm()
    settle(dock)
    return dock


@pytest.mark.parametrize("plugin", [OURS, "napari"])
def test_drop_filter_and_press_save(viewer, cells, settle, plugin, save_as):
    viewer.open(cells, plugin=plugin)
    dock = median_in_3d(viewer, settle)
    saved = save_as("b").with_suffix(".tif")
    dock.save()
    settle(dock)
    assert dock.status.text().startswith(f"Saved {saved}")
    with tifffile.TiffFile(saved) as tiff:
        assert_same(tiff.asarray(), RESULT)
        assert (tiff.imagej_metadata["spacing"], tiff.series[0].axes) == (0.4, "ZCYX")
    assert_same(nl.Recipe.load(saved)(STACK, channel_axis=1), RESULT)


def test_the_chain_dock_saves_its_result(viewer, cells, settle, save_as):
    viewer.open(cells)
    dock = open_dock(viewer, "Chain")
    dock.operation.value = "median"
    dock.operation.activated.emit(0)
    settle(dock)
    saved = save_as("b.ome.tif")
    dock.save()
    settle(dock)
    assert_same(tifffile.imread(saved), nl.median(STACK, axes=(2, 3)))


def test_naparis_own_writers_work_as_without_the_docks(viewer, cells, settle, tmp_path):
    (layer,) = viewer.open(cells)
    before = file_extensions_string_for_layers([layer])[1]
    dock = open_dock(viewer, "Filter")
    dock.preview.enabled.value = True
    settle(dock)
    assert len(viewer.layers) == 2  # The second is the preview.
    assert file_extensions_string_for_layers([layer])[1] == before
    assert before[0].command.startswith("napari.")
    for name, plugin in (("b.tif", "napari"), ("c.tif", None)):
        (saved,) = layer.save(str(tmp_path / name), plugin=plugin)
        with tifffile.TiffFile(saved) as tiff:
            assert not tiff.is_imagej
    assert len(viewer.layers.save(str(tmp_path / "folder"), plugin="napari")) == 2


@pytest.mark.parametrize("title", ["Filter", "Chain", "Inspect", "Compare"])
def test_a_dock_opens_where_naparis_private_parts_have_moved(viewer, layer, settle, title):
    def moved(_):
        raise AttributeError("canvas")

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Canvas, "_canvas", property(moved))
        dock = open_dock(viewer, title)
        settle(dock)
        assert dock.isVisible()
        if title == "Filter":
            assert not dock.curtain.enabled.enabled
            dock.operation.value = "median"
            dock.confirm()
            settle(dock)
            assert_same(viewer.layers[-1].data, nl.median(layer.data, axes=(1, 2)))
        viewer.window.remove_dock_widget("all")


def test_an_unfiltered_layer_of_naparis_own_reader_is_saved_calibrated(viewer, cells, tmp_path):
    viewer.open(cells)
    (saved,) = viewer.layers.save(str(tmp_path / "b.tif"), plugin=OURS)
    with tifffile.TiffFile(saved) as tiff:
        assert (tiff.imagej_metadata["spacing"], tiff.series[0].axes) == (0.4, "ZCYX")


def test_the_files_voxel_size_is_offered(viewer, cells):
    (layer,) = viewer.open(cells)
    offer = open_dock(viewer, "Filter").scope.naming.calibrate_button
    assert (offer.isVisible(), offer.text()) == (True, "Use the file's 0.4 × 0.1 × 0.1 µm")
    offer.click()
    assert (layer.scale.tolist(), layer.axis_labels) == ([0.4, 1, 0.1, 0.1], tuple("zcyx"))
    assert not offer.isVisible()


def test_unknown_axes_must_be_chosen_or_named(viewer, settle):
    viewer.add_image(STACK)
    dock = median_in_3d(viewer, settle)
    assert (len(viewer.layers), "choose the axes beside 3-D" in dock.status.text()) == (1, True)
    assert dock.scope.naming.channel.native.itemText(2) == f"{viewer.dims.axis_labels[-3]} (2)"
    dock.scope.naming.channel.value = -3
    dock.confirm()
    settle(dock)
    assert_same(viewer.layers[-1].data, RESULT)


@pytest.mark.parametrize("plugin", [OURS, "napari"])
def test_the_chain_dock_picks_up_a_files_recipe(viewer, cells, settle, plugin, tmp_path):
    results = [
        nl.layers.apply(viewer, x, "median", radius=2) for x in viewer.open(cells, plugin=OURS)
    ]
    viewer.layers.selection = results
    (saved,) = viewer.layers.save(str(tmp_path / "b.tif"), selected=True, plugin=OURS)
    viewer.layers.clear()
    viewer.open(saved, plugin=plugin)
    dock = open_dock(viewer, "Chain")
    assert "was made with Median (radius 2)" in dock._origin.text()
    other = viewer.add_image(STACK[0, 0])
    settle(dock)
    dock.menu.list_recorded()
    dock.menu.recorded.actions()[0].trigger()
    dock.confirm()
    settle(dock)
    assert_same(np.asarray(viewer.layers[-1].data), nl.median(other.data, 2))
