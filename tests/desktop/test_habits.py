import threading
import time

import numpy as np
import pytest
from hand import pause, until, xdotool
from images import assert_same
from qtpy.QtCore import QPoint
from qtpy.QtWidgets import QLineEdit

import napari_nlfilters as nl
from napari_nlfilters._engine.tiled import TiledStep
from napari_nlfilters._widgets.menu import open_dock

LEFT, MIDDLE, RIGHT = (100, 40), (100, 100), (100, 160)


@pytest.fixture
def layer(viewer, rng):
    noisy = rng.normal(128, 30, (12, 200, 200)).clip(0, 255).astype("uint8")
    return viewer.add_image(noisy, name="cells", contrast_limits=(0, 255))


@pytest.fixture
def dock(viewer, layer, hand):
    dock = open_dock(viewer, "Filter")
    hand.settle()
    viewer.reset_view()
    return dock


def field(dock, name):
    return dock.panels.current.controls[name].native.findChild(QLineEdit)


def is_smooth(hand, place):
    patch = hand.patch(place)
    assert 100 < patch.mean() < 156
    return patch.std() < 20


def test_a_picture_stays_up_through_playback(viewer, dock, hand, monkeypatch):
    run = TiledStep.run
    monkeypatch.setattr(TiledStep, "run", lambda *given: time.sleep(0.2) or run(*given))
    hand.press(dock.preview.enabled)
    viewer.window._qt_viewer.dims.play(0, fps=20)
    seen = set()
    for _ in range(30):
        pause(0.05)
        assert is_smooth(hand, MIDDLE)
        seen.add(hand.patch(MIDDLE).tobytes())
    viewer.window._qt_viewer.dims.stop()
    assert len(seen) > 3
    hand.settle()
    plane = viewer.dims.current_step[0]
    assert_same(dock.preview.layer.data[0], nl.median(viewer.layers[0].data[plane]))


def test_a_wait_is_explained_and_the_old_picture_is_marked(viewer, dock, hand, monkeypatch):
    def orange():
        return (hand.screen() == (0xB4, 0x53, 0x09)).all(axis=2).sum()

    hand.press(dock.preview.enabled)
    gate, run = threading.Event(), TiledStep.run
    monkeypatch.setattr(TiledStep, "run", lambda *given: gate.wait(30) and run(*given))
    monkeypatch.setattr("napari_nlfilters._widgets.common.runner.is_compiling", lambda: True)
    assert not orange()
    hand.click(field(dock, "radius"))
    xdotool("key", "ctrl+a", "3")
    until(lambda: "Compiling" in dock.status.text(), 5)
    until(orange, 5)
    assert is_smooth(hand, MIDDLE)
    gate.set()
    hand.settle()
    assert not orange()
    assert dock.status.text().startswith("Preview in")


def test_enter_applies_and_ctrl_z_takes_it_back(viewer, layer, dock, hand):
    original = layer.data
    for radius in "23":
        hand.type_into(field(dock, "radius"), radius)
        hand.key("Return")
        assert_same(viewer.layers[-1].data, nl.median(original, int(radius)))
    hand.key("ctrl+z")
    hand.click(hand.canvas)
    hand.key("ctrl+z")
    assert list(viewer.layers) == [layer]
    assert not is_smooth(hand, MIDDLE)
    hand.key("ctrl+shift+z")
    assert is_smooth(hand, MIDDLE)

    hand.press(dock.continue_button)
    result = dock.layer.value
    hand.choose(dock.result.target, "In place")
    hand.click(hand.canvas)
    hand.key("Return")
    assert_same(result.data, nl.median(nl.median(original, 2), 3))
    hand.select_layer(result.name)
    hand.key("ctrl+z")
    assert_same(result.data, nl.median(original, 2))
    assert dock.status.text().startswith("Undone")
    viewer.window.remove_dock_widget(dock)
    hand.click(hand.canvas)
    hand.key("ctrl+shift+z")
    assert_same(result.data, nl.median(nl.median(original, 2), 3))


def test_esc_cancels_a_job_and_then_the_preview(viewer, layer, dock, hand, monkeypatch):
    hand.press(dock.preview.enabled)
    gate, run = threading.Event(), TiledStep.run
    monkeypatch.setattr(TiledStep, "run", lambda *given: gate.wait(30) and run(*given))
    hand.click(dock.apply_button)
    xdotool("key", "Escape")
    gate.set()
    hand.settle()
    assert (dock.status.text(), len(viewer.layers)) == ("Cancelled.", 2)
    hand.click(hand.canvas)
    hand.key("Escape")
    assert list(viewer.layers) == [layer]


def test_naparis_own_keys_stay(viewer, layer, dock, hand):
    nl.layers.apply(viewer, layer, "median", in_place=True)
    filtered = layer.data
    labels = viewer.add_labels(np.zeros((200, 200), "uint8"))
    labels.mode = "paint"
    hand.click(hand.canvas)
    assert labels.data.any()
    hand.key("ctrl+z")
    assert not labels.data.any()

    shapes = viewer.add_shapes()
    shapes.mode = "add_path"
    for place in (LEFT, (40, 100), RIGHT):
        hand.click(hand.canvas, hand.on_canvas(place))
    hand.key("Return")
    hand.key("ctrl+z")
    assert shapes.shape_type == ["path"]

    hand.select_layer("cells")
    xdotool("click", "--repeat", 2, "--delay", 80, 1)
    xdotool("type", "renamed")
    hand.key("Return")
    assert [x.name for x in viewer.layers] == ["renamed", "Labels", "Shapes"]
    assert layer.data is filtered


@pytest.mark.parametrize("blending", ["translucent", "additive"])
@pytest.mark.parametrize("of", ["preview", "result", "two layers"])
def test_the_curtain_follows_the_mouse(viewer, layer, dock, hand, of, blending):
    layer.blending, curtain = blending, dock.curtain
    if of != "preview":
        hand.press(dock.apply_button)
    if of == "two layers":
        curtain = open_dock(viewer, "Inspect").residual.curtain
        hand.settle()
        viewer.reset_view()
    before = [x.visible for x in viewer.layers]
    hand.press(curtain.enabled)
    assert [is_smooth(hand, place) for place in (LEFT, RIGHT)] == [False, True]
    hand.drag(hand.canvas, hand.on_canvas(MIDDLE), hand.on_canvas((100, 10)))
    assert [is_smooth(hand, place) for place in (LEFT, RIGHT)] == [True, True]
    hand.drag(hand.canvas, hand.on_canvas((100, 10)), hand.on_canvas((100, 190)))
    assert [is_smooth(hand, place) for place in (LEFT, RIGHT)] == [False, False]
    hand.key("Escape")
    assert [x.visible for x in viewer.layers] == before
    assert is_smooth(hand, LEFT) == (of != "preview")


def test_searching_for_a_fiji_name(viewer, dock, hand):
    hand.type_into(dock.search, "remove outl")
    hand.key("Down")
    hand.key("Return")
    assert dock.requests()[0][1].recipe.steps == [
        {"op": "remove_outliers", "radius": 1, "which": "bright", "footprint": "imagej"}
    ]
    hand.type_into(dock.search, "despeckle")
    hand.click_row(dock.search.hits.popup(), "Median  (Fiji: Despeckle)")
    assert (dock.operation.value, len(viewer.layers)) == ("median", 1)


def test_the_profiles_row_is_drawn_on_the_image(viewer, layer, hand):
    def yellow():
        pixels = hand.screen().astype(int)
        return np.nonzero(pixels[..., 0] - pixels[..., 2] > 100)

    dock = open_dock(viewer, "Inspect")
    hand.tab(dock.tabs, "Line profile")
    dock.profile.position.value = 30
    hand.settle()
    rows, columns = yellow()
    assert abs(rows - hand.on_canvas((30, 0)).y()).max() <= 2
    assert np.ptp(columns) > 200
    hand.choose(dock.profile.line, "Column")
    assert np.ptp(yellow()[1]) <= 2
    plot = dock.profile.plot
    assert plot.legend.mapTo(plot, QPoint(0, 0)).y() >= plot.chart.height()
    hand.tab(dock.tabs, "Histogram")
    assert not yellow()[0].size
