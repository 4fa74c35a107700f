"""The Chain dock's preview, undo and channels, and its run on a folder."""

import threading
from pathlib import Path

import numpy as np
import pytest
import tifffile
from experiment import DARK, FLAT, opened, picture, stack, write
from images import assert_same
from qtpy.QtWidgets import QApplication, QMessageBox

import napari_nlfilters as nl
from napari_nlfilters._widgets.menu import open_dock
from napari_nlfilters._workbench import Saving, Source, grid_of

pytestmark = pytest.mark.usefixtures("experiment_files")


@pytest.fixture
def chain(viewer, cells, settle):
    dock = open_dock(viewer, "Chain")
    settle(dock)
    return dock


@pytest.fixture
def gate(monkeypatch):
    """Holds each computation of a whole layer until it is set."""
    event, realize = threading.Event(), Source.realize
    monkeypatch.setattr(Source, "realize", lambda *own: event.wait(30) and realize(*own))
    yield event
    event.set()


def visible(viewer):
    return [layer for layer in viewer.layers if layer.visible]


def test_an_edit_previews_all_channels_and_computes_no_whole_stack(viewer, chain, settle, gate):
    chain.add(nl.Recipe(["median", {"op": "maximum", "channels": [0]}]))
    settle(chain)
    expected = nl.median(stack(), channel_axis=1)
    expected[:, 0] = nl.maximum(expected[:, 0])
    previews = [layer.data[0] for layer in visible(viewer)]
    assert_same(np.stack(previews), expected[viewer.dims.current_step[0]])
    assert "Not yet applied" in chain.status.text()

    chain.confirm()
    viewer.layers.selection = [viewer.layers[0]]
    gate.set()
    settle(chain)
    assert_same(np.stack([layer.data for layer in visible(viewer)], 1), expected)
    assert (list(viewer.layers.selection), len(viewer.layers)) == ([viewer.layers[0]], 4)
    chain.curtain.enabled.value = True
    assert len(visible(viewer)) == 4


def test_saving_takes_the_steps_as_they_are_now(viewer, chain, settle, save_as):
    chain.add(nl.Recipe(["median"]))
    chain.confirm()
    settle(chain)
    chain.layer.value = viewer.layers[2]
    chain.panels.current.controls["radius"].value = 2
    save_as("out.tif")
    chain.menu.save_result.trigger()
    settle(chain)
    assert_same(picture("out.tif").whole(), nl.median(stack(), 2, channel_axis=1))
    assert len(viewer.layers) == 4


def test_undo_takes_back_each_edit_and_a_drag_as_one(chain, settle):
    versions = [chain.chain.recipe]
    for edit in (
        lambda: chain.add(nl.Recipe(["mean", {"op": "median", "radius": 2}])),
        lambda: [setattr(chain.panels.current.controls["radius"], "value", n) for n in (3, 4, 5)],
        lambda: chain.steps.move_row(-1),
        chain.editor.remove_button.click,
    ):
        edit()
        settle(chain)
        versions.append(chain.chain.recipe)
    assert len(set(versions)) == 5
    for version in versions[-2::-1]:
        assert chain.press("Control-Z")
        assert chain.chain.recipe == version
    assert not chain.menu.undo.isEnabled()
    for version in versions[1:]:
        chain.menu.redo.trigger()
        assert chain.chain.recipe == version


def test_steps_that_were_not_applied_outlive_their_layer(viewer, chain, settle):
    chain.add(recipe := nl.Recipe([{"op": "median", "radius": 3}]))
    chain.layer.value = viewer.add_image(stack()[0, 0])
    assert chain.chain.recipe == recipe
    settle(chain)
    viewer.layers.clear()
    opened("next.tif", viewer=viewer)
    settle(chain)
    chain.menu.undo.trigger()
    assert chain.chain.recipe == recipe


def two_noises(viewer):
    light = 60 + 40 * np.sin(np.indices((160, 160))[0] / 9)
    photons = np.random.default_rng(0).poisson(light, (2, 160, 160))
    write("two.tif", (photons * np.array([2, 30])[:, None, None]).astype("uint16"), "CYX")
    return opened("two.tif", viewer=viewer)[1]


@pytest.mark.parametrize("name", ["Chain", "Filter"])
def test_suggest_fits_every_channel_into_one_recipe(viewer, settle, name):
    layers = two_noises(viewer)
    dock = open_dock(viewer, name)
    (dock.suggest_button if name == "Chain" else dock.suggestions.button).click()
    settle(dock)
    recipe = dock.chain.recipe if name == "Chain" else dock.suggestions.chosen
    dock.confirm()
    settle(dock)
    results = np.stack([layer.data for layer in visible(viewer)])
    assert_same(results, np.stack([nl.denoise(x.data, dtype=results.dtype) for x in layers]))
    assert nl.filter_file("two.tif", "out.tif", recipe) == []
    assert_same(picture("out.tif").whole(), results)


def test_the_filter_dock_previews_what_apply_would_filter(viewer, cells, settle):
    dock = open_dock(viewer, "Filter")
    dock.layer.value, dock.operation.value, dock.preview.enabled.value = cells[0], "median", True
    for change, expected in (
        (lambda: None, ["GFP (preview)", "RFP (preview)"]),
        (lambda: setattr(dock.preview.view, "value", "residual"), ["GFP (preview)"]),
        (lambda: setattr(dock.preview.view, "value", "result"), ["GFP (preview)", "RFP (preview)"]),
        (lambda: setattr(dock.result.all_channels, "value", False), ["GFP (preview)", "RFP"]),
        (dock.back_out, ["GFP", "RFP"]),
    ):
        change()
        settle(dock)
        assert [layer.name.removeprefix("cells ") for layer in visible(viewer)] == expected


def test_long_names_of_results_end_in_their_channel(viewer, cells):
    first = nl.layers.apply(viewer, cells[0], "subtract_background", radius=3)
    assert first.name == "cells subtract_background GFP"
    assert nl.layers.apply(viewer, first, "mean").name == "cells subtract_background mean GFP"
    assert nl.layers.apply(viewer, cells[1], "mean").name == "cells RFP mean"


def test_the_flat_field_of_another_channel_gets_a_word(viewer, cells, chain, settle):
    flats = opened("flat.tif", viewer=viewer)[1]
    chain.layer.value = cells[1]
    chain.add(nl.Recipe(["correct_flat_field"]))
    for flat, is_told in zip(flats, (True, False), strict=True):
        chain.panels.current.controls["flat"].box.setCurrentText(flat.name)
        settle(chain)
        assert ("serves channel 2 too" in "".join(chain.warnings.texts)) == is_told
        assert not any(layer.visible for layer in flats)


@pytest.mark.parametrize("name", ["Chain", "Filter"])
def test_deleting_the_source_of_a_job_is_said(viewer, cells, settle, gate, notices, name):
    dock = open_dock(viewer, name)
    if name == "Chain":
        dock.add(nl.Recipe(["median"]))
    dock.confirm()
    viewer.layers.remove(cells[1])
    gate.set()
    settle(dock)
    assert notices() == ["'cells RFP' was deleted, so the work on it has been stopped."]
    assert list(viewer.layers) == cells[:1]


def test_grid_mode_says_that_it_ends_the_curtain(viewer, layer, dock, settle, notices):
    dock.curtain.enabled.value = True
    settle(dock)
    grid_of(viewer).enabled = True
    settle(dock)
    assert "grid mode" in notices()[0]


@pytest.mark.parametrize(
    ("answer", "shapes"),
    [("Separate images", [(36, 40)] * 2), ("Channels of one image", [(2, 36, 40)]), ("Cancel", [])],
)
def test_layers_of_different_files_are_saved_after_a_question(
    viewer, settle, save_as, monkeypatch, answer, shapes
):
    write("other.tif", DARK + 1, "YX")
    opened("dark.tif", "other.tif", viewer=viewer)
    dock = open_dock(viewer, "Filter")
    viewer.layers.select_all()
    dock.result.all_selected.value = True
    dock.confirm()
    settle(dock)
    threads, save = [], Saving.write
    monkeypatch.setattr(
        Saving, "write", lambda own: threads.append(threading.current_thread()) or save(own)
    )
    monkeypatch.setattr(
        QMessageBox,
        "exec",
        lambda box: next(b for b in box.buttons() if answer in b.text()).click(),
    )
    path = save_as("out.ome.tif")
    dock.save()
    settle(dock)
    assert threading.main_thread() not in threads
    assert path.exists() == bool(shapes)
    if shapes:
        with tifffile.TiffFile(path) as tiff:
            assert [series.shape for series in tiff.series] == shapes


def test_a_folder_from_the_dock(viewer, settle, qtbot):
    Path("raw").mkdir()
    for number in range(5):
        write(f"raw/{number}.tif", stack(number), "ZCYX")
    Path("raw/torn.tif").write_bytes(Path("raw/0.tif").read_bytes()[:900])
    _, (dark,), flats, _ = opened("dark.tif", "flat.tif", "raw/0.tif", viewer=viewer)
    dock = open_dock(viewer, "Chain")
    dock.add(nl.Recipe(["correct_flat_field"]))
    for name, layer in (("flat", flats[1]), ("dark", dark)):
        dock.panels.current.controls[name].box.setCurrentText(layer.name)
    dock.menu.folder.trigger()
    window = dock.menu.folder_window
    dock.add(nl.Recipe(["median"]))
    qtbot.waitUntil(window.start_button.isEnabled)
    assert "6 new files will be written" in window.announcement.text()
    assert not Path("raw_filtered").exists()

    window.start_button.click()
    window.cancel_button.click()
    settle(dock)
    assert (window.status.text()[:7], window.start_button.text()) == ("Stopped", "Resume")
    window.start_button.click()
    settle(dock)
    assert window.status.text().startswith("Done: 5 written, 0 skipped, 1 failed.")
    expected = nl.median(
        nl.correct_flat_field(stack(4), FLAT, DARK, channel_axis=1), channel_axis=1
    )
    assert_same(picture("raw_filtered/4.tif").whole(), expected)
    assert [window.table.item(0, n).text() for n in (0, 1)] == ["torn.tif", "failed"]

    before = [layer for layer in viewer.layers if "preview" not in layer.name]
    for row in (1, 5):
        window.table.cellClicked.emit(row, 0)
        settle(dock)
    source, _, result, _ = visible(viewer)
    assert_same(source.data, stack(4)[:, 0])
    assert_same(result.data, expected[:, 0])
    assert result.extent.world[0, -1] > source.extent.world[1, -1]
    window.close()
    assert list(viewer.layers) == before

    dock.menu.methods.trigger()
    assert "window of 3 × 3 pixels (0.3 × 0.3 µm)" in QApplication.clipboard().text()
    assert QApplication.clipboard().text() == window.run.methods
    dock.menu.folder.trigger()
    window.form.target.text.setText("raw")
    qtbot.waitUntil(lambda: "choose another folder" in window.announcement.text())
    assert not window.start_button.isEnabled()

    dock.add(nl.Recipe(["mean"]))
    window.methods_button.click()
    assert "changed since then" in window.status.text()
    dock.layer.value = opened("cells.tif", viewer=viewer)[1][0]
    dock.menu.folder.trigger()
    assert not window.methods_button.isEnabled()


@pytest.mark.parametrize("answer", ["Yes", "No"])
def test_start_asks_before_it_keeps_results_of_other_steps(
    answer, viewer, cells, settle, qtbot, monkeypatch
):
    from qtpy.QtWidgets import QMessageBox

    Path("raw").mkdir()
    for name in "ab":
        write(f"raw/{name}.tif", stack(), "ZCYX")
    nl.filter_file("raw/a.tif", "raw_filtered/a.tif", ["mean"])
    dock = open_dock(viewer, "Chain")
    dock.add(nl.Recipe(["median"]))
    dock.menu.folder.trigger()
    window = dock.menu.folder_window
    window.form.source.text.setText(str(Path("raw").absolute()))
    qtbot.waitUntil(lambda: "Made in another way: a.tif" in window.announcement.text())
    monkeypatch.setattr(
        QMessageBox, "question", lambda *_: getattr(QMessageBox.StandardButton, answer)
    )
    window.start_button.click()
    settle(dock)
    assert Path("raw_filtered/b.tif").exists() == (answer == "Yes")
    window.close()
