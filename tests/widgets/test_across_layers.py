"""Second images, channels and projections in the docks."""

import numpy as np
import pytest
from experiment import DARK, FLAT, opened, picture, stack
from images import assert_same

import napari_nlfilters as nl
from napari_nlfilters._widgets.menu import open_dock

INPUTS = {"dark": "dark.tif", "flat": "flat.tif"}


pytestmark = pytest.mark.usefixtures("experiment_files")


def choose(dock, **layers):
    for name, layer in layers.items():
        dock.panels.current.controls[name].box.setCurrentText(layer.name)


def add(dock, op, settle):
    dock.operation.value = op
    dock.operation.activated.emit(0)
    settle(dock)


def expected_of(image):
    corrected = nl.correct_flat_field(image.astype("f4"), FLAT, DARK, channel_axis=1)
    both = np.stack([nl.median(corrected[:, 0]), nl.gaussian(corrected[:, 1])], 1)
    return nl.convert(both.max(0), image.dtype.name)


def assert_repeats():
    assert_same(picture("out.tif").whole(), expected_of(stack()))
    assert nl.filter_file("next.tif", "again.tif", "out.tif", inputs=INPUTS) == []
    assert_same(picture("again.tif").whole(), expected_of(stack(1)))


def test_three_layers_are_corrected_denoised_projected_and_repeated(viewer, settle, save_as):
    _, (dark,), (flat,), (cells,) = opened(
        "dark.tif", "flat.tif", "cells.tif", plugin="napari", viewer=viewer
    )
    dock = open_dock(viewer, "Chain")
    add(dock, "correct_flat_field", settle)
    assert "changes nothing" in dock.warnings.texts[0]
    choose(dock, dark=dark, flat=flat)
    for op, other_channel in (("median", 1), ("gaussian", 0)):
        add(dock, op, settle)
        dock.editor.channels.boxes[other_channel].click()
    add(dock, "project", settle)
    assert dock.chain.source is cells
    assert dock.steps.item(2).text().startswith("Channel 2: Gaussian")
    save_as("out.tif")
    dock.save()
    settle(dock)
    assert_repeats()

    dark.data = DARK + 5
    settle(dock)
    assert not np.array_equal(dock.chain.result.data, expected_of(stack()))
    viewer.layers.remove(dark)
    dock.steps.setCurrentRow(0)
    add(dock, "mean", settle)
    assert "Choose the layer for the input 'dark'" in dock.status.text()


def test_a_layer_for_each_channel_gives_the_same_file(viewer, settle, save_as):
    _, (dark,), flats, cells = opened("dark.tif", "flat.tif", "cells.tif", viewer=viewer)
    dock = open_dock(viewer, "Chain")
    for layer, flat, op in zip(cells, flats, ("median", "gaussian"), strict=True):
        dock.layer.value, dock.all_channels.value = layer, False
        add(dock, "correct_flat_field", settle)
        choose(dock, dark=dark, flat=flat)
        add(dock, op, settle)
        add(dock, "project", settle)
        dock.confirm()
        settle(dock)
    save_as("out.tif")
    dock.save()
    settle(dock)
    assert_repeats()
    channels = [step.get("channels") for step in nl.Recipe.load("out.tif")]
    assert channels == [None, [0], [0], [1], [1]]

    _, following = opened("next.tif", viewer=viewer)
    dock.layer.value = following[1]
    dock.menu.load_recipe.trigger()
    dock.confirm()
    settle(dock)
    assert_same(dock.chain.result.data, expected_of(stack(1))[1])


def test_all_channels_take_their_own_flat_field(viewer, settle):
    _, (dark,), flats, _ = opened("dark.tif", "flat.tif", "cells.tif", viewer=viewer)
    dock = open_dock(viewer, "Filter")
    dock.operation.value, dock.preview.enabled.value = "correct_flat_field", True
    choose(dock, dark=dark, flat=flats[1])
    settle(dock)
    expected = nl.correct_flat_field(stack(), FLAT, DARK, channel_axis=1)
    assert_same(dock.preview.layer.data[0], expected[viewer.dims.current_step[0], 1])
    dock.confirm()
    settle(dock)
    assert_same(np.stack([layer.data for layer in dock.added.latest.results], 1), expected)


def test_in_place_is_offered_only_where_the_shape_stays(layer, dock, settle):
    dock.result.target.value = "In place"
    dock.operation.value = "project"
    assert (dock.result.target.enabled, dock.result.in_place) == (False, False)
    dock.confirm()
    settle(dock)
    assert_same(dock.latest_result.data, layer.data.max(0))
    dock.operation.value = "median"
    assert (dock.result.target.enabled, dock.result.in_place) == (True, True)
