"""Each page of a book is checked, and the report shows those with warnings."""

import base64
import io
import re
from pathlib import Path

import numpy as np
import pytest
import tifffile
from pages import book_with_doubts, stored_images, with_photograph, write_book
from PIL import Image
from skimage import data

import napari_nlfilters as nl


def test_the_report_shows_each_page_with_a_warning_and_marks_its_ink(run):
    write_book("book.pdf", book_with_doubts())
    said = run("apply book.pdf -o out.pdf -s binarize --report r.html")
    expected = ["Page 2: Binarize leaves a picture", "Page 4: Binarize removes marks"]
    assert re.findall(r"Pages? [\d, and]+: Binarize \w+ (?:a picture|marks)", said) == expected
    recorded = nl.Recipe.load("out.pdf").warnings
    assert [*map(str.startswith, recorded, expected)] == [True, True]
    report = Path("r.html").read_text("utf-8")
    shown = re.findall(r'class="page"><p>([^<]+)</p>.*?base64,([^"]+)"', report)
    assert [text[:7] for text, _ in shown] == ["Page 2:", "Page 4:"]
    picture = np.asarray(Image.open(io.BytesIO(base64.b64decode(shown[1][1])))).astype(int)
    ys, xs = np.nonzero((picture[..., 0] - picture[..., 1])[:, :420] > 120)
    assert (ys.mean() / 420, xs.mean() / 420) == pytest.approx((745 / 900, 380 / 900), abs=0.04)


@pytest.mark.parametrize("name", ["book.pdf", "book.tif"])
def test_strict_writes_nothing_if_any_page_is_doubtful(run, name):
    write_book("book.pdf", pages := book_with_doubts())
    tifffile.imwrite("book.tif", np.stack(pages), photometric="minisblack")
    said = run(f"apply {name} -o out_{name} -s binarize:pictures=keep --strict", 1)
    assert "removes marks" in said
    assert not Path(f"out_{name}").exists()
    own = "-s binarize:pictures=keep,planes=not3 -s binarize:sensitivity=0.7,planes=3"
    assert "Warning" not in run(f"apply {name} -o out_{name} {own} --strict")


def test_a_page_with_a_photograph_is_small(run):
    sheet = np.pad(book_with_doubts()[0], ((100, 584), (162, 162)), "edge")
    page = with_photograph(np.dstack([sheet] * 3), data.astronaut(), 900, 350)[0]
    Image.fromarray(page).save("page.jpg", quality=95)
    run("apply page.jpg -o page.pdf -s binarize:pictures=keep --compression jpeg")
    assert Path("page.pdf").stat().st_size < 120_000
    assert {name for name, _ in stored_images("page.pdf")} == {"/CCITTFaxDecode", "/DCTDecode"}
    run("apply page.jpg -o results/ -s binarize:pictures=keep")
    assert Path("results/page.png").exists()
