"""The docks take a file's channels as one image, record its planes, and show its warnings."""

import numpy as np
import pytest
from experiment import opened, picture, stack, write
from images import assert_same
from pages import lines, scanned, turned
from qtpy.QtWidgets import QPushButton

import napari_nlfilters as nl
from napari_nlfilters._widgets.menu import open_dock

pytestmark = pytest.mark.usefixtures("experiment_files")


@pytest.fixture
def chain(viewer, cells, settle):
    dock = open_dock(viewer, "Chain")
    dock.layer.value = cells[0]
    settle(dock)
    return dock


def visible(viewer):
    return [layer for layer in viewer.layers if layer.visible]


def test_add_its_steps_gives_each_channel_its_own(viewer, cells, chain, settle):
    first = nl.layers.apply(viewer, cells[0], "minimum")
    nl.layers.apply(viewer, cells[1], "maximum")
    others = opened("next.tif", viewer=viewer)[1]
    chain.layer.value = others[0]
    chain.menu.list_recorded()
    next(own for own in chain.menu.recorded.actions() if own.text() == first.name).trigger()
    chain.confirm()
    settle(chain)
    for layer, given, expected in zip(
        visible(viewer)[-2:], others, (nl.minimum, nl.maximum), strict=True
    ):
        assert_same(layer.data, expected(given.data))


@pytest.mark.parametrize("channel", [0, 1])
def test_a_mask_is_saved_in_the_place_of_its_channel(chain, settle, save_as, channel):
    recipe = nl.Recipe([{"op": "threshold", "channels": [channel]}])
    chain.add(recipe)
    save_as("dock.tif")
    chain.menu.save_result.trigger()
    settle(chain)
    nl.filter_file("cells.tif", "command.tif", recipe)
    assert picture("dock.tif").axes == "ZCYX"
    assert_same(picture("dock.tif").whole(), picture("command.tif").whole())


def test_the_chain_stays_when_another_channel_is_chosen(viewer, cells, chain, settle):
    chain.add(recipe := nl.Recipe([{"op": "median", "radius": 2}]))
    chain.confirm()
    settle(chain)
    chain.layer.value = cells[1]
    settle(chain)
    assert [step["op"] for step in chain.chain.recipe] == ["median"]
    chain.confirm()
    settle(chain)
    assert len(viewer.layers) == 4
    assert_same(np.stack([x.data for x in visible(viewer)], 1), recipe(stack(), channel_axis=1))


def test_a_second_files_preview_is_shown_alone(viewer, chain, settle):
    chain.add(nl.Recipe(["median"]))
    chain.confirm()
    settle(chain)
    results = visible(viewer)
    chain.layer.value = opened("next.tif", viewer=viewer)[1][0]
    chain.add(nl.Recipe(["mean"]))
    settle(chain)
    assert ["preview" in layer.name for layer in visible(viewer)] == [True, True]
    chain.stop_preview()
    settle(chain)
    assert all(layer.visible for layer in results)


def test_a_step_is_limited_to_the_plane_on_screen_or_to_the_others(viewer, chain, settle):
    viewer.dims.set_current_step(0, 2)
    chain.add(nl.Recipe(["minimum"]))
    chain.editor.planes.this_button.click()
    chain.add(nl.Recipe(["maximum"]))
    chain.editor.planes.others_button.click()
    chain.confirm()
    settle(chain)
    expected = nl.maximum(stack(), channel_axis=1)
    expected[2] = nl.minimum(stack()[2], channel_axis=0)
    assert_same(np.stack([layer.data for layer in visible(viewer)], 1), expected)


@pytest.mark.parametrize("name", ["Filter", "Chain"])
def test_a_warning_stands_apart_and_leads_to_its_plane(viewer, settle, name):
    page = turned(scanned(lines()), 2)
    steep = turned(scanned(lines()), 35)
    write("pages.tif", np.stack([page, steep, page]), "ZYX")
    opened("pages.tif", viewer=viewer)
    dock = open_dock(viewer, name)
    viewer.dims.set_current_step(0, 0)
    if name == "Filter":
        dock.operation.value = "deskew"
    else:
        dock.add(nl.Recipe(["deskew"]))
    settle(dock)
    assert not dock.warnings.isVisible()
    dock.confirm()
    settle(dock)
    (text,) = dock.warnings.texts
    assert text.startswith("Plane 1")
    assert "no lines" not in dock.status.text()
    dock.warnings.findChild(QPushButton).click()
    assert viewer.dims.current_step[0] == 1


@pytest.mark.parametrize("name", ["Filter", "Chain"])
def test_apply_gives_the_noise_that_the_preview_showed(name, viewer, settle):
    viewer.add_image(np.full((40, 50), 1000, "uint16"))
    dock = open_dock(viewer, name)
    viewer.reset_view()
    dock.search.found.emit({"op": "add_gaussian_noise", "sigma": 50})
    dock.preview.enabled.value = True
    settle(dock)
    previewed = dock.preview.layer.data.copy()
    dock.apply_button.click()
    settle(dock)
    assert previewed.std() > 40
    assert_same(viewer.layers[-1].data, previewed)


@pytest.mark.parametrize("way", ["one chain", "own layer", "Filter dock"])
def test_drift_is_measured_after_the_earlier_steps(way, viewer, settle, save_as, rng):
    scene = nl.gaussian(rng.random((2, 70, 70)) * 5000, 2, channel_axis=0)
    movie = np.stack([scene[:, n : n + 48, 2 * n : 2 * n + 48] for n in range(5)]).astype("uint16")
    movie[..., rng.random((48, 48)) < 0.02] = 30_000  # Hot pixels, which do not drift.
    write("movie.tif", movie, "TCYX")
    opened("movie.tif", viewer=viewer)
    dock = open_dock(viewer, "Filter" if way == "Filter dock" else "Chain")
    if way == "Filter dock":
        dock.result.target.value = "In place"
        for name in ("median", "correct_drift"):
            dock.operation.value = name
            if name == "correct_drift":
                dock.panels.current.controls["crop"].value = False
                dock.result.target.value = "In place"
            dock.confirm()
            settle(dock)
    else:
        dock.add(nl.Recipe(["median", "correct_drift"]))
        dock.chain.entries[0].is_shown = way == "own layer"
    saved = save_as("saved.tif")
    dock.save()
    settle(dock)
    nl.filter_file("movie.tif", "expected.tif", ["median", "correct_drift"])
    nl.filter_file("movie.tif", "again.tif", saved, strict=True)
    for name in ("expected.tif", "again.tif"):
        assert_same(picture(saved).whole(), picture(name).whole())


@pytest.mark.parametrize(
    ("axes", "step", "planes"), [("TYX", {"group": 2}, [2]), ("TZYX", {"axis": "Z"}, [5])]
)
def test_this_one_is_counted_as_the_step_counts(axes, step, planes, viewer, settle):
    write("a.tif", stack(outer=(8, 3)[: len(axes) - 2])[..., 0, :, :], axes)
    opened("a.tif", viewer=viewer)
    dock = open_dock(viewer, "Chain")
    dock.add(nl.Recipe([{"op": "project", **step}, "median"]))
    viewer.dims.set_current_step(0, 5)
    next(x for x in dock.editor.planes.findChildren(QPushButton) if x.text() == "This one").click()
    settle(dock)
    assert dock.chain.steps[1]["planes"] == planes


def test_the_filter_dock_takes_y_and_x_wherever_they_lie(viewer, settle):
    image = np.moveaxis(stack(outer=(6,))[:, 0], 0, -1)
    viewer.add_image(image, axis_labels=("y", "x", "z"))
    dock = open_dock(viewer, "Filter")
    dock.confirm()
    settle(dock)
    assert_same(viewer.layers[-1].data, nl.median(image, axes=(0, 1), channel_axis=None))


def test_a_result_keeps_its_warning_and_its_place_to_be_saved(viewer, settle):
    layer = viewer.add_image(stack()[0, 0])
    dock = open_dock(viewer, "Filter")
    dock.search.found.emit({"op": "convert", "dtype": "uint8"})
    dock.confirm()
    settle(dock)
    dock.undo_button.click()
    assert not dock.warnings.texts
    dock.redo_button.click()
    assert "clips values at 255" in dock.warnings.texts[0]
    layer.data = layer.data // 2
    settle(dock)
    assert dock.layers_to_save() == [viewer.layers[-1]] != [layer]
