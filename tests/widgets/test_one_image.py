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
    chain.layer.value, chain.recorded.value = others[0], first
    chain.reuse_button.click()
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
    chain.save_button.click()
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
    chain.planes.this_button.click()
    chain.add(nl.Recipe(["maximum"]))
    chain.planes.others_button.click()
    chain.confirm()
    settle(chain)
    expected = nl.maximum(stack(), channel_axis=1)
    expected[2] = nl.minimum(stack()[2], channel_axis=0)
    assert_same(np.stack([layer.data for layer in visible(viewer)], 1), expected)


@pytest.mark.parametrize("name", ["Filter", "Chain"])
def test_a_warning_stands_apart_and_leads_to_its_plane(viewer, settle, name):
    page = turned(scanned(lines()), 2)
    rings = scanned((np.hypot(*np.indices(page.shape) - 100) % 40 < 4).astype(float))
    write("pages.tif", np.stack([page, rings, page]), "ZYX")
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
