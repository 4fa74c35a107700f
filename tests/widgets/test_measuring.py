"""What the docks do so that a result is safe to measure."""

import numpy as np
import pandas as pd
from images import assert_same
from lapses import firing, texture
from qtpy.QtWidgets import QApplication

import napari_nlfilters as nl
from napari_nlfilters._widgets.menu import open_dock
from napari_nlfilters._workbench import known_recipe

STEPS = [{"op": "correct_flat_field", "dark": 100}, {"op": "gaussian", "sigma": 2}]


def applied(dock, settle):
    dock.apply_button.click()
    settle(dock)
    return dock.chain.result


def test_a_new_chain_rounds_once_and_a_stored_recipe_keeps_its_bits(viewer, settle, rng):
    raw = viewer.add_image(rng.normal(102, 4, (64, 64)).round().astype("uint16"))
    dock = open_dock(viewer, "Chain")
    for step in STEPS:
        dock.search.found.emit(step)
    once = nl.convert(nl.Recipe(STEPS)(raw.data.astype("float32")), "uint16")
    result = applied(dock, settle)
    assert_same(result.data, once)
    for recipe in (known_recipe(result), dock.chain.recipe):
        assert_same(recipe(raw.data), once)
    dock.steps.setCurrentRow(1)
    dock.editor.remove_button.click()
    assert_same(applied(dock, settle).data, nl.Recipe(STEPS[:1])(raw.data))
    assert "clips values at 0" in dock.warnings.texts[0]
    dock.editor.remove_button.click()
    dock.add(nl.Recipe(STEPS))
    assert_same(applied(dock, settle).data, nl.Recipe(STEPS)(raw.data))


def test_the_recovery_tab_plots_exports_and_quotes(viewer, settle, rng, save_as):
    raw = viewer.add_image(rng.poisson(100, (128, 128)).astype("uint16"))
    dock = open_dock(viewer, "Inspect")
    dock.tabs.setCurrentWidget(tab := dock.recovery)
    settle(dock)
    assert "Apply a filter first" in dock.status.text()
    nl.layers.apply(viewer, raw, "gaussian", sigma=2)
    tab.sigma.value = 2
    settle(dock)
    assert tab.sentence.text().endswith("50% of their height.")
    assert len(tab.plot.chart.listDataItems()) == 3
    path = save_as("recovery.csv")
    tab.csv_button.click()
    np.testing.assert_allclose(pd.read_csv(path)["peak"], 0.5, atol=0.02)
    tab.methods_button.click()
    assert "σ = 2 pixels" in QApplication.clipboard().text()


def test_suggest_offers_the_movie_denoiser_first_and_says_what_it_keeps(viewer, settle):
    viewer.add_image(firing(frames=40)[0])
    viewer.dims.axis_labels = "t", "y", "x"
    dock = open_dock(viewer, "Filter")
    dock.suggestions.button.click()
    settle(dock)
    assert dock.suggestions.title == "Movie denoise"
    assert dock.suggestions.keeps.text().startswith("Single events at 3× the noise")
    dock.suggestions.list.setCurrentRow(1)
    assert "flattens short events" in dock.suggestions.keeps.text()


def test_the_noise_can_be_measured_in_a_drawn_region(viewer, settle, rng):
    clean = 100 * texture(0, (128, 128), 0.8)
    clean[:40, :40] = 100
    viewer.add_image(rng.normal(clean, 0.5))
    shapes = viewer.add_shapes([[[2, 2], [36, 36]]], shape_type="rectangle")
    dock = open_dock(viewer, "Filter")
    dock.suggestions.button.click()
    settle(dock)
    assert dock.suggestions.leaves_alone
    dock.suggestions.noise_region.value = shapes
    dock.suggestions.assume_noise.value = True
    settle(dock)
    assert 0.4 < dock.suggestions.chosen.noise.deviation < 0.7
    assert not dock.suggestions.leaves_alone
