import threading

import numpy as np
import pytest
from catalog import ALL, OPERATIONS
from images import assert_same, random_image
from qtpy.QtWidgets import QMessageBox, QSlider
from skimage import data

import napari_nlfilters as nl
from napari_nlfilters._engine import has_gpu_driver
from napari_nlfilters._engine.tiled import TiledStep
from napari_nlfilters._widgets import menu
from napari_nlfilters._workbench import camera_of


@pytest.fixture
def gate(monkeypatch):
    """Holds every filter until it is set."""
    gate, run = threading.Event(), TiledStep.run
    monkeypatch.setattr(TiledStep, "run", lambda *arguments: gate.wait(30) and run(*arguments))
    yield gate
    gate.set()


def slider(dock, name):
    return dock.panels.current.controls[name].native.findChild(QSlider)


def test_apply_adds_a_layer(viewer, layer, dock, settle):
    slider(dock, "radius").setValue(2)
    dock.apply_button.click()
    settle(dock)
    assert_same(viewer.layers["cells median"].data, nl.median(layer.data, 2))
    assert dock.layer.value is layer
    assert dock.status.text().startswith("Applied Median (radius 2) to 'cells' in")
    assert "PU" not in dock.status.text() or has_gpu_driver()


def test_every_menu_command_opens_a_panel_that_gives_the_default_call(viewer, layer, dock, settle):
    for name in ALL:
        getattr(menu, f"open_{name}")()
        seed = {"seed": 0} if OPERATIONS[name].takes("seed") else {}
        if name == "project":  # A single plane has no projection; see test_across_layers.py.
            continue
        others = dict.fromkeys(OPERATIONS[name].required, layer)
        for parameter in others:
            dock.panels.current.controls[parameter].value = layer
        expected = getattr(nl, name)(layer.data, **seed, **others)
        as_labels = expected.view("uint8") if expected.dtype == bool else expected
        assert_same(dock.requests()[0][1].compute(None).data, as_labels)
        assert dock.panels.current.controls.keys() <= {
            *OPERATIONS[name].parameters,
            *OPERATIONS[name].options,
        }
        assert dock.panels.current.minimumSizeHint().width() <= 330
    assert dock.window().findChildren(type(dock)) == [dock]
    settle(dock)


def test_the_panel_shows_the_resolved_level_and_spans_the_data(layer, dock, settle):
    dock.operation.value = "sigma_filter"
    settle(dock)
    control = dock.panels.current.controls["sigma"]
    (resolved,) = nl.Recipe(["sigma_filter"]).resolve(layer.data)
    control[-1].value = False
    assert control.value == resolved["sigma"]
    slider(dock, "sigma").setValue(slider(dock, "sigma").maximum())
    assert control.value == pytest.approx(np.ptp(layer.data), 0.01)


@pytest.mark.parametrize(
    ("typed", "message"),
    [("400", "The limit is"), ("two", "radius got 'two'"), ("", "radius is empty")],
)
def test_bad_input_is_a_notification(viewer, dock, settle, notices, typed, message):
    dock.panels.current.controls["radius"][1].value = typed
    dock.apply_button.click()
    settle(dock)
    assert message in notices()[0]
    assert len(viewer.layers) == 1


def test_the_preview_follows_slider_slice_and_zoom(viewer, layer, dock, settle):
    viewer.reset_view()
    dock.preview.enabled.value = True
    slider(dock, "radius").setValue(3)
    viewer.dims.set_current_step(0, 2)
    settle(dock)
    expected = nl.median(layer.data, 3)
    assert_same(dock.preview.layer.data, expected[2:])
    camera_of(viewer).zoom *= 4
    settle(dock)
    assert 0 < dock.preview.layer.data.size < expected[0].size / 4
    dock.preview.view.value = "original"
    settle(dock)
    assert (dock.preview.layer.visible, layer.visible) == (False, True)
    assert dock.layer.count() == 1


@pytest.mark.parametrize(
    "ending", ["switch off", "close", "hide", "delete preview", "delete source"]
)
def test_the_preview_leaves_nothing_behind(viewer, layer, dock, settle, ending):
    layer.blending = "additive"
    dock.preview.enabled.value = True
    settle(dock)
    assert len(viewer.layers) == 2
    {
        "switch off": lambda: setattr(dock.preview.enabled, "value", False),
        "close": lambda: viewer.window.remove_dock_widget(dock),
        "hide": dock.parent().hide,
        "delete preview": lambda: viewer.layers.pop(),
        "delete source": lambda: viewer.layers.remove(layer),
    }[ending]()
    settle(dock)
    assert list(viewer.layers) == [layer] * (ending != "delete source")
    assert layer.visible


def test_in_place_in_3d_on_several_layers_with_undo(viewer, layer, dock, settle):
    other = viewer.add_image(layer.data // 2)
    originals = layer.data, other.data
    viewer.layers.selection.update([layer, other])
    dock.result.target.value, dock.result.all_selected.value, dock.scope.extent.value = (
        "In place",
        True,
        "3-D",
    )
    dock.apply_button.click()
    settle(dock)
    assert_same(layer.data, nl.median(originals[0], (1, 1, 1)))
    assert_same(other.data, nl.median(originals[1], (1, 1, 1)))
    dock.undo_button.click()
    assert (
        layer.data is originals[0],
        other.data is originals[1],
        dock.redo_button.isEnabled(),
    ) == (True,) * 3


@pytest.mark.parametrize("answer", ["Yes", "No"])
def test_it_asks_before_what_it_cannot_undo(layer, dock, settle, monkeypatch, answer):
    monkeypatch.setattr("napari_nlfilters._workbench.applying.in_place._budget", 10)
    monkeypatch.setattr(
        QMessageBox, "question", lambda *_: getattr(QMessageBox.StandardButton, answer)
    )
    before, dock.result.target.value = layer.data, "In place"
    dock.apply_button.click()
    settle(dock)
    assert (layer.data is before) == (answer == "No")


@pytest.mark.parametrize("interruption", ["cancel", "remove layer", "close dock"])
def test_an_interrupted_job_changes_no_layer(
    viewer, layer, dock, gate, qtbot, settle, interruption
):
    before, dock.result.target.value = layer.data, "In place"
    dock.apply_button.click()
    qtbot.wait(30)
    assert dock.progress.isVisible()
    assert not dock.apply_button.isEnabled()
    {
        "cancel": dock.cancel_button.click,
        "remove layer": viewer.layers.pop,
        "close dock": lambda: viewer.window.remove_dock_widget(dock),
    }[interruption]()
    gate.set()
    settle(dock)
    assert layer.data is before


def test_closing_the_viewer_during_a_job(gate, qtbot):
    import napari

    viewer = napari.Viewer()
    layer = viewer.add_image(random_image((60, 80), "uint16"))
    dock = menu.open_dock(viewer, "Filter")
    dock.preview.enabled.value = True
    dock.apply_button.click()
    qtbot.wait(30)
    viewer.close()
    qtbot.waitUntil(lambda: not dock.is_open)
    gate.set()
    qtbot.waitUntil(lambda: all(thread.name != "nlfilters job" for thread in threading.enumerate()))
    assert not viewer.layers
    assert not layer.metadata


@pytest.mark.parametrize("name", menu.DOCKS)
def test_a_closed_dock_leaves_no_callback(viewer, layer, settle, name):
    groups = [
        viewer.events,
        viewer.layers.events,
        viewer.layers.selection.events,
        viewer.dims.events,
        viewer.cursor.events,
        camera_of(viewer).events,
        layer.events,
    ]

    def count():
        return sum(
            len(emitter.callbacks) for group in groups for emitter in group.emitters.values()
        )

    before = count()
    dock = menu.open_dock(viewer, name)
    settle(dock)
    assert count() > before
    viewer.window.remove_dock_widget(dock)
    assert count() == before


def test_a_linked_layer_updates_off_the_gui_thread(viewer, layer, dock, settle):
    result = nl.layers.apply(viewer, layer, "median")
    before = result.data
    layer.data = layer.data // 2
    assert result.data is before
    settle(dock)
    assert_same(result.data, nl.median(layer.data))


def test_a_suggestion_is_previewed_and_lands_in_the_chain(viewer, settle):
    noisy = nl.add_salt_and_pepper(data.camera()[:256, :256], 0.2, seed=0)
    viewer.add_image(noisy)
    dock = menu.open_dock(viewer, "Filter")
    settle(dock)
    viewer.reset_view()
    dock.suggestions.button.click()
    settle(dock)
    assert "salt and pepper on 20%" in dock.suggestions.finding.text()
    assert "dB" in dock.suggestions.list.item(1).text()
    dock.suggestions.list.setCurrentRow(1)
    settle(dock)
    second = nl.suggest(noisy)[1]
    assert_same(dock.preview.layer.data, second(noisy))
    dock.suggestions.edit_button.click()
    chain = menu.open_dock(viewer, "Chain")
    chain.confirm()
    settle(chain)
    assert (chain.chain.recipe, len(viewer.layers)) == (second, 2)
    assert_same(viewer.layers[-1].data, second(noisy))


def test_a_clean_layer_gets_a_word_and_no_recipe(viewer, settle):
    viewer.add_image(data.camera())
    dock = menu.open_dock(viewer, "Filter")
    dock.suggestions.button.click()
    settle(dock)
    assert "looks clean" in dock.status.text()
    assert len(viewer.layers) == 1


@pytest.mark.parametrize("changes_again", [False, True])
def test_a_linked_update_outlives_its_dock(viewer, layer, dock, settle, changes_again):
    result = nl.layers.apply(viewer, layer, "median")
    layer.data = layer.data // 2
    viewer.window.remove_dock_widget("all")
    if changes_again:  # With no dock this update runs at once, and overtakes the first.
        layer.data = layer.data // 2
    settle(dock)
    assert_same(result.data, nl.median(layer.data))


def test_the_preview_stays_with_a_layer_that_is_chosen_but_not_selected(
    viewer, layer, dock, settle
):
    other = viewer.add_image(layer.data // 2)
    dock.layer.value = layer
    dock.preview.enabled.value = True
    settle(dock)
    assert dock.layer.value is layer
    assert dock.preview.layer.name == "cells (preview)"
    assert viewer.layers.selection.active is other


def test_a_dock_behind_another_tab_rests(viewer, layer, dock, settle):
    dock.preview.enabled.value = True
    settle(dock)
    inspect = menu.open_dock(viewer, "Inspect")
    settle(inspect)
    assert list(viewer.layers) == [layer]

    menu.open_dock(viewer, "Filter")
    before = inspect.residual.figures.text()
    nl.layers.apply(viewer, layer, "median")
    settle(inspect)
    assert inspect.residual.figures.text() == before
    menu.open_dock(viewer, "Inspect")
    settle(inspect)
    assert inspect.residual.figures.text() != before


def test_earlier_results_do_not_cover_the_preview(viewer, layer, dock, settle):
    first = nl.layers.apply(viewer, layer, "median")
    results = [
        first,
        nl.layers.apply(viewer, first, "median"),
        nl.layers.residual(viewer, layer, first),
    ]
    unrelated = viewer.add_image(layer.data, blending="additive")
    dock.layer.value = layer
    dock.preview.enabled.value = True
    settle(dock)
    assert [x for x in viewer.layers[1:] if x.visible] == [dock.preview.layer, unrelated]
    dock.preview.enabled.value = False
    assert all(result.visible for result in results)
