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
NO_LINES = "finds no lines of print"


def logged(caplog, level):
    return [own.getMessage() for own in caplog.records if own.levelno == level]


def test_python_logs_each_at_its_level(caplog):
    caplog.set_level(logging.INFO, "napari_nlfilters")
    nl.correct_flat_field(stack()[0, 0], dark=np.stack([DARK] * 20))
    assert "20" in logged(caplog, logging.INFO)[0]
    assert not logged(caplog, logging.WARNING)
    nl.deskew(BLANK)
    assert NO_LINES in logged(caplog, logging.WARNING)[0]


@pytest.mark.parametrize("wrap", [np.asarray, lambda own: da.from_array(own, (1, -1, -1))])
def test_a_warning_names_its_planes_also_for_lazy_data(wrap, caplog):
    nl.deskew(wrap(np.stack([PRINT, BLANK, PRINT])))
    (text,) = logged(caplog, logging.WARNING)
    assert text.startswith("Plane 1, counted from 0: ")


def test_a_check_does_not_read_all_of_a_lazy_stack():
    read = set()

    def page(block, block_id=None):
        read.add(block_id[0])
        return block

    pages = da.from_array(np.stack([BLANK[:200, :200]] * 12), (1, -1, -1))
    nl.deskew(pages.map_blocks(page, meta=np.empty((0, 0, 0), pages.dtype)))
    assert 0 < len(read) < 6


def test_the_command_warns_by_page_and_the_record_keeps_it(run):
    write_book("book.pdf", [PRINT, BLANK, PRINT])
    said = run("apply book.pdf -o out.pdf -s deskew")
    (kept,) = nl.Recipe.load("out.pdf").warnings
    assert kept.startswith("Page 2: ")
    assert f"Warning: book.pdf: {kept}" in " ".join(said.split())


def test_strict_fails_only_the_file_with_a_warning(run):
    Path("in").mkdir()
    write("in/blank.tif", BLANK, "YX")
    write("in/print.tif", PRINT, "YX")
    assert NO_LINES in " ".join(run("apply in -o out -s deskew --strict", 1).split())
    assert [path.name for path in Path("out").iterdir()] == ["print.tif"]
    with pytest.raises(ValueError, match=NO_LINES):
        nl.filter_file("in/blank.tif", "out/blank.tif", ["deskew"], strict=True)
    assert not Path("out/blank.tif").exists()


def test_the_report_starts_with_the_warnings(run):
    Path("in").mkdir()
    write("in/a.tif", PRINT, "YX")
    write("in/b.tif", BLANK, "YX")
    run("apply in -o out -s deskew --report report.html")
    page = Path("report.html").read_text("utf-8")
    assert page.index("<h3>b.tif") < page.index("<b>Warning:</b>") < page.index("<h3>a.tif")


def test_a_layer_keeps_its_warnings_through_later_steps_and_saving(run):
    write("blank.tif", BLANK, "YX")
    viewer, (layer,) = opened("blank.tif")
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
    assert nl.Recipe.load("out.tif").to_dict()["format"] == 2
