"""Each numbered step of the two tutorials, as it is written."""

import numpy as np
import tifffile
from hand import until
from images import assert_same
from qtpy.QtWidgets import QLineEdit, QRadioButton

import napari_nlfilters as nl
from napari_nlfilters._workbench import camera_of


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
    hand.press(dock.bar.save_button)
    until((tmp_path / "clean.tif").exists)
    assert_same(tifffile.imread(tmp_path / "clean.tif"), result.data)

    chain = hand.open_dock("Chain")
    hand.answer_next_dialog(tmp_path / "recipe.json")
    hand.press(chain.save_button)
    assert_same(nl.Recipe.load(tmp_path / "recipe.json")(beads.data), result.data)


def test_cleaning_a_scanned_page(viewer, hand, tmp_path):
    hand.menu("File", "Open Sample", "NL Filters", "Scanned page")
    dock = hand.open_dock("Chain")
    (page,) = viewer.layers
    shadow = 150, 25
    dark = np.median(hand.patch(shadow, 15))

    def add(title):
        hand.choose(dock.operation, title)
        hand.press(dock.add_button)

    add("Remove impulses")
    assert (viewer.layers[-1].data == 0).sum() < (page.data == 0).sum() / 10
    assert dark < 150
    add("Binarize")
    assert np.median(hand.patch(shadow, 15)) == 255
    assert 0.05 < (viewer.layers[-1].data == 0).mean() < 0.25
    before = (viewer.layers[-1].data == 0).sum()
    hand.type_into(dock.panels.current.controls["boldness"].native.findChild(QLineEdit), "0.5")
    assert (viewer.layers[-1].data == 0).sum() < before

    hand.answer_next_dialog(tmp_path / "page.json")
    hand.press(dock.save_button)
    assert_same(nl.Recipe.load(tmp_path / "page.json")(page.data), viewer.layers[-1].data)
