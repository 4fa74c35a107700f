"""The methods text names what it cannot read from the steps' arguments."""

import re

import numpy as np
import pytest
import tifffile
from experiment import opened, write
from typer.testing import CliRunner

import napari_nlfilters as nl
from napari_nlfilters._cli.app import app
from napari_nlfilters._workbench import Chain, offers
from napari_nlfilters._workbench.applying.averaged_frames import with_averaged_frames
from napari_nlfilters._workbench.applying.provenance import known_recipe
from napari_nlfilters._workbench.applying.second_layers import with_given_layers

DARK, FLAT = {"input": "dark"}, {"input": "flat"}


@pytest.fixture
def files(npe2pm, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with npe2pm.tmp_plugin(package="napari"), npe2pm.tmp_plugin(package="napari-nlfilters"):
        yield


def command(*words):
    return " ".join(CliRunner().invoke(app, words).output.split())


def test_the_averaged_frames_are_counted_and_channels_are_not(files, tmp_path, rng):
    write("cells.tif", rng.poisson(500, (4, 2, 24, 24)).astype("uint16"), "ZCYX")
    write("dark.tif", rng.poisson(100, (7, 24, 24)).astype("uint16"), "TYX")
    write("flat.tif", rng.poisson(900, (2, 24, 24)).astype("uint16"), "CYX")
    nl.Recipe([{"op": "correct_flat_field", "flat": FLAT, "dark": DARK}]).save("r.json")
    inputs = "--input", "dark=dark.tif", "--input", "flat=flat.tif"
    command(
        "apply", "cells.tif", "-o", "out.tif", "--recipe", "r.json", *inputs, "--report", "r.html"
    )
    viewer, *_ = opened("dark.tif", "flat.tif", "cells.tif")
    dark, _, flat, _, source = viewer.layers
    step = with_given_layers(viewer, {"op": "correct_flat_field", "flat": flat, "dark": dark})
    chain = Chain(viewer, source, [step])
    result = nl.layers.apply(viewer, source, "correct_flat_field", flat=flat, dark=dark)
    for text in (
        command("methods", "out.tif"),
        (tmp_path / "r.html").read_text("utf-8"),
        with_averaged_frames(viewer, source, chain.steps, chain.recipe).to_methods(),
        known_recipe(result).to_methods(),
    ):
        assert "mean of 7 dark frames (dark.tif) and dividing by a flat-field image (flat" in text


def test_a_fitted_denoiser_names_its_file_and_none_of_its_tables(files):
    counts = np.random.default_rng(0).poisson(np.linspace(5, 90, 160), (160, 160))
    tifffile.imwrite("First.tif", counts.astype("uint16"))
    tifffile.imwrite("other.tif", counts[::-1].astype("uint16"))
    viewer, *_ = opened("First.tif")
    found = offers(viewer, [Chain(viewer, viewer.layers[0])], True)(None).offers
    best = next(own.suggestion for own in found if "camera" in str(own.suggestion))
    assert len(str(best)) > 300
    best.save("recipe.json")
    nl.filter_file("other.tif", "out.tif", "recipe.json")
    text = nl.Recipe.load("out.tif").to_methods().split("\n")[0]
    assert "a noise model fitted to First.tif" in text
    command("apply", "other.tif", "-o", "fit.tif", "--fit-on", "First.tif")
    assert "a noise model fitted to First.tif" in command("methods", "fit.tif")
    command("apply", "other.tif", "-o", "auto.tif", "--auto")
    assert "a noise model fitted to other.tif" in command("methods", "auto.tif")
    assert len(re.findall(r"\d[\d.]*", text)) < 6
