"""What the Filter dock filters, along which axes, and what it remembers and says."""

import json

import numpy as np
import pytest
from images import assert_same, random_image
from qtpy.QtGui import QTextDocument
from skimage import data

import napari_nlfilters as nl
from napari_nlfilters._widgets.common import remembered
from napari_nlfilters._widgets.menu import open_dock


def apply(dock, settle):
    dock.confirm()
    settle(dock)
    return dock.viewer.layers[-1]


@pytest.mark.parametrize("told_by", ["label", "label with unit", "unit", "slider"])
def test_time_is_spanned_only_when_asked_for(viewer, settle, notices, told_by):
    options = {
        "label": {"axis_labels": ("t", "y", "x")},
        "label with unit": {"axis_labels": ("Time (s)", "y", "x")},
        "unit": {"units": ("s", "µm", "µm")},
    }.get(told_by, {})
    movie = viewer.add_image(random_image((6, 30, 40), "uint16"), scale=(30, 0.1, 0.1), **options)
    if told_by == "slider":
        viewer.dims.axis_labels = "t", "y", "x"
    dock = open_dock(viewer, "Filter")
    dock.scope.extent.value, dock.scope.follow_voxels.value = "3-D", True
    assert apply(dock, settle) is movie
    assert "To filter across time" in notices()[-1]
    dock.scope.axes.value = (-3, -2, -1)
    assert_same(apply(dock, settle).data, nl.median(movie.data, (1, 1, 1)))
    assert "[" not in dock.status.text()


def test_rolling_the_view_keeps_the_axes_and_says_so(viewer, layer, dock, settle):
    layer.axis_labels = "z", "y", "x"
    dock.preview.enabled.value = True
    settle(dock)
    viewer.dims.order = 1, 0, 2
    settle(dock)
    assert dock.scope.remark.isVisible()
    assert dock.scope.remark.text() == "The view shows z, x, but the filter spans y, x."
    assert_same(apply(dock, settle).data, nl.median(layer.data))
    dock.scope.axes.value = (-3, -1)
    assert not dock.scope.remark.isVisible()
    assert_same(apply(dock, settle).data, nl.median(layer.data, axes=(0, 2)))
    assert "along z, x" in dock.status.text()


def test_3d_is_not_shown_while_a_suggestion_would_ignore_it(dock, settle):
    dock.scope.extent.value = "3-D"
    dock.scope.leave_axes_to_recipe(True)
    assert "3-D" not in dock.scope.extent.choices
    dock.scope.leave_axes_to_recipe(False)
    assert dock.scope.extent.value == "3-D"


def test_selected_labels_are_no_cue_to_filter_another_layer(viewer, layer, dock, settle):
    labels = viewer.add_labels(np.eye(60, 80, dtype="uint8"), name="marks")
    dock.operation.value = "mean"
    settle(dock)
    assert (dock.layer.value, dock.apply_button.isEnabled()) == (labels, False)
    assert "'marks' holds labels" in dock.status.text()
    dock.scope.region.value = labels
    viewer.layers.selection.active = layer
    viewer.layers.selection.active = labels
    expected = np.where(labels.data, nl.mean(layer.data), layer.data)
    assert_same(apply(dock, settle).data, expected)


def test_a_second_try_on_several_layers_starts_from_their_sources(viewer, layer, dock, settle):
    other = viewer.add_image(layer.data // 2, blending="additive")
    viewer.layers.selection = [layer, other]
    dock.result.all_selected.value = True
    apply(dock, settle)
    dock.panels.current.controls["radius"].value = 2
    assert_same(apply(dock, settle).data, nl.median(other.data, 2))
    for _ in range(2):
        dock.undo_button.click()
    assert (list(viewer.layers), other.visible) == ([layer, other], True)
    dock.redo_button.click()
    other.data = other.data // 2
    settle(dock)
    assert_same(viewer.layers[-1].data, nl.median(other.data))


def test_the_original_is_shown_even_if_a_result_has_hidden_it(viewer, layer, dock, settle):
    layer.blending = "additive"
    result = apply(dock, settle)
    dock.preview.view.value, dock.preview.enabled.value = "original", True
    settle(dock)
    assert (layer.visible, result.visible) == (True, False)
    dock.preview.enabled.value = False
    assert (layer.visible, result.visible) == (False, True)


def test_an_empty_viewer_is_told_what_to_do(viewer, settle):
    dock = open_dock(viewer, "Filter")
    settle(dock)
    assert "File > Open Sample" in dock.status.text()


@pytest.fixture
def settings_file(monkeypatch, tmp_path):
    monkeypatch.setattr(remembered, "settings_path", lambda: tmp_path / "nlfilters.json")
    return tmp_path / "nlfilters.json"


def test_the_dock_remembers_its_settings(viewer, layer, settle, settings_file):
    dock = open_dock(viewer, "Filter")
    dock.panels.current.controls["radius"].value = 4
    dock.operation.value, dock.result.target.value = "gaussian", "In place"
    dock.panels.current.controls["iterations"].value = 3
    viewer.window.remove_dock_widget(dock)
    dock = open_dock(viewer, "Filter")
    settle(dock)
    assert dock.panels.current.step == {"op": "gaussian", "sigma": 1, "iterations": 3}
    assert dock.panels.current.controls["iterations"].native.isVisible()
    assert dock.result.in_place
    dock.operation.value = "median"
    assert dock.panels.current.step["radius"] == 4


def test_the_list_starts_with_recent_and_common_steps(viewer, layer, settle, settings_file):
    dock = open_dock(viewer, "Filter")
    box, titles = dock.operation, lambda n: [*map(dock.operation.itemText, range(n))]
    assert titles(3) == ["— Common —", "Median", "Gaussian"]
    for name in ("minimum", "mean", "minimum"):
        box.value = name
        dock.apply_button.click()
        settle(dock)
    box.showPopup()
    box.hidePopup()
    assert titles(4) == ["— Recent —", "Minimum", "Mean", "— Common —"]
    assert box.value == dock.panels.current.operation.name == "minimum"
    viewer.window.remove_dock_widget(dock)
    assert json.loads(settings_file.read_text())["recent"] == ["minimum", "mean"]


def test_a_typed_threshold_has_no_method(dock):
    dock.operation.value = "threshold"
    controls = dock.panels.current.controls
    controls["method"].value = "li"
    assert dock.panels.current.step == {"op": "threshold", "method": "li", "per_channel": True}
    controls["value"].value = 9
    assert dock.panels.current.step == {"op": "threshold", "value": 9}


@pytest.mark.parametrize(
    "content",
    ["{", "[]", json.dumps({"operation": [], "steps": [{"op": "median", "size": 2}, 3, {}]})],
)
def test_unreadable_settings_are_passed_over(viewer, settings_file, content):
    settings_file.write_text(content)
    assert open_dock(viewer, "Filter").panels.current.step == {"op": "median", "radius": 1}


def test_the_footprint_choice_names_fijis(dock):
    box = dock.panels.current.controls["footprint"].native
    assert "Fiji" in box.itemText(box.findData("imagej"))


def test_a_hot_pixel_does_not_squeeze_the_histogram(viewer, rng, settle):
    image = rng.normal(200, 10, (100, 100)).astype("uint16")
    image[5, 5] = 65535
    viewer.add_image(image, name="<b>cells</b>")
    dock = open_dock(viewer, "Inspect")
    dock.tabs.setCurrentWidget(tab := dock.histogram)
    settle(dock)
    (curve,) = tab.plot.chart.listDataItems()
    assert 150 < curve.xData[0] < curve.xData[-1] < 700
    assert np.count_nonzero(curve.yData) > 25
    assert tab.left_out.text().endswith(": 1.")
    tooltip = QTextDocument()
    tooltip.setHtml(tab.table.item(0, 0).toolTip())
    assert tooltip.toPlainText() == "<b>cells</b>"
    tab.full_range.value = True
    settle(dock)
    assert tab.plot.chart.listDataItems()[0].xData[-1] > 65535


def test_compares_rows_show_titles_and_settings(viewer, layer, settle):
    dock = open_dock(viewer, "Compare")
    dock.confirm()
    settle(dock)
    assert [dock.table.item(row, 0).text() for row in range(4)] == [
        "Mean (radius 1)",
        "Adaptive median (max radius 3)",
        "Median (radius 1)",
        "Median (radius 1, 2 passes)",
    ]
    assert dock.noise_shown.choices == ("salt and pepper",)


@pytest.mark.parametrize(("axis", "place"), [("z", 0), ("t", 1)])
def test_suggest_offers_the_stack_and_takes_time_only_if_picked(viewer, settle, rng, axis, place):
    still = np.stack([data.camera()[100:228, 200:328] * 8.0 + 500] * 4)
    noisy = viewer.add_image(rng.normal(still, 150).astype("uint16"), axis_labels=(axis, "y", "x"))
    dock = open_dock(viewer, "Filter")
    dock.suggestions.button.click()
    settle(dock)
    assert ("in 3-D", "across t")[place] in dock.suggestions.list.item(place).text()
    assert not dock.suggestions.unrounded.value
    dock.suggestions.list.setCurrentRow(place)
    assert_same(apply(dock, settle).data, nl.denoise(noisy.data, axes=(0, 1, 2)))


def test_the_dock_takes_floats_where_rounding_would_cost(viewer, settle, rng):
    counts = viewer.add_image(rng.poisson(data.camera()[::2, ::2] / 400).astype("uint8"))
    dock = open_dock(viewer, "Filter")
    dock.suggestions.button.click()
    settle(dock)
    assert "Rounding to whole levels would cost" in dock.suggestions.finding.text()
    assert_same(apply(dock, settle).data, nl.denoise(counts.data, dtype="float32"))


def test_a_curtain_on_a_running_preview_leaves_the_source_visible(viewer, layer, dock, settle):
    layer.blending = "additive"
    for control in (dock.preview, dock.curtain):
        control.enabled.value = True
        settle(dock)
    assert dock.curtain.handle.isVisible()
    dock.preview.enabled.value = False
    assert (layer.visible, dock.curtain.handle.isVisible()) == (True, False)
