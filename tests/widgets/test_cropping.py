"""Crop in the docks, and the layers that it makes."""

import numpy as np
import pytest
from experiment import DARK, FLAT, opened, picture, save, stack, write
from images import assert_same
from lapses import movie

import napari_nlfilters as nl
from napari_nlfilters._widgets.menu import open_dock


def typed(qtbot, dock, axis, *ends):
    for field, end in zip(dock.panels.current.controls["ranges"].fields[axis], ends, strict=True):
        field.selectAll()
        qtbot.keyClicks(field, str(end))


def rectangle(top, left, bottom, right):
    return np.array([[top, left], [top, right], [bottom, right], [bottom, left]])


def test_typed_planes_and_a_drawn_rectangle(viewer, cells, settle, qtbot):
    dock = open_dock(viewer, "Filter")
    dock.layer.value, dock.operation.value = cells[0], "crop"
    dock.result.all_channels.value = dock.preview.enabled.value = True
    dock.panels.current.controls["ranges"].rectangle_button.click()
    viewer.layers["crop"].add_rectangles(rectangle(4.6, 9.7, 20.2, 99))
    typed(qtbot, dock, "Z", 1, 2)
    viewer.dims.set_current_step(0, 1)
    settle(dock)
    expected = stack()[1:3, :, 5:21, 10:]
    preview = viewer.layers[f"{cells[0].name} (preview)"]
    assert_same(preview.data[0], expected[0, 0])
    assert np.allclose(preview.data_to_world((0, 0, 0))[1:], (0.5, 1))
    assert not cells[0].visible
    viewer.dims.set_current_step(0, 3)
    settle(dock)
    assert "only the planes 1 to 2" in dock.status.text()
    dock.apply_button.click()
    settle(dock)
    results = dock.layers_to_save()
    assert np.allclose(results[1].translate, (0.4, 0.5, 1))
    save(viewer, results, "part.tif")
    saved = picture("part.tif")
    assert_same(saved.whole(), expected)
    assert [channel.name for channel in saved.channels] == ["GFP", "RFP"]
    assert [saved.origin[axis] for axis in "ZYX"] == pytest.approx([0.4, 0.5, 1])
    nl.filter_file("cells.tif", "again.tif", "part.tif")
    assert_same(picture("again.tif").whole(), expected)


def test_a_chain_crops_corrects_and_projects(viewer, cells, settle, qtbot):
    flat = opened("flat.tif", viewer=viewer)[1]
    viewer.layers.selection.active = cells[0]
    dock = open_dock(viewer, "Chain")
    dock.search.found.emit({"op": "crop"})
    typed(qtbot, dock, "Z", 1, 2)
    typed(qtbot, dock, "X", 8, 29)
    dock.search.found.emit({"op": "combine", "how": "minimum"})
    dock.panels.current.controls["other"].value = flat[0]
    dock.search.found.emit({"op": "project"})
    dock.steps.setCurrentRow(0)
    assert [x.text() for x in dock.panels.current.controls["ranges"].fields["X"]] == ["8", "29"]
    dock.apply_button.click()
    settle(dock)
    assert_same(dock.chain.result.data, np.minimum(stack(), FLAT)[1:3, 0, :, 8:30].max(0))
    assert np.allclose(dock.chain.result.translate, (0, 0.8))


def test_a_rectangle_is_counted_after_earlier_steps(viewer, settle):
    layer = viewer.add_image(movie(frames=8, photons=200, shape=(96, 96))[0], scale=(1, 2, 2))
    viewer.add_shapes([rectangle(59, 63, 123, 143)])
    viewer.layers.selection.active = layer
    dock = open_dock(viewer, "Chain")
    dock.add(
        nl.Recipe([{"op": "crop", "ranges": [[6, None]]}, {"op": "correct_drift", "crop": True}])
    )
    dock.search.found.emit({"op": "crop"})
    settle(dock)
    dock.panels.current.controls["ranges"].rectangle_button.click()
    settle(dock)
    dock.apply_button.click()
    settle(dock)
    assert dock.chain.result.data.shape == (8, 32, 40)
    assert np.allclose(dock.chain.result.translate, (0, 60, 64))


def test_a_whole_second_image_fits_a_cropped_layer(viewer, cells):
    part = nl.layers.apply(viewer, cells[0], "crop", ranges=[(5, 30), (8, 30)])
    for other, own in ((DARK, DARK[7:14, 8:30]), (DARK[:25, :22], DARK[2:9, :22])):
        steps = [
            {"op": "crop", "ranges": [2, 9], "axes": "y"},
            {"op": "combine", "other": {"input": "a"}},
        ]
        result = nl.layers.apply(viewer, part, nl.Recipe(steps), inputs={"a": other})
        assert_same(result.data, stack()[:, 0, 7:14, 8:30] - own)


def test_frames_and_channels_of_one_layer(viewer, experiment_files):
    write("movie.tif", stack(outer=(5,)), "TCYX", Labels=["GFP", "RFP"] * 5, mode="composite")
    (layer,) = opened("movie.tif", plugin="napari", viewer=viewer)[1]
    part = nl.layers.apply(viewer, layer, "crop", ranges=[(2, 4), (1, 2)], axes=["t", "c"])
    save(viewer, [part], "part.ome.tif")
    saved = picture("part.ome.tif")
    assert_same(saved.whole().squeeze(), stack(outer=(5,))[2:4, 1])
    assert [channel.name for channel in saved.channels] == ["RFP"]


@pytest.mark.parametrize("kept", [1, 2])
def test_the_chain_keeps_some_of_the_channels_that_are_layers(
    viewer, cells, settle, qtbot, save_as, kept
):
    dock = open_dock(viewer, "Chain")
    dock.layer.value = cells[1]
    dock.add(nl.Recipe(["median", "crop"]))
    typed(qtbot, dock, "Z", 1, 2)
    typed(qtbot, dock, "C", kept, kept)
    settle(dock)
    assert f"channels {kept} to {kept}" in dock.steps.item(1).text()
    assert [x.name for x in viewer.layers if x.visible] == [f"{cells[kept - 1].name} (preview)"]
    save_as("part.ome.tif")
    dock.save()
    settle(dock)
    assert sum(x.visible for x in viewer.layers) == 1
    nl.filter_file("cells.tif", "file.ome.tif", dock.chain.recipe)
    for saved in map(picture, ("part.ome.tif", "file.ome.tif")):
        assert_same(saved.whole().squeeze(), nl.median(stack()[1:3, kept - 1]))
        assert saved.channel_names == (["GFP", "RFP"][kept - 1],)
    typed(qtbot, dock, "C", 1, 2)
    dock.apply_button.click()
    settle(dock)
    assert sum(x.visible for x in viewer.layers) == 2


@pytest.mark.parametrize("later", ["correct_drift", {"op": "median", "channels": [0]}])
def test_no_step_counts_the_channels_after_such_a_crop(viewer, cells, settle, later):
    dock = open_dock(viewer, "Chain")
    dock.add(nl.Recipe([{"op": "crop", "ranges": [[1, 2]], "axes": ["C"]}, later]))
    dock.apply_button.click()
    settle(dock)
    assert "as the last step" in dock.status.text()
    assert dock.chain.result is None


def test_a_channel_that_is_left_out_and_colors_are_refused(viewer, cells):
    with pytest.raises(ValueError, match="save only the layers"):
        nl.layers.apply(viewer, cells[1], "crop", ranges=[(0, 1)], axes="c")
    photo = viewer.add_image(np.zeros((40, 40, 3), "uint8"))
    with pytest.raises(ValueError, match="Split RGB"):
        nl.layers.apply(viewer, photo, "crop", ranges=[(0, 1)], axes=-1)
