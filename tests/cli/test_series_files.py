from pathlib import Path

import numpy as np
import tifffile
from experiment import picture, write
from images import assert_same
from lapses import OFFSET, movie, tiles

import napari_nlfilters as nl


def test_a_record_holds_the_values_but_each_file_is_measured_anew(run):
    first, second = movie(fading=0.5)[0], movie(seed=1, frames=9, fading=0.7)[0]
    write("a.tif", first, "TYX")
    write("b.tif", second, "TYX")
    run("apply a.tif -o a2.tif -s correct_drift -s correct_bleaching:background=100")
    drift, bleaching = nl.Recipe.load("a2.tif")
    assert drift["shifts"] == nl.estimate_drift(first).tolist()
    assert len(bleaching["decay"]) == 12
    run("apply b.tif -o b2.tif --recipe a2.tif")
    assert_same(
        picture("b2.tif").whole(), nl.correct_bleaching(nl.correct_drift(second), background=OFFSET)
    )
    assert "shifts" not in nl.Recipe.load("a2.tif").to_python()
    assert "Drift between frames was measured by cross-correlation" in run("methods a2.tif")


def test_time_is_taken_before_z_and_z_alone_gets_a_word(run):
    frames = movie()[0]
    write("a.tif", np.stack([frames] * 2, 1), "TZYX")
    write("z.tif", frames, "ZYX")
    assert "Warning" not in run("apply a.tif -o b.tif -s correct_drift")
    assert_same(picture("b.tif").whole()[:, 1], nl.correct_drift(frames))
    assert "no time axis" in run("apply z.tif -o z2.tif -s correct_drift")


def test_the_shading_of_a_folder_corrects_that_folder(run):
    Path("in").mkdir()
    (first, flat), (second, other) = tiles(40), tiles(40, middle=0.7)
    for number, tile in enumerate(np.stack([first, second], 1)):
        write(f"in/{number}.tif", tile, "CYX")
    write("in/dark.tif", np.full(flat.shape, OFFSET, "uint16"), "YX")
    assert "40 images" in run("shading in -o shading.tif --dark in/dark.tif")
    shading = picture("shading.tif")
    assert (shading.axes, shading.spacing["X"].size) == ("CYX", 0.1)
    assert np.sqrt(np.mean((shading.whole() / [flat, other] - 1) ** 2)) < 0.03
    np.testing.assert_allclose(shading.whole()[0], nl.estimate_shading(first, OFFSET), rtol=1e-4)
    run("apply in -o out -s correct_flat_field -i dark=in/dark.tif -i shading=shading.tif")

    assert "would replace the input" in run("shading in -o in/0.tif --overwrite", 2)
    assert "--overwrite" in run("shading in -o shading.tif --dark 100", 2)
    tifffile.imwrite("in/small.tif", first[0, :50])
    assert "small.tif has the shape" in run("shading in -o other.tif --dark in/dark.tif", 2)
