"""The Filter dock on Labels layers, and with operations that move the grey levels."""

import numpy as np
import pytest
from images import assert_same, random_image
from napari.layers import Labels

import napari_nlfilters as nl

LABELS = random_image((3, 60, 80), "int32", texture="ties")


def apply(dock, settle):
    dock.apply_button.click()
    settle(dock)
    return dock.viewer.layers[-1]


@pytest.mark.parametrize("op", ["majority", "opening", "closing", "median"])
def test_labels_are_previewed_filtered_in_place_and_undone(viewer, dock, settle, op):
    labels, expected = viewer.add_labels(LABELS.copy()), getattr(nl, op)(LABELS)
    dock.operation.value, dock.result.target.value = op, "In place"
    dock.preview.enabled.value = True
    settle(dock)
    preview = dock.preview.layer
    assert (type(preview), labels.visible, dock.layer.value) == (Labels, False, labels)
    assert_same(preview.data[0], expected[1])
    assert_same(preview.get_color(20), labels.get_color(20))
    assert apply(dock, settle) is labels
    assert labels.visible
    assert_same(labels.data, expected)
    dock.undo_button.click()
    assert_same(labels.data, LABELS)


def test_a_new_layer_of_labels_looks_like_its_source_and_takes_its_place(viewer, dock, settle):
    labels = viewer.add_labels(LABELS, scale=(2, 1, 1), opacity=0.4)
    labels.new_colormap()
    dock.operation.value = "majority"
    result = apply(dock, settle)
    assert (type(result), result.opacity, result.scale[0], labels.visible) == (
        Labels,
        0.4,
        2,
        False,
    )
    assert_same(result.get_color(20), labels.get_color(20))
    dock.undo_button.click()
    assert labels.visible


def test_no_label_is_invented(viewer):
    labels = viewer.add_labels(LABELS)
    for options in ({"mode": "ignore"}, {"footprint": np.ones((2, 2))}):
        assert not np.isin(nl.median(LABELS, **options), LABELS).all()
        assert np.isin(nl.layers.apply(viewer, labels, "median", **options).data, LABELS).all()
    with pytest.raises(ValueError, match="new label"):
        nl.layers.apply(viewer, labels, "closing", mode="constant", cval=7)
    with pytest.raises(TypeError, match="Choose Median, Opening, Closing or Majority"):
        nl.layers.apply(viewer, labels, "mean")


def test_undoing_an_earlier_brush_stroke_does_not_spoil_the_result(viewer):
    labels = viewer.add_labels(LABELS.copy())
    labels.mode = "paint"
    labels.paint((1, 30, 30), 5)
    expected = nl.layers.apply(viewer, labels, "majority", in_place=True).data.copy()
    labels.undo()
    assert_same(labels.data, expected)
    assert labels.mode == "paint"


def test_a_result_without_its_background_gets_limits_that_show_it(viewer, dock, settle):
    viewer.add_image(32768 + random_image((60, 80), "uint16") // 64, contrast_limits=(32768, 33800))
    dock.operation.value = "subtract_background"
    settle(dock)
    controls = dock.panels.current.controls
    assert not controls["footprint"].native.isVisibleTo(dock)
    low, high = apply(dock, settle).contrast_limits
    assert (low, high < 1100) == (0, True)
    controls["method"].value = "opening"
    assert controls["footprint"].native.isVisibleTo(dock)


def test_a_time_series_is_offered_its_running_median(viewer, layer, dock, settle):
    layer.axis_labels = ("z", "y", "x")
    dock.operation.value = "subtract_background"
    assert not dock.over_time.isVisibleTo(dock)
    layer.axis_labels = ("t", "y", "x")
    assert dock.over_time.isVisibleTo(dock)
    dock.over_time.click()
    expected = nl.subtract_background(layer.data, method="median", axes=0, mode="reflect")
    assert_same(apply(dock, settle).data, expected)


def test_inpaint_takes_a_painted_labels_layer(viewer, layer, dock, settle):
    mask = viewer.add_labels(np.zeros(layer.data.shape, "uint8"), name="scratch")
    mask.paint((1, 30, 40), 1)
    dock.layer.value, dock.operation.value = layer, "inpaint"
    dock.panels.current.controls["mask"].box.setCurrentText("scratch")
    result = apply(dock, settle)
    assert_same(result.data, nl.inpaint(layer.data, mask.data))
    assert (result.data != layer.data)[1, 30, 38:43].any()
