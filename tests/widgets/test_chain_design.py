"""The Chain dock's rows, strength, status line, and second images from files."""

from pathlib import Path

import numpy as np
import pytest
import tifffile
from images import assert_same

import napari_nlfilters as nl
from napari_nlfilters._engine import Remark, warning
from napari_nlfilters._widgets.menu import open_dock
from napari_nlfilters._workbench import described, rows_of

FITTED = {"op": "camera_denoise", "sigma": 20, "blend": [[0] * 6, [1] * 6, [0] * 6]}


def on(channel, step):
    return ({"op": step} if isinstance(step, str) else step) | {"channels": [channel]}


@pytest.mark.parametrize(
    ("steps", "lengths"),
    [
        ([{"op": "mean"}, on(0, FITTED), on(1, "median"), on(1, FITTED), on(2, FITTED)], [1, 4]),
        ([on(0, "median"), on(1, "median"), on(0, "mean"), on(1, "mean")], [2, 2]),
        ([on(0, "median"), on(1, "mean")], [1, 1]),
        ([on(0, "median"), on(0, FITTED)], [1, 1]),
        ([on(0, FITTED), on(1, FITTED | {"enabled": False})], [1, 1]),
    ],
)
def test_what_is_done_to_each_channel_is_one_row(steps, lengths):
    assert [*map(len, rows_of(steps))] == lengths


@pytest.fixture
def chain(viewer, cells, settle):
    dock = open_dock(viewer, "Chain")
    dock.layer.value = cells[-1]
    settle(dock)
    return dock


def test_a_fitted_row_has_one_strength_and_moves_as_one(chain, settle):
    chain.add(nl.Recipe(["median", on(0, FITTED), on(1, FITTED | {"sigma": 8})]))
    assert [chain.steps.item(n).text() for n in range(2)][
        1
    ] == "Camera denoise, fitted to 2 channels"
    assert not chain.panels.isVisibleTo(chain)
    for strength in (1.2, 1.5):
        chain.editor.strength.value = strength
    assert [step.get("sigma") for step in chain.chain.steps] == [None, 30, 12]
    chain.menu.undo.trigger()
    assert (chain.editor.strength.value, chain.chain.steps[1]["sigma"]) == (1, 20)
    chain.steps.move_row(-1)
    assert [step.get("channels") for step in chain.chain.steps] == [[0], [1], None]
    assert chain.steps.currentRow() == 0
    chain.editor.remove_button.click()
    assert [step["op"] for step in chain.chain.steps] == ["median"]


def test_the_status_is_one_line_until_it_is_unfolded_or_has_a_problem(chain, qtbot):
    status, long = chain.status, "This goes on and on. " * 6

    def height(*said):
        chain.say(*said)
        qtbot.wait(30)
        return status.height()

    line = height("Done.")
    assert height(long, ["One note.", "Another."]) < 1.5 * line
    assert status.toggle.text() == "▸ 2 notes"
    status.toggle.click()
    assert status.details.isVisible()
    assert status.details.text() == f"{long.strip()}\nOne note.\nAnother."
    status.toggle.click()
    assert height(ValueError(long)) > 2 * line


def test_a_long_name_keeps_its_end(chain):
    chain.layer.value.name = (
        "2026-03-04 experiment with a very long name, well B07, field 12 channel 2"
    )
    shown = chain.layer.shown_text()
    assert shown.startswith("2026-0…")
    assert shown.endswith("channel 2")


def test_second_images_come_from_files_without_becoming_layers(viewer, chain, settle, save_as):
    before = len(viewer.layers), viewer.dims.range, viewer.dims.axis_labels
    chain.add(nl.Recipe(["correct_flat_field"]))

    def choose(name, file):
        save_as(file)
        chain.panels.current.controls[name].box.setCurrentText("A file…")
        settle(chain)

    choose("flat", "flat.tif")
    choose("dark", "dark.tif")
    assert chain.panels.current.controls["dark"].box.currentText() == "dark.tif"
    chain.stop_preview()
    assert (len(viewer.layers), viewer.dims.range, viewer.dims.axis_labels) == before
    tifffile.imwrite("brighter.tif", tifffile.imread("dark.tif") + 9, photometric="minisblack")
    for dark in ("dark.tif", "brighter.tif"):
        choose("dark", dark)
        assert not chain.chains.is_applied
        save_as("result.tif").unlink(missing_ok=True)
        chain.save()
        settle(chain)
        recipe, inputs = nl.Recipe.load("result.tif"), {"flat": "flat.tif", "dark": dark}
        assert {name: own["file"] for name, own in recipe.inputs.items()} == inputs
        nl.filter_file("cells.tif", "again.tif", recipe, inputs=inputs, overwrite=True)
        assert_same(tifffile.imread("result.tif"), tifffile.imread("again.tif"))
    chain.menu.folder.trigger()
    assert chain.menu.folder_window.form.inputs["dark"].path == Path("brighter.tif").absolute()


def test_a_file_that_is_no_image_leaves_the_step_as_it_was(chain, settle, save_as):
    chain.add(nl.Recipe(["correct_flat_field"]))
    save_as("notes.tif").write_text("no image")
    settle(chain)
    (box := chain.panels.current.controls["dark"].box).setCurrentText("A file…")
    settle(chain)
    assert "notes.tif" in chain.status.text()
    assert (box.currentText(), chain.chain.steps[0].get("dark")) == ("None", None)


def test_the_table_fills_during_a_run_and_gives_a_whole_reason(chain, qtbot, monkeypatch, settle):
    import threading

    from napari_nlfilters._batch import running

    Path("in").mkdir()
    Path("in/a.tif").write_text("no image")
    tifffile.imwrite("in/b.tif", np.ones((20, 20), "uint8"))
    may_go_on, run_task = threading.Event(), running.run_task

    def held(task, *rest):
        while task.target.name == "b.tif" and not may_go_on.wait(0.02):
            rest[-1](0.5)
        return run_task(task, *rest)

    monkeypatch.setattr(running, "run_task", held)
    chain.add(nl.Recipe(["median"]))
    chain.menu.folder.trigger()
    window = chain.menu.folder_window
    window.form.source.text.setText("in")
    qtbot.waitUntil(window.start_button.isEnabled, timeout=60_000)
    window.start_button.click()
    try:
        qtbot.waitUntil(lambda: window.table.rowCount() == 1, timeout=60_000)
    finally:
        may_go_on.set()
    settle(chain)
    window.table.cellClicked.emit(0, 0)
    assert window.run.outcomes[0].problems[0] in window.details.toPlainText()
    report = window.run.request.report_file.read_text("utf-8")
    assert report.index('<a href="#file-1">b.tif</a></td><td>written') < report.index("<article")


def test_a_threshold_from_the_dock_gives_a_file_the_same_masks(chain, settle):
    chain.search.found.emit({"op": "threshold", "method": "li"})
    chain.apply_button.click()
    settle(chain)
    chains = sorted(chain.previewed_chains(), key=lambda own: own.source.name)
    nl.filter_file("cells.tif", "masks.ome.tif", chain.chain.recipe)
    masks = np.stack([own.result.data for own in chains], axis=-3)
    assert_same(tifffile.imread("masks.ome.tif") > 0, masks > 0)
    together = nl.threshold(tifffile.imread("cells.tif"), method="li", channel_axis=-3)
    assert (together != (masks > 0)).any()


def test_a_new_image_starts_a_new_run_on_a_folder(chain):
    chain.add(nl.Recipe(["median"]))
    chain.menu.folder.trigger()
    form = chain.menu.folder_window.form
    form.source.text.setText("chosen")
    assert not form.offer(Path("cells.tif").absolute(), {})
    assert form.source.text.text() == "chosen"
    assert form.offer(Path("other", "a.tif"), {})
    assert (form.source.text.text(), form.target.text.text()) == ("other", "other_filtered")


def test_the_methods_text_of_a_result_says_how_its_threshold_was_chosen(chain, settle):
    chain.search.found.emit({"op": "threshold", "method": "yen"})
    for value, is_named in ((None, True), (300, False)):
        chain.panels.current.controls["value"].value = value
        chain.apply_button.click()
        settle(chain)
        record = nl.Recipe.from_dict(chain.chain.result.metadata["nlfilters"]["recipe"])
        assert "grey levels" in (text := record.to_methods())
        assert ("Yen" in text) == is_named


def test_a_loaded_recipe_finds_its_files_or_names_them(chain, settle, save_as):
    step = {"op": "correct_flat_field", "flat": {"input": "flat"}, "dark": {"input": "dark"}}
    files = {"flat": {"file": "flat.tif", "sha256": "0"}, "dark": {"file": "dark.tif"}}
    nl.Recipe.from_dict({"format": 2, "steps": [step], "inputs": files}).save(save_as("r.json"))
    chain.menu.load_recipe.trigger()
    settle(chain)
    shown = [chain.panels.current.controls[name].box.currentText() for name in files]
    assert shown == ["Choose flat.tif…", "dark.tif"]


def test_what_was_said_of_a_step_stays_as_long_as_the_step(chain, settle):
    chain.add(nl.Recipe(["median"]), remarks=[warning("It may be texture.")])
    chain.add(nl.Recipe(["mean"]))
    settle(chain)
    assert chain.warnings.texts == ["It may be texture."]
    chain.steps.setCurrentRow(0)
    chain.editor.remove_button.click()
    settle(chain)
    assert not chain.warnings.texts


def test_a_note_on_what_a_step_keeps_ends_when_the_step_is_edited(chain, settle):
    note = Remark("Spots keep 40% of their height.")
    chain.add(nl.Recipe([on(0, FITTED), on(1, FITTED)]), remarks=[note])
    chain.add(nl.Recipe(["mean"]))
    chain.steps.setCurrentRow(0)
    for strength, is_said in ((1, True), (1.5, False), (1, True)):
        chain.editor.strength.value = strength
        settle(chain)
        assert (note.text in chain.status.text()) == is_said


def test_steps_for_single_channels_round_as_they_do_in_a_file(chain, settle):
    chain.add(nl.Recipe(["gaussian", on(0, "mean"), on(1, "mean")]), is_new=True)
    chain.apply_button.click()
    settle(chain)
    nl.filter_file("cells.tif", "out.tif", chain.chain.recipe)
    results = [own.result.data for own in chain.previewed_chains()[::-1]]
    assert_same(np.stack(results, axis=1), tifffile.imread("out.tif"))


def test_the_mask_of_a_channel_has_its_color(chain, settle):
    chain.search.found.emit({"op": "threshold"})
    chain.apply_button.click()
    settle(chain)
    for own in chain.previewed_chains():
        np.testing.assert_allclose(own.result.get_color(1), own.source.colormap.colors[-1])


def test_the_drifts_channel_is_chosen_by_its_name(chain):
    chain.search.found.emit({"op": "correct_drift"})
    chain.panels.current.controls["channel"].box.setCurrentText("2 RFP")
    assert chain.chain.steps[0]["channel"] == 1
    assert "measured in channel 2" in chain.steps.item(0).text()


def test_a_row_leaves_out_what_is_usual():
    step = {"op": "movie_denoise", "axis": -3, "dither": True, "axes": [-2, -1]}
    assert described(step, "tyx") == "Movie denoise (along t)"
