import numpy as np
import pandas as pd
import pytest
from images import assert_same, random_image, scene
from PIL import Image
from qtpy.QtCore import QEvent, QModelIndex, QPointF, Qt
from qtpy.QtGui import QMouseEvent
from qtpy.QtWidgets import QApplication

import napari_nlfilters as nl
from napari_nlfilters._widgets.menu import DOCKS, open_dock
from napari_nlfilters._workbench import camera_of


def test_all_docks_fit_a_small_screen_with_and_without_layers(viewer, settle, notices):
    viewer.window.resize(1366, 740)
    docks = []
    for name in DOCKS:
        docks.append(open_dock(viewer, name))
        settle(docks[-1])
    for change in (
        lambda: viewer.add_image(random_image((2, 40, 40, 3), "uint8")),
        viewer.layers.clear,
    ):
        change()
        for name, dock in zip(DOCKS, docks, strict=True):
            open_dock(viewer, name)
            settle(dock)
            assert dock.layout().minimumSize().height() <= dock.height()
    assert docks[0].window().height() <= 740
    assert notices() == []


def test_building_and_editing_a_chain(viewer, layer, settle, save_as):
    dock = open_dock(viewer, "Chain")
    for dock.operation.value in ("median", "maximum", "mean"):
        dock.operation.activated.emit(0)
    dock.panels.current.controls["radius"].value = 2
    dock.steps.move_row(-1)
    dock.editor.show_output.value = True
    dock.confirm()
    settle(dock)
    assert_same(viewer.layers[1].data, nl.mean(nl.median(layer.data), 2))
    assert_same(viewer.layers[2].data, nl.maximum(viewer.layers[1].data))

    dock.steps.item(0).setCheckState(Qt.CheckState.Unchecked)
    dock.steps.model().moveRow(QModelIndex(), 2, QModelIndex(), 0)
    dock.confirm()
    settle(dock)
    assert_same(viewer.layers[-1].data, nl.mean(nl.maximum(layer.data), 2))

    path = save_as("chain.json")
    dock.menu.save_recipe.trigger()
    dock.menu.python.trigger()
    assert QApplication.clipboard().text() == nl.Recipe.load(path).to_python()
    other = viewer.add_image(layer.data // 3)
    dock.menu.layers.trigger()
    settle(dock)
    assert_same(viewer.layers[-1].data, nl.Recipe.load(path)(other.data))
    dock.menu.load_recipe.trigger()
    assert dock.steps.count() == 6


def test_results_of_results_show_up_and_their_source_may_go(viewer, layer, settle):
    dock = open_dock(viewer, "Chain")
    result = nl.layers.apply(viewer, nl.layers.apply(viewer, layer, "median"), "mean")
    settle(dock)
    assert [dock.steps.item(n).text() for n in range(dock.steps.count())] == ["Median", "Mean"]
    viewer.layers.remove(layer)
    settle(dock)
    assert (dock.chain.source.name, dock.chain.result, dock.steps.count()) == (
        "cells median",
        result,
        1,
    )


def test_residual_figures_layer_and_export(viewer, layer, settle, save_as):
    result = nl.layers.apply(viewer, layer, "median")
    dock = open_dock(viewer, "Inspect")
    settle(dock)
    assert f"PSNR {nl.psnr(layer.data[1], result.data[1]):.2f} dB" in dock.residual.figures.text()
    dock.residual.add_button.click()
    settle(dock)
    assert_same(viewer.layers[-1].data, nl.residual(layer.data, result.data))
    path = save_as("figure.png")
    dock.residual.figure_button.click()
    settle(dock)
    with Image.open(path) as figure:
        assert figure.width > 1000
    dock.residual.image.value = viewer.add_image(np.ones((9, 9)))
    settle(dock)
    assert "same shape" in dock.status.text()
    assert dock.residual.figures.text() == ""


def send_mouse(viewer, kind, world):
    canvas, camera = viewer.window._qt_viewer.canvas.native, camera_of(viewer)
    y, x = (np.subtract(world, camera.center[-2:])) * camera.zoom
    place, left = (
        QPointF(canvas.width() / 2 + x, canvas.height() / 2 + y),
        Qt.MouseButton.LeftButton,
    )
    pressed = Qt.MouseButton.NoButton if kind == "Move" else left
    held = Qt.MouseButton.NoButton if kind == "ButtonRelease" else left
    event = QMouseEvent(
        getattr(QEvent.Type, f"Mouse{kind}"),
        place,
        place,
        pressed,
        held,
        Qt.KeyboardModifier.NoModifier,
    )
    QApplication.sendEvent(canvas, event)


def test_the_profile_is_live_while_a_line_is_dragged(viewer, settle, save_as):
    viewer.add_image(np.indices((100, 100))[1] * 1.0, name="=ramp", scale=(0.5, 0.5), units="µm")
    dock = open_dock(viewer, "Inspect")
    dock.tabs.setCurrentWidget(dock.profile)
    dock.profile.draw_button.click()
    settle(dock)
    viewer.reset_view()
    send_mouse(viewer, "ButtonPress", (20, 10))
    for end in (20, 30, 40):
        send_mouse(viewer, "Move", (20, end))
        settle(dock)
        assert dock.profile.table.iloc[-1].tolist() == pytest.approx([end - 10, 2 * end], abs=0.6)
    send_mouse(viewer, "ButtonRelease", (20, 40))
    settle(dock)
    path = save_as("profile.csv")
    dock.profile.csv_button.click()
    # Pint writes the micro sign or the Greek letter, by its version.
    assert pd.read_csv(path).columns.str.casefold().tolist() == ["distance (μm)", "'=ramp"]
    path = save_as("profile.png")
    dock.profile.image_button.click()
    assert path.stat().st_size > 1000


def test_a_row_follows_the_cursor_by_color(viewer, settle):
    image = viewer.add_image(random_image((40, 50, 3), "uint8"), name="photo").data
    dock = open_dock(viewer, "Inspect")
    dock.tabs.setCurrentWidget(dock.profile)
    settle(dock)
    dock.profile.follow_cursor.value = True
    viewer.cursor.position = (7.2, 30)
    settle(dock)
    np.testing.assert_allclose(dock.profile.table[["photo R", "photo G", "photo B"]], image[7])


def test_histograms_and_statistics_in_a_region(viewer, layer, settle):
    viewer.add_image(random_image((60, 80, 3), "uint8"))
    labels = viewer.add_labels(np.zeros((60, 80), "uint8"))
    dock = open_dock(viewer, "Inspect")
    dock.tabs.setCurrentWidget(dock.histogram)
    dock.histogram.region.value, dock.histogram.logarithmic.value = labels, True
    settle(dock)
    labels.paint((30, 30), 1)
    settle(dock)
    assert len(dock.histogram.plot.chart.listDataItems()) == 4
    assert dock.histogram.table.item(0, 1).text() == f"{layer.data[1][labels.data > 0].mean():.0f}"


def test_compare_sort_show_and_export(viewer, settle, save_as):
    clean = (scene()[0] * 255).astype("uint8")
    viewer.add_image(clean, name="-clean")
    dock = open_dock(viewer, "Compare")
    dock.noises.values.value = "0.1, 0.3"
    dock.run_button.click()
    settle(dock)
    assert (dock.table.rowCount(), len(dock.plot.chart.listDataItems())) == (8, 4)
    dock.table.sortByColumn(1, Qt.SortOrder.DescendingOrder)
    for row in (7, 0):
        dock.table.cellClicked.emit(row, 0)
        settle(dock)
    assert len(viewer.layers) == 2
    assert nl.psnr(clean, viewer.layers[-1].data) == dock.results["psnr"].max()
    path = save_as("table.csv")
    dock.export_button.click()
    assert set(pd.read_csv(path)["layer"]) == {"'-clean"}


def test_a_step_applied_in_place_joins_the_chain(viewer, layer, settle):
    dock = open_dock(viewer, "Chain")
    dock.operation.activated.emit(0)
    dock.confirm()
    settle(dock)
    result = nl.layers.apply(viewer, viewer.layers[-1], "mean", in_place=True)
    settle(dock)
    assert dock.chain.recipe == nl.Recipe(["median", "mean"])
    nl.layers.undo(result)
    settle(dock)
    assert dock.chain.recipe == nl.Recipe(["median"])


def test_docks_opened_at_once_share_one_place(viewer, settle):
    docks = [open_dock(viewer, name) for name in DOCKS]
    settle(docks[0])
    assert len(docks[0].window().tabifiedDockWidgets(docks[0].parent())) == 3
