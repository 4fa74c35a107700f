"""From a dropped file to a saved one, in the docks."""

import numpy as np
import pytest
import tifffile
from images import assert_same, random_image
from napari.plugins._npe2 import file_extensions_string_for_layers

import napari_nlfilters as nl
from napari_nlfilters._widgets.menu import open_dock
from napari_nlfilters._widgets.scope_box import VOLUME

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
def test_drop_filter_and_save_with_the_first_file_type(viewer, cells, settle, plugin, tmp_path):
    viewer.open(cells, plugin=plugin)
    median_in_3d(viewer, settle)
    _, writers = file_extensions_string_for_layers(list(viewer.layers.selection))
    (saved,) = viewer.layers.save(str(tmp_path / "b"), selected=True, _writer=writers[0])
    with tifffile.TiffFile(saved) as tiff:
        assert_same(tiff.asarray(), RESULT)
        assert (tiff.imagej_metadata["spacing"], tiff.series[0].axes) == (0.4, "ZCYX")
    assert_same(nl.Recipe.load(saved)(STACK, channel_axis=1), RESULT)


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
    dock.reuse_button.click()
    settle(dock)
    assert_same(np.asarray(viewer.layers[-1].data), nl.median(other.data, 2))
