"""A note says what was done, and a warning that the result may be wrong."""

import logging
from pathlib import Path

import dask.array as da
import numpy as np
import pytest
from experiment import DARK, FLAT, opened, save, stack, write, write_all
from pages import lines, scanned, turned, write_book

import napari_nlfilters as nl

PRINT = turned(scanned(lines()), 2)
BLANK = scanned(np.zeros(PRINT.shape))
#: Its lines are too steep to be found.
STEEP = turned(scanned(lines()), 35)
NO_LINES = "finds no lines of print"


def logged(caplog, level):
    return [own.getMessage() for own in caplog.records if own.levelno == level]


def test_python_logs_each_at_its_level(caplog):
    caplog.set_level(logging.INFO, "napari_nlfilters")
    nl.correct_flat_field(stack()[0, 0], dark=np.stack([DARK] * 20))
    assert "20" in logged(caplog, logging.INFO)[0]
    assert not logged(caplog, logging.WARNING)
    nl.deskew(STEEP)
    assert NO_LINES in logged(caplog, logging.WARNING)[0]


@pytest.mark.parametrize("wrap", [np.asarray, lambda own: da.from_array(own, (1, -1, -1))])
def test_a_warning_names_its_planes_also_for_lazy_data(wrap, caplog):
    np.asarray(nl.deskew(wrap(np.stack([PRINT, PRINT, PRINT, STEEP, PRINT]))))
    (text,) = logged(caplog, logging.WARNING)
    assert text.startswith("Plane 3, counted from 0: ")


def test_a_check_does_not_read_all_of_a_lazy_stack():
    read = set()

    def page(block, block_id=None):
        read.add(block_id[0])
        return block

    pages = da.from_array(np.stack([STEEP[:200, :200]] * 12), (1, -1, -1))
    nl.deskew(pages.map_blocks(page, meta=np.empty((0, 0, 0), pages.dtype)))[7].compute()
    assert read == {7}


def test_the_command_warns_by_page_and_the_record_keeps_it(run):
    write_book("book.pdf", [PRINT, STEEP, PRINT])
    said = run("apply book.pdf -o out.pdf -s deskew")
    (kept,) = nl.Recipe.load("out.pdf").warnings
    assert kept.startswith("Page 2: ")
    assert f"Warning: book.pdf: {kept}" in " ".join(said.split())


def test_strict_fails_only_the_file_with_a_warning(run):
    Path("in").mkdir()
    write("in/picture.tif", STEEP, "YX")
    write("in/print.tif", PRINT, "YX")
    assert NO_LINES in " ".join(run("apply in -o out -s deskew --strict", 1).split())
    assert [path.name for path in Path("out").iterdir()] == ["print.tif"]
    with pytest.raises(ValueError, match=NO_LINES):
        nl.filter_file("in/picture.tif", "out/picture.tif", ["deskew"], strict=True)
    assert not Path("out/picture.tif").exists()


def test_the_report_starts_with_the_warnings(run):
    Path("in").mkdir()
    write("in/a.tif", PRINT, "YX")
    write("in/b.tif", STEEP, "YX")
    run("apply in -o out -s deskew --report report.html")
    page = Path("report.html").read_text("utf-8")
    assert page.index("<h3>b.tif") < page.index("<b>Warning:</b>") < page.index("<h3>a.tif")


def test_a_layer_keeps_its_warnings_through_later_steps_and_saving(run):
    write("picture.tif", STEEP, "YX")
    viewer, (layer,) = opened("picture.tif")
    result = nl.layers.apply(viewer, nl.layers.apply(viewer, layer, "deskew"), "median")
    save(viewer, [result], "saved.tif")
    (kept,) = nl.Recipe.load("saved.tif").warnings
    assert NO_LINES in kept
    # They belong to that result, and do not follow its steps to another image.
    write("print.tif", PRINT, "YX")
    run("apply print.tif -o other.tif --recipe saved.tif --strict")
    assert not nl.Recipe.load("other.tif").warnings


@pytest.mark.parametrize(
    "steps",
    [
        "-s median -s gaussian:sigma=1,1,1",
        "-s correct_flat_field -s project --input dark=darks.tif --input flat=flat.tif",
        "-s subtract_background -s threshold",
        "-s dct_denoise -s bin_pixels",
    ],
)
def test_plain_inputs_get_no_warning(steps, run):
    write_all()
    write("darks.tif", np.stack([DARK] * 20), "TYX")
    write("flat.tif", FLAT, "CYX")
    assert "Warning" not in run(f"apply cells.tif -o out.tif --strict {steps}")
    assert not nl.Recipe.load("out.tif").warnings


def test_a_blank_page_gets_only_a_note(run):
    write_book("book.pdf", [PRINT, BLANK])
    assert "too little print" in run("apply book.pdf -o out.pdf -s deskew --strict")


@pytest.mark.parametrize(("planes", "count"), [("not 5", 0), ("3-", 1)])
def test_a_plane_that_a_step_leaves_out_gets_no_warning(planes, count, caplog):
    movie = np.stack([np.roll(PRINT[:200, :200], n, 1) for n in range(10)])
    movie[5] = BLANK[:200, :200]
    nl.Recipe([{"op": "correct_drift", "planes": planes}])(movie)
    assert len(logged(caplog, logging.WARNING)) == count


@pytest.mark.parametrize(("labels", "count"), [("yxz", 1), ("cyx", 0), ("zyx", 0), ("tyx", 0)])
def test_a_projection_that_would_take_y_unasked_warns(labels, count, caplog):
    (viewer,) = opened()
    nl.layers.apply(viewer, viewer.add_image(stack()[:, 0], axis_labels=[*labels]), "project")
    assert len(logged(caplog, logging.WARNING)) == count


@pytest.mark.parametrize(("page", "count"), [(PRINT, 0), (STEEP, 1)])
def test_a_later_step_is_checked_too(page, count, caplog):
    nl.Recipe(["remove_borders", "deskew"])(page)
    assert len(logged(caplog, logging.WARNING)) == count


@pytest.mark.parametrize(
    ("steps", "count"), [([], 1), ([{"op": "combine", "other": 9, "how": "divide"}], 0)]
)
def test_a_conversion_that_clips_much_warns(steps, count, caplog):
    nl.Recipe([*steps, {"op": "convert", "dtype": "uint8"}])(stack()[0, 0])
    assert len(logged(caplog, logging.WARNING)) == count
