"""A scanned PDF, page by page in the viewer."""

from pathlib import Path

import numpy as np
import pytest
from images import assert_same
from napari.plugins.io import save_layers
from pages import lines, scanned, stored_images, text_of, turned, write_book

import napari_nlfilters as nl
from napari_nlfilters._io import read_document
from napari_nlfilters._workbench import Saving

OURS = "napari-nlfilters"
PAGE = scanned(lines())
RECIPE = nl.Recipe(["remove_borders", "deskew", "binarize", "remove_specks"])


@pytest.fixture(autouse=True)
def _plugins(npe2pm, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with npe2pm.tmp_plugin(package="napari"), npe2pm.tmp_plugin(package=OURS):
        yield


def scans(path):
    return [picture.whole() for picture in read_document(Path(path)).pictures]


@pytest.mark.parametrize("is_lazy", [False, True])
def test_the_viewer_gives_the_commands_pdf(viewer, monkeypatch, is_lazy):
    if is_lazy:
        monkeypatch.setattr("napari_nlfilters._workbench.files.reader._DECODED_BYTES", 0)
    write_book("book.pdf", [turned(PAGE, 3), np.dstack([PAGE, PAGE, PAGE // 2]), turned(PAGE, -2)])
    layers = viewer.open("book.pdf", plugin=OURS)
    assert [layer.data.shape for layer in layers] == [(700, 900, 3), (2, 700, 900)]
    assert isinstance(layers[1].data, np.ndarray) != is_lazy
    save_layers("a.pdf", [nl.layers.apply(viewer, own, RECIPE) for own in layers], plugin=OURS)
    nl.filter_file("book.pdf", "b.pdf", RECIPE)
    for number in range(3):
        assert stored_images("a.pdf", number) == stored_images("b.pdf", number)
        assert_same(text_of("a.pdf", number)[1], text_of("b.pdf", number)[1])
    said = Saving.of(viewer, layers[1:], "part.pdf", ".pdf").write()[1]
    assert "The pages in other layers (2) keep their old scans" in said
    nl.filter_file("book.pdf", "c.pdf", "a.pdf")
    assert stored_images("c.pdf", 2) == stored_images("b.pdf", 2)


def test_one_page_is_mended_under_a_painted_mask_and_the_others_keep_their_bytes(viewer):
    blotted = PAGE.copy()
    blotted[20:40, 300:330] = 0
    write_book("book.pdf", [PAGE, blotted])
    (layer,) = viewer.open("book.pdf", plugin=OURS)
    mask = viewer.add_labels(np.zeros(layer.data.shape, "uint8"))
    mask.data[1, 18:42, 298:332] = 1
    result = nl.layers.apply(viewer, layer, "inpaint", mask=mask)
    save_layers("a.pdf", [result], plugin=OURS)
    assert stored_images("a.pdf", 0) == stored_images("book.pdf", 0)
    assert scans("a.pdf")[1][20:40, 300:330].min() > 205
    with pytest.raises(OSError, match="select only the result"):
        save_layers("b.pdf", [layer, result], plugin=OURS)


def test_a_book_opens_on_its_first_page_and_a_result_stays_on_the_page_in_view(viewer):
    write_book("book.pdf", [PAGE[n : n + 50, :60] for n in range(7)])
    (layer,) = viewer.open("book.pdf", plugin=OURS)
    assert viewer.dims.current_step[0] == 0
    viewer.dims.set_current_step(0, 4)
    nl.layers.apply(viewer, layer, "median")
    assert viewer.dims.current_step[0] == 4


def test_pages_of_many_sizes_share_a_slider_and_get_their_sizes_back(viewer):
    pages = [PAGE[: 300 + n, : 400 - 2 * n] for n in range(30)]
    write_book("book.pdf", pages)
    (layer,) = viewer.open("book.pdf", plugin=OURS)
    assert layer.data.shape == (30, 329, 400)
    save_layers("a.pdf", [nl.layers.apply(viewer, layer, "median")], plugin=OURS)
    for found, page in zip(scans("a.pdf"), pages, strict=True):
        assert_same(found, nl.median(page))
