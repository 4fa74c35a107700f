"""Every page, series and file of a set comes out, and none is lost in place."""

import os
from pathlib import Path

import numpy as np
import pytest
import tifffile
from images import assert_same, random_image
from observers import assert_equal, valid_ome, valid_ome_zarr
from ome_sets import write_set
from PIL import Image

import napari_nlfilters as nl
from napari_nlfilters._io.reading import read_document

STACK = random_image((5, 20, 30), "uint16")


def pages_of(path):
    with tifffile.TiffFile(path) as tiff:
        return [page.asarray() for page in tiff.pages]


def write_positions(name="in.ome.tif"):
    with tifffile.TiffWriter(name) as tiff:
        tiff.write(STACK, metadata={"axes": "ZYX", "Name": "first"})
        tiff.write(STACK[0, :9], metadata={"axes": "YX", "Name": "second", "PhysicalSizeX": 2})


def test_a_smaller_page_is_no_pyramid(run, either_way):
    pages = [STACK[0], STACK[1].T, STACK[2, :10, :15], STACK[3]]
    with tifffile.TiffWriter("in.tif") as tiff:
        for page in pages:
            tiff.write(page, metadata=None)
    run("apply in.tif -o out.tif -s median")
    assert_equal(pages_of("out.tif"), [nl.median(page) for page in pages])


def test_planes_that_were_appended_make_one_stack(run):
    for plane in STACK:
        tifffile.imwrite("in.tif", plane, append=True)
    run("apply in.tif -o out.tif -s median:radius=1,1,1")
    assert_same(tifffile.imread("out.tif"), nl.median(STACK, (1, 1, 1)))


@pytest.mark.parametrize("flavour", ["ome", "imagej"])
def test_a_run_that_stopped_early(run, flavour):
    xml = tifffile.OmeXml()
    xml.addimage("uint16", (8, 20, 30), (8, 1, 1, 20, 30, 1), axes="TYX")
    header = xml.tostring() if flavour == "ome" else "ImageJ=1.54f\nimages=8\nframes=8\n"
    tifffile.imwrite("in.tif", STACK, description=header, metadata=None)
    assert "stops after 5 of the 8 planes" in run("apply in.tif -o out.tif -s median")
    assert_same(tifffile.imread("out.tif"), nl.median(STACK))


def test_all_series_by_default_and_one_on_request(run):
    write_positions()
    run("apply in.ome.tif -o all.tif -s median:radius=1,1,1")
    assert_same(tifffile.imread("all.tif", series=0), nl.median(STACK, (1, 1, 1)))
    assert_same(tifffile.imread("all.tif", series=1), nl.median(STACK[0, :9]))
    assert "left out series 0" in run("apply in.ome.tif -o one.tif -s median --series 1")
    assert [(x.name, x.pixels.physical_size_x) for x in valid_ome("one.tif").images] == [
        ("second", 2)
    ]
    assert "give 0 to 1" in run("apply in.ome.tif -o none.tif -s median --series 2", 1)
    in_place = "apply in.ome.tif -o in.ome.tif -s median --overwrite --series 0"
    assert "would lose series 1" in run(in_place, 1)


def test_series_in_formats_that_hold_one_or_many(run):
    write_positions()
    assert "also wrote a_series1.npy" in run("apply in.ome.tif -o a.npy -s median")
    assert_equal(
        [*map(np.load, ["a.npy", "a_series1.npy"])], [nl.median(STACK), nl.median(STACK[0, :9])]
    )
    run("apply in.ome.tif -o a.ome.zarr -s median")
    assert_same(valid_ome_zarr("a.ome.zarr/1")["0"][:], nl.median(STACK[0, :9]))
    assert [picture.name for picture in read_document(Path("a.ome.zarr")).pictures] == [
        "first",
        "second",
    ]


def test_a_pyramid_stays_tiled_and_its_thumbnail_as_it_was(run, either_way):
    image, thumbnail = random_image((100, 64, 3), "uint8"), random_image((9, 9), "uint8")
    with tifffile.TiffWriter("in.tif") as tiff:
        tiff.write(image, tile=(32, 16), subifds=1, metadata=None)
        tiff.write(image[:71, :45], tile=(32, 16), subfiletype=1, metadata=None)
        tiff.write(thumbnail, subfiletype=1, metadata=None)
    run("apply in.tif -o out.tif -s median")
    with tifffile.TiffFile("out.tif") as tiff:
        (level,), result = tiff.pages[0].pages, nl.median(image, channel_axis=2)
        rows, columns = ((np.arange(n) + 0.5) * full // n for n, full in ((71, 100), (45, 64)))
        assert_same(level.asarray(), result[rows.astype(int)][:, columns.astype(int)])
        assert (tiff.pages[0].tile, level.tile) == ((32, 16), (32, 16))
        assert_equal(pages_of("out.tif"), [result, thumbnail])


@pytest.mark.parametrize("binary_only", [False, True])
def test_a_set_is_one_input(run, binary_only):
    write_set("set", [[(n, 0) for n in range(5)]], binary_only)
    expected = np.arange(100, 600, 100, "u2")[:, None, None] * np.ones((20, 30), "u2")
    assert "one set of 5 files" in run("apply set -o out -s median")
    assert os.listdir("out") == ["0.ome.tif"]
    assert_same(tifffile.imread("out/0.ome.tif"), expected)
    valid_ome("out/0.ome.tif")
    assert "1 written" in run("apply set -o set -s median --overwrite")
    assert_same(tifffile.imread("set/0.ome.tif"), expected)
    assert_same(np.concatenate([pages_of(f"set/{n}.ome.tif") for n in range(5)]), expected)
    assert nl.Recipe.load("set/3.ome.tif") == nl.Recipe(["median"])


def test_a_set_that_cannot_be_replaced_is_left_alone(run):
    write_set("set", [[(0, 0), (1, 0), (2, 0)]])
    before = [path.read_bytes() for path in sorted(Path("set").iterdir())]
    assert "cannot be replaced in place" in run("apply set -o set -s convert --overwrite", 1)
    assert "would replace the input" in run(
        "apply set/0.ome.tif -o set/1.ome.tif -s mean --overwrite", 2
    )
    assert [path.read_bytes() for path in sorted(Path("set").iterdir())] == before
    Path("set/1.ome.tif").unlink()
    assert "1.ome.tif, which is missing" in run("apply set/0.ome.tif -o a.tif -s mean", 1)


@pytest.mark.parametrize("output", ["out", "set --overwrite"])
def test_each_position_keeps_its_name_and_pixel_size(run, output):
    write_set("set", [[(n, 0), (n, 1)] for n in range(2)])
    run(f"apply set -s median -o {output}")
    for n in range(2):
        (image,) = valid_ome(path := f"{output[:3]}/{n}.ome.tif").images
        assert (image.name, image.pixels.physical_size_x) == (f"Pos{n}", n + 1)
        assert_same(tifffile.imread(path), np.full((2, 20, 30), 100 * (n + 1), "u2"))


@pytest.mark.parametrize("ending", ["tif", "png"])
def test_numbered_planes(run, ending, either_way):
    volume = random_image((11, 20, 30), "uint16")
    Path("in").mkdir()
    for number, plane in enumerate(volume, 1):
        Image.fromarray(plane).save(f"in/slice_{number}.{ending}")
    assert "11 files as ZYX" in run("apply in -o out --stack -s median:radius=1,1,1")
    assert_same(tifffile.imread("out/slice.tif"), nl.median(volume, (1, 1, 1)))
    Path(f"in/slice_4.{ending}").unlink()
    assert "jump after 3" in run("apply in -o a.tif --stack -s median")
    Image.fromarray(volume[0, :9]).save(f"in/slice_4.{ending}")
    assert f"slice_4.{ending} differs" in run("apply in -o b.tif --stack -s median", 1)
    assert not Path("b.tif").exists()


def test_numbers_for_z_and_channels(run):
    data = random_image((3, 2, 20, 30), "uint8")
    for z, c in np.ndindex(3, 2):
        tifffile.imwrite(f"well7_z{z:03}_ch{c}.tif", data[z, c])
    run("apply 'well*' -o out --stack -s median:radius=1,1,1")
    assert_same(tifffile.imread("out/well7.tif"), nl.median(data, axes=(0, 2, 3)))
    Path("well7_z001_ch1.tif").unlink()
    assert "do not fill a stack of 3 × 2" in run("apply 'well*' -o a --stack -s median", 1)


def test_a_window_never_spans_channels_and_says_if_it_spans_time(run):
    for axes in ("CYX", "TYX"):
        tifffile.imwrite(f"{axes}.tif", STACK, imagej=True, metadata={"axes": axes})
    assert "channels never mix" in run("apply CYX.tif -o c.tif -s median:radius=1,1,1", 1)
    assert "spans time" in run("apply TYX.tif -o t.tif -s median:radius=1,1,1")
    assert_same(tifffile.imread("t.tif"), nl.median(STACK, (1, 1, 1)))


@pytest.mark.parametrize("imagej", [True, False])
def test_a_result_past_the_classic_limit(run, imagej, monkeypatch):
    monkeypatch.setattr("napari_nlfilters._io.tiff.writing._CLASSIC_BYTES", 2000)
    tifffile.imwrite("in.tif", STACK, imagej=imagej, compression="zlib", metadata={"axes": "ZYX"})
    run("apply in.tif -o out.tif -s median")
    with tifffile.TiffFile("out.tif") as tiff:
        assert (tiff.is_bigtiff, len(tiff.pages)) == ((False, 1) if imagej else (True, 5))
        assert_same(tiff.asarray(), nl.median(STACK))
    assert_same(read_document(Path("out.tif")).pictures[0].whole(), nl.median(STACK))
