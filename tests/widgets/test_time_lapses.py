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
    dock.add_button.click()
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
        dock.add_button.click()
    save_as("out.tif")
    dock.save_button.click()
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
    dock.shading_button.click()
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
    viewer.add_image(movie()[0])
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
