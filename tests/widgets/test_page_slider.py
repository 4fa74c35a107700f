"""The slider of a book counts as the warnings do."""

import numpy as np
import pytest
import tifffile
from pages import write_book
from qtpy.QtCore import Qt

import napari_nlfilters as nl
from napari_nlfilters._workbench import show_plane
from napari_nlfilters._workbench.files.reader import get_reader


def opened(viewer, path):
    layers = get_reader(str(path))(None)
    return [viewer.add_image(data, **options) for data, options, _ in layers]


def slider(viewer):
    return viewer.window._qt_viewer.dims.slider_widgets[-3]


def numbers(viewer):
    return slider(viewer).curslice_label.text(), slider(viewer).totslice_label.text()


def type_number(qtbot, viewer, number):
    (field := slider(viewer).curslice_label).selectAll()
    qtbot.keyClicks(field, str(number))
    qtbot.keyClick(field, Qt.Key.Key_Return)


@pytest.fixture
def book(viewer, tmp_path):
    """Pages 2 and 7 of its 12 are in color. Each has its number as its level."""
    pages = [np.full((40, 30, *[3] * (n in (2, 7))), n, "uint8") for n in range(1, 13)]
    write_book(tmp_path / "book.pdf", pages)
    return opened(viewer, tmp_path / "book.pdf")


def test_the_slider_shows_the_number_of_the_page_in_view(viewer, book):
    color, grey = book
    assert numbers(viewer) == ("1", "12")
    for plane, page in enumerate(grey.data):
        slider(viewer).slider.setValue(plane)
        assert numbers(viewer) == (str(page[0, 0]), "12")
    color.visible, grey.visible = True, False
    assert numbers(viewer)[0] == ""
    show_plane(viewer, color, 0, 1)
    assert numbers(viewer)[0] == "7"
    grey.visible = True
    assert numbers(viewer)[0] == "3"
    result = nl.layers.apply(viewer, color, "add_gaussian_noise", sigma=9, planes=6)
    assert [np.ptp(own) > 0 for own in result.data] == [False, True]
    viewer.add_labels(np.zeros(grey.data.shape, "uint8"))
    assert numbers(viewer) == ("7", "12")


def test_a_typed_number_leads_to_that_page_or_to_the_nearest(viewer, book, qtbot):
    for typed, page in ((9, 9), (1, 1), (7, 6), (99, 12)):
        type_number(qtbot, viewer, typed)
        assert book[1].data[viewer.dims.current_step[0], 0, 0] == page
        assert numbers(viewer)[0] == str(page)


def test_other_stacks_are_counted_as_napari_counts_them(viewer, book, qtbot, tmp_path):
    tifffile.imwrite(tmp_path / "b.tif", np.zeros((20, 9, 9), "uint8"), photometric="minisblack")
    (stack,) = opened(viewer, tmp_path / "b.tif")
    assert numbers(viewer) == ("0", "19")
    type_number(qtbot, viewer, 5)
    assert viewer.dims.current_step[0] == 5
    viewer.layers.remove(stack)
    assert numbers(viewer) == ("8", "12")
    viewer.layers.clear()
    viewer.add_image(np.zeros((5, 9, 9)))
    assert numbers(viewer) == ("2", "4")


def test_a_tiff_with_pages_of_several_sizes_is_a_book(viewer, tmp_path):
    with tifffile.TiffWriter(tmp_path / "a.tif") as file:
        for side in (20, 30, 30, 30):
            file.write(np.zeros((side, 9), "uint8"), metadata=None)
    opened(viewer, tmp_path / "a.tif")
    assert numbers(viewer) == ("2", "4")
