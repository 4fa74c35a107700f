import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from catalog import ON_SERIES
from experiment import opened, picture, write
from images import assert_same
from lapses import OFFSET, movie, tiles

import napari_nlfilters as nl
from napari_nlfilters import _series
from napari_nlfilters._engine import report_measuring
from napari_nlfilters._widgets.menu import open_dock


@pytest.fixture(autouse=True)
def _files(npe2pm, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with npe2pm.tmp_plugin(package="napari-nlfilters"):
        yield


def test_the_drift_is_measured_once_for_all_previews(viewer, settle, monkeypatch):
    passes, measure = [], _series.measure_drift

    def counted(frames):
        passes.append(measure(frames))
        return passes[-1]

    monkeypatch.setattr(_series, "measure_drift", counted)
    layer = viewer.add_image(movie()[0])
    dock = open_dock(viewer, "Chain")
    dock.operation.value = "correct_drift"
    dock.operation.activated.emit(0)
    settle(dock)
    dock.panels.current.controls["whole_pixels"].value = True
    viewer.dims.set_current_step(0, 9)
    dock.add(nl.Recipe(["median"]))
    settle(dock)
    dock.confirm()
    settle(dock)
    assert len(passes) == 1
    layer.data = movie(seed=1)[0]
    settle(dock)
    assert_same(
        dock.chain.result.data,
        nl.median(nl.correct_drift(layer.data, whole_pixels=True, crop=True)),
    )


@pytest.mark.parametrize("lead", [0, 1])
def test_channels_in_layers_move_alike_and_the_file_repeats_it(viewer, settle, save_as, lead):
    both = np.stack([movie(fading=0.5)[0], movie(seed=1, fading=0.8)[0]], 1)
    write("movie.tif", both, "TCYX")
    layers = opened("movie.tif", viewer=viewer)[1]
    dock = open_dock(viewer, "Chain")
    dock.layer.value = layers[lead]
    for dock.operation.value in ("correct_drift", "correct_bleaching"):
        dock.operation.activated.emit(0)
    save_as("out.tif")
    dock.save()
    settle(dock)
    moved = nl.correct_drift(both.astype("f4"), crop=True, channel_axis=1)
    expected = nl.convert(nl.correct_bleaching(moved, channel_axis=1), both.dtype.name)
    assert_same(picture("out.tif").whole(), expected)
    for number, recipe in enumerate(["out.tif", dock.chain.recipe]):
        nl.filter_file("movie.tif", f"again{number}.tif", recipe)
        assert_same(picture(f"again{number}.tif").whole(), expected)


def test_the_plot_along_time_and_its_exports(viewer, settle, save_as):
    frames = np.stack([movie(fading=0.5)[0], movie(seed=1)[0]], 1)
    write("movie.tif", frames, "TZYX")
    (layer,) = opened("movie.tif", viewer=viewer)[1]
    result = nl.layers.apply(viewer, layer, nl.Recipe(["correct_bleaching", "correct_drift"]))
    labels = viewer.add_labels(
        np.zeros((144, 144), "uint8"), scale=layer.scale[2:], units=layer.units[2:]
    )
    labels.data[20:50, 30:70] = 1
    viewer.dims.set_current_step(1, 1)
    dock = open_dock(viewer, "Inspect")
    dock.tabs.setCurrentWidget(tab := dock.over_time)
    tab.region.value = labels

    def exported(own=tab):
        settle(dock)
        path = save_as("table.csv")
        own.csv_button.click()
        return pd.read_csv(path)

    table = exported()
    assert table["t (s)"].tolist() == list(range(0, 24, 2))
    np.testing.assert_allclose(
        table[result.name], result.data[:, 1, 20:50, 30:70].mean(axis=(1, 2))
    )
    tab.axis.setCurrentText("z")
    assert exported()["z (µm)"].tolist() == [0, 0.4]
    tab.curve.setCurrentIndex(1)
    recorded = nl.Recipe.from_dict(result.metadata["nlfilters"]["recipe"]).steps
    np.testing.assert_allclose(exported().iloc[:, 1:], recorded[1]["shifts"])
    tab.curve.setCurrentIndex(2)
    np.testing.assert_allclose(exported().iloc[:, 1:], recorded[0]["decay"])
    dock.tabs.setCurrentWidget(dock.histogram)
    assert exported(dock.histogram)["count"].tolist() == [144 * 144] * 2


def test_the_shading_of_a_folder_goes_into_the_step(viewer, settle, save_as, monkeypatch):
    Path("tiles").mkdir()
    fields = tiles(20)[0]
    for number, tile in enumerate(fields):
        write(f"tiles/{number}.tif", tile, "YX")
    opened("tiles/0.tif", viewer=viewer)
    dock = open_dock(viewer, "Chain")
    dock.add(nl.Recipe([{"op": "correct_flat_field", "dark": OFFSET}]))
    monkeypatch.setattr("qtpy.QtWidgets.QFileDialog.getExistingDirectory", lambda *_: "tiles")
    shading = save_as("shading.tif")
    dock.editor.shading_button.click()
    settle(dock)
    dock.confirm()
    settle(dock)
    np.testing.assert_allclose(
        picture(shading).whole(), nl.estimate_shading(fields, OFFSET), rtol=1e-4
    )
    expected = nl.correct_flat_field(fields[0], dark=OFFSET, shading=picture(shading).whole())
    assert_same(dock.chain.result.data, expected)
    assert dock.chain.recipe.inputs == {"shading": {"file": "shading.tif"}}


def test_a_long_measurement_shows_its_progress_and_can_be_cancelled(
    viewer, settle, qtbot, monkeypatch
):
    def endless(frames):
        while True:
            report_measuring(0.4)
            time.sleep(0.01)

    monkeypatch.setattr(_series, "measure_drift", endless)
    viewer.add_image(movie(seed=17)[0])  # What another test measured on equal data would be kept.
    dock = open_dock(viewer, "Filter")
    dock.operation.value, dock.preview.enabled.value = "correct_drift", True
    qtbot.waitUntil(
        lambda: dock.status.text() == "Measuring the whole series: 40%", timeout=300_000
    )
    assert dock.cancel_button.isVisible()
    dock.cancel_button.click()
    settle(dock)
    assert (dock.status.text(), len(viewer.layers)) == ("Cancelled.", 1)


@pytest.mark.parametrize("name", ON_SERIES)
def test_the_filter_dock_previews_and_applies_each(viewer, settle, name):
    frames = tiles(30)[0] if name == "estimate_shading" else movie(fading=0.5)[0]
    viewer.add_image(frames)
    dock = open_dock(viewer, "Filter")
    dock.operation.value, dock.preview.enabled.value = name, True
    settle(dock)
    expected = getattr(nl, name)(frames, **{"crop": True} if name == "correct_drift" else {})
    plane = expected if expected.ndim == 2 else expected[viewer.dims.current_step[0]]
    assert_same(dock.preview.layer.data[0], plane)
    dock.confirm()
    settle(dock)
    assert_same(dock.latest_result.data, expected)


def test_each_shape_gets_a_curve_and_one_may_be_the_background(viewer, settle, save_as):
    frames = np.full((10, 40, 40), 100.0)
    frames[:, :10, :10] += 50
    frames[5, :10, :10] += 25
    frames[:, 20:30, 20:30] += np.arange(10, 20)[:, None, None]
    layer = viewer.add_image(frames)
    shapes = viewer.add_shapes([[[1, 1], [8, 8]], [[21, 21], [28, 28]], [[32, 2], [38, 12]]])
    dock = open_dock(viewer, "Inspect")
    dock.tabs.setCurrentWidget(tab := dock.over_time)
    tab.region.value = shapes

    def exported():
        settle(dock)
        path = save_as("table.csv")
        tab.csv_button.click()
        return pd.read_csv(path).groupby("region")[layer.name].apply(list).to_dict()

    assert exported() == {
        n + 1: frames[:, y, 25 if n == 1 else 5].tolist() for n, y in enumerate((5, 25, 35))
    }
    tab.background.setCurrentText("shape 3")
    tab.values.setCurrentIndex(1)
    curves = exported()
    assert list(curves) == [1, 2]
    np.testing.assert_allclose(curves[1], 0.5 * (np.arange(10) == 5))
    np.testing.assert_allclose(curves[2], np.arange(10) / 10)
    shapes.selected_data = {0}
    shapes.remove_selected()
    shapes.add_rectangles([[1, 1], [8, 8]])
    shapes.selected_data = {0}
    shapes.remove_selected()
    settle(dock)
    assert (tab.background.currentText(), "background again" in dock.status.text()) == (
        "None",
        True,
    )
    labels = np.zeros((10, 40, 40), "uint8")
    labels[2, :10, :10], labels[6, 20:30, 20:30] = 4, 9
    tab.values.setCurrentIndex(0)
    tab.region.value = viewer.add_labels(labels.copy())
    assert exported()[9] == [*range(110, 120)]
    labels[:, :10, :10], labels[3:, 20:30, 20:30] = 4, 9
    tab.values.setCurrentIndex(0)
    tab.region.value = viewer.add_labels(labels)
    np.testing.assert_allclose(exported()[9], [np.nan] * 3 + [*range(113, 120)])


def test_a_cropped_result_keeps_its_place_and_shapes_are_its_region(viewer, settle, save_as):
    left, right = movie(fading=0.5)[0][:, ::-1], movie(seed=1)[0][..., ::-1]
    frames, region = np.concatenate([left, right], axis=2), np.zeros((144, 288), bool)
    region[4:140, 4:140] = True
    write("movie.tif", frames, "TYX")
    (layer,) = opened("movie.tif", viewer=viewer)[1]
    where = {"scale": layer.scale[1:], "units": layer.units[1:], "translate": layer.translate[1:]}
    shapes = viewer.add_shapes([[3.5, 3.5], [139.5, 139.5]], **where)
    dock = open_dock(viewer, "Chain")
    dock.layer.value = layer
    for dock.operation.value in ("correct_drift", "correct_bleaching"):
        dock.operation.activated.emit(0)
        dock.panels.current.controls["region"].value = shapes
    save_as("out.tif")
    dock.save()
    settle(dock)
    shifts = nl.estimate_drift(frames, region=region)
    moved = nl.correct_drift(frames.astype("f4"), shifts, crop=True)
    top, start = np.ceil(-shifts.min(axis=0) - 0.25).astype(int)
    cut = region[top:, start:][: moved.shape[1], : moved.shape[2]]
    result, saved = dock.chain.result, picture("out.tif")
    assert_same(result.data, nl.convert(nl.correct_bleaching(moved, region=cut), "uint16"))
    assert_same(saved.whole(), result.data)
    assert top + start > 0
    assert (layer.visible, result.visible) == (False, True)
    np.testing.assert_allclose(
        result.data_to_world((0, 0, 0)), layer.data_to_world((0, top, start))
    )
    assert saved.spacing["X"] == picture("movie.tif").spacing["X"]
    shapes.data = [np.array([[3.5, 147.5], [3.5, 283.5], [139.5, 283.5], [139.5, 147.5]])]
    settle(dock)
    shifts = nl.estimate_drift(frames, region=np.roll(region, 144, 1))
    corner = 0, *np.ceil(-shifts.min(axis=0) - 0.25)
    assert corner[1:] != (top, start)
    np.testing.assert_allclose(result.data_to_world((0, 0, 0)), layer.data_to_world(corner))


def test_the_residual_of_a_cropped_preview(viewer, settle):
    frames = movie(seed=3)[0]
    viewer.add_image(frames)
    dock = open_dock(viewer, "Filter")
    dock.operation.value, dock.preview.enabled.value = "correct_drift", True
    dock.preview.view.value = "residual"
    settle(dock)
    number, shown = viewer.dims.current_step[0], dock.preview.layer
    top, left = np.rint(shown.data_to_world((0, 0, 0))[1:]).astype(int)
    errors = frames[number].astype("f4") - nl.correct_drift(frames)[number]
    height, width = nl.correct_drift(frames, crop=True).shape[1:]
    assert_same(shown.data[0], errors[top : top + height, left : left + width])


def test_apply_takes_a_region_as_it_has_been_repainted(viewer, settle):
    frames = np.concatenate([movie(fading=own, step=0)[0] for own in (0.3, 0.8)], axis=2)
    layer, labels = viewer.add_image(frames), viewer.add_labels(np.zeros((144, 288), "uint8"))
    labels.data[:, :140] = 1
    dock = open_dock(viewer, "Chain")
    dock.layer.value, dock.operation.value = layer, "correct_bleaching"
    dock.operation.activated.emit(0)
    dock.panels.current.controls["region"].value = labels
    dock.confirm()
    settle(dock)
    labels.fill((5, 5), 2)
    labels.fill((5, 200), 1)
    labels.fill((5, 5), 0)
    assert not dock.chain.is_applied
    dock.confirm()
    settle(dock)
    assert_same(dock.chain.result.data, nl.correct_bleaching(frames, region=labels.data))
