"""A step with `planes` changes those planes or pages, and no others."""

from pathlib import Path

import numpy as np
import pytest
import tifffile
from experiment import opened, picture, save, stack, write
from images import assert_same
from pages import lines, scanned, stored_images, write_book

import napari_nlfilters as nl
from napari_nlfilters._io import read_document

STACK = stack(outer=(6,))[:, 0]
PAGE = scanned(lines((350, 450), top=30, bottom=30))


def only(planes, result, image):
    expected = image.copy()
    expected[planes] = result[planes]
    return expected


@pytest.mark.parametrize(
    ("planes", "numbers"),
    [
        ([0, 3], [0, 3]),
        (2, [2]),
        ("0,3", [0, 3]),
        ("2-4", [2, 3, 4]),
        ("0, 4-", [0, 4, 5]),
        ("not 0,3", [1, 2, 4, 5]),
        ("All but 1-4", [0, 5]),
    ],
)
def test_each_form_in_python_and_in_the_command(planes, numbers, run):
    recipe = nl.Recipe([{"op": "median", "planes": planes}])
    expected = only(numbers, nl.median(STACK), STACK)
    assert_same(recipe(STACK), expected)
    variables = {"image": STACK}
    exec(recipe.to_python(), variables)
    assert_same(variables["result"], expected)
    write("a.tif", STACK, "TYX")
    run(f"apply a.tif -o b.tif -s 'median:planes={str(planes).strip('[]')}'")
    assert_same(picture("b.tif").whole(), expected)
    assert_same(nl.Recipe.load("b.tif")(STACK), expected)


def test_a_window_in_3_d_still_reads_the_other_planes():
    result = nl.Recipe([{"op": "mean", "radius": [1, 1, 1], "planes": [2]}])(STACK)
    assert_same(result, only([2], nl.mean(STACK, (1, 1, 1)), STACK))


@pytest.mark.parametrize(
    ("planes", "index"), [("t1/z0-2", np.s_[1, :3]), ("1/0-2", np.s_[1, :3]), ("z3", np.s_[:, 3])]
)
def test_several_axes_beside_the_channels(planes, index, run):
    write("a.tif", image := stack(outer=(3, 4)), "TZCYX")
    run(f"apply a.tif -o b.tif -s median:planes={planes}")
    assert_same(picture("b.tif").whole(), only(index, nl.median(image, channel_axis=2), image))


def test_a_new_mask_is_empty_in_the_other_planes():
    mask = nl.Recipe([{"op": "threshold", "value": 350, "planes": [1]}])(STACK)
    assert_same(mask, only([1], STACK > 350, np.zeros(STACK.shape, bool)))


@pytest.mark.parametrize(
    ("step", "image", "words"),
    [
        ({"planes": [6]}, STACK, "has 6 plane"),
        ({"planes": []}, STACK, "empty list"),
        ({"planes": [-1]}, STACK, "planes"),
        ({"planes": "5-2"}, STACK, "counted from 0"),
        ({"planes": "odd"}, STACK, "give numbers"),
        ({"planes": [1]}, np.stack([STACK, STACK]), "a part for each"),
        ({"planes": "t1"}, STACK, "no axis t"),
        ({"op": "project", "planes": [1]}, STACK, "planes"),
    ],
)
def test_planes_that_cannot_be_meant_are_refused(step, image, words):
    with pytest.raises((ValueError, TypeError), match=words):
        nl.Recipe([{"op": "median"} | step])(image)


def test_one_page_of_a_book_has_steps_of_its_own(run):
    """The pages differ in size and color, so the book is several images and several layers."""
    pages = [PAGE, np.dstack([PAGE, PAGE, PAGE // 2]), PAGE[::-1], PAGE[:, ::-1]]
    write_book("book.pdf", pages)
    run("apply book.pdf -o a.pdf -s 'median:planes=not 1,2' -s maximum:planes=2")
    found = [own.whole() for own in read_document(Path("a.pdf")).pictures]
    expected = [nl.median(pages[0]), pages[1], nl.maximum(pages[2]), nl.median(pages[3])]
    for own, page in zip(found, expected, strict=True):
        assert_same(own, page)
    assert stored_images("a.pdf", 1) == stored_images("book.pdf", 1)

    viewer, layers = opened("book.pdf")
    grey = nl.layers.apply(viewer, layers[1], nl.Recipe.load("a.pdf"))
    assert_same(np.asarray(grey.data), np.stack([expected[0], *expected[2:]]))


@pytest.mark.parametrize("outer", ["Z", "TZ"])
@pytest.mark.parametrize("in_place", [False, True])
def test_this_plane_gives_a_complete_record(outer, in_place, run):
    write("a.tif", image := stack(outer=(3, 4)[-len(outer) :])[..., 0, :, :], f"{outer}YX")
    viewer, (layer,) = opened("a.tif")
    place = (2, 1)[-len(outer) :]
    viewer.dims.current_step = (*place, 0, 0)
    result = nl.layers.apply(viewer, layer, "median", current_plane=True, in_place=in_place)
    assert_same(result.data, only(place, nl.median(image), image))
    save(viewer, [result], "b.tif")
    assert not nl.Recipe.load("b.tif").incomplete
    run("apply a.tif -o again.tif --recipe b.tif --strict")
    assert_same(picture("again.tif").whole(), result.data)


@pytest.mark.parametrize("steps", [["median"], ["median", "mean"]])
def test_this_plane_in_a_rolled_view_is_the_one_on_screen(steps):
    (viewer,), recipe = opened(), nl.Recipe(steps)
    layer = viewer.add_image(STACK, axis_labels=("z", "y", "x"))
    viewer.dims.order, viewer.dims.current_step = (1, 0, 2), (0, 7, 0)
    result = nl.layers.apply(viewer, layer, recipe, current_plane=True)
    assert_same(result.data, only(np.s_[:, 7], recipe(STACK), STACK))
    recorded = nl.Recipe.from_dict(result.metadata["nlfilters"]["recipe"])
    assert bool(recorded.incomplete) == (len(steps) > 1)


def test_this_plane_of_a_projection(run):
    write("a.tif", image := stack(outer=(3, 4))[:, :, 0], "TZYX")
    viewer, (layer,) = opened("a.tif")
    projection = nl.layers.apply(viewer, layer, "project", axis="z")
    viewer.dims.current_step = (1, 2, 0, 0)
    save(viewer, [nl.layers.apply(viewer, projection, "median", current_plane=True)], "b.tif")
    run("apply a.tif -o again.tif --recipe b.tif --strict")
    expected = only(1, nl.median(image.max(1)), image.max(1))
    for name in ("b.tif", "again.tif"):
        assert_same(picture(name).whole(), expected)


@pytest.mark.parametrize("named_by", ["layer", "sliders"])
@pytest.mark.parametrize("lengths", [(3, 4), (1, 4), (3, 1)])
@pytest.mark.parametrize("outer", ["zt", "tz"])
def test_this_plane_is_repeated_on_the_saved_source(outer, lengths, named_by, run):
    """napari gives a writer no viewer, and a file leaves out an axis of length 1."""
    (viewer,), labels = opened(), (*outer, "y", "x")
    options = {"axis_labels": labels} if named_by == "layer" else {}
    layer = viewer.add_image(stack(outer=lengths)[:, :, 0], **options)
    viewer.dims.axis_labels, viewer.dims.current_step = labels, (2, 1, 0, 0)
    result = nl.layers.apply(viewer, layer, "median", current_plane=True)
    layer.save("a.tif", plugin="napari-nlfilters")
    result.save("b.tif", plugin="napari-nlfilters")
    run("apply a.tif -o again.tif --recipe b.tif --strict")
    assert_same(picture("again.tif").whole(), picture("b.tif").whole())


def test_the_pages_of_a_tiff_are_counted_through_the_file(run):
    pages = [PAGE, PAGE[::-1], PAGE[:300], PAGE[:200], PAGE[100:300]]
    with tifffile.TiffWriter("book.tif") as book:
        for page in pages:
            book.write(page, metadata=None)
    run("apply book.tif -o a.tif -s median:planes=0,4")
    with tifffile.TiffFile("a.tif") as book:
        for number, (found, page) in enumerate(zip(book.pages, pages, strict=True)):
            assert_same(found.asarray(), nl.median(page) if number in (0, 4) else page)

    viewer, layers = opened("book.tif")
    viewer.dims.current_step = (1, 0, 0)
    result = nl.layers.apply(viewer, layers[-1], "median", current_plane=True)
    assert result.metadata["nlfilters"]["recipe"]["steps"][0]["planes"] == [4]
