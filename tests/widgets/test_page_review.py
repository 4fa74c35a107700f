"""The Chain dock leads to the doubtful pages of a book, and gives them settings of their own."""

import dask.array as da
import numpy as np
import pytest
from pages import book_with_doubts, turned, write_book

import napari_nlfilters as nl
from napari_nlfilters._widgets.menu import open_dock
from napari_nlfilters._workbench.files.reader import get_reader


@pytest.fixture
def chain(viewer, tmp_path, settle):
    write_book(tmp_path / "book.pdf", [turned(page, 3) for page in book_with_doubts()])
    for data, options, _ in get_reader(str(tmp_path / "book.pdf"))(None):
        viewer.add_image(data, **options)
    dock = open_dock(viewer, "Chain")
    dock.add(nl.Recipe(["deskew", "binarize"]))
    settle(dock)
    return dock


def listed(dock):
    return [dock.review.pages.item(n).text()[:24] for n in range(dock.review.pages.count())]


def test_apply_lists_the_pages_and_each_leads_to_its_outlined_ink(viewer, chain, settle):
    assert not chain.warnings.texts
    chain.apply_button.click()
    settle(chain)
    assert listed(chain) == ["Page 2: Binarize leaves ", "Page 4: Binarize removes"]
    assert chain.review.summary.text() == "2 of 5 pages need a look."
    chain.steps.setCurrentRow(0)
    chain.review.pages.setCurrentRow(1)
    settle(chain)
    assert (viewer.dims.current_step[0], chain.steps.currentRow()) == (3, 1)
    assert [text[:24] for text in chain.warnings.texts] == ["Page 4: Binarize removes"]

    def middle():
        outlines = viewer.layers["book (doubtful ink)"]
        return np.mean(np.nonzero(outlines.data[0]), axis=1)

    assert middle() == pytest.approx((745, 380), abs=8)
    chain.preview.view.value = "original"
    settle(chain)
    assert middle() == pytest.approx((748, 396), abs=8)
    viewer.dims.set_current_step(0, 2)
    settle(chain)
    assert not any("doubtful" in layer.name for layer in viewer.layers)


def test_only_this_page_splits_the_step_and_the_list_follows(chain, settle, qtbot):
    chain.review.check_button.click()
    settle(chain)
    for row, name, value in ((1, "sensitivity", 0.7), (0, "pictures", "keep")):
        chain.review.pages.setCurrentRow(row)
        chain.editor.only_button.click()
        chain.editor.only_button.click()
        chain.panels.current.controls[name].value = value
        qtbot.waitUntil(lambda: "of 5 pages" in chain.review.summary.text(), timeout=100_000)
        assert len(listed(chain)) == row
    steps = chain.chain.steps
    assert [step.get("planes") for step in steps] == [None, "not 1,3", [1], [3]]
    assert (steps[2]["pictures"], steps[3]["sensitivity"]) == ("keep", 0.7)


def test_the_filter_dock_says_that_a_lazy_book_is_not_checked(viewer, settle):
    viewer.add_image(da.from_array(np.stack(book_with_doubts()), (1, -1, -1)))
    dock = open_dock(viewer, "Filter")
    dock.operation.value = "binarize"
    settle(dock)
    dock.confirm()
    settle(dock)
    assert any("have not been checked" in text for text in dock.warnings.texts)
