"""What a file says about its samples follows a crop."""

import numpy as np
import pytest
import tifffile
from experiment import picture
from images import assert_same, random_image
from observers import valid_ome
from PIL import Image

import napari_nlfilters as nl

MOVIE = random_image((5, 12, 3, 36, 40), "uint16")
TIMES = [0, 2, 5, 9, 14]


@pytest.fixture
def movie(run):
    planes = {"DeltaT": np.repeat(TIMES, 36).tolist(), "DeltaTUnit": ["s"] * 180}
    metadata = {"axes": "TZCYX", "Plane": planes, "Channel": {"Name": [*"ABC"], "Fluor": [*"abc"]}}
    metadata |= {"PhysicalSizeX": 0.1, "PhysicalSizeY": 0.1, "PhysicalSizeZ": 0.5}
    tifffile.imwrite("a.ome.tif", MOVIE, metadata=metadata, photometric="minisblack")


@pytest.mark.parametrize("ending", ["ome.tif", "ome.zarr", "tif"])
def test_along_every_axis(run, movie, ending, either_way):
    run(f"apply a.ome.tif -o b.{ending} -s crop:ranges=1:4,3:,1:3,10:30,:-5,axes=tzcyx")
    result = picture(f"b.{ending}").in_order("TZCYX")
    assert_same(result.whole(), MOVIE[1:4, 3:, 1:3, 10:30, :-5])
    assert [channel.name for channel in result.channels] == [*"BC"]
    assert result.spacing["Z"].size == 0.5
    assert_same(nl.Recipe.load(f"b.{ending}")(MOVIE), result.whole())
    if ending == "ome.tif":
        valid_ome("b.ome.tif")
        pixels = tifffile.xml2dict(tifffile.tiffcomment("b.ome.tif"))["OME"]["Image"]["Pixels"]
        assert [channel["Fluor"] for channel in pixels["Channel"]] == [*"bc"]
        assert {(x["TheT"], x["DeltaT"]) for x in pixels["Plane"]} == {(0, 2), (1, 5), (2, 9)}
    else:
        assert (result.origin["Z"], result.origin["Y"]) == pytest.approx((1.5, 1))


def test_some_planes_are_projected_after_a_flat_field_with_named_channels(run, movie):
    flat = MOVIE[0, 0] // 2 + 9000
    metadata = {"axes": "CYX", "Channel": {"Name": [*"CAB"]}}
    tifffile.imwrite("flat.ome.tif", flat[[2, 0, 1]], metadata=metadata, photometric="minisblack")
    steps = "-s crop:ranges=3:11,1:3,axes=zc -s crop:ranges=5:20,8:30 -s combine:other=flat"
    run(f"apply a.ome.tif -o b.ome.tif {steps} -s project:axis=z --input flat=flat.ome.tif")
    expected = nl.combine(MOVIE, flat)[:, 3:11, 1:3, 5:20, 8:30].max(1)
    assert_same(picture("b.ome.tif").whole(), expected)


def test_the_report_measures_the_part_that_is_kept(run, movie):
    run("apply a.ome.tif -o b.tif -s crop:ranges=1:,:9,axes=cx --report r.html")
    with open("r.csv", encoding="utf-8-sig") as file:
        text = file.read()
    assert ",A," not in text
    assert text.count(f"{MOVIE[:, :, 1, :, :9].mean():.8g}") == 2


def test_plane_names_follow(run):
    names = [f"well {n}" for n in range(5)]
    tifffile.imwrite(
        "a.tif", MOVIE[:, 0, 0], imagej=True, metadata={"axes": "ZYX", "Labels": names}
    )
    run("apply a.tif -o b.tif -s crop:ranges=2:4,axes=z")
    assert [*picture("b.tif").plane_names] == names[2:4]


def test_some_colors_become_channels_and_never_alpha(run):
    rgba = random_image((36, 40, 4), "uint8")
    Image.fromarray(rgba).save("a.png")
    run("apply a.png -o b.png -s crop:ranges=:3,axes=-1")
    assert_same(np.asarray(Image.open("b.png")), rgba[..., :3])
    run("apply a.png -o c.png -s crop:ranges=1:2,axes=-1")
    assert_same(np.asarray(Image.open("c.png")), rgba[..., 1])
    run("apply a.png -o b.tif -s crop:ranges=:2,axes=-1")
    assert_same(picture("b.tif").in_order("YXC").whole(), rgba[..., :2])


def test_a_cropped_page_is_not_stretched_over_its_old_size(run):
    pikepdf = pytest.importorskip("pikepdf")
    pages = [Image.fromarray(own > 30000) for own in MOVIE[:, 0, 0].repeat(10, 1).repeat(10, 2)]
    pages[0].save("a.pdf", save_all=True, append_images=pages[1:], resolution=72)
    assert "text, links" in run("apply a.pdf -o b.pdf -s crop:ranges=:100,50:250")
    with pikepdf.open("b.pdf") as pdf:
        assert [[*map(float, page.MediaBox)] for page in pdf.pages] == [[0, 0, 200, 100]] * 5


def test_a_range_needs_its_colon(run, movie):
    assert "START:STOP" in run("apply a.ome.tif -o b.tif -s crop:ranges=3,10", 2)
