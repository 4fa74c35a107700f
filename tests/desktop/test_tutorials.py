"""Each numbered step of the two tutorials, as it is written."""

import numpy as np
import pytest
import tifffile
from hand import pause, until
from images import assert_same
from pages import stored_images
from qtpy.QtCore import QPoint, QPointF, QTimer
from qtpy.QtWidgets import QApplication, QMessageBox, QRadioButton

import napari_nlfilters as nl
from napari_nlfilters._workbench import camera_of


def test_cleaning_a_whole_experiment(viewer, hand, tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    hand.menu("File", "Open Sample", "NL Filters", "Experiment")
    (folder,) = tmp_path.glob("nlfilters-practice-*")
    dock = hand.open_dock("Chain")

    def add(title):
        hand.pick(dock.operation, title)

    def roughness():
        return np.abs(np.diff(hand.patch((19, 12)))).mean()

    noisy = roughness()
    add("Correct flat field")
    hand.choose(dock.panels.current.controls["flat"].box, "flat channel 2")
    hand.choose(dock.panels.current.controls["dark"].box, "dark")
    hand.press(dock.suggest_button)
    assert [step.get("channels") for step in dock.chain.steps] == [None, [0], [1]]
    assert roughness() < noisy / 2
    hand.press(dock.curtain.enabled)
    assert roughness() == noisy
    hand.press(dock.curtain.enabled)

    hand.press(dock.editor.remove_button)
    assert len(dock.chain.steps) == 1
    hand.key("ctrl+z")
    rows = [dock.steps.visualItemRect(dock.steps.item(n)) for n in range(2)]
    hand.drop(dock.steps.viewport(), rows[1].center(), rows[0].topLeft() + QPoint(90, 2))
    assert [step.get("channels") for step in dock.chain.steps] == [[0], [1], None]
    hand.key("ctrl+z")
    add("Project")
    hand.press(dock.apply_button)
    shown = np.stack([layer.data for layer in viewer.layers if layer.visible])
    assert shown.shape == (2, 192, 192)

    hand.more(dock, "Run on a folder")
    assert not hand.has_scrolled
    window = dock.menu.folder_window
    until(window.start_button.isEnabled)
    assert "12 new files will be written" in window.announcement.text()
    hand.press(window.start_button)
    assert window.status.text().startswith("Done: 12 written, 0 skipped, 0 failed.")
    assert_same(tifffile.imread(folder / "raw_filtered" / "cells_01.tif"), shown)
    first = window.table.item(0, 0)
    assert first.text() == "cells_07.tif"
    hand.click(window.table.viewport(), window.table.visualItemRect(first).center())
    hand.settle()
    assert [x.name for x in viewer.layers if x.visible][1:3] == [
        "cells_07 channel 2",
        "result: cells_07 channel 1",
    ]
    assert window.x() > hand.canvas.mapToGlobal(hand.canvas.rect().topRight()).x() - 10
    assert window.frameGeometry().right() <= hand.window.frameGeometry().right() + 5
    hand.press(window.methods_button)
    assert "a flat-field image (flat.tif)" in QApplication.clipboard().text()


def test_naparis_save_asks_before_it_merges_files(viewer, hand, tmp_path):
    for number in range(3):
        tifffile.imwrite(tmp_path / f"{number}.tif", np.full((20, 30), number, np.uint8))
        viewer.open(tmp_path / f"{number}.tif", plugin="napari-nlfilters")
    asked = []

    def answer():
        if isinstance(box := QApplication.activeModalWidget(), QMessageBox):
            asked.append(box.text())
            box.defaultButton().click()
        else:
            QTimer.singleShot(50, answer)

    answer()
    QTimer.singleShot(0, lambda: viewer.layers.save(str(tmp_path / "all.ome.tif")))
    pause(0.2)
    assert "3 different files" in asked[0]
    with tifffile.TiffFile(tmp_path / "all.ome.tif") as tiff:
        assert [series.shape for series in tiff.series] == [(20, 30)] * 3


def test_cleaning_a_microscopy_stack(viewer, hand, tmp_path):
    hand.menu("File", "Open Sample", "NL Filters", "Beads")
    dock = hand.open_dock("Filter")
    clean, beads = viewer.layers
    middle = camera_of(viewer).center[-2:]

    def roughness(place=middle):
        return np.abs(np.diff(hand.patch(place))).mean()

    noisy = roughness()
    assert dock.suggestions.button.visibleRegion().boundingRect() == dock.suggestions.button.rect()
    hand.press(dock.suggestions.button)
    assert "shot noise" in dock.suggestions.finding.text()
    assert roughness() < noisy / 2

    hand.press(dock.curtain.enabled)
    hand.drag(hand.canvas, hand.on_canvas(middle), hand.on_canvas((middle[0], 30)))
    assert roughness() == noisy
    assert roughness((middle[0], 34)) < noisy / 2
    hand.press(dock.curtain.enabled)
    views = {button.text(): button for button in dock.findChildren(QRadioButton)}
    hand.press(views["residual"])
    assert hand.patch(middle).mean() > 180

    def spread_in_beads_over_background():
        errors, plane = dock.preview.layer.data[0], clean.data[15]
        return errors[plane > 600].std() / errors[plane < 170].std()

    assert spread_in_beads_over_background() > 2
    hand.press(dock.preview.scaled)
    assert 0.7 < spread_in_beads_over_background() < 1.3

    hand.key("Return")
    result = viewer.layers[-1]
    assert len(viewer.layers) == 3
    assert nl.psnr(clean.data, result.data) > nl.psnr(clean.data, beads.data) + 6

    inspect = hand.open_dock("Inspect")
    hand.tab(inspect.tabs, "Line profile")
    hand.press(inspect.profile.draw_button)
    hand.drag(hand.canvas, hand.on_canvas((20, 4)), hand.on_canvas((20, 34)))
    plane, table = viewer.dims.current_step[0], inspect.profile.table
    assert plane == 15
    assert abs(table.iloc[-1, 0] - 30) < 0.3
    truth = clean.data[plane, 100, 20 : 20 + len(table)]
    assert np.corrcoef(table["beads clean"], truth)[0, 1] > 0.95
    assert (hand.screen()[hand.on_canvas((20, 19)).y(), hand.on_canvas((20, 19)).x()] > 0)[0]

    hand.raise_dock("Filter")
    hand.answer_next_dialog(tmp_path / "clean.tif")
    hand.press(dock.save_button)
    until((tmp_path / "clean.tif").exists)
    assert_same(tifffile.imread(tmp_path / "clean.tif"), result.data)

    chain = hand.open_dock("Chain")
    hand.answer_next_dialog(tmp_path / "recipe.json")
    hand.more(chain, "Save the steps")
    assert_same(nl.Recipe.load(tmp_path / "recipe.json")(beads.data), result.data)


def test_steadying_a_time_lapse(viewer, hand):
    hand.menu("File", "Open Sample", "NL Filters", "Time-lapse")
    dock = hand.open_dock("Chain")
    assert dock.across_time.value
    hand.press(dock.suggest_button)
    assert dock.chain.steps[-1]["op"] == "movie_denoise"
    for title in ("Correct drift", "Correct bleaching"):
        hand.pick(dock.operation, title)
    hand.press(dock.apply_button)
    viewer.add_shapes([[26, 26], [32, 32]], name="cell", units=("µm", "µm"))

    inspect = hand.open_dock("Inspect")
    hand.tab(inspect.tabs, "Time or z")
    tab = inspect.over_time
    hand.choose(tab.region, "cell")
    before, after = (course.series[0].values - 100 for course in tab.courses)
    assert before[-5:].mean() < 0.5 * before[:5].mean()
    assert after[-5:].mean() / after[:5].mean() == pytest.approx(1, abs=0.05)
    assert after[20:24].mean() / after[:5].mean() == pytest.approx(1.46, abs=0.07)
    chart = tab.plot.chart
    place = chart.getPlotItem().vb.mapViewToScene(QPointF(44, after.mean() + 100))
    hand.click(chart.viewport(), chart.mapFromScene(place))
    assert viewer.dims.current_step[0] == 22
    hand.choose(tab.curve, "The drift that was measured")
    names = [item.component for item in tab.courses[-1].series]
    assert names == ["y (step 2, Correct drift)", "x (step 2, Correct drift)"]


def test_cleaning_a_scanned_book(viewer, hand, tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    hand.menu("File", "Open Sample", "NL Filters", "Scanned book")
    (source,) = tmp_path.glob("nlfilters-practice-*/book.pdf")
    dock = hand.open_dock("Chain")
    surround = 600, 15
    assert np.median(hand.patch(surround, 3)) < 60

    for title in ("Remove borders", "Deskew", "Binarize", "Remove specks"):
        hand.pick(dock.operation, title)
        if title == "Binarize":
            hand.choose(dock.panels.current.controls["pictures"].native, "keep")
    assert np.median(hand.patch(surround, 3)) == 255

    review = dock.review
    hand.press(review.check_button)
    until(lambda: review.summary.text() == "1 of 3 pages needs a look.", 60)
    hand.click_row(review.pages, review.pages.item(0).text())
    assert viewer.dims.current_step[0] == 2
    assert "book (doubtful ink)" in viewer.layers
    hand.press(dock.editor.only_button)
    dock.panels.current.controls["sensitivity"].value = 0.7
    until(lambda: review.summary.text() == "None of 3 pages need a look.", 60)

    hand.press(dock.apply_button)
    assert abs(nl.estimate_skew(viewer.layers[-1].data)).max() < 0.1
    hand.answer_next_dialog(tmp_path / "clean.pdf")
    hand.more(dock, "Save the result")
    until(lambda: "Saved" in dock.status.text())
    hand.answer_next_dialog(tmp_path / "page.json")
    hand.more(dock, "Save the steps")
    nl.filter_file(source, tmp_path / "again.pdf", tmp_path / "page.json")
    for number in range(3):
        saved, again = (stored_images(tmp_path / n, number) for n in ("clean.pdf", "again.pdf"))
        assert saved == again
        assert "/CCITTFaxDecode" in dict(saved)
        assert len(saved) == 1 + (number == 1)
