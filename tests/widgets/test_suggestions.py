"""What the docks show of a suggestion, and of what it removes."""

import drawings
import numpy as np
import pytest
from scipy import ndimage
from skimage import data

import napari_nlfilters as nl
from napari_nlfilters._widgets.menu import open_dock
from napari_nlfilters._workbench import Chain, offers


def suggested(viewer, settle, image):
    viewer.add_image(image)
    dock = open_dock(viewer, "Filter")
    viewer.reset_view()
    dock.suggestions.button.click()
    settle(dock)
    return dock


@pytest.mark.parametrize("image", [data.camera(), drawings.two_level_print(256)])
def test_enter_applies_nothing_to_an_image_that_is_left_alone(viewer, settle, image):
    dock = suggested(viewer, settle, image)
    assert (dock.operation.currentIndex(), dock.operation.placeholderText()) == (-1, "No filter")
    assert not dock.apply_button.isEnabled()
    dock.press("Enter")
    settle(dock)
    assert (len(viewer.layers), "Nothing was applied" in dock.status.text()) == (1, True)
    dock.operation.value = "median"
    dock.press("Enter")
    settle(dock)
    assert viewer.layers[-1].name.endswith("median")


def test_the_dock_names_the_suggestion_that_it_previews(viewer, settle, rng):
    dock = suggested(viewer, settle, rng.normal(data.moon()[:200, :200], 15))
    assert (dock.operation.currentText(), dock.operation.placeholderText()) == (
        "",
        "Camera denoise",
    )
    assert "Camera denoise" in dock.status.text()
    dock.suggestions.close_button.click()
    assert dock.operation.currentText() == "Median"


def test_a_thumbnail_of_a_sparse_image_shows_its_picture(viewer, rng):
    light = np.zeros((400, 400))
    light[rng.integers(30, 70, 9), rng.integers(320, 370, 9)] = 8000
    image = rng.poisson(5 + ndimage.gaussian_filter(light, 2)).astype("uint16")
    image[200, 200] = 60_000
    layer = viewer.add_image(image)
    viewer.reset_view()
    for offer in offers(viewer, [Chain(viewer, layer)], lists_all=True)(None).offers:
        assert (offer.thumbnail > 128).mean() > 0.01


def test_the_residual_outlines_lost_foci(viewer, settle, rng):
    clean = drawings.foci()
    viewer.add_image(rng.poisson(clean).astype("uint16"), name="foci")
    dock = open_dock(viewer, "Filter")
    viewer.reset_view()
    dock.operation.value = "gaussian"
    dock.panels.current.controls["sigma"].value = 3
    dock.preview.enabled.value, dock.preview.view.value = True, "residual"
    dock.preview.scaled.value = True
    settle(dock)
    outlines = viewer.layers[-1]
    assert (outlines.name, outlines.visible) == ("foci (lost detail)", True)
    near = ndimage.binary_fill_holes(outlines.data)
    assert near[clean > np.percentile(clean, 99.5)].mean() > 0.7
    assert "Green outlines" in dock.preview.finding.text()
    assert viewer.layers.selection.active.name == "foci"
    dock.preview.view.value = "result"
    settle(dock)
    assert (len(viewer.layers), dock.preview.finding.isVisible()) == (2, False)
    dock.preview.view.value = "residual"
    settle(dock)
    dock.preview.enabled.value = False
    assert len(viewer.layers) == 1


def test_a_residual_of_noise_alone_has_no_outlines(viewer, settle, rng):
    dock = suggested(
        viewer, settle, rng.poisson(np.tile(np.linspace(20, 400, 200), (200, 1))) * 1.0
    )
    dock.preview.view.value = "residual"
    settle(dock)
    assert (len(viewer.layers), "no lines or spots" in dock.preview.finding.text()) == (2, True)


def test_the_chain_says_when_a_suggestion_meets_another_channel(viewer, settle, rng):
    ramp = np.tile(np.linspace(400, 1200, 160), (160, 1))
    loud = viewer.add_image(rng.normal(20 * ramp, 2400), name="loud")
    quiet = viewer.add_image(rng.normal(ramp, 18), name="quiet")
    dock, best = open_dock(viewer, "Chain"), nl.suggest(loud.data)[0]
    dock.start_from(loud, best)
    settle(dock)
    assert not dock.warnings.texts
    viewer.layers.selection = [quiet]
    dock.menu.layers.trigger()
    settle(dock)
    assert dock.warnings.texts[0].startswith("'quiet': Camera denoise")
    dock.start_from(quiet, best)
    settle(dock)
    assert "another channel" in dock.warnings.texts[0]
